//! What a native can do: its slots, the heap, errors, and calls back into the guest.

use std::ops::Deref;

use vmlab_bytecode::{Trap, TrapKind, VerifiedModule};
use vmlab_runtime::Host;

use super::{Reply, Vm};
use crate::heap::{Function, Heap, Thread};
use crate::value::{Raw, Slot, Value};
use crate::{Error, Result};

/// The innermost call, which is a native's. Its slots count from 0, and start with its arguments.
///
/// A method that takes `&mut self` may collect, and so ends every [`Value`] borrowed from it.
pub struct Call<'v> {
    pub(super) vm: &'v Vm,
}

impl Deref for Call<'_> {
    type Target = Heap;

    #[inline(always)]
    fn deref(&self) -> &Heap {
        &self.vm.heap
    }
}

impl<'v> Call<'v> {
    #[inline(always)]
    pub(super) fn new(vm: &'v Vm) -> Self {
        Call { vm }
    }

    /// It must not be kept while the stack grows.
    #[inline(always)]
    pub(super) fn slots(&self) -> &'v [Slot] {
        // SAFETY: the slots from `fp` to `top` hold values.
        unsafe { std::slice::from_raw_parts(self.vm.stacks.fp.get().cast(), self.len()) }
    }

    #[inline(always)]
    pub(super) fn raw(&self, slot: usize) -> Raw {
        self.slots().get(slot).map_or(Value::NIL, Slot::raw)
    }

    #[inline(always)]
    pub(super) fn function(&self) -> Raw {
        // SAFETY: the function lies below its frame.
        unsafe { Raw::read(self.vm.stacks.fp.get().sub(1)) }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        // SAFETY: `top` is never below `fp`.
        unsafe {
            self.vm
                .stacks
                .top
                .get()
                .offset_from_unsigned(self.vm.stacks.fp.get())
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Nil past the top.
    #[inline(always)]
    pub fn arg(&self, slot: usize) -> Value<'_> {
        self.raw(slot)
    }

    #[inline(always)]
    pub fn set(&self, slot: usize, value: Value<'_>) {
        self.slots()[slot].set(value);
    }

    /// A native starts with room for 20 more. For others it must [`reserve`](Self::reserve).
    #[inline(always)]
    pub fn push(&self, value: Value<'_>) {
        let stacks = &self.vm.stacks;
        if stacks.top.get() == stacks.slots_end.get() {
            self.overrun();
        }
        // SAFETY: there is room.
        unsafe { Raw::write(stacks.top.replace(stacks.top.get().add(1)), value.erase()) };
    }

    #[cold]
    fn overrun(&self) {
        let stacks = &self.vm.stacks;
        let grown =
            stacks.resize_slots(&self.space, stacks.slot_room() + super::calls::NATIVE_ROOM);
        grown.expect("a native reserves the slots that it pushes");
    }

    #[inline(always)]
    pub fn pop(&self) -> Value<'_> {
        let top = self.raw(self.len().wrapping_sub(1));
        self.truncate(self.len().saturating_sub(1));
        top
    }

    /// Drops the slots from `len` up, if there are any.
    #[inline(always)]
    pub fn truncate(&self, len: usize) {
        let stacks = &self.vm.stacks;
        stacks
            .top
            .set(stacks.fp.get().wrapping_add(len.min(self.len())));
    }

    /// Moves the slots from this one up by one, and puts the value there.
    #[inline]
    pub fn insert(&self, slot: usize, value: Value<'_>) {
        self.push(Value::NIL);
        self.slots()[slot..]
            .iter()
            .fold(value.erase(), |carried, slot| {
                let next = slot.raw();
                slot.set(carried);
                next
            });
    }

    /// Moves the slots above this one down by one.
    #[inline]
    pub fn remove(&self, slot: usize) {
        self.slots()[slot..]
            .windows(2)
            .for_each(|pair| pair[0].set(pair[1].get()));
        self.pop();
    }

    /// Whether there is now room for so many more slots.
    #[inline]
    pub fn reserve(&self, more: usize) -> bool {
        let stacks = &self.vm.stacks;
        self.vm
            .make_room(stacks, stacks.top.get(), more)
            .is_ok_and(|has_room| has_room)
    }

    /// Returns one value.
    #[inline(always)]
    pub fn give<'h>(&self, value: impl Into<Value<'h>>) -> Result<Reply> {
        self.push(value.into());
        Ok(Reply::Return(1))
    }

    #[inline]
    pub fn upvalue(&self, index: usize) -> Value<'_> {
        self.function()
            .held_slots()
            .get(index)
            .map_or(Value::NIL, Slot::raw)
    }

    #[inline]
    pub fn set_upvalue(&self, index: usize, value: Value<'_>) {
        self.function().held_slots()[index].set(value);
    }

    #[cold]
    pub fn throw(&self, value: Value<'_>) -> Error {
        self.vm.error.set(value);
        Error::Thrown
    }

    /// Throws a message as it is.
    #[cold]
    pub fn throw_text(&self, message: impl AsRef<[u8]>) -> Error {
        self.string(message.as_ref())
            .map_or_else(|error| error, |it| self.throw(it.into()))
    }

    /// Throws a message, after the file and the line of the caller if that is a closure.
    #[cold]
    pub fn fail(&self, message: impl AsRef<[u8]>) -> Error {
        self.throw_text([&self.vm.caller_position(), message.as_ref()].concat())
    }

    /// Ends the run. Nothing catches this, and nothing is closed or finalised.
    #[cold]
    pub fn stop(&self, kind: TrapKind) -> Error {
        self.vm
            .trap
            .set(Some(self.vm.trap_here(kind, kind.message().into())));
        Error::Stopped
    }

    /// Ends the run with a trap that is ready made.
    #[cold]
    pub fn stop_with(&self, trap: Trap) -> Error {
        self.vm.trap.set(Some(trap));
        Error::Stopped
    }

    #[inline]
    pub fn host<R>(&self, work: impl FnOnce(&mut dyn Host) -> R) -> R {
        self.vm.with_host(work)
    }

    /// The closure of a dynamic module's top-level code.
    pub fn load(
        &self,
        module: VerifiedModule,
        chunk_name: &[u8],
        environment: Value<'_>,
    ) -> Result<Function<'_>> {
        assert!(module.is_dynamic(), "only a dynamic module can be loaded");
        let closure = self.chunk(module, chunk_name, environment.erase())?;
        let main = closure.prototype().expect("it is a closure");
        if !self.vm.backend.is_lazy() {
            main.chunk()
                .prototypes
                .iter()
                .try_for_each(|it| self.vm.prepare(it))?;
        }
        Ok(closure.as_function().expect("it is a closure"))
    }

    /// The running thread.
    pub fn thread(&self) -> Thread<'_> {
        self.vm.thread.get()
    }

    pub fn main_thread(&self) -> Thread<'_> {
        self.vm.main
    }

    /// Whether a finaliser is running. Others wait for it.
    pub fn is_finalising(&self) -> bool {
        self.vm.is_finalising.get()
    }
}
