//! The conversions of C's `printf` for floats, in lower case and without padding.

use crate::{digits, write_unsigned};

/// A conversion's letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// `%f`
    Fixed,
    /// `%e`
    Exponent,
    /// `%g`
    General,
    /// `%a`
    Hex,
}

/// How to write a float.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FloatFormat {
    /// The conversion.
    pub notation: Notation,
    /// The number after the `.`, if there is one.
    pub precision: Option<u8>,
    /// The `#` flag: always write a point, and keep the trailing zeros of `%g`.
    pub alternate: bool,
}

impl FloatFormat {
    /// Appends `value`, after a `-` if its sign bit is set.
    pub fn write(self, out: &mut Vec<u8>, value: f64) {
        if value.is_sign_negative() {
            out.push(b'-');
        }
        let value = value.abs();
        if !value.is_finite() {
            return out.extend_from_slice(if value.is_nan() { b"nan" } else { b"inf" });
        }
        let precision = usize::from(self.precision.unwrap_or(6));
        match self.notation {
            Notation::Fixed => {
                digits::fixed(out, value, precision);
                if self.alternate && precision == 0 {
                    out.push(b'.');
                }
            }
            Notation::Exponent => {
                let start = out.len();
                let exponent = digits::significant(out, value, precision + 1);
                self.place_point(out, start + 1);
                write_exponent(out, b'e', exponent, 2);
            }
            Notation::General => self.general(out, value, precision.max(1)),
            Notation::Hex => self.hex(out, value),
        }
    }

    fn general(self, out: &mut Vec<u8>, value: f64, count: usize) {
        let start = out.len();
        let exponent = digits::significant(out, value, count);
        let is_plain = (-4..count as i32).contains(&exponent);
        let mut point = start + 1;
        if is_plain && exponent < 0 {
            let zeros = exponent.unsigned_abs() as usize;
            out.resize(out.len() + zeros, b'0');
            out[start..].rotate_right(zeros);
        } else if is_plain {
            point += exponent as usize;
        }
        if !self.alternate {
            trim_zeros(out, point);
        }
        self.place_point(out, point);
        if !is_plain {
            write_exponent(out, b'e', exponent, 2);
        }
    }

    fn hex(self, out: &mut Vec<u8>, value: f64) {
        const PLACES: usize = 13;
        let bits = value.to_bits();
        let fraction = bits & ((1 << 52) - 1);
        let (mut mantissa, exponent) = match bits >> 52 {
            0 if fraction == 0 => (0, 0),
            0 => (fraction, -1022),
            biased => (fraction | (1 << 52), biased as i32 - 1023),
        };
        let places = self.precision.map_or(PLACES, usize::from);
        if places < PLACES {
            let dropped = 4 * (PLACES - places);
            mantissa += (1 << (dropped - 1)) - 1 + ((mantissa >> dropped) & 1);
        }
        out.extend_from_slice(b"0x");
        let point = out.len() + 1;
        let digit = |place: usize| b"0123456789abcdef"[(mantissa >> (4 * place)) as usize & 15];
        out.extend((0..=PLACES).rev().map(digit));
        out.resize(point + places, b'0');
        if self.precision.is_none() {
            trim_zeros(out, point);
        }
        self.place_point(out, point);
        write_exponent(out, b'p', exponent, 1);
    }

    fn place_point(self, out: &mut Vec<u8>, at: usize) {
        if self.alternate || at < out.len() {
            out.insert(at, b'.');
        }
    }
}

fn trim_zeros(out: &mut Vec<u8>, point: usize) {
    while out.len() > point && out.last() == Some(&b'0') {
        out.pop();
    }
}

fn write_exponent(out: &mut Vec<u8>, letter: u8, exponent: i32, least_digits: u32) {
    out.extend_from_slice(&[letter, if exponent < 0 { b'-' } else { b'+' }]);
    if least_digits == 2 && exponent.abs() < 10 {
        out.push(b'0');
    }
    write_unsigned(out, exponent.unsigned_abs().into());
}
