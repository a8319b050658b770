//! What a guest meets outside itself, in every command: clocks, input, files and standard error.

use std::path::PathBuf;

use crate::sandbox::{Ran, Sandbox};

/// Each runs a guest more than once.
const REPEATING: [&str; 6] = [
    "check --engines fast",
    "stats --engines fast",
    "compare --engines match,fast --processes 1 --time 0.01",
    "profile --guest -o p.txt",
    "profile --time 0.01 -o p.txt",
    "explain match fast --no-times --cachegrind never",
];

fn guest() -> Sandbox {
    Sandbox::new()
        .with("world.wat", include_str!("world.wat"))
        .with("data/old", "kept")
        .with("tmp/.keep", "")
}

fn answer(sandbox: &Sandbox, call: &str, input: &str) -> String {
    let compare = format!("{} world.wat -o r.json {call}", REPEATING[2]);
    sandbox.piped(&compare, input).ends(0, &[]);
    let results = vmlab::measure::Results::from_json(&sandbox.read("r.json")).unwrap();
    results.workloads[0].answer.clone().unwrap()
}

#[test]
fn the_clock_follows_the_work_and_is_the_same_every_time() {
    let sandbox = guest();
    let nanoseconds = |call: &str| -> u64 {
        let told = answer(&sandbox, &format!("--invoke {call}"), "");
        told.parse().unwrap()
    };
    let [short, long] = ["time_loop -- 10000", "time_loop -- 100000"].map(nanoseconds);
    assert!((10_000..100_000).contains(&short), "{short}");
    assert!((9 * short..10 * short).contains(&long), "{long}");
    assert_eq!(nanoseconds("time_loop -- 10000"), short);
    // One instruction, of a million bytes.
    assert!(nanoseconds("time_fill") > short);
}

#[test]
fn a_guest_that_waits_for_the_clock_ends() {
    let checked = guest()
        .vmlab("check world.wat --invoke spin -- 5000000")
        .ok();
    assert!(checked.ends_with("engines agree\n"), "{checked}");
    // A reading takes a microsecond.
    let readings = answer(&guest(), "--invoke spin -- 5000000", "");
    assert!(
        (4900..5000).contains(&readings.parse().unwrap()),
        "{readings}"
    );
}

#[test]
fn a_guest_that_reads_its_input_gets_what_is_piped() {
    let sandbox = guest();
    for command in REPEATING {
        // It says what it read, and then traps.
        let ran = sandbox.piped(&format!("{command} world.wat --invoke panic"), "one\ntwo");
        assert!(
            ran.err.contains("its standard error:"),
            "{command}: {ran:#?}"
        );
        let lines = Vec::from_iter(ran.err.lines().map(str::trim));
        assert!(
            lines
                .windows(2)
                .any(|it| it[0] == "one" && it[1].starts_with("two")),
            "{command}: {ran:#?}"
        );
    }
    assert_eq!(answer(&sandbox, "--invoke count", "12345"), "5");
    assert_eq!(answer(&sandbox, "--invoke count --stdin data/old", ""), "4");
}

#[test]
fn a_long_last_message_is_shown_whole() {
    let message = "assertion failed ".repeat(500) + "here";
    let compare = format!("{} world.wat --invoke panic", REPEATING[2]);
    guest()
        .piped(&compare, &message)
        .ends(1, &["error[unreachable]", &message]);
}

#[test]
fn an_idle_pipe_matters_only_to_a_guest_that_reads_it() {
    let sandbox = guest();
    let beside_idle_pipe = |arguments: String| {
        let mut child = sandbox.command(&arguments).spawn().unwrap();
        let _open = child.stdin.take();
        Ran::from(child.wait_with_output().unwrap())
    };
    for command in REPEATING {
        beside_idle_pipe(format!("{command} world.wat --invoke time_loop -- 200000")).ends(0, &[]);
    }
    let reads = format!("{} world.wat --timeout 2 --invoke count", REPEATING[2]);
    beside_idle_pipe(reads).ends(2, &["error[usage]", "--stdin", "world.wat reads"]);
}

#[test]
fn files_are_part_of_the_answer() {
    let sandbox = guest();
    let [one, other] = ["abc", "abd"].map(|it| answer(&sandbox, "--dir data --invoke save", it));
    assert!(
        one.contains("removed \"data/old\"") && one.contains("\"data/out\": 3 bytes"),
        "{one}"
    );
    assert_ne!(one, other);
    assert!(!sandbox.path("data/out").exists());
}

fn saved_folder(ran: &Ran) -> PathBuf {
    let (_, rest) = ran.err.split_once("wrote are in ").expect(&ran.err);
    rest.lines().next().unwrap().into()
}

#[cfg(target_os = "linux")]
#[test]
fn run_saves_the_files_however_the_guest_ends() {
    let sandbox = guest();
    for (export, status) in [("save", 0), ("save_and_trap", 1), ("save_and_exit", 7)] {
        let run = format!("$0 run world.wat --dir data --invoke {export}");
        let ran = sandbox.shell(&format!("printf new | TMPDIR=$PWD/tmp {run}"));
        let folder = saved_folder(&ran);
        assert!(folder.starts_with(sandbox.path("tmp").canonicalize().unwrap()));
        assert_eq!(std::fs::read(folder.join("out")).unwrap(), b"new");
        assert_eq!(std::fs::read(folder.join("moved")).unwrap(), b"kept");
        ran.ends(status, &["--write"]);
        assert_eq!(std::fs::read_dir(sandbox.path("data")).unwrap().count(), 1);
    }
    let unsaved = sandbox.shell("TMPDIR=$PWD/none $0 run world.wat --dir data --invoke save");
    unsaved.ends(2, &["error[io]", "cannot save"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_saves_the_files_and_applies_none() {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};
    // As in the foreground, in a script's background job, and under `nohup`.
    for ignored in ["USR1", "INT", "HUP"] {
        let sandbox = guest();
        let run = "run world.wat --dir data --write --invoke save_and_hang";
        let script = format!("trap '' {ignored}; exec \"$0\" {run}");
        let mut child = Command::new("sh")
            .args(["-c", &script, crate::sandbox::VMLAB])
            .current_dir(sandbox.path(""))
            .env("TMPDIR", sandbox.path("tmp"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(b"new").unwrap();
        (child.stdout.as_mut().unwrap().read_exact(&mut [0])).unwrap();
        let id = child.id();
        sandbox
            .shell(&format!("kill -{ignored} {id}; sleep 0.1"))
            .ok();
        assert_eq!(child.try_wait().unwrap(), None, "{ignored} stays ignored");
        sandbox.shell(&format!("kill {id}")).ok();
        let ran = Ran::from(child.wait_with_output().unwrap());
        assert_eq!(
            std::fs::read(saved_folder(&ran).join("out")).unwrap(),
            b"new"
        );
        ran.ends(130, &[]);
        assert_eq!(sandbox.read("data/old"), b"kept");
    }
}

#[test]
fn run_write_changes_the_folders() {
    let sandbox = guest();
    sandbox
        .piped("run world.wat --dir data --write --invoke save", "new")
        .ok();
    assert_eq!(sandbox.read("data/out"), b"new");
    assert_eq!(sandbox.read("data/moved"), b"kept");
    assert_eq!(std::fs::read_dir(sandbox.path("data")).unwrap().count(), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn versus_gives_an_older_build_the_same_work_or_refuses() {
    use crate::sandbox::VMLAB;
    // As a build that knows nothing of versions, it does not tell its own.
    let ignores = r#"grep -qs '"asks_version":true' "$2/job.json" && exit"#;
    let sandbox = guest().with(
        "script",
        format!("#!/bin/sh\n{ignores}\nexec {VMLAB} \"$@\""),
    );
    // Copied by another process, so that no thread of ours can hold it open for writing.
    sandbox.shell("install script old").ok();
    let versus = |old: &str, call: &str| {
        let flags = "--engines fast --processes 1 --time 0.01 -o r.json";
        sandbox.vmlab(&format!("versus {old} {VMLAB} world.wat {flags} {call}"))
    };
    let answer = || {
        let results = vmlab::measure::Results::from_json(&sandbox.read("r.json")).unwrap();
        results.workloads[0].answer.clone().unwrap()
    };
    let spin = "--invoke spin -- 50000";
    versus("./old", spin).ends(2, &["error[unsupported]", "too old", "world.wat"]);
    versus(VMLAB, spin);
    assert_eq!(answer(), "50");
    versus("./old", "--invoke time_loop -- 5");
    assert_eq!(answer(), "1000000000");
    let shown = versus("./old", "--dir data --invoke save").out;
    assert!(shown.contains("too old to check the files"), "{shown}");
}
