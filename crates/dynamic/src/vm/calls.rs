//! Calls and returns in full, and the loop that runs natives until a closure is next.

use std::ptr;

use super::native::Private;
use super::{Call, Reply, Vm};
use crate::engine::{Position, Source, Transfer, quick};
use crate::heap::{Event, Frame, Prototype, Stacks};
use crate::value::{Raw, Tag, Value};
use crate::{Error, Result};

/// The slots that a native may push without asking.
pub const NATIVE_ROOM: usize = 24;
/// What a message handler may use beyond the limits, so that it can report an overflow.
const HANDLER_CALLS: usize = 1_000;
const HANDLER_SLOTS: usize = 70_000;
/// The longest chain of `__index` or `__newindex`. One of `__call` may be eight times that.
pub const MAX_CHAIN: usize = 2_000;

impl Vm {
    /// Carries out replies until one leads to a closure, or back to a native that waits.
    #[inline(always)]
    pub(crate) fn drive(&self, reply: Result<Reply>) -> Transfer {
        let reply = match reply {
            Ok(Reply::Return(count)) => self.return_top(count),
            other => other,
        };
        match reply {
            Ok(Reply::Transfer(_)) => self.transfer.get(),
            other => self.drive_on(other),
        }
    }

    #[inline(never)]
    fn drive_on(&self, mut reply: Result<Reply>) -> Transfer {
        loop {
            reply = match reply {
                Ok(Reply::Transfer(_)) => return self.transfer.get(),
                Ok(Reply::Return(count)) => self.return_top(count),
                Ok(Reply::Call(slot)) => self.call_slot(slot),
                Err(error) => self.unwind(error),
            };
        }
    }

    /// Starts a call that the innermost native asks for.
    #[inline(always)]
    pub(super) fn call_slot(&self, slot: usize) -> Result<Reply> {
        assert!(
            slot < Call::new(self).len(),
            "a native calls a slot that it has"
        );
        let fp = self.stacks.fp.get();
        // SAFETY: the callee is a slot of the native, with its arguments above it.
        unsafe { self.push_call(ptr::null(), fp, fp.add(slot)) };
        self.enter_callee()
    }

    #[inline(always)]
    pub(super) fn go_to(&self, position: Position, fp: *mut Raw) -> Result<Reply> {
        self.transfer.set(Transfer { position, fp });
        Ok(Reply::Transfer(Private(())))
    }

    /// Suspends the call at `fp`, and makes `callee` the innermost. The limit is checked next.
    ///
    /// # Safety
    ///
    /// `fp` must be the innermost call's, and `callee` a slot of it.
    #[inline(always)]
    pub(crate) unsafe fn push_call(&self, resume: Position, fp: *mut Raw, callee: *mut Raw) {
        let stacks = &self.stacks;
        debug_assert!(stacks.depth() < stacks.frame_room.get());
        // SAFETY: there are frames to spare past `frames_end`, and each push is followed by a check.
        unsafe {
            let frame = stacks.next_frame.get();
            frame.write(Frame { resume, fp });
            stacks.next_frame.set(frame.add(1));
            stacks.fp.set(callee.add(1));
        }
    }

    #[inline(always)]
    pub(super) fn pop_call(&self) -> Frame {
        let stacks = &self.stacks;
        assert!(stacks.depth() > 0, "the outermost call does not return");
        // SAFETY: there is a frame.
        let frame = unsafe {
            stacks.next_frame.update(|it| it.sub(1));
            stacks.next_frame.get().read()
        };
        stacks.fp.set(frame.fp);
        frame
    }

    /// Starts the innermost call, whose slots are its arguments.
    #[inline(always)]
    pub(crate) fn enter_callee(&self) -> Result<Reply> {
        self.check_depth()?;
        let mut call = Call::new(self);
        if !matches!(call.function().tag(), Tag::Closure | Tag::Native) {
            self.find_call_handler()?;
        }
        let Some(native) = call.function().native() else {
            return self
                .enter_ready_closure()
                .unwrap_or_else(|| self.enter_closure());
        };
        self.need_room(self.stacks.top.get(), NATIVE_ROOM)?;
        call.collect_if_due()?;
        (native.enter)(&mut call)
    }

    /// The same, but a closure takes the place of its caller.
    pub(crate) fn enter_tail_callee(&self) -> Result<Reply> {
        let call = Call::new(self);
        self.check_depth()?;
        self.find_call_handler()?;
        if call.function().tag() != Tag::Closure {
            return self.enter_callee();
        }
        let (closure, args, count) = (call.function(), self.stacks.fp.get(), call.len());
        let fp = self.pop_call().fp;
        // SAFETY: the caller's frame lies below the arguments.
        unsafe {
            Raw::write(fp.sub(1), Value::new(Tag::TailCalled, closure.bits()));
            fp.copy_from(args, count);
            self.stacks.top.set(fp.add(count));
        }
        self.enter_closure()
    }

    #[inline(never)]
    fn find_call_handler(&self) -> Result<()> {
        let call = Call::new(self);
        for _ in 0..8 * MAX_CHAIN {
            let callee = call.function();
            if callee.as_function().is_some() {
                return Ok(());
            }
            let handler = call.metafield(callee, Event::Call);
            if handler.is_nil() {
                let (ty, name) = (call.type_name_of(callee), self.callee_description());
                return Err(call.fail(format!("attempt to call a {ty} value{name}")));
            }
            self.need_room(self.stacks.top.get(), NATIVE_ROOM)?;
            call.insert(0, callee);
            // SAFETY: the function lies below its frame.
            unsafe { Raw::write(self.stacks.fp.get().sub(1), handler.erase()) };
        }
        Err(call.fail("'__call' chain too long; possible loop"))
    }

    #[inline(always)]
    fn enter_ready_closure(&self) -> Option<Result<Reply>> {
        let (call, fp) = (Call::new(self), self.stacks.fp.get());
        // SAFETY: the callee's frame starts there, and a ready one has room for its parameters.
        let prototype = unsafe { quick::ready(self, call.function(), fp)? };
        // SAFETY: likewise.
        unsafe { quick::fill_nil(fp, call.len(), prototype.params) };
        self.stacks.top.set(fp.wrapping_add(prototype.params));
        Some(self.go_to(prototype.entry.get(), fp))
    }

    #[inline(never)]
    fn enter_closure(&self) -> Result<Reply> {
        let (mut call, stacks) = (Call::new(self), &self.stacks);
        let prototype = call.function().prototype().expect("it is a closure");
        if prototype.entry.get().is_null() {
            self.prepare(prototype)?;
        }
        if prototype.is_variadic {
            self.need_room(stacks.top.get(), NATIVE_ROOM)?;
            call.collect_if_due()?;
        }
        self.need_room(stacks.fp.get(), prototype.slots)?;
        (call.len()..prototype.params).for_each(|_| call.push(Value::NIL));
        let extra = prototype
            .is_variadic
            .then(|| call.tuple(&call.slots()[prototype.params..]));
        call.truncate(prototype.params);
        if let Some(extra) = extra {
            call.push(extra?);
        }
        self.go_to(prototype.entry.get(), stacks.fp.get())
    }

    #[cold]
    pub(super) fn prepare(&self, prototype: &Prototype) -> Result<()> {
        let code = self.backend.prepare(Source::of(prototype));
        prototype.set_code(code.map_err(|error| Call::new(self).fail(error.to_string()))?);
        Ok(())
    }

    #[inline(always)]
    fn return_top(&self, count: usize) -> Result<Reply> {
        assert!(
            count <= Call::new(self).len(),
            "a native returns slots that it has"
        );
        // SAFETY: they are slots of the innermost call.
        unsafe { self.return_from(self.stacks.top.get().sub(count), count) }
    }

    /// Ends the innermost call.
    ///
    /// # Safety
    ///
    /// The results must be slots of it.
    #[inline(always)]
    pub(crate) unsafe fn return_from(&self, first: *const Raw, count: usize) -> Result<Reply> {
        let stacks = &self.stacks;
        let (results, is_awaited) = (
            stacks.fp.get().wrapping_sub(1),
            stacks.depth() == stacks.boundary.get(),
        );
        // SAFETY: the caller's promise.
        unsafe { quick::move_results(results, first, count) };
        let Frame { resume, fp } = self.pop_call();
        if !resume.is_null() {
            self.open.set(count);
            stacks.top.set(results.wrapping_add(1));
            return self.go_to(resume, fp);
        }
        stacks.top.set(results.wrapping_add(count));
        if is_awaited {
            return self.go_to(ptr::null(), fp);
        }
        let mut call = Call::new(self);
        match call.function().native().and_then(|it| it.after) {
            Some(after) => {
                self.need_room(stacks.top.get(), NATIVE_ROOM)?;
                let first = call.len() - count;
                after(&mut call, first)
            }
            None => Ok(Reply::Return(count)),
        }
    }

    #[inline(always)]
    fn check_depth(&self) -> Result<()> {
        match self.stacks.next_frame.get() > self.stacks.frames_end.get() {
            true => self.grow_frames(),
            false => Ok(()),
        }
    }

    #[cold]
    fn grow_frames(&self) -> Result<()> {
        let stacks = &self.stacks;
        // The call of the top-level code, and that of the library which starts it, do not count.
        let limit = self.module.call_limit() as usize + 2 + self.if_handling(HANDLER_CALLS);
        if stacks.depth() > stacks.call_room() {
            let room = (2 * stacks.depth())
                .min(limit + HANDLER_CALLS)
                .max(stacks.depth());
            stacks.resize_frames(&self.heap.space, room)?;
        }
        if stacks.depth() > limit {
            return Err(self.overflow());
        }
        stacks.frames_end.set(
            stacks
                .frames
                .get()
                .wrapping_add(limit.min(stacks.call_room())),
        );
        Ok(())
    }

    #[inline(always)]
    pub(super) fn need_room(&self, from: *const Raw, slots: usize) -> Result<()> {
        match self.make_room(&self.stacks, from, slots)? {
            true => Ok(()),
            false => Err(self.overflow()),
        }
    }

    /// Whether the limit allows so many slots from this one on. The stack may move.
    #[inline(always)]
    pub(super) fn make_room(
        &self,
        stacks: &Stacks,
        from: *const Raw,
        slots: usize,
    ) -> Result<bool> {
        match slots <= (stacks.slots_end.get().addr() - from.addr()) / size_of::<Raw>() {
            true => Ok(true),
            false => self.grow_slots(stacks, stacks.index_of(from).saturating_add(slots)),
        }
    }

    #[cold]
    fn grow_slots(&self, stacks: &Stacks, needed: usize) -> Result<bool> {
        let limit = self.module.stack_limit() as usize + self.if_handling(HANDLER_SLOTS);
        if needed <= limit {
            stacks.resize_slots(
                &self.heap.space,
                needed.max(2 * stacks.slot_room()).min(limit),
            )?;
        }
        Ok(needed <= limit)
    }

    /// Takes back what a message handler was allowed, once its error is caught.
    pub(super) fn restore_limits(&self) {
        let (stacks, limit) = (&self.stacks, self.module.stack_limit() as usize);
        stacks.frames_end.set(stacks.next_frame.get());
        if stacks.slot_room() > limit && self.handlers.get() == 0 {
            let _ = stacks.resize_slots(&self.heap.space, stacks.slots_needed().max(limit));
        }
    }

    fn if_handling(&self, allowance: usize) -> usize {
        if self.handlers.get() > 0 {
            allowance
        } else {
            0
        }
    }

    #[cold]
    fn overflow(&self) -> Error {
        match self.handlers.get() {
            0 => Call::new(self).fail("stack overflow"),
            _ => Error::Handler,
        }
    }
}
