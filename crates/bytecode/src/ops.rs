//! What each operation means. Every interpreter calls these functions.
//!
//! They are always inlined, so a caller that knows its operands' types, and says so with
//! [`Tagged::int`] or [`Tagged::float`], is left with the bare machine instruction.

use crate::numerics::View;
pub use crate::table::functions::*;
pub use crate::table::{
    BinaryOp, Comparison, DynamicBinary, DynamicUnary, LoadOp, StoreOp, UnaryOp,
};
use crate::{Tagged, TrapKind, Type};

/// A value, or the trap that takes its place.
pub type OpResult = Result<Tagged, TrapKind>;

/// The position that `index` names in an array of `len` items.
#[inline(always)]
pub fn item_index(index: Tagged, len: u32) -> Result<usize, TrapKind> {
    if index.ty() != Type::Int {
        std::hint::cold_path();
        return Err(TrapKind::TypeMismatch);
    }
    // A negative index is a huge unsigned one.
    if index.bits() >= u64::from(len) {
        std::hint::cold_path();
        return Err(TrapKind::IndexOutOfBounds);
    }
    Ok(index.bits() as usize)
}

/// The payload to store in a global or an array that holds values of type `ty`.
#[inline(always)]
pub fn payload(value: Tagged, ty: Type) -> Result<u64, TrapKind> {
    if value.ty() != ty {
        std::hint::cold_path();
        return Err(TrapKind::TypeMismatch);
    }
    Ok(value.bits())
}

/// The first byte that a load or a store reaches.
#[inline(always)]
pub fn address(base: Tagged, offset: u32) -> Result<u64, TrapKind> {
    Ok(u64::from(payload(base, Type::Int)? as u32) + u64::from(offset))
}

/// What an operation does with operands of one type.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Case {
    /// The type of each operand, unless any will do.
    pub takes: Option<Type>,
    pub gives: Type,
    /// Whether it reads no more than the low 32 bits of each operand.
    pub is_narrow: bool,
    pub traps: &'static [TrapKind],
}

impl Case {
    pub(crate) const fn of<Takes: View, Gives: View>(traps: &'static [TrapKind]) -> Case {
        Case {
            takes: Takes::TYPE,
            gives: Gives::TYPE.expect("a result has one type"),
            is_narrow: size_of::<Takes>() == 4,
            traps,
        }
    }

    #[inline]
    fn find(cases: &'static [Case], a: Type, b: Type) -> Option<&'static Case> {
        (cases.iter()).find(|case| case.takes.is_none_or(|ty| ty == a && ty == b))
    }
}

impl UnaryOp {
    /// The case for an operand of this type, unless it is refused.
    #[doc(hidden)]
    #[inline]
    pub fn case(self, a: Type) -> Option<&'static Case> {
        Case::find(self.cases(), a, a)
    }

    /// Whether some operand of this type makes it trap.
    #[doc(hidden)]
    pub fn may_trap(self, a: Type) -> bool {
        self.case(a).is_none_or(|case| !case.traps.is_empty())
    }
}

impl BinaryOp {
    /// Whether the result is a bool.
    #[inline]
    pub const fn is_comparison(self) -> bool {
        matches!(self.cases()[0].gives, Type::Bool)
    }

    /// The case for operands of these types, unless they are refused.
    #[doc(hidden)]
    #[inline]
    pub fn case(self, a: Type, b: Type) -> Option<&'static Case> {
        Case::find(self.cases(), a, b)
    }

    /// Whether some operands of these types make it trap, given the right one if that is known.
    #[doc(hidden)]
    pub fn may_trap(self, a: Type, b: Type, right: Option<Tagged>) -> bool {
        let Some(case) = self.case(a, b) else {
            return true;
        };
        let divisor = right.map(|it| match case.is_narrow {
            true => i64::from(it.as_int() as i32),
            false => it.as_int(),
        });
        let is_ruled_out = |trap, by| divisor.is_some_and(|it| it != by).then_some(trap);
        let ruled_out = [
            is_ruled_out(TrapKind::DivisionByZero, 0),
            is_ruled_out(TrapKind::IntegerOverflow, -1),
        ];
        (case.traps.iter()).any(|&trap| !ruled_out.contains(&Some(trap)))
    }
}
