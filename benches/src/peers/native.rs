//! The same programs compiled ahead of time: twins in Rust, and the guests' own native builds.

#[path = "../../native/mod.rs"]
mod twins;

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use vmlab::Value;
use vmlab_measure::sampler::{Fault, Runnable, Subject, Timing};

use super::Peer;
use crate::work::Form;
use crate::{Result, Work};

pub struct Native;

impl Peer for Native {
    fn name(&self) -> &'static str {
        "native"
    }

    fn description(&self) -> String {
        "The program compiled ahead of time. A guest's own source, by the compiler that made its \
         .wasm; for a kernel, safe Rust with the engines' flags and its inputs hidden by black_box"
            .into()
    }

    fn version(&self) -> Result<String, Fault> {
        let rustc = vmlab_measure::Toolchain::current().rustc;
        Ok(format!("{rustc} for twins"))
    }

    fn load(&self, work: &Work) -> Result<Box<dyn Subject>, Fault> {
        let n = match work.form {
            Form::Kernel(_, n) | Form::Perft(n) => n,
            Form::Guest(guest, size) => {
                let path = guest.native().map_err(Fault::skipped)?;
                return Ok(Box::new(move || {
                    Ok(Executable::runnable(path.clone(), size))
                }));
            }
            Form::File(..) | Form::Script(..) | Form::Awfy(..) | Form::Library(..) => {
                return Err(Fault::skipped("it has no native build"));
            }
        };
        let twin = twins::twin(work.name()).ok_or_else(|| super::missing_twin("native/mod.rs"))?;
        let n = usize::try_from(n).map_err(Fault::failed)?;
        Ok(Box::new(move || {
            let prepared = Prepared {
                twin,
                n,
                next: None,
                answer: Value::Nil,
            };
            Ok(Box::new(prepared) as Box<dyn Runnable>)
        }))
    }
}

struct Prepared {
    twin: twins::Twin,
    n: usize,
    next: Option<twins::Run>,
    answer: Value,
}

impl Runnable for Prepared {
    fn reset(&mut self) -> Result<(), Fault> {
        self.next = Some((self.twin)(self.n));
        Ok(())
    }

    fn run(&mut self) -> Result<(), Fault> {
        let run = self.next.as_mut();
        self.answer = run.ok_or_else(|| Fault::failed("it was run before it was reset"))?();
        Ok(())
    }

    fn answer(&mut self) -> String {
        self.answer.to_string()
    }

    fn prepare_timing(&self) -> Timing {
        Timing::Reported(Duration::ZERO)
    }
}

/// A guest's native build. Each run is a process, as each run of its module is a fresh instance.
struct Executable {
    command: Command,
    time: Duration,
    answer: String,
}

impl Executable {
    fn runnable(path: PathBuf, size: i64) -> Box<dyn Runnable> {
        let mut command = Command::new(path);
        command.arg(size.to_string()).env("VMLAB_PRINT_TIME", "1");
        Box::new(Self {
            command,
            time: Duration::ZERO,
            answer: String::new(),
        })
    }

    fn run_once(&mut self) -> Result<(Duration, String)> {
        let output = self.command.output()?;
        let said = String::from_utf8_lossy(&output.stderr);
        match said.trim().parse() {
            Ok(nanoseconds) if output.status.success() => {
                let answer = String::from_utf8(output.stdout)?;
                Ok((Duration::from_nanos(nanoseconds), answer))
            }
            _ => Err(format!("it ended with {}: {}", output.status, said.trim()).into()),
        }
    }
}

impl Runnable for Executable {
    fn run(&mut self) -> Result<(), Fault> {
        (self.time, self.answer) = self.run_once().map_err(Fault::failed)?;
        Ok(())
    }

    fn answer(&mut self) -> String {
        self.answer.clone()
    }

    /// The system loads it as a run starts, and a first run is timed from there to its exit.
    fn prepare_timing(&self) -> Timing {
        Timing::Reported(Duration::ZERO)
    }

    fn run_timing(&self) -> Timing {
        Timing::Span(self.time)
    }

    /// Its process has gone before it can be asked.
    fn peak_bytes(&self) -> Option<u64> {
        None
    }
}
