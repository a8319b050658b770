//! The items of a list in a slot, as a script would reach them: directly where that is the same,
//! and otherwise through its metamethods.

use vmlab_bytecode::Instr;
use vmlab_dynamic::{Call, Event, Result, Table, Value};

use crate::arguments::Arguments;

/// The table in `slot`, if it has none of these metamethods.
#[inline(always)]
pub fn raw<'h>(call: &'h Call, slot: usize, events: &[Event]) -> Option<Table<'h>> {
    let table = call.arg(slot).as_table()?;
    let lacks = |&event| call.metafield(table.into(), event).is_nil();
    (table.metatable().is_none() || events.iter().all(lacks)).then_some(table)
}

/// Any value will do as a list that has these metamethods.
#[inline]
pub fn check_list(call: &Call, slot: usize, events: &[Event]) -> Result<()> {
    let value = call.arg(slot);
    let has = |&event| !call.metafield(value, event).is_nil();
    match value.as_table().is_some() || events.iter().all(has) {
        true => Ok(()),
        false => Err(call.wrong_type(slot, "table")),
    }
}

#[inline]
pub fn length(call: &mut Call, slot: usize) -> Result<i64> {
    if let Some(table) = raw(call, slot, &[Event::Length]) {
        return Ok(table.len());
    }
    call.push(call.arg(slot));
    call.perform(Instr::Length)?;
    let length = call.pop().to_int();
    length.ok_or_else(|| call.fail("object length is not an integer"))
}

#[inline]
pub fn push_item(call: &mut Call, slot: usize, index: i64) -> Result<()> {
    if let Some(table) = call.arg(slot).as_table() {
        let item = table.get_int(index);
        if !item.is_nil() || table.metatable().is_none() {
            call.push(item);
            return Ok(());
        }
    }
    call.push(call.arg(slot));
    call.push(Value::int(index));
    call.perform(Instr::GetIndex)
}

/// Takes the value on top, and makes it an item.
#[inline]
pub fn pop_item(call: &mut Call, slot: usize, index: i64) -> Result<()> {
    let item = call.pop();
    if let Some(table) = raw(call, slot, &[Event::NewIndex]) {
        return table.set_int(call, index, item);
    }
    call.give_all([call.arg(slot), Value::int(index), item])?;
    call.perform(Instr::SetIndex)
}

/// Whether the value in slot `a` is less than that in `b`.
#[inline]
pub fn is_less(call: &mut Call, a: usize, b: usize) -> Result<bool> {
    if let Some(answer) = call.arg(a).less_than(call.arg(b)) {
        return Ok(answer);
    }
    compare(call, Instr::DynLt, a, b)
}

pub fn compare(call: &mut Call, comparison: Instr, a: usize, b: usize) -> Result<bool> {
    call.push(call.arg(a));
    call.push(call.arg(b));
    call.perform(comparison)?;
    Ok(call.pop().is_truthy())
}
