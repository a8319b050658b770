//! Local variables: which name means which slot.

use std::collections::HashMap;

use vmlab_bytecode::limits;

#[derive(Clone, Copy)]
pub struct Local {
    pub slot: u16,
    pub assignable: bool,
}

/// The locals in scope. Slots are handed out as a stack, so a block's are reused when it ends.
#[derive(Default)]
pub struct Scopes<'s> {
    visible: HashMap<&'s str, Local>,
    /// Each binding in order, with the one that it hid.
    hidden: Vec<(&'s str, Option<Local>)>,
    slots: u16,
    /// The first slot of the innermost block.
    block_start: u16,
}

/// What [`Scopes::leave`] restores.
pub struct Outer {
    bindings: usize,
    block_start: u16,
}

impl<'s> Scopes<'s> {
    pub fn enter(&mut self) -> Outer {
        let block_start = std::mem::replace(&mut self.block_start, self.slots);
        Outer {
            bindings: self.hidden.len(),
            block_start,
        }
    }

    pub fn leave(&mut self, outer: Outer) {
        for (name, hidden) in self.hidden.drain(outer.bindings..).rev() {
            match hidden {
                Some(local) => self.visible.insert(name, local),
                None => self.visible.remove(name),
            };
        }
        self.slots = std::mem::replace(&mut self.block_start, outer.block_start);
    }

    pub fn new_slot(&mut self) -> Option<u16> {
        let slot = self.slots;
        if usize::from(slot) == limits::LOCALS {
            return None;
        }
        self.slots += 1;
        Some(slot)
    }

    pub fn bind(&mut self, name: &'s str, slot: u16, assignable: bool) {
        let hidden = self.visible.insert(name, Local { slot, assignable });
        self.hidden.push((name, hidden));
    }

    pub fn find(&self, name: &str) -> Option<Local> {
        self.visible.get(name).copied()
    }

    /// The slot of `name`, if the innermost block declared it.
    pub fn slot_in_block(&self, name: &str) -> Option<u16> {
        self.find(name)
            .map(|local| local.slot)
            .filter(|&slot| slot >= self.block_start)
    }

    pub fn names(&self) -> impl Iterator<Item = &'s str> {
        self.visible.keys().copied()
    }
}
