//! Numerals against what Lua 5.4.8 prints, and the short cuts against the standard library.

use vmlab_numerals::Notation::{Exponent, Fixed, General, Hex};
use vmlab_numerals::Number::{Float, Int};
use vmlab_numerals::{FloatFormat, Notation, parse, write_float, write_int};

fn text(write: impl FnOnce(&mut Vec<u8>)) -> String {
    // What is there already must not matter.
    let mut out = b"x0".to_vec();
    write(&mut out);
    String::from_utf8(out.split_off(2)).unwrap()
}

fn printf(notation: Notation, precision: Option<u8>, alternate: bool, value: f64) -> String {
    let format = FloatFormat {
        notation,
        precision,
        alternate,
    };
    text(|out| format.write(out, value))
}

#[test]
fn reads_numerals() {
    for (numeral, number) in [
        (" \x0b-12\n", Int(-12)),
        ("-9223372036854775808", Int(i64::MIN)),
        ("9223372036854775808", Float(9223372036854775808.0)),
        ("0x1ffffffffffffffff", Int(-1)),
        ("+.5", Float(0.5)),
        ("5.E1", Float(50.0)),
        ("0x.8", Float(0.5)),
        ("-0XA.8p+1", Float(-21.0)),
        ("0x1p-1074", Float(5e-324)),
        ("0x1p-1075", Float(0.0)),
        ("0x1.1p-1075", Float(5e-324)),
        ("0x1.00000000000008p0", Float(1.0)),
        ("0x1.00000000000008000001p0", Float(1.0 + f64::EPSILON)),
        ("0x1p99999999999999999999", Float(f64::INFINITY)),
    ] {
        assert_eq!(parse(numeral.as_bytes()), Some(number), "{numeral}");
    }
    for numeral in "| |.|-|--1|1e|0x|0x.|0x1p|0x1.2.3|inf|nan|1 2|1\0|1f|0x-1".split('|') {
        assert_eq!(parse(numeral.as_bytes()), None, "{numeral}");
    }
}

#[test]
fn writes_as_tostring() {
    for int in [0, 9, 10, 99, 100, -101, i64::MAX, i64::MIN] {
        assert_eq!(text(|out| write_int(out, int)), int.to_string());
    }
    for (float, expected) in [
        (-0.0, "-0.0"),
        (100.0, "100.0"),
        (1e14, "1e+14"),
        (99999999999999.9, "1e+14"),
        (0.999999999999999, "1.0"),
        (1.0 / 3.0, "0.33333333333333"),
        (0.0001, "0.0001"),
        (0.00001234, "1.234e-05"),
        (5e-324, "4.9406564584125e-324"),
        (f64::NEG_INFINITY, "-inf"),
    ] {
        assert_eq!(text(|out| write_float(out, float)), expected);
    }
}

#[test]
fn writes_as_printf() {
    assert_eq!(printf(Fixed, Some(0), true, 2.5), "2.");
    assert_eq!(printf(Exponent, None, false, 0.0), "0.000000e+00");
    assert_eq!(printf(General, Some(0), false, 15.0), "2e+01");
    assert_eq!(printf(General, None, true, 0.5), "0.500000");
    assert_eq!(printf(Hex, None, false, 0.1), "0x1.999999999999ap-4");
    assert_eq!(printf(Hex, Some(0), false, 1.5), "0x2p+0");
    assert_eq!(printf(Hex, None, false, 5e-324), "0x0.0000000000001p-1022");
}

#[test]
fn short_cuts_round_as_the_general_method() {
    let mut state = 1_u64;
    for turn in 0..20_000 {
        state = state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        // Few bits make ties likely.
        let mantissa = state >> (11 + turn % 53);
        let value = mantissa as f64 * 2_f64.powi((state >> 8) as i32 % 50 - 20);
        let places = turn % 22;
        let precision = Some(places as u8);
        assert_eq!(
            printf(Fixed, precision, false, value),
            format!("{value:.places$}")
        );
        let ours = printf(Exponent, precision, false, value);
        let (digits, exponent) = ours.split_once('e').unwrap();
        let exponent: i32 = exponent.parse().unwrap();
        assert_eq!(format!("{digits}e{exponent}"), format!("{value:.places$e}"));
        let hex = printf(Hex, None, false, value);
        assert_eq!(parse(hex.as_bytes()), Some(Float(value)));
    }
}
