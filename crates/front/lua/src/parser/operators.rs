//! Unary and binary operators, by precedence climbing.

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary};

use super::Parser;
use crate::lexer::Token;
use crate::tree::{Constant, Expr, ExprId};
use crate::{Parsed, fold};

#[derive(Clone, Copy)]
enum Infix {
    Logical { stop: bool },
    Compare(Comparison),
    Concat,
    Binary(DynamicBinary),
}

const UNARY_PRECEDENCE: u8 = 11;

/// The operator that a token is between operands, and its precedence.
#[inline]
fn infix(token: Token) -> Option<(Infix, u8)> {
    use {Comparison::*, DynamicBinary::*, Infix::*};
    Some(match token {
        Token::Or => (Logical { stop: true }, 1),
        Token::And => (Logical { stop: false }, 2),
        Token::Equal => (Compare(DynEq), 3),
        Token::NotEqual => (Compare(DynNe), 3),
        Token::Less => (Compare(DynLt), 3),
        Token::LessEqual => (Compare(DynLe), 3),
        Token::Greater => (Compare(DynGt), 3),
        Token::GreaterEqual => (Compare(DynGe), 3),
        Token::Bar => (Binary(DynOr), 4),
        Token::Tilde => (Binary(DynXor), 5),
        Token::Ampersand => (Binary(DynAnd), 6),
        Token::ShiftLeft => (Binary(DynShl), 7),
        Token::ShiftRight => (Binary(DynShr), 7),
        Token::TwoDots => (Concat, 8),
        Token::Plus => (Binary(DynAdd), 9),
        Token::Minus => (Binary(DynSub), 9),
        Token::Star => (Binary(DynMul), 10),
        Token::Slash => (Binary(DynDiv), 10),
        Token::TwoSlashes => (Binary(DynFloorDiv), 10),
        Token::Percent => (Binary(DynMod), 10),
        Token::Caret => (Binary(DynPow), 12),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<ExprId> {
        self.expr_above(0)
    }

    /// An expression whose operators all have a precedence over `floor`.
    fn expr_above(&mut self, floor: u8) -> Parsed<ExprId> {
        self.enter_level()?;
        let mut left = match self.current.token {
            Token::Not => self.unary(DynamicUnary::DynNot),
            Token::Minus => self.unary(DynamicUnary::DynNeg),
            Token::Tilde => self.unary(DynamicUnary::DynComplement),
            Token::Hash => self.unary(DynamicUnary::Length),
            _ => self.operand(),
        }?;
        while let Some((op, precedence)) = infix(self.current.token)
            && precedence > floor
        {
            left = self.binary(op, precedence, left)?;
        }
        self.levels -= 1;
        Ok(left)
    }

    fn unary(&mut self, op: DynamicUnary) -> Parsed<ExprId> {
        let line = self.lexer.line;
        self.advance()?;
        let operand = self.expr_above(UNARY_PRECEDENCE)?;
        let folded = self.constant(operand).and_then(|it| fold::unary(op, it));
        Ok(self.node_at(
            folded.map_or(Expr::Unary(op, operand), Expr::Constant),
            line,
        ))
    }

    fn binary(&mut self, op: Infix, precedence: u8, left: ExprId) -> Parsed<ExprId> {
        let line = self.lexer.line;
        Ok(match op {
            Infix::Logical { stop } => self.logical(stop, precedence, left)?,
            Infix::Compare(op) => {
                let right = self.right_operand(left, precedence)?;
                self.node(Expr::Compare(op, left, right))
            }
            Infix::Concat => {
                let right = self.right_operand(left, precedence - 1)?;
                self.node_at(Expr::Concat(left, right), line)
            }
            Infix::Binary(op) => {
                let groups_right = op == DynamicBinary::DynPow;
                let right = self.right_operand(left, precedence - u8::from(groups_right))?;
                let folded = match (self.constant(left), self.constant(right)) {
                    (Some(a), Some(b)) => fold::binary(op, a, b),
                    _ => None,
                };
                let expr = folded.map_or(Expr::Binary(op, left, right), Expr::Constant);
                self.node_at(expr, line)
            }
        })
    }

    /// Passes an operator, and parses what follows it.
    fn right_operand(&mut self, left: ExprId, floor: u8) -> Parsed<ExprId> {
        self.advance()?;
        self.settle(left);
        self.expr_above(floor)
    }

    /// A whole chain of `and` or of `or`, less the constants that it could never stop at.
    fn logical(&mut self, stop: bool, precedence: u8, mut latest: ExprId) -> Parsed<ExprId> {
        let mark = self.tree.exprs.start();
        while self.is_at(if stop { Token::Or } else { Token::And }) {
            if self
                .constant(latest)
                .is_none_or(|it| it.is_truthy() == stop)
            {
                self.tree.exprs.push(latest);
            }
            latest = self.right_operand(latest, precedence)?;
        }
        if self.tree.exprs.start() == mark {
            return Ok(self.parenthesised(latest));
        }
        self.tree.exprs.push(latest);
        let operands = self.tree.exprs.finish(mark);
        Ok(self.node(Expr::Logical { stop, operands }))
    }

    pub(super) fn constant(&self, id: ExprId) -> Option<Constant> {
        match self.expr_of(id) {
            Expr::Constant(constant) => Some(constant),
            _ => None,
        }
    }
}
