//! Arithmetic on constants, done while parsing.
//!
//! This folds just what Lua folds, since that decides which `<const>` variables become upvalues.
//! So it leaves alone whatever would fail, a division by zero, and a float result of zero or NaN.

use vmlab_bytecode::{DynamicBinary, DynamicUnary};

use crate::tree::Constant::{self, Bool, Float, Int};

pub fn unary(op: DynamicUnary, a: Constant) -> Option<Constant> {
    match (op, a) {
        (DynamicUnary::DynNot, _) => Some(Bool(!a.is_truthy())),
        (DynamicUnary::DynNeg, Int(a)) => Some(Int(a.wrapping_neg())),
        (DynamicUnary::DynNeg, Float(a)) => ordinary(-a),
        (DynamicUnary::DynComplement, _) => Some(Int(!int(a)?)),
        _ => None,
    }
}

pub fn binary(op: DynamicBinary, a: Constant, b: Constant) -> Option<Constant> {
    use DynamicBinary::*;
    let (x, y) = (float(a)?, float(b)?);
    if y == 0.0 && matches!(op, DynDiv | DynFloorDiv | DynMod) {
        return None;
    }
    Some(Int(match (op, a, b) {
        (DynAdd, Int(a), Int(b)) => a.wrapping_add(b),
        (DynSub, Int(a), Int(b)) => a.wrapping_sub(b),
        (DynMul, Int(a), Int(b)) => a.wrapping_mul(b),
        (DynFloorDiv, Int(a), Int(b)) => a.wrapping_div(b) - i64::from(rounds_up(a, b)),
        (DynMod, Int(a), Int(b)) => a.wrapping_rem(b) + b * i64::from(rounds_up(a, b)),
        (DynAnd, ..) => int(a)? & int(b)?,
        (DynOr, ..) => int(a)? | int(b)?,
        (DynXor, ..) => int(a)? ^ int(b)?,
        (DynShl, ..) => shift_left(int(a)?, int(b)?),
        (DynShr, ..) => shift_left(int(a)?, int(b)?.saturating_neg()),
        (DynAdd, ..) => return ordinary(x + y),
        (DynSub, ..) => return ordinary(x - y),
        (DynMul, ..) => return ordinary(x * y),
        (DynDiv, ..) => return ordinary(x / y),
        (DynFloorDiv, ..) => return ordinary((x / y).floor()),
        (DynMod, ..) if x % y * y.signum() < 0.0 => return ordinary(x % y + y),
        (DynMod, ..) => return ordinary(x % y),
        (DynPow, ..) => return ordinary(if y == 2.0 { x * x } else { x.powf(y) }),
        (GetIndex, ..) => return None,
    }))
}

/// Whether Rust's quotient, which rounds towards zero, is above the floor.
fn rounds_up(a: i64, b: i64) -> bool {
    a.wrapping_rem(b) != 0 && (a < 0) != (b < 0)
}

fn shift_left(bits: i64, by: i64) -> i64 {
    match by {
        0..64 => bits << by,
        -63..0 => (bits as u64 >> -by) as i64,
        _ => 0,
    }
}

fn ordinary(float: f64) -> Option<Constant> {
    (float != 0.0 && !float.is_nan()).then_some(Float(float))
}

fn float(constant: Constant) -> Option<f64> {
    match constant {
        Int(int) => Some(int as f64),
        Float(float) => Some(float),
        _ => None,
    }
}

fn int(constant: Constant) -> Option<i64> {
    const RANGE: std::ops::Range<f64> = i64::MIN as f64..-(i64::MIN as f64);
    match constant {
        Int(int) => Some(int),
        Float(float) if float.fract() == 0.0 && RANGE.contains(&float) => Some(float as i64),
        _ => None,
    }
}
