//! `+types`.

use expect_test::expect;
use vmlab_bytecode::Type;
use vmlab_engines::register::{Pass, Passes, translate};

use crate::{check, listing, run, vasm, vl};

const ENGINE: &str = "register-tail+types";

#[test]
fn parameters_and_results_are_proven_across_calls() {
    let module = vl("fn f(k, x) { if k < 1 { return x; } return x * f(k - 1, x); } f(3, 1.5)");
    check(
        ENGINE,
        &module,
        expect![[r#"
            4  i2 = lt i0, 1
            5  jump_if_zero i2 -> 7
            6  return f1
            7  i3 = add i0, -1
            8  f4 = f1
            9  f3 = call f, frame at 3
            10  f2 = mul f1, f3
            11  return f2
        "#]],
    );
}

#[test]
fn a_parameter_of_two_types_keeps_its_tag() {
    let module = vl("fn f(x, k) { return x + x == k + 1; } print(f(1, 1)); f(1.0, 2)");
    check(
        ENGINE,
        &module,
        expect![[r#"
        8  r2 = add r0, r0
        9  i3 = add i1, 1
        10  r2 = eq r2, i3
        11  return i2
    "#]],
    );
}

#[test]
fn one_slot_can_hold_a_type_after_another() {
    let module = vl("let x = 1; print(x + 1); x = 2.5; print(-x); x = x < 1.0; !x");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i0 = 1
        1  i1 = add i0, 1
        2  print i1
        3  f0 = 2.5
        4  f1 = neg f0
        5  print f1
        6  i0 = lt f0, 1.0
        7  i1 = not i0
        8  halt b1
    "#]],
    );
}

#[test]
fn types_that_meet_get_tags_where_they_are_written() {
    let module = vl("global g = 1; let x = g + 1; if g { x = 0.5; } print(x); x + g");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i1 = g
        1  r0 = add i1, 1
        2  i1 = g
        3  jump_if_zero i1 -> 5
        4  r0 = 0.5
        5  print r0
        6  i2 = g
        7  r1 = add r0, i2
        8  halt i1
    "#]],
    );
}

#[test]
fn a_sum_is_a_number_whatever_its_operands_may_be() {
    let module =
        vl("global g = 1; let x = 1; if g == 0 { x = nil; } let y = x + x; let z = -x; y * z");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  r0 = 1
        1  i3 = g
        2  i3 = eq i3, 0
        3  jump_if_zero i3 -> 5
        4  r0 = nil
        5  r1 = add r0, r0
        6  r2 = neg r0
        7  i3 = mul i1, i2
        8  halt i3
    "#]],
    );
}

#[test]
fn a_result_keeps_its_tag_for_a_caller_that_wants_it() {
    for (other, result) in [("2", Some(Type::Int)), ("nil", None)] {
        let text =
            format!("fn f() {{ return 1; }} global g = 0; let x = f(); if g {{ x = {other}; }} x");
        let module = vl(&text);
        assert_eq!(run(ENGINE, &module), run("reference", &module));
        assert_eq!(
            translate(&module, Passes::NONE.with(Pass::Types)).functions[1].result,
            result
        );
    }
}

#[test]
fn only_locals_that_are_read_first_are_cleared() {
    let module = vasm("push 1, store_local 0, load_local 0, load_local 2, add, load_local 70, add");
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i2 = 0
        1  i70 = 0
        2  i0 = 1
        3  i71 = add i0, i2
        4  i71 = add i71, i70
        5  halt i71
    "#]],
    );
}

#[test]
fn an_unused_result_goes_unless_it_may_trap() {
    let module = vl("global g = 0; let x = g; x + 1; -x; x / 2; x / g; x + 1.0;");
    check(
        ENGINE,
        &module,
        expect![[r#"
            0  i0 = g
            1  i2 = g
            2  i1 = div i0, i2
            3  trap type_mismatch
            4  halt
        "#]],
    );
}

#[test]
fn wrong_types_trap_and_different_ones_are_unequal() {
    let module = vl("global g = 0; print(g == nil); print(g != 0.0); sqrt(g)");
    check(
        ENGINE,
        &module,
        expect![[r#"
            0  i0 = g
            1  i0 = 0
            2  print b0
            3  i0 = g
            4  i0 = 1
            5  print b0
            6  i0 = g
            7  trap type_mismatch
            8  halt f0
        "#]],
    );
}

/// Many locals, all live through many blocks, around a call in each direction.
fn crowded(size: usize) -> String {
    let each = |text: &dyn Fn(usize) -> String| (0..size).map(text).collect::<String>();
    let (lets, sum) = (
        each(&|i| format!("let v{i} = k;")),
        each(&|i| format!(" + v{i}")),
    );
    let blocks = each(&|_| "if k { v0 += 1; }".into());
    format!(
        "fn inner(k) {{ return k + 1; }} print(outer(1) + 1);
        fn outer(k) {{ {lets} {blocks} return inner(k) {sum}; }}"
    )
}

#[test]
fn past_its_budget_a_function_keeps_its_tags() {
    for (size, is_typed) in [(100, true), (400, false)] {
        let module = vl(&crowded(size));
        assert_eq!(
            listing(ENGINE, &module).contains("add i"),
            is_typed,
            "{size}"
        );
        let code = translate(&module, Passes::NONE.with(Pass::Types));
        for function in &code.functions[1..] {
            let known = [function.params[0], function.result].map(|ty| ty.is_some());
            assert_eq!(known, [is_typed; 2], "{size}");
        }
    }
}

/// Each block is reached from the one after it, so liveness takes a sweep for each.
#[test]
fn slow_convergence_counts_against_the_budget() {
    for (blocks, is_typed) in [(40, true), (400, false)] {
        let chain: String = (0..blocks)
            .map(|i| format!("b{}: jump b{i},", i + 1))
            .collect();
        let text = format!("jump b{blocks}, b0: load_local 0, neg, halt, {chain}");
        assert_eq!(
            listing(ENGINE, &vasm(&text)).contains("neg i0"),
            is_typed,
            "{blocks}"
        );
    }
}

#[test]
fn a_jump_table_on_a_proven_float_traps() {
    let module = vasm(".global g 1.5, load_global g, jump_table a b, a: b:");
    assert!(listing(ENGINE, &module).contains("trap type_mismatch"));
}
