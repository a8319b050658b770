//! The code of one cell: choose a variant, load and guard its operands, copy it, and place its result.

use vmlab_dynamic::engine::Tag;
use vmlab_machine_code::{Cell, Exit, Label, RegisterSet, Renaming};

use super::flow::Walk;
use super::frame::{INT_CACHE, LOOSE_TAG, Value, register_for};
use super::guesses::{self, tag_of};
use super::sources::{FIRST_FLOAT, INTS, TAG};
use super::templates::{Lifted, Templates, result_register, result_registers};
use crate::dispatch;
use crate::form::Kind;
use crate::variant::{Part, Passing, Variant};

impl Walk<'_> {
    /// Gives the variant, if the cell has a stencil. One that jumps goes to `taken`.
    pub(super) fn stencil(
        &mut self,
        templates: &mut Templates,
        taken: Option<Label>,
    ) -> Option<Variant> {
        let in_memory = [Passing::Memory; 3];
        for operands in self.operand_passings().into_iter().chain([in_memory]) {
            let variant = self.variant(operands);
            if let Some(lifted) = templates.get(variant, false, self.layout, self.index) {
                self.copy(variant, lifted, self.layout.cell(self.index), taken);
                return Some(variant);
            }
        }
        None
    }

    /// Nothing if an operand that needs a known tag has no suitable one.
    pub(super) fn operand_passings(&self) -> Option<[Passing; 3]> {
        let (cell, frame) = (self.draft(), &self.frame);
        let mut chosen = [Passing::Memory; 3];
        for (position, slot) in guesses::slots(cell).into_iter().enumerate() {
            let Some(slot) = slot else { continue };
            let passings = match cell.form.kind {
                Kind::ForPrepare => return None,
                Kind::ForLoop => &[Passing::Int],
                _ => cell.form.operand_passings(position),
            };
            let bare = match frame.tag(slot) {
                Some(tag) => passings.iter().copied().find(|&it| tag_of(it) == Some(tag)),
                None => self.feedback[self.index].guess(cell, position),
            };
            let is_at_hand = frame.find_unwritten(slot).is_some()
                || (frame.tag(slot).is_some() && frame.holders(slot, false).next().is_some());
            let pair = Some(Passing::Pair).filter(|it| is_at_hand && passings.contains(it));
            let memory = Some(Passing::Memory).filter(|it| passings.contains(it));
            chosen[position] = bare.or(pair).or(memory)?;
        }
        if !Variant::has_room(chosen) {
            chosen = chosen.map(|it| {
                if it == Passing::Pair {
                    Passing::Memory
                } else {
                    it
                }
            });
        }
        Some(chosen)
    }

    /// It expects its result to have the tag that the next reader would guard.
    pub(super) fn variant(&self, operands: [Passing; 3]) -> Variant {
        let form = self.draft().form.unquickened();
        if form.kind == Kind::ForLoop && operands == Variant::COUNT.operands {
            return Variant::COUNT;
        }
        let results = form.result_passings(operands);
        let wanted = self.readers[self.index].and_then(|(reader, position)| {
            self.feedback[reader].guess(&self.drafts.cells[reader], position)
        });
        let is_possible =
            |it: &Passing| results.contains(it) && self.feedback[self.index].may_expect_result(*it);
        let result = wanted.filter(is_possible).unwrap_or(results[0]);
        Variant {
            form,
            operands,
            result,
            part: Part::Whole,
        }
    }

    /// The whole code of a cell that has one stencil.
    pub(super) fn copy(
        &mut self,
        variant: Variant,
        lifted: &Lifted,
        bytes: Cell<'_>,
        taken: Option<Label>,
    ) {
        let (cell, template) = (self.draft(), &lifted.template);
        let (mut renaming, arguments) = self.load_operands(variant, lifted);
        let mut result = result_register(variant);
        if variant.result != Passing::Memory {
            let register = register_for(self.dst(), variant.result == Passing::Float);
            let held = self.frame.facts.held[usize::from(register)];
            let holds_operand = held.is_some() && guesses::slots(cell).contains(&held);
            if !holds_operand {
                self.frame.vacate(register);
            }
            // An operand must outlast any miss, and any read of it.
            let may_replace_operand = template.exits.len() == 1 && { arguments }
                .all(|it| renaming.get(it) != register || lifted.sharers.has(it));
            if may_rename(lifted, result)
                && !arguments.has(result)
                && (!holds_operand || may_replace_operand)
            {
                renaming.set(result, register);
                result = register;
            }
        }

        let mut expected = variant.operands.map(tag_of);
        if cell.form.kind == Kind::ForPrepare && self.frame.tag(cell.home).is_none() {
            expected[0] = self.feedback[self.index].guess(cell, 0).and_then(tag_of);
        }
        let failure = self.guard(expected, variant);
        let miss = match failure.filter(|_| self.learns_from_miss(variant)) {
            Some(failure) => failure,
            None if template
                .exits
                .iter()
                .any(|it| matches!(it, Exit::Original(_))) =>
            {
                self.miss(variant)
            }
            None => self.labels[self.index],
        };
        let taken = if variant.part == Part::Count {
            Some(self.labels[self.index + 1])
        } else {
            taken
        };
        self.paste(lifted, renaming, bytes, (miss, taken));
        self.finish(variant, result);
    }

    /// Gives the registers that stand for the template's, and those of the template's that have operands.
    pub(super) fn load_operands(
        &mut self,
        variant: Variant,
        lifted: &Lifted,
    ) -> (Renaming, RegisterSet) {
        let (slots, frame) = (guesses::slots(self.draft()), &mut self.frame);
        let operands = slots.into_iter().zip(variant.operands).enumerate();
        let operands =
            operands.filter_map(|(position, (slot, passing))| Some((position, slot?, passing)));
        let mut busy = RegisterSet::NONE;
        for (_, slot, passing) in operands.clone() {
            if passing == Passing::Memory {
                frame.write_if(|it| it.slot == slot);
            }
            frame
                .holders(slot, false)
                .for_each(|it| busy |= RegisterSet::single(it));
        }
        if lifted.template.used.has(LOOSE_TAG) {
            frame.write_if(|it| it.tag.is_err());
        }
        let (mut renaming, mut arguments) = (Renaming::NONE, RegisterSet::NONE);
        let ints = Variant::int_registers(variant.operands);
        for (position, slot, passing) in operands.filter(|it| it.2 != Passing::Memory) {
            let is_float = passing == Passing::Float;
            let argument = if is_float {
                FIRST_FLOAT + position as u8
            } else {
                INTS[ints[position]]
            };
            let register = register_for(slot, is_float);
            if !busy.has(register) {
                busy |= RegisterSet::single(frame.hold(slot, is_float));
            }
            let is_held = frame.facts.held[usize::from(register)] == Some(slot);
            let is_written = (lifted.template.written | result_registers(variant)).has(argument);
            match is_held && may_rename(lifted, argument) && !is_written {
                true => renaming.set(argument, register),
                false => frame.load(argument, slot),
            }
            arguments |= RegisterSet::single(argument);
            if passing == Passing::Pair {
                arguments |= RegisterSet::single(INTS[ints[position] + 1]);
                frame.load_tag(INTS[ints[position] + 1], slot);
            }
        }
        (renaming, arguments)
    }

    /// Checks those of the tags that are not known, and gives where a check goes if there is one.
    pub(super) fn guard(&mut self, expected: [Option<Tag>; 3], variant: Variant) -> Option<Label> {
        let feedback = &mut self.feedback[self.index];
        feedback.expected = expected;
        feedback.expected_result = tag_of(variant.result).filter(|_| variant.guesses_result());
        let mut failure = None;
        for (slot, tag) in guesses::slots(self.draft()).into_iter().zip(expected) {
            if let (Some(slot), Some(tag)) = (slot, tag)
                && self.frame.tag(slot).is_none()
            {
                let failure = *failure.get_or_insert_with(|| self.failure());
                self.frame.guard(slot, tag, failure);
            }
        }
        failure
    }

    fn learns_from_miss(&self, variant: Variant) -> bool {
        let has_routes = variant.form.kind.names_field() && variant.operands[0] == Passing::Table;
        variant.guesses_result() || (has_routes && !self.feedback[self.index].has_given_up())
    }

    /// Code for when a stencil gives up. The first handler of a field has its own site to try.
    pub(super) fn miss(&mut self, variant: Variant) -> Label {
        let handler = match variant.form.kind.names_field() {
            _ if self.learns_from_miss(variant) => return self.failure(),
            true => dispatch::address(self.single()),
            false => dispatch::second_address(self.single()),
        };
        self.out_of_line(|walk| walk.go_to_handler(handler))
    }

    pub(super) fn paste(
        &mut self,
        lifted: &Lifted,
        renaming: Renaming,
        bytes: Cell<'_>,
        (miss, taken): (Label, Option<Label>),
    ) {
        self.exits.clear();
        self.exits
            .extend(lifted.template.exits.iter().map(|exit| match exit {
                Exit::Original(_) => miss,
                Exit::Cell(_) => taken.unwrap_or(miss),
            }));
        let stencil = self
            .stencils
            .get((lifted.id, &lifted.template), renaming, bytes, None);
        self.frame.buffer.copy(stencil, bytes, 0, &self.exits);
    }

    fn dst(&self) -> u16 {
        match self.draft().form.kind {
            Kind::ForLoop | Kind::Method => self.draft().home,
            _ => self.draft().dst,
        }
    }

    /// Notes what a stencil has done, and gives its result from this register to its slot.
    pub(super) fn finish(&mut self, variant: Variant, result: u8) {
        let (cell, slot) = (self.draft(), self.dst());
        let operands = guesses::slots(cell);
        if let (Kind::Method, Some(object)) = (cell.form.kind, operands[0]) {
            self.frame.assign(cell.home + 1, object);
        } else if cell.form.kind.works_at_home() && variant.part == Part::Whole {
            let index = self.frame.tag(cell.home);
            self.frame.facts.forget_from(cell.home);
            if let (Kind::ForPrepare, Some(Tag::Int | Tag::Float)) = (cell.form.kind, index) {
                self.frame.facts.set_tag(cell.home, index);
                self.frame.facts.set_tag(cell.home + 3, index);
            }
        }
        for operand in operands.into_iter().flatten() {
            if self.frame.find_unwritten(operand).is_some() {
                self.frame.release(operand);
            }
        }
        if variant.result == Passing::Memory {
            return;
        }
        let register = register_for(slot, variant.result == Passing::Float);
        self.frame.vacate(register);
        if variant.part == Part::Count {
            self.edge(self.index + 1);
        }
        self.frame.copy(register, result);
        let is_temporary = self.readers[self.index].is_some_and(|(reader, position)| {
            self.drafts.cells[reader].consumed >> position & 1 != 0
        });
        let tag = tag_of(variant.result).ok_or(TAG);
        self.frame.define(
            Value {
                slot,
                register,
                tag,
            },
            is_temporary,
        );
    }
}

/// A template that saves and uses a register of the cache must not find an operand there.
pub fn may_rename(Lifted { template, .. }: &Lifted, register: u8) -> bool {
    !template.fixed.has(register) && (template.used & INT_CACHE).is_empty()
}
