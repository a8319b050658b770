//! Typed modules, which have no tags on any engine.

use expect_test::expect;
use vmlab_bytecode::{TrapKind, Type};
use vmlab_engines::register::{Op, Passes, translate};

use crate::{check, listing, run, vasm};

const ENGINE: &str = "register";

#[test]
fn a_function_that_anyone_can_call_takes_its_declared_types() {
    let text = r#".signature s f64 i64 -> f64, .table t 2 2 = 0 f, .export "f" func f,
        push 1.5, push 1, call f, .func f s, load_local 1, jump_if_zero end,
        load_local 0, push 0, push 1, call_indirect t s, store_local 0,
        end: load_local 0, neg, return, .end"#;
    check(
        ENGINE,
        &vasm(&format!(".typed, {text}")),
        expect![[r#"
        4  jump_if_zero i1 -> 9
        5  i3 = 0
        6  f2 = f0
        7  i5 = 1
        8  f0 = call t[i5], frame at 2
        9  f2 = neg f0
        10  return f2
    "#]],
    );
    assert!(listing(ENGINE, &vasm(text)).contains("neg r0"));
}

/// Each block is reached from the one after it, so liveness takes a sweep for each.
#[test]
fn types_outlast_the_budget_of_liveness() {
    let chain = String::from_iter((0..400).map(|i| format!("b{}: jump b{i},", i + 1)));
    let text = format!("jump b400, b0: load_local 0, neg, print, load_local 1, halt, {chain}");
    let module = vasm(&format!(".typed, .locals 1 int, .locals 1 float, {text}"));
    let code = translate(&module, Passes::NONE);
    let first = code.functions[0].blocks[0].instrs[0].op;
    assert!(
        matches!(first, Op::Clear { .. }),
        "liveness kept its budget"
    );
    for engine in [ENGINE, "register-tail", "fast"] {
        let code = listing(engine, &module);
        assert!(code.contains("neg i") && code.contains("halt f1"), "{code}");
    }
}

#[test]
fn operands_keep_their_types_from_block_to_block() {
    let module = vasm(
        ".typed, .global g 1, push 2.5, push true, push nil, load_global g, jump_if_zero a,
        a: print, print, print",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i3 = g
        1  i2 = 0
        2  i1 = 1
        3  f0 = 2.5
        4  jump_if_nonzero i3 -> 5
        5  print n2
        6  print b1
        7  print f0
        8  halt
    "#]],
    );
}

#[test]
fn copying_and_filling_memory_read_their_operands_where_they_are() {
    let module = vasm(
        ".typed, .memory 1, .locals 1 int, load_local 0, push 7, push 3, memory_fill,
        push 8, load_local 0, push 2, memory_copy, push 8, load64 0",
    );
    check(
        ENGINE,
        &module,
        expect![[r#"
        0  i0 = 0
        1  fill_memory i0, 7, 3
        2  copy_memory 8, i0, 2
        3  i1 = load64 [8]
        4  halt i1
    "#]],
    );
}

#[test]
fn narrow_slots_hold_every_type_side_by_side() {
    let module = vasm(
        r#".typed, .memory 1 2, .signature s i64 f64 -> i64, .table t 2 2 = 0 f,
        push -1, push 2.5, push 1, call_indirect t s, print, push 3, push 0.5, call f,
        .func f s, .locals 1 bool, .locals 1 nil, .locals 1 float, .locals 1 int,
        load_local 5, print, push -1, store_local 5, load_local 4, print, push -0.5, store_local 4,
        load_local 3, print, load_local 2, print, push true, store_local 2,
        push 1, push 0, load_local 1, select, table_get t, print,
        push 1, memory_grow, load_local 0, add, return, .end"#,
    );
    assert_eq!(
        listing("register-tail+types", &module),
        listing(ENGINE, &module)
    );
    let code = translate(&module, Passes::NONE);
    let params = [Some(Type::Int), Some(Type::Float)];
    assert_eq!(code.functions[1].params, params);
}

#[test]
fn narrow_slots_meet_the_stack_limit_at_the_same_depth() {
    let module = vasm(
        ".typed, .stack_limit 40, .signature s i64 -> i64, push 0, call f, .func f s,
        load_local 0, print, load_local 0, push 1, add, call f, return, .end",
    );
    let (output, outcome) = run("register-tail", &module);
    assert_eq!(outcome.unwrap_err().kind, TrapKind::StackOverflow);
    assert_eq!(output, run(ENGINE, &module).0);
    assert!(output.starts_with(&run("reference", &module).0));
}
