//! The forms that have handlers, and the tiles of them that do. The build script writes both lists.
//!
//! A tile has a number. Those below [`SINGLES`] are the form at that position in [`FORMS`] on its
//! own, and the superinstructions follow in the order of `superinstructions.txt`, up to
//! [`RANKED`] of them. The rest are only in lists of `superinstructions-alike.txt`.

mod lists {
    include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
}

pub use self::lists::{FORMS, RANKED, SINGLES, TREE};
use crate::form::Form;

/// A position in [`FORMS`].
pub type FormId = u16;
/// The number of a tile.
pub type TileId = u16;

/// How many tiles there are.
pub const TILES: usize = lists::STARTS.len() - 1;

/// The superinstructions that an engine may use.
#[derive(Clone, Copy, PartialEq)]
pub enum List {
    /// The first so many of the ranked list.
    Ranked(usize),
    /// These, in order.
    Own(&'static [TileId]),
}

impl List {
    pub const WHOLE: List = List::Ranked(RANKED);

    /// The list that was mined for these passes alone, as an engine's name writes them.
    pub fn own(passes: &str) -> Option<List> {
        let found = lists::OWN_LISTS.iter().find(|&&(name, _)| name == passes);
        found.map(|&(_, tiles)| List::Own(tiles))
    }

    /// A form on its own is always allowed.
    #[inline]
    pub fn allows(self, tile: TileId) -> bool {
        match self {
            List::Ranked(length) => usize::from(tile) < SINGLES + length,
            List::Own(tiles) => usize::from(tile) < SINGLES || tiles.binary_search(&tile).is_ok(),
        }
    }
}

/// The forms of a tile.
#[inline]
pub fn forms_of(id: TileId) -> &'static [FormId] {
    let start = |id: usize| lists::STARTS[id] as usize;
    &lists::CELLS[start(id.into())..start(usize::from(id) + 1)]
}

/// A form that has a handler, and whether it takes a cell's first two operands in the other order.
/// Positions of operands are in the cell's order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Found(u16);

impl Found {
    #[inline]
    pub fn new(id: FormId, is_exchanged: bool) -> Self {
        Found(id << 1 | u16::from(is_exchanged))
    }

    #[inline]
    pub fn id(self) -> FormId {
        self.0 >> 1
    }

    #[inline]
    pub fn is_exchanged(self) -> bool {
        self.0 & 1 != 0
    }

    #[inline]
    pub fn form(self) -> &'static Form {
        &FORMS[usize::from(self.id())]
    }

    /// The same with one operand in its accumulator, if that has a handler.
    #[inline]
    pub fn reading_register(self, position: usize) -> Option<Found> {
        self.relative(position)
    }

    /// The same with its result in the accumulator alone.
    #[inline]
    pub fn giving_register(self) -> Option<Found> {
        self.relative(3)
    }

    /// The same with slots for operands that are pins, if any are. A pin is written through, so a
    /// cell may always read the slot instead.
    #[inline]
    pub fn unpinned(self) -> Option<Found> {
        self.relative(4)
    }

    /// [`Form::keeps_registers`], looked up.
    #[inline]
    pub fn keeps_registers(self) -> bool {
        self.has_trait(0)
    }

    /// [`Kind::falls_through`](crate::form::Kind::falls_through), looked up.
    #[inline]
    pub fn falls_through(self) -> bool {
        self.has_trait(1)
    }

    /// [`Form::can_be_named_in_a_trap`], looked up.
    #[inline]
    pub fn can_be_named_in_a_trap(self) -> bool {
        self.has_trait(2)
    }

    #[inline]
    fn relative(self, column: usize) -> Option<Found> {
        Some(Found(lists::RELATIVES[usize::from(self.0)][column])).filter(|it| it.0 != u16::MAX)
    }

    #[inline]
    fn has_trait(self, bit: u16) -> bool {
        lists::RELATIVES[usize::from(self.0)][5] >> bit & 1 != 0
    }
}
