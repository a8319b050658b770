//! Programs that are large in one way each give the right answer on every engine.
//!
//! Nothing here is timed. But an engine that recursed on such a program would overflow the test's
//! stack, and one that took quadratic time would not finish.

use vmlab::testkit::Run;
use vmlab::{Loader, Value};
use vmlab_engines::testing::is_swept_unoptimised;

fn each(count: i64, text: impl Fn(i64) -> String) -> String {
    (0..count).map(text).collect()
}

fn assert_result(file_name: &str, text: &str, expected: i64) {
    let program = Loader::new()
        .load_bytes(file_name, text.as_bytes())
        .unwrap();
    let module = program.module();
    // Unoptimised, Cranelift takes a minute over these. `cargo test --release` gives it them all.
    let is_slow_to_compile = cfg!(debug_assertions) && module.code().len() > 20_000;
    let registry = vmlab::registry();
    for engine in registry
        .with_variants()
        .filter(|it| is_swept_unoptimised(it.name()))
    {
        let name = engine.name();
        let is_jit = matches!(name, "jit" | "cranelift");
        if is_jit && is_slow_to_compile || name == "reference" && cfg!(debug_assertions) {
            continue;
        }
        let mut prepared = engine.prepare(module).expect(name);
        let outcome = Run::of(&mut *prepared).outcome;
        assert_eq!(outcome, Ok(Some(Value::Int(expected))), "{name}");
    }
}

/// Adds a global, which no engine may fold, so the work is really there.
fn assert_vasm(code: &str, expected: i64) {
    assert_result("large.vasm", &format!(".global one 1\n{code}"), expected);
}

fn assert_vl(code: &str, expected: i64) {
    assert_result("large.vl", &format!("global one = 1;\n{code}"), expected);
}

const INCREMENT: &str = "load_local 0\nload_global one\nadd\nstore_local 0\n";

#[test]
fn a_million_instructions_in_a_straight_line() {
    assert_vasm(&(INCREMENT.repeat(250_000) + "load_local 0"), 250_000);
}

#[test]
fn a_hundred_thousand_blocks() {
    let block = |i| format!("load_global one\njump_if_zero b{i}\n{INCREMENT}b{i}:\n");
    assert_vasm(&(each(50_000, block) + "load_local 0"), 50_000);
}

/// Each block is reached from the one after it, which is the worst order for a forward analysis.
#[test]
fn blocks_that_run_backwards() {
    let block = |i| format!("b{}:\n{INCREMENT}jump b{i}\n", i + 1);
    assert_vasm(
        &format!(
            "jump b10000\nb0: load_local 0\nhalt\n{}",
            each(10_000, block)
        ),
        10_000,
    );
}

#[test]
fn an_operand_stack_a_hundred_thousand_deep() {
    assert_vasm(
        &("load_global one\n".repeat(100_000) + &"add\n".repeat(99_999)),
        100_000,
    );
}

#[test]
fn a_deep_operand_stack_across_many_blocks() {
    let push = |i| format!("load_global one\ndup\njump_if_zero b{i}\nb{i}:\n");
    assert_vasm(&(each(10_000, push) + &"add\n".repeat(9_999)), 10_000);
}

#[test]
fn five_thousand_subroutines() {
    let calls = each(5_000, |i| format!("gosub s{i}\n"));
    let subroutines = each(5_000, |i| format!("s{i}: push {i}\nadd\nretsub\n"));
    assert_vasm(
        &format!("load_global one\n{calls}halt\n{subroutines}"),
        1 + 4_999 * 5_000 / 2,
    );
}

/// The type of each result is known only once that of the next function is.
#[test]
fn a_chain_of_five_thousand_functions() {
    let link = |i| format!("fn f{i}(x) {{ return f{}(x) + one; }}\n", i + 1);
    assert_vl(
        &(each(5_000, link) + "fn f5000(x) { return x; } f0(0)"),
        5_000,
    );
}

/// A float takes a turn of the loop to reach each local in the line.
#[test]
fn a_type_that_spreads_slowly() {
    let lets = each(256, |i| format!("let v{i} = one;\n"));
    let moves = each(255, |i| format!("v{i} = v{};\n", i + 1));
    assert_vl(
        &format!("{lets} for i in 0..256 {{ {moves} v255 = 2.5; }} int(v0 + v0)"),
        5,
    );
}

#[test]
fn a_sum_of_a_hundred_thousand_terms() {
    assert_vl(&("one + ".repeat(99_999) + "one"), 100_000);
}

#[test]
fn five_thousand_else_if_arms() {
    let arms = each(5_000, |i| {
        format!("if x == {i} {{ return {}; }} else ", i * 2)
    });
    assert_vl(
        &format!("fn f(x) {{ {arms} {{ return -1; }} }} f(one) + f(4_999) + f(5_000)"),
        9_999,
    );
}

#[test]
fn two_hundred_levels_of_nesting() {
    let (loops, ends) = ("for i in 0..one { sum += 1; ".repeat(200), "}".repeat(200));
    let (operands, closes) = ("one + (".repeat(200), ")".repeat(200));
    assert_vl(
        &format!("let sum = 0; {loops}{ends} {operands}sum{closes}"),
        400,
    );
}
