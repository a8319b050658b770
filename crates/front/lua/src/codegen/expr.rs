//! Expressions whose values are wanted on the stack.

use vmlab_bytecode::{Dynamic, Instr};

use super::Generator;
use crate::arena::Id;
use crate::tree::{Constant, Expr, ExprId, Function, Node};

impl Generator<'_> {
    pub(super) fn expr_of(&self, id: ExprId) -> Expr {
        self.tree.nodes[id].expr
    }

    /// Pushes one value. After a call or `...`, the others are open.
    ///
    /// `a.b.c` and `1 + 2 + 3` lean to the left without limit, so this goes down that side in a
    /// loop, and applies the operations on the way back.
    pub(super) fn value(&mut self, mut id: ExprId) {
        let mark = self.chain.len();
        loop {
            let Node { expr, line, .. } = self.tree.nodes[id];
            match expr {
                Expr::Field(left, _)
                | Expr::Index(left, _)
                | Expr::Method(left, _)
                | Expr::Call(left, _)
                | Expr::Unary(_, left)
                | Expr::Binary(_, left, _)
                | Expr::Compare(_, left, _) => {
                    self.chain.push(id);
                    id = left;
                    continue;
                }
                Expr::Paren(inner) => {
                    id = inner;
                    continue;
                }
                Expr::Constant(constant) => self.code.push(constant),
                Expr::Local(variable) => self.load_variable(variable),
                Expr::Upvalue(_, index) => self.code.emit(Instr::LoadUpvalue(index), 0, 1),
                Expr::Varargs => {
                    self.code.load(self.varargs);
                    self.code.emit(Instr::Varargs, 1, 1);
                }
                Expr::Function(function) => self.closure(function, line),
                Expr::Table(fields) => self.table(&self.tree.fields[fields], line),
                Expr::Concat(..) => self.concat(id),
                Expr::Logical { stop, operands } => self.logical(stop, &self.tree.exprs[operands]),
            }
            break;
        }
        while self.chain.len() > mark
            && let Some(operation) = self.chain.pop()
        {
            self.apply(operation);
        }
    }

    /// Finishes an operation whose left operand is on the stack.
    fn apply(&mut self, id: ExprId) {
        let Node { expr, line, .. } = self.tree.nodes[id];
        let (instr, pops, pushes) = match expr {
            Expr::Field(_, name) => (Instr::GetField(self.code.string(name)), 1, 1),
            Expr::Method(_, name) => (Instr::Method(self.code.string(name)), 1, 2),
            Expr::Unary(op, _) => (Dynamic::Unary(op).instr(), 1, 1),
            Expr::Index(table, key) => {
                self.second_operand(table, key, true);
                (Instr::GetIndex, 2, 1)
            }
            Expr::Binary(op, left, right) => {
                self.second_operand(left, right, false);
                (Dynamic::Binary(op).instr(), 2, 1)
            }
            Expr::Compare(op, left, right) => {
                self.second_operand(left, right, false);
                (Dynamic::Compare(op).instr(), 2, 1)
            }
            Expr::Call(callee, arguments) => {
                let arguments = &self.tree.exprs[arguments];
                return self.call(callee, arguments, line, [Instr::Invoke, Instr::InvokeOpen]);
            }
            _ => unreachable!("only operations wait in the chain"),
        };
        self.code.line(line);
        self.code.emit(instr, pops, pushes);
    }

    /// Pushes `second`, and reads `first` again if Lua would only now have read it.
    pub(super) fn second_operand(&mut self, first: ExprId, second: ExprId, is_table: bool) {
        self.value(second);
        if self.is_read_late(first, second, is_table) {
            self.value(first);
            self.code.store(self.code.height - 3);
        }
    }

    /// Lua uses a local where it lies, and likewise an upvalue that is indexed. So in `x + f()`, it
    /// adds the `x` that `f` left. This tells whether a call up to `last` could show that.
    pub(super) fn is_read_late(&self, operand: ExprId, last: ExprId, is_table: bool) -> bool {
        let variable = match self.expr_of(operand) {
            Expr::Paren(inner) => return self.is_read_late(inner, last, false),
            Expr::Local(variable) => variable,
            Expr::Upvalue(variable, _) if is_table => variable,
            _ => return false,
        };
        self.tree.variables[variable].is_volatile
            && self.tree.nodes[last].calls > self.tree.nodes[operand].calls
    }

    /// Calls the callee that is on the stack, with the first form if the count is fixed.
    pub(super) fn call(
        &mut self,
        callee: ExprId,
        arguments: &[ExprId],
        line: u32,
        [fixed, open]: [fn(u16) -> Instr; 2],
    ) {
        let is_open = self.list(arguments);
        let has_self = matches!(self.expr_of(callee), Expr::Method(..));
        let count = arguments.len() as u16 + u16::from(has_self);
        self.code.line(line);
        let instr = if is_open {
            open(count - 1)
        } else {
            fixed(count)
        };
        self.code.emit(instr, count + 1, 1);
    }

    /// Pushes each value, and tells whether the last is open.
    pub(super) fn list(&mut self, values: &[ExprId]) -> bool {
        for &value in values {
            self.value(value);
        }
        self.ends_open(values)
    }

    pub(super) fn ends_open(&self, values: &[ExprId]) -> bool {
        matches!(values, [.., last] if self.expr_of(*last).is_open())
    }

    /// Pushes exactly `count` values.
    pub(super) fn adjusted(&mut self, values: &[ExprId], count: u16) {
        let height = self.code.height + count;
        if self.list(values) && self.code.height < height {
            let wanted = height - self.code.height + 1;
            self.code.emit(Instr::Spread(wanted), 1, wanted);
        }
        while self.code.height < height {
            self.code.push(Constant::Nil);
        }
        self.code.drop_to(height);
    }

    /// `a .. b .. c` is one instruction, on the line of its last operator.
    fn concat(&mut self, mut id: ExprId) {
        let (mut count, mut line) = (1, 0);
        while let Expr::Concat(left, right) = self.expr_of(id) {
            self.value(left);
            (count, line, id) = (count + 1, self.tree.nodes[id].line, right);
        }
        self.value(id);
        self.code.line(line);
        self.code.emit(Instr::Concat(count), count, 1);
    }

    fn closure(&mut self, function: Id<Function>, line: u32) {
        let upvalues = &self.tree.functions[function].upvalues;
        self.code.line(line);
        for upvalue in upvalues {
            match upvalue.outer {
                Some(index) => self.code.emit(Instr::Capture(index), 0, 1),
                None => self.code.load(self.slots[upvalue.variable.index()]),
            }
        }
        let instr = Instr::Closure(function.index() as u32);
        self.code.emit(instr, upvalues.len() as u16, 1);
    }
}
