//! `next` and `#`.

use super::Table;
use crate::heap::Heap;
use crate::value::{Raw, Slot, Value};
use crate::{Error, Result};

/// A cursor counts through the array from 0, through the fields from here, and then the entries.
const FIELDS: u64 = 1 << 32;
const ENTRIES: u64 = 2 << 32;

impl<'h> Table<'h> {
    /// The first key and value at the cursor or after it, and the cursor past them.
    #[inline(always)]
    pub(crate) fn scan(self, mut cursor: u64) -> Option<(Raw, Raw, u64)> {
        if cursor < FIELDS {
            while let Some(slot) = self.array().get(cursor as usize) {
                cursor += 1;
                if !slot.is_nil() {
                    return Some((Value::int(cursor as i64), slot.raw(), cursor));
                }
            }
            cursor = FIELDS;
        }
        if cursor < ENTRIES {
            while let Some(slot) = self.fields().get(cursor as u32 as usize) {
                if !slot.is_nil() {
                    let key = self.shape().key(cursor as u32 as usize)?;
                    return Some((key.short_value(), slot.raw(), cursor + 1));
                }
                cursor += 1;
            }
            cursor = ENTRIES;
        }
        loop {
            let entry = self.entries().get(cursor as u32 as usize)?;
            cursor += 1;
            if !entry.value().is_nil() {
                return Some((entry.key(), entry.value(), cursor));
            }
        }
    }

    /// The key after this one, or the first after nil, with its value.
    pub fn next(self, heap: &Heap, key: Value<'_>) -> Result<Option<(Value<'h>, Value<'h>)>> {
        let key = heap.find_key(key).ok_or(Error::UnknownKey)?;
        let cursor = if key.is_nil() {
            0
        } else if key.as_int().is_some_and(|it| self.item(it).is_some()) {
            key.bits()
        } else if let Some(position) = key.as_short_str().and_then(|it| self.shape().find(it)) {
            FIELDS + position as u64 + 1
        } else {
            let position = self.0.hash.get().and_then(|it| it.position(key));
            ENTRIES + position.ok_or(Error::UnknownKey)? as u64 + 1
        };
        Ok(self.scan(cursor).map(|(key, value, _)| (key, value)))
    }

    #[inline(always)]
    fn remember_border(self, border: usize) -> i64 {
        let [low, middle, high, _] = (border as u32).to_le_bytes();
        self.0.border[0].set(low);
        self.0.border[1].set(middle);
        self.0.border[2].set(high);
        border as i64
    }

    /// The border, if the array is full or the border has moved by one at most.
    #[inline(always)]
    pub(crate) fn near_border(self) -> Option<i64> {
        let array = self.array();
        if array.last().is_none_or(|last| !last.is_nil()) {
            return self.0.hash.get().is_none().then_some(array.len() as i64);
        }
        let [low, middle, high] = &self.0.border;
        let known = u32::from_le_bytes([low.get(), middle.get(), high.get(), 0]) as usize;
        #[inline(always)]
        fn has(array: &[Slot], key: usize) -> bool {
            key == 0 || matches!(array.get(key - 1), Some(item) if !item.is_nil())
        }
        let border = match has(array, known + 1) {
            true if !has(array, known + 2) => known + 1,
            false if has(array, known) => return Some(known as i64),
            false if has(array, known - 1) => known - 1,
            _ => return None,
        };
        Some(self.remember_border(border))
    }

    /// A border: 0 or a key that it has, whose successor it lacks.
    #[inline]
    #[allow(
        clippy::len_without_is_empty,
        reason = "a table with no border of 1 or more may have keys"
    )]
    pub fn len(self) -> i64 {
        self.near_border().unwrap_or_else(|| self.search_border())
    }

    #[inline(never)]
    fn search_border(self) -> i64 {
        let has = |key: i64| !self.get_int(key).is_nil();
        let (mut present, mut absent) = (0, self.array().len() as i64);
        if absent == 0 || has(absent) {
            (present, absent) = (absent, absent + 1);
            while has(absent) {
                if absent == i64::MAX {
                    return absent;
                }
                (present, absent) = (absent, absent.saturating_mul(2));
            }
        }
        while absent - present > 1 {
            let middle = present.midpoint(absent);
            *(if has(middle) {
                &mut present
            } else {
                &mut absent
            }) = middle;
        }
        self.remember_border(present as usize);
        present
    }
}
