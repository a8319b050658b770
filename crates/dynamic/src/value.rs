//! A dynamic value: 64 bits of payload and a tag, which the compiler keeps in two registers.
//!
//! Only this file knows that layout, apart from the machine code that [`layout`](crate::engine::layout)
//! serves.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

use vmlab_bytecode::{Tagged, Type};
use vmlab_numerals::Number;

use crate::heap::{Function, Str, Table, Thread, Userdata};
use crate::number;

/// The order makes the common questions one comparison each. Zeroed memory holds nil.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Tag {
    Nil,
    False,
    True,
    Int,
    Float,
    /// A number that stands for something outside the heap.
    Pointer,
    /// The key of a removed entry, whose object may be gone.
    Dead,
    /// A short string. Equal ones are one object.
    String,
    LongString,
    Table,
    Userdata,
    Closure,
    Native,
    Thread,
    /// Where a captured variable lives.
    Box,
    /// The extra arguments of a variadic call.
    Tuple,
    /// A closure that was entered by a tail call. Only the slot below its frame holds one.
    TailCalled,
}

/// A value that may be used while `'h` lasts. Nil, false and true have the payload 0.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Value<'h> {
    bits: u64,
    tag: Tag,
    heap: PhantomData<&'h Cell<()>>,
}

/// A value whose holder sees to it that the collector can reach it.
pub type Raw = Value<'static>;

/// A value to match on. A box or a tuple shows as a pointer.
#[derive(Clone, Copy)]
pub enum View<'h> {
    Nil,
    Bool(bool),
    Int(i64),
    Float(f64),
    String(Str<'h>),
    Table(Table<'h>),
    Function(Function<'h>),
    Userdata(Userdata<'h>),
    Thread(Thread<'h>),
    Pointer(u64),
}

pub const TYPE_NAMES: [&str; 8] = [
    "nil", "boolean", "number", "string", "table", "function", "thread", "userdata",
];

impl<'h> Value<'h> {
    pub const NIL: Self = Value::new(Tag::Nil, 0);

    #[inline(always)]
    pub(crate) const fn new(tag: Tag, bits: u64) -> Self {
        let heap = PhantomData;
        Value { bits, tag, heap }
    }

    /// # Safety
    ///
    /// These must be the parts of a value.
    #[inline(always)]
    pub const unsafe fn from_parts(tag: Tag, bits: u64) -> Self {
        Value::new(tag, bits)
    }

    #[inline(always)]
    pub(crate) fn object<T>(tag: Tag, object: *const T) -> Self {
        Value::new(tag, object.expose_provenance() as u64)
    }

    #[inline(always)]
    pub const fn int(int: i64) -> Self {
        Value::new(Tag::Int, int as u64)
    }

    #[inline(always)]
    pub const fn float(float: f64) -> Self {
        Value::new(Tag::Float, float.to_bits())
    }

    #[inline(always)]
    pub const fn bool(bool: bool) -> Self {
        Value::new(if bool { Tag::True } else { Tag::False }, 0)
    }

    #[inline(always)]
    pub const fn pointer(address: u64) -> Self {
        Value::new(Tag::Pointer, address)
    }

    #[inline(always)]
    pub const fn tag(self) -> Tag {
        self.tag
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.bits
    }

    #[inline(always)]
    pub(crate) const fn erase(self) -> Raw {
        Value::new(self.tag, self.bits)
    }

    #[inline(always)]
    pub(crate) fn address<T>(self) -> *mut T {
        std::ptr::with_exposed_provenance_mut(self.bits as usize)
    }

    /// # Safety
    ///
    /// The tag must name a `T`.
    #[inline(always)]
    pub(crate) unsafe fn deref<T>(self) -> &'h T {
        // SAFETY: the caller's promise, and an object outlives the values that name it.
        unsafe { &*self.address() }
    }

    #[inline(always)]
    pub const fn is_nil(self) -> bool {
        matches!(self.tag, Tag::Nil)
    }

    /// Whether it is neither nil nor false.
    #[inline(always)]
    pub const fn is_truthy(self) -> bool {
        self.tag as u8 > Tag::False as u8
    }

    #[inline(always)]
    pub const fn is_number(self) -> bool {
        matches!(self.tag, Tag::Int | Tag::Float)
    }

    #[inline(always)]
    pub(crate) fn is_object(self) -> bool {
        self.tag >= Tag::String
    }

    #[inline(always)]
    pub fn as_int(self) -> Option<i64> {
        (self.tag == Tag::Int).then_some(self.bits as i64)
    }

    #[inline(always)]
    pub fn as_float(self) -> Option<f64> {
        (self.tag == Tag::Float).then_some(f64::from_bits(self.bits))
    }

    #[inline]
    pub fn view(self) -> View<'h> {
        match self.tag {
            Tag::Nil | Tag::Dead => Some(View::Nil),
            Tag::False | Tag::True => Some(View::Bool(self.is_truthy())),
            Tag::Int => self.as_int().map(View::Int),
            Tag::Float => self.as_float().map(View::Float),
            Tag::String | Tag::LongString => self.as_str().map(View::String),
            Tag::Table => self.as_table().map(View::Table),
            Tag::Userdata => self.as_userdata().map(View::Userdata),
            Tag::Closure | Tag::Native | Tag::TailCalled => self.as_function().map(View::Function),
            Tag::Thread => self.as_thread().map(View::Thread),
            Tag::Pointer | Tag::Box | Tag::Tuple => Some(View::Pointer(self.bits)),
        }
        .unwrap_or(View::Nil)
    }

    /// The number that it is, or that it spells.
    #[inline]
    pub fn to_number(self) -> Option<Value<'static>> {
        if self.is_number() {
            return Some(self.erase());
        }
        Some(match vmlab_numerals::parse(self.as_str()?.bytes())? {
            Number::Int(int) => Value::int(int),
            Number::Float(float) => Value::float(float),
        })
    }

    /// The int that equals [that number](Self::to_number).
    #[inline]
    pub fn to_int(self) -> Option<i64> {
        number::as_exact_int(self.to_number()?)
    }

    #[inline]
    pub fn to_float(self) -> Option<f64> {
        number::as_real(self.to_number()?)
    }

    /// `==` without metamethods.
    #[inline]
    pub fn raw_eq(self, other: Value<'_>) -> bool {
        match (self.tag, other.tag) {
            (Tag::Int | Tag::Float, Tag::Int | Tag::Float) => {
                number::order(self.erase(), other.erase()).is_some_and(|it| it.is_eq())
            }
            (Tag::LongString, Tag::LongString) if self.bits != other.bits => {
                self.as_str().map(Str::bytes) == other.as_str().map(Str::bytes)
            }
            _ => self.is(other),
        }
    }

    /// Whether both have the same tag and payload.
    #[inline(always)]
    pub(crate) fn is(self, other: Value<'_>) -> bool {
        self.tag == other.tag && self.bits == other.bits
    }

    /// `<` for two numbers or two strings.
    #[inline]
    pub fn less_than(self, other: Value<'_>) -> Option<bool> {
        if self.is_number() && other.is_number() {
            return Some(number::order(self.erase(), other.erase()).is_some_and(|it| it.is_lt()));
        }
        Some(self.as_str()?.bytes() < other.as_str()?.bytes())
    }

    #[inline]
    pub const fn type_name(self) -> &'static str {
        TYPE_NAMES[self.type_index()]
    }

    /// Its type's place in [`TYPE_NAMES`].
    #[inline(always)]
    pub(crate) const fn type_index(self) -> usize {
        match self.tag {
            Tag::Nil | Tag::Dead => 0,
            Tag::False | Tag::True => 1,
            Tag::Int | Tag::Float => 2,
            Tag::String | Tag::LongString => 3,
            Tag::Table => 4,
            Tag::Closure | Tag::Native | Tag::TailCalled => 5,
            Tag::Thread => 6,
            Tag::Userdata | Tag::Pointer | Tag::Box | Tag::Tuple => 7,
        }
    }
}

impl Raw {
    /// # Safety
    ///
    /// `slot` must hold a value.
    #[inline(always)]
    pub unsafe fn read(slot: *const Raw) -> Raw {
        // SAFETY: the caller's promise, and a slot is laid out as a value is.
        unsafe { &*slot.cast::<Slot>() }.raw()
    }

    /// # Safety
    ///
    /// `slot` must hold a value that may be replaced.
    #[inline(always)]
    pub unsafe fn write(slot: *mut Raw, value: Raw) {
        // SAFETY: as for `read`.
        unsafe { &*slot.cast::<Slot>() }.set(value);
    }
}

/// Where a value is kept. It is read and written field by field, since one wide load would stall
/// behind the two stores that wrote it.
#[repr(C)]
pub struct Slot {
    bits: Cell<u64>,
    tag: Cell<Tag>,
}

impl Slot {
    #[inline(always)]
    pub(crate) fn new(value: Value<'_>) -> Slot {
        let (bits, tag) = (Cell::new(value.bits), Cell::new(value.tag));
        Slot { bits, tag }
    }

    #[inline(always)]
    pub fn get(&self) -> Value<'_> {
        self.raw()
    }

    #[inline(always)]
    pub(crate) fn raw(&self) -> Raw {
        Value::new(self.tag.get(), self.bits.get())
    }

    #[inline(always)]
    pub fn set(&self, value: Value<'_>) {
        self.bits.set(value.bits);
        self.tag.set(value.tag);
    }

    #[inline(always)]
    pub fn is_nil(&self) -> bool {
        self.tag.get() == Tag::Nil
    }
}

impl Default for Slot {
    fn default() -> Slot {
        Slot::new(Value::NIL)
    }
}

impl From<i64> for Value<'_> {
    #[inline(always)]
    fn from(int: i64) -> Self {
        Value::int(int)
    }
}

impl From<f64> for Value<'_> {
    #[inline(always)]
    fn from(float: f64) -> Self {
        Value::float(float)
    }
}

impl From<bool> for Value<'_> {
    #[inline(always)]
    fn from(bool: bool) -> Self {
        Value::bool(bool)
    }
}

impl From<Tagged> for Value<'_> {
    #[inline]
    fn from(constant: Tagged) -> Self {
        match constant.ty() {
            Type::Int => Value::int(constant.as_int()),
            Type::Float => Value::float(constant.as_float()),
            Type::Bool => Value::bool(!constant.is_zero()),
            Type::Nil => Value::NIL,
        }
    }
}

/// As a trace shows it.
impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 24;
        match self.view() {
            View::Bool(bool) => write!(f, "{bool}"),
            View::Int(int) => write!(f, "{int}"),
            View::Float(float) => write!(f, "{float:?}"),
            View::String(string) => {
                let (start, rest) = string.bytes().split_at(SHOWN.min(string.bytes().len()));
                let more = if rest.is_empty() { "" } else { "..." };
                write!(f, "\"{}\"{more}", start.escape_ascii())
            }
            _ => match self.as_box().map(Slot::get) {
                Some(content) if content.tag != Tag::Box => write!(f, "&{content:?}"),
                _ if self.tag == Tag::Tuple => f.write_str("..."),
                _ => f.write_str(self.type_name()),
            },
        }
    }
}
