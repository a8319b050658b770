//! The top level of a file, and the declarations that stand only there.

use super::statement::Element;
use super::{BRACES, PARENS, Parsed, Parser, Reported, SQUARE};
use crate::ast::{Array, Body, Constant, Expr, Function, Global, Items, Program};
use crate::lexer::Token;

impl<'s> Parser<'s, '_> {
    pub(super) fn program(mut self) -> Program<'s> {
        let mut program = Program::default();
        while self.token != Token::End {
            let taken = self.taken;
            let parsed = match self.token {
                Token::Fn => self
                    .function()
                    .map(|function| program.functions.push(function)),
                Token::Global => self.global().map(|global| program.globals.push(global)),
                Token::Array => self.array().map(|array| program.arrays.push(array)),
                _ if self.is_at_constant() => self.constant().map(|it| program.constants.push(it)),
                _ => self.extend(&mut program.top_level),
            };
            if parsed.is_err() {
                self.recover(taken);
            }
        }
        program.top_level.end = self.previous;
        program
    }

    /// Adds the next statement, or the result, to `body`.
    fn extend(&mut self, body: &mut Body<'s>) -> Parsed<()> {
        // Declarations may follow the result of the top level, but statements may not.
        if let Some(early) = body.result.take() {
            self.errors.syntax(early.span, "expected `;` after this");
        }
        match self.element()? {
            Element::Statement(statement) => body.statements.push(statement),
            Element::Result(expr) => body.result = Some(expr),
            Element::Empty => {}
        }
        Ok(())
    }

    fn function(&mut self) -> Parsed<Function<'s>> {
        self.advance();
        let name = self.name("the function's name")?;
        let parameters = self.list(&PARENS, Self::variable_name)?;
        let mut body = Body::default();
        self.bracketed(&BRACES, |parser| {
            parser.until_brace(|parser| parser.extend(&mut body));
            Ok(())
        })?;
        body.end = self.previous;
        Ok(Function {
            name,
            parameters,
            body,
        })
    }

    /// `const` may be a name, but no name is ever followed by another.
    pub(super) fn is_at_constant(&self) -> bool {
        self.is_at_word("const") && self.ahead().next() == Some(Token::Name)
    }

    fn constant(&mut self) -> Parsed<Constant<'s>> {
        self.advance();
        let name = self.variable_name()?;
        self.expect(Token::Assign, "`=` and a first value")?;
        let value = self.expr()?;
        self.semicolon()?;
        Ok(Constant { name, value })
    }

    fn global(&mut self) -> Parsed<Global<'s>> {
        self.advance();
        let name = self.variable_name()?;
        let first = self.eat(Token::Assign).then(|| self.expr()).transpose()?;
        self.semicolon()?;
        Ok(Global { name, first })
    }

    fn array(&mut self) -> Parsed<Array<'s>> {
        self.advance();
        let name = self.variable_name()?;
        let length = self.length()?;
        let items = match (self.eat(Token::Assign), self.token) {
            (false, _) => Items::Alike(None),
            (true, Token::OpenBracket) => Items::List(self.list(&SQUARE, Self::expr)?),
            (true, Token::String) => Items::Text(self.strings()?),
            (true, Token::OpenBrace) => {
                let message = "an array's items are listed in `[` and `]`";
                self.errors.syntax(self.span, message);
                return Err(Reported);
            }
            (true, _) => Items::Alike(Some(self.expr()?)),
        };
        self.semicolon()?;
        if let (None, Items::Alike(_)) = (&length, &items) {
            let message = "an array needs a length, a list of items or a string";
            let help = format!(
                "write `array {0}[10];` or `array {0} = [1, 2, 3];`",
                name.text
            );
            self.errors.syntax_with_help(name.span, message, Some(help));
        }
        Ok(Array {
            name,
            length,
            items,
        })
    }

    /// The `[LENGTH]` of an array, which may be left out, or left empty as in C.
    fn length(&mut self) -> Parsed<Option<Expr<'s>>> {
        if self.token != Token::OpenBracket {
            return Ok(None);
        }
        self.bracketed(&SQUARE, |parser| {
            let is_given = parser.token != Token::CloseBracket;
            is_given.then(|| parser.expr()).transpose()
        })
    }
}
