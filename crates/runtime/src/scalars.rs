//! Values as they cross between the host and the machine.

use vmlab_bytecode::{Scalar, Tagged, Type, Value};

/// The value of a payload from outside, with the high bits of a 32-bit scalar cleared.
pub fn from_payload(scalar: Scalar, bits: u64) -> Tagged {
    let is_wide = matches!(
        scalar,
        Scalar::I64 | Scalar::F64 | Scalar::Any | Scalar::V128 | Scalar::V128High
    );
    let bits = if is_wide {
        bits
    } else {
        u64::from(bits as u32)
    };
    Tagged::new(scalar.ty().unwrap_or(Type::Int), bits)
}

/// How the machine holds a caller's value, if it suits the scalar.
pub fn hold(scalar: Scalar, value: Value) -> Option<Tagged> {
    let fits_32_bits = |int| (i64::from(i32::MIN)..=u32::MAX.into()).contains(&int);
    match (scalar, value) {
        (Scalar::Any, _)
        | (Scalar::I64 | Scalar::V128 | Scalar::V128High, Value::Int(_))
        | (Scalar::F64, Value::Float(_)) => Some(value.into()),
        (Scalar::F32, Value::Float(it)) => Some(from_payload(scalar, (it as f32).to_bits().into())),
        (Scalar::I32 | Scalar::FuncRef | Scalar::ExternRef | Scalar::ExnRef, Value::Int(it)) => {
            fits_32_bits(it).then(|| from_payload(scalar, it as u64))
        }
        _ => None,
    }
}

pub fn show(scalar: Scalar, value: Tagged) -> Value {
    match scalar {
        Scalar::I32 => Value::from(value.bits() as i32),
        Scalar::F32 => Value::Float(f32::from_bits(value.bits() as u32).into()),
        _ => value.into(),
    }
}
