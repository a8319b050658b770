//! The objects of one machine, and all that it knows about them.
//!
//! Allocation takes `&self` and never collects. It only notes that a collection is due.

mod collector;
mod event;
pub(crate) mod function;
mod interned;
mod marking;
pub(crate) mod shape;
mod space;
pub(crate) mod string;
mod table;
#[cfg(test)]
mod tests;
mod thread;
mod userdata;

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::collector::Statistics;
pub use self::event::Event;
pub(crate) use self::function::{Chunk, ClosureObject, NativeObject, TupleObject};
pub use self::function::{Function, FunctionInfo, Prototype, Upvalue};
pub(crate) use self::shape::{Shape, Shapes};
pub(crate) use self::space::{GRANULE, Gap, Space};
pub use self::string::{MAX_SHORT_STRING, MAX_STRING, Str};
pub(crate) use self::string::{StringHeader, append_text};
pub use self::table::Table;
pub(crate) use self::table::{MAX_INLINE, TableObject};
pub use self::thread::{Frame, Stacks, Status, Thread};
pub use self::userdata::Userdata;
use crate::Result;
use crate::value::{Raw, Slot, TYPE_NAMES, Tag, Value};

#[repr(C)]
pub struct Heap {
    pub(crate) space: Space,
    pub(crate) shapes: Shapes,
    interned: RefCell<interned::Interned>,
    /// The strings of one byte that have been asked for.
    characters: [Cell<Option<Str<'static>>>; 256],
    event_names: Vec<Str<'static>>,
    pub(crate) type_names: [Option<Str<'static>>; TYPE_NAMES.len()],
    /// For the types whose values all share one, by [`Value::type_index`].
    pub(crate) metatables: [Cell<Option<Table<'static>>>; TYPE_NAMES.len()],
    registry: Slot,
    owned: RefCell<Owned>,
    /// What `tostring` shows in place of an address, for the objects that it has been asked about.
    ids: RefCell<FxHashMap<u64, (Raw, u64)>>,
    last_id: Cell<u64>,
    pause: Cell<usize>,
    is_running: Cell<bool>,
    statistics: Cell<Statistics>,
    pub(crate) cache_misses: Cell<u64>,
    pub(crate) native_frames: Cell<u64>,
    state: OnceCell<Box<dyn Any>>,
    pub(crate) scratch: RefCell<Vec<u8>>,
    pub(crate) profiled: Option<Box<RefCell<crate::walker::Functions>>>,
}

/// What needs more than to be forgotten when it dies.
#[derive(Default)]
struct Owned {
    /// Threads and userdata.
    with_drop: Vec<Raw>,
    chunks: Vec<*mut Chunk>,
    /// Chunks that are dead, though the engine may not have left their code yet.
    dead_chunks: Vec<*mut Chunk>,
    /// The objects that have finalisers, in the order that they got them, and their addresses.
    finalisable: Vec<Raw>,
    finalisable_set: FxHashSet<u64>,
    /// Those of them that have died.
    to_finalise: VecDeque<Raw>,
}

/// Fibonacci hashing. The high bits of the result are the good ones.
#[inline(always)]
fn scatter(bits: u64) -> u64 {
    bits.wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Heap {
    /// Under stress, a collection is due after every allocation.
    pub(crate) fn new(limit: usize, has_stress: bool) -> Result<Heap> {
        let mut heap = Heap {
            space: Space::new(limit, has_stress),
            shapes: Shapes::new(),
            interned: RefCell::default(),
            characters: std::array::from_fn(|_| Cell::new(None)),
            event_names: Vec::new(),
            type_names: Default::default(),
            metatables: Default::default(),
            registry: Slot::default(),
            owned: RefCell::default(),
            ids: RefCell::default(),
            last_id: Cell::new(0),
            pause: Cell::new(200),
            is_running: Cell::new(true),
            statistics: Cell::default(),
            cache_misses: Cell::new(0),
            native_frames: Cell::new(0),
            state: OnceCell::new(),
            scratch: RefCell::default(),
            profiled: None,
        };
        let names = Event::ALL
            .iter()
            .map(|it| Ok(heap.string(it.name().as_bytes())?.erase()));
        heap.event_names = names.collect::<Result<_>>()?;
        for (index, name) in TYPE_NAMES.iter().enumerate() {
            heap.type_names[index] = Some(heap.string(name.as_bytes())?.erase());
        }
        heap.registry.set(heap.table()?.into());
        heap.schedule();
        Ok(heap)
    }

    /// The library's own state, which is of one type throughout a run.
    #[inline]
    pub fn state<T: Any + Default>(&self) -> &T {
        let state = self.state.get_or_init(|| Box::new(T::default()));
        state
            .downcast_ref()
            .expect("a library has one type of state")
    }

    /// What `type` gives.
    #[inline]
    pub fn type_string(&self, value: Value<'_>) -> Str<'_> {
        self.type_names[value.type_index()].expect("they were made with the heap")
    }

    /// A table for the library's and the embedder's own use.
    #[inline]
    pub fn registry(&self) -> Table<'_> {
        self.registry
            .get()
            .as_table()
            .expect("it was made with the heap")
    }

    #[inline(always)]
    pub fn metatable_of<'h>(&'h self, value: Value<'h>) -> Option<Table<'h>> {
        if let Some(table) = value.as_table() {
            return table.metatable();
        }
        match value.as_userdata() {
            Some(userdata) => userdata.object().metatable.get(),
            None => self.metatables[value.type_index()].get(),
        }
    }

    /// An object whose new metatable has `__gc` will be finalised.
    #[inline]
    pub fn set_metatable(&self, value: Value<'_>, metatable: Option<Table<'_>>) {
        let metatable = metatable.map(Table::erase);
        match (value.as_table(), value.as_userdata()) {
            (Some(table), _) => table.0.metatable.set(metatable),
            (_, Some(userdata)) => userdata.object().metatable.set(metatable),
            _ => return self.metatables[value.type_index()].set(metatable),
        }
        if metatable.is_some_and(|it| !self.event_of(it, Event::Gc).is_nil()) {
            let owned = &mut *self.owned.borrow_mut();
            let is_new = owned.finalisable_set.insert(value.bits());
            owned.finalisable.extend(is_new.then_some(value.erase()));
        }
    }

    /// A field of the value's metatable, or nil.
    #[inline(always)]
    pub fn metafield<'h>(&'h self, value: Value<'h>, event: Event) -> Value<'h> {
        self.metatable_of(value)
            .map_or(Value::NIL, |it| self.event_of(it, event))
    }

    #[inline(always)]
    pub(crate) fn event_of(&self, metatable: Table<'_>, event: Event) -> Raw {
        let shape = metatable.shape();
        if shape.events & event.bit() == 0 {
            Value::NIL
        } else if shape.is_dictionary {
            self.hashed_event(metatable, event)
        } else {
            let offset =
                u32::from(shape.event_positions[event as usize]) * size_of::<Slot>() as u32;
            // SAFETY: the shape has that field.
            unsafe { metatable.field_at(offset) }.raw()
        }
    }

    /// In line, so that its callers need make no call.
    #[inline(always)]
    fn hashed_event(&self, metatable: Table<'_>, event: Event) -> Raw {
        std::hint::cold_path();
        let name = self.event_names.get(event as usize);
        name.map_or(Value::NIL, |it| metatable.get_hashed(it.short_value()))
    }

    /// A number that no other object has, and that is the same on every engine.
    pub fn id_of(&self, value: Value<'_>) -> Option<u64> {
        if value.tag() == Tag::Pointer {
            return Some(value.bits());
        }
        value.is_object().then(|| {
            let new = || {
                self.last_id.update(|id| id + 16);
                (value.erase(), self.last_id.get())
            };
            self.ids
                .borrow_mut()
                .entry(value.bits())
                .or_insert_with(new)
                .1
        })
    }

    /// As messages give it: `__name`, if a table or a userdata has one.
    pub fn type_name_of<'h>(&'h self, value: Value<'h>) -> std::borrow::Cow<'h, str> {
        let has_own = matches!(value.tag(), Tag::Table | Tag::Userdata);
        match self
            .metafield(value, Event::Name)
            .as_str()
            .filter(|_| has_own)
        {
            Some(name) => String::from_utf8_lossy(name.bytes()),
            None => value.type_name().into(),
        }
    }

    pub fn bytes_in_use(&self) -> usize {
        self.space.bytes_in_use()
    }

    /// Whether a string of this length would fit.
    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        self.space.admit(if bytes > MAX_STRING {
            usize::MAX
        } else {
            bytes
        })
    }

    /// Whether the collector runs without being asked.
    pub fn is_running(&self) -> bool {
        self.is_running.get()
    }

    pub fn set_running(&self, is_running: bool) {
        self.is_running.set(is_running);
        self.schedule();
    }

    /// Sets how far the heap grows between collections, and gives what that was.
    pub fn set_pause(&self, percent: usize) -> usize {
        self.pause.replace(percent)
    }

    fn schedule(&self) {
        // A full collection after a small step would make a large heap quadratic.
        self.space
            .schedule(self.is_running().then_some(self.pause.get().max(120)));
    }
}
