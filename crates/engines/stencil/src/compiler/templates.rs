//! A draft whose step has templates: its operands go to registers, and those are patched in.

use vmlab_bytecode::ops::BinaryOp;
use vmlab_cells::draft::{Arg, Draft, Immediates};
use vmlab_machine_code::{Access, RegisterSet, Renaming};
use vmlab_steps::form::{Kind, Location, Storage};
use vmlab_steps::templates::forms::{Bank, Place, Use};

use super::Pass;
use crate::convention::{INT_SCRATCH, MEMORY, Reg, is_float, pool};
use crate::encoding::{self, LOAD_32, Operand, encode};
use crate::recipes::{Lifted, Recipe, Variant, Ways, stand_in};
use crate::survey::{Wish, bare_slot};

const RESULT: usize = 3;

impl Pass<'_> {
    /// Emits nothing, and gives nothing, if there is no template.
    #[inline]
    pub(super) fn template(&mut self, draft: &Draft, ways: &Ways) -> Option<()> {
        let (mut recipe, mut operands, result) = (ways.recipes[0]?, draft.operands, draft.result);
        if let Some(mirrored) = ways.recipes[1]
            && self.is_better_first(&operands[1], &operands[0], &result)
        {
            recipe = mirrored;
            operands.swap(0, 1);
        }
        let offset = self.offset_of_access(draft)?;
        let variant = self.variant(recipe, &operands);
        let (lifted, uses) = (variant.lifted()?, variant.form.uses);

        // The operand that is overwritten, if the template computes in place.
        let overwritten = (0..RESULT).find(|&it| {
            uses[it].is_some() && uses[it].and_then(stand_in) == uses[RESULT].and_then(stand_in)
        });
        let overwritten = overwritten.filter(|_| uses[RESULT].is_some());
        for operand in &operands {
            self.holder(operand)
                .into_iter()
                .for_each(|reg| self.locked.set(reg, true));
        }
        let mut regs = [None; 4];
        for (position, operand) in operands.iter().enumerate() {
            regs[position] = match uses[position] {
                Some(Use {
                    place: Place::Pointer,
                    ..
                }) => Some(self.pointer(operand, lifted, &uses)),
                Some(Use {
                    place: Place::Imm | Place::Slot,
                    ..
                })
                | None => None,
                Some(Use { bank, .. })
                    if Some(position) == overwritten && self.holder(operand).is_none() =>
                {
                    let is_kept = bare_slot(operand)
                        .is_some_and(|it| u64::from(it) != result.value)
                        && self.is_worth_holding(operand, bank);
                    is_kept.then(|| self.fetch(operand, bank))
                }
                Some(Use { bank, .. }) => Some(self.fetch(operand, bank)),
            };
        }
        let is_narrow = lifted.is_narrow || self.stays_narrow(draft.kind, &operands);
        let mut renaming = self.claim_temporaries(lifted);
        if let Some(Use { bank, .. }) = uses[RESULT] {
            let reg = self.result_register(&operands, &result, bank, (&regs, lifted, overwritten));
            if let Some(position) = overwritten {
                match regs[position].replace(reg) {
                    Some(from) => encoding::copy(self.out, reg, from),
                    None => drop(self.fill(reg, &operands[position])),
                }
            }
            regs[RESULT] = Some(reg);
        }
        for (used, reg) in uses.iter().zip(regs) {
            if let Some((stand_in, reg)) = used.and_then(stand_in).zip(reg)
                && lifted.leaves_in != Some(stand_in)
            {
                renaming.set(stand_in, reg);
            }
        }
        self.forget_consumed(&operands);
        if let Some(reg) = regs[RESULT] {
            self.define(
                &result,
                reg,
                is_narrow && (lifted.is_narrow || !is_float(reg)),
            );
        }

        let fields = std::array::from_fn(|position| match uses[position] {
            Some(Use {
                place: Place::Imm | Place::Slot,
                ..
            }) => operands[position],
            // Only whether it has an index decides what else the cell holds.
            _ if operands[position].location == Location::NOWHERE => Arg::NONE,
            _ => operands[position].at(Storage::Acc.of(vmlab_bytecode::Type::Int)),
        });
        let pointer = uses[0]
            .filter(|it| it.place == Place::Pointer)
            .and_then(stand_in);
        let access = pointer.map(|pointer| Access {
            pointer,
            base: MEMORY,
            offset,
        });
        self.copy(draft, (fields, Arg::NONE), lifted, renaming, access);
        if let Some((reg, scratch)) = regs[RESULT].zip(lifted.leaves_in) {
            encoding::copy(self.out, reg, scratch);
        }
        Some(())
    }

    /// Whether `a` is better than `b` as the first operand, which must be in a register and may be overwritten.
    #[inline]
    fn is_better_first(&self, a: &Arg, b: &Arg, result: &Arg) -> bool {
        let rank = |arg: &Arg| {
            let is_result = bare_slot(arg).is_some() && bare_slot(arg) == bare_slot(result);
            match self.holder(arg) {
                Some(_) if is_result => 4,
                Some(_) if arg.is_last => 3,
                // A load into the result's register spares the copy that a held operand needs.
                None if bare_slot(arg).is_some()
                    && matches!(self.drafts.cells[self.position as usize].kind, Kind::Binary(op) if !op.is_comparison()) =>
                {
                    2
                }
                Some(_) => 1,
                None if bare_slot(arg).is_some() => 0,
                None => -1,
            }
        };
        rank(a) > rank(b)
    }

    /// Whether an operation on all 64 bits gives a result of 32, which can then be an address as it is.
    #[inline]
    fn stays_narrow(&self, kind: Kind, [a, b, c]: &[Arg; 3]) -> bool {
        let is_narrow = |arg: &Arg| match bare_slot(arg) {
            Some(slot) => self
                .register_of(slot)
                .is_some_and(|it| self.held.narrow.has(it)),
            None => u32::try_from(arg.value).is_ok(),
        };
        match kind {
            Kind::Binary(BinaryOp::And) => is_narrow(a) || is_narrow(b),
            Kind::Binary(BinaryOp::Or | BinaryOp::Xor) | Kind::Least | Kind::Greatest => {
                is_narrow(a) && is_narrow(b)
            }
            Kind::Choose => is_narrow(b) && is_narrow(c),
            _ => false,
        }
    }

    /// 0 unless it is an access to the memory. That has a template only if going past the end is a fault.
    #[inline]
    fn offset_of_access(&self, draft: &Draft) -> Option<i32> {
        let offset = match (draft.immediates, self.vector_instr()) {
            (Immediates::Memory(offset), _) => offset,
            (_, Some(instr)) if instr.op.shape().access.is_some() => instr.immediate.into(),
            _ => return Some(0),
        };
        i32::try_from(offset)
            .ok()
            .filter(|_| self.around.store.is_memory_guarded())
    }

    /// The template that takes the flexible operand where it is, if there is one.
    #[inline]
    fn variant<'r>(&self, recipe: &'r Recipe, operands: &[Arg; 3]) -> &'r Variant {
        let plain = &recipe[0];
        let Some((position, Use { place, bank, .. })) = plain
            .form
            .flexible
            .and_then(|it| Some((it, plain.form.uses[it]?)))
        else {
            let gives_single =
                |it: &&Variant| it.form.uses[RESULT].is_some_and(|it| it.bank == Bank::Single);
            return recipe
                .iter()
                .find(gives_single)
                .filter(|_| self.note.wish == Wish::Single)
                .unwrap_or(plain);
        };
        let operand = &operands[position];
        // Another operand that is the same slot would take it to a register anyway.
        let is_twice =
            (0..RESULT).any(|it| it != position && bare_slot(&operands[it]) == bare_slot(operand));
        let wanted = match self.holder(operand) {
            _ if bare_slot(operand).is_none() => (Place::Imm, bank),
            Some(reg) if is_float(reg) && bank == Bank::Int => (place, Bank::Single),
            None if !is_twice && !self.is_worth_holding(operand, bank) => (Place::Slot, bank),
            _ => return plain,
        };
        let fits =
            |it: &&Variant| it.form.uses[position].is_some_and(|it| (it.place, it.bank) == wanted);
        recipe.iter().find(fits).unwrap_or(plain)
    }

    /// A register with the low 32 bits of an address.
    #[inline]
    fn pointer(&mut self, operand: &Arg, lifted: &Lifted, uses: &[Option<Use>; 4]) -> Reg {
        if operand.location == Location::NOWHERE {
            return MEMORY;
        }
        let holder = self.holder(operand);
        let is_wanted = holder.is_some()
            || bare_slot(operand).is_none()
            || self.is_worth_holding(operand, Bank::Int);
        let source = match is_wanted.then(|| self.fetch(operand, Bank::Int)) {
            Some(reg) if self.held.narrow.has(reg) => return reg,
            Some(reg) => Operand::Register(reg),
            None => Operand::Frame(self.distance(operand.value as u32)),
        };
        let renamed: RegisterSet = uses.iter().filter_map(|it| it.and_then(stand_in)).collect();
        let scratch = (INT_SCRATCH
            - (lifted.template.used - (renamed - RegisterSet::from_iter(lifted.leaves_in))))
        .first();
        let scratch = scratch.expect("it was lifted only with one to spare");
        encode(self.out, LOAD_32, scratch, source);
        scratch
    }

    /// Where it can, it is one that the draft's operands have no further use for.
    #[inline]
    fn result_register(
        &mut self,
        operands: &[Arg; 3],
        result: &Arg,
        bank: Bank,
        (regs, lifted, overwritten): (&[Option<Reg>; 4], &Lifted, Option<usize>),
    ) -> Reg {
        let is_spent = |arg: &Arg| {
            arg.is_last || bare_slot(arg).is_none_or(|it| u64::from(it) == result.value)
        };
        let mut spent = RegisterSet::NONE;
        let mut needed = RegisterSet::NONE;
        for (position, operand) in operands.iter().enumerate() {
            // The overwritten operand is copied in first, so no other can be there.
            let may_share = lifted.may_share[position]
                && overwritten.is_none_or(|it| regs[it] == regs[position]);
            match (regs[position], self.holder(operand)) {
                (Some(reg), _) if !may_share => needed.set(reg, true),
                (_, Some(reg)) if is_spent(operand) => spent.set(reg, true),
                (Some(_), Some(reg)) if self.can_vacate(reg) && pool(bank).has(reg) => {
                    self.write_back(RegisterSet::single(reg));
                    spent.set(reg, true);
                }
                _ => {}
            }
        }
        let (spent, old) = (
            (spent - needed) & pool(bank),
            self.register_of(result.value as u32),
        );
        if let Some(old) = old.filter(|&it| !self.locked.has(it)) {
            self.held.release(RegisterSet::single(old));
        }
        let available = spent | (pool(bank) - self.held.used - self.locked);
        let wanted = self.wanted(result).filter(|&it| available.has(it));
        let reg = wanted.or(old.filter(|&it| spent.has(it))).or(spent.first());
        reg.unwrap_or_else(|| self.claim_for(result, bank))
    }

    #[inline]
    pub(super) fn claim_temporaries(&mut self, lifted: &Lifted) -> Renaming {
        let mut renaming = Renaming::NONE;
        renaming.set(crate::convention::SI, crate::convention::FRAME);
        for temporary in lifted.temporaries {
            renaming.set(
                temporary,
                self.claim(
                    if is_float(temporary) {
                        Bank::Float
                    } else {
                        Bank::Int
                    },
                    None,
                ),
            );
        }
        renaming
    }
}
