//! A [`Launch`] on one engine.

use std::io::{self, Write};
use std::time::Duration;

use vmlab_engines::sampling::Walker;
use vmlab_engines::tracing::Dispatch;
use vmlab_engines::{CallError, Symbol};
use vmlab_source::Report;
use vmlab_wasi::{Function, Mark, Stop, Wasi};

use super::last_words::{LastWords, Tee, with_last_words};
use super::{HeapUse, Launch};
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
    /// It was stopped for reading an input that is withheld.
    pub wants_input: bool,
    pub last_words: LastWords,
    /// Its host, with the files that it left. Dropping them is no part of the run.
    pub wasi: Wasi,
    /// The time between `bench.start` and `bench.end`, if the guest called them.
    pub marked_time: Option<Duration>,
    /// Only a script has this, and only if it ran to its end or exited.
    pub heap: Option<HeapUse>,
}

/// Hears what a run does besides printing.
pub(crate) trait Listener {
    fn began(&mut self, _wasi: &Wasi) {}

    fn mark(&mut self, _mark: Mark) {}

    /// Comes before the host serves an import.
    fn calling(&mut self, _wasi: &mut Wasi) {}

    /// Serves an import that the launch did not link, such as the one that reports [fuel](super::fuel).
    fn call_added_import(&mut self, _args: &[u64]) -> Result<(), TrapKind> {
        Err(TrapKind::HostStopped)
    }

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

    /// Makes `wasi` the host of the next run.
    pub(super) fn use_next(&mut self, wasi: Wasi) {
        self.fresh = Some(wasi);
    }

    /// See [`Instance::walker`].
    pub fn walker(&mut self) -> Option<Walker> {
        self.instance.walker()
    }

    pub fn instance(&self) -> &Instance {
        &self.instance
    }

    /// The JIT compiles a script only as it runs, so a script is run first.
    pub fn symbols_to_sample(&mut self) -> Vec<Symbol> {
        if self.program().outline().is_dynamic() {
            self.run(&mut io::sink(), &mut io::sink(), &mut ());
        }
        self.symbols()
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
            stderr: Tee {
                stream: stderr,
                copy: LastWords::default(),
            },
            listener,
            stop: None,
        };
        session.listener.began(&session.wasi);
        let outcome = session.enter(&mut self.instance, &self.launch);
        let wants_input = matches!(session.stop, Some(Stop::Input));
        if wants_input {
            // Where every command looks for the cause of a trap.
            let _ = writeln!(
                session.stderr,
                "\nvmlab: give the program its input with `--stdin`"
            );
        }
        let (outcome, status, output_error) = match session.stop {
            Some(Stop::Exit(status)) => (Ok(None), status, None),
            Some(Stop::Output(error)) => (outcome, 0, Some(error)),
            _ => (outcome, 0, None),
        };
        Ran {
            heap: outcome
                .is_ok()
                .then(|| HeapUse::of(&mut self.instance))
                .flatten(),
            outcome,
            status,
            output_error,
            wants_input,
            marked_time: session.wasi.marked_time(),
            last_words: session.stderr.copy,
            wasi: session.wasi,
        }
    }
}

impl Ran {
    /// A line for each file or folder that the guest changed.
    pub fn files_left(&self) -> String {
        self.wasi.files().changes().summary()
    }

    /// The trap, if there was one, for a command that has not shown the guest's standard error.
    pub fn explain(&self, program: &Program) -> Option<Report> {
        let report = program.explain(self.outcome.as_ref().err()?);
        Some(with_last_words(report, self.last_words.quoted()))
    }
}

/// The host of one run.
struct Session<'a, L> {
    wasi: Wasi,
    imports: &'a [Function],
    stdout: &'a mut dyn Write,
    stderr: Tee<'a>,
    listener: &'a mut L,
    stop: Option<Stop>,
}

impl<L: Listener> Session<'_, L> {
    fn enter(&mut self, instance: &mut Instance, launch: &Launch) -> Outcome {
        let (module, calls) = (launch.program.outline(), &launch.calls);
        let result = instance.start(self)?;
        for call in calls {
            let results = match instance.call(&call.name, &call.args, self) {
                Ok(results) => results,
                Err(CallError::Trapped(trap)) => return Err(trap),
                Err(CallError::Halted) => break,
                Err(error) => unreachable!("the launch checked this call: {error}"),
            };
            let results = super::entry::results_as_text(module, &call.name, &results);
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
        let Some(&function) = self.imports.get(import) else {
            return self.listener.call_added_import(args);
        };
        if let Some(mark) = function.mark() {
            self.listener.mark(mark);
        }
        self.listener.calling(&mut self.wasi);
        let reply = (self.wasi).call(function, args, memory, self.stdout, &mut self.stderr);
        imports::pass_on(reply, results, &mut self.stop)
    }

    fn dispatched(&mut self, dispatch: Dispatch) {
        self.listener.dispatched(dispatch);
    }

    fn has_exited(&self) -> bool {
        matches!(self.stop, Some(Stop::Exit(_)))
    }
}
