//! What the compiler says about a wrong program, and what it underlines.

use vmlab_source::{MAX_DIAGNOSTICS, Place, Source};

/// Each mistake as `underlined text | message | help`.
fn mistakes(text: &str) -> Vec<String> {
    let found = vmlab_vl::compile(&Source::new("test.vl", text)).unwrap_err();
    let describe = |mistake: vmlab_source::Diagnostic| {
        let Place::Span(span) = mistake.place else {
            panic!("{mistake} has no span")
        };
        let help = mistake
            .help
            .map_or(String::new(), |help| format!(" | {help}"));
        format!("{} | {}{help}", &text[span.range()], mistake.message)
    };
    found.into_iter().map(describe).collect()
}

#[track_caller]
fn assert_one(text: &str, start: &str) {
    let found = mistakes(text);
    assert!(
        matches!(&found[..], [only] if only.starts_with(start)),
        "{found:#?}"
    );
}

#[test]
fn near_names_are_suggested() {
    assert_eq!(
        mistakes(
            "fn square(x) { return x; } array seen[1]; let total = sqare(totl); sen[0] = ture + total;"
        ),
        [
            "sqare | there is no function `sqare` here | did you mean `square`?",
            "totl | there is no variable `totl` here",
            "sen | there is no array `sen` here | did you mean `seen`?",
            "ture | there is no variable `ture` here | did you mean `true`?",
        ]
    );
    assert_one(
        "let x = 0; whiel x < 3 { x += 1; }",
        "whiel | `whiel` is not a keyword | did you mean `while`?",
    );
}

#[test]
fn a_name_of_the_wrong_sort_is_explained() {
    assert_one(
        "array a[1]; print(a);",
        "a | there is no variable `a` here | it is an array",
    );
    assert_one(
        "let x = 1; fn f() { return x; }",
        "x | there is no variable `x` here | functions do not see",
    );
    assert_one(
        "let x = 1; x[2];",
        "x | there is no array `x` here | it is a variable",
    );
    assert_one(
        "let f = sqrt;",
        "sqrt | there is no variable `sqrt` here | it is built in",
    );
    assert_one(
        "let x = print(1);",
        "print | there is no function `print` here | `print(...);` is a statement",
    );
}

#[test]
fn parsing_goes_on_after_a_mistake() {
    assert_eq!(
        mistakes(
            "let = 1;\nfn f() { let x = (2; return 3 }\nif ) { 1; } else if 2 { 3; }\nprint(4)\nprint(0x);"
        ),
        [
            "= | expected a name, found `=`",
            "; | expected `)`, found `;`",
            "3 | expected `;` after this",
            ") | expected an expression, found `)`",
            ") | expected `;` after this",
            "0x | `0x` is not a valid literal",
        ]
    );
}

#[test]
fn a_loop_test_is_reported_once() {
    assert_one("while missing { }", "missing |");
    assert_one("for i in len(missing)..3 { }", "missing |");
}

#[test]
fn dead_code_is_checked() {
    assert_one("fn f() { return 1; missing(); }", "missing |");
    assert_one("if false && missing { }", "missing |");
}

#[test]
fn what_is_left_open_is_pointed_at() {
    assert_one(
        "fn f() { if 1 { print(1); }",
        "{ | this `{` is never closed",
    );
    assert_one("1 /* 2", "/* | this comment is never closed");
    assert_one("1 +", "+ | expected an expression, but the file ends here");
}

#[test]
fn rules_of_the_language_are_named() {
    for (text, start) in [
        ("1 < 2 < 3", "< | comparisons do not chain"),
        ("1 == 2 + 3 != 4", "!= | comparisons do not chain"),
        ("for i in 0..2 { i += 1; }", "i | `i` belongs to a `for`"),
        ("for i in 0..=2 { }", "..= | a `for` has no `..=`"),
        ("fn f(a) { } f(1, 2);", "f | `f` takes 1 argument, not 2"),
        ("sqrt()", "sqrt | `sqrt` takes 1 argument, not 0"),
        ("print(1, 2);", ", | `print` takes 1 argument"),
        ("len(1)", "1 | `len` takes the name of an array"),
        ("fn f(a, a) { }", "a | the parameter `a` is defined twice"),
        (
            "global g = 1;\nglobal g = 2;",
            "g | the global `g` is defined twice | it is also defined on line 1",
        ),
        ("fn sqrt(x) { }", "sqrt | `sqrt` is built in"),
        (
            "global g = 1 + 2;",
            "1 + 2 | a global starts from a literal",
        ),
        (
            "array a[-1];",
            "-1 | an array's length must be an int, 0 or more",
        ),
        (
            "fn f() { fn g() { } }",
            "fn | `fn` stands only at top level",
        ),
        ("break;", "break | `break` stands only in a loop"),
        ("return 1;", "return | `return` stands only in a function"),
        (
            "1 + 2 = 3;",
            "1 + 2 | only a variable or an array item can be assigned",
        ),
        (
            "let x = 4; if x = 2 { }",
            "= | expected `{`, found `=` | `=` stands only",
        ),
        ("array t = 1;", "t | an array needs a length"),
        (
            "array t = {1, 2};",
            "{ | an array's items are listed in `[`",
        ),
        (
            "array t[1] = [1, 2];",
            "1 | 2 items do not fit a length of 1",
        ),
        (
            "array t = [1, true];",
            "true | an array holds one type, and this is bool after int",
        ),
        ("array t[len(t)];", "t | `t` depends on itself"),
        (
            "let t = [1];",
            "[ | expected an expression, found `[` | a list stands only",
        ),
        (
            "const A = 1; global A;",
            "A | the name `A` is defined twice",
        ),
        (
            "const A = 1 + 1.0;",
            "+ | this constant would trap with `type_mismatch`",
        ),
        (
            "const A = f(); fn f() { }",
            "f() | a constant is needed here, and this is a call",
        ),
        (
            "fn f() { const A = 1; }",
            "const | `const` stands only at top level",
        ),
        (
            "fn f() { } f = 1;",
            "f | `f` is a function, and cannot be assigned",
        ),
        ("'ab'", "'ab' | single quotes hold one character, not 2"),
        (r#"array s = "a\qb";"#, r"\q | the escapes are"),
        (r#"array s = "\x4";"#, r#"\x4" | `\x` takes two"#),
        (r#"array s = "\u{D800}";"#, r"\u{D800} | `\u` takes"),
        ("array s = \"a\u{FFFD}\";", "\u{FFFD} | this is not UTF-8"),
        (
            "array s = \"a;\n",
            "\"a; | this `\"` is not closed on its line",
        ),
        (
            "const x = 1; let x = 1; match 1 { x => { } }",
            "x | a constant is needed here",
        ),
        ("match 1 { 0.5 => { } }", "0.5 | `match` is over ints"),
        ("match 1 { 3..3 => { } }", "3..3 | this range is empty"),
        ("match 1 { _ => { } 1 => { } }", "1 | this can never match"),
        (
            "match 1 { 0..5 | 5..9 => { } 2..=8 => { } }",
            "2..=8 | this can never match",
        ),
        ("match 1 { 1 => print(1); }", "print | expected `{`"),
        (
            "if 1 { 2 }",
            "2 | expected `;` after this | a block has no value",
        ),
        ("1 fn f() { } 2", "1 | expected `;` after this"),
        (
            "9223372036854775808",
            "9223372036854775808 | `9223372036854775808` does not fit",
        ),
        ("let é = 1;", "é | unexpected character `é` (U+00E9)"),
        ("}", "} | expected an expression"),
    ] {
        assert_one(text, start);
    }
}

#[test]
fn a_sign_with_several_uses_gets_no_hint_where_none_is_sure() {
    for text in ["array t[2] = = 1;", "let x = 1; x.y;", "match 1 { 1: { } }"] {
        let found = mistakes(text);
        assert_eq!(found[0].matches(" | ").count(), 1, "{found:?}");
    }
}

#[test]
fn a_flood_of_mistakes_is_cut_short() {
    assert_eq!(mistakes(&"@;".repeat(10_000)).len(), MAX_DIAGNOSTICS);
    assert_eq!(mistakes(&"missing;".repeat(10_000)).len(), MAX_DIAGNOSTICS);
}
