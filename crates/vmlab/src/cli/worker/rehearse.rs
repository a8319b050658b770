//! Settles a guest's input and clock before a command runs it many times.

use std::time::Duration;

use vmlab_wasi::Readings;

use super::{Task, Worker};
use crate::cli::failure::{Failure, say};
use crate::cli::guest::input;
use crate::launch::{Launch, Rehearsal};
use crate::{Invocation, Program};

impl Worker {
    /// The inner error is why the rehearsal did not end.
    pub fn rehearse(
        &mut self,
        program: &Program,
        invocation: &Invocation,
    ) -> Result<Result<Rehearsal, String>, Failure> {
        self.load(program.module(), invocation);
        let reply = self.ask(Task::Rehearse)?;
        Ok(reply.unwrap_or_else(|lost| Err(lost.to_string())))
    }

    /// Gives the guest what is piped to vmlab if it reads its input, and the clock of one run.
    pub fn settle(&mut self, mut launch: Launch) -> Result<Launch, Failure> {
        while launch.needs_rehearsal() {
            let program = launch.program();
            let mut invocation = program.invocation().clone();
            match self.rehearse(program, &invocation)? {
                Ok(rehearsal) if rehearsal.wants_input => {
                    invocation.stdin = input::piped(program.name(), self.timeout)?;
                    invocation.withholds_stdin = false;
                    launch = Launch::new(program.with_invocation(invocation))?;
                    continue;
                }
                Ok(rehearsal) => invocation.clock = rehearsal.clock,
                // The runs that follow will meet the same trouble, or else not need the clock.
                Err(why) if launch.may_read_clock() => say(format_args!(
                    "note: a rehearsal of {} {why}, so its clock will advance {:?} at each reading",
                    program.name(),
                    Readings::DEFAULT_STEP
                )),
                Err(_) => {}
            }
            return Ok(Launch::new(program.with_invocation(invocation))?);
        }
        Ok(launch)
    }
}

/// As [`Worker::settle`], in a worker of its own.
pub(in crate::cli) fn settle(launch: Launch, timeout: Duration) -> Result<Launch, Failure> {
    Worker::new(timeout).settle(launch)
}
