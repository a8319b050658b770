//! The exact code for each construct, since the speed of every engine starts from its shape.

use std::collections::BTreeSet;

use vmlab_bytecode::{Instr, VerifiedModule};
use vmlab_source::Source;

fn compile(text: &str) -> VerifiedModule {
    vmlab_vl::compile(&Source::new("test.vl", text)).unwrap()
}

/// The last function on one line, with its jump targets named `A`, `B`, ... in order of place.
fn listing(module: &VerifiedModule) -> String {
    let code = || module.instructions(module.functions().last().unwrap().code.clone());
    let targets: BTreeSet<u32> = code().filter_map(|(_, instr)| instr.target()).collect();
    let label = |offset| {
        targets
            .iter()
            .zip('A'..)
            .find(|(at, _)| **at == offset)
            .map(|(_, name)| name)
    };
    let lines = code().map(|(offset, instr)| {
        let operand = match (instr, instr.target(), instr.operand()) {
            (Instr::PushConst(index), ..) => format!(" {}", module.constants()[index as usize]),
            (_, Some(target), _) => format!(" {}", label(target).unwrap()),
            (.., Some(operand)) => format!(" {operand}"),
            _ => String::new(),
        };
        let label = label(offset).map_or(String::new(), |name| format!("{name}: "));
        format!("{label}{}{operand}", instr.opcode().mnemonic())
    });
    lines.collect::<Vec<_>>().join("; ")
}

#[track_caller]
fn assert_code(text: &str, expected: &str) {
    let module = compile(text);
    assert_eq!(
        listing(&module),
        expected.split_whitespace().collect::<Vec<_>>().join(" ")
    );
    for function in 0..module.functions().len() {
        assert!(
            module.flow(function).max_depth().is_some(),
            "the stack depth is uneven"
        );
    }
}

#[test]
fn an_empty_program_only_halts() {
    assert_code("", "halt");
}

#[test]
fn operators_bind_as_in_rust() {
    assert_code(
        "1 == 2 | 3 ^ 4 & 5 << 6 + 7 * 8",
        "push 1; push 2; push 3; push 4; push 5; push 6; push 7; push 8;
         mul; add; shl; and; xor; or; eq; halt",
    );
    assert_code(
        "1 / 2 % 3 - 4 - 5 >> 6 < 7",
        "push 1; push 2; div; push 3; rem; push 4; sub; push 5; sub; push 6; shr; push 7; lt; halt",
    );
}

#[test]
fn signs_fold_into_literals() {
    assert_code("-9223372036854775808", "push -9223372036854775808; halt");
    assert_code(
        "-(-7) - -0.0 + +2",
        "push 7; push -0.0; sub; push 2; add; halt",
    );
    assert_code("-!0", "push true; neg; halt");
}

#[test]
fn nothing_follows_a_return() {
    assert_code(
        "fn f(n) { if n < 2 { return n; } else { return 0; } }",
        "load_local 0; push 2; lt; jump_if_zero A; load_local 0; return; A: push 0; return",
    );
    assert_code("fn f() { print(1); }", "push 1; print; push nil; return");
}

#[test]
fn conditions_branch_directly() {
    assert_code(
        "fn f(a, b, c) { if a && !b || !!c { return 1; } return 0; }",
        "load_local 0; jump_if_zero A; load_local 1; jump_if_zero B;
         A: load_local 2; jump_if_zero C; B: push 1; return; C: push 0; return",
    );
}

#[test]
fn negation_flips_the_branch_and_not_the_comparison() {
    assert_code(
        "fn f(a, b) { if !(a < b) { return 1; } return 0; }",
        "load_local 0; load_local 1; lt; jump_if_nonzero A; push 1; return; A: push 0; return",
    );
    assert_code(
        "fn f(a) { if !-a { return 1; } return 0; }",
        "load_local 0; neg; jump_if_nonzero A; push 1; return; A: push 0; return",
    );
}

#[test]
fn logic_as_a_value_gives_a_bool() {
    assert_code(
        "fn f(a, b) { return a || b; }",
        "load_local 0; jump_if_nonzero A; load_local 1; jump_if_nonzero A;
         push false; jump B; A: push true; B: return",
    );
    assert_code(
        "fn f(a, b) { return a && b < 1; }",
        "load_local 0; jump_if_zero A; load_local 1; push 1; lt; jump B; A: push false; B: return",
    );
}

#[test]
fn literal_conditions_are_not_tested() {
    assert_code(
        "if 0 { print(1); } else if true { print(2); } else { print(3); }",
        "push 2; print; halt",
    );
    assert_code("while nil { print(1); }", "halt");
    assert_code(
        "fn f() { while true { print(1); } }",
        "A: push 1; print; jump A",
    );
    assert_code(
        "fn f() { while true { while 1 { continue; } } }",
        "A: jump A",
    );
}

#[test]
fn while_is_inverted() {
    assert_code(
        "fn f(n) { while n > 0 { n -= 1; } return n; }",
        "load_local 0; push 0; gt; jump_if_zero B;
         A: load_local 0; push 1; sub; store_local 0; load_local 0; push 0; gt; jump_if_nonzero A;
         B: load_local 0; return",
    );
}

#[test]
fn a_guarded_break_or_continue_is_one_branch() {
    assert_code(
        "fn f(a, b) { while true { if a { continue; } print(1); if b { break; } } }",
        "A: load_local 0; jump_if_nonzero A; push 1; print; load_local 1; jump_if_zero A;
         push nil; return",
    );
}

#[test]
fn no_jump_lands_on_a_jump() {
    assert_code(
        "fn f(a, b) { if a { if b { print(1); } else { print(2); } } else { print(3); } }",
        "load_local 0; jump_if_zero B; load_local 1; jump_if_zero A; push 1; print; jump C;
         A: push 2; print; jump C; B: push 3; print; C: push nil; return",
    );
}

#[test]
fn an_empty_if_still_evaluates_its_condition() {
    assert_code("if 1 / 0 { } else { }", "push 1; push 0; div; pop; halt");
}

#[test]
fn for_over_constants_needs_no_guard() {
    assert_code(
        "array a[9]; for i in 0..len(a) { }",
        "push 0; store_local 0;
         A: load_local 0; push 1; add; store_local 0; load_local 0; push 9; lt; jump_if_nonzero A;
         halt",
    );
}

#[test]
fn for_keeps_any_other_bound_in_a_hidden_local() {
    assert_code(
        "fn f(n) { for i in 0..n { print(i); } }",
        "push 0; store_local 1; load_local 0; store_local 2;
         load_local 1; load_local 2; lt; jump_if_zero B;
         A: load_local 1; print;
         load_local 1; push 1; add; store_local 1; load_local 1; load_local 2; lt; jump_if_nonzero A;
         B: push nil; return",
    );
}

#[test]
fn for_checks_types_only_when_neither_bound_is_evidently_an_int() {
    let checks = |range: &str| {
        let text = format!("fn f(a, b) {{ for i in 0..1 {{ for j in {range} {{ }} }} }}");
        listing(&compile(&text)).contains("xor; pop")
    };
    for range in [
        "a..b",
        "0.5..1.5",
        "a * b..-b",
        "a..b + (1 < 2)",
        "!1..!i",
        "a..f(1, 2)",
    ] {
        assert!(checks(range), "{range}");
    }
    for range in [
        "0..b",
        "a..9",
        "i..b",
        "a..b - 1",
        "2 * a + b..b",
        "a % b..b",
        "int(a)..b",
        "-i..b",
    ] {
        assert!(!checks(range), "{range}");
    }
}

#[test]
fn an_item_update_evaluates_its_index_once() {
    assert_code(
        "array a[2]; a[1] *= 3;",
        "push 1; dup; load_item 0; push 3; mul; store_item 0; halt",
    );
}

#[test]
fn slots_are_reused() {
    assert_code(
        "let a = 1; { let b = 2; let a = 3; } { let c = 4; } let a = a;",
        "push 1; store_local 0; push 2; store_local 1; push 3; store_local 2;
         push 4; store_local 1; load_local 0; store_local 0; halt",
    );
}

#[test]
fn an_instruction_has_the_line_of_its_operator() {
    let module = compile("1\n+\n2\n*\n-\nnil");
    let code = module.instructions(module.functions()[0].code.clone());
    let lines: Vec<_> = code
        .filter_map(|(offset, _)| module.line_at(offset))
        .collect();
    assert_eq!(lines, [1, 3, 6, 5, 4, 2, 2]);
}

#[test]
fn a_dense_match_is_one_jump_table() {
    let text = "fn f(x) { match x { 1 | 3 => { return 7; } 2 => { } _ => { return 8; } } }";
    assert_code(
        text,
        "load_local 0; jump_table 0; push 7; return; push 8; return; push nil; return",
    );
    let module = compile(text);
    let [other, one, two, three, beyond] = module.jump_tables()[0][..] else {
        panic!("{:?}", module.jump_tables())
    };
    assert!(one == three && other == beyond && one < other && other < two);
}

#[test]
fn a_sparse_match_searches_for_its_tables() {
    let module = compile("match 0 { 0 | 1 | 2 => { } 9000 | 9001 | 9002 => { print(1); } }");
    assert_eq!(
        module
            .jump_tables()
            .iter()
            .map(Vec::len)
            .collect::<Vec<_>>(),
        [4, 4]
    );
}

#[test]
fn a_constant_is_a_literal() {
    assert_code(
        "const N = 2 * 3; const OFF = false; if OFF { print(1); } N",
        "push 6; halt",
    );
}

#[test]
fn only_a_call_through_a_value_needs_a_table() {
    assert_eq!(compile("fn f() { } let g = f; f();").version(), 1);
    let module = compile("fn f() { } fn h() { } let g = h; g();");
    assert_eq!(module.tables()[0].listed, [0, 0, 2]);
}
