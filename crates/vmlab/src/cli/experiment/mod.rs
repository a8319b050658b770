//! `vmlab experiment`.

mod counts;
mod kernels;
mod prediction;
mod registers;
mod superinstructions;
mod techniques;
mod times;

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use vmlab_report::page::Page;

use super::compare::{self, plan};
use super::explain::{self, survey::SurveyOptions};
use super::failure::{Failure, print, write_file};
use super::guest::GuestOptions;
use super::options::{self, LoadOptions, parse_seconds};
use super::study::{Flags, Study};
use super::{destination, measured, results};
use crate::Registry;
use counts::{Counter, Counts};
use times::Times;

const EXAMPLES: &str = "\
Examples:
  vmlab experiment ertl-gregg rohou                    Mispredictions, on the real programs
  vmlab experiment shi --programs lua,mine.wasm -o .   Registers against a stack, on these two
  vmlab experiment kernels --times results/ladder.json,results/kernels.json

Each writes NAME.md with its tables, NAME.svg with its chart, NAME.csv with its counts, and NAME.json
with any times that it took.";

/// Repeat a study of interpreters, and set its figures beside the published ones
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[arg(value_name = "NAME", required = true)]
    experiments: Vec<Experiment>,

    /// Files, suites, workloads or groups [default: the guests that are built; for `kernels` and
    /// `techniques`, the kernels too]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    programs: Vec<PathBuf>,

    /// The folder to write to
    #[arg(
        short,
        long,
        value_name = "FOLDER",
        default_value = "results/experiments"
    )]
    out: PathBuf,

    /// Count guests at this size; that of their benchmarks is 100
    #[arg(long, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    size: u32,

    /// Count nothing, and read the NAME.csv that an earlier run wrote
    #[arg(long, conflicts_with_all = ["programs", "size"])]
    reuse: bool,

    /// Time nothing, and read these results of `compare`
    #[arg(long, value_name = "A.json,B.json", value_delimiter = ',')]
    times: Vec<PathBuf>,

    /// Time nothing, and leave speed out
    #[arg(long, conflicts_with = "times")]
    no_times: bool,

    /// Time each engine on each program for this long
    #[arg(long, value_name = "SECONDS", default_value = "0.5", value_parser = parse_seconds)]
    time: Duration,

    #[command(flatten)]
    survey: SurveyOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
enum Experiment {
    /// Ertl and Gregg 2003: how many indirect branches, and how many a target buffer predicts
    ErtlGregg,
    /// Rohou, Swamy and Seznec 2015: what predictors with a history leave of those misses
    Rohou,
    /// Shi, Casey, Ertl and Gregg 2008: register code against stack code
    Shi,
    /// How many superinstructions pay
    Superinstructions,
    /// When kernels mislead: each technique's gain against the amount of hot code
    Kernels,
    /// What each technique gains when it is added alone, and what `fast` loses without it
    Techniques,
}

/// What an experiment needs, and what it makes of that.
struct Design {
    engines: Vec<String>,
    uses_cachegrind: bool,
    uses_times: bool,
    page: fn(&Counts, &Times) -> Page,
}

impl Experiment {
    fn design(self) -> Design {
        match self {
            Experiment::ErtlGregg => prediction::ertl_and_gregg(),
            Experiment::Rohou => prediction::rohou(),
            Experiment::Shi => registers::design(),
            Experiment::Superinstructions => superinstructions::design(),
            Experiment::Kernels => kernels::design(),
            Experiment::Techniques => techniques::design(),
        }
    }
}

pub(super) fn run(mut args: Args, registry: &Registry) -> Result<(), Failure> {
    // Those that use Cachegrind come first, so that the others can share their counts.
    args.experiments.sort();
    args.experiments.dedup();
    let given = args.times.iter().map(|path| results::read(path));
    let given = Times(given.collect::<Result<_, _>>()?);
    let mut counter = Counter::new(args.survey, args.size);
    for &experiment in &args.experiments {
        let design = experiment.design();
        let name = experiment.to_possible_value().expect("none is hidden");
        let file = |extension| args.out.join(name.get_name()).with_extension(extension);
        let files = ["md", "svg", "csv", "json"].map(file);
        let takes_times = design.uses_times && args.times.is_empty() && !args.no_times;
        let written = &files[..3 + usize::from(takes_times)];
        destination::check(written.iter().map(|it| (&**it, &[][..])), &args.times)?;
        let engines = (design.engines.iter()).map(|name| options::engine(registry, Some(name)));
        let engines: Vec<_> = engines.collect::<Result<_, _>>()?;

        let study = (!args.reuse).then(|| read(&programs(&args, experiment)?));
        let study = study.transpose()?;
        let counts = match &study {
            None => Counts::read(&file("csv"))?,
            Some(study) => {
                let counts = counter.count(&study.entries, &design)?;
                write_file(&file("csv"), counts.to_csv().as_bytes())?;
                counts
            }
        };
        let mut taken = None;
        if takes_times {
            let counted = || {
                read(&Vec::from_iter(
                    counts.programs().into_iter().map(PathBuf::from),
                ))
            };
            let study = study.map_or_else(counted, Ok)?;
            let timeout = args.survey.timeout.timeout;
            let plan = plan::Plan::of(study.settle(timeout)?, &engines, None);
            let settings = explain::settings(args.time, timeout);
            let mut timed = compare::measure(&plan, settings)?;
            timed.suites = study.records();
            if !timed.is_empty() {
                measured::save(&timed, &file("json"))?;
            }
            measured::conclude(&timed, |_| None)?;
            taken = Some(Times(vec![timed]));
        }

        let page = (design.page)(&counts, taken.as_ref().unwrap_or(&given));
        write_file(&file("md"), page.to_markdown().as_bytes())?;
        if let Some(chart) = page.to_svg() {
            write_file(&file("svg"), chart.as_bytes())?;
        }
        print(format_args!(
            "{}\n\n{}\n",
            file("md").display(),
            page.to_text()
        ))?;
    }
    Ok(())
}

/// An experiment has engines of its own, so only a suite's programs count.
fn read(programs: &[PathBuf]) -> Result<Study, Failure> {
    let (load, guest) = (LoadOptions::default(), GuestOptions::default());
    Study::read(programs, Flags::new(&load, &guest))
}

fn programs(args: &Args, experiment: Experiment) -> Result<Vec<PathBuf>, Failure> {
    if !args.programs.is_empty() {
        return Ok(args.programs.clone());
    }
    let guests = vmlab_programs::guests().iter();
    let built = guests.filter(|guest| guest.module().is_ok());
    let mut programs = Vec::from_iter(built.map(|guest| PathBuf::from(guest.name())));
    if programs.is_empty() {
        return Err(Failure::usage(
            "no guest is built: run `guests/build.sh`, or name others with `--programs`",
        ));
    }
    if matches!(experiment, Experiment::Kernels | Experiment::Techniques) {
        programs.extend(
            vmlab_programs::workloads()
                .iter()
                .map(|it| it.name().into()),
        );
    }
    Ok(programs)
}

/// `None` if there are no values, or if any is missing.
fn geometric_mean(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    let logs: Vec<f64> = (values.into_iter().map(|it| Some(it?.ln()))).collect::<Option<_>>()?;
    let mean = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
    mean.is_finite().then_some(mean)
}

/// A ratio as a change, such as `-46%`.
fn change(ratio: Option<f64>) -> String {
    let percent = ratio.map(|ratio| ((ratio - 1.0) * 100.0).round() as i64);
    percent.map_or(String::new(), |percent| format!("{percent:+}%"))
}
