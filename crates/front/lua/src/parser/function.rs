//! Function bodies, and the names that listings and profiles give them.

use std::mem;

use super::Parser;
use crate::Parsed;
use crate::lexer::Token;
use crate::names::Name;
use crate::tree::{Constant, Expr, ExprId, Function, Kind, Variables};

/// A function is named after the last few parts of a path, if they are no longer than this.
const MAX_NAME_PART: usize = 64;
const MAX_NAME_PARTS: usize = 4;

impl Parser<'_> {
    pub(super) fn chunk(&mut self) -> Parsed<()> {
        let id = self.tree.functions.add(Function::default());
        self.function.is_variadic = true;
        self.declare_environment();
        let body = self.block()?;
        self.expect(Token::EndOfText)?;
        self.check_jumps()?;
        self.tree.functions[id].body = body;
        self.tree.functions[id].is_variadic = true;
        Ok(())
    }

    /// Parses from the parameters to `end`.
    pub(super) fn function_body(&mut self, is_method: bool, line: u32) -> Parsed<ExprId> {
        let id = self.tree.functions.add(Function::default());
        self.enclosing.push(mem::take(&mut self.function));
        self.function.line = line;
        let params = self.parameters(is_method)?;
        let body = self.block()?;
        let lines = (line, self.lexer.line);
        self.expect_closing(Token::End, Token::Function, line)?;
        self.check_jumps()?;
        self.deactivate(0);
        self.tree.functions[id] = Function {
            name: None,
            params,
            is_variadic: self.function.is_variadic,
            upvalues: mem::take(&mut self.function.upvalues),
            body,
            lines,
        };
        self.function = self.enclosing.pop().unwrap_or_default();
        Ok(self.node_at(Expr::Function(id), line))
    }

    fn parameters(&mut self, is_method: bool) -> Parsed<Variables> {
        let mut params = Variables::default();
        self.expect(Token::LeftParen)?;
        if is_method {
            self.declare(&mut params, Name::SELF)?;
        }
        let mut has_more = !self.is_at(Token::RightParen);
        while has_more {
            if self.eat(Token::ThreeDots)? {
                self.function.is_variadic = true;
                break;
            }
            let Token::Name(name) = self.current.token else {
                return Err(self.mistake("<name> or '...' expected"));
            };
            self.advance()?;
            self.declare(&mut params, name)?;
            has_more = self.eat(Token::Comma)?;
        }
        self.activate(params);
        self.expect(Token::RightParen).map(|()| params)
    }

    /// `function a.b:c() end`, which is an assignment.
    pub(super) fn function_statement(&mut self, line: u32) -> Parsed<Kind> {
        self.advance()?;
        let first = self.name()?;
        let mut target = self.resolve(first)?;
        let mut is_method = false;
        while !is_method && matches!(self.current.token, Token::Dot | Token::Colon) {
            is_method = self.is_at(Token::Colon);
            self.advance()?;
            let name = self.name()?;
            target = self.node(Expr::Field(target, name));
        }
        let function = self.function_body(is_method, line)?;
        self.check_target(target, Some(first))?;
        self.name_after_target(function, target, if is_method { ':' } else { '.' });
        Ok(Kind::Assign {
            targets: self.tree.exprs.of(&[target]),
            values: self.tree.exprs.of(&[function]),
            is_independent: false,
        })
    }

    pub(super) fn local_function(&mut self) -> Parsed<Kind> {
        let name = self.name()?;
        let mut group = Variables::default();
        let variable = self.declare(&mut group, name)?;
        self.activate(group);
        let function = self.function_body(false, self.lexer.line)?;
        self.name_function(function, &[name], '.');
        Ok(Kind::LocalFunction(variable, function))
    }

    /// If `value` is a function, names it after where it is stored.
    pub(super) fn name_after_target(&mut self, value: ExprId, target: ExprId, last_mark: char) {
        if !matches!(self.expr_of(value), Expr::Function(_)) {
            return;
        }
        let (mut path, mut next) = (Vec::new(), Some(target));
        while let Some(id) = next.take().filter(|_| path.len() < MAX_NAME_PARTS) {
            match self.expr_of(id) {
                Expr::Field(table, name) => {
                    path.insert(0, name);
                    next = Some(table);
                }
                Expr::Constant(Constant::String(name)) => path.insert(0, name),
                Expr::Local(id) | Expr::Upvalue(id, _) => {
                    let name = self.tree.variables[id].name;
                    path.splice(..0, (name != Name::ENV).then_some(name));
                }
                _ => {}
            }
        }
        self.name_function(value, &path, last_mark);
    }

    /// If `value` is a function, names it by a path such as `a.b:c`, unless a part is no plain name.
    pub(super) fn name_function(&mut self, value: ExprId, path: &[Name], last_mark: char) {
        let Expr::Function(id) = self.expr_of(value) else {
            return;
        };
        let mut name = String::new();
        for (index, &part) in path.iter().enumerate() {
            let bytes = self.lexer.names.bytes(part);
            let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
            if !(1..=MAX_NAME_PART).contains(&bytes.len()) || !bytes.iter().all(is_plain) {
                return;
            }
            if index > 0 {
                name.push(if index + 1 == path.len() {
                    last_mark
                } else {
                    '.'
                });
            }
            name.push_str(&self.lexer.names.text(part));
        }
        self.tree.functions[id].name = Some(name).filter(|name| !name.is_empty());
    }
}
