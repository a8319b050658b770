//! The literals that only assembly has, in both directions: strings, and NaNs with their bits.

use std::fmt::{self, Display, Write};

use vmlab_bytecode::Value;
use vmlab_source::{Diagnostic, Source};

use crate::statement::Word;

const NAN_PREFIX: &str = "NaN:0x";

/// Whether a word is taken for a number, where either a number or a name may stand.
pub(crate) fn is_numeric(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+')
}

pub(crate) fn parse_nan(text: &str) -> Option<Value> {
    let float = f64::from_bits(u64::from_str_radix(text.strip_prefix(NAN_PREFIX)?, 16).ok()?);
    float.is_nan().then_some(Value::Float(float))
}

/// A value as it prints, but for an unusual NaN if `keeps_nan`.
pub(crate) fn value(value: Value, keeps_nan: bool) -> impl Display {
    fmt::from_fn(move |f| match value {
        Value::Float(it) if keeps_nan && it.is_nan() && it.to_bits() != f64::NAN.to_bits() => {
            write!(f, "{NAN_PREFIX}{:X}", it.to_bits())
        }
        _ => value.fmt(f),
    })
}

pub(crate) fn string(bytes: &[u8]) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_char('"')?;
        bytes.iter().try_for_each(|&byte| match byte {
            0 => f.write_str("\\0"),
            b'\'' => f.write_char('\''),
            _ => byte.escape_ascii().fmt(f),
        })?;
        f.write_char('"')
    })
}

pub(crate) fn parse_string(word: Word, source: &Source) -> Result<Vec<u8>, Diagnostic> {
    let mut chars = source.chars_as_saved(word.span()).map(|(_, c)| c);
    if chars.next() != Some('"') {
        return Err(word.mistake(format!(
            "{} is not a string in double quotes",
            word.quoted()
        )));
    }
    let mut bytes = Vec::new();
    loop {
        match chars.next() {
            Some('"') => return Ok(bytes),
            Some('\\') => bytes.push(escape(&mut chars).ok_or_else(|| {
                Diagnostic::syntax("the string has an unknown escape", word.span())
                    .with_help(r#"the escapes are \n \r \t \0 \\ \" and \x with two hex digits"#)
            })?),
            Some(char::REPLACEMENT_CHARACTER) => {
                return Err(Diagnostic::syntax(
                    "the string holds bytes that are not text",
                    word.span(),
                )
                .with_help(
                    r"save the file as UTF-8, or write each byte as an escape such as `\xE9`",
                ));
            }
            Some(c) => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            None => {
                return Err(Diagnostic::syntax(
                    "the string has no closing quote",
                    word.span(),
                ));
            }
        }
    }
}

fn escape(chars: &mut impl Iterator<Item = char>) -> Option<u8> {
    Some(match chars.next()? {
        'n' => b'\n',
        'r' => b'\r',
        't' => b'\t',
        '0' => 0,
        c @ ('\\' | '"') => c as u8,
        'x' => (chars.next()?.to_digit(16)? << 4 | chars.next()?.to_digit(16)?) as u8,
        _ => return None,
    })
}
