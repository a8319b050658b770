//! String literals and long comments. Content is borrowed from the source unless an escape or a
//! carriage return makes it differ.

use std::borrow::Cow;

use super::{Lexer, Token, quote};
use crate::Parsed;

impl<'s> Lexer<'s> {
    /// The level of the long bracket that starts here, such as 2 for `[==[`.
    pub(super) fn long_bracket(&self, bracket: u8) -> Option<usize> {
        let rest = self.source[self.at..].strip_prefix(&[bracket])?;
        let level = rest.iter().take_while(|&&byte| byte == b'=').count();
        (rest.get(level) == Some(&bracket)).then_some(level)
    }

    pub(super) fn long_string(&mut self) -> Parsed<Cow<'s, [u8]>> {
        let Some(level) = self.long_bracket(b'[') else {
            let start = self.at;
            self.at += 1;
            self.skip_while(|byte| byte == b'=');
            let near = quote(&self.source[start..self.at]);
            return Err(self.mistake("invalid long string delimiter", &near));
        };
        let text = self.long_text(level, "string")?;
        if !text.contains(&b'\r') {
            return Ok(Cow::Borrowed(text));
        }
        let mut content = Vec::with_capacity(text.len());
        let mut rest = text;
        while let [first, after @ ..] = rest {
            content.push(if *first == b'\r' { b'\n' } else { *first });
            rest = match rest {
                [b'\r', b'\n', after @ ..] | [b'\n', b'\r', after @ ..] => after,
                _ => after,
            };
        }
        Ok(Cow::Owned(content))
    }

    /// Passes a pair of long brackets, and gives what is between them, less a leading end of line.
    pub(super) fn long_text(&mut self, level: usize, what: &str) -> Parsed<&'s [u8]> {
        let first_line = self.line;
        self.at += level + 2;
        if matches!(self.peek(), Some(b'\n' | b'\r')) {
            self.skip_newline();
        }
        let start = self.at;
        loop {
            self.skip_while(|byte| !matches!(byte, b']' | b'\n' | b'\r'));
            match self.peek() {
                Some(b']') if self.long_bracket(b']') == Some(level) => break,
                Some(b']') => self.at += 1,
                Some(_) => self.skip_newline(),
                None => {
                    let message = format!("unfinished long {what} (starting at line {first_line})");
                    return Err(self.mistake(&message, &Token::EndOfText.describe()));
                }
            }
        }
        let text = &self.source[start..self.at];
        self.at += level + 2;
        Ok(text)
    }

    /// Goes on from the opening quotation mark.
    pub(super) fn quoted(&mut self, mark: u8) -> Parsed<Cow<'s, [u8]>> {
        let mut content = Vec::new();
        loop {
            let start = self.at;
            self.skip_while(|byte| byte != mark && !matches!(byte, b'\\' | b'\n' | b'\r'));
            let plain = &self.source[start..self.at];
            if content.is_empty() && self.eat(mark) {
                return Ok(Cow::Borrowed(plain));
            }
            content.extend_from_slice(plain);
            if self.eat(mark) {
                return Ok(Cow::Owned(content));
            }
            let escape = self.at;
            let (message, shown) = match self.peek() {
                Some(b'\\') => match self.escape(&mut content) {
                    Ok(()) => continue,
                    Err(message) => (message, escape..self.source.len().min(self.at + 1)),
                },
                Some(_) => ("unfinished string", escape..escape),
                None => {
                    return Err(self.mistake("unfinished string", &Token::EndOfText.describe()));
                }
            };
            let near = quote(&[&[mark], &content[..], &self.source[shown]].concat());
            return Err(self.mistake(message, &near));
        }
    }

    /// Adds what an escape means to `content`, or stops at the byte that spoils it.
    fn escape(&mut self, content: &mut Vec<u8>) -> Result<(), &'static str> {
        self.at += 1;
        let Some(letter) = self.peek() else {
            return Ok(());
        };
        let simple = b"abfnrtv\\\"'".iter().position(|&it| it == letter);
        if let Some(index) = simple {
            content.push(b"\x07\x08\x0c\n\r\t\x0b\\\"'"[index]);
            self.at += 1;
            return Ok(());
        }
        match letter {
            b'\n' | b'\r' => {
                self.skip_newline();
                content.push(b'\n');
            }
            b'x' => {
                self.at += 1;
                content.push((self.hex_digit()? * 16 + self.hex_digit()?) as u8);
            }
            b'u' => {
                self.at += 1;
                push_utf8(content, self.code_point()?);
            }
            b'z' => {
                self.at += 1;
                while let Some(space @ (b' ' | b'\t'..=b'\r')) = self.peek() {
                    match space {
                        b'\n' | b'\r' => self.skip_newline(),
                        _ => self.at += 1,
                    }
                }
            }
            b'0'..=b'9' => {
                let digits = (0..3).map_while(|_| self.digit(10));
                let value = digits.fold(0, |value, digit| value * 10 + digit);
                content.push(u8::try_from(value).or(Err("decimal escape too large"))?);
            }
            _ => return Err("invalid escape sequence"),
        }
        Ok(())
    }

    fn code_point(&mut self) -> Result<u32, &'static str> {
        if !self.eat(b'{') {
            return Err("missing '{'");
        }
        let mut code = self.hex_digit()?;
        while self.peek().is_some_and(|byte| byte.is_ascii_hexdigit()) {
            if code >= 1 << 27 {
                return Err("UTF-8 value too large");
            }
            code = code * 16 + self.hex_digit()?;
        }
        self.eat(b'}').then_some(code).ok_or("missing '}'")
    }

    fn hex_digit(&mut self) -> Result<u32, &'static str> {
        self.digit(16).ok_or("hexadecimal digit expected")
    }

    fn digit(&mut self, radix: u32) -> Option<u32> {
        let digit = char::from(self.peek()?).to_digit(radix)?;
        self.at += 1;
        Some(digit)
    }
}

/// UTF-8 as first defined, which takes surrogates and goes up to 31 bits in six bytes.
fn push_utf8(content: &mut Vec<u8>, code: u32) {
    if code < 0x80 {
        return content.push(code as u8);
    }
    // With n continuation bytes there is room for 5n + 6 bits.
    let more = (code.ilog2() - 1) / 5;
    content.push(!(0x7f >> more) | (code >> (6 * more)) as u8);
    content.extend(
        (0..more)
            .rev()
            .map(|it| 0x80 | (code >> (6 * it)) as u8 & 0x3f),
    );
}
