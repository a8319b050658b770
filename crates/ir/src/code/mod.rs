//! Register code: three-address instructions over the slots of a frame, in basic blocks.

mod exit;
mod op;
mod operand;
mod tail_call;

use vmlab_bytecode::vector::Register;
use vmlab_bytecode::{Type, VerifiedModule};

pub use self::exit::{BlockId, Condition, Exit};
pub use self::op::Op;
pub use self::operand::{Operand, Slot};
pub use self::tail_call::{TailCall, Target};

/// A module as register code. [`translate`](crate::translate) makes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Code {
    /// The module that its offsets, globals and arrays belong to, and so the one to make a store of.
    /// It is the translated one [with fixed depths](VerifiedModule::with_fixed_depths).
    pub module: VerifiedModule,
    /// The functions, numbered as in the module, with the top-level code first.
    pub functions: Vec<Function>,
}

/// One function. Its frame is its locals, parameters first, and then its temporaries.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// Each parameter's type. Where one is known, callers pass no tag.
    pub params: Vec<Option<Type>>,
    /// The type of the result, if that is known and no caller wants its tag.
    pub result: Option<Type>,
    /// Whether it has the types that its module declares. Then no slot has a tag, and every call
    /// and [`Op::Service`] passes bare payloads of the right types.
    pub is_typed: bool,
    /// How many slots are locals.
    pub locals: u32,
    /// How many slots the frame has.
    pub slots: u32,
    /// The registers that [`Op::Vector`] names, in order. Nothing else names their slots.
    pub vectors: Vec<Register>,
    /// The blocks. The first is the entry, and no other leads back to it.
    pub blocks: Vec<Block>,
}

/// Instructions that run in order, and where control goes after them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block {
    /// The instructions.
    pub instrs: Vec<Instr>,
    /// What ends the block.
    pub exit: Exit,
    /// The offset of the bytecode that the exit came from.
    pub exit_offset: u32,
}

/// An operation and its origin.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Instr {
    /// What it does.
    pub op: Op,
    /// The offset of the bytecode that it came from, which is the place of any trap.
    pub offset: u32,
}

impl Instr {
    /// An operation whose traps are put down to the bytecode at `offset`.
    pub fn new(op: Op, offset: u32) -> Self {
        Instr { op, offset }
    }
}

impl Block {
    pub(crate) const UNREACHABLE: Block = Block {
        instrs: Vec::new(),
        exit: Exit::Unreachable,
        exit_offset: 0,
    };

    /// Visits each mention of a slot: the reads and then the result of each instruction in turn.
    #[inline]
    pub(crate) fn visit_slots(&mut self, mut visit: impl FnMut(&mut Slot)) {
        for Instr { op, .. } in &mut self.instrs {
            op.visit_reads(&mut visit);
            op.dst_mut().map(&mut visit);
        }
        self.exit.visit_reads(visit);
    }
}

impl Function {
    /// For each block, how many edges lead to it.
    pub(crate) fn predecessor_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.blocks.len()];
        for block in &self.blocks {
            block.exit.visit_successors(|next| counts[next] += 1);
        }
        counts
    }
}
