//! The commands that list, count and time a script.

use serde_json::Value;

use super::project;
use crate::sandbox::Sandbox;

const BRIEFLY: &str = "--processes 1 --samples 1 --time 0.001";

#[test]
fn a_container_and_assembly_run_as_the_script_does() {
    let sandbox = project();
    sandbox.vmlab("build main.lua --set n=3 -o main.vbc").ok();
    let assembly = sandbox.vmlab("disasm main.lua --source").ok();
    let sandbox = sandbox.with("main.vasm", assembly);
    assert_eq!(sandbox.vmlab("run main.vbc").ok(), "14\n");
    assert_eq!(sandbox.vmlab("run main.vasm -- unused").ok(), "385\n");
    let listing = sandbox.vmlab("disasm lib/sum.lua --engine register").ok();
    assert!(listing.contains("; 2: return x * x"), "{listing}");
}

#[test]
fn check_takes_a_folder() {
    let checked = project().vmlab("check . --engines match,fast").ok();
    assert!(
        checked.ends_with("2 programs: 2 ok, 0 failed, 0 refused\n"),
        "{checked}"
    );
}

#[test]
fn counts_take_in_the_modules_that_a_script_loads() {
    let sandbox = project();
    let stats = sandbox
        .vmlab("stats main.lua --set n=50 --json --engines reference,match,fast")
        .ok();
    let stats: Value = serde_json::from_str(&stats).unwrap();
    let mut opcodes = stats["opcodes"].as_array().unwrap().iter();
    assert_eq!(
        opcodes.find(|it| it["opcode"] == "dyn_mul").unwrap()["count"],
        50
    );
    let executed = stats["executed"].as_u64().unwrap();
    let dispatches = [0, 1, 2].map(|it| stats["engines"][it]["dispatches"].as_u64().unwrap());
    assert_eq!(dispatches[..2], [executed; 2]);
    assert!((100..executed).contains(&dispatches[2]), "{dispatches:?}");

    let profile = sandbox
        .vmlab("profile main.lua --set n=50 --guest --format text -o -")
        .ok();
    let explained = sandbox
        .vmlab("explain match fast main.lua --set n=50 --no-times --cachegrind never --format csv");
    for (text, part) in [
        (&profile, &*format!("instructions executed: {executed}\n")),
        (&profile, "square (./lib/sum.lua:1)"),
        (&profile, "./lib/sum.lua:2: return x * x"),
        (&profile, "main.lua:2: print(sum(n or 10))"),
        (&explained.out, &format!(",{executed},")),
    ] {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

#[test]
fn a_profile_follows_tail_calls_coroutines_and_marks() {
    let script = "local bench = require 'bench'
        local function unmarked() return 1 end
        local function target() return 1 + 1 end
        local function jumper() return target() end
        local function body() coroutine.yield() jumper() end
        unmarked()
        bench.start()
        local resume = coroutine.wrap(body)
        resume() resume()
        bench.stop()
        unmarked()";
    let sandbox = Sandbox::new().with("a.lua", script);
    let profile = sandbox
        .vmlab("profile a.lua --guest --format text -o -")
        .ok();
    let has = |name: &str| profile.contains(&format!("{name} (a.lua:"));
    assert_eq!(
        ["unmarked", "target", "jumper", "body"].map(has),
        [false, true, true, true],
        "{profile}"
    );
}

#[test]
fn compare_checks_the_known_answer_of_a_built_in_script() {
    let sandbox = project();
    let compare =
        format!("compare lua-fib main.lua --set n=15 --engines match,fast {BRIEFLY} --out r.json");
    sandbox.vmlab(&compare).ends(0, &[]);
    let results = vmlab::measure::Results::from_json(&sandbox.read("r.json")).unwrap();
    let answers = results
        .workloads
        .iter()
        .map(|it| (it.size, it.answer.as_deref()));
    assert_eq!(
        Vec::from_iter(answers),
        [(Some(15), Some("610")), (Some(15), Some("1240"))]
    );
    assert!(results.series().all(|it| it.load_ns.is_some()));
}

#[cfg(target_os = "linux")]
#[test]
fn versus_gives_both_builds_the_script_and_its_modules() {
    let sandbox = project();
    std::os::unix::fs::symlink(crate::sandbox::VMLAB, sandbox.path("vmlab")).unwrap();
    // So few samples decide nothing, whatever they are.
    sandbox.vmlab(&format!(
        "versus ./vmlab ./vmlab main.lua lua-fib --set n=3 --engines fast {BRIEFLY} --out r.json"
    ));
    let results = vmlab::measure::Results::from_json(&sandbox.read("r.json")).unwrap();
    assert_eq!((results.gaps.len(), results.series().count()), (0, 4));
    assert_eq!(results.workloads[0].answer.as_deref(), Some("14"));
}
