//! Loops. Each has its test at the bottom, so that a turn takes one jump.

use vmlab_bytecode::{Instr, Opcode};

use super::code::Target;
use super::scope::{Active, Closing};
use super::{Exit, Generator};
use crate::tree::{Block, Constant, Expr, ExprId, For};

/// The slots of a generic `for`, from its first.
const ITERATOR: u16 = 0;
const STATE: u16 = 1;
const CONTROL: u16 = 2;
const CLOSING: u16 = 3;

impl Generator<'_> {
    /// Gives `break` somewhere to go, and ends the variables that the loop leaves in scope.
    pub(super) fn in_loop(&mut self, line: u32, emit_loop: impl FnOnce(&mut Self)) {
        let (target, level) = (self.code.target(), self.scope.len());
        self.loops.push(Exit {
            target,
            level,
            line,
        });
        emit_loop(self);
        self.loops.pop();
        self.code.line(line);
        self.end_scope(level);
        self.code.bind(target);
    }

    pub(super) fn while_loop(&mut self, condition: ExprId, body: Block, line: u32) {
        let test = self.code.target();
        let head = match self.expr_of(condition) {
            Expr::Constant(constant) if constant.is_truthy() => self.code.loop_head(),
            _ => self.code.enter_loop_at(test),
        };
        self.block(body);
        self.code.bind(test);
        self.code.line(line);
        self.branch(condition, true, head);
    }

    pub(super) fn repeat_loop(&mut self, body: Block, condition: ExprId, line: u32) {
        let (target, level) = (self.code.loop_head(), self.scope.len());
        self.statements(body);
        self.code.line(self.tree.nodes[condition].line);
        if !self.must_unwind(level) {
            return self.branch(condition, false, target);
        }
        // The condition sees the body's variables, so they end on both ways from it.
        let done = self.code.target();
        self.branch(condition, true, done);
        self.jump_out(
            Exit {
                target,
                level,
                line,
            },
            line,
        );
        self.code.bind(done);
    }

    pub(super) fn numeric_for(&mut self, parts: &For) {
        let (first, done) = (self.code.height, self.code.target());
        self.list(&self.tree.exprs[parts.values]);
        self.declare_hidden(parts, first, 3);
        self.code.line(parts.do_line);
        self.code.branch(Opcode::ForPrepare, done);
        self.code.height += 1;
        let head = self.code.loop_head();
        self.turn(parts, 3, first + 3);
        self.code.line(parts.turn_line);
        self.code.branch(Opcode::ForLoop, head);
        self.code.bind(done);
    }

    pub(super) fn generic_for(&mut self, parts: &For) {
        let (first, level) = (self.code.height, self.scope.len());
        let values = &self.tree.exprs[parts.values];
        self.adjusted(values, 4);
        self.declare_hidden(parts, first, 4);
        self.code.line(parts.do_line);
        // Messages speak of these two, when one cannot be called or closed.
        let from = Some(self.code.here());
        self.scope[level + usize::from(ITERATOR)].from = from;
        let closing = &mut self.scope[level + usize::from(CLOSING)];
        closing.closing = Closing::Nil;
        if values.len() >= 4 || matches!(values, [.., it] if self.tree.nodes[*it].expr.is_open()) {
            (closing.closing, closing.from) = (Closing::Yes, from);
            self.code.emit(Instr::ToClose(first + CLOSING), 0, 0);
        }

        let named = parts.variables.count as u16 - 4;
        let has_short_cut = named <= 2;
        if has_short_cut {
            self.code.push(Constant::Int(0));
        }
        let (key, results) = (self.code.height, named.max(2));
        self.adjusted(&[], results);
        let (test, done) = (self.code.target(), self.code.target());
        let head = self.code.enter_loop_at(test);
        self.turn(parts, 4, key);
        self.code.bind(test);
        self.code.line(parts.turn_line);
        if has_short_cut {
            self.code.branch(Opcode::Iterate, head);
            self.code.jump_if(true, done);
        }
        self.code.drop_to(key);
        self.call_iterator(first, results, head);
        self.code.emit(Instr::Pop, 1, 0);
        self.code.bind(done);
    }

    /// Pushes the iterator's results, and jumps to the body unless the first is nil.
    fn call_iterator(&mut self, first: u16, results: u16, head: Target) {
        let key = self.code.height;
        for slot in [ITERATOR, STATE, CONTROL] {
            self.code.load(first + slot);
        }
        self.code.emit(Instr::Invoke(2), 3, 1);
        self.code.emit(Instr::Spread(results), 1, results);
        self.code.load(key);
        self.code.store(first + CONTROL);
        self.code.load(key);
        self.code.push(Constant::Nil);
        self.code.emit(Instr::DynNe, 2, 1);
        self.code.jump_if(true, head);
    }

    fn declare_hidden(&mut self, parts: &For, first: u16, count: usize) {
        for (variable, slot) in parts.variables.iter().take(count).zip(first..) {
            self.slots[variable.index()] = slot;
            self.scope.push(Active {
                variable,
                slot,
                from: None,
                closing: Closing::No,
            });
        }
    }

    /// The body, with the script's variables in the slots from `first` up. Each turn overwrites
    /// those, so a captured one gets a fresh box.
    fn turn(&mut self, parts: &For, hidden: usize, first: u16) {
        let level = self.scope.len();
        self.declare_in_place(parts.variables.iter().skip(hidden), first);
        self.block(parts.body);
        self.forget_above(level);
    }
}
