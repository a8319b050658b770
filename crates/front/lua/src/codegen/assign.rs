//! Assignments, in Lua's order: the targets' tables and keys from the left, then the values, and
//! then the stores from the right.

use vmlab_bytecode::Instr;

use super::Generator;
use crate::names::Name;
use crate::tree::{Expr, ExprId, VariableId};

/// A target's table or key, while the values are worked out.
#[derive(Clone, Copy)]
enum Held {
    /// A constant or a variable, which is read when the store needs it.
    Unread(ExprId),
    InSlot(u16),
}

#[derive(Clone, Copy)]
enum Place {
    Variable(ExprId),
    Field(Held, Name),
    Index(Held, Held),
}

impl Generator<'_> {
    pub(super) fn assign(
        &mut self,
        targets: &[ExprId],
        values: &[ExprId],
        is_independent: bool,
        line: u32,
    ) {
        match (targets, values) {
            (&[target], &[value]) if !self.has_late_operand(target, value) => {
                self.assign_one(target, value, line);
            }
            // Nobody can see when a local that is not captured changes, so its value need not wait.
            _ if is_independent && targets.iter().all(|&it| self.plain_local(it).is_some()) => {
                for (&target, &value) in targets.iter().zip(values) {
                    self.assign_one(target, value, line);
                }
            }
            _ => self.assign_together(targets, values, line),
        }
    }

    fn has_late_operand(&self, target: ExprId, value: ExprId) -> bool {
        match self.expr_of(target) {
            Expr::Field(table, _) => self.is_read_late(table, value, true),
            Expr::Index(table, key) => {
                self.is_read_late(table, value, true) || self.is_read_late(key, value, false)
            }
            _ => false,
        }
    }

    fn plain_local(&self, id: ExprId) -> Option<VariableId> {
        match self.expr_of(id) {
            Expr::Local(variable) if !self.tree.variables[variable].is_captured => Some(variable),
            _ => None,
        }
    }

    fn assign_one(&mut self, target: ExprId, value: ExprId, line: u32) {
        match (self.expr_of(target), self.expr_of(value)) {
            (Expr::Field(table, name), _) => {
                self.value(table);
                self.value(value);
                self.set_field(name, line);
            }
            (Expr::Index(table, key), _) => {
                self.value(table);
                self.value(key);
                self.value(value);
                self.set_index(line);
            }
            // `x = x or y` stores only if it must.
            (Expr::Local(variable), Expr::Logical { stop, operands })
                if let [first, second] = self.tree.exprs[operands]
                    && self.plain_local(first) == Some(variable) =>
            {
                let end = self.code.target();
                self.branch(first, stop, end);
                self.assign_one(target, second, line);
                self.code.bind(end);
            }
            _ => {
                self.value(value);
                self.store_in(target);
            }
        }
    }

    fn assign_together(&mut self, targets: &[ExprId], values: &[ExprId], line: u32) {
        let height = self.code.height;
        let places: Vec<Place> = (0..targets.len())
            .map(|index| self.place(targets[index], &targets[index + 1..]))
            .collect();
        self.adjusted(values, targets.len() as u16);
        for place in places.into_iter().rev() {
            let value = self.code.height - 1;
            match place {
                Place::Variable(target) => self.store_in(target),
                Place::Field(table, name) => {
                    self.fetch(&[table, Held::InSlot(value)]);
                    self.set_field(name, line);
                }
                Place::Index(table, key) => {
                    self.fetch(&[table, key, Held::InSlot(value)]);
                    self.set_index(line);
                }
            }
            self.code.drop_to(value);
        }
        self.code.drop_to(height);
    }

    /// Works out what a target needs. The `later` ones are stored before it.
    fn place(&mut self, target: ExprId, later: &[ExprId]) -> Place {
        match self.expr_of(target) {
            Expr::Field(table, name) => Place::Field(self.hold(table, later, true), name),
            Expr::Index(table, key) if matches!(self.expr_of(table), Expr::Upvalue(..)) => {
                let key = self.hold(key, later, false);
                Place::Index(self.hold(table, later, false), key)
            }
            Expr::Index(table, key) => {
                Place::Index(self.hold(table, later, false), self.hold(key, later, false))
            }
            _ => Place::Variable(target),
        }
    }

    fn hold(&mut self, operand: ExprId, later: &[ExprId], may_leave_upvalue: bool) -> Held {
        let is_assigned = |variable| {
            later.iter().any(|&target| {
                matches!(self.expr_of(target), Expr::Local(it) | Expr::Upvalue(it, _) if it == variable)
            })
        };
        let can_wait = match self.expr_of(operand) {
            Expr::Paren(inner) => return self.hold(inner, later, false),
            Expr::Constant(_) => true,
            Expr::Local(variable) => !is_assigned(variable),
            Expr::Upvalue(variable, _) => may_leave_upvalue && !is_assigned(variable),
            _ => false,
        };
        if can_wait {
            return Held::Unread(operand);
        }
        self.value(operand);
        Held::InSlot(self.code.height - 1)
    }

    fn fetch(&mut self, operands: &[Held]) {
        for &operand in operands {
            match operand {
                Held::Unread(operand) => self.value(operand),
                Held::InSlot(slot) => self.code.load(slot),
            }
        }
    }

    fn store_in(&mut self, variable: ExprId) {
        match self.expr_of(variable) {
            Expr::Local(variable) => self.store_variable(variable),
            Expr::Upvalue(_, index) => self.code.emit(Instr::StoreUpvalue(index), 1, 0),
            _ => unreachable!("the parser allows no other target"),
        }
    }

    pub(super) fn set_field(&mut self, name: Name, line: u32) {
        let name = self.code.string(name);
        self.code.line(line);
        self.code.emit(Instr::SetField(name), 2, 0);
    }

    pub(super) fn set_index(&mut self, line: u32) {
        self.code.line(line);
        self.code.emit(Instr::SetIndex, 3, 0);
    }
}
