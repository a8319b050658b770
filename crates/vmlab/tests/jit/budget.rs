//! Which way the budget sends a function, and that each way gives the right answer.

use vmlab::engines::reference::Reference;
use vmlab::testkit::Run;
use vmlab::{Engine, VerifiedModule};

use crate::{listing, load, prepare};

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

fn module(file_name: &str, text: &str) -> VerifiedModule {
    load(file_name, text, 100, 1 << 20)
}

/// How many machine functions stand for `title`, in code that must run as on `reference`.
fn pieces(module: &VerifiedModule, title: &str) -> usize {
    let mut compiled = prepare("cranelift", module);
    let expected = Run::of(&mut *Reference.prepare(module).unwrap());
    let found = Run::of(&mut *compiled);
    assert_eq!(found.outcome, expected.outcome);
    assert_eq!(found.output, expected.output);
    let symbols = compiled.symbols();
    symbols.iter().filter(|it| it.name == title).count()
}

/// A module that traps unless `$f` gives `answer`.
fn wasm(locals: usize, body: &str, answer: usize) -> VerifiedModule {
    let text = format!(
        "(global $g (mut i32) (i32.const 7))
         (func $f (result i32) (local {}) {body})
         (func $start (if (i32.ne (call $f) (i32.const {answer})) (then unreachable)))
         (start $start)",
        "i32 ".repeat(locals)
    );
    let module = module("budget.wat", &text);
    let outcome = Run::of(&mut *Reference.prepare(&module).unwrap()).outcome;
    assert_eq!(outcome, Ok(None));
    module
}

#[test]
fn many_locals_that_are_live_across_many_branches_mean_pieces() {
    for (count, is_cut) in [(60, false), (1_200, true)] {
        let lets = each(count, |it| format!("let v{it} = 0;"));
        let sets = each(count, |it| format!("if g > {it} {{ v{it} = g; }}"));
        let sum = each(count, |it| format!(" + v{it}"));
        let untyped = module("budget.vl", &format!("global g = 7; {lets} {sets} 0{sum}"));
        assert_eq!(pieces(&untyped, "top level") > 1, is_cut, "{count}");

        let test = |it| format!("(i32.gt_u (global.get $g) (i32.const {it}))");
        let set = |it| format!("(if {} (then (local.set {it} (global.get $g))))", test(it));
        let sum = each(count, |it| format!("local.get {it} i32.add "));
        let typed = wasm(
            count,
            &format!("{} i32.const 0 {sum}", each(count, set)),
            49,
        );
        assert_eq!(pieces(&typed, "fn f") > 1, is_cut, "{count}");
    }
}

#[test]
fn so_do_many_branches_out_of_a_deep_stack() {
    for (depth, is_cut) in [(40, false), (1_500, true)] {
        // A quotient may trap, so it cannot be put off until it is used.
        let divisor = |it| format!("(i32.add (global.get $g) (i32.const {it}))");
        let pushes = each(depth, |it| {
            format!("i32.const 1 {} i32.div_u ", divisor(it))
        });
        let exits = "(if (local.get 0) (then (return (i32.const 0)))) i32.add ".repeat(depth);
        let body = format!("global.get $g {pushes} {exits}");
        assert_eq!(pieces(&wasm(1, &body, 7), "fn f") > 1, is_cut, "{depth}");
    }
}

#[test]
fn as_much_code_with_few_live_values_is_optimised_whole() {
    let step =
        "(if (global.get $g) (then (local.set 0 (i32.div_u (global.get $g) (i32.const 3)))))";
    let module = wasm(1, &(step.repeat(1_200) + "local.get 0"), 2);
    assert_eq!(pieces(&module, "fn f"), 1);
    assert!(!listing(&module).contains("udiv"));
}

/// Lifting each `y + K` out of the loop would keep them all alive across every check in it.
#[test]
fn invariants_are_hoisted_only_while_they_are_few() {
    for (count, is_hoisted) in [(5, true), (200, false)] {
        let steps = each(count, |it| format!("x += g / (y + {});", 1_000 + it));
        let text = format!("global g = 7777; let x = 0; let y = g; for i in 0..y {{ {steps} }} x");
        let module = module("budget.vl", &text);
        assert_eq!(pieces(&module, "top level"), 1);
        let listing = listing(&module);
        let (term, first_loop) = (listing.find(" 1003\n"), listing.find("):"));
        assert_eq!(term.unwrap() < first_loop.unwrap(), is_hoisted, "{listing}");
    }
}

/// With 33 parameters the function is cut up, and its switch with it.
#[test]
fn a_long_switch_reaches_every_case_whole_or_in_pieces() {
    let (cases, targets) = (1_100, 7);
    let table = each(cases, |it| format!("t{} ", it % targets));
    let arms = each(targets, |it| format!("t{it}: push {it}\nprint\n"));
    for (params, is_cut) in [(1, false), (33, true)] {
        let others = "push 0\n".repeat(params - 1);
        let text = format!(
            "push -2\nstore_local 0
            again: load_local 0\n{others}call f\nprint
                load_local 0\npush 1\nadd\ntee_local 0\npush 1600\nlt\njump_if_nonzero again
                push 0.5\n{others}call f
            .func f {params}
                load_local 0\njump_table {table} other\n{arms}other: load_local 0\nreturn\n.end"
        );
        assert_eq!(pieces(&module("budget.vasm", &text), "fn f") > 1, is_cut);
    }
}
