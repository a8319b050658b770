//! Throwing and catching.
//!
//! An error is first *raised* where it happened, so that a message handler or the report of an
//! uncaught error sees every frame. Then it *unwinds* to the nearest protected call, and that closes
//! the variables which it passed. A protected call is a native whose first slot holds a mark.

use std::ptr;

use vmlab_bytecode::{Trap, TrapKind};

use super::{Call, Native, Reply, Vm, express};
use crate::heap::{Event, Frame};
use crate::value::{Raw, Tag, Value};
use crate::{Error, Result};

/// No guest can make a value with this tag. The payload is the slot of the function that was called,
/// and a message handler lies between the two.
pub(super) const fn mark(callee: usize) -> Raw {
    Value::new(Tag::Dead, callee as u64)
}

/// Lua allows about 200. An error that is thrown again grows by a position each time, so without a
/// limit a runaway `assert(pcall(f))` would take quadratic time.
pub(super) const MAX_PROTECTED: u32 = 1_000;

static OVERFLOW: Native = Native::hidden(|call| Err(call.throw_text("C stack overflow")));
pub static PCALL: Native = Native::new("pcall", protect)
    .then(after_protected)
    .entered_by(express::start_protected)
    .landing_by(express::end_protected);
pub static PROTECT: Native = Native::hidden(protect).then(after_protected);
pub static XPCALL: Native = Native::new("xpcall", protect_with_handler)
    .then(after_protected)
    .landing_by(express::end_protected);

fn protect(call: &mut Call<'_>) -> Result<Reply> {
    if call.is_empty() {
        return Err(call.fail("bad argument #1 to 'pcall' (value expected)"));
    }
    start_protected(call, 1)
}

fn protect_with_handler(call: &mut Call<'_>) -> Result<Reply> {
    let (function, handler) = (call.raw(0), call.raw(1));
    if handler.as_function().is_none() {
        return Err(call.bad_argument(1, "xpcall", "function"));
    }
    call.set(0, handler);
    call.set(1, function);
    start_protected(call, 2)
}

#[inline]
fn start_protected(call: &Call<'_>, callee: usize) -> Result<Reply> {
    let protected = &call.vm.thread.get().0.protected;
    if protected.get() >= MAX_PROTECTED {
        // As in Lua, this very call catches it.
        call.set(callee - 1, call.native(&OVERFLOW, &[])?.into());
    }
    protected.update(|it| it + 1);
    call.insert(0, mark(callee));
    Ok(Reply::Call(callee))
}

/// Results further up than the function are a `__close`'s, and the error lies where the function did.
fn after_protected(call: &mut Call<'_>, first: usize) -> Result<Reply> {
    let callee = call.raw(0).bits() as usize;
    if first == callee {
        return end_protected(call, callee, true);
    }
    call.truncate(callee + 1);
    let base = call.vm.stacks.index_of(call.vm.stacks.fp.get());
    let pending = call
        .vm
        .thread
        .get()
        .0
        .to_close
        .borrow_mut()
        .pop_if(|(slot, _)| *slot >= base);
    match pending {
        Some((_, value)) => Ok(Reply::Call(call.push_close(value, call.raw(callee)))),
        None => end_protected(call, callee, false),
    }
}

/// Returns the status, and the slots from the function's up.
#[inline]
fn end_protected(call: &Call<'_>, callee: usize, has_returned: bool) -> Result<Reply> {
    call.vm.thread.get().0.protected.update(|it| it - 1);
    call.set(0, Value::NIL);
    call.set(callee - 1, Value::bool(has_returned));
    Ok(Reply::Return(call.len() + 1 - callee))
}

impl Vm {
    /// The nearest protected call, as the number of its frame, and the slot of the function it called.
    fn catcher(&self) -> Option<(usize, Frame, usize)> {
        let mut frames = self.stacks.pending().iter().copied().enumerate().rev();
        frames.find_map(|(index, frame)| {
            // SAFETY: a waiting native has a slot at least, with the function that it called.
            let first = frame
                .resume
                .is_null()
                .then(|| unsafe { Raw::read(frame.fp) })?;
            (first.tag() == Tag::Dead).then_some((index, frame, first.bits() as usize))
        })
    }

    /// Makes the call that waits in this frame the innermost, with the slots below its callee.
    pub(super) fn cut_to(&self, frame: usize) {
        let stacks = &self.stacks;
        let callee = stacks
            .pending()
            .get(frame + 1)
            .map_or(stacks.fp.get(), |it| it.fp);
        stacks
            .next_frame
            .set(stacks.frames.get().wrapping_add(frame + 1));
        stacks.top.set(callee.wrapping_sub(1));
        self.pop_call();
    }

    #[cold]
    pub(super) fn unwind(&self, error: Error) -> Result<Reply> {
        let mut call = Call::new(self);
        let (error, boundary) = (call.raise(error), self.stacks.boundary.get());
        match self.catcher().filter(|_| error != Error::Stopped) {
            Some((frame, _, callee)) if frame >= boundary => {
                self.cut_to(frame);
                call.truncate(callee);
                call.push(self.error.raw());
                self.error.set(Value::NIL);
                self.restore_limits();
                after_protected(&mut call, callee + 1)
            }
            _ if boundary > 0 => {
                self.cut_to(boundary - 1);
                self.failure.set(Some(error));
                self.go_to(ptr::null(), ptr::null_mut())
            }
            _ => call.die(error),
        }
    }
}

impl Call<'_> {
    /// Gives [`Error::Unwinding`] or [`Error::Stopped`].
    #[cold]
    pub(super) fn raise(&mut self, error: Error) -> Error {
        let vm = self.vm;
        let thrown = match error {
            Error::Unwinding | Error::Stopped => return error,
            Error::Thrown => error,
            Error::NilKey => self.fail_in_operation("table index is nil"),
            Error::NanKey => self.fail_in_operation("table index is NaN"),
            Error::UnknownKey => self.throw_text("invalid key to 'next'"),
            Error::Memory | Error::Handler => error,
        };
        match thrown {
            Error::Memory => vm.error.set(vm.builtins.out_of_memory),
            Error::Handler => vm.error.set(vm.builtins.handler_failed),
            _ => {}
        }
        match vm.catcher() {
            Some((_, frame, 2)) if thrown == Error::Thrown => {
                // SAFETY: the handler follows the mark.
                let handler = unsafe { Raw::read(frame.fp.add(1)) };
                self.handle(handler)
                    .map_or_else(|error| self.raise(error), |()| Error::Unwinding)
            }
            None if vm.thread.get().is_main() => self.report_uncaught(),
            _ => Error::Unwinding,
        }
    }

    /// Replaces the error with what a function makes of it.
    fn handle(&mut self, handler: Raw) -> Result<()> {
        let (vm, slot) = (self.vm, self.len());
        vm.handlers.update(|it| it + 1);
        let called = vm.need_room(vm.stacks.top.get(), 2).and_then(|()| {
            self.push(handler);
            self.push(vm.error.raw());
            self.call(slot)
        });
        vm.handlers.update(|it| it - 1);
        called.map(|()| vm.error.set(self.arg(slot)))
    }

    fn report_uncaught(&mut self) -> Error {
        let (vm, slot) = (self.vm, self.len());
        let (error, mut text) = (vm.error.raw(), vm.error.raw());
        let to_string = self.metafield(error, Event::ToString).erase();
        if error.as_str().is_none() && !to_string.is_nil() && self.reserve(4) {
            [error, to_string, error]
                .into_iter()
                .for_each(|it| self.push(it));
            match self.try_call(slot + 1) {
                Err(Error::Stopped) => return Error::Stopped,
                Ok(true) => text = self.raw(slot + 1),
                _ => {}
            }
            vm.error.set(error);
        }
        let message = match self.to_str(text) {
            Ok(Some(text)) => String::from_utf8_lossy(text.bytes()).into_owned(),
            _ => format!("(error object is a {} value)", error.type_name()),
        };
        vm.trap
            .set(Some(vm.trap_here(TrapKind::UncaughtError, message)));
        Error::Unwinding
    }

    /// The trap for an error that has reached the embedder.
    pub(super) fn give_up(&mut self, error: Error) -> Trap {
        let vm = self.vm;
        let (error, pending) = (self.raise(error), vm.main.0.to_close.take());
        let trap = vm.trap.take();
        vm.main.0.protected.set(0);
        self.truncate(0);
        vm.restore_limits();
        if error == Error::Unwinding
            && self.close_all(pending, Some(vm.error.raw())) == Err(Error::Stopped)
        {
            return self.give_up(Error::Stopped);
        }
        vm.error.set(Value::NIL);
        trap.unwrap_or_else(|| Trap::new(TrapKind::HostStopped, 0))
    }

    /// Pushes a call of a value's `__close`, and gives its slot.
    pub(super) fn push_close(&self, value: Raw, error: Raw) -> usize {
        [self.metafield(value, Event::Close).erase(), value, error]
            .into_iter()
            .for_each(|it| self.push(it));
        self.len() - 3
    }

    /// Closes these variables, the last first. It pushes the latest error, and says whether there is none.
    pub(super) fn close_all(
        &mut self,
        pending: Vec<(usize, Raw)>,
        error: Option<Raw>,
    ) -> Result<bool> {
        let (slot, mut is_clean) = (self.len(), error.is_none());
        self.vm.need_room(
            self.vm.stacks.top.get(),
            pending.len() + super::calls::NATIVE_ROOM,
        )?;
        self.push(error.unwrap_or(Value::NIL));
        pending.iter().for_each(|&(_, value)| self.push(value));
        for position in (slot + 1..self.len()).rev() {
            let callee = self.push_close(self.raw(position), self.raw(slot));
            if !self.try_call(callee)? {
                self.set(slot, self.arg(callee));
                is_clean = false;
            }
            self.truncate(position);
        }
        Ok(is_clean)
    }

    #[cold]
    pub(super) fn bad_argument(&self, slot: usize, function: &str, expected: &str) -> Error {
        let got = if slot < self.len() {
            self.type_name_of(self.arg(slot))
        } else {
            "no value".into()
        };
        self.fail(format!(
            "bad argument #{} to '{function}' ({expected} expected, got {got})",
            slot + 1
        ))
    }
}
