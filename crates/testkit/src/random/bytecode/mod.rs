//! Random `.vasm`, with the shapes that no compiler emits as well as those that every one does.
//!
//! The writer tracks the sort of each local and operand, so the code runs on without trapping.
//! An expression pushes one operand. A statement leaves the sorts as it found them, though it
//! may change the values.

mod control;
mod declarations;
mod expr;
mod featured;
mod mutation;
mod operations;
mod selection;
mod services;
mod statement;

use std::fmt::Display;

pub use self::operations::may_make_f32_nan;
use super::dice::{ARRAY_LENGTH, Dice, Sort};
use super::world::{Effort, MOST_SELF_CALLS, NEVER, Signature, storage};

/// How deep loops nest. Each level has a local for its counter and one for its bound.
const MOST_LOOPS: usize = 3;

pub fn program(dice: &mut Dice) -> String {
    let mut lines = vec![format!(".global {NEVER} false")];
    for sort in Sort::EXACT {
        let (global, array) = storage(sort);
        lines.push(format!(".global {global} {}", dice.literal(sort)));
        lines.push(format!(
            ".array {array} {ARRAY_LENGTH} {}",
            dice.literal(sort)
        ));
    }
    let mut functions = Vec::new();
    for index in 0..dice.between(0, dice.taste.calls) {
        let signature = Signature::new(index, dice);
        let cost = Writer::new(dice, &mut lines, &functions).function(&signature);
        functions.push(signature.with_cost(cost));
    }
    if dice.is_extended() {
        declarations::write(dice, &mut lines, &functions);
    }
    if !dice.is_typed() && dice.percent(10) {
        mutation::soup(dice, &mut lines, &functions);
    } else {
        Writer::new(dice, &mut lines, &functions).top_level();
    }
    if dice.percent(20) {
        mutation::mutate(dice, &mut lines);
    }
    lines.join("\n") + "\n"
}

/// Writes one function, or the top-level code.
struct Writer<'w> {
    dice: &'w mut Dice,
    lines: &'w mut Vec<String>,
    functions: &'w [Signature],
    current: Option<&'w Signature>,
    self_calls_left: usize,
    /// The locals that statements may assign, after a recursive function's fuel.
    locals: Vec<Sort>,
    /// The first of the locals that loops use.
    counters: usize,
    /// The operands whose places are known. More may lie beneath them.
    operands: Vec<Sort>,
    /// Whether an operand that is left behind would hide any that are still needed.
    may_litter: bool,
    loops: Vec<Loop>,
    subroutines: Vec<Subroutine>,
    effort: Effort,
    labels: usize,
}

struct Loop {
    counter: usize,
    next_turn: String,
    exit: String,
    /// Whether a jump to either label is safe from here, given the sorts below.
    is_open: bool,
    locals: Vec<Sort>,
    operands: Vec<Sort>,
}

#[derive(Clone)]
struct Subroutine {
    label: String,
    /// The sorts that it needs and leaves.
    locals: Vec<Sort>,
    operand: Option<Sort>,
    cost: usize,
}

impl<'w> Writer<'w> {
    fn new(dice: &'w mut Dice, lines: &'w mut Vec<String>, functions: &'w [Signature]) -> Self {
        Writer {
            dice,
            lines,
            functions,
            current: None,
            self_calls_left: 0,
            locals: Vec::new(),
            counters: 0,
            operands: Vec::new(),
            may_litter: true,
            loops: Vec::new(),
            subroutines: Vec::new(),
            effort: Effort::new(),
            labels: 0,
        }
    }

    /// Writes a function, and gives the cost of its body.
    fn function(mut self, signature: &'w Signature) -> usize {
        let count = usize::from(signature.is_recursive) + signature.parameters.len();
        let name = &signature.name;
        self.lines.push(match self.dice.is_extended() {
            true => format!(".func {name} {name}"),
            false => format!(".func {name} {count}"),
        });
        self.current = Some(signature);
        self.locals = signature.parameters.clone();
        let more = self.dice.between(0, 3);
        self.add_locals(more);
        if signature.is_recursive {
            let deeper = self.label();
            self.emit_all(&["load_local 0", "push 0", "gt"]);
            self.emit(format!("jump_if_nonzero {deeper}"));
            self.leave("return", signature.result, 1);
            self.bind(&deeper);
            self.self_calls_left = MOST_SELF_CALLS;
        }
        if self.dice.percent(70) {
            self.block(2);
        }
        self.give_back(signature.result, 3);
        self.lines.push(".end".to_owned());
        self.effort.total
    }

    fn top_level(mut self) {
        let count = self.dice.between(1, 7);
        self.add_locals(count);
        if self.dice.taste.memory > 0 {
            self.vary_items();
        }
        if self.dice.is_extended() {
            self.fill_memory();
            self.features();
        }
        if self.dice.taste.subroutines > 0 {
            self.write_subroutines();
        }
        for _ in 0..self.dice.between(1, 3) {
            self.counted_loop(3, None);
            self.block(2);
            self.print_locals();
        }
        self.print_memory();
        if self.dice.is_extended() && self.dice.percent(60) {
            self.court_a_trap();
        }
        if self.dice.percent(70) {
            let end = self.dice.pick(&["halt", "return"]);
            self.leave(end, Sort::Any, 2);
        }
    }

    /// A load from the wrong index shows only if the items differ.
    fn vary_items(&mut self) {
        for index in 0..ARRAY_LENGTH {
            let sort = self.dice.numeric();
            let (value, (_, array)) = (self.dice.literal(sort), storage(sort));
            self.emit(format!("push {index}"));
            self.emit_all(&[&format!("push {value}"), &format!("store_item {array}")]);
        }
    }

    fn write_subroutines(&mut self) {
        let start = self.label();
        self.emit(format!("jump {start}"));
        self.may_litter = false;
        for _ in 0..self.dice.between(1, 3) {
            let (label, before) = (self.label(), self.effort.total);
            let operand = self.dice.percent(50).then(|| self.dice.sort());
            self.bind(&label);
            self.operands = Vec::from_iter(operand);
            self.block(2);
            self.emit("retsub");
            let (locals, cost) = (self.locals.clone(), self.effort.total - before);
            self.subroutines.push(Subroutine {
                label,
                locals,
                operand,
                cost,
            });
            // A subroutine may be entered from inside any loop, so its own need other locals.
            self.counters += 2 * MOST_LOOPS;
        }
        (self.operands, self.may_litter) = (Vec::new(), true);
        self.bind(&start);
    }

    fn add_locals(&mut self, count: usize) {
        for _ in 0..count {
            let sort = self.dice.sort();
            // Left alone it is the int 0, which an engine must provide.
            if !Sort::Int.fits(sort) || self.dice.percent(60) {
                let literal = self.dice.literal(sort);
                self.emit(format!("push {literal}"));
                self.emit(format!("store_local {}", self.slot(self.locals.len())));
            }
            self.locals.push(sort);
            self.declare_locals(1, sort);
        }
        self.declare_locals(2 * MOST_LOOPS, Sort::Int);
        self.counters = self.slot(self.locals.len());
    }

    fn declare_locals(&mut self, count: usize, sort: Sort) {
        if let Some(ty) = sort.ty().filter(|_| self.dice.is_typed()) {
            self.lines.push(format!(".locals {count} {ty}"));
        }
    }

    /// Prints most locals. The others are dead, which an optimiser may make use of.
    fn print_locals(&mut self) {
        for local in 0..self.locals.len() {
            if local == 0 || self.dice.percent(85) {
                self.emit(format!("load_local {}", self.slot(local)));
                self.emit("print");
            }
        }
    }

    fn print_memory(&mut self) {
        if self.dice.is_extended() {
            self.print_linear_memory();
        }
        for sort in [Sort::Int, Sort::Float, Sort::Bool] {
            let (global, array) = storage(sort);
            if self.has_written(&format!("store_global {global}")) {
                self.emit_all(&[&format!("load_global {global}"), "print"]);
            }
            if self.has_written(&format!("store_item {array}")) {
                for index in 0..ARRAY_LENGTH {
                    self.emit_all(&[
                        &format!("push {index}"),
                        &format!("load_item {array}"),
                        "print",
                    ]);
                }
            }
        }
    }

    fn has_written(&self, instruction: &str) -> bool {
        self.lines
            .iter()
            .any(|line| line.trim_start() == instruction)
    }

    /// Ends the function or the run with a value.
    fn leave(&mut self, instruction: &str, sort: Sort, depth: usize) {
        self.expr(sort, depth);
        self.consume(instruction, 1);
    }

    /// Ends the function with a value, or with a tail call that gives one.
    fn give_back(&mut self, sort: Sort, depth: usize) {
        if self.dice.is_extended() && self.dice.percent(40) && self.call(sort, depth).is_some() {
            let call = self.lines.pop().expect("the call was written");
            self.consume(format!("tail_{}", call.trim_start()), 1);
        } else {
            self.leave("return", sort, depth);
        }
    }

    fn slot(&self, local: usize) -> usize {
        local + usize::from(self.current.is_some_and(|it| it.is_recursive))
    }

    fn label(&mut self) -> String {
        self.labels += 1;
        format!("L{}", self.labels)
    }

    fn bind(&mut self, label: &str) {
        self.lines.push(format!("{label}:"));
    }

    /// Writes an instruction, and leaves it to the caller to track the operands.
    fn emit(&mut self, instruction: impl Display) {
        self.effort.spend(1);
        self.lines.push(format!("    {instruction}"));
    }

    fn emit_all(&mut self, instructions: &[&str]) {
        for instruction in instructions {
            self.emit(instruction);
        }
    }

    fn consume(&mut self, instruction: impl Display, operands: usize) {
        self.emit(instruction);
        self.operands.truncate(self.operands.len() - operands);
    }

    fn produce(&mut self, instruction: impl Display, operands: usize, result: Sort) {
        self.consume(instruction, operands);
        self.operands.push(result);
    }
}
