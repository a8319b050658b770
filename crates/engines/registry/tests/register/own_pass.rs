//! Valid code from a user's pass, in shapes that the translator never makes.

use vmlab_bytecode::ops::BinaryOp;
use vmlab_bytecode::{Tagged, TrapKind, Type, Value};
use vmlab_engines::register::{Condition, Exit, Instr, Op, Operand, Pass, Passes, Slot, with_pass};

use crate::{run, run_on, vasm, vl};

fn int(index: u32) -> Slot {
    let mut slot = Slot::new(index);
    slot.ty = Some(Type::Int);
    slot
}

#[test]
fn the_engine_runs_what_the_pass_leaves() {
    let module = vl("global g = 7; g + 2");
    for passes in [Passes::NONE, Passes::FAST] {
        let engine = with_pass("mine", passes, |function, _| {
            for instr in function.blocks.iter_mut().flat_map(|it| &mut it.instrs) {
                if let Op::Binary { op, .. } = &mut instr.op {
                    *op = BinaryOp::Mul;
                }
            }
        });
        assert_eq!(run_on(&engine, &module).1, Ok(Some(Value::Int(14))));
    }
}

#[test]
fn wrong_marks_of_last_reads_do_no_harm() {
    let module = vl("global g = 7; let x = g * g; x + x * x");
    let engine = with_pass("mine", Passes::FAST, |function, _| {
        for instr in function.blocks.iter_mut().flat_map(|it| &mut it.instrs) {
            instr.op.visit_reads(|slot| slot.is_last = true);
        }
    });
    assert_eq!(run_on(&engine, &module), run("reference", &module));
}

/// Once `+types` has dropped the unused product, nothing reads `c`.
#[test]
fn a_result_that_nothing_reads_is_not_selected() {
    let module = vl("global g = 7; let c = g; print(c); if g < 9 { c = 1; } c * c; g");
    let engine = with_pass("mine", Passes::FAST, |_, _| {});
    assert_eq!(run_on(&engine, &module), run("reference", &module));
}

/// The load may trap, so it stays, though nothing reads `c`.
#[test]
fn nor_is_one_that_repeats_the_compared_load() {
    let module = vl(
        "global g = 7; array a[8] = 12; for i in 0..3 { let c = 0; if g < a[i] { c = a[i]; } } g",
    );
    let engine = with_pass("mine", Passes::FAST, |_, _| {});
    assert_eq!(run_on(&engine, &module), run("reference", &module));
}

#[test]
fn the_operands_of_a_fill_may_be_moved_in_any_order() {
    let module = vasm(
        ".typed, .memory 1, .locals 1 int, push 5, store_local 0,
        load_local 0, load_local 0, push 1, memory_fill, push 5, load8_u 0",
    );
    let engine = with_pass("mine", Passes::FAST, |function, _| {
        for instr in function.blocks.iter_mut().flat_map(|it| &mut it.instrs) {
            if let Op::Move { dst, src } = &mut instr.op
                && dst.index == 1
            {
                *src = Operand::Slot(int(2));
            }
        }
    });
    assert_eq!(run_on(&engine, &module), run("reference", &module));
}

/// The validator must allow this, since inference leaves it in code that never runs.
#[test]
fn a_tagged_value_is_not_returned_as_a_bare_one() {
    let module = vl("fn f() { return 1; } f() + 1");
    let engine = with_pass("mine", Passes::NONE.with(Pass::Cache), |function, _| {
        for block in &mut function.blocks {
            if let Exit::Return(value) = &mut block.exit {
                let (dst, src) = (Slot::new(0), Operand::Const(Tagged::float(1.5)));
                let instr = Instr::new(Op::Move { dst, src }, block.exit_offset);
                block.instrs.push(instr);
                *value = Operand::Slot(dst);
            }
        }
    });
    let trap = run_on(&engine, &module).1.unwrap_err();
    assert_eq!(trap.kind, TrapKind::TypeMismatch);
}

#[test]
fn constants_may_stand_where_the_translator_folds_them() {
    let module = vasm(
        ".global g 1, push 5, push 6, load_global g, select, print,
        load_global g, jump_if_zero end, load_global g, jump_table a end, a: push 1, print, end:",
    );
    for passes in [Passes::NONE, Passes::FAST] {
        let engine = with_pass("mine", passes, |function, _| {
            let one = Operand::Const(Tagged::int(1));
            for block in &mut function.blocks {
                for instr in &mut block.instrs {
                    if let Op::Choose { condition, .. } = &mut instr.op {
                        *condition = one;
                    }
                }
                match &mut block.exit {
                    Exit::Branch { condition, .. } => *condition = Condition::Nonzero(one),
                    Exit::Switch { value, .. } => *value = one,
                    _ => {}
                }
            }
        });
        assert_eq!(run_on(&engine, &module), run("reference", &module));
    }
}
