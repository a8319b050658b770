//! One `%` conversion of `string.format`: its flags, width and precision, as C's `printf` has them.

use vmlab_numerals::{FloatFormat, Notation, write_unsigned};

/// More bytes than any conversion of a number writes. The longest is `%99.99f` of `-1e308`.
pub const MAX_NUMBER_BYTES: usize = 420;

#[derive(Clone, Copy, Debug, Default)]
pub struct Conversion {
    letter: u8,
    is_left: bool,
    pads_with_zeros: bool,
    is_alternate: bool,
    /// What stands for the sign of a positive number.
    plus: Option<u8>,
    width: u8,
    precision: Option<u8>,
}

impl Conversion {
    /// Reads what lies between `%` and `letter`, if that letter allows it all.
    #[inline]
    pub fn parse(mut modifiers: &[u8], letter: u8) -> Option<Self> {
        let mut this = Self {
            letter,
            ..Self::default()
        };
        let is_text = matches!(letter, b'c' | b'p' | b's');
        let is_signed = !is_text && !matches!(letter, b'u' | b'o' | b'x' | b'X');
        let is_decimal = matches!(letter, b'd' | b'i' | b'u');
        while let [flag, rest @ ..] = modifiers {
            match flag {
                b'-' => this.is_left = true,
                b'0' if is_text => return None,
                b'0' => this.pads_with_zeros = true,
                b'#' if !is_text && !is_decimal => this.is_alternate = true,
                b'+' | b' ' if is_signed => this.plus = this.plus.max(Some(*flag)),
                _ => break,
            }
            modifiers = rest;
        }
        this.width = two_digits(&mut modifiers);
        if let [b'.', rest @ ..] = modifiers
            && !matches!(letter, b'c' | b'p')
        {
            modifiers = rest;
            this.precision = Some(two_digits(&mut modifiers));
        }
        modifiers.is_empty().then_some(this)
    }

    /// The part of `text` that the precision lets through.
    pub fn clip<'t>(&self, text: &'t [u8]) -> &'t [u8] {
        &text[..text
            .len()
            .min(self.precision.map_or(usize::MAX, usize::from))]
    }

    /// Brings what has been written since `start` up to the width.
    pub fn pad(&self, out: &mut Vec<u8>, start: usize) {
        let missing = usize::from(self.width).saturating_sub(out.len() - start);
        insert(
            out,
            if self.is_left { out.len() } else { start },
            b' ',
            missing,
        );
    }

    pub fn write_int(&self, out: &mut Vec<u8>, value: i64) {
        let start = out.len();
        let mut magnitude = value as u64;
        match self.letter {
            b'd' | b'i' => {
                out.extend(if value < 0 { Some(b'-') } else { self.plus });
                magnitude = value.unsigned_abs();
            }
            b'x' | b'X' if self.is_alternate && value != 0 => out.extend_from_slice(b"0x"),
            _ => {}
        }
        let digits = out.len();
        match self.letter {
            _ if value == 0 && self.precision == Some(0) => {}
            b'o' => write_bits(out, magnitude, 3),
            b'x' | b'X' => write_bits(out, magnitude, 4),
            _ => write_unsigned(out, magnitude),
        }
        let least = usize::from(self.precision.unwrap_or(0));
        insert(out, digits, b'0', least.saturating_sub(out.len() - digits));
        if self.letter == b'o' && self.is_alternate && out.get(digits) != Some(&b'0') {
            out.insert(digits, b'0');
        }
        self.finish_number(out, start, self.precision.is_none().then_some(digits));
    }

    pub fn write_float(&self, out: &mut Vec<u8>, value: f64) {
        let start = out.len();
        out.extend(if value.is_sign_negative() {
            Some(b'-')
        } else {
            self.plus
        });
        let (notation, prefix) = match self.letter.to_ascii_lowercase() {
            b'a' => (Notation::Hex, "0x".len()),
            b'e' => (Notation::Exponent, 0),
            b'f' => (Notation::Fixed, 0),
            _ => (Notation::General, 0),
        };
        let digits = out.len() + prefix;
        let format = FloatFormat {
            notation,
            precision: self.precision,
            alternate: self.is_alternate,
        };
        format.write(out, value.abs());
        self.finish_number(out, start, value.is_finite().then_some(digits));
    }

    /// `zeros` is where the `0` flag puts its padding, if that flag applies.
    fn finish_number(&self, out: &mut Vec<u8>, start: usize, zeros: Option<usize>) {
        if self.letter.is_ascii_uppercase() {
            out[start..].make_ascii_uppercase();
        }
        match zeros {
            Some(at) if self.pads_with_zeros && !self.is_left => {
                let missing = usize::from(self.width).saturating_sub(out.len() - start);
                insert(out, at, b'0', missing);
            }
            _ => self.pad(out, start),
        }
    }
}

fn two_digits(text: &mut &[u8]) -> u8 {
    let count = text
        .iter()
        .take(2)
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let (digits, rest) = text.split_at(count);
    *text = rest;
    digits
        .iter()
        .fold(0, |sum, digit| sum * 10 + (digit - b'0'))
}

#[inline]
fn insert(out: &mut Vec<u8>, at: usize, byte: u8, count: usize) {
    if count > 0 {
        let end = out.len();
        out.resize(end + count, byte);
        out.copy_within(at..end, at + count);
        out[at..at + count].fill(byte);
    }
}

/// Writes `value` with `bits` bits to a digit.
fn write_bits(out: &mut Vec<u8>, value: u64, bits: u32) {
    let places = (value | 1).ilog2() / bits + 1;
    let digit = |place| b"0123456789abcdef"[(value >> (place * bits)) as usize & ((1 << bits) - 1)];
    out.extend((0..places).rev().map(digit));
}
