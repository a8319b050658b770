//! Operands: literals, names with their suffixes, calls and table constructors.

use super::Parser;
use crate::Parsed;
use crate::arena::List;
use crate::lexer::Token;
use crate::tree::{Constant, Expr, ExprId, Field};

impl Parser<'_> {
    pub(super) fn operand(&mut self) -> Parsed<ExprId> {
        let expr = match self.current.token {
            Token::Nil => Expr::Constant(Constant::Nil),
            Token::True => Expr::Constant(Constant::Bool(true)),
            Token::False => Expr::Constant(Constant::Bool(false)),
            Token::Int(int) => Expr::Constant(Constant::Int(int)),
            Token::Float(float) => Expr::Constant(Constant::Float(float)),
            Token::String(content) => Expr::Constant(Constant::String(content)),
            Token::ThreeDots if self.function.is_variadic => Expr::Varargs,
            Token::ThreeDots => {
                return Err(self.mistake("cannot use '...' outside a vararg function"));
            }
            Token::LeftBrace => return self.constructor(),
            Token::Function => {
                self.advance()?;
                return self.function_body(false, self.lexer.line);
            }
            _ => return self.suffixed(),
        };
        self.advance()?;
        Ok(self.node(expr))
    }

    /// A name or a parenthesis, with any fields, indices and calls after it.
    pub(super) fn suffixed(&mut self) -> Parsed<ExprId> {
        let mut prefix = self.primary()?;
        loop {
            prefix = match self.current.token {
                Token::Dot => {
                    self.advance()?;
                    let name = self.name()?;
                    self.node(Expr::Field(prefix, name))
                }
                Token::LeftBracket => {
                    let key = self.bracketed()?;
                    self.node(match self.constant(key) {
                        Some(Constant::String(name)) => Expr::Field(prefix, name),
                        _ => Expr::Index(prefix, key),
                    })
                }
                Token::Colon => {
                    self.advance()?;
                    let name = self.name()?;
                    self.settle(prefix);
                    let method = self.node(Expr::Method(prefix, name));
                    self.call(method)?
                }
                Token::LeftParen | Token::LeftBrace | Token::String(_) => self.call(prefix)?,
                _ => return Ok(prefix),
            };
        }
    }

    fn primary(&mut self) -> Parsed<ExprId> {
        match self.current.token {
            Token::Name(name) => {
                self.advance()?;
                self.resolve(name)
            }
            Token::LeftParen => {
                let line = self.lexer.line;
                self.advance()?;
                let inner = self.expr()?;
                self.expect_closing(Token::RightParen, Token::LeftParen, line)?;
                self.settle(inner);
                Ok(self.parenthesised(inner))
            }
            _ => Err(self.mistake("unexpected symbol")),
        }
    }

    /// Keeps parentheses only around what could be assigned to or give several values.
    pub(super) fn parenthesised(&mut self, inner: ExprId) -> ExprId {
        match self.expr_of(inner) {
            Expr::Local(_)
            | Expr::Upvalue(..)
            | Expr::Field(..)
            | Expr::Index(..)
            | Expr::Call(..)
            | Expr::Varargs => self.node(Expr::Paren(inner)),
            _ => inner,
        }
    }

    fn bracketed(&mut self) -> Parsed<ExprId> {
        self.advance()?;
        let key = self.expr()?;
        self.expect(Token::RightBracket).map(|()| key)
    }

    fn call(&mut self, callee: ExprId) -> Parsed<ExprId> {
        let line = self.lexer.line;
        let arguments = match self.current.token {
            Token::LeftParen => {
                self.advance()?;
                let arguments = match self.is_at(Token::RightParen) {
                    true => List::default(),
                    false => self.expr_list()?,
                };
                self.expect_closing(Token::RightParen, Token::LeftParen, line)?;
                if let Some(&last) = self.tree.exprs[arguments].last() {
                    self.settle(last);
                }
                arguments
            }
            Token::LeftBrace | Token::String(_) => {
                let only = self.operand()?;
                self.tree.exprs.of(&[only])
            }
            _ => return Err(self.mistake("function arguments expected")),
        };
        self.calls += 1;
        Ok(self.node_at(Expr::Call(callee, arguments), line))
    }

    pub(super) fn expr_list(&mut self) -> Parsed<List<ExprId>> {
        let (mark, registers) = (self.tree.exprs.start(), self.function.registers);
        loop {
            let value = self.expr()?;
            self.tree.exprs.push(value);
            if !self.eat(Token::Comma)? {
                self.function.registers = registers;
                return Ok(self.tree.exprs.finish(mark));
            }
            self.settle(value);
            self.take_register()?;
        }
    }

    fn constructor(&mut self) -> Parsed<ExprId> {
        let (line, mark) = (self.lexer.line, self.tree.fields.start());
        self.advance()?;
        let mut unsettled = None;
        while !self.is_at(Token::RightBrace) {
            if let Some(item) = unsettled.take() {
                self.settle(item);
            }
            let field = self.field()?;
            if let Field::Item(item) = field {
                unsettled = Some(item);
            }
            self.tree.fields.push(field);
            if !self.eat(Token::Comma)? && !self.eat(Token::Semicolon)? {
                break;
            }
        }
        self.expect_closing(Token::RightBrace, Token::LeftBrace, line)?;
        if let Some(item) = unsettled {
            self.settle(item);
        }
        let fields = self.tree.fields.finish(mark);
        Ok(self.node_at(Expr::Table(fields), line))
    }

    fn field(&mut self) -> Parsed<Field> {
        let first = self.current.token;
        let key = match first {
            Token::Name(name) if matches!(self.look_ahead()?, Token::Assign) => {
                self.advance()?;
                self.node(Expr::Constant(Constant::String(name)))
            }
            Token::LeftBracket => self.bracketed()?,
            _ => return self.expr().map(Field::Item),
        };
        self.expect(Token::Assign)?;
        let value = self.expr()?;
        if self.constant(key).is_some() {
            self.name_after_target(value, key, '.');
        }
        let line = self.last_line;
        Ok(Field::Keyed { key, value, line })
    }
}
