//! Closures, and the boxes of the variables that they capture.

use vmlab_runtime::raw::keep_branch;

use crate::engine::{Prototype, Raw, Tag, Vm};
use crate::heap::{ClosureObject, Upvalue};
use crate::value::Slot;

#[inline(always)]
pub fn set_box(boxed: Raw, value: Raw) -> bool {
    expect!(boxed.tag() == Tag::Box);
    boxed.as_box().map(|it| it.set(value)).is_some()
}

/// `boxes` is the first of a slot for each upvalue.
#[inline(always)]
pub unsafe fn closure(vm: &Vm, prototype: *const Prototype, boxes: *const Raw) -> Option<Raw> {
    let prototype = &*prototype;
    expect!(!vm.heap.space.is_due.get());
    for upvalue in 0..prototype.upvalues {
        keep_branch();
        expect!(Raw::read(boxes.add(upvalue)).tag() == Tag::Box);
    }
    let size = size_of::<ClosureObject>() + prototype.upvalues * size_of::<Upvalue<'_>>();
    let closure = vm.heap.space.bump(size)?.cast();
    closure.write(ClosureObject { prototype });
    for upvalue in 0..prototype.upvalues {
        keep_branch();
        let address: *const Slot = Raw::read(boxes.add(upvalue)).address();
        closure.add(1).cast().add(upvalue).write(address);
    }
    Some(Raw::object(Tag::Closure, closure.as_ptr()))
}

#[inline(always)]
unsafe fn running(fp: *const Raw) -> *const ClosureObject {
    Raw::read(fp.sub(1)).address()
}

#[inline(always)]
pub unsafe fn prototype(fp: *const Raw) -> &'static Prototype {
    (*running(fp)).prototype
}

/// How many slots a closure that is not variadic has on entry.
#[inline(always)]
pub unsafe fn params(fp: *const Raw) -> usize {
    prototype(fp).params
}

/// The content of a box of the running closure.
#[inline(always)]
pub unsafe fn upvalue(fp: *const Raw, index: usize) -> *mut Raw {
    running(fp).add(1).cast::<*mut Raw>().add(index).read()
}

#[inline(always)]
pub unsafe fn capture(fp: *const Raw, index: usize) -> Raw {
    Upvalue(&*upvalue(fp, index).cast()).into()
}
