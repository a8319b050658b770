//! `+fuse`, as far as it concerns control: instructions that join a branch, and jumps that go.
//!
//! Threaded code also gives one handler to common runs of instructions. That changes no register
//! code, and is done as handlers are chosen.

use vmlab_bytecode::ops::{BinaryOp, UnaryOp};
use vmlab_bytecode::{Tagged, Type};

use crate::code::{Block, BlockId, Condition, Exit, Function, Instr, Op, Operand};

/// The fewest tests that are worth a table.
const MIN_CASES: usize = 4;
/// The most entries that a table may have for each test that it replaces.
const MAX_SPREAD: usize = 4;
/// The most instructions that are copied to save a jump.
const MAX_COPIED: usize = 3;

/// Joins comparisons to their branches.
pub fn fuse_branches(function: &mut Function) {
    for block in &mut function.blocks {
        while absorb_last_instruction(block).is_some() {}
        test_low_bits(block);
    }
}

/// Joins ladders of comparisons into tables.
pub fn fuse_ladders(function: &mut Function) {
    let predecessors = function.predecessor_counts();
    let mut id = 0;
    while id < function.blocks.len() {
        id = fuse_ladder(&mut function.blocks, id, &predecessors) + 1;
    }
}

/// Makes the block's branch test what its last instruction computes for it.
fn absorb_last_instruction(block: &mut Block) -> Option<()> {
    let Exit::Branch {
        condition,
        then,
        otherwise,
    } = &mut block.exit
    else {
        return None;
    };
    let Condition::Nonzero(tested) = *condition else {
        return None;
    };
    let (&Instr { op, offset }, earlier) = block.instrs.split_last()?;
    op.dst().filter(|&dst| tested.consumes(dst))?;
    match op {
        Op::Binary { op, a, b, .. } if op.is_comparison() => {
            *condition = Condition::Compare(op, a, b);
            block.exit_offset = offset;
        }
        Op::Unary {
            op: UnaryOp::Not,
            src,
            ..
        } => {
            *condition = Condition::Nonzero(src);
            std::mem::swap(then, otherwise);
        }
        Op::Unary {
            op: UnaryOp::ToInt,
            src,
            ..
        } if src.ty() == Some(Type::Bool) => *condition = Condition::Nonzero(src),
        // A comparison as 0 or 1, which is how BVM has it.
        Op::Unary {
            op: UnaryOp::ToInt,
            src,
            ..
        } => match earlier.last()?.op {
            Op::Binary { op, dst, .. } if op.is_comparison() && src.consumes(dst) => {
                *condition = Condition::Nonzero(src);
            }
            _ => return None,
        },
        _ => return None,
    }
    block.instrs.pop().map(drop)
}

/// `x % 8 == 0` is `x & 7 == 0`, whatever the sign of `x`. Both trap unless it is an int.
fn test_low_bits(block: &mut Block) {
    use BinaryOp::{And, Eq, Ne, Rem};
    if let Exit::Branch { condition, .. } = block.exit
        && let Some(tested) = match condition {
            Condition::Nonzero(tested) => Some(tested),
            Condition::Compare(Eq | Ne, tested, zero) if zero.int() == Some(0) => Some(tested),
            Condition::Compare(..) => None,
        }
        && let Some(Instr {
            op:
                Op::Binary {
                    op: op @ Rem,
                    dst,
                    b,
                    ..
                },
            ..
        }) = block.instrs.last_mut()
        && let Some(divisor) = b.int().filter(|&it| it > 0 && it.count_ones() == 1)
        && tested.consumes(*dst)
    {
        (*op, *b) = (And, Operand::Const(Tagged::int(divisor - 1)));
    }
}

/// A branch on whether a slot equals an int.
struct Rung {
    value: Operand,
    case: i64,
    if_equal: BlockId,
    otherwise: BlockId,
}

fn rung(block: &Block) -> Option<Rung> {
    let Exit::Branch {
        condition: Condition::Compare(op, value, case),
        then,
        otherwise,
    } = block.exit
    else {
        return None;
    };
    let (if_equal, otherwise) = match op {
        BinaryOp::Eq => (then, otherwise),
        BinaryOp::Ne => (otherwise, then),
        _ => return None,
    };
    let case = case
        .int()
        .filter(|_| matches!(value.ty(), None | Some(Type::Int)))?;
    Some(Rung {
        value,
        case,
        if_equal,
        otherwise,
    })
}

/// Replaces the ladder that starts at `first`, if it is long and dense. Returns a block up to which
/// no other ladder need be looked for, so that a sparse one is climbed only once.
fn fuse_ladder(blocks: &mut [Block], first: BlockId, predecessors: &[u32]) -> BlockId {
    let Some(top) = rung(&blocks[first]) else {
        return first;
    };
    let index = |rung: &Rung| rung.value.slot().map(|slot| slot.index);
    let below = |&(id, ref above): &(BlockId, Rung)| {
        let next = above.otherwise;
        let is_bare = next > id && predecessors[next] == 1 && blocks[next].instrs.is_empty();
        let rung = rung(&blocks[next]).filter(|rung| is_bare && index(rung) == index(above))?;
        Some((next, rung))
    };
    let top = (first, top);
    if below(&top).is_none() {
        return first;
    }
    let ladder: Vec<_> = std::iter::successors(Some(top), below).collect();
    let (last, bottom) = &ladder[ladder.len() - 1];
    let cases = || ladder.iter().map(|(_, rung)| rung.case);
    let low = cases().fold(i64::MAX, i64::min);
    let span = cases().fold(i64::MIN, i64::max).abs_diff(low);
    if ladder.len() < MIN_CASES {
        return first;
    } else if span >= (MAX_SPREAD * ladder.len()) as u64 {
        return *last;
    }

    let mut cases = vec![bottom.otherwise; span as usize + 1];
    // Of two tests for one value, the first wins.
    for (id, rung) in ladder.iter().rev() {
        cases[rung.case.abs_diff(low) as usize] = rung.if_equal;
        if *id != first {
            blocks[*id] = Block::UNREACHABLE;
        }
    }
    let (value, otherwise) = (ladder[0].1.value, bottom.otherwise);
    blocks[first].exit = Exit::Switch {
        value,
        low,
        cases: cases.into(),
        otherwise,
    };
    first
}

/// Replaces each jump to a short block with a copy of that block. An `if` at the end of a loop then
/// goes straight round again, and a loop that tests at the top comes to test at the bottom.
pub fn fuse_jumps(function: &mut Function) {
    let blocks = &mut function.blocks;
    // The next block that has code, which is reached by falling into it.
    let mut following = blocks.len();
    for id in (0..blocks.len()).rev() {
        if let Exit::Jump(target) = blocks[id].exit
            && target != following
            && is_short(&blocks[target])
        {
            let Block {
                instrs,
                exit,
                exit_offset,
            } = blocks[target].clone();
            blocks[id].instrs.extend(instrs);
            (blocks[id].exit, blocks[id].exit_offset) = (exit, exit_offset);
        }
        if !matches!(blocks[id].exit, Exit::Unreachable) {
            following = id;
        }
    }
}

fn is_short(block: &Block) -> bool {
    let is_simple = matches!(
        block.exit,
        Exit::Jump(_) | Exit::Branch { .. } | Exit::Return(_)
    );
    is_simple && block.instrs.len() <= MAX_COPIED
}
