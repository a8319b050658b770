//! The shape of a line, which `.vasm` and BVM's `.asm` share: labels, words, then a comment.

use vmlab_bytecode::Value;
use vmlab_source::{Diagnostic, LiteralError, Source, Span, parse_literal, quote};

use crate::literals;

/// A run of characters with no blank in it, or a string.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word<'a> {
    pub text: &'a str,
    start: usize,
}

impl<'a> Word<'a> {
    pub fn span(self) -> Span {
        (self.start..self.start + self.text.len()).into()
    }

    /// The rest of the word, if it starts with this ASCII sign.
    pub fn after(self, sign: char) -> Option<Self> {
        let text = self.text.strip_prefix(sign)?;
        Some(Word {
            text,
            start: self.start + 1,
        })
    }

    pub fn quoted(self) -> String {
        quote(self.text)
    }

    /// A syntax error that points here.
    pub fn mistake(self, message: impl Into<String>) -> Diagnostic {
        let mistake = Diagnostic::syntax(message, self.span());
        match self.stray_character_help() {
            Some(help) => mistake.with_help(help),
            None => mistake,
        }
    }

    fn stray_character_help(self) -> Option<&'static str> {
        self.text.chars().find_map(|c| match c {
            '\0' => Some(
                "a NUL byte suggests UTF-16 without its byte-order mark, or a binary file, whose \
                 format `--input-format` names",
            ),
            '\u{1B}' => Some("the file holds a terminal's escape codes, such as colours"),
            char::REPLACEMENT_CHARACTER => Some("outside comments, text must be UTF-8 or UTF-16"),
            '\u{2010}'..='\u{2015}' | '\u{2212}' => Some("write a minus sign as an ASCII `-`"),
            ',' => Some("operands are separated by blanks, and digits are grouped with `_`"),
            '*' if self.text.starts_with("/*") => Some("a comment starts with `;`, `#` or `//`"),
            _ => None,
        })
    }

    pub fn name(self) -> Result<&'a str, Diagnostic> {
        if is_name(self.text) {
            return Ok(self.text);
        }
        Err(self.mistake(format!("{} is not a valid name", self.quoted())))
    }

    pub fn literal(self) -> Result<Value, Diagnostic> {
        if let Some(nan) = literals::parse_nan(self.text) {
            return Ok(nan);
        }
        parse_literal(self.text).map_err(|error| {
            let mistake = self.mistake(format!("{} {error}", self.quoted()));
            match error {
                LiteralError::Malformed => {
                    mistake.with_suggestion(self.text, ["true", "false", "nil", "inf", "NaN"])
                }
                _ => mistake,
            }
        })
    }
}

pub(crate) fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_character)
}

pub(crate) fn is_name_character(c: char) -> bool {
    let is_combining_accent = matches!(c, '\u{300}'..='\u{36F}');
    c.is_alphanumeric() || is_combining_accent || "_.$@?!-".contains(c)
}

/// One line without its comment, read from left to right.
#[derive(Clone, Copy)]
pub(crate) struct Statement<'a> {
    pub line: u32,
    rest: &'a str,
    /// Where `rest` ends in the source.
    end: usize,
    comment: &'a str,
}

/// The lines of `source` that hold more than a comment.
pub(crate) fn statements(source: &Source) -> impl Iterator<Item = Statement<'_>> {
    let mut next_start = 0;
    source
        .text()
        .split('\n')
        .zip(1..)
        .filter_map(move |(text, line)| {
            let start = next_start;
            next_start += text.len() + 1;
            let (code, comment) = text.split_at(comment_start(text.as_bytes()));
            let rest = code.trim_ascii_start();
            (!rest.is_empty()).then_some(Statement {
                line,
                rest,
                end: start + code.len(),
                comment,
            })
        })
}

fn comment_start(line: &[u8]) -> usize {
    let mut at = 0;
    loop {
        at += match line[at..] {
            [] | [b';' | b'#', ..] | [b'/', b'/', ..] => return at,
            [b'"', ..] => string_length(&line[at..]),
            _ => 1,
        };
    }
}

/// The length of the string that `text` starts with, quotes included. One that is not closed takes
/// the rest of the line.
fn string_length(text: &[u8]) -> usize {
    let mut at = 1;
    while at < text.len() && text[at] != b'"' {
        at += 1 + usize::from(text[at] == b'\\');
    }
    text.len().min(at + 1)
}

impl<'a> Statement<'a> {
    /// Takes `name:`, if that comes next.
    pub fn label(&mut self) -> Option<Word<'a>> {
        let mut ahead = *self;
        let label = ahead.take_until(|byte| byte == b':' || byte.is_ascii_whitespace())?;
        self.rest = ahead.rest.strip_prefix(':')?.trim_ascii_start();
        Some(label)
    }

    pub fn word(&mut self) -> Option<Word<'a>> {
        self.take_until(|byte| byte.is_ascii_whitespace())
    }

    /// Takes the next word, unless it is `stop`.
    pub fn word_before(&mut self, stop: &str) -> Option<Word<'a>> {
        let mut ahead = *self;
        let word = ahead.word().filter(|word| word.text != stop)?;
        *self = ahead;
        Some(word)
    }

    /// Takes `keyword`, if that comes next.
    pub fn skip(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let is_next = ahead.word().is_some_and(|word| word.text == keyword);
        if is_next {
            *self = ahead;
        }
        is_next
    }

    /// Reads each word that is left.
    pub fn each<T>(
        &mut self,
        read: impl FnMut(Word<'a>) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        std::iter::from_fn(|| self.word()).map(read).collect()
    }

    /// Takes the operand that `head` needs. `wanted` describes it, as in "a label".
    pub fn operand(&mut self, head: Word, wanted: &str) -> Result<Word<'a>, Diagnostic> {
        self.word().ok_or_else(|| {
            let mistake = head.mistake(format!("{} needs {wanted}", head.quoted()));
            match self.comment.as_bytes() {
                [b'#', b'0'..=b'9' | b'-', ..] => {
                    mistake.with_help("`#` starts a comment: write the number without it")
                }
                _ => mistake,
            }
        })
    }

    /// Checks that nothing is left on the line that `head` began.
    pub fn finish(&mut self, head: Word) -> Result<(), Diagnostic> {
        let Some(extra) = self.word() else {
            return Ok(());
        };
        let message = format!(
            "{} is one word too many for {}",
            extra.quoted(),
            head.quoted()
        );
        let mut mistake = extra.mistake(message);
        mistake.help.get_or_insert_with(|| {
            "write one instruction a line, and start a comment with `;`, `#` or `//`".into()
        });
        Err(mistake)
    }

    fn take_until(&mut self, is_end: impl Fn(u8) -> bool) -> Option<Word<'a>> {
        let start = self.end - self.rest.len();
        let length = match self.rest.starts_with('"') {
            true => Some(string_length(self.rest.as_bytes())),
            false => self.rest.bytes().position(is_end),
        };
        let (text, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        self.rest = rest.trim_ascii_start();
        (!text.is_empty()).then_some(Word { text, start })
    }
}
