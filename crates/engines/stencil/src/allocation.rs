//! Which slot each register holds at some point of the code.
//!
//! Registers are a write-back cache of the frame. A slot is in at most one of them, and its place in the
//! frame is stale while that register is *dirty*.

use vmlab_machine_code::RegisterSet;

use crate::convention::Reg;

#[derive(Clone, Copy, Default)]
pub struct Allocation {
    pub used: RegisterSet,
    pub dirty: RegisterSet,
    /// The value has 32 bits. An int register then has zeros above them, but a float register anything.
    pub narrow: RegisterSet,
    slots: [u32; 32],
}

impl Allocation {
    #[inline]
    pub fn slot(&self, reg: Reg) -> u32 {
        self.slots[usize::from(reg & 31)]
    }

    #[inline]
    pub fn holds(&self, reg: Reg, slot: u32) -> bool {
        self.used.has(reg) && self.slot(reg) == slot
    }

    #[inline]
    pub fn find(&self, slot: u32) -> Option<Reg> {
        { self.used }.find(|&reg| self.slot(reg) == slot)
    }

    #[inline]
    pub fn hold(&mut self, reg: Reg, slot: u32, is_dirty: bool, is_narrow: bool) {
        self.slots[usize::from(reg & 31)] = slot;
        self.used.set(reg, true);
        self.dirty.set(reg, is_dirty);
        self.narrow.set(reg, is_narrow);
    }

    #[inline]
    pub fn release(&mut self, regs: RegisterSet) {
        (self.used, self.dirty, self.narrow) =
            (self.used - regs, self.dirty - regs, self.narrow - regs);
    }

    /// The registers whose slots pass a test.
    #[inline]
    pub fn holding(&self, mut test: impl FnMut(u32) -> bool) -> RegisterSet {
        let mut found = RegisterSet::NONE;
        self.used
            .for_each(|reg| found.set(reg, test(self.slot(reg))));
        found
    }
}
