//! Calls and returns, which are the processor's own. The caller moves the frame, and the callee checks
//! both stacks, so the return address names the call that went too deep.

use std::mem::offset_of;

use vmlab_bytecode::Type;
use vmlab_cells::SCRATCH_SLOTS;
use vmlab_cells::draft::{Arg, Callee, Draft, Immediates};
use vmlab_ir::Slot;
use vmlab_machine_code::iced_x86::ConditionCode;
use vmlab_machine_code::{Label, RegisterSet};
use vmlab_steps::form::{Kind, Location, Storage};

use super::Pass;
use crate::allocation::Allocation;
use crate::convention::{self, AX, FLOATS, FRAME, STACK};
use crate::encoding::{
    ADDRESS, CALL_THROUGH_RAX, COMPARE, JUMP_THROUGH_RAX, Operand, RETURN, encode,
};
use crate::routines::Shared;
use crate::source::Passing;

impl Pass<'_> {
    pub(super) fn prologue(&mut self) {
        let routines = self.around.routines;
        let checks = [
            (
                FRAME,
                offset_of!(Shared, slots_end),
                ConditionCode::a,
                routines.stack_overflow,
            ),
            (
                STACK,
                offset_of!(Shared, stack_end),
                ConditionCode::b,
                routines.call_stack_overflow,
            ),
        ];
        for (reg, limit, condition, routine) in checks {
            let (limit, routine) = (
                self.out.near(routines.shared + limit),
                self.out.near(routine),
            );
            encode(self.out, COMPARE, reg, Operand::Near(limit));
            self.out.jump_if(condition, routine);
        }
        let passing = self
            .around
            .source
            .calls()
            .to(Callee::Function(self.index as u16), 0);
        for (slot, reg) in (0..).zip(passing.registers) {
            reg.into_iter()
                .for_each(|reg| self.hold(reg, slot, true, false));
        }
    }

    /// Puts the arguments in place and every other slot in the frame. Gives the callee's code, unless
    /// `rax` has its `Callee`.
    fn prepare_call(&mut self, draft: &Draft, callee: Callee, frame: u32) -> Option<Label> {
        let entry = match callee {
            Callee::Function(index) if usize::from(index) == self.index => Some(self.entry),
            Callee::Function(index) => match self.around.entries[usize::from(index)] {
                0 => {
                    let callee = self.out.near(self.around.routines.callee(index.into()));
                    encode(self.out, ADDRESS, AX, Operand::Near(callee));
                    None
                }
                entry => Some(self.out.near(entry)),
            },
            Callee::Table { .. } => {
                let scratch = Slot {
                    ty: Some(Type::Int),
                    ..Slot::new(self.function.slots + SCRATCH_SLOTS - 1)
                };
                let (found, index) = (Arg::slot(scratch), draft.operands[0]);
                self.step(&draft.changed(
                    Kind::FindCallee,
                    [index, Arg::NONE, Arg::NONE],
                    found,
                    Immediates::TailCall(callee),
                ));
                self.fill(AX, &found);
                None
            }
        };
        let Passing {
            count, registers, ..
        } = self.around.source.calls().to(callee, frame);
        let mut arguments = Allocation::default();
        for (slot, reg) in (frame..).zip(registers) {
            reg.into_iter()
                .for_each(|reg| arguments.hold(reg, slot, true, false));
        }
        let transfer = self.transfer(arguments, self.held.holding(|slot| slot < frame + count));
        self.perform(transfer);
        self.held.release(RegisterSet::ALL);
        self.locked = RegisterSet::NONE;
        entry
    }

    pub(super) fn call(&mut self, draft: &Draft, callee: Callee, frame: u32, result: Slot) {
        let (entry, distance) = (
            self.prepare_call(draft, callee, frame),
            self.distance(frame),
        );
        self.move_frame(distance);
        match entry {
            Some(entry) => self.out.call(entry),
            None => self.out.bytes(&CALL_THROUGH_RAX),
        }
        self.move_frame(-distance);
        match result.ty {
            Some(ty) => self.define(
                &Arg::slot(result),
                convention::result(ty == Type::Float),
                false,
            ),
            None if result.index == frame => {}
            None => self.move_tagged(draft, Arg::slot(result), Arg::slot(Slot::new(frame))),
        }
    }

    fn move_frame(&mut self, distance: i32) {
        if distance != 0 {
            encode(self.out, ADDRESS, FRAME, Operand::Frame(distance));
        }
    }

    pub(super) fn tail_call(&mut self, draft: &Draft, callee: Callee) {
        match self.prepare_call(draft, callee, 0) {
            Some(entry) => self.out.jump(entry),
            None => self.out.bytes(&JUMP_THROUGH_RAX),
        }
        self.is_reached = false;
    }

    /// A result with a tag is left in the first slot.
    pub(super) fn leave(&mut self, draft: &Draft) {
        let (value, Location { storage, ty }) = (draft.operands[0], draft.result.location);
        if storage == Storage::Tagged {
            self.move_tagged(draft, Arg::slot(Slot::new(0)), value);
        } else {
            let reg = convention::result(ty == Type::Float);
            if self.fill(reg, &value) && FLOATS.has(reg) {
                self.widen(reg);
            }
        }
        self.out.bytes(&[RETURN]);
        self.is_reached = false;
    }

    fn move_tagged(&mut self, draft: &Draft, result: Arg, value: Arg) {
        self.step(&draft.changed(
            Kind::Move,
            [value, Arg::NONE, Arg::NONE],
            result,
            Immediates::None,
        ));
    }
}
