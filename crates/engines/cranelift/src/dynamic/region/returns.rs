//! Returns, and open results. After an inlined call their count is a constant.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use vmlab_dynamic::engine::{Tag, layout};

use super::Builder;
use super::calls::Call;
use super::emit::{Address, Truth};
use super::slots::Input;
use super::state::{Boxed, Index, OPEN};
use crate::dynamic::feedback::Case;
use crate::dynamic::steps::Step;

/// The most results that a return has code for.
const MAX_RESULTS: usize = 16;

impl Builder<'_> {
    /// How many operands the current step has from its home up, unless that varies.
    pub fn operand_count(&mut self, step: &Step) -> Option<Option<usize>> {
        let fixed = usize::from(step.top - step.home);
        if !step.takes_open() {
            return Some(Some(fixed));
        }
        let known = self.state.local(OPEN).bits.and_then(|it| self.constant(it));
        let seen = step
            .feedback
            .count()
            .filter(|_| !step.feedback.has(Case::Irregular));
        if let (None, Some(seen)) = (known, seen) {
            let count = self.bits(Input::Slot(OPEN));
            let is_as_before = self.holds_for(count, IntCC::Equal, seen as i64);
            self.guard(is_as_before)?;
        }
        Some(
            known
                .map(|it| it as usize)
                .or(seen)
                .map(|open| fixed - 1 + open),
        )
    }

    pub fn spread(&mut self, step: &Step, wanted: u16) -> Option<()> {
        let Some(count) = self.operand_count(step)? else {
            return self.call_helper(step, false);
        };
        (count..wanted.into()).for_each(|above| self.write(self.home(above), self.plain(Tag::Nil)));
        self.advance()
    }

    /// Ends the current step as a call that gave these results, from `first` up.
    pub fn give_open(
        &mut self,
        (call, index): (usize, u32),
        first: Index,
        results: &[Boxed],
    ) -> Option<()> {
        let is_taken = self.calls[call].plan.takes_results_of(index);
        let kept = if is_taken { results.len().max(1) } else { 1 };
        for (position, slot) in (first..).enumerate().take(kept) {
            self.write(
                slot,
                results
                    .get(position)
                    .copied()
                    .unwrap_or(self.plain(Tag::Nil)),
            );
        }
        self.state.forget_from(first + kept as Index);
        self.state.forget(OPEN);
        if is_taken {
            let count = self.int(results.len() as i64);
            self.write(OPEN, Boxed::new(Tag::Int, count));
        }
        self.arrive(call, index + 1, [2 * (index + 1), 0]);
        None
    }

    pub fn leave(&mut self, step: &Step) -> Option<()> {
        let Some(count) = self
            .operand_count(step)?
            .filter(|&count| count <= MAX_RESULTS)
        else {
            return self.perform();
        };
        let inputs = Vec::from_iter((0..count).map(|above| match step.input_count {
            0 => Input::Slot(self.home(above)),
            _ => self.input(0),
        }));
        if let Call {
            caller: Some(caller),
            base,
            ..
        } = self.calls[self.call]
        {
            let results = Vec::from_iter(inputs.into_iter().map(|it| self.value(it)));
            return self.give_open(caller, base - 1, &results);
        }
        let next = self.load(I64, self.vm, layout::VM_NEXT_FRAME);
        let frame = self.plus(next, -(layout::FRAME as i64));
        let resume = self.load(I64, frame, layout::FRAME_RESUME);
        self.perform_unless(Truth::Nonzero(resume))?;
        let mut results = Vec::from_iter(inputs.into_iter().map(|it| self.value(it)));
        results.resize(count.max(1), self.plain(Tag::Nil));
        for (result, index) in results.into_iter().zip(-1..) {
            self.store_value(Address(self.fp, index * layout::SLOT as i32), result, None);
        }
        let (count, fp) = (
            self.int(count as i64),
            self.load(I64, frame, layout::FRAME_FP),
        );
        self.store(frame, self.vm, layout::VM_NEXT_FRAME);
        self.store(count, self.vm, layout::VM_OPEN);
        self.jump_to(resume, fp)
    }
}
