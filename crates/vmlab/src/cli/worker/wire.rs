//! Tasks, outcomes and errors in a form that crosses from one process to another.

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use vmlab_bytecode::{PendingCall, RefusalKind, Trap, TrapKind, Uncaught};
use vmlab_profile::predictors::Sizes;
use vmlab_source::{Report, parse_literal};

use super::Script;
use crate::launch::{Extent, Ran, with_last_words};
use crate::{Invocation, Outcome, PrepareError, Program};

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::cli) enum Task {
    /// Takes the module for the tasks that follow, as a `.vbc` in Base64, and how to call it.
    Load(String, Invocation),
    /// Gives a [`Census`](super::Census), or the reason that `reference` has no room for the module.
    Census,
    /// Gives a [`Rehearsal`](crate::launch::Rehearsal), or why there is none.
    Rehearse,
    /// Gives the [`Assertions`](super::Assertions) of a script, which needs no module.
    Script(Script),
    /// Gives the [`Cost`](super::Cost) on this engine, with the misses of models of these sizes.
    Count(String, Extent, Option<Sizes>),
    /// Profiles this engine for so long, given the dispatches to each of its handlers. Gives their
    /// [`Shares`](super::Shares), or why there are none.
    Shares(String, Duration, HashMap<String, u64>),
    /// Prepares the module on this engine, and gives its [`Readiness`].
    Prepare(String),
    /// Gives a [`Transcript`](super::Transcript) of what was prepared last, which may write so many
    /// bytes to standard output and to standard error.
    Run { room: [u64; 2] },
    /// Gives a [`Trial`](super::Trial) of what was prepared last.
    Trial,
    /// Runs what was prepared last, and gives the numbers of Cachegrind's snapshots.
    Snapshots,
}

/// An [`Outcome`], with what a guest that trapped said last.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::cli) enum Ending {
    /// The result as it prints, since JSON has no NaN.
    Finished(Option<String>),
    Trapped {
        /// An index in [`TrapKind::ALL`].
        kind: usize,
        offset: u32,
        callers: Vec<u32>,
        /// The message of an [`Uncaught`], and its calls.
        error: Option<(String, Vec<Call>)>,
        /// The guest's standard error, quoted.
        last_words: Option<String>,
    },
}

/// The function, file and line of a [`PendingCall`].
type Call = (String, Option<String>, Option<u32>);

impl From<&Ran> for Ending {
    fn from(ran: &Ran) -> Ending {
        match &ran.outcome {
            Ok(result) => Ending::Finished(result.map(|value| value.to_string())),
            Err(trap) => Ending::Trapped {
                kind: (TrapKind::ALL.iter().position(|&kind| kind == trap.kind))
                    .expect("every kind is listed"),
                offset: trap.offset,
                callers: trap.callers.clone(),
                error: trap.error.clone().map(|error| {
                    let calls = error.calls.into_iter();
                    let calls = calls.map(|call| (call.function, call.file, call.line));
                    (error.message, calls.collect())
                }),
                last_words: ran.last_words.quoted(),
            },
        }
    }
}

impl Ending {
    pub fn last_words(&self) -> Option<String> {
        match self {
            Ending::Finished(_) => None,
            Ending::Trapped { last_words, .. } => last_words.clone(),
        }
    }

    /// The trap, if there was one, with the guest's standard error.
    pub fn explain(&self, program: &Program) -> Option<Report> {
        let trap = self.clone().into_outcome().err()?;
        Some(with_last_words(program.explain(&trap), self.last_words()))
    }

    pub fn into_outcome(self) -> Outcome {
        match self {
            Ending::Finished(result) => {
                Ok(result.map(|text| parse_literal(&text).expect("a value reads as it prints")))
            }
            Ending::Trapped {
                kind,
                offset,
                callers,
                error,
                ..
            } => {
                let trap = Trap::new(TrapKind::ALL[kind], offset).with_callers(callers);
                let Some((message, calls)) = error else {
                    return Err(trap);
                };
                let call = |(function, file, line)| PendingCall {
                    function,
                    file,
                    line,
                };
                let calls = calls.into_iter().map(call).collect();
                Err(trap.with_error(Uncaught { message, calls }))
            }
        }
    }
}

/// What came of preparing a module.
#[derive(Debug, Serialize, Deserialize)]
pub(in crate::cli) enum Readiness {
    Ready,
    /// The engine has a right not to run it, for this reason.
    Declined(String),
    /// The engine found a fault that the verifier did not.
    Refused(String),
}

impl From<PrepareError> for Readiness {
    fn from(error: PrepareError) -> Readiness {
        match &error {
            PrepareError::Refused(refusal) if refusal.kind != RefusalKind::TooLarge => {
                Readiness::Refused(error.to_string())
            }
            _ => Readiness::Declined(error.to_string()),
        }
    }
}
