//! All that can be seen of one run.

use std::fmt;
use std::io::{self, Write};
use std::ops::ControlFlow;

use vmlab_bytecode::{Module, Trap, TrapKind, VerifiedModule};
use vmlab_engines::reference::{self, Step};
use vmlab_engines::{Outcome, Prepared};

/// What a run printed, and how it ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The bytes printed.
    pub output: Vec<u8>,
    /// The result or the trap.
    pub outcome: Outcome,
}

impl Run {
    /// A run that the caller has made.
    pub fn new(output: Vec<u8>, outcome: Outcome) -> Run {
        Run { output, outcome }
    }

    /// Runs a prepared program once.
    pub fn of(prepared: &mut dyn Prepared) -> Run {
        Run::capture(usize::MAX, |output| prepared.run(output))
    }

    /// Runs a module on `reference`, unless it needs more than `max_steps` instructions.
    pub fn on_reference(module: &VerifiedModule, max_steps: u64) -> Option<Run> {
        Run::on_reference_with_room(module, max_steps, usize::MAX)
    }

    /// Runs a module on `reference`, if it is sure to end on every correct engine.
    ///
    /// That is so if it needs at most `max_steps` instructions. Where it passes its stack limit,
    /// an engine may notice late, so it must also end in time with that limit lifted.
    pub fn if_it_ends(module: &VerifiedModule, max_steps: u64) -> Option<Run> {
        let run = Run::on_reference(module, max_steps)?;
        if run.passed_stack_limit() {
            let mut lifted = module.to_module();
            lifted.set_stack_limit(module.stack_limit().saturating_add(1 << 20));
            let unhindered = Run::on_reference(&lifted.verify().ok()?, max_steps)?;
            return (!unhindered.passed_stack_limit()).then_some(run);
        }
        Some(run)
    }

    pub(crate) fn on_reference_with_room(
        module: &VerifiedModule,
        mut steps: u64,
        lines: usize,
    ) -> Option<Run> {
        let mut count_down = |_: &Step<'_>| match steps.checked_sub(1) {
            Some(left) => {
                steps = left;
                ControlFlow::Continue(())
            }
            None => ControlFlow::Break(()),
        };
        let run = Run::capture(lines, |output| {
            reference::run_observed(module, output, &mut count_down)
        });
        (run.trap_kind() != Some(TrapKind::StepLimit)).then_some(run)
    }

    /// Gives `run` an output that fails once it holds `room` lines.
    pub(crate) fn capture(room: usize, run: impl FnOnce(&mut dyn Write) -> Outcome) -> Run {
        let mut output = Capture {
            bytes: Vec::new(),
            room,
        };
        let outcome = run(&mut output);
        Run::new(output.bytes, outcome)
    }

    pub(crate) fn trap_kind(&self) -> Option<TrapKind> {
        self.outcome.as_ref().err().map(|trap| trap.kind)
    }

    pub(crate) fn passed_stack_limit(&self) -> bool {
        self.trap_kind() == Some(TrapKind::StackOverflow)
    }

    /// The lines printed, each with its newline if it has one.
    pub(crate) fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.output.split_inclusive(|&byte| byte == b'\n')
    }

    /// How the run ended, as a phrase such as `the result 3`. `module` gives a trap its lines.
    pub fn ending(&self, module: &Module) -> impl fmt::Display {
        const CALLERS_SHOWN: usize = 5;
        let place = |offset| match module.line_at(offset) {
            Some(line) => format!("line {line} (offset {offset})"),
            None => format!("offset {offset}"),
        };
        fmt::from_fn(move |f| match &self.outcome {
            Ok(Some(value)) => write!(f, "the result {value}"),
            Ok(None) => f.write_str("no result"),
            Err(Trap {
                kind,
                error: Some(error),
                ..
            }) => {
                write!(f, "{kind} ({})", error.message)?;
                error
                    .calls
                    .iter()
                    .take(CALLERS_SHOWN)
                    .try_for_each(|call| match call.line {
                        Some(line) => write!(f, ", in {} at line {line}", call.function),
                        None => write!(f, ", in {}", call.function),
                    })
            }
            Err(trap) => {
                write!(
                    f,
                    "{} ({}) at {}",
                    trap.kind,
                    trap.kind.message(),
                    place(trap.offset)
                )?;
                for &caller in trap.callers.iter().take(CALLERS_SHOWN) {
                    write!(f, ", called from {}", place(caller))?;
                }
                match trap.callers.len().saturating_sub(CALLERS_SHOWN) {
                    0 => Ok(()),
                    more => write!(f, " and {more} more"),
                }
            }
        })
    }
}

struct Capture {
    bytes: Vec<u8>,
    /// How many more lines fit.
    room: usize,
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.room == 0 {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let line = bytes
            .split_inclusive(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default();
        self.room -= usize::from(line.ends_with(b"\n"));
        self.bytes.write(line)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
