//! Tables. A key lives in one of three parts:
//!
//! | key | part |
//! |---|---|
//! | an int from 1 to the array's size | the array, where nil stands for absence |
//! | a short string, unless the table is a dictionary | the fields, in the order of its [shape](super::shape) |
//! | any other | the [hash part](hash) |
//!
//! A traversal takes them in that order. The fields or the array that a constructor announces lie
//! right behind the table, so most tables are one allocation.

mod growth;
mod hash;
mod traversal;

use std::cell::Cell;
use std::ptr::NonNull;

pub(crate) use self::hash::{Entry, HashPart};
use super::shape::Shape;
use super::{Heap, Str};
use crate::number::exact_int;
use crate::value::{Raw, Slot, Tag, Value, View};
use crate::{Error, Result};

/// The most slots that lie right behind a table.
pub const MAX_INLINE: usize = 24;

#[repr(C)]
pub struct TableObject {
    pub shape: Cell<&'static Shape>,
    pub fields: Cell<*const Slot>,
    pub metatable: Cell<Option<Table<'static>>>,
    pub array: Cell<*const Slot>,
    pub hash: Cell<Option<HashPart>>,
    pub array_len: Cell<u32>,
    pub field_room: Cell<u8>,
    /// The low 24 bits of what `#` gave last. It most likely gives that again, or a neighbour.
    pub border: [Cell<u8>; 3],
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Table<'h>(pub(crate) &'h TableObject);

impl PartialEq for Table<'_> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<'h> From<Table<'h>> for Value<'h> {
    #[inline(always)]
    fn from(table: Table<'h>) -> Self {
        Value::object(Tag::Table, table.0)
    }
}

impl<'h> Value<'h> {
    #[inline(always)]
    pub fn as_table(self) -> Option<Table<'h>> {
        // SAFETY: the tag says so.
        (self.tag() == Tag::Table).then(|| Table(unsafe { self.deref() }))
    }
}

impl Heap {
    #[inline]
    pub fn table(&self) -> Result<Table<'_>> {
        self.table_with(0, 0)
    }

    /// With room for the keys from 1 to `items`, and for this many short strings.
    #[inline]
    pub fn table_with(&self, items: usize, fields: usize) -> Result<Table<'_>> {
        let (inline_items, fields) = inline_room(items, fields);
        let block = self.space.allocate(size_with(inline_items + fields))?;
        // SAFETY: the block has that size.
        let table = unsafe { self.start_table(block, inline_items, fields) };
        if items > inline_items {
            table.resize_array(self, items)?;
        }
        Ok(table)
    }

    /// The same, if it takes only a bump of a pointer.
    #[inline(always)]
    pub(crate) fn bump_table(&self, items: usize, fields: usize) -> Option<Table<'static>> {
        (inline_room(items, fields) == (items, fields)).then_some(())?;
        let block = self.space.bump(size_with(items + fields))?;
        // SAFETY: the block has that size.
        Some(unsafe { self.start_table(block, items, fields) })
    }

    /// The block must have room behind the table for the items or for the fields.
    #[inline(always)]
    unsafe fn start_table(
        &self,
        block: NonNull<u8>,
        items: usize,
        fields: usize,
    ) -> Table<'static> {
        let table = block.cast::<TableObject>();
        // SAFETY: the caller's promise.
        unsafe {
            let inline = table.add(1).cast::<Slot>().as_ptr();
            for item in 0..items {
                // A call of `memset` would cost a handler its leaf frame.
                vmlab_runtime::raw::keep_branch();
                inline.add(item).write(Slot::default());
            }
            table.write(TableObject {
                shape: Cell::new(self.shapes.empty),
                fields: Cell::new(inline),
                metatable: Cell::new(None),
                array: Cell::new(inline),
                hash: Cell::new(None),
                array_len: Cell::new(items as u32),
                field_room: Cell::new(fields as u8),
                border: [const { Cell::new(0) }; 3],
            });
            Table(table.as_ref())
        }
    }
}

/// How many items and fields lie behind a table. One of the two is 0.
#[inline(always)]
fn inline_room(items: usize, fields: usize) -> (usize, usize) {
    let has_inline_items = fields == 0 && items <= MAX_INLINE;
    (
        if has_inline_items { items } else { 0 },
        fields.min(MAX_INLINE),
    )
}

#[inline(always)]
const fn size_with(slots: usize) -> usize {
    size_of::<TableObject>() + slots * size_of::<Slot>()
}

impl<'h> Table<'h> {
    #[inline(always)]
    pub(crate) fn erase(self) -> Table<'static> {
        // SAFETY: whoever keeps it sees to it that the collector can reach it.
        Table(unsafe { &*std::ptr::from_ref(self.0) })
    }

    #[inline(always)]
    pub(crate) fn shape(self) -> &'static Shape {
        self.0.shape.get()
    }

    #[inline(always)]
    pub fn metatable(self) -> Option<Table<'h>> {
        self.0.metatable.get()
    }

    /// It must not be kept while the table grows.
    #[inline(always)]
    pub(crate) fn array(self) -> &'h [Slot] {
        // SAFETY: all of the array is initialised.
        unsafe { std::slice::from_raw_parts(self.0.array.get(), self.0.array_len.get() as usize) }
    }

    /// Likewise.
    #[inline(always)]
    pub(crate) fn fields(self) -> &'h [Slot] {
        // SAFETY: each key of the shape has a value.
        unsafe { std::slice::from_raw_parts(self.0.fields.get(), self.shape().len as usize) }
    }

    #[inline(always)]
    pub(crate) fn entries(self) -> &'h [Entry] {
        self.0.hash.get().map_or(&[], HashPart::entries)
    }

    /// # Safety
    ///
    /// The table must have room for a field that many bytes in.
    #[inline(always)]
    pub(crate) unsafe fn field_at(self, offset: u32) -> &'h Slot {
        // SAFETY: the caller's promise.
        unsafe { &*self.0.fields.get().byte_add(offset as usize) }
    }

    /// The slot for an int, if the array has one.
    #[inline(always)]
    pub(crate) fn item(self, key: i64) -> Option<&'h Slot> {
        self.array()
            .get(usize::try_from((key as u64).wrapping_sub(1)).ok()?)
    }

    /// Moves the values of `count` keys, as `memmove` would, if the array holds them all.
    #[inline]
    pub fn move_items(self, from: i64, count: usize, to: i64) -> bool {
        let start = |key: i64| {
            let start = usize::try_from(key.checked_sub(1)?).ok()?;
            (start.checked_add(count)? <= self.array().len()).then_some(start)
        };
        let array = self.0.array.get().cast_mut();
        // SAFETY: both ranges are within the array.
        let copy = |(from, to)| unsafe { array.add(to).copy_from(array.add(from), count) };
        start(from).zip(start(to)).map(copy).is_some()
    }

    #[inline(always)]
    pub(crate) fn find(self, key: Raw) -> Option<&'h Entry> {
        self.0.hash.get()?.find(key)
    }

    #[inline(always)]
    pub(crate) fn get_hashed(self, key: Raw) -> Raw {
        self.find(key).map_or(Value::NIL, Entry::value)
    }

    #[inline(always)]
    pub fn get_int(self, key: i64) -> Value<'h> {
        self.item(key)
            .map_or_else(|| self.get_hashed(Value::int(key)), Slot::raw)
    }

    #[inline(always)]
    pub(crate) fn get_short(self, key: Str<'_>) -> Raw {
        match self.shape().find(key) {
            // SAFETY: the shape has that field.
            Some(position) => unsafe { self.fields().get_unchecked(position) }.raw(),
            None if self.shape().is_dictionary => self.get_hashed(key.short_value()),
            None => Value::NIL,
        }
    }

    /// Without metamethods, as all here are.
    #[inline(always)]
    pub fn get(self, heap: &Heap, key: Value<'_>) -> Value<'h> {
        if let Some(key) = key.as_short_str() {
            return self.get_short(key);
        }
        match heap.find_key(key) {
            Some(key) => key
                .as_int()
                .map_or_else(|| self.get_hashed(key), |it| self.get_int(it)),
            None => Value::NIL,
        }
    }

    /// Gives nil if there is no memory for the name.
    pub fn get_name(self, heap: &Heap, name: &str) -> Value<'h> {
        (heap.string(name.as_bytes())).map_or(Value::NIL, |name| self.get(heap, name.into()))
    }

    #[inline]
    pub fn set_int(self, heap: &Heap, key: i64, value: Value<'_>) -> Result<()> {
        match self.item(key) {
            Some(slot) => slot.set(value),
            None => self.set_hashed(heap, Value::int(key), value.erase())?,
        }
        Ok(())
    }

    #[inline]
    pub fn set(self, heap: &Heap, key: Value<'_>, value: Value<'_>) -> Result<()> {
        match key.view() {
            View::Nil => Err(Error::NilKey),
            View::Int(key) => self.set_int(heap, key, value),
            View::Float(float) if float.is_nan() => Err(Error::NanKey),
            View::Float(float) if let Some(key) = exact_int(float) => {
                self.set_int(heap, key, value)
            }
            View::String(name) if key.tag() == Tag::String => {
                self.set_short(heap, name.erase(), value.erase(), true)
            }
            View::String(long) => {
                let key = Value::from(heap.intern_long_key(long.erase())?);
                self.set_hashed(heap, key.erase(), value.erase())
            }
            _ => self.set_hashed(heap, key.erase(), value.erase()),
        }
    }

    /// For a name that is written in the source, and so is no data.
    pub fn set_name(self, heap: &Heap, name: &str, value: Value<'_>) -> Result<()> {
        let key = Value::from(heap.string(name.as_bytes())?);
        match key.as_short_str() {
            Some(key) => self.set_short(heap, key.erase(), value.erase(), false),
            None => self.set(heap, key, value),
        }
    }

    #[inline]
    pub(crate) fn set_short(
        self,
        heap: &Heap,
        key: Str<'static>,
        value: Raw,
        is_computed: bool,
    ) -> Result<()> {
        match self.shape().find(key) {
            Some(position) => self.fields()[position].set(value),
            None if self.shape().is_dictionary => {
                self.set_hashed(heap, key.short_value(), value)?
            }
            // A constant key is added even for nil, so that `{next = nil}` has the shape of its kin.
            None if is_computed && value.is_nil() => {}
            None => self.add_field(heap, key, value, is_computed)?,
        }
        Ok(())
    }

    #[inline]
    fn set_hashed(self, heap: &Heap, key: Raw, value: Raw) -> Result<()> {
        match self.find(key) {
            Some(entry) => entry.set(value),
            None if value.is_nil() => {}
            None => self.add_entry(heap, key, value)?,
        }
        Ok(())
    }
}

impl Heap {
    /// The form in which a table would hold a key, unless none can have it.
    #[inline(always)]
    fn find_key(&self, key: Value<'_>) -> Option<Raw> {
        match key.tag() {
            Tag::Float => Some(exact_int(key.as_float()?).map_or(key.erase(), Value::int)),
            Tag::LongString => Some(Value::from(self.find_long_key(key.as_str()?)?).erase()),
            _ => Some(key.erase()),
        }
    }
}
