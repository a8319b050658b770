//! The types of the numeric operators, by opcode.

use super::Ty::{self, F32, F64, I32, I64};

/// From `i32.load` on, the type of each load and store, and the logarithm of its width.
#[rustfmt::skip]
pub const ACCESSES: [(Ty, u32); 23] = [
    (I32, 2), (I64, 3), (F32, 2), (F64, 3), (I32, 0), (I32, 0), (I32, 1), (I32, 1),
    (I64, 0), (I64, 0), (I64, 1), (I64, 1), (I64, 2), (I64, 2),
    (I32, 2), (I64, 3), (F32, 2), (F64, 3), (I32, 0), (I32, 1), (I64, 0), (I64, 1), (I64, 2),
];

/// What each saturating conversion takes and gives.
#[rustfmt::skip]
pub const SATURATING: [(Ty, Ty); 8] = [
    (F32, I32), (F32, I32), (F64, I32), (F64, I32), (F32, I64), (F32, I64), (F64, I64), (F64, I64),
];

#[derive(Clone, Copy)]
pub struct Numeric {
    pub is_binary: bool,
    pub takes: Ty,
    pub gives: Ty,
    /// The most that it is lowered to. A test whose result is kept takes three.
    pub instructions: u8,
}

pub static NUMERIC: [Option<Numeric>; 256] = {
    let (mut all, mut opcode) = ([None; 256], 0);
    while opcode < all.len() {
        all[opcode] = numeric(opcode as u8);
        opcode += 1;
    }
    all
};

const fn numeric(opcode: u8) -> Option<Numeric> {
    let (operands, takes, gives, instructions) = match opcode {
        // Tests
        0x45 => (1, I32, I32, 3),
        0x46..=0x4F => (2, I32, I32, 3),
        0x50 => (1, I64, I32, 3),
        0x51..=0x5A => (2, I64, I32, 3),
        0x5B..=0x60 => (2, F32, I32, 3),
        0x61..=0x66 => (2, F64, I32, 3),
        // Arithmetic, and sign extension
        0x67..=0x69 | 0xC0 | 0xC1 => (1, I32, I32, 1),
        0x6A..=0x78 => (2, I32, I32, 1),
        0x79..=0x7B | 0xC2..=0xC4 => (1, I64, I64, 1),
        0x7C..=0x8A => (2, I64, I64, 1),
        0x8B..=0x91 => (1, F32, F32, 3),
        0x92..=0x98 => (2, F32, F32, 1),
        0x99..=0x9F => (1, F64, F64, 1),
        0xA0..=0xA6 => (2, F64, F64, 1),
        // Conversions
        0xA7 => (1, I64, I32, 1),
        0xA8 | 0xA9 | 0xBC => (1, F32, I32, 2),
        0xAA | 0xAB => (1, F64, I32, 1),
        0xAC | 0xAD => (1, I32, I64, 1),
        0xAE | 0xAF => (1, F32, I64, 2),
        0xB0 | 0xB1 | 0xBD => (1, F64, I64, 1),
        0xB2 | 0xB3 | 0xBE => (1, I32, F32, 2),
        0xB4 | 0xB5 => (1, I64, F32, 1),
        0xB6 => (1, F64, F32, 1),
        0xB7 | 0xB8 => (1, I32, F64, 2),
        0xB9 | 0xBA | 0xBF => (1, I64, F64, 1),
        0xBB => (1, F32, F64, 1),
        _ => return None,
    };
    Some(Numeric {
        is_binary: operands == 2,
        takes,
        gives,
        instructions,
    })
}
