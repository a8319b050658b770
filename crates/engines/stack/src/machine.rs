//! The stack machine: what each instruction does to the stack, apart from any dispatch.
//!
//! One stack holds every call. A callee's parameters are the operands that its caller pushed, so a
//! call copies nothing:
//!
//! ```text
//! ... caller's operands | parameters, other locals | operands ... |
//!                       ^ fp                                      ^ sp
//! ```
//!
//! # Safety
//!
//! The methods of [`Machine`] share one condition. Each must be called for the next instruction of
//! a verified module, with that instruction's operand, in the mode of its module, on a machine
//! that `program.rs` set up for that module. Each index is then one that the verifier checked, and
//! each slot is within the stack: every depth is fixed, and a call checks that its frame fits.

#![allow(unsafe_code)]
#![allow(unsafe_op_in_unsafe_fn, reason = "the condition is stated once, above")]

use std::slice;

use vmlab_bytecode::ops::{self, LoadOp, OpResult, StoreOp};
use vmlab_bytecode::{Tagged, TrapKind, Type};
use vmlab_runtime::raw::{Cursor, keep_branch};
use vmlab_runtime::{Items, print};

use crate::code::Reader;
use crate::context::{Context, Done, Position, Registers, Slot, Stop};
use crate::mode::{Mode, Static};
use crate::op::Types;

/// The state that engines keep in registers.
pub struct Machine<M: Mode> {
    pub sp: Slot,
    pub fp: Slot,
    pub top: M::Value,
    pub context: Cursor<M::Context>,
}

/// Keeps the arms of a match loop from sharing an ending, at the cost of a jump to it.
#[inline(always)]
pub fn own_ending() -> Done {
    keep_branch();
    Ok(())
}

/// Slots and registers.
impl<M: Mode> Machine<M> {
    #[inline(always)]
    pub fn new(sp: Slot, fp: Slot, top: M::Value, context: Cursor<M::Context>) -> Self {
        let top = Self::held(top);
        Machine {
            sp,
            fp,
            top,
            context,
        }
    }

    /// A value with no more to it than the mode keeps in registers.
    #[inline(always)]
    fn held(value: M::Value) -> M::Value {
        let (bits, tag) = M::split(value);
        // SAFETY: they are the parts of a value.
        unsafe { M::join(bits, tag) }
    }

    /// Takes the registers from the context.
    #[inline(always)]
    pub unsafe fn unpark(context: Cursor<M::Context>) -> Self {
        let Registers { sp, fp, top, .. } = *M::registers(context.get_mut());
        Self::new(sp, fp, top, context)
    }

    /// Leaves the registers in the context.
    #[inline(always)]
    pub unsafe fn park(&self) {
        let parked = self.parked();
        (parked.sp, parked.fp) = (self.sp, self.fp);
        if M::CACHED {
            parked.top = self.top;
        }
    }

    #[inline(always)]
    pub unsafe fn context<'c>(&self) -> &'c mut M::Context {
        self.context.get_mut()
    }

    #[inline(always)]
    pub unsafe fn parked<'c>(&self) -> &'c mut Registers<M::Value> {
        M::registers(self.context())
    }

    /// Records how dispatch ended.
    #[inline(always)]
    pub unsafe fn stop(&self, stop: Stop, position: Position) {
        self.parked().end = Some((stop, position));
    }

    #[inline(always)]
    pub unsafe fn peek(&self) -> M::Value {
        match M::CACHED {
            true => self.top,
            false => M::read(self.sp.back(M::SLOT)),
        }
    }

    #[inline(always)]
    pub unsafe fn replace_top(&mut self, value: M::Value) {
        match M::CACHED {
            true => self.top = Self::held(value),
            false => M::write(self.sp.back(M::SLOT), value),
        }
    }

    /// The slot of the operand that has this many above it. A cached top is not in its own.
    #[inline(always)]
    pub fn below(&self, above: usize) -> Slot {
        self.sp.back((above + usize::from(!M::CACHED)) * M::SLOT)
    }

    #[inline(always)]
    pub fn local(&self, local: u16) -> Slot {
        self.fp.forward(usize::from(local) * M::SLOT)
    }

    /// A cached top is written out before `value` is read, so the two need not be held at once.
    #[inline(always)]
    pub unsafe fn push(&mut self, value: impl FnOnce(&Self) -> M::Value) -> Done {
        if M::CACHED {
            M::write(self.sp, self.top);
            self.top = Self::held(value(self));
        } else {
            M::write(self.sp, value(self));
        }
        self.sp = self.sp.forward(M::SLOT);
        own_ending()
    }

    /// An instruction is done with the top before this, so that a cached top and the next need not be
    /// held at once.
    #[inline(always)]
    pub unsafe fn shrink(&mut self, operands: usize) {
        self.sp = self.sp.back(operands * M::SLOT);
        if M::CACHED {
            self.top = M::read(self.sp);
        }
    }
}

/// The instructions that every mode has.
impl<M: Mode> Machine<M> {
    #[inline(always)]
    pub unsafe fn pop(&mut self) -> Done {
        self.shrink(1);
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn dup(&mut self) -> Done {
        self.push(|it| it.peek())
    }

    #[inline(always)]
    pub unsafe fn load_local(&mut self, local: u16) -> Done {
        self.push(|it| M::read(it.local(local)))
    }

    #[inline(always)]
    pub unsafe fn store_local(&mut self, local: u16) -> Done {
        self.tee_local(local)?;
        self.shrink(1);
        own_ending()
    }

    #[inline(always)]
    pub unsafe fn tee_local(&mut self, local: u16) -> Done {
        M::write(self.local(local), self.peek());
        own_ending()
    }
}

/// Those of static modules. One that is given types takes its operands to have them, if there are no
/// tags.
impl<M: Static> Machine<M> {
    #[inline(always)]
    pub unsafe fn check_room(&self, sp: Slot) -> Done {
        if sp.pointer() > self.context().stack_end {
            std::hint::cold_path();
            return Err(TrapKind::StackOverflow.into());
        }
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn push_int(&mut self, int: u16) -> Done {
        self.push(|_| Tagged::int((int as i16).into()))
    }

    #[inline(always)]
    pub unsafe fn push_constant(&mut self, index: u32) -> Done {
        self.push(|it| M::read(it.context().constants.forward(index as usize).cast()))
    }

    #[inline(always)]
    pub unsafe fn swap(&mut self) -> Done {
        let (second, top) = (M::read(self.below(1)), self.peek());
        M::write(self.below(1), top);
        self.replace_top(second);
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn over(&mut self) -> Done {
        self.push(|it| M::read(it.below(1)))
    }

    /// Pops a condition. Few are floats, and the rest need only their payload tested.
    #[inline(always)]
    pub unsafe fn pop_is_zero(&mut self, ty: Type) -> Result<bool, Stop> {
        let value = M::known(self.peek(), ty);
        self.shrink(1);
        if value.ty() == Type::Float {
            std::hint::cold_path();
            keep_branch();
            return Ok(value.is_zero());
        }
        Ok(value.bits() == 0)
    }

    #[inline(always)]
    pub unsafe fn select(&mut self, condition: Type) -> Done {
        let is_zero = M::known(self.peek(), condition).is_zero();
        let (lower, upper) = (M::read(self.below(2)), M::read(self.below(1)));
        self.sp = self.sp.back(2 * M::SLOT);
        self.replace_top(Tagged::new(
            std::hint::select_unpredictable(is_zero, upper.ty(), lower.ty()),
            std::hint::select_unpredictable(is_zero, upper.bits(), lower.bits()),
        ));
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn unary(&mut self, op: impl FnOnce(Tagged) -> OpResult, ty: Type) -> Done {
        self.replace_top(op(M::known(self.peek(), ty)).inspect_err(|_| std::hint::cold_path())?);
        own_ending()
    }

    /// For an operation that takes only ints. It would check them itself, but the compiler may have
    /// turned that check into arithmetic before it inlines the operation.
    #[inline(always)]
    pub unsafe fn expect_ints(&self) -> Done {
        if M::read(self.below(1)).ty() as u8 | self.peek().ty() as u8 != Type::Int as u8 {
            std::hint::cold_path();
            keep_branch();
            return Err(TrapKind::TypeMismatch.into());
        }
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn binary(&mut self, op: fn(Tagged, Tagged) -> OpResult, [a, b]: Types) -> Done {
        let second = M::read(self.below(1));
        let result = op(M::known(second, a), M::known(self.peek(), b))?;
        self.sp = self.sp.back(M::SLOT);
        self.replace_top(result);
        own_ending()
    }

    #[inline(always)]
    pub unsafe fn load_global(&mut self, global: u16) -> Done {
        self.push(|it| {
            let ty = *it.context().global_types.forward(global.into()).get();
            Tagged::new(ty, *it.context().globals.forward(global.into()).get())
        })
    }

    #[inline(always)]
    pub unsafe fn store_global(&mut self, global: u16) -> Done {
        let ty = *self.context().global_types.forward(global.into()).get();
        let bits = ops::payload(M::known(self.peek(), ty), ty)?;
        self.context().globals.forward(global.into()).write(bits);
        self.shrink(1);
        Ok(())
    }

    /// Reads field by field, or the compiler forgets that the type is one of four.
    #[inline(always)]
    unsafe fn items(&self, array: u16) -> Items {
        let &Items { first, len, ty } = self.context().arrays.forward(array.into()).get();
        Items { first, len, ty }
    }

    #[inline(always)]
    pub unsafe fn load_item(&mut self, array: u16) -> Done {
        self.replace_top(self.items(array).load(self.peek())?);
        own_ending()
    }

    #[inline(always)]
    pub unsafe fn store_item(&mut self, array: u16) -> Done {
        let items = self.items(array);
        items.store(M::read(self.below(1)), M::known(self.peek(), items.ty))?;
        self.shrink(2);
        own_ending()
    }

    /// The bytes of the memory that an access reaches.
    #[inline(always)]
    unsafe fn bytes<'m>(
        &self,
        base: Tagged,
        offset: u32,
        len: usize,
    ) -> Result<&'m mut [u8], Stop> {
        let (context, start) = (self.context(), ops::address(base, offset)?);
        if start + len as u64 > context.memory_len {
            std::hint::cold_path();
            return Err(TrapKind::MemoryOutOfBounds.into());
        }
        let start = context.memory.add(start as usize);
        Ok(slice::from_raw_parts_mut(start, len))
    }

    #[inline(always)]
    pub unsafe fn load(&mut self, op: LoadOp, offset: u32) -> Done {
        let bytes = self.bytes(self.peek(), offset, op.width())?;
        self.replace_top(op.read(bytes).ok_or(TrapKind::MemoryOutOfBounds)?);
        own_ending()
    }

    #[inline(always)]
    pub unsafe fn store(&mut self, op: StoreOp, offset: u32) -> Done {
        let value = M::known(self.peek(), op.ty());
        ops::payload(value, op.ty())?;
        let bytes = self.bytes(M::read(self.below(1)), offset, op.width())?;
        op.write(value, bytes).ok_or(TrapKind::MemoryOutOfBounds)?;
        self.shrink(2);
        own_ending()
    }

    #[inline(always)]
    pub unsafe fn jump_table(&mut self, table: u32, code: &mut impl Reader) -> Done {
        let position = ops::payload(self.peek(), Type::Int)?;
        self.shrink(1);
        let table = self.context().jump_tables.forward(table as usize).get();
        let target = table.targets.forward(position.min(table.last) as usize);
        code.go_to(*target.get());
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn print(&mut self, ty: Type) -> Done {
        /// Out of line, so that no handler calls through a pointer but to dispatch.
        #[inline(never)]
        unsafe fn print_to_host(context: *const Context, value: Tagged) -> Result<(), TrapKind> {
            print((*(*context).host).output(), value)
        }
        print_to_host(self.context.pointer(), M::known(self.peek(), ty))?;
        self.shrink(1);
        Ok(())
    }

    /// The context's `top` is the result, if the frame holds any operand.
    #[inline(always)]
    pub unsafe fn halt(&mut self, ty: Type) -> Done {
        self.park();
        self.parked().top = M::known(self.peek(), ty);
        Err(Stop::Halt)
    }

    #[inline(always)]
    pub fn trap(&self, kind: TrapKind) -> Done {
        // Or a match loop would load this trap's kind at every dispatch, to save this arm a block.
        keep_branch();
        Err(kind.into())
    }
}
