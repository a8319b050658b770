//! Suite files, in every command that takes one.

mod peers;
mod variants;

use vmlab::measure::Results;

use crate::sandbox::{Sandbox, VMLAB};

const ONCE: &str = "--processes 1 --samples 1 --time 0.001 --no-counts";
const TWICE_WAT: &str = r#"(module (func (export "twice") (param i32) (result i32)
    (i32.add (local.get 0) (local.get 0))))"#;
const READER: &str =
    r#"print(io.open("default.input"):read("a"), os.getenv("K"), n, io.read(), ...)"#;
const STUDY: &str = r#"
engines = ["match", "fast"]

[[program]]
name = "first"
file = "read.lua"
dir = ["a::."]
args = ["x y; $(z)", 3]
env = ["K=1"]
stdin = "words"
set = ["n=5"]

[[program]]
file = "read.lua"
dir = "b::."
env = { K = "2" }
set = { n = 6 }

[[program]]
file = "twice.wat"
invoke = "twice"
args = ["21"]
"#;
const ANSWERS: [(&str, &str); 3] = [
    ("first", "A\t1\t5\thello\tx y; $(z)\t3"),
    ("read.lua", "B\t2\t6\tnil"),
    ("twice.wat", "42"),
];

fn study(more: &str) -> Sandbox {
    Sandbox::new()
        .with("study/s.toml", format!("{STUDY}{more}"))
        .with("study/read.lua", READER)
        .with("study/twice.wat", TWICE_WAT)
        .with("study/words", "hello\n")
        .with("study/a/default.input", "A")
        .with("study/b/default.input", "B")
}

fn saved(sandbox: &Sandbox) -> Results {
    Results::from_json(&sandbox.read("r.json")).unwrap()
}

fn answers(results: &Results) -> Vec<(&str, &str)> {
    let workloads = results.workloads.iter();
    workloads
        .map(|it| (&*it.name, it.answer.as_deref().unwrap()))
        .collect()
}

fn contenders(results: &Results) -> Vec<&str> {
    results.contenders.iter().map(|it| &*it.name).collect()
}

#[test]
fn each_program_has_its_own_call_and_results_keep_the_suite() {
    let sandbox = study("");
    sandbox
        .vmlab(&format!("compare study/s.toml {ONCE} -o r.json"))
        .ok();
    let results = saved(&sandbox);
    assert_eq!(answers(&results), ANSWERS);
    assert_eq!(contenders(&results), ["match", "fast"]);
    assert!(!results.has_process_times());
    let call = results.workloads[1].call.as_deref();
    assert_eq!(call, Some("--dir b::. --env K=2"));
    let kept = sandbox.vmlab("report r.json --suite");
    assert_eq!(kept.ends(0, &["\"--samples\""]), STUDY);
    let overwrite = sandbox.vmlab("compare study/s.toml -o study/s.toml");
    overwrite.ends(2, &["s.toml"]);
}

#[test]
fn flags_override_a_suite() {
    let suite = "engines = ['match']\n[sampling]\nprocesses = 3\nno-warm-up = true\n\
        [[program]]\nfile = 'a.lua'\nargs = ['old']\nenv = ['A=1', 'B=1']\nset = ['n=1']";
    let sandbox = Sandbox::new()
        .with("s.toml", suite)
        .with("a.lua", "print(n, os.getenv('A'), os.getenv('B'), ...)");
    let flags = "--engines fast --set n=2 --env B=2 -o r.json -- new";
    sandbox
        .vmlab(&format!("compare s.toml {ONCE} {flags}"))
        .ok();
    let results = saved(&sandbox);
    assert_eq!(answers(&results), [("a.lua", "2\t1\t2\tnew")]);
    assert_eq!(contenders(&results), ["fast"]);
    assert_eq!(results.builds[0].processes.len(), 1);
    assert!(results.series().all(|it| it.run_ns.is_empty()));
}

#[test]
fn the_other_commands_take_a_suite() {
    let sandbox = study("");
    let checked = sandbox.vmlab("check study/s.toml").ok();
    assert!(checked.contains("first: 3 engines agree"), "{checked}");
    assert!(checked.contains("3 programs: 3 ok"), "{checked}");

    let stats = sandbox.vmlab("stats study/s.toml --json").ok();
    let stats: Vec<serde_json::Value> = serde_json::from_str(&stats).unwrap();
    let names = Vec::from_iter(stats.iter().map(|it| it["program"].as_str().unwrap()));
    assert_eq!(names, ANSWERS.map(|(name, _)| name));
    assert_eq!(stats[0]["engines"].as_array().unwrap().len(), 2);

    let versus = format!("versus {VMLAB} {VMLAB} study/s.toml --engines fast {ONCE} -o r.json");
    sandbox.vmlab(&versus);
    assert_eq!(answers(&saved(&sandbox)), ANSWERS);
    assert_eq!(saved(&sandbox).suites[0].text, STUDY);

    let suite = "[[program]]\nname = 'small'\nfile = 'twice.wat'\ninvoke = 'twice'\nargs = [1]";
    let sandbox = sandbox.with("study/t.toml", suite);
    let experiment =
        "experiment shi --programs study/t.toml --cachegrind never --time 0.001 -o out";
    sandbox.vmlab(experiment).ends(0, &["counting small"]);
    let timed = Results::from_json(&sandbox.read("out/shi.json")).unwrap();
    assert_eq!(answers(&timed), [("small", "2")]);

    sandbox.vmlab("run study/s.toml").ends(2, &["is a suite"]);
}

#[test]
fn a_mistake_is_reported_with_its_line_before_anything_runs() {
    // Were it run, the first program would never end.
    let start = "[[program]]\nfile = 'spin.lua'\n";
    let peer = "[[peer]]\nname = 'p'\n";
    for (text, line, says) in [
        (
            format!("engines = ['fast', 'fsat']\n{start}"),
            1,
            "did you mean `fast`?",
        ),
        (
            format!("engines = ['wasmi']\n{start}"),
            1,
            "cargo install wasmi_cli",
        ),
        (
            format!("{start}engines = ['fast']"),
            3,
            "above the first table",
        ),
        (format!("{start}arg = []"), 3, "did you mean `args`?"),
        (format!("{start}args = 'a b'"), 3, "a list of words"),
        (format!("{start}args = ['a"), 3, "error[syntax]"),
        (format!("{start}env = ['A']"), 3, "NAME=VALUE"),
        (
            format!("{start}dir = ['absent::.']"),
            3,
            "cannot open the folder",
        ),
        (format!("{start}stdin = 'absent'"), 3, "cannot read absent"),
        (format!("{start}sweep = {{ k = [1, 2] }}"), 3, "write `{k}`"),
        (format!("{start}[[program]]\nname = 'x'"), 3, "no `file`"),
        (
            format!("{start}[[program]]\nfile = 'absent.wasm'"),
            4,
            "no such file",
        ),
        (
            format!("{start}[[program]]\nfile = 'bad.vl'"),
            4,
            "bad.vl:1",
        ),
        (
            format!("{start}[[program]]\nfile = 'fib'\nset = ['m=1']"),
            5,
            "cannot set `m`",
        ),
        (
            format!("{start}[[program]]\nfile = 'twice.wat'\ninvoke = 'f'"),
            5,
            "`f`",
        ),
        (
            format!("{start}name = 'a'\n{start}name = 'a'"),
            6,
            "another program",
        ),
        (format!("{start}[sampling]\nprocesses = 0"), 4, "1..=1000"),
        (format!("{start}{peer}"), 3, "no `command`"),
        (format!("{start}{peer}command = []"), 5, "at least one word"),
        (
            format!("{start}{peer}command = ['x', '{{fiel}}']"),
            5,
            "`{file}`",
        ),
        (
            format!("{start}[[peer]]\nname = 'fast'\ncommand = ['x']"),
            4,
            "an engine is called",
        ),
        (
            format!("{start}[[program]]\nvariants = {{ a = 'fib', b = 'fib' }}"),
            2,
            "the variants of",
        ),
        (String::new(), 1, "no program"),
    ] {
        let sandbox = Sandbox::new()
            .with("s.toml", &text)
            .with("spin.lua", "while os.clock() do end")
            .with("bad.vl", "1 +")
            .with("twice.wat", TWICE_WAT);
        let ran = sandbox.vmlab("compare s.toml --timeout 1000");
        assert_eq!(
            ran.ends(2, &[&format!("s.toml:{line}"), says]),
            "",
            "{text}"
        );
    }
}

#[test]
fn a_suite_reads_the_same_however_it_was_saved() {
    let text = "\u{FEFF}[[program]]\r\nfile\u{A0}= 'a.lua'\r\nargs = ['a\u{A0}b']\r\n";
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [text.as_bytes(), &utf16] {
        let sandbox = Sandbox::new()
            .with("S.TOML", bytes)
            .with("a.lua", "print(...)");
        sandbox
            .vmlab(&format!("compare S.TOML --engines fast {ONCE} -o r.json"))
            .ok();
        assert_eq!(answers(&saved(&sandbox)), [("a.lua", "a\u{A0}b")]);
    }
}

#[test]
fn every_suite_in_the_repository_is_well_formed() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    for folder in ["examples/suites", "benches/suites"] {
        let files = std::fs::read_dir(root.join(folder))
            .unwrap()
            .map(|it| it.unwrap().path());
        let suites = Vec::from_iter(files.filter(|it| vmlab::suite::Suite::is_named_by(it)));
        assert!(!suites.is_empty());
        for path in suites {
            vmlab::suite::Suite::read(&path).unwrap();
        }
    }
}
