//! Suites, commands as peers, variants, and sweeps over arguments.

use vmlab::measure::{GapKind, Results};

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
fn a_peer_gets_the_same_call_and_is_compared_with_whole_processes_alone() {
    let words = "'--dir={dir}', '--env={env}', '--set={set}', '--invoke={invoke}', '--', '{file}', '{args}'";
    let sandbox = study(&format!(
        "[[peer]]\nname = 'rival'\ncommand = ['{VMLAB}', 'run', {words}]"
    ));
    let table = sandbox
        .vmlab(&format!("compare study/s.toml {ONCE} -o r.json"))
        .ok();
    assert!(
        table.contains("warm time") && table.contains("whole-process time"),
        "{table}"
    );
    let results = saved(&sandbox);
    assert_eq!(results.gaps, []);
    assert!(
        results.contenders[2]
            .version
            .as_ref()
            .unwrap()
            .starts_with("vmlab 0.")
    );
    assert_eq!(results.series().count(), 9);
    for series in results.series() {
        assert_eq!(series.process_ns.len(), 1);
        assert_eq!(series.run_ns.is_empty(), series.contender == "rival");
    }

    let time = |contender| {
        let mut series = results.series();
        series
            .find(|it| it.workload == "first" && it.contender == contender)
            .unwrap()
            .process_ns[0]
    };
    let csv = sandbox.vmlab("report r.json --format csv").ok();
    let row = csv
        .lines()
        .find(|it| it.starts_with("first,rival,match,"))
        .unwrap();
    let speedup: f64 = row.split(',').nth(4).unwrap().parse().unwrap();
    assert!(
        (speedup - time("match") / time("rival")).abs() < 1e-5,
        "{row}"
    );
    for flag in ["--warm", "--cold"] {
        let csv = sandbox
            .vmlab(&format!(
                "report r.json --format csv --baseline rival {flag}"
            ))
            .ok();
        assert!(
            csv.contains("first,fast,match,") && !csv.contains("rival"),
            "{csv}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_peer_that_is_missing_hangs_or_fails_is_reported_and_the_rest_go_on() {
    let peers = [
        ("absent", "'./absent'"),
        ("hangs", "'sh', '-c', 'sleep 1000 & echo $! >pid; wait'"),
        ("fails", "'sh', '-c', 'echo 2; echo why >&2; exit 3'"),
        ("wrong", "'echo', '3'"),
        ("other", "'echo', '3'], formats = ['lua'"),
        ("right", "'sh', 'right.sh', '{file}'"),
    ];
    let peers = peers.map(|(name, words)| format!("{{ name = '{name}', command = [{words}] }}"));
    let suite = format!("peer = [{}]\n[[program]]\nfile = 'a.vl'", peers.join(", "));
    let sandbox = Sandbox::new()
        .with("s.toml", suite)
        .with("a.vl", "1 + 1")
        .with("right.sh", "[ \"$1\" = --version ] && echo 1.2 || echo 2");
    let ran = sandbox.vmlab(&format!(
        "compare s.toml --engines fast {ONCE} --timeout 3 -o r.json"
    ));
    let said = [
        "no executable `./absent`",
        "error[timeout]",
        "status 3",
        "why",
        "\"3\", not \"2\"",
    ];
    ran.ends(1, &said);
    let results = saved(&sandbox);
    let kinds = Vec::from_iter(
        contenders(&results)
            .into_iter()
            .map(|it| Some(results.gap("a.vl", it)?.kind)),
    );
    let [missing, failed, skipped] =
        [GapKind::Missing, GapKind::Failed, GapKind::Skipped].map(Some);
    assert_eq!(
        kinds,
        [None, missing, failed, failed, failed, skipped, None]
    );
    assert_eq!(
        Vec::from_iter(results.series().map(|it| &*it.contender)),
        ["fast", "right"]
    );
    assert!(
        results.contenders[6]
            .version
            .as_ref()
            .unwrap()
            .starts_with("1.2 ")
    );
    let state = sandbox.shell("cut -d ' ' -f 3 /proc/$(cat pid)/stat").out;
    assert!(
        matches!(state.trim(), "" | "Z"),
        "the peer's child lives on"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_peer_changes_no_file_of_the_users() {
    let suite = "[[program]]\nfile = 'eat.lua'\n\
        [[peer]]\nname = 'p'\ncommand = ['sh', '-c', 'cat input && rm input']";
    let sandbox = Sandbox::new()
        .with("study/s.toml", suite)
        .with(
            "study/eat.lua",
            "print(io.open('input'):read('a')) os.remove('input')",
        )
        .with("study/input", "kept");
    sandbox
        .vmlab(&format!(
            "compare study/s.toml --engines fast {ONCE} -o r.json"
        ))
        .ok();
    assert!(saved(&sandbox).series().all(|it| !it.process_ns.is_empty()));
    assert_eq!(saved(&sandbox).series().count(), 2);
    assert_eq!(sandbox.read("study/input"), b"kept");
}

#[test]
fn an_output_that_varies_leaves_the_engines_their_own_times() {
    let suite = format!(
        "[[program]]\nfile = 'a.lua'\n[[peer]]\nname = 'p'\ncommand = ['{VMLAB}', 'run', '{{file}}']"
    );
    let sandbox = Sandbox::new()
        .with("s.toml", suite)
        .with("a.lua", "print(math.random(0))");
    let ran = sandbox.vmlab(&format!("compare s.toml --engines fast {ONCE} -o r.json"));
    ran.ends(1, &["differs from run to run"]);
    let results = saved(&sandbox);
    assert!(!results.has_process_times() && results.has_first_runs());
}

#[test]
fn two_programs_get_a_ratio_and_a_verdict_on_one_engine() {
    let counting = |turns, answer| format!("for i in 0..{turns} {{ }} {answer}");
    let suite = "[[program]]\nname = 'count'\nvariants = { slow = 'long.vl', quick = 'short.vl' }";
    let sandbox = Sandbox::new()
        .with("long.vl", counting(20_000, 1))
        .with("short.vl", counting(1, 1))
        .with("other.vl", counting(1, 2))
        .with("s.toml", suite);
    let table = sandbox
        .vmlab("compare long.vl short.vl --variants --processes 6 --time 0.03")
        .ok();
    let row = table.lines().find(|it| it.contains("fast@short")).unwrap();
    assert!(
        row.starts_with("long vs short") && row.ends_with("faster"),
        "{table}"
    );

    sandbox
        .vmlab(&format!(
            "compare s.toml --engines match,fast {ONCE} -o r.json"
        ))
        .ok();
    let results = saved(&sandbox);
    assert_eq!(
        contenders(&results),
        ["match@slow", "match@quick", "fast@slow", "fast@quick"]
    );
    assert_eq!(
        results.contenders[3].differs_from.as_deref(),
        Some("fast@slow")
    );
    assert_eq!(answers(&results), [("count", "1")]);

    let unlike = format!("compare short.vl other.vl --variants {ONCE}");
    sandbox.vmlab(&unlike).ends(1, &["the programs disagree"]);
    sandbox
        .vmlab(&format!("{unlike} --answers-differ --whole-process"))
        .ok();
}

#[test]
fn a_sweep_may_be_over_an_argument() {
    let suite =
        "[[program]]\nfile = 'twice.wat'\ninvoke = 'twice'\nargs = ['{k}']\nsweep = { k = [1, 4] }";
    let sandbox = Sandbox::new()
        .with("s.toml", suite)
        .with("twice.wat", TWICE_WAT)
        .with("a.lua", "print(...)");
    let compare = format!("compare --engines fast {ONCE} -o r.json");
    let table = sandbox.vmlab(&format!("{compare} s.toml")).ok();
    assert!(table.contains("engine (cold)"), "{table}");
    assert_eq!(
        answers(&saved(&sandbox)),
        [("twice.wat k=1", "2"), ("twice.wat k=4", "8")]
    );
    sandbox
        .vmlab(&format!("{compare} a.lua --sweep x,y -- --mode={{n}}"))
        .ok();
    assert_eq!(
        answers(&saved(&sandbox)),
        [("a.lua n=x", "--mode=x"), ("a.lua n=y", "--mode=y")]
    );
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
