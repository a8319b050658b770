//! Arithmetic and conversions: what `vmlab_bytecode::ops` defines, as Cranelift IR.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use vmlab_bytecode::ops::{BinaryOp, Case, UnaryOp};
use vmlab_bytecode::{Tagged, TrapKind, Type};

use super::Lowering;
use super::values::Guest;
use crate::operands::{self, Types};
use crate::unit::Carrier;

const F32_SIGN: i64 = 1 << 31;

impl Lowering<'_> {
    pub fn unary(&mut self, op: UnaryOp, a: Guest) -> Guest {
        if op == UnaryOp::Not {
            return Guest::Typed(Type::Bool, self.compare_with_zero(IntCC::Equal, a));
        }
        self.by_type([a], op.cases(), |this, ty, [a]| {
            let types = operands::unary(op, ty);
            this.apply(types, [a], |this, [a], gives| {
                this.unary_payload(op, a, gives)
            })
        })
    }

    fn unary_payload(&mut self, op: UnaryOp, a: Value, gives: ir::Type) -> Value {
        use UnaryOp::*;
        let (is_float, ins) = (self.type_of(a).is_float(), self.builder.ins());
        match op {
            Neg if is_float => ins.fneg(a),
            Neg => ins.ineg(a),
            Not => unreachable!("it takes any value"),
            ToInt if is_float => ins.fcvt_to_sint_sat(gives, a),
            ToFloat if is_float => a,
            ToInt | Low32 => a,
            Wrap8 | Wrap8To32 => self.sign_extend(a, I8, gives),
            Wrap16 | Wrap16To32 => self.sign_extend(a, I16, gives),
            Wrap32 => ins.sextend(gives, a),
            Clz | Clz32 => ins.clz(a),
            Ctz | Ctz32 => ins.ctz(a),
            Popcnt => ins.popcnt(a),
            Sqrt | SqrtF32 => ins.sqrt(a),
            Abs => ins.fabs(a),
            Ceil => ins.ceil(a),
            Floor => ins.floor(a),
            Trunc => ins.trunc(a),
            Nearest => ins.nearest(a),
            ToBits | FromBits => self.convert(a, gives),
            Promote => ins.fpromote(gives, a),
            Demote => ins.fdemote(gives, a),
            ToFloat | ToF32 => ins.fcvt_from_sint(gives, a),
            ToFloatU | ToF32U => ins.fcvt_from_uint(gives, a),
            ToInt32 => ins.fcvt_to_sint_sat(gives, a),
            ToIntU | ToInt32U => ins.fcvt_to_uint_sat(gives, a),
            FitInt | FitInt32 => {
                self.require_fit(a, -(1 << (gives.bits() - 1)), gives);
                self.builder.ins().fcvt_to_sint(gives, a)
            }
            FitIntU | FitInt32U => {
                self.require_fit(a, 0, gives);
                self.builder.ins().fcvt_to_uint(gives, a)
            }
        }
    }

    fn sign_extend(&mut self, a: Value, from: ir::Type, to: ir::Type) -> Value {
        let low = self.builder.ins().ireduce(from, a);
        self.builder.ins().sextend(to, low)
    }

    /// Makes the checks for which Cranelift's conversion would fault, unless it may.
    fn require_fit(&mut self, a: Value, least: i128, int: ir::Type) {
        if self.unit.may_fault {
            return;
        }
        let is_number = self.builder.ins().fcmp(FloatCC::Ordered, a, a);
        self.require(is_number, TrapKind::InvalidConversion);
        // `least - 1` may round to `least`, which is itself within the range.
        let below = ((least - 1) as f64).min((least as f64).next_down());
        let above = (least + (1 << int.bits())) as f64;
        for (order, bound) in [(FloatCC::GreaterThan, below), (FloatCC::LessThan, above)] {
            let bound = self.builder.ins().f64const(bound);
            let is_within = self.builder.ins().fcmp(order, a, bound);
            self.require(is_within, TrapKind::IntegerOverflow);
        }
    }

    pub fn binary(&mut self, op: BinaryOp, a: Guest, b: Guest) -> Guest {
        if matches!(op, BinaryOp::Eq | BinaryOp::Ne) && (a.ty().is_none() || a.ty() != b.ty()) {
            return Guest::Typed(Type::Bool, self.equality(op == BinaryOp::Eq, a, b));
        }
        self.by_type([a, b], op.cases(), |this, ty, [a, b]| {
            this.change_f32_sign(op, a, b).unwrap_or_else(|| {
                this.apply(operands::binary(op, ty), [a, b], |this, payloads, _| {
                    this.binary_payloads(op, payloads, [a, b].map(Guest::known))
                })
            })
        })
    }

    /// The bytecode negates an `f32`, or drops its sign, with a mask.
    fn change_f32_sign(&mut self, op: BinaryOp, a: Guest, mask: Guest) -> Option<Value> {
        let (Guest::Typed(_, a), mask) = (a, mask.known()?) else {
            return None;
        };
        if self.type_of(a) == F32 && (op, mask) == (BinaryOp::Xor, F32_SIGN) {
            Some(self.builder.ins().fneg(a))
        } else if self.type_of(a) == F32 && (op, mask) == (BinaryOp::And, F32_SIGN - 1) {
            Some(self.builder.ins().fabs(a))
        } else {
            None
        }
    }

    fn binary_payloads(
        &mut self,
        op: BinaryOp,
        [a, b]: [Value; 2],
        known: [Option<i64>; 2],
    ) -> Value {
        use BinaryOp::*;
        let (is_float, ins) = (self.type_of(a).is_float(), self.builder.ins());
        match op {
            Add | AddF32 if is_float => ins.fadd(a, b),
            Sub | SubF32 if is_float => ins.fsub(a, b),
            Mul | MulF32 if is_float => ins.fmul(a, b),
            Div | DivF32 if is_float => ins.fdiv(a, b),
            AddF32 | SubF32 | MulF32 | DivF32 => unreachable!("they take floats"),
            Min | MinF32 => ins.fmin(a, b),
            Max | MaxF32 => ins.fmax(a, b),
            Copysign | CopysignF32 => ins.fcopysign(a, b),
            Add | Add32 => ins.iadd(a, b),
            Sub | Sub32 => ins.isub(a, b),
            Mul | Mul32 => self.multiply([a, b], known),
            And => ins.band(a, b),
            Or => ins.bor(a, b),
            Xor => ins.bxor(a, b),
            // Cranelift too takes the count modulo the width.
            Shl | Shl32 => ins.ishl(a, b),
            Shr | Shr32 => ins.sshr(a, b),
            ShrU | Shr32U => ins.ushr(a, b),
            Rotl | Rotl32 => ins.rotl(a, b),
            Rotr | Rotr32 => ins.rotr(a, b),
            Div | Rem => self.divide_wrapping(op, a, b, known[1]),
            DivFit | Div32 => self.divide(a, b, true).sdiv(a, b),
            Rem32 => self.divide(a, b, false).srem(a, b),
            DivU => self.divide(a, b, false).udiv(a, b),
            RemU => self.divide(a, b, false).urem(a, b),

            Eq | EqF32 => self.order(IntCC::Equal, FloatCC::Equal, a, b),
            Ne | NeF32 => self.order(IntCC::NotEqual, FloatCC::NotEqual, a, b),
            Lt | Lt32 | LtF32 => self.order(IntCC::SignedLessThan, FloatCC::LessThan, a, b),
            Gt | Gt32 | GtF32 => self.order(IntCC::SignedGreaterThan, FloatCC::GreaterThan, a, b),
            Le | Le32 | LeF32 => {
                self.order(IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual, a, b)
            }
            Ge | Ge32 | GeF32 => {
                let ints = IntCC::SignedGreaterThanOrEqual;
                self.order(ints, FloatCC::GreaterThanOrEqual, a, b)
            }
            LtU => ins.icmp(IntCC::UnsignedLessThan, a, b),
            LeU => ins.icmp(IntCC::UnsignedLessThanOrEqual, a, b),
            GtU => ins.icmp(IntCC::UnsignedGreaterThan, a, b),
            GeU => ins.icmp(IntCC::UnsignedGreaterThanOrEqual, a, b),
        }
    }

    fn order(&mut self, ints: IntCC, floats: FloatCC, a: Value, b: Value) -> Value {
        match self.type_of(a) {
            F32 | F64 => self.builder.ins().fcmp(floats, a, b),
            _ => self.builder.ins().icmp(ints, a, b),
        }
    }

    /// Gives `operation` the payloads in the machine type that it takes, and the one that it gives.
    fn apply<const N: usize>(
        &mut self,
        types: Types,
        operands: [Guest; N],
        operation: impl FnOnce(&mut Self, [Value; N], ir::Type) -> Value,
    ) -> Value {
        let takes = types.takes.unwrap_or_else(|| self.int_for(&operands));
        let gives = types.gives.unwrap_or(takes);
        let payloads = operands.map(|operand| self.payload(operand, takes));
        let result = operation(self, payloads, gives);
        assert_eq!(self.type_of(result), gives, "the widths rest on this");
        result
    }

    /// Applies an operation whose operands must share a type, with an arm for each of its cases
    /// that they may meet.
    fn by_type<const N: usize>(
        &mut self,
        operands: [Guest; N],
        cases: &[Case],
        arm: impl Fn(&mut Self, Type, [Guest; N]) -> Value,
    ) -> Guest {
        let is_possible = |&ty: &Type| operands.iter().all(|it| it.ty().unwrap_or(ty) == ty);
        let possible = cases.iter().filter_map(|case| {
            let ty = case.takes.or(operands[0].ty()).filter(is_possible)?;
            Some((ty, case.gives))
        });
        let mut others = possible.clone();
        let Some(last) = others.next_back() else {
            let never = self.builder.ins().iconst(I8, 0);
            self.require(never, TrapKind::TypeMismatch);
            return Guest::Const(Tagged::ZERO);
        };
        let apply = |this: &mut Self, (ty, result): (Type, Type), first_is_tested: bool| {
            let checked = std::array::from_fn(|index| match index == 0 && first_is_tested {
                true => operands[index].assume(ty),
                false => this.expect(operands[index], ty),
            });
            Guest::Typed(result, arm(this, ty, checked))
        };
        if others.clone().next().is_none() {
            return apply(self, last, false);
        }

        let common = Some(last.1).filter(|&ty| possible.clone().all(|other| other.1 == ty));
        let carrier = Carrier::full(common);
        let junction = self.junction(carrier);
        for (ty, result) in others {
            let (matches, next) = (self.has_type(operands[0], ty), self.builder.create_block());
            let differs = self.negate(matches);
            self.leave_if(differs, next);
            let result = apply(self, (ty, result), true);
            self.jump_with(junction, result, carrier);
            self.resume_in(next);
        }
        let result = apply(self, last, false);
        self.jump_with(junction, result, carrier);
        self.resume_with(junction, carrier)
    }

    /// By 3, 5 or 9 it is one shifted addition, in a third of the time.
    fn multiply(&mut self, [a, b]: [Value; 2], known: [Option<i64>; 2]) -> Value {
        for (value, factor) in [(a, known[1]), (b, known[0])] {
            if let Some(factor @ (3 | 5 | 9)) = factor {
                let shifted = (self.builder.ins()).ishl_imm_s(value, i64::from(factor.ilog2()));
                return self.builder.ins().iadd(value, shifted);
            }
        }
        self.builder.ins().imul(a, b)
    }

    /// Makes the checks for which Cranelift's division would fault, unless it may.
    fn divide(&mut self, a: Value, b: Value, must_fit: bool) -> impl InstBuilder<'_> {
        if !self.unit.may_fault {
            self.require(b, TrapKind::DivisionByZero);
        }
        if !self.unit.may_fault && must_fit {
            let least = i64::MIN >> (64 - self.type_of(a).bits());
            let a_fits = self.compare_to(IntCC::NotEqual, a, least);
            let b_fits = self.compare_to(IntCC::NotEqual, b, -1);
            let fits = self.builder.ins().bor(a_fits, b_fits);
            self.require(fits, TrapKind::IntegerOverflow);
        }
        self.builder.ins()
    }

    /// The processor's division faults on 0, and on MIN / -1, so neither divisor reaches it.
    fn divide_wrapping(&mut self, op: BinaryOp, a: Value, b: Value, known: Option<i64>) -> Value {
        let divide = |this: &mut Self| match op == BinaryOp::Div {
            true => this.builder.ins().sdiv(a, b),
            false => this.builder.ins().srem(a, b),
        };
        if known.is_some_and(|b| b != 0 && b != -1) {
            // Cranelift makes this a shift or a multiplication.
            return divide(self);
        }
        let (special, junction) = (self.builder.create_block(), self.builder.create_block());
        let successor = self.builder.ins().iadd_imm_s(b, 1);
        let is_special = self.compare_to(IntCC::UnsignedLessThan, successor, 2);
        self.leave_if(is_special, special);
        let result = divide(self);
        self.builder.ins().jump(junction, &[result.into()]);

        self.builder.set_cold_block(special);
        self.resume_in(special);
        self.require(b, TrapKind::DivisionByZero);
        let rest = self.builder.current_block().expect("a block is open");
        self.builder.set_cold_block(rest);
        let result = match op == BinaryOp::Div {
            true => self.builder.ins().ineg(a),
            false => self.int(0),
        };
        self.builder.ins().jump(junction, &[result.into()]);
        let result = self.builder.append_block_param(junction, I64);
        self.resume_in(junction);
        result
    }
}
