//! Lowers the operations that compute from their operands alone.

use vmlab_bytecode::ops::{BinaryOp, UnaryOp};
use vmlab_bytecode::{Tagged, Type};
use vmlab_steps::divisor;
use vmlab_steps::form::Kind;

use super::emitter::Emitter;
use crate::draft::{Arg, Immediates};
use vmlab_ir::Pass;
use vmlab_ir::{Operand, Slot};

/// What is known of an operation from the types of its operands.
pub enum Operands {
    /// It traps.
    Refused,
    /// Its result depends on the types alone.
    Decided(Tagged),
    Typed(Arg, Arg),
    Tagged(Arg, Arg),
}

#[inline]
pub fn operands(op: BinaryOp, a: Operand, b: Operand) -> Operands {
    let accepts = |ty: Option<Type>| ty.is_none_or(|ty| op.case(ty, ty).is_some());
    match (a.ty(), b.ty()) {
        (Some(left), Some(right)) if left != right => {
            let result = op.function()(Tagged::new(left, 0), Tagged::new(right, 0));
            result.map_or(Operands::Refused, Operands::Decided)
        }
        (left, right) if !accepts(left.or(right)) => Operands::Refused,
        (Some(_), Some(_)) => Operands::Typed(Arg::of(a).word(), Arg::of(b).word()),
        _ => Operands::Tagged(Arg::of(a), Arg::of(b)),
    }
}

pub fn unary(out: &mut Emitter<'_>, op: UnaryOp, dst: Slot, src: Operand) {
    let (arg, result) = (Arg::of(src).word(), Arg::result(dst, src.ty().is_some()));
    match src.ty() {
        Some(ty) if op.case(ty).is_none() => out.refuse(),
        Some(Type::Int | Type::Bool) if op == UnaryOp::ToInt && dst.ty.is_some() => {
            out.pass_on(arg, result);
        }
        _ => out.compute(Kind::Unary(op), arg, Arg::NONE, result),
    }
}

#[inline]
pub fn binary(out: &mut Emitter<'_>, op: BinaryOp, dst: Slot, a: Operand, b: Operand) {
    let (left, right) = match operands(op, a, b) {
        Operands::Refused => return out.refuse(),
        Operands::Decided(value) => return out.copy(Kind::Move, dst, Operand::Const(value)),
        Operands::Tagged(a, b) => {
            return out.compute(Kind::Binary(op), a, b, Arg::result(dst, false));
        }
        Operands::Typed(a, b) => (a, b),
    };
    let result = Arg::result(dst, true);
    let Some(int) = b.int().filter(|_| dst.ty.is_some()) else {
        return out.compute(Kind::Binary(op), left, right, result);
    };
    let negated = Arg {
        value: int.wrapping_neg() as u64,
        ..right
    };
    let is_counter = dst.index < out.function.locals
        && (left.location, left.value) == (result.location, result.value)
        && out.passes.contains(Pass::Runs);
    match (op, int) {
        (BinaryOp::Add, 1) if is_counter => {
            out.compute(Kind::Increment, Arg::NONE, Arg::NONE, result)
        }
        (BinaryOp::Sub, _) => out.compute(Kind::Binary(BinaryOp::Add), left, negated, result),
        (BinaryOp::Sub32, _) => out.compute(Kind::Binary(BinaryOp::Add32), left, negated, result),
        (BinaryOp::Div | BinaryOp::Rem, 2..) => {
            let (method, division) = divisor::encode(int);
            let kind = if op == BinaryOp::Div {
                Kind::Quotient
            } else {
                Kind::Remainder
            };
            out.emit(
                kind(method),
                [left, Arg::NONE, Arg::NONE],
                result,
                Immediates::Division(division),
            );
        }
        _ => out.compute(Kind::Binary(op), left, right, result),
    }
}

pub fn select(
    out: &mut Emitter<'_>,
    op: BinaryOp,
    dst: Slot,
    [a, b]: [Operand; 2],
    arms: [Slot; 2],
) {
    let compared = [a, b].map(|operand| operand.slot().map(|slot| slot.index));
    let [then, otherwise] = arms.map(|slot| Some(slot.index));
    let is_less = [BinaryOp::Lt, BinaryOp::Le].contains(&op);
    let is_signed_order = is_less || [BinaryOp::Gt, BinaryOp::Ge].contains(&op);
    if is_signed_order && (compared == [then, otherwise] || compared == [otherwise, then]) {
        let kind = if is_less == (compared == [then, otherwise]) {
            Kind::Least
        } else {
            Kind::Greatest
        };
        // Of two reads of a slot by one instruction, an arm's is marked as the last.
        return out.compute(kind, Arg::slot(arms[0]), Arg::slot(arms[1]), Arg::slot(dst));
    }
    let holds = Slot {
        ty: Some(Type::Bool),
        ..out.spare_slot()
    };
    let [a, b] = [a, b].map(|mut operand| {
        // An arm is read after the comparison.
        if let Some(slot) = operand.slot_mut() {
            slot.is_last &= ![then, otherwise].contains(&Some(slot.index));
        }
        operand
    });
    binary(out, op, holds, a, b);
    choose(
        out,
        dst,
        Operand::Slot(Slot {
            is_last: true,
            ..holds
        }),
        arms.map(Operand::Slot),
    );
}

pub fn choose(out: &mut Emitter<'_>, dst: Slot, condition: Operand, arms: [Operand; 2]) {
    let operands = [condition, arms[0], arms[1]].map(Arg::of);
    let has_typed_arms = dst.ty.is_some() && arms.iter().all(|arm| arm.ty() == dst.ty);
    if !has_typed_arms || condition.ty().is_none() {
        return out.emit(
            Kind::Choose,
            operands,
            Arg::result(dst, false),
            Immediates::None,
        );
    } else if condition.ty() != Some(Type::Float) {
        return out.emit(
            Kind::Choose,
            operands.map(Arg::word),
            Arg::result(dst, true),
            Immediates::None,
        );
    }
    // Code with types may have pins, and no room for a tag, so a float first becomes a bool.
    let is_zero = Slot {
        ty: Some(Type::Bool),
        ..out.spare_slot()
    };
    let [first, second] = arms;
    let kept = condition.slot().map(|slot| {
        Operand::Slot(Slot {
            is_last: false,
            ..slot
        })
    });
    unary(out, UnaryOp::Not, is_zero, kept.unwrap_or(condition));
    choose(out, dst, Operand::Slot(is_zero), [second, first]);
}
