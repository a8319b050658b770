//! WebAssembly, in every command.

mod commands;
mod loading;
mod running;
mod world;

use crate::sandbox::Sandbox;

const LIBRARY: &str = r#"(module
  (memory 1)
  (global $base (mut i32) (i32.const 0))
  (func (export "_initialize") (global.set $base (i32.add (global.get $base) (i32.const 100))))
  (func (export "base") (result i32) (global.get $base))
  (func (export "echo") (param i32 i64 f32 f64) (result i32 i64 f32 f64)
    (local.get 0) (local.get 1) (local.get 2) (local.get 3))
  (func (export "grow") (param i32) (result i32) (memory.grow (local.get 0)))
  (func $_ZN4demo6divide17h0123456789abcdefE (param i32) (result i32)
    (i32.div_s (i32.const 1) (local.get 0)))
  (func $outer (export "divide") (param i32) (result i32)
    (call $_ZN4demo6divide17h0123456789abcdefE (local.get 0)))
  (func $stop (export "stop") unreachable))"#;

fn binary(text: &str) -> Vec<u8> {
    wat::parse_str(text).unwrap()
}

fn guests() -> Sandbox {
    Sandbox::new()
        .with("lib.wat", LIBRARY)
        .with("lib.wasm", binary(LIBRARY))
        .with("probe.wasm", binary(include_str!("probe.wat")))
        .with("data/notes", "kept")
        .with("input", "typed")
}
