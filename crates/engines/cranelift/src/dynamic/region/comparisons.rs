//! Equality and order.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_bytecode::Comparison;
use vmlab_dynamic::Event;
use vmlab_dynamic::engine::Tag;

use super::Builder;
use super::emit::{Truth, has_no_payload};
use super::numbers::Number;
use super::slots::Input;
use super::state::Kind;
use crate::dynamic::feedback::Tags;
use crate::dynamic::steps::Step;

/// The most tags that an equality has code for.
const MAX_TAGS: u32 = 4;

impl Builder<'_> {
    pub fn compare(&mut self, step: &Step, op: Comparison) -> Option<()> {
        let relations = match op {
            Comparison::DynEq => return self.equal(step, true),
            Comparison::DynNe => return self.equal(step, false),
            Comparison::DynLt => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::DynLe => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::DynGt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Comparison::DynGe => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        };
        self.with_numbers(step, |this, a, b| {
            let truth = this.relate(a, relations, b)?;
            this.conclude(truth)
        })
    }

    pub fn relate(
        &mut self,
        a: Number,
        (ints, floats): (IntCC, FloatCC),
        b: Number,
    ) -> Option<Truth> {
        if let (Number::Int(a), Number::Int(b)) = (a, b) {
            return Some(self.holds(a, ints, b));
        }
        let (a, b) = (self.exact_real(a)?, self.exact_real(b)?);
        Some(Truth::Nonzero(self.code.ins().fcmp(floats, a, b)))
    }

    /// The number as a float, behind a guard that this loses nothing.
    fn exact_real(&mut self, number: Number) -> Option<Value> {
        const EXACT: i64 = 1 << f64::MANTISSA_DIGITS;
        if let Number::Int(int) = number {
            let shifted = self.plus(int, EXACT);
            let is_small = self.holds_for(shifted, IntCC::UnsignedLessThan, 2 * EXACT);
            self.guard(is_small)?;
        }
        Some(self.real(number))
    }

    /// Takes the cases by the tags of the operand that has had fewer.
    fn equal(&mut self, step: &Step, wanted: bool) -> Option<()> {
        let mut sides = [0, 1].map(|position| {
            let input = self.input(position);
            match self.kind(input) {
                Kind::Known(tag) => (input, Tags::of(tag), !has_no_payload(tag), false),
                Kind::Varying(_) => (input, step.feedback.tags(position), true, true),
            }
        });
        sides.sort_by_key(|&(_, tags, has_payload, varies)| (tags.count(), has_payload, varies));
        let [(a, tags, ..), (b, other_tags, ..)] = sides;
        if tags.count() > MAX_TAGS {
            return self.call_helper(step, false);
        }
        let conclude =
            |this: &mut Self, truth: Truth| this.conclude(if wanted { truth } else { !truth });
        self.split(a, (tags, tags), |this, tag| {
            let other = this.kind(b);
            if Tags::NUMBERS.has(tag) {
                return this.equal_to_number(a, (b, other_tags), conclude);
            }
            let has_same_tag = this.has_tag(other, tag);
            if has_no_payload(tag) {
                return conclude(this, has_same_tag);
            }
            this.when(!has_same_tag, |this| conclude(this, Truth::Known(false)))?;
            this.learn(other, tag);
            let (a, b) = (this.bits(a), this.bits(b));
            let is_same = this.holds(a, IntCC::Equal, b);
            match tag {
                Tag::Table => {
                    this.when(is_same, |this| conclude(this, Truth::Known(true)))?;
                    this.guard_lacks(a, Event::Eq)?;
                    this.guard_lacks(b, Event::Eq)?;
                    conclude(this, Truth::Known(false))
                }
                Tag::LongString | Tag::Userdata => {
                    this.guard(is_same)?;
                    conclude(this, Truth::Known(true))
                }
                _ => conclude(this, is_same),
            }
        })
    }

    /// The tag of `a` is known.
    fn equal_to_number(
        &mut self,
        a: Input,
        (b, seen): (Input, Tags),
        conclude: impl Fn(&mut Self, Truth) -> Option<()>,
    ) -> Option<()> {
        if seen.within(Tags::NUMBERS) != seen {
            let is_number = match self.kind(b) {
                Kind::Known(tag) => Truth::Known(Tags::NUMBERS.has(tag)),
                Kind::Varying(tag) => {
                    const { assert!(Tag::Float as u8 == Tag::Int as u8 + 1) };
                    let tag = self.code.ins().uextend(I64, tag);
                    let distance = self.plus(tag, -(Tag::Int as i64));
                    self.holds_for(distance, IntCC::UnsignedLessThan, 2)
                }
            };
            self.when(!is_number, |this| conclude(this, Truth::Known(false)))?;
        }
        self.with_number(a, Tags::NUMBERS, |this, a| {
            this.with_number(b, seen, |this, b| {
                let truth = this.relate(a, (IntCC::Equal, FloatCC::Equal), b)?;
                conclude(this, truth)
            })
        })
    }
}
