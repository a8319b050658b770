//! `with_fixed_depths` changes nothing that can be seen. `reference` runs both forms of a module.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use vmlab::bytecode::RefusalKind;
use vmlab::engines::reference::Reference;
use vmlab::testkit::{Run, Verdict, judge};
use vmlab::{CallError, Engine, Imports, Instance, PrepareError, TrapKind, Value, VerifiedModule};

use crate::load;

struct OnFixedDepths;

impl Engine for OnFixedDepths {
    fn name(&self) -> &str {
        "fixed"
    }

    fn description(&self) -> &str {
        "reference, on the rewritten module"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        let fixed = module.with_fixed_depths()?;
        assert!(fixed.largest_frame() < 100);
        Reference.instantiate(&fixed)
    }
}

fn vasm(text: &str) -> VerifiedModule {
    load("uneven.vasm", &text.replace(", ", "\n"))
}

/// The run on `reference`, once every engine is found to agree.
fn agreed(text: &str) -> Run {
    let module = vasm(text);
    let expected = Run::on_reference(&module, 100_000).unwrap();
    for engine in vmlab::registry().with(OnFixedDepths).iter() {
        let verdict = judge(&**engine, &module, &expected);
        assert_eq!(verdict, Verdict::Agrees, "{}", engine.name());
    }
    expected
}

/// Instructions in any order, with no thought for the stack.
fn jumble(dice: &mut ChaCha8Rng) -> String {
    const COMMON: &str = "push 0, push 1, push 2, push 3, push 7, push 8, push 9, load_local 0, \
        dup, over, swap, pop, add, sub, select, print, store_local 0, call f, call g, call g, \
        jump l?, jump_if_zero l?, jump_if_nonzero l?, jump_table l? l? l?, return, halt";
    let mixed = ", push 1.5, push -0.0, push NaN, push true, push false, push nil, not, eq";
    let common = COMMON.to_owned() + if dice.random() { mixed } else { "" };
    let subroutines = ", gosub l?, gosub l?, gosub l?, retsub, retsub";
    let top_level = common.clone() + if dice.random() { subroutines } else { "" };
    let mut text = format!(".call_limit {}\n", dice.random_range(0..12));
    for (start, choices, end) in [
        ("", &top_level, "halt"),
        (".func f 1", &common, "return\n.end"),
        (".func g 5", &common, "return\n.end"),
    ] {
        let choices = Vec::from_iter(choices.split(", "));
        text += &format!("{start}\n{}", "push 4\n".repeat(dice.random_range(0..14)));
        for label in 0..4 {
            text += &format!("l{label}:\n");
            for _ in 0..dice.random_range(0..7) {
                let mut line = choices[dice.random_range(0..choices.len())].to_owned();
                while line.contains('?') {
                    line = line.replacen('?', &dice.random_range(0..4).to_string(), 1);
                }
                text += &(line + "\n");
            }
        }
        text += &format!("{end}\n");
    }
    text
}

#[test]
fn jumbled_programs_end_the_same_way() {
    let (mut dice, mut traps) = (ChaCha8Rng::seed_from_u64(0), Vec::new());
    for _ in 0..4_000 {
        let text = jumble(&mut dice);
        let module = vasm(&text);
        if let Some(expected) = Run::if_it_ends(&module, 500) {
            let verdict = judge(&OnFixedDepths, &module, &expected);
            assert_eq!(verdict, Verdict::Agrees, "{text}");
            traps.push(expected.outcome.err().map(|trap| trap.kind));
        }
    }
    use TrapKind::*;
    for ending in [
        None,
        Some(StackUnderflow),
        Some(CallStackOverflow),
        Some(TypeMismatch),
    ] {
        assert!(
            traps.iter().filter(|&&it| it == ending).count() > 50,
            "{ending:?}"
        );
    }
}

#[test]
fn a_module_that_needs_no_change_is_not_copied() {
    let module = vasm("push 1, jump_if_zero end, end: push 2");
    assert_eq!(
        module.with_fixed_depths().unwrap().code().as_ptr(),
        module.code().as_ptr()
    );
}

#[test]
fn a_spilled_value_keeps_its_type_and_its_bits() {
    let values = [
        "0", "1", "-0.0", "1.0", "NaN", "inf", "true", "false", "nil",
    ];
    // By way of a local, nothing is known of a value's type.
    for way in ["", "store_local 1, load_local 1, "] {
        let pushes = values.map(|it| format!("push {it}, {way}")).concat();
        let prints = "print, ".repeat(values.len());
        let run = agreed(&format!(
            "again: {pushes}load_local 0, jump_if_nonzero again, {prints}"
        ));
        let expected = String::from_iter(values.iter().rev().map(|it| format!("{it}\n")));
        assert_eq!(String::from_utf8(run.output).unwrap(), expected);
    }
}

#[test]
fn calls_and_gosubs_share_the_call_limit() {
    let text = |limit| {
        format!(
            ".call_limit {limit}, gosub a, halt, a: gosub b, retsub, b: call f, retsub, \
             .func f 0, call g, return, .end, .func g 0, push 7, return, .end"
        )
    };
    assert_eq!(agreed(&text(4)).outcome, Ok(Some(Value::Int(7))));
    for limit in 0..4 {
        let trap = agreed(&text(limit)).outcome.unwrap_err();
        assert_eq!(
            (trap.kind, trap.callers.len()),
            (TrapKind::CallStackOverflow, limit)
        );
    }
}

#[test]
fn a_trap_leaves_nothing_for_the_hosts_next_call() {
    let module = vasm(
        ".call_limit 2, .stack_limit 20, .export \"f\" func f, gosub a, a: push 0, call f, retsub, \
         .signature s i64 -> i64, .func f s, top: push 5, push 6, push 7, push 8, push 9, load_local 0, \
         jump_if_zero fail, load_local 0, push 1, sub, call f, jump top, fail: unreachable, .end",
    );
    for engine in vmlab::registry().iter() {
        let mut instance = engine.instantiate(&module).unwrap();
        let mut host = Imports::new().link(&module).unwrap();
        assert_eq!(instance.start(&mut host).unwrap_err().callers.len(), 2);
        for _ in 0..10 {
            let Err(CallError::Trapped(trap)) = instance.call("f", &[Value::Int(2)], &mut host)
            else {
                panic!("{} did not trap", engine.name());
            };
            assert_eq!((trap.kind, trap.callers.len()), (TrapKind::Unreachable, 2));
        }
    }
}

#[test]
fn a_loops_counter_is_not_spilled() {
    let dispatches = |before: &str| {
        let module = vasm(&format!(
            "{before}push 1000, top: push 1, sub, dup, jump_if_nonzero top"
        ));
        let counts = vmlab::registry().get("match").unwrap().count(&module);
        counts.unwrap().dispatches
    };
    let uneven = dispatches("load_local 0, jump_if_zero on, push 1, on: ");
    assert!(uneven < dispatches("") + 20, "{uneven}");
}

#[test]
fn an_uneven_function_with_no_local_to_spare_is_refused() {
    let module = |local| vasm(&format!("top: load_local {local}, jump top"));
    assert!(module(65_528).with_fixed_depths().is_ok());
    let refusal = module(65_529).with_fixed_depths().unwrap_err();
    assert_eq!(
        (refusal.kind, refusal.line),
        (RefusalKind::TooLarge, Some(1))
    );
}
