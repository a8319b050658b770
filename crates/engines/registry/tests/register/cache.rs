//! `+cache`.

use expect_test::expect;

use crate::{check, listing, vasm, vl};

const ENGINE: &str = "register-tail+types+cache";

#[test]
fn a_result_that_is_read_once_stays_in_the_accumulator() {
    let module = vl("fn f(a, x) { let b = a * a + 1; return float(b * b - b) * x; } f(2, 1.5)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        4  iacc = mul i0, i0
        5  i2 = add iacc, 1
        6  iacc = mul iacc, iacc
        7  iacc = sub iacc, i2
        8  facc = to_float iacc
        9  facc = mul facc, f1
        10  return facc
    "#]],
    );
}

#[test]
fn the_hottest_locals_of_a_loop_are_pinned() {
    let module = vl("fn f(n) { let a = 1; let b = 2; let x = 0.5; let y = 2.0;
        for i in 0..n { a += b; b += b; b += i * i; x *= y; } return float(a) + x; } f(5)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  i1 = 1
        4  i2 = ipin0 = 2
        5  f3 = fpin0 = 0.5
        6  f4 = 2.0
        7  i5 = ipin1 = 0
        8  i6 = i0
        9  iacc = gt iacc, i5
        10  jump_if_zero iacc -> 19
        11  i1 = add ipin0, i1
        12  i2 = ipin0 = add ipin0, ipin0
        13  iacc = mul ipin1, ipin1
        14  i2 = ipin0 = add iacc, ipin0
        15  f3 = fpin0 = mul fpin0, f4
        16  i5 = ipin1 = add ipin1, 1
        17  iacc = lt iacc, i6
        18  jump_if_nonzero iacc -> 11
        19  facc = to_float i1
        20  facc = add facc, f3
        21  return facc
    "#]],
    );
}

#[test]
fn a_pin_is_loaded_if_nothing_writes_it_just_before() {
    let module =
        vl("fn f(k) { let s = 0; print(k); while k > 0 { s += k; k -= 1; } return s; } f(5)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  i1 = 0
        4  print i0
        5  i2 = gt i0, 0
        6  i0 = ipin0 = i0
        7  i1 = ipin1 = i1
        8  jump_if_zero i2 -> 13
        9  i1 = ipin1 = add ipin1, ipin0
        10  i0 = ipin0 = add ipin0, -1
        11  iacc = gt iacc, 0
        12  jump_if_nonzero iacc -> 9
        13  return i1
    "#]],
    );
}

#[test]
fn what_a_turn_writes_before_it_reads_needs_no_loading() {
    let module = vl(
        "fn f(x) { let t = 0.0; while x < 99.0 { let s = x * x; if x > 2.0 { t = s; }
        let u = x + t; x += 1.0; x += s + u; } return x; } f(1.0)",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  f1 = fpin1 = 0.0
        4  iacc = lt f0, 99.0
        5  f0 = fpin0 = f0
        6  jump_if_zero iacc -> 17
        7  f2 = fpin2 = mul fpin0, fpin0
        8  iacc = gt f0, 2.0
        9  jump_if_zero iacc -> 11
        10  f1 = fpin1 = facc
        11  f3 = fpin3 = add fpin1, fpin0
        12  f0 = fpin0 = add fpin0, 1.0
        13  facc = add fpin3, fpin2
        14  f0 = fpin0 = add facc, fpin0
        15  iacc = lt facc, 99.0
        16  jump_if_nonzero iacc -> 7
        17  return f0
    "#]],
    );
}

#[test]
fn an_int_that_the_loop_leaves_alone_must_be_read_often() {
    let module = vl(
        "fn f(a, b) { let s = 1; while s < 99 { s = s * a + a + a + b + b; } return s; } f(2, 3)",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        4  i2 = ipin0 = 1
        5  i3 = lt iacc, 99
        6  i0 = ipin1 = i0
        7  jump_if_zero i3 -> 15
        8  iacc = mul ipin1, ipin0
        9  iacc = add iacc, ipin1
        10  iacc = add iacc, ipin1
        11  iacc = add iacc, i1
        12  i2 = ipin0 = add iacc, i1
        13  iacc = lt iacc, 99
        14  jump_if_nonzero iacc -> 8
        15  return i2
    "#]],
    );
}

#[test]
fn only_the_inner_loop_has_pins() {
    let module =
        vl("fn f(n) { let s = 0; for i in 0..n { for j in 0..n { s += j; } } return s; } f(3)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  i1 = 0
        4  i2 = 0
        5  i3 = i0
        6  iacc = gt iacc, i2
        7  jump_if_zero iacc -> 20
        8  i4 = ipin0 = 0
        9  i5 = i0
        10  i6 = gt iacc, i4
        11  i1 = ipin1 = i1
        12  jump_if_zero i6 -> 17
        13  i1 = ipin1 = add ipin1, ipin0
        14  i4 = ipin0 = add ipin0, 1
        15  iacc = lt iacc, i5
        16  jump_if_nonzero iacc -> 13
        17  i2 = add i2, 1
        18  iacc = lt iacc, i3
        19  jump_if_nonzero iacc -> 8
        20  return i1
    "#]],
    );
}

#[test]
fn a_way_out_of_the_loop_may_call() {
    let module =
        vl("fn f(n) { for i in 0..n { if i == 2 { print(i); return i; } } return 0; } f(5)");
    check(
        ENGINE,
        &module,
        expect![[r#"
            3  i1 = ipin0 = 0
            4  i2 = i0
            5  iacc = gt iacc, i1
            6  jump_if_zero iacc -> 14
            7  iacc = eq ipin0, 2
            8  jump_if_zero iacc -> 11
            9  print i1
            10  return i1
            11  i1 = ipin0 = add ipin0, 1
            12  iacc = lt iacc, i2
            13  jump_if_nonzero iacc -> 7
            14  return 0
        "#]],
    );
}

#[test]
fn temporaries_are_pinned_only_if_they_go_round() {
    let module = vasm(
        ".global g 2, push 9, again: load_global g, load_global g, load_global g,
        mul, div, sub, push 1, sub, dup, jump_if_nonzero again",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i0 = ipin0 = 9
        1  i1 = g
        2  i2 = g
        3  iacc = g
        4  iacc = mul iacc, i2
        5  iacc = div i1, iacc
        6  i0 = ipin0 = sub ipin0, iacc
        7  i0 = ipin0 = add iacc, -1
        8  jump_if_nonzero iacc -> 1
        9  halt i0
    "#]],
    );
}

#[test]
fn a_loop_that_cannot_keep_the_registers_has_no_pins() {
    let has_pins = |statement: &str| {
        let text = format!(
            "print(f(3)); global g = 0; array a[3] = 0; fn one() {{ return 1; }}
            fn f(n) {{ let any = 1; if g {{ any = nil; }} for i in 0..n {{ {statement} }} return any; }}"
        );
        listing(ENGINE, &vl(&text)).contains("pin")
    };
    assert!(has_pins("g = a[i]; a[i] = -g;"));
    assert!(has_pins(&"g = i;".repeat(197)));
    assert!(!has_pins(&"g = i;".repeat(198)));
    for statement in [
        "print(i);",
        "g = one();",
        "g = any;",
        "any = i;",
        "if any { g = 1; }",
    ] {
        assert!(!has_pins(statement), "{statement}");
    }
}

#[test]
fn a_loop_with_another_way_in_has_no_pins() {
    let has_pins = |before: &str| {
        let text = format!(
            ".global g 0, push 5, store_local 0, {before}, top: load_global g, jump_if_nonzero middle,
            middle: load_local 0, push 1, sub, dup, store_local 0, jump_if_nonzero top, halt"
        );
        listing(ENGINE, &vasm(&text)).contains("pin")
    };
    assert!(has_pins(""));
    assert!(!has_pins("jump middle"));
    assert!(!has_pins(
        "load_global g, jump_if_zero top, push 4, store_local 0"
    ));
}

#[test]
fn a_loop_that_leads_straight_to_another_keeps_its_own_pins() {
    let count_down = |local| {
        format!(
            "l{local}: load_local {local}, push 1, sub, dup, store_local {local}, jump_if_nonzero l{local},"
        )
    };
    let text = format!(
        "push 3, store_local 0, push 4, store_local 1, {}{}",
        count_down(0),
        count_down(1)
    );
    let code = listing(ENGINE, &vasm(&text));
    assert!(
        code.contains("i0 = ipin0") && !code.contains("i1 = ipin"),
        "{code}"
    );
}

#[test]
fn a_slot_that_has_two_types_in_a_loop_is_not_pinned() {
    let text = "global g = 0; global h = 0.0; let n = 3;
        while n { { let a = g; g = n; g = a + a; } { let b = h; h = 1.0; h = b + b; } n -= 1; }";
    let code = listing(ENGINE, &vl(text));
    assert!(
        code.contains("i0 = ipin0") && !code.contains("1 = ipin") && !code.contains("fpin"),
        "{code}"
    );
}

#[test]
fn what_a_slot_held_before_the_loop_does_not_take_its_pin() {
    let text = "global g = 0; global h = 0.5; let n = 3; { let z = h * h; h = z + z; }
        while n { if n { let t = n * n; if g { g = t; } g += t + t; } n -= 1; }";
    let code = listing(ENGINE, &vl(text));
    assert!(
        code.contains("i1 = ipin") && !code.contains("fpin"),
        "{code}"
    );
}

#[test]
fn unchanged_floats_and_passing_temporaries_are_not_pinned() {
    let text = "global h = 0.0; let x = 1.5;
        for i in 0..3 { h = x * x + x * x; }";
    let code = listing(ENGINE, &vl(text));
    assert!(code.contains("ipin") && !code.contains("fpin"), "{code}");
}

#[test]
fn a_select_on_a_float_keeps_the_pins() {
    let module = vasm(
        ".global c 0.5, push 3, store_local 0, top:
        load_local 1, load_local 0, load_local 1, load_global c, select, add, store_local 1,
        load_local 0, push 1, sub, tee_local 0, push 1, eq, jump_if_nonzero end,
        load_local 0, push 2, eq, jump_if_nonzero top, end: load_local 1",
    );
    assert!(listing(ENGINE, &module).contains("pin"));
}
