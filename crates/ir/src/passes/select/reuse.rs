//! Turns `if a[i] < least { least = a[i]; }` into a choice between two values that are at hand.
//!
//! The arm could not run regardless, since a load may trap. But the test has just made that load.

use vmlab_bytecode::Type;

use super::{MAX_SPECULATED, is_chain};
use crate::code::{Block, BlockId, Condition, Exit, Instr, Op, Operand, Slot};

/// Makes a move of each arm of this block's branch that only computes a compared int again.
pub fn reuse_compared(blocks: &mut [Block], id: BlockId, predecessors: &[u32]) {
    let Exit::Branch {
        condition: Condition::Compare(_, a, b),
        then,
        otherwise,
    } = blocks[id].exit
    else {
        return;
    };
    let compared = [a, b].into_iter().filter_map(Operand::slot);
    for value in compared.filter(|slot| slot.ty == Some(Type::Int)) {
        for arm in [then, otherwise] {
            if predecessors[arm] == 1
                && let Some(&Instr { op, offset }) = blocks[arm].instrs.last()
                && let Some(dst) = op.dst()
                && repeats(&blocks[arm].instrs, &blocks[id].instrs, value)
            {
                let src = Operand::Slot(Slot {
                    is_last: false,
                    ..value
                });
                let op = Op::Move { dst, src };
                blocks[arm].instrs = vec![Instr { op, offset }];
                blocks[id].exit.visit_reads(|slot| slot.is_last = false);
            }
        }
    }
}

/// Whether `arm` computes what the end of `test` left in `value`.
fn repeats(arm: &[Instr], test: &[Instr], value: Slot) -> bool {
    let writes = |instr: &Instr, index| instr.op.dst().is_some_and(|dst| dst.index == index);
    // Far enough back for both sides of the comparison.
    let mut recent = test.iter().rev().take(2 * MAX_SPECULATED);
    let Some(after) = recent.position(|instr| writes(instr, value.index)) else {
        return false;
    };
    let Some(start) = (test.len() - after).checked_sub(arm.len()) else {
        return false;
    };
    let (original, since) = (&test[start..][..arm.len()], &test[start..]);
    if arm.len() > MAX_SPECULATED
        || !(0..arm.len()).all(|at| shape(arm, at) == shape(original, at))
        || !since.iter().all(|instr| instr.op.only_computes())
        || !is_chain(arm)
    {
        return false;
    }
    // An input may not change between the two, and neither chain may overwrite one of its own.
    let mut is_stable = true;
    for at in 0..arm.len() {
        shape(arm, at).visit_reads(|slot| {
            let mut writers = since.iter().chain(&arm[..at]);
            is_stable &= !writers.any(|instr| writes(instr, slot.index));
        });
    }
    is_stable
}

/// An instruction of a chain, with no trace of where the chain keeps its results.
fn shape(chain: &[Instr], at: usize) -> Op {
    const RESULT: u32 = u32::MAX;
    let previous = chain[..at].last().and_then(|instr| instr.op.dst());
    let mut op = chain[at].op;
    op.visit_reads(|slot| {
        slot.is_last = false;
        if previous.is_some_and(|previous| previous.index == slot.index) {
            slot.index = RESULT;
        }
    });
    if let Some(dst) = op.dst_mut() {
        *dst = Slot::new(RESULT);
    }
    op
}
