//! Register code with no pass.

use expect_test::expect;

use crate::{check, vasm, vl};

const ENGINE: &str = "register";

#[test]
fn loads_and_stores_become_operands() {
    let module = vl("fn f(a, b) { let c = a * b + 1; return c - a; } f(2, 3)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        4  clear 1 from r2
        5  r3 = mul r0, r1
        6  r2 = add r3, 1
        7  r3 = sub r2, r0
        8  return r3
    "#]],
    );
}

#[test]
fn literals_fold_unless_they_trap() {
    let module = vasm("push 2, push 3, mul, neg, print, push 1, push 0, div, push true, neg");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  print -6
        1  r0 = 1
        2  r0 = div r0, 0
        3  r1 = true
        4  r1 = neg r1
        5  halt r1
    "#]],
    );
}

#[test]
fn a_read_outlives_a_store() {
    let module = vasm("load_local 0, push 5, store_local 0, load_local 0, sub");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  clear 1 from r0
        1  r1 = r0
        2  r0 = 5
        3  r1 = sub r1, r0
        4  halt r1
    "#]],
    );
}

#[test]
fn a_duplicate_that_is_stored_needs_no_move() {
    let module = vasm(".global g 1, load_global g, dup, store_local 0, print");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  clear 1 from r0
        1  r0 = g
        2  print r0
        3  halt
    "#]],
    );
}

#[test]
fn swap_moves_only_what_it_must() {
    let module = vasm(
        ".global g 1, push 1, load_local 0, swap, sub, push 2, swap, sub,
        load_global g, swap, sub",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  clear 1 from r0
        1  r1 = sub r0, 1
        2  r2 = r1
        3  r1 = sub 2, r2
        4  r2 = g
        5  r3 = r1
        6  r1 = r2
        7  r2 = r3
        8  r1 = sub r1, r2
        9  halt r1
    "#]],
    );
}

#[test]
fn a_constant_index_is_checked_here() {
    let module = vl("array a[2] = 0; a[1] = 7; print(a[1]); a[2]");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  a[1] = 7
        1  r0 = a[1]
        2  print r0
        3  r0 = 2
        4  r0 = a[r0]
        5  halt r0
    "#]],
    );
}
