//! A two-level predictor: the latest targets and the site choose an entry of one table, which has
//! two-bit counters and no tags.

use super::btb::Stubborn;
use super::path::{Path, Window};
use super::{Jump, Model, Sizes};

pub struct TwoLevel {
    path: Path,
    window: Window,
    entries: Vec<Stubborn>,
}

impl TwoLevel {
    pub fn new(sizes: &Sizes) -> Self {
        TwoLevel {
            path: Path::EMPTY,
            window: Window::new(sizes.two_level_history),
            entries: vec![Stubborn::EMPTY; sizes.two_level_entries as usize],
        }
    }
}

impl Model for TwoLevel {
    fn foresees(&mut self, jump: Jump) -> bool {
        let key = self.path.key(self.window, jump.site);
        let index = key.index(self.entries.len());
        self.path.push(jump);
        self.entries[index].foresees(jump.target)
    }
}
