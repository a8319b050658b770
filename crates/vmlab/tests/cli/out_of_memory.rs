//! Where address space is short, a command runs or refuses. It never aborts.

use crate::sandbox::Sandbox;

/// The least multiple of 16 MiB, in KiB, under which `command` succeeds.
fn room_for(sandbox: &Sandbox, command: &str) -> usize {
    let succeeds = |limit: &usize| {
        let script = format!("ulimit -v {limit}; $0 {command} >/dev/null 2>&1; echo $?");
        sandbox.shell(&script).ok() == "0\n"
    };
    (1..200).map(|it| it << 14).find(succeeds).unwrap()
}

#[test]
fn a_source_that_memory_cannot_hold_is_refused_by_every_command() {
    let sandbox = Sandbox::new()
        .with("small.vl", "1")
        .with("large.vl", "1+".repeat(8_000_000) + "1");
    let limit = room_for(&sandbox, "build small.vl -o small.vbc");
    for command in [
        "run",
        "check",
        "stats",
        "disasm",
        "compare",
        "profile -o p.svg",
    ] {
        let refused = sandbox.shell(&format!("ulimit -v {limit}; $0 {command} large.vl"));
        refused.ends(2, &["error[too_large]", "out of memory"]);
    }
}

/// Each instruction is one byte until the worker's engine translates it.
#[test]
fn a_worker_that_runs_out_of_memory_has_refused_and_not_crashed() {
    let text = format!(".global g 1\nload_global g\n{}", "neg\n".repeat(1_500_000));
    let sandbox = Sandbox::new().with("long.vasm", text);
    sandbox.vmlab("build long.vasm -o long.vbc").ok();
    // This much more is enough to load it and to start threads, and too little to translate it.
    let limit = room_for(&sandbox, "engines") + (200 << 10);
    // glibc would take 64 MiB of that for each thread.
    let check = "MALLOC_ARENA_MAX=1 $0 check long.vbc --engines register";
    let check = format!("ulimit -v {limit}; {check}");
    let parts = ["error[too_large]", "` ran out of memory"];
    sandbox.shell(&check).ends(2, &parts);
}
