//! One run before those that count, to learn what the guest asks of the world.
//!
//! It records the clock that every later run replays. That clock tells the work done so far, as if
//! on a machine of fixed speed. So a collector or a timed loop behaves as it does in real time, and
//! yet the readings are the same on any engine, under any load, and tomorrow.

use std::io;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use vmlab_wasi::{Readings, Wasi};

use super::{Launch, Listener, fuel};
use crate::{PrepareError, Registry, TrapKind, Value};

/// About what the fastest interpreter does on a desktop processor.
const INSTRUCTIONS_PER_NANOSECOND: u64 = 2;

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
        (invocation.withholds_stdin && self.imports.iter().any(|it| it.reads_input()))
            || (invocation.clock.is_none() && self.may_read_clock())
    }

    pub fn may_read_clock(&self) -> bool {
        self.imports.iter().any(|it| it.reads_clock())
    }

    /// It may never end, so commands leave it to a worker.
    pub fn rehearse(&self) -> Result<Rehearsal, PrepareError> {
        let interpreters = Registry::interpreters();
        let engine = interpreters.get("fast").expect("it is built in");
        let module = fuel::instrumented(self.program.module())?;
        let mut runner = self.on(engine.instantiate(&module)?);
        if self.program.invocation().clock.is_none() {
            runner.use_next(Wasi::recording(&self.config));
        }
        let ran = runner.run(&mut io::sink(), &mut io::sink(), &mut Pace::default());
        Ok(Rehearsal {
            wants_input: ran.wants_input,
            clock: ran.wasi.readings(),
            instructions: match runner.instance().global(fuel::COUNTER) {
                Some(Value::Int(count)) => count.cast_unsigned(),
                _ => unreachable!("the copy exports its counter"),
            },
            memory_bytes: runner.instance().memory().len(),
            changes_files: !ran.files_left().is_empty(),
        })
    }
}

/// Turns instructions into time.
#[derive(Default)]
struct Pace {
    nanoseconds: u64,
}

impl Listener for Pace {
    fn call_added_import(&mut self, args: &[u64], wasi: &mut Wasi) -> Result<(), TrapKind> {
        let now = args[0] / INSTRUCTIONS_PER_NANOSECOND;
        wasi.add_work(Duration::from_nanos(now.saturating_sub(self.nanoseconds)));
        self.nanoseconds = now;
        Ok(())
    }
}
