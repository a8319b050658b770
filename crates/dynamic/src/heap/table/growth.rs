//! Makes room for a key that a table lacks. A table that cannot have the memory stays as it was.

use super::{HashPart, Table};
use crate::heap::shape::MAX_FIELDS;
use crate::heap::{Heap, Str};
use crate::value::{Raw, Slot, Value};
use crate::{Error, Result};

/// The fewest slots in a buffer of its own. Being larger than a bare table, such a buffer is never
/// that table's neighbour, and so is never taken for slots that lie inline.
const LEAST_SLOTS: usize = 4;
const MOST_ARRAY_BITS: usize = 30;

impl Table<'_> {
    /// The address and size of the buffer with these slots, unless they lie inline.
    #[inline(always)]
    pub(crate) fn own_block(self, slots: *const Slot, len: usize) -> Option<(*const u8, usize)> {
        let inline = std::ptr::from_ref(self.0).wrapping_add(1);
        (slots.addr() != inline.addr() && len > 0)
            .then_some((slots.cast(), len * size_of::<Slot>()))
    }

    pub(super) fn add_field(
        self,
        heap: &Heap,
        key: Str<'static>,
        value: Raw,
        is_computed: bool,
    ) -> Result<()> {
        let Some(shape) = heap.shapes.child(self.shape(), key, is_computed) else {
            if !value.is_nil() {
                self.rebuild_hash(heap, self.array().len(), true)?;
                self.add_entry(heap, key.short_value(), value)?;
            }
            return Ok(());
        };
        let (len, room) = (self.fields().len(), usize::from(self.0.field_room.get()));
        if len == room {
            // The first table of this shape shows how far the others will grow, within reason.
            let likely = shape.likely_len().min(2 * len + 8);
            let wanted = if likely > len + 1 { likely } else { 2 * len };
            let wanted = wanted.clamp(LEAST_SLOTS, MAX_FIELDS);
            let old = self
                .0
                .fields
                .replace(copy_slots(heap, self.fields(), wanted)?);
            self.0.field_room.set(wanted as u8);
            self.release(heap, old, room);
        }
        // SAFETY: there is room for one more.
        unsafe {
            self.0
                .fields
                .get()
                .add(len)
                .cast_mut()
                .write(Slot::new(value))
        };
        self.0.shape.set(shape);
        Ok(())
    }

    pub(super) fn add_entry(self, heap: &Heap, key: Raw, value: Raw) -> Result<()> {
        let len = self.array().len();
        let is_appended = key.as_int() == Some(len as i64 + 1);
        if is_appended && len < 1 << MOST_ARRAY_BITS && 2 * self.items_in_use() >= len {
            self.resize_array(heap, (len + 1).next_power_of_two())?;
        } else if self.0.hash.get().is_none_or(HashPart::is_full) {
            self.rebuild_hash(heap, self.best_array_len(key), false)?;
        }
        match (key.as_int().and_then(|it| self.item(it)), self.0.hash.get()) {
            (Some(slot), _) => slot.set(value),
            (None, hash) => hash.expect("room was made").push(key, value),
        }
        Ok(())
    }

    fn items_in_use(self) -> usize {
        self.array().iter().filter(|it| !it.is_nil()).count()
    }

    /// The greatest power of two for which the array would be more than half full.
    fn best_array_len(self, new_key: Raw) -> usize {
        let bits = |key: u64| (u64::BITS - key.wrapping_sub(1).leading_zeros()) as usize;
        let (mut counts, mut hashed) = ([0_usize; MOST_ARRAY_BITS + 1], 0);
        let keys = self
            .entries()
            .iter()
            .filter(|it| !it.value().is_nil())
            .map(|it| it.key());
        for key in keys.chain([new_key]).filter_map(Value::as_int) {
            if let Some(count) = counts.get_mut(bits(key as u64)) {
                (*count, hashed) = (*count + 1, hashed + 1);
            }
        }
        // Counting a long array for the sake of a few other keys would make adding them quadratic.
        let len = self.array().len();
        if hashed == 0 || (hashed < len / 64 && new_key.as_int() != Some(len as i64 + 1)) {
            return len;
        }
        for (_, key) in self.array().iter().zip(1..).filter(|(it, _)| !it.is_nil()) {
            counts[bits(key)] += 1;
        }
        let (mut best, mut total) = (0, 0);
        for (bits, count) in counts.into_iter().enumerate() {
            total += count;
            if 2 * total > 1 << bits {
                best = 1 << bits;
            }
        }
        best
    }

    /// Gives the array this size, and the hash part room for all else and for one key more.
    fn rebuild_hash(self, heap: &Heap, array_len: usize, takes_fields: bool) -> Result<()> {
        let array_len = if array_len == 0 || array_len == self.array().len() {
            array_len
        } else {
            array_len.max(LEAST_SLOTS)
        };
        let is_in_array = |key: Raw| {
            key.as_int()
                .is_some_and(|it| (1..=array_len as i64).contains(&it))
        };
        let fields = self.fields().iter().zip(0..).filter(|_| takes_fields);
        let fields =
            fields.filter_map(|(it, at)| Some((self.shape().key(at)?.short_value(), it.raw())));
        let items = self.array().iter().zip(1..).skip(array_len);
        let hashed = fields
            .chain(items.map(|(it, key)| (Value::int(key), it.raw())))
            .chain(self.entries().iter().map(|it| (it.key(), it.value())))
            .filter(|&(key, value)| !value.is_nil() && !is_in_array(key));
        // With some to spare, so that removing and adding by turns does not rebuild it each time.
        let count = hashed.clone().count();
        let part = HashPart::new(heap, (count + count / 2 + 1).max(2))?;
        hashed.for_each(|(key, value)| part.push(key, value));
        if array_len != self.array().len() {
            self.resize_array(heap, array_len)?;
        }
        if let Some((block, bytes)) = self.0.hash.replace(Some(part)).map(HashPart::block) {
            // SAFETY: only this table had it.
            unsafe { heap.space.release(block, bytes) };
        }
        if takes_fields {
            self.0.shape.set(heap.shapes.dictionary);
            self.release(
                heap,
                self.0.fields.get(),
                self.0.field_room.replace(0).into(),
            );
        }
        Ok(())
    }

    /// Makes the array hold the keys up to `len` at least.
    pub fn reserve_items(self, heap: &Heap, len: usize) -> Result<()> {
        match len > self.array().len() {
            true => self.resize_array(heap, len),
            false => Ok(()),
        }
    }

    /// Takes the ints that now belong in the array out of the hash part. Items past `len` are lost.
    pub(super) fn resize_array(self, heap: &Heap, len: usize) -> Result<()> {
        if len > 1 << MOST_ARRAY_BITS {
            return Err(Error::Memory);
        }
        let (old, old_len) = (self.0.array.get(), self.array().len());
        let len = if len == 0 { 0 } else { len.max(LEAST_SLOTS) };
        let kept = &self.array()[..len.min(old_len)];
        let slots = if len == 0 {
            std::ptr::dangling()
        } else {
            copy_slots(heap, kept, len)?
        };
        // SAFETY: the rest of the buffer is new, and zeros are nil.
        unsafe {
            slots
                .cast_mut()
                .add(kept.len())
                .write_bytes(0, len - kept.len())
        };
        self.0.array.set(slots);
        self.0.array_len.set(len as u32);
        self.release(heap, old, old_len);
        for entry in self.entries().iter().filter(|it| !it.value().is_nil()) {
            if let Some(slot) = entry.key().as_int().and_then(|it| self.item(it)) {
                slot.set(entry.value());
                entry.kill();
            }
        }
        Ok(())
    }

    fn release(self, heap: &Heap, slots: *const Slot, len: usize) {
        if let Some((block, bytes)) = self.own_block(slots, len) {
            // SAFETY: only this table had the buffer, and it has let go.
            unsafe { heap.space.release(block, bytes) };
        }
    }
}

fn copy_slots(heap: &Heap, slots: &[Slot], room: usize) -> Result<*const Slot> {
    assert!(slots.len() <= room);
    let copy = heap
        .space
        .allocate(room.saturating_mul(size_of::<Slot>()))?
        .cast::<Slot>()
        .as_ptr();
    // SAFETY: the new block has room for them.
    unsafe { copy.copy_from_nonoverlapping(slots.as_ptr(), slots.len()) };
    Ok(copy)
}
