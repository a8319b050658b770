//! `vmlab profile`.

mod calls;
mod guest;
mod sampling;
mod script;
mod table;
mod timed;

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use vmlab_profile::Profile;

use super::destination;
use super::failure::{Failure, say, write_file};
use super::guest::{Target, note_status};
use super::options::{self, TimeoutOption, parse_seconds};
use super::worker::Lost;
use crate::handlers::HandlerMap;
use crate::launch::{Launch, Ran};
use crate::{Engine, Program, Registry};
pub(super) use guest::function_name;
pub(super) use sampling::{Repeats, TRACED_CAVEAT};
use timed::Timed;

const EXAMPLES: &str = "\
Examples:
  vmlab profile fib --engine tail -o fib.svg      Time by function, and by handler beneath
  vmlab profile fib --engine match -o fib.txt     The same as tables
  vmlab profile lua-fib -o lua.txt                For a script, by line too
  vmlab profile n-body --guest -o n-body.svg      Where the program spends its instructions
  vmlab profile fib -o fib.svg --protobuf fib.pb  Also for `go tool pprof`";

/// Show an engine's time by the program's functions, and by the handlers beneath them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The engine to profile [default: the fastest interpreter]
    #[arg(short, long, value_name = "ENGINE")]
    engine: Option<String>,

    /// The flamegraph to write, a table if it is named .txt, or `-` for standard output
    #[arg(
        short,
        long,
        value_name = "OUT.svg",
        required_unless_present = "protobuf"
    )]
    out: Option<PathBuf>,

    /// What to write to OUT, whatever it is called
    #[arg(long, value_enum, requires = "out")]
    format: Option<Layout>,

    /// Write the profile in pprof's protobuf format
    #[arg(long, value_name = "OUT.pb")]
    protobuf: Option<PathBuf>,

    /// Show the program's own functions, by the instructions that `reference` executes in them
    #[arg(long)]
    guest: bool,

    /// Sample the engine's own machine code, even where that cannot tell its handlers apart
    #[arg(long, conflicts_with = "guest")]
    native: bool,

    /// Repeat a short program for this much processor time, to gather enough samples
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = parse_seconds)]
    time: Duration,

    #[command(flatten)]
    timeout: TimeoutOption,

    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Layout {
    Svg,
    #[value(alias = "txt")]
    Text,
}

struct Findings {
    title: String,
    profile: Profile,
    table: String,
}

pub(super) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let engine = options::engine(registry, args.engine.as_deref())?;
    let launch = args.target.launch(args.timeout.timeout)?;
    let program = launch.program();
    let inputs = Vec::from_iter(
        program
            .workload()
            .is_none()
            .then(|| args.target.program.clone()),
    );
    let extensions: &[&str] = match args.format {
        Some(_) => &[],
        None => &["svg", "txt"],
    };
    let out = args.out.as_deref().map(|out| (out, extensions));
    let protobuf = args
        .protobuf
        .as_deref()
        .map(|out| (out, &["pb", "bin"][..]));
    destination::check(out.into_iter().chain(protobuf), &inputs)?;

    let findings = match args.guest {
        true => of_guest(&args, &launch)?,
        false => of_engine(&args, &launch, &**engine)?,
    };
    if findings.profile.total() == 0 {
        let why = "no sample fell within the run, so give it more `--time` or a larger size";
        return Err(Failure::io("profile", why));
    }
    if let Some((out, layout)) = args.out.as_ref().zip(args.layout()) {
        let text = match layout {
            Layout::Text => findings.table,
            Layout::Svg => (findings.profile.flamegraph(&findings.title))
                .map_err(|error| Failure::io("draw a flamegraph", error))?,
        };
        write_file(out, text.as_bytes())?;
    }
    (args.protobuf).map_or(Ok(()), |out| write_file(&out, &findings.profile.protobuf()))
}

impl Args {
    fn layout(&self) -> Option<Layout> {
        let usual = match self.out.as_ref()?.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("txt") => Layout::Text,
            _ => Layout::Svg,
        };
        Some(self.format.unwrap_or(usual))
    }
}

fn of_guest(args: &Args, launch: &Launch) -> Result<Findings, Failure> {
    const ENGINE: &str = "reference";
    let program = launch.program();
    if args.engine.as_ref().is_some_and(|name| name != ENGINE) {
        say("note: `--guest` counts bytecode instructions, which are the same on every engine");
    }
    let watchdog = Watchdog::start(ENGINE, program, args.timeout.timeout)?;
    let counted = guest::profile(launch);
    drop(watchdog);
    let (ran, counted) = counted.map_err(|it| options::not_prepared(ENGINE, program, it))?;
    conclude(program, &ran)?;
    let title = format!("{}: instructions executed", program.name());
    Ok(Findings {
        table: table::of_guest(&title, program, &counted),
        profile: counted.profile,
        title,
    })
}

fn of_engine(args: &Args, launch: &Launch, engine: &dyn Engine) -> Result<Findings, Failure> {
    let (program, name) = (launch.program(), engine.name());
    let mut watchdog = Some(Watchdog::start(name, program, args.timeout.timeout)?);
    let runner = launch.prepare(engine);
    let mut runner = runner.map_err(|error| options::not_prepared(name, program, error))?;
    let map = HandlerMap::new(runner.symbols_to_sample());
    let mut repeats = Repeats {
        launch,
        time: args.time,
        // Every run does the same, so a program that ended once will end again.
        ended: &mut || drop(watchdog.take()),
    };
    let title = format!("{} on {name}", program.name());
    let tracing = (!args.native).then_some(engine);
    let (ran, mut profile, is_traced, tables) =
        match Timed::sample(&mut repeats, &mut runner, &map, tracing) {
            Ok(timed) => {
                let (profile, tables) = (timed.profile(), table::of_calls(&timed.samples));
                (timed.ran, profile, timed.is_traced, tables)
            }
            Err(why) => {
                say(format_args!(
                    "note: the profile cannot show the program's functions: {why}"
                ));
                let sampled = match args.native {
                    true => repeats.sample_native(&mut runner, &map),
                    false => repeats.sample(engine, &mut runner, &map),
                };
                let sampled = sampled.map_err(|error| Failure::io("profile", error))?;
                let tables = table::of_handlers(&sampled.by_handler(&map));
                (sampled.ran, sampled.profile, sampled.is_traced, tables)
            }
        };
    conclude(program, &ran)?;

    let how = if is_traced {
        TRACED_CAVEAT
    } else {
        "sampled on the engine's own code"
    };
    let span = if ran.marked_time.is_some() {
        "the marked span"
    } else {
        "whole runs"
    };
    let caption = format!("Processor time of {span}, {how}");
    let mut table = table::heading(&title, profile.total(), &caption) + "\n" + &tables;
    profile.caption = Some(caption);
    if program.module().is_dynamic() && args.layout() == Some(Layout::Text) {
        let more = script::tables(launch, engine, &mut runner, args.time);
        table += &format!("\n{}", more.map_err(|error| Failure::io("profile", error))?);
    }
    Ok(Findings {
        table,
        profile,
        title,
    })
}

fn conclude(program: &Program, ran: &Ran) -> Result<(), Failure> {
    note_status(ran.status);
    (ran.explain(program)).map_or(Ok(()), |trap| Err(Failure::found(trap)))
}

/// Ends the process unless it is dropped in time, since an engine cannot be interrupted.
struct Watchdog {
    _alive: mpsc::Sender<()>,
}

impl Watchdog {
    fn start(engine: &str, program: &Program, timeout: Duration) -> Result<Watchdog, Failure> {
        let (_alive, dropped) = mpsc::channel();
        let failure = Lost::TimedOut(timeout).failure(engine, program.name());
        let started = std::thread::Builder::new().spawn(move || {
            if dropped.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
                std::process::exit(failure.tell() as i32);
            }
        });
        started.map_err(|error| Failure::io("start a thread", error))?;
        Ok(Watchdog { _alive })
    }
}
