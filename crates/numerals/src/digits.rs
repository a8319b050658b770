//! The decimal digits of a number, correctly rounded.
//!
//! A float is an integer times a power of two. For those of everyday size, that integer times a
//! power of ten fits in 128 bits, so one product and one shift give the digits exactly. The
//! standard library's general method takes the rest.

use std::io::Write;

const PAIRS: [[u8; 2]; 100] = {
    let mut pairs = [[0; 2]; 100];
    let mut n = 0;
    while n < 100 {
        pairs[n] = [b'0' + n as u8 / 10, b'0' + n as u8 % 10];
        n += 1;
    }
    pairs
};

const POWERS_OF_TEN: [u64; 20] = {
    let mut powers = [1; 20];
    let mut n = 1;
    while n < 20 {
        powers[n] = powers[n - 1] * 10;
        n += 1;
    }
    powers
};

/// The digits of `value`, written at the end of `room`.
#[inline]
pub fn decimal(mut value: u64, room: &mut [u8; 20]) -> &[u8] {
    let mut start = room.len();
    loop {
        start -= 2;
        room[start..start + 2].copy_from_slice(&PAIRS[(value % 100) as usize]);
        if value < 100 {
            return &room[start + usize::from(value < 10)..];
        }
        value /= 100;
    }
}

/// `value * 10^places`, rounded half to even, if small integers suffice to find it.
fn scaled(value: f64, places: usize) -> Option<u64> {
    let bits = value.to_bits();
    let shift = 1075_u64.checked_sub(bits >> 52)?;
    if !(1..128).contains(&shift) {
        return None;
    }
    let mantissa = (bits & ((1 << 52) - 1)) | (1 << 52);
    let product = u128::from(mantissa) * u128::from(*POWERS_OF_TEN.get(places)?);
    let whole = product >> shift;
    let just_under_half = (1 << (shift - 1)) - 1;
    u64::try_from((product + just_under_half + (whole & 1)) >> shift).ok()
}

/// Appends a finite, positive `value` with `places` digits after the point.
pub fn fixed(out: &mut Vec<u8>, value: f64, places: usize) {
    let Some(all) = scaled(value, places) else {
        write!(out, "{value:.places$}").expect("a vector takes any bytes");
        return;
    };
    let mut room = [b'0'; 20];
    let count = decimal(all, &mut room).len().max(places + 1);
    let (whole, fraction) = room[20 - count..].split_at(count - places);
    out.extend_from_slice(whole);
    if places > 0 {
        out.push(b'.');
        out.extend_from_slice(fraction);
    }
}

/// Appends the first `count` digits of a finite, positive `value`, with no point, and gives the
/// power of ten that the first stands for.
pub fn significant(out: &mut Vec<u8>, value: f64, count: usize) -> i32 {
    // 78913 / 2^18 is log10(2), so this is the power or one less.
    let estimate = (((value.to_bits() >> 52) as i32 - 1023) * 78913) >> 18;
    for exponent in [estimate, estimate + 1] {
        let places = usize::try_from(count as i32 - 1 - exponent).ok();
        let Some(all) = places.and_then(|places| scaled(value, places)) else {
            break;
        };
        let mut room = [0; 20];
        let digits = decimal(all, &mut room);
        if digits.len() == count {
            out.extend_from_slice(digits);
            return exponent;
        }
    }
    let start = out.len();
    write!(out, "{value:.*e}", count - 1).expect("a vector takes any bytes");
    if count > 1 {
        out.remove(start + 1);
    }
    let exponent = str::from_utf8(&out[start + count + 1..]).ok();
    let exponent = exponent.and_then(|text| text.parse().ok());
    out.truncate(start + count);
    exponent.expect("an exponent follows the digits")
}
