//! The operand stack as the translator sees it.
//!
//! Each position on the stack has a *home*, the slot after the locals with that number. An operand
//! need not be there: a constant, a local or a copy is only noted, and the instruction that uses
//! it reads it where it is. That is how loads vanish.

use vmlab_bytecode::Tagged;
use vmlab_bytecode::ops::BinaryOp;

use crate::code::{Instr, Op, Operand, Slot};

/// The most noted operands that are searched for reads of a local.
const MAX_SEARCHED: usize = 8;

/// The operands within one block, and the code emitted for that block so far.
pub struct Operands {
    locals: u32,
    /// The positions below this are at home, which a deep stack says in no time.
    settled: u32,
    /// The positions from `settled` up. One names a home only if its own operand is there, at the
    /// same position or a lower one, so nothing overwrites a home that is still wanted.
    noted: Vec<Operand>,
    /// For each local, how many of `noted` name it.
    noted_reads: Vec<u32>,
    /// The slots that the frame needs.
    pub slots: u32,
    pub instrs: Vec<Instr>,
    /// The offset of the bytecode being translated.
    pub offset: u32,
}

impl Operands {
    pub fn new(locals: u32) -> Self {
        Operands {
            locals,
            settled: 0,
            noted: Vec::new(),
            noted_reads: vec![0; locals as usize],
            slots: locals,
            instrs: Vec::new(),
            offset: 0,
        }
    }

    /// Starts with `depth` operands, all at home.
    pub fn restart(&mut self, depth: u32) {
        while !self.noted.is_empty() {
            self.pop();
        }
        self.settled = depth;
        self.home(depth);
    }

    #[inline]
    pub fn emit(&mut self, op: Op) {
        self.instrs.push(Instr {
            op,
            offset: self.offset,
        });
    }

    pub fn depth(&self) -> u32 {
        self.settled + self.noted.len() as u32
    }

    fn home(&mut self, position: u32) -> Slot {
        self.slots = self.slots.max(self.locals + position + 1);
        Slot::new(self.locals + position)
    }

    /// The home of the next operand to be pushed.
    pub fn next_home(&mut self) -> Slot {
        self.home(self.depth())
    }

    /// The first of `count` slots above every operand.
    pub fn spare_slots(&mut self, count: u32) -> u32 {
        self.home(self.depth() + count - 1);
        self.next_home().index
    }

    fn noted_reads(&mut self, operand: Operand) -> Option<&mut u32> {
        self.noted_reads.get_mut(operand.slot()?.index as usize)
    }

    #[inline]
    pub fn push(&mut self, mut operand: Operand) {
        if let Some(reads) = self.noted_reads(operand) {
            *reads += 1;
        }
        if let Some(slot) = operand.slot_mut() {
            slot.is_last = false;
        }
        self.noted.push(operand);
    }

    #[inline]
    pub fn pop(&mut self) -> Operand {
        let mut operand = self.noted.pop().unwrap_or_else(|| {
            self.settled -= 1;
            Operand::Slot(self.home(self.settled))
        });
        if let Some(reads) = self.noted_reads(operand) {
            *reads -= 1;
        }
        let home = self.next_home();
        if let Some(slot) = operand.slot_mut() {
            slot.is_last = slot.index == home.index;
        }
        operand
    }

    /// Emits an instruction whose result is the new top operand.
    pub fn produce(&mut self, op: impl FnOnce(Slot) -> Op) {
        let dst = self.next_home();
        self.emit(op(dst));
        self.push(Operand::Slot(dst));
    }

    /// Copies a value to the slot `above` places over the next home.
    pub fn copy_above(&mut self, above: u32, src: Operand) -> Operand {
        let dst = self.home(self.depth() + above);
        if src.slot().is_none_or(|slot| slot.index != dst.index) {
            self.emit(Op::Move { dst, src });
        }
        Operand::Slot(Slot {
            is_last: true,
            ..dst
        })
    }

    /// Pushes a copy of the operand that has `above` others over it.
    pub fn pick(&mut self, above: u32) {
        let position = self.depth() - 1 - above;
        let operand = match position.checked_sub(self.settled) {
            Some(noted) => self.noted[noted as usize],
            None => Operand::Slot(self.home(position)),
        };
        self.push(operand);
    }

    pub fn swap(&mut self) {
        let (mut b, mut a) = (self.pop(), self.pop());
        let lower = self.next_home().index;
        let is_at = |operand: Operand, index| operand.slot().is_some_and(|it| it.index == index);
        if is_at(a, lower) && is_at(b, lower) {
            // Both are the same value.
        } else {
            if is_at(a, lower) && is_at(b, lower + 1) {
                a = self.copy_above(2, a);
            }
            if is_at(b, lower + 1) {
                b = self.copy_above(0, b);
            }
            if a.slot().is_some_and(|it| it.index >= lower) {
                a = self.copy_above(1, a);
            }
        }
        self.push(b);
        self.push(a);
    }

    pub fn store_local(&mut self, local: u16) {
        let (dst, src) = (Slot::new(local.into()), self.pop());
        if self.noted_reads[usize::from(local)] > 0 {
            self.save_old_value(dst, src);
        }
        let is_duplicate = self.noted.last() == Some(&src) && {
            let below = self.home(self.depth() - 1);
            src == Operand::Slot(below)
        };
        let produced = self.instrs.last_mut().and_then(|instr| instr.op.dst_mut());
        match produced {
            Some(produced) if src.consumes(*produced) => *produced = dst,
            Some(produced) if is_duplicate && src == Operand::Slot(*produced) => {
                *produced = dst;
                self.pop();
                self.push(Operand::Slot(dst));
            }
            _ => self.emit(Op::Move { dst, src }),
        }
    }

    pub fn tee_local(&mut self, local: u16) {
        let value = match self.noted.last() {
            Some(&constant @ Operand::Const(_)) => constant,
            _ => Operand::Slot(Slot::new(local.into())),
        };
        self.store_local(local);
        self.push(value);
    }

    /// Moves the noted reads of a local to their homes, none of which holds `new`.
    ///
    /// The moves go before the instruction that computed `new`, so that it can write to the local.
    fn save_old_value(&mut self, local: Slot, new: Operand) {
        if self.noted.len() > MAX_SEARCHED {
            return self.settle();
        }
        for noted in 0..self.noted.len() {
            let src = self.noted[noted];
            if src != Operand::Slot(local) {
                continue;
            }
            let dst = self.home(self.settled + noted as u32);
            self.noted[noted] = Operand::Slot(dst);
            let can_precede = self.instrs.last().is_some_and(|&Instr { mut op, .. }| {
                let mut reads_home = op.frame().is_some_and(|frame| frame.start <= dst.index);
                op.visit_reads(|slot| reads_home |= slot.index == dst.index);
                !reads_home && op.dst().is_some_and(|written| new.consumes(written))
            });
            let at = self.instrs.len() - usize::from(can_precede);
            (self.instrs).insert(at, Instr::new(Op::Move { dst, src }, self.offset));
        }
        self.noted_reads[local.index as usize] = 0;
    }

    /// Traps unless the operand that was just popped is an int. Types that prove it drop this.
    pub fn require_int(&mut self, popped: Slot) {
        let dst = self.home(self.depth() + 1);
        self.emit(Op::Binary {
            op: BinaryOp::Or,
            dst,
            a: Operand::Slot(Slot::new(popped.index)),
            b: Operand::Const(Tagged::ZERO),
        });
    }

    /// Moves the top `count` operands to their homes, and drops them from the stack.
    pub fn take_at_home(&mut self, count: u32) {
        let noted = count.min(self.noted.len() as u32);
        for _ in 0..noted {
            let operand = self.pop();
            self.copy_above(0, operand);
        }
        self.settled -= count - noted;
    }

    /// Moves every operand to its home.
    pub fn settle(&mut self) {
        let depth = self.depth();
        self.take_at_home(self.noted.len() as u32);
        self.settled = depth;
    }
}
