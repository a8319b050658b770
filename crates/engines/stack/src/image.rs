//! One allocation that holds an engine's code, and after it the data that dynamic code refers to.
//!
//! An instruction then finds its constant or its inline cache at a fixed distance from itself. So no
//! register need change when a call enters another function, even one of another chunk.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::ptr;

use vmlab_runtime::raw::Cursor;

use crate::quickened::QuickInstr;

/// Holds any plain data.
pub type Word = MaybeUninit<u64>;

pub struct Image<T> {
    /// Not a box, since running code holds pointers into it, and writes to its data.
    words: *mut [Word],
    len: usize,
    items: PhantomData<T>,
}

impl<T> Image<T> {
    pub fn new(items: impl ExactSizeIterator<Item = T>, data: &[Word]) -> Self {
        const { assert!(align_of::<T>() <= align_of::<Word>()) };
        let (len, code_words) = (items.len(), Self::code_words(items.len()));
        let mut words = Box::new_uninit_slice(code_words + data.len());
        words[code_words..].copy_from_slice(data);
        let mut image = Image {
            words: Box::into_raw(words),
            len: 0,
            items: PhantomData,
        };
        for item in items.take(len) {
            // SAFETY: there is room for `len` items.
            unsafe { image.words.cast::<T>().add(image.len).write(item) };
            image.len += 1;
        }
        image
    }

    fn code_words(len: usize) -> usize {
        (len * size_of::<T>()).div_ceil(size_of::<Word>())
    }

    /// An instruction's operand in an image of `len` items, where the item `next` follows it. For a
    /// jump or a datum that is the distance from there, in bytes.
    pub(crate) fn operand(
        quick: &QuickInstr,
        next: usize,
        len: usize,
        index_of: impl FnOnce(u32) -> usize,
    ) -> u32 {
        let position = match (quick.instr.target(), quick.datum) {
            (Some(target), _) => index_of(target) * size_of::<T>(),
            (_, Some(word)) => (Self::code_words(len) + word as usize) * size_of::<Word>(),
            _ => return quick.instr.operand().unwrap_or(0) as u32,
        };
        position.wrapping_sub(next * size_of::<T>()) as u32
    }

    /// A cursor on the first item. The data may be written through its pointer.
    #[inline]
    pub fn start(&self) -> Cursor<T> {
        Cursor::new(self.words.cast(), self.len)
    }

    /// How many items lie before a position.
    pub fn index_at(&self, position: *const u8) -> usize {
        (position.addr() - self.words.addr()) / size_of::<T>()
    }

    /// The size of the code and the data.
    pub fn bytes(&self) -> usize {
        let data = self.words.len() - Self::code_words(self.len);
        self.len * size_of::<T>() + data * size_of::<Word>()
    }

    fn items(&self) -> *mut [T] {
        ptr::slice_from_raw_parts_mut(self.words.cast(), self.len)
    }
}

impl<T> Deref for Image<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: `new` wrote that many, and running code writes only to the data.
        unsafe { &*self.items() }
    }
}

impl<T> DerefMut for Image<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: likewise.
        unsafe { &mut *self.items() }
    }
}

impl<T> Drop for Image<T> {
    fn drop(&mut self) {
        // SAFETY: the image owns its items and its words.
        unsafe {
            self.items().drop_in_place();
            drop(Box::from_raw(self.words));
        }
    }
}
