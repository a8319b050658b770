//! Values to and from text: `tostring`, `tonumber`, `print` and `warn`.

use std::io::Write;

use vmlab_dynamic::{Call, Event, Reply, Result, Value, View};
use vmlab_numerals::is_space;

use crate::arguments::Arguments;
use crate::buffer::{Buffer, NUMBER_BYTES};
use crate::io;
use crate::state::State;

/// If the value in `slot` has a `__tostring`, puts what that gives in its place.
#[inline]
pub fn apply_tostring(call: &mut Call, slot: usize) -> Result<()> {
    let handler = call.metafield(call.arg(slot), Event::ToString);
    if handler.is_nil() {
        return Ok(());
    }
    let top = call.len();
    call.push(handler);
    call.push(call.arg(slot));
    call.call(top)?;
    let string = call.to_str(call.arg(top))?;
    let string = string.ok_or_else(|| call.fail("'__tostring' must return a string"))?;
    call.set(slot, string.into());
    call.truncate(top);
    Ok(())
}

/// The text of a value, whatever its `__tostring`. It is built in `room` unless it exists already.
#[inline]
pub fn plain_text<'h>(call: &Call, value: Value<'h>, room: &'h mut Buffer) -> Result<&'h [u8]> {
    match value.view() {
        View::String(string) => return Ok(string.bytes()),
        View::Nil => return Ok(b"nil"),
        View::Bool(true) => return Ok(b"true"),
        View::Bool(false) => return Ok(b"false"),
        _ => {}
    }
    let start = room.len();
    if !room.add_value(call, value)? {
        let name = call.metafield(value, Event::Name).as_str();
        room.add(
            call,
            name.map_or(value.type_name().as_bytes(), |name| name.bytes()),
        )?;
        room.add(call, b": ")?;
        write_pointer(call, value, room.room(call, NUMBER_BYTES)?);
    }
    Ok(&room[start..])
}

/// What `%p` shows. It is a number that the heap gives out, so that runs agree, and no address.
pub fn write_pointer(call: &Call, value: Value, out: &mut Vec<u8>) {
    match call.id_of(value) {
        Some(id) => write!(out, "{id:#010x}").expect("a vector takes any bytes"),
        None => out.extend_from_slice(b"(null)"),
    }
}

pub fn tostring(call: &mut Call) -> Result<Reply> {
    call.check_any(0)?;
    apply_tostring(call, 0)?;
    match call.arg(0).view() {
        View::String(string) => call.give(string),
        _ => call.give_bytes(plain_text(call, call.arg(0), &mut Buffer::new())?),
    }
}

pub fn print(call: &mut Call) -> Result<Reply> {
    let mut room = Buffer::new();
    for slot in 0..call.len() {
        apply_tostring(call, slot)?;
        if slot > 0 {
            io::print(call, b"\t")?;
        }
        io::print(call, plain_text(call, call.arg(slot), &mut room)?)?;
        room.clear();
    }
    io::print(call, b"\n")?;
    Ok(Reply::Return(0))
}

pub fn warn(call: &mut Call) -> Result<Reply> {
    let mut message = Buffer::new();
    for slot in 0..call.len().max(1) {
        message.add(call, call.check_bytes(slot)?)?;
    }
    let is_on = &State::of(call).shows_warnings;
    match (&*message, call.len()) {
        (b"@on", 1) => is_on.set(true),
        (b"@off", 1) => is_on.set(false),
        ([b'@', ..], 1) => {}
        _ if is_on.get() => {
            for part in [b"Lua warning: ", &*message, b"\n"] {
                io::print_error(call, part)?;
            }
        }
        _ => {}
    }
    Ok(Reply::Return(0))
}

pub fn tonumber(call: &mut Call) -> Result<Reply> {
    if call.arg(1).is_nil() {
        return call.give(call.check_any(0)?.to_number().unwrap_or(Value::NIL));
    }
    let base = call.check_int(1)?;
    let text = call
        .arg(0)
        .as_str()
        .ok_or_else(|| call.wrong_type(0, "string"))?;
    call.require((2..=36).contains(&base), 1, "base out of range")?;
    call.give(int_in_base(text.bytes(), base as u32).map_or(Value::NIL, Value::int))
}

fn int_in_base(text: &[u8], base: u32) -> Option<i64> {
    let start = text.iter().position(|&byte| !is_space(byte))?;
    let end = text.iter().rposition(|&byte| !is_space(byte))?;
    let (sign, digits) = match &text[start..=end] {
        [b'-' | b'+'] => return None,
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let magnitude = digits.iter().try_fold(0_i64, |sum, &byte| {
        let digit = char::from(byte).to_digit(base)?;
        Some(sum.wrapping_mul(base.into()).wrapping_add(digit.into()))
    })?;
    Some(magnitude.wrapping_mul(sign))
}
