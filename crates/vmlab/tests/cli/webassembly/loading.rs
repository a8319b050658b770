//! What loads, and what is refused.

use super::{LIBRARY, binary, guests};
use crate::sandbox::Sandbox;

#[test]
fn a_binary_is_known_by_its_first_bytes() {
    for name in ["LIB.WASM", "lib", "lib.bin", "lib.wat"] {
        let sandbox = Sandbox::new().with(name, binary(LIBRARY));
        assert_eq!(
            sandbox.vmlab(&format!("run {name} --invoke base")).ok(),
            "100\n"
        );
    }
    let piped = Sandbox::new().piped("run - --invoke base", binary(LIBRARY));
    assert_eq!(piped.ok(), "100\n");
}

#[test]
fn text_may_be_saved_in_any_way() {
    let marked = format!("\u{FEFF}{}", LIBRARY.replace('\n', "\r\n"));
    for saved in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into_bytes(),
        LIBRARY
            .replace('\n', "\r")
            .replace("  ", "\u{A0}\t")
            .into_bytes(),
        [b"(; caf\xE9 ;)", LIBRARY.as_bytes()].concat(),
    ] {
        let ran = Sandbox::new()
            .with("a.wat", saved)
            .vmlab("run a.wat --invoke divide -- 0");
        ran.ends(
            1,
            &["error[division_by_zero]", "a.wat:10", "outer at a.wat:12"],
        );
    }
    assert_eq!(
        Sandbox::new().with("a.wat", "\n").vmlab("run a.wat").ok(),
        ""
    );
}

#[test]
fn a_refusal_has_its_kind_and_place() {
    let mistyped = "(module\n(func (result i32)\ni64.const 1\ni32.eqz))";
    let lacking = r#"(module (import "env" "clock_ms" (func)) (func (export "_start")))"#;
    let misdeclared = r#"(module (import "wasi_snapshot_preview1" "proc_exit" (func)))"#;
    let vector = "(module (func (param v128) (drop (i32x4.relaxed_trunc_f32x4_s (local.get 0)))))";
    for (name, content, parts) in [
        (
            "a.wasm",
            binary(LIBRARY)[..50].to_vec(),
            &["error[malformed]", "a.wasm, byte offset"][..],
        ),
        ("a.wasm", Vec::new(), &["error[malformed]"]),
        (
            "a.wasm",
            binary(mistyped),
            &["error[invalid_module]", "a.wasm, byte offset 26"],
        ),
        (
            "a.wat",
            mistyped.into(),
            &["error[invalid_module]", "a.wat:4"],
        ),
        (
            "a.wat",
            "(module\n(func i32.bogus))".into(),
            &["error[syntax]", "a.wat:2"],
        ),
        (
            "a.wat",
            vector.into(),
            &["error[unsupported]", "relaxed SIMD", "-mrelaxed-simd"],
        ),
        (
            "a.wat",
            lacking.into(),
            &["error[unknown_import]", "env.clock_ms"],
        ),
        (
            "a.wat",
            misdeclared.into(),
            &["error[unknown_import]", "proc_exit", "(i32) -> ()"],
        ),
        (
            "a.wast",
            "(module)".into(),
            &["error[usage]", "vmlab check"],
        ),
    ] {
        Sandbox::new()
            .with(name, content)
            .vmlab(&format!("run {name}"))
            .ends(2, parts);
    }
}

#[test]
fn a_wrong_call_is_refused_before_anything_runs() {
    let sandbox = guests();
    for (call, parts) in [
        (
            "lib.wasm",
            &[
                "error[usage]",
                "`_start`",
                "grow (i32) -> (i32)",
                "--invoke",
            ][..],
        ),
        (
            "lib.wasm --invoke grown",
            &["error[usage]", "did you mean `grow`?"],
        ),
        (
            "lib.wasm --invoke grow",
            &["error[usage]", "takes 1 argument, not 0"],
        ),
        (
            "lib.wasm --invoke grow -- 4294967296",
            &["error[usage]", "of type i32"],
        ),
        (
            "lib.wasm --invoke base --max-memory 65535",
            &["error[too_large]", "65536"],
        ),
        ("probe.wasm --dir missing", &["error[io]", "missing"]),
        ("probe.wasm --dir input", &["error[io]", "input"]),
        ("probe.wasm --stdin missing", &["error[io]", "missing"]),
        ("probe.wasm --env NAME", &["error[usage]", "NAME=VALUE"]),
    ] {
        for command in ["run", "check", "stats", "compare", "profile -o p.svg"] {
            sandbox.vmlab(&format!("{command} {call}")).ends(2, parts);
        }
    }
    for (command, cause) in [("run", "takes no arguments"), ("check", "called `20`")] {
        let call = format!("{command} fib --set n=5 -- 20");
        sandbox.vmlab(&call).ends(2, &["error[usage]", cause]);
    }
}

#[test]
fn dashes_before_a_program_only_end_the_flags() {
    let sandbox = Sandbox::new().with("-a.vl", "1 + 2");
    assert_eq!(sandbox.vmlab("run -- -a.vl").ok(), "3\n");
    let checked = sandbox.vmlab("check --engines match -- -a.vl").ok();
    assert_eq!(checked, "ok       -a.vl: 2 engines agree\n");
}

#[test]
fn a_container_and_assembly_behave_as_the_module_did() {
    let sandbox = guests();
    sandbox
        .vmlab("build lib.wasm --max-memory 128KiB -o lib.vbc")
        .ok();
    let source = sandbox.vmlab("disasm lib.vbc --source").ok();
    let sandbox = sandbox.with("lib.vasm", source);
    for file in ["lib.vbc", "lib.vasm"] {
        let grow = |pages| {
            sandbox
                .vmlab(&format!("run {file} --invoke grow -- {pages}"))
                .ok()
        };
        assert_eq!([grow(1), grow(2)], ["1\n", "-1\n"]);
    }
    sandbox
        .vmlab("run lib.vbc")
        .ends(2, &["error[usage]", "--invoke"]);
    let trapped = sandbox.vmlab("run lib.vbc --invoke divide -- 0");
    trapped.ends(1, &["demo::divide at lib.wasm, byte offset"]);

    sandbox.vmlab("build probe.wasm -o probe.vbc").ok();
    assert_eq!(sandbox.vmlab("run probe.vbc -- a").ok(), "probe.vbc\0a\0");
    assert!(
        sandbox
            .vmlab("disasm lib.wasm")
            .ok()
            .contains("demo::divide")
    );
}
