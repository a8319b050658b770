//! Calls and returns between closures.

use std::hint::cold_path;

use vmlab_runtime::raw::keep_branch;

use crate::engine::{Frame, Position, Prototype, Raw, Tag, Transfer, Vm};
use crate::heap::ClosureObject;

/// Whether `to_close` and `close` have anything to do for a variable with this value.
#[inline(always)]
pub fn needs_closing(value: Raw) -> bool {
    value.is_truthy()
}

#[inline(always)]
pub fn open_count(vm: &Vm) -> usize {
    vm.open.get()
}

#[inline(always)]
pub(crate) unsafe fn fill_nil(slots: *mut Raw, from: usize, to: usize) {
    for slot in from..to {
        cold_path();
        keep_branch();
        Raw::write(slots.add(slot), Raw::NIL);
    }
}

/// Moves values down the stack.
#[inline(always)]
unsafe fn move_down(to: *mut Raw, from: *const Raw, count: usize) {
    for slot in 0..count {
        // They are few, and a call of `memmove` would cost a handler its leaf frame.
        keep_branch();
        Raw::write(to.add(slot), Raw::read(from.add(slot)));
    }
}

/// The first slot is written even if there are no results.
#[inline(always)]
pub(crate) unsafe fn move_results(to: *mut Raw, from: *const Raw, count: usize) {
    match count {
        1 => Raw::write(to, Raw::read(from)),
        0 => Raw::write(to, Raw::NIL),
        _ => move_down(to, from, count),
    }
}

#[inline(always)]
pub unsafe fn spread(vm: &Vm, first: *mut Raw, count: usize) {
    fill_nil(first, vm.open.get(), count);
}

/// Replaces the tuple in a slot with its values, as open results.
#[inline(always)]
pub unsafe fn varargs(vm: &Vm, slot: *mut Raw) -> bool {
    let tuple = Raw::read(slot);
    let values = if tuple.tag() == Tag::Tuple {
        tuple.held_slots()
    } else {
        &[]
    };
    let has_room = values.len() <= vm.stacks.slots_end.get().offset_from_unsigned(slot);
    if has_room {
        move_results(slot, values.as_ptr().cast(), values.len());
        vm.open.set(values.len());
    }
    has_room
}

/// The callee's prototype, if it is a closure that is ready for a frame at `fp`.
#[inline(always)]
pub(crate) unsafe fn ready(vm: &Vm, callee: Raw, fp: *mut Raw) -> Option<&'static Prototype> {
    expect!(callee.tag() == Tag::Closure);
    let prototype = callee.deref::<ClosureObject>().prototype;
    expect!(fp.addr() + prototype.quick_room.get() <= vm.stacks.slots_end.get().addr());
    Some(prototype)
}

/// `callee` is the slot of the function, which `args` others follow.
#[inline(always)]
pub unsafe fn invoke(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Option<Transfer> {
    let (prototype, frame) = (
        ready(vm, Raw::read(callee), callee.add(1))?,
        vm.stacks.next_frame.get(),
    );
    expect!(frame < vm.stacks.frames_end.get());
    frame.write(Frame { resume: next, fp });
    vm.stacks.next_frame.set(frame.add(1));
    fill_nil(callee.add(1), args, prototype.params);
    Some(Transfer {
        position: prototype.entry.get(),
        fp: callee.add(1),
    })
}

#[inline(always)]
pub unsafe fn tail_invoke(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
) -> Option<Transfer> {
    let closure = Raw::read(callee);
    let prototype = ready(vm, closure, fp)?;
    Raw::write(fp.sub(1), Raw::new(Tag::TailCalled, closure.bits()));
    move_down(fp, callee.add(1), args);
    fill_nil(fp, args, prototype.params);
    Some(Transfer {
        position: prototype.entry.get(),
        fp,
    })
}

/// Pops the frame of the running call's caller, if that is a closure, and notes the count of results.
#[inline(always)]
unsafe fn pop_frame(vm: &Vm, count: usize) -> Option<Transfer> {
    let frame = vm.stacks.next_frame.get().sub(1);
    let Frame { resume, fp } = frame.read();
    expect!(!resume.is_null());
    vm.stacks.next_frame.set(frame);
    vm.open.set(count);
    Some(Transfer {
        position: resume,
        fp,
    })
}

#[inline(always)]
pub unsafe fn leave(vm: &Vm, fp: *mut Raw, first: *const Raw, count: usize) -> Option<Transfer> {
    let caller = pop_frame(vm, count)?;
    move_results(fp.sub(1), first, count);
    Some(caller)
}

/// The same for one result, wherever that is.
#[inline(always)]
pub unsafe fn leave_with(vm: &Vm, fp: *mut Raw, result: Raw) -> Option<Transfer> {
    let caller = pop_frame(vm, 1)?;
    Raw::write(fp.sub(1), result);
    Some(caller)
}
