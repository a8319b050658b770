//! Each runtime of this build, through the command line.

use std::process::{Command, Output};

const RUNTIMES: &[&str] = cfg_select! {
    feature = "all" => &["wasmi", "wasmi+eager", "silverfir", "silverfir-jit", "stitch"],
    _ => &["wasmi", "wasmi+eager"],
};

const GUEST: &str = r#"(module
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  (data (i32.const 0) "\08\00\00\00\03\00\00\00hi\n")
  (global $factor (mut f64) (f64.const 0))
  (func (export "_start")
    (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 16)))
    (call $exit (i32.const 7)))
  (func (export "_initialize") (global.set $factor (f64.const 2)))
  (func (export "scale") (param i64 f64) (result i64 f64)
    (local.get 0) (f64.mul (local.get 1) (global.get $factor)))
  (func (export "trap")
    (drop (call $write (i32.const 2) (i32.const 0) (i32.const 1) (i32.const 16)))
    unreachable))"#;

fn on_each_runtime(args: &[&str], check: impl Fn(&Output, &str)) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, wat::parse_str(GUEST).unwrap()).unwrap();
    for runtime in RUNTIMES {
        let mut peer = Command::new(env!("CARGO_BIN_EXE_peer"));
        let output = peer.arg(runtime).arg(file.path()).args(args).output();
        check(&output.unwrap(), runtime);
    }
}

#[test]
fn a_guest_prints_and_exits() {
    on_each_runtime(&[], |output, runtime| {
        assert_eq!(output.stdout, b"hi\n", "{runtime}");
        assert_eq!(output.status.code(), Some(7), "{runtime}");
    });
}

#[test]
fn an_export_is_called_after_the_initialiser() {
    let args = ["--invoke", "scale", "--", "-3", "1.25"];
    on_each_runtime(&args, |output, runtime| {
        assert_eq!(output.stdout, b"I64(-3)\nF64(2.5)\n", "{runtime}");
    });
}

#[test]
fn a_trap_is_no_exit_and_keeps_what_the_guest_said() {
    on_each_runtime(&["--invoke", "trap"], |output, runtime| {
        assert_eq!(output.status.code(), Some(2), "{runtime}");
        assert!(output.stderr.starts_with(b"hi\nerror: "), "{runtime}");
    });
}
