//! Random `.vl`: loops, arrays and calls as people write them, which is what engines are tuned for.
//!
//! The writer tracks the sort of each variable, so the code runs on without trapping. It puts one
//! statement on a line and brackets every operation, which the shrinker makes use of.

mod expr;
mod statement;

use std::fmt::{Display, Write};

use super::dice::{ARRAY_LENGTH, Dice, Sort};
use super::world::{Effort, MOST_SELF_CALLS, NEVER, Signature, storage};

/// A constant: the last index of every array.
const LAST: &str = "LAST";
/// An array that holds every function, in order.
const FUNCTIONS: &str = "functions";

pub fn program(dice: &mut Dice) -> String {
    let is_extended = dice.is_extended();
    let mut text = format!("global {NEVER} = false;\nconst {LAST} = len(ints) - 1;\n");
    for sort in Sort::EXACT {
        let (global, array) = storage(sort);
        let value = finite_literal(dice, sort);
        let items = match dice.below(3) {
            0 if is_extended && sort == Sort::Int => r#""é\xFF a""#.into(),
            0 | 1 if is_extended => {
                let count = dice.between(1, ARRAY_LENGTH);
                let items: Vec<String> = (0..count).map(|_| finite_literal(dice, sort)).collect();
                format!("[{}]", items.join(", "))
            }
            _ => finite_literal(dice, sort),
        };
        let _ = writeln!(
            text,
            "global {global} = {value};\narray {array}[{ARRAY_LENGTH}] = {items};"
        );
    }
    let mut functions = Vec::new();
    for index in 0..dice.between(0, dice.taste.calls) {
        let signature = Signature::new(index, dice);
        let cost = Writer::new(dice, &mut text, &functions, is_extended).function(&signature);
        functions.push(signature.with_cost(cost));
    }
    if is_extended {
        let names: Vec<&str> = functions.iter().map(|it| &*it.name).collect();
        let _ = writeln!(text, "array {FUNCTIONS} = [{}];", names.join(", "));
    }
    Writer::new(dice, &mut text, &functions, is_extended).top_level();
    text
}

/// The language has no literal for NaN or infinity.
fn finite_literal(dice: &mut Dice, sort: Sort) -> String {
    loop {
        let literal = dice.literal(sort);
        if !matches!(literal.as_str(), "NaN" | "inf" | "-inf") {
            return literal;
        }
    }
}

/// Writes one function, or the top-level code.
struct Writer<'w> {
    dice: &'w mut Dice,
    text: &'w mut String,
    functions: &'w [Signature],
    /// Whether it may write `>>>`, `match` and calls through values.
    is_extended: bool,
    current: Option<&'w Signature>,
    self_calls_left: usize,
    /// The variables in scope, each under a name of its own.
    variables: Vec<Variable>,
    names: usize,
    /// Whether `break` and `continue` may stand here.
    may_leave_turn: bool,
    indent: usize,
    effort: Effort,
}

#[derive(Clone)]
struct Variable {
    name: String,
    sort: Sort,
    /// Counts turns or levels of recursion, so it is small and must not be assigned.
    is_counter: bool,
}

impl<'w> Writer<'w> {
    fn new(
        dice: &'w mut Dice,
        text: &'w mut String,
        functions: &'w [Signature],
        is_extended: bool,
    ) -> Self {
        Writer {
            dice,
            text,
            functions,
            is_extended,
            current: None,
            self_calls_left: 0,
            variables: Vec::new(),
            names: 0,
            may_leave_turn: false,
            indent: 0,
            effort: Effort::new(),
        }
    }

    /// Writes a function, and gives the cost of its body.
    fn function(mut self, signature: &'w Signature) -> usize {
        self.current = Some(signature);
        let fuel = signature
            .is_recursive
            .then(|| self.declare(Sort::Int, true));
        let others = signature
            .parameters
            .iter()
            .map(|&sort| self.declare(sort, false));
        let parameters: Vec<String> = fuel.iter().cloned().chain(others).collect();
        self.braced(
            format!("fn {}({})", signature.name, parameters.join(", ")),
            |writer| {
                if let Some(fuel) = fuel {
                    writer.braced(format!("if {fuel} < 1"), |writer| writer.return_value(1));
                    writer.self_calls_left = MOST_SELF_CALLS;
                }
                if writer.dice.percent(70) {
                    writer.let_statement(0);
                    writer.statements(2);
                }
                if signature.result != Sort::Nil {
                    writer.return_value(3);
                }
            },
        );
        self.effort.total
    }

    fn top_level(mut self) {
        // A load from the wrong index shows only if the items differ.
        if self.dice.taste.memory > 0 {
            self.line("for i in 0..len(ints) { ints[i] += i * 5; reals[i] = float(i) - 2.5; }");
        }
        for _ in 0..self.dice.between(1, 7) {
            self.let_statement(0);
        }
        for _ in 0..self.dice.between(1, 3) {
            self.any_loop(2);
            self.statements(2);
            self.print_variables(0);
        }
        for sort in [Sort::Int, Sort::Float, Sort::Bool] {
            let (global, array) = storage(sort);
            if self.dice.taste.memory > 0 {
                self.line(format!("print({global});"));
                self.line(format!("for i in 0..len({array}) {{ print({array}[i]); }}"));
            }
        }
        if self.dice.percent(70) {
            let result = self.expr(Sort::Any, 2);
            self.line(result);
        }
    }

    /// Prints most variables from the `first` on. The others are dead, which an optimiser may use.
    fn print_variables(&mut self, first: usize) {
        for index in first..self.variables.len() {
            if index == 0 || self.dice.percent(85) {
                self.line(format!("print({});", self.variables[index].name));
            }
        }
    }

    fn declare(&mut self, sort: Sort, is_counter: bool) -> String {
        self.names += 1;
        let name = format!("{}{}", if is_counter { 'i' } else { 'x' }, self.names);
        self.variables.push(Variable {
            name: name.clone(),
            sort,
            is_counter,
        });
        name
    }

    fn line(&mut self, line: impl Display) {
        self.effort.spend(2);
        let _ = writeln!(self.text, "{:width$}{line}", "", width = 4 * self.indent);
    }

    /// Writes `head { ... }`, and forgets the variables declared inside.
    fn braced(&mut self, head: impl Display, inside: impl FnOnce(&mut Self)) {
        let outer = self.variables.len();
        self.line(format!("{head} {{"));
        self.indent += 1;
        inside(self);
        self.indent -= 1;
        self.line("}");
        self.variables.truncate(outer);
    }
}
