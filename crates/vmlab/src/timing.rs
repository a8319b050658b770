//! Engines as contenders for the [sampler](crate::measure::sampler), which knows nothing of them.
//!
//! `vmlab compare` is built on these. They are for timing engines beside something that is not one.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use vmlab_measure::sampler::{EXITED, Fault, Runnable, Subject, Timing};
use vmlab_measure::{Contender, Toolchain};
use vmlab_wasi::Readings;

use crate::handlers::HandlerMap;
use crate::launch::{Extent, Launch, Ran, Runner};
use crate::{Engine, Invocation, LoadError, PrepareError, Program};

/// How the reason of a gap begins when the program trapped.
pub(crate) const TRAPPED: &str = "it trapped";

/// An engine's entry in a results file.
pub fn contender(engine: &dyn Engine) -> Contender {
    let contender = Contender::engine(engine.name())
        .with_description(engine.description())
        .with_neighbour(engine.differs_from());
    match engine.label() {
        Some(label) => contender.with_label(label),
        None => contender,
    }
}

/// The toolchain of this binary, with how its engines dispatch and how many superinstructions they have.
pub fn toolchain() -> Toolchain {
    let dispatch = if vmlab_engines::TAIL_CALLS {
        "tail calls"
    } else {
        "a loop"
    };
    Toolchain::current()
        .with_dispatch(dispatch)
        .with_setting("VMLAB_SUPERINSTRUCTIONS", vmlab_engines::SUPERINSTRUCTIONS)
}

/// What the timed runs of a program need to know beforehand.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Needs {
    /// Whether it reads its standard input, and was given none.
    pub lacks_input: bool,
    /// The times that its clocks told, if it reads any, for other runs to replay. They follow the
    /// instructions executed, and so are the same whenever they are recorded.
    pub clock: Option<Readings>,
}

/// Runs `program` once, unless it can have no needs. One that cannot run has none.
pub fn rehearse(program: &Program, has_input: bool) -> Needs {
    let program = program.with_invocation(Invocation {
        withholds_stdin: !has_input,
        ..program.invocation().clone()
    });
    let launch = Launch::new(program).ok().filter(Launch::needs_rehearsal);
    let found = launch.and_then(|it| it.rehearse().ok());
    found.map_or_else(Needs::default, |found| Needs {
        lacks_input: found.wants_input,
        clock: found.clock,
    })
}

/// What an [`EngineSubject`] would answer for a guest that printed `output` and left `files`, so that
/// a peer's answer can be compared with it.
pub fn answer(output: &[u8], files: &str) -> String {
    let mut capture = Capture::default();
    for chunk in output.chunks(Capture::LIMIT) {
        capture.write_all(chunk).expect("memory takes all");
    }
    capture.text() + &capture.checksum_if_binary() + files
}

/// A program for an engine to prepare. Its answer is what `vmlab run` would print on standard
/// output, and then a [summary](vmlab_wasi::Changes::summary) of the files that it leaves.
///
/// Where it calls `bench.start` and `bench.end`, only what lies between is timed and counted.
pub struct EngineSubject {
    engine: Arc<dyn Engine>,
    launch: Result<Launch, LoadError>,
}

impl EngineSubject {
    /// `program` on `engine`.
    pub fn new(engine: Arc<dyn Engine>, program: Program) -> Self {
        Self {
            engine,
            launch: Launch::new(program),
        }
    }
}

impl Subject for EngineSubject {
    fn prepare(&mut self) -> Result<Box<dyn Runnable>, Fault> {
        let launch = self.launch.as_ref().map_err(Fault::failed)?;
        let runner = launch.prepare(&*self.engine).map_err(|error| match error {
            PrepareError::Unsupported(why) => Fault::skipped(why),
            PrepareError::Refused(refusal) => Fault::skipped(refusal),
            other => Fault::failed(other),
        })?;
        Ok(Box::new(EngineRun {
            runner,
            output: Capture::default(),
            latest: None,
        }))
    }

    fn count(&mut self) -> (Option<u64>, Option<u64>) {
        let launch = self.launch.as_ref().ok();
        let counts = launch.and_then(|launch| launch.count(&*self.engine, Extent::Marked));
        counts
            .map(|counts| (counts.dispatches, counts.code_bytes))
            .unzip()
    }

    fn load_time(&self) -> Option<Duration> {
        self.launch.as_ref().ok()?.program().load_time
    }
}

struct EngineRun {
    runner: Runner,
    output: Capture,
    latest: Option<Ran>,
}

impl Runnable for EngineRun {
    fn reset(&mut self) -> Result<(), Fault> {
        self.latest = None;
        self.runner.reset();
        self.output.recent.clear();
        self.output.earlier = None;
        Ok(())
    }

    /// What was just prepared needs no reset, and `vmlab run` gives it none.
    fn first_run(&mut self) -> Result<(), Fault> {
        self.run()
    }

    fn run(&mut self) -> Result<(), Fault> {
        let ran = self.runner.run(&mut self.output, &mut io::sink(), &mut ());
        let ran = self.latest.insert(ran);
        let cause = match (&ran.outcome, ran.status) {
            (Ok(_), 0) => return Ok(()),
            // A program that could not find its input is quick, and its time means nothing.
            (Ok(_), status) => format!("{EXITED} with status {status}"),
            (Err(trap), _) => {
                let place = self.runner.program().position_of(trap);
                let words = trap
                    .error
                    .as_ref()
                    .map(|error| format!("\n{}", error.message));
                format!(
                    "{TRAPPED}: {} at {place}{}",
                    trap.kind,
                    words.unwrap_or_default()
                )
            }
        };
        let lines = [cause].into_iter().chain(ran.last_words.quoted());
        Err(Fault::failed(Vec::from_iter(lines).join("\n")))
    }

    fn answer(&mut self) -> String {
        let mut answer = self.output.text();
        if let Some(ran) = &self.latest {
            answer.extend(
                ran.outcome
                    .iter()
                    .flatten()
                    .map(|value| format!("{value}\n")),
            );
            if !self.runner.program().invocation().answers_as_plain_text {
                answer += &(self.output.checksum_if_binary() + &ran.files_left());
            }
        }
        answer
    }

    fn symbols(&self) -> Vec<(usize, Option<usize>, String)> {
        HandlerMap::new(self.runner.symbols()).symbols()
    }

    fn run_timing(&self) -> Timing {
        let marked_time = self.latest.as_ref().and_then(|ran| ran.marked_time);
        marked_time.map_or(Timing::Measured, Timing::Span)
    }
}

/// Keeps what a run prints. Past a limit it keeps a hash instead, so an endless printer times out
/// rather than filling the memory.
#[derive(Default)]
struct Capture {
    recent: Vec<u8>,
    earlier: Option<DefaultHasher>,
}

impl Capture {
    const LIMIT: usize = 16 << 20;

    fn text(&self) -> String {
        let Some(mut hasher) = self.earlier.clone() else {
            return String::from_utf8_lossy(&self.recent).into_owned();
        };
        hasher.write(&self.recent);
        format!("(long output with hash {:016x})\n", hasher.finish())
    }

    /// As text, one byte that is not UTF-8 looks like any other.
    fn checksum_if_binary(&self) -> String {
        if self.earlier.is_some() || str::from_utf8(&self.recent).is_ok() {
            return String::new();
        }
        format!(
            "\n(binary output with CRC-32 {:08x})\n",
            crc32fast::hash(&self.recent)
        )
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.recent.extend_from_slice(bytes);
        // Whole blocks only, so that the hash does not depend on how an engine splits its writes.
        while self.recent.len() > Self::LIMIT {
            self.earlier
                .get_or_insert_default()
                .write(&self.recent[..Self::LIMIT]);
            self.recent.drain(..Self::LIMIT);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_engines_names_for_its_code_reach_the_profiler() {
        let engine = Arc::clone(crate::registry().get("tail").unwrap());
        let program = crate::Loader::new().load("fib").unwrap();
        let runnable = EngineSubject::new(engine, program).prepare().unwrap();
        let symbols = runnable.symbols();
        assert!(
            symbols.iter().any(|(.., name)| name == "LoadLocal"),
            "{symbols:?}"
        );
    }

    #[test]
    fn bytes_that_are_not_text_are_compared_too() {
        assert_eq!(answer("é\n".as_bytes(), ""), "é\n");
        assert_ne!(answer(b"\xFE", ""), answer(b"\xFF", ""));
    }

    #[test]
    fn long_output_is_compared_whole_in_bounded_memory() {
        let text = |first: u8, chunk: usize| {
            let mut bytes = vec![b'7'; Capture::LIMIT + 100];
            bytes[0] = first;
            let mut capture = Capture::default();
            bytes
                .chunks(chunk)
                .for_each(|chunk| capture.write_all(chunk).unwrap());
            assert_eq!(capture.recent.len(), 100);
            capture.text()
        };
        assert_eq!(text(b'1', 4096), text(b'1', 999_999));
        assert_ne!(text(b'1', 4096), text(b'2', 4096));
    }
}
