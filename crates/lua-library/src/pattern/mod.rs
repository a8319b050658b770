//! Lua's patterns, compiled once and kept.
//!
//! A pattern has no alternatives, so it compiles to a plain list of [`Item`]s, and each capture's
//! number is known beforehand. Each repetition also learns which bytes can follow it. Most then
//! need no backtracking at all (`%w+` before a space), and a search skips to the first byte that
//! could start a match.
//!
//! Lua reports a mistake in a pattern only when matching reaches it. So a mistake is an item too.

mod cache;
mod class;
mod compile;
mod search;

use std::cell::Cell;
use std::fmt;
use std::ops::Range;

pub use cache::Cache;
use class::{Run, Set};

/// A pattern without its `^`, and the captures of its last match.
#[derive(Debug)]
pub struct Pattern {
    items: Vec<Item>,
    /// Passes over bytes at which no match starts.
    hopeless: Run,
    captures: Vec<Group>,
}

#[derive(Debug)]
enum Item {
    Byte(u8),
    One(Set),
    /// `?`
    Optional(Set),
    /// `*`, or `+` if `least` is 1. Only bytes in `retry` are worth giving back.
    Longest {
        run: Run,
        least: u8,
        retry: Option<Set>,
    },
    /// `-`. The rest of the pattern cannot start at a byte that `hopeless` passes over.
    Shortest {
        set: Set,
        hopeless: Run,
    },
    Open(u8),
    Close(u8),
    /// `%1`
    Again(u8),
    /// `%b()`
    Balanced(u8, u8),
    /// `%f[]`
    Frontier(Set),
    /// `$`
    End,
    Mistake(Mistake),
}

#[derive(Debug)]
struct Group {
    kind: Kind,
    start: Cell<usize>,
    end: Cell<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Text,
    Position,
    Unfinished,
}

/// What a pair of parentheses has caught.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Capture {
    Text(Range<usize>),
    /// Counting from 1.
    Position(i64),
}

/// Why a pattern cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    EndsWithEscape,
    OpenSet,
    BalanceWithoutPair,
    FrontierWithoutSet,
    NothingToClose,
    NoSuchCapture(u8),
    UnfinishedCapture,
    TooManyCaptures,
    TooComplex,
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::EndsWithEscape => "malformed pattern (ends with '%')",
            Self::OpenSet => "malformed pattern (missing ']')",
            Self::BalanceWithoutPair => "malformed pattern (missing arguments to '%b')",
            Self::FrontierWithoutSet => "missing '[' after '%f' in pattern",
            Self::NothingToClose => "invalid pattern capture",
            Self::NoSuchCapture(number) => return write!(f, "invalid capture index %{number}"),
            Self::UnfinishedCapture => "unfinished capture",
            Self::TooManyCaptures => "too many captures",
            Self::TooComplex => "pattern too complex",
        })
    }
}

impl Pattern {
    /// The most memory that a byte of a pattern takes once compiled.
    pub const EXPANSION: usize = size_of::<Item>();

    #[inline]
    pub fn capture_count(&self) -> usize {
        self.captures.len()
    }

    /// A capture of the last match, which was `whole`. That stands in if the pattern has none.
    #[inline]
    pub fn capture(&self, index: usize, whole: &Range<usize>) -> Result<Capture, Mistake> {
        match self.captures.get(index) {
            Some(group) => match group.kind {
                Kind::Text => Ok(Capture::Text(group.start.get()..group.end.get())),
                Kind::Position => Ok(Capture::Position(group.start.get() as i64 + 1)),
                Kind::Unfinished => Err(Mistake::UnfinishedCapture),
            },
            None if index == 0 => Ok(Capture::Text(whole.clone())),
            None => Err(Mistake::NoSuchCapture(index as u8 + 1)),
        }
    }
}

/// Whether `text` as a pattern matches only itself.
#[inline]
pub fn is_plain(text: &[u8]) -> bool {
    const SPECIAL: Set = {
        let (mut set, mut rest) = (Set::NONE, b"^$*+?.([%-".as_slice());
        while let [byte, others @ ..] = rest {
            (set, rest) = (set.with(*byte..=*byte), others);
        }
        set
    };
    !text.iter().any(|&byte| SPECIAL.contains(byte))
}
