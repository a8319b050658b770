//! Jumps, and the moves that make the registers what their targets expect.

use vmlab_cells::draft::Immediates;
use vmlab_ir::BlockId;
use vmlab_machine_code::{Label, RegisterSet, Section};

use super::Pass;
use crate::allocation::Allocation;
use crate::convention::{DX, FLOATS, Reg};
use crate::encoding;
use crate::survey::{self, NEVER};

/// How far past a label a slot may be mentioned for it to stay in its register.
const NEAR: usize = 12;

/// A draft that jumps lead to.
pub struct Join {
    label: Label,
    pub expects: Allocation,
    /// The edge from the latest jump table that led here, and that table's position.
    pub case: (Label, u32),
}

/// What turns one allocation into another.
#[derive(Clone, Copy)]
pub struct Transfer {
    to: Allocation,
    /// Of the first allocation's registers.
    widened: RegisterSet,
    stored: RegisterSet,
    /// Of the second's.
    moved: RegisterSet,
    loaded: RegisterSet,
}

/// A conditional jump, which goes to a label that is not yet bound if it needs moves.
pub struct Edge {
    pub label: Label,
    pub detour: Option<(Transfer, Label)>,
    pub is_likely: bool,
}

impl Transfer {
    fn is_empty(&self) -> bool {
        (self.widened | self.stored | self.moved | self.loaded).is_empty()
    }
}

impl Pass<'_> {
    #[inline]
    pub(super) fn is_live(&self, block: BlockId, slot: u32) -> bool {
        slot < self.function.slots && self.liveness.as_ref().is_none_or(|it| it.has(block, slot))
    }

    #[inline]
    fn live_registers(&self, block: BlockId) -> RegisterSet {
        self.held.holding(|slot| self.is_live(block, slot))
    }

    pub(super) fn start_block(&mut self) {
        while self.loops.pop_if(|it| it.end < self.position).is_some() {}
        let block = self.note.block as BlockId;
        if !self.is_reached {
            self.held = Allocation::default();
        }
        if self.note.jumps == 0 {
            return self
                .held
                .release(self.held.used - self.live_registers(block));
        }
        let join = self.join(block);
        if std::mem::replace(&mut self.is_reached, true) {
            let transfer = self.transfer_to(join, block);
            self.perform(transfer);
        }
        let Join { label, expects, .. } = self.joins[join];
        if let Some(end) = self.note.loop_end {
            self.enter_loop(expects, end);
        }
        self.out.bind(label);
        self.held = expects;
        expects
            .used
            .for_each(|reg| self.homes[expects.slot(reg) as usize] = reg);
    }

    /// The join at the start of a block, which the first edge to it makes.
    pub(super) fn join(&mut self, block: BlockId) -> usize {
        let start = self.drafts.starts[block] as usize;
        if self.join_at[start] == NEVER {
            let expects = match self.survey.notes[start].loop_end {
                Some(end) => self.choose_for_loop(block, start..end as usize + 1),
                None => self.choose_for_label(block, start),
            };
            let label = self.out.label();
            self.join_at[start] = self.joins.len() as u32;
            self.joins.push(Join {
                label,
                expects,
                case: (label, NEVER),
            });
        }
        self.join_at[start] as usize
    }

    /// What this edge has, less what would cost other edges a load for little gain.
    fn choose_for_label(&self, block: BlockId, start: usize) -> Allocation {
        let mut expects = self.held;
        expects.release(expects.used - self.live_registers(block));
        let before = start.checked_sub(1).map(|it| &self.drafts.cells[it]);
        let is_fallen_into = before.is_none_or(|it| {
            it.kind.falls_through() || matches!(it.immediates, Immediates::Call { .. })
        });
        if self.survey.notes[start].jumps + u32::from(is_fallen_into) == 1 {
            return expects;
        }
        let mut wanted = expects.dirty;
        if let Some(around) = self
            .loops
            .iter()
            .rev()
            .take(2)
            .find(|it| it.end as usize >= start)
        {
            wanted |= expects.holding(|slot| around.head.find(slot).is_some());
        }
        for draft in self.drafts.cells[start..].iter().take(NEAR) {
            if wanted == expects.used {
                break;
            }
            let slots = draft.operands.iter().filter_map(survey::bare_slot);
            wanted |= slots
                .filter_map(|slot| self.register_of(slot))
                .collect::<RegisterSet>()
                & expects.used;
            if !draft.found.falls_through() {
                break;
            }
        }
        expects.release(expects.used - wanted);
        expects.dirty |=
            expects.holding(|slot| (self.survey.slots[slot as usize].write as usize) < start);
        expects.narrow = RegisterSet::NONE;
        expects
    }

    #[inline]
    fn transfer_to(&self, join: usize, block: BlockId) -> Transfer {
        self.transfer(self.joins[join].expects, self.live_registers(block))
    }

    /// `live` has the registers whose values are still wanted.
    pub(super) fn transfer(&self, to: Allocation, live: RegisterSet) -> Transfer {
        let (mut moved, mut loaded) = (RegisterSet::NONE, RegisterSet::NONE);
        let (mut kept, mut stays_dirty, mut stays_narrow) =
            (RegisterSet::NONE, RegisterSet::NONE, RegisterSet::NONE);
        for reg in to.used {
            let Some(from) = self.register_of(to.slot(reg)) else {
                loaded.set(reg, true);
                continue;
            };
            moved.set(reg, from != reg);
            kept.set(from, true);
            stays_dirty.set(from, to.dirty.has(reg));
            stays_narrow.set(from, to.narrow.has(reg));
        }
        let stored = (self.held.dirty & (live | kept)) - stays_dirty;
        let widened = (self.held.narrow & FLOATS & (stored | kept)) - stays_narrow;
        Transfer {
            to,
            widened,
            stored,
            moved,
            loaded,
        }
    }

    /// It leaves the allocation as it is, for the way that does not jump, and keeps `rax`.
    pub(super) fn perform(
        &mut self,
        Transfer {
            to,
            widened,
            stored,
            mut moved,
            loaded,
        }: Transfer,
    ) {
        widened.for_each(|reg| self.widen(reg));
        stored.for_each(|reg| self.store(reg, self.held.slot(reg)));
        let mut sources: [Reg; 32] = [0; 32];
        for reg in moved {
            sources[usize::from(reg)] = self.homes[to.slot(reg) as usize];
        }
        while !moved.is_empty() {
            let read: RegisterSet = moved.map(|reg| sources[usize::from(reg)]).collect();
            if let Some(reg) = (moved - read).first() {
                encoding::copy(self.out, reg, sources[usize::from(reg)]);
                moved.set(reg, false);
            } else {
                // Only cycles are left, and a scratch register opens one.
                let first = moved.first().expect("it is not empty");
                let source = &mut sources[usize::from(first)];
                let scratch = if FLOATS.has(*source) {
                    crate::convention::MEMORY_END
                } else {
                    DX
                };
                encoding::copy(self.out, scratch, *source);
                *source = scratch;
            }
        }
        loaded.for_each(|reg| self.load(reg, to.slot(reg)));
    }

    pub(super) fn jump(&mut self, block: BlockId) {
        let join = self.join(block);
        let transfer = self.transfer_to(join, block);
        self.perform(transfer);
        self.out.jump(self.joins[join].label);
        self.is_reached = false;
    }

    pub(super) fn edge(&mut self, block: BlockId) -> Edge {
        let join = self.join(block);
        let (transfer, target) = (self.transfer_to(join, block), self.joins[join].label);
        // Where the other way soon calls, one more jump on it matters little.
        let is_likely = self.drafts.starts[block] <= self.position
            || (self.note.next_call - self.position) as usize <= NEAR / 2;
        match transfer.is_empty() {
            true => Edge {
                label: target,
                detour: None,
                is_likely,
            },
            false => Edge {
                label: self.out.label(),
                detour: Some((transfer, target)),
                is_likely,
            },
        }
    }

    /// Follows the jump. A likely one's moves stay in line, and any others go out of the way.
    pub(super) fn finish_edge(
        &mut self,
        Edge {
            label,
            detour,
            is_likely,
        }: Edge,
    ) {
        let Some((transfer, target)) = detour else {
            return;
        };
        let onward = self.out.label();
        if !(is_likely && self.out.invert(label, onward)) {
            self.note_origin(
                Section::Cold,
                self.drafts.cells[self.position as usize].offset,
            );
            self.out.section = Section::Cold;
        }
        self.out.bind(label);
        self.perform(transfer);
        self.out.jump(target);
        self.out.section = Section::Hot;
        self.out.bind(onward);
    }
}
