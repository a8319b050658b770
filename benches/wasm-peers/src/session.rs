//! Prepares and runs a job's module, and holds the clock.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::job::Job;
use crate::{Host, Instance, Module, Number, Result, no_function};

pub struct Session {
    job: Job,
    module: Option<Box<dyn Module>>,
    /// An instance that the next run may use.
    ready: Option<(Box<dyn Instance>, Host)>,
    /// The export that a run calls, and its arguments.
    entry: (String, Vec<Number>),
}

pub struct Run {
    /// Of the call of the entry.
    pub call: Duration,
    /// Of `_initialize`, which a reactor needs before that call.
    pub initialize: Duration,
    /// Between the guest's marks, if it has any.
    pub span: Option<Duration>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// A line for each file that the guest changed.
    pub files: String,
    /// What the entry gave, or its trap.
    pub results: Result<Vec<Number>>,
    pub status: u32,
}

impl Session {
    pub fn new(job: Job) -> Self {
        Self {
            job,
            module: None,
            ready: None,
            entry: ("_start".into(), Vec::new()),
        }
    }

    /// Times all that lies between the bytes and an instance, since runtimes divide it differently.
    pub fn prepare(&mut self) -> Result<Duration> {
        (self.ready, self.module) = (None, None);
        let (_, load) = self.job.runtime;
        let start = Instant::now();
        let host = Host::new(&self.job.config);
        let module = load(self.job.wasm)?;
        let instance = module.instantiate(&host)?;
        let time = start.elapsed();
        if let Some((export, args)) = &self.job.invoke {
            self.entry = (export.clone(), arguments(&*module, export, args)?);
        }
        (self.ready, self.module) = (Some((instance, host)), Some(module));
        Ok(time)
    }

    pub fn run(&mut self) -> Result<Run> {
        let module = self.module.as_ref().ok_or("nothing was prepared")?;
        let (mut instance, host) = match self.ready.take() {
            Some(ready) => ready,
            None => {
                let host = Host::new(&self.job.config);
                (module.instantiate(&host)?, host)
            }
        };
        let mut initialize = Duration::ZERO;
        if self.job.reuses {
            instance.clear_memory();
        } else if self.job.invoke.is_some() && module.parameters("_initialize").is_some() {
            let start = Instant::now();
            instance.call("_initialize", &[])?;
            initialize = start.elapsed();
        }

        let start = Instant::now();
        let outcome = instance.call(&self.entry.0, &self.entry.1);
        let call = start.elapsed();

        let mut state = host.state();
        let run = Run {
            call,
            initialize,
            span: state.wasi.marked_time(),
            stdout: std::mem::take(&mut state.stdout),
            stderr: std::mem::take(&mut state.stderr),
            files: state.wasi.files().changes().summary(),
            results: outcome.or_else(|error| state.status.map(|_| Vec::new()).ok_or(error)),
            status: state.status.unwrap_or(0),
        };
        self.ready = self.job.reuses.then(|| (instance, host.clone()));
        Ok(run)
    }
}

fn arguments(module: &dyn Module, export: &str, args: &[String]) -> Result<Vec<Number>> {
    let parameters = module.parameters(export).ok_or(no_function(export))?;
    if parameters.len() != args.len() {
        return Err(format!("`{export}` takes {} arguments", parameters.len()).into());
    }
    let parse = |(zero, text): (Number, &String)| {
        Ok(match zero {
            // An int may be written signed or unsigned.
            Number::I32(_) => Number::I32(text.parse::<i64>()? as i32),
            Number::I64(_) => Number::I64(text.parse::<i128>()? as i64),
            Number::F32(_) => Number::F32(text.parse()?),
            Number::F64(_) => Number::F64(text.parse()?),
        })
    };
    parameters.into_iter().zip(args).map(parse).collect()
}

impl Run {
    /// JSON has no NaN and no binary data, so floats go as their bits and each byte of output as a character.
    pub fn to_json(&self) -> serde_json::Value {
        let result = |number: &Number| match *number {
            Number::I32(int) => json!({ "int": int }),
            Number::I64(int) => json!({ "int": int }),
            Number::F32(float) => json!({ "f32": float.to_bits() }),
            Number::F64(float) => json!({ "f64": float.to_bits() }),
        };
        // Where a program that fails says why.
        let last_words = &self.stderr[self.stderr.len().saturating_sub(300)..];
        json!({
            "error": self.results.as_ref().err().map(ToString::to_string),
            "last_words": String::from_utf8_lossy(last_words),
            "seconds": self.call.as_secs_f64(),
            "initialize_seconds": self.initialize.as_secs_f64(),
            "span_seconds": self.span.map(|span| span.as_secs_f64()),
            "stdout": String::from_iter(self.stdout.iter().copied().map(char::from)),
            "files": self.files,
            "results": self.results.iter().flatten().map(result).collect::<Vec<_>>(),
            "status": self.status,
        })
    }
}
