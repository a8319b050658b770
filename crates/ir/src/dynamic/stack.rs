//! The frame as the translator sees it, within one block.
//!
//! A constant or a copy is not written to its home, but only *noted*, and the instruction that uses
//! it reads it where it is. Variables are operands too, so they can be noted alike. A note names
//! only a lower slot that is itself at home, so skipping a noted slot hides no object from the
//! collector.

use super::code::{Instr, Op, Operand, Slot};

/// How far below an instruction's operands a note may lie: the bits of [`Instr::vacant`].
const REACH: Slot = u32::BITS as Slot;

#[derive(Default)]
pub struct Stack {
    /// How many slots hold values, locals included.
    pub height: Slot,
    /// The noted values and their homes, lowest first.
    notes: Vec<(Slot, Operand)>,
    pub instrs: Vec<Instr>,
    /// The offset of the bytecode being translated.
    pub offset: u32,
}

impl Stack {
    /// Starts with `height` values, all at home.
    pub fn restart(&mut self, height: Slot) {
        self.height = height;
        self.notes.clear();
    }

    pub fn note(&mut self, operand: Operand) {
        // Keeps each search of the notes short.
        if self.notes.len() > usize::from(REACH) + 2 {
            self.settle(self.notes[0].0);
        }
        self.notes.push((self.height, operand));
        self.height += 1;
    }

    fn find(&self, home: Slot) -> Option<usize> {
        self.notes.iter().rposition(|note| note.0 == home)
    }

    /// Pushes a copy of a slot.
    pub fn load(&mut self, slot: Slot) {
        let note = self.find(slot).map(|index| self.notes[index].1);
        self.note(note.unwrap_or(Operand::Slot(slot)));
    }

    pub fn pop(&mut self) -> Operand {
        self.height -= 1;
        let note = self.notes.pop_if(|note| note.0 == self.height);
        note.map_or(Operand::Slot(self.height), |note| note.1)
    }

    pub fn drop(&mut self, count: Slot) {
        self.height -= count;
        self.notes.truncate(self.notes_below(self.height));
    }

    fn notes_below(&self, slot: Slot) -> usize {
        self.notes.partition_point(|note| note.0 < slot)
    }

    fn copy(&mut self, dst: Slot, src: Operand) {
        self.instrs.push(Instr {
            op: Op::Move { dst, src },
            offset: self.offset,
            home: dst,
            top: dst,
            vacant: 0,
        });
    }

    /// Writes one value home.
    pub fn settle(&mut self, home: Slot) {
        if let Some(index) = self.find(home) {
            let (dst, src) = self.notes.remove(index);
            self.copy(dst, src);
        }
    }

    /// Writes home every value from `first` up.
    pub fn settle_from(&mut self, first: Slot) {
        let kept = self.notes_below(first);
        for index in kept..self.notes.len() {
            let (dst, src) = self.notes[index];
            self.copy(dst, src);
        }
        self.notes.truncate(kept);
    }

    /// Emits an operation whose `pops` operands have been popped, and pushes its results.
    pub fn emit(&mut self, op: Op, pops: Slot, pushes: Slot) {
        let home = self.height;
        while let Some(&(lowest, _)) = self.notes.first()
            && home - lowest > REACH
        {
            self.settle(lowest);
        }
        let bits = self.notes.iter().map(|note| 1 << (home - 1 - note.0));
        self.instrs.push(Instr {
            op,
            offset: self.offset,
            home,
            top: home + pops,
            vacant: bits.sum(),
        });
        self.height += pushes;
    }

    /// Takes back the last instruction, if all that it did was to compute the operand just popped.
    pub fn take_producer(&mut self, popped: Operand, is_wanted: fn(Op) -> bool) -> Option<Instr> {
        let home = self.height;
        self.instrs.pop_if(|last| {
            popped == Operand::Slot(home)
                && (last.home, last.op.dst()) == (home, Some(home))
                && is_wanted(last.op)
        })
    }

    /// Pops a value into a slot.
    pub fn store(&mut self, slot: Slot) {
        let src = self.pop();
        if src == Operand::Slot(slot) {
            return;
        }
        let producer = self.take_producer(src, |_| true);
        // Copies of the old value go home first. The producer reads none of their homes.
        while let Some(&(home, _)) = (self.notes.iter()).find(|note| note.1 == Operand::Slot(slot))
        {
            self.settle(home);
        }
        self.notes.retain(|note| note.0 != slot);
        match producer {
            Some(mut instr) => {
                *instr.op.dst_mut().expect("a producer has a result") = slot;
                self.instrs.push(instr);
            }
            None => self.copy(slot, src),
        }
    }
}
