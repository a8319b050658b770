//! Why a program did not load.

use std::{fmt, io};

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Diagnostic, Report, Source};

/// A program was refused, could not be read, or does not suit the loader's settings.
///
/// It displays as its [`reports`](Self::reports) do.
#[derive(Clone)]
pub struct LoadError {
    refusal: Option<(RefusalKind, Option<u32>)>,
    reports: Vec<Report>,
}

impl LoadError {
    /// The kind of the first fault, if the program itself was refused.
    pub fn refusal(&self) -> Option<RefusalKind> {
        self.refusal.map(|(kind, _)| kind)
    }

    /// The source line of the first fault, if it has one.
    pub fn line(&self) -> Option<u32> {
        self.refusal?.1
    }

    /// One report for each fault, and at least one.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }

    pub(crate) fn in_source(source: &Source, faults: &[Diagnostic]) -> LoadError {
        LoadError {
            refusal: faults.first().map(|first| (first.kind, first.line(source))),
            reports: faults.iter().map(|fault| fault.report(source)).collect(),
        }
    }

    pub(crate) fn in_file(name: &str, faults: &[Diagnostic]) -> LoadError {
        LoadError {
            refusal: faults.first().map(|first| (first.kind, None)),
            reports: faults.iter().map(|it| it.report_in_file(name)).collect(),
        }
    }

    pub(crate) fn unreadable(name: &str, error: &io::Error) -> LoadError {
        LoadError::other(Report::new("io", format!("cannot read {name}: {error}")))
    }

    pub(crate) fn other(report: Report) -> LoadError {
        LoadError {
            refusal: None,
            reports: vec![report],
        }
    }

    pub(super) fn with_note(mut self, note: &str) -> LoadError {
        let last = self.reports.pop();
        self.reports.extend(last.map(|report| report.note(note)));
        self
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reports: Vec<String> = self.reports.iter().map(Report::to_string).collect();
        f.write_str(&reports.join("\n\n"))
    }
}

/// As it displays, since this is what `unwrap` and a failing `main` show.
impl fmt::Debug for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for LoadError {}
