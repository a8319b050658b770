//! A table's hash part: its entries in the order that they were added, chained from buckets.
//!
//! ```text
//! | len, capacity | entry ... | bucket ... |
//! ```
//!
//! Keys are hashed and compared by their payloads, addresses included. The order of the entries does
//! not depend on that. An entry whose value is nil stays until the part is rebuilt, so that a traversal
//! can go on from it.

use std::cell::Cell;
use std::ptr::NonNull;

use crate::Result;
use crate::heap::{Heap, scatter};
use crate::value::{Raw, Tag, Value};

const END: u32 = u32::MAX;

#[repr(C)]
pub struct Entry {
    key_bits: u64,
    value_bits: Cell<u64>,
    value_tag: Cell<Tag>,
    key_tag: Cell<Tag>,
    next: u32,
}

impl Entry {
    #[inline(always)]
    pub fn key(&self) -> Raw {
        Value::new(self.key_tag.get(), self.key_bits)
    }

    #[inline(always)]
    pub fn value(&self) -> Raw {
        Value::new(self.value_tag.get(), self.value_bits.get())
    }

    #[inline(always)]
    pub fn set(&self, value: Value<'_>) {
        self.value_bits.set(value.bits());
        self.value_tag.set(value.tag());
    }

    /// Empties it, and lets go of the key's object.
    pub fn kill(&self) {
        self.set(Value::NIL);
        if self.key().is_object() {
            self.key_tag.set(Tag::Dead);
        }
    }
}

#[repr(C, align(8))]
struct Header {
    len: Cell<u32>,
    capacity: u32,
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct HashPart(NonNull<Header>);

const fn size_for(capacity: usize) -> usize {
    size_of::<Header>() + capacity * (size_of::<Entry>() + size_of::<u32>())
}

impl HashPart {
    pub fn new(heap: &Heap, entries: usize) -> Result<HashPart> {
        let capacity = entries.next_power_of_two();
        let header = Header {
            len: Cell::new(0),
            capacity: u32::try_from(capacity).map_err(|_| crate::Error::Memory)?,
        };
        let part = HashPart(heap.space.allocate(size_for(capacity))?.cast());
        // SAFETY: the block has room for the header and the buckets.
        unsafe {
            part.0.write(header);
            part.buckets().write_bytes(END as u8, capacity);
        }
        Ok(part)
    }

    #[inline(always)]
    fn header<'h>(self) -> &'h Header {
        // SAFETY: a table keeps its part alive.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    fn first(self) -> *mut Entry {
        self.0.as_ptr().wrapping_add(1).cast()
    }

    #[inline(always)]
    fn buckets(self) -> *mut u32 {
        self.first()
            .wrapping_add(self.header().capacity as usize)
            .cast()
    }

    #[inline(always)]
    fn bucket(self, key: Raw) -> *mut u32 {
        // Floats differ in their high bits, which the product would lose. Neighbouring ints get
        // neighbouring buckets, so a queue or a sparse array walks the cache in order.
        let (bits, capacity) = (key.bits(), u64::from(self.header().capacity));
        let scattered = ((scatter(bits >> 4 ^ bits >> 36) >> 32) * capacity) >> 32;
        self.buckets()
            .wrapping_add((scattered.wrapping_add(bits) & (capacity - 1)) as usize)
    }

    #[inline(always)]
    pub fn entries<'h>(self) -> &'h [Entry] {
        // SAFETY: that many have been written.
        unsafe { std::slice::from_raw_parts(self.first(), self.header().len.get() as usize) }
    }

    pub fn is_full(self) -> bool {
        self.header().len.get() == self.header().capacity
    }

    /// Its address and its size.
    pub fn block(self) -> (*const u8, usize) {
        (
            self.0.as_ptr().cast(),
            size_for(self.header().capacity as usize),
        )
    }

    #[inline(always)]
    pub fn find<'h>(self, key: Raw) -> Option<&'h Entry> {
        self.search(key, |tag| tag == key.tag())
            .map(|(_, entry)| entry)
    }

    /// Where a traversal that gave this key has got to.
    pub fn position(self, key: Raw) -> Option<usize> {
        let is_match = |tag| tag == key.tag() || (tag == Tag::Dead && key.is_object());
        self.search(key, is_match).map(|(position, _)| position)
    }

    #[inline(always)]
    fn search<'h>(self, key: Raw, is_match: impl Fn(Tag) -> bool) -> Option<(usize, &'h Entry)> {
        // SAFETY: each bucket and each link is `END` or the position of an entry.
        unsafe {
            let mut position = *self.bucket(key);
            while position != END {
                let entry = &*self.first().add(position as usize);
                if entry.key_bits == key.bits() && is_match(entry.key_tag.get()) {
                    return Some((position as usize, entry));
                }
                position = entry.next;
            }
        }
        None
    }

    /// Adds a key that it lacks.
    #[inline]
    pub fn push(self, key: Raw, value: Raw) {
        assert!(!self.is_full());
        let position = self.header().len.replace(self.header().len.get() + 1);
        // SAFETY: there is room for the entry, and the bucket is one of the part's.
        unsafe {
            self.first().add(position as usize).write(Entry {
                key_bits: key.bits(),
                value_bits: Cell::new(value.bits()),
                value_tag: Cell::new(value.tag()),
                key_tag: Cell::new(key.tag()),
                next: self.bucket(key).replace(position),
            });
        }
    }
}
