//! The part of a store that lies in one block at a fixed address.
//!
//! ```text
//! | the memory's length | a view of each table | globals | the items of each array |
//! ```

#![allow(unsafe_code)]

use vmlab_bytecode::ops::OpResult;
use vmlab_bytecode::{Array, Module, Tagged, TrapKind, Type};

use super::Items;
use crate::PrepareError;
use crate::raw::{Cursor, Region};

/// Where a table's entries lie.
#[derive(Clone, Copy)]
#[repr(C)]
#[doc(hidden)]
pub struct TableView {
    pub entries: *const u32,
    pub len: usize,
}

const VIEW_WORDS: usize = size_of::<TableView>().div_ceil(8);

pub struct Words {
    region: Region<u64>,
    tables: usize,
    globals: usize,
    arrays: Vec<Items>,
}

impl Words {
    pub fn new(module: &Module) -> Result<Self, PrepareError> {
        let words_for =
            |it: &Array| (it.len as usize * Items::item_size(it.first.ty())).div_ceil(8);
        let (tables, globals) = (module.tables().len(), module.globals().len());
        let before_arrays = 1 + tables * VIEW_WORDS + globals;
        let len = before_arrays + module.arrays().iter().map(words_for).sum::<usize>();
        let region = Region::<u64>::new(len, "the globals and arrays")?;
        let mut next = region.start().forward(before_arrays);
        let arrays = module.arrays().iter().map(|array| {
            let first = next.cast();
            next = next.forward(words_for(array));
            Items {
                first,
                len: array.len,
                ty: array.first.ty(),
            }
        });
        Ok(Words {
            arrays: arrays.collect(),
            region,
            tables,
            globals,
        })
    }

    /// Gives each global and item of `module` its first value. A new block holds zeros already.
    pub fn fill(&mut self, module: &Module, is_new: bool) {
        for (word, global) in self.globals_mut().iter_mut().zip(module.globals()) {
            *word = Tagged::from(global.first).bits();
        }
        for (items, array) in self.arrays.iter().zip(module.arrays()) {
            let first = Tagged::from(array.first);
            let len = if is_new && first.bits() == 0 {
                0
            } else {
                array.len
            };
            let store = |index: u32, value| {
                // SAFETY: the items lie in this block.
                let done = unsafe { items.store(Tagged::int(index.into()), value) };
                done.expect("the verifier checks first values");
            };
            (0..len).for_each(|index| store(index, first));
            (0..)
                .zip(&array.listed)
                .for_each(|(index, &value)| store(index, value.into()));
        }
    }

    pub fn memory_len(&self) -> Cursor<usize> {
        self.region.start().cast()
    }

    pub fn show_memory_len(&mut self, len: usize) {
        // SAFETY: the block has a first word.
        unsafe { self.memory_len().write(len) }
    }

    pub fn table(&self, table: usize) -> Cursor<TableView> {
        assert!(table < self.tables, "there is no table {table}");
        self.region.start().forward(1 + table * VIEW_WORDS).cast()
    }

    pub fn show_table(&mut self, table: usize, entries: &[u32]) {
        let (entries, len) = (entries.as_ptr(), entries.len());
        // SAFETY: the block has a view for each table.
        unsafe { self.table(table).write(TableView { entries, len }) }
    }

    #[inline]
    pub fn first_global(&self) -> Cursor<u64> {
        self.region.start().forward(1 + self.tables * VIEW_WORDS)
    }

    #[inline]
    pub fn globals(&self) -> &[u64] {
        // SAFETY: the block has a word for each global.
        unsafe { std::slice::from_raw_parts(self.first_global().pointer(), self.globals) }
    }

    #[inline]
    pub fn globals_mut(&mut self) -> &mut [u64] {
        let first = self.first_global().pointer().cast_mut();
        // SAFETY: the block has a word for each global, and is this store's own.
        unsafe { std::slice::from_raw_parts_mut(first, self.globals) }
    }

    pub fn arrays(&self) -> &[Items] {
        &self.arrays
    }

    pub fn ints_mut(&mut self, array: u16) -> &mut [u64] {
        let Items { first, len, ty } = self.arrays[usize::from(array)];
        assert_eq!(ty, Type::Int);
        // SAFETY: the items are words of this block, which is this store's own.
        unsafe {
            std::slice::from_raw_parts_mut(first.cast::<u64>().pointer().cast_mut(), len as usize)
        }
    }

    #[inline]
    pub fn load_item(&self, array: u16, index: Tagged) -> OpResult {
        // SAFETY: the items lie in this block.
        unsafe { self.arrays[usize::from(array)].load(index) }
    }

    #[inline]
    pub fn store_item(&mut self, array: u16, index: Tagged, value: Tagged) -> Result<(), TrapKind> {
        // SAFETY: the items lie in this block.
        unsafe { self.arrays[usize::from(array)].store(index, value) }
    }
}
