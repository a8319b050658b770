//! The common cases of the busiest functions, which the machine answers without making a frame.
//!
//! Each gives `None`, having changed nothing, for whatever is rare or wrong. The function is then
//! called in full, so conversions and messages are written only there.

use std::ops::Range;
use std::rc::Rc;

use vmlab_dynamic::{Event, Heap, Several, Slot, Table, Value};

use crate::math::{self, Generator};
use crate::pattern::{self, Capture, Pattern};
use crate::state::State;
use crate::string::{find_plain, offset, span};

type Answer<'h> = Option<Value<'h>>;

#[inline(always)]
fn exactly<const N: usize>(args: &[Slot]) -> Option<[Value<'_>; N]> {
    Some(<&[Slot; N]>::try_from(args).ok()?.each_ref().map(Slot::get))
}

pub fn assert<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [value] = exactly(args)?;
    value.is_truthy().then_some(value)
}

pub fn type_of<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    Some(heap.type_string(args.first()?.get()).into())
}

pub fn select<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let (selector, rest) = args.split_first()?;
    (selector.get().as_str()?.bytes() == b"#").then_some(Value::int(rest.len() as i64))
}

pub fn pairs<'h>(heap: &'h Heap, upvalues: &'h [Slot], args: &'h [Slot]) -> Option<Several<'h>> {
    let (iterator, value) = (upvalues.first()?.get(), args.first()?.get());
    let is_plain = heap.metafield(value, Event::Pairs).is_nil();
    is_plain.then_some(([iterator, value, Value::NIL], 3))
}

pub fn ipairs<'h>(_: &'h Heap, upvalues: &'h [Slot], args: &'h [Slot]) -> Option<Several<'h>> {
    Some((
        [upvalues.first()?.get(), args.first()?.get(), Value::int(0)],
        3,
    ))
}

pub fn next<'h>(heap: &'h Heap, _: &'h [Slot], args: &'h [Slot]) -> Option<Several<'h>> {
    let key = args.get(1).map_or(Value::NIL, Slot::get);
    Some(
        match args.first()?.get().as_table()?.next(heap, key).ok()? {
            Some((key, value)) => ([key, value, Value::NIL], 2),
            None => ([Value::NIL; 3], 1),
        },
    )
}

pub fn getmetatable<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let value = args.first()?.get();
    let is_open = heap.metafield(value, Event::Metatable).is_nil();
    is_open.then(|| heap.metatable_of(value).map_or(Value::NIL, Value::from))
}

pub fn setmetatable<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [table, metatable] = exactly(args)?;
    plain(table)?;
    heap.set_metatable(table, Some(metatable.as_table()?));
    Some(table)
}

pub fn rawequal<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [a, b] = exactly(args)?;
    Some(a.raw_eq(b).into())
}

pub fn rawget<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [table, key] = exactly(args)?;
    Some(table.as_table()?.get(heap, key))
}

pub fn rawlen<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    Some(args.first()?.get().as_table()?.len().into())
}

pub fn rawset<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [table, key, value] = exactly(args)?;
    table.as_table()?.set(heap, key, value).ok().map(|()| table)
}

pub fn tonumber<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [value] = exactly(args)?;
    Some(value.to_number().unwrap_or(Value::NIL))
}

pub fn tostring<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let value = args.first()?.get();
    heap.metafield(value, Event::ToString)
        .is_nil()
        .then_some(())?;
    heap.to_str(value).ok()?.map(Value::from)
}

#[inline(always)]
pub fn of_float(args: &[Slot], function: impl Fn(f64) -> f64) -> Answer<'_> {
    let [x] = exactly(args)?;
    let x = x.as_float().or_else(|| Some(x.as_int()? as f64))?;
    Some(function(x).into())
}

/// A function that has one meaning for an int and another for a float.
#[inline(always)]
fn of_number<'h>(
    args: &'h [Slot],
    of_int: impl Fn(i64) -> i64,
    of_float: impl Fn(f64) -> Value<'h>,
) -> Answer<'h> {
    let x = args.first()?.get();
    match x.as_float() {
        Some(float) => Some(of_float(float)),
        None => Some(of_int(x.as_int()?).into()),
    }
}

pub fn abs<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    of_number(args, i64::wrapping_abs, |float| float.abs().into())
}

pub fn floor<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    of_number(args, |int| int, math::floor)
}

pub fn ceil<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    of_number(args, |int| int, math::ceil)
}

pub fn fmod<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [a, b] = exactly(args)?;
    match (a.as_int(), b.as_int()) {
        (Some(a), Some(b)) => a.checked_rem(b).map(Value::int),
        _ => Some((a.to_float()? % b.to_float()?).into()),
    }
}

pub fn max<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [a, b] = exactly(args)?;
    Some(if a.less_than(b)? { b } else { a })
}

pub fn min<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [a, b] = exactly(args)?;
    Some(if b.less_than(a)? { b } else { a })
}

pub fn tointeger<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    args.first()?.get().to_int().map(Value::int)
}

pub fn random<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let (low, high) = match args {
        [] => {
            return Generator::draw(&State::of(heap).generator, Generator::fraction)
                .map(Value::float);
        }
        [high] => (1, high.get().as_int()?),
        [low, high] => (low.get().as_int()?, high.get().as_int()?),
        _ => return None,
    };
    (low <= high).then_some(())?;
    Generator::draw(&State::of(heap).generator, |generator| {
        generator.between(low, high)
    })
    .map(Value::int)
}

pub fn len<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    Some(Value::int(
        args.first()?.get().as_str()?.bytes().len() as i64
    ))
}

pub fn byte<'h>(_: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let (text, first, last) = match args {
        [text] => (text, 1, 1),
        [text, at] => at.get().as_int().map(|at| (text, at, at))?,
        [text, first, last] => (text, first.get().as_int()?, last.get().as_int()?),
        _ => return None,
    };
    let byte = text
        .get()
        .as_str()?
        .bytes()
        .get((first as usize).wrapping_sub(1))?;
    (first == last).then_some(Value::int((*byte).into()))
}

pub fn char<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [code] = exactly(args)?;
    heap.string(&[code.as_int()?.try_into().ok()?])
        .ok()
        .map(Value::from)
}

pub fn sub<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let (whole, first, last) = match args {
        [whole, first] => (whole.get(), first, -1),
        [whole, first, last] => (whole.get(), first, last.get().as_int()?),
        _ => return None,
    };
    let text = whole.as_str()?.bytes();
    match &text[span(first.get().as_int()?, last, text.len())] {
        part if part.len() == text.len() => Some(whole),
        part => heap.string(part).ok().map(Value::from),
    }
}

/// The subject, the pattern and the offset at which to start.
#[inline(always)]
fn search_operands(args: &[Slot]) -> Option<(&[u8], &[u8], usize)> {
    let (text, wanted, start) = match args {
        [text, wanted] => (text, wanted, 1),
        [text, wanted, start, ..] => (text, wanted, start.get().as_int()?),
        _ => return None,
    };
    let (text, wanted) = (text.get().as_str()?.bytes(), wanted.get().as_str()?.bytes());
    Some((text, wanted, offset(start, text.len())))
}

/// A pattern that has been used before and has one capture at most, with its match if it has one.
#[inline(always)]
fn search(
    heap: &Heap,
    (text, wanted, start): (&[u8], &[u8], usize),
) -> Option<(Rc<Pattern>, Option<Range<usize>>)> {
    let unanchored = wanted.strip_prefix(b"^");
    let pattern = State::of(heap)
        .patterns
        .get(heap, unanchored.unwrap_or(wanted))?;
    (pattern.capture_count() <= 1).then_some(())?;
    let found = pattern.find(text, start, unanchored.is_some()).ok()?;
    Some((pattern, found))
}

#[inline(always)]
fn capture<'h>(heap: &'h Heap, pattern: &Pattern, text: &[u8], found: &Range<usize>) -> Answer<'h> {
    match pattern.capture(0, found).ok()? {
        Capture::Text(range) => heap.string(&text[range]).ok().map(Value::from),
        Capture::Position(position) => Some(position.into()),
    }
}

pub fn first_match<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let operands = search_operands(args)?;
    match search(heap, operands)? {
        (pattern, Some(found)) => capture(heap, &pattern, operands.0, &found),
        (_, None) => Some(Value::NIL),
    }
}

pub fn find<'h>(heap: &'h Heap, _: &'h [Slot], args: &'h [Slot]) -> Option<Several<'h>> {
    let operands @ (text, wanted, start) = search_operands(args)?;
    let is_plain = args.get(3).is_some_and(|it| it.get().is_truthy()) || pattern::is_plain(wanted);
    let (found, captured) = if is_plain {
        (find_plain(text, wanted, start), None)
    } else {
        match search(heap, operands)? {
            (pattern, Some(found)) if pattern.capture_count() == 1 => {
                let captured = capture(heap, &pattern, text, &found)?;
                (Some(found), Some(captured))
            }
            (_, found) => (found, None),
        }
    };
    Some(found.map_or(([Value::NIL; 3], 1), |Range { start, end }| {
        let (first, last) = (Value::int(start as i64 + 1), Value::int(end as i64));
        (
            [first, last, captured.unwrap_or(Value::NIL)],
            2 + usize::from(captured.is_some()),
        )
    }))
}

/// A table that has no metatable.
#[inline(always)]
fn plain(value: Value<'_>) -> Option<Table<'_>> {
    value.as_table().filter(|table| table.metatable().is_none())
}

pub fn insert<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [list, item] = exactly(args)?;
    let list = plain(list)?;
    list.set_int(heap, list.len().wrapping_add(1), item)
        .ok()
        .map(|()| Value::NIL)
}

pub fn remove<'h>(heap: &'h Heap, args: &'h [Slot]) -> Answer<'h> {
    let [list] = exactly(args)?;
    let list = plain(list)?;
    let last = list.len();
    let item = list.get_int(last);
    list.set_int(heap, last, Value::NIL).ok().map(|()| item)
}
