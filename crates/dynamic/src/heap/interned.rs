//! The set of interned strings, which holds them weakly.
//!
//! It probes linearly, and keeps each hash beside its string, so a search touches only the string that
//! it finds. A collection builds it anew from the survivors, which leaves no tombstones.

use super::Str;
use crate::{Error, Result};

const LEAST: usize = 1 << 10;

#[derive(Clone, Copy, Default)]
struct Place {
    hash: u32,
    string: Option<Str<'static>>,
}

/// At most half of its places are taken, and their number is a power of two.
pub struct Interned {
    places: Vec<Place>,
    len: usize,
}

impl Default for Interned {
    fn default() -> Self {
        Interned {
            places: vec![Place::default(); LEAST],
            len: 0,
        }
    }
}

impl Interned {
    #[inline(always)]
    pub fn find(&self, hash: u32, bytes: &[u8]) -> Option<Str<'static>> {
        let mut at = hash as usize;
        loop {
            at &= self.places.len() - 1;
            let Place {
                hash: known,
                string,
            } = self.places[at];
            if known == hash && are_equal(string?.bytes(), bytes) || string.is_none() {
                return string;
            }
            at += 1;
        }
    }

    /// Adds one that it lacks.
    #[inline]
    pub fn add(&mut self, hash: u32, string: Str<'static>) -> Result<()> {
        if 2 * self.len >= self.places.len() {
            self.grow()?;
        }
        self.put(Place {
            hash,
            string: Some(string),
        });
        Ok(())
    }

    #[inline]
    fn put(&mut self, place: Place) {
        let mut at = place.hash as usize & (self.places.len() - 1);
        while self.places[at].string.is_some() {
            at = (at + 1) & (self.places.len() - 1);
        }
        self.places[at] = place;
        self.len += 1;
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let mut places = Vec::new();
        vmlab_alloc::try_reserve_exact(&mut places, 2 * self.places.len())
            .map_err(|_| Error::Memory)?;
        places.resize(2 * self.places.len(), Place::default());
        let old = std::mem::replace(self, Interned { places, len: 0 });
        old.places
            .into_iter()
            .filter(|it| it.string.is_some())
            .for_each(|it| self.put(it));
        Ok(())
    }

    pub fn retain(&mut self, is_live: impl Fn(Str<'static>) -> bool) {
        let survivors = Vec::from_iter(
            self.places
                .iter()
                .copied()
                .filter(|it| it.string.is_some_and(&is_live)),
        );
        // It keeps room for as many as there were, since as many will most likely come again.
        let room = self
            .places
            .len()
            .min((4 * self.len).next_power_of_two().max(LEAST));
        self.places.truncate(room);
        self.places.shrink_to_fit();
        self.places.fill(Place::default());
        self.len = 0;
        survivors.into_iter().for_each(|it| self.put(it));
    }
}

/// Short strings are compared in a few loads, where `==` would call `memcmp`.
#[inline(always)]
fn are_equal(a: &[u8], b: &[u8]) -> bool {
    #[inline(always)]
    fn ends_match<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    a.len() == b.len()
        && match a.len() {
            2..4 => ends_match::<2>(a, b),
            4..8 => ends_match::<4>(a, b),
            8..16 => ends_match::<8>(a, b),
            16..=32 => ends_match::<16>(a, b),
            _ => std::ptr::eq(a, b) || a == b,
        }
}
