//! The state that closures run on.
//!
//! One stack holds every frame. A callee's frame starts at the slot of its first argument, so a
//! call copies nothing, and the stack never holds more slots than there are live values:
//!
//! ```text
//! ... caller's locals | caller's temporaries | parameters, other locals | temporaries ...
//!                                            ^ frame
//! ```
//!
//! # Safety
//!
//! Each `unsafe` function here must be called in a [sound run](crate), for a statement that has
//! these operands.

use std::slice;

use crate::trees::{Entry, Index};
use vmlab_bytecode::{Service, Tagged, TrapKind, Type, ops};
use vmlab_runtime::raw::{Cursor, keep_branch};
use vmlab_runtime::{Host, Store};

use vmlab_stack::mode::Static;

/// The slots of one call.
#[derive(Clone, Copy)]
pub struct Frame(pub Cursor<u8>);

impl Frame {
    #[inline(always)]
    pub unsafe fn get<M: Static>(self, slot: u32) -> Tagged {
        // SAFETY: the stack has room for the largest frame.
        unsafe { M::read(self.starting_at::<M>(slot).0) }
    }

    #[inline(always)]
    pub unsafe fn set<M: Static>(self, slot: u32, value: Tagged) {
        // SAFETY: likewise.
        unsafe { M::write(self.starting_at::<M>(slot).0, value) }
    }

    #[inline(always)]
    pub fn starting_at<M: Static>(self, slot: u32) -> Frame {
        self.past(Frame::distance::<M>(slot))
    }

    /// The bytes before a slot. A common closure holds this, since x86 cannot scale an index by 16.
    #[inline(always)]
    pub fn distance<M: Static>(slot: u32) -> usize {
        slot as usize * M::SLOT
    }

    #[inline(always)]
    pub fn past(self, distance: usize) -> Frame {
        Frame(self.0.forward(distance))
    }

    /// Starts a call on this frame, which holds its arguments.
    #[inline(always)]
    pub unsafe fn enter<M: Static>(self, entry: &Entry) -> Resume {
        for local in entry.cleared.clone() {
            // Most functions have few locals, and an unrolled loop would slow those.
            keep_branch();
            // SAFETY: a local is a slot of the frame.
            unsafe { self.set::<M>(local, Tagged::ZERO) };
        }
        Resume::at(self, entry.index)
    }
}

/// Where the run goes on. A chain of statements returns one, and so does a pending call.
#[derive(Clone, Copy)]
pub struct Resume {
    pub frame: Frame,
    pub index: usize,
}

impl Resume {
    // No statement has these indices.
    /// The call has left its result in its first slot.
    pub const RETURN: Index = Index::MAX - 2;
    /// So has the call that the run began with.
    pub const FINISHED: Index = Index::MAX - 1;
    /// [`Context::end`] says why.
    pub const STOPPED: Index = Index::MAX;

    #[inline(always)]
    pub fn at(frame: Frame, index: Index) -> Resume {
        let index = index as usize;
        Resume { frame, index }
    }
}

/// The run is over, and [`Context::end`] says how. This holds nothing, so that a value or a stop
/// fits in two registers.
pub struct Stopped;

#[derive(Clone, Copy)]
pub enum End {
    Halt(Option<Tagged>),
    /// The kind, and the offset of the instruction.
    Trap(TrapKind, u32),
}

/// All the state but the current frame.
pub struct Context<'a> {
    /// The memory never moves, and its length is read again after each service.
    pub memory: *mut u8,
    pub memory_len: u64,
    /// Before this lies the caller of the call that the run began with.
    pub first_call: Cursor<Resume>,
    pub next_call: Cursor<Resume>,
    pub calls_end: *const Resume,
    pub stack_end: *const u8,
    pub entries: &'a [Entry],
    pub store: &'a mut Store,
    pub host: &'a mut dyn Host,
    pub closures: u32,
    pub end: End,
}

impl Context<'_> {
    /// Stops the run if the instruction at `offset` trapped.
    #[inline(always)]
    pub fn check<T>(&mut self, result: Result<T, TrapKind>, offset: u32) -> Result<T, Stopped> {
        match result {
            Ok(value) => Ok(value),
            Err(kind) => {
                std::hint::cold_path();
                Err(self.stop(End::Trap(kind, offset)))
            }
        }
    }

    #[inline(always)]
    pub fn stop(&mut self, end: End) -> Stopped {
        self.end = end;
        Stopped
    }

    /// The bytes of the memory that an access reaches.
    #[inline(always)]
    pub unsafe fn bytes(
        &mut self,
        base: Tagged,
        offset: u32,
        len: usize,
    ) -> Result<&mut [u8], TrapKind> {
        let start = ops::address(base, offset)?;
        if start + len as u64 > self.memory_len {
            return Err(TrapKind::MemoryOutOfBounds);
        }
        // SAFETY: they are within the store's memory.
        Ok(unsafe { slice::from_raw_parts_mut(self.memory.add(start as usize), len) })
    }

    /// One check of the stack's room covers a whole call, since it has the largest frame to spare.
    #[inline(always)]
    pub unsafe fn call<M: Static>(
        &mut self,
        entry: &Entry,
        callee: Frame,
        caller: Resume,
    ) -> Result<Resume, TrapKind> {
        if callee.0.pointer() > self.stack_end {
            return Err(TrapKind::StackOverflow);
        }
        let call = self.next_call;
        if call.pointer() == self.calls_end {
            return Err(TrapKind::CallStackOverflow);
        }
        // SAFETY: there is room up to `calls_end`.
        unsafe { *call.get_mut() = caller };
        self.next_call = call.forward(1);
        // SAFETY: the caller's promise, and the callee's frame starts within the limit.
        Ok(unsafe { callee.enter::<M>(entry) })
    }

    /// What `return` does in a function.
    #[inline(always)]
    pub unsafe fn leave(&mut self) -> Resume {
        self.next_call = self.next_call.back(1);
        // SAFETY: every call has a caller, even the first.
        unsafe { *self.next_call.get() }
    }

    /// Has the runtime carry out an instruction, whose operands are the first slots of `frame`.
    #[inline(never)]
    pub unsafe fn serve<M: Static>(
        &mut self,
        service: Service,
        frame: Frame,
    ) -> Result<(), TrapKind> {
        let (pops, pushes) = self.store.module().stack_effect(service.instr());
        // SAFETY: the operands and the result have slots there.
        unsafe {
            let result = if M::TYPED {
                let payload = |slot| frame.get::<M>(slot as u32).bits();
                let bits = self.store.serve_typed(service, payload, self.host)?;
                (pushes > 0).then_some(Tagged::new(Type::Int, bits))
            } else {
                let operands = slice::from_raw_parts(frame.0.cast().pointer(), pops as usize);
                self.store.serve(service, operands, self.host)?
            };
            if let Some(result) = result {
                frame.set::<M>(0, result);
            }
        }
        self.memory_len = self.store.memory().len() as u64;
        Ok(())
    }

    /// The statements that made the pending calls, innermost first.
    pub unsafe fn callers(&self) -> impl Iterator<Item = usize> {
        let pending = (0..self.next_call.distance_from(self.first_call)).rev();
        // SAFETY: each was recorded.
        pending.map(|call| unsafe { self.first_call.forward(call).get().index - 1 })
    }
}
