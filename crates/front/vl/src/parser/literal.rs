//! Numbers, characters and strings.

use vmlab_bytecode::Value;
use vmlab_source::{LiteralError, Span, parse_number, quote};

use super::{EXPRESSION, Parsed, Parser, Reported};
use crate::ast::{Expr, ExprKind, UnaryOp};
use crate::lexer::Token;

/// What a character or an escape between quotes stands for.
#[derive(Clone, Copy)]
enum Unit {
    Character(char),
    /// `\xNN`, which need not be part of any text.
    Byte(u8),
}

impl<'s> Parser<'s, '_> {
    /// A number takes its minus sign from `operators`, since the least int has no positive twin.
    pub(super) fn literal(&mut self, operators: &mut Vec<(UnaryOp, Span)>) -> Parsed<Expr<'s>> {
        let mut span = self.span;
        let value = match self.token {
            Token::True => Value::Bool(true),
            Token::False => Value::Bool(false),
            Token::Nil => Value::Nil,
            Token::Character => self.character()?,
            Token::Number => match operators.pop_if(|(operator, _)| *operator == UnaryOp::Neg) {
                Some((_, minus)) => {
                    span = minus.to(span);
                    self.number("-", span)
                }
                None => self.number("", span),
            },
            Token::Plus => {
                self.advance();
                if self.token != Token::Number {
                    return Err(self.unexpected("a number after its `+` sign"));
                }
                span = span.to(self.span);
                self.number("", span)
            }
            _ => return Err(self.unexpected(EXPRESSION)),
        };
        self.advance();
        Ok(Expr {
            kind: ExprKind::Literal(value),
            span,
        })
    }

    fn number(&mut self, sign: &str, span: Span) -> Value {
        let digits = self.text_of(self.span);
        let text = [sign, digits].concat();
        let error = match parse_number(&text) {
            Ok(value) => return value,
            Err(error) => error,
        };
        if let (LiteralError::IntOutOfRange, Some(("0x" | "0X", hex))) =
            (error, digits.split_at_checked(2))
            && let Ok(bits) = u64::from_str_radix(&hex.replace('_', ""), 16)
        {
            let bits = if sign.is_empty() {
                bits
            } else {
                bits.wrapping_neg()
            };
            return Value::Int(bits.cast_signed());
        }
        self.errors
            .syntax(span, format!("{} {error}", quote(&text)));
        Value::Int(0)
    }

    fn character(&mut self) -> Parsed<Value> {
        let (mut last, mut count) = (0, 0);
        self.unquote('\'', |unit| {
            count += 1;
            last = match unit {
                Unit::Character(character) => u32::from(character),
                Unit::Byte(byte) => byte.into(),
            };
        })?;
        if count != 1 {
            let message = format!("single quotes hold one character, not {count}");
            self.errors.syntax(self.span, message);
        }
        Ok(Value::Int(last.into()))
    }

    /// The bytes of one string, or of several in a row.
    pub(super) fn strings(&mut self) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        while self.token == Token::String {
            self.unquote('"', |unit| match unit {
                Unit::Character(character) => {
                    bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
                }
                Unit::Byte(byte) => bytes.push(byte),
            })?;
            self.advance();
        }
        Ok(bytes)
    }

    /// Hands over each unit of the next token, which opens with `mark`.
    fn unquote(&mut self, mark: char, mut take: impl FnMut(Unit)) -> Parsed<()> {
        let (source, token) = (self.source, self.span);
        let mut characters = source.chars_as_saved(token).skip(1).peekable();
        while let Some((start, character)) = characters.next() {
            let unit = match character {
                _ if character == mark => return Ok(()),
                '\\' => escape(&mut characters.by_ref().map(|(_, it)| it)),
                char::REPLACEMENT_CHARACTER => Err("this is not UTF-8; write a byte as `\\xE9`"),
                _ => Ok(Unit::Character(character)),
            };
            match unit {
                Ok(unit) => take(unit),
                Err(message) => {
                    let end = characters.peek().map_or(token.end, |&(at, _)| at);
                    self.errors.syntax(Span { start, end }, message);
                    return Err(Reported);
                }
            }
        }
        let message = format!("this `{mark}` is not closed on its line");
        self.errors.syntax(token, message);
        Err(Reported)
    }
}

/// Reads what follows a backslash.
fn escape(rest: &mut impl Iterator<Item = char>) -> Result<Unit, &'static str> {
    let hex = |digits: String| {
        let is_hex = digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        u32::from_str_radix(&digits, 16).ok().filter(|_| is_hex)
    };
    Ok(Unit::Character(match rest.next() {
        Some('n') => '\n',
        Some('r') => '\r',
        Some('t') => '\t',
        Some('0') => '\0',
        Some(itself @ ('\\' | '\'' | '"')) => itself,
        Some('x') => {
            let byte = hex(rest.take(2).collect()).map(|byte| Unit::Byte(byte as u8));
            return byte.ok_or("`\\x` takes two hex digits");
        }
        Some('u') => {
            let is_open = rest.next() == Some('{');
            let code = hex(rest.take_while(|&it| is_open && it != '}').collect());
            let character = code.and_then(char::from_u32);
            character.ok_or("`\\u` takes the hex number of a character, as in `\\u{E9}`")?
        }
        _ => return Err(r#"the escapes are \n \r \t \0 \\ \' \" \xNN and \u{N}"#),
    }))
}
