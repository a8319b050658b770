//! `+runs`: gives each cell the tile that leaves the fewest dispatches to follow.

use std::ops::Range;

use crate::catalogue::{SINGLES, TileId, Trie};
use crate::draft::Draft;
use crate::form::Form;

#[derive(Clone, Copy, Default)]
pub struct Choice {
    pub tile: TileId,
    pub len: usize,
    /// Of this tile and all that follow it.
    pub cost: f64,
}

/// The forms of a tile of just these cells.
pub fn forms(cells: &[Draft]) -> impl Iterator<Item = Form> {
    (0..cells.len()).map(|at| cells[at].form_between(cells[..at].last(), cells.get(at + 1)))
}

/// Chooses for the cells in `starts`, given the choices for those after them. It may use the first so
/// many superinstructions, and a dispatch to a cell costs its `weight`.
pub fn choose(
    cells: &[Draft],
    starts: Range<usize>,
    best: &mut [Choice],
    (tiles, superinstructions): (&Trie, usize),
    weight: impl Fn(usize) -> f64,
) {
    for start in starts.rev() {
        let (mut node, mut chosen) = (0, None::<Choice>);
        for at in start..cells.len() {
            let (cell, previous) = (&cells[at], cells[start..at].last());
            let ending = cell.form_between(previous, None);
            let found = tiles.then(node, ending);
            let cost = weight(start) + best[at + 1].cost;
            if let Some(tile) = found.and_then(|it| it.1)
                && usize::from(tile).saturating_sub(SINGLES - 1) <= superinstructions
                && chosen.is_none_or(|it| cost <= it.cost)
            {
                chosen = Some(Choice {
                    tile,
                    len: at + 1 - start,
                    cost,
                });
            }
            let going_on = cell.form_between(previous, cells.get(at + 1));
            let longer = if going_on == ending {
                found
            } else {
                tiles.then(node, going_on)
            };
            match longer.filter(|_| cell.can_go_on && superinstructions > 0) {
                Some((next, _)) => node = next,
                None => break,
            }
        }
        best[start] = chosen.expect("each cell has a handler of its own");
    }
}
