//! `compare`, `report`, `diff`, `merge` and `profile`. Nothing here depends on how long a run takes.

use serde_json::Value;

use crate::sandbox::Sandbox;

const FORMAT_1: &str = include_str!("../../../measure/tests/fixtures/format-1.json");
const BRIEFLY: &str = "--processes 2 --time 0.01";

/// The workload, engine and baseline of each row of a report.
fn pairs(sandbox: &Sandbox, file: &str) -> Vec<String> {
    let csv = sandbox.vmlab(&format!("report {file} --format csv")).ok();
    let start = |row: &str| row.split(',').take(3).collect::<Vec<_>>().join(" ");
    csv.lines().skip(1).map(start).collect()
}

#[test]
fn what_compare_saves_can_be_reported_and_merged() {
    let sandbox = Sandbox::new().with("a.vl", "global n = 0; n + 1");
    let compare =
        format!("compare fib a.vl --set n=3 --engines match,tail,tail --baseline tail {BRIEFLY}");
    for file in ["one", "two"] {
        let table = sandbox.vmlab(&format!("{compare} --out {file}.json")).ok();
        assert!(table.contains("geometric mean"), "{table}");
    }
    sandbox.vmlab("merge one.json two.json -o both.json").ok();
    let rows =
        ["fib", "a.vl"].map(|it| ["match", "tail", "tail#2"].map(|on| format!("{it} {on} tail")));
    assert_eq!(pairs(&sandbox, "both.json"), rows.concat());
    assert!(
        sandbox
            .vmlab("report both.json")
            .ok()
            .contains("4 processes")
    );
}

#[test]
fn a_sweep_times_each_size() {
    let sandbox = Sandbox::new();
    sandbox
        .vmlab(&format!(
            "compare fib --engines match --sweep 2,4 {BRIEFLY} -o s.json"
        ))
        .ok();
    assert_eq!(
        pairs(&sandbox, "s.json"),
        ["fib n=2 match match", "fib n=4 match match"]
    );
}

#[test]
#[ignore = "needs valgrind"]
fn simulated_instructions_are_those_of_the_run_alone() {
    let sandbox = Sandbox::new().with("a.vl", "global n = 0; for i in 0..n {}");
    let compare = format!("compare a.vl --engines fast --sweep 2000,4000 --callgrind {BRIEFLY}");
    sandbox.vmlab(&format!("{compare} -o r.json")).ok();
    let results: Value = serde_json::from_slice(&sandbox.read("r.json")).unwrap();
    let [short, long] = [0, 1].map(|step| &results["counts"][step]["simulated"]["instructions"]);
    let growth = long.as_f64().unwrap() / short.as_f64().unwrap();
    assert!((1.8..2.0).contains(&growth), "from {short} to {long}");
}

#[test]
fn a_program_that_traps_or_never_ends_is_reported_and_the_rest_are_timed() {
    let sandbox = Sandbox::new()
        .with("good.vl", "1")
        .with("trap.vl", "let zero = 0;\n1 / zero")
        .with("spin.vl", "while true {}");
    let compare = format!("compare --engines match {BRIEFLY} -o r.json");
    let ran = sandbox.vmlab(&format!("{compare} good.vl trap.vl"));
    ran.ends(1, &["error[division_by_zero]", "trap.vl:2"]);
    assert_eq!(pairs(&sandbox, "r.json"), ["good.vl match match"]);
    let ran = sandbox.vmlab(&format!("{compare} spin.vl --timeout 0.2"));
    ran.ends(1, &["error[timeout]", "spin.vl", "nothing was saved"]);
    let ran = sandbox.vmlab(&format!("{compare} trap.vl"));
    ran.ends(1, &["error[division_by_zero]", "nothing was saved"]);
    assert_eq!(pairs(&sandbox, "r.json"), ["good.vl match match"]);
}

#[test]
fn results_of_one_sample_do_not_pass_a_diff() {
    let sandbox = Sandbox::new().with("a.vl", "1");
    sandbox
        .vmlab("compare a.vl --engines match,tail --processes 1 --samples 1 --time 0.01 -o r.json")
        .ok();
    let text = sandbox
        .vmlab("diff r.json r.json")
        .ends(2, &["error[untestable]", "tail on a.vl"]);
    assert!(!text.contains("no significant difference"), "{text}");
}

#[test]
fn a_destination_is_checked_before_anything_is_measured() {
    let sandbox = Sandbox::new().with("spin.vl", "while true {}");
    sandbox
        .vmlab("compare spin.vl -o spin.vl/r.json")
        .ends(2, &["error[io]", "spin.vl/r.json"]);
    sandbox
        .vmlab("compare spin.vl -o spin.vl")
        .ends(2, &["is an input"]);
}

#[test]
#[cfg(target_os = "linux")]
fn an_interruption_before_the_first_sample_keeps_the_old_results() {
    let sandbox = Sandbox::new()
        .with("spin.vl", "while true {}")
        .with("r.json", "old");
    let mut child = sandbox
        .command("compare spin.vl -o r.json")
        .spawn()
        .unwrap();
    let status = format!("/proc/{}/status", child.id());
    let catches_sigterm = || {
        let status = std::fs::read_to_string(&status).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:"));
        u64::from_str_radix(mask.unwrap().trim(), 16).unwrap() & (1 << 14) != 0
    };
    while !catches_sigterm() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    sandbox.shell(&format!("kill {}", child.id())).ok();
    let ran = crate::sandbox::Ran::from(child.wait_with_output().unwrap());
    ran.ends(130, &["error[interrupted]", "nothing was saved"]);
    assert_eq!(sandbox.read("r.json"), b"old");
}

#[test]
#[cfg(target_os = "linux")]
fn an_interrupted_rerun_is_saved_beside_the_old_results() {
    let sandbox = Sandbox::new().with("a.vl", "1").with("r.json", FORMAT_1);
    let compare = "compare a.vl --engines match --processes 1000 --time 100 -o r.json";
    let child = sandbox.command(compare).spawn().unwrap();
    // Once a third child has started, a worker has surely finished.
    let list = format!("/proc/{0}/task/{0}/children", child.id());
    let mut workers = std::collections::HashSet::new();
    while workers.len() < 3 {
        for pid in std::fs::read_to_string(&list).unwrap().split_whitespace() {
            let name = std::fs::read_to_string(format!("/proc/{pid}/comm"));
            workers.extend(
                name.is_ok_and(|it| it == "vmlab-worker\n")
                    .then(|| pid.to_owned()),
            );
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    sandbox.shell(&format!("kill -INT {}", child.id())).ok();
    let ran = crate::sandbox::Ran::from(child.wait_with_output().unwrap());
    ran.ends(130, &["r.json is as it was", "r.partial.json"]);
    assert_eq!(sandbox.read("r.json"), FORMAT_1.as_bytes());
    assert_eq!(pairs(&sandbox, "r.partial.json"), ["a.vl match match"]);
}

#[test]
fn merges_into_one_file_at_once_lose_nothing() {
    const MERGES: usize = 12;
    let part =
        |index: usize| FORMAT_1.replace("\"link_order\": ", &format!("\"link_order\": {index}0"));
    let mut sandbox = Sandbox::new().with("all.json", FORMAT_1);
    for index in 1..=MERGES {
        sandbox = sandbox.with(&format!("{index}.json"), part(index));
    }
    let start = |index| {
        sandbox
            .command(&format!("merge all.json {index}.json -o all.json"))
            .spawn()
    };
    for merge in Vec::from_iter((1..=MERGES).map(start)) {
        crate::sandbox::Ran::from(merge.unwrap().wait_with_output().unwrap()).ok();
    }
    let all: Value = serde_json::from_slice(&sandbox.read("all.json")).unwrap();
    assert_eq!(all["builds"].as_array().unwrap().len(), 2 * (MERGES + 1));
}

/// The program comes through a named pipe, so `vmlab` has started before it is replaced, and has
/// started no worker.
#[test]
#[cfg(target_os = "linux")]
fn a_rebuild_does_not_disturb_a_command_that_is_running() {
    let sandbox = Sandbox::new();
    for command in [
        &format!("compare a.vl --engines match {BRIEFLY}"),
        "explain match tail a.vl --time 0.01 --cachegrind never",
        "check a.vl",
        "stats a.vl",
        "profile a.vl --engine tail --time 0.2 -o a.txt",
    ] {
        let ran = sandbox.shell(&format!(
            "rm -f a.vl vmlab; mkfifo a.vl; cp \"$0\" vmlab; ./vmlab {command} & \
             exec 3>a.vl; rm vmlab; echo broken >vmlab; echo 'for i in 0..9999 {{}}' >&3; \
             exec 3>&-; wait $!"
        ));
        assert_eq!(ran.status, Some(0), "{command}: {ran:#?}");
    }
}

#[test]
fn plain_compare_is_relative_to_match() {
    let sandbox = Sandbox::new().with("a.vl", "1");
    for (flags, baseline) in [
        ("", " match"),
        ("--engines tail,match", " tail"),
        ("--baseline closure", " closure"),
    ] {
        let compare = format!("compare a.vl {flags} --processes 1 --time 0.001 -o r.json");
        sandbox.vmlab(&compare).ok();
        let rows = pairs(&sandbox, "r.json");
        assert!(rows.iter().all(|it| it.ends_with(baseline)), "{rows:?}");
    }
}

#[test]
fn results_with_no_warm_up_are_cold_in_every_command() {
    let sandbox = Sandbox::new().with("a.vl", "1").with("old.json", FORMAT_1);
    let compare = format!("compare a.vl --engines match,tail --no-warm-up {BRIEFLY} -o r.json");
    let table = sandbox.vmlab(&compare).ok();
    assert!(
        table.contains(" cold time  ") && !table.contains(" warm time  "),
        "{table}"
    );
    assert_eq!(pairs(&sandbox, "r.json").len(), 2);
    assert!(
        sandbox
            .vmlab("diff r.json r.json")
            .out
            .contains("comparing cold speed-ups")
    );
    sandbox
        .vmlab("diff old.json r.json")
        .ends(2, &["only cold times"]);
    sandbox
        .vmlab("report old.json --cold")
        .ends(2, &["old: ", "cannot tell"]);
}

#[test]
fn the_extension_of_a_report_gives_its_format() {
    let sandbox = Sandbox::new().with("r.json", FORMAT_1);
    for (file, start) in [
        ("r.HTML", "<!DOCTYPE"),
        ("r.svg", "<svg"),
        ("r.pdf", "%PDF"),
        ("r.tex", "%"),
        ("r", "# "),
    ] {
        sandbox.vmlab(&format!("report r.json -o {file}")).ok();
        assert!(sandbox.read(file).starts_with(start.as_bytes()), "{file}");
    }
    sandbox
        .vmlab("report r.json -o r.png")
        .ends(2, &["error[usage]", "--format"]);
    assert!(!sandbox.path("r.png").exists());
}

#[test]
fn a_report_that_would_be_empty_or_ignore_a_flag_is_refused() {
    let sandbox = Sandbox::new().with("r.json", FORMAT_1);
    for (arguments, cause) in [
        ("--section counts", "`counts` has no chart"),
        (
            "--section peers --engines tail",
            "needs times of an engine and of a peer",
        ),
        ("--section method --format csv", "no rows of CSV"),
        ("--label a", "for LaTeX"),
        ("--width 3", "a width is from"),
        ("--rename tial=x", "did you mean `tail`?"),
        ("--rename tail", "OLD=NEW"),
        ("--rename tail=match", "two of `match`"),
    ] {
        let ran = sandbox.vmlab(&format!("report r.json -o r.svg {arguments}"));
        ran.ends(2, &["error[usage]", cause]);
        assert!(!sandbox.path("r.svg").exists());
    }
    let ran = sandbox.vmlab("report r.json --section work,ladder --format svg");
    assert!(
        ran.ends(0, &["note: `work` has no chart"])
            .contains("tail over match")
    );
}

#[test]
fn engines_are_ordered_and_renamed() {
    let sandbox = Sandbox::new().with("r.json", FORMAT_1);
    let choice = "r.json --engines peers,tail --workloads tuning --rename tail=match,match=a=b";
    let rows = [
        "fib a=b a=b",
        "fib wasmi a=b",
        "fib lua a=b",
        "fib match a=b",
    ];
    assert_eq!(pairs(&sandbox, choice), rows);
    let svg = sandbox
        .vmlab(&format!("report {choice} --bare --format svg"))
        .ends(0, &["note: These samples are invented"]);
    let places = [">a=b<", ">wasmi<", ">match<"].map(|label| svg.find(label).unwrap());
    assert!(places.is_sorted(), "{svg}");
}

/// The fixture, with every run of `tail` taking this many times as long.
fn with_tail_slowed(factor: f64) -> String {
    let mut results: Value = serde_json::from_str(FORMAT_1).unwrap();
    fn list(value: &mut Value) -> &mut Vec<Value> {
        value.as_array_mut().unwrap()
    }
    let builds = list(&mut results["builds"]).iter_mut();
    let processes = builds.flat_map(|build| list(&mut build["processes"]));
    let series = processes.flat_map(|process| list(&mut process["series"]));
    for series in series.filter(|series| series["contender"] == "tail") {
        for time in list(&mut series["run_ns"]) {
            *time = (time.as_f64().unwrap() * factor).into();
        }
    }
    results.to_string()
}

#[test]
fn diff_fails_on_a_regression_alone() {
    let sandbox = Sandbox::new()
        .with("old.json", FORMAT_1)
        .with("slow.json", with_tail_slowed(1.5))
        .with(
            "next.json",
            FORMAT_1.replace("\"version\": 1,", "\"version\": 2,"),
        );
    assert!(
        sandbox
            .vmlab("diff old.json old.json")
            .ok()
            .contains("no significant difference")
    );
    assert!(
        sandbox
            .vmlab("diff slow.json old.json")
            .ok()
            .contains("improvement")
    );
    assert!(
        sandbox
            .vmlab("diff old.json slow.json")
            .ends(1, &[])
            .contains("regression")
    );
    sandbox
        .vmlab("diff old.json next.json")
        .ends(2, &["error[malformed]", "next.json", "version 2"]);
}

#[test]
fn a_guest_profile_counts_each_functions_instructions() {
    let text = "call outer\n.func outer 0\ncall inner\nreturn\n.end\n.func inner 0\npush 1\nneg\nreturn\n.end";
    let svg = Sandbox::new()
        .with("a.vasm", text)
        .vmlab("profile a.vasm --guest -o -")
        .ok();
    for frame in ["top level (7 instr", "outer (5 instr", "inner (3 instr"] {
        assert!(svg.contains(frame), "no {frame:?} in {svg}");
    }
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_profile_shows_handlers_by_name() {
    let sandbox = Sandbox::new();
    sandbox
        .vmlab("profile fib --set n=24 --engine tail --time 1 -o a.svg --protobuf a.pb")
        .ok();
    for file in ["a.svg", "a.pb"] {
        assert!(
            String::from_utf8_lossy(&sandbox.read(file)).contains("LoadLocal"),
            "{file}"
        );
    }
}

#[test]
fn an_endless_run_gives_no_profile() {
    let sandbox = Sandbox::new().with("spin.vl", "while true {}");
    sandbox
        .vmlab("profile spin.vl --guest --timeout 0.2 -o a.svg")
        .ends(1, &["error[timeout]", "spin.vl"]);
    assert!(!sandbox.path("a.svg").exists());
}
