//! Numerals: decimal or hexadecimal, with a sign and with spaces on either side.

use crate::Number;

/// C's `isspace`, which counts the vertical tab, unlike [`u8::is_ascii_whitespace`].
#[inline]
pub const fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// The number that the whole of `text` denotes, as `tonumber` reads it.
pub fn parse(text: &[u8]) -> Option<Number> {
    let start = text.iter().position(|&byte| !is_space(byte))?;
    let end = text.iter().rposition(|&byte| !is_space(byte))?;
    let (is_negative, text) = split_sign(&text[start..=end]);
    let magnitude = match text {
        [b'0', b'x' | b'X', digits @ ..] => hexadecimal(digits)?,
        // The first byte keeps out `inf`, `nan` and a second sign.
        [b'0'..=b'9' | b'.', ..] => match decimal_int(text) {
            Some(int) if int <= i64::MAX as u64 + u64::from(is_negative) => Number::Int(int as i64),
            _ => Number::Float(str::from_utf8(text).ok()?.parse().ok()?),
        },
        _ => return None,
    };
    Some(match magnitude {
        Number::Int(int) if is_negative => Number::Int(int.wrapping_neg()),
        Number::Float(float) if is_negative => Number::Float(-float),
        _ => magnitude,
    })
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

fn decimal_int(digits: &[u8]) -> Option<u64> {
    digits.iter().try_fold(0_u64, |sum, &byte| {
        let digit = char::from(byte).to_digit(10)?;
        sum.checked_mul(10)?.checked_add(digit.into())
    })
}

fn hexadecimal(text: &[u8]) -> Option<Number> {
    let (digits, exponent) = match text.iter().position(|byte| matches!(byte, b'p' | b'P')) {
        Some(at) => (&text[..at], Some(binary_exponent(&text[at + 1..])?)),
        None => (text, None),
    };
    // An integer wraps, so it keeps its last digits. A float keeps its first.
    let (mut wrapped, mut mantissa, mut scale) = (0_u64, 0_u64, 0_i64);
    let mut has_point = false;
    for &byte in digits {
        if byte == b'.' && !has_point {
            has_point = true;
            continue;
        }
        let digit = u64::from(char::from(byte).to_digit(16)?);
        wrapped = (wrapped << 4) | digit;
        if mantissa >> 60 == 0 {
            mantissa = (mantissa << 4) | digit;
        } else {
            // Far below the bits that are kept, this still breaks a tie in rounding.
            mantissa |= u64::from(digit != 0);
            scale += 4;
        }
        scale -= 4 * i64::from(has_point);
    }
    if digits.len() == usize::from(has_point) {
        return None;
    }
    Some(match exponent {
        None if !has_point => Number::Int(wrapped as i64),
        _ => Number::Float(nearest_float(mantissa, scale + exponent.unwrap_or(0))),
    })
}

fn binary_exponent(text: &[u8]) -> Option<i64> {
    // More than the digits of any text could make up for.
    const HUGE: u64 = 1 << 60;
    let (is_negative, digits) = split_sign(text);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let size = decimal_int(digits).unwrap_or(HUGE).min(HUGE) as i64;
    Some(if is_negative { -size } else { size })
}

/// `mantissa * 2^scale`, rounded once, half to even.
fn nearest_float(mantissa: u64, scale: i64) -> f64 {
    let Some(top_bit) = mantissa.checked_ilog2() else {
        return 0.0;
    };
    let exponent = scale + i64::from(top_bit);
    match exponent {
        1024.. => return f64::INFINITY,
        ..-1075 => return 0.0,
        _ => {}
    }
    let normal = exponent.max(-1022);
    let wide = u128::from(mantissa) << (63 - top_bit);
    let dropped = 11 + (normal - exponent);
    let kept = (wide + (1 << (dropped - 1)) - 1 + ((wide >> dropped) & 1)) >> dropped;
    // The leading bit, and any carry out of rounding, add to the exponent's field.
    f64::from_bits((((normal + 1022) as u64) << 52) + kept as u64)
}
