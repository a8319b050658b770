//! `find`, `match` and `gmatch`.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use memchr::{memchr, memmem};
use vmlab_dynamic::{Call, Error, Native, Reply, Result, Value};

use super::offset;
use crate::arguments::Arguments;
use crate::pattern::{self, Capture, Mistake, Pattern};
use crate::state::State;

/// Its upvalues are the subject and a [`Scan`].
static NEXT_MATCH: Native = Native::new("next_match", next_match);

struct Scan {
    pattern: Rc<Pattern>,
    at: Cell<usize>,
    has_matched: Cell<bool>,
}

#[inline]
fn compiled(call: &Call, text: &[u8]) -> Result<Rc<Pattern>> {
    let cache = &State::of(call).patterns;
    if let Some(pattern) = cache.get(call, text) {
        return Ok(pattern);
    }
    call.admit(text.len().saturating_mul(Pattern::EXPANSION))?;
    cache.add(text).ok_or(Error::Memory)
}

/// A pattern, and whether it starts with `^`.
#[inline]
pub fn anchorable(call: &Call, text: &[u8]) -> Result<(Rc<Pattern>, bool)> {
    let rest = text.strip_prefix(b"^");
    Ok((compiled(call, rest.unwrap_or(text))?, rest.is_some()))
}

#[cold]
pub fn refuse(call: &Call, mistake: Mistake) -> Error {
    call.fail(mistake.to_string())
}

/// Pushes the first `count` captures of the match that `pattern` has just made.
#[inline]
pub fn push_captures(
    call: &Call,
    pattern: &Pattern,
    text: &[u8],
    whole: &Range<usize>,
    count: usize,
) -> Result<()> {
    call.check_room(count, "too many captures")?;
    for index in 0..count {
        call.push(match pattern.capture(index, whole) {
            Ok(Capture::Text(range)) => call.string(&text[range])?.into(),
            Ok(Capture::Position(position)) => position.into(),
            Err(mistake) => return Err(refuse(call, mistake)),
        });
    }
    Ok(())
}

#[inline]
fn give_match(call: &Call, pattern: &Pattern, text: &[u8], whole: &Range<usize>) -> Result<Reply> {
    let count = pattern.capture_count().max(1);
    push_captures(call, pattern, text, whole, count)?;
    Ok(Reply::Return(count))
}

/// The subject, the pattern and the offset at which to start.
#[inline(always)]
fn operands<'h>(call: &'h Call) -> Result<(&'h [u8], &'h [u8], usize)> {
    let (text, pattern) = (call.check_bytes(0)?, call.check_bytes(1)?);
    Ok((text, pattern, offset(call.int_or(2, 1)?, text.len())))
}

/// Setting up a search that is linear at worst costs more than most searches do, so the first few
/// places that have the right first byte are simply tried.
#[inline]
fn distance_to(text: &[u8], wanted: &[u8]) -> Option<usize> {
    let Some((&first, others)) = wanted.split_first() else {
        return Some(0);
    };
    let mut at = 0;
    for _ in 0..4 {
        at += memchr(first, &text[at..])? + 1;
        if others.is_empty() || text[at..].starts_with(others) {
            return Some(at - 1);
        }
    }
    Some(at + memmem::find(&text[at..], wanted)?)
}

#[inline]
pub fn find_plain(text: &[u8], wanted: &[u8], start: usize) -> Option<Range<usize>> {
    let at = start + distance_to(text.get(start..)?, wanted)?;
    Some(at..at + wanted.len())
}

pub fn find(call: &mut Call) -> Result<Reply> {
    let (text, wanted, start) = operands(call)?;
    let positions =
        |found: &Range<usize>| [found.start + 1, found.end].map(|at| Value::int(at as i64));
    if call.arg(3).is_truthy() || pattern::is_plain(wanted) {
        return match find_plain(text, wanted, start) {
            Some(found) => call.give_all(positions(&found)),
            None => call.give(Value::NIL),
        };
    }
    let (pattern, is_anchored) = anchorable(call, wanted)?;
    let found = pattern.find(text, start, is_anchored);
    let Some(found) = found.map_err(|mistake| refuse(call, mistake))? else {
        return call.give(Value::NIL);
    };
    call.give_all(positions(&found))?;
    push_captures(call, &pattern, text, &found, pattern.capture_count())?;
    Ok(Reply::Return(2 + pattern.capture_count()))
}

pub fn first_match(call: &mut Call) -> Result<Reply> {
    let (text, wanted, start) = operands(call)?;
    let (pattern, is_anchored) = anchorable(call, wanted)?;
    match pattern.find(text, start, is_anchored) {
        Ok(Some(found)) => give_match(call, &pattern, text, &found),
        Ok(None) => call.give(Value::NIL),
        Err(mistake) => Err(refuse(call, mistake)),
    }
}

pub fn gmatch(call: &mut Call) -> Result<Reply> {
    let (_, wanted, start) = operands(call)?;
    let scan = Scan {
        pattern: compiled(call, wanted)?,
        at: Cell::new(start),
        has_matched: Cell::new(false),
    };
    let upvalues = [call.arg(0), call.userdata(scan, 0)?.into()];
    call.give(call.native(&NEXT_MATCH, &upvalues)?)
}

fn next_match(call: &mut Call) -> Result<Reply> {
    let scan = call
        .upvalue(1)
        .as_userdata()
        .and_then(|scan| scan.data::<Scan>());
    let (Some(text), Some(scan)) = (call.upvalue(0).as_str(), scan) else {
        return Err(call.fail("the upvalues of a 'gmatch' iterator have been changed"));
    };
    let found = match scan.has_matched.get() {
        true => scan.pattern.find_next(text.bytes(), scan.at.get()),
        false => scan.pattern.find(text.bytes(), scan.at.get(), false),
    };
    let Some(found) = found.map_err(|mistake| refuse(call, mistake))? else {
        return Ok(Reply::Return(0));
    };
    scan.at.set(found.end);
    scan.has_matched.set(true);
    give_match(call, &scan.pattern, text.bytes(), &found)
}
