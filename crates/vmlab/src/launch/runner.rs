//! A [`Launch`] on one engine.

use std::io::{self, Write};
use std::time::Duration;

use vmlab_engines::tracing::Dispatch;
use vmlab_engines::{CallError, Symbol};
use vmlab_wasi::{Function, Mark, Stop, Wasi};

use super::Launch;
use super::entry::Call;
use crate::{Host, Instance, Outcome, Prepared, Program, Trap, TrapKind, imports};

/// Ready to run, any number of times, each from the same state.
pub(crate) struct Runner {
    launch: Launch,
    instance: Instance,
    /// The host of the next run, if `reset` has made it.
    fresh: Option<Wasi>,
}

/// How a run ended.
#[derive(Debug)]
pub(crate) struct Ran {
    /// An export's results are printed, and an exit is no trap, so both give no value here.
    pub outcome: Outcome,
    /// What the guest gave `proc_exit`, or 0.
    pub status: u32,
    /// Why a guest's write to a standard stream ended in `output_failed`.
    pub output_error: Option<io::Error>,
    pub changed_files: bool,
    /// The time between `bench.start` and `bench.end`, if the guest called them.
    pub marked_time: Option<Duration>,
}

/// Hears what a run does besides printing.
pub(crate) trait Listener {
    fn mark(&mut self, _mark: Mark) {}

    /// Only a traced instance tells of these.
    fn dispatched(&mut self, _dispatch: Dispatch) {}
}

impl Listener for () {}

impl Runner {
    pub(super) fn new(launch: Launch, instance: Instance) -> Runner {
        Runner {
            launch,
            instance,
            fresh: None,
        }
    }

    pub fn program(&self) -> &Program {
        self.launch.program()
    }

    /// Does now what the next run would otherwise start with.
    pub fn reset(&mut self) {
        self.instance.reset();
        self.fresh = Some(Wasi::new(&self.launch.config));
    }

    pub fn symbols(&self) -> Vec<Symbol> {
        self.instance.symbols()
    }

    pub fn run(
        &mut self,
        stdout: &mut dyn Write,
        stderr: &mut dyn Write,
        listener: &mut impl Listener,
    ) -> Ran {
        let mut session = Session {
            wasi: (self.fresh.take()).unwrap_or_else(|| Wasi::new(&self.launch.config)),
            imports: &self.launch.imports,
            stdout,
            stderr,
            listener,
            stop: None,
        };
        let outcome = session.enter(&mut self.instance, &self.launch.calls);
        let mut ran = Ran {
            marked_time: session.wasi.marked_time(),
            changed_files: !session.wasi.files().changes().is_empty(),
            ..Ran::of(outcome)
        };
        match session.stop {
            Some(Stop::Exit(status)) => (ran.outcome, ran.status) = (Ok(None), status),
            Some(Stop::Output(error)) => ran.output_error = Some(error),
            _ => {}
        }
        ran
    }
}

impl Ran {
    fn of(outcome: Outcome) -> Ran {
        Ran {
            outcome,
            status: 0,
            output_error: None,
            changed_files: false,
            marked_time: None,
        }
    }
}

/// The host of one run.
struct Session<'a, L> {
    wasi: Wasi,
    imports: &'a [Function],
    stdout: &'a mut dyn Write,
    stderr: &'a mut dyn Write,
    listener: &'a mut L,
    stop: Option<Stop>,
}

impl<L: Listener> Session<'_, L> {
    fn enter(&mut self, instance: &mut Instance, calls: &[Call]) -> Outcome {
        let result = instance.start(self)?;
        for call in calls {
            let results = match instance.call(&call.name, &call.args, self) {
                Ok(results) => results,
                Err(CallError::Trapped(trap)) => return Err(trap),
                Err(CallError::Halted) => break,
                Err(error) => unreachable!("the launch checked this call: {error}"),
            };
            for result in results.iter().filter(|_| call.prints_results) {
                writeln!(self.stdout, "{result}").map_err(|error| {
                    self.stop = Some(Stop::Output(error));
                    Trap::new(TrapKind::OutputFailed, 0)
                })?;
            }
        }
        Ok(result.filter(|_| calls.is_empty()))
    }
}

impl<L: Listener> Host for Session<'_, L> {
    fn output(&mut self) -> &mut dyn Write {
        self.stdout
    }

    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind> {
        let function = *self.imports.get(import).ok_or(TrapKind::HostStopped)?;
        if let Some(mark) = function.mark() {
            self.listener.mark(mark);
        }
        let reply = (self.wasi).call(function, args, memory, self.stdout, self.stderr);
        imports::pass_on(reply, results, &mut self.stop)
    }

    fn dispatched(&mut self, dispatch: Dispatch) {
        self.listener.dispatched(dispatch);
    }
}
