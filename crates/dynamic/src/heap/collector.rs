//! A collection: precise, non-moving mark and sweep, with the guest stopped throughout.
//!
//! So there are no barriers, and an object keeps its address. The steps are in the order that Lua
//! promises:
//!
//! 1. Mark from the roots, and clear the weak values that are unmarked.
//! 2. Queue the unmarked objects that have finalisers, and mark from them. They live until the next time.
//! 3. Clear the weak keys that are still unmarked, and free the rest.

use std::time::{Duration, Instant};

use super::marking::Marker;
use super::thread::ThreadObject;
use super::userdata::UserdataObject;
use super::{Chunk, Heap, Stacks, Table};
use crate::value::{Raw, Value};

/// What a run has asked of the heap so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub collections: u64,
    pub time: Duration,
    /// Objects, and the buffers of tables.
    pub allocations: u64,
    pub bytes_allocated: u64,
    /// How often an instruction that names a field needed more than its inline cache.
    pub cache_misses: u64,
    /// The calls of natives by an instruction that took no short cut.
    pub native_frames: u64,
    pub peak_bytes: usize,
    live_bytes: usize,
}

impl Heap {
    /// How many there have been. Only one of them frees an object's address for another.
    #[inline]
    pub fn collections(&self) -> u64 {
        self.statistics.get().collections
    }

    pub fn statistics(&self) -> Statistics {
        let (so_far, in_use) = (self.statistics.get(), self.bytes_in_use());
        Statistics {
            bytes_allocated: so_far.bytes_allocated
                + in_use.saturating_sub(so_far.live_bytes) as u64,
            allocations: self.space.allocations(),
            cache_misses: self.cache_misses.get(),
            native_frames: self.native_frames.get(),
            peak_bytes: so_far.peak_bytes.max(in_use),
            ..so_far
        }
    }

    /// The stacks may move.
    ///
    /// # Safety
    ///
    /// No value may be used afterwards unless the running thread's stacks, `roots` or the heap's own
    /// roots lead to it.
    pub(crate) unsafe fn collect(&self, running: &Stacks, roots: &[Raw]) {
        let (began, before) = (Instant::now(), self.statistics());
        self.space.clear_marks();
        let mut marker = Marker::new(self);
        self.mark_own_roots(&mut marker);
        roots.iter().for_each(|&it| marker.mark(it));
        marker.stacks(running);
        marker.finish();
        marker
            .with_weak_values
            .drain(..)
            .for_each(|it| self.clear_weak_values(it));

        self.queue_finalisers(|it| self.is_dying(it));
        self.owned
            .borrow()
            .to_finalise
            .iter()
            .for_each(|&it| marker.mark(it));
        marker.finish();
        marker
            .with_weak_values
            .drain(..)
            .for_each(|it| self.clear_weak_values(it));
        for entry in marker.with_weak_keys.iter().flat_map(|it| it.entries()) {
            if self.is_dying(entry.key()) {
                entry.kill();
            }
        }

        self.ids
            .borrow_mut()
            .retain(|_, (object, _)| !self.is_dying(*object));
        self.sweep_interned();
        // SAFETY: the caller's promise.
        unsafe {
            self.sweep_owned();
            self.space.sweep();
        }
        self.schedule();
        self.statistics.set(Statistics {
            collections: before.collections + 1,
            time: before.time + began.elapsed(),
            live_bytes: self.bytes_in_use(),
            ..before
        });
    }

    fn mark_own_roots(&self, marker: &mut Marker<'_>) {
        let characters = self.characters.iter().filter_map(|it| it.get());
        characters
            .chain(
                self.event_names
                    .iter()
                    .chain(self.type_names.iter().flatten())
                    .copied(),
            )
            .for_each(|it| marker.mark(it.short_value()));
        self.shapes.visit_keys(|it| marker.mark(it.short_value()));
        self.metatables
            .iter()
            .filter_map(|it| it.get())
            .for_each(|it| marker.mark(it.into()));
        self.owned
            .borrow()
            .to_finalise
            .iter()
            .for_each(|&it| marker.mark(it));
        marker.mark(self.registry.raw());
    }

    fn clear_weak_values(&self, table: Table<'static>) {
        for slot in table.array().iter().chain(table.fields()) {
            if self.is_dying(slot.raw()) {
                slot.set(Value::NIL);
            }
        }
        for entry in table
            .entries()
            .iter()
            .filter(|it| self.is_dying(it.value()))
        {
            entry.kill();
        }
    }

    /// The object that got its finaliser last is finalised first.
    pub(crate) fn queue_finalisers(&self, is_due: impl Fn(Raw) -> bool) {
        let owned = &mut *self.owned.borrow_mut();
        let due = Vec::from_iter(owned.finalisable.extract_if(.., |it| is_due(*it)));
        owned.to_finalise.extend(due.into_iter().rev());
    }

    /// The caller must put it in a slot before the next collection.
    pub(crate) fn next_to_finalise(&self) -> Option<Raw> {
        let owned = &mut *self.owned.borrow_mut();
        let object = owned.to_finalise.pop_front()?;
        owned.finalisable_set.remove(&object.bits());
        Some(object)
    }

    unsafe fn sweep_owned(&self) {
        let owned = &mut *self.owned.borrow_mut();
        for object in owned.with_drop.extract_if(.., |it| self.is_dying(*it)) {
            self.space
                .remove_external(object.as_thread().map_or(0, |it| it.0.stacks.bytes()));
            // SAFETY: it is dead.
            unsafe { drop_object(object) };
        }
        // SAFETY: all in the list are allocated.
        let is_dead = |chunk: &mut *mut Chunk| !unsafe { &**chunk }.is_marked.replace(false);
        for chunk in owned.chunks.extract_if(.., is_dead) {
            // SAFETY: likewise.
            self.space.remove_external(unsafe { &*chunk }.size());
            owned.dead_chunks.push(chunk);
        }
    }

    /// # Safety
    ///
    /// No code of a chunk that has died may be running, or waiting on the native stack.
    pub(crate) unsafe fn free_dead_chunks(&self) {
        for chunk in std::mem::take(&mut self.owned.borrow_mut().dead_chunks) {
            // SAFETY: it came from a box, and the caller's promise.
            drop(unsafe { Box::from_raw(chunk) });
        }
    }
}

/// It must be a thread or a userdata that is not used again.
unsafe fn drop_object(object: Raw) {
    // SAFETY: the caller's promise.
    unsafe {
        match object.as_thread() {
            Some(_) => object.address::<ThreadObject>().drop_in_place(),
            None => object.address::<UserdataObject>().drop_in_place(),
        }
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        let owned = self.owned.get_mut();
        owned.dead_chunks.append(&mut owned.chunks);
        // SAFETY: nothing is used again.
        unsafe {
            owned.with_drop.drain(..).for_each(|it| drop_object(it));
            self.free_dead_chunks();
        }
    }
}
