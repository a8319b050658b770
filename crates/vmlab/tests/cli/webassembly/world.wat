;; A guest that uses its clock, its input and its files.
(module
  (import "wasi_snapshot_preview1" "clock_time_get" (func $clock (param i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_rename"
    (func $rename (param i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))

  ;; An iovec at 0, results at 8, names at 32 and a buffer at 1024.
  (memory 16)
  (data (i32.const 0) "\00\04\00\00\00\80\00\00")
  (data (i32.const 32) "out old moved")

  (func $now (result i64)
    (drop (call $clock (i32.const 1) (i64.const 0) (i32.const 8)))
    (i64.load (i32.const 8)))

  (func (export "time_loop") (param $turns i32) (result i64) (local $start i64)
    (local.set $start (call $now))
    (loop (br_if 0 (local.tee $turns (i32.sub (local.get $turns) (i32.const 1)))))
    (i64.sub (call $now) (local.get $start)))

  (func (export "time_fill") (result i64) (local $start i64)
    (local.set $start (call $now))
    (memory.fill (i32.const 1024) (i32.const 7) (i32.const 1000000))
    (i64.sub (call $now) (local.get $start)))

  ;; Gives the number of readings that it took for so many nanoseconds to pass.
  (func (export "spin") (param $end i64) (result i32) (local $turns i32)
    (local.set $end (i64.add (local.get $end) (call $now)))
    (loop
      (local.set $turns (i32.add (local.get $turns) (i32.const 1)))
      (br_if 0 (i64.lt_u (call $now) (local.get $end))))
    (local.get $turns))

  (func $count (export "count") (result i32)
    (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))
    (i32.load (i32.const 8)))

  (func $send (param $fd i32) (param $len i32)
    (i32.store (i32.const 4) (local.get $len))
    (drop (call $write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))))

  (func (export "panic")
    (call $send (i32.const 2) (call $count))
    unreachable)

  ;; Copies its input to `out`, and renames `old` to `moved`.
  (func $save (export "save")
    (drop (call $open (i32.const 3) (i32.const 0) (i32.const 32) (i32.const 3)
      (i32.const 1) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 16)))
    (call $send (i32.load (i32.const 16)) (call $count))
    (drop (call $rename (i32.const 3) (i32.const 36) (i32.const 3)
      (i32.const 3) (i32.const 40) (i32.const 5))))

  (func (export "save_and_trap") (call $save) unreachable)
  (func (export "save_and_exit") (call $save) (call $exit (i32.const 7)))
  (func (export "save_and_hang")
    (call $save)
    (call $send (i32.const 1) (i32.const 1))
    (loop (br 0))))
