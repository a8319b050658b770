//! Our side of `peer --serve`, which is in `benches/wasm-peers`.

use std::cell::RefCell;
use std::process::Command;
use std::rc::Rc;
use std::time::Duration;

use serde::Deserialize;
use vmlab::wasi::Readings;
use vmlab::{Value, timing};
use vmlab_measure::sampler::{self, Fault, Runnable, Subject, Timing};

use crate::Result;
use crate::peers::child::Child;

/// One process serves every prepare and run, as a worker does for an engine.
pub struct Session {
    process: Rc<Process>,
    times_prepare: bool,
}

struct Process {
    child: RefCell<Child>,
    on_crash: fn(String) -> Fault,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Reply {
    error: Option<String>,
    seconds: f64,
    initialize_seconds: f64,
    span_seconds: Option<f64>,
    /// A character for each byte.
    stdout: String,
    last_words: String,
    files: String,
    results: Vec<Number>,
    status: u32,
}

/// Floats come as their bits.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Number {
    Int(i64),
    F32(u32),
    F64(u64),
}

impl Session {
    pub fn start(
        command: &mut Command,
        wasm: &[u8],
        clock: &Readings,
        times_prepare: bool,
        on_crash: fn(String) -> Fault,
    ) -> Result<Self> {
        let mut child = Child::start(command)?;
        let framed = |bytes: &[u8]| [format!("{}\n", bytes.len()).as_bytes(), bytes].concat();
        child.ask(&[framed(wasm), framed(clock.as_bytes())].concat())?;
        Ok(Self {
            process: Rc::new(Process {
                child: RefCell::new(child),
                on_crash,
            }),
            times_prepare,
        })
    }
}

impl Process {
    fn ask(&self, request: &[u8]) -> Result<Reply, Fault> {
        let line = self.child.borrow_mut().ask(request);
        let line = line.map_err(|error| (self.on_crash)(error.to_string()))?;
        serde_json::from_str(&line).map_err(Fault::failed)
    }
}

impl Subject for Session {
    fn prepare(&mut self) -> Result<Box<dyn Runnable>, Fault> {
        let reply = self.process.ask(b"prepare\n")?;
        if let Some(error) = reply.error {
            return Err(Fault::skipped(format!(
                "it cannot load the module: {error}"
            )));
        }
        Ok(Box::new(Prepared {
            process: Rc::clone(&self.process),
            preparing: if self.times_prepare {
                Timing::Reported(Duration::from_secs_f64(reply.seconds))
            } else {
                Timing::Untimed
            },
            last: Reply::default(),
        }))
    }
}

struct Prepared {
    process: Rc<Process>,
    preparing: Timing,
    last: Reply,
}

impl Runnable for Prepared {
    fn run(&mut self) -> Result<(), Fault> {
        self.last = self.process.ask(b"run\n")?;
        let reason = match (&self.last.error, self.last.status) {
            (Some(error), _) => error.clone(),
            (None, 0) => return Ok(()),
            (None, status) => format!("it exited with status {status}"),
        };
        Err(Fault::failed(match self.last.last_words.trim() {
            "" => reason,
            words => format!("{reason}, saying {words:?}"),
        }))
    }

    fn answer(&mut self) -> String {
        let results = self.last.results.iter().map(|&number| match number {
            Number::Int(int) => Value::Int(int),
            Number::F32(bits) => Value::Float(f32::from_bits(bits).into()),
            Number::F64(bits) => Value::Float(f64::from_bits(bits)),
        });
        let mut output = Vec::from_iter(self.last.stdout.chars().map(|byte| byte as u8));
        output.extend(results.flat_map(|it| format!("{it}\n").into_bytes()));
        timing::answer(&output, &self.last.files)
    }

    fn prepare_timing(&self) -> Timing {
        self.preparing
    }

    fn run_timing(&self) -> Timing {
        match self.last.span_seconds {
            Some(span) => Timing::Span(Duration::from_secs_f64(span)),
            None => Timing::Reported(Duration::from_secs_f64(self.last.seconds)),
        }
    }

    /// The first run takes the instance whose making `prepare` timed, so nothing lies between.
    fn first_run_timing(&self) -> Timing {
        let seconds = self.last.initialize_seconds + self.last.seconds;
        Timing::Reported(Duration::from_secs_f64(seconds))
    }

    fn peak_bytes(&self) -> Option<u64> {
        sampler::peak_bytes_of(self.process.child.borrow().id())
    }
}
