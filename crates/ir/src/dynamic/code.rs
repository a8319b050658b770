//! The instructions and blocks of a dynamic function's register code.

use vmlab_bytecode::{Comparison, Dynamic, DynamicBinary, DynamicUnary, Tagged};

use crate::BlockId;

/// A position in the frame, whose first slots are the parameters.
pub type Slot = u16;

/// Where a value comes from. Any operand may be of any kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A slot.
    Slot(Slot),
    /// Nil, a bool or a number.
    Const(Tagged),
    /// One of the module's strings.
    String(u32),
}

/// One function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// The blocks, in the order of the source. Each can be reached. The first is the entry, and
    /// others may lead back to it.
    pub blocks: Vec<Block>,
    /// How many slots the frame has, not counting open results after the first.
    pub slots: u32,
}

/// Instructions that run in order, and where control goes after them.
///
/// Between blocks every value is at home, so nothing is [vacant](Instr::vacant) at an exit but a
/// return, after which the frame is gone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block {
    /// How many slots hold values at its start.
    pub height: Slot,
    /// The instructions.
    pub instrs: Vec<Instr>,
    /// What ends the block.
    pub exit: Exit,
    /// The offset of the bytecode that the exit came from.
    pub exit_offset: u32,
    /// The home of the exit's first operand.
    pub exit_home: Slot,
    /// The slot after the home of the exit's last operand.
    pub exit_top: Slot,
}

/// An operation, and the state of the stack machine there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instr {
    /// What it does.
    pub op: Op,
    /// The offset of the bytecode that it came from.
    pub offset: u32,
    /// The home of its first operand, and of its result.
    pub home: Slot,
    /// The slot after the home of its last operand, where open results count as one.
    pub top: Slot,
    /// Bit `i` is set if slot `home - 1 - i` was never written, so that the collector must skip it.
    /// The value that belongs there is a constant, or is in a lower slot too.
    pub vacant: u32,
}

/// An operation. It reads all its operands before it writes `dst`, which may be one of them.
///
/// Each does what the row of the same name does. A `key` that is a number indexes the module's
/// strings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the rows of the table explain them")]
pub enum Op {
    /// A copy. Its `home`, `top` and `vacant` mean nothing. One may lie between an instruction that
    /// gives open results and the one that takes them, and then writes below them.
    Move {
        dst: Slot,
        src: Operand,
    },
    Unary {
        op: DynamicUnary,
        dst: Slot,
        a: Operand,
    },
    Binary {
        op: DynamicBinary,
        dst: Slot,
        a: Operand,
        b: Operand,
    },
    Compare {
        op: Comparison,
        dst: Slot,
        a: Operand,
        b: Operand,
    },
    LoadUpvalue {
        dst: Slot,
        index: u16,
    },
    StoreUpvalue {
        index: u16,
        src: Operand,
    },
    Capture {
        dst: Slot,
        index: u16,
    },
    SetBox {
        src: Operand,
        boxed: Operand,
    },
    NewTable {
        dst: Slot,
        sizes: u32,
    },
    GetField {
        dst: Slot,
        table: Operand,
        key: u32,
    },
    SetField {
        table: Operand,
        key: u32,
        src: Operand,
    },
    /// Writes the method to `home`, and the object to `home + 1`.
    Method {
        object: Operand,
        key: u32,
    },
    SetIndex {
        table: Operand,
        key: Operand,
        src: Operand,
    },
    /// A row whose operands are at home: a call, `spread`, `varargs`, `concat`, `closure`,
    /// `append_open` or one that closes. `dst` is `home`, but may differ for `concat` and `closure`.
    AtHome {
        instr: Dynamic,
        dst: Slot,
    },
}

/// How a block ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Exit {
    /// Goes to a block.
    Jump(BlockId),
    /// Goes to `otherwise` if the value is nil or false, and else to `then`. It is always a slot.
    Test {
        value: Operand,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Goes to `then` if the comparison holds. Only [`Pass::Branches`](crate::Pass::Branches) makes it.
    Compare {
        op: Comparison,
        a: Operand,
        b: Operand,
        then: BlockId,
        otherwise: BlockId,
    },
    /// `for_prepare`, `for_loop` or `iterate`, with its operands at home. It goes to `then` where
    /// the row jumps.
    Loop {
        instr: Dynamic,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Returns no result, or one.
    Return { value: Option<Operand> },
    /// `return_open`, or `return_values` of two or more, with the results at home.
    ReturnAtHome { instr: Dynamic },
}

impl Op {
    /// The row that it stands for, unless it is a move.
    pub fn row(self) -> Option<Dynamic> {
        Some(match self {
            Op::Move { .. } => return None,
            Op::Unary { op, .. } => Dynamic::Unary(op),
            Op::Binary { op, .. } => Dynamic::Binary(op),
            Op::Compare { op, .. } => Dynamic::Compare(op),
            Op::LoadUpvalue { index, .. } => Dynamic::LoadUpvalue(index),
            Op::StoreUpvalue { index, .. } => Dynamic::StoreUpvalue(index),
            Op::Capture { index, .. } => Dynamic::Capture(index),
            Op::SetBox { .. } => Dynamic::SetBox,
            Op::NewTable { sizes, .. } => Dynamic::NewTable(sizes),
            Op::GetField { key, .. } => Dynamic::GetField(key),
            Op::SetField { key, .. } => Dynamic::SetField(key),
            Op::Method { key, .. } => Dynamic::Method(key),
            Op::SetIndex { .. } => Dynamic::SetIndex,
            Op::AtHome { instr, .. } => instr,
        })
    }

    /// The operands that it names, in the order of their homes.
    pub fn operands(self) -> impl Iterator<Item = Operand> {
        let operands = match self {
            Op::Move { src: a, .. }
            | Op::Unary { a, .. }
            | Op::StoreUpvalue { src: a, .. }
            | Op::GetField { table: a, .. }
            | Op::Method { object: a, .. } => [Some(a), None, None],
            Op::Binary { a, b, .. }
            | Op::Compare { a, b, .. }
            | Op::SetBox { src: a, boxed: b }
            | Op::SetField {
                table: a, src: b, ..
            } => [Some(a), Some(b), None],
            Op::SetIndex { table, key, src } => [Some(table), Some(key), Some(src)],
            Op::LoadUpvalue { .. }
            | Op::Capture { .. }
            | Op::NewTable { .. }
            | Op::AtHome { .. } => [None; 3],
        };
        operands.into_iter().flatten()
    }

    /// Where its result goes, if it has just one and that need not be at home.
    pub fn dst(mut self) -> Option<Slot> {
        self.dst_mut().copied()
    }

    pub(super) fn dst_mut(&mut self) -> Option<&mut Slot> {
        match self {
            Op::Move { dst, .. }
            | Op::Unary { dst, .. }
            | Op::Binary { dst, .. }
            | Op::Compare { dst, .. }
            | Op::LoadUpvalue { dst, .. }
            | Op::Capture { dst, .. }
            | Op::NewTable { dst, .. }
            | Op::GetField { dst, .. }
            | Op::AtHome {
                instr: Dynamic::Concat(_) | Dynamic::Closure(_),
                dst,
            } => Some(dst),
            _ => None,
        }
    }
}

impl Exit {
    /// The blocks that control may go to, `then` first.
    pub fn successors(mut self) -> impl Iterator<Item = BlockId> {
        let successors = self.successors_mut().map(|next| next.copied());
        successors.into_iter().flatten()
    }

    pub(super) fn successors_mut(&mut self) -> [Option<&mut BlockId>; 2] {
        match self {
            Exit::Jump(next) => [Some(next), None],
            Exit::Test {
                then, otherwise, ..
            }
            | Exit::Compare {
                then, otherwise, ..
            }
            | Exit::Loop {
                then, otherwise, ..
            } => [Some(then), Some(otherwise)],
            Exit::Return { .. } | Exit::ReturnAtHome { .. } => [None, None],
        }
    }
}
