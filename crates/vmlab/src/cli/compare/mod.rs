//! `vmlab compare`.

pub(super) mod job;
pub(super) mod plan;
pub(super) mod sweep;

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
use crate::launch::Launch;
use crate::{Registry, timing};
pub(super) use job::{WORKER_COMMAND, serve};
use plan::Plan;

const EXAMPLES: &str = "\
Examples:
  vmlab compare fib sieve --quick                 The main engines on two workloads
  vmlab compare mine.vl --engines match,fast --out mine.json
  vmlab compare fib --engines tail,tail           An engine against itself shows the noise
  vmlab compare fib --sweep 5,10,20,30            How cost grows, and where preparing pays
  vmlab compare mine.vl --sweep depth=4,8,16      The same, over another global

The status is 1 if a program traps, disagrees or does not end. Ctrl-C keeps what was measured, with
status 130, and saves it beside an existing file. If nothing was timed, nothing is saved.";

/// Time engines side by side
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files, `-` for standard input, workloads, or the groups `kernels`, `scripts`, `guests`,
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

    /// Time each program at each of these values of a global, which is `n` unless named
    #[arg(long, value_name = "[GLOBAL=]A,B", value_delimiter = ',')]
    #[arg(allow_hyphen_values = true, value_parser = sweep::parse_step)]
    sweep: Vec<sweep::Step>,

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
    let plan = Plan::new(&args, registry)?;
    if let Some(out) = &args.out {
        results::check_destination(out, &args.programs)?;
    }
    let measured = measure(&plan, args.settings)?;

    let table = vmlab_report::terminal(&measured);
    let delivered = measured::deliver(&measured, args.out.as_deref(), &table);
    let explained = measured::conclude(&measured, |gap| repeat_trap(gap, &plan));
    worse(delivered, explained)
}

pub(super) fn measure(plan: &Plan, settings: Settings) -> Result<Results, Failure> {
    let folder = job::write(plan).map_err(|error| Failure::io("write a temporary file", error))?;
    let sampler = Sampler::new(settings)
        .with_toolchain(timing::toolchain())
        .with_worker_args([Path::new(WORKER_COMMAND), folder.path()])
        .interactive();
    sampler
        .run(plan.results())
        .map_err(|error| Failure::io("measure", error))
}

/// The worker had only the bytecode, so a trap is repeated here to show it with its source.
fn repeat_trap(gap: &Gap, plan: &Plan) -> Option<Report> {
    if !gap.reason.starts_with(timing::TRAPPED) {
        return None;
    }
    let is_named =
        |name: &String, wanted: &Option<String>| wanted.as_ref().is_none_or(|it| it == name);
    let (_, program) = plan
        .programs
        .iter()
        .find(|(it, _)| is_named(&it.name, &gap.workload))?;
    let mut entrants = plan
        .entrants
        .iter()
        .filter(|it| is_named(&it.contender.name, &gap.contender));
    let launch = Launch::new(program.clone()).ok()?;
    let mut runner = entrants.find_map(|it| launch.prepare(&*it.engine).ok())?;
    let ran = runner.run(&mut io::sink(), &mut io::sink(), &mut ());
    Some(program.explain(&ran.outcome.err()?))
}
