//! What the dynamic operators give for numbers.
//!
//! Two ints give an int, but for `/` and `^`. Otherwise both become floats. A bitwise operator takes
//! any number that equals an int. Comparisons are exact, even where a float cannot hold the int.

use std::cmp::Ordering;
use std::hint::cold_path;

use vmlab_bytecode::DynamicBinary;

use crate::value::{Raw, Tag};

/// The least float that is greater than every int.
const PAST_INTS: f64 = -(i64::MIN as f64);

#[inline(always)]
pub fn exact_int(float: f64) -> Option<i64> {
    let int = float as i64;
    (int as f64 == float && float < PAST_INTS).then_some(int)
}

#[inline(always)]
pub fn as_exact_int(value: Raw) -> Option<i64> {
    if value.tag() == Tag::Int {
        return value.as_int();
    }
    cold_path();
    exact_int(value.as_float()?)
}

#[inline(always)]
pub fn as_real(value: Raw) -> Option<f64> {
    if value.tag() == Tag::Float {
        return value.as_float();
    }
    Some(value.as_int()? as f64)
}

/// Nothing unless the operands are numbers that suit the operator. A `LEAF` also leaves out what
/// would call the C library.
#[inline(always)]
pub fn arithmetic<const LEAF: bool>(op: DynamicBinary, a: Raw, b: Raw) -> Option<Raw> {
    use DynamicBinary::*;
    match op {
        DynAdd => either(a, b, |a, b| Some(a.wrapping_add(b)), |a, b| Some(a + b)),
        DynSub => either(a, b, |a, b| Some(a.wrapping_sub(b)), |a, b| Some(a - b)),
        DynMul => either(a, b, |a, b| Some(a.wrapping_mul(b)), |a, b| Some(a * b)),
        DynDiv => Some(Raw::float(as_real(a)? / as_real(b)?)),
        DynFloorDiv => either(a, b, floor_div, |a, b| (!LEAF).then(|| (a / b).floor())),
        DynMod => either(a, b, modulo, |a, b| (!LEAF).then(|| float_modulo(a, b))),
        DynPow => match (as_real(a)?, as_real(b)?) {
            (a, 2.0) => Some(Raw::float(a * a)),
            (a, b) => (!LEAF).then(|| Raw::float(a.powf(b))),
        },
        DynAnd => bitwise(a, b, |a, b| a & b),
        DynOr => bitwise(a, b, |a, b| a | b),
        DynXor => bitwise(a, b, |a, b| a ^ b),
        DynShl => bitwise(a, b, shift_left),
        DynShr => bitwise(a, b, |a, b| shift_left(a, b.wrapping_neg())),
        GetIndex => None,
    }
}

#[inline(always)]
fn either(
    a: Raw,
    b: Raw,
    ints: impl FnOnce(i64, i64) -> Option<i64>,
    floats: impl FnOnce(f64, f64) -> Option<f64>,
) -> Option<Raw> {
    if let Some(a) = a.as_int() {
        if let Some(b) = b.as_int() {
            return ints(a, b).map(Raw::int);
        }
        cold_path();
        return floats(a as f64, b.as_float()?).map(Raw::float);
    }
    floats(a.as_float()?, as_real(b)?).map(Raw::float)
}

#[inline(always)]
fn bitwise(a: Raw, b: Raw, op: impl FnOnce(i64, i64) -> i64) -> Option<Raw> {
    Some(Raw::int(op(as_exact_int(a)?, as_exact_int(b)?)))
}

#[inline(always)]
fn floor_div(a: i64, b: i64) -> Option<i64> {
    let quotient = (b != 0).then(|| a.wrapping_div(b))?;
    Some(quotient - i64::from(a.wrapping_rem(b) != 0 && (a ^ b) < 0))
}

/// It has the divisor's sign.
#[inline(always)]
fn modulo(a: i64, b: i64) -> Option<i64> {
    let rest = (b != 0).then(|| a.wrapping_rem(b))?;
    Some(if rest != 0 && (rest ^ b) < 0 {
        rest + b
    } else {
        rest
    })
}

fn float_modulo(a: f64, b: f64) -> f64 {
    let rest = match (exact_int(a), exact_int(b)) {
        // `fmod` takes a step for each bit, and programs written for floats alone mostly have these.
        (Some(a @ 1..), Some(b @ 1..)) => (a % b) as f64,
        _ => a % b,
    };
    match (rest > 0.0 && b < 0.0) || (rest < 0.0 && b > 0.0) {
        true => rest + b,
        false => rest,
    }
}

/// A negative count shifts right, with zeros.
#[inline(always)]
fn shift_left(int: i64, count: i64) -> i64 {
    match count {
        0..64 => int << count,
        -63..0 => (int as u64 >> -count) as i64,
        _ => 0,
    }
}

/// Nothing if either is NaN, or is no number.
#[inline]
pub fn order(a: Raw, b: Raw) -> Option<Ordering> {
    match (a.as_int(), b.as_int()) {
        (Some(a), Some(b)) => Some(a.cmp(&b)),
        (Some(a), None) => order_mixed(a, b.as_float()?),
        (None, Some(b)) => order_mixed(b, a.as_float()?).map(Ordering::reverse),
        (None, None) => a.as_float()?.partial_cmp(&b.as_float()?),
    }
}

/// Rounding the int keeps any order but a tie, and in a tie the float is whole.
#[inline]
fn order_mixed(int: i64, float: f64) -> Option<Ordering> {
    Some(match (int as f64).partial_cmp(&float)? {
        Ordering::Equal if float >= PAST_INTS => Ordering::Less,
        Ordering::Equal => int.cmp(&(float as i64)),
        unequal => unequal,
    })
}

/// The number as a float, if that loses nothing for certain.
#[inline(always)]
pub fn as_small_real(value: Raw) -> Option<f64> {
    const EXACT: i64 = 1 << f64::MANTISSA_DIGITS;
    if value.tag() == Tag::Float {
        return value.as_float();
    }
    let int = value.as_int()?;
    (-EXACT..=EXACT).contains(&int).then_some(int as f64)
}

/// The index of a loop's last turn, if it has any. Comparing with that cannot overflow.
#[inline(always)]
pub fn last_index(start: i64, limit: i64, step: i64) -> Option<i64> {
    if step == 1 {
        return (start <= limit).then_some(limit);
    }
    let has_turns = if step > 0 {
        start <= limit
    } else {
        start >= limit
    };
    let turns = start.abs_diff(limit).checked_div(step.unsigned_abs())?;
    has_turns.then_some(start.wrapping_add((turns as i64).wrapping_mul(step)))
}

/// The int that a loop over ints stops at, unless no int is on the near side of `limit`.
pub fn int_limit(limit: f64, step: i64) -> Option<i64> {
    match step > 0 {
        true => (limit >= -PAST_INTS).then(|| limit.floor() as i64),
        // Lua takes a NaN to be below every int.
        false if limit.is_nan() => Some(i64::MIN),
        false => (limit < PAST_INTS).then(|| limit.ceil() as i64),
    }
}
