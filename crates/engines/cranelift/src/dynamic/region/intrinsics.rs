//! Calls of natives that need no frame. The busiest are a few instructions in place of the call.

#![allow(unsafe_code)]

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_dynamic::engine::{Raw, Tag, general, layout};
use vmlab_dynamic::{Event, Intrinsic, Vm};

use super::Builder;
use super::emit::Truth;
use super::numbers::Number;
use super::slots::Input;
use super::state::{Boxed, Kind, Part};
use crate::dynamic::feedback::{Case, RESULT, Tags};
use crate::dynamic::steps::Step;

unsafe extern "C" fn short_cut(vm: &Vm, callee: *mut Raw, args: usize) -> usize {
    // SAFETY: the region has written the callee and its arguments to their slots.
    unsafe { general::short_cut(vm, callee, args) }.into()
}

impl Builder<'_> {
    pub fn invoke_native(&mut self, step: &Step, function: Value, args: usize) -> Option<()> {
        let (feedback, intrinsic) = (&step.feedback, step.feedback.details().intrinsic);
        let has_short_cut = feedback.has(Case::ShortCut);
        let suits = match intrinsic {
            _ if feedback.has(Case::OtherNatives) || feedback.has(Case::Irregular) => false,
            Intrinsic::Assert => args == 1 || args == 2,
            _ if !has_short_cut => false,
            Intrinsic::Max | Intrinsic::Min | Intrinsic::SetMetatable | Intrinsic::Byte => {
                args == 2
            }
            Intrinsic::Abs | Intrinsic::Sqrt | Intrinsic::Type => args == 1,
            Intrinsic::Floor => args == 1 && self.can_round,
            Intrinsic::None => false,
        };
        if !suits {
            return if has_short_cut {
                self.short_cut(step, args)
            } else {
                self.perform()
            };
        }
        let native = self.word(I64, function, layout::NATIVE_DEFINITION);
        let known_as = self.load(I8, native, layout::DEFINITION_INTRINSIC);
        let is_it = self.holds_for(known_as, IntCC::Equal, intrinsic as i64);
        self.guard(is_it)?;
        self.intrinsic(step, intrinsic, args)
    }

    fn short_cut(&mut self, step: &Step, args: usize) -> Option<()> {
        self.flush();
        let (callee, args) = (self.frame_at(self.home(0)), self.int(args as i64));
        let has_answered = self.call_host(short_cut as *const () as usize, [self.vm, callee, args]);
        self.perform_unless(Truth::Nonzero(has_answered))?;
        self.forget_across_call(step, false);
        self.advance()
    }

    /// Requires that to call a native with a frame would neither grow a stack nor collect.
    fn require_quiet_call(&mut self, args: usize) -> Option<()> {
        let end = self.frame_at(self.home(1 + args + layout::NATIVE_ROOM));
        let (fits, has_frame) = (self.fits(end), self.has_frame());
        let is_due = self.load(I8, self.vm, layout::VM_IS_DUE);
        [fits, has_frame, Truth::Zero(is_due)]
            .into_iter()
            .try_for_each(|it| self.require(it))
    }

    fn answer(&mut self, result: impl Into<Boxed>) -> Option<()> {
        self.give_open((self.call, self.index), self.home(0), &[result.into()])
    }

    /// Each does a part of what its short cut does.
    fn intrinsic(&mut self, step: &Step, intrinsic: Intrinsic, args: usize) -> Option<()> {
        let (first, second) = (Input::Slot(self.home(1)), Input::Slot(self.home(2)));
        match intrinsic {
            Intrinsic::None => self.fail(),
            Intrinsic::Abs | Intrinsic::Floor | Intrinsic::Sqrt => {
                self.with_number(first, step.feedback.tags(1), |this, number| {
                    let result = this.of_number(intrinsic, number)?;
                    this.answer(result)
                })
            }
            Intrinsic::Max | Intrinsic::Min => {
                self.with_number(first, step.feedback.tags(1), |this, a| {
                    this.with_number(second, step.feedback.tags(RESULT), |this, b| {
                        let (low, high) = if intrinsic == Intrinsic::Max {
                            (a, b)
                        } else {
                            (b, a)
                        };
                        let is_second =
                            this.relate(low, (IntCC::SignedLessThan, FloatCC::LessThan), high)?;
                        this.when(is_second, |this| this.answer(b))?;
                        this.answer(a)
                    })
                })
            }
            Intrinsic::Assert => {
                let truth = self.truth(first);
                self.guard(truth)?;
                // With a message it has two results, and so no short cut.
                if args > 1 {
                    self.require_quiet_call(args)?;
                }
                let values =
                    Vec::from_iter([first, second][..args].iter().map(|&it| self.value(it)));
                self.give_open((self.call, self.index), self.home(0), &values)
            }
            Intrinsic::Type => {
                let name = self.type_name(first);
                self.answer(Boxed::new(Tag::String, name))
            }
            Intrinsic::Byte => {
                let is_string = self.is_string(first);
                self.guard(is_string)?;
                let (string, position) = (self.bits(first), self.expect(second, Tag::Int)?);
                let (index, len) = (
                    self.plus(position, -1),
                    self.word(I32, string, layout::STRING_LEN),
                );
                let is_within = self.holds(index, IntCC::UnsignedLessThan, len);
                self.guard(is_within)?;
                let address = self.code.ins().iadd(string, index);
                let byte = self.load(I8, address, layout::STRING_BYTES);
                let byte = self.code.ins().uextend(I64, byte);
                self.answer(Number::Int(byte))
            }
            Intrinsic::SetMetatable => {
                let (table, metatable) = (
                    self.expect(first, Tag::Table)?,
                    self.expect(second, Tag::Table)?,
                );
                let old = self.word(I64, table, layout::TABLE_METATABLE);
                self.guard(self.is_null(old))?;
                let has_finaliser = self.has_event(metatable, Event::Gc);
                self.guard(!has_finaliser)?;
                self.store(metatable, table, layout::TABLE_METATABLE);
                let part = Part::Word(layout::TABLE_METATABLE);
                self.state
                    .overwrite(table, part, Boxed::new(Tag::Table, metatable));
                self.answer(Boxed::new(Tag::Table, table))
            }
        }
    }

    fn of_number(&mut self, intrinsic: Intrinsic, number: Number) -> Option<Number> {
        Some(match (intrinsic, number) {
            (Intrinsic::Abs, Number::Int(int)) => Number::Int(self.code.ins().iabs(int)),
            (Intrinsic::Abs, Number::Float(float)) => Number::Float(self.code.ins().fabs(float)),
            (Intrinsic::Floor, Number::Int(_)) => number,
            (Intrinsic::Floor, Number::Float(float)) => {
                let whole = self.code.ins().floor(float);
                Number::Int(self.whole_to_int(whole)?)
            }
            _ => {
                let float = self.real(number);
                Number::Float(self.code.ins().sqrt(float))
            }
        })
    }

    fn type_name(&mut self, input: Input) -> Value {
        let tag = match self.kind(input) {
            Kind::Known(tag) => self.int(tag as i64),
            Kind::Varying(tag) => self.code.ins().uextend(I64, tag),
        };
        // Four bits for each tag say which of the names is its own.
        let entry = |tag: Tag| (layout::type_index(tag) as i64) << (4 * tag as i64);
        let (table, shift) = (
            self.int(Tags::ALL.map(entry).iter().sum()),
            self.code.ins().ishl_imm_s(tag, 2),
        );
        let shifted = self.code.ins().ushr(table, shift);
        let index = self.code.ins().band_imm_s(shifted, 7);
        let distance = self.code.ins().imul_imm_s(index, size_of::<usize>() as i64);
        let address = self.code.ins().iadd(self.vm, distance);
        self.load(I64, address, layout::VM_TYPE_NAMES)
    }
}
