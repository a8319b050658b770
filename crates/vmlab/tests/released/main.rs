//! The names that released docs show still select what they did, and released files still open.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;

use serde_json::{Value as Json, json};
use vmlab::bytecode::Tagged;
use vmlab::engines::{Executor, Store};
use vmlab::measure::sampler::Subject;
use vmlab::measure::{Analysis, Results};
use vmlab::timing::EngineSubject;
use vmlab::{Engine, Host, Instance, Loader, Outcome, PrepareError, Value, VerifiedModule};

/// What the binary prints, given `input`.
fn vmlab(arguments: &[&str], input: &str) -> String {
    let mut child = Command::new(env!("CARGO_BIN_EXE_vmlab"))
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let stdin = child.stdin.as_mut().unwrap();
    stdin.write_all(input.as_bytes()).unwrap();
    String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
}

/// The rest of each line of `names.txt` that starts with `kind`.
fn names(kind: &str) -> impl Iterator<Item = Vec<&'static str>> {
    let lines = include_str!("names.txt").lines();
    let lines = lines.map(|line| Vec::from_iter(line.split(' ')));
    lines.filter_map(move |words| (words[0] == kind).then(|| words[1..].to_vec()))
}

#[test]
fn every_engine_answers_to_its_names() {
    let program = Loader::new().set("n", Value::Int(10)).load("fib").unwrap();
    let registry = vmlab::registry();
    let jits = names("jit").filter(|_| cfg!(feature = "jit"));
    for name in names("engine").chain(jits).flatten() {
        let engine = registry.get(name).unwrap_or_else(|| panic!("no {name}"));
        let (mut prepared, mut output) = (engine.prepare(program.module()).unwrap(), Vec::new());
        assert_eq!(prepared.run(&mut output), Ok(None), "{name}");
        assert_eq!(output, b"55\n", "{name}");
    }
}

#[test]
fn every_workload_and_flag_is_there() {
    for name in names("workload").flatten() {
        assert!(vmlab::programs::workload(name).is_some(), "no {name}");
    }
    for words in names("command") {
        let help = vmlab(&["help", words[0]], "");
        let offered = Vec::from_iter(help.split([' ', ',', '\n', ']', '[']));
        for word in &words {
            assert!(offered.contains(word), "`{}` lacks {word}", words[0]);
        }
    }
}

/// It has only the methods that are required.
struct Constant;

impl Engine for Constant {
    fn name(&self) -> &str {
        "constant"
    }

    fn description(&self) -> &str {
        "always gives 7"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        Ok(Instance::new(Store::new(module)?, Constant))
    }
}

impl Executor for Constant {
    fn execute(&mut self, _: &mut Store, _: u32, _: &[Tagged], _: &mut dyn Host) -> Outcome {
        Ok(Some(Value::Int(7)))
    }
}

#[test]
fn an_outside_engine_can_be_registered_and_timed() {
    let registry = vmlab::registry().with(Constant);
    let engine = Arc::clone(registry.get("constant").unwrap());
    let program = Loader::new().load_bytes("a.vl", b"3 + 4").unwrap();
    let mut runnable = EngineSubject::new(engine, program).prepare().unwrap();
    runnable.reset().unwrap();
    runnable.run().unwrap();
    assert_eq!(runnable.answer(), "7\n");
}

/// `new` has all that `old` has, with the same values.
#[track_caller]
fn assert_keeps(old: &Json, new: &Json) {
    match (old, new) {
        (Json::Object(old), _) => old.iter().for_each(|(key, it)| assert_keeps(it, &new[key])),
        (Json::Array(old), Json::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).for_each(|(a, b)| assert_keeps(a, b));
        }
        _ => assert_eq!(old, new),
    }
}

#[test]
fn results_of_format_1_open_whole() {
    let stored = include_str!("../../../measure/tests/fixtures/format-1.json");
    let results = Results::from_json(stored.as_bytes()).unwrap();
    let [old, new] = [stored, &results.to_json()].map(|it| serde_json::from_str(it).unwrap());
    assert_keeps(&old, &new);
    let speedup = Analysis::of_runs(&results).speedup("tail", "match", &["sieve"]);
    assert!((speedup.unwrap().ratio - 2.0).abs() < 1e-9);
}

/// vmlab never reads these back. A script that does must find each field as it was.
#[test]
fn stats_keep_format_1() {
    let mut old: Json = serde_json::from_str(include_str!("stats-1.json")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("stats.vasm").display().to_string();
    std::fs::write(&file, "push 2\ndup\nmul\npush 0\ndiv\n").unwrap();
    old["program"] = json!(file);
    let new = vmlab(&["stats", &file, "--engines=reference,match", "--json"], "");
    assert_keeps(&old, &serde_json::from_str(&new).unwrap());
}

/// `versus` drives one release's workers from another, so both say this in these words.
#[test]
fn a_worker_speaks_the_first_protocol() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_str().unwrap();
    let job = json!({"files": {"w": "0.vbc"}, "engines": {"c": ["match", null]}});
    std::fs::write(folder.path().join("job.json"), job.to_string()).unwrap();
    vmlab(&["build", "-", "--out", &format!("{path}/0.vbc")], "push 7");

    let at_once = json!({"secs": 0, "nanos": 0});
    let tasks = ["Prepare", "Sample", "Sample"].map(|task| json!({task: at_once}));
    let request = |task| {
        format!(
            "{}\n",
            json!({"workload": "w", "contender": "c", "task": task})
        )
    };
    let said = vmlab(&["compare-worker", path], &tasks.map(request).concat());
    let replies = said
        .lines()
        .filter_map(|it| it.strip_prefix("@vmlab-reply "));
    let replies: Vec<Json> = replies
        .map(|it| serde_json::from_str(it).unwrap())
        .collect();
    let [_greeting, prepared, _warmed_up, sampled] = &replies[..] else {
        panic!("{said}")
    };
    assert!(prepared["Ok"]["times_ns"][0].is_f64(), "{said}");
    assert!(sampled["Ok"]["times_ns"][0].is_f64(), "{said}");
    assert_keeps(&json!({"Ok": {"answer": "7", "elsewhere": false}}), sampled);
}
