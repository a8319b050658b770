//! One function as far as its tiles.

use std::ops::Range;

use vmlab_bytecode::VerifiedModule;
use vmlab_ir::dynamic::translate;
use vmlab_ir::{Pass, Passes};

use crate::catalogue::TRIE;
use crate::draft::Drafts;
use crate::form::{MAX_CELLS, Types};
use crate::lower::lower;
use crate::tiling::{self, Choice};

pub struct Plan {
    pub drafts: Drafts,
    /// For each cell, and then an empty one.
    pub choices: Vec<Choice>,
    superinstructions: usize,
}

impl Plan {
    pub fn new(
        module: &VerifiedModule,
        function: usize,
        passes: Passes,
        superinstructions: usize,
    ) -> Plan {
        let mut drafts = lower(&translate(module, function, passes), module);
        if passes.contains(Pass::Types) {
            drafts
                .cells
                .iter_mut()
                .for_each(|it| it.form = it.form.quickened(Types::Ints));
        }
        let mut plan = Plan {
            choices: vec![Choice::default(); drafts.cells.len() + 1],
            superinstructions: if passes.contains(Pass::Runs) {
                superinstructions
            } else {
                0
            },
            drafts,
        };
        plan.tile(0..plan.drafts.cells.len());
        plan
    }

    fn tile(&mut self, starts: Range<usize>) {
        tiling::choose(
            &self.drafts.cells,
            starts,
            &mut self.choices,
            (&TRIE, self.superinstructions),
            |_| 1.0,
        );
    }

    pub fn can_widen(&self) -> bool {
        self.drafts
            .cells
            .iter()
            .any(|it| it.form.types != Types::Any)
    }

    /// Gives the cells whose tiles may have changed.
    pub fn widen(&mut self, cell: usize, types: Types) -> Range<usize> {
        let form = &mut self.drafts.cells[cell].form;
        // Machine code may still ask for a form that the cell has left behind.
        let wider = form.quickened(types.max(form.types));
        if std::mem::replace(form, wider) == wider {
            return cell..cell;
        }
        let changed = cell.saturating_sub(2 * MAX_CELLS)..cell + 1;
        self.tile(changed.clone());
        changed
    }

    /// The cells that are dispatched to when nothing jumps or gives up.
    pub fn tile_starts(&self) -> impl Iterator<Item = usize> {
        let next = |&at: &usize| {
            Some(at + self.choices[at].len).filter(|&it| it < self.drafts.cells.len())
        };
        std::iter::successors(Some(0), next)
    }
}
