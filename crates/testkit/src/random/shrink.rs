//! Makes a failing program smaller, by trying edits to its text and keeping those that still fail.
//!
//! Most edits give a program that does not compile. That costs little, and spares each language
//! a shrinker that knows its grammar.

use std::ops::Range;

use super::Language;

/// The longest run of lines that is tried at every position: the size of a loop's test and step.
const WINDOW: usize = 9;
/// The most lines of which every pair is tried.
const FEW_LINES: usize = 32;

/// Calls `still_fails` with ever shorter texts, until no edit of the last that it accepted will do.
pub fn shrink(text: &str, language: Language, still_fails: impl FnMut(&str) -> bool) {
    let mut shrinker = Shrinker {
        text: text.to_owned(),
        still_fails,
    };
    loop {
        let before = shrinker.text.len();
        match language {
            Language::Vasm => {
                shrinker.drop_lines();
                shrinker.lines_to_literals();
                shrinker.drop_pairs();
            }
            Language::Vl => {
                shrinker.reduce_brackets('{', '}', block_edits);
                shrinker.drop_lines();
                shrinker.reduce_brackets('(', ')', group_edits);
            }
        }
        if shrinker.text.len() == before {
            return;
        }
    }
}

/// As [`shrink`], for any language that has a statement on each line.
pub fn shrink_lines(text: &str, still_fails: impl FnMut(&str) -> bool) {
    let mut shrinker = Shrinker {
        text: text.to_owned(),
        still_fails,
    };
    let mut before = usize::MAX;
    while shrinker.text.len() < before {
        before = shrinker.text.len();
        shrinker.drop_lines();
        shrinker.drop_pairs();
    }
}

struct Shrinker<F> {
    text: String,
    still_fails: F,
}

/// A range of the text, and what to put there.
type Edit = (Range<usize>, String);

impl<F: FnMut(&str) -> bool> Shrinker<F> {
    fn try_edit(&mut self, range: Range<usize>, replacement: &str) -> bool {
        let edited = [
            &self.text[..range.start],
            replacement,
            &self.text[range.end..],
        ]
        .concat();
        let is_kept = edited.len() < self.text.len() && (self.still_fails)(&edited);
        if is_kept {
            self.text = edited;
        }
        is_kept
    }

    /// Where each line starts, and where the last ends.
    fn line_starts(&self) -> Vec<usize> {
        let ends = self.text.match_indices('\n').map(|(at, _)| at + 1);
        [0].into_iter().chain(ends).collect()
    }

    /// Tries `replacement` for runs of `count` lines, `stride` apart. It goes from the end, since
    /// a use must go before its declaration can.
    fn replace_lines(&mut self, count: usize, stride: usize, replacement: &str) {
        let starts = self.line_starts();
        let mut end = starts.len() - 1;
        while end >= count {
            let is_kept = self.try_edit(starts[end - count]..starts[end], replacement);
            end -= if is_kept { count } else { stride };
        }
    }

    fn drop_lines(&mut self) {
        let mut count = self.text.lines().count() / 2;
        while count > WINDOW {
            self.replace_lines(count, count / 8, "");
            count = count * 3 / 4;
        }
        for count in (1..=WINDOW).rev() {
            self.replace_lines(count, 1, "");
        }
    }

    /// Drops the first two lines that can go only together, such as a store and its load.
    fn drop_pairs(&mut self) {
        let starts = self.line_starts();
        let lines = starts.len() - 1;
        if lines > FEW_LINES {
            return;
        }
        for (first, second) in (0..lines).flat_map(|a| (a + 2..lines).map(move |b| (a, b))) {
            let between = self.text[starts[first + 1]..starts[second]].to_owned();
            if self.try_edit(starts[first]..starts[second + 1], &between) {
                return;
            }
        }
    }

    fn lines_to_literals(&mut self) {
        for count in (1..=WINDOW / 2).rev() {
            for literal in ["    push 1\n", "    push 1.0\n"] {
                self.replace_lines(count, 1, literal);
            }
        }
    }

    /// Tries the `edits` of each pair of brackets, outer ones first.
    fn reduce_brackets(
        &mut self,
        open: char,
        close: char,
        edits: fn(&str, Range<usize>) -> Vec<Edit>,
    ) {
        let mut from = 0;
        while let Some(start) = self.text[from..].find(open).map(|at| from + at) {
            let Some(end) = partner(&self.text, start, open, close) else {
                return;
            };
            let mut edits = edits(&self.text, start..end + 1).into_iter();
            let kept = edits.find(|(range, replacement)| self.try_edit(range.clone(), replacement));
            from = kept.map_or(start + 1, |(range, _)| range.start);
        }
    }
}

/// Where the bracket at `start` is closed.
fn partner(text: &str, start: usize, open: char, close: char) -> Option<usize> {
    let mut depth = 0;
    let is_last = |c: char| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth == 0
    };
    text[start..].find(is_last).map(|at| start + at)
}

/// Drops a statement that has a block, or keeps only what the block holds.
fn block_edits(text: &str, block: Range<usize>) -> Vec<Edit> {
    let line = text[..block.start].rfind('\n').map_or(0, |at| at + 1);
    let inside = text[block.start + 1..block.end - 1]
        .trim_end()
        .replace("\n    ", "\n");
    let whole = line..block.end;
    vec![
        (whole.clone(), String::new()),
        (whole, inside.trim_start_matches('\n').to_owned()),
    ]
}

/// Puts a literal or an operand in the place of an operation or a call.
fn group_edits(text: &str, group: Range<usize>) -> Vec<Edit> {
    let name = text[..group.start]
        .trim_end_matches(char::is_alphanumeric)
        .len();
    let mut depth = 0;
    let between_operands = |c: char| {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        depth == 0 && (c.is_whitespace() || c == ',')
    };
    let operands = text[group.start + 1..group.end - 1].split(between_operands);
    let simpler = ["1", "1.0", "true"]
        .into_iter()
        .chain(operands.filter(|it| !it.is_empty()));
    simpler.map(|it| (name..group.end, it.to_owned())).collect()
}
