//! The targets of the latest jumps, and hashes of them that cost the same at any length.

use super::Jump;

/// Odd, with well-mixed bits: 2^64 over the golden ratio.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct Path {
    /// A ring. Each item is a polynomial hash of all the targets up to one jump.
    prefixes: [u64; 256],
    newest: u8,
}

/// The last so many targets of a [`Path`].
#[derive(Clone, Copy)]
pub struct Window {
    len: u8,
    /// What those before it have been multiplied by.
    weight: u64,
}

impl Window {
    pub fn new(len: u8) -> Window {
        let weight = MULTIPLIER.wrapping_pow(len.into());
        Window { len, weight }
    }
}

/// A hash of a site and the path to it.
#[derive(Clone, Copy)]
pub struct Key(u64);

impl Key {
    pub fn index(self, entries: usize) -> usize {
        (((self.0 >> 32) * entries as u64) >> 32) as usize
    }

    pub fn tag(self) -> u16 {
        (self.0 >> 16) as u16
    }
}

impl Path {
    pub const EMPTY: Path = Path {
        prefixes: [0; 256],
        newest: 0,
    };

    fn prefix(&self, age: u8) -> u64 {
        self.prefixes[usize::from(self.newest.wrapping_sub(age))]
    }

    pub fn push(&mut self, jump: Jump) {
        let longer = self.prefix(0).wrapping_add(u64::from(jump.target) + 1);
        self.newest = self.newest.wrapping_add(1);
        self.prefixes[usize::from(self.newest)] = longer.wrapping_mul(MULTIPLIER);
    }

    pub fn key(&self, window: Window, site: u32) -> Key {
        let earlier = self.prefix(window.len).wrapping_mul(window.weight);
        let hash = self.prefix(0).wrapping_sub(earlier) ^ u64::from(site);
        Key((hash ^ hash >> 29).wrapping_mul(MULTIPLIER))
    }
}
