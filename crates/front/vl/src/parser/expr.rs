//! Expressions, by precedence climbing.

use vmlab_bytecode::Value;
use vmlab_source::Span;

use super::{PARENS, Parsed, Parser, SQUARE};
use crate::ast::{Arguments, BinaryOp, Call, Expr, ExprKind, Link, LogicOp, Name, UnaryOp};
use crate::lexer::Token;

/// Between the operators that a pattern may hold and its `|`, which is not one there.
pub(super) const ABOVE_PIPE: u8 = 2;

/// The operator that `token` stands for, and how tightly it binds.
fn binary_op(token: Token) -> Option<(BinaryOp, u8)> {
    Some(match token {
        Token::Equal => (BinaryOp::Eq, 1),
        Token::NotEqual => (BinaryOp::Ne, 1),
        Token::Less => (BinaryOp::Lt, 1),
        Token::LessEqual => (BinaryOp::Le, 1),
        Token::Greater => (BinaryOp::Gt, 1),
        Token::GreaterEqual => (BinaryOp::Ge, 1),
        Token::Pipe => (BinaryOp::Or, ABOVE_PIPE),
        Token::Caret => (BinaryOp::Xor, 3),
        Token::Ampersand => (BinaryOp::And, 4),
        Token::ShiftLeft => (BinaryOp::Shl, 5),
        Token::ShiftRight => (BinaryOp::Shr, 5),
        Token::ShiftRightUnsigned => (BinaryOp::ShrU, 5),
        Token::Plus => (BinaryOp::Add, 6),
        Token::Minus => (BinaryOp::Sub, 6),
        Token::Star => (BinaryOp::Mul, 7),
        Token::Slash => (BinaryOp::Div, 7),
        Token::Percent => (BinaryOp::Rem, 7),
        _ => return None,
    })
}

impl<'s> Parser<'s, '_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr<'s>> {
        let (mut any, mut all) = (Vec::new(), Vec::new());
        loop {
            let operand = self.chain(0)?;
            if self.eat(Token::AndAnd) {
                all.push(operand);
                continue;
            }
            let operand = join(LogicOp::And, &mut all, operand);
            if !self.eat(Token::OrOr) {
                return Ok(join(LogicOp::Or, &mut any, operand));
            }
            any.push(operand);
        }
    }

    /// An operand, and every operator after it that binds tighter than `floor`.
    pub(super) fn chain(&mut self, floor: u8) -> Parsed<Expr<'s>> {
        let first = self.unary()?;
        let mut links = Vec::new();
        while let Some((operator, power)) = binary_op(self.token)
            && power > floor
        {
            let operator_span = self.take_operator(operator, links.last());
            links.push(Link {
                operator,
                operator_span,
                operand: self.chain(power)?,
            });
        }
        Ok(self.link_up(first, links))
    }

    fn take_operator(&mut self, operator: BinaryOp, before: Option<&Link>) -> Span {
        if operator.is_comparison() && before.is_some_and(|link| link.operator.is_comparison()) {
            let help = "write `a < b && b < c`, or add parentheses";
            self.errors
                .syntax_with_help(self.span, "comparisons do not chain", Some(help.into()));
        }
        self.advance()
    }

    fn link_up(&self, first: Expr<'s>, links: Vec<Link<'s>>) -> Expr<'s> {
        if links.is_empty() {
            return first;
        }
        let span = first.span.to(self.previous);
        Expr {
            kind: ExprKind::Chain(Box::new(first), links.into()),
            span,
        }
    }

    fn unary(&mut self) -> Parsed<Expr<'s>> {
        let mut operators = Vec::new();
        loop {
            match self.token {
                Token::Minus => operators.push((UnaryOp::Neg, self.advance())),
                Token::Bang => operators.push((UnaryOp::Not, self.advance())),
                _ => break,
            }
        }
        let operand = match self.token {
            Token::OpenParen => self.bracketed(&PARENS, Self::expr),
            Token::Name => self.named(),
            _ => return self.literal(&mut operators).map(|it| prefix(operators, it)),
        };
        Ok(prefix(operators, self.applied(operand?)?))
    }

    /// A variable, an array item or a call.
    fn named(&mut self) -> Parsed<Expr<'s>> {
        let span = self.advance();
        let name = Name {
            text: self.text_of(span),
            span,
        };
        let kind = match self.token {
            Token::OpenParen => {
                let arguments = self.list(&PARENS, Self::expr)?.into();
                ExprKind::Call(Box::new(Call { name, arguments }))
            }
            Token::OpenBracket => {
                ExprKind::Item(Box::new((name, self.bracketed(&SQUARE, Self::expr)?)))
            }
            _ => ExprKind::Variable(name.text),
        };
        Ok(Expr {
            kind,
            span: span.to(self.previous),
        })
    }

    /// `callee`, and any calls of it that follow.
    fn applied(&mut self, callee: Expr<'s>) -> Parsed<Expr<'s>> {
        let mut calls = Vec::new();
        // A `(` on a later line more likely begins a statement, after a forgotten `;`.
        while self.token == Token::OpenParen && !self.is_on_new_line() {
            let (open, values) = (self.span, self.list(&PARENS, Self::expr)?.into());
            calls.push(Arguments { open, values });
        }
        if calls.is_empty() {
            return Ok(callee);
        }
        let span = callee.span.to(self.previous);
        let kind = ExprKind::Apply(Box::new(callee), calls.into());
        Ok(Expr { kind, span })
    }
}

/// Joins the `earlier` operands, if there are any, and `last`.
fn join<'s>(operator: LogicOp, earlier: &mut Vec<Expr<'s>>, last: Expr<'s>) -> Expr<'s> {
    let Some(first) = earlier.first() else {
        return last;
    };
    let span = first.span.to(last.span);
    earlier.push(last);
    Expr {
        kind: ExprKind::Logic(operator, std::mem::take(earlier).into()),
        span,
    }
}

/// Applies `operators`, outermost first, to `operand`. Those that cannot trap on a literal fold.
fn prefix<'s>(mut operators: Vec<(UnaryOp, Span)>, mut operand: Expr<'s>) -> Expr<'s> {
    let Some(&(_, outermost)) = operators.first() else {
        return operand;
    };
    let span = outermost.to(operand.span);
    while let (Some((operator, _)), Some(value)) = (operators.last(), operand.literal()) {
        operand.kind = ExprKind::Literal(match (operator, value) {
            (UnaryOp::Neg, Value::Int(int)) => Value::Int(int.wrapping_neg()),
            (UnaryOp::Neg, Value::Float(float)) => Value::Float(-float),
            (UnaryOp::Neg, _) => break,
            (UnaryOp::Not, _) => Value::Bool(value.is_zero()),
        });
        operators.pop();
    }
    if operators.is_empty() {
        return Expr { span, ..operand };
    }
    operators.reverse();
    Expr {
        kind: ExprKind::Unary(Box::new(operand), operators.into()),
        span,
    }
}
