//! The code that comes out, its names and places, and its size.

use expect_test::expect;
use vmlab_bytecode::{Scalar, Trap, Value, VerifiedModule};
use vmlab_engines::reference::Reference;
use vmlab_engines::{CallError, Engine, Printer};
use vmlab_source::Source;
use vmlab_wasm::Externs;

use crate::{binary, leb, load, load_text, sections};

fn call(module: &VerifiedModule, name: &str) -> Result<Vec<Value>, CallError> {
    let mut instance = Reference.instantiate(module).unwrap();
    let mut host = Printer(&mut std::io::sink());
    instance.start(&mut host)?;
    instance.call(name, &[], &mut host)
}

fn trap(module: &VerifiedModule, name: &str) -> Trap {
    match call(module, name) {
        Err(CallError::Trapped(trap)) => trap,
        other => panic!("{other:?}"),
    }
}

/// The instructions of a function with two `i32` parameters and such a result, on one line.
fn lowered(body: &str) -> String {
    let text = format!("(global i32 (i32.const -1)) (func (param i32 i32) (result i32) {body})");
    let source = vmlab_asm::to_source(&load_text(&text).unwrap()).to_string();
    let lines = source
        .lines()
        .skip_while(|line| !line.starts_with(".func"))
        .skip(1);
    Vec::from_iter(lines.map(str::trim).filter(|line| !line.starts_with('.'))).join("; ")
}

#[test]
fn nothing_needless_is_emitted() {
    let all = [
        "(i32.lt_s (local.get 0) (global.get 0))",
        "(i32.eqz (i32.lt_u (local.get 0) (local.get 1)))",
        "(select (local.get 0) (i32.const 2) (i32.eqz (i32.eq (local.get 0) (local.get 1))))",
        "(block (br_if 0 (i32.eqz (local.get 0))) (local.set 1 (i32.const 1)) (br 0)) (local.get 1)",
        "(if (result i32) (local.get 0) (then (return (i32.const 1))) (else (i32.const 2)))",
        "(loop (br 0) (block (drop (i32.const 1)))) (i32.const 2)",
        "(block (result i32) (i32.const 1) (i32.const 2) (br_table 0 0 0 (local.get 0)))",
        "(i32.wrap_i64 (i64.extend_i32_u (local.get 0)))",
    ];
    expect![[r#"
        load_local 0; push 4294967295; lt32; to_int; return
        load_local 0; load_local 1; ge_u; to_int; return
        load_local 0; push 2; load_local 0; load_local 1; ne; select; return
        load_local 0; jump_if_zero L15; push 1; store_local 1; L15:; load_local 1; return
        load_local 0; jump_if_zero L13; push 1; return; L13:; push 2; return
        L1:; jump L1
        push 1; push 2; load_local 0; jump_table L15 L15 L15; L15:; store_local 2; pop; load_local 2; return
        load_local 0; low32; return"#]].assert_eq(&all.map(lowered).join("\n"));
}

#[test]
fn many_branches_out_of_a_deep_stack_cost_their_sum() {
    let size = |n: usize| {
        let branches = String::from_iter((0..n).map(|depth| format!("local.get 0 br_if {depth} ")));
        let [open, push, close] =
            ["block i32.const 0 ", "i64.const 0 ", "br 0 end "].map(|it| it.repeat(n));
        load_text(&format!(
            "(func (param i32) {open} {push} {branches} {close})"
        ))
        .unwrap()
        .code()
        .len()
    };
    assert!(size(1000) < 11 * size(100));
}

const NAMED: &str = r#"(module
  (func $_ZN4core9panicking5panic17h0123456789abcdefE
    nop
    unreachable)
  (func $_ZN4core9panicking5panic17hfedcba9876543210E
    call 0)
  (func (export "go")
    call 1)
  (func))"#;

#[test]
fn functions_have_demangled_names_that_differ() {
    let module = load(&binary(NAMED)).unwrap();
    let names = Vec::from_iter(module.functions().iter().map(|it| &*it.name));
    assert_eq!(
        names,
        [
            "",
            "core::panicking::panic",
            "core::panicking::panic.1",
            "go",
            "func3"
        ]
    );
}

#[test]
fn a_trap_has_its_offset_in_a_binary_and_its_line_in_a_text() {
    let places = |module: VerifiedModule| {
        let trap = trap(&module, "go");
        let offsets = [trap.offset].into_iter().chain(trap.callers);
        Vec::from_iter(offsets.map(|offset| module.line_at(offset).unwrap() as usize))
    };
    assert_eq!(places(load_text(NAMED).unwrap()), [4, 6, 8]);
    let bytes = binary(NAMED);
    let found = Vec::from_iter(
        places(load(&bytes).unwrap())
            .iter()
            .map(|&at| &bytes[at..at + 2]),
    );
    // `unreachable` and `end`, then `call 0` and `call 1`.
    assert_eq!(found, [[0x00, 0x0B], [0x10, 0], [0x10, 1]]);
}

#[test]
fn a_damaged_name_section_is_ignored() {
    let mut bytes = binary("(func)");
    bytes.extend(b"\x00\x09\x04name\x01\x7F\xFF\xFF");
    assert_eq!(load(&bytes).unwrap().functions()[1].name, "func0");
}

#[test]
fn text_means_the_same_however_it_was_saved() {
    let text = "(memory 1) ;; é\n(data (i32.const 0) \"a\u{A0}\u{FEFF}b\")\n(func (export \"f\")\nunreachable)";
    let pasted = text
        .replace('\n', "\r\n")
        .replace("(memory 1)", "\u{FEFF}(memory\u{A0}1)");
    let wide = Vec::from_iter(pasted.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [text.as_bytes(), pasted.as_bytes(), &wide] {
        let source = Source::decode("saved.wat", bytes).unwrap();
        let module = vmlab_wasm::lower_text(&source, &Externs::new())
            .unwrap()
            .verify()
            .unwrap();
        assert_eq!(module.data(), ["a\u{A0}\u{FEFF}b".as_bytes()]);
        assert_eq!(module.line_at(trap(&module, "f").offset), Some(4));
    }
}

#[test]
fn imported_globals_and_memories_are_resolved() {
    let text = r#"(import "host" "base" (global i32)) (import "env" "memory" (memory 2))
        (data (i32.add (global.get 0) (i32.const 65540)) "\07")
        (func (export "f") (result i32) (i32.load (i32.const 65536)))"#;
    let mut externs = Externs::new();
    externs.global("host", "base", Scalar::I32, -4_i64 as u64);
    let module = vmlab_wasm::lower_text(&Source::new("t.wat", text), &externs).unwrap();
    assert_eq!(
        call(&module.verify().unwrap(), "f"),
        Ok(vec![Value::Int(7)])
    );
}

#[test]
fn functions_that_call_cannot_name_are_still_called() {
    const COUNT: usize = 65_540;
    // Function 0 adds up the last ten, each of which gives the low bits of its index.
    let calls = (COUNT - 10..COUNT).flat_map(|index| [&[0x10][..], &leb(index), &[0x6A]].concat());
    let first = Vec::from_iter([0, 0x41, 0].into_iter().chain(calls).chain([0x0B]));
    let others = (1..COUNT).flat_map(|index| [4, 0, 0x41, (index % 64) as u8, 0x0B]);
    let code = [leb(COUNT), leb(first.len()), first, others.collect()].concat();
    let bytes = sections(&[
        (1, b"\x01\x60\x00\x01\x7F"),
        (3, &[leb(COUNT), vec![0; COUNT]].concat()),
        (7, b"\x01\x03sum\x00\x00"),
        (10, &code),
    ]);
    let sum = (COUNT - 10..COUNT).map(|index| index as i64 % 64).sum();
    assert_eq!(
        call(&load(&bytes).unwrap(), "sum"),
        Ok(vec![Value::Int(sum)])
    );
}
