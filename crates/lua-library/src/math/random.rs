//! `math.random`. A seed gives the numbers that it gives in Lua, so scripts print the same.

use std::cell::Cell;

use vmlab_dynamic::{Call, Reply, Result, Value};

use crate::arguments::Arguments;
use crate::state::State;
use crate::system;

/// xoshiro256**, by Blackman and Vigna.
#[derive(Clone, Copy)]
pub struct Generator([u64; 4]);

impl Generator {
    fn new([first, second]: [i64; 2]) -> Self {
        let mut generator = Self([first as u64, 0xFF, second as u64, 0]);
        // This spreads the seed over the whole state.
        for _ in 0..16 {
            generator.next();
        }
        generator
    }

    #[inline]
    fn next(&mut self) -> u64 {
        let [a, b, c, d] = self.0;
        let (c, d) = (c ^ a, d ^ b);
        self.0 = [a ^ d, b ^ c, c ^ (b << 17), d.rotate_left(45)];
        b.wrapping_mul(5).rotate_left(7).wrapping_mul(9)
    }

    /// From 0 up to, but not including, 1.
    #[inline]
    pub fn fraction(&mut self) -> f64 {
        (self.next() >> 11) as i64 as f64 / (1_u64 << 53) as f64
    }

    /// Drawing again, where a remainder would be quicker, leaves no bias.
    #[inline]
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        let span = high.abs_diff(low);
        let mask = u64::MAX.unbounded_shr(span.leading_zeros());
        loop {
            let offset = self.next() & mask;
            if offset <= span {
                return low.wrapping_add_unsigned(offset);
            }
        }
    }

    /// Uses the generator that is kept, if it has been seeded.
    #[inline]
    pub fn draw<R>(kept: &Cell<Option<Self>>, work: impl FnOnce(&mut Self) -> R) -> Option<R> {
        let mut generator = kept.get()?;
        let result = work(&mut generator);
        kept.set(Some(generator));
        Some(result)
    }
}

pub fn random(call: &mut Call) -> Result<Reply> {
    let kept = &State::of(call).generator;
    let mut generator = match kept.get() {
        Some(generator) => generator,
        None => Generator::new(system::random_seed(call)?),
    };
    let number = pick(call, &mut generator);
    if number.is_err() {
        // Lua draws before it looks at the arguments.
        generator.next();
    }
    kept.set(Some(generator));
    call.give(number?)
}

fn pick(call: &Call, generator: &mut Generator) -> Result<Value<'static>> {
    let (low, high) = match call.len() {
        0 => return Ok(generator.fraction().into()),
        1 => match call.check_int(0)? {
            0 => return Ok(Value::int(generator.next() as i64)),
            high => (1, high),
        },
        2 => (call.check_int(0)?, call.check_int(1)?),
        _ => return Err(call.fail("wrong number of arguments")),
    };
    call.require(low <= high, 0, "interval is empty")?;
    Ok(generator.between(low, high).into())
}

pub fn randomseed(call: &mut Call) -> Result<Reply> {
    let seed = match call.len() {
        0 => system::random_seed(call)?,
        _ => [call.check_int(0)?, call.int_or(1, 0)?],
    };
    State::of(call).generator.set(Some(Generator::new(seed)));
    call.give_all(seed.map(Value::int))
}
