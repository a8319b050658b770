//! Blocks, declarations, assignments, `if` and `return`.

use super::labels::BlockStart;
use super::{MAX_LEVELS, Parser};
use crate::Parsed;
use crate::arena::List;
use crate::lexer::Token;
use crate::tree::{Arm, Attribute, Block, Expr, ExprId, Kind, Statement, Variables};

impl Parser<'_> {
    pub(super) fn is_at_block_end(&self) -> bool {
        matches!(
            self.current.token,
            Token::End | Token::Else | Token::Elseif | Token::Until | Token::EndOfText
        )
    }

    pub(super) fn block(&mut self) -> Parsed<Block> {
        let start = self.open_block();
        let block = self.statements(start)?;
        self.close_block(start);
        Ok(block)
    }

    pub(super) fn statements(&mut self, start: BlockStart) -> Parsed<Block> {
        let mark = self.tree.statements.start();
        while !self.is_at_block_end() {
            match self.current.token {
                Token::Semicolon => self.advance()?,
                Token::TwoColons => self.labels(start)?,
                Token::Return => {
                    self.statement()?;
                    self.eat(Token::Semicolon)?;
                    break;
                }
                _ => self.statement()?,
            }
        }
        Ok(Block {
            statements: self.tree.statements.finish(mark),
            last_line: self.last_line,
        })
    }

    fn statement(&mut self) -> Parsed<()> {
        let (line, first) = (self.lexer.line, self.current.token);
        self.enter_level()?;
        let kind = match first {
            Token::If => self.if_statement(line),
            Token::While => self.while_loop(line),
            Token::Repeat => self.repeat_loop(line),
            Token::For => self.for_loop(line),
            Token::Do => self.do_block(line),
            Token::Function => self.function_statement(line),
            Token::Local => self.local(),
            Token::Return => self.return_statement(),
            Token::Break => self.break_out(),
            Token::Goto => self.goto(),
            _ => self.call_or_assignment(),
        }?;
        self.levels -= 1;
        // A function is stored on its first line.
        let last_line = match first {
            Token::Function => line,
            _ => self.last_line,
        };
        (self.tree.statements).push(Statement {
            kind,
            line,
            last_line,
        });
        Ok(())
    }

    fn do_block(&mut self, line: u32) -> Parsed<Kind> {
        self.advance()?;
        let body = self.block()?;
        self.expect_closing(Token::End, Token::Do, line)?;
        Ok(Kind::Do(body))
    }

    fn if_statement(&mut self, line: u32) -> Parsed<Kind> {
        let mark = self.tree.arms.start();
        loop {
            self.advance()?;
            let condition = self.expr()?;
            self.expect(Token::Then)?;
            self.settle(condition);
            let body = self.block()?;
            self.tree.arms.push(Arm { condition, body });
            if !self.is_at(Token::Elseif) {
                break;
            }
        }
        let otherwise = match self.eat(Token::Else)? {
            true => Some(self.block()?),
            false => None,
        };
        self.expect_closing(Token::End, Token::If, line)?;
        Ok(Kind::If(self.tree.arms.finish(mark), otherwise))
    }

    fn return_statement(&mut self) -> Parsed<Kind> {
        self.advance()?;
        match self.is_at_block_end() || self.is_at(Token::Semicolon) {
            true => Ok(Kind::Return(List::default())),
            false => self.expr_list().map(Kind::Return),
        }
    }

    fn local(&mut self) -> Parsed<Kind> {
        self.advance()?;
        if self.eat(Token::Function)? {
            return self.local_function();
        }
        let (mut group, mut has_close) = (Variables::default(), false);
        let last = loop {
            let name = self.name()?;
            let variable = self.declare(&mut group, name)?;
            let attribute = self.attribute()?;
            if attribute == Attribute::Close && std::mem::replace(&mut has_close, true) {
                return Err(self.misuse("multiple to-be-closed variables in local list".into()));
            }
            self.tree.variables[variable].attribute = attribute;
            if !self.eat(Token::Comma)? {
                break variable;
            }
        };
        let mut values = match self.eat(Token::Assign)? {
            true => self.expr_list()?,
            false => List::default(),
        };
        let count = self.tree.exprs[values].len();
        for (index, variable) in group.iter().take(count).enumerate() {
            let name = self.tree.variables[variable].name;
            self.name_function(self.tree.exprs[values][index], &[name], '.');
        }
        if self.tree.variables[last].attribute == Attribute::Const
            && count == group.count as usize
            && let Some(constant) = self.constant(self.tree.exprs[values][count - 1])
        {
            self.tree.variables[last].attribute = Attribute::Folded(constant);
            values = values.without_last();
        }
        self.activate(group);
        Ok(Kind::Local(group, values))
    }

    fn attribute(&mut self) -> Parsed<Attribute> {
        if !self.eat(Token::Less)? {
            return Ok(Attribute::None);
        }
        let name = self.name()?;
        self.expect(Token::Greater)?;
        match &*self.lexer.names.text(name) {
            "const" => Ok(Attribute::Const),
            "close" => Ok(Attribute::Close),
            other => Err(self.misuse(format!("unknown attribute '{other}'"))),
        }
    }

    fn call_or_assignment(&mut self) -> Parsed<Kind> {
        let mark = self.tree.exprs.start();
        loop {
            let first_name = match self.current.token {
                Token::Name(name) => Some(name),
                _ => None,
            };
            let target = self.suffixed()?;
            let earlier = self.tree.exprs.start() - mark;
            if earlier == 0 && !matches!(self.current.token, Token::Assign | Token::Comma) {
                return match self.expr_of(target) {
                    Expr::Call(..) => Ok(Kind::Call(target)),
                    _ => Err(self.mistake("syntax error")),
                };
            }
            if earlier == MAX_LEVELS {
                return Err(self.past_limit(&self.function, "assignment targets", MAX_LEVELS));
            }
            self.check_target(target, first_name)?;
            self.tree.exprs.push(target);
            if !self.eat(Token::Comma)? {
                break;
            }
        }
        let targets = self.tree.exprs.finish(mark);
        self.expect(Token::Assign)?;
        let values = self.expr_list()?;
        for index in 0..(self.tree.exprs[targets].len()).min(self.tree.exprs[values].len()) {
            let exprs = &self.tree.exprs;
            self.name_after_target(exprs[values][index], exprs[targets][index], '.');
        }
        Ok(Kind::Assign {
            targets,
            values,
            is_independent: self
                .is_independent(&self.tree.exprs[targets], &self.tree.exprs[values]),
        })
    }

    fn is_independent(&self, targets: &[ExprId], values: &[ExprId]) -> bool {
        let local = |target: ExprId| match self.expr_of(target) {
            Expr::Local(variable) => Some(variable),
            _ => None,
        };
        targets.len() == values.len()
            && (targets.iter().zip(values).enumerate()).all(|(index, (&target, &value))| {
                local(target).is_some_and(|variable| {
                    self.is_unused_after(variable, value)
                        && targets[..index]
                            .iter()
                            .all(|&it| local(it) != Some(variable))
                })
            })
    }
}
