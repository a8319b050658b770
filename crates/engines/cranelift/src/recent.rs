//! What one block has read from the slots of its frame, and written to them.
//!
//! Most values never leave the block that makes them, and so need no place of their own.

use vmlab_ir::Slot;

#[derive(Clone, Copy)]
struct Entry<T> {
    value: T,
    /// The write that made it, while a later block may want it.
    written: Option<Slot>,
}

pub struct Recent<T> {
    entries: Vec<Option<Entry<T>>>,
    touched: Vec<u32>,
}

impl<T: Copy> Default for Recent<T> {
    fn default() -> Self {
        Recent::new(0)
    }
}

impl<T: Copy> Recent<T> {
    pub fn new(slots: u32) -> Self {
        Recent {
            entries: vec![None; slots as usize],
            touched: Vec::new(),
        }
    }

    /// The slot's value, unless this block has not met it yet.
    pub fn read(&mut self, slot: Slot) -> Option<T> {
        let entry = self.entries[slot.index as usize].as_mut()?;
        entry.written.take_if(|_| slot.is_last);
        Some(entry.value)
    }

    /// Notes the value that the slot had at the start of the block.
    pub fn inherit(&mut self, slot: Slot, value: T) {
        self.set(slot.index, value, None);
    }

    pub fn write(&mut self, slot: Slot, value: T) {
        self.set(slot.index, value, Some(slot).filter(|_| !slot.is_last));
    }

    fn set(&mut self, index: u32, value: T, written: Option<Slot>) {
        let entry = &mut self.entries[index as usize];
        if entry.replace(Entry { value, written }).is_none() {
            self.touched.push(index);
        }
    }

    /// The writes that a later block may read.
    pub fn outgoing(&self) -> impl Iterator<Item = (Slot, T)> {
        let entries = self
            .touched
            .iter()
            .filter_map(|&it| self.entries[it as usize]);
        entries.filter_map(|entry| Some((entry.written?, entry.value)))
    }

    pub fn end_block(&mut self) {
        for index in self.touched.drain(..) {
            self.entries[index as usize] = None;
        }
    }
}
