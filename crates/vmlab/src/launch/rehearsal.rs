//! One run before those that count, to learn what the guest asks of the world.
//!
//! It records the clock that every later run replays. That clock tells the work done so far, as if
//! on a machine of fixed speed. So a collector or a timed loop behaves as it does in real time, and
//! yet the readings are the same on any engine, under any load, and tomorrow.
//!
//! The work is counted by a [copy of the module](fuel) that keeps a count. A dynamic module loads
//! more code as it runs, so there a traced engine counts instead.

use std::io;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use vmlab_engines::tracing::Dispatch;
use vmlab_wasi::{Function, Readings, Wasi};

use super::{Launch, Listener, fuel};
use crate::{PrepareError, Registry, TrapKind, Value};

/// About what the fastest interpreter does on a desktop processor.
const INSTRUCTIONS_PER_NANOSECOND: u64 = 2;

/// The names through which a script gets at code, or at globals, that its own text does not show.
const OPENINGS: &[&str] = &["require", "load", "loadfile", "dofile", "package", "_G"];

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Rehearsal {
    /// It ended at a read of standard input, which was withheld.
    pub wants_input: bool,
    /// Nothing if the guest never read a clock, or was given one.
    #[serde(with = "crate::program::in_base64")]
    pub clock: Option<Readings>,
    /// Of bytecode.
    pub instructions: u64,
    /// The size of its memory at the end.
    pub memory_bytes: usize,
    pub changes_files: bool,
}

impl Launch {
    /// Whether a rehearsal could find anything that the runs need.
    pub fn needs_rehearsal(&self) -> bool {
        let invocation = self.program.invocation();
        (invocation.withholds_stdin && self.may_use(Function::reads_input, &["read", "lines"]))
            || (invocation.clock.is_none() && self.may_read_clock())
    }

    pub fn may_read_clock(&self) -> bool {
        self.may_use(Function::reads_clock, &["clock", "time", "date"])
    }

    /// Every script has the whole library, so its constants must tell: it reaches the import through
    /// one of `names`. One that hides the name still runs soundly, with a clock that advances in
    /// fixed steps, and is stopped if it reads an input that is withheld.
    fn may_use(&self, is_wanted: fn(Function) -> bool, names: &[&str]) -> bool {
        let module = self.program.outline();
        let is_way = |it: &Vec<u8>| {
            names
                .iter()
                .chain(OPENINGS)
                .any(|name| name.as_bytes() == it)
        };
        self.imports.iter().copied().any(is_wanted)
            && (!module.is_dynamic() || module.strings().iter().any(is_way))
    }

    /// It may never end, so commands leave it to a worker.
    pub fn rehearse(&self) -> Result<Rehearsal, PrepareError> {
        let (interpreters, module) = (Registry::interpreters(), self.program.module());
        let engine = |name| interpreters.get(name).expect("it is built in");
        let mut runner = self.on(match module.is_dynamic() {
            // Its dispatches are the bytecode's instructions.
            true => engine("match").traced(module).expect("it traces")?.instance,
            false => engine("fast").instantiate(&fuel::instrumented(module)?)?,
        });
        if self.program.invocation().clock.is_none() {
            runner.use_next(Wasi::recording(&self.config));
        }
        let mut pace = Pace::default();
        let ran = runner.run(&mut io::sink(), &mut io::sink(), &mut pace);
        Ok(Rehearsal {
            wants_input: ran.wants_input,
            clock: ran.wasi.readings(),
            instructions: match runner.instance().global(fuel::COUNTER) {
                Some(Value::Int(count)) => count.cast_unsigned(),
                _ => pace.instructions,
            },
            memory_bytes: runner.instance().memory().len(),
            changes_files: !ran.files_left().is_empty(),
        })
    }
}

/// Turns instructions into time.
#[derive(Default)]
struct Pace {
    instructions: u64,
    nanoseconds: u64,
}

impl Listener for Pace {
    fn call_added_import(&mut self, args: &[u64]) -> Result<(), TrapKind> {
        self.instructions = args[0];
        Ok(())
    }

    fn dispatched(&mut self, _: Dispatch) {
        self.instructions += 1;
    }

    fn calling(&mut self, wasi: &mut Wasi) {
        let now = self.instructions / INSTRUCTIONS_PER_NANOSECOND;
        wasi.add_work(Duration::from_nanos(now.saturating_sub(self.nanoseconds)));
        self.nanoseconds = now;
    }
}
