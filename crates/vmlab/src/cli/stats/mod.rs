//! `vmlab stats`.

mod render;

use std::time::Duration;

use super::failure::{Failure, print, worse};
use super::guest::{Target, note_status};
use super::options::{EnginesOption, TimeoutOption};
use super::study::{Flags, Study};
use super::worker::{Census, Cost, Lost, Readiness, Task, Trial, Worker, no_room, settle};
use crate::Registry;
use crate::launch::{Extent, Launch};
use crate::suite::Suite;
use render::{ScriptRun, Stats};

const EXAMPLES: &str = "\
Examples:
  vmlab stats fib --set n=20
  vmlab stats fib --engines tail,fast    With the handlers that these two dispatch to
  vmlab stats study.toml                 Each program of a suite
  vmlab stats primes.vl --engines match,register,fast --format json";

/// Count the opcodes and pairs that a run executes, and each engine's dispatches and code size
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    engines: EnginesOption,

    /// How to print the counts
    #[arg(long, value_enum, default_value_t = Layout::Table)]
    format: Layout,

    /// Short for `--format json`
    #[arg(long, conflicts_with = "format")]
    json: bool,

    #[command(flatten)]
    timeout: TimeoutOption,

    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Layout {
    Table,
    Json,
}

pub(super) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let (target, timeout) = (&args.target, args.timeout.timeout);
    let is_json = args.json || args.format == Layout::Json;
    if !Suite::is_named_by(&target.program) {
        let engines = args.engines.names(registry)?;
        let launch = target.launch(timeout)?;
        let name = launch.program().name();
        return count(
            &launch,
            name,
            &engines,
            timeout,
            registry,
            |stats| match is_json {
                true => print(format_args!("{:#}\n", stats.to_json())),
                false => print(stats),
            },
        );
    }

    let flags = Flags::new(&target.load, &target.guest);
    let study = Study::read(std::slice::from_ref(&target.program), flags)?;
    let engines = study.engine_names(&args.engines.engines, registry)?;
    study.note_idle_peers();
    let (mut objects, mut ending, mut gap) = (Vec::new(), Ok(()), "");
    for entry in study.entries {
        let name = entry.full_name();
        let counted = settle(entry.launch, timeout).and_then(|launch| {
            count(&launch, &name, &engines, timeout, registry, |stats| {
                if is_json {
                    objects.push(stats.to_json());
                    return Ok(());
                }
                print(format_args!("{}{stats}", std::mem::replace(&mut gap, "\n")))
            })
        });
        ending = worse(ending, counted);
    }
    match is_json {
        true => worse(
            print(format_args!("{:#}\n", serde_json::Value::from(objects))),
            ending,
        ),
        false => ending,
    }
}

/// Counts one program, and has `show` deliver that.
fn count(
    launch: &Launch,
    name: &str,
    engines: &[String],
    timeout: Duration,
    registry: &Registry,
    show: impl FnOnce(Stats) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let program = launch.program();
    let mut worker = Worker::new(timeout);
    worker.load(program.module(), program.invocation());

    let census = worker.ask::<Result<Census, String>>(Task::Census)?;
    let census = census.map_err(|lost| lost.failure("reference", program.name()))?;
    let census = census.map_err(|why| no_room(program.name(), &why))?;
    note_status(census.status);
    let mut failures = Vec::new();
    let (mut costs, mut runs) = (Vec::new(), Vec::new());
    for engine in engines.iter().cloned() {
        let cost = worker.ask(Task::Count(engine.clone(), Extent::Whole, None))?;
        let cost = cost.unwrap_or_else(|lost| {
            failures.push(lost.failure(&engine, program.name()));
            Cost::unknown(lost.to_string())
        });
        let mut trial = None;
        if census.heap.is_some() && cost.note.is_none() {
            match try_out(&mut worker, &engine)? {
                Ok(ran) => trial = ran,
                Err(lost) => failures.push(lost.failure(&engine, program.name())),
            }
        }
        runs.push(trial.and_then(|it| ScriptRun::new(&it, &cost, &census)));
        costs.push((engine, cost));
    }

    let trap = census.ending.clone().into_outcome().err();
    let explained = census.ending.explain(program);
    let stats = Stats {
        program: name,
        trap: trap.as_ref().map(|trap| trap.kind),
        census,
        shows_every_engine: costs.len() < registry.iter().count(),
        costs,
        runs,
    };
    let shown = show(stats);

    let note = "the counts go as far as this trap";
    failures.extend(explained.map(|report| Failure::found(report.note(note))));
    failures.into_iter().map(Err).fold(shown, worse)
}

/// One run with no counters compiled in, since they would shrink the collector's share.
fn try_out(worker: &mut Worker, engine: &str) -> Result<Result<Option<Trial>, Lost>, Failure> {
    match worker.ask(Task::Prepare(engine.into()))? {
        Ok(Readiness::Ready) => Ok(worker.ask(Task::Trial)?.map(Some)),
        other => Ok(other.map(|_| None)),
    }
}
