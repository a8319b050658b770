//! The command line, as a library entry: pass a registry with your own engine in it, and every
//! command knows that engine.
//!
//! ```no_run
//! #[global_allocator]
//! static ALLOCATOR: vmlab::cli::Allocator = vmlab::cli::ALLOCATOR;
//!
//! fn main() -> std::process::ExitCode {
//!     vmlab::cli::main(vmlab::registry())
//! }
//! ```

mod allocator;
mod build;
mod check;
mod compare;
mod completions;
mod destination;
mod disasm;
mod experiment;
mod explain;
mod failure;
mod guest;
mod lists;
mod machine_code;
mod measured;
mod options;
mod profile;
mod report;
mod results;
mod run;
mod stats;
mod study;
mod versus;
mod worker;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Registry;
pub use allocator::ALLOCATOR;
use failure::Failure;
pub use vmlab_alloc::Allocator;

const EXAMPLES: &str = "\
Examples:
  vmlab run fib --set n=25             Run a built-in workload
  vmlab run primes.vl --engine tail    Run your own program on one engine
  vmlab run lua.wasm --dir . -- x.lua  Run a compiled program
  vmlab check primes.vl                Do all engines agree?
  vmlab compare --quick                Which engine is fastest?
  vmlab compare study.toml             Your own programs and rivals, from one file
  vmlab explain match tail fib         Why is one faster than another?

A PROGRAM is a file (.vl, .vasm, .vbc, .wasm, .wat, or BVM's .asm and .bin), `-` for standard input,
or the name of a workload. `vmlab help COMMAND` has more examples.

Exit status: 0 for success, 1 for a trap or a difference found, 2 for a refused input or a wrong call.";

/// One bytecode on many engines: run, inspect, check and time programs
#[derive(Parser)]
#[command(name = "vmlab", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    /// List the engines
    Engines,
    /// List the built-in workloads
    Workloads,
    Build(build::Args),
    Disasm(disasm::Args),
    Check(check::Args),
    Stats(stats::Args),
    Compare(Box<compare::Args>),
    Report(report::Args),
    Diff(results::DiffArgs),
    Versus(Box<versus::Args>),
    Merge(results::MergeArgs),
    Profile(profile::Args),
    Explain(Box<explain::Args>),
    Experiment(Box<experiment::Args>),
    Completions(completions::Args),
    #[command(name = worker::COMMAND, hide = true)]
    RunWorker,
    #[command(name = compare::WORKER_COMMAND, hide = true)]
    CompareWorker {
        folder: std::path::PathBuf,
    },
}

impl Command {
    fn run(self, registry: &Registry) -> Result<ExitCode, Failure> {
        let done = match self {
            Command::Run(args) => return run::run(args, registry),
            Command::Engines => lists::engines(registry),
            Command::Workloads => lists::workloads(),
            Command::Build(args) => build::run(args),
            Command::Disasm(args) => disasm::run(args, registry),
            Command::Check(args) => check::run(args, registry),
            Command::Stats(args) => stats::run(args, registry),
            Command::RunWorker => worker::serve(registry).map_err(|it| Failure::io("serve", it)),
            Command::Compare(args) => compare::run(*args, registry),
            Command::CompareWorker { folder } => compare::serve(&folder, registry),
            Command::Report(args) => report::run(args, registry),
            Command::Diff(args) => results::diff(args),
            Command::Versus(args) => versus::run(*args, registry),
            Command::Merge(args) => results::merge(args),
            Command::Profile(args) => profile::run(args, registry),
            Command::Explain(args) => explain::run(*args, registry),
            Command::Experiment(args) => experiment::run(*args, registry),
            Command::Completions(args) => completions::run(args, registry),
        };
        done.map(|()| ExitCode::SUCCESS)
    }
}

/// Does what the process's arguments ask, with the engines of `registry`.
///
/// Call it at the start of `main`, and with the same registry every time: commands that need a
/// timeout or a fresh process start this executable again.
pub fn main(registry: Registry) -> ExitCode {
    let done = match Cli::try_parse() {
        Ok(cli) => cli.command.run(&registry),
        Err(error) => failure::from_clap(&error).map(|()| ExitCode::SUCCESS),
    };
    done.unwrap_or_else(Failure::show)
}
