//! `+select`: a short `if` on ints computes both its arms, and then chooses one result.
//!
//! That is a little more work, but it leaves no branch to mispredict.

mod reuse;

use vmlab_bytecode::ops::BinaryOp;
use vmlab_bytecode::{Tagged, Type};

use crate::code::{Block, BlockId, Condition, Exit, Function, Instr, Op, Operand, Slot};

/// The most instructions in both arms together.
const MAX_SPECULATED: usize = 3;

/// Returns whether it converted any.
pub fn convert(function: &mut Function) -> bool {
    let predecessors = function.predecessor_counts();
    let first_spare = function.slots;
    for id in 0..function.blocks.len() {
        reuse::reuse_compared(&mut function.blocks, id, &predecessors);
        if let Some(choice) = Choice::at(&function.blocks, id, &predecessors) {
            choice.replace(&mut function.blocks, id, first_spare);
            function.slots = first_spare + MAX_SPECULATED as u32;
        }
    }
    function.slots > first_spare
}

/// A branch whose arms assign one slot and meet again.
struct Choice {
    test: (BinaryOp, Operand, Operand),
    dst: Slot,
    /// The arm for a condition that holds, and the other. One may be missing.
    arms: [Option<BlockId>; 2],
    join: BlockId,
}

impl Choice {
    fn at(blocks: &[Block], id: BlockId, predecessors: &[u32]) -> Option<Choice> {
        let Exit::Branch {
            condition,
            then,
            otherwise,
        } = blocks[id].exit
        else {
            return None;
        };
        let (op, a, b) = match condition {
            Condition::Compare(op, a, b) => (op, a, b),
            Condition::Nonzero(a) => (BinaryOp::Ne, a, Operand::Const(Tagged::ZERO)),
        };
        if [a.ty(), b.ty()] != [Some(Type::Int); 2] {
            return None;
        }
        let arm = |arm: BlockId| match blocks[arm].exit {
            Exit::Jump(next) if predecessors[arm] == 1 => Some((assigned(&blocks[arm])?, next)),
            _ => None,
        };
        let (dst, arms, join) = match (arm(then), arm(otherwise)) {
            (Some(one), Some(other)) if one == other => {
                (one.0, [Some(then), Some(otherwise)], one.1)
            }
            (Some((dst, next)), _) if next == otherwise => (dst, [Some(then), None], next),
            (_, Some((dst, next))) if next == then => (dst, [None, Some(otherwise)], next),
            _ => return None,
        };
        let work: usize = arms
            .iter()
            .flatten()
            .map(|&arm| blocks[arm].instrs.len())
            .sum();
        (work <= MAX_SPECULATED).then_some(Choice {
            test: (op, a, b),
            dst,
            arms,
            join,
        })
    }

    fn replace(self, blocks: &mut [Block], id: BlockId, mut spare: u32) {
        let [then, otherwise] = self.arms.map(|arm| match arm {
            Some(arm) => {
                let arm = std::mem::replace(&mut blocks[arm], Block::UNREACHABLE);
                speculate(arm.instrs, &mut blocks[id].instrs, &mut spare)
            }
            None => self.dst,
        });
        let (block, dst, (op, a, b)) = (&mut blocks[id], self.dst, self.test);
        let op = Op::Select {
            op,
            dst,
            a,
            b,
            then,
            otherwise,
        };
        block.instrs.push(Instr {
            op,
            offset: block.exit_offset,
        });
        block.exit = Exit::Jump(self.join);
    }
}

/// The int that an arm assigns, if it does nothing else, and is cheap and safe to run regardless.
fn assigned(arm: &Block) -> Option<Slot> {
    let instrs = Some(&arm.instrs).filter(|instrs| instrs.len() <= MAX_SPECULATED)?;
    let is_cheap = |Instr { op, .. }: &Instr| match *op {
        // What can trap divides, which is slow.
        Op::Binary { op, b, .. } if !op.opcode().effects().traps.is_empty() => {
            b.int().is_some_and(|divisor| divisor.count_ones() == 1)
        }
        _ => op.dst().is_some_and(|dst| dst.ty == Some(Type::Int)),
    };
    let is_fit = instrs
        .iter()
        .all(|instr| instr.op.is_pure() && is_cheap(instr));
    // If nothing reads the result, its slot may hold no int for the other way to choose.
    let dst = (instrs.last()?.op.dst()).filter(|dst| dst.ty == Some(Type::Int) && !dst.is_last)?;
    (is_fit && is_chain(instrs)).then_some(dst)
}

/// Whether each instruction is the last to read the result of the one before.
fn is_chain(instrs: &[Instr]) -> bool {
    let feeds_next = |pair: &[Instr]| {
        let (written, mut next, mut is_consumed) = (pair[0].op.dst(), pair[1].op, false);
        next.visit_reads(|&mut slot| {
            is_consumed |= written.is_some_and(|it| Operand::Slot(slot).consumes(it));
        });
        is_consumed
    };
    instrs.windows(2).all(feeds_next)
}

/// Appends an arm to `code`, writing to spare slots only, and returns the slot of its result.
fn speculate(arm: Vec<Instr>, code: &mut Vec<Instr>, spare: &mut u32) -> Slot {
    if let [
        Instr {
            op: Op::Move {
                src: Operand::Slot(src),
                ..
            },
            ..
        },
    ] = arm[..]
        && src.ty.is_some()
    {
        return Slot {
            is_last: false,
            ..src
        };
    }
    let mut previous: Option<(u32, Slot)> = None;
    for mut instr in arm {
        instr.op.visit_reads(|slot| match previous {
            Some((old, new)) if old == slot.index => slot.index = new.index,
            // The other arm may read it too.
            _ => slot.is_last = false,
        });
        let dst = instr.op.dst_mut().expect("a pure instruction has a result");
        previous = Some((std::mem::replace(&mut dst.index, *spare), *dst));
        *spare += 1;
        code.push(instr);
    }
    let (_, result) = previous.expect("an arm is not empty");
    Slot {
        is_last: true,
        ..result
    }
}
