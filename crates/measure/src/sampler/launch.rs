//! The programs that serve as workers, and a parent's handle on a running one.

use std::{ffi::OsString, io, process::Command, sync::atomic::AtomicBool, time::Duration};

use super::{
    child::{Child, Errors, Lost},
    protocol::{CRASHED, Reply, Request, Response, TIMED_OUT, Task, WORKER_VARIABLE},
    subject::Fault,
};
use crate::{Binary, Build};

/// A program that calls [`serve`](super::serve) when it is given these arguments.
#[derive(Clone, Debug)]
pub struct Launch {
    /// The executable.
    pub program: Binary,
    /// Its arguments.
    pub args: Vec<OsString>,
}

/// The binaries whose samples make one [`Build`] of the results.
#[derive(Clone, Debug)]
pub struct Stage {
    /// Its provenance, with no processes yet.
    pub build: Build,
    /// The contenders are dealt out to these in turn. They run one at a time.
    pub launches: Vec<Launch>,
}

pub(super) fn timed_out(timeout: Duration) -> Fault {
    let seconds = timeout.as_secs_f64();
    Fault::failed(format!(
        "{TIMED_OUT}: it did not end within {seconds} s (see --timeout)"
    ))
}

pub(super) struct Worker(pub Child);

impl Worker {
    /// Starts a worker, under `tool` if that is not empty.
    pub fn start(
        launch: &Launch,
        tool: &[OsString],
        stop: Option<&'static AtomicBool>,
    ) -> io::Result<Self> {
        let program = [launch.program.path()?.into()];
        let mut words = tool.iter().chain(&program).chain(&launch.args);
        let mut command = Command::new(words.next().expect("the program is among the words"));
        command.args(words).env(WORKER_VARIABLE, "1");
        Child::start(command, Errors::Shown, stop).map(Self)
    }

    /// The response, and the worker again unless it hung or died, which is the contender's fault.
    /// The error is of kind `Interrupted`, and unwinds the session.
    pub fn ask(
        mut self,
        request: &Request,
        timeout: Duration,
    ) -> io::Result<(Response, Option<Self>)> {
        let patience = match request.task {
            Task::Prepare(each) => timeout.saturating_add(each.saturating_mul(2)),
            Task::Sample(slice) => timeout.saturating_add(slice),
            Task::Count | Task::PeakMemory | Task::Simulate => timeout,
        };
        let reason = match self.0.ask(request, patience) {
            Ok(response) => return Ok((response, Some(self))),
            Err(Lost::Interrupted) => return Err(io::ErrorKind::Interrupted.into()),
            Err(Lost::TimedOut(_)) => return Ok((Err(timed_out(timeout)), None)),
            Err(Lost::Crashed(how)) => format!("{CRASHED} ({how})"),
            Err(Lost::OutOfMemory(why)) => {
                return Ok((Err(Fault::skipped(format!("too_large: {why}"))), None));
            }
        };
        Ok((Err(Fault::failed(reason)), None))
    }

    /// Prepares the pair of `request` and runs it once. Gives that run's reply with the worker.
    pub fn run_once(
        self,
        request: &Request,
        timeout: Duration,
    ) -> io::Result<Result<(Reply, Self), Fault>> {
        let ask = |worker: Self, task| {
            let (response, worker) = worker.ask(&request.with(task), timeout)?;
            Ok(response.map(|reply| (reply, worker.expect("a lost worker gives a fault"))))
        };
        match ask(self, Task::Prepare(Duration::ZERO))? {
            Ok((_, worker)) => ask(worker, Task::Sample(Duration::ZERO)),
            Err(fault) => Ok(Err(fault)),
        }
    }

    /// Confines the worker to the `turn`th of the cores that we may use. Two workers that take
    /// turns on one core share its luck; left to themselves, each would keep to a core of its own.
    #[cfg(target_os = "linux")]
    pub fn pin(&self, turn: usize) {
        use rustix::thread::{CpuSet, Pid, sched_getaffinity, sched_setaffinity};
        let Ok(allowed) = sched_getaffinity(None) else {
            return;
        };
        let cores = (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core));
        let mut only = CpuSet::new();
        only.set(cores.cycle().nth(turn).unwrap_or(0));
        // A refusal only makes the intervals wider.
        let _ = sched_setaffinity(Pid::from_raw(self.0.id().cast_signed()), &only);
    }

    #[cfg(not(target_os = "linux"))]
    pub fn pin(&self, _: usize) {}
}
