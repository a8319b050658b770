//! What the sampler and a worker say to each other.
//!
//! `versus` speaks this to the binaries of other releases, so it only grows: a new field has a
//! default, and a new task is sent only to this binary.

use std::{
    hash::{DefaultHasher, Hasher},
    time::Duration,
};

use serde::{Deserialize, Serialize};

use super::subject::Fault;
use crate::Counters;

/// Set in a worker's environment.
pub const WORKER_VARIABLE: &str = "VMLAB_WORKER";

/// How the reason of a gap begins when the worker did not answer in time.
pub const TIMED_OUT: &str = "timeout";

/// How the reason of a gap begins when the worker died.
pub const CRASHED: &str = "it crashed";

/// How it begins when the program exited with a status other than 0.
pub const EXITED: &str = "it exited";

/// How it begins when the system would not run a command.
pub const UNSTARTED: &str = "it cannot be started";

#[derive(Debug, Serialize, Deserialize)]
pub struct Request {
    pub workload: String,
    pub contender: String,
    pub task: Task,
}

impl Request {
    /// Another task for the same pair.
    pub fn with(&self, task: Task) -> Self {
        Self {
            workload: self.workload.clone(),
            contender: self.contender.clone(),
            task,
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Task {
    /// Time loading the pair and preparing it, each for at most about this long.
    Prepare(Duration),
    /// Take one sample, of as many runs as fit best in this long. Straight after `Prepare` this is
    /// the warm-up, which begins with the first run.
    Sample(Duration),
    Count,
    /// Tell the most memory that the pair's process has held.
    PeakMemory,
    /// Under Cachegrind: run once, between two of its snapshots.
    Simulate,
}

/// The fields that the task does not concern are left empty.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub times_ns: Vec<f64>,
    pub answer: String,
    /// The contender timed the run itself, so it may have happened where we cannot count.
    pub elsewhere: bool,
    /// The time is of a part of the run.
    pub span: bool,
    pub load_ns: Option<f64>,
    pub first_run_ns: Option<f64>,
    pub peak_bytes: Option<u64>,
    pub counters: Option<Counters>,
    pub dispatches: Option<u64>,
    pub code_bytes: Option<u64>,
    pub snapshots: Option<[i32; 2]>,
}

pub type Response = Result<Reply, Fault>;

/// An answer short enough to send, store and show, which still differs if the whole does.
pub fn abridge(answer: &str) -> String {
    const KEPT: usize = 200;
    let answer = answer.trim_end();
    if answer.len() <= 2 * KEPT {
        return answer.into();
    }
    let mut hasher = DefaultHasher::new();
    hasher.write(answer.as_bytes());
    let start = &answer[..answer.floor_char_boundary(KEPT)];
    format!(
        "{start}… ({} bytes, hash {:016x})",
        answer.len(),
        hasher.finish()
    )
}
