//! The few instructions that no stencil has: moves between registers, slots and constants, and what
//! calls are made of. They are about half of all code, and a general encoder would take half the time.

use vmlab_machine_code::{Buffer, Label};

use crate::convention::{DX, FRAME, Reg, is_float};

/// The operand that may be in memory.
#[derive(Clone, Copy)]
pub enum Operand {
    Register(Reg),
    /// So many bytes into the frame.
    Frame(i32),
    Near(Label),
}

/// A prefix or 0, whether the operands have 64 bits, and the opcode. One over a byte follows `0F`.
#[derive(Clone, Copy)]
pub struct Op(u8, bool, u16);

pub const LOAD: Op = Op(0, true, 0x8B);
pub const LOAD_32: Op = Op(0, false, 0x8B);
pub const STORE: Op = Op(0, true, 0x89);
pub const ADDRESS: Op = Op(0, true, 0x8D);
pub const COMPARE: Op = Op(0, true, 0x3B);
pub const SUBTRACT: Op = Op(0, true, 0x2B);
pub const LOAD_FLOAT: Op = Op(0xF3, false, 0x17E);
pub const STORE_FLOAT: Op = Op(0x66, false, 0x1D6);
pub const LOAD_VECTOR: Op = Op(0, false, 0x110);
pub const STORE_VECTOR: Op = Op(0, false, 0x111);
pub const AND_VECTOR: Op = Op(0, false, 0x154);
const COPY_VECTOR: Op = Op(0, false, 0x128);
const FLOAT_FROM_INT: Op = Op(0x66, true, 0x16E);
const INT_FROM_FLOAT: Op = Op(0x66, true, 0x17E);
pub const INT_FROM_SINGLE: Op = Op(0x66, false, 0x17E);
const XOR_32: Op = Op(0, false, 0x33);
/// These have more of their opcode in the place of a register, and are followed by a constant.
const STORE_CONSTANT: Op = Op(0, true, 0xC7);
const COMPARE_CONSTANT: Op = Op(0, true, 0x81);
const COMPARE_BYTE: Op = Op(0, false, 0x80);

pub const RETURN: u8 = 0xC3;
/// `call [rax]` and `jmp [rax]`
pub const CALL_THROUGH_RAX: [u8; 2] = [0xFF, 0x10];
pub const JUMP_THROUGH_RAX: [u8; 2] = [0xFF, 0x20];

#[inline]
pub fn encode(out: &mut Buffer, Op(prefix, is_wide, opcode): Op, reg: Reg, operand: Operand) {
    let (mode, other) = match operand {
        Operand::Register(other) => (3, other),
        Operand::Frame(-0x80..0x80) => (1, FRAME),
        Operand::Frame(_) => (2, FRAME),
        Operand::Near(_) => (0, 5),
    };
    let rex = u8::from(is_wide) << 3 | (reg & 8) >> 1 | (other & 8) >> 3;
    let (mut word, mut len) = (0_u128, 0);
    let mut put = |bytes: u32, count: usize| {
        word |= u128::from(bytes) << (8 * len);
        len += count;
    };
    put(prefix.into(), usize::from(prefix != 0));
    if rex != 0 {
        put(0x40 | u32::from(rex), 1);
    }
    if opcode > 0xFF {
        put(0x0F, 1);
    }
    put(
        u32::from(opcode & 0xFF) | u32::from(mode << 6 | (reg & 7) << 3 | other & 7) << 8,
        2,
    );
    if let Operand::Frame(distance) = operand {
        put(distance as u32, if mode == 1 { 1 } else { 4 });
    }
    out.short(word.to_le_bytes(), len);
    if let Operand::Near(label) = operand {
        out.distance(label, 4);
    }
}

/// All 64 bits, whichever banks the two are of.
#[inline]
pub fn copy(out: &mut Buffer, to: Reg, from: Reg) {
    match (is_float(to), is_float(from)) {
        _ if to == from => {}
        (false, false) => encode(out, LOAD, to, Operand::Register(from)),
        (true, true) => encode(out, COPY_VECTOR, to, Operand::Register(from)),
        (true, false) => encode(out, FLOAT_FROM_INT, to, Operand::Register(from)),
        (false, true) => encode(out, INT_FROM_FLOAT, from, Operand::Register(to)),
    }
}

/// It may change the flags.
#[inline]
pub fn constant(out: &mut Buffer, to: Reg, value: u64) {
    if is_float(to) {
        let pooled = out.pooled(&value.to_le_bytes());
        return encode(out, LOAD_FLOAT, to, Operand::Near(pooled));
    } else if value == 0 {
        return encode(out, XOR_32, to, Operand::Register(to));
    }
    let (is_wide, is_high) = (u32::try_from(value).is_err(), to >= 8);
    if is_wide || is_high {
        out.bytes(&[0x40 | u8::from(is_wide) << 3 | u8::from(is_high)]);
    }
    let word = u128::from(value) << 8 | u128::from(0xB8 | to & 7);
    out.short(word.to_le_bytes(), if is_wide { 9 } else { 5 });
}

/// It may change `rdx`.
pub fn store_constant(out: &mut Buffer, distance: i32, value: u64) {
    if let Ok(short) = i32::try_from(value as i64) {
        encode(out, STORE_CONSTANT, 0, Operand::Frame(distance));
        out.bytes(&short.to_le_bytes());
    } else {
        constant(out, DX, value);
        encode(out, STORE, DX, Operand::Frame(distance));
    }
}

pub fn compare_byte(out: &mut Buffer, distance: i32, value: u8) {
    encode(out, COMPARE_BYTE, 7, Operand::Frame(distance));
    out.bytes(&[value]);
}

pub fn compare_constant(out: &mut Buffer, reg: Reg, value: i32) {
    encode(out, COMPARE_CONSTANT, 7, Operand::Register(reg));
    out.bytes(&value.to_le_bytes());
}

/// `movsxd rax, [rcx+index*4]; add rax, rcx; jmp rax`
pub fn jump_through_table(out: &mut Buffer, index: Reg) {
    let (rex, scaled) = (0x48 | (index & 8) >> 2, 0x81 | (index & 7) << 3);
    out.bytes(&[rex, 0x63, 0x04, scaled, 0x48, 0x01, 0xC8, 0xFF, 0xE0]);
}
