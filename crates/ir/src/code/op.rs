//! The instructions within a block.

use std::ops::Range;

use vmlab_bytecode::effects::{Effects, States};
use vmlab_bytecode::ops::{BinaryOp, LoadOp, StoreOp, UnaryOp};
use vmlab_bytecode::vector::VectorInstr;
use vmlab_bytecode::{self as bytecode, Opcode, Tagged};

use super::operand::{Operand, Slot};

/// What an instruction does. It reads all its operands before it writes.
///
/// A `Unary` or a `Binary` never has constants alone for operands, and a constant index is an int within
/// its array. Nothing else is promised: operands of known types may still be the wrong ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Op {
    /// `dst = src`
    Move { dst: Slot, src: Operand },
    /// `dst = op src`
    Unary {
        op: UnaryOp,
        dst: Slot,
        src: Operand,
    },
    /// `dst = a op b`
    Binary {
        op: BinaryOp,
        dst: Slot,
        a: Operand,
        b: Operand,
    },
    /// `dst = global`
    LoadGlobal { dst: Slot, global: u16 },
    /// `global = src`
    StoreGlobal { global: u16, src: Operand },
    /// `dst = array[index]`
    LoadItem {
        dst: Slot,
        array: u16,
        index: Operand,
    },
    /// `array[index] = src`
    StoreItem {
        array: u16,
        index: Operand,
        src: Operand,
    },
    /// `dst = function(..)`. The callee's frame starts at the slot `frame`, where its `args`
    /// arguments lie.
    Call {
        dst: Slot,
        function: u16,
        frame: u32,
        args: u16,
    },
    /// Writes `src` to the output.
    Print { src: Operand },
    /// Sets `count` slots from `first` to the int 0, with its tag.
    Clear { first: u32, count: u32 },
    /// `dst = if a op b { then } else { otherwise }`. It compares ints and chooses between values
    /// that have a known type. Only [`Pass::Select`](crate::Pass::Select) makes it.
    Select {
        op: BinaryOp,
        dst: Slot,
        a: Operand,
        b: Operand,
        then: Slot,
        otherwise: Slot,
    },

    /// `dst = if condition { then } else { otherwise }`, which is the bytecode's `select`.
    Choose {
        dst: Slot,
        condition: Operand,
        then: Operand,
        otherwise: Operand,
    },
    /// `dst = memory[base + offset]`
    Load {
        op: LoadOp,
        dst: Slot,
        base: Operand,
        offset: u32,
    },
    /// `memory[base + offset] = src`
    Store {
        op: StoreOp,
        base: Operand,
        offset: u32,
        src: Operand,
    },
    /// A [`Call`](Op::Call) of the function at `index` in a table. Unless the function that holds
    /// this [is typed](super::Function::is_typed), the arguments and the result have tags.
    CallIndirect {
        dst: Slot,
        table: u16,
        signature: u16,
        index: Operand,
        frame: u32,
        args: u16,
    },
    /// An instruction that the runtime carries out, such as `call_host` or `memory_copy`. Its
    /// `args` operands lie from the slot `frame` up, and have tags as for `CallIndirect`.
    Service {
        instr: bytecode::Instr,
        dst: Option<Slot>,
        frame: u32,
        args: u16,
    },
    /// An instruction on the function's [vectors](super::Function::vectors), with the scalar that it
    /// takes or the slot for the one that it gives.
    Vector {
        instr: VectorInstr,
        scalar: Option<Operand>,
        dst: Option<Slot>,
    },
}

impl Op {
    /// The slot that receives the result.
    #[inline]
    pub fn dst(mut self) -> Option<Slot> {
        self.dst_mut().copied()
    }

    /// The same, to change.
    #[inline]
    pub fn dst_mut(&mut self) -> Option<&mut Slot> {
        use Op::*;
        match self {
            Move { dst, .. }
            | Unary { dst, .. }
            | Binary { dst, .. }
            | LoadGlobal { dst, .. }
            | LoadItem { dst, .. }
            | Call { dst, .. }
            | Select { dst, .. }
            | Choose { dst, .. }
            | Load { dst, .. }
            | CallIndirect { dst, .. } => Some(dst),
            Service { dst, .. } | Vector { dst, .. } => dst.as_mut(),
            StoreGlobal { .. } | StoreItem { .. } | Store { .. } | Print { .. } => None,
            Clear { .. } => None,
        }
    }

    /// Visits the slots that it names as operands. Its [`arguments`](Self::arguments) are apart.
    #[inline]
    pub fn visit_reads(&mut self, mut visit: impl FnMut(&mut Slot)) {
        use Op::*;
        let (first, second) = match self {
            Move { src, .. } | Unary { src, .. } | StoreGlobal { src, .. } => (src, None),
            Print { src } | Load { base: src, .. } => (src, None),
            LoadItem { index, .. } | CallIndirect { index, .. } => (index, None),
            Binary { a, b, .. } => (a, Some(b)),
            StoreItem { index, src, .. } => (index, Some(src)),
            Store { base, src, .. } => (base, Some(src)),
            Select {
                a,
                b,
                then,
                otherwise,
                ..
            } => {
                visit(then);
                visit(otherwise);
                (a, Some(b))
            }
            Choose {
                condition,
                then,
                otherwise,
                ..
            } => {
                condition.slot_mut().map(&mut visit);
                (then, Some(otherwise))
            }
            Vector {
                scalar: Some(src), ..
            } => (src, None),
            LoadGlobal { .. } | Call { .. } | Service { .. } => return,
            Clear { .. } | Vector { scalar: None, .. } => return,
        };
        first.slot_mut().map(&mut visit);
        second.and_then(Operand::slot_mut).map(&mut visit);
    }

    /// For a call or a service, the slots of its arguments. It may overwrite any slot from the
    /// first of them up.
    #[inline]
    pub(crate) fn frame(&self) -> Option<Range<u32>> {
        use Op::*;
        match *self {
            Call { frame, args, .. }
            | CallIndirect { frame, args, .. }
            | Service { frame, args, .. } => Some(frame..frame + u32::from(args)),
            Move { .. } | Unary { .. } | Binary { .. } | Select { .. } | Choose { .. } => None,
            LoadGlobal { .. } | LoadItem { .. } | Load { .. } | Print { .. } => None,
            StoreGlobal { .. } | StoreItem { .. } | Store { .. } => None,
            Clear { .. } | Vector { .. } => None,
        }
    }

    /// The slots that a call or a service reads.
    #[inline]
    pub fn arguments(&self) -> Range<u32> {
        self.frame().unwrap_or(0..0)
    }

    /// Visits the first slot of the vector that it writes, and then of each that it reads, with
    /// whether that is a read.
    #[inline]
    pub fn visit_vectors(&self, mut visit: impl FnMut(u32, bool)) {
        if let Op::Vector { instr, .. } = self {
            instr
                .writes()
                .into_iter()
                .for_each(|it| visit(it.0.into(), false));
            instr.reads().for_each(|it| visit(it.0.into(), true));
        }
    }

    /// Its row in the table of instructions, unless it only keeps house for the frame.
    #[inline]
    pub(crate) fn effects(&self) -> Option<Effects> {
        use Op::*;
        let opcode = match *self {
            Move { .. } => Opcode::Dup,
            Unary { op, .. } => op.opcode(),
            Binary { op, .. } => op.opcode(),
            Select { .. } | Choose { .. } => Opcode::Select,
            LoadGlobal { .. } => Opcode::LoadGlobal,
            StoreGlobal { .. } => Opcode::StoreGlobal,
            LoadItem { .. } => Opcode::LoadItem,
            StoreItem { .. } => Opcode::StoreItem,
            Load { op, .. } => op.opcode(),
            Store { op, .. } => op.opcode(),
            Call { .. } => Opcode::Call,
            CallIndirect { .. } => Opcode::CallIndirect,
            Service { instr, .. } => instr.opcode(),
            Print { .. } => Opcode::Print,
            Vector { .. } => Opcode::Vector,
            Clear { .. } => return None,
        };
        Some(opcode.effects())
    }

    /// Whether it changes nothing but its `dst`, and that only from its operands and from what it
    /// reads. It may still trap.
    #[inline]
    pub(crate) fn only_computes(&self) -> bool {
        self.frame().is_none() && self.effects().is_some_and(|it| it.writes == States::NONE)
    }

    /// Whether it only computes, and is proven not to trap.
    pub(crate) fn is_pure(&self) -> bool {
        let constant = |operand| match operand {
            Operand::Const(value) => Some::<Tagged>(value),
            Operand::Slot(_) => None,
        };
        let may_trap = if let Op::Unary { op, src, .. } = *self {
            src.ty().is_none_or(|ty| op.may_trap(ty))
        } else if let Op::Binary { op, a, b, .. } = *self {
            (a.ty().zip(b.ty())).is_none_or(|(left, right)| op.may_trap(left, right, constant(b)))
        } else {
            self.effects().is_none_or(|it| !it.traps.is_empty())
        };
        self.only_computes() && !may_trap
    }
}
