//! Runs engines in a [child process](vmlab_measure::sampler::child) for `check`, `stats` and
//! `explain`.
//!
//! The child is this executable again, so it has the same registry. Its tasks are not the
//! sampler's, which knows nothing of modules or traps.

mod counting;
mod dispatches;
mod machine;
mod rehearse;
mod script;
mod serve;
mod shares;
mod transcript;
mod wire;

use std::ffi::OsString;
use std::io;
use std::process::Command;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::de::DeserializeOwned;
use vmlab_bytecode::{RefusalKind, VerifiedModule, vbc};
use vmlab_measure::sampler::child::{self, Child, Errors};
use vmlab_source::{Place, Report};

use super::failure::Failure;
use crate::Invocation;
pub(super) use counting::Census;
pub(super) use dispatches::{Cost, Trace};
pub(super) use machine::{MOST_SPANS, Trial};
pub(super) use rehearse::settle;
pub(super) use script::{Assertions, Script, Tally};
pub(super) use serve::serve;
pub(super) use shares::Shares;
pub(super) use transcript::{KEPT_BYTES, Transcript};
pub(super) use wire::{Readiness, Task};

/// The hidden command that the child runs.
pub(super) const COMMAND: &str = "__run-worker";

/// Why a task gave no reply.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Lost {
    #[error("did not finish within {} s", .0.as_secs_f64())]
    TimedOut(Duration),
    #[error("crashed ({0})")]
    Crashed(String),
    #[error("ran {0}")]
    OutOfMemory(String),
}

impl From<child::Lost> for Lost {
    fn from(lost: child::Lost) -> Lost {
        match lost {
            child::Lost::TimedOut(patience) => Lost::TimedOut(patience),
            child::Lost::Crashed(how) => Lost::Crashed(how),
            child::Lost::OutOfMemory(why) => Lost::OutOfMemory(why),
            child::Lost::Interrupted => unreachable!("this child has no stop flag"),
        }
    }
}

impl Lost {
    /// The failure of `engine` on `program`.
    pub fn failure(&self, engine: &str, program: &str) -> Failure {
        let report =
            |kind| Report::new(kind, format!("`{engine}` {self}")).in_file(program, Place::File);
        Failure::found(match self {
            Lost::TimedOut(_) => report("timeout").help("`--timeout SECONDS` allows longer"),
            Lost::Crashed(_) => report("crash"),
            Lost::OutOfMemory(_) => return Failure::refused(report(RefusalKind::TooLarge.name())),
        })
    }
}

/// The message of a `too_large` refusal that has come from another process as text.
pub(super) fn why_too_large(refusal: &str) -> Option<&str> {
    refusal
        .strip_prefix(RefusalKind::TooLarge.name())?
        .strip_prefix(": ")
}

/// The failure of a command that needs `reference`, which declines only for want of memory.
pub(super) fn no_room(program: &str, why: &str) -> Failure {
    let why = why_too_large(why).unwrap_or(why);
    let report = Report::new(
        RefusalKind::TooLarge,
        format!("`reference` cannot run it: {why}"),
    );
    Failure::refused(report.in_file(program, Place::File))
}

/// Does tasks one at a time, and starts a new child when it has lost one.
pub(super) struct Worker {
    timeout: Duration,
    /// The start of the child's command line, if it runs under another program.
    tool: Vec<OsString>,
    /// The [`Task::Load`] of the current module.
    load: Option<Task>,
    child: Option<Child>,
    child_has_module: bool,
}

impl Worker {
    pub fn new(timeout: Duration) -> Worker {
        Worker {
            timeout,
            tool: Vec::new(),
            load: None,
            child: None,
            child_has_module: false,
        }
    }

    pub fn under(self, tool: Vec<OsString>) -> Worker {
        Worker { tool, ..self }
    }

    pub fn shorten_timeout(&mut self, most: Duration) {
        self.timeout = self.timeout.min(most);
    }

    /// Sets the module of the tasks that follow.
    pub fn load(&mut self, module: &VerifiedModule, invocation: &Invocation) {
        let container = BASE64_STANDARD.encode(vbc::encode(module));
        self.load = Some(Task::Load(container, invocation.clone()));
        self.child_has_module = false;
    }

    /// The outer error is vmlab's own trouble, and the inner is the task's.
    pub fn ask<R: DeserializeOwned>(&mut self, task: Task) -> Result<Result<R, Lost>, Failure> {
        self.ask_for_runs(task, 1)
    }

    /// For a task that makes several runs, each of which may take the timeout.
    pub fn ask_for_runs<R: DeserializeOwned>(
        &mut self,
        task: Task,
        runs: u32,
    ) -> Result<Result<R, Lost>, Failure> {
        let mut child = match self.child.take() {
            Some(child) => child,
            None => {
                self.child_has_module = false;
                start(&self.tool).map_err(|error| Failure::io("use a worker process", error))?
            }
        };
        let needs_module = !self.child_has_module && !matches!(task, Task::Script(_));
        if let Some(load) = self.load.as_ref().filter(|_| needs_module) {
            // Loading always ends, and is no part of the run's time.
            if let Err(lost) = child.ask::<()>(load, Duration::MAX) {
                return Ok(Err(lost.into()));
            }
            self.child_has_module = true;
        }
        let reply = child.ask(&task, self.timeout.saturating_mul(runs));
        self.child = reply.is_ok().then_some(child);
        Ok(reply.map_err(Lost::from))
    }
}

fn start(tool: &[OsString]) -> io::Result<Child> {
    let words = [
        tool,
        &[vmlab_measure::own_executable()?.into(), COMMAND.into()],
    ]
    .concat();
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    Child::start(command, Errors::Hidden, None)
}
