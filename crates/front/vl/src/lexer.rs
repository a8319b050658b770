//! Turns source text into tokens, one at a time.

use logos::Logos;
use vmlab_source::Span;

use crate::ast::BinaryOp;

/// The kind of a token. Its text is found through its [`Span`].
///
/// `const` and `match` are names here. They are keywords only where a name could not stand.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    #[token("fn")]
    Fn,
    #[token("global")]
    Global,
    #[token("array")]
    Array,
    #[token("let")]
    Let,
    #[token("if")]
    If,
    #[token("else")]
    Else,
    #[token("while")]
    While,
    #[token("for")]
    For,
    #[token("in")]
    In,
    #[token("break")]
    Break,
    #[token("continue")]
    Continue,
    #[token("return")]
    Return,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("nil")]
    Nil,

    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    /// Takes in trailing letters, so that `12ab` is one bad number and not two good tokens.
    /// Hexadecimal has no exponent: `0x1e-3` is a subtraction.
    #[regex("0[xX][0-9A-Za-z_]*", priority = 10)]
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?([eE][+-][0-9])?[0-9A-Za-z_]*")]
    Number,
    /// Each runs to its closing quote, or if it has none to the end of the line.
    #[token("\"", |lexer| quoted(lexer, b'"'))]
    String,
    #[token("'", |lexer| quoted(lexer, b'\''))]
    Character,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token("..")]
    DotDot,
    #[token("=>")]
    Arrow,

    #[token("=")]
    Assign,
    #[token("+=", |_| BinaryOp::Add)]
    #[token("-=", |_| BinaryOp::Sub)]
    #[token("*=", |_| BinaryOp::Mul)]
    #[token("/=", |_| BinaryOp::Div)]
    #[token("%=", |_| BinaryOp::Rem)]
    #[token("&=", |_| BinaryOp::And)]
    #[token("|=", |_| BinaryOp::Or)]
    #[token("^=", |_| BinaryOp::Xor)]
    #[token("<<=", |_| BinaryOp::Shl)]
    #[token(">>=", |_| BinaryOp::Shr)]
    #[token(">>>=", |_| BinaryOp::ShrU)]
    Compound(BinaryOp),

    #[token("||")]
    OrOr,
    #[token("&&")]
    AndAnd,
    #[token("==")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterEqual,
    #[token("|")]
    Pipe,
    #[token("^")]
    Caret,
    #[token("&")]
    Ampersand,
    #[token("<<")]
    ShiftLeft,
    #[token(">>")]
    ShiftRight,
    #[token(">>>")]
    ShiftRightUnsigned,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("!")]
    Bang,

    /// Spaces and comments, which [`Lexer::next`] never gives.
    #[regex(r"[ \t\n]+")]
    #[token("//", line_comment)]
    Trivia,
    /// A `/*`. [`Lexer::next`] gives it only when no `*/` follows.
    #[token("/*")]
    OpenComment,
    /// A character that begins no token.
    Stray,
    /// The end of the text.
    End,
}

fn line_comment(lexer: &mut logos::Lexer<Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

fn quoted(lexer: &mut logos::Lexer<Token>, quote: u8) {
    let rest = lexer.remainder();
    let (mut length, mut is_escaped) = (0, false);
    for byte in rest.bytes().take_while(|&byte| byte != b'\n') {
        length += 1;
        if byte == quote && !is_escaped {
            break;
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    lexer.bump(length);
}

/// A stream of tokens without spaces and comments. It never fails: mistakes are tokens too.
#[derive(Clone)]
pub struct Lexer<'s>(logos::Lexer<'s, Token>);

impl<'s> Lexer<'s> {
    pub fn new(text: &'s str) -> Self {
        Self(Token::lexer(text))
    }

    /// The next token, or [`Token::End`] for ever after the last.
    pub fn next(&mut self) -> (Token, Span) {
        loop {
            let token = self
                .0
                .next()
                .map_or(Token::End, |token| token.unwrap_or(Token::Stray));
            let span = Span::from(self.0.span());
            match token {
                Token::Trivia => {}
                // Comments do not nest, since no text inside one may change its meaning.
                Token::OpenComment => match self.0.remainder().find("*/") {
                    Some(length) => self.0.bump(length + "*/".len()),
                    None => {
                        self.0.bump(self.0.remainder().len());
                        return (token, span);
                    }
                },
                _ => return (token, span),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(text: &str) -> Vec<&str> {
        let mut lexer = Lexer::new(text);
        std::iter::repeat_with(|| lexer.next())
            .take_while(|(token, _)| *token != Token::End)
            .map(|(_, span)| &text[span.range()])
            .collect()
    }

    #[test]
    fn a_range_is_not_a_float() {
        assert_eq!(texts("1..2.5"), ["1", "..", "2.5"]);
    }

    #[test]
    fn only_a_decimal_has_a_signed_exponent() {
        assert_eq!(texts("1e-3 2.5E+10 1e9"), ["1e-3", "2.5E+10", "1e9"]);
        assert_eq!(texts("0x1e-3"), ["0x1e", "-", "3"]);
    }

    #[test]
    fn a_keyword_inside_a_name_is_a_name() {
        assert_eq!(Lexer::new("format").next().0, Token::Name);
        assert_eq!(Lexer::new("for").next().0, Token::For);
    }

    #[test]
    fn comments_do_not_nest() {
        assert_eq!(
            texts("a /* /* // */ b // */ c\nd /*/ e */"),
            ["a", "b", "d"]
        );
    }

    #[test]
    fn quotes_hide_comments_and_end_with_their_line() {
        assert_eq!(texts(r#""//\"\\" '"' x"#), [r#""//\"\\""#, r#"'"'"#, "x"]);
        assert_eq!(texts("\"a\\\nb"), ["\"a\\", "b"]);
    }

    #[test]
    fn a_stray_character_is_one_token() {
        assert_eq!(texts("a€é b"), ["a", "€", "é", "b"]);
    }
}
