//! A module as statements and expression trees.

use std::ops::Range;

use vmlab_bytecode::vector::VectorInstr;
use vmlab_bytecode::{Instr, Tagged, TrapKind, Type};

/// The position of a statement in [`Trees::statements`].
pub type Index = u32;

/// Operands are evaluated left to right.
pub enum Expr {
    Slot(u32),
    Constant(Tagged),
    Global(u16),
    Apply(Box<Apply>),
}

/// An instruction of the bytecode that takes operands and goes on to the next. One that changes
/// anything gives no value, and is only ever the root of a [`Statement::Effect`].
pub struct Apply {
    pub instr: Instr,
    pub operands: Vec<Expr>,
    /// In a typed module, the types of the last operand but one, and of the last.
    pub types: [Type; 2],
    pub offset: u32,
}

/// In a typed module a condition is never a float, so only its payload need be tested.
pub enum Statement {
    Set(u32, Expr),
    Effect(Expr),
    /// Its operands lie in the slots from `frame` up, and any result goes to the first.
    Service {
        instr: Instr,
        frame: u32,
    },
    /// With the scalar that it takes, or the slot for the one that it gives.
    Vector(Box<VectorInstr>, Option<Expr>, Option<u32>),
    /// The callee's frame starts at `frame`, where its arguments are and its result will be.
    Call {
        function: u16,
        frame: u32,
    },
    CallIndirect {
        table: u16,
        signature: u16,
        index: Expr,
        frame: u32,
    },
    /// The callee takes over the frame, whose first slots hold its arguments.
    TailCall(u16),
    TailCallIndirect {
        table: u16,
        signature: u16,
        index: Expr,
    },
    Jump(Index),
    Branch {
        condition: Expr,
        on_zero: bool,
        target: Index,
    },
    /// The last target is for every int that is not the position of another.
    Switch(Expr, Box<[Index]>),
    Return(Expr),
    /// With the result's type, if the module is typed.
    Halt(Option<(Expr, Type)>),
    Trap(TrapKind),
}

impl Statement {
    /// The statements that this one may jump to, and whether the next can run straight after it.
    pub(super) fn successors(&mut self) -> (&mut [Index], bool) {
        use Statement::*;
        match self {
            Set(..) | Effect(_) | Service { .. } | Vector(..) => (&mut [], true),
            Branch { target, .. } => (std::slice::from_mut(target), true),
            Jump(target) => (std::slice::from_mut(target), false),
            Switch(_, targets) => (targets, false),
            Call { .. } | CallIndirect { .. } | Return(_) => (&mut [], false),
            TailCall(_) | TailCallIndirect { .. } | Halt(_) | Trap(_) => (&mut [], false),
        }
    }
}

/// How a function starts.
#[derive(Clone)]
pub struct Entry {
    pub index: Index,
    /// The slots that a call must first set to 0.
    pub cleared: Range<u32>,
}

#[derive(Default)]
pub struct Trees {
    /// The code of every function, in the order of the bytecode.
    pub statements: Vec<Statement>,
    /// For each statement, the offset of the instruction that it came from.
    pub offsets: Vec<u32>,
    /// For each statement, whether control can arrive other than straight from the one before.
    pub arrivals: Vec<bool>,
    pub entries: Vec<Entry>,
    /// The slots of the largest frame.
    pub max_frame: u32,
}
