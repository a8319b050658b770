//! Calls that wait on the native stack: a native's own, message handlers and finalisers.
//!
//! A yield cannot cross one, as it cannot cross a C function in Lua.

use corosensei::stack::DefaultStack;

use super::{Call, Native, Reply, Vm};
use crate::heap::Event;
use crate::value::Value;
use crate::{Error, Result};

pub const MAX_NESTING: u32 = 200;
/// What the handler of that error may add.
const HANDLER_NESTING: u32 = 20;
/// Calls nested deeper than this go on a stack of our own, since the thread's may be small.
const ON_OWN_STACK: u32 = 3;
const STACK_PER_CALL: usize = if cfg!(debug_assertions) {
    1 << 20
} else {
    64 << 10
};

/// Calls a finaliser, so that a traceback can tell it for one.
pub static FINALISE: Native = Native::hidden(|_| Ok(Reply::Call(0)));

impl Vm {
    #[inline(always)]
    fn run_nested(&self, slot: usize) {
        let start = self.drive(self.call_slot(slot));
        if !start.position.is_null() {
            // SAFETY: the transfer is the machine's own.
            unsafe { self.backend.run(self, start) };
        }
    }

    fn run_on_own_stack(&self, slot: usize) -> Result<()> {
        let size = (MAX_NESTING + HANDLER_NESTING + 16) as usize * STACK_PER_CALL;
        let stack = self
            .spare_stack
            .take()
            .map_or_else(|| DefaultStack::new(size), Ok);
        let mut stack = stack.map_err(|_| Error::Memory)?;
        corosensei::on_stack(&mut stack, || self.run_nested(slot));
        self.spare_stack.replace(Some(stack));
        Ok(())
    }
}

impl Call<'_> {
    /// Calls the function in a slot with the slots above it. Its results replace them all.
    pub fn call(&mut self, slot: usize) -> Result<()> {
        let (vm, thread) = (self.vm, self.vm.thread.get());
        let nesting = vm.nesting.get() + 1;
        if nesting >= MAX_NESTING + HANDLER_NESTING || vm.stacks.depth() > vm.stacks.call_room() + 1
        {
            return Err(Error::Handler);
        }
        vm.nesting.set(nesting);
        let outer = vm.stacks.boundary.replace(vm.stacks.depth() + 1);
        thread.0.is_pinned.set(true);
        let ran = match nesting {
            ON_OWN_STACK => vm.run_on_own_stack(slot),
            // The handler runs one deeper, and so is let through.
            MAX_NESTING => Err(self.raise(self.throw_text("C stack overflow"))),
            _ => {
                vm.run_nested(slot);
                Ok(())
            }
        };
        vm.stacks.boundary.set(outer);
        thread.0.is_pinned.set(outer != 0);
        vm.nesting.set(nesting - 1);
        ran?;
        vm.failure.take().map_or(Ok(()), Err)?;
        vm.need_room(vm.stacks.top.get(), super::calls::NATIVE_ROOM)
    }

    /// The same, but an error is caught: then it gives false, and the error is in the slot.
    pub fn try_call(&mut self, slot: usize) -> Result<bool> {
        self.insert(slot, self.vm.builtins.protect);
        self.call(slot)?;
        let has_returned = self.arg(slot).is_truthy();
        self.remove(slot);
        Ok(has_returned)
    }

    #[inline(always)]
    pub fn collect_if_due(&mut self) -> Result<()> {
        match self.space.is_due.get() {
            true => self.collect(),
            false => Ok(()),
        }
    }

    /// Collects all garbage, and runs the finalisers that are due unless one is running.
    #[cold]
    pub fn collect(&mut self) -> Result<()> {
        self.vm.collect();
        self.run_finalisers()
    }

    /// Closes the main thread's variables and finalises every object, as the end of a run does.
    pub fn close_state(&mut self) -> Result<()> {
        let pending = self.vm.main.0.to_close.take();
        self.close_all(pending, None)?;
        self.pop();
        self.queue_finalisers(|_| true);
        self.run_finalisers()
    }

    fn run_finalisers(&mut self) -> Result<()> {
        // Too near the limit, they wait for the next collection.
        if self.vm.nesting.get() + 8 > MAX_NESTING || self.vm.is_finalising.replace(true) {
            return Ok(());
        }
        let (len, error) = (self.len(), self.vm.error.raw());
        self.push(error);
        let mut ran = Ok(());
        while ran.is_ok()
            && let Some(object) = self.next_to_finalise()
        {
            let finaliser = self.metafield(object, Event::Gc).erase();
            if !finaliser.is_nil() {
                [self.vm.builtins.finalise, finaliser, object]
                    .into_iter()
                    .for_each(|it| self.push(it));
                ran = self.finalise(len + 1);
            }
            self.truncate(len + 1);
        }
        self.vm.error.set(self.pop());
        self.vm.is_finalising.set(false);
        ran.or_else(|error| {
            if error == Error::Stopped {
                Err(error)
            } else {
                Ok(())
            }
        })
    }

    fn finalise(&mut self, slot: usize) -> Result<()> {
        let (false, Some(library)) = (self.try_call(slot)?, self.vm.library()) else {
            return Ok(());
        };
        let message = self
            .arg(slot)
            .as_str()
            .map_or(&b"error object is not a string"[..], |it| it.bytes());
        self.push(Value::from(self.join(&[
            b"error in __gc (",
            message,
            b")",
        ])?));
        self.set(slot, self.native(library.warn, &[])?.into());
        self.try_call(slot).map(drop)
    }
}
