//! Variables: where they live, and what must happen when control leaves their scope.

use vmlab_bytecode::{Instr, Label};

use super::{Exit, Generator};
use crate::tree::{Attribute, Constant, ExprId, VariableId, Variables};

/// A variable in scope.
pub struct Active {
    pub variable: VariableId,
    /// Where its first value was put. The slots from here up go when its scope ends.
    pub slot: u16,
    /// Where its name starts to apply, if messages should know it.
    pub from: Option<Label>,
    pub closing: Closing,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Closing {
    No,
    Yes,
    /// A generic `for` with no closing value. Lua makes no tail call from inside it all the same.
    Nil,
}

impl Generator<'_> {
    /// `local a, b = x, y`.
    pub(super) fn local(&mut self, group: Variables, values: &[ExprId], last_line: u32) {
        let variables = &self.tree.variables;
        let is_folded = |id: &VariableId| matches!(variables[*id].attribute, Attribute::Folded(_));
        let first = self.code.height;
        self.adjusted(
            values,
            group.iter().filter(|id| !is_folded(id)).count() as u16,
        );
        self.code.line(last_line);
        self.declare_in_place(group.iter(), first);
    }

    pub(super) fn local_function(&mut self, variable: VariableId, function: ExprId) {
        let slot = self.code.height;
        if self.tree.variables[variable].is_captured {
            // The box comes first, since the function may be what captures it.
            self.code.push(Constant::Nil);
            self.declare_in_place([variable].into_iter(), slot);
            self.value(function);
            self.store_variable(variable);
        } else {
            self.value(function);
            self.declare_in_place([variable].into_iter(), slot);
        }
    }

    /// Makes variables of the values in the slots from `first` up.
    pub(super) fn declare_in_place(&mut self, group: impl Iterator<Item = VariableId>, first: u16) {
        let (level, mut to_close) = (self.scope.len(), None);
        for (id, slot) in group.zip(first..) {
            let variable = &self.tree.variables[id];
            let mut closing = Closing::No;
            self.slots[id.index()] = slot;
            if variable.attribute == Attribute::Close {
                (closing, to_close) = (Closing::Yes, Some(slot));
            }
            if variable.is_captured {
                self.slots[id.index()] = self.put_in_box(slot, closing);
            }
            self.scope.push(Active {
                variable: id,
                slot,
                from: None,
                closing,
            });
        }
        let from = self.code.here();
        for active in &mut self.scope[level..] {
            let attribute = self.tree.variables[active.variable].attribute;
            active.from = (!matches!(attribute, Attribute::Folded(_))).then_some(from);
        }
        if let Some(slot) = to_close {
            self.code.emit(Instr::ToClose(slot), 0, 0);
        }
    }

    /// Gives the slot of the box. A value that is to be closed must also stay where it is.
    fn put_in_box(&mut self, slot: u16, closing: Closing) -> u16 {
        // Parameters are not operands, so only a load can reach them.
        let is_top_operand = slot + 1 == self.code.height && slot >= self.varargs;
        if closing == Closing::No && is_top_operand {
            self.code.emit(Instr::NewBox, 1, 1);
            return slot;
        }
        self.code.load(slot);
        self.code.emit(Instr::NewBox, 1, 1);
        if closing == Closing::Yes {
            return self.code.height - 1;
        }
        self.code.store(slot);
        slot
    }

    pub(super) fn load_variable(&mut self, id: VariableId) {
        self.code.load(self.slots[id.index()]);
        if self.tree.variables[id].is_captured {
            self.code.emit(Instr::Unbox, 1, 1);
        }
    }

    pub(super) fn store_variable(&mut self, id: VariableId) {
        let slot = self.slots[id.index()];
        if self.tree.variables[id].is_captured {
            self.code.load(slot);
            self.code.emit(Instr::SetBox, 2, 0);
        } else {
            self.code.store(slot);
        }
    }

    /// Closes the variables above a level that need it, innermost first.
    pub(super) fn close_above(&mut self, level: usize, close: fn(u16) -> Instr) {
        for active in self.scope[level..].iter().rev() {
            if active.closing == Closing::Yes {
                self.code.emit(close(active.slot), 0, 0);
            }
        }
    }

    /// Whether going down to a level takes any instruction.
    pub(super) fn must_unwind(&self, level: usize) -> bool {
        (self.scope.get(level)).is_some_and(|lowest| lowest.slot < self.code.height)
    }

    /// Closes and drops the variables above a level.
    pub(super) fn unwind(&mut self, level: usize) {
        self.close_above(level, Instr::Close);
        if let Some(lowest) = self.scope.get(level) {
            self.code.drop_to(lowest.slot);
        }
    }

    pub(super) fn jump_out(&mut self, exit: Exit, line: u32) {
        let height = self.code.height;
        if self.scope[exit.level..]
            .iter()
            .any(|it| it.closing == Closing::Yes)
        {
            self.code.line(exit.line.max(line));
        }
        self.unwind(exit.level);
        self.code.jump(exit.target);
        self.code.height = height;
    }

    pub(super) fn end_scope(&mut self, level: usize) {
        if level < self.scope.len() {
            let lowest = self.scope[level].slot;
            self.close_above(level, Instr::Close);
            self.forget_above(level);
            self.code.drop_to(lowest);
        }
    }

    /// Records where the variables above a level were in scope, which is up to here.
    pub(super) fn forget_above(&mut self, level: usize) {
        let to = self.code.here();
        for active in self.scope.drain(level..) {
            let Some(from) = active.from else { continue };
            let name = self.names.text(self.tree.variables[active.variable].name);
            let boxed = self.slots[active.variable.index()];
            if boxed != active.slot {
                self.code.builder.variable(&*name, boxed, from, to);
            }
            self.code.builder.variable(name, active.slot, from, to);
        }
    }
}
