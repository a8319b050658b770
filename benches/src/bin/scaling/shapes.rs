//! Programs that are large in one way each.
//!
//! Each starts from a global, so that no engine can fold it to a constant.

use std::fmt::Write;

use super::lua;

/// A family of programs.
pub struct Shape {
    pub name: &'static str,
    /// What `size` counts.
    pub unit: &'static str,
    /// The larger of the two sizes measured.
    pub size: usize,
    /// Its extension gives the format.
    pub file_name: &'static str,
    pub generate: fn(size: usize) -> Program,
    /// Whether it is for the compiler alone.
    pub compile_only: bool,
}

/// Source text, and the one int that it prints. WebAssembly traps unless it finds that int.
pub struct Program {
    pub source: String,
    pub answer: usize,
}

const VASM: &str = "shape.vasm";
const LUA: &str = "shape.lua";
const VL: &str = "shape.vl";
/// Its source is text, which becomes a binary before the clock starts.
pub const WASM: &str = "shape.wasm";

pub const SHAPES: &[Shape] = &[
    Shape {
        compile_only: true,
        ..shape("source", "lines", 1_000_000, VL, source)
    },
    shape("straight", "instructions", 1_000_000, VASM, straight),
    shape("functions", "instructions", 1_000_000, VASM, functions),
    shape("blocks", "blocks", 100_000, VASM, blocks),
    shape("deep-stack", "operands", 100_000, VASM, deep_stack),
    shape("subroutines", "subroutines", 5_000, VASM, subroutines),
    shape("sum", "terms", 100_000, VL, sum),
    shape("else-if", "arms", 5_000, VL, else_if),
    shape("invariants", "lines", 4_000, VL, invariants),
    shape("live-locals", "locals", 4_000, VL, live_locals),
    shape("costly-functions", "functions", 100, VL, costly_functions),
    shape("nested-loops", "loops", 10_000, VASM, nested_loops),
    shape("wasm-functions", "functions", 20_000, WASM, wasm_functions),
    shape("wasm-switch", "cases", 5_000, WASM, wasm_switch),
    shape("wasm-branches", "branches", 5_000, WASM, wasm_branches),
    shape("wasm-exits", "branches", 3_000, WASM, wasm_exits),
    shape("wasm-rotation", "locals", 4_000, WASM, wasm_rotation),
    shape("wasm-table", "cases", 100_000, WASM, wasm_table),
    shape("lua-source", "lines", 100_000, LUA, lua::source),
    shape("lua-heap", "nodes", 500_000, LUA, lua::live_heap),
    shape(
        "lua-coroutines",
        "coroutines",
        100_000,
        LUA,
        lua::coroutines,
    ),
    shape("lua-ephemerons", "entries", 100_000, LUA, lua::ephemerons),
];

const fn shape(
    name: &'static str,
    unit: &'static str,
    size: usize,
    file_name: &'static str,
    generate: fn(usize) -> Program,
) -> Shape {
    Shape {
        name,
        unit,
        size,
        file_name,
        generate,
        compile_only: false,
    }
}

pub fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

/// Functions of 100 lines, in the statements that real code is made of.
fn source(lines: usize) -> Program {
    let functions = lines / 100;
    let mut source = String::from("global one = 1;\narray items[8] = 0;\nlet total = 0;\n");
    for f in 0..functions {
        let step = "    let y = x * 3 + one;\n    if y > x && one == 1 {\n        \
            items[y & 7] += 1;\n    }\n    while y > x * 3 { y -= 1; }\n    x += one;\n";
        let body = step.repeat(16);
        let _ = write!(
            source,
            "fn f{f}(x) {{\n{body}    return x;\n}}\ntotal = f{f}(total);\n"
        );
    }
    Program {
        source: source + "print(total);\n",
        answer: functions * 16,
    }
}

/// Four instructions that add one to local 0.
const INCREMENT: &str = "load_local 0\nload_global one\nadd\nstore_local 0\n";

/// One block.
fn straight(instructions: usize) -> Program {
    let answer = instructions / 4;
    let body = INCREMENT.repeat(answer);
    Program {
        source: format!(".global one 1\n{body}load_local 0\nprint\n"),
        answer,
    }
}

/// The same code in functions of 1,000 instructions, which is within the limit of `jit`.
fn functions(instructions: usize) -> Program {
    let count = instructions / 1000;
    let body = INCREMENT.repeat(249);
    let code = each(count, |f| {
        format!("call f{f}\n.func f{f} 1\n{body}load_local 0\nreturn\n.end\n")
    });
    Program {
        source: format!(".global one 1\npush 0\n{code}print\n"),
        answer: count * 249,
    }
}

/// A chain of `if`s, two blocks each.
fn blocks(blocks: usize) -> Program {
    let answer = blocks / 2;
    let code = each(answer, |b| {
        format!("load_global one\njump_if_zero b{b}\n{INCREMENT}b{b}:\n")
    });
    Program {
        source: format!(".global one 1\n{code}load_local 0\nprint\n"),
        answer,
    }
}

fn deep_stack(depth: usize) -> Program {
    let (pushes, adds) = ("load_global one\n".repeat(depth), "add\n".repeat(depth - 1));
    Program {
        source: format!(".global one 1\n{pushes}{adds}print\n"),
        answer: depth,
    }
}

fn subroutines(count: usize) -> Program {
    let calls = each(count, |s| format!("gosub s{s}\n"));
    let bodies = each(count, |s| format!("s{s}:\n{INCREMENT}retsub\n"));
    let source = format!(".global one 1\n{calls}load_local 0\nprint\nhalt\n{bodies}");
    Program {
        source,
        answer: count,
    }
}

fn sum(terms: usize) -> Program {
    let rest = " + one".repeat(terms - 1);
    Program {
        source: format!("global one = 1;\nprint(one{rest});\n"),
        answer: terms,
    }
}

/// Takes the last arm.
fn else_if(arms: usize) -> Program {
    let ladder = each(arms, |arm| {
        format!("if key == {arm} {{ print({arm}); }} else\n")
    });
    let answer = arms - 1;
    Program {
        source: format!("global key = {answer};\n{ladder}{{ print(nil); }}\n"),
        answer,
    }
}

/// Each divisor can be hoisted out of the loop, and is then live across every check in it.
fn invariants(lines: usize) -> Program {
    let steps = each(lines, |k| format!("x += one / (y + {k});\n"));
    let head = "global one = 1;\nlet x = 0;\nlet y = one;\nfor i in 0..one {\n";
    Program {
        source: format!("{head}{steps}}}\nprint(x);\n"),
        answer: 1,
    }
}

/// Statements that leave `count` in `sum`, from locals that are all live across as many branches.
fn set_under_conditions(count: usize) -> String {
    let lets = each(count, |v| format!("let v{v} = 0;\n"));
    let sets = each(count, |v| {
        format!("if one != {} {{ v{v} = one; }}\n", v + 2)
    });
    let terms = each(count, |v| format!(" + v{v}"));
    format!("{lets}{sets}let sum = 0{terms};\n")
}

fn live_locals(count: usize) -> Program {
    let body = set_under_conditions(count);
    Program {
        source: format!("global one = 1;\n{body}print(sum);\n"),
        answer: count,
    }
}

/// The same in many functions, each of which alone would be within the JIT's budget.
fn costly_functions(count: usize) -> Program {
    const LOCALS: usize = 250;
    let body = set_under_conditions(LOCALS);
    let functions = each(count, |f| {
        format!("fn f{f}() {{\n{body}return sum;\n}}\ntotal += f{f}();\n")
    });
    Program {
        source: format!("global one = 1;\nlet total = 0;\n{functions}print(total);\n"),
        answer: count * LOCALS,
    }
}

/// Loops one within another, each of which runs once.
fn nested_loops(depth: usize) -> Program {
    let heads = each(depth, |l| format!("l{l}:\n{INCREMENT}"));
    let tails = each(depth, |l| {
        format!("load_local 0\njump_if_zero l{}\n", depth - 1 - l)
    });
    Program {
        source: format!(".global one 1\n{heads}{tails}load_local 0\nprint\n"),
        answer: depth,
    }
}

/// A module whose start function runs `body`, which must leave `answer`.
fn wasm(functions: &str, body: &str, answer: usize) -> Program {
    let source = format!(
        "(memory 1) (global $one (mut i32) (i32.const 1)) {functions}
         (func $start (local $sum i32) {body} i32.const {answer} i32.ne if unreachable end)
         (start $start)"
    );
    Program { source, answer }
}

/// Functions with a loop, a branch and memory accesses, each of which calls the next.
fn wasm_functions(count: usize) -> Program {
    let body = "(local $i i32)
        (loop
            (i32.store offset=8 (local.get $i) (i32.mul (local.get $x) (i32.const 31)))
            (if (i32.and (i32.load8_u offset=8 (local.get $i)) (global.get $one))
                (then (i64.store offset=64 (local.get $i) (i64.extend_i32_s (local.get $x)))))
            (br_if 0 (i32.lt_s (local.tee $i (i32.add (local.get $i) (i32.const 4))) (i32.const 16))))
        (i32.add (local.get $x) (global.get $one))";
    let functions = each(count, |f| {
        let onward = if f + 1 < count {
            format!("call {}", f + 1)
        } else {
            String::new()
        };
        format!("(func (param $x i32) (result i32) {body} {onward})\n")
    });
    wasm(&functions, "i32.const 0 call 0", count)
}

/// One `br_table` in a loop, as the heart of an interpreter is, which takes each case in turn.
fn wasm_switch(cases: usize) -> Program {
    let (blocks, targets) = (
        "block ".repeat(cases),
        each(cases + 1, |case| format!("{case} ")),
    );
    let arms =
        "end local.get $sum global.get $one i32.add local.set $sum br $again\n".repeat(cases);
    let body = format!(
        "loop $again block {blocks} local.get $sum br_table {targets} {arms} end end local.get $sum"
    );
    wasm("", &body, cases)
}

/// Branches that would each drop as many operands as there are branches.
fn wasm_branches(count: usize) -> Program {
    let operands = "global.get $one ".repeat(count);
    let branches = "global.get $one i32.eqz br_if 0 ".repeat(count);
    let sum = "i32.add ".repeat(count - 1);
    wasm(
        "",
        &format!("block (result i32) {operands} {branches} {sum} end"),
        count,
    )
}

/// Each branch out of a deep stack carries a sum of one more term.
fn wasm_exits(count: usize) -> Program {
    let operands = each(count, |k| {
        format!("(i32.ne (global.get $one) (i32.const {})) ", k + 2)
    });
    let exits = each(count - 1, |k| {
        format!(
            "(br_if 0 (i32.eq (global.get $one) (i32.const {}))) i32.add ",
            k + 2
        )
    });
    let body = format!("block (result i32) {operands} {exits} end");
    wasm("", &body, count)
}

/// A loop in which each local takes the value of the next, so a change takes a turn to reach each.
fn wasm_rotation(count: usize) -> Program {
    let moves = each(count - 1, |v| format!("local.get {} local.set {v} ", v + 1));
    let sum = each(count, |v| format!("local.get {v} i32.add "));
    let function = format!(
        "(func $rotate (result i32) (local {})
            loop {moves} global.get $one local.set {} (br_if 0 (i32.eqz (global.get $one))) end
            i32.const 0 {sum})",
        "i32 ".repeat(count),
        count - 1
    );
    wasm(&function, "call $rotate", 1)
}

/// One `br_table` whose cases share a few targets.
fn wasm_table(cases: usize) -> Program {
    const TARGETS: usize = 100;
    let blocks = "block ".repeat(TARGETS);
    let table = each(cases, |case| format!("{} ", case % TARGETS));
    let arms = "end local.get $sum global.get $one i32.add local.set $sum\n".repeat(TARGETS);
    let body = format!("{blocks} global.get $one br_table {table} {arms} local.get $sum");
    wasm("", &body, TARGETS - 1)
}
