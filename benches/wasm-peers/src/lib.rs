//! Runs one WebAssembly module on another project's runtime, with vmlab's WASI as its host.
//!
//! An executable lists its [`Runtime`]s and calls [`main`]. It is apart from the engines so that it
//! can be built as each runtime's makers advise, and only once.

#![forbid(unsafe_code)]

mod host;
mod job;
mod session;

use std::io::{self, Write};
use std::process::ExitCode;

pub use host::Host;
use job::Job;
use serde_json::json;
use session::Session;

/// A result whose error can only be reported.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A runtime's name, and the way to have it load a binary.
pub type Runtime = (
    &'static str,
    fn(wasm: &'static [u8]) -> Result<Box<dyn Module>>,
);

/// A module that a runtime has loaded.
pub trait Module {
    /// A fresh instance, which imports from `host`.
    fn instantiate(&self, host: &Host) -> Result<Box<dyn Instance>>;

    /// A zero for each parameter of an exported function.
    fn parameters(&self, export: &str) -> Option<Vec<Number>>;
}

/// One state of a module.
pub trait Instance {
    /// Calls an exported function.
    fn call(&mut self, export: &str, args: &[Number]) -> Result<Vec<Number>>;

    /// Fills the exported memory, if there is one, with zeros.
    fn clear_memory(&mut self);
}

/// An argument or a result.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "these are WebAssembly's names")]
pub enum Number {
    I32(i32),
    I64(i64),
    F32(f32),
    F64(f64),
}

/// The error of a call whose export is absent.
pub fn no_function(export: &str) -> String {
    format!("the module exports no function `{export}` of numbers")
}

/// Does what the command line asks, on one of `runtimes`.
pub fn main(runtimes: &[Runtime]) -> ExitCode {
    let run = || {
        let job = Job::from_args(runtimes)?;
        if job.serves {
            serve(job)
        } else {
            run_once(job)
        }
    };
    run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn run_once(job: Job) -> Result<ExitCode> {
    let mut session = Session::new(job);
    let load = session.prepare()?;
    let run = session.run()?;
    io::stdout().write_all(&run.stdout)?;
    io::stderr().write_all(&run.stderr)?;
    for result in run.results? {
        writeln!(io::stdout(), "{result:?}")?;
    }
    let span = run.span.map(|span| format!(", marked span {span:.3?}"));
    let (whole, span) = (run.initialize + run.call, span.unwrap_or_default());
    eprintln!("load {load:.3?}, first run {whole:.3?}{span}");
    Ok(ExitCode::from(u8::try_from(run.status).unwrap_or(u8::MAX)))
}

/// Greets with a line, and then answers each line `prepare` or `run` with a line of JSON.
fn serve(job: Job) -> Result<ExitCode> {
    let mut session = Session::new(job);
    writeln!(io::stdout(), "{{}}")?;
    for request in io::stdin().lines() {
        let reply = match request?.as_str() {
            "prepare" => (session.prepare()).map(|time| json!({ "seconds": time.as_secs_f64() })),
            "run" => session.run().map(|run| run.to_json()),
            other => Err(format!("there is no request `{other}`").into()),
        };
        let reply = reply.unwrap_or_else(|error| json!({ "error": error.to_string() }));
        writeln!(io::stdout(), "{reply}")?;
    }
    Ok(ExitCode::SUCCESS)
}
