//! The `table` library.

mod items;
mod sort;

use vmlab_bytecode::Instr;
use vmlab_dynamic::Event::{Index, Length, NewIndex};
use vmlab_dynamic::{Call, Native, Reply, Result, Table, Value};

use self::items::{check_list, compare, length, pop_item, raw};
pub use self::items::{is_less, push_item};
use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::{short_cut, table_of};

static FUNCTIONS: &[Native] = &[
    Native::new("concat", concat),
    Native::new("insert", insert)
        .allocating_short_cut(short_cut::insert)
        .without_result(),
    Native::new("move", move_items),
    Native::new("pack", pack),
    Native::new("remove", remove).short_cut(short_cut::remove),
    Native::new("sort", sort::sort),
    Native::new("unpack", unpack),
];

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    table_of(call, FUNCTIONS)
}

/// The length of the first argument, which must allow reading and writing.
#[inline]
fn mutable_length(call: &mut Call) -> Result<i64> {
    check_list(call, 0, &[Index, NewIndex, Length])?;
    length(call, 0)
}

/// A list in a slot, and an index in it.
#[derive(Clone, Copy)]
struct Place {
    slot: usize,
    index: i64,
}

/// Copies `count` items, from the last if `is_backwards`, which matters where the two overlap.
fn copy(call: &mut Call, from: Place, to: Place, count: i64, is_backwards: bool) -> Result<()> {
    let mut offsets = (0..count).map(|step| if is_backwards { count - 1 - step } else { step });
    match (
        raw(call, from.slot, &[Index]),
        raw(call, to.slot, &[NewIndex]),
    ) {
        (Some(source), Some(target)) => {
            if source == target && source.move_items(from.index, count as usize, to.index) {
                return Ok(());
            }
            offsets.try_for_each(|offset| {
                target.set_int(call, to.index + offset, source.get_int(from.index + offset))
            })
        }
        _ => offsets.try_for_each(|offset| {
            push_item(call, from.slot, from.index + offset)?;
            pop_item(call, to.slot, to.index + offset)
        }),
    }
}

fn insert(call: &mut Call) -> Result<Reply> {
    let end = mutable_length(call)?.wrapping_add(1);
    let position = match call.len() {
        2 => end,
        3 => call.check_int(1)?,
        _ => return Err(call.fail("wrong number of arguments to 'insert'")),
    };
    if call.len() == 3 {
        call.require(
            (position as u64).wrapping_sub(1) < end as u64,
            1,
            "position out of bounds",
        )?;
    }
    if position < end {
        // The last item goes alone, since it may make the array grow. The rest then move as one.
        push_item(call, 0, end - 1)?;
        pop_item(call, 0, end)?;
        let [from, to] = [position, position + 1].map(|index| Place { slot: 0, index });
        copy(call, from, to, (end - 1).saturating_sub(position), true)?;
    }
    pop_item(call, 0, position)?;
    Ok(Reply::Return(0))
}

fn remove(call: &mut Call) -> Result<Reply> {
    let last = mutable_length(call)?;
    let position = call.int_or(1, last)?;
    let is_inside = position == last || (position as u64).wrapping_sub(1) <= last as u64;
    call.require(is_inside, 1, "position out of bounds")?;
    push_item(call, 0, position)?;
    if position < last {
        let [from, to] = [position + 1, position].map(|index| Place { slot: 0, index });
        copy(call, from, to, last.saturating_sub(position), false)?;
    }
    call.push(Value::NIL);
    pop_item(call, 0, position.max(last))?;
    Ok(Reply::Return(1))
}

fn move_items(call: &mut Call) -> Result<Reply> {
    let (first, last, to) = (call.check_int(1)?, call.check_int(2)?, call.check_int(3)?);
    let target = if call.arg(4).is_nil() { 0 } else { 4 };
    check_list(call, 0, &[Index])?;
    check_list(call, target, &[NewIndex])?;
    if first <= last {
        let count = last.checked_sub(first).and_then(|span| span.checked_add(1));
        let count = count.ok_or_else(|| call.bad_argument(2, "too many elements to move"))?;
        call.require(
            to.checked_add(count - 1).is_some(),
            3,
            "destination wrap around",
        )?;
        let is_backwards =
            first < to && to <= last && (target == 0 || compare(call, Instr::DynEq, 0, target)?);
        let (from, to) = (
            Place {
                slot: 0,
                index: first,
            },
            Place {
                slot: target,
                index: to,
            },
        );
        copy(call, from, to, count, is_backwards)?;
    }
    call.give(call.arg(target))
}

fn concat(call: &mut Call) -> Result<Reply> {
    check_list(call, 0, &[Index, Length])?;
    let length = length(call, 0)?;
    call.optional_bytes(1)?;
    let (first, last) = (call.int_or(2, 1)?, call.int_or(3, length)?);
    let mut text = Buffer::new();
    let mut add = |call: &Call, index, item: Value, separator: &[u8]| {
        if !text.add_value(call, item)? {
            let what = format!("invalid value ({}) at index {index}", item.type_name());
            return Err(call.fail(format!("{what} in table for 'concat'")));
        }
        text.add(call, if index < last { separator } else { &[] })
    };
    if let Some(table) = raw(call, 0, &[Index]) {
        let separator = call.bytes_or(1, "")?;
        (first..=last).try_for_each(|index| add(call, index, table.get_int(index), separator))?;
    } else {
        for index in first..=last {
            push_item(call, 0, index)?;
            add(call, index, call.pop(), call.bytes_or(1, "")?)?;
        }
    }
    text.give(call)
}

fn pack(call: &mut Call) -> Result<Reply> {
    let count = call.len();
    let table = call.table_with(count, 1)?;
    for slot in 0..count {
        table.set_int(call, slot as i64 + 1, call.arg(slot))?;
    }
    table.set_name(call, "n", Value::int(count as i64))?;
    call.give(table)
}

fn unpack(call: &mut Call) -> Result<Reply> {
    let first = call.int_or(1, 1)?;
    let last = if call.arg(2).is_nil() {
        length(call, 0)?
    } else {
        call.check_int(2)?
    };
    if first > last {
        return Ok(Reply::Return(0));
    }
    let count = (last.abs_diff(first) as usize).saturating_add(1);
    if count > i32::MAX as usize || !call.reserve(count) {
        return Err(call.fail("too many results to unpack"));
    }
    match raw(call, 0, &[Index]) {
        Some(table) => (first..=last).for_each(|index| call.push(table.get_int(index))),
        None => (first..=last).try_for_each(|index| push_item(call, 0, index))?,
    }
    Ok(Reply::Return(count))
}
