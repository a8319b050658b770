//! The machine types that each operation takes and gives.
//!
//! An int may be held in an `i64`, or else without its high zeros: in an `i32`, in an `f32` that has
//! the same bits, or in the `i8` that a comparison gives.

use cranelift_codegen::ir;
use cranelift_codegen::ir::types::{F32, F64, I8, I32, I64};
use vmlab_bytecode::Type;
use vmlab_bytecode::ops::{BinaryOp, LoadOp, UnaryOp};
use vmlab_bytecode::vector::VectorOp;

/// Where one is missing, it is the narrower of `i32` and `i64` that holds every operand.
#[derive(Clone, Copy)]
pub struct Types {
    pub takes: Option<ir::Type>,
    pub gives: Option<ir::Type>,
}

impl Types {
    const EITHER: Types = Types {
        takes: None,
        gives: None,
    };
    const TEST: Types = Types {
        takes: None,
        gives: Some(I8),
    };

    fn of(takes: ir::Type, gives: ir::Type) -> Types {
        Types {
            takes: Some(takes),
            gives: Some(gives),
        }
    }
}

/// The machine type that holds any payload of this type, or with none, of any type.
pub fn full(ty: Option<Type>) -> ir::Type {
    if ty == Some(Type::Float) { F64 } else { I64 }
}

pub fn unary(op: UnaryOp, ty: Type) -> Types {
    use UnaryOp::*;
    let full = full(Some(ty));
    match op {
        Neg => Types::of(full, full),
        Not => Types::TEST,
        ToInt if ty == Type::Float => Types::of(F64, I64),
        ToInt | Popcnt => Types::EITHER,
        ToFloat => Types::of(full, F64),
        Wrap8 | Wrap16 | Wrap32 => Types::of(I32, I64),
        Wrap8To32 | Wrap16To32 | Low32 | Clz32 | Ctz32 => Types::of(I32, I32),
        Clz | Ctz => Types::of(I64, I64),
        Sqrt | Abs | Ceil | Floor | Trunc | Nearest => Types::of(F64, F64),
        SqrtF32 => Types::of(F32, F32),
        Promote => Types::of(F32, F64),
        Demote => Types::of(F64, F32),
        FromBits | ToFloatU => Types::of(I64, F64),
        ToF32 | ToF32U => Types::of(I64, F32),
        ToBits | ToIntU | FitInt | FitIntU => Types::of(F64, I64),
        ToInt32 | ToInt32U | FitInt32 | FitInt32U => Types::of(F64, I32),
    }
}

pub fn binary(op: BinaryOp, ty: Type) -> Types {
    use BinaryOp::*;
    let full = full(Some(ty));
    match op {
        Add | Sub | Mul | Div | Min | Max | Copysign => Types::of(full, full),
        Rem | DivFit | Shl | Shr | ShrU | Rotl | Rotr => Types::of(I64, I64),
        And | Or | Xor | DivU | RemU => Types::EITHER,
        Eq | Ne if ty == Type::Float => Types::of(F64, I8),
        Eq | Ne | LtU | LeU | GtU | GeU => Types::TEST,
        Lt | Le | Gt | Ge => Types::of(full, I8),
        Add32 | Sub32 | Mul32 | Div32 | Rem32 => Types::of(I32, I32),
        Shl32 | Shr32 | Shr32U | Rotl32 | Rotr32 => Types::of(I32, I32),
        Lt32 | Le32 | Gt32 | Ge32 => Types::of(I32, I8),
        AddF32 | SubF32 | MulF32 | DivF32 | MinF32 | MaxF32 | CopysignF32 => Types::of(F32, F32),
        EqF32 | NeF32 | LtF32 | LeF32 | GtF32 | GeF32 => Types::of(F32, I8),
    }
}

pub fn loaded(op: LoadOp) -> ir::Type {
    use LoadOp::*;
    match op {
        Load8U | Load16U | Load32U | Load8To32 | Load16To32 => I32,
        Load8 | Load16 | Load32 | Load64 => I64,
        LoadFloat => F64,
    }
}

/// The machine type of the scalar that a vector operation pops or pushes.
pub fn vector_scalar(op: VectorOp) -> ir::Type {
    use VectorOp::*;
    match op {
        I64x2Splat | I64x2ExtractLane | I64x2ReplaceLane | V128Select => I64,
        F32x4Splat | F32x4ExtractLane | F32x4ReplaceLane => F32,
        F64x2Splat | F64x2ExtractLane | F64x2ReplaceLane => F64,
        _ => I32,
    }
}
