//! The host as its users see it.

use std::io::Write;
use std::time::Duration;

use crate::calls::{Call, Failure};
use crate::clock::Clock;
use crate::memory::Memory;
use crate::state::{State, Stop};
use crate::{Config, Files, Function, Readings};

/// What any call takes by a recording clock. So a guest that spins on it makes a million a second.
const CALL_TIME: Duration = Duration::from_micros(1);

/// The host's side of one run: its open files, its clocks, and all that the guest has written.
#[derive(Debug)]
pub struct Wasi(State);

impl Wasi {
    /// The state in which every run starts.
    pub fn new(config: &Config) -> Self {
        Self(State::new(config))
    }

    /// As [`new`](Self::new), for a run whose clocks tell how long the guest has slept and
    /// [worked](Self::add_work), and keep their [readings](Self::readings) for other runs.
    pub fn recording(config: &Config) -> Self {
        Self(State {
            clock: Clock::recording(),
            ..State::new(config)
        })
    }

    /// Advances a recording clock. The host's own work is added for it.
    pub fn add_work(&mut self, time: Duration) {
        self.0.clock.add_work(time);
    }

    /// What a recording clock has told the guest so far, if anything.
    pub fn readings(&self) -> Option<Readings> {
        self.0.clock.readings()
    }

    /// Calls `function`, and gives its errno, which is 0 from one that has no result.
    ///
    /// `args` holds the bits of each argument, and the upper half of a 32-bit one is ignored.
    /// `memory` is empty if the guest has none. A stream is flushed whenever it is written.
    ///
    /// # Errors
    ///
    /// When the run is over. A mistake of the guest's, such as a bad address, is an errno.
    pub fn call(
        &mut self,
        function: Function,
        args: &[u64],
        memory: &mut [u8],
        stdout: &mut dyn Write,
        stderr: &mut dyn Write,
    ) -> Result<u32, Stop> {
        self.add_work(CALL_TIME);
        let mut call = Call {
            state: &mut self.0,
            snapshot: function.snapshot(),
            memory: Memory(memory),
            stdout,
            stderr,
        };
        match function.run(&mut call, args) {
            Ok(()) => Ok(0),
            Err(Failure::Errno(errno)) => Ok(errno as u32),
            Err(Failure::Stop(stop)) => Err(stop),
        }
    }

    /// The guest's files, which another thread may hold, and which outlive this.
    pub fn files(&self) -> &Files {
        &self.0.files
    }

    /// The real time from each `bench.start` to its `bench.end`, or to now if that has not come.
    /// It is `None` if the guest never called `bench.start`.
    pub fn marked_time(&self) -> Option<Duration> {
        self.0.marked_time()
    }
}
