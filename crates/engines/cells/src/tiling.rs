//! `+runs`: cuts a function's cells into the fewest tiles that have handlers.

use vmlab_steps::catalogue::{self, Found, List, TileId};
use vmlab_steps::form::Storage;
use vmlab_steps::tree::{Prefix, Tree};

use crate::draft::{Draft, Drafts, Immediates};

/// What a dispatch costs, if reading a slot where a pin would do costs 1.
pub const DISPATCH_COST: u32 = 6;

/// The forms that a cell can have within a tile.
#[derive(Clone, Copy)]
pub struct Choices {
    /// By whether the tile has a cell before it, and then by whether it has one after. A result that
    /// only the next cell reads passes to it in a register if they share a tile, even where the
    /// accumulators do not last from one tile to the next.
    forms: [[Option<Found>; 2]; 2],
    /// Whether it has just one form, wherever it stands.
    is_fixed: bool,
    /// Whether the next cell may share its tile.
    pub can_go_on: bool,
}

impl Choices {
    #[inline]
    pub fn form(&self, has_previous: bool, has_next: bool) -> Option<Found> {
        self.forms[usize::from(has_previous)][usize::from(has_next)]
    }
}

/// Cells that share a handler.
#[derive(Clone, Copy, Default)]
struct Tile {
    id: TileId,
    len: u16,
    /// Of this tile and all that follow it in the function.
    cost: u32,
}

/// One function's tiles.
#[derive(Default)]
pub struct Tiling {
    pub choices: Vec<Choices>,
    /// For each cell, the best tile that starts with it, and then an empty one.
    best: Vec<Tile>,
}

impl Tiling {
    /// Notes the forms that each of these cells can have.
    pub fn survey(&mut self, drafts: &Drafts) {
        let cells = &drafts.cells;
        self.choices.clear();
        let mut taken = None;
        self.choices
            .extend(cells.iter().enumerate().map(|(index, cell)| {
            // What follows a loop runs far less often, so it is no guide to the loop's last tile.
            let is_latch =
                matches!(cell.immediates, Immediates::Target(to) if drafts.starts[to] as usize <= index);
            let next = cells.get(index + 1);
            let next =
                next.filter(|next| !next.is_target && !is_latch && cell.found.falls_through());
            let given = next.and_then(|next| only_reader(cell, next));
            let reading = taken.map_or(Some(cell.found), |operand| {
                cell.found.reading_register(operand)
            });
            let variants = |found: Option<Found>| match given {
                Some(_) => [found, found.and_then(Found::giving_register)],
                None => [found; 2],
            };
            let is_linked = std::mem::replace(&mut taken, given).or(given).is_some();
            Choices {
                forms: [variants(Some(cell.found)), variants(reading)],
                is_fixed: !is_linked && cell.found.unpinned().is_none(),
                can_go_on: next.is_some(),
            }
        }));
    }

    /// Finds the cheapest way through the surveyed cells, from the last back.
    pub fn choose(&mut self, tiles: &Tree, list: List) {
        self.best.clear();
        self.best.resize(self.choices.len() + 1, Tile::default());
        for start in (0..self.choices.len()).rev() {
            let mut search = Search {
                choices: &self.choices[start..],
                following: &self.best[start..],
                tiles,
                list,
                best: Tile {
                    cost: u32::MAX,
                    ..Tile::default()
                },
            };
            search.extend(0, None, DISPATCH_COST);
            self.best[start] = search.best;
        }
    }

    /// Gives each of the surveyed cells a tile of its own.
    pub fn keep_apart(&mut self) {
        let alone = |choices: &Choices| Tile {
            id: choices.forms[0][0]
                .expect("a cell has a form of its own")
                .id(),
            len: 1,
            cost: 0,
        };
        self.best.clear();
        self.best
            .extend(self.choices.iter().map(alone).chain([Tile::default()]));
    }

    /// Each chosen tile, with the position of its first cell.
    pub fn tiles(&self) -> impl Iterator<Item = (usize, TileId)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (start, tile) = (next, self.best[next]);
            next += usize::from(tile.len);
            (tile.len > 0).then_some((start, tile.id))
        })
    }

    /// The form of each cell in a tile that was chosen from this build's catalogue.
    #[inline]
    pub fn forms(&self, start: usize, tile: TileId) -> impl Iterator<Item = Found> {
        let ids = catalogue::forms_of(tile);
        (ids.iter().zip(&self.choices[start..]).enumerate()).map(|(position, (&id, choices))| {
            let exact = choices.form(position > 0, position + 1 < ids.len());
            let found = exact
                .filter(|exact| exact.id() == id)
                .or_else(|| exact?.unpinned());
            found.expect("the tile was chosen from these forms")
        })
    }
}

/// Looks for the best tile that starts with the first of `choices`.
struct Search<'s> {
    choices: &'s [Choices],
    following: &'s [Tile],
    tiles: &'s Tree,
    list: List,
    best: Tile,
}

impl Search<'_> {
    /// Tries the cells that come after the `len` cells of `prefix`.
    #[inline(always)]
    fn extend(&mut self, mut len: usize, mut prefix: Option<Prefix>, cost: u32) {
        while let Choices {
            is_fixed: true,
            can_go_on,
            forms: [[Some(found), _], _],
        } = self.choices[len]
        {
            let Some(longer) = self.tiles.then(prefix, found.id()) else {
                return;
            };
            (len, prefix) = (len + 1, Some(longer));
            self.consider(len, longer, cost);
            if !can_go_on {
                return;
            }
        }
        self.try_each_form(len, prefix, cost);
    }

    fn try_each_form(&mut self, len: usize, prefix: Option<Prefix>, cost: u32) {
        let choices = self.choices[len];
        let ending = choices.form(len > 0, false);
        let going_on = choices.form(len > 0, true).filter(|_| choices.can_go_on);
        for exact in [ending, going_on.filter(|_| going_on != ending)] {
            for (found, cost) in [(exact, cost), (exact.and_then(Found::unpinned), cost + 1)] {
                let Some(longer) = found.and_then(|it| self.tiles.then(prefix, it.id())) else {
                    continue;
                };
                if exact == ending {
                    self.consider(len + 1, longer, cost);
                }
                if exact == going_on {
                    self.extend(len + 1, Some(longer), cost);
                }
            }
        }
    }

    #[inline(always)]
    fn consider(&mut self, len: usize, prefix: Prefix, cost: u32) {
        let cost = cost + self.following[len].cost;
        let is_better = |&id: &TileId| cost <= self.best.cost && self.list.allows(id);
        if let Some(id) = self.tiles.tile(prefix).filter(is_better) {
            self.best = Tile {
                id,
                len: len as u16,
                cost,
            };
        }
    }
}

/// The operand of the next cell that is all that reads this cell's result from its slot.
#[inline]
fn only_reader(cell: &Draft, next: &Draft) -> Option<usize> {
    let result = cell.result;
    let mut readers = (0..next.operands.len()).filter(|&it| next.operands[it].names(result.value));
    let position = readers.next().filter(|_| readers.next().is_none())?;
    let read = next.operands[position];
    let is_in_slot = matches!(result.location.storage, Storage::Slot | Storage::Tagged);
    (is_in_slot && read.location == result.location && read.is_last).then_some(position)
}
