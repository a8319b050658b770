//! Operators on numbers, for the types that their operands have had.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_bytecode::{DynamicBinary, DynamicUnary};
use vmlab_dynamic::engine::Tag;

use super::Builder;
use super::emit::Truth;
use super::slots::Input;
use super::state::Boxed;
use crate::dynamic::feedback::Tags;
use crate::dynamic::steps::Step;

#[derive(Clone, Copy)]
pub enum Number {
    Int(Value),
    Float(Value),
}

impl From<Number> for Boxed {
    fn from(number: Number) -> Boxed {
        match number {
            Number::Int(int) => Boxed::new(Tag::Int, int),
            Number::Float(float) => Boxed::new(Tag::Float, float),
        }
    }
}

impl Builder<'_> {
    /// Builds a path for each kind of number among the tags that an operand has had.
    pub fn with_number(
        &mut self,
        input: Input,
        seen: Tags,
        mut each: impl FnMut(&mut Self, Number) -> Option<()>,
    ) -> Option<()> {
        self.split(input, (seen, Tags::NUMBERS), |this, tag| {
            let bits = this.bits(input);
            each(
                this,
                if tag == Tag::Int {
                    Number::Int(bits)
                } else {
                    Number::Float(bits)
                },
            )
        })
    }

    /// The same for the current step's two operands.
    pub fn with_numbers(
        &mut self,
        step: &Step,
        mut each: impl FnMut(&mut Self, Number, Number) -> Option<()>,
    ) -> Option<()> {
        self.with_number(self.input(0), step.feedback.tags(0), |this, a| {
            this.with_number(this.input(1), step.feedback.tags(1), |this, b| {
                each(this, a, b)
            })
        })
    }

    pub fn real(&mut self, number: Number) -> Value {
        match number {
            Number::Int(int) if let Some(int) = self.constant(int) => {
                self.code.ins().f64const(int as f64)
            }
            Number::Int(int) => self.code.ins().fcvt_from_sint(F64, int),
            Number::Float(float) => float,
        }
    }

    pub fn unary(&mut self, step: &Step, op: DynamicUnary) -> Option<()> {
        let a = self.input(0);
        match op {
            DynamicUnary::DynNeg => self.with_number(a, step.feedback.tags(0), |this, a| {
                let negated = match a {
                    Number::Int(int) => Number::Int(this.code.ins().ineg(int)),
                    Number::Float(float) => Number::Float(this.code.ins().fneg(float)),
                };
                this.give(negated.into())
            }),
            DynamicUnary::DynComplement => {
                let int = self.expect(a, Tag::Int)?;
                let complement = self.code.ins().bnot(int);
                self.give(Number::Int(complement).into())
            }
            DynamicUnary::DynNot => {
                let truth = self.truth(a);
                self.conclude(!truth)
            }
            DynamicUnary::Length => self.length(step),
            DynamicUnary::NewBox => self.new_box(),
            DynamicUnary::Unbox => {
                let boxed = self.expect(a, Tag::Box)?;
                self.unbox(boxed)
            }
        }
    }

    pub fn arithmetic(&mut self, step: &Step, op: DynamicBinary) -> Option<()> {
        self.with_numbers(step, |this, a, b| {
            use DynamicBinary::*;
            let result = match (a, b) {
                _ if matches!(op, DynAnd | DynOr | DynXor | DynShl | DynShr) => {
                    let (a, b) = (this.exact_int(a)?, this.exact_int(b)?);
                    Number::Int(this.on_ints(op, a, b)?)
                }
                (Number::Int(a), Number::Int(b)) if !matches!(op, DynDiv | DynPow) => {
                    Number::Int(this.on_ints(op, a, b)?)
                }
                _ => Number::Float(this.on_floats(op, a, b)?),
            };
            this.give(result.into())
        })
    }

    fn on_ints(&mut self, op: DynamicBinary, a: Value, b: Value) -> Option<Value> {
        use DynamicBinary::*;
        let power = self
            .constant(b)
            .filter(|&it| it > 0 && it.count_ones() == 1);
        let is_usual = match op {
            DynShl | DynShr => self.holds_for(b, IntCC::UnsignedLessThan, i64::BITS.into()),
            DynFloorDiv | DynMod => {
                let less = self.plus(b, -1);
                self.holds_for(less, IntCC::UnsignedLessThan, i64::MAX)
            }
            _ => Truth::Known(true),
        };
        self.guard(is_usual)?;
        let ins = self.code.ins();
        Some(match (op, power) {
            (DynAdd, _) => ins.iadd(a, b),
            (DynSub, _) => ins.isub(a, b),
            (DynMul, _) => ins.imul(a, b),
            (DynAnd, _) => ins.band(a, b),
            (DynOr, _) => ins.bor(a, b),
            (DynXor, _) => ins.bxor(a, b),
            (DynShl, _) => ins.ishl(a, b),
            (DynShr, _) => ins.ushr(a, b),
            (DynFloorDiv, Some(power)) => ins.sshr_imm_s(a, i64::from(power.ilog2())),
            (DynMod, Some(power)) => ins.band_imm_s(a, power - 1),
            // By a positive divisor, a negative int has the complement of its complement's quotient.
            _ => {
                let sign = ins.sshr_imm_s(a, 63);
                let size = self.code.ins().bxor(a, sign);
                let quotient = self.code.ins().udiv(size, b);
                let quotient = self.code.ins().bxor(quotient, sign);
                if op == DynFloorDiv {
                    return Some(quotient);
                }
                let whole = self.code.ins().imul(quotient, b);
                self.code.ins().isub(a, whole)
            }
        })
    }

    fn on_floats(&mut self, op: DynamicBinary, a: Number, b: Number) -> Option<Value> {
        use DynamicBinary::*;
        let is_square = matches!(self.input(1), Input::Const(it) if it.to_float() == Some(2.0));
        let (a, b) = (self.real(a), self.real(b));
        let ins = self.code.ins();
        Some(match op {
            DynAdd => ins.fadd(a, b),
            DynSub => ins.fsub(a, b),
            DynMul => ins.fmul(a, b),
            DynDiv => ins.fdiv(a, b),
            DynPow if is_square => ins.fmul(a, a),
            DynFloorDiv if self.can_round => {
                let quotient = ins.fdiv(a, b);
                self.code.ins().floor(quotient)
            }
            _ => return self.fail().and(None),
        })
    }

    /// The int that equals a number, behind a guard that there is one.
    fn exact_int(&mut self, number: Number) -> Option<Value> {
        let float = match number {
            Number::Int(int) => return Some(int),
            Number::Float(float) => float,
        };
        let int = self.whole_to_int(float)?;
        let back = self.real(Number::Int(int));
        let is_exact = self.code.ins().fcmp(FloatCC::Equal, back, float);
        self.guard(Truth::Nonzero(is_exact))?;
        Some(int)
    }

    /// A float's whole part as an int, behind a guard that it fits.
    pub fn whole_to_int(&mut self, float: Value) -> Option<Value> {
        let (size, bound) = (
            self.code.ins().fabs(float),
            self.code.ins().f64const(-(i64::MIN as f64)),
        );
        let fits = (self.code.ins()).fcmp(FloatCC::LessThan, size, bound);
        self.guard(Truth::Nonzero(fits))?;
        Some(self.code.ins().fcvt_to_sint_sat(I64, float))
    }
}
