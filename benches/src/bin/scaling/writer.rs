//! Writes a [`Recipe`] out, as WebAssembly text or as assembly.
//!
//! Both are stack code, so they differ only in their mnemonics and in how control is spelt.

use crate::recipe::{Construct, Expr, Operator, Pick, Recipe, Statement};

/// A module that calls the recipe's function. An untyped one ends with the result. A typed one has
/// no result to end with, so it traps if that is odd.
pub fn write(recipe: &Recipe, repeats: usize) -> String {
    let mut writer = Writer {
        is_typed: recipe.is_typed,
        text: String::new(),
        variables: recipe.variables.at(repeats),
        repeats,
        repeat: 0,
        labels: 0,
        open: Vec::new(),
        pushed: 0,
    };
    writer.function(recipe);
    let (body, locals) = (writer.text, " i64".repeat(writer.variables));
    match recipe.is_typed {
        true => format!(
            "(memory 1) (global $never (mut i64) (i64.const -7777))
             (global $invariant (mut i64) (i64.const 3)) (global $global (mut i64) (i64.const 5))
             (func $callee (param i64) (result i64) {})
             (func $f (result i64) (local{locals})\n{body})
             (func $start (if (i32.and (i32.wrap_i64 (call $f)) (i32.const 1)) (then unreachable)))
             (start $start)",
            "(local.set 0 (i64.xor (local.get 0) (global.get $global))) ".repeat(31)
                + "local.get 0"
        ),
        false => format!(
            ".global never -7777\n.global invariant 3\n.global global 5\n.array items 256\ncall f
             .func callee 1\nload_local 0\n{}return\n.end\n.func f 0\n{body}return\n.end",
            "load_global global\nxor\n".repeat(31)
        ),
    }
}

struct Writer {
    is_typed: bool,
    text: String,
    variables: usize,
    repeats: usize,
    repeat: usize,
    labels: usize,
    /// Each open construct, with its label and the operands that lie under it.
    open: Vec<(Construct, usize, usize)>,
    /// The operands that the innermost one has pushed.
    pushed: usize,
}

impl Writer {
    fn emit(&mut self, wasm: &str, assembly: &str) {
        self.text += if self.is_typed { wasm } else { assembly };
        self.text.push('\n');
    }

    fn emit_with(&mut self, wasm: &str, assembly: &str, operand: impl std::fmt::Display) {
        self.emit(&format!("{wasm}{operand}"), &format!("{assembly}{operand}"));
    }

    fn function(&mut self, recipe: &Recipe) {
        if let Some(value) = &recipe.first_value {
            for variable in 0..self.variables {
                self.repeat = variable;
                self.set(Pick::Own, value);
            }
        }
        self.open(match recipe.is_loop {
            true => Construct::Loop,
            false => Construct::Block,
        });
        let group = recipe.group.at(self.repeats);
        for repeat in 0..self.repeats {
            self.repeat = repeat;
            self.emit("", &format!("repeat{repeat}:"));
            (recipe.statements.iter()).for_each(|statement| self.statement(statement));
            if (repeat + 1).is_multiple_of(group) {
                self.close_down_to(1);
            }
        }
        self.close_down_to(0);
        self.emit("local.get 0", "load_local 0");
        for variable in 1..self.variables {
            self.emit_with("local.get ", "load_local ", variable);
            self.emit("i64.add", "add");
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Set(variable, value) => self.set(*variable, value),
            Statement::SetGlobal(value) => {
                self.expr(value);
                self.emit("global.set $global", "store_global global");
            }
            Statement::Store(value) => {
                self.emit_with("i32.const ", "push ", self.repeat % 256);
                self.expr(value);
                self.emit("i64.store", "store_item items");
            }
            Statement::Push(value) => {
                self.expr(value);
                self.pushed += 1;
            }
            Statement::If(condition, body) => {
                self.expr(condition);
                match **body {
                    Statement::Return(_) => self.emit(NEVER.0, NEVER.1),
                    _ => self.emit("i32.wrap_i64", ""),
                }
                self.enter(Construct::If);
                self.statement(body);
                self.close();
            }
            Statement::Open(construct) => self.open(*construct),
            Statement::Branch(target, condition) => {
                self.expr(condition);
                self.emit(NEVER.0, NEVER.1);
                let target = self.target(*target, self.repeat);
                self.emit_with("br_if ", "jump_if_nonzero ", target);
            }
            Statement::Switch(width, value) => {
                // A table in every repeat would make the text itself quadratic.
                let width = width.at(self.repeats);
                if self.repeat % width == width - 1 {
                    let targets = (0..width).map(|it| self.target(Pick::Own, it) + " ");
                    let targets: String = targets.collect();
                    self.emit("global.get $global", "load_global global");
                    self.emit(NEVER.0, NEVER.1);
                    self.enter(Construct::If);
                    self.expr(value);
                    self.emit_with("i32.wrap_i64 br_table ", "jump_table ", targets);
                    self.close();
                }
            }
            Statement::Return(value) => {
                self.expr(value);
                self.emit("return", "return");
            }
        }
    }

    fn target(&self, pick: Pick, repeat: usize) -> String {
        match self.is_typed || self.open.len() > 1 {
            true => format!("$l{}", self.open[pick.among(self.open.len(), repeat)].1),
            false => format!("repeat{}", pick.among(self.repeats, repeat)),
        }
    }

    fn set(&mut self, variable: Pick, value: &Expr) {
        self.expr(value);
        let variable = variable.among(self.variables, self.repeat);
        self.emit_with("local.set ", "store_local ", variable);
    }

    fn open(&mut self, construct: Construct) {
        if let Construct::If = construct {
            self.emit(
                "global.get $invariant i32.wrap_i64",
                "load_global invariant",
            );
        }
        self.enter(construct);
    }

    /// An `if` takes its condition from the stack.
    fn enter(&mut self, construct: Construct) {
        self.labels += 1;
        let label = format!("$l{}", self.labels);
        match construct {
            Construct::Block => self.emit(&format!("block {label}"), ""),
            Construct::Loop => self.emit(&format!("loop {label}"), &format!("{label}:")),
            Construct::If => self.emit_with("if ", "jump_if_zero ", label),
        }
        let under = std::mem::take(&mut self.pushed);
        self.open.push((construct, self.labels, under));
    }

    fn close_down_to(&mut self, depth: usize) {
        while self.open.len() > depth {
            self.close();
        }
        self.add_up_pushed();
    }

    fn close(&mut self) {
        self.add_up_pushed();
        let (construct, label, under) = self.open.pop().expect("something is open");
        if let Construct::Loop = construct {
            self.emit("local.get 0", "load_local 0");
            self.emit(NEVER.0, NEVER.1);
            self.emit_with("br_if $l", "jump_if_nonzero $l", label);
            self.emit("end", "");
        } else {
            self.emit("end", &format!("$l{label}:"));
        }
        self.pushed = under;
    }

    fn add_up_pushed(&mut self) {
        for _ in 0..std::mem::take(&mut self.pushed) {
            self.emit("local.get 0 i64.add", "load_local 0\nadd");
            self.emit("local.set 0", "store_local 0");
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Variable(variable) => {
                let variable = variable.among(self.variables, self.repeat);
                self.emit_with("local.get ", "load_local ", variable);
            }
            Expr::Constant => self.emit_with("i64.const ", "push ", self.repeat),
            Expr::Invariant => self.emit("global.get $invariant", "load_global invariant"),
            Expr::Global => self.emit("global.get $global", "load_global global"),
            Expr::Load(index) => {
                self.expr(index);
                self.emit("i64.const 255 i64.and", "push 255\nand");
                self.emit("i32.wrap_i64 i64.load", "load_item items");
            }
            Expr::Call(argument) => {
                self.expr(argument);
                self.emit("call $callee", "call callee");
            }
            Expr::Binary(operator, operands) => {
                operands.iter().for_each(|operand| self.expr(operand));
                match operator {
                    Operator::Add => self.emit("i64.add", "add"),
                    Operator::Multiply => self.emit("i64.mul", "mul"),
                    Operator::Xor => self.emit("i64.xor", "xor"),
                    Operator::Divide => {
                        self.emit("i64.const 1 i64.or i64.div_u", "push 1\nor\ndiv")
                    }
                }
            }
        }
    }
}

/// Turns an int into a condition that does not hold.
const NEVER: (&str, &str) = ("global.get $never i64.eq", "load_global never\neq");
