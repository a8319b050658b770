//! `while`, `repeat` and the two kinds of `for`.

use super::Parser;
use crate::Parsed;
use crate::arena::List;
use crate::lexer::Token;
use crate::names::Name;
use crate::tree::{Block, Constant, Expr, ExprId, For, Kind, Variables};

impl Parser<'_> {
    pub(super) fn while_loop(&mut self, line: u32) -> Parsed<Kind> {
        self.advance()?;
        let condition = self.expr()?;
        self.expect(Token::Do)?;
        Ok(Kind::While(condition, self.loop_body(Token::While, line)?))
    }

    pub(super) fn repeat_loop(&mut self, line: u32) -> Parsed<Kind> {
        self.advance()?;
        let start = self.open_block();
        self.function.labels.loops += 1;
        let body = self.statements(start)?;
        self.function.labels.loops -= 1;
        self.expect_closing(Token::Until, Token::Repeat, line)?;
        let condition = self.expr()?;
        self.close_block(start);
        Ok(Kind::Repeat(body, condition))
    }

    pub(super) fn for_loop(&mut self, line: u32) -> Parsed<Kind> {
        self.advance()?;
        let first = self.name()?;
        let is_numeric = match self.current.token {
            Token::Assign => true,
            Token::Comma | Token::In => false,
            _ => return Err(self.mistake("'=' or 'in' expected")),
        };
        let mut variables = Variables::default();
        for _ in 0..if is_numeric { 3 } else { 4 } {
            self.declare(&mut variables, Name::FOR_STATE)?;
        }
        self.declare(&mut variables, first)?;
        while self.eat(Token::Comma)? {
            let name = self.name()?;
            self.declare(&mut variables, name)?;
        }
        self.expect(if is_numeric { Token::Assign } else { Token::In })?;
        let (turn_line, values) = match is_numeric {
            true => (line, self.bounds()?),
            false => (self.lexer.line, self.expr_list()?),
        };
        self.expect(Token::Do)?;
        let (do_line, start) = (self.last_line, self.open_block());
        self.activate(variables);
        let body = self.loop_body(Token::For, line)?;
        self.close_block(start);
        let parts = For {
            variables,
            values,
            body,
            do_line,
            turn_line,
        };
        Ok(match is_numeric {
            true => Kind::NumericFor(parts),
            false => Kind::GenericFor(parts),
        })
    }

    /// A numeric loop's start, limit and step.
    fn bounds(&mut self) -> Parsed<List<ExprId>> {
        let start = self.expr()?;
        self.expect(Token::Comma)?;
        let limit = self.expr()?;
        let step = match self.eat(Token::Comma)? {
            true => self.expr()?,
            false => self.node(Expr::Constant(Constant::Int(1))),
        };
        Ok(self.tree.exprs.of(&[start, limit, step]))
    }

    fn loop_body(&mut self, opener: Token, line: u32) -> Parsed<Block> {
        self.function.labels.loops += 1;
        let body = self.block()?;
        self.function.labels.loops -= 1;
        self.expect_closing(Token::End, opener, line).map(|()| body)
    }
}
