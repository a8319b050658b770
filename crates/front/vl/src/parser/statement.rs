//! Statements and blocks.

use vmlab_source::quote;

use super::{BRACES, PARENS, Parsed, Parser, Reported};
use crate::ast::{Assign, Block, Expr, ExprKind, For, Guarded, Name, Statement};
use crate::errors::did_you_mean;
use crate::lexer::Token;

/// What can stand where a statement is expected.
pub(super) enum Element<'s> {
    Statement(Statement<'s>),
    /// An expression with no semicolon, and no statement straight after it.
    Result(Expr<'s>),
    /// A lone `;`.
    Empty,
}

impl<'s> Parser<'s, '_> {
    pub(super) fn element(&mut self) -> Parsed<Element<'s>> {
        let parse = match self.token {
            Token::Let => Self::let_statement,
            Token::If => Self::if_statement,
            Token::While => Self::while_statement,
            Token::For => Self::for_statement,
            Token::Break | Token::Continue | Token::Return => Self::exit,
            Token::OpenBrace => Self::bare_block,
            Token::Fn | Token::Global | Token::Array => Self::misplaced_declaration,
            _ if self.is_at_constant() => Self::misplaced_declaration,
            _ if self.is_at_match() => Self::match_statement,
            _ if self.is_at_word("print") => Self::print,
            Token::Semicolon => {
                self.advance();
                return Ok(Element::Empty);
            }
            _ => return self.assignment_or_expr(),
        };
        parse(self).map(Element::Statement)
    }

    /// Parses one `element` after another up to a `}`, going on after mistakes.
    pub(super) fn until_brace(&mut self, mut element: impl FnMut(&mut Self) -> Parsed<()>) {
        while !matches!(self.token, Token::CloseBrace | Token::End) {
            let taken = self.taken;
            if element(self).is_err() {
                self.recover(taken);
            }
        }
    }

    pub(super) fn block(&mut self) -> Parsed<Block<'s>> {
        self.bracketed(&BRACES, |parser| {
            let mut statements = Vec::new();
            parser.until_brace(|parser| {
                match parser.element()? {
                    Element::Statement(statement) => statements.push(statement),
                    Element::Result(expr) => parser.misplaced_result(&expr),
                    Element::Empty => {}
                }
                Ok(())
            });
            Ok(statements.into())
        })
    }

    fn misplaced_result(&mut self, expr: &Expr) {
        let help = "a block has no value; to give one from a function, write `return ...;`";
        self.errors
            .syntax_with_help(expr.span, "expected `;` after this", Some(help.into()));
    }

    fn misplaced_declaration(&mut self) -> Parsed<Statement<'s>> {
        let message = format!("`{}` stands only at top level", self.text_of(self.span));
        let help = "move it out of the block, or look for a missing `}` above";
        self.errors
            .syntax_with_help(self.span, message, Some(help.into()));
        Err(Reported)
    }

    fn bare_block(&mut self) -> Parsed<Statement<'s>> {
        self.block().map(Statement::Block)
    }

    fn let_statement(&mut self) -> Parsed<Statement<'s>> {
        self.advance();
        let name = self.variable_name()?;
        if name.text == "mut" && self.token == Token::Name {
            self.errors
                .syntax(name.span, "there is no `mut`: every `let` can be assigned");
            return Err(Reported);
        }
        self.expect(Token::Assign, "`=` and a first value")?;
        let value = self.expr()?;
        self.semicolon()?;
        Ok(Statement::Let(name, value))
    }

    /// A statement that begins with `print` prints, so nothing assignable may have that name.
    pub(super) fn variable_name(&mut self) -> Parsed<Name<'s>> {
        let name = self.name("a name")?;
        if name.text == "print" {
            self.errors.syntax(
                name.span,
                "`print` is a statement, and cannot be used as a name",
            );
        }
        Ok(name)
    }

    fn if_statement(&mut self) -> Parsed<Statement<'s>> {
        let mut arms = Vec::new();
        let otherwise = loop {
            arms.push(self.guarded()?);
            if !self.eat(Token::Else) {
                break Block::default();
            }
            if self.token != Token::If {
                break self.block()?;
            }
        };
        Ok(Statement::If(arms.into(), otherwise))
    }

    fn while_statement(&mut self) -> Parsed<Statement<'s>> {
        self.guarded().map(Statement::While)
    }

    /// A keyword, a condition and a block.
    fn guarded(&mut self) -> Parsed<Guarded<'s>> {
        self.advance();
        Ok(Guarded {
            condition: self.expr()?,
            block: self.block()?,
        })
    }

    fn for_statement(&mut self) -> Parsed<Statement<'s>> {
        self.advance();
        let variable = self.variable_name()?;
        self.expect(Token::In, "`in`")?;
        let start = self.expr()?;
        let dots = self.expect(Token::DotDot, "`..`")?;
        if self.token == Token::Assign {
            let message = "a `for` has no `..=`: add 1 to the bound";
            self.errors.syntax(dots.to(self.span), message);
            self.advance();
        }
        let end = self.expr()?;
        Ok(Statement::For(Box::new(For {
            variable,
            start,
            dots,
            end,
            block: self.block()?,
        })))
    }

    /// `break`, `continue` or `return`.
    fn exit(&mut self) -> Parsed<Statement<'s>> {
        let keyword = self.token;
        let span = self.advance();
        let statement = match (keyword, self.token) {
            (Token::Break, _) => Statement::Break(span),
            (Token::Continue, _) => Statement::Continue(span),
            (_, Token::Semicolon | Token::CloseBrace) => Statement::Return(span, None),
            _ => Statement::Return(span, Some(self.expr()?)),
        };
        self.semicolon()?;
        Ok(statement)
    }

    fn print(&mut self) -> Parsed<Statement<'s>> {
        let span = self.advance();
        let value = self.bracketed(&PARENS, |parser| {
            let value = parser.expr()?;
            if parser.eat(Token::Comma) && parser.token != Token::CloseParen {
                parser
                    .errors
                    .syntax(parser.previous, "`print` takes 1 argument");
                return Err(Reported);
            }
            Ok(value)
        })?;
        self.semicolon()?;
        Ok(Statement::Print(span, value))
    }

    fn assignment_or_expr(&mut self) -> Parsed<Element<'s>> {
        let expr = self.expr()?;
        let operator = match self.token {
            Token::Assign => None,
            Token::Compound(operator) => Some(operator),
            Token::End | Token::CloseBrace | Token::Fn | Token::Global | Token::Array => {
                return Ok(Element::Result(expr));
            }
            _ if self.is_at_constant() => return Ok(Element::Result(expr)),
            _ => {
                self.reject_misspelt_keyword(&expr)?;
                self.semicolon()?;
                return Ok(Element::Statement(Statement::Discard(expr)));
            }
        };
        let (name, index) = match expr.kind {
            ExprKind::Variable(text) => (
                Name {
                    text,
                    span: expr.span,
                },
                None,
            ),
            ExprKind::Item(item) => (item.0, Some(item.1)),
            _ => {
                self.errors.syntax(
                    expr.span,
                    "only a variable or an array item can be assigned",
                );
                return Err(Reported);
            }
        };
        let operator_span = self.advance();
        let assign = Assign {
            name,
            index,
            operator,
            operator_span,
            value: self.expr()?,
        };
        self.semicolon()?;
        Ok(Element::Statement(Statement::Assign(Box::new(assign))))
    }

    /// A lone name with more after it, as in `whiel x < 3`, was probably meant as a keyword.
    fn reject_misspelt_keyword(&mut self, expr: &Expr) -> Parsed<()> {
        use Token::{False, Name, Nil, Number, OpenBrace, True};
        let ExprKind::Variable(word) = expr.kind else {
            return Ok(());
        };
        if !matches!(self.token, Name | Number | True | False | Nil | OpenBrace) {
            return Ok(());
        }
        let help = match word {
            "var" | "local" => Some("a variable is declared with `let`".to_owned()),
            "def" | "func" | "function" => Some("a function is declared with `fn`".to_owned()),
            "elif" | "elseif" | "elsif" => Some("write `else if`".to_owned()),
            "switch" => Some("write `match`".to_owned()),
            "loop" => Some("write `while true`".to_owned()),
            _ => did_you_mean(word, STATEMENT_KEYWORDS),
        };
        if help.is_none() {
            return Ok(());
        }
        self.errors
            .syntax_with_help(expr.span, format!("{} is not a keyword", quote(word)), help);
        Err(Reported)
    }
}

const STATEMENT_KEYWORDS: [&str; 11] = [
    "array", "const", "else", "fn", "for", "global", "if", "let", "match", "return", "while",
];
