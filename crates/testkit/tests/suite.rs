//! The conformance suite is complete, and its runner notices a wrong expectation.

use std::collections::{BTreeSet, HashSet};
use std::ops::ControlFlow;

use vmlab_bytecode::{Opcode, RefusalKind, TrapKind};
use vmlab_engines::reference::{Reference, Step, run_observed};
use vmlab_testkit::Verdict;
use vmlab_testkit::conformance::Case;

#[test]
fn every_opcode_runs_and_every_trap_is_reached() {
    let (mut completed, mut traps) = (BTreeSet::new(), HashSet::new());
    for file in vmlab_programs::conformance() {
        let Some(module) = Case::parse(file.path(), file.bytes())
            .unwrap()
            .load()
            .unwrap()
        else {
            continue;
        };
        let mut opcodes = BTreeSet::new();
        let mut watch = |step: &Step<'_>| {
            opcodes.insert(step.instr().opcode());
            ControlFlow::Continue(())
        };
        let limits_output = String::from_utf8_lossy(file.bytes()).contains("output fails after");
        let mut room = vec![0; if limits_output { 0 } else { 4096 }];
        match run_observed(&module, &mut &mut room[..], &mut watch) {
            Ok(_) => completed.append(&mut opcodes),
            Err(trap) => {
                traps.insert(trap.kind);
                // With no host, these never complete.
                let ends = [Opcode::Unreachable, Opcode::Uncaught, Opcode::CallHost];
                completed.extend(&opcodes & &ends.into());
            }
        }
    }
    assert_eq!(Vec::from_iter(completed), Opcode::ALL);
    // The step limit belongs to observers of `reference`, and a lack of memory to the system.
    for kind in TrapKind::ALL
        .iter()
        .filter(|&&kind| kind != TrapKind::StepLimit && kind != TrapKind::OutOfMemory)
    {
        assert!(traps.contains(kind), "no case ends in {kind:?}");
    }
}

#[test]
fn reference_does_what_every_case_expects() {
    for file in vmlab_programs::conformance() {
        let verdict = Case::parse(file.path(), file.bytes()).and_then(|it| it.check(&Reference));
        assert_eq!(verdict, Ok(Verdict::Agrees), "{}", file.path());
    }
}

#[test]
fn every_refusal_is_expected_somewhere() {
    for kind in RefusalKind::ALL {
        let comment = format!("expect refusal: {kind}");
        let mut texts = vmlab_programs::conformance()
            .iter()
            .map(|file| String::from_utf8_lossy(file.bytes()));
        assert!(
            texts.any(|text| text.contains(&comment)),
            "no case expects {kind}"
        );
    }
}

#[test]
fn a_wrong_expectation_fails() {
    for text in [
        "push 1\nprint ; expect: 2",
        "push 1\nprint",
        "; expect: 1",
        "push 1 ; expect result: 1.0",
        "push 1",
        "pop",
        "pop ; expect trap: type_mismatch",
        "pop\n; expect trap: stack_underflow",
        "pop ; expect trap: stack_underflow\n; expect callers: 1",
        "halt ; expect refusal: syntax",
        "hlt ; expect refusal: too_large",
        "hlt\n; expect refusal: syntax",
        "hlt",
        "halt ; expected: nothing",
        "push 1 ; expect result: 1\n; expect result: 1",
    ] {
        let checked =
            Case::parse("wrong.vasm", text.as_bytes()).and_then(|case| case.check(&Reference));
        assert!(checked.is_err(), "{text}");
    }
}

#[test]
fn a_wrong_expectation_fails_in_lua() {
    let check = |text: &str| Case::parse("a.lua", text.as_bytes())?.check(&Reference);
    assert_eq!(
        check("print(1, 'a b') -- expect: 1 a b"),
        Ok(Verdict::Agrees)
    );
    for text in [
        "print(1, 2) -- expect: 1",
        "print(1) print(2) -- expect: 1 2",
        "print(1)",
        "-- expect:",
        "error 'x'",
        "error 'x'\n-- expect trap: uncaught_error",
        "error 'x' -- expect trap: uncaught_error\n-- expect error: a.lua:1: y",
        "error 'x' -- expect trap: uncaught_error\n-- expect callers: 1",
        "-- expect error: x",
    ] {
        assert!(check(text).is_err(), "{text}");
    }
}
