//! `+hoist`.

use expect_test::expect;

use crate::{check, listing, vasm, vl};

const ENGINE: &str = "register-tail+types+hoist";

#[track_caller]
fn assert_left_alone(module: &vmlab_bytecode::VerifiedModule) {
    assert_eq!(
        listing(ENGINE, module),
        listing("register-tail+types", module)
    );
}

#[test]
fn rows_and_offsets_are_computed_once() {
    let module = vl("global n = 4; array a[16] = 2;
        fn f(i) { let s = 0; for j in 1..3 { s += a[i * n + j - 1] * a[j + i * n]; } return s; } f(1)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  i1 = 0
        4  i2 = 1
        5  i8 = n
        6  i9 = mul i0, i8
        7  i10 = add i9, -1
        8  i4 = add i2, i10
        9  i4 = a[i4]
        10  i5 = add i2, i9
        11  i5 = a[i5]
        12  i4 = mul i4, i5
        13  i1 = add i1, i4
        14  i2 = add i2, 1
        15  i3 = lt i2, 3
        16  jump_if_nonzero i3 -> 8
        17  return i1
    "#]],
    );
}

#[test]
fn constants_are_folded_as_they_are_regrouped() {
    let module = vl("let s = 0; for j in 0..3 { s = s * (j - 1 - 2); } s");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i0 = 0
        1  i1 = 0
        2  i3 = add i1, -3
        3  i0 = mul i0, i3
        4  i1 = add i1, 1
        5  i2 = lt i1, 3
        6  jump_if_nonzero i2 -> 2
        7  halt i0
    "#]],
    );
}

#[test]
fn a_result_that_outlives_its_block_is_copied() {
    let module = vl("fn f(x) { let y = 0; for j in 0..3 { y = x * x; } return y; } f(5)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  i2 = 0
        4  i5 = mul i0, i0
        5  i1 = i5
        6  i2 = add i2, 1
        7  i3 = lt i2, 3
        8  jump_if_nonzero i3 -> 5
        9  return i1
    "#]],
    );
}

#[test]
fn what_may_trap_or_change_stays() {
    for body in [
        "s += x / x",
        "s += a[x]",
        "s += n * 2; n = j",
        "s += x * x; x += 1",
    ] {
        assert_left_alone(&vl(&format!(
            "global n = 4; array a[4]; fn f(x) {{ let s = 0; for j in 0..3 {{ {body}; }} return s; }} f(1)"
        )));
    }
}

#[test]
fn so_does_all_of_a_loop_that_calls() {
    assert_left_alone(&vl(
        "fn g() { return 1; } fn f(x) { let s = 0; for j in 0..3 { s += x * x + g(); } return s; } f(2)",
    ));
}

#[test]
fn and_of_one_that_is_entered_twice() {
    assert_left_alone(&vasm(
        "push 1, call f, .func f 1, load_local 0, jump_if_zero inside,
        top: load_local 0, load_local 0, mul, print,
        inside: load_local 1, push 1, add, dup, store_local 1, push 3, lt, jump_if_nonzero top,
        push 0, return, .end",
    ));
}

#[test]
fn and_of_a_very_long_one() {
    let body = "s += x * x;".repeat(101);
    assert_left_alone(&vl(&format!(
        "fn f(x) {{ let s = 0; for j in 0..3 {{ {body} }} return s; }} f(2)"
    )));
}

#[test]
fn a_sum_of_two_that_vary_is_not_regrouped() {
    assert_left_alone(&vl("let s = 1; for j in 0..3 { s = (j + s + 1) * 2; } s"));
}

#[test]
fn reads_after_the_slot_is_written_again_are_not_redirected() {
    let module = vl(
        "fn f(x) { let s = 0; for j in 0..3 { let y = x * x; s += y; y = s + j; s += y; } return s; } f(5)",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        3  i1 = 0
        4  i2 = 0
        5  i6 = mul i0, i0
        6  i1 = add i1, i6
        7  i3 = add i1, i2
        8  i1 = add i1, i3
        9  i2 = add i2, 1
        10  i4 = lt i2, 3
        11  jump_if_nonzero i4 -> 6
        12  return i1
    "#]],
    );
}

#[test]
fn code_behind_a_constant_branch_is_not_hoisted() {
    assert_left_alone(&vasm(
        ".typed, .global g 0, .locals 2 int, push 3, store_local 0,
        top: push 1, jump_if_nonzero skip, load_local 1, load_local 1, mul, store_global g,
        skip: load_local 0, push 1, sub, tee_local 0, jump_if_nonzero top",
    ));
}
