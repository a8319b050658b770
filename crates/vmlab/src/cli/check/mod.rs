//! `vmlab check`.

mod files;
mod program;
mod random;
mod script;

use std::path::PathBuf;

use super::failure::{Failure, Status, print, worse};
use super::guest::GuestOptions;
use super::options::{EnginesOption, LoadOptions, TimeoutOption, parse_count};
use super::study::{Entry, Flags, Study};
use super::worker::{Tally, Worker};
use crate::suite::Suite;
use crate::{Invocation, Registry};
use files::Input;

const EXAMPLES: &str = "\
Examples:
  vmlab check primes.vl fib --set n=20
  vmlab check programs/examples          Every program in a folder, and in those below it
  vmlab check sort.wasm --stdin words    Output, errors, exit status and files
  vmlab check i32.wast                   The assertions of a WebAssembly script
  vmlab check --random 1000 --seed 7     Random programs; one that fails is shrunk";

/// Run programs on every engine, and report the first difference from `reference`
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files, folders, `-` for standard input, suites, or workloads
    #[arg(value_name = "PROGRAM", required_unless_present_any = ["random", "args"])]
    programs: Vec<PathBuf>,

    /// Check N random programs
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true,
          conflicts_with_all = ["programs", "LoadOptions", "GuestOptions"])]
    random: Option<u64>,

    /// The seed of the random programs [default: a new one, which is shown]
    #[arg(long, value_name = "S", value_parser = parse_count, allow_negative_numbers = true,
          conflicts_with = "programs")]
    seed: Option<u64>,

    #[command(flatten)]
    engines: EnginesOption,

    #[command(flatten)]
    timeout: TimeoutOption,

    #[command(flatten)]
    load: LoadOptions,

    #[command(flatten)]
    guest: GuestOptions,
}

enum Case {
    Argument(Input),
    OfSuite(Box<Entry>),
}

pub(super) fn run(mut args: Args, registry: &Registry) -> Result<(), Failure> {
    let engines = args.engines.names(registry)?;
    let mut worker = Worker::new(args.timeout.timeout);
    if let Some(count) = args.random {
        return random::check(worker, &engines, count, args.seed);
    }

    // A wrong flag is one mistake, not one for each program.
    let _ = args.load.loader()?;
    let mut inputs = files::expand(&args.programs)?;
    let later = (args.guest).later_programs(inputs.iter().map(|it| &it.path), &args.load);
    inputs.extend(files::expand(&later)?);
    args.programs.extend(later);
    let invocation = args.guest.invocation(&args.programs)?;
    let mut cases = Vec::new();
    for input in inputs {
        if !Suite::is_named_by(&input.path) {
            cases.push((Case::Argument(input), engines.clone()));
            continue;
        }
        let study = Study::read(&[input.path], Flags::new(&args.load, &args.guest))?;
        let engines = study.engine_names(&args.engines.engines, registry)?;
        study.note_idle_peers();
        let entries = study.entries.into_iter().map(Box::new);
        cases.extend(entries.map(|it| (Case::OfSuite(it), engines.clone())));
    }
    let mut statuses = Vec::new();
    let mut assertions: Option<Tally> = None;
    let shown = cases.into_iter().try_for_each(|(case, engines)| {
        let (input, checked) = match case {
            Case::Argument(input) if script::is_script(&input.path) => {
                let tally = assertions.get_or_insert_default();
                (
                    input.to_string(),
                    script::check(&input.path, &engines, &mut worker, tally),
                )
            }
            Case::Argument(input) => {
                let checked = check(&input, &args.load, &invocation, &engines, &mut worker);
                (input.to_string(), checked)
            }
            Case::OfSuite(entry) => {
                let (name, settled) = (entry.full_name(), worker.settle(entry.launch));
                (
                    name,
                    settled.and_then(|it| program::check(it.program(), &engines, &mut worker)),
                )
            }
        };
        let (line, status) = match checked {
            Ok(findings) => (format!("ok       {input}: {findings}"), Status::Success),
            Err(failure) => match failure.tell() {
                Status::Refused => (format!("refused  {input}"), Status::Refused),
                status => (format!("FAILED   {input}"), status),
            },
        };
        statuses.push(status);
        print(line + "\n")
    });
    let shown = shown.and_then(|()| summarise(&statuses));
    let shown = shown.and_then(|()| assertions.map_or(Ok(()), |it| print(format_args!("{it}\n"))));
    let worst = statuses.into_iter().fold(Status::Success, Status::max);
    worse(shown, worst.into_result())
}

fn summarise(statuses: &[Status]) -> Result<(), Failure> {
    let [ok, failed, refused] = [Status::Success, Status::Found, Status::Refused]
        .map(|status| statuses.iter().filter(|&&it| it == status).count());
    match statuses.len() {
        1 => Ok(()),
        all => print(format_args!(
            "{all} programs: {ok} ok, {failed} failed, {refused} refused\n"
        )),
    }
}

fn check(
    input: &Input,
    load: &LoadOptions,
    invocation: &Invocation,
    engines: &[String],
    worker: &mut Worker,
) -> Result<String, Failure> {
    match load.launch(&input.path, invocation) {
        Ok(launch) => program::check(worker.settle(launch)?.program(), engines, worker),
        Err(_) if input.expects_its_refusal() => Ok("refused, as its comments expect".into()),
        Err(failure) => Err(failure),
    }
}
