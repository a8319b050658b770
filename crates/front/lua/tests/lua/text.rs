//! What literals mean, and what a file may start with.

use vmlab_bytecode::{Instr, Value};
use vmlab_lua::script_text;

use crate::{compile, mistake};

#[test]
fn strings() {
    let cases: [(&[u8], &[u8]); 9] = [
        (br#"'\a\b\f\n\r\t\v\\\"\''"#, b"\x07\x08\x0c\n\r\t\x0b\\\"'"),
        (br"'\0\65\0659\255\xfF'", b"\0AA9\xff\xff"),
        (b"'\\z \r\n\t a\\\n\rb\xff'", b"a\nb\xff"),
        (
            br"'\u{7f}\u{80}\u{7ff}\u{800}'",
            b"\x7f\xc2\x80\xdf\xbf\xe0\xa0\x80",
        ),
        (br"'\u{D800}\u{0010000}'", b"\xed\xa0\x80\xf0\x90\x80\x80"),
        (br"'\u{7FFFFFFF}'", b"\xfd\xbf\xbf\xbf\xbf\xbf"),
        (b"[[\r\n\r\na\n\r\n\r\r\\n]]", b"\na\n\n\n\\n"),
        (b"[==[]=]]]===]]==]", b"]=]]]===]"),
        (b"--[=[ ]] ]=] '--' --[ 'no'", b"--"),
    ];
    for (literal, content) in cases {
        assert_eq!(compile([b"return ", literal].concat()).strings(), [content]);
    }
}

/// The value of an expression, if the compiler works it out.
fn folded(expr: &str) -> Option<Value> {
    let module = compile(format!("return {expr}"));
    let code = module.instructions(module.functions()[0].code.clone());
    match code.map(|(_, instr)| instr).collect::<Vec<_>>()[..2] {
        [Instr::PushInt(int), Instr::ReturnValues(1)] => Some(Value::Int(int.into())),
        [Instr::PushConst(at), Instr::ReturnValues(1)] => Some(module.constants()[at as usize]),
        _ => None,
    }
}

#[test]
fn constants_fold_by_the_rules_of_lua() {
    let ints = [
        ("1 + 2 * 3 - -4", 11),
        ("0x7fffffffffffffff + 1", i64::MIN),
        ("0x8000000000000000 // -1", i64::MIN),
        ("0x8000000000000000 % -1", 0),
        ("-7 // 2", -4),
        ("-7 % 2", 1),
        ("7 % -2", -1),
        ("-1 >> 63", 1),
        ("1 << 64", 0),
        ("4 << -1", 2),
        ("1 >> 0x8000000000000000", 0),
        ("~2.0 & 7 | 8 ~ 1", 13),
        ("nil or 1 and 2", 2),
    ];
    for (expr, int) in ints {
        assert_eq!(folded(expr), Some(Value::Int(int)), "{expr}");
    }
    let floats = [
        ("2 ^ 3 ^ 2", 512.0),
        ("-2 ^ 2", -4.0),
        ("1 / 2", 0.5),
        ("-7 // 2.0", -4.0),
        ("-5.5 % 2", 0.5),
        ("5.5 % -2", -0.5),
        ("-1 % 1e999", f64::INFINITY),
        ("9223372036854775808", 2f64.powi(63)),
        ("0x.8p1 + .5e1", 6.0),
    ];
    for (expr, float) in floats {
        assert_eq!(folded(expr), Some(Value::Float(float)), "{expr}");
    }
    for expr in [
        "1 // 0", "1 % 0", "1 / 0", "-0.0", "1.5 | 1", "2^63 | 1", "'1' + 1",
    ] {
        assert_eq!(folded(expr), None, "{expr}");
    }
}

#[test]
fn a_file_may_start_with_a_mark_and_a_line_for_the_shell() {
    let text = |file: &[u8]| script_text(file).unwrap().into_owned();
    assert_eq!(text(b"\xef\xbb\xbff()"), b"f()");
    assert_eq!(text(b"\xef\xbb\xbf#!/bin/lua\r\nf()"), b"\nf()");
    assert_eq!(text(b"# and no more"), b"");
}

#[test]
fn what_is_not_lua_text_is_refused_by_name() {
    for file in [
        &b"\xff\xfef\0"[..],
        b"\xfe\xff\0f",
        b"f\0(\0)\0",
        b"\0f\0(\0)",
    ] {
        assert!(script_text(file).unwrap_err().message.contains("UTF-16"));
    }
    assert!(mistake(b"\x1bLuaT\0").contains("binary chunks"));
}
