//! The instructions that enter and leave functions.
//!
//! # Safety
//!
//! As for the [machine](crate::machine)'s other instructions.

#![allow(unsafe_code)]
#![allow(unsafe_op_in_unsafe_fn, reason = "the condition is stated once, above")]

use vmlab_bytecode::{Instr, Tagged, TrapKind};
use vmlab_runtime::raw::keep_branch;

use crate::code::Reader;
use crate::context::{Callee, Done, Frame, Position, Stop};
use crate::machine::Machine;
use crate::mode::Static;

/// Locals without tags are cleared this many at a time, so a few slots past them may be too.
pub const CLEARED_AT_ONCE: usize = 4;

impl<M: Static> Machine<M> {
    /// One check of the stack's room covers the whole call, since the stack has the largest frame
    /// to spare.
    #[inline(always)]
    pub unsafe fn call(&mut self, function: usize, code: &mut impl Reader) -> Done {
        let callee = self.context().callees.forward(function).get();
        self.check_room(self.sp)?;
        self.push_frame(code.position())?;
        if M::CACHED {
            M::write(self.sp, self.top);
            self.sp = self.sp.forward(M::SLOT);
            // The meaningless value must not count against the limit.
            self.context().stack_end = self.context().stack_end.wrapping_add(M::SLOT);
        }
        self.open_frame(callee);
        code.go_to(callee.entry);
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn call_indirect(&mut self, pair: u32, code: &mut impl Reader) -> Done {
        let function = self.pop_callee(pair)?;
        self.call(function, code)
    }

    /// The callee's frame starts where this one did, so it needs no check of the stack's room.
    #[inline(always)]
    pub unsafe fn tail_call(&mut self, function: usize, code: &mut impl Reader) -> Done {
        let callee = self.context().callees.forward(function).get();
        if M::CACHED {
            M::write(self.sp, self.top);
            self.sp = self.sp.forward(M::SLOT);
        }
        let bytes = usize::from(callee.params) * M::SLOT;
        let arguments = self.sp.back(bytes);
        for distance in (0..bytes).step_by(M::SLOT) {
            // A few are the rule, and not worth a call of `memmove`.
            keep_branch();
            M::write(
                self.fp.forward(distance),
                M::read(arguments.forward(distance)),
            );
        }
        self.sp = self.fp.forward(bytes);
        self.open_frame(callee);
        code.go_to(callee.entry);
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn tail_call_indirect(&mut self, pair: u32, code: &mut impl Reader) -> Done {
        let function = self.pop_callee(pair)?;
        self.tail_call(function, code)
    }

    #[inline(always)]
    unsafe fn pop_callee(&mut self, pair: u32) -> Result<usize, TrapKind> {
        let (store, (table, signature)) = (&*self.context().store, Instr::halves(pair));
        let function = store.callee(table, signature, self.peek())?;
        self.shrink(1);
        Ok(function as usize)
    }

    /// Makes the values below `sp` a function's parameters, and adds its other locals.
    #[inline(always)]
    pub unsafe fn open_frame(&mut self, callee: &Callee) {
        self.fp = self.sp.back(usize::from(callee.params) * M::SLOT);
        let floor = self.fp.forward(usize::from(callee.locals) * M::SLOT);
        while self.sp.pointer() < floor.pointer() {
            // Most functions have few locals, and a call of `memset` would slow those.
            keep_branch();
            if M::TYPED {
                self.sp.cast().write([0_u64; CLEARED_AT_ONCE]);
                self.sp = self.sp.forward(CLEARED_AT_ONCE * M::SLOT);
            } else {
                M::write(self.sp, Tagged::ZERO);
                self.sp = self.sp.forward(M::SLOT);
            }
        }
        self.sp = floor;
    }

    /// `return`.
    #[inline(always)]
    pub unsafe fn leave(&mut self, code: &mut impl Reader) -> Done {
        if self.context().next_frame.pointer() == self.context().frames.pointer() {
            std::hint::cold_path();
            self.park();
            return Err(Stop::Return);
        }
        code.go_to(self.close_frame());
        Ok(())
    }

    /// Gives the top operand to the caller, and says where that goes on.
    #[inline(always)]
    unsafe fn close_frame(&mut self) -> Position {
        let value = self.peek();
        self.sp = self.fp.forward(usize::from(!M::CACHED) * M::SLOT);
        self.replace_top(value);
        let frame = self.pop_frame();
        self.fp = self.fp.at(frame.fp);
        if M::CACHED {
            self.context().stack_end = self.context().stack_end.wrapping_sub(M::SLOT);
        }
        frame.resume
    }

    #[inline(always)]
    unsafe fn push_frame(&mut self, resume: Position) -> Done {
        let context = self.context();
        let next = context.next_frame;
        if next.pointer() == context.frames_end {
            std::hint::cold_path();
            return Err(TrapKind::CallStackOverflow.into());
        }
        let frame = next.get_mut();
        (frame.resume, frame.fp) = (resume, self.fp.pointer());
        context.next_frame = next.forward(1);
        Ok(())
    }

    #[inline(always)]
    unsafe fn pop_frame<'f>(&mut self) -> &'f Frame {
        let context = self.context();
        context.next_frame = context.next_frame.back(1);
        context.next_frame.get()
    }
}
