//! From a pattern's text to its items.

use std::cell::Cell;

use super::class::{Run, Set};
use super::{Group, Item, Kind, Mistake, Pattern};

const MAX_CAPTURES: usize = 32;

impl Pattern {
    pub(super) fn compile(text: &[u8]) -> Option<Self> {
        let mut parser = Parser {
            rest: text,
            captures: Vec::new(),
        };
        let mut items = Vec::new();
        vmlab_alloc::try_reserve_exact(&mut items, text.len()).ok()?;
        while !parser.rest.is_empty() {
            items.push(parser.item().unwrap_or_else(|mistake| {
                parser.rest = &[];
                Item::Mistake(mistake)
            }));
        }
        let first = look_ahead(&mut items);
        Some(Self {
            items,
            hopeless: Run::of(!first),
            captures: parser.captures,
        })
    }
}

struct Parser<'t> {
    rest: &'t [u8],
    captures: Vec<Group>,
}

impl Parser<'_> {
    fn item(&mut self) -> Result<Item, Mistake> {
        let (item, length) = match *self.rest {
            [b'(', b')', ..] => (self.open(Kind::Position)?, 2),
            [b'(', ..] => (self.open(Kind::Unfinished)?, 1),
            [b')', ..] => (self.close()?, 1),
            [b'$'] => (Item::End, 1),
            [b'%', b'b', open, close, ..] => (Item::Balanced(open, close), 4),
            [b'%', b'b', ..] => return Err(Mistake::BalanceWithoutPair),
            [b'%', b'f', b'[', ..] => {
                self.rest = &self.rest[2..];
                (Item::Frontier(self.class()?), 0)
            }
            [b'%', b'f', ..] => return Err(Mistake::FrontierWithoutSet),
            [b'%', digit @ b'0'..=b'9', ..] => (self.again(digit - b'0')?, 2),
            _ => self.repetition()?,
        };
        self.rest = &self.rest[length..];
        Ok(item)
    }

    fn open(&mut self, kind: Kind) -> Result<Item, Mistake> {
        let index = self.captures.len();
        if index == MAX_CAPTURES {
            return Err(Mistake::TooManyCaptures);
        }
        self.captures.push(Group {
            kind,
            start: Cell::new(0),
            end: Cell::new(0),
        });
        Ok(Item::Open(index as u8))
    }

    fn close(&mut self) -> Result<Item, Mistake> {
        let is_open = |group: &Group| group.kind == Kind::Unfinished;
        let index = self.captures.iter().rposition(is_open);
        let index = index.ok_or(Mistake::NothingToClose)?;
        self.captures[index].kind = Kind::Text;
        Ok(Item::Close(index as u8))
    }

    fn again(&self, number: u8) -> Result<Item, Mistake> {
        let index = number.wrapping_sub(1);
        match self
            .captures
            .get(usize::from(index))
            .map(|group| group.kind)
        {
            Some(Kind::Text) => Ok(Item::Again(index)),
            // No text equals a position.
            Some(Kind::Position) => Ok(Item::One(Set::NONE)),
            _ => Err(Mistake::NoSuchCapture(number)),
        }
    }

    /// Reads a class, and gives its item with the length of the suffix.
    fn repetition(&mut self) -> Result<(Item, usize), Mistake> {
        let set = self.class()?;
        let longest = |least| Item::Longest {
            run: Run::of(set),
            least,
            retry: Some(set),
        };
        Ok(match self.rest.first() {
            Some(b'?') => (Item::Optional(set), 1),
            Some(b'*') => (longest(0), 1),
            Some(b'+') => (longest(1), 1),
            Some(b'-') => (
                Item::Shortest {
                    set,
                    hopeless: Run::of(Set::NONE),
                },
                1,
            ),
            _ => (set.only().map_or(Item::One(set), Item::Byte), 0),
        })
    }

    fn class(&mut self) -> Result<Set, Mistake> {
        let (set, rest) = match self.rest {
            [] | [b'%'] => return Err(Mistake::EndsWithEscape),
            [b'%', letter, rest @ ..] => (Set::escaped(*letter), rest),
            [b'.', rest @ ..] => (Set::ALL, rest),
            [b'[', b'^', rest @ ..] => bracketed(rest).map(|(set, rest)| (!set, rest))?,
            [b'[', rest @ ..] => bracketed(rest)?,
            [byte, rest @ ..] => (Set::of(*byte), rest),
        };
        self.rest = rest;
        Ok(set)
    }
}

/// The set that `text` lists up to its `]`, and what follows that.
fn bracketed(text: &[u8]) -> Result<(Set, &[u8]), Mistake> {
    // A `]` in the first place is a member.
    let mut end = 0;
    while end == 0 || text.get(end) != Some(&b']') {
        end += if *text.get(end).ok_or(Mistake::OpenSet)? == b'%' {
            2
        } else {
            1
        };
    }
    let (mut set, mut members) = (Set::NONE, &text[..end]);
    loop {
        (set, members) = match members {
            [] => return Ok((set, &text[end + 1..])),
            // In `[a-%%]` the range takes the first `%`, which leaves the second to the bracket.
            [b'%'] => (set | Set::of(b']'), &[][..]),
            [b'%', letter, rest @ ..] => (set | Set::escaped(*letter), rest),
            [low, b'-', high, rest @ ..] => (set.with(*low..=*high), rest),
            [byte, rest @ ..] => (set | Set::of(*byte), rest),
        };
    }
}

/// Tells each repetition what may follow it, and gives the bytes at which a match may start.
fn look_ahead(items: &mut [Item]) -> Set {
    // Both describe the items after the one in hand.
    let (mut first, mut may_fail) = (Set::ALL, false);
    for item in items.iter_mut().rev() {
        (first, may_fail) = match item {
            Item::Byte(byte) | Item::Balanced(byte, _) => (Set::of(*byte), true),
            Item::One(set) | Item::Frontier(set) => (*set, true),
            Item::Optional(set) => (*set | first, may_fail),
            Item::Longest { least, retry, .. } => {
                // Until now this held the repetition's own set.
                let set = retry.unwrap_or(Set::ALL);
                *retry = (may_fail && !set.is_disjoint(first)).then_some(first);
                if *least == 0 {
                    (set | first, may_fail)
                } else {
                    (set, true)
                }
            }
            Item::Shortest { set, hopeless } => {
                *hopeless = Run::of(!(!*set | first));
                (*set | first, may_fail)
            }
            Item::Open(_) | Item::Close(_) => (first, may_fail),
            Item::End => (Set::NONE, true),
            Item::Again(_) | Item::Mistake(_) => (Set::ALL, true),
        };
    }
    first
}
