//! The `match` statement.

use vmlab_source::Span;

use super::expr::ABOVE_PIPE;
use super::{BRACES, Parsed, Parser, begins_statement};
use crate::ast::{Arm, Match, Pattern, Statement};
use crate::lexer::Token;

impl<'s> Parser<'s, '_> {
    /// `match` may be a name, as in `match(x) + 1;`. No such statement holds a `{`.
    pub(super) fn is_at_match(&self) -> bool {
        use Token::{CloseBrace, End, OpenBrace, Semicolon};
        let is_last = |&token: &Token| {
            matches!(token, OpenBrace | CloseBrace | Semicolon | End) || begins_statement(token)
        };
        self.is_at_word("match") && self.ahead().find(is_last) == Some(OpenBrace)
    }

    pub(super) fn match_statement(&mut self) -> Parsed<Statement<'s>> {
        let keyword = self.advance();
        let subject = self.expr()?;
        let mut arms = Vec::new();
        self.bracketed(&BRACES, |parser| {
            parser.until_brace(|parser| parser.arm().map(|arm| arms.push(arm)));
            Ok(())
        })?;
        Ok(Statement::Match(Box::new(Match {
            keyword,
            subject,
            arms,
        })))
    }

    fn arm(&mut self) -> Parsed<Arm<'s>> {
        let patterns = self.patterns()?;
        let block = self.block()?;
        self.eat(Token::Comma);
        Ok(Arm { patterns, block })
    }

    /// All of an arm that comes before its block.
    fn patterns(&mut self) -> Parsed<Vec<(Pattern<'s>, Span)>> {
        let mut patterns = Vec::new();
        loop {
            let start = self.span;
            patterns.push((self.pattern()?, start.to(self.previous)));
            if !self.eat(Token::Pipe) {
                self.expect(Token::Arrow, "`|` or `=>`")?;
                return Ok(patterns);
            }
        }
    }

    fn pattern(&mut self) -> Parsed<Pattern<'s>> {
        if self.is_at_word("_") {
            self.advance();
            return Ok(Pattern::Any);
        }
        let first = self.chain(ABOVE_PIPE)?;
        if !self.eat(Token::DotDot) {
            return Ok(Pattern::One(first));
        }
        let is_inclusive = self.eat(Token::Assign);
        Ok(Pattern::Range(first, self.chain(ABOVE_PIPE)?, is_inclusive))
    }
}
