//! Branch target buffers: one target for each site. Sites that are a multiple of the size apart
//! share an entry.

use super::{Jump, Model, NO_TARGET, Sizes};

/// Predicts that a site goes where it went last time.
pub struct Plain(Vec<u32>);

impl Plain {
    pub fn new(sizes: &Sizes) -> Self {
        Plain(vec![NO_TARGET; sizes.btb_entries as usize])
    }
}

impl Model for Plain {
    fn foresees(&mut self, jump: Jump) -> bool {
        std::mem::replace(entry_of(&mut self.0, jump), jump.target) == jump.target
    }
}

/// The buffer "with two-bit counters": a target is replaced only when it misses twice in a row.
pub struct Counted(Vec<Stubborn>);

impl Counted {
    pub fn new(sizes: &Sizes) -> Self {
        Counted(vec![Stubborn::EMPTY; sizes.btb_entries as usize])
    }
}

impl Model for Counted {
    fn foresees(&mut self, jump: Jump) -> bool {
        entry_of(&mut self.0, jump).foresees(jump.target)
    }
}

pub fn entry_of<T>(entries: &mut [T], Jump { site, .. }: Jump) -> &mut T {
    let len = entries.len() as u32;
    // The test spares nearly every jump a division.
    &mut entries[if site < len { site } else { site % len } as usize]
}

/// A target that survives one miss.
#[derive(Clone, Copy)]
pub struct Stubborn {
    pub target: u32,
    has_missed: bool,
}

impl Stubborn {
    pub const EMPTY: Stubborn = Stubborn {
        target: NO_TARGET,
        has_missed: true,
    };

    pub fn foresees(&mut self, target: u32) -> bool {
        let is_right = self.target == target;
        self.target = if self.has_missed { target } else { self.target };
        self.has_missed = !is_right & !self.has_missed;
        is_right
    }
}
