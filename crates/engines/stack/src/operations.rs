//! The ops that no engine lists, because they derive from the table of instructions.
//!
//! An engine compiles `Machine::operate` once for each, with the op as a constant. That leaves
//! one arm, with the operation's own function inlined.
//!
//! # Safety
//!
//! As for the machine's other instructions.

#![allow(unsafe_code)]
#![allow(unsafe_op_in_unsafe_fn, reason = "the condition is stated once, above")]

use std::slice;

use vmlab_bytecode::ops::{BinaryOp, LoadOp, OpResult, StoreOp, UnaryOp};
use vmlab_bytecode::{Action, Instr, Opcode, Tagged, TrapKind, Type};
use vmlab_runtime::raw::Cursor;

use crate::code::Reader;
use crate::context::{Context, Done, Vector};
use crate::machine::Machine;
use crate::mode::Static;
use crate::op::{self, Op, Types};

#[derive(Clone, Copy)]
pub enum Operation {
    Unary(fn(Tagged) -> OpResult, Type),
    Binary(fn(Tagged, Tagged) -> OpResult, Types),
    Load(LoadOp),
    Store(StoreOp),
    Vector,
    /// With the bytes of its operand.
    Service(Opcode, u8),

    // Code without tags has these for a top operand that is not an int.
    JumpOnFloat {
        if_zero: bool,
    },
    SelectOnFloat,
    Print(Type),
    Halt(Type),
}

const OPERATIONS: &[Operation; 256] = &{
    let mut all = [Operation::SelectOnFloat; 256];
    let mut op = 0;
    while op < all.len() {
        all[op] = Operation::derive(op as Op);
        op += 1;
    }
    all
};

const TAKES_ONLY_INTS: &[bool; 256] = &{
    let mut all = [false; 256];
    let mut rest = BinaryOp::ALL;
    while let [op, later @ ..] = rest {
        all[op.opcode() as usize] =
            matches!(op.cases(), [case] if matches!(case.takes, Some(Type::Int)));
        rest = later;
    }
    all
};

impl Operation {
    #[inline(always)]
    pub fn of(op: Op) -> Operation {
        OPERATIONS[usize::from(op)]
    }

    /// The answer for an op that engines list is never used.
    const fn derive(op: Op) -> Operation {
        let (opcode, types @ [_, top]) = op::meaning(op);
        if let Some(op) = UnaryOp::of(opcode) {
            Operation::Unary(op.function(), top)
        } else if let Some(op) = BinaryOp::of(opcode) {
            Operation::Binary(op.function(), types)
        } else if let Some(op) = LoadOp::of(opcode) {
            Operation::Load(op)
        } else if let Some(op) = StoreOp::of(opcode) {
            Operation::Store(op)
        } else if matches!(opcode, Opcode::Vector) {
            Operation::Vector
        } else if !op::is_variant(op) {
            Operation::Service(opcode, opcode.size() as u8 - 1)
        } else {
            match opcode {
                Opcode::JumpIfZero => Operation::JumpOnFloat { if_zero: true },
                Opcode::JumpIfNonzero => Operation::JumpOnFloat { if_zero: false },
                Opcode::Select => Operation::SelectOnFloat,
                Opcode::Print => Operation::Print(top),
                Opcode::Halt => Operation::Halt(top),
                _ => panic!("an op for other types than int has no operation"),
            }
        }
    }
}

impl<M: Static> Machine<M> {
    #[cfg_attr(optimised, inline(always))]
    pub unsafe fn operate(&mut self, op: Op, code: &mut impl Reader) -> Done {
        match Operation::of(op) {
            Operation::Unary(function, ty) => self.unary(function, ty),
            Operation::Binary(function, types) => {
                if !M::TYPED && TAKES_ONLY_INTS[usize::from(op)] {
                    self.expect_ints()?;
                }
                self.binary(function, types)
            }
            Operation::Load(op) => self.load(op, code.u32()),
            Operation::Store(op) => self.store(op, code.u32()),
            Operation::Vector if M::TYPED => self.vector(code.u32()),
            Operation::Vector => vmlab_runtime::raw::ruled_out_by_the_verifier(),
            Operation::Service(opcode, operand_bytes) => {
                let operand = match operand_bytes {
                    0 => 0,
                    2 => code.u16().into(),
                    _ => code.u32(),
                };
                // Handing over the machine itself would keep it in memory, and cost the tail call.
                self.park();
                Self::serve(self.context.pointer(), opcode, operand)?;
                *self = Self::unpark(self.context);
                Ok(())
            }
            Operation::JumpOnFloat { if_zero } => {
                code.jump_if(self.pop_is_zero(Type::Float)? == if_zero)
            }
            Operation::SelectOnFloat => self.select(Type::Float),
            Operation::Print(ty) => self.print(ty),
            Operation::Halt(ty) => self.halt(ty),
        }
    }

    /// All vector instructions share an op, and so take a second dispatch.
    #[inline(always)]
    unsafe fn vector(&mut self, index: u32) -> Done {
        /// Out of line, so that no handler calls through a pointer but to dispatch.
        #[inline(never)]
        unsafe fn run(context: *const Context, index: u32, fp: *const u8, top: u64) -> Option<u64> {
            let context = &*context;
            let Vector { run, instr, .. } = context.vectors.forward(index as usize).get();
            let memory = slice::from_raw_parts_mut(context.memory, context.memory_len as usize);
            run(instr, Cursor::unbounded(fp), top, memory)
        }
        let result = run(
            self.context.pointer(),
            index,
            self.fp.pointer(),
            self.peek().bits(),
        );
        let result = result.ok_or(TrapKind::MemoryOutOfBounds)?;
        match self.context().vectors.forward(index as usize).get().growth {
            0 => Ok(()),
            1 => self.push(|_| Tagged::new(Type::Int, result)),
            _ => self.pop(),
        }
    }

    /// Has the runtime carry out an instruction on the parked machine.
    #[inline(never)]
    unsafe fn serve(context: *const Context, opcode: Opcode, operand: u32) -> Done {
        let mut machine = Self::unpark(Cursor::new(context, 1));
        let (store, host) = (&mut *(*context).store, &mut **(*context).host);
        let instr = Instr::new(opcode, operand.into());
        let Some(Action::Service(service)) = instr.map(Instr::action) else {
            unreachable!("engines list {opcode:?} themselves");
        };
        let (pops, pushes) = store.module().stack_effect(service.instr());
        let pops = pops as usize;
        if M::CACHED {
            M::write(machine.sp, machine.top);
        }
        let first = machine.below(pops).forward(M::SLOT);
        let result = if M::TYPED {
            let payload = |index| M::read(first.forward(index * M::SLOT)).bits();
            let bits = store.serve_typed(service, payload, host)?;
            (pushes > 0).then_some(Tagged::new(Type::Int, bits))
        } else {
            let operands = slice::from_raw_parts(first.cast().pointer(), pops);
            store.serve(service, operands, host)?
        };
        machine.context().memory_len = store.memory().len() as u64;
        machine.shrink(pops);
        if let Some(result) = result {
            machine.push(|_| result)?;
        }
        machine.park();
        Ok(())
    }
}
