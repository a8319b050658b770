//! Each message here is the one that Lua 5.4.8 gives.

use crate::{compile, mistake};

fn check(cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        assert_eq!(mistake(source), *expected, "in {source:?}");
    }
}

#[test]
fn grammar() {
    check(&[
        ("x", "1: syntax error near <eof>"),
        ("x = ", "1: unexpected symbol near <eof>"),
        ("x y", "1: syntax error near 'y'"),
        ("x = }", "1: unexpected symbol near '}'"),
        ("f() = 1", "1: syntax error near '='"),
        ("(x) = 1", "1: syntax error near '='"),
        ("a, f() = 1", "1: syntax error near '='"),
        ("a:b = 1", "1: function arguments expected near '='"),
        ("a.1 = 2", "1: syntax error near '.1'"),
        ("a[1 = 2", "1: ']' expected near '='"),
        ("if x end", "1: 'then' expected near 'end'"),
        ("while x end", "1: 'do' expected near 'end'"),
        ("for i do end", "1: '=' or 'in' expected near 'do'"),
        ("for i = 1 do end", "1: ',' expected near 'do'"),
        ("for a, b = 1, 2 do end", "1: 'in' expected near '='"),
        ("for 1", "1: <name> expected near '1'"),
        ("function f(a,) end", "1: <name> or '...' expected near ')'"),
        ("function f(..., a) end", "1: ')' expected near ','"),
        ("function a:b.c() end", "1: '(' expected near '.'"),
        ("local function a.b() end", "1: '(' expected near '.'"),
        (
            "function f() return ... end",
            "1: cannot use '...' outside a vararg function near '...'",
        ),
        ("return 1; x = 1", "1: <eof> expected near 'x'"),
        ("return;;", "1: <eof> expected near ';'"),
        ("end", "1: <eof> expected near 'end'"),
        ("::a", "1: '::' expected near <eof>"),
        ("x = {a b}", "1: '}' expected near 'b'"),
        ("1.000", "1: unexpected symbol near '1.000'"),
        ("[==[a]==]", "1: unexpected symbol near '[==[a]==]'"),
        ("'a\\65'", "1: unexpected symbol near ''aA''"),
        ("a\x01", "1: syntax error near '<\\1>'"),
        ("@", "1: unexpected symbol near '@'"),
    ]);
}

#[test]
fn an_opener_on_an_earlier_line_is_named() {
    check(&[
        (
            "x = {4\n\n",
            "3: '}' expected (to close '{' at line 1) near <eof>",
        ),
        (
            "f(\n1",
            "2: ')' expected (to close '(' at line 1) near <eof>",
        ),
        (
            "x = (\n1",
            "2: ')' expected (to close '(' at line 1) near <eof>",
        ),
        (
            "do\n",
            "2: 'end' expected (to close 'do' at line 1) near <eof>",
        ),
        (
            "if x then\nelse",
            "2: 'end' expected (to close 'if' at line 1) near <eof>",
        ),
        (
            "while x do\n",
            "2: 'end' expected (to close 'while' at line 1) near <eof>",
        ),
        (
            "for i in x do\n",
            "2: 'end' expected (to close 'for' at line 1) near <eof>",
        ),
        (
            "repeat\n",
            "2: 'until' expected (to close 'repeat' at line 1) near <eof>",
        ),
        (
            "local function f()\n",
            "2: 'end' expected (to close 'function' at line 1) near <eof>",
        ),
        ("do x()", "1: 'end' expected near <eof>"),
    ]);
}

#[test]
fn tokens() {
    check(&[
        ("x = 3x", "1: malformed number near '3x'"),
        ("x = 1..2", "1: malformed number near '1..2'"),
        ("x = 0x", "1: malformed number near '0x'"),
        ("x = 1e+", "1: malformed number near '1e+'"),
        ("x = 0x1p", "1: malformed number near '0x1p'"),
        ("x = 'a", "1: unfinished string near <eof>"),
        ("x = 'a\nb'", "1: unfinished string near ''a'"),
        ("x = 'a\\", "1: unfinished string near <eof>"),
        (
            "x = 'a\\tb\\q'",
            "1: invalid escape sequence near ''a\tb\\q'",
        ),
        ("x = '\\256'", "1: decimal escape too large near ''\\256''"),
        ("x = '\\xg'", "1: hexadecimal digit expected near ''\\xg'"),
        ("x = '\\x1'", "1: hexadecimal digit expected near ''\\x1''"),
        ("x = '\\u1'", "1: missing '{' near ''\\u1'"),
        ("x = '\\u{}'", "1: hexadecimal digit expected near ''\\u{}'"),
        ("x = '\\u{1 '", "1: missing '}' near ''\\u{1 '"),
        (
            "x = '\\u{80000000}'",
            "1: UTF-8 value too large near ''\\u{80000000'",
        ),
        ("x = [==", "1: invalid long string delimiter near '[=='"),
        (
            "x = [=[\n]]",
            "2: unfinished long string (starting at line 1) near <eof>",
        ),
        (
            "\n--[[\n",
            "3: unfinished long comment (starting at line 2) near <eof>",
        ),
    ]);
}

#[test]
fn attributes() {
    check(&[
        (
            "local x <const> = 1; x = 2",
            "1: attempt to assign to const variable 'x'",
        ),
        (
            "local x <const> = {}; a, x = 2",
            "1: attempt to assign to const variable 'x'",
        ),
        (
            "local x <close>; x = 2",
            "1: attempt to assign to const variable 'x'",
        ),
        (
            "local x <const> = {}; function f() x = 1 end",
            "1: attempt to assign to const variable 'x'",
        ),
        (
            "local f <const> = 1\nfunction f()\nend",
            "3: attempt to assign to const variable 'f'",
        ),
        ("local x <const> = 1; (x) = 2", "1: syntax error near '='"),
        ("local x <static>", "1: unknown attribute 'static'"),
        (
            "local x <close>, y <close>",
            "1: multiple to-be-closed variables in local list",
        ),
    ]);
}

#[test]
fn jumps() {
    check(&[
        ("goto a", "1: no visible label 'a' for <goto> at line 1"),
        (
            "goto a; do ::a:: end",
            "1: no visible label 'a' for <goto> at line 1",
        ),
        (
            "do ::a:: end goto a",
            "1: no visible label 'a' for <goto> at line 1",
        ),
        (
            "::a:: function f() goto a end",
            "1: no visible label 'a' for <goto> at line 1",
        ),
        (
            "goto b\ngoto a\n",
            "3: no visible label 'b' for <goto> at line 1",
        ),
        (
            "::a::\ndo ::a:: end",
            "2: label 'a' already defined on line 1",
        ),
        ("::a::\n::a::", "2: label 'a' already defined on line 2"),
        (
            "goto a; local x, y; ::a:: f()",
            "1: <goto a> at line 1 jumps into the scope of local 'x'",
        ),
        (
            "do local y; goto a end local x <const> = 1; ::a:: f()",
            "1: <goto a> at line 1 jumps into the scope of local 'x'",
        ),
        (
            "repeat goto a; local x; ::a:: until x",
            "1: <goto a> at line 1 jumps into the scope of local 'x'",
        ),
        ("\nbreak\n", "3: break outside loop at line 2"),
        (
            "while x do f(function() break end) end",
            "1: break outside loop at line 1",
        ),
    ]);
}

#[test]
fn every_kind_of_line_end_counts_once() {
    check(&[
        ("\n\r\n\r?", "3: unexpected symbol near '?'"),
        ("\r\n\r\n?", "3: unexpected symbol near '?'"),
        ("\r\r\n\n?", "4: unexpected symbol near '?'"),
        (
            "x = 'a\\\r\nb\\z \n\n c' ?",
            "4: unexpected symbol near '?'",
        ),
        (
            "x = [[\r\n\r\n]] --[[\n]] -- \r?",
            "5: unexpected symbol near '?'",
        ),
    ]);
}

#[test]
fn jumps_that_look_wrong_and_are_not() {
    for source in [
        "do goto a; local x <close> = f(); ::a:: ; ::b:: end",
        "function f(p, ...) goto a; local x; ::a:: end",
        "do do local x <close> = f(); goto a end local y; ::a:: end",
        "do ::a:: end do goto a; ::a:: end ::a::",
        "::a:: function f() ::a:: goto a end",
        "goto b; ::a:: do return end ::b:: local x <close> = f(); goto a",
        "while f() do break; local x; f(x) end",
    ] {
        compile(source);
    }
}
