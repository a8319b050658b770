//! Shapes, also known as hidden classes: which short strings a table has as keys, and in what order.
//!
//! Tables that were given the same keys share a shape, and hold only the values. An instruction that
//! has met a shape then knows where its field lies, after one comparison of addresses.
//!
//! ```text
//! {} --x--> {x} --y--> {x, y}        a key leads from a shape to the next
//!             \---z--> {x, z}
//! ```
//!
//! A shape never changes and is never freed, so no cache can go stale. To bound their memory, a table
//! whose keys look like data becomes a *dictionary*, with its strings in its hash part.

use std::any::Any;
use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;

use super::{Event, Str};

/// The most keys in a shape.
pub const MAX_FIELDS: usize = u8::MAX as usize;
/// The most that a computed key may bring it to, and how many shapes such keys may derive from one.
const MAX_COMPUTED_FIELDS: u32 = 96;
const MAX_COMPUTED_CHILDREN: usize = 16;
/// What all shapes may cost, in shapes plus copied keys. Computed keys get only the smaller budget.
const BUDGET: usize = 1 << 18;
const COMPUTED_BUDGET: usize = 1 << 13;

type Key = Str<'static>;

#[repr(C)]
pub struct Shape {
    /// The bit of each key, so that most absent ones need no search.
    filter: u64,
    /// The bit of each [`Event`] that is among the keys.
    pub events: u32,
    /// Where `__index` lies among the fields, in bytes, or [`Shape::NO_OFFSET`].
    pub index_offset: u32,
    /// The position among the fields of each event that it has.
    pub event_positions: [u8; Event::ALL.len()],
    pub len: u32,
    /// For an engine's own use. It starts as 0.
    pub mark: Cell<u32>,
    pub is_dictionary: bool,
    children: Cell<u16>,
    /// Its keys are the first `len` of this list, and the index leads to them. A line of descendants
    /// shares both, until they are full.
    list: &'static [Cell<Option<Key>>],
    index: &'static [Cell<(Option<Key>, u32)>],
    /// How many fields the first table of this shape came to have.
    likely_len: &'static Cell<u32>,
    /// The first child, which saves most searches for one.
    heir: Cell<Option<(Key, &'static Shape)>>,
}

#[inline(always)]
fn scatter(key: Str<'_>) -> u64 {
    super::scatter(key.address().addr() as u64)
}

#[inline(always)]
fn filter_bit(key: Str<'_>) -> u64 {
    1 << (scatter(key) >> 58)
}

impl Shape {
    pub const NO_OFFSET: u32 = u32::MAX;

    /// Where the index has a key, or would have it. It is open addressing, at most half full.
    #[inline(always)]
    fn probe(&self, key: Key) -> &'static Cell<(Option<Key>, u32)> {
        debug_assert!(self.len > 0);
        let mut place = (scatter(key) >> 32) as usize;
        loop {
            place &= self.index.len().wrapping_sub(1);
            // SAFETY: a shape that may have a key has an index, whose length is a power of two.
            let found = unsafe { self.index.get_unchecked(place) };
            if found.get().0.is_none_or(|it| it == key) {
                return found;
            }
            place += 1;
        }
    }

    /// If not, a table of this shape certainly lacks the key.
    #[inline(always)]
    pub fn may_have(&self, key: Str<'_>) -> bool {
        self.filter & filter_bit(key) != 0
    }

    /// The position of a key among the fields.
    #[inline(always)]
    pub fn find(&self, key: Str<'_>) -> Option<usize> {
        if !self.may_have(key) || self.is_dictionary {
            return None;
        }
        let (found, position) = self.probe(key.erase()).get();
        (found.is_some() && position < self.len).then_some(position as usize)
    }

    #[inline(always)]
    pub fn key(&self, position: usize) -> Option<Key> {
        self.list.get(position)?.get()
    }

    pub fn likely_len(&self) -> usize {
        self.likely_len.get() as usize
    }
}

/// All the shapes of a heap. `'static` stands for its lifetime.
#[repr(C)]
pub struct Shapes {
    pub empty: &'static Shape,
    pub dictionary: &'static Shape,
    owned: RefCell<Owned>,
}

#[derive(Default)]
struct Owned {
    blocks: Vec<*mut dyn Any>,
    children: FxHashMap<(usize, usize), &'static Shape>,
    /// The key that each shape added, which the collector must keep.
    roots: Vec<Key>,
    spent: usize,
    spent_on_computed: usize,
}

impl Owned {
    fn keep<T>(&mut self, value: T) -> &'static T {
        let pointer = Box::into_raw(Box::new(value));
        self.blocks.push(pointer);
        // SAFETY: it is freed only with the heap.
        unsafe { &*pointer }
    }
}

impl Shapes {
    pub fn new() -> Shapes {
        let mut owned = Owned::default();
        let [empty, dictionary] = [false, true].map(|is_dictionary| {
            let shape = Shape {
                filter: if is_dictionary { u64::MAX } else { 0 },
                events: if is_dictionary { u32::MAX } else { 0 },
                index_offset: Shape::NO_OFFSET,
                event_positions: [0; _],
                len: 0,
                mark: Cell::new(0),
                is_dictionary,
                children: Cell::new(0),
                list: &[],
                index: &[],
                likely_len: owned.keep(Cell::new(0)),
                heir: Cell::new(None),
            };
            owned.keep(shape)
        });
        let owned = RefCell::new(owned);
        Shapes {
            empty,
            dictionary,
            owned,
        }
    }

    /// The shape with one more key, unless the table should become a dictionary.
    #[inline]
    pub fn child(
        &self,
        parent: &'static Shape,
        key: Key,
        is_computed: bool,
    ) -> Option<&'static Shape> {
        match parent.heir.get() {
            Some((known, heir)) if known == key => Some(heir),
            _ => self.derive(parent, key, is_computed),
        }
    }

    fn derive(
        &self,
        parent: &'static Shape,
        key: Key,
        is_computed: bool,
    ) -> Option<&'static Shape> {
        let owned = &mut *self.owned.borrow_mut();
        let edge = (std::ptr::from_ref(parent).addr(), key.address().addr());
        if let Some(&child) = owned.children.get(&edge) {
            return Some(child);
        }
        let len = parent.len as usize;
        let is_heir = parent.likely_len() == len && len > 0;
        let can_share = is_heir && len < parent.list.len();
        let cost = if can_share { 1 } else { 1 + len };
        let looks_like_data = parent.len >= MAX_COMPUTED_FIELDS
            || usize::from(parent.children.get()) >= MAX_COMPUTED_CHILDREN
            || owned.spent_on_computed > COMPUTED_BUDGET;
        if len == MAX_FIELDS || owned.spent > BUDGET || (is_computed && looks_like_data) {
            return None;
        }
        owned.spent += cost;
        if is_computed {
            owned.spent_on_computed += cost;
            parent.children.update(|it| it + 1);
        }
        let room = (len + 1).next_power_of_two().max(4);
        let (list, index) = match can_share {
            true => (parent.list, parent.index),
            false => (
                &owned.keep(vec![Cell::default(); room])[..],
                &owned.keep(vec![Cell::default(); 2 * room])[..],
            ),
        };
        let event = Event::ALL
            .iter()
            .find(|it| it.name().as_bytes() == key.bytes());
        let mut event_positions = parent.event_positions;
        if let Some(&event) = event {
            event_positions[event as usize] = len as u8;
        }
        let child = Shape {
            filter: parent.filter | filter_bit(key),
            events: parent.events | event.map_or(0, |it| it.bit()),
            index_offset: match event {
                Some(Event::Index) => (len * size_of::<crate::Slot>()) as u32,
                _ => parent.index_offset,
            },
            event_positions,
            len: parent.len + 1,
            mark: Cell::new(0),
            is_dictionary: false,
            children: Cell::new(0),
            list,
            index,
            likely_len: if is_heir {
                parent.likely_len
            } else {
                owned.keep(Cell::new(0))
            },
            heir: Cell::new(None),
        };
        let child = owned.keep(child);
        child.likely_len.set(child.len);
        let copied = if can_share { len } else { 0 };
        let keys = parent.list[copied..len]
            .iter()
            .filter_map(Cell::get)
            .chain([key]);
        for (position, key) in (copied..).zip(keys) {
            list[position].set(Some(key));
            child.probe(key).set((Some(key), position as u32));
        }
        parent.heir.update(|heir| heir.or(Some((key, child))));
        owned.children.insert(edge, child);
        owned.roots.push(key);
        Some(child)
    }

    pub fn visit_keys(&self, visit: impl FnMut(Key)) {
        self.owned.borrow().roots.iter().copied().for_each(visit);
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: `keep` made each from a box, and the heap is gone.
        self.blocks
            .iter()
            .for_each(|&it| drop(unsafe { Box::from_raw(it) }));
    }
}
