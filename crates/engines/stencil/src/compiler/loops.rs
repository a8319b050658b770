//! Chooses the slots that a loop keeps in registers from one turn to the next.

use std::ops::Range;

use vmlab_ir::BlockId;
use vmlab_machine_code::RegisterSet;
use vmlab_steps::templates::forms::{Bank, singles};

use super::Pass;
use crate::allocation::Allocation;
use crate::convention::{FLOATS, INTS};
use crate::survey::{self, NEVER};

/// The registers of each bank that a loop leaves for its temporaries.
const SPARED: usize = 2;
/// A loop that calls must load its registers again each time, so it takes only this many ints.
const AROUND_CALLS: usize = 5;
/// A mention in an inner loop counts for this many.
const INNER_WEIGHT: u32 = 4;
/// All the loops of a function may look at this many drafts for each that it has, however they nest.
const LOOKS_PER_DRAFT: usize = 8;
/// Beyond that, so that a small loop is never short of them.
const LOOKS_PER_LOOP: usize = 100;

pub struct Loop {
    pub head: Allocation,
    /// The position of the last jump back.
    pub end: u32,
}

#[derive(Clone, Copy)]
struct Count {
    slot: u32,
    weight: u32,
    is_written: bool,
    /// The mentions that want it in a float register, less those that do not.
    floats: i32,
}

pub struct Tally {
    counts: Vec<Count>,
    /// For each slot, its position among those.
    positions: Vec<u32>,
    budget: usize,
}

impl Tally {
    pub fn new(drafts: usize) -> Self {
        Tally {
            counts: Vec::new(),
            positions: Vec::new(),
            budget: LOOKS_PER_DRAFT * drafts,
        }
    }

    fn of(&mut self, slot: u32) -> &mut Count {
        let position = &mut self.positions[slot as usize];
        if self
            .counts
            .get(*position as usize)
            .is_none_or(|it| it.slot != slot)
        {
            *position = self.counts.len() as u32;
            self.counts.push(Count {
                slot,
                weight: 0,
                is_written: false,
                floats: 0,
            });
        }
        &mut self.counts[*position as usize]
    }
}

impl Pass<'_> {
    pub(super) fn enter_loop(&mut self, head: Allocation, end: u32) {
        if self.note.next_call > end {
            self.out.align();
        }
        self.loops.push(Loop { head, end });
    }

    pub(super) fn choose_for_loop(&mut self, block: BlockId, body: Range<usize>) -> Allocation {
        let has_calls = self.survey.notes[body.start].next_call < body.end as u32;
        let is_whole = self.count_mentions(body);
        let mut counts = std::mem::take(&mut self.tally.counts);
        counts.retain(|it| self.is_live(block, it.slot) && it.weight > u32::from(has_calls));
        counts.sort_unstable_by_key(|it| (std::cmp::Reverse(it.weight), it.slot));
        let mut room = [INTS, FLOATS].map(|pool| pool.count() - SPARED);
        if has_calls {
            room = room.map(|it| it.min(AROUND_CALLS));
        }
        counts.retain(|it| {
            let room = &mut room[usize::from(it.floats > 0)];
            room.checked_sub(1).map(|less| *room = less).is_some()
        });

        // Those that are in registers stay there, and so go first.
        let mut head = Allocation::default();
        for is_in_place in [true, false] {
            for count in &counts {
                let pool = if count.floats > 0 { FLOATS } else { INTS };
                let holder = self.register_of(count.slot);
                let reg = match holder.filter(|&it| pool.has(it)) {
                    Some(reg) if is_in_place => reg,
                    None if !is_in_place => {
                        let (free, outer) = (
                            pool - head.used,
                            self.loops.last().and_then(|it| it.head.find(count.slot)),
                        );
                        outer
                            .filter(|&it| free.has(it))
                            .or(free.last())
                            .expect("some were spared")
                    }
                    _ => continue,
                };
                head.hold(reg, count.slot, count.is_written || !is_whole, false);
            }
        }
        // A loop that needs few registers leaves the outer loop's where they are.
        if let Some(outer) = self.loops.last().filter(|_| !has_calls && is_whole) {
            for reg in (outer.head.used & self.held.used) - head.used {
                let (slot, room) = (self.held.slot(reg), &mut room[usize::from(FLOATS.has(reg))]);
                if *room > 1 && self.is_live(block, slot) && head.find(slot).is_none() {
                    *room -= 1;
                    head.hold(reg, slot, self.held.dirty.has(reg), false);
                }
            }
        }
        debug_assert_eq!(head.narrow, RegisterSet::NONE);
        self.tally.counts = counts;
        head
    }

    /// Tells whether the budget allowed all of the loop.
    fn count_mentions(&mut self, body: Range<usize>) -> bool {
        let tally = &mut self.tally;
        tally.counts.clear();
        tally.positions.resize(self.homes.len(), NEVER);
        let len = body.len().min(LOOKS_PER_LOOP + tally.budget / 2);
        tally.budget -= len.saturating_sub(LOOKS_PER_LOOP);
        let mut inner_end = 0;
        for position in body.start..body.start + len {
            let draft = &self.drafts.cells[position];
            if let Some(end) = self.survey.notes[position]
                .loop_end
                .filter(|_| position > body.start)
            {
                inner_end = inner_end.max(end as usize + 1);
            }
            let (takes_singles, gives_single) = singles(draft.kind);
            for (index, arg) in survey::args(draft).iter().enumerate() {
                if let Some(count) = survey::bare_slot(arg).map(|slot| tally.of(slot)) {
                    let is_result = index == 3;
                    let is_float = survey::bank_of(arg) != Bank::Int
                        || if is_result {
                            gives_single
                        } else {
                            takes_singles
                        };
                    count.weight += if position < inner_end {
                        INNER_WEIGHT
                    } else {
                        1
                    };
                    count.is_written |= is_result;
                    count.floats += if is_float { 2 } else { -1 };
                }
            }
        }
        len == body.len()
    }
}
