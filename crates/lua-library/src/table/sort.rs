//! `table.sort`.
//!
//! Scripts print the order in which ties come out, so this makes the comparisons and exchanges that
//! Lua's quicksort makes. Only where no script could tell does it use a quicker method.

use vmlab_dynamic::Event::{Index, NewIndex};
use vmlab_dynamic::{Call, Reply, Result, Table, Value, View};

use super::items::{is_less, pop_item, push_item, raw};
use super::mutable_length;
use crate::arguments::Arguments;

const LIST: usize = 0;
const ORDER: usize = 1;
/// The slots of the items in hand, which the order function may take out of the list meanwhile.
const PIVOT: usize = 2;
const LEFT: usize = 3;
const RIGHT: usize = 4;

pub fn sort(call: &mut Call) -> Result<Reply> {
    let count = mutable_length(call)?;
    if count <= 1 {
        return Ok(Reply::Return(0));
    }
    call.require(count < i32::MAX.into(), LIST, "array too big")?;
    let has_order = !call.arg(ORDER).is_nil();
    if has_order {
        call.check_function(ORDER)?;
    } else if let Some(table) = raw(call, LIST, &[Index, NewIndex])
        && sort_alike(call, table, count)?
    {
        return Ok(Reply::Return(0));
    }
    call.resize(RIGHT + 1);
    Quicksort { call, has_order }.sort(1, count, 0)?;
    Ok(Reply::Return(0))
}

/// Sorts a list of only ints, only floats or only strings, whose ties cannot be told apart.
fn sort_alike(call: &Call, table: Table, count: i64) -> Result<bool> {
    match table.get_int(1).view() {
        View::Int(_) => sort_as(call, table, count, Value::as_int, Ord::cmp),
        View::Float(_) => {
            let is_ordinary =
                |float: &f64| !float.is_nan() && float.to_bits() != (-0.0_f64).to_bits();
            sort_as(
                call,
                table,
                count,
                |item| item.as_float().filter(is_ordinary),
                f64::total_cmp,
            )
        }
        View::String(_) => sort_as(call, table, count, Value::as_str, |a, b| {
            a.bytes().cmp(b.bytes())
        }),
        _ => Ok(false),
    }
}

fn sort_as<'h, T: Into<Value<'h>>>(
    call: &'h Call,
    table: Table<'h>,
    count: i64,
    narrow: impl Fn(Value<'h>) -> Option<T>,
    order: impl FnMut(&T, &T) -> std::cmp::Ordering,
) -> Result<bool> {
    let mut items = Vec::new();
    for index in 1..=count {
        match narrow(table.get_int(index)) {
            Some(item) if vmlab_alloc::try_reserve(&mut items, 1).is_ok() => items.push(item),
            _ => return Ok(false),
        }
    }
    items.sort_unstable_by(order);
    for (index, item) in (1..).zip(items) {
        table.set_int(call, index, item.into())?;
    }
    Ok(true)
}

struct Quicksort<'c, 'v> {
    call: &'c mut Call<'v>,
    has_order: bool,
}

impl Quicksort<'_, '_> {
    /// Recursion takes the smaller side, so it is at most 31 deep.
    fn sort(&mut self, mut low: i64, mut high: i64, mut jitter: u32) -> Result<()> {
        while low < high {
            let Some(middle) = self.order_three(low, high, jitter)? else {
                break;
            };
            let split = self.partition(low, middle, high)?;
            let smaller = (split - low).min(high - split);
            if split - low < high - split {
                self.sort(low, split - 1, jitter)?;
                low = split + 1;
            } else {
                self.sort(split + 1, high, jitter)?;
                high = split - 1;
            }
            // After so lopsided a split Lua picks pivots by the clock. Our runs must repeat.
            if (high - low) / 128 > smaller {
                jitter = (jitter ^ split as u32)
                    .wrapping_mul(0x9E37_79B9)
                    .rotate_left(15)
                    | 1;
            }
        }
        Ok(())
    }

    /// Orders the ends and an item between them, and gives its index unless that has sorted all.
    fn order_three(&mut self, low: i64, high: i64, jitter: u32) -> Result<Option<i64>> {
        self.load(LEFT, low)?;
        self.load(RIGHT, high)?;
        if self.precedes(RIGHT, LEFT)? {
            self.exchange((LEFT, low), (RIGHT, high))?;
        }
        let middle = match high - low {
            1 => return Ok(None),
            span @ 100.. if jitter != 0 => low + span / 4 + i64::from(jitter) % (span / 4 * 2),
            _ => (low + high) / 2,
        };
        self.load(PIVOT, middle)?;
        self.load(LEFT, low)?;
        if self.precedes(PIVOT, LEFT)? {
            self.exchange((PIVOT, middle), (LEFT, low))?;
        } else {
            self.load(RIGHT, high)?;
            if self.precedes(RIGHT, PIVOT)? {
                self.exchange((PIVOT, middle), (RIGHT, high))?;
            }
        }
        Ok((high - low > 2).then_some(middle))
    }

    /// Puts lesser items before the one at `middle` and greater after it, and gives its new index.
    fn partition(&mut self, low: i64, middle: i64, high: i64) -> Result<i64> {
        let parked = high - 1;
        self.load(PIVOT, middle)?;
        self.load(RIGHT, parked)?;
        self.exchange((PIVOT, middle), (RIGHT, parked))?;
        let (mut left, mut right) = (low, parked);
        loop {
            loop {
                left += 1;
                self.load(LEFT, left)?;
                if !self.precedes(LEFT, PIVOT)? {
                    break;
                }
                self.expect_order(left != parked)?;
            }
            loop {
                right -= 1;
                self.load(RIGHT, right)?;
                if !self.precedes(PIVOT, RIGHT)? {
                    break;
                }
                self.expect_order(right >= left)?;
            }
            if right < left {
                self.exchange((PIVOT, parked), (LEFT, left))?;
                return Ok(left);
            }
            self.exchange((LEFT, left), (RIGHT, right))?;
        }
    }

    #[inline]
    fn expect_order(&self, holds: bool) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.call.fail("invalid order function for sorting"))
        }
    }

    #[inline(always)]
    fn load(&mut self, slot: usize, index: i64) -> Result<()> {
        let item = match raw(self.call, LIST, &[Index]) {
            Some(list) => list.get_int(index),
            None => {
                push_item(self.call, LIST, index)?;
                self.call.pop()
            }
        };
        self.call.set(slot, item);
        Ok(())
    }

    /// Each pair is a slot and the index from which it was loaded.
    #[inline]
    fn exchange(&mut self, a: (usize, i64), b: (usize, i64)) -> Result<()> {
        for (slot, index) in [(b.0, a.1), (a.0, b.1)] {
            self.call.push(self.call.arg(slot));
            pop_item(self.call, LIST, index)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn precedes(&mut self, a: usize, b: usize) -> Result<bool> {
        let call = &mut *self.call;
        if !self.has_order {
            return is_less(call, a, b);
        }
        for slot in [ORDER, a, b] {
            call.push(call.arg(slot));
        }
        call.call(RIGHT + 1)?;
        let answer = call.arg(RIGHT + 1).is_truthy();
        call.truncate(RIGHT + 1);
        Ok(answer)
    }
}
