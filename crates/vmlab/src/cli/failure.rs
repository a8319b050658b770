//! How a command goes wrong, and the output paths that can make it.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use vmlab_bytecode::TrapKind;
use vmlab_source::{Report, Style};

use crate::LoadError;

/// Why a command stopped early: what to tell the user, and the exit status.
#[derive(Debug)]
pub(super) struct Failure {
    status: Status,
    reports: Vec<Report>,
}

/// The exit statuses, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Success = 0,
    /// A trap, a difference, or a run that was given up on.
    Found = 1,
    /// A refused input or a wrong call.
    Refused = 2,
    /// Ctrl-C or SIGTERM, with the number that shells give the first.
    Interrupted = 130,
}

impl Status {
    /// The end of a command that has already told what it found.
    pub fn into_result(self) -> Result<(), Failure> {
        match self {
            Status::Success => Ok(()),
            status => Err(Failure::silent(status)),
        }
    }
}

impl Failure {
    /// Status 1.
    pub fn found(report: Report) -> Failure {
        Failure {
            status: Status::Found,
            reports: vec![report],
        }
    }

    /// Status 2.
    pub fn refused(report: Report) -> Failure {
        Failure {
            status: Status::Refused,
            reports: vec![report],
        }
    }

    /// Status 130.
    pub fn interrupted(message: impl Display) -> Failure {
        Failure {
            status: Status::Interrupted,
            reports: vec![Report::new("interrupted", message)],
        }
    }

    /// A wrong call.
    pub fn usage(message: impl Display) -> Failure {
        Failure::refused(Report::new("usage", message))
    }

    /// A file or a process that let us down. `attempt` is as in "write out.vbc".
    pub fn io(attempt: impl Display, error: impl Display) -> Failure {
        Failure::refused(Report::new("io", format!("cannot {attempt}: {error}")))
    }

    /// All that there is to say has been said.
    pub fn silent(status: Status) -> Failure {
        Failure {
            status,
            reports: Vec::new(),
        }
    }

    /// Standard output cannot be written. A reader that has seen enough is no fault.
    pub fn output(error: io::Error) -> Failure {
        if error.kind() == ErrorKind::BrokenPipe {
            return Failure::silent(Status::Success);
        }
        let message = format!("cannot write the output: {error}");
        Failure::found(Report::new(TrapKind::OutputFailed, message))
    }

    /// The same failure, with more said in each report.
    pub fn map(mut self, amend: impl Fn(Report) -> Report) -> Failure {
        self.reports = self.reports.into_iter().map(amend).collect();
        self
    }

    /// Writes the reports to standard error, for a command that goes on.
    pub fn tell(self) -> Status {
        let style = Style::for_stream(&io::stderr());
        let reports: Vec<String> = self.reports.iter().map(|it| it.render(style)).collect();
        if !reports.is_empty() {
            say(reports.join("\n\n"));
        }
        self.status
    }

    pub fn show(self) -> ExitCode {
        ExitCode::from(self.tell() as u8)
    }
}

impl From<LoadError> for Failure {
    fn from(error: LoadError) -> Failure {
        Failure {
            status: Status::Refused,
            reports: error.reports().to_vec(),
        }
    }
}

/// Both endings as one: every report, and the worse status. So a pipe that closed, which is no
/// fault, cannot hide what a command had found.
pub(super) fn worse(a: Result<(), Failure>, b: Result<(), Failure>) -> Result<(), Failure> {
    match (a, b) {
        (Err(mut a), Err(b)) => {
            a.status = a.status.max(b.status);
            a.reports.extend(b.reports);
            Err(a)
        }
        (a, b) => a.and(b),
    }
}

/// Shows the help or the version, or gives clap's complaint the `error[KIND]` of all others.
pub(super) fn from_clap(error: &clap::Error) -> Result<(), Failure> {
    if !error.use_stderr() {
        return error.print().map_err(Failure::output);
    }
    let text = error.render().to_string();
    let complaint = text.strip_prefix("error: ").map(str::to_owned);
    let complaint = complaint.unwrap_or_else(|| format!("a command is needed\n\n{text}"));
    say(format_args!("error[usage]: {}", complaint.trim_end()));
    Err(Failure::silent(Status::Refused))
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub(super) fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Writes `text` to standard output.
pub(super) fn print(text: impl Display) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    let written = write!(out, "{text}").and_then(|()| out.flush());
    written.map_err(Failure::output)
}

/// Replaces the file at `path` whole, or writes to standard output if it is `-`.
pub(super) fn write_file(path: &Path, content: &[u8]) -> Result<(), Failure> {
    if path == Path::new("-") {
        let mut out = io::stdout().lock();
        let written = out.write_all(content).and_then(|()| out.flush());
        return written.map_err(Failure::output);
    }
    vmlab_measure::replace_file(path, content)
        .map_err(|error| Failure::io(format_args!("write {}", path.display()), error))
}
