//! Expressions that are worked out while compiling, by the machine's own operations.

use vmlab_bytecode::{Action, Instr, Value};
use vmlab_source::{Span, quote};

use super::Generator;
use super::declarations::{Declarations, operation};
use super::names::Meaning;
use crate::ast::{Array, Expr, ExprKind, LogicOp, Name, Program};
use crate::errors::Errors;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    /// What it depends on is being worked out.
    Begun,
    Done,
}

/// Gives the constants their values and the arrays their lengths, each after those that it names.
///
/// They are numbered together, constants first. A chain of them can be any length, so the walk
/// keeps its own stack.
pub fn resolve<'s>(program: &Program<'s>, all: &mut Declarations<'s>, errors: &mut Errors) {
    let constants = program.constants.len();
    let mut progress = vec![Progress::Waiting; constants + program.arrays.len()];
    // Each number, with whether what it depends on is done.
    let mut pending: Vec<(usize, bool)> = (0..progress.len()).rev().map(|it| (it, false)).collect();
    while let Some((number, is_ready)) = pending.pop() {
        let array = number.checked_sub(constants).map(|it| &program.arrays[it]);
        let expr = match array {
            Some(array) => array.length.as_ref(),
            None => Some(&program.constants[number].value),
        };
        if is_ready {
            progress[number] = Progress::Done;
            let mut generator = Generator::new(all, errors);
            if let Some(array) = array {
                let length = generator.array_length(array);
                let declared = all.arrays.entry(array.name.text);
                declared.and_modify(|declared| declared.size = length);
            } else {
                all.constant_values[number] = expr.and_then(|it| generator.evaluate(it));
            }
        } else if progress[number] == Progress::Waiting {
            progress[number] = Progress::Begun;
            pending.push((number, true));
            let mut visit = |name: Name, is_array: bool| {
                let needed = match is_array {
                    true => all.arrays.get(name.text).map(|it| constants + it.index),
                    false => all.constants.get(name.text).map(|it| it.index),
                };
                match needed {
                    Some(needed) if progress[needed] == Progress::Begun => {
                        let message = format!("{} depends on itself", quote(name.text));
                        errors.syntax(name.span, message);
                    }
                    _ => pending.extend(needed.map(|needed| (needed, false))),
                }
            };
            expr.into_iter()
                .for_each(|it| each_name(it, false, &mut visit));
        }
    }
}

/// Visits each name that a constant expression can depend on, with whether it is given to `len`.
fn each_name(expr: &Expr, is_array: bool, visit: &mut impl FnMut(Name, bool)) {
    let span = expr.span;
    match &expr.kind {
        ExprKind::Variable(text) => visit(Name { text, span }, is_array),
        ExprKind::Call(call) => {
            for argument in &call.arguments {
                each_name(argument, call.name.text == "len", visit);
            }
        }
        ExprKind::Unary(operand, _) => each_name(operand, false, visit),
        ExprKind::Chain(first, links) => {
            each_name(first, false, visit);
            links
                .iter()
                .for_each(|it| each_name(&it.operand, false, visit));
        }
        ExprKind::Logic(_, operands) => operands.iter().for_each(|it| each_name(it, false, visit)),
        ExprKind::Literal(_) | ExprKind::Item(_) | ExprKind::Apply(..) => {}
    }
}

impl Generator<'_, '_> {
    /// The value of a constant expression, or `None` after a mistake.
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Option<Value> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Literal(value) => Some(*value),
            ExprKind::Variable(text) => match self.variable(Name { text, span })? {
                Meaning::Constant(index) => self.declarations.constant_values[index],
                Meaning::Function(index) => Some(self.declarations.function_value(index)),
                Meaning::Local(_) | Meaning::Global(_) => self.not_constant("a variable", span),
            },
            ExprKind::Call(call) if call.name.text == "len" => {
                Some(Value::Int(self.measured_array(call)?.size.into()))
            }
            ExprKind::Call(call) => match operation(call.name.text) {
                Some((instr, parameters)) => {
                    self.check_arguments(call, parameters);
                    let arguments = call.arguments.get(..parameters as usize)?.iter();
                    let arguments: Option<Vec<_>> = arguments.map(|it| self.evaluate(it)).collect();
                    self.compute(instr, &arguments?, span)
                }
                None => self.not_constant("a call", span),
            },
            ExprKind::Apply(..) => self.not_constant("a call", span),
            ExprKind::Item(_) => self.not_constant("an item", span),
            ExprKind::Unary(operand, operators) => {
                let operand = self.evaluate(operand)?;
                operators
                    .iter()
                    .try_fold(operand, |value, &(operator, span)| {
                        self.compute(operator.instruction(), &[value], span)
                    })
            }
            ExprKind::Chain(first, links) => {
                let first = self.evaluate(first)?;
                links.iter().try_fold(first, |left, link| {
                    let operands = [left, self.evaluate(&link.operand)?];
                    self.compute(link.operator.instruction(), &operands, link.operator_span)
                })
            }
            ExprKind::Logic(operator, operands) => {
                let decisive = *operator == LogicOp::Or;
                for operand in operands {
                    if self.evaluate(operand)?.is_zero() != decisive {
                        return Some(Value::Bool(decisive));
                    }
                }
                Some(Value::Bool(!decisive))
            }
        }
    }

    fn compute(&mut self, instr: Instr, operands: &[Value], span: Span) -> Option<Value> {
        let result = match (instr.action(), operands) {
            (Action::Unary(op), &[a]) => op.function()(a.into()),
            (Action::Binary(op), &[a, b]) => op.function()(a.into(), b.into()),
            _ => unreachable!("operators and built-in functions are pure operations"),
        };
        let refuse = |trap| {
            self.errors
                .syntax(span, format!("this constant would trap with `{trap}`"))
        };
        result.map(Value::from).map_err(refuse).ok()
    }

    fn not_constant(&mut self, what: &str, span: Span) -> Option<Value> {
        let message = format!("a constant is needed here, and this is {what}");
        self.errors.syntax(span, message);
        None
    }

    /// A length too large for its type is past the limits as well, and is refused as such.
    fn array_length(&mut self, array: &Array) -> u32 {
        let listed = array.items.listed() as i64;
        let given = array.length.as_ref();
        let length = match given.and_then(|it| Some((self.evaluate(it)?, it.span))) {
            None => listed,
            Some((Value::Int(length), _)) if length >= listed => length,
            Some((value, span)) => {
                let message = match value {
                    Value::Int(length @ 0..) => {
                        format!("{listed} items do not fit a length of {length}")
                    }
                    _ => "an array's length must be an int, 0 or more".into(),
                };
                self.errors.syntax(span, message);
                listed
            }
        };
        u32::try_from(length).unwrap_or(u32::MAX)
    }
}
