//! What it costs to turn a function's slots into SSA values, from its register code.
//!
//! Cranelift's builder keeps a table of variables by blocks. For each read it walks back through the
//! blocks to the writes, and gives a parameter to each block where two of them meet.

use vmlab_ir::{Function, Op, Slot};

use super::Work;
use super::liveness::{Block, Mention, tolls};
use crate::shape::{MAX_DIRECT_CASES, cases};

const INSTRUCTION: Work = 600;
/// A variable at a block, live or not. It is four bytes.
const TABLE_CELL: Work = 16;
/// A live variable at an edge, or at a check that ends a block.
const LIVE_AT_EDGE: Work = 100;
/// To add a parameter to one target of a switch, the builder looks at all its cases.
const CASE_SCANNED: Work = 2;

/// `checks_branch` says whether any instruction may end a block with a check. The count stops once
/// it passes `limit`.
pub fn building(function: &Function, checks_branch: bool, limit: Work) -> Work {
    let mut blocks = vec![Block::default(); function.blocks.len()];
    let mut slots = Slots::new(function);
    let (mut instructions, mut machine_blocks) = (0, 0);
    for (id, source) in (0..).zip(&function.blocks) {
        let (length, cases) = (source.instrs.len() as Work, cases(source) as Work);
        let checks = if checks_branch { length } else { 0 };
        instructions += 1 + length + cases;
        machine_blocks += 1 + checks + cases;
        blocks[id as usize].toll += LIVE_AT_EDGE * checks;
        let is_direct = cases <= MAX_DIRECT_CASES as Work;
        let scan = if is_direct { CASE_SCANNED * cases } else { 0 };
        source.exit.visit_successors(|next| {
            let next = &mut blocks[next];
            let is_new = next.predecessors.last() != Some(&id);
            next.toll += LIVE_AT_EDGE + if is_new { scan } else { 0 };
            next.predecessors.push(id);
        });
        slots.scan(id, source);
    }
    // A value whose type is not known has a second variable, for its tag.
    let parts = if slots.has_tags { 2 } else { 1 };
    let variables = slots.is_variable.iter().filter(|&&it| it).count() as Work;
    let table = TABLE_CELL * parts * variables * machine_blocks;
    INSTRUCTION * instructions + table + parts * tolls(&blocks, slots.mentions, limit)
}

/// Finds the slots that carry a value from one block to another. Only they become variables.
struct Slots {
    mentions: Vec<Mention>,
    /// The latest block that writes each slot, and whether the value is still wanted.
    written: Vec<Option<(u32, bool)>>,
    is_variable: Vec<bool>,
    has_tags: bool,
}

impl Slots {
    fn new(function: &Function) -> Self {
        Slots {
            mentions: Vec::new(),
            written: vec![None; function.slots as usize],
            is_variable: vec![false; function.slots as usize],
            has_tags: false,
        }
    }

    fn scan(&mut self, block: u32, source: &vmlab_ir::Block) {
        let first = self.mentions.len();
        for mut op in source.instrs.iter().map(|instr| instr.op) {
            op.visit_reads(|slot| self.mention(block, *slot, true));
            (op.arguments()).for_each(|index| self.note(block, index, true, true));
            if let Op::Vector { instr, .. } = op {
                (instr.reads()).for_each(|it| self.note(block, it.0.into(), true, false));
                (instr.writes()).inspect(|it| self.note(block, it.0.into(), false, false));
            }
            op.dst().inspect(|&slot| self.mention(block, slot, false));
        }
        (source.exit.clone()).visit_reads(|slot| self.mention(block, *slot, true));
        for mention in &self.mentions[first..] {
            let slot = mention.variable as usize;
            self.is_variable[slot] |= mention.is_read || self.written[slot] == Some((block, true));
        }
    }

    fn mention(&mut self, block: u32, slot: Slot, is_read: bool) {
        self.has_tags |= slot.ty.is_none();
        self.note(block, slot.index, is_read, slot.is_last);
    }

    fn note(&mut self, block: u32, variable: u32, is_read: bool, is_last: bool) {
        let written = &mut self.written[variable as usize];
        let is_local = written.is_some_and(|(by, _)| by == block);
        if is_local || !is_read {
            *written = Some((block, !is_last));
        }
        if !is_local {
            self.mentions.push(Mention {
                variable,
                is_read,
                block,
            });
        }
    }
}
