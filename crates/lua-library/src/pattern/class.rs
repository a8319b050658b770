//! Sets of bytes: what `.`, `%a` and `[^,]` stand for.

use std::ops::{BitOr, Not, RangeInclusive};

use memchr::memchr;

/// One bit for each byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set([u64; 4]);

impl Set {
    pub const NONE: Self = Self([0; 4]);
    pub const ALL: Self = Self([u64::MAX; 4]);

    pub const fn of(byte: u8) -> Self {
        Self::NONE.with(byte..=byte)
    }

    pub const fn with(mut self, range: RangeInclusive<u8>) -> Self {
        let mut byte = *range.start() as usize;
        while byte <= *range.end() as usize {
            self.0[byte / 64] |= 1 << (byte % 64);
            byte += 1;
        }
        self
    }

    /// What `%` and then `letter` stands for, in the C locale.
    pub fn escaped(letter: u8) -> Self {
        const DIGIT: Set = Set::NONE.with(b'0'..=b'9');
        const LOWER: Set = Set::NONE.with(b'a'..=b'z');
        const UPPER: Set = Set::NONE.with(b'A'..=b'Z');
        const GRAPHIC: Set = Set::NONE.with(b'!'..=b'~');
        let set = match letter.to_ascii_lowercase() {
            b'a' => LOWER | UPPER,
            b'c' => const { Set::of(127).with(0..=31) },
            b'd' => DIGIT,
            b'g' => GRAPHIC,
            b'l' => LOWER,
            b'p' => !(!GRAPHIC | LOWER | UPPER | DIGIT),
            b's' => const { Set::of(b' ').with(b'\t'..=b'\r') },
            b'u' => UPPER,
            b'w' => LOWER | UPPER | DIGIT,
            b'x' => const { DIGIT.with(b'a'..=b'f').with(b'A'..=b'F') },
            b'z' => Self::of(0),
            _ => return Self::of(letter),
        };
        if letter.is_ascii_uppercase() {
            !set
        } else {
            set
        }
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        (self.0[usize::from(byte / 64)] >> (byte % 64)) & 1 != 0
    }

    pub fn is_disjoint(self, other: Self) -> bool {
        !self | !other == Self::ALL
    }

    /// Its member, if it has just one.
    pub fn only(self) -> Option<u8> {
        let count: u32 = self.0.iter().map(|word| word.count_ones()).sum();
        let word = self.0.iter().position(|&word| word != 0)?;
        (count == 1).then(|| word as u8 * 64 + self.0[word].trailing_zeros() as u8)
    }
}

impl BitOr for Set {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] | other.0[i]))
    }
}

impl Not for Set {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

/// The quickest way to pass over a run of a set's members.
#[derive(Clone, Copy, Debug)]
pub enum Run {
    Everything,
    Until(u8),
    While(Set),
}

impl Run {
    pub fn of(set: Set) -> Self {
        match (!set).only() {
            Some(byte) => Self::Until(byte),
            None if set == Set::ALL => Self::Everything,
            None => Self::While(set),
        }
    }

    /// Where the run that starts at `start` ends.
    #[inline(always)]
    pub fn end(&self, text: &[u8], start: usize) -> usize {
        let rest = &text[start..];
        let length = match self {
            Self::Everything => None,
            Self::Until(byte) => memchr(*byte, rest),
            Self::While(set) => rest.iter().position(|&byte| !set.contains(byte)),
        };
        start + length.unwrap_or(rest.len())
    }
}
