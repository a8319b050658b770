//! The copying of a stencil, and the drafts that have no template. Those use the interpreter's handler,
//! with their operands in the frame: it is copied if it can be, or else called.

use std::mem::offset_of;

use vmlab_cells::draft::{Arg, Draft, Immediates};
use vmlab_machine_code::iced_x86::ConditionCode;
use vmlab_machine_code::{Access, Cell, Exit, RegisterSet, Renaming, Section};
use vmlab_steps::form::{Kind, Storage};
use vmlab_steps::threaded::TAIL_CALLS;

use super::Pass;
use crate::convention::{AX, DI, KEPT_BY_C, MEMORY_END};
use crate::encoding::{ADDRESS, LOAD_FLOAT, Operand, encode};
use crate::recipes::{Lifted, Ways};
use crate::routines::{Reason, Shared};

/// A template leaves onward, to its target, or to trap.
const MAX_EXITS: usize = 3;

impl Pass<'_> {
    /// `fields` are the operands and the result as the template reads them from its cell. The allocation
    /// must be the one that holds afterwards.
    #[inline]
    pub(super) fn copy(
        &mut self,
        draft: &Draft,
        fields: ([Arg; 3], Arg),
        lifted: &Lifted,
        renaming: Renaming,
        access: Option<Access>,
    ) {
        let (template, mut exits, mut edge) = (&lifted.template, [self.entry; MAX_EXITS], None);
        for (label, exit) in exits.iter_mut().zip(&template.exits) {
            match (exit, draft.immediates) {
                (Exit::Original(_), _) => *label = self.trap(draft),
                (Exit::Cell(hole), Immediates::Target(block)) if hole.distance().is_none() => {
                    *label = edge.insert(self.edge(block)).label;
                }
                (Exit::Cell(_), _) => {}
            }
        }
        if template.has_cold_path() {
            self.note_origin(Section::Cold, draft.offset);
        }
        let bytes = match template.reads_fields {
            true => self
                .assembler
                .lone_cell(draft, fields, self.drafts, self.around.store),
            false => &[],
        };
        let cell = Cell { bytes, address: 0 };
        let stencil = self
            .stencils
            .get((lifted.id, template), renaming, cell, access);
        self.out
            .copy(stencil, cell, access.map_or(0, |it| it.offset), &exits);
        if let Some(edge) = edge {
            self.finish_edge(edge);
        }
        self.is_reached = template.onward.is_some();
    }

    /// Where to go with the kind of a trap in `rcx`. The call leaves the place on the stack.
    fn trap(&mut self, draft: &Draft) -> vmlab_machine_code::Label {
        self.note_origin(Section::Cold, draft.offset);
        let label = self.out.end_of(Section::Cold);
        self.out.section = Section::Cold;
        self.suspend(Reason::Trapped);
        self.out.section = Section::Hot;
        label
    }

    fn suspend(&mut self, reason: Reason) {
        let routine = self.out.near(self.around.routines.suspend[reason as usize]);
        self.out.call(routine);
    }

    pub(super) fn handler(&mut self, draft: &Draft, ways: &Ways) {
        self.yield_slots(draft);
        let fields = draft.args_for(draft.found);
        let needs_driver = matches!(draft.kind, Kind::Service | Kind::Print | Kind::Halt);
        if !needs_driver && let Some(lifted) = ways.handler(draft.found) {
            let renaming = self.claim_temporaries(lifted);
            if (lifted.template.inputs & lifted.template.used).has(MEMORY_END) {
                let end = self
                    .out
                    .near(self.around.routines.shared + offset_of!(Shared, memory_end));
                encode(self.out, LOAD_FLOAT, MEMORY_END, Operand::Near(end));
            }
            return self.copy(draft, fields, lifted, renaming, None);
        }

        let target = match draft.immediates {
            Immediates::Target(block) => Some(block),
            _ => None,
        };
        let mut cell = self
            .assembler
            .lone_cell(draft, fields, self.drafts, self.around.store)
            .to_vec();
        if TAIL_CALLS && !needs_driver && target.is_none() {
            cell.extend(self.around.routines.handled.to_le_bytes());
            self.spill(self.held.used - KEPT_BY_C);
            let (cell, routine) = (
                self.out.pooled(&cell),
                self.out.near(self.around.routines.handle),
            );
            encode(self.out, ADDRESS, DI, Operand::Near(cell));
            self.out.call(routine);
        } else {
            if let Some(field) = cell.last_chunk_mut().filter(|_| target.is_some()) {
                *field = self.around.jumped.to_le_bytes();
            }
            cell.extend(self.assembler.leave());
            let cell = self.out.pooled(&cell);
            encode(self.out, ADDRESS, AX, Operand::Near(cell));
            self.suspend(Reason::Cell);
        }
        if let Some(block) = target {
            const TEST_EAX: [u8; 2] = [0x85, 0xC0];
            let edge = self.edge(block);
            self.out.bytes(&TEST_EAX);
            self.out.jump_if(ConditionCode::ne, edge.label);
            self.finish_edge(edge);
        }
        self.is_reached = draft.kind.falls_through();
    }

    /// Has the frame hold what the handler reads, and no register hold what it writes.
    fn yield_slots(&mut self, draft: &Draft) {
        let is_in_frame = |arg: &&Arg| {
            matches!(
                arg.location.storage,
                Storage::Slot | Storage::Tagged | Storage::Vector
            )
        };
        for operand in draft.operands.iter().filter(is_in_frame) {
            let reg = self.register_of(operand.value as u32);
            self.write_back(reg.into_iter().collect::<RegisterSet>());
        }
        self.forget_consumed(&draft.operands);
        match draft.immediates {
            Immediates::Service { first, result, .. } => {
                self.spill(self.held.holding(|slot| slot >= first || slot == result));
            }
            Immediates::Slots { first, count } => {
                self.held.release(
                    self.held
                        .holding(|slot| (first..first + count).contains(&slot)),
                );
            }
            _ if is_in_frame(&&draft.result) => self.forget(draft.result.value as u32),
            _ => {}
        }
    }
}
