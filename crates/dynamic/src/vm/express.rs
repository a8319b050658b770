//! The usual cases of the calls that [`calls`](super::calls) makes in full, each in one straight line.
//!
//! They leave the frames that the full way would, so a call may start here and end there. Each first
//! checks that nothing has to grow, fail or collect, and otherwise goes the full way. A lazy engine takes
//! that at a function's first call, so the two must also leave the same heap.
//!
//! # Safety
//!
//! That of [`general::invoke`](crate::engine::general::invoke), or for a return, of `general::leave`.

#![allow(unsafe_op_in_unsafe_fn, reason = "the condition is stated once, above")]

use std::ptr;

use vmlab_runtime::raw::keep_branch;

use super::Vm;
use super::calls::NATIVE_ROOM;
use super::coroutines::WRAPPED;
use super::errors::{MAX_PROTECTED, mark};
use super::nesting::MAX_NESTING;
use crate::engine::general::{call_in_full, leave_in_full};
use crate::engine::{Position, Transfer, quick};
use crate::heap::{Event, Frame, Stacks, Status, Thread, TupleObject};
use crate::value::{Raw, Slot, Tag, Value};

/// A closure's call of a native: its `fp`, the callee's slot, the count of arguments, and where to go on.
pub type Entry = unsafe fn(&Vm, *mut Raw, *mut Raw, usize, Position) -> Transfer;
/// A closure's return to a native: its `fp`, and the first and the count of its results.
pub type Landing = unsafe fn(&Vm, *mut Raw, *const Raw, usize) -> Transfer;

#[inline(always)]
fn has_slots(stacks: &Stacks, from: *const Raw, slots: usize) -> bool {
    from.wrapping_add(slots) <= stacks.slots_end.get()
}

#[inline(always)]
fn has_frames(stacks: &Stacks, frames: usize) -> bool {
    stacks.next_frame.get().wrapping_add(frames) <= stacks.frames_end.get()
}

/// The `nth` of the calls that wait, from the innermost, which is the first.
#[inline(always)]
pub(super) unsafe fn waiting(stacks: &Stacks, nth: usize) -> Frame {
    stacks.next_frame.get().sub(nth).read()
}

/// Goes on in a closure that has got so many results from `results` up.
#[inline(always)]
unsafe fn resume_with(vm: &Vm, caller: Frame, results: *mut Raw, count: usize) -> Transfer {
    vm.open.set(count);
    vm.stacks.fp.set(caller.fp);
    vm.stacks.top.set(results.add(1));
    Transfer {
        position: caller.resume,
        fp: caller.fp,
    }
}

/// A native that has a [wide short cut](super::Native::wide_short_cut).
pub unsafe fn wide_short_cut(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    let function = Raw::read(callee);
    if let Some(short_cut) = function.native().and_then(|it| it.wide_short_cut)
        && vm.techniques.short_cuts
        && !vm.heap.space.is_due.get()
        && has_slots(&vm.stacks, callee, NATIVE_ROOM)
        && let args = std::slice::from_raw_parts(callee.add(1).cast(), args)
        && let Some((results, count)) = short_cut(&vm.heap, function.held_slots(), args)
    {
        for (slot, result) in results.map(Value::erase).into_iter().enumerate() {
            Raw::write(callee.add(slot), result);
        }
        let caller = Frame { resume: next, fp };
        return resume_with(vm, caller, callee, count.min(results.len()));
    }
    call_in_full(vm, fp, callee, args, next)
}

/// A variadic closure, which gets its extra arguments as a tuple.
#[inline(never)]
pub unsafe fn call_variadic(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    let (stacks, base) = (&vm.stacks, callee.add(1));
    if let Some(prototype) = Raw::read(callee).prototype()
        && prototype.is_variadic
        && !prototype.entry().is_null()
        && !vm.heap.space.is_due.get()
        && has_frames(stacks, 1)
        && has_slots(stacks, base, prototype.slots.max(args + NATIVE_ROOM))
        && let extra = base.add(prototype.params)
        && let Some(tuple) = bump_tuple(vm, extra, args.saturating_sub(prototype.params))
    {
        quick::fill_nil(base, args, prototype.params);
        Raw::write(extra, tuple);
        vm.push_call(next, fp, callee);
        stacks.top.set(extra.add(1));
        return Transfer {
            position: prototype.entry(),
            fp: base,
        };
    }
    call_in_full(vm, fp, callee, args, next)
}

#[inline(always)]
unsafe fn bump_tuple(vm: &Vm, first: *const Raw, len: usize) -> Option<Raw> {
    if len == 0 {
        return Some(Raw::NIL);
    }
    let size = size_of::<TupleObject>() + len * size_of::<Slot>();
    let tuple = vm.heap.space.bump(size)?.cast();
    tuple.write(TupleObject { len });
    quick::move_results(tuple.add(1).as_ptr().cast(), first, len);
    Some(Raw::object(Tag::Tuple, tuple.as_ptr()))
}

/// Moves so many slots up by one, and puts a value before them.
#[inline(always)]
unsafe fn insert(first: *mut Raw, count: usize, value: Raw) {
    for slot in (0..count).rev() {
        // They are too few for `memmove`.
        keep_branch();
        Raw::write(first.add(slot + 1), Raw::read(first.add(slot)));
    }
    Raw::write(first, value);
}

/// A table whose `__call` is a closure.
#[inline(never)]
pub unsafe fn call_table(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    let handler = vm.heap.metafield(Raw::read(callee), Event::Call).erase();
    let (stacks, base) = (&vm.stacks, callee.add(1));
    if has_frames(stacks, 1)
        && has_slots(stacks, base, args + NATIVE_ROOM)
        && let Some(prototype) = quick::ready(vm, handler, base)
    {
        insert(callee, 1 + args, handler);
        quick::fill_nil(base, 1 + args, prototype.params);
        vm.push_call(next, fp, callee);
        stacks.top.set(base.add(prototype.params));
        return Transfer {
            position: prototype.entry(),
            fp: base,
        };
    }
    call_in_full(vm, fp, callee, args, next)
}

/// `pcall` of a closure.
pub unsafe fn start_protected(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    let (stacks, protected) = (&vm.stacks, &vm.thread.get().0.protected);
    let (own, base) = (callee.add(1), callee.add(3));
    if args > 0
        && !vm.heap.space.is_due.get()
        && protected.get() < MAX_PROTECTED
        && has_frames(stacks, 2)
        && has_slots(stacks, own, args + NATIVE_ROOM)
        && let Some(prototype) = quick::ready(vm, Raw::read(own), base)
    {
        vm.heap.native_frames.update(|it| it + 1);
        protected.update(|it| it + 1);
        insert(own, args, mark(1));
        quick::fill_nil(base, args - 1, prototype.params);
        vm.push_call(next, fp, callee);
        vm.push_call(ptr::null(), own, own.add(1));
        stacks.top.set(base.add(prototype.params));
        return Transfer {
            position: prototype.entry(),
            fp: base,
        };
    }
    call_in_full(vm, fp, callee, args, next)
}

/// A return to `pcall` or `xpcall`, from the function that it protects.
pub unsafe fn end_protected(vm: &Vm, fp: *mut Raw, first: *const Raw, count: usize) -> Transfer {
    let (own, caller) = (waiting(&vm.stacks, 1).fp, waiting(&vm.stacks, 2));
    // A `__close` that runs for an error lies further up.
    if caller.resume.is_null() || own.add(Raw::read(own).bits() as usize + 1) != fp {
        return leave_in_full(vm, fp, first, count);
    }
    vm.thread.get().0.protected.update(|it| it - 1);
    Raw::write(own.sub(1), Raw::bool(true));
    // This overwrites the mark, even if there are no results.
    quick::move_results(own, first, count);
    vm.stacks.next_frame.update(|it| it.sub(2));
    resume_with(vm, caller, own.sub(1), count + 1)
}

/// `coroutine.resume`, whose first argument is the thread.
pub unsafe fn resume(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    match Raw::read(callee.add(1)).as_thread().filter(|_| args > 0) {
        Some(thread) if can_resume(vm, thread, args) => {
            vm.push_call(next, fp, callee);
            switch(
                vm,
                callee.add(2),
                args - 1,
                || _ = vm.switch_into(thread),
                false,
            )
        }
        _ => call_in_full(vm, fp, callee, args, next),
    }
}

/// What `coroutine.wrap` gives.
pub unsafe fn resume_wrapped(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    let upvalue = Raw::read(callee).held_slots().first();
    match upvalue.and_then(|it| it.raw().as_thread()) {
        Some(thread) if can_resume(vm, thread, args) => {
            vm.push_call(next, fp, callee);
            switch(
                vm,
                callee.add(1),
                args,
                || _ = vm.switch_into(thread),
                false,
            )
        }
        _ => call_in_full(vm, fp, callee, args, next),
    }
}

/// `coroutine.yield`.
pub unsafe fn suspend(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Transfer {
    let thread = vm.thread.get();
    match thread.0.resumer.get() {
        Some(resumer) if thread.is_yieldable() && can_switch(vm, resumer, args) => {
            let native = Raw::read(resumer.0.stacks.fp.get().sub(1)).native();
            let has_status = !native.is_some_and(|it| ptr::eq(it, &WRAPPED));
            vm.push_call(next, fp, callee);
            let leave = || _ = vm.switch_back(Status::Suspended);
            switch(vm, callee.add(1), args, leave, has_status)
        }
        _ => call_in_full(vm, fp, callee, args, next),
    }
}

#[inline(always)]
unsafe fn can_resume(vm: &Vm, thread: Thread<'static>, count: usize) -> bool {
    thread.status() == Status::Suspended
        && vm.thread.get().0.nesting.get() < MAX_NESTING
        && can_switch(vm, thread, count)
}

/// Whether a thread that is not running waits in a native that a closure called, with room for results.
#[inline(always)]
unsafe fn can_switch(vm: &Vm, thread: Thread<'static>, count: usize) -> bool {
    let other = &thread.0.stacks;
    has_frames(&vm.stacks, 1)
        && other.next_frame.get() != other.frames.get()
        && !waiting(other, 1).resume.is_null()
        && has_slots(other, other.top.get(), count + NATIVE_ROOM)
}

/// Returns the running native's slots from `first` up as the results of the other thread's.
#[inline(always)]
unsafe fn switch(
    vm: &Vm,
    first: *mut Raw,
    count: usize,
    swap: impl FnOnce(),
    has_status: bool,
) -> Transfer {
    vm.heap.native_frames.update(|it| it + 1);
    vm.stacks.top.set(first);
    swap();
    let (results, caller) = (vm.stacks.fp.get().sub(1), waiting(&vm.stacks, 1));
    Raw::write(results, Raw::bool(true));
    quick::move_results(results.add(has_status.into()), first, count);
    vm.stacks.next_frame.update(|it| it.sub(1));
    resume_with(vm, caller, results, count + usize::from(has_status))
}
