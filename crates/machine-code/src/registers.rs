//! Sets of registers, and their renaming. A register's *number* is 0 to 15 for `rax` to `r15`, and 16
//! to 31 for `xmm0` to `xmm15`.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use iced_x86::{Instruction, OpKind, Register};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RegisterSet(pub u64);

impl RegisterSet {
    pub const NONE: Self = Self(0);
    pub const GENERAL: Self = Self(0xFFFF);
    pub const VECTOR: Self = Self(0xFFFF_0000);
    pub const FLAGS: Self = Self(1 << 32);
    pub const ALL: Self = Self(u32::MAX as u64);
    /// Those that System V passes arguments in.
    pub const ARGUMENTS: Self = {
        use Register::*;
        Self(Self::of(&[RDI, RSI, RDX, RCX, R8, R9]).0 | 0xFF_0000)
    };
    /// Those that it has a function preserve.
    pub(crate) const PRESERVED: Self = {
        use Register::*;
        Self::of(&[RBX, RSP, RBP, R12, R13, R14, R15])
    };

    /// These must be 64-bit or XMM registers.
    pub const fn of(registers: &[Register]) -> Self {
        match registers {
            [] => Self::NONE,
            [first, rest @ ..] => Self(Self::single(Self::number(*first)).0 | Self::of(rest).0),
        }
    }

    /// The number of a 64-bit or XMM register.
    pub const fn number(register: Register) -> u8 {
        match register as u8 >= Register::XMM0 as u8 {
            true => 16 + (register as u8 - Register::XMM0 as u8),
            false => register as u8 - Register::RAX as u8,
        }
    }

    #[inline]
    pub const fn single(number: u8) -> Self {
        Self(1 << number)
    }

    #[inline]
    pub fn has(self, number: u8) -> bool {
        self.0 >> number & 1 != 0
    }

    #[inline]
    pub fn set(&mut self, number: u8, is_in: bool) {
        self.0 = self.0 & !(1 << number) | u64::from(is_in) << number;
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn first(self) -> Option<u8> {
        (!self.is_empty()).then(|| self.0.trailing_zeros() as u8)
    }
}

impl Iterator for RegisterSet {
    type Item = u8;

    #[inline]
    fn next(&mut self) -> Option<u8> {
        self.first().inspect(|_| self.0 &= self.0 - 1)
    }
}

impl FromIterator<u8> for RegisterSet {
    #[inline]
    fn from_iter<I: IntoIterator<Item = u8>>(numbers: I) -> Self {
        numbers
            .into_iter()
            .fold(Self::NONE, |all, it| all | Self::single(it))
    }
}

impl BitOr for RegisterSet {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for RegisterSet {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for RegisterSet {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for RegisterSet {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The number of the register that this is the whole or a part of.
pub(crate) fn number_of(register: Register) -> Option<u8> {
    let index = register.full_register().number() as u8;
    if register.is_gpr() {
        Some(index)
    } else {
        (register.is_vector_register() && index < 16).then_some(16 + index)
    }
}

pub(crate) fn is_high_byte(register: Register) -> bool {
    (Register::AH..=Register::BH).contains(&register)
}

/// The low `bytes` of the register with this number.
pub fn part(number: u8, bytes: usize) -> Register {
    let index = u32::from(number & 15);
    match bytes {
        // The four high bytes come between.
        1 if index >= 4 => Register::AL + index + 4_u32,
        1 => Register::AL + index,
        2 => Register::AX + index,
        4 => Register::EAX + index,
        8 => Register::RAX + index,
        16 => Register::XMM0 + index,
        32 => Register::YMM0 + index,
        _ => Register::ZMM0 + index,
    }
}

/// For each register of a template, the one of its own bank that stands for it: four bits each.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Renaming([u64; 2]);

impl Renaming {
    pub const NONE: Self = Self([0xFEDC_BA98_7654_3210; 2]);

    /// Every register becomes the last of its bank.
    pub(crate) fn to_last() -> Self {
        Self([u64::MAX; 2])
    }

    #[inline]
    pub fn set(&mut self, from: u8, to: u8) {
        debug_assert_eq!(from >> 4, to >> 4, "a register keeps its bank");
        let (word, shift) = (&mut self.0[usize::from(from >> 4 & 1)], (from & 15) * 4);
        *word = *word & !(15 << shift) | u64::from(to & 15) << shift;
    }

    pub fn get(self, from: u8) -> u8 {
        from & 16 | (self.0[usize::from(from >> 4)] >> ((from & 15) * 4)) as u8 & 15
    }

    fn register(self, register: Register) -> Register {
        match number_of(register) {
            Some(number) if self.get(number) != number => part(self.get(number), register.size()),
            _ => register,
        }
    }

    pub(crate) fn apply(self, instr: &mut Instruction) {
        for operand in 0..instr.op_count() {
            if instr.op_kind(operand) == OpKind::Register {
                instr.set_op_register(operand, self.register(instr.op_register(operand)));
            }
        }
        instr.set_memory_base(self.register(instr.memory_base()));
        instr.set_memory_index(self.register(instr.memory_index()));
    }
}
