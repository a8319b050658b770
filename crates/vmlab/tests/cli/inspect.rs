//! The commands that describe: `engines`, `workloads`, `disasm`, `stats` and `completions`.

use serde_json::{Value, json};

use crate::sandbox::{Ran, Sandbox};

const COUNTDOWN: &str = "push 3\nagain: push 1\nsub\ndup\njump_if_nonzero again";

fn first_words(text: &str) -> Vec<&str> {
    text.lines().filter_map(|it| it.split(' ').next()).collect()
}

#[test]
fn lists_have_one_name_a_line_and_no_header() {
    let sandbox = Sandbox::new();
    let registry = vmlab::registry();
    let engines: Vec<&str> = registry.iter().map(|it| it.name()).collect();
    assert_eq!(first_words(&sandbox.vmlab("engines").ok()), engines);
    let workloads: Vec<&str> = vmlab::programs::workloads()
        .iter()
        .chain(vmlab::programs::scripts())
        .map(|it| it.name())
        .collect();
    let listed = with_guests(&sandbox, "workloads").ends(0, &["guests/build.sh", "sqlite"]);
    assert_eq!(first_words(&listed), workloads);
}

fn with_guests(sandbox: &Sandbox, arguments: &str) -> Ran {
    let mut command = sandbox.command(arguments);
    command
        .env("VMLAB_GUESTS", "built")
        .output()
        .unwrap()
        .into()
}

#[test]
fn a_guest_is_a_workload_once_it_is_built() {
    let unbuilt = Sandbox::new().with("built/regex.wasm", "cut short");
    with_guests(&unbuilt, "run regex").ends(2, &["guests/build.sh regex"]);
    with_guests(&unbuilt, "compare held-out").ends(2, &["guests/build.sh bzip2"]);
    with_guests(&unbuilt, "run sqlit").ends(2, &["did you mean `sqlite`?"]);

    // A module that imports `proc_exit`, and whose `_start` does nothing.
    let silent = b"\0asm\x01\0\0\0\x01\x08\x02\x60\0\0\x60\x01\x7f\0\
                   \x02\x24\x01\x16wasi_snapshot_preview1\x09proc_exit\0\x01\x03\x02\x01\0\
                   \x07\x0a\x01\x06_start\0\x01\x0a\x04\x01\x02\0\x0b";
    let sandbox = (unbuilt.with("built/regex.wasm", silent))
        .with("built/regex.expected", "42\n")
        .with("built/regex.tiny.expected", "");
    assert_eq!(
        with_guests(&sandbox, "run regex --engine reference").ok(),
        ""
    );
    assert!(
        with_guests(&sandbox, "workloads")
            .out
            .ends_with("; held out\n")
    );
    let compare = "compare regex --engines reference --processes 1 --time 0.001 --out r.json";
    with_guests(&sandbox, compare).ends(1, &["not \"42\""]);
    with_guests(&sandbox, &format!("{compare} -- 1")).ends(0, &[]);
    let results = vmlab::measure::Results::from_json(&sandbox.read("r.json")).unwrap();
    let workload = &results.workloads[0];
    assert_eq!((workload.size, workload.held_out), (Some(1), true));
}

#[test]
fn disassembled_source_runs_as_the_program_does() {
    let sandbox = Sandbox::new();
    let source = sandbox.vmlab("disasm fib --source").ok();
    assert_eq!(sandbox.piped("run - --set n=15", source).ok(), "610\n");
}

#[test]
fn an_engines_code_stands_beside_its_source_lines() {
    let sandbox = Sandbox::new().with("a.vl", "let x = 6;\nprint(x * 7); // answer");
    let listing = sandbox.vmlab("disasm a.vl --engine predecoded").ok();
    assert_eq!(listing.matches("; 2: print(x * 7); // answer").count(), 1);
    let bytecode = sandbox.vmlab("disasm a.vl").ok();
    let ran = sandbox.vmlab("disasm a.vl --engine reference");
    assert_eq!(ran.ends(0, &["this is the bytecode"]), bytecode);
}

#[test]
fn stats_count_what_runs() {
    let sandbox = Sandbox::new().with("a.vasm", COUNTDOWN);
    let stats: Value = serde_json::from_str(&sandbox.vmlab("stats a.vasm --json").ok()).unwrap();
    assert_eq!(stats["executed"], 14);
    assert_eq!(stats["opcodes"][0], json!({"opcode": "push", "count": 4}));
    let pairs = stats["pairs"].as_array().unwrap();
    assert!(pairs.contains(&json!({"first": "jump_if_nonzero", "second": "push", "count": 2})));
    let engines = stats["engines"].as_array().unwrap();
    let on_match = engines.iter().find(|it| it["engine"] == "match").unwrap();
    assert_eq!(
        (&on_match["dispatches"], &on_match["code_bytes"]),
        (&json!(14), &json!(14))
    );

    let expected = "\
a.vasm: 14 instructions executed

opcode           count  share
push                 4  28.6%
";
    assert!(sandbox.vmlab("stats a.vasm").ok().starts_with(expected));
}

#[test]
fn stats_go_as_far_as_a_trap_and_give_up_on_an_endless_run() {
    let sandbox = Sandbox::new()
        .with("trap.vasm", "push 1\nadd")
        .with("yes.vasm", "again: push 1\nprint\njump again");
    let ran = sandbox.vmlab("stats trap.vasm");
    assert!(
        ran.ends(1, &["error[stack_underflow]"])
            .contains("2 instructions executed")
    );
    sandbox
        .vmlab("stats yes.vasm --timeout 0.2")
        .ends(1, &["error[timeout]", "yes.vasm"]);
}

#[test]
fn completions_know_commands_and_engines() {
    let script = Sandbox::new().vmlab("completions bash").ok();
    assert!(script.contains("disasm") && script.contains("predecoded"));
    assert!(!script.contains("worker"));
}

#[test]
fn help_has_examples_and_no_colour_in_a_pipe() {
    for command in [
        "",
        "run",
        "build",
        "disasm",
        "check",
        "stats",
        "completions",
    ] {
        let help = Sandbox::new().vmlab(&format!("{command} --help")).ok();
        assert!(
            help.contains("Examples:") && !help.contains('\x1B'),
            "{help}"
        );
    }
}

#[test]
fn disasm_lists_only_the_function_that_is_named() {
    let source = "fn add(a) { return a + 111; }
fn add_more(a) { return a * 222; }
add(add_more(333))";
    let sandbox = Sandbox::new().with("a.vl", source);
    let jit = cfg!(feature = "jit").then_some("-e cranelift");
    for engine in ["", "-e tail", "-e closure-tree", "-e fast"]
        .into_iter()
        .chain(jit)
    {
        for (name, constants) in [("add", "111"), ("more", "222"), ("ad", "111 222")] {
            let text = sandbox
                .vmlab(&format!("disasm a.vl -f {name} {engine}"))
                .ok();
            let shown = ["111", "222", "333"]
                .into_iter()
                .filter(|it| text.contains(it));
            assert_eq!(Vec::from_iter(shown).join(" "), constants, "{text}");
        }
    }
    (sandbox.vmlab("disasm a.vl --function add_mroe")).ends(2, &["no function", "`add_more`"]);
}
