//! Division by a positive constant, without the processor's slow instruction.
//!
//! The method for other divisors than powers of two is that of Granlund and Montgomery, "Division
//! by Invariant Integers using Multiplication" (1994).

use crate::form::Divisor;
use crate::immediates::Division;

/// The method and the immediates for a divisor, which must be at least 2.
pub fn encode(divisor: i64) -> (Divisor, Division) {
    let shift = divisor.ilog2();
    let (method, factor) = match divisor.count_ones() {
        1 => (Divisor::PowerOfTwo, divisor - 1),
        _ => (
            Divisor::Reciprocal,
            ((1_u128 << (64 + shift)) / divisor as u128 + 1) as i64,
        ),
    };
    (
        method,
        Division {
            divisor,
            factor,
            shift,
        },
    )
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn quotient<const IS_POWER: bool>(dividend: i64, by: Division) -> i64 {
    let sign = dividend >> 63;
    if IS_POWER {
        // A shift rounds down, so a negative dividend is first raised by just under one divisor.
        return (dividend + (sign & by.factor)).wrapping_shr(by.shift);
    }
    // The reciprocal has 64 significant bits. Read as signed it is 2^64 short, which `+` makes up.
    let high = ((i128::from(dividend) * i128::from(by.factor)) >> 64) as i64;
    (high + dividend).wrapping_shr(by.shift) - sign
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn remainder<const IS_POWER: bool>(dividend: i64, by: Division) -> i64 {
    if IS_POWER {
        let (mask, sign) = (by.factor, dividend >> 63);
        return ((dividend + (sign & mask)) & mask) - (sign & mask);
    }
    dividend - quotient::<false>(dividend, by) * by.divisor
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_processor_around_every_power_of_two() {
        let near = |centre: i64| (-2..=2).map(move |step| centre.wrapping_add(step));
        let edges = || {
            (0..64)
                .flat_map(|bit| near(1 << bit))
                .chain([7, 10, 1_000_000_007])
        };
        for divisor in edges().filter(|&divisor| divisor >= 2) {
            let (method, by) = encode(divisor);
            let multiples = near(divisor).chain(near(i64::MAX / divisor * divisor));
            for dividend in edges()
                .chain(multiples)
                .flat_map(|it| [it, it.wrapping_neg()])
            {
                let found = match method {
                    Divisor::PowerOfTwo => [quotient::<true>, remainder::<true>],
                    Divisor::Reciprocal => [quotient::<false>, remainder::<false>],
                };
                let found = found.map(|function| function(dividend, by));
                assert_eq!(
                    found,
                    [dividend / divisor, dividend % divisor],
                    "{dividend} / {divisor}"
                );
            }
        }
    }
}
