;; The same recursion three times over. Each has the same test for a negative argument, which never comes.
(module
  (tag $negative)

  (func $plain (export "cannot-throw") (param $n i32) (result i32)
    (if (i32.lt_s (local.get $n) (i32.const 2))
      (then
        (if (i32.lt_s (local.get $n) (i32.const 0)) (then (unreachable)))
        (return (local.get $n))))
    (i32.add
      (call $plain (i32.sub (local.get $n) (i32.const 1)))
      (call $plain (i32.sub (local.get $n) (i32.const 2)))))

  (func $throwing (export "may-throw") (param $n i32) (result i32)
    (if (i32.lt_s (local.get $n) (i32.const 2))
      (then
        (if (i32.lt_s (local.get $n) (i32.const 0)) (then (throw $negative)))
        (return (local.get $n))))
    (i32.add
      (call $throwing (i32.sub (local.get $n) (i32.const 1)))
      (call $throwing (i32.sub (local.get $n) (i32.const 2)))))

  (func $catching (export "in-a-try") (param $n i32) (result i32)
    (if (i32.lt_s (local.get $n) (i32.const 2))
      (then
        (if (i32.lt_s (local.get $n) (i32.const 0)) (then (throw $negative)))
        (return (local.get $n))))
    (block $caught
      (try_table (catch $negative $caught)
        (return
          (i32.add
            (call $catching (i32.sub (local.get $n) (i32.const 1)))
            (call $catching (i32.sub (local.get $n) (i32.const 2)))))))
    (i32.const -1))

  (func $descend (param $depth i32)
    (if (i32.eqz (local.get $depth)) (then (throw $negative)))
    (call $descend (i32.sub (local.get $depth) (i32.const 1))))

  ;; Catches so many exceptions, each from ten calls down.
  (func (export "throws") (param $count i32) (result i32) (local $caught i32)
    (loop $again
      (block $handler
        (try_table (catch $negative $handler) (call $descend (i32.const 9)))
        (unreachable))
      (local.set $caught (i32.add (local.get $caught) (i32.const 1)))
      (br_if $again (i32.lt_u (local.get $caught) (local.get $count))))
    (local.get $caught)))
