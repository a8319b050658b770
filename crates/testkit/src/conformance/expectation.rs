//! The comments in which a case says what it must do.

use std::fmt::Debug;

use vmlab_bytecode::{Module, Trap};
use vmlab_source::{Diagnostic, Place, Source};

use super::Problem;
use crate::Run;

#[derive(Debug, Default)]
pub struct Expectation {
    /// A line for each `expect:`.
    output: String,
    result: Option<String>,
    trap: Option<Fault>,
    callers: Option<Vec<u32>>,
    /// The message of an uncaught error.
    error: Option<String>,
    pub refusal: Option<Fault>,
    /// How many lines can be printed before the output fails.
    pub room: Option<usize>,
}

/// A trap or a refusal.
#[derive(Debug, PartialEq)]
pub struct Fault {
    kind: String,
    /// The line, or in a binary the byte offset if one is given.
    place: Option<u32>,
}

impl Expectation {
    pub fn parse(source: &Source) -> Result<Expectation, Problem> {
        let name = source.name().to_ascii_lowercase();
        let (is_binary, is_lua) = (name.ends_with(".hex"), name.ends_with(".lua"));
        let mut expectation = Expectation::default();
        let marks: &[&str] = if is_lua { &["--"] } else { &[";", "#", "/"] };
        for (text, line) in source.text().lines().zip(1..) {
            if let Some(comment) = comment_for_runner(text, marks) {
                let understood = expectation.add(comment, (!is_binary).then_some(line));
                understood.ok_or_else(|| {
                    Problem(format!("line {line}: `{comment}` is wrong or repeated"))
                })?;
            }
        }
        let Expectation {
            output,
            result,
            trap,
            callers,
            error,
            refusal,
            ..
        } = &expectation;
        let endings = [result.is_some(), trap.is_some(), refusal.is_some()];
        if endings.iter().filter(|&&given| given).count() > 1
            || (callers.is_some() || error.is_some()) && trap.is_none()
            || refusal.is_some() && !output.is_empty()
        {
            return Err(Problem("the expectations contradict each other".into()));
        }
        Ok(expectation)
    }

    fn add(&mut self, comment: &str, line: Option<u32>) -> Option<()> {
        fn set<T>(field: &mut Option<T>, value: T) -> Option<()> {
            field.replace(value).is_none().then_some(())
        }
        let (key, value) = comment.split_once(':')?;
        let words: Vec<&str> = value.split_whitespace().collect();
        let fault = || match (&words[..], line) {
            ([kind], place) => Some(Fault {
                kind: kind.to_string(),
                place,
            }),
            ([kind, "at", offset], None) => Some(Fault {
                kind: kind.to_string(),
                place: Some(offset.parse().ok()?),
            }),
            _ => None,
        };
        match (key, &words[..]) {
            ("expect", _) => {
                self.output.extend([value.trim(), "\n"]);
                Some(())
            }
            ("expect error", _) => set(&mut self.error, value.trim().to_owned()),
            ("expect result", [value]) => set(&mut self.result, value.to_string()),
            ("expect trap", _) => set(&mut self.trap, fault()?),
            ("expect refusal", _) => set(&mut self.refusal, fault()?),
            ("expect callers", lines) => set(
                &mut self.callers,
                lines
                    .iter()
                    .map(|line| line.parse().ok())
                    .collect::<Option<_>>()?,
            ),
            ("output fails after", [lines]) => set(&mut self.room, lines.parse().ok()?),
            _ => None,
        }
    }

    pub fn check_refusal(
        &self,
        found: Option<&Diagnostic>,
        source: &Source,
    ) -> Result<(), Problem> {
        let fault = found.map(|found| {
            let place = match found.place {
                Place::Byte(offset) => u32::try_from(offset).ok(),
                _ => found.line(source),
            };
            Fault::found(found.kind.name(), place, self.refusal.as_ref())
        });
        let message = found.map_or("", |found| &found.message);
        same("refusal", &self.refusal, &fault)
            .map_err(|Problem(text)| Problem(format!("{text} {message}")))
    }

    pub fn check_run(&self, module: &Module, run: &Run) -> Result<(), Problem> {
        let trap = run.outcome.as_ref().err();
        let lines = trap.map_or(Vec::new(), |trap| lines_of(module, trap));
        let line = lines.first().copied().flatten();
        let fault = trap.map(|trap| Fault::found(trap.kind.name(), line, self.trap.as_ref()));
        let message = trap.map(Trap::message);
        same("trap", &self.trap, &fault)
            .map_err(|Problem(text)| Problem(format!("{text} {}", message.unwrap_or(""))))?;
        if self.error.is_some() {
            same("error", &self.error.as_deref(), &message)?;
        }
        let output = String::from_utf8_lossy(&run.output);
        // A script prints whole lines, and any other program one value a line.
        if module.is_dynamic() {
            let found = output
                .lines()
                .map(|line| Some(line.trim().replace('\t', " ")));
            let expected = self.output.lines().map(|line| Some(line.to_owned()));
            for ((expected, found), line) in
                expected.chain([None]).zip(found.chain([None])).zip(1..)
            {
                same(&format!("output's line {line}"), &expected, &found)?;
            }
        } else {
            let words = self.output.split_whitespace().flat_map(|word| [word, "\n"]);
            same("output", &*String::from_iter(words), &output)?;
        }
        let result = run.outcome.clone().ok().flatten();
        same(
            "result",
            &self.result,
            &result.map(|value| value.to_string()),
        )?;
        if let Some(expected) = &self.callers {
            same(
                "callers",
                expected,
                &lines.into_iter().skip(1).flatten().collect(),
            )?;
        }
        Ok(())
    }
}

/// The line of a trap, and then those of its pending calls. Native calls are left out.
fn lines_of(module: &Module, trap: &Trap) -> Vec<Option<u32>> {
    match &trap.error {
        Some(error) => (error
            .calls
            .iter()
            .map(|call| call.line)
            .filter(Option::is_some))
        .collect(),
        None => (std::iter::once(&trap.offset).chain(&trap.callers))
            .map(|&offset| module.line_at(offset))
            .collect(),
    }
}

impl Fault {
    /// Keeps the place only if `expected` cares about it.
    fn found(kind: &str, place: Option<u32>, expected: Option<&Fault>) -> Fault {
        let place = place.filter(|_| expected.is_none_or(|expected| expected.place.is_some()));
        Fault {
            kind: kind.to_owned(),
            place,
        }
    }
}

fn same<T: PartialEq + Debug + ?Sized>(what: &str, expected: &T, found: &T) -> Result<(), Problem> {
    if expected == found {
        return Ok(());
    }
    Err(Problem(format!(
        "the {what} should be {expected:?}, but is {found:?}"
    )))
}

/// The comment on a line, if it starts as an expectation does. A misspelt one is then an error.
fn comment_for_runner<'a>(line: &'a str, marks: &[&str]) -> Option<&'a str> {
    let mut comments = line.char_indices().filter_map(|(at, _)| {
        let text = marks
            .iter()
            .find_map(|mark| line[at..].strip_prefix(mark))?;
        Some(text.trim())
    });
    comments.find(|text| text.starts_with("expect") || text.starts_with("output fails"))
}
