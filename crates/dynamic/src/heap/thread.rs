//! A thread, or coroutine, is a stack of slots and a stack of pending calls.
//!
//! ```text
//! ... caller's slots | function | parameters, variables, operands |          slots
//!                               ^ fp                              ^ top
//! ... | resume, fp | resume, fp |                                            frames
//!                               ^ next_frame
//! ```
//!
//! Both start small and move as they grow. Results take the place of the function.

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};
use std::ptr;

use super::Heap;
use super::space::Space;
use crate::engine::Position;
use crate::value::{Raw, Slot, Tag, Value};
use crate::{Error, Result};

const FIRST_SLOTS: usize = 40;
const FIRST_FRAMES: usize = 4;
/// A stack may grow by this many bytes past the heap's limit, so that a native can always push.
const UNCHECKED_GROWTH: usize = 512;
/// A caller's frame is pushed before the limit is checked, and so is that of a failing instruction.
const SPARE_FRAMES: usize = 4;

/// A call that waits for another.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Frame {
    /// Null if it is a native's.
    pub resume: Position,
    pub fp: *mut Raw,
}

/// A thread's stacks and its place in them. The running thread's are in the [`Vm`](crate::Vm).
#[repr(C)]
pub struct Stacks {
    pub next_frame: Cell<*mut Frame>,
    /// Where a call must take the general path, to grow the stack or to meet the limit.
    pub frames_end: Cell<*mut Frame>,
    pub slots_end: Cell<*mut Raw>,
    /// These two are the innermost call's, and only while no engine is running it.
    pub top: Cell<*mut Raw>,
    pub fp: Cell<*mut Raw>,
    pub(crate) slots: Cell<*mut Raw>,
    pub(crate) frames: Cell<*mut Frame>,
    pub(crate) frame_room: Cell<usize>,
    /// How many frames there are up to that of the innermost native that waits on the native stack.
    pub(crate) boundary: Cell<usize>,
}

impl Stacks {
    pub(crate) fn unused() -> Stacks {
        let (slots, frames) = (|| Cell::new(ptr::null_mut()), || Cell::new(ptr::null_mut()));
        Stacks {
            next_frame: frames(),
            frames_end: frames(),
            slots_end: slots(),
            top: slots(),
            fp: slots(),
            slots: slots(),
            frames: frames(),
            frame_room: Cell::new(0),
            boundary: Cell::new(0),
        }
    }

    /// Takes over the other's stacks, having none itself. It reads field by field, since a wide load
    /// would stall behind the latest stores.
    #[inline(always)]
    pub(crate) fn take_over(&self, other: &Stacks) {
        macro_rules! copy {
            ($($field:ident)*) => {
                let Stacks { $($field),* } = other;
                // SAFETY: it is a plain read.
                $(self.$field.set(unsafe { $field.as_ptr().read_volatile() });)*
            };
        }
        copy!(next_frame frames_end slots_end top fp slots frames frame_room boundary);
        other.slots.set(ptr::null_mut());
        other.slots_end.set(ptr::null_mut());
        other.frame_room.set(0);
    }

    #[inline(always)]
    pub(crate) fn index_of(&self, slot: *const Raw) -> usize {
        (slot.addr() - self.slots.get().addr()) / size_of::<Raw>()
    }

    #[inline(always)]
    pub(crate) fn depth(&self) -> usize {
        (self.next_frame.get().addr() - self.frames.get().addr()) / size_of::<Frame>()
    }

    /// These two must not be kept while the stacks change.
    pub(crate) fn pending<'h>(&self) -> &'h [Frame] {
        // SAFETY: each has been written.
        unsafe { std::slice::from_raw_parts(self.frames.get(), self.depth()) }
    }

    pub(crate) fn live<'h>(&self) -> &'h [Slot] {
        // SAFETY: all slots hold values.
        unsafe {
            std::slice::from_raw_parts(self.slots.get().cast(), self.index_of(self.top.get()))
        }
    }

    pub(crate) fn slot_room(&self) -> usize {
        self.index_of(self.slots_end.get())
    }

    /// Moves the slots to a stack of this size, which must hold all that are in use.
    pub(crate) fn resize_slots(&self, space: &Space, room: usize) -> Result<()> {
        let (old, old_room) = (self.slots.get(), self.slot_room());
        // SAFETY: the stack has that size, and all that points into it is moved along.
        unsafe {
            let new = reallocate(space, old, old_room, room)?;
            new.add(old_room.min(room))
                .write_bytes(0, room.saturating_sub(old_room));
            let moved = |slot: *mut Raw| new.byte_add(slot.addr() - old.addr());
            for index in 0..self.depth() {
                let frame = self.frames.get().add(index);
                (*frame).fp = moved((*frame).fp);
            }
            self.top.update(moved);
            self.fp.update(moved);
            self.slots.set(new);
            self.slots_end.set(new.add(room));
        }
        Ok(())
    }

    /// Makes room for this many pending calls, which must be no fewer than there are.
    pub(crate) fn resize_frames(&self, space: &Space, calls: usize) -> Result<()> {
        let (depth, room) = (self.depth(), calls + SPARE_FRAMES);
        // SAFETY: the stack has that size.
        let new = unsafe { reallocate(space, self.frames.get(), self.frame_room.get(), room)? };
        self.frames.set(new);
        self.frame_room.set(room);
        self.next_frame.set(new.wrapping_add(depth));
        self.frames_end.set(new.wrapping_add(depth.min(calls)));
        Ok(())
    }

    /// How many calls may be pending without growth.
    pub(crate) fn call_room(&self) -> usize {
        self.frame_room.get() - SPARE_FRAMES
    }

    /// The slots that the pending calls count on.
    pub(crate) fn slots_needed(&self) -> usize {
        let end = |frame: &Frame| {
            let base = self.index_of(frame.fp);
            Some(base + self.live()[base - 1].raw().prototype()?.slots)
        };
        (self.pending().iter().filter_map(end)).fold(self.live().len() + FIRST_SLOTS, usize::max)
    }

    /// Gives back most of a stack that is mostly unused. It stays as it is if that fails.
    pub(crate) fn shrink(&self, space: &Space) {
        if self.slot_room() > 4 * (self.live().len() + FIRST_SLOTS)
            && self.slot_room() > 4 * self.slots_needed()
        {
            let _ = self.resize_slots(space, 2 * self.slots_needed());
        }
        if self.call_room() > 4 * self.depth().max(FIRST_SLOTS) {
            let _ = self.resize_frames(space, 2 * self.depth().max(FIRST_SLOTS));
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.slot_room() * size_of::<Raw>() + self.frame_room.get() * size_of::<Frame>()
    }
}

impl Drop for Stacks {
    fn drop(&mut self) {
        unsafe fn free<T>(block: *mut T, len: usize) {
            if let (1.., Ok(layout)) = (len, Layout::array::<T>(len)) {
                // SAFETY: it was allocated with that layout.
                unsafe { alloc::dealloc(block.cast(), layout) }
            }
        }
        // SAFETY: the thread is gone.
        unsafe {
            free(self.slots.get(), self.slot_room());
            free(self.frames.get(), self.frame_room.get());
        }
    }
}

/// `block` must have room for `old` items, and `new` must not be 0.
unsafe fn reallocate<T>(space: &Space, block: *mut T, old: usize, new: usize) -> Result<*mut T> {
    let layout = |len| Layout::array::<T>(len).map_err(|_| Error::Memory);
    let (old, new) = (layout(old)?, layout(new)?);
    if new.size() > old.size() + UNCHECKED_GROWTH {
        space.admit(new.size() - old.size())?;
    }
    // SAFETY: the caller's promise.
    let moved = vmlab_alloc::fallibly(|| unsafe {
        match old.size() {
            0 => alloc::alloc(new),
            _ => alloc::realloc(block.cast(), old, new.size()),
        }
    });
    if moved.is_null() {
        return Err(Error::Memory);
    }
    space.remove_external(old.size());
    space.add_external(new.size());
    Ok(moved.cast())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It has yielded, or has not started.
    Suspended,
    Running,
    /// It waits for one that it resumed.
    Normal,
    Dead,
}

pub struct ThreadObject {
    pub(crate) stacks: Stacks,
    pub(crate) status: Cell<Status>,
    pub(crate) is_main: bool,
    /// Its own [`Stacks::boundary`] is not 0, wherever its stacks are.
    pub(crate) is_pinned: Cell<bool>,
    /// The thread that resumed it, and how many wait so in all.
    pub(crate) resumer: Cell<Option<Thread<'static>>>,
    pub(crate) nesting: Cell<u32>,
    /// How many of its pending calls are protected.
    pub(crate) protected: Cell<u32>,
    /// What it died of, until it is closed.
    pub(crate) error: Cell<Option<Raw>>,
    /// The variables to be closed: the index of each one's slot, and its value.
    pub(crate) to_close: RefCell<Vec<(usize, Raw)>>,
}

#[derive(Clone, Copy)]
pub struct Thread<'h>(pub(crate) &'h ThreadObject);

impl<'h> Value<'h> {
    #[inline]
    pub fn as_thread(self) -> Option<Thread<'h>> {
        // SAFETY: the tag says so.
        (self.tag() == Tag::Thread).then(|| Thread(unsafe { self.deref() }))
    }
}

impl<'h> From<Thread<'h>> for Value<'h> {
    fn from(thread: Thread<'h>) -> Self {
        Value::object(Tag::Thread, thread.0)
    }
}

impl Thread<'_> {
    pub fn status(self) -> Status {
        self.0.status.get()
    }

    pub fn is_main(self) -> bool {
        self.0.is_main
    }

    pub fn is_yieldable(self) -> bool {
        !self.0.is_main && !self.0.is_pinned.get()
    }
}

impl Heap {
    /// A suspended thread whose outermost call is of `base`, with no arguments yet.
    pub(crate) fn thread(&self, base: Raw, is_main: bool) -> Result<Thread<'static>> {
        let head = ThreadObject {
            stacks: Stacks::unused(),
            status: Cell::new(Status::Suspended),
            is_main,
            is_pinned: Cell::new(false),
            resumer: Cell::new(None),
            nesting: Cell::new(0),
            protected: Cell::new(0),
            error: Cell::new(None),
            to_close: RefCell::default(),
        };
        let value = self.object(Tag::Thread, head, std::iter::empty::<()>())?;
        self.owned.borrow_mut().with_drop.push(value);
        let thread = value.as_thread().expect("it has that tag");
        let stacks = &thread.0.stacks;
        stacks.resize_slots(&self.space, FIRST_SLOTS)?;
        stacks.resize_frames(&self.space, FIRST_FRAMES)?;
        // SAFETY: the stack has room.
        unsafe { Raw::write(stacks.slots.get(), base) };
        stacks.fp.set(stacks.slots.get().wrapping_add(1));
        stacks.top.set(stacks.fp.get());
        Ok(thread)
    }
}
