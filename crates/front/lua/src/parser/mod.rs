//! Recursive descent from tokens to the tree.
//!
//! Names, labels and limits are checked on the way, so the first mistake is the one that Lua
//! reports, at the same token. Only nesting recurses, and [`MAX_LEVELS`] bounds it.

mod expr;
mod function;
mod labels;
mod loops;
mod operators;
mod scope;
mod statement;

use crate::lexer::{Lexeme, Lexer, Token};
use crate::names::{Name, Names};
use crate::tree::{Expr, ExprId, Node, Tree};
use crate::{Parsed, SyntaxError};
use scope::{Bindings, OpenFunction};

/// How deeply statements and expressions may nest, counted together.
const MAX_LEVELS: usize = 200;

pub fn parse(source: &[u8]) -> Parsed<(Tree, Names<'_>)> {
    let mut lexer = Lexer::new(source);
    let mut parser = Parser {
        current: lexer.next()?,
        ahead: None,
        lexer,
        last_line: 1,
        levels: 0,
        calls: 0,
        tree: Tree::default(),
        bindings: Bindings::default(),
        function: OpenFunction::default(),
        enclosing: Vec::new(),
    };
    parser.chunk()?;
    Ok((parser.tree, parser.lexer.names))
}

struct Parser<'s> {
    lexer: Lexer<'s>,
    current: Lexeme,
    ahead: Option<Lexeme>,
    /// The line of the latest token that was passed.
    last_line: u32,
    levels: usize,
    calls: u32,
    tree: Tree,
    bindings: Bindings,
    function: OpenFunction,
    /// The functions around that one, outermost first.
    enclosing: Vec<OpenFunction>,
}

impl Parser<'_> {
    fn advance(&mut self) -> Parsed<()> {
        self.last_line = self.lexer.line;
        self.current = match self.ahead.take() {
            Some(lexeme) => lexeme,
            None => self.lexer.next()?,
        };
        Ok(())
    }

    fn look_ahead(&mut self) -> Parsed<Token> {
        let lexeme = self.lexer.next()?;
        Ok(self.ahead.insert(lexeme).token)
    }

    #[inline]
    fn is_at(&self, token: Token) -> bool {
        std::mem::discriminant(&self.current.token) == std::mem::discriminant(&token)
    }

    #[inline]
    fn eat(&mut self, token: Token) -> Parsed<bool> {
        let is_next = self.is_at(token);
        if is_next {
            self.advance()?;
        }
        Ok(is_next)
    }

    #[inline]
    fn expect(&mut self, token: Token) -> Parsed<()> {
        match self.is_at(token) {
            true => self.advance(),
            false => Err(self.expected(token)),
        }
    }

    /// Passes the token that ends what `opener` began on `line`.
    #[inline]
    fn expect_closing(&mut self, token: Token, opener: Token, line: u32) -> Parsed<()> {
        match self.is_at(token) {
            true => self.advance(),
            false => Err(self.unclosed(token, opener, line)),
        }
    }

    fn name(&mut self) -> Parsed<Name> {
        match self.current.token {
            Token::Name(name) => self.advance().map(|()| name),
            _ => Err(self.mistake("<name> expected")),
        }
    }

    fn enter_level(&mut self) -> Parsed<()> {
        self.levels += 1;
        match self.levels < MAX_LEVELS {
            true => Ok(()),
            false => Err(self.past_limit(&self.function, "nested levels", MAX_LEVELS)),
        }
    }

    fn node(&mut self, expr: Expr) -> ExprId {
        self.node_at(expr, self.last_line)
    }

    fn node_at(&mut self, expr: Expr, line: u32) -> ExprId {
        let calls = self.calls;
        self.tree.nodes.add(Node { expr, line, calls })
    }

    fn expr_of(&self, id: ExprId) -> Expr {
        self.tree.nodes[id].expr
    }

    /// Lua puts off an indexing until it sees how the value is used, so an error in it has the line
    /// of the token that settles that. Call this just after such a token.
    fn settle(&mut self, id: ExprId) {
        let node = &mut self.tree.nodes[id];
        if let Expr::Field(..) | Expr::Index(..) = node.expr {
            node.line = self.last_line;
        }
    }

    #[cold]
    fn mistake(&self, message: &str) -> Box<SyntaxError> {
        self.lexer.mistake(message, &self.lexer.show(self.current))
    }

    /// A mistake that is not about the current token.
    #[cold]
    fn misuse(&self, message: String) -> Box<SyntaxError> {
        Box::new(SyntaxError::new(self.lexer.line, message))
    }

    #[cold]
    fn expected(&self, token: Token) -> Box<SyntaxError> {
        self.mistake(&format!("{} expected", token.describe()))
    }

    #[cold]
    fn unclosed(&self, token: Token, opener: Token, line: u32) -> Box<SyntaxError> {
        if line == self.lexer.line {
            return self.expected(token);
        }
        let (token, opener) = (token.describe(), opener.describe());
        self.mistake(&format!(
            "{token} expected (to close {opener} at line {line})"
        ))
    }

    #[cold]
    fn past_limit(&self, function: &OpenFunction, what: &str, limit: usize) -> Box<SyntaxError> {
        let place = match function.line {
            0 => "main function".into(),
            line => format!("function at line {line}"),
        };
        self.mistake(&format!("too many {what} (limit is {limit}) in {place}"))
    }
}
