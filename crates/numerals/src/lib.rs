//! Numbers to and from text, by Lua's rules.
//!
//! The compiler, the machine and the library must agree on what `0x1p4` is and on how `1e15`
//! prints, so all three ask here. Lua leaves both questions to C's `strtod` and `printf`, which
//! round correctly, and so does this crate.

#![forbid(unsafe_code)]

mod digits;
mod parse;
mod printf;

pub use parse::{is_space, parse};
pub use printf::{FloatFormat, Notation};

/// What a numeral denotes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// A numeral with no point or exponent, unless it is decimal and too large.
    Int(i64),
    /// Any other numeral.
    Float(f64),
}

/// Appends `value` in decimal.
#[inline]
pub fn write_int(out: &mut Vec<u8>, value: i64) {
    if value < 0 {
        out.push(b'-');
    }
    write_unsigned(out, value.unsigned_abs());
}

/// Appends `value` in decimal.
pub fn write_unsigned(out: &mut Vec<u8>, value: u64) {
    out.extend_from_slice(digits::decimal(value, &mut [0; 20]));
}

/// Appends `value` as `tostring` does: `%.14g`, and then `.0` if that would read as an integer.
pub fn write_float(out: &mut Vec<u8>, value: f64) {
    const TOSTRING: FloatFormat = FloatFormat {
        notation: Notation::General,
        precision: Some(14),
        alternate: false,
    };
    let start = out.len();
    let whole = value as i64;
    if whole as f64 == value && whole != 0 && value.abs() < 1e14 {
        write_int(out, whole);
    } else {
        TOSTRING.write(out, value);
    }
    if out[start..].iter().all(|b| matches!(b, b'-' | b'0'..=b'9')) {
        out.extend_from_slice(b".0");
    }
}
