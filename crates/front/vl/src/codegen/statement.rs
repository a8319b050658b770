//! Statements.
//!
//! A loop is inverted, so that a turn costs one branch and the loop is entered only by falling in:
//!
//! ```text
//!            unless the condition holds, go to exit
//! top:       the block
//! next_turn: if the condition holds, go to top
//! exit:
//! ```

use vmlab_bytecode::{Instr, Value};
use vmlab_source::{Span, quote};

use super::code::Label;
use super::names::Meaning;
use super::{Generator, Loop};
use crate::ast::{Assign, Expr, For, Guarded, Name, Statement};

/// Where a `for` finds the value that it stops before.
#[derive(Clone, Copy)]
enum Bound {
    Constant(i64),
    Hidden(u16),
}

impl<'s> Generator<'s, '_> {
    pub(super) fn statements(&mut self, statements: &[Statement<'s>]) {
        for statement in statements {
            self.statement(statement);
        }
    }

    pub(super) fn block(&mut self, statements: &[Statement<'s>]) {
        let outer = self.scopes.enter();
        self.statements(statements);
        self.scopes.leave(outer);
    }

    fn statement(&mut self, statement: &Statement<'s>) {
        match statement {
            Statement::Let(name, value) => self.let_statement(*name, value),
            Statement::Assign(assign) => self.assign(assign),
            Statement::If(arms, otherwise) => self.if_statement(arms, otherwise),
            Statement::While(guarded) => self.while_statement(guarded),
            Statement::For(header) => self.for_statement(header),
            Statement::Match(header) => self.match_statement(header),
            Statement::Break(span) => self.leave_turn("break", |around| around.exit, *span),
            Statement::Continue(span) => {
                self.leave_turn("continue", |around| around.next_turn, *span)
            }
            Statement::Return(span, value) => self.return_statement(value.as_ref(), *span),
            Statement::Block(block) => self.block(block),
            Statement::Print(span, value) => {
                self.value(value);
                self.code.emit(Instr::Print, *span);
            }
            Statement::Discard(value) => {
                self.value(value);
                self.code.emit(Instr::Pop, value.span);
            }
        }
    }

    fn let_statement(&mut self, name: Name<'s>, value: &Expr<'s>) {
        self.value(value);
        // A variable that its own block shadows is never seen again, so its slot is free.
        let slot = self.scopes.slot_in_block(name.text).unwrap_or_else(|| {
            let slot = self.new_slot(name.span);
            self.scopes.bind(name.text, slot, true);
            slot
        });
        self.code.emit(Instr::StoreLocal(slot), name.span);
    }

    fn assign(&mut self, assign: &Assign<'s>) {
        let Assign {
            name,
            index,
            operator,
            operator_span,
            value,
        } = assign;
        let access = match index {
            None => self.assignable(*name),
            Some(index) => {
                self.value(index);
                if operator.is_some() {
                    self.code.emit(Instr::Dup, name.span);
                }
                let array = self.array(*name).map(|array| array.index as u16);
                array.map(|array| (Instr::LoadItem(array), Instr::StoreItem(array)))
            }
        };
        let Some((load, store)) = access else {
            return self.value(value);
        };
        if let Some(operator) = *operator {
            self.code.emit(load, name.span);
            self.value(value);
            self.code.emit(operator.instruction(), *operator_span);
        } else {
            self.value(value);
        }
        self.code.emit(store, *operator_span);
    }

    /// The instructions that load and store `name`.
    fn assignable(&mut self, name: Name) -> Option<(Instr, Instr)> {
        let (what, help) = match self.variable(name)? {
            Meaning::Global(index) => {
                return Some((Instr::LoadGlobal(index), Instr::StoreGlobal(index)));
            }
            Meaning::Local(local) if local.assignable => {
                return Some((Instr::LoadLocal(local.slot), Instr::StoreLocal(local.slot)));
            }
            Meaning::Local(_) => (
                "belongs to a `for`",
                "use `while` for a loop with another step",
            ),
            Meaning::Constant(_) => ("is a constant", "a `global` can change"),
            Meaning::Function(_) => ("is a function", "a variable can hold one, and can change"),
        };
        let message = format!("{} {what}, and cannot be assigned", quote(name.text));
        self.errors
            .syntax_with_help(name.span, message, Some(help.into()));
        None
    }

    fn if_statement(&mut self, arms: &[Guarded<'s>], otherwise: &[Statement<'s>]) {
        let done = self.code.label();
        for arm in arms {
            let next_arm = self.code.label();
            self.branch(&arm.condition, false, next_arm);
            self.block(&arm.block);
            self.code.jump_over(done);
            self.code.bind(next_arm);
        }
        self.block(otherwise);
        self.code.bind(done);
    }

    fn while_statement(&mut self, Guarded { condition, block }: &Guarded<'s>) {
        let exit = self.code.label();
        self.branch(condition, false, exit);
        let top = self.turn(block, exit);
        self.branch(condition, true, top);
        self.code.bind(exit);
    }

    fn for_statement(&mut self, header: &For<'s>) {
        let outer = self.scopes.enter();
        let exit = self.code.label();
        let (counter, bound) = self.enter_for(header, exit);
        self.scopes.bind(header.variable.text, counter, false);
        let top = self.turn(&header.block, exit);

        let span = header.dots;
        self.code.emit(Instr::LoadLocal(counter), span);
        self.code.push(Value::Int(1), span);
        self.code.emit(Instr::Add, span);
        self.code.emit(Instr::StoreLocal(counter), span);
        self.apply_to_bound(Instr::Lt, counter, bound, span);
        self.code.branch(true, top, span);
        self.code.bind(exit);
        self.scopes.leave(outer);
    }

    /// Evaluates and checks the bounds, and leaves for `exit` if the range is empty.
    fn enter_for(&mut self, header: &For<'s>, exit: Label) -> (u16, Bound) {
        let For {
            start,
            end,
            dots: span,
            ..
        } = header;
        let counter = self.store_in_new_slot(start, *span);
        let bound = match self.constant_int(end) {
            Some(end) => Bound::Constant(end),
            None => Bound::Hidden(self.store_in_new_slot(end, *span)),
        };
        // `lt` refuses to mix types, but accepts two floats. `xor` does not.
        if !self.is_evidently_int(start) && !self.is_evidently_int(end) {
            self.apply_to_bound(Instr::Xor, counter, bound, *span);
            self.code.emit(Instr::Pop, *span);
        }
        if !matches!((self.constant_int(start), bound), (Some(a), Bound::Constant(b)) if a < b) {
            self.apply_to_bound(Instr::Lt, counter, bound, *span);
            self.code.branch(false, exit, *span);
        }
        (counter, bound)
    }

    pub(super) fn store_in_new_slot(&mut self, value: &Expr<'s>, span: Span) -> u16 {
        self.value(value);
        let slot = self.new_slot(span);
        self.code.emit(Instr::StoreLocal(slot), span);
        slot
    }

    fn apply_to_bound(&mut self, instr: Instr, counter: u16, bound: Bound, span: Span) {
        self.code.emit(Instr::LoadLocal(counter), span);
        match bound {
            Bound::Constant(end) => self.code.push(Value::Int(end), span),
            Bound::Hidden(slot) => self.code.emit(Instr::LoadLocal(slot), span),
        }
        self.code.emit(instr, span);
    }

    /// Generates the block of a loop, and gives the label of its top.
    fn turn(&mut self, block: &[Statement<'s>], exit: Label) -> Label {
        let (top, next_turn) = (self.code.label(), self.code.label());
        let outer = self.innermost_loop.replace(Loop { next_turn, exit });
        self.code.bind(top);
        self.block(block);
        self.code.bind(next_turn);
        self.innermost_loop = outer;
        top
    }

    fn leave_turn(&mut self, keyword: &str, target: fn(Loop) -> Label, span: Span) {
        match self.innermost_loop {
            Some(around) => self.code.jump(target(around), span),
            None => self
                .errors
                .syntax(span, format!("`{keyword}` stands only in a loop")),
        }
    }

    fn return_statement(&mut self, value: Option<&Expr<'s>>, span: Span) {
        if !self.in_function {
            let help = "a program's result is its last expression, written with no `;`";
            self.errors.syntax_with_help(
                span,
                "`return` stands only in a function",
                Some(help.into()),
            );
        }
        match value {
            Some(value) => self.value(value),
            None => self.code.push(Value::Nil, span),
        }
        self.code.emit(Instr::Return, span);
    }
}
