//! Expressions, for their value or as conditions.

use vmlab_bytecode::{Instr, Value};
use vmlab_source::Span;

use super::Generator;
use super::code::Label;
use super::declarations::Declared;
use super::names::Meaning;
use crate::ast::{BinaryOp, Call, Expr, ExprKind, LogicOp, Name, UnaryOp};

impl<'s> Generator<'s, '_> {
    /// Pushes the value of `expr`.
    pub(super) fn value(&mut self, expr: &Expr<'s>) {
        match &expr.kind {
            ExprKind::Literal(value) => self.code.push(*value, expr.span),
            ExprKind::Variable(text) => self.load(Name {
                text,
                span: expr.span,
            }),
            ExprKind::Item(item) => self.item(item.0, &item.1),
            ExprKind::Call(call) => self.call(call),
            ExprKind::Apply(callee, calls) => self.apply(callee, calls),
            ExprKind::Unary(operand, operators) => self.unary(operand, operators),
            ExprKind::Logic(operator, operands) => self.logic_value(*operator, operands),
            ExprKind::Chain(first, links) => {
                self.value(first);
                for link in links {
                    self.value(&link.operand);
                    self.code
                        .emit(link.operator.instruction(), link.operator_span);
                }
            }
        }
    }

    /// Jumps to `target` if the truth of `condition` is `when`, and otherwise falls through.
    ///
    /// Negation only ever flips the branch: `!(a < b)` is not `a >= b` when one is NaN.
    pub(super) fn branch(&mut self, condition: &Expr<'s>, when: bool, target: Label) {
        match self.known(condition) {
            Some(value) if value.is_zero() == when => return,
            Some(_) => return self.code.jump(target, condition.span),
            None => {}
        }
        match &condition.kind {
            ExprKind::Logic(operator, operands) => {
                self.logic_branch(*operator, operands, when, target)
            }
            ExprKind::Unary(operand, operators) => {
                let nots = operators
                    .iter()
                    .rev()
                    .take_while(|(op, _)| *op == UnaryOp::Not)
                    .count();
                let when = when != (nots % 2 == 1);
                if nots == operators.len() {
                    return self.branch(operand, when, target);
                }
                self.unary(operand, &operators[..operators.len() - nots]);
                self.code.branch(when, target, condition.span);
            }
            _ => {
                self.value(condition);
                self.code.branch(when, target, condition.span);
            }
        }
    }

    fn logic_branch(
        &mut self,
        operator: LogicOp,
        operands: &[Expr<'s>],
        when: bool,
        target: Label,
    ) {
        let Some((last, earlier)) = operands.split_last() else {
            return;
        };
        // One operand with this truth settles the whole.
        let decisive = operator == LogicOp::Or;
        let past = self.code.label();
        for operand in earlier {
            self.branch(
                operand,
                decisive,
                if when == decisive { target } else { past },
            );
        }
        self.branch(last, when, target);
        self.code.bind(past);
    }

    fn logic_value(&mut self, operator: LogicOp, operands: &[Expr<'s>]) {
        let Some((last, earlier)) = operands.split_last() else {
            return;
        };
        let decisive = operator == LogicOp::Or;
        let (settled, done) = (self.code.label(), self.code.label());
        for operand in earlier {
            self.branch(operand, decisive, settled);
        }
        if is_evidently_bool(last) {
            self.value(last);
        } else {
            self.branch(last, decisive, settled);
            self.code.push(Value::Bool(!decisive), last.span);
        }
        self.code.jump_over(done);
        self.code.bind(settled);
        self.code.push(Value::Bool(decisive), last.span);
        self.code.bind(done);
    }

    pub(super) fn load(&mut self, name: Name) {
        match self.variable(name) {
            Some(Meaning::Local(local)) => self.code.emit(Instr::LoadLocal(local.slot), name.span),
            Some(Meaning::Global(index)) => self.code.emit(Instr::LoadGlobal(index), name.span),
            Some(Meaning::Constant(index)) => {
                let value = self.declarations.constant_values[index];
                self.code.push(value.unwrap_or(Value::Nil), name.span);
            }
            Some(Meaning::Function(index)) => {
                self.code
                    .push(self.declarations.function_value(index), name.span);
            }
            None => {}
        }
    }

    fn item(&mut self, name: Name, index: &Expr<'s>) {
        self.value(index);
        if let Some(array) = self.array(name) {
            self.code
                .emit(Instr::LoadItem(array.index as u16), name.span);
        }
    }

    fn unary(&mut self, operand: &Expr<'s>, operators: &[(UnaryOp, Span)]) {
        self.value(operand);
        for &(operator, span) in operators {
            self.code.emit(operator.instruction(), span);
        }
    }

    /// The value of a call of `len`.
    pub(super) fn length(&mut self, call: &Call) -> i64 {
        self.measured_array(call).map_or(0, |it| it.size.into())
    }

    /// The array that a call of `len` names.
    pub(super) fn measured_array(&mut self, call: &Call) -> Option<Declared> {
        match *call.arguments {
            [
                Expr {
                    kind: ExprKind::Variable(text),
                    span,
                },
            ] => return self.array(Name { text, span }),
            [Expr { span, .. }] => self.errors.syntax(span, "`len` takes the name of an array"),
            _ => self.check_arguments(call, 1),
        }
        None
    }

    /// The value of a literal, or of the name of a constant.
    fn known(&self, expr: &Expr) -> Option<Value> {
        if let ExprKind::Variable(name) = expr.kind
            && let Some(Meaning::Constant(index)) = self.meaning(name)
        {
            return self.declarations.constant_values[index];
        }
        expr.literal()
    }

    /// The value of an int literal or constant, or of `len(..)`.
    pub(super) fn constant_int(&mut self, expr: &Expr) -> Option<i64> {
        match (self.known(expr), &expr.kind) {
            (Some(Value::Int(int)), _) => Some(int),
            (_, ExprKind::Call(call)) if call.name.text == "len" => Some(self.length(call)),
            _ => None,
        }
    }

    /// Whether `expr` gives an int unless it traps, judged without following assignments.
    pub(super) fn is_evidently_int(&self, expr: &Expr) -> bool {
        use BinaryOp::{Add, Div, Mul, Sub};
        match &expr.kind {
            _ if let Some(value) = self.known(expr) => matches!(value, Value::Int(_)),
            // Only the variable of a `for` cannot be assigned.
            ExprKind::Variable(name) => self
                .scopes
                .find(name)
                .is_some_and(|local| !local.assignable),
            ExprKind::Call(call) => matches!(call.name.text, "int" | "len"),
            ExprKind::Literal(_)
            | ExprKind::Item(_)
            | ExprKind::Apply(..)
            | ExprKind::Logic(..) => false,
            ExprKind::Unary(operand, operators) => {
                operators.iter().all(|(op, _)| *op == UnaryOp::Neg)
                    && self.is_evidently_int(operand)
            }
            ExprKind::Chain(first, links) => {
                for link in links.iter().rev() {
                    match link.operator {
                        // Both operands have the type of the result, so either can show it.
                        Add | Sub | Mul | Div if !self.is_evidently_int(&link.operand) => {}
                        operator => return !operator.is_comparison(),
                    }
                }
                self.is_evidently_int(first)
            }
        }
    }
}

fn is_evidently_bool(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(value) => matches!(value, Value::Bool(_)),
        ExprKind::Unary(_, operators) => matches!(operators.last(), Some((UnaryOp::Not, _))),
        ExprKind::Chain(_, links) => links
            .last()
            .is_some_and(|link| link.operator.is_comparison()),
        ExprKind::Logic(..) => true,
        ExprKind::Variable(_) | ExprKind::Item(_) | ExprKind::Call(_) | ExprKind::Apply(..) => {
            false
        }
    }
}
