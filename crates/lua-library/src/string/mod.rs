//! The `string` library, and the metatable that all strings share.

mod arithmetic;
mod conversion;
mod format;
mod gsub;
mod layout;
mod pack;
mod search;

use std::ops::Range;

use vmlab_dynamic::{Call, Intrinsic, Native, Reply, Result, Table, Value};

pub use self::search::find_plain;
use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::{short_cut, table_of};

static FUNCTIONS: &[Native] = &[
    Native::new("byte", byte)
        .short_cut(short_cut::byte)
        .known_as(Intrinsic::Byte),
    Native::new("char", char).allocating_short_cut(short_cut::char),
    Native::new("dump", dump),
    Native::new("find", search::find).wide_short_cut(short_cut::find),
    Native::new("format", format::format),
    Native::new("gmatch", search::gmatch),
    Native::new("gsub", gsub::gsub),
    Native::new("len", |call| {
        call.give(Value::int(call.check_bytes(0)?.len() as i64))
    })
    .short_cut(short_cut::len),
    Native::new("lower", |call| changed(call, <[u8]>::make_ascii_lowercase)),
    Native::new("match", search::first_match).allocating_short_cut(short_cut::first_match),
    Native::new("pack", pack::pack),
    Native::new("packsize", pack::packsize),
    Native::new("rep", rep),
    Native::new("reverse", |call| changed(call, <[u8]>::reverse)),
    Native::new("sub", sub).allocating_short_cut(short_cut::sub),
    Native::new("unpack", pack::unpack),
    Native::new("upper", |call| changed(call, <[u8]>::make_ascii_uppercase)),
];

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    let library = table_of(call, FUNCTIONS)?;
    let metatable = table_of(call, arithmetic::METAMETHODS)?;
    metatable.set_name(call, "__index", library.into())?;
    call.set_metatable(call.string(b"")?.into(), Some(metatable));
    Ok(library)
}

/// The offset of a position, which counts from 1 or back from -1. It may lie past the end.
#[inline]
pub fn offset(position: i64, length: usize) -> usize {
    match position {
        1.. => position as usize - 1,
        0 => 0,
        _ => length.saturating_sub(position.unsigned_abs() as usize),
    }
}

/// The bytes from one position to another, clipped to the string.
#[inline]
pub fn span(first: i64, last: i64, length: usize) -> Range<usize> {
    let end = match last {
        0.. => length.min(last as usize),
        _ => (length + 1).saturating_sub(last.unsigned_abs() as usize),
    };
    offset(first, length).min(end)..end
}

fn sub(call: &mut Call) -> Result<Reply> {
    let text = call.check_bytes(0)?;
    let part = &text[span(call.check_int(1)?, call.int_or(2, -1)?, text.len())];
    match part.len() == text.len() {
        true => call.give(call.arg(0)),
        false => call.give_bytes(part),
    }
}

fn byte(call: &mut Call) -> Result<Reply> {
    let (text, first) = (call.check_bytes(0)?, call.int_or(1, 1)?);
    let bytes = &text[span(first, call.int_or(2, first)?, text.len())];
    if let [byte] = *bytes {
        return call.give(Value::int(byte.into()));
    }
    call.check_room(bytes.len(), "string slice too long")?;
    for &byte in bytes {
        call.push(Value::int(byte.into()));
    }
    Ok(Reply::Return(bytes.len()))
}

fn char(call: &mut Call) -> Result<Reply> {
    let byte = |slot| {
        u8::try_from(call.check_int(slot)?)
            .map_err(|_| call.bad_argument(slot, "value out of range"))
    };
    if call.len() == 1 {
        return call.give_bytes(&[byte(0)?]);
    }
    let mut text = Buffer::new();
    let out = text.room(call, call.len())?;
    for slot in 0..call.len() {
        out.push(byte(slot)?);
    }
    text.give(call)
}

#[inline(always)]
fn changed(call: &Call, change: impl Fn(&mut [u8])) -> Result<Reply> {
    let mut text = Buffer::new();
    text.add(call, call.check_bytes(0)?)?;
    change(text.room(call, 0)?);
    text.give(call)
}

fn rep(call: &mut Call) -> Result<Reply> {
    let (text, count) = (call.check_bytes(0)?, call.check_int(1)?);
    let separator = call.bytes_or(2, "")?;
    let Ok(count @ 1..) = usize::try_from(count) else {
        return call.give_bytes(b"");
    };
    let period = text.len() + separator.len();
    if period > layout::MAX_SIZE / count {
        return Err(call.fail("resulting string too large"));
    }
    let mut result = Buffer::new();
    let out = result.room(call, period * count)?;
    out.extend_from_slice(text);
    out.extend_from_slice(separator);
    let length = period * count - separator.len();
    while out.len() < length {
        out.extend_from_within(..out.len().min(length - out.len()));
    }
    out.truncate(length);
    result.give(call)
}

fn dump(call: &mut Call) -> Result<Reply> {
    call.check_function(0)?;
    Err(call.fail("unable to dump given function (binary chunks are not supported)"))
}
