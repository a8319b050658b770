//! What each function does. `function.rs` names their parameters.

// WASI fixes the parameters.
#![allow(clippy::too_many_arguments)]

mod descriptor;
mod path;
mod poll;
mod process;
mod transfer;

use std::io::Write;

use crate::abi::{Errno, Snapshot};
use crate::clock::ClockId;
use crate::memory::Memory;
use crate::state::{State, Stop};

/// All that one call can reach.
pub struct Call<'a> {
    pub state: &'a mut State,
    pub snapshot: Snapshot,
    pub memory: Memory<'a>,
    pub stdout: &'a mut dyn Write,
    pub stderr: &'a mut dyn Write,
}

impl Call<'_> {
    /// The time to stamp on a file.
    fn now(&self) -> u64 {
        self.state.clock.peek(ClockId::Calendar)
    }
}

pub type Outcome = Result<(), Failure>;

pub enum Failure {
    Errno(Errno),
    Stop(Stop),
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        Self::Errno(errno)
    }
}
