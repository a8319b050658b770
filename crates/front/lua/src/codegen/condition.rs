//! `and`, `or` and `not` as jumps, so that a value is made only where one is kept.

use vmlab_bytecode::{DynamicUnary, Instr};

use super::Generator;
use super::code::Target;
use crate::tree::{Constant, Expr, ExprId};

impl Generator<'_> {
    /// Jumps if the condition's truth is `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, condition: ExprId, when: bool, target: Target) {
        match self.expr_of(condition) {
            Expr::Constant(constant) if constant.is_truthy() == when => self.code.jump(target),
            Expr::Constant(_) => {}
            Expr::Unary(DynamicUnary::DynNot, operand) => self.branch(operand, !when, target),
            Expr::Logical { stop, operands } => {
                let operands = &self.tree.exprs[operands];
                self.decide(stop, operands, when, target, Self::branch);
            }
            _ => {
                self.value(condition);
                self.code.jump_if(when, target);
            }
        }
    }

    /// Pushes the value of a chain of `and` or of `or`.
    pub(super) fn logical(&mut self, stop: bool, operands: &[ExprId]) {
        let end = self.code.target();
        if let [others @ .., last] = operands {
            for &operand in others {
                self.branch_with_value(operand, stop, end);
            }
            self.value(*last);
        }
        self.code.bind(end);
    }

    /// As [`branch`](Self::branch), but the value goes along with the jump.
    fn branch_with_value(&mut self, operand: ExprId, when: bool, target: Target) {
        let known = match self.expr_of(operand) {
            Expr::Logical { stop, operands } => {
                let operands = &self.tree.exprs[operands];
                return self.decide(stop, operands, when, target, Self::branch_with_value);
            }
            Expr::Constant(constant) => constant,
            Expr::Compare(..) | Expr::Unary(DynamicUnary::DynNot, _) => Constant::Bool(when),
            _ => {
                self.value(operand);
                self.code.emit(Instr::Dup, 1, 2);
                self.code.jump_if(when, target);
                return self.code.emit(Instr::Pop, 1, 0);
            }
        };
        let next = self.code.target();
        self.branch(operand, !when, next);
        self.code.push(known);
        self.code.jump(target);
        self.code.height -= 1;
        self.code.bind(next);
    }

    /// Branches on a whole chain, using `leave` for each operand that can lead to the target.
    fn decide(
        &mut self,
        stop: bool,
        operands: &[ExprId],
        when: bool,
        target: Target,
        leave: fn(&mut Self, ExprId, bool, Target),
    ) {
        let next = self.code.target();
        for (index, &operand) in operands.iter().enumerate() {
            match stop == when || index + 1 == operands.len() {
                true => leave(self, operand, when, target),
                false => self.branch(operand, stop, next),
            }
        }
        self.code.bind(next);
    }
}
