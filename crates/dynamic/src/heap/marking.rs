//! Finds every object that can be reached, with a list of work in place of recursion.
//!
//! An object is marked when it is first met, and waits in the *gray* list until what it holds has
//! been met too. A weak table is only noted. An *ephemeron*, which has weak keys and strong values,
//! leaves each value waiting on its key, so chains of them take linear time.

use rustc_hash::FxHashMap;

use super::table::Entry;
use super::thread::ThreadObject;
use super::userdata::UserdataObject;
use super::{Event, Heap, Stacks, Table, Thread};
use crate::value::{Raw, Slot, Tag, Value};

pub struct Marker<'h> {
    heap: &'h Heap,
    gray: Vec<Raw>,
    /// By the address of an unmarked key, the values that live if it does.
    waiting: FxHashMap<u64, Vec<Raw>>,
    pub with_weak_values: Vec<Table<'static>>,
    pub with_weak_keys: Vec<Table<'static>>,
}

/// An object's size, or for a kind that is always small, any small size.
#[inline(always)]
fn size(object: Raw) -> usize {
    match object.tag() {
        Tag::String | Tag::Table | Tag::Box => size_of::<Slot>(),
        Tag::LongString => object.as_str().map_or(0, |it| it.size()),
        Tag::Closure | Tag::TailCalled => {
            size_of::<super::ClosureObject>() + size_of_val(object.boxes())
        }
        Tag::Native => size_of::<super::NativeObject>() + size_of_val(object.held_slots()),
        Tag::Tuple => size_of::<super::TupleObject>() + size_of_val(object.held_slots()),
        Tag::Userdata => {
            size_of::<UserdataObject>()
                + object.as_userdata().map_or(0, |it| size_of_val(it.slots()))
        }
        _ => size_of::<ThreadObject>(),
    }
}

impl Heap {
    /// Whether a collection that has marked, and not yet swept, frees this.
    pub(super) fn is_dying(&self, value: Raw) -> bool {
        // SAFETY: nothing has been freed yet.
        value.is_object() && !unsafe { self.space.is_marked(value.address(), size(value)) }
    }
}

impl<'h> Marker<'h> {
    pub fn new(heap: &'h Heap) -> Self {
        Marker {
            heap,
            gray: Vec::new(),
            waiting: FxHashMap::default(),
            with_weak_values: Vec::new(),
            with_weak_keys: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn mark(&mut self, value: Raw) {
        if !value.is_object() {
            return;
        }
        // SAFETY: what can be reached is live.
        let is_new = unsafe { self.heap.space.mark(value.address(), size(value)) };
        if is_new && value.as_str().is_none() {
            self.gray.push(value);
        }
    }

    #[inline(always)]
    fn mark_all(&mut self, slots: &[Slot]) {
        for slot in slots {
            self.mark(slot.raw());
        }
    }

    #[inline(always)]
    fn mark_block(&mut self, block: Option<(*const u8, usize)>) {
        // SAFETY: its owner is live.
        block.map(|(start, bytes)| unsafe { self.heap.space.mark(start, bytes) });
    }

    /// Marks all that the marked objects hold.
    pub fn finish(&mut self) {
        while let Some(object) = self.gray.pop() {
            if !self.waiting.is_empty() {
                let values = self.waiting.remove(&object.bits());
                values.into_iter().flatten().for_each(|it| self.mark(it));
            }
            if let Some(table) = object.as_table() {
                self.table(table);
            } else if let Some(content) = object.as_box() {
                self.mark(content.raw());
            } else if let Some(prototype) = object.prototype() {
                object
                    .boxes()
                    .iter()
                    .for_each(|it| self.mark(it.get().into()));
                let chunk = prototype.chunk();
                if !chunk.is_marked.replace(true) {
                    self.mark(chunk.name.into());
                    chunk.strings.iter().for_each(|&it| self.mark(it));
                }
            } else if let Some(userdata) = object.as_userdata() {
                self.mark(
                    userdata
                        .object()
                        .metatable
                        .get()
                        .map_or(Value::NIL, Value::from),
                );
                self.mark_all(userdata.slots());
            } else if let Some(thread) = object.as_thread() {
                self.thread(thread);
            } else {
                self.mark_all(object.held_slots());
            }
        }
    }

    #[inline(always)]
    fn table(&mut self, table: Table<'static>) {
        self.mark_block(table.own_block(table.0.array.get(), table.array().len()));
        self.mark_block(table.own_block(table.0.fields.get(), table.0.field_room.get().into()));
        self.mark_block(table.0.hash.get().map(|it| it.block()));
        if let Some(metatable) = table.metatable() {
            self.mark(metatable.into());
            if let Some(mode) = self.heap.event_of(metatable, Event::Mode).as_str() {
                return self.weak_table(
                    table,
                    mode.bytes().contains(&b'k'),
                    mode.bytes().contains(&b'v'),
                );
            }
        }
        self.mark_all(table.array());
        self.mark_all(table.fields());
        for entry in in_use(table) {
            self.mark(entry.key());
            self.mark(entry.value());
        }
    }

    /// A string is a value with no identity, so it is never held weakly.
    fn mark_unless(&mut self, is_weak: bool, value: Raw) {
        if !is_weak || value.as_str().is_some() {
            self.mark(value);
        }
    }

    #[cold]
    fn weak_table(&mut self, table: Table<'static>, has_weak_keys: bool, has_weak_values: bool) {
        self.with_weak_keys.extend(has_weak_keys.then_some(table));
        self.with_weak_values
            .extend(has_weak_values.then_some(table));
        for slot in table.array().iter().chain(table.fields()) {
            self.mark_unless(has_weak_values, slot.raw());
        }
        for entry in in_use(table) {
            let (key, value) = (entry.key(), entry.value());
            if has_weak_values && key.as_str().is_some() {
                // A key that goes with its value is freed now, not by the next collection.
                self.mark_unless(true, value);
                self.mark_with(value, key);
                continue;
            }
            self.mark_unless(has_weak_keys, key);
            match has_weak_values {
                true => self.mark_unless(true, value),
                false => self.mark_with(key, value),
            }
        }
    }

    /// Marks `dependant` if `holder` is marked, now or later.
    fn mark_with(&mut self, holder: Raw, dependant: Raw) {
        match dependant.is_object() && self.heap.is_dying(holder) {
            true => self
                .waiting
                .entry(holder.bits())
                .or_default()
                .push(dependant),
            false => self.mark(dependant),
        }
    }

    fn thread(&mut self, thread: Thread<'static>) {
        self.mark(thread.0.resumer.get().map_or(Value::NIL, Value::from));
        self.mark(thread.0.error.get().unwrap_or(Value::NIL));
        thread
            .0
            .to_close
            .borrow()
            .iter()
            .for_each(|&(_, it)| self.mark(it));
        // The running thread's are elsewhere.
        if !thread.0.stacks.slots.get().is_null() {
            self.stacks(&thread.0.stacks);
        }
    }

    /// The roots of a thread are the slots below its top, but for those that a register engine has
    /// not written. Those and the rest are cleared, so no slot is left with a freed object.
    pub fn stacks(&mut self, stacks: &Stacks) {
        let (live, frames) = (stacks.live(), stacks.pending());
        let callees = frames
            .iter()
            .skip(1)
            .map(|it| it.fp)
            .chain([stacks.fp.get()]);
        for (frame, callee) in frames
            .iter()
            .zip(callees)
            .filter(|(it, _)| !it.resume.is_null())
        {
            let (base, operands) = (stacks.index_of(frame.fp), stacks.index_of(callee) - 1);
            let prototype = live[base - 1]
                .raw()
                .prototype()
                .expect("the frame is a closure's");
            let mut vacant = prototype
                .code
                .get()
                .expect("it has run")
                .place(frame.resume)
                .vacant;
            while vacant != 0 {
                live[operands - 1 - vacant.trailing_zeros() as usize].set(Value::NIL);
                vacant &= vacant - 1;
            }
        }
        self.mark_all(live);
        stacks.shrink(&self.heap.space);
        let unused = stacks.slot_room() - stacks.index_of(stacks.top.get());
        // SAFETY: they are the stack's, and zeros are nil.
        unsafe { stacks.top.get().write_bytes(0, unused) };
    }
}

/// The entries that have values. The others let go of their keys.
#[inline(always)]
fn in_use(table: Table<'static>) -> impl Iterator<Item = &'static Entry> {
    table.entries().iter().filter(|entry| {
        let is_empty = entry.value().is_nil();
        if is_empty {
            entry.kill();
        }
        !is_empty
    })
}
