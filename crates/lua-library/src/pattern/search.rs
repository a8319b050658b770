//! Matching, by backtracking.

use std::ops::Range;

use memchr::memchr2_iter;

use super::{Item, Mistake, Pattern};

/// How many captures and repetitions may be under way at once. It bounds the recursion here, and
/// all of them count, recursive or not, so that we refuse the patterns that Lua does.
const MAX_DEPTH: u32 = 200;

impl Pattern {
    /// The first match that starts at `start`, or later unless `is_anchored`.
    #[inline]
    pub fn find(
        &self,
        text: &[u8],
        mut start: usize,
        is_anchored: bool,
    ) -> Result<Option<Range<usize>>, Mistake> {
        while start <= text.len() {
            if !is_anchored {
                start = self.hopeless.end(text, start);
            }
            match self.end_of(&self.items, text, start, 1)? {
                Some(end) => return Ok(Some(start..end)),
                None if is_anchored => break,
                None => start += 1,
            }
        }
        Ok(None)
    }

    /// The match after one that ended at `last_end`. It may not be an empty one at that place.
    #[inline]
    pub fn find_next(&self, text: &[u8], last_end: usize) -> Result<Option<Range<usize>>, Mistake> {
        match self.find(text, last_end, false)? {
            Some(found) if found.end == last_end => self.find(text, last_end + 1, false),
            found => Ok(found),
        }
    }

    /// Where a match of `items` from `at` ends.
    fn end_of(
        &self,
        mut items: &[Item],
        text: &[u8],
        mut at: usize,
        mut depth: u32,
    ) -> Result<Option<usize>, Mistake> {
        while depth <= MAX_DEPTH {
            let [item, rest @ ..] = items else {
                return Ok(Some(at));
            };
            items = rest;
            let next = text.get(at).copied();
            match item {
                Item::Byte(byte) if next == Some(*byte) => at += 1,
                Item::One(set) if next.is_some_and(|byte| set.contains(byte)) => at += 1,
                Item::End if next.is_none() => {}
                Item::Byte(_) | Item::One(_) | Item::End => return Ok(None),
                Item::Optional(set) => {
                    if next.is_some_and(|byte| set.contains(byte))
                        && let Some(end) = self.end_of(rest, text, at + 1, depth + 1)?
                    {
                        return Ok(Some(end));
                    }
                }
                Item::Longest { run, least, retry } => {
                    let (shortest, longest) = (at + usize::from(*least), run.end(text, at));
                    if longest < shortest {
                        return Ok(None);
                    }
                    depth += u32::from(longest > at);
                    at = longest;
                    if let Some(retry) = retry {
                        while at > shortest {
                            if text.get(at).is_none_or(|&byte| retry.contains(byte))
                                && let Some(end) = self.end_of(rest, text, at, depth)?
                            {
                                return Ok(Some(end));
                            }
                            at -= 1;
                        }
                    }
                }
                Item::Shortest { set, hopeless } => {
                    depth += u32::from(next.is_some_and(|byte| set.contains(byte)));
                    loop {
                        at = hopeless.end(text, at);
                        if !text.get(at).is_some_and(|&byte| set.contains(byte)) {
                            break;
                        }
                        if let Some(end) = self.end_of(rest, text, at, depth)? {
                            return Ok(Some(end));
                        }
                        at += 1;
                    }
                }
                Item::Open(index) => {
                    self.captures[usize::from(*index)].start.set(at);
                    depth += 1;
                }
                Item::Close(index) => {
                    self.captures[usize::from(*index)].end.set(at);
                    depth += 1;
                }
                Item::Again(index) => {
                    let group = &self.captures[usize::from(*index)];
                    let earlier = &text[group.start.get()..group.end.get()];
                    if !text[at..].starts_with(earlier) {
                        return Ok(None);
                    }
                    at += earlier.len();
                }
                Item::Balanced(open, close) => match balanced(&text[at..], *open, *close) {
                    Some(length) => at += length,
                    None => return Ok(None),
                },
                Item::Frontier(set) => {
                    let before = at.checked_sub(1).map_or(0, |before| text[before]);
                    if set.contains(before) || !set.contains(next.unwrap_or(0)) {
                        return Ok(None);
                    }
                }
                Item::Mistake(mistake) => return Err(*mistake),
            }
        }
        Err(Mistake::TooComplex)
    }
}

/// The length of `text` up to the `close` that pairs with the `open` at its start.
fn balanced(text: &[u8], open: u8, close: u8) -> Option<usize> {
    let inside = text.strip_prefix(&[open])?;
    let mut unclosed = 1_isize;
    let last = memchr2_iter(open, close, inside).find(|&at| {
        unclosed += if inside[at] == close { -1 } else { 1 };
        unclosed == 0
    })?;
    Some(last + 2)
}
