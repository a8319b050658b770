//! `vmlab compare`.

pub(super) mod job;
mod peer;
pub(super) mod plan;
mod process;

use std::io;
use std::path::{Path, PathBuf};

use vmlab_measure::sampler::{Sampler, Settings, percentage};
use vmlab_measure::{Gap, Results};
use vmlab_source::Report;

use super::failure::{Failure, worse};
use super::guest::GuestOptions;
use super::measured;
use super::options::LoadOptions;
use super::results;
use super::study::{Flags, Study};
use crate::launch::Launch;
use crate::suite::Sweep;
use crate::{Registry, timing};
pub(super) use job::{WORKER_COMMAND, serve};
use plan::{Entrant, Plan};
use process::Processes;

const EXAMPLES: &str = "\
Examples:
  vmlab compare fib sieve --quick                 The main engines on two workloads
  vmlab compare mine.vl --engines match,fast --out mine.json
  vmlab compare fib --engines tail,tail           An engine against itself shows the noise
  vmlab compare fib --sweep 5,10,20,30            How cost grows, and where preparing pays
  vmlab compare mine.vl --sweep depth=4,8,16      The same, over another global
  vmlab compare a.wasm --sweep k=1,9 -- {k}       The same, over an argument
  vmlab compare old.wasm new.wasm --variants      Two programs on one engine
  vmlab compare study.toml --out study.json       A suite, with any command as a peer

A suite is a TOML file. Its paths are relative to it, and flags override it:
  engines = [\"match\", \"fast\"]
  [[program]]
  file = \"bz2/benchmark.wasm\"    # and name, dir, args, env, stdin, invoke, set, sweep
  [[peer]]
  name = \"wasmi\"
  command = [\"wasmi\", \"{file}\", \"{args}\"]

The status is 1 if a program traps, disagrees or does not end. Ctrl-C keeps what was measured, with
status 130, and saves it beside an existing file. If nothing was timed, nothing is saved.";

/// Time engines side by side
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files, `-` for standard input, suites, workloads, or the groups `kernels`, `scripts`, `guests`,
    /// `tuning` and `held-out` [default: kernels]
    #[arg(value_name = "PROGRAM")]
    programs: Vec<PathBuf>,

    /// The engines to time; one named twice is measured against itself [default: all but
    /// `reference` and the rungs that gain nothing]
    #[arg(long, alias = "engine", value_name = "A,B", value_delimiter = ',')]
    engines: Vec<String>,

    /// What speed-ups are relative to [default: the first engine named, or else match]
    #[arg(long, value_name = "ENGINE")]
    baseline: Option<String>,

    /// Save the results, with every sample, for `report`, `diff` and `merge`
    #[arg(short, long, value_name = "FILE.json")]
    out: Option<PathBuf>,

    /// Time each program at each of these values of NAME, which is `n` unless named. It is a
    /// global, unless NAME in braces stands among the ARGs
    #[arg(
        long,
        value_name = "[NAME=]A,B",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    sweep: Vec<String>,

    /// Compare the programs with each other, as builds of one program, on `fast` unless engines
    /// are named. The first is the baseline
    #[arg(long)]
    variants: bool,

    /// Let variants give different answers
    #[arg(long)]
    answers_differ: bool,

    /// Also time each engine as a whole process, as is done beside a suite's peers
    #[arg(long)]
    whole_process: bool,

    /// Leave out a suite's peers
    #[arg(long)]
    no_peers: bool,

    /// Make the last engine spin for this much longer after each run, to see if that is noticed
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    slow_down: Option<f64>,

    #[command(flatten, next_help_heading = "Sampling")]
    settings: Settings,

    #[command(flatten)]
    load: LoadOptions,

    #[command(flatten)]
    guest: GuestOptions,
}

pub(super) fn run(mut args: Args, registry: &Registry) -> Result<(), Failure> {
    let later = args.guest.later_programs(args.programs.iter(), &args.load);
    args.programs.extend(later);
    let sweep = (!args.sweep.is_empty()).then(|| Sweep::of_items(&args.sweep));
    let sweep = sweep.transpose().map_err(Failure::usage)?;
    let flags = Flags {
        sweep: sweep.as_ref(),
        are_variants: args.variants,
        ..Flags::new(&args.load, &args.guest)
    };
    let study = Study::read(&args.programs, flags)?;
    args.settings = study.sampling(args.settings);
    args.settings.answers_differ = args.answers_differ;
    if let Some(out) = &args.out {
        results::check_destination(out, &study.inputs())?;
    }
    let plan = Plan::new(&args, &study, registry)?;
    let processes = (args.whole_process || !plan.peers.is_empty())
        .then(|| Processes::new(&plan, &study, args.settings.patience()));
    let mut measured = sample(&plan, args.settings, processes.transpose()?)?;
    measured.suites = study.records();

    let table = vmlab_report::terminal(&measured);
    let delivered = measured::deliver(&measured, args.out.as_deref(), &table);
    let explained = measured::conclude(&measured, |gap| repeat_trap(gap, &plan));
    worse(delivered, explained)
}

pub(super) fn measure(plan: &Plan, settings: Settings) -> Result<Results, Failure> {
    sample(plan, settings, None)
}

fn sample(
    plan: &Plan,
    settings: Settings,
    processes: Option<Processes>,
) -> Result<Results, Failure> {
    let folder = job::write(plan).map_err(|error| Failure::io("write a temporary file", error))?;
    let sampler = Sampler::new(settings)
        .with_toolchain(timing::toolchain())
        .with_worker_args([Path::new(WORKER_COMMAND), folder.path()])
        .interactive();
    let measured = match processes {
        Some(processes) => {
            let commands = |workload: &str, contender: &str| processes.command(workload, contender);
            sampler.run_with_commands(plan.results(), &commands)
        }
        None => sampler.run(plan.results()),
    };
    measured.map_err(|error| Failure::io("measure", error))
}

/// The worker had only the bytecode, so a trap is repeated here to show it with its source.
fn repeat_trap(gap: &Gap, plan: &Plan) -> Option<Report> {
    if !gap.reason.starts_with(timing::TRAPPED) {
        return None;
    }
    let is_named = |it: &&Entrant| {
        gap.contender
            .as_ref()
            .is_none_or(|name| *name == it.contender.name)
    };
    let (program, mut runner) = plan.entrants.iter().filter(is_named).find_map(|entrant| {
        let (_, program) =
            &plan.programs[plan.program_of(gap.workload.as_ref()?, &entrant.contender)?];
        Some((
            program,
            Launch::new(program.clone())
                .ok()?
                .prepare(&*entrant.engine)
                .ok()?,
        ))
    })?;
    let ran = runner.run(&mut io::sink(), &mut io::sink(), &mut ());
    Some(program.explain(&ran.outcome.err()?))
}
