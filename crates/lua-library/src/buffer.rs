//! Room in which to build a string.
//!
//! It grows only as far as the heap's limit allows, so a huge result is Lua's "not enough memory".
//! Its memory passes from one call to the next, so a small result allocates only the string itself.

use std::cell::Cell;
use std::mem;
use std::ops::Deref;

use vmlab_dynamic::{Call, Error, Reply, Result, Value, View};
use vmlab_numerals::{write_float, write_int};

/// More than `tostring` writes for any number.
pub const NUMBER_BYTES: usize = 32;
const MAX_KEPT_BYTES: usize = 1 << 20;

thread_local! {
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

pub struct Buffer(Vec<u8>);

impl Buffer {
    #[inline]
    pub fn new() -> Self {
        Self(SPARE.take())
    }

    /// The bytes so far, to which the caller may add up to `more`.
    #[inline]
    pub fn room(&mut self, call: &Call, more: usize) -> Result<&mut Vec<u8>> {
        if self.0.capacity() - self.0.len() < more {
            self.grow(call, more)?;
        }
        Ok(&mut self.0)
    }

    #[cold]
    fn grow(&mut self, call: &Call, more: usize) -> Result<()> {
        call.admit(self.0.len().saturating_add(more))?;
        vmlab_alloc::try_reserve(&mut self.0, more).map_err(|_| Error::Memory)
    }

    #[inline]
    pub fn add(&mut self, call: &Call, bytes: &[u8]) -> Result<()> {
        let out = self.room(call, bytes.len())?;
        match *bytes {
            // A call of `memcpy` costs more than these.
            [] => {}
            [byte] => out.push(byte),
            _ => out.extend_from_slice(bytes),
        }
        Ok(())
    }

    /// Adds a string or a number, and says whether `value` was one.
    #[inline]
    pub fn add_value(&mut self, call: &Call, value: Value) -> Result<bool> {
        match value.view() {
            View::String(string) => self.add(call, string.bytes())?,
            View::Int(int) => write_int(self.room(call, NUMBER_BYTES)?, int),
            View::Float(float) => write_float(self.room(call, NUMBER_BYTES)?, float),
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Returns the string from the native.
    #[inline]
    pub fn give(self, call: &Call) -> Result<Reply> {
        call.give(call.string(&self)?)
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Buffer {
    #[inline]
    fn drop(&mut self) {
        if self.0.capacity() <= MAX_KEPT_BYTES {
            self.0.clear();
            SPARE.set(mem::take(&mut self.0));
        }
    }
}
