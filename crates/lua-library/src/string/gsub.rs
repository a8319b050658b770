//! `string.gsub`.

use std::ops::Range;

use vmlab_bytecode::Instr;
use vmlab_dynamic::{Call, Reply, Result, Value, View};

use super::search::{anchorable, push_captures, refuse};
use crate::arguments::Arguments;
use crate::buffer::Buffer;
use crate::pattern::{Capture, Pattern};

const SUBJECT: usize = 0;
const REPLACEMENT: usize = 2;
/// The slot of what a function or a table gives for a match.
const ANSWER: usize = 3;

pub fn gsub(call: &mut Call) -> Result<Reply> {
    call.check_bytes(SUBJECT)?;
    let (pattern, is_anchored) = anchorable(call, call.check_bytes(1)?)?;
    let limit = call.int_or(3, i64::MAX)?;
    let limit = if is_anchored { limit.min(1) } else { limit };
    let is_template = match call.arg(REPLACEMENT).view() {
        View::String(_) | View::Int(_) | View::Float(_) => true,
        View::Function(_) | View::Table(_) => false,
        _ => return Err(call.wrong_type(REPLACEMENT, "string/function/table")),
    };
    call.truncate(ANSWER);

    let mut result = Buffer::new();
    // The subject up to `done` is in the result, in its new form. It is `None` until a change.
    let mut done = None;
    let (mut count, mut last_end) = (0, None);
    while count < limit {
        let text = call.check_bytes(SUBJECT)?;
        let found = match last_end {
            Some(end) => pattern.find_next(text, end),
            None => pattern.find(text, 0, is_anchored),
        };
        let Some(found) = found.map_err(|mistake| refuse(call, mistake))? else {
            break;
        };
        (count, last_end) = (count + 1, Some(found.end));
        let unchanged = done.unwrap_or(0)..found.start;
        if is_template {
            result.add(call, &text[unchanged])?;
            expand(call, &pattern, text, &found, &mut result)?;
            done = Some(found.end);
            continue;
        }
        ask(call, &pattern, &found)?;
        let answer = call.arg(ANSWER);
        call.truncate(ANSWER);
        if answer.is_truthy() {
            result.add(call, &call.check_bytes(SUBJECT)?[unchanged])?;
            if !result.add_value(call, answer)? {
                let kind = answer.type_name();
                return Err(call.fail(format!("invalid replacement value (a {kind})")));
            }
            done = Some(found.end);
        }
    }
    let Some(done) = done else {
        return call.give_all([call.arg(SUBJECT), Value::int(count)]);
    };
    result.add(call, &call.check_bytes(SUBJECT)?[done..])?;
    call.give_all([call.string(&result)?.into(), Value::int(count)])
}

/// Calls the function with the captures, or indexes the table by the first.
#[inline]
fn ask(call: &mut Call, pattern: &Pattern, found: &Range<usize>) -> Result<()> {
    let (text, replacement) = (call.check_bytes(SUBJECT)?, call.arg(REPLACEMENT));
    call.push(replacement);
    let Some(table) = replacement.as_table() else {
        push_captures(call, pattern, text, found, pattern.capture_count().max(1))?;
        return call.call(ANSWER);
    };
    push_captures(call, pattern, text, found, 1)?;
    let answer = table.get(call, call.arg(ANSWER + 1));
    if answer.is_nil() && table.metatable().is_some() {
        return call.perform(Instr::GetIndex);
    }
    call.set(ANSWER, answer);
    Ok(())
}

/// Adds the replacement string, with the captures in place of `%1` and its like.
#[inline]
fn expand(
    call: &Call,
    pattern: &Pattern,
    text: &[u8],
    found: &Range<usize>,
    result: &mut Buffer,
) -> Result<()> {
    let mut template = call.check_bytes(REPLACEMENT)?;
    while let Some(escape) = template.iter().position(|&byte| byte == b'%') {
        result.add(call, &template[..escape])?;
        match template.get(escape + 1) {
            Some(b'%') => result.add(call, b"%")?,
            Some(b'0') => result.add(call, &text[found.clone()])?,
            Some(digit @ b'1'..=b'9') => match pattern.capture(usize::from(digit - b'1'), found) {
                Ok(Capture::Text(range)) => result.add(call, &text[range])?,
                Ok(Capture::Position(position)) => _ = result.add_value(call, position.into())?,
                Err(mistake) => return Err(refuse(call, mistake)),
            },
            _ => return Err(call.fail("invalid use of '%' in replacement string")),
        }
        template = &template[escape + 2..];
    }
    result.add(call, template)
}
