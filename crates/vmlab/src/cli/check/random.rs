//! `--random`: the test kit's programs, on engines that stand in for those of a worker process.
//!
//! So a program that crashes or hangs an engine is shrunk like any other.

use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::panic::resume_unwind;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;
use vmlab_bytecode::{Refusal, RefusalKind};
use vmlab_source::Report;
use vmlab_testkit::random::{self, Counterexample};

use crate::cli::failure::{Failure, print, worse};
use crate::cli::worker::{KEPT_BYTES, Lost, Readiness, Task, Transcript, Worker};
use crate::{
    Engine, Instance, Invocation, Outcome, PrepareError, Prepared, Registry, VerifiedModule,
};

/// Shrinking a hang means hanging again and again, so it gets a short timeout and few tries.
const TIMEOUT_WHILE_SHRINKING: Duration = Duration::from_secs(1);
const MOST_HANGS: u32 = 15;

pub(super) fn check(
    worker: Worker,
    engines: &[String],
    count: u64,
    seed: Option<u64>,
) -> Result<(), Failure> {
    let seed = seed.unwrap_or_else(|| RandomState::new().hash_one(()) >> 32);
    let shared = Shared(Arc::new(Mutex::new(State {
        worker,
        hangs: 0,
        trouble: None,
    })));
    let stand_ins = engines.iter().fold(Registry::new(), |registry, name| {
        registry.with(StandIn {
            name: name.clone(),
            shared: shared.clone(),
        })
    });

    let found = random::check(&stand_ins, seed, count);
    shared.lock().trouble.take().map_or(Ok(()), Err)?;
    match found {
        Ok(tally) => print(format_args!(
            "ok: {count} random programs of seed {seed}; {} runs agree with reference, {} skipped\n",
            tally.agreed, tally.skipped
        )),
        Err(found) => show(&found, count, seed),
    }
}

/// The shrunk program goes to standard output, ready to be saved and run.
fn show(found: &Counterexample, count: u64, seed: u64) -> Result<(), Failure> {
    let difference = found.difference.to_string();
    // A stand-in has no way but a panic to say that its worker was lost.
    let difference = difference.strip_prefix("panics: ").unwrap_or(&difference);
    let (reference, extension) = (
        found.program.reference(),
        found.program.language().extension(),
    );
    let printed = reference
        .output
        .iter()
        .filter(|&&byte| byte == b'\n')
        .count();
    let ending = reference.ending(found.program.module());
    let report = Report::new("difference", format!("`{}` {difference}", found.engine))
        .note(format!(
            "`reference` prints {printed} lines and ends with {ending}"
        ))
        .note(format!(
            "the shrunk program, a .{extension}, is on standard output"
        ))
        .help(format!("`--random {count} --seed {seed}` finds it again"));
    worse(print(found.program.text()), Err(Failure::found(report)))
}

struct State {
    worker: Worker,
    hangs: u32,
    /// A failure that is not an engine's.
    trouble: Option<Failure>,
}

#[derive(Clone)]
struct Shared(Arc<Mutex<State>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Unwinds if there is no reply, which the test kit catches and counts as a difference.
    fn ask<R: DeserializeOwned>(&self, task: Task) -> R {
        let mut state = self.lock();
        let cause = match state.worker.ask(task) {
            Ok(Ok(reply)) => return reply,
            Ok(Err(lost)) => {
                if let Lost::TimedOut(_) = lost {
                    state.hangs += 1;
                    state.worker.shorten_timeout(TIMEOUT_WHILE_SHRINKING);
                }
                lost.to_string()
            }
            Err(trouble) => {
                state.trouble = Some(trouble);
                String::new()
            }
        };
        resume_unwind(Box::new(cause))
    }
}

struct StandIn {
    name: String,
    shared: Shared,
}

impl Engine for StandIn {
    fn name(&self) -> &str {
        &self.name
    }

    fn description(&self) -> &str {
        "the engine of this name, in a worker process"
    }

    fn instantiate(&self, _: &VerifiedModule) -> Result<Instance, PrepareError> {
        let reason = "an instance cannot leave its process";
        Err(PrepareError::Unsupported(reason.into()))
    }

    fn prepare(&self, module: &VerifiedModule) -> Result<Box<dyn Prepared>, PrepareError> {
        let mut state = self.shared.lock();
        if state.hangs >= MOST_HANGS || state.trouble.is_some() {
            return Err(PrepareError::Unsupported("no more tries".into()));
        }
        let invocation = Invocation {
            has_no_host: true,
            ..Invocation::default()
        };
        state.worker.load(module, &invocation);
        drop(state);
        match self.shared.ask(Task::Prepare(self.name.clone())) {
            Readiness::Ready => Ok(Box::new(self.shared.clone())),
            Readiness::Declined(why) => Err(PrepareError::Unsupported(why)),
            Readiness::Refused(why) => Err(Refusal::new(RefusalKind::Malformed, why).into()),
        }
    }
}

/// Runs what the worker prepared last.
impl Prepared for Shared {
    fn run(&mut self, output: &mut dyn Write) -> Outcome {
        let run = self
            .ask::<Transcript>(Task::Run {
                room: [KEPT_BYTES; 2],
            })
            .run();
        // This fails only for an engine that printed far too much, which is a difference anyway.
        let _ = output.write_all(&run.output);
        run.outcome
    }
}
