//! Where things lie, in bytes, for machine code that does what [`quick`](super::quick) does.

use std::mem::offset_of;

use super::{Frame, Prototype, Raw, Site, Stacks, Vm};
use crate::heap::{
    ClosureObject, Event, Gap, Heap, NativeObject, Shape, Shapes, Space, StringHeader, TableObject,
};
use crate::{Native, heap};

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
/// 32 bits, 8 bits and 24 bits.
pub const TABLE_ARRAY_LEN: usize = offset_of!(TableObject, array_len);
pub const TABLE_FIELD_ROOM: usize = offset_of!(TableObject, field_room);
pub const TABLE_BORDER: usize = offset_of!(TableObject, border);

/// 32 bits each.
pub const SHAPE_EVENTS: usize = offset_of!(Shape, events);
pub const SHAPE_INDEX_OFFSET: usize = offset_of!(Shape, index_offset);
pub const NO_OFFSET: u32 = Shape::NO_OFFSET;
pub const STRING_LEN: usize = offset_of!(StringHeader, len);
pub const STRING_BYTES: usize = size_of::<StringHeader>();

pub const fn event_bit(event: Event) -> u32 {
    event.bit()
}

pub const SITE_SHAPE: usize = offset_of!(Site, shape);
pub const SITE_OTHER: usize = offset_of!(Site, other);
/// 32 bits.
pub const SITE_OFFSET: usize = offset_of!(Site, offset);

pub const CLOSURE_PROTOTYPE: usize = offset_of!(ClosureObject, prototype);
pub const CLOSURE_BOXES: usize = size_of::<ClosureObject>();
pub const PROTOTYPE_ENTRY: usize = offset_of!(Prototype, entry);
pub const PROTOTYPE_ROOM: usize = offset_of!(Prototype, quick_room);
pub const PROTOTYPE_PARAMS: usize = offset_of!(Prototype, params);

pub const NATIVE_DEFINITION: usize = offset_of!(NativeObject, native);
/// 8 bits.
pub const DEFINITION_ITERATION: usize = offset_of!(Native, iteration);
