//! Recursive descent from tokens to the syntax tree.
//!
//! After a mistake the parser skips to the next statement and goes on, so that one run reports
//! several. It recurses only through brackets, and counts those.

mod declaration;
mod expr;
mod literal;
mod matching;
mod statement;

use vmlab_source::{Source, Span, quote};

use crate::ast::{Name, Program};
use crate::errors::Errors;
use crate::lexer::{Lexer, Token};
use crate::{MAX_NESTING, MAX_TOKENS};

/// Parses `source`. The tree is whole only if nothing was added to `errors`.
pub fn parse<'s>(source: &'s Source, errors: &mut Errors) -> Program<'s> {
    let mut lexer = Lexer::new(source.text());
    let (token, span) = lexer.next();
    let previous = Span::default();
    Parser {
        source,
        lexer,
        token,
        span,
        previous,
        taken: 0,
        depth: 0,
        errors,
    }
    .program()
}

const EXPRESSION: &str = "an expression";

/// Says that a mistake has been reported, and that the statement holding it is given up.
struct Reported;

type Parsed<T> = Result<T, Reported>;

struct Parser<'s, 'e> {
    source: &'s Source,
    lexer: Lexer<'s>,
    /// The token that is next to be taken, and its place.
    token: Token,
    span: Span,
    /// The place of the token taken last.
    previous: Span,
    taken: usize,
    /// How many brackets are open.
    depth: usize,
    errors: &'e mut Errors,
}

impl<'s> Parser<'s, '_> {
    fn text_of(&self, span: Span) -> &'s str {
        &self.source.text()[span.range()]
    }

    fn is_at_word(&self, word: &str) -> bool {
        self.token == Token::Name && self.text_of(self.span) == word
    }

    fn is_on_new_line(&self) -> bool {
        let gap = self.previous.end as usize..self.span.start as usize;
        self.source.text()[gap].contains('\n')
    }

    /// The tokens after the next one, which stay untaken.
    fn ahead(&self) -> impl Iterator<Item = Token> + use<'s> {
        let mut lexer = self.lexer.clone();
        std::iter::repeat_with(move || lexer.next().0)
    }

    /// Takes the next token. Once no more errors are wanted, the text seems to end.
    fn advance(&mut self) -> Span {
        self.previous = self.span;
        self.taken += 1;
        if self.taken > MAX_TOKENS {
            self.errors.too_large(
                self.span,
                format!("the program has over {MAX_TOKENS} tokens"),
            );
        }
        (self.token, self.span) = self.lexer.next();
        if self.errors.is_closed() {
            self.token = Token::End;
        }
        self.previous
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Parsed<Span> {
        if self.token == token {
            Ok(self.advance())
        } else {
            Err(self.unexpected(wanted))
        }
    }

    fn name(&mut self, wanted: &str) -> Parsed<Name<'s>> {
        let span = self.expect(Token::Name, wanted)?;
        Ok(Name {
            text: self.text_of(span),
            span,
        })
    }

    /// Takes an opening bracket, parses what it holds, and takes the closing one.
    fn bracketed<T>(
        &mut self,
        brackets: &Brackets,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let open = self.open(brackets)?;
        self.depth += 1;
        let parsed = inside(self);
        self.depth -= 1;
        if parsed.is_ok() {
            self.close(brackets, open)?;
        }
        parsed
    }

    fn open(&mut self, brackets: &Brackets) -> Parsed<Span> {
        if self.token == brackets.open && self.depth == MAX_NESTING {
            let message = format!("brackets are nested more than {MAX_NESTING} deep");
            self.errors.too_large(self.span, message);
            self.advance();
            return Err(Reported);
        }
        self.expect(brackets.open, brackets.open_text)
    }

    fn close(&mut self, brackets: &Brackets, open: Span) -> Parsed<Span> {
        if self.token == Token::End {
            self.errors
                .syntax(open, format!("this {} is never closed", brackets.open_text));
            self.errors.close();
            return Err(Reported);
        }
        self.expect(brackets.close, brackets.close_text)
    }

    /// A list in brackets, which may end in a comma.
    fn list<T>(&mut self, brackets: &Brackets, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.bracketed(brackets, |parser| {
            let mut items = Vec::new();
            while parser.token != brackets.close && parser.token != Token::End {
                items.push(item(parser)?);
                if !parser.eat(Token::Comma) {
                    break;
                }
            }
            Ok(items)
        })
    }

    /// Takes the `;` that ends a statement. One that was forgotten at the end of a line is
    /// reported there, and the next line is read as usual.
    fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(Token::Semicolon) {
            return Ok(());
        }
        let forgotten = match self.token {
            Token::Stray | Token::OpenComment => false,
            Token::CloseBrace | Token::End => true,
            _ => self.is_on_new_line(),
        };
        if !forgotten {
            return Err(self.unexpected("`;`"));
        }
        self.errors.syntax(self.previous, "expected `;` after this");
        Ok(())
    }

    /// Reports that the next token is not the `wanted` one.
    fn unexpected(&mut self, wanted: &str) -> Reported {
        let found = self.text_of(self.span);
        let (span, message) = match self.token {
            Token::End => (
                self.previous,
                format!("expected {wanted}, but the file ends here"),
            ),
            Token::OpenComment => (self.span, "this comment is never closed".to_owned()),
            Token::Stray => (
                self.span,
                format!("unexpected character {}", character(found)),
            ),
            _ => (
                self.span,
                format!("expected {wanted}, found {}", quote(found)),
            ),
        };
        let help = habit(found, wanted).map(str::to_owned);
        self.errors.syntax_with_help(span, message, help);
        if matches!(self.token, Token::End | Token::OpenComment) {
            self.errors.close();
        }
        Reported
    }

    /// Skips the rest of a statement that began when `taken` tokens had been taken.
    fn recover(&mut self, taken: usize) {
        let mut braces = 0_usize;
        loop {
            let at_boundary = braces == 0 && self.taken > taken;
            match self.token {
                Token::End => return,
                Token::CloseBrace if braces == 0 && self.depth > 0 => return,
                token if at_boundary && begins_statement(token) => return,
                Token::OpenBrace => braces += 1,
                Token::CloseBrace => braces = braces.saturating_sub(1),
                _ => {}
            }
            let last = matches!(self.token, Token::Semicolon | Token::CloseBrace);
            self.advance();
            if last && braces == 0 && self.token != Token::Else {
                return;
            }
            // The `if` of an `else if` begins no statement.
            if self.eat(Token::Else) {
                self.eat(Token::If);
            }
        }
    }
}

struct Brackets {
    open: Token,
    open_text: &'static str,
    close: Token,
    close_text: &'static str,
}

const PARENS: Brackets = Brackets {
    open: Token::OpenParen,
    open_text: "`(`",
    close: Token::CloseParen,
    close_text: "`)`",
};
const SQUARE: Brackets = Brackets {
    open: Token::OpenBracket,
    open_text: "`[`",
    close: Token::CloseBracket,
    close_text: "`]`",
};
const BRACES: Brackets = Brackets {
    open: Token::OpenBrace,
    open_text: "`{`",
    close: Token::CloseBrace,
    close_text: "`}`",
};

fn begins_statement(token: Token) -> bool {
    use Token::*;
    matches!(
        token,
        Fn | Global | Array | Let | If | While | For | Break | Continue | Return
    )
}

/// Names a character so that it can be told apart even when it cannot be seen.
fn character(text: &str) -> String {
    match text.chars().next().unwrap_or_default() {
        plain if plain.is_ascii_graphic() => format!("`{plain}`"),
        other => format!("`{}` (U+{:04X})", other.escape_debug(), u32::from(other)),
    }
}

/// Advice for a token that other languages would have accepted. A sign that has several uses gets
/// it only in the place that shows which was meant.
fn habit(token: &str, wanted: &str) -> Option<&'static str> {
    Some(match (token, wanted) {
        ("\0", _) => "a NUL byte suggests UTF-16 without its byte-order mark, or a binary file",
        ("\u{FFFD}", _) => "outside comments, text must be UTF-8 or UTF-16",
        ("‘" | "’" | "“" | "”", _) => "write quotes in ASCII, as `'` or `\"`",
        ("#", _) => "comments are written `// ...` or `/* ... */`",
        ("~", _) => "to flip every bit of `x`, write `x ^ -1`",
        ("=", "`{`") => "`=` stands only in a statement of its own; to compare, write `==`",
        (":", "`=` and a first value") => "variables have no declared types",
        ("[", EXPRESSION) => "a list stands only in a declaration, as in `array t = [1, 2];`",
        (".", EXPRESSION) => "a float has digits on both sides of its point, as in `0.5`",
        (_, EXPRESSION) if token.starts_with('"') => {
            "a string stands only in a declaration, as in `array s = \"text\";`; `'a'` is an int"
        }
        _ => return None,
    })
}
