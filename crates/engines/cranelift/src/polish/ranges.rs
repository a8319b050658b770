//! Removes each comparison with a constant that an earlier one, or a mask, has already decided.
//!
//! Most are checks: of an index, of a tag, or of the call limit.

use std::collections::HashMap;

use cranelift_codegen::Context;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, Function, InstructionData, Opcode, Value};

use super::{definition, int_constant};

/// How many of the latest facts about one int are consulted, which bounds the time for a branch.
const MAX_FACTS: usize = 16;

/// The least and the greatest that an int may be. They are wide, so no arithmetic on them wraps.
#[derive(Clone, Copy)]
struct Range(i128, i128);

impl Range {
    const ANY: Range = Range(i64::MIN as i128, i64::MAX as i128);

    /// Exactly the ints that compare so with `constant`, if they form a range.
    fn where_true(condition: IntCC, constant: i64) -> Option<Range> {
        let (Range(min, max), int) = (Range::ANY, i128::from(constant));
        Some(match condition {
            IntCC::Equal => Range(int, int),
            IntCC::SignedLessThan => Range(min, int - 1),
            IntCC::SignedLessThanOrEqual => Range(min, int),
            IntCC::SignedGreaterThan => Range(int + 1, max),
            IntCC::SignedGreaterThanOrEqual => Range(int, max),
            IntCC::UnsignedLessThan if int >= 0 => Range(0, int - 1),
            IntCC::UnsignedLessThanOrEqual if int >= 0 => Range(0, int),
            _ => return None,
        })
    }

    fn meet(self, other: Range) -> Range {
        Range(self.0.max(other.0), self.1.min(other.1))
    }

    fn is_within(self, other: Range) -> bool {
        other.0 <= self.0 && self.1 <= other.1
    }
}

/// A value plus a constant. Cranelift makes such a sum anew in each block that uses it.
type Sum = (Value, i64);

pub fn decide_branches(context: &mut Context) {
    let (function, graph, dominators) = (&mut context.func, &context.cfg, &context.domtree);
    // Each range holds in the blocks that its block dominates.
    let mut facts = HashMap::<Sum, Vec<(Block, Range)>>::new();
    for &block in dominators.cfg_rpo() {
        let branch = function.layout.last_inst(block).expect("it has an end");
        let InstructionData::Brif { arg, blocks, .. } = function.dfg.insts[branch] else {
            continue;
        };
        let Some((value, condition, constant)) = comparison(function, arg) else {
            continue;
        };
        let facts = facts.entry(as_sum(function, value)).or_default();
        let known = (facts.iter().rev().take(MAX_FACTS))
            .filter(|&&(from, _)| dominators.block_dominates(from, block))
            .fold(by_mask(function, value), |known, &(_, it)| known.meet(it));
        for (edge, condition) in blocks.into_iter().zip([condition, condition.complement()]) {
            let Some(range) = Range::where_true(condition, constant) else {
                continue;
            };
            let next = edge.block(&function.dfg.value_lists);
            if known.is_within(range) {
                function.dfg.insts[branch] = InstructionData::Jump {
                    opcode: Opcode::Jump,
                    destination: edge,
                };
                break;
            }
            let has_one_way_in = graph.pred_iter(next).nth(1).is_none()
                && blocks.map(|edge| edge.block(&function.dfg.value_lists)) != [next; 2];
            if has_one_way_in {
                facts.push((next, known.meet(range)));
            }
        }
    }
}

/// What a branch on `flag` compares with a constant, and how.
fn comparison(function: &Function, flag: Value) -> Option<(Value, IntCC, i64)> {
    let InstructionData::IntCompare { args, cond, .. } = definition(function, flag)? else {
        return None;
    };
    let constant = int_constant(function, args[1])?;
    (function.dfg.value_type(args[0]) == I64).then_some((args[0], cond, constant))
}

/// The operation and its operands, if `value` is made from another and a constant.
fn with_constant(function: &Function, value: Value) -> Option<(Opcode, Value, i64)> {
    let InstructionData::Binary { opcode, args } = definition(function, value)? else {
        return None;
    };
    Some((opcode, args[0], int_constant(function, args[1])?))
}

fn as_sum(function: &Function, value: Value) -> Sum {
    match with_constant(function, value) {
        Some((Opcode::Iadd, other, constant)) => (other, constant),
        Some((Opcode::Isub, other, constant)) => (other, constant.wrapping_neg()),
        _ => (value, 0),
    }
}

fn by_mask(function: &Function, value: Value) -> Range {
    match with_constant(function, value) {
        Some((Opcode::Band, _, mask @ 0..)) => Range(0, mask.into()),
        _ => Range::ANY,
    }
}
