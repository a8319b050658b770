//! Where things lie, in bytes, for machine code that does what [`quick`](super::quick) does, and
//! what its compiler needs to know of objects.

use std::mem::offset_of;

use super::{Frame, Position, Prototype, Raw, Stacks, Tag, Vm};
pub use crate::heap::string::string_tag;
use crate::heap::{
    ClosureObject, Event, Gap, Heap, NativeObject, Shape, Shapes, Space, StringHeader, TableObject,
};
use crate::{Native, Table, heap};

/// The slots that a native's frame needs beyond its arguments.
pub const NATIVE_ROOM: usize = crate::vm::NATIVE_ROOM;

pub const SLOT: usize = size_of::<Raw>();
pub const TAG: usize = size_of::<u64>();

pub const VM_NEXT_FRAME: usize = offset_of!(Vm, stacks) + offset_of!(Stacks, next_frame);
pub const VM_FRAMES_END: usize = offset_of!(Vm, stacks) + offset_of!(Stacks, frames_end);
pub const VM_SLOTS_END: usize = offset_of!(Vm, stacks) + offset_of!(Stacks, slots_end);
pub const VM_OPEN: usize = offset_of!(Vm, open);
const SPACE: usize = offset_of!(Vm, heap) + offset_of!(Heap, space);
/// A bool.
pub const VM_IS_DUE: usize = SPACE + offset_of!(Space, is_due);
pub const VM_EMPTY_SHAPE: usize =
    offset_of!(Vm, heap) + offset_of!(Heap, shapes) + offset_of!(Shapes, empty);
/// The address of each type's name, by [`type_index`].
pub const VM_TYPE_NAMES: usize = offset_of!(Vm, heap) + offset_of!(Heap, type_names);
pub const VM_STRING_METATABLE: usize = offset_of!(Vm, heap)
    + offset_of!(Heap, metatables)
    + type_index(Tag::String) * size_of::<usize>();

/// In the [`Vm`], the two ends of the gap for objects of this size, and the size that each takes.
pub const fn gap(bytes: usize) -> (usize, usize, usize) {
    let class = bytes.div_ceil(heap::GRANULE);
    let gap = SPACE + offset_of!(Space, gaps) + class * size_of::<Gap>();
    (
        gap + offset_of!(Gap, next),
        gap + offset_of!(Gap, end),
        class * heap::GRANULE,
    )
}

pub const FRAME: usize = size_of::<Frame>();
pub const FRAME_RESUME: usize = offset_of!(Frame, resume);
pub const FRAME_FP: usize = offset_of!(Frame, fp);

pub const TABLE: usize = size_of::<TableObject>();
pub const MAX_INLINE_SLOTS: usize = heap::MAX_INLINE;
pub const TABLE_SHAPE: usize = offset_of!(TableObject, shape);
pub const TABLE_FIELDS: usize = offset_of!(TableObject, fields);
pub const TABLE_METATABLE: usize = offset_of!(TableObject, metatable);
pub const TABLE_ARRAY: usize = offset_of!(TableObject, array);
pub const TABLE_HASH: usize = offset_of!(TableObject, hash);
/// 32 bits and 8 bits. The rest of that word starts as 0.
pub const TABLE_ARRAY_LEN: usize = offset_of!(TableObject, array_len);
pub const TABLE_FIELD_ROOM: usize = offset_of!(TableObject, field_room);

/// 32 bits each.
pub const SHAPE_EVENTS: usize = offset_of!(Shape, events);
pub const SHAPE_MARK: usize = offset_of!(Shape, mark);
pub const STRING_LEN: usize = offset_of!(StringHeader, len);
pub const STRING_BYTES: usize = size_of::<StringHeader>();

pub const fn event_bit(event: Event) -> u32 {
    event.bit()
}

pub const CLOSURE_PROTOTYPE: usize = offset_of!(ClosureObject, prototype);
pub const CLOSURE_BOXES: usize = size_of::<ClosureObject>();
pub const PROTOTYPE_ENTRY: usize = offset_of!(Prototype, entry);
pub const PROTOTYPE_MARK: usize = offset_of!(Prototype, mark);
pub const PROTOTYPE_ROOM: usize = offset_of!(Prototype, quick_room);
pub const PROTOTYPE_PARAMS: usize = offset_of!(Prototype, params);

pub const NATIVE_DEFINITION: usize = offset_of!(NativeObject, native);
/// 8 bits each.
pub const DEFINITION_ITERATION: usize = offset_of!(Native, iteration);
pub const DEFINITION_INTRINSIC: usize = offset_of!(Native, intrinsic);

pub const fn type_index(tag: Tag) -> usize {
    Raw::new(tag, 0).type_index()
}

/// What lies at [`PROTOTYPE_ROOM`] for a function of so many slots.
pub const fn frame_room(slots: usize) -> usize {
    (slots + heap::function::SPARE_SLOTS) * SLOT
}

/// Memory for an object whose [`gap`] is empty, or null.
pub fn allocate(vm: &Vm, bytes: usize) -> *mut u8 {
    (vm.heap.space.allocate(bytes)).map_or(std::ptr::null_mut(), |block| block.as_ptr())
}

#[inline]
pub fn shape<'h>(table: Table<'h>) -> &'h Shape {
    table.shape()
}

/// Where `__index` lies among a shape's fields.
#[inline]
pub fn index_position(shape: &Shape) -> Option<u32> {
    (shape.index_offset != Shape::NO_OFFSET).then_some(shape.index_offset / SLOT as u32)
}

#[inline]
pub fn has_no_spare_field(table: Table<'_>) -> bool {
    table.fields().len() == usize::from(table.0.field_room.get())
}

#[inline]
pub fn array_len(table: Table<'_>) -> usize {
    table.array().len()
}

#[inline]
pub fn native(value: Raw) -> Option<&'static Native> {
    value.native()
}

/// Where a closure starts, once it has been prepared.
#[inline]
pub fn entry(value: Raw) -> Option<Position> {
    Some(value.prototype()?.entry.get()).filter(|entry| !entry.is_null())
}
