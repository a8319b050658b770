//! `check` on engines that are right. `faulty_engines.rs` has ones that are not.

use crate::sandbox::Sandbox;

#[test]
fn a_folder_is_searched_in_order_and_a_shared_trap_is_agreement() {
    let sandbox = Sandbox::new()
        .with("d/b.VL", "print(0.0 / 0.0); -0.0")
        .with("d/a/trap.asm", "POP")
        .with(
            "d/grows.vasm",
            ".stack_limit 9\na: push 1\ndup\nprint\njump a",
        )
        .with("d/notes.txt", "not a program")
        .with("d/.hidden/x.vasm", "not a program");
    let all = vmlab::registry().iter().count();
    let expected = format!(
        "ok       d/a/trap.asm: {all} engines agree, ending in stack_underflow\n\
         ok       d/b.VL: {all} engines agree\n\
         ok       d/grows.vasm: {all} engines agree, ending in stack_overflow\n\
         3 programs: 3 ok, 0 failed, 0 refused\n"
    );
    assert_eq!(sandbox.vmlab("check d").ok().replace('\\', "/"), expected);
}

#[test]
fn a_refused_program_does_not_stop_the_others() {
    let sandbox = Sandbox::new()
        .with("bad.vasm", "psuh")
        .with("empty/notes", "");
    let ran = sandbox.piped("check bad.vasm -", "push 1");
    assert!(
        ran.ends(2, &["error[syntax]", "bad.vasm:1"])
            .contains("1 ok, 0 failed, 1 refused")
    );
    sandbox
        .vmlab("check empty")
        .ends(2, &["no programs in empty"]);
}

#[test]
fn an_endless_run_is_given_up_on() {
    let sandbox = Sandbox::new().with("yes.vasm", "a: push 1\nprint\njump a");
    let ran = sandbox.vmlab("check yes.vasm --timeout 0.2");
    ran.ends(
        1,
        &["error[timeout]", "`reference` did not finish within 0.2 s"],
    );
}

#[test]
fn random_programs_are_checked_from_a_seed() {
    let sandbox = Sandbox::new();
    let summary = sandbox
        .vmlab("check --random 6 --seed 3 --engines match,tail")
        .ok();
    assert!(summary.contains("of seed 3; 12 runs agree"), "{summary}");
    for wrong in [
        "fib --random 1",
        "fib --seed 1",
        "--seed 1",
        "--random 1 --set n=1",
    ] {
        sandbox
            .vmlab(&format!("check {wrong}"))
            .ends(2, &["error[usage]"]);
    }
}

#[test]
fn programs_may_follow_a_double_dash_where_none_before_it_takes_arguments() {
    let sandbox = Sandbox::new().with("in/a.vl", "1").with("-b.vl", "2");
    sandbox.vmlab("build in/a.vl -o a.vbc").ok();
    for first in ["in/a.vl", "a.vbc", "in"] {
        let report = sandbox.vmlab(&format!("check {first} -- -b.vl")).ok();
        assert!(report.contains("2 programs: 2 ok"), "{report}");
    }
}
