//! `+select`.

use expect_test::{Expect, expect};
use vmlab_bytecode::VerifiedModule;
use vmlab_engines::register::{Exit, Op, Operand, Pass, Passes, Slot, translate};

use crate::{listing, vasm, vl};

const ENGINE: &str = "register-tail+fuse+types+select";

/// `+select` comes with `+runs`, so this shows the last function's register code, not its cells.
fn check(module: &VerifiedModule, expected: Expect) {
    listing(ENGINE, module);
    let slot = |slot: Slot| format!("s{}", slot.index);
    let show = |operand| match operand {
        Operand::Slot(it) => slot(it),
        Operand::Const(value) => value.to_string(),
    };
    let code = translate(module, Passes::NONE.with(Pass::Select));
    let mut text = String::new();
    for block in &code.functions.last().unwrap().blocks {
        for instr in &block.instrs {
            let value = match instr.op {
                Op::Move { src, .. } => show(src),
                Op::Binary { op, a, b, .. } => {
                    format!("{} {}, {}", op.mnemonic(), show(a), show(b))
                }
                Op::LoadItem { index, .. } => format!("a[{}]", show(index)),
                Op::Select {
                    op,
                    a,
                    b,
                    then,
                    otherwise,
                    ..
                } => {
                    let test = format!("{} {}, {}", op.mnemonic(), show(a), show(b));
                    format!("{} if {test} else {}", slot(then), slot(otherwise))
                }
                other => panic!("{other:?}"),
            };
            text += &format!("{} = {value}\n", slot(instr.op.dst().unwrap()));
        }
        match &block.exit {
            Exit::Jump(_) | Exit::Unreachable => {}
            Exit::Return(value) => text += &format!("return {}\n", show(*value)),
            other => panic!("{other:?}"),
        }
    }
    expected.assert_eq(&text);
}

#[test]
fn one_arm_that_moves() {
    let module = vl("fn f(a, b) { if a > b { a = b; } return a; } print(f(1, 2)); f(2, 1)");
    check(
        &module,
        expect![[r#"
            s0 = s1 if gt s0, s1 else s0
            return s0
        "#]],
    );
}

#[test]
fn two_arms_that_compute() {
    let module = vl(
        "fn f(x) { if x & 1 { x = 3 * x + 1; } else { x = x / 2; } return x; } print(f(3)); f(4)",
    );
    check(
        &module,
        expect![[r#"
            s1 = and s0, 1
            s3 = mul 3, s0
            s4 = add s3, 1
            s5 = div s0, 2
            s0 = s4 if ne s1, 0 else s5
            return s0
        "#]],
    );
}

#[test]
fn an_arm_that_is_jumped_to() {
    let module = vasm(
        "push 1, call f, print, push 0, call f, .func f 1, load_local 0, jump_if_zero arm,
        join: load_local 0, return, arm: push 7, store_local 0, jump join, .end",
    );
    check(
        &module,
        expect![[r#"
            s2 = 7
            s0 = s0 if ne s0, 0 else s2
            return s0
        "#]],
    );
}

#[test]
fn both_arms_read_one_value() {
    let module = vl("fn f(a) { let b = a * a; let c = 0; if a == 2 { c = b + 1; } else { c = b - 1; } return c; }
        print(f(2)); f(3)");
    check(
        &module,
        expect![[r#"
            s1 = mul s0, s0
            s5 = add s1, 1
            s6 = sub s1, 1
            s2 = s5 if eq s0, 2 else s6
            return s2
        "#]],
    );
}

#[test]
fn only_short_safe_arms_on_ints_are_converted() {
    let is_converted = |statement: &str| {
        let text = format!(
            "print(f(0, 1, 0.5)); print(f(1, 0, 1.5)); array t[1] = 0;
            fn f(a, b, x) {{ let c = 0; {statement} return a + c + int(x); }}"
        );
        listing(ENGINE, &vl(&text)).contains(" else ")
    };
    assert!(is_converted("if a < b { c = a * 2 + b - 1; }"));
    assert!(is_converted("if a < b { c = b % 4; }"));
    for statement in [
        "if a < b { c = a * 2 + b - 1 + b; }",
        "if a < b { c = a * 2 + 1; } else { c = b * 2 + 1; }",
        "if a < b { c = 1; } else { a = 2; }",
        "if a < b { c = 1; a = 2; }",
        "if a < b { a = a + 1; c = a + 2; }",
        "if a < b { c = a / b; }",
        "if a < b { c = b % 3; }",
        "if a < b { c = t[a]; }",
        "if a < b { x = 2.0; }",
        "if a < b { c = int(x * x); }",
        "if x < 1.0 { c = 1; }",
        "if a < b || b == 7 { c = 1; }",
    ] {
        assert!(!is_converted(statement), "{statement}");
    }
}

#[test]
fn arms_that_repeat_the_test_reuse_its_values() {
    let module = vl("array a[4] = 3;
        fn f(i, m) {
            if a[i - 1] < m { m = a[i - 1]; }
            if m < a[i] + 1 { m = a[i] + 1; }
            let x = 0;
            if a[i] >= a[i + 1] { x = a[i]; } else { x = a[i + 1]; }
            return m + x;
        }
        a[2] = 9; f(1, 5)");
    check(
        &module,
        expect![[r#"
            s3 = sub s0, 1
            s3 = a[s3]
            s1 = s3 if lt s3, s1 else s1
            s4 = a[s0]
            s4 = add s4, 1
            s1 = s4 if lt s1, s4 else s1
            s3 = a[s0]
            s4 = add s0, 1
            s4 = a[s4]
            s2 = s3 if ge s3, s4 else s4
            s3 = add s1, s2
            return s3
        "#]],
    );
}

#[test]
fn but_not_if_they_might_give_another() {
    for body in [
        "if a[i] < m { m = a[i + 1]; }",
        "if a[i + 1] < m { m = a[i + 2]; }",
        "i = a[i]; if i < m { m = a[i]; }",
        "let x = a[i]; i += 1; if x < m { m = a[i]; }",
        "let x = a[i]; a[i] = 0; if x < m { m = a[i]; }",
        "if a[i] < spoil() { m = a[i]; }",
        "if a[i + 1] < m { i += 1; m = a[i]; } m += i;",
    ] {
        let module = vl(&format!(
            "array a[4] = 2; fn spoil() {{ a[1] = 7; return 5; }}
            fn f(i, m) {{ {body} return m; }} a[2] = 1; a[3] = 4; f(1, 5)"
        ));
        let code = listing(ENGINE, &module);
        assert!(code.contains("jump_if"), "{body}\n{code}");
    }
}

#[test]
fn an_arm_may_repeat_three_instructions_but_no_more() {
    let is_converted = |value: &str| {
        let text = format!(
            "array a[9] = 3; fn f(i, m) {{ if {value} < m {{ m = {value}; }} return m; }} f(1, 50)"
        );
        !listing(ENGINE, &vl(&text)).contains("jump_if")
    };
    assert!(is_converted("a[i + 1] * 2"));
    assert!(!is_converted("a[i + 1] * 2 + 1"));
}

#[test]
fn only_a_signed_order_of_whole_ints_becomes_a_minimum_or_a_maximum() {
    for (comparisons, expected) in [
        ("lt le", "least"),
        ("gt ge", "greatest"),
        ("lt_u le_u gt_u ge_u lt32 ge32 lt_f32 eq ne", " else "),
    ] {
        for comparison in comparisons.split(' ') {
            let module = vasm(&format!(
                "push -1, push 1, call f, print, push 0x1_0000_0000, push 1, call f, .func f 2,
                load_local 0, load_local 1, {comparison}, jump_if_zero end,
                load_local 0, store_local 1, end: load_local 1, return, .end"
            ));
            let code = listing(ENGINE, &module);
            assert!(code.contains(expected), "{comparison}\n{code}");
        }
    }
}
