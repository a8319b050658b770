//! Loading slots into registers, and spilling them. The victim is the slot that is needed last.

use std::mem::offset_of;

use vmlab_cells::draft::Arg;
use vmlab_machine_code::RegisterSet;
use vmlab_steps::form::{Location, Storage};
use vmlab_steps::templates::forms::Bank;

use super::Pass;
use crate::convention::{Reg, is_float, pool};
use crate::encoding::{
    self, AND_VECTOR, INT_FROM_SINGLE, LOAD, LOAD_FLOAT, LOAD_VECTOR, Operand, STORE, STORE_FLOAT,
    STORE_VECTOR, encode,
};
use crate::routines::Shared;
use crate::survey::{NEVER, Wish, bank_of, bare_slot};

impl Pass<'_> {
    #[inline]
    pub(super) fn distance(&self, slot: u32) -> i32 {
        (slot * self.slot_bytes) as i32
    }

    #[inline]
    pub(super) fn register_of(&self, slot: u32) -> Option<Reg> {
        Some(self.homes[slot as usize]).filter(|&reg| self.held.holds(reg, slot))
    }

    #[inline]
    pub(super) fn holder(&self, arg: &Arg) -> Option<Reg> {
        self.register_of(bare_slot(arg)?)
    }

    #[inline]
    pub(super) fn hold(&mut self, reg: Reg, slot: u32, is_dirty: bool, is_narrow: bool) {
        self.held.hold(reg, slot, is_dirty, is_narrow);
        self.homes[slot as usize] = reg;
    }

    /// Gives up a slot's value, without storing it.
    #[inline]
    pub(super) fn forget(&mut self, slot: u32) {
        if let Some(reg) = self.register_of(slot) {
            self.held.release(RegisterSet::single(reg));
        }
    }

    /// Takes note that a register now holds a draft's result.
    #[inline]
    pub(super) fn define(&mut self, result: &Arg, reg: Reg, is_narrow: bool) {
        self.forget(result.value as u32);
        self.held.release(RegisterSet::single(reg));
        if !result.is_last {
            self.hold(reg, result.value as u32, true, is_narrow);
        }
    }

    #[inline]
    pub(super) fn forget_consumed(&mut self, operands: &[Arg; 3]) {
        for operand in operands.iter().filter(|it| it.is_last) {
            bare_slot(operand)
                .into_iter()
                .for_each(|slot| self.forget(slot));
        }
    }

    /// Clears the upper half of a float register that holds an f32.
    pub(super) fn widen(&mut self, reg: Reg) {
        let mask = self
            .out
            .near(self.around.routines.shared + offset_of!(Shared, low_half));
        encode(self.out, AND_VECTOR, reg, Operand::Near(mask));
    }

    #[inline]
    pub(super) fn store(&mut self, reg: Reg, slot: u32) {
        let operand = Operand::Frame(self.distance(slot));
        encode(
            self.out,
            [STORE, STORE_FLOAT, STORE_VECTOR][self.width(reg, slot)],
            reg,
            operand,
        );
    }

    #[inline]
    pub(super) fn load(&mut self, reg: Reg, slot: u32) {
        let operand = Operand::Frame(self.distance(slot));
        encode(
            self.out,
            [LOAD, LOAD_FLOAT, LOAD_VECTOR][self.width(reg, slot)],
            reg,
            operand,
        );
    }

    /// Which of three instructions moves a slot to or from a register: for an int, a float or a vector.
    #[inline]
    fn width(&self, reg: Reg, slot: u32) -> usize {
        usize::from(is_float(reg)) + usize::from(self.is_vector[slot as usize])
    }

    /// Brings these registers' slots up to date.
    #[inline]
    pub(super) fn write_back(&mut self, regs: RegisterSet) {
        for reg in regs & self.held.dirty {
            if is_float(reg) && self.held.narrow.has(reg) {
                self.widen(reg);
            }
            self.store(reg, self.held.slot(reg));
        }
        self.held.dirty = self.held.dirty - regs;
    }

    pub(super) fn spill(&mut self, regs: RegisterSet) {
        self.write_back(regs);
        self.held.release(regs);
    }

    /// When a register's slot is next needed. The innermost loop needs its own at its end.
    #[inline]
    fn due(&self, reg: Reg) -> u32 {
        let slot = self.held.slot(reg);
        let around = self.loops.last().filter(|it| it.head.holds(reg, slot));
        (self.survey.slots[slot as usize].mention).min(around.map_or(NEVER, |it| it.end))
    }

    #[inline]
    fn free(&self, bank: Bank) -> RegisterSet {
        pool(bank) - self.held.used - self.locked
    }

    fn victim(&self, bank: Bank) -> Reg {
        let candidates = (pool(bank) & self.held.used) - self.locked;
        let victim = candidates.max_by_key(|&reg| (self.due(reg), !self.held.dirty.has(reg)));
        victim.expect("a draft claims fewer registers than there are")
    }

    /// Locks a register that holds nothing.
    #[inline]
    pub(super) fn claim(&mut self, bank: Bank, preferred: Option<Reg>) -> Reg {
        let free = self.free(bank);
        let reserved = self
            .loops
            .last()
            .map_or(RegisterSet::NONE, |it| it.head.used);
        let reg = preferred.filter(|&it| free.has(it));
        let reg = reg
            .or((free - reserved).first())
            .or(free.first())
            .unwrap_or_else(|| {
                let victim = self.victim(bank);
                self.spill(RegisterSet::single(victim));
                victim
            });
        self.locked.set(reg, true);
        reg
    }

    /// Where the innermost loop has a slot at its head.
    #[inline]
    fn loop_register(&self, slot: u32) -> Option<Reg> {
        self.loops.last()?.head.find(slot)
    }

    /// The register that would spare a later move of the current draft's result.
    #[inline]
    pub(super) fn wanted(&self, result: &Arg) -> Option<Reg> {
        match self.note.wish {
            Wish::Register(reg) => Some(reg),
            Wish::Nothing | Wish::Single => self.loop_register(result.value as u32),
        }
    }

    /// Whether a register's slot is not needed before the call that the current draft's result is for.
    /// That call would spill it anyway.
    #[inline]
    pub(super) fn can_vacate(&self, reg: Reg) -> bool {
        self.note.wish == Wish::Register(reg)
            && self.held.used.has(reg)
            && self.survey.slots[self.held.slot(reg) as usize].mention > self.note.next_call
    }

    /// The same if it is free, or else where the slot was last, since labels may expect it there.
    #[inline]
    pub(super) fn claim_for(&mut self, result: &Arg, bank: Bank) -> Reg {
        if let Wish::Register(reg) = self.note.wish
            && !self.locked.has(reg)
            && self.can_vacate(reg)
        {
            self.spill(RegisterSet::single(reg));
        }
        let home =
            (result.value < self.function.locals.into()).then(|| self.homes[result.value as usize]);
        self.claim(bank, self.wanted(result).or(home))
    }

    /// Whether a slot that is read now should stay in a register for its next mention.
    #[inline]
    pub(super) fn is_worth_holding(&self, arg: &Arg, bank: Bank) -> bool {
        let slot = arg.value as u32;
        let next = self.survey.slots[slot as usize].mention;
        !arg.is_last
            && next <= self.note.next_call
            && (next != NEVER || self.loop_register(slot).is_some())
            && (!self.free(bank).is_empty() || next < self.due(self.victim(bank)))
    }

    /// Puts an operand's value in a register, and tells whether it is narrow there.
    #[inline]
    pub(super) fn fill(&mut self, reg: Reg, arg: &Arg) -> bool {
        if arg.location == Location::VECTOR_IMM
            && let Some(instr) = self.vector_instr()
        {
            let constant = self
                .out
                .pooled(instr.constant.halves().map(u64::to_le_bytes).as_flattened());
            encode(self.out, LOAD_VECTOR, reg, Operand::Near(constant));
            return false;
        }
        let Some(slot) = bare_slot(arg) else {
            encoding::constant(self.out, reg, arg.value);
            return !is_float(reg) && u32::try_from(arg.value).is_ok();
        };
        let Some(from) = self.register_of(slot) else {
            self.load(reg, slot);
            return false;
        };
        let is_narrow = self.held.narrow.has(from);
        if is_narrow && is_float(from) && !is_float(reg) {
            encode(self.out, INT_FROM_SINGLE, from, Operand::Register(reg));
        } else {
            encoding::copy(self.out, reg, from);
        }
        is_narrow && (is_float(from) || !is_float(reg))
    }

    /// Locks a register of a bank that has an operand's value.
    #[inline]
    pub(super) fn fetch(&mut self, arg: &Arg, bank: Bank) -> Reg {
        let holder = self.holder(arg);
        if let Some(reg) = holder {
            self.locked.set(reg, true);
            if pool(bank).has(reg) {
                return reg;
            }
        }
        let slot = bare_slot(arg);
        let reg = self.claim(bank, slot.and_then(|it| self.loop_register(it)));
        let is_narrow = self.fill(reg, arg);
        if let Some(slot) = slot {
            let is_dirty = holder.is_some_and(|it| self.held.dirty.has(it));
            self.forget(slot);
            self.hold(reg, slot, is_dirty, is_narrow);
        }
        reg
    }

    /// A bare move.
    pub(super) fn assign(&mut self, result: Arg, source: Arg) {
        let (slot, holder) = (result.value as u32, self.holder(&source));
        if bare_slot(&source) == Some(slot) {
            return;
        }
        self.forget(slot);
        if result.is_last {
            return self.forget_consumed(&[source, Arg::NONE, Arg::NONE]);
        }
        let is_needed_late = self.note.next[3] > self.note.next_call;
        let bank = match holder {
            Some(reg) if is_float(reg) => Bank::Float,
            None if self.note.wish == Wish::Single => Bank::Float,
            None => bank_of(&result),
            Some(_) => Bank::Int,
        };
        match holder {
            Some(reg)
                if source.is_last
                    && self
                        .wanted(&result)
                        .is_none_or(|it| !self.free(bank).has(it)) =>
            {
                return self.hold(reg, slot, true, self.held.narrow.has(reg));
            }
            Some(reg) if !source.is_last && self.can_vacate(reg) => {
                self.write_back(RegisterSet::single(reg));
                return self.hold(reg, slot, true, self.held.narrow.has(reg));
            }
            Some(reg) if is_needed_late && !(is_float(reg) && self.held.narrow.has(reg)) => {
                self.store(reg, slot)
            }
            None if is_needed_late && source.location.storage == Storage::Imm => {
                encoding::store_constant(self.out, self.distance(slot), source.value);
            }
            _ => {
                holder
                    .into_iter()
                    .for_each(|reg| self.locked.set(reg, true));
                let reg = self.claim_for(&result, bank);
                let is_narrow = self.fill(reg, &source);
                self.hold(reg, slot, true, is_narrow);
            }
        }
        self.forget_consumed(&[source, Arg::NONE, Arg::NONE]);
    }
}
