//! `string.format`.

use std::io::Write;

use vmlab_dynamic::{Call, Error, Reply, Result, View};
use vmlab_numerals::{FloatFormat, Notation, write_int};

use super::conversion::{Conversion, MAX_NUMBER_BYTES};
use crate::arguments::Arguments;
use crate::base::{apply_tostring, plain_text, write_pointer};
use crate::buffer::Buffer;

/// The most bytes that Lua allows between a `%` and its letter.
const MAX_MODIFIERS: usize = 20;

pub fn format(call: &mut Call) -> Result<Reply> {
    let mut result = Buffer::new();
    let (mut at, mut slot) = (0, 0);
    loop {
        let rest = &call.check_bytes(0)?[at..];
        let Some(escape) = rest.iter().position(|&byte| byte == b'%') else {
            result.add(call, rest)?;
            return result.give(call);
        };
        result.add(call, &rest[..escape])?;
        let rest = &rest[escape + 1..];
        if rest.first() == Some(&b'%') {
            result.add(call, b"%")?;
            at += escape + 2;
            continue;
        }
        slot += 1;
        call.require(slot < call.len(), slot, "no value")?;
        let is_modifier =
            |byte: &&u8| matches!(byte, b'0'..=b'9' | b'-' | b'+' | b' ' | b'#' | b'.');
        let length = rest.iter().take_while(is_modifier).count();
        if length > MAX_MODIFIERS {
            return Err(call.fail("invalid format (too long)"));
        }
        let letter = rest.get(length).copied().unwrap_or(0);
        let modifiers = at + escape + 1..at + escape + 1 + length;
        at = modifiers.end + 1;
        if letter == b's' {
            apply_tostring(call, slot)?;
        }
        convert(
            call,
            slot,
            &call.check_bytes(0)?[modifiers],
            letter,
            &mut result,
        )?;
    }
}

#[inline]
fn convert(
    call: &Call,
    slot: usize,
    modifiers: &[u8],
    letter: u8,
    result: &mut Buffer,
) -> Result<()> {
    let conversion = || {
        let refusal = || refuse(call, "specification: ", modifiers, letter, "");
        Conversion::parse(modifiers, letter).ok_or_else(refusal)
    };
    let start = result.len();
    let out = result.room(call, MAX_NUMBER_BYTES)?;
    match letter {
        b'd' if modifiers.is_empty() => write_int(out, call.check_int(slot)?),
        b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => {
            let int = call.check_int(slot)?;
            conversion()?.write_int(out, int);
        }
        b'a' | b'A' => conversion()?.write_float(out, call.check_float(slot)?),
        b'e' | b'E' | b'f' | b'g' | b'G' => {
            let float = call.check_float(slot)?;
            conversion()?.write_float(out, float);
        }
        b'c' => {
            let conversion = conversion()?;
            out.push(call.check_int(slot)? as u8);
            conversion.pad(out, start);
        }
        b'p' => {
            write_pointer(call, call.arg(slot), out);
            conversion()?.pad(out, start);
        }
        b's' if modifiers.is_empty() => add_plain(call, slot, result)?,
        b's' => {
            add_plain(call, slot, result)?;
            call.require(!result[start..].contains(&0), slot, "string contains zeros")?;
            let conversion = conversion()?;
            let out = result.room(call, MAX_NUMBER_BYTES)?;
            out.truncate(start + conversion.clip(&out[start..]).len());
            conversion.pad(out, start);
        }
        b'q' if modifiers.is_empty() => add_literal(call, slot, result)?,
        b'q' => return Err(call.fail("specifier '%q' cannot have modifiers")),
        _ => return Err(refuse(call, "", modifiers, letter, " to 'format'")),
    }
    Ok(())
}

#[cold]
fn refuse(call: &Call, before: &str, modifiers: &[u8], letter: u8, after: &str) -> Error {
    let mut message = format!("invalid conversion {before}'%").into_bytes();
    message.extend(modifiers);
    message.extend((letter != 0).then_some(letter));
    message.extend(format!("'{after}").bytes());
    call.fail(message)
}

#[inline]
fn add_plain(call: &Call, slot: usize, result: &mut Buffer) -> Result<()> {
    if !result.add_value(call, call.arg(slot))? {
        result.add(call, plain_text(call, call.arg(slot), &mut Buffer::new())?)?;
    }
    Ok(())
}

/// `%q`: source text that gives the value back.
fn add_literal(call: &Call, slot: usize, result: &mut Buffer) -> Result<()> {
    const EXACT: FloatFormat = FloatFormat {
        notation: Notation::Hex,
        precision: None,
        alternate: false,
    };
    match call.arg(slot).view() {
        View::String(string) => add_quoted(call, string.bytes(), result),
        // In decimal it would be read as a float, and then negated.
        View::Int(i64::MIN) => result.add(call, b"0x8000000000000000"),
        View::Float(f64::INFINITY) => result.add(call, b"1e9999"),
        View::Float(f64::NEG_INFINITY) => result.add(call, b"-1e9999"),
        View::Float(float) if float.is_nan() => result.add(call, b"(0/0)"),
        View::Float(float) => result
            .room(call, MAX_NUMBER_BYTES)
            .map(|out| EXACT.write(out, float)),
        View::Int(_) | View::Nil | View::Bool(_) => add_plain(call, slot, result),
        _ => Err(call.bad_argument(slot, "value has no literal form")),
    }
}

fn add_quoted(call: &Call, mut text: &[u8], result: &mut Buffer) -> Result<()> {
    let is_special = |byte: &u8| matches!(byte, b'"' | b'\\') || byte.is_ascii_control();
    result.add(call, b"\"")?;
    while let Some(at) = text.iter().position(is_special) {
        result.add(call, &text[..at])?;
        let byte = text[at];
        text = &text[at + 1..];
        if matches!(byte, b'"' | b'\\' | b'\n') {
            result.add(call, &[b'\\', byte])?;
        } else {
            let width = if text.first().is_some_and(u8::is_ascii_digit) {
                3
            } else {
                0
            };
            write!(result.room(call, 4)?, "\\{byte:0width$}").expect("a vector takes any bytes");
        }
    }
    result.add(call, text)?;
    result.add(call, b"\"")
}
