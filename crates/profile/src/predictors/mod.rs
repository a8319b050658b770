//! Models of the hardware that guesses where an indirect branch goes.
//!
//! Each takes a stream of [`Jump`]s, in batches, and keeps tables of a fixed size. All start empty,
//! so the first jump from a site is always a miss.

mod btb;
mod ittage;
mod path;
#[cfg(test)]
mod tests;
mod two_level;

use clap::value_parser;
use serde::{Deserialize, Serialize};

/// An indirect branch that was taken. Both are numbers below `u32::MAX`, not addresses.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// Which branch instruction.
    pub site: u32,
    /// Where it went.
    pub target: u32,
}

/// What an empty entry predicts.
const NO_TARGET: u32 = u32::MAX;
const MOST_ENTRIES: i64 = 1 << 20;

/// How large the models are. Flatten it into a `clap` command to get the flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Predictor models")]
pub struct Sizes {
    /// Entries of `btb` and of `btb2`
    #[arg(long, value_name = "N", default_value_t = Sizes::DEFAULT.btb_entries)]
    #[arg(value_parser = value_parser!(u32).range(1..=MOST_ENTRIES))]
    pub btb_entries: u32,
    /// Entries of `two-level`
    #[arg(long, value_name = "N", default_value_t = Sizes::DEFAULT.two_level_entries)]
    #[arg(value_parser = value_parser!(u32).range(1..=MOST_ENTRIES))]
    pub two_level_entries: u32,
    /// The targets that `two-level` remembers
    #[arg(long, value_name = "N", default_value_t = Sizes::DEFAULT.two_level_history)]
    #[arg(value_parser = value_parser!(u8).range(1..))]
    pub two_level_history: u8,
    /// Tagged tables of `ittage`
    #[arg(long, value_name = "N", default_value_t = Sizes::DEFAULT.ittage_tables)]
    #[arg(value_parser = value_parser!(u8).range(1..=ittage::MOST_TABLES as i64))]
    pub ittage_tables: u8,
    /// Entries of each table of `ittage`
    #[arg(long, value_name = "N", default_value_t = Sizes::DEFAULT.ittage_entries)]
    #[arg(value_parser = value_parser!(u32).range(1..=MOST_ENTRIES))]
    pub ittage_entries: u32,
    /// The targets that the last table of `ittage` remembers
    #[arg(long, value_name = "N", default_value_t = Sizes::DEFAULT.ittage_history)]
    #[arg(value_parser = value_parser!(u8).range(1..))]
    pub ittage_history: u8,
}

impl Sizes {
    /// What the flags default to.
    pub const DEFAULT: Sizes = Sizes {
        btb_entries: 4096,
        two_level_entries: 4096,
        two_level_history: 4,
        ittage_tables: 8,
        ittage_entries: 1024,
        ittage_history: 128,
    };

    /// Each of [`MODELS`] in words.
    pub fn descriptions(&self) -> [String; MODELS.len()] {
        [
            format!("the last target of each site, {} entries", self.btb_entries),
            "the same with two-bit counters".into(),
            format!(
                "{} entries, chosen by the site and the last {} targets",
                self.two_level_entries, self.two_level_history
            ),
            format!(
                "{} tagged tables of {} entries, over up to {} targets",
                self.ittage_tables, self.ittage_entries, self.ittage_history
            ),
        ]
    }
}

/// The names of the models, from the simplest.
pub const MODELS: [&str; 4] = ["btb", "btb2", "two-level", "ittage"];

trait Model {
    /// Predicts the jump and then learns from it. True if the prediction was right.
    fn foresees(&mut self, jump: Jump) -> bool;

    fn misses(&mut self, jumps: &[Jump]) -> u64 {
        let missed = jumps.iter().map(|&jump| u64::from(!self.foresees(jump)));
        missed.sum()
    }
}

/// One of each of [`MODELS`].
pub struct Predictors {
    models: [Box<dyn Model>; MODELS.len()],
    /// A model that takes many jumps in a row keeps its tables in the cache.
    batch: Vec<Jump>,
    misses: [u64; MODELS.len()],
}

impl Predictors {
    const BATCH: usize = 1 << 14;

    /// Models that have seen nothing.
    pub fn new(sizes: &Sizes) -> Self {
        Predictors {
            models: [
                Box::new(btb::Plain::new(sizes)),
                Box::new(btb::Counted::new(sizes)),
                Box::new(two_level::TwoLevel::new(sizes)),
                Box::new(ittage::Ittage::new(sizes)),
            ],
            batch: Vec::with_capacity(Self::BATCH),
            misses: [0; MODELS.len()],
        }
    }

    /// Shows the next jump to every model.
    #[inline]
    pub fn feed(&mut self, jump: Jump) {
        self.batch.push(jump);
        if self.batch.len() == Self::BATCH {
            self.misses();
        }
    }

    /// How many of the jumps so far each of [`MODELS`] mispredicted.
    pub fn misses(&mut self) -> [u64; MODELS.len()] {
        for (model, misses) in self.models.iter_mut().zip(&mut self.misses) {
            *misses += model.misses(&self.batch);
        }
        self.batch.clear();
        self.misses
    }
}
