//! What a contender implements in order to be timed.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::counters::peak_bytes_of;
use crate::GapKind;

/// One contender with one workload loaded, before any work that should be timed.
///
/// A closure that prepares is a subject with no counts.
pub trait Subject {
    /// Decodes, translates or compiles the workload. This is timed, several times over.
    fn prepare(&mut self) -> Result<Box<dyn Runnable>, Fault>;

    /// The virtual instructions dispatched in one run, and the bytes of prepared code, each if known.
    fn count(&mut self) -> (Option<u64>, Option<u64>) {
        (None, None)
    }

    /// How long it took to load the workload from its file's bytes, if that is worth recording.
    /// With the time to prepare, it makes the [time to start](crate::Analysis::of_starts).
    fn load_time(&self) -> Option<Duration> {
        None
    }
}

impl<F: FnMut() -> Result<Box<dyn Runnable>, Fault>> Subject for F {
    fn prepare(&mut self) -> Result<Box<dyn Runnable>, Fault> {
        self()
    }
}

/// A prepared workload. It begins with `first_run` and `answer`. Each later turn is `reset`, `run`,
/// `answer`, and only `run` is timed.
pub trait Runnable {
    /// Runs the freshly prepared workload as a user would. All of it is timed, so this is where
    /// set-up and deferred work, such as lazy translation, are counted.
    ///
    /// Override it if a fresh workload needs no `reset`.
    fn first_run(&mut self) -> Result<(), Fault> {
        self.reset()?;
        self.run()
    }

    /// Allocates stacks and restores whatever the last run changed.
    fn reset(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// Runs the workload once.
    fn run(&mut self) -> Result<(), Fault>;

    /// What the last run computed, as text that is the same for every contender.
    fn answer(&mut self) -> String;

    /// The address, length and name of each piece of its code, for the profiler.
    fn symbols(&self) -> Vec<(usize, Option<usize>, String)> {
        Vec::new()
    }

    /// How long it took to prepare this.
    fn prepare_timing(&self) -> Timing {
        Timing::Measured
    }

    /// How long the last run took.
    fn run_timing(&self) -> Timing {
        Timing::Measured
    }

    /// How long `first_run` took, from end to end: a marked span does not shorten it.
    fn first_run_timing(&self) -> Timing {
        match self.run_timing() {
            Timing::Span(_) => Timing::Measured,
            whole => whole,
        }
    }

    /// The peak resident memory of the process that ran it. That is taken to be this one, unless
    /// its time is [`Timing::Reported`].
    fn peak_bytes(&self) -> Option<u64> {
        match self.run_timing() {
            Timing::Reported(_) => None,
            _ => peak_bytes_of(std::process::id()),
        }
    }
}

/// Whose clock times a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timing {
    /// The sampler's, around the call.
    Measured,
    /// The contender's own, as when another process leaves out its start-up.
    Reported(Duration),
    /// Nobody's: the step has no meaningful time, and no sample is kept.
    Untimed,
    /// The contender's own, for the part of a run that the workload marks as the one to measure.
    Span(Duration),
}

/// Why a contender cannot be timed on a workload.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{reason}")]
pub struct Fault {
    pub(super) kind: GapKind,
    pub(super) reason: String,
}

impl Fault {
    /// The contender is not installed or not built in, so no workload is tried on it again.
    pub fn missing(reason: impl ToString) -> Self {
        Self {
            kind: GapKind::Missing,
            reason: reason.to_string(),
        }
    }

    /// The contender cannot express this workload, or does not support it.
    pub fn skipped(reason: impl ToString) -> Self {
        Self {
            kind: GapKind::Skipped,
            reason: reason.to_string(),
        }
    }

    /// Something went wrong.
    pub fn failed(reason: impl ToString) -> Self {
        Self {
            kind: GapKind::Failed,
            reason: reason.to_string(),
        }
    }

    /// Which of the three it is.
    pub fn kind(&self) -> GapKind {
        self.kind
    }
}
