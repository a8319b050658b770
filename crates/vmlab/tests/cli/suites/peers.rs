//! Outside commands as peers.

use vmlab::measure::GapKind;

use super::{ONCE, contenders, saved, study};
use crate::sandbox::{Sandbox, VMLAB};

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
