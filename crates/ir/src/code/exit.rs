//! How a block ends.

use vmlab_bytecode::TrapKind;
use vmlab_bytecode::ops::BinaryOp;

use super::operand::{Operand, Slot};
use super::tail_call::TailCall;

/// A position in [`Function::blocks`](super::Function::blocks).
pub type BlockId = usize;

/// What a branch decides on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Whether the operand is other than a zero value.
    Nonzero(Operand),
    /// A comparison, which may trap. Only [`Pass::Branches`](crate::Pass::Branches) makes it.
    Compare(BinaryOp, Operand, Operand),
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Exit {
    /// Goes to a block.
    Jump(BlockId),
    /// Goes to `then` if the condition holds, and to `otherwise` if not.
    Branch {
        condition: Condition,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Goes to `cases[value - low]` if `value` is an int for which there is one, and to
    /// `otherwise` if not. It comes from `jump_table`, or from [`Pass::Tables`](crate::Pass::Tables).
    Switch {
        value: Operand,
        low: i64,
        cases: Box<[BlockId]>,
        otherwise: BlockId,
    },
    /// Gives a value to the caller. Top-level code has [`Halt`](Exit::Halt) instead.
    Return(Operand),
    /// Has another function take over the frame, and return to the caller.
    TailCall(Box<TailCall>),
    /// Ends the run, with this result.
    Halt(Option<Operand>),
    /// Ends an empty block that nothing leads to.
    Unreachable,
    /// Ends the run with a trap.
    Trap(TrapKind),
}

impl Exit {
    /// Visits each block that control may go to, once for each time that it is named.
    #[inline]
    pub fn visit_successors(&self, mut visit: impl FnMut(BlockId)) {
        match self {
            Exit::Jump(next) => visit(*next),
            Exit::Branch {
                then, otherwise, ..
            } => [*then, *otherwise].into_iter().for_each(visit),
            Exit::Switch {
                cases, otherwise, ..
            } => {
                cases.iter().chain([otherwise]).copied().for_each(visit);
            }
            Exit::Return(_)
            | Exit::TailCall(_)
            | Exit::Halt(_)
            | Exit::Unreachable
            | Exit::Trap(_) => {}
        }
    }

    /// Visits the slots that it reads.
    #[inline]
    pub fn visit_reads(&mut self, visit: impl FnMut(&mut Slot)) {
        let (first, second) = match self {
            Exit::TailCall(call) => return call.visit_reads(visit),
            Exit::Branch {
                condition: Condition::Compare(_, a, b),
                ..
            } => (Some(a), Some(b)),
            Exit::Branch {
                condition: Condition::Nonzero(value),
                ..
            }
            | Exit::Switch { value, .. }
            | Exit::Return(value)
            | Exit::Halt(Some(value)) => (Some(value), None),
            Exit::Jump(_) | Exit::Halt(None) | Exit::Unreachable | Exit::Trap(_) => (None, None),
        };
        (first
            .into_iter()
            .chain(second)
            .filter_map(Operand::slot_mut))
        .for_each(visit);
    }
}
