//! Cells that have no addresses yet, and belong to no tile.

use vmlab_ir::dynamic::{BlockId, Operand, Slot};

use crate::form::{Form, Location};

#[derive(Clone, Copy)]
pub struct Draft {
    /// Its form on its own.
    pub form: Form,
    pub operands: [Option<Operand>; 3],
    pub immediate: Immediate,
    pub home: Slot,
    pub dst: Slot,
    /// A bit for each operand that is a temporary, which no later instruction reads.
    pub consumed: u8,
    /// Whether the next cell may share its tile.
    pub can_go_on: bool,
    /// As in [`Place`](vmlab_dynamic::engine::Place).
    pub offset: u32,
    pub vacant: u32,
}

#[derive(Clone, Copy)]
pub enum Immediate {
    None,
    /// A count, an index or sizes.
    Number(u32),
    /// The string that names a field.
    Field(u32),
    Function(u32),
    Target(BlockId),
}

/// One function's cells.
#[derive(Default)]
pub struct Drafts {
    pub cells: Vec<Draft>,
    /// For each block, its first cell.
    pub starts: Vec<usize>,
    /// And how many slots hold values there.
    pub heights: Vec<Slot>,
}

impl Draft {
    /// A bit for each operand that is the result of `previous`.
    fn reads(&self, previous: &Draft) -> u8 {
        let result = Some(Operand::Slot(previous.dst));
        let is_read =
            |it: &usize| previous.form.result == Location::Slot && self.operands[*it] == result;
        (0..3).filter(is_read).map(|it| 1 << it).sum()
    }

    /// Its form between these neighbours within a tile.
    #[inline]
    pub fn form_between(&self, previous: Option<&Draft>, next: Option<&Draft>) -> Form {
        let (mut form, linked) = (self.form, previous.map_or(0, |it| self.reads(it)));
        for operand in (0..3).filter(|it| linked >> it & 1 != 0) {
            form.operands[operand] = Location::It;
        }
        if next.is_some_and(|next| next.reads(self) & next.consumed != 0) {
            form.result = Location::It;
        }
        form
    }
}
