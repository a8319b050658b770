//! Coroutines. To switch to one is to swap the machine's stacks for its own.
//!
//! A thread that is not running waits in a native: `resume` or `yield`. So after the swap, a reply
//! applies to that native, and returns from it.

use super::calls::NATIVE_ROOM;
use super::nesting::MAX_NESTING;
use super::{Call, Native, Reply, Vm, express};
use crate::heap::{Function, Heap, Status, Thread};
use crate::value::Value;
use crate::{Error, Result};

pub static RESUME: Native = Native::new("resume", resume).entered_by(express::resume);
/// What `coroutine.wrap` gives. Its upvalue is the thread.
pub static WRAPPED: Native =
    Native::new("wrap", resume_wrapped).entered_by(express::resume_wrapped);
pub static YIELD: Native = Native::new("yield", suspend).entered_by(express::suspend);
/// The outermost call of a coroutine.
pub static BODY: Native =
    Native::hidden(|_| Ok(Reply::Call(0))).then(|call, _| call.leave(Status::Dead));

fn resume(call: &mut Call<'_>) -> Result<Reply> {
    let thread = call
        .raw(0)
        .as_thread()
        .ok_or_else(|| call.bad_argument(0, "resume", "thread"))?;
    call.resume(thread, 1).or_else(|refusal| {
        call.push(Value::bool(false));
        call.push(call.string(refusal.as_bytes())?.into());
        Ok(Reply::Return(2))
    })
}

fn resume_wrapped(call: &mut Call<'_>) -> Result<Reply> {
    let thread = call
        .upvalue(0)
        .erase()
        .as_thread()
        .ok_or_else(|| call.fail("cannot resume dead coroutine"))?;
    call.resume(thread, 0).map_err(|refusal| call.fail(refusal))
}

fn suspend(call: &mut Call<'_>) -> Result<Reply> {
    match call.thread() {
        thread if thread.is_main() => {
            Err(call.throw_text("attempt to yield from outside a coroutine"))
        }
        thread if !thread.is_yieldable() => {
            Err(call.throw_text("attempt to yield across a C-call boundary"))
        }
        _ => call.leave(Status::Suspended),
    }
}

impl Vm {
    /// Gives the thread that was running.
    #[inline]
    fn switch_to(&self, thread: Thread<'static>, old_status: Status) -> Thread<'static> {
        let old = self.thread.replace(thread);
        old.0.status.set(old_status);
        thread.0.status.set(Status::Running);
        old.0.stacks.take_over(&self.stacks);
        self.stacks.take_over(&thread.0.stacks);
        old
    }

    #[inline]
    pub(super) fn switch_into(&self, thread: Thread<'static>) -> Thread<'static> {
        let resumer = self.switch_to(thread, Status::Normal);
        thread.0.resumer.set(Some(resumer));
        thread.0.nesting.set(resumer.0.nesting.get() + 1);
        resumer
    }

    #[inline]
    pub(super) fn switch_back(&self, status: Status) -> Thread<'static> {
        let resumer = self.thread.get().0.resumer.take();
        self.switch_to(resumer.expect("a running coroutine was resumed"), status)
    }
}

impl Call<'_> {
    pub fn new_thread(&self, function: Function<'_>) -> Result<Thread<'_>> {
        let thread = Heap::thread(self, self.vm.builtins.body, false)?;
        let stacks = &thread.0.stacks;
        stacks.top.update(|top| top.wrapping_add(1));
        stacks.live()[1].set(function.into());
        Ok(thread)
    }

    /// Whether a thread that is not running has room for so many more slots.
    #[inline]
    fn reserve_in(&self, thread: Thread<'_>, more: usize) -> bool {
        let stacks = &thread.0.stacks;
        self.vm
            .make_room(stacks, stacks.top.get(), more + NATIVE_ROOM)
            == Ok(true)
    }

    /// Takes the top slots of a thread that is not running.
    #[inline]
    fn take_from(&self, thread: Thread<'_>, count: usize) {
        let (stacks, live) = (&thread.0.stacks, thread.0.stacks.live());
        live[live.len() - count..]
            .iter()
            .for_each(|it| self.push(it.get()));
        stacks.top.update(|top| top.wrapping_sub(count));
    }

    /// Passes it the slots from `first` up, or says why not.
    #[inline]
    fn resume(
        &self,
        thread: Thread<'static>,
        first: usize,
    ) -> std::result::Result<Reply, &'static str> {
        let count = self.len() - first;
        match thread.status() {
            Status::Dead => return Err("cannot resume dead coroutine"),
            Status::Running | Status::Normal => {
                return Err("cannot resume non-suspended coroutine");
            }
            Status::Suspended if self.thread().0.nesting.get() >= MAX_NESTING => {
                return Err("C stack overflow");
            }
            Status::Suspended if !self.reserve_in(thread, count) => {
                return Err("too many arguments to resume");
            }
            Status::Suspended => {}
        }
        self.take_from(self.vm.switch_into(thread), count);
        Ok(if self.vm.stacks.depth() == 0 {
            Reply::Call(0)
        } else {
            Reply::Return(count)
        })
    }

    fn is_wrapped(&self) -> bool {
        self.function()
            .native()
            .is_some_and(|it| std::ptr::eq(it, &WRAPPED))
    }

    /// Gives all the slots to the resumer.
    #[inline]
    fn leave(&mut self, status: Status) -> Result<Reply> {
        let count = self.len();
        let thread = self.vm.switch_back(status);
        if !self.reserve(count + NATIVE_ROOM) {
            thread.0.stacks.top.set(thread.0.stacks.fp.get());
            return self.report_failure(self.string(b"too many results to resume")?.erase().into());
        }
        let has_status = !self.is_wrapped();
        if has_status {
            self.push(Value::bool(true));
        }
        self.take_from(thread, count);
        Ok(Reply::Return(count + usize::from(has_status)))
    }

    /// Ends the running coroutine, for an error that it did not catch. Its frames stay, for a traceback.
    #[cold]
    pub(super) fn die(&mut self, error: Error) -> Result<Reply> {
        let (thread, slot) = (self.vm.switch_back(Status::Dead), self.len());
        if error == Error::Stopped {
            return Err(error);
        }
        thread.0.error.set(Some(self.vm.error.raw()));
        if !self.is_wrapped() {
            return self.report_failure(self.vm.error.raw());
        }
        self.push(thread.into());
        self.close_thread(slot)?;
        self.report_failure(self.raw(slot))
    }

    fn report_failure(&self, error: Value<'_>) -> Result<Reply> {
        if !self.is_wrapped() {
            self.push(Value::bool(false));
            self.push(error);
            return Ok(Reply::Return(2));
        }
        match error
            .as_str()
            .filter(|_| !error.is(self.vm.builtins.out_of_memory))
        {
            Some(message) => Err(self.fail(message.bytes())),
            None => Err(self.throw(error)),
        }
    }

    /// Closes the variables of the suspended or dead thread in a slot, and leaves it dead. If it had an
    /// error or gets one, this gives false, and the error is in the slot.
    pub fn close_thread(&mut self, slot: usize) -> Result<bool> {
        let thread = self.raw(slot).as_thread().expect("the slot holds a thread");
        assert!(matches!(thread.status(), Status::Suspended | Status::Dead));
        self.vm.switch_into(thread);
        if self.vm.stacks.depth() > 0 {
            self.vm.cut_to(0);
            thread.0.protected.set(0);
        }
        self.truncate(0);
        let closed = self.close_all(thread.0.to_close.take(), thread.0.error.take());
        let error = self.raw(0);
        self.truncate(0);
        self.vm.switch_back(Status::Dead);
        if closed == Ok(false) {
            self.set(slot, error);
        }
        closed
    }
}
