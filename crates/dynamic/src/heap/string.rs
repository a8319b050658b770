//! Strings of bytes, which never change.
//!
//! A short one is *interned*: equal ones are one object, so they compare by address. A long one is
//! interned only when it becomes a key, which spares the others from being hashed.

use std::cell::Cell;
use std::hash::Hasher;
use std::marker::PhantomData;
use std::ptr::NonNull;

use rustc_hash::FxHasher;

use super::Heap;
use crate::value::{Raw, Tag, Value};
use crate::{Error, Result};

/// The most bytes in a short string.
pub const MAX_SHORT_STRING: usize = 40;
/// The most bytes in a string.
pub const MAX_STRING: usize = i32::MAX as usize;

/// The bytes follow it.
#[repr(C)]
pub struct StringHeader {
    /// 0 until it is computed.
    hash: Cell<u32>,
    pub len: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Str<'h>(NonNull<StringHeader>, PhantomData<&'h ()>);

impl<'h> Str<'h> {
    #[inline(always)]
    fn header(self) -> &'h StringHeader {
        // SAFETY: the string lives for `'h`.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub fn bytes(self) -> &'h [u8] {
        // SAFETY: that many bytes follow the header.
        unsafe {
            std::slice::from_raw_parts(self.0.add(1).as_ptr().cast(), self.header().len as usize)
        }
    }

    #[inline(always)]
    pub(crate) fn address(self) -> *const u8 {
        self.0.as_ptr().cast()
    }

    #[inline(always)]
    pub(crate) fn size(self) -> usize {
        size_of::<StringHeader>() + self.bytes().len()
    }

    /// The same as a value, without looking at its length.
    #[inline(always)]
    pub(crate) fn short_value(self) -> Raw {
        Value::object(Tag::String, self.address())
    }

    #[inline(always)]
    pub(crate) fn erase(self) -> Str<'static> {
        Str(self.0, PhantomData)
    }

    fn hash(self) -> u32 {
        if self.header().hash.get() == 0 {
            self.header().hash.set(hash(self.bytes()));
        }
        self.header().hash.get()
    }
}

impl<'h> From<Str<'h>> for Value<'h> {
    #[inline(always)]
    fn from(string: Str<'h>) -> Self {
        let is_short = string.bytes().len() <= MAX_SHORT_STRING;
        Value::object(
            if is_short {
                Tag::String
            } else {
                Tag::LongString
            },
            string.address(),
        )
    }
}

impl<'h> Value<'h> {
    #[inline(always)]
    pub fn as_str(self) -> Option<Str<'h>> {
        // SAFETY: an object's address is not null.
        let header = || unsafe { NonNull::new_unchecked(self.address()) };
        matches!(self.tag(), Tag::String | Tag::LongString).then(|| Str(header(), PhantomData))
    }

    #[inline(always)]
    pub(crate) fn as_short_str(self) -> Option<Str<'h>> {
        self.as_str().filter(|_| self.tag() == Tag::String)
    }
}

#[inline]
fn hash(bytes: &[u8]) -> u32 {
    let mut hasher = FxHasher::default();
    hasher.write(bytes);
    ((super::scatter(hasher.finish()) >> 32) as u32).max(1)
}

/// The tag of a string of this length.
pub const fn string_tag(len: usize) -> Tag {
    if len <= MAX_SHORT_STRING {
        Tag::String
    } else {
        Tag::LongString
    }
}

impl Heap {
    #[inline]
    pub fn string(&self, bytes: &[u8]) -> Result<Str<'_>> {
        match *bytes {
            [byte] => match self.characters[usize::from(byte)].get() {
                Some(string) => Ok(string),
                None => self.character(byte),
            },
            _ if bytes.len() <= MAX_SHORT_STRING => self.intern(bytes),
            _ => self.join(&[bytes]),
        }
    }

    #[cold]
    fn character(&self, byte: u8) -> Result<Str<'_>> {
        let string = self.intern(&[byte])?;
        self.characters[usize::from(byte)].set(Some(string.erase()));
        Ok(string)
    }

    fn intern(&self, bytes: &[u8]) -> Result<Str<'_>> {
        let hash = hash(bytes);
        if let Some(known) = self.find_interned(hash, bytes) {
            return Ok(known);
        }
        let string = self.copy(&[bytes], bytes.len())?;
        string.header().hash.set(hash);
        self.add_interned(string)
    }

    #[inline(always)]
    fn find_interned(&self, hash: u32, bytes: &[u8]) -> Option<Str<'_>> {
        self.interned.borrow().find(hash, bytes)
    }

    #[inline]
    fn add_interned<'h>(&self, string: Str<'h>) -> Result<Str<'h>> {
        self.interned
            .borrow_mut()
            .add(string.hash(), string.erase())
            .map(|()| string)
    }

    /// The interned string that equals a long one, if any does. No other can be a key.
    pub(crate) fn find_long_key(&self, string: Str<'_>) -> Option<Str<'_>> {
        self.find_interned(string.hash(), string.bytes())
    }

    pub(crate) fn intern_long_key<'h>(&'h self, string: Str<'h>) -> Result<Str<'h>> {
        self.find_long_key(string)
            .map_or_else(|| self.add_interned(string), Ok)
    }

    /// The string that is these parts in a row.
    #[inline]
    pub fn join(&self, parts: &[&[u8]]) -> Result<Str<'_>> {
        let len = parts
            .iter()
            .fold(0_usize, |len, it| len.saturating_add(it.len()));
        if len > MAX_SHORT_STRING {
            return self.copy(parts, len);
        }
        let (mut buffer, mut end) = ([0; MAX_SHORT_STRING], 0);
        for part in parts {
            buffer[end..][..part.len()].copy_from_slice(part);
            end += part.len();
        }
        self.intern(&buffer[..len])
    }

    #[inline]
    fn copy(&self, parts: &[&[u8]], len: usize) -> Result<Str<'_>> {
        if len > MAX_STRING {
            return Err(Error::Memory);
        }
        let header = self
            .space
            .allocate(size_of::<StringHeader>() + len)?
            .cast::<StringHeader>();
        // SAFETY: the block has room for the header and for all the parts.
        unsafe {
            header.write(StringHeader {
                hash: Cell::new(0),
                len: len as u32,
            });
            let mut end = header.add(1).as_ptr().cast::<u8>();
            for part in parts {
                end.copy_from_nonoverlapping(part.as_ptr(), part.len());
                end = end.add(part.len());
            }
        }
        Ok(Str(header, PhantomData))
    }

    /// A string as it is, and a number as its numeral.
    #[inline]
    pub fn to_str<'h>(&'h self, value: Value<'h>) -> Result<Option<Str<'h>>> {
        if !value.is_number() {
            return Ok(value.as_str());
        }
        let text = &mut *self.scratch.borrow_mut();
        text.clear();
        append_text(text, value);
        self.string(text).map(Some)
    }

    /// Forgets the strings that a collection has left unmarked.
    pub(super) fn sweep_interned(&self) {
        // SAFETY: nothing has been freed yet.
        self.interned
            .borrow_mut()
            .retain(|it| unsafe { self.space.is_marked(it.address(), it.size()) });
    }
}

/// Appends a string or a number, and nothing for any other value.
#[inline]
pub(crate) fn append_text(text: &mut Vec<u8>, value: Value<'_>) {
    if let Some(string) = value.as_str() {
        text.extend_from_slice(string.bytes());
    } else if let Some(int) = value.as_int() {
        vmlab_numerals::write_int(text, int);
    } else if let Some(float) = value.as_float() {
        vmlab_numerals::write_float(text, float);
    }
}
