//! `+fuse`, but for `+runs`.

use expect_test::expect;

use crate::{check, listing, vasm, vl};

const ENGINE: &str = "register-tail+branches+tables+jumps+types";

#[test]
fn a_comparison_joins_its_branch() {
    let module = vl("fn f(a, b) { if a < b { print(1); } if !(a == b) { print(2); } } f(1, 2);");
    check(
        ENGINE,
        &module,
        expect![[r#"
        4  jump_if_le i1, i0 -> 6
        5  print 1
        6  jump_if_eq i0, i1 -> 8
        7  print 2
        8  return 0
    "#]],
    );
}

#[test]
fn a_float_comparison_has_no_opposite() {
    let module = vl("fn f(a, b) { if a < b { print(1); } } f(1.0, 0.0 / 0.0);");
    check(
        ENGINE,
        &module,
        expect![[r#"
        4  jump_unless_lt f0, f1 -> 6
        5  print 1
        6  return 0
    "#]],
    );
}

#[test]
fn a_comparison_that_is_kept_stays_apart() {
    let module = vl("fn f(a, b) { let c = a < b; if c { print(1); } return c; } f(1, 2)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        4  i2 = lt i0, i1
        5  jump_if_zero i2 -> 7
        6  print 1
        7  return i2
    "#]],
    );
}

#[test]
fn negation_and_conversion_join_the_branch_too() {
    let module =
        vasm("load_local 0, push 1, lt, to_int, not, jump_if_zero end, push 1, print, end:");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i0 = 0
        1  jump_if_lt i0, 1 -> 3
        2  print 1
        3  halt
    "#]],
    );
}

#[test]
fn other_conversions_and_operations_stay() {
    let module = vasm(
        ".global g 0.5, load_global g, push 0.25, add, to_int, jump_if_zero a, a:,
        load_local 0, push 2, sub, jump_if_zero b, b:, load_local 0, push 0, lt, store_local 1,
        load_global g, to_int, jump_if_zero c, c: load_local 1",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
            0  i0 = 0
            1  f2 = g
            2  f2 = add f2, 0.25
            3  i2 = to_int f2
            4  jump_if_nonzero i2 -> 5
            5  i2 = add i0, -2
            6  jump_if_nonzero i2 -> 7
            7  i1 = lt i0, 0
            8  f2 = g
            9  i2 = to_int f2
            10  jump_if_nonzero i2 -> 11
            11  halt b1
        "#]],
    );
}

#[test]
fn a_test_for_a_multiple_of_a_power_of_two_is_a_mask() {
    let module = vl(
        "fn f(x) { if x % 8 == 0 { print(1); } if x % 2 { print(2); }
        if x % 6 == 0 { print(3); } if x % 4 == 1 { print(4); } if x % 4 < 0 { print(5); }
        if x % -9223372036854775808 == 0 { print(6); } let r = x % 4; if r { print(r); } } f(-7);",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
            3  i2 = and i0, 7
            4  jump_if_nonzero i2 -> 6
            5  print 1
            6  i2 = and i0, 1
            7  jump_if_zero i2 -> 9
            8  print 2
            9  i2 = rem i0, 6
            10  jump_if_nonzero i2 -> 12
            11  print 3
            12  i2 = rem i0, 4
            13  jump_if_ne i2, 1 -> 15
            14  print 4
            15  i2 = rem i0, 4
            16  jump_if_ge i2, 0 -> 18
            17  print 5
            18  i2 = rem i0, -9223372036854775808
            19  jump_if_nonzero i2 -> 21
            20  print 6
            21  i1 = rem i0, 4
            22  jump_if_zero i1 -> 24
            23  print i1
            24  return 0
        "#]],
    );
}

#[test]
fn a_dense_ladder_is_a_table() {
    let module = vl(
        "fn f(x) { if x == 1 { return 10; } else if x == 2 { return 20; }
        else if x == 1 { return 30; } else if x != 5 { return 40; } return 50; }
        for i in -1..7 { print(f(i)); } f(1.0)",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
            9  switch r0, from 1 -> 10 11 13 13 14, else 13
            10  return 10
            11  return 20
            12  return 30
            13  return 40
            14  return 50
        "#]],
    );
}

#[test]
fn a_jump_to_a_short_block_is_a_copy_of_it() {
    let module =
        vl("fn f(n) { for i in 0..n { if i == 1 { print(1); } else { print(2); } } } f(3);");
    check(
        ENGINE,
        &module,
        expect![[r#"
            3  i1 = 0
            4  i2 = i0
            5  jump_if_le i2, i1 -> 14
            6  jump_if_ne i1, 1 -> 11
            7  print 1
            8  i1 = add i1, 1
            9  jump_if_lt i1, i2 -> 6
            10  jump -> 14
            11  print 2
            12  i1 = add i1, 1
            13  jump_if_lt i1, i2 -> 6
            14  return 0
        "#]],
    );
}

#[test]
fn a_jump_to_a_long_block_stays() {
    let module = vl(
        "fn f(n) { if n { print(1); } else { print(2); } print(3); print(4); print(5); print(6); } f(3);",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  jump_if_zero i0 -> 6
        4  print 1
        5  jump -> 7
        6  print 2
        7  print 3
        8  print 4
        9  print 5
        10  print 6
        11  return 0
    "#]],
    );
}

#[test]
fn other_ladders_stay() {
    let has_table = |tests: [&str; 4], argument: &str| {
        let arms: String = tests
            .iter()
            .map(|test| format!("if {test} {{ return 1; }}"))
            .collect();
        let text = format!("print(f({argument}, 3)); fn f(x, y) {{ {arms} }}");
        listing(ENGINE, &vl(&text)).contains("switch")
    };
    assert!(has_table(["x == 0", "x == 1", "x == 2", "x == 15"], "15"));
    assert!(!has_table(["x == 0", "x == 1", "x == 2", "x == 16"], "16"));
    assert!(!has_table(["x == 0", "x == 1", "x == 2", "x == 3"], "3.0"));
    assert!(!has_table(["x == 0", "x == 1", "x == 2", "x < 3"], "-1"));
    assert!(!has_table(["x == 0", "x == 1", "y == 2", "x == 3"], "2"));
    assert!(!has_table(
        ["x == 0", "x == 1", "x == 2 + y * 0", "x == 3"],
        "2"
    ));
    // The third test can be reached without the first two.
    assert!(!has_table(
        ["y == 0 && x == 0", "x == 1", "x == 2", "x == 3"],
        "2"
    ));
}

#[test]
fn a_ladder_keeps_what_stands_between_its_tests() {
    let text = "fn f(x) { if x == 0 { return 1; } if x == 1 { return 2; } print(x);
        if x == 2 { return 3; } if x == 3 { return 4; } } f(3)";
    assert!(!listing(ENGINE, &vl(text)).contains("switch"));
}

/// Only a constant condition leads past it, so its one predecessor is itself.
#[test]
fn a_test_that_leads_to_itself_is_no_ladder() {
    let text =
        "push 1, jump_if_nonzero end, again: load_local 0, push 0, eq, jump_if_zero again, end:";
    assert!(!listing(ENGINE, &vasm(text)).contains("switch"));
}

#[test]
fn each_part_can_be_had_alone() {
    let module = vl("print(f(2)); fn f(x) {
        if x == 0 { print(0); } else if x == 1 { print(1); } else if x == 2 { print(2); }
        else if x == 3 { print(3); } return x; }");
    for (passes, expected) in [
        ("", ""),
        ("+branches", "branches"),
        ("+branches+tables", "tables"),
        ("+jumps", "jumps"),
        ("+branches+tables+jumps", "tables jumps"),
    ] {
        let code = listing(&format!("register-tail{passes}"), &module);
        let signs = [
            ("branches", code.contains("jump_if_ne")),
            ("tables", code.contains("switch")),
            ("jumps", !code.contains("jump ->")),
            ("runs", code.contains('+')),
        ];
        let shown = signs.iter().filter(|sign| sign.1).map(|sign| sign.0);
        assert_eq!(
            Vec::from_iter(shown).join(" "),
            expected,
            "{passes}\n{code}"
        );
    }
}
