//! The passes over register code, and their names.

pub mod cache;
pub mod fuse;
pub mod hoist;
pub mod liveness;
pub mod loops;
pub mod select;
pub mod types;

use std::fmt;

/// An optimisation of register code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pass {
    /// All of [`Branches`](Pass::Branches), [`Tables`](Pass::Tables), [`Jumps`](Pass::Jumps) and
    /// [`Runs`](Pass::Runs).
    Fuse,
    /// Type inference, so that proven values need no tags. A typed module has none anyway.
    Types,
    /// An accumulator and the hottest locals in machine registers. Only vmlab's own threaded code
    /// can use what this finds.
    Cache,
    /// If-conversion: a short `if` computes its arms and chooses between them, with no branch.
    Select,
    /// Loop-invariant code motion, out of innermost loops.
    Hoist,
    /// A comparison joins the branch that tests it.
    Branches,
    /// A ladder of tests becomes a jump table.
    Tables,
    /// A jump to a short block becomes a copy of that block.
    Jumps,
    /// Superinstructions: in vmlab's own threaded code, one handler for several instructions.
    Runs,
    /// In vmlab's own threaded code, each function of a typed module is translated when it is first
    /// called.
    Lazy,
}

impl Pass {
    /// Every pass, in the order that names list them.
    pub const ALL: &'static [Pass] = &[
        Pass::Fuse,
        Pass::Types,
        Pass::Cache,
        Pass::Select,
        Pass::Hoist,
        Pass::Branches,
        Pass::Tables,
        Pass::Jumps,
        Pass::Runs,
        Pass::Lazy,
    ];

    /// Each technique on its own, in the order that the ladder adds them. Those that gain most come
    /// first, and each after those that it needs.
    pub const LADDER: &'static [Pass] = &[
        Pass::Types,
        Pass::Cache,
        Pass::Branches,
        Pass::Runs,
        Pass::Jumps,
        Pass::Tables,
        Pass::Select,
        Pass::Hoist,
        Pass::Lazy,
    ];

    /// What follows the `+` in an engine's name.
    pub const fn name(self) -> &'static str {
        self.words().0
    }

    /// Its technique, as a phrase.
    pub const fn description(self) -> &'static str {
        self.words().1
    }

    const fn words(self) -> (&'static str, &'static str) {
        match self {
            Pass::Fuse => (
                "fuse",
                "fused branches, jump tables, copied jumps and superinstructions",
            ),
            Pass::Branches => ("branches", "comparisons joined to their branches"),
            Pass::Tables => ("tables", "jump tables for ladders of tests"),
            Pass::Jumps => ("jumps", "copies of short blocks in place of jumps to them"),
            Pass::Runs => ("runs", "superinstructions"),
            Pass::Types => (
                "types",
                "type inference, and untagged operations where it succeeds",
            ),
            Pass::Cache => (
                "cache",
                "accumulators and the hottest locals in machine registers",
            ),
            Pass::Select => ("select", "if-conversion of short branches"),
            Pass::Hoist => ("hoist", "hoisting of invariants out of loops"),
            Pass::Lazy => (
                "lazy",
                "translation of each typed function at its first call",
            ),
        }
    }

    /// The passes without which this one finds nothing to do.
    pub const fn needs(self) -> Passes {
        match self {
            Pass::Fuse | Pass::Types | Pass::Branches => Passes::NONE,
            Pass::Jumps | Pass::Runs | Pass::Lazy => Passes::NONE,
            Pass::Tables => Passes::NONE.with(Pass::Branches),
            Pass::Cache | Pass::Hoist => Passes::NONE.with(Pass::Types),
            Pass::Select => Passes::NONE.with(Pass::Branches).with(Pass::Types),
        }
    }

    const fn bits(self) -> u32 {
        match self {
            Pass::Fuse => {
                Pass::Branches.bits() | Pass::Tables.bits() | Pass::Jumps.bits() | Pass::Runs.bits()
            }
            _ => 1 << self as u32,
        }
    }
}

/// A set of passes. It displays as in an engine's name: `+fuse+types`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Passes(u32);

impl Passes {
    /// No passes.
    pub const NONE: Passes = Passes(0);

    /// The passes of `fast`. A later release may add to them.
    pub const FAST: Passes = Passes::NONE
        .with(Pass::Fuse)
        .with(Pass::Cache)
        .with(Pass::Select)
        .with(Pass::Hoist)
        .with(Pass::Lazy);

    /// Adds a pass, and those that it [needs](Pass::needs).
    #[must_use]
    pub const fn with(self, pass: Pass) -> Self {
        Passes(self.0 | pass.bits() | pass.needs().0)
    }

    /// Takes a pass away, and those that need it.
    #[must_use]
    pub fn without(self, pass: Pass) -> Self {
        let stays = |&it: &Pass| self.contains(it) && Passes::NONE.with(it).0 & pass.bits() == 0;
        (Pass::LADDER.iter().copied().filter(stays)).fold(Passes::NONE, Passes::with)
    }

    /// Whether `pass` is in the set.
    pub const fn contains(self, pass: Pass) -> bool {
        self.0 & pass.bits() == pass.bits()
    }

    /// The passes as a name lists them: `+fuse` stands for its parts.
    fn iter(self) -> impl DoubleEndedIterator<Item = Pass> {
        let is_covered = move |pass: Pass| {
            pass != Pass::Fuse && self.contains(Pass::Fuse) && pass.bits() & Pass::Fuse.bits() != 0
        };
        (Pass::ALL.iter().copied()).filter(move |&pass| self.contains(pass) && !is_covered(pass))
    }

    /// This set, changed as a name such as `+types+fuse` or `-cache` says. Each pass that is added
    /// must be new and have what it needs, and each that is taken away must be there.
    pub fn edited(mut self, mut edits: &str) -> Option<Passes> {
        while let Some((sign, rest)) = edits.split_at_checked(1) {
            let name;
            (name, edits) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
            self = match (sign, Pass::ALL.iter().find(|pass| pass.name() == name)) {
                // Every engine has slots of 8 bytes for a typed module.
                ("+", None) if name == "narrow" => self,
                ("+", Some(pass)) if self.0 & pass.bits() == 0 => Passes(self.0 | pass.bits()),
                ("-", Some(&pass)) if self.contains(pass) => self.without(pass),
                _ => return None,
            };
        }
        Some(self).filter(|set| edits.is_empty() && set.is_whole())
    }

    fn is_whole(self) -> bool {
        self.iter().fold(Passes::NONE, Passes::with) == self
    }

    /// Every set in which each pass has what it needs.
    pub fn combinations() -> impl Iterator<Item = Passes> {
        (0..1 << Pass::ALL.len())
            .map(Passes)
            .filter(|set| set.is_whole())
    }
}

impl fmt::Display for Passes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter()
            .try_for_each(|pass| write!(f, "+{}", pass.name()))
    }
}
