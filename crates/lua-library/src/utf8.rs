//! The `utf8` library. Lua's UTF-8 is the original one, of up to six bytes and 31 bits, and only a
//! strict function keeps to Unicode.

use std::slice;

use vmlab_dynamic::{Call, Native, Reply, Result, Table, Value};

use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::{register, table_of};

const INVALID: &str = "invalid UTF-8 code";
/// The least code that takes 2 bytes, 3 bytes and so on.
const LEAST_CODES: [u32; 5] = [0x80, 0x800, 0x1_0000, 0x20_0000, 0x400_0000];

static FUNCTIONS: &[Native] = &[
    Native::new("char", char),
    Native::new("codepoint", codepoint),
    Native::new("len", len),
    Native::new("offset", offset),
];
/// Its upvalues are the two iterators.
static CODES: Native = Native::new("codes", codes);
static NEXT_STRICT: Native = Native::new("next_code", |call| next_code(call, false));
static NEXT_LAX: Native = Native::new("next_code", |call| next_code(call, true));

pub fn open<'h>(call: &'h Call) -> Result<Table<'h>> {
    let library = table_of(call, FUNCTIONS)?;
    let iterators = [
        call.native(&NEXT_STRICT, &[])?.into(),
        call.native(&NEXT_LAX, &[])?.into(),
    ];
    register(call, library, slice::from_ref(&CODES), &iterators)?;
    let pattern = call.string(b"[\0-\x7F\xC2-\xFD][\x80-\xBF]*")?;
    library.set_name(call, "charpattern", pattern.into())?;
    Ok(library)
}

fn continues(text: &[u8], at: usize) -> bool {
    text.get(at).is_some_and(|byte| byte & 0xC0 == 0x80)
}

/// The code that starts at `at`, and where the next one starts.
#[inline]
fn decode(text: &[u8], at: usize, is_lax: bool) -> Option<(u32, usize)> {
    let first = text[at];
    let length = match first.leading_ones() as usize {
        0 => return Some((first.into(), at + 1)),
        length @ 2..=6 => length,
        _ => return None,
    };
    let code = (at + 1..at + length)
        .try_fold(u32::from(first) & (0x7F >> length), |code, at| {
            continues(text, at).then(|| (code << 6) | u32::from(text[at] & 0x3F))
        })?;
    let is_valid = code >= LEAST_CODES[length - 2] && (is_lax || char::from_u32(code).is_some());
    is_valid.then_some((code, at + length))
}

/// A position from 1, where a negative one counts from the end. It is not clipped above.
fn position(call: &Call, slot: usize, default: i64, text: &[u8]) -> Result<usize> {
    Ok(match call.int_or(slot, default)? {
        position @ 0.. => position as usize,
        back => (text.len() + 1).saturating_sub(back.unsigned_abs() as usize),
    })
}

fn char(call: &mut Call) -> Result<Reply> {
    let mut text = Buffer::new();
    for slot in 0..call.len() {
        let code = call.check_int(slot)?;
        call.require((0..1 << 31).contains(&code), slot, "value out of range")?;
        let more = LEAST_CODES
            .iter()
            .filter(|&&least| code >= least.into())
            .count();
        let out = text.room(call, more + 1)?;
        let mark = if more == 0 { 0 } else { !(0x7F >> more) };
        out.push(mark | (code >> (6 * more)) as u8);
        out.extend(
            (0..more)
                .rev()
                .map(|place| 0x80 | (code >> (6 * place)) as u8 & 0x3F),
        );
    }
    text.give(call)
}

fn codepoint(call: &mut Call) -> Result<Reply> {
    let text = call.check_bytes(0)?;
    let first = position(call, 1, 1, text)?;
    let end = position(call, 2, first as i64, text)?;
    let is_lax = call.arg(3).is_truthy();
    call.require(first >= 1, 1, "out of bounds")?;
    call.require(end <= text.len(), 2, "out of bounds")?;
    let (mut at, top) = (first - 1, call.len());
    call.check_room(end.saturating_sub(at), "string slice too long")?;
    while at < end {
        let (code, next) = decode(text, at, is_lax).ok_or_else(|| call.fail(INVALID))?;
        call.push(Value::int(code.into()));
        at = next;
    }
    Ok(Reply::Return(call.len() - top))
}

fn len(call: &mut Call) -> Result<Reply> {
    let text = call.check_bytes(0)?;
    let (first, end) = (position(call, 1, 1, text)?, position(call, 2, -1, text)?);
    let is_lax = call.arg(3).is_truthy();
    call.require(
        (1..=text.len() + 1).contains(&first),
        1,
        "initial position out of bounds",
    )?;
    call.require(end <= text.len(), 2, "final position out of bounds")?;
    let (mut at, mut count) = (first - 1, 0);
    while at < end {
        match decode(text, at, is_lax) {
            Some((_, next)) => (at, count) = (next, count + 1),
            None => return call.give_all([Value::NIL, Value::int(at as i64 + 1)]),
        }
    }
    call.give(Value::int(count))
}

fn offset(call: &mut Call) -> Result<Reply> {
    let (text, count) = (call.check_bytes(0)?, call.check_int(1)?);
    let default = if count >= 0 { 1 } else { text.len() as i64 + 1 };
    let from = position(call, 2, default, text)?;
    call.require(
        (1..=text.len() + 1).contains(&from),
        2,
        "position out of bounds",
    )?;
    let from = from - 1;
    if count != 0 && continues(text, from) {
        return Err(call.fail("initial position is a continuation byte"));
    }
    let starts = |at: &usize| *at == 0 || !continues(text, *at);
    let found = match count {
        1.. => (from..=text.len()).filter(starts).nth(count as usize - 1),
        _ => (0..=from)
            .rev()
            .filter(starts)
            .nth(count.unsigned_abs() as usize),
    };
    call.give(found.map_or(Value::NIL, |at| Value::int(at as i64 + 1)))
}

fn codes(call: &mut Call) -> Result<Reply> {
    let text = call.check_str(0)?;
    call.require(!continues(text.bytes(), 0), 0, INVALID)?;
    let iterator = call.upvalue(call.arg(1).is_truthy().into());
    call.give_all([iterator, text.into(), Value::int(0)])
}

fn next_code(call: &Call, is_lax: bool) -> Result<Reply> {
    let text = call.check_bytes(0)?;
    let after = call.arg(1).to_int().unwrap_or(0) as usize;
    let Some(at) = (after..text.len()).find(|&at| !continues(text, at)) else {
        return Ok(Reply::Return(0));
    };
    match decode(text, at, is_lax) {
        Some((code, next)) if !continues(text, next) => {
            call.give_all([Value::int(at as i64 + 1), Value::int(code.into())])
        }
        _ => Err(call.fail(INVALID)),
    }
}
