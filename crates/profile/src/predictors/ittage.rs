//! Seznec's ITTAGE: tagged tables whose histories grow geometrically, over a branch target buffer.
//!
//! The table with the longest history that knows the path provides the target. A miss claims an
//! entry with a longer history, so each jump comes to use as much history as it needs.

use super::btb::{Stubborn, entry_of};
use super::path::{Path, Window};
use super::{Jump, Model, NO_TARGET, Sizes};

pub const MOST_TABLES: usize = 16;
const SHORTEST_HISTORY: u8 = 2;
const MOST_CONFIDENCE: u8 = 3;

#[derive(Clone, Copy)]
struct Entry {
    target: u32,
    tag: u16,
    confidence: u8,
    /// It was right where a shorter history was wrong, which protects it from being replaced.
    is_useful: bool,
}

pub struct Ittage {
    path: Path,
    base: Vec<Stubborn>,
    /// One for each table, from the shortest.
    windows: Vec<Window>,
    /// The tables, end to end.
    entries: Vec<Entry>,
}

impl Ittage {
    pub fn new(sizes: &Sizes) -> Self {
        let (tables, entries) = (sizes.ittage_tables, sizes.ittage_entries as usize);
        let empty = Entry {
            target: NO_TARGET,
            tag: 0,
            confidence: 0,
            is_useful: false,
        };
        Ittage {
            path: Path::EMPTY,
            base: vec![Stubborn::EMPTY; entries],
            windows: (histories(tables, sizes.ittage_history).map(Window::new)).collect(),
            entries: vec![empty; entries * usize::from(tables)],
        }
    }

    /// Takes the first of `slots` that is of no use, or else makes them all free for next time.
    fn allocate(&mut self, slots: &[(usize, u16)], target: u32) {
        match slots.iter().find(|slot| !self.entries[slot.0].is_useful) {
            Some(&(index, tag)) => {
                self.entries[index] = Entry {
                    target,
                    tag,
                    confidence: 0,
                    is_useful: false,
                }
            }
            None => (slots.iter()).for_each(|slot| self.entries[slot.0].is_useful = false),
        }
    }
}

/// A geometric series that ends in `longest`.
pub fn histories(tables: u8, longest: u8) -> impl Iterator<Item = u8> {
    let span = f64::from(longest) / f64::from(SHORTEST_HISTORY.min(longest));
    let ratio = span.powf(1.0 / f64::from((tables - 1).max(1)));
    let length = move |from_last: u8| f64::from(longest) / ratio.powi(from_last.into());
    (0..tables).rev().map(move |it| length(it).round() as u8)
}

impl Model for Ittage {
    fn foresees(&mut self, jump: Jump) -> bool {
        let mut slots = [(0, 0); MOST_TABLES];
        let (slots, len) = (&mut slots[..self.windows.len()], self.base.len());
        // A bit for each table that knows the path.
        let mut hits = 0_u32;
        for (table, (slot, &window)) in slots.iter_mut().zip(&self.windows).enumerate() {
            let key = self.path.key(window, jump.site);
            *slot = (table * len + key.index(len), key.tag());
            let entry = self.entries[slot.0];
            hits |= u32::from((entry.tag == slot.1) & (entry.target != NO_TARGET)) << table;
        }
        self.path.push(jump);

        let base = entry_of(&mut self.base, jump);
        let Some(provider) = hits.checked_ilog2() else {
            let is_right = base.foresees(jump.target);
            if !is_right {
                self.allocate(slots, jump.target);
            }
            return is_right;
        };
        let alternative = match (hits ^ 1 << provider).checked_ilog2() {
            Some(table) => self.entries[slots[table as usize].0].target,
            None => base.target,
        };
        let entry = &mut self.entries[slots[provider as usize].0];
        let predicted = match entry.confidence {
            0 => alternative,
            _ => entry.target,
        };
        if entry.target == jump.target {
            entry.confidence = MOST_CONFIDENCE.min(entry.confidence + 1);
            entry.is_useful |= alternative != jump.target;
            return predicted == jump.target;
        }

        entry.is_useful &= alternative != jump.target;
        match entry.confidence {
            0 => entry.target = jump.target,
            _ => entry.confidence -= 1,
        }
        if predicted != jump.target {
            self.allocate(&slots[provider as usize + 1..], jump.target);
        }
        predicted == jump.target
    }
}
