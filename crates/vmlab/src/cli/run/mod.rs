//! `vmlab run`.

mod files;
mod output;
mod watch;

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use super::failure::{Failure, say, worse};
use super::guest::Target;
use super::options::{self, parse_count};
use crate::launch::Ran;
use crate::{Program, Registry, TrapKind};
use files::Keeper;
use output::Output;
use watch::Watcher;

const EXAMPLES: &str = "\
Examples:
  vmlab run fib --set n=25
  vmlab run primes.vl --engine tail
  vmlab run script.lua -- first second
  vmlab run sort.wasm --dir data -- data/words.txt
  vmlab run zip.wasm --dir . --write -- notes.txt
  vmlab run lib.wasm --invoke add -- 1 2
  vmlab run loop.asm --trace --max-steps 100
  echo '1 + 2 * 3' | vmlab run - --input-format vl";

/// Run a program, and print its output and then its result
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The engine [default: fast, the fastest interpreter]
    #[arg(short, long, value_name = "ENGINE")]
    engine: Option<String>,

    /// Show the locals, the stack and each instruction on standard error; uses `reference`
    #[arg(long)]
    trace: bool,

    /// Trap rather than run more than N instructions; uses `reference`
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    max_steps: Option<u64>,

    /// Apply what the guest writes, renames and removes to the `--dir` folders [default: save what
    /// it writes in a new temporary folder]
    #[arg(long)]
    write: bool,

    #[command(flatten)]
    target: Target,
}

/// Gives the guest's exit status.
pub(super) fn run(args: Args, registry: &Registry) -> Result<ExitCode, Failure> {
    let engine = options::engine(registry, args.engine.as_deref())?;
    let launch = args.target.launch_live(&**engine)?;
    let program = launch.program();
    let mut keeper = Keeper::default();
    if !program.invocation().dirs.is_empty() {
        keeper.save_on_interrupt();
    } else if args.write {
        return Err(Failure::usage("`--write` needs a `--dir` to write to"));
    }
    let (mut output, mut errors) = (Output::new(args.trace), io::stderr());

    let mut traced = Ok(());
    let ran = if args.trace || args.max_steps.is_some() {
        if let Some(name) = args.engine.filter(|name| name != "reference") {
            say(format_args!(
                "note: `--trace` and `--max-steps` use `reference`, not `{name}`"
            ));
        }
        let watcher = Watcher::new(program.module(), args.trace, args.max_steps);
        let watched = launch.observe_with(watcher, &mut output, &mut errors, &mut keeper);
        let (ran, watcher) =
            watched.map_err(|it| options::not_prepared("reference", program, it))?;
        traced = watcher.finish().map_err(Failure::output);
        ran
    } else {
        let runner = launch.prepare(&**engine);
        let mut runner = runner.map_err(|it| options::not_prepared(engine.name(), program, it))?;
        runner.run(&mut output, &mut errors, &mut keeper)
    };
    // The files first, since writing the last of the output can wait for ever on its reader.
    let kept = keeper.finish(args.write);
    // The low byte, as of a native program.
    let status = ExitCode::from(ran.status as u8);
    let concluded = traced.and_then(|()| conclude(program, ran, output));
    worse(concluded, kept).map(|()| status)
}

fn conclude(program: &Program, ran: Ran, mut output: Output) -> Result<(), Failure> {
    if let Ok(Some(result)) = ran.outcome {
        // `output` keeps the error.
        let _ = writeln!(output, "{result}");
    }
    match (
        ran.outcome,
        output.finish().and(ran.output_error.map_or(Ok(()), Err)),
    ) {
        (Err(trap), Err(error))
            if trap.kind == TrapKind::OutputFailed && error.kind() != ErrorKind::BrokenPipe =>
        {
            Err(Failure::found(program.explain(&trap).note(error)))
        }
        // What failed to be written was printed before any trap.
        (_, Err(error)) => Err(Failure::output(error)),
        (Err(trap), Ok(())) => Err(Failure::found(program.explain(&trap))),
        (Ok(_), Ok(())) => Ok(()),
    }
}
