//! Moves values between the frame and machine registers. This is all the code that is not from a stencil.
//!
//! A variable is written to its slot at once, and its register is only a copy. A temporary that a later
//! cell of its block consumes is left *unwritten*, unless its register is wanted or a cell misses.

use vmlab_dynamic::engine::{Raw, Tag, layout};
use vmlab_ir::dynamic::Slot;
use vmlab_machine_code::iced_x86::{Code, ConditionCode, Instruction, MemoryOperand, Register};
use vmlab_machine_code::{Buffer, Label, RegisterSet, part};

use super::facts::Facts;

/// The registers that hold slots. Stencils preserve the general ones, and have no use for the others.
const INTS: [Register; 6] = {
    use Register::*;
    [RBX, RBP, R12, R13, R14, R15]
};
const FIRST_FLOAT: u8 = RegisterSet::number(Register::XMM6);
const FLOATS: u8 = 10;
pub const INT_CACHE: RegisterSet = RegisterSet::of(&INTS);
pub const FLOAT_CACHE: RegisterSet = RegisterSet(((1 << FLOATS) - 1) << FIRST_FLOAT);
/// It holds the tag of the one unwritten value whose tag is not known.
pub const LOOSE_TAG: u8 = RegisterSet::number(Register::R11);
const SCRATCH: u8 = RegisterSet::number(Register::RAX);

/// The register that may hold a slot.
pub fn register_for(slot: Slot, is_float: bool) -> u8 {
    match is_float {
        true => FIRST_FLOAT + (slot % Slot::from(FLOATS)) as u8,
        false => RegisterSet::number(INTS[usize::from(slot) % INTS.len()]),
    }
}

/// A value that belongs in a slot.
#[derive(Clone, Copy)]
pub struct Value {
    pub slot: Slot,
    pub register: u8,
    /// Or else the register that holds it.
    pub tag: Result<Tag, u8>,
}

pub struct Frame<'b> {
    pub buffer: &'b mut Buffer,
    pub facts: Facts,
    pub unwritten: Vec<Value>,
}

impl Frame<'_> {
    pub fn find_unwritten(&self, slot: Slot) -> Option<Value> {
        self.unwritten.iter().copied().find(|it| it.slot == slot)
    }

    pub fn tag(&self, slot: Slot) -> Option<Tag> {
        (self.find_unwritten(slot)).map_or_else(|| self.facts.tag(slot), |it| it.tag.ok())
    }

    /// The registers that hold a slot, with that of this bank first.
    pub fn holders(&self, slot: Slot, is_float: bool) -> impl Iterator<Item = u8> {
        let registers = [is_float, !is_float].map(|it| register_for(slot, it));
        (registers.into_iter()).filter(move |&it| self.facts.held[usize::from(it)] == Some(slot))
    }

    /// Jumps to `otherwise` unless the slot has this tag.
    pub fn guard(&mut self, slot: Slot, tag: Tag, otherwise: Label) {
        let (code, wanted) = (Code::Cmp_rm8_imm8, tag as u32);
        match self.unwritten.iter_mut().find(|it| it.slot == slot) {
            Some(value) => {
                value.tag = Ok(tag);
                (self.buffer).emit(Instruction::with2(code, part(LOOSE_TAG, 1), wanted));
            }
            None => {
                self.facts.set_tag(slot, Some(tag));
                (self.buffer).emit(Instruction::with2(code, tag_of(slot), wanted));
            }
        }
        self.buffer.jump_if(ConditionCode::ne, otherwise);
    }

    pub fn copy(&mut self, to: u8, from: u8) {
        let code = match (is_float(to), is_float(from)) {
            _ if to == from => return,
            (false, false) => Code::Mov_r64_rm64,
            (false, true) => Code::Movq_rm64_xmm,
            (true, false) => Code::Movq_xmm_rm64,
            (true, true) => Code::Movaps_xmm_xmmm128,
        };
        (self.buffer).emit(Instruction::with2(code, whole(to), whole(from)));
    }

    /// Sets any register to a slot's payload.
    pub fn load(&mut self, register: u8, slot: Slot) {
        let holder = self.holders(slot, is_float(register)).next();
        match holder {
            Some(holder) => self.copy(register, holder),
            None => self.read(register, slot),
        }
    }

    /// The same from memory.
    pub fn read(&mut self, register: u8, slot: Slot) {
        let code = match is_float(register) {
            true => Code::Movsd_xmm_xmmm64,
            false => Code::Mov_r64_rm64,
        };
        (self.buffer).emit(Instruction::with2(code, whole(register), payload_of(slot)));
    }

    pub fn load_tag(&mut self, register: u8, slot: Slot) {
        let to = part(register, 4);
        self.buffer.emit(match self.tag(slot) {
            Some(tag) => Instruction::with2(Code::Mov_r32_imm32, to, tag as u32),
            None if self.find_unwritten(slot).is_some() => return self.copy(register, LOOSE_TAG),
            None => Instruction::with2(Code::Movzx_r32_rm8, to, tag_of(slot)),
        });
    }

    /// Brings a slot into its own register, and gives that.
    pub fn hold(&mut self, slot: Slot, is_float: bool) -> u8 {
        let register = register_for(slot, is_float);
        if self.facts.held[usize::from(register)] != Some(slot) {
            self.vacate(register);
            self.load(register, slot);
            self.facts.held[usize::from(register)] = Some(slot);
        }
        register
    }

    pub fn vacate(&mut self, register: u8) {
        self.write_if(|it| it.register == register);
        self.facts.held[usize::from(register)] = None;
    }

    pub fn write_if(&mut self, is_due: impl Fn(&Value) -> bool) {
        while let Some(position) = self.unwritten.iter().position(&is_due) {
            let value = self.unwritten.swap_remove(position);
            self.write(value);
        }
    }

    fn write(&mut self, value: Value) {
        self.store(value);
        self.facts.set_tag(value.slot, value.tag.ok());
    }

    /// Only the code of a write, for a path that leaves.
    pub fn store(
        &mut self,
        Value {
            slot,
            register,
            tag,
        }: Value,
    ) {
        let code = match is_float(register) {
            true => Code::Movsd_xmmm64_xmm,
            false => Code::Mov_rm64_r64,
        };
        (self.buffer).emit(Instruction::with2(code, payload_of(slot), whole(register)));
        self.store_tag(slot, tag);
    }

    fn store_tag(&mut self, slot: Slot, tag: Result<Tag, u8>) {
        self.buffer.emit(match tag {
            Ok(tag) if self.facts.tag(slot) == Some(tag) => return,
            Ok(tag) => Instruction::with2(Code::Mov_rm8_imm8, tag_of(slot), tag as u32),
            Err(register) => Instruction::with2(Code::Mov_rm8_r8, tag_of(slot), part(register, 1)),
        });
    }

    /// Drops what registers hold of a slot, since it is dead or is about to change.
    pub fn release(&mut self, slot: Slot) {
        self.unwritten.retain(|it| it.slot != slot);
        for register in [false, true].map(|it| register_for(slot, it)) {
            self.facts.held[usize::from(register)].take_if(|it| *it == slot);
        }
    }

    /// Gives a slot a new value, which is in the slot's own register.
    pub fn define(&mut self, mut value: Value, is_temporary: bool) {
        self.release(value.slot);
        self.facts.held[usize::from(value.register)] = Some(value.slot);
        if !is_temporary {
            return self.write(value);
        }
        if let Err(register) = value.tag {
            self.write_if(|it| it.tag.is_err());
            self.copy(LOOSE_TAG, register);
            value.tag = Err(LOOSE_TAG);
        }
        self.unwritten.push(value);
    }

    /// Only a float goes to its register too, since no processor is quick to load one that was just stored.
    pub fn assign(&mut self, slot: Slot, from: Slot) {
        let tag = self.tag(from).ok_or(SCRATCH);
        if slot == from {
            return;
        } else if tag == Ok(Tag::Float) {
            let register = register_for(slot, true);
            self.write_if(|it| it.register == register);
            self.load(register, from);
            return self.define(
                Value {
                    slot,
                    register,
                    tag,
                },
                false,
            );
        }
        let held = self.holders(from, false).next();
        let register = held.unwrap_or(RegisterSet::number(Register::RCX));
        self.load(register, from);
        if tag.is_err() {
            self.load_tag(SCRATCH, from);
        }
        self.release(slot);
        self.write(Value {
            slot,
            register,
            tag,
        });
    }

    pub fn assign_constant(&mut self, slot: Slot, constant: Raw) {
        let (bits, tag) = (constant.bits(), Ok(constant.tag()));
        self.release(slot);
        if let (Ok(short), false) = (i32::try_from(bits as i64), tag == Ok(Tag::Float)) {
            (self.buffer).emit(Instruction::with2(
                Code::Mov_rm64_imm32,
                payload_of(slot),
                short,
            ));
            self.store_tag(slot, tag);
            return self.facts.set_tag(slot, tag.ok());
        }
        (self.buffer).emit(Instruction::with2(
            Code::Mov_r64_imm64,
            whole(SCRATCH),
            bits,
        ));
        self.write(Value {
            slot,
            register: SCRATCH,
            tag,
        });
        if tag == Ok(Tag::Float) {
            let register = register_for(slot, true);
            self.vacate(register);
            self.copy(register, SCRATCH);
            self.facts.held[usize::from(register)] = Some(slot);
        }
    }
}

fn is_float(register: u8) -> bool {
    RegisterSet::VECTOR.has(register)
}

fn whole(register: u8) -> Register {
    part(register, if is_float(register) { 16 } else { 8 })
}

fn payload_of(slot: Slot) -> MemoryOperand {
    in_frame(usize::from(slot) * layout::SLOT)
}

fn tag_of(slot: Slot) -> MemoryOperand {
    in_frame(usize::from(slot) * layout::SLOT + layout::TAG)
}

fn in_frame(offset: usize) -> MemoryOperand {
    MemoryOperand::with_base_displ(Register::RSI, offset as i64)
}
