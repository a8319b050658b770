//! Code that pushes one operand of a given sort.

use super::Writer;
use crate::random::dice::{ARRAY_LENGTH, Sort};
use crate::random::world::{MOST_FUEL, NEVER, storage};

/// One way to write an expression. It gives `None`, having written nothing, if it cannot.
type Form<'w> = fn(&mut Writer<'w>, Sort, usize) -> Option<()>;

impl<'w> Writer<'w> {
    pub(super) fn expr(&mut self, sort: Sort, depth: usize) {
        let taste = self.dice.taste;
        let inner = usize::from(depth > 0);
        let newer = inner * usize::from(self.dice.is_extended());
        let sort = if self.dice.is_typed() {
            self.dice.exact(sort)
        } else {
            sort
        };
        let forms: [(usize, Form<'w>); 17] = [
            (inner * taste.branches / 2, Self::extreme),
            (inner * taste.extended_operations, Self::any_operation),
            (newer * taste.memory, Self::any_load),
            (newer * taste.branches, Self::select),
            (newer * taste.services, Self::any_query),
            (newer * taste.imports, Self::call_host),
            (2, Self::literal),
            (7, Self::local),
            (taste.shuffles, Self::copy),
            (taste.memory / 2, Self::global),
            (taste.memory, Self::item),
            (inner * 14, Self::operation),
            (inner * taste.calls * 2, Self::call),
            (inner * taste.branches / 2, Self::choice),
            (inner * taste.untyped, Self::disguised),
            (inner * taste.shuffles / 2, Self::kept_waiting),
            (inner * taste.shuffles / 2 + newer, Self::stored_on_the_way),
        ];
        while self.dice.weighted(&forms)(self, sort, depth.saturating_sub(1)).is_none() {}
        self.operands.pop();
        self.operands.push(sort);
    }

    pub(super) fn literal(&mut self, sort: Sort, _: usize) -> Option<()> {
        let literal = self.dice.literal(sort);
        self.produce(format!("push {literal}"), 0, sort);
        Some(())
    }

    pub(super) fn local(&mut self, sort: Sort, _: usize) -> Option<()> {
        let variables = (0..self.locals.len()).filter(|&local| self.locals[local].fits(sort));
        let mut slots: Vec<usize> = variables.map(|local| self.slot(local)).collect();
        if Sort::Int.fits(sort) {
            slots.extend(self.loops.iter().map(|it| it.counter));
            slots.extend(0..self.slot(0));
        }
        let slot = self.dice.one_of(slots)?;
        self.produce(format!("load_local {slot}"), 0, sort);
        Some(())
    }

    fn copy(&mut self, sort: Sort, _: usize) -> Option<()> {
        let reachable = self.operands.iter().rev().zip(["dup", "over"]);
        let (_, instruction) = self
            .dice
            .one_of(reachable.filter(|(it, _)| it.fits(sort)))?;
        self.produce(instruction, 0, sort);
        Some(())
    }

    fn global(&mut self, sort: Sort, _: usize) -> Option<()> {
        let (global, _) = storage(self.dice.exact(sort));
        self.produce(format!("load_global {global}"), 0, sort);
        Some(())
    }

    fn item(&mut self, sort: Sort, depth: usize) -> Option<()> {
        let (_, array) = storage(self.dice.exact(sort));
        self.index(depth);
        self.produce(format!("load_item {array}"), 1, sort);
        Some(())
    }

    pub(super) fn index(&mut self, depth: usize) {
        let counter = self.dice.one_of(self.loops.iter().map(|it| it.counter));
        if let Some(counter) = counter.filter(|_| self.dice.percent(60)) {
            self.produce(format!("load_local {counter}"), 0, Sort::Int);
            match self.dice.index_offset() {
                0 => {}
                offset if self.dice.percent(70) => {
                    self.emit_all(&[&format!("push {offset}"), "add"])
                }
                offset => self.emit_all(&[&format!("push {}", offset.wrapping_neg()), "sub"]),
            }
        } else if depth == 0 {
            let index = self.dice.below(ARRAY_LENGTH);
            self.produce(format!("push {index}"), 0, Sort::Int);
        } else {
            self.expr(Sort::Int, depth);
            if !self.dice.risk() {
                self.emit_all(&[&format!("push {}", ARRAY_LENGTH - 1), "and"]);
            }
        }
    }

    fn operation(&mut self, sort: Sort, depth: usize) -> Option<()> {
        let sort = if self.dice.percent(60) {
            self.dice.exact(sort)
        } else {
            sort
        };
        match sort {
            Sort::Nil | Sort::Any => return None,
            Sort::Bool => self.comparison(depth),
            Sort::Int | Sort::Float if self.dice.percent(12) => self.conversion(sort, depth),
            _ => {
                self.expr(sort, depth);
                self.transform(depth);
            }
        }
        Some(())
    }

    fn conversion(&mut self, sort: Sort, depth: usize) {
        let from = match self.dice.sort() {
            Sort::Bool if sort == Sort::Int => Sort::Bool,
            from if from.fits(Sort::Number) => from,
            _ => Sort::Number,
        };
        self.expr(from, depth);
        self.produce(
            if sort == Sort::Int {
                "to_int"
            } else {
                "to_float"
            },
            1,
            sort,
        );
    }

    /// Replaces the top operand with another of its sort that is computed from it.
    pub(super) fn transform(&mut self, depth: usize) {
        let Some(&sort) = self.operands.last() else {
            return;
        };
        let operators: &[&str] = match sort {
            Sort::Int => &[
                "add", "add", "add", "sub", "sub", "mul", "mul", "div", "rem", "and", "or", "xor",
                "xor", "shl", "shr", "neg", "wrap32",
            ],
            Sort::Float => &[
                "add", "add", "sub", "sub", "mul", "mul", "div", "neg", "sqrt",
            ],
            Sort::Number => &["add", "sub", "mul", "neg"],
            Sort::Bool | Sort::Any => &["eq", "ne", "not"],
            Sort::Nil => return,
        };
        match (self.dice.pick(operators), sort) {
            ("sqrt", _) if self.dice.percent(80) => self.emit_all(&["dup", "mul", "sqrt"]),
            (operator @ ("neg" | "wrap32" | "sqrt" | "not"), _) => self.emit(operator),
            (operator, Sort::Number) => self.emit_all(&["dup", operator]),
            (operator @ ("div" | "rem"), Sort::Int) => {
                self.divisor(depth);
                self.consume(operator, 1);
            }
            (operator, _) => self.right_operand(operator, sort, depth, sort),
        }
    }

    pub(super) fn divisor(&mut self, depth: usize) {
        if self.dice.percent(65) {
            let divisor = self.dice.divisor();
            return self.produce(format!("push {divisor}"), 0, Sort::Int);
        }
        self.expr(Sort::Int, depth);
        if !self.dice.risk() {
            self.emit_all(&["push 1", "or"]);
        }
    }

    fn right_operand(&mut self, operator: &str, sort: Sort, depth: usize, result: Sort) {
        if self.dice.percent(30) {
            self.literal(sort, 0);
        } else {
            self.expr(sort, depth);
        }
        if self.dice.percent(self.dice.taste.shuffles * 5) {
            self.emit("swap");
        }
        self.produce(operator, 2, result);
    }

    pub(super) fn comparison(&mut self, depth: usize) {
        if self.dice.percent(2 * self.dice.taste.extended_operations) {
            self.any_operation(Sort::Bool, depth);
            return;
        }
        let operator = self
            .dice
            .pick(&["lt", "lt", "le", "gt", "ge", "eq", "ne", "not"]);
        let sort = match operator {
            "eq" | "ne" | "not" => self.dice.sort(),
            _ => self.dice.numeric(),
        };
        self.expr(sort, depth);
        if operator == "not" {
            self.produce(operator, 1, Sort::Bool);
        } else {
            self.right_operand(operator, sort, depth, Sort::Bool);
        }
    }

    /// Jumps to `label` on some runs.
    pub(super) fn maybe_jump(&mut self, label: &str, depth: usize) {
        if self.dice.percent(70) {
            self.comparison(depth);
        } else {
            let sort = self.dice.sort();
            self.expr(sort, depth + 1);
        }
        let jump = self.dice.pick(&["jump_if_zero", "jump_if_nonzero"]);
        self.consume(format!("{jump} {label}"), 1);
    }

    pub(super) fn call(&mut self, sort: Sort, depth: usize) -> Option<()> {
        let may_recurse = self.self_calls_left > 0 && self.effort.runs == 1;
        let callee = match self
            .current
            .filter(|it| may_recurse && it.result.fits(sort))
        {
            Some(itself) => {
                self.self_calls_left -= 1;
                self.emit_all(&["load_local 0", "push 1", "sub"]);
                itself
            }
            None => {
                let callee = self.effort.hire(self.functions, sort, self.dice)?;
                if callee.is_recursive {
                    let fuel = self.dice.between(1, MOST_FUEL);
                    self.emit(format!("push {fuel}"));
                }
                callee
            }
        };
        let beneath = self.operands.len();
        if callee.is_recursive {
            self.operands.push(Sort::Int);
        }
        for &parameter in &callee.parameters {
            self.expr(parameter, depth.min(1));
        }
        let call = match self.dice.is_extended() && self.dice.percent(40) {
            true => self.through_table(&callee.name),
            false => format!("call {}", callee.name),
        };
        self.produce(call, self.operands.len() - beneath, sort);
        Some(())
    }

    /// One of two values, which puts a label between an operand and whatever uses it.
    fn choice(&mut self, sort: Sort, depth: usize) -> Option<()> {
        let (other, join) = (self.label(), self.label());
        self.maybe_jump(&other, depth.min(1));
        self.expr(sort, depth);
        self.consume(format!("jump {join}"), 1);
        self.bind(&other);
        self.expr(sort, depth);
        self.bind(&join);
        Some(())
    }

    /// A value that always has the right type, though that cannot be proven.
    fn disguised(&mut self, sort: Sort, depth: usize) -> Option<()> {
        let join = self.label();
        self.expr(sort, depth);
        self.emit_all(&[
            &format!("load_global {NEVER}"),
            &format!("jump_if_zero {join}"),
        ]);
        self.consume("pop", 1);
        self.literal(Sort::Any, 0);
        self.bind(&join);
        Some(())
    }

    /// A value that waits on the stack while a statement runs, which may overwrite its source.
    fn kept_waiting(&mut self, sort: Sort, depth: usize) -> Option<()> {
        self.expr(sort, depth.saturating_sub(1));
        self.hiding_operands(|writer| writer.statement(depth.min(1)));
        Some(())
    }

    pub(super) fn stored_on_the_way(&mut self, sort: Sort, depth: usize) -> Option<()> {
        let local = self
            .dice
            .one_of((0..self.locals.len()).filter(|&it| sort.fits(self.locals[it])))?;
        self.expr(sort, depth);
        if self.dice.is_extended() && self.dice.percent(80) {
            self.emit(format!("tee_local {}", self.slot(local)));
        } else {
            self.emit_all(&["dup", &format!("store_local {}", self.slot(local))]);
        }
        Some(())
    }
}
