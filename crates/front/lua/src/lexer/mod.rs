//! Cuts bytes into tokens, one at each call, and counts lines.

mod strings;
mod token;

use std::borrow::Cow;

use vmlab_numerals::Number;

pub use token::Token;
use token::quote;

use crate::names::Names;
use crate::{Parsed, SyntaxError};

/// A token, and where its text lies.
#[derive(Clone, Copy)]
pub struct Lexeme {
    pub token: Token,
    start: u32,
    end: u32,
}

pub struct Lexer<'s> {
    source: &'s [u8],
    at: usize,
    /// The line on which the latest token ends.
    pub line: u32,
    pub names: Names<'s>,
}

fn is_in_name(byte: u8) -> bool {
    matches!(byte, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_')
}

impl<'s> Lexer<'s> {
    pub fn new(source: &'s [u8]) -> Self {
        Lexer {
            source,
            at: 0,
            line: 1,
            names: Names::new(),
        }
    }

    #[inline]
    pub fn next(&mut self) -> Parsed<Lexeme> {
        self.skip_space()?;
        let start = self.at as u32;
        let token = self.token()?;
        let end = self.at as u32;
        Ok(Lexeme { token, start, end })
    }

    /// A token as a message shows it after "near".
    pub fn show(&self, lexeme: Lexeme) -> String {
        let text = &self.source[lexeme.start as usize..lexeme.end as usize];
        match lexeme.token {
            Token::Name(_) | Token::Int(_) | Token::Float(_) => quote(text),
            Token::String(content) => {
                let bracket = match text {
                    [b'[', rest @ ..] => 2 + rest.iter().take_while(|&&it| it == b'=').count(),
                    _ => 1,
                };
                let (open, close) = (&text[..bracket], &text[text.len() - bracket..]);
                quote(&[open, self.names.bytes(content), close].concat())
            }
            other => other.describe(),
        }
    }

    #[cold]
    pub fn mistake(&self, message: &str, near: &str) -> Box<SyntaxError> {
        Box::new(SyntaxError::new(
            self.line,
            format!("{message} near {near}"),
        ))
    }

    #[inline]
    fn skip_space(&mut self) -> Parsed<()> {
        loop {
            match self.peek() {
                Some(b' ' | b'\t' | 0x0b | 0x0c) => self.at += 1,
                Some(b'\n' | b'\r') => self.skip_newline(),
                Some(b'-') if self.source.get(self.at + 1) == Some(&b'-') => {
                    self.at += 2;
                    match self.long_bracket(b'[') {
                        Some(level) => drop(self.long_text(level, "comment")?),
                        None => self.skip_while(|byte| byte != b'\n' && byte != b'\r'),
                    }
                }
                _ => return Ok(()),
            }
        }
    }

    #[inline]
    fn token(&mut self) -> Parsed<Token> {
        let start = self.at;
        let Some(first) = self.peek() else {
            return Ok(Token::EndOfText);
        };
        self.at += 1;
        Ok(match first {
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
                self.skip_while(is_in_name);
                let word = &self.source[start..self.at];
                Token::keyword(word)
                    .unwrap_or_else(|| Token::Name(self.names.intern(Cow::Borrowed(word))))
            }
            b'0'..=b'9' => self.numeral(start)?,
            b'"' | b'\'' => {
                let content = self.quoted(first)?;
                Token::String(self.names.intern(content))
            }
            b'[' if matches!(self.peek(), Some(b'[' | b'=')) => {
                self.at = start;
                let content = self.long_string()?;
                Token::String(self.names.intern(content))
            }
            b'.' if self.eat(b'.') => match self.eat(b'.') {
                true => Token::ThreeDots,
                false => Token::TwoDots,
            },
            b'.' if matches!(self.peek(), Some(b'0'..=b'9')) => {
                self.at += 1;
                self.numeral(start)?
            }
            b'.' => Token::Dot,
            b'=' if self.eat(b'=') => Token::Equal,
            b'=' => Token::Assign,
            b'<' if self.eat(b'=') => Token::LessEqual,
            b'<' if self.eat(b'<') => Token::ShiftLeft,
            b'<' => Token::Less,
            b'>' if self.eat(b'=') => Token::GreaterEqual,
            b'>' if self.eat(b'>') => Token::ShiftRight,
            b'>' => Token::Greater,
            b'/' if self.eat(b'/') => Token::TwoSlashes,
            b'/' => Token::Slash,
            b'~' if self.eat(b'=') => Token::NotEqual,
            b'~' => Token::Tilde,
            b':' if self.eat(b':') => Token::TwoColons,
            b':' => Token::Colon,
            b'+' => Token::Plus,
            b'-' => Token::Minus,
            b'*' => Token::Star,
            b'%' => Token::Percent,
            b'^' => Token::Caret,
            b'#' => Token::Hash,
            b'&' => Token::Ampersand,
            b'|' => Token::Bar,
            b'(' => Token::LeftParen,
            b')' => Token::RightParen,
            b'{' => Token::LeftBrace,
            b'}' => Token::RightBrace,
            b'[' => Token::LeftBracket,
            b']' => Token::RightBracket,
            b';' => Token::Semicolon,
            b',' => Token::Comma,
            other => Token::Stray(other),
        })
    }

    /// Goes on from a numeral's first digit. It takes all that could be part of one, so `3x` and
    /// `1..2` are each one malformed token.
    fn numeral(&mut self, start: usize) -> Parsed<Token> {
        let is_hex = self.source[self.at - 1] == b'0' && (self.eat(b'x') || self.eat(b'X'));
        let exponent = if is_hex { b'p' } else { b'e' };
        while let Some(byte) = self.peek().filter(|&it| is_in_name(it) || it == b'.') {
            self.at += 1;
            if byte.to_ascii_lowercase() == exponent {
                self.at += usize::from(matches!(self.peek(), Some(b'+' | b'-')));
            } else if !byte.is_ascii_hexdigit() && byte != b'.' {
                break;
            }
        }
        let text = &self.source[start..self.at];
        match vmlab_numerals::parse(text) {
            Some(Number::Int(int)) => Ok(Token::Int(int)),
            Some(Number::Float(float)) => Ok(Token::Float(float)),
            None => Err(self.mistake("malformed number", &quote(text))),
        }
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        if self.at < self.source.len() {
            Some(self.source[self.at])
        } else {
            None
        }
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline]
    fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) {
        let (source, mut at) = (self.source, self.at);
        while at < source.len() && is_skipped(source[at]) {
            at += 1;
        }
        self.at = at;
    }

    /// Passes one end of line: LF, CR, or the two in either order.
    #[inline]
    fn skip_newline(&mut self) {
        let is_feed = self.source[self.at] == b'\n';
        self.at += 1;
        self.eat(if is_feed { b'\r' } else { b'\n' });
        self.line += 1;
    }
}
