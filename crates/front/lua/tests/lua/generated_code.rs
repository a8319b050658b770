//! The shape of the code, which decides its speed.

use expect_test::{Expect, expect};
use vmlab_bytecode::Instr;

use crate::compile;

/// Checks the code of a function of `a`, `b`, `c` and `...`. Each line is a run of instructions,
/// after its offset if anything jumps there.
fn check(body: &str, expected: Expect) {
    let module = compile(format!("return function(a, b, c, ...) {body} end"));
    let range = module.functions()[1].code.clone();
    let code: Vec<(u32, Instr)> = module.instructions(range).collect();
    let mut lines = vec![String::new()];
    for &(offset, instr) in &code {
        if code.iter().any(|(_, it)| it.target() == Some(offset)) {
            lines.push(format!("{offset}: "));
        }
        let operand = match instr {
            Instr::PushConst(index) => format!(" {}", module.constants()[index as usize]),
            _ => instr.operand().map_or(String::new(), |it| format!(" {it}")),
        };
        let text = format!("{}{operand}; ", instr.opcode().mnemonic());
        match lines.last_mut() {
            Some(line) if line.len() + text.len() < 88 => line.push_str(&text),
            _ => lines.push(text),
        }
        if instr.target().is_some() {
            lines.push(String::new());
        }
    }
    let lines = lines.iter().filter(|line| !line.is_empty());
    let lines = lines.map(|line| format!("{}\n", line.trim_end_matches("; ")));
    expected.assert_eq(&lines.collect::<String>());
}

#[test]
fn conditions_are_jumps() {
    check(
        "if a < b and not (c or b == 1) then a = 1 elseif true then a = 2 else a = 3 end",
        expect![[r#"
            load_local 0; load_local 1; dyn_lt; jump_if_false 54
            load_local 2; jump_if_true 54
            load_local 1; push 1; dyn_eq; jump_if_true 54
            push 1; store_local 0; jump 65
            54: push 2; store_local 0; jump 65
            65: return_values 0
        "#]],
    );
}

#[test]
fn logical_values_keep_only_what_they_may_give() {
    check(
        "a = b < c and 1 or b.x or c",
        expect![[r#"
        load_local 1; load_local 2; dyn_lt; jump_if_false 31
        push 1; jump 49
        31: load_local 1; get_field 0; dup; jump_if_true 49
        pop; load_local 2
        49: store_local 0; return_values 0
    "#]],
    );
    check(
        "a = a or {}",
        expect![[r#"
        load_local 0; jump_if_true 27
        new_table 0; store_local 0
        27: return_values 0
    "#]],
    );
}

#[test]
fn loops_test_at_the_bottom() {
    check(
        "while a < b do if c then break end a = a + 1 end",
        expect![[r#"
            jump 34
            16: load_local 2; jump_if_true 46
            load_local 0; push 1; dyn_add; store_local 0
            34: load_local 0; load_local 1; dyn_lt; jump_if_true 16
            46: return_values 0
        "#]],
    );
    check(
        "repeat local d = a() until d",
        expect![[r#"
        11: load_local 0; invoke 0; load_local 4; jump_if_true 31
        pop; jump 11
        31: pop; return_values 0
    "#]],
    );
    check(
        "for i = 1, a do b = b + i end",
        expect![[r#"
        push 1; load_local 0; push 1; for_prepare 40
        25: load_local 1; load_local 7; dyn_add; store_local 1; for_loop 25
        40: drop 4; return_values 0
    "#]],
    );
}

#[test]
fn a_generic_for_has_a_short_cut() {
    check(
        "for k, v in a, b do c = v end",
        expect![[r#"
        load_local 0; load_local 1; push nil; push nil; push 0; push nil; push nil; jump 51
        45: load_local 10; store_local 2
        51: iterate 45
        jump_if_true 98
        pop; load_local 4; load_local 5; load_local 6; invoke 2; spread 2; load_local 9
        store_local 6; load_local 9; push nil; dyn_ne; jump_if_true 45
        pop
        98: drop 6; return_values 0
    "#]],
    );
}

#[test]
fn assignments_do_not_shuffle() {
    check(
        "a, b = b, a",
        expect![[r#"
        load_local 1; load_local 0; store_local 1; store_local 0; return_values 0
    "#]],
    );
    check(
        "a, b = a + 1, b + c",
        expect![[r#"
        load_local 0; push 1; dyn_add; store_local 0; load_local 1; load_local 2; dyn_add
        store_local 1; return_values 0
    "#]],
    );
    check(
        "a[b], a[c] = a[c], a[b]",
        expect![[r#"
        load_local 0; load_local 2; get_index; load_local 0; load_local 1; get_index
        load_local 0; load_local 2; load_local 5; set_index; pop; load_local 0; load_local 1
        load_local 4; set_index; pop; return_values 0
    "#]],
    );
}

#[test]
fn a_target_uses_its_key_from_before_the_assignment() {
    check(
        "a[b], b = 1, 2",
        expect![[r#"
        load_local 1; push 1; push 2; store_local 1; load_local 0; load_local 4; load_local 5
        set_index; pop; pop; return_values 0
    "#]],
    );
}

#[test]
fn calls_pass_on_open_results() {
    check(
        "local x, y = a:m(b(), (c()), ...) return a(x, b())",
        expect![[r#"
            load_local 0; method 0; load_local 1; invoke 0; load_local 2; invoke 0; load_local 3
            varargs; invoke_open 3; spread 2; load_local 0; load_local 4; load_local 1; invoke 0
            tail_invoke_open 1; return_open 0
        "#]],
    );
}

#[test]
fn constants_take_no_slot() {
    check(
        "local k <const> = 6 * 7 local x = k return function() return k end",
        expect![[r#"
            push 42; closure 2; return_values 1
        "#]],
    );
}

#[test]
fn each_turn_captures_a_new_box() {
    check(
        "for i = 1, 2 do a = function() return i end end",
        expect![[r#"
            push 1; push 2; push 1; for_prepare 42
            25: new_box; load_local 7; closure 2; store_local 0; for_loop 25
            42: drop 4; return_values 0
        "#]],
    );
}

#[test]
fn a_local_that_a_call_may_change_is_read_after_it() {
    check(
        "local function f() a = 1 end return a + f()",
        expect![[r#"
        load_local 0; new_box; store_local 0; load_local 0; closure 2; load_local 0; unbox
        load_local 4; invoke 0; load_local 0; unbox; store_local 5; dyn_add; return_values 1
    "#]],
    );
}

#[test]
fn every_way_out_closes() {
    check(
        "while a do local x <close> = a if b then break end if c then return x() end end",
        expect![[r#"
            jump 63
            16: load_local 0; to_close 4; load_local 1; jump_if_false 39
            close 4; pop; jump 71
            39: load_local 2; jump_if_false 59
            load_local 4; invoke 0; close_open 4; return_open 0
            59: close 4; pop
            63: load_local 0; jump_if_true 16
            71: return_values 0
        "#]],
    );
}

#[test]
fn items_wait_only_for_keys_that_may_be_theirs() {
    check(
        "return {a, x = b, c()}",
        expect![[r#"
        new_table 65537; load_local 4; push 1; load_local 0; set_index; load_local 4
        load_local 1; set_field 0; load_local 4; load_local 2; invoke 0; append_open 2
        return_values 1
    "#]],
    );
    check(
        "return {a, [b] = c}",
        expect![[r#"
        new_table 65537; load_local 0; load_local 4; load_local 1; load_local 2; set_index
        load_local 4; push 1; load_local 5; set_index; pop; return_values 1
    "#]],
    );
}
