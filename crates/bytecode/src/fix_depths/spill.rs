//! The code that moves operands between the machine's stack and the scratch array.

use super::Scratch;
use super::assembler::{Assembler, Label, Role};
use crate::Instr::*;
use crate::verify::MOST_ASSURED;
use crate::{OperandTypes, TrapKind, Type, Value};

/// The operands that can be set aside while those below them move: those that a block keeps, and a
/// condition.
const SHUFFLED: u32 = MOST_ASSURED + 1;

/// The operand stack of one function, as the new code holds it.
pub struct Stack {
    scratch: Scratch,
    /// The local with the index of the next operand to be spilled. Those for shuffling follow it.
    pub pointer: u16,
    /// The local with the index of this call's first. The top-level code's is a constant.
    pub floor: Option<u16>,
    /// How many operands are on the machine's stack.
    pub held: u32,
    pub types: OperandTypes<'static>,
}

impl Stack {
    pub const LOCALS: u32 = 1 + SHUFFLED;

    pub fn new(scratch: Scratch, pointer: u16, floor: Option<u16>) -> Self {
        Stack {
            scratch,
            pointer,
            floor,
            held: 0,
            types: OperandTypes::assuming((!scratch.has_tags).then_some(Type::Int)),
        }
    }

    pub fn restart(&mut self, held: u32) {
        self.held = held;
        self.types.forget_all_but(0);
    }

    /// Spills all but the top few operands.
    pub fn spill(&mut self, code: &mut Assembler, kept: u32) {
        if self.held <= kept {
            return;
        }
        self.set_aside(code, kept);
        let width = self.scratch.items_per_operand();
        for above in kept..self.held {
            self.store(
                code,
                (self.held - 1 - above) * width,
                self.types.below(above),
            );
        }
        self.index(code, (self.held - kept) * width);
        code.emit([StoreLocal(self.pointer)]);
        self.take_back(code, kept);
        self.held = kept;
        self.types.forget_all_but(kept);
    }

    /// Reloads operands until it holds this many, or jumps to `too_few`.
    pub fn reload(&mut self, code: &mut Assembler, wanted: u32, too_few: Label) {
        if self.held > SHUFFLED {
            self.spill(code, 0);
        }
        let (missing, width) = (wanted - self.held, self.scratch.items_per_operand());
        code.emit([LoadLocal(self.pointer)]).int(missing * width);
        code.emit([Sub, TeeLocal(self.pointer)]);
        match self.floor {
            Some(floor) => code.emit([LoadLocal(floor)]),
            None => code.int(self.scratch.first_operand()),
        };
        code.emit([Lt]).jump(JumpIfNonzero, too_few);
        self.set_aside(code, self.held);
        (0..missing).for_each(|operand| self.load(code, operand * width));
        self.take_back(code, self.held);
        self.held = wanted;
    }

    fn set_aside(&self, code: &mut Assembler, count: u32) {
        code.emit((1..=count as u16).map(|it| StoreLocal(self.pointer + it)));
    }

    fn take_back(&self, code: &mut Assembler, count: u32) {
        code.emit(
            (1..=count as u16)
                .rev()
                .map(|it| LoadLocal(self.pointer + it)),
        );
    }

    fn index(&self, code: &mut Assembler, past_pointer: u32) {
        code.emit([LoadLocal(self.pointer)]);
        if past_pointer > 0 {
            code.int(past_pointer).emit([Add]);
        }
    }

    fn store(&self, code: &mut Assembler, item: u32, ty: Option<Type>) {
        if self.scratch.has_tags {
            split(code, ty);
        }
        for part in (0..self.scratch.items_per_operand()).rev() {
            self.index(code, item + part);
            let overflows = Role::Traps(TrapKind::StackOverflow);
            (code.emit([Swap])).emit_as(overflows, StoreItem(self.scratch.array));
        }
    }

    fn load(&self, code: &mut Assembler, item: u32) {
        for part in 0..self.scratch.items_per_operand() {
            self.index(code, item + part);
            code.emit([LoadItem(self.scratch.array)]);
        }
        if self.scratch.has_tags {
            join(code);
        }
    }
}

/// Replaces a value with two ints: its payload, and its tag.
fn split(code: &mut Assembler, ty: Option<Type>) {
    let Some(ty) = ty else {
        // No instruction reads a tag, but `eq` holds only within a type.
        let [nil, int, bool, done] = [(); 4].map(|()| code.label());
        (code.emit([Dup]).push(Value::Nil).emit([Eq])).jump(JumpIfNonzero, nil);
        code.emit([Dup, Dup, ToInt, Eq]).jump(JumpIfNonzero, int);
        code.emit([Dup, Dup, Not, Not, Eq])
            .jump(JumpIfNonzero, bool);
        split(code, Some(Type::Float));
        for (label, ty) in [(nil, Type::Nil), (bool, Type::Bool), (int, Type::Int)] {
            split(code.jump(Jump, done).bind(label), Some(ty));
        }
        code.bind(done);
        return;
    };
    match ty {
        Type::Int => code,
        Type::Float => code.emit([ToBits]),
        Type::Bool => code.emit([ToInt]),
        Type::Nil => code.emit([Pop]).int(0),
    }
    .int(ty as u32);
}

/// The reverse of [`split`].
fn join(code: &mut Assembler) {
    let arms @ [done, float, bool, nil] = Type::ALL.map(|_| code.label());
    code.jump_table(arms.into());
    code.bind(float).emit([FromBits]).jump(Jump, done);
    code.bind(bool).emit([Not, Not]).jump(Jump, done);
    code.bind(nil).emit([Pop]).push(Value::Nil).bind(done);
}
