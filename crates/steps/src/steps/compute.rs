//! The steps that compute a result from their operands alone.

use std::hint::select_unpredictable;

use vmlab_bytecode::Tagged;
use vmlab_bytecode::ops::{BinaryOp, UnaryOp};
use vmlab_runtime::raw::opaque;

use super::step::{give, steps};
use crate::divisor;

steps! {
    Move(A, D) |machine| {
        let value = A::read(machine);
        give::<D>(machine, value)
    }

    Unary<OP: usize>(A, D) |machine| {
        let result = const { UnaryOp::ALL[OP].function() }(A::read(machine))?;
        give::<D>(machine, result)
    }

    Binary<OP: usize>(A, B, D) |machine| {
        let result = const { BinaryOp::ALL[OP].function() }(A::read(machine), B::read(machine))?;
        give::<D>(machine, result)
    }

    /// Adds 1 in place, which takes two loads fewer than a `Binary`.
    Increment(D) |machine| {
        let field = machine.ip;
        let value = D::read(machine).as_int();
        machine.ip = field;
        give::<D>(machine, Tagged::int(value.wrapping_add(1)))
    }

    Quotient<IS_POWER: bool>(A, D) |machine| {
        let quotient = divisor::quotient::<IS_POWER>(A::read(machine).as_int(), machine.take());
        give::<D>(machine, Tagged::int(quotient))
    }

    Remainder<IS_POWER: bool>(A, D) |machine| {
        let remainder = divisor::remainder::<IS_POWER>(A::read(machine).as_int(), machine.take());
        give::<D>(machine, Tagged::int(remainder))
    }

    /// Gives `B` if `A` is other than a zero value, and `C` if not.
    Choose(A, B, C, D) |machine| {
        let (holds, then, otherwise) = (!A::read(machine).is_zero(), B::read(machine), C::read(machine));
        // Both are loaded first. To choose the slot and then load it would add to the wait.
        let int = select_unpredictable(holds, opaque(then.as_int()), opaque(otherwise.as_int()));
        let ty = select_unpredictable(holds, then.ty(), otherwise.ty());
        give::<D>(machine, Tagged::new(ty, int as u64))
    }

    Least(A, B, D) |machine| {
        let (a, b) = (A::read(machine).as_int(), B::read(machine).as_int());
        give::<D>(machine, Tagged::int(select_unpredictable(a < b, a, b)))
    }

    Greatest(A, B, D) |machine| {
        let (a, b) = (A::read(machine).as_int(), B::read(machine).as_int());
        give::<D>(machine, Tagged::int(select_unpredictable(a > b, a, b)))
    }
}
