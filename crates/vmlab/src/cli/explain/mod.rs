//! `vmlab explain`.

pub(super) mod figures;
mod handlers;
mod render;
pub(super) mod survey;

use std::io::{self, IsTerminal};
use std::time::Duration;

use vmlab_measure::Analysis;
use vmlab_measure::sampler::Settings;

use super::compare::{self, plan};
use super::failure::{Failure, print, say, worse};
use super::guest::Target;
use super::measured;
use super::options::{self, parse_seconds};
use crate::Registry;
use figures::Source;
use handlers::Differences;
use render::Explanation;
use survey::{Survey, SurveyOptions};

const EXAMPLES: &str = "\
Examples:
  vmlab explain match tail fib --set n=25         What threading changes
  vmlab explain tail register-tail lua -- 1       What registers change, on a real program
  vmlab explain match tail sieve --no-times --btb-entries 16 --format csv

Each figure is marked counted, measured or simulated. What this machine or an engine cannot give is
left out, with the reason.";

/// Enough for an interval, and few enough for a program that runs for seconds.
const PROCESSES: u32 = 5;

/// Show why two engines differ: dispatches, machine instructions, mispredictions and handlers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The engine that ratios are relative to
    #[arg(value_name = "A")]
    first: String,

    /// The engine to set beside it
    #[arg(value_name = "B")]
    second: String,

    /// How to print it [default: text on a terminal, and otherwise md]
    #[arg(long, value_enum)]
    format: Option<Layout>,

    /// Time each engine for this long, and then profile it for as long
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = parse_seconds)]
    time: Duration,

    /// Take no times, so that a busy machine will do
    #[arg(long, conflicts_with = "time")]
    no_times: bool,

    #[command(flatten)]
    survey: SurveyOptions,

    #[command(flatten, next_help_heading = None)]
    target: Target,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    #[value(alias = "markdown")]
    Md,
    Csv,
    #[value(alias = "tex")]
    Latex,
    Text,
}

/// How `explain` and `experiment` sample.
pub(super) fn settings(time: Duration, timeout: Duration) -> Settings {
    let mut settings = Settings::default();
    (settings.time, settings.timeout) = (Some(time), Some(timeout));
    (settings.processes, settings.no_counts) = (Some(PROCESSES), true);
    settings
}

pub(super) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let first = options::engine(registry, Some(&args.first))?;
    let second = options::engine(registry, Some(&args.second))?;
    let launch = args.target.launch(args.survey.timeout.timeout)?;
    let program = launch.program();
    let mut survey = Survey::of(&launch, &[first.name(), second.name()], &args.survey)?;

    let workload = super::study::describe(program, &args.target.load);
    let plan = plan::Plan::of(vec![(workload, program.clone())], &[first, second], None);
    let names = [0, 1].map(|side| plan.entrants[side].contender.name.clone());
    let (mut results, mut speedup, mut differences) = (None, None, Differences::default());
    if args.no_times {
        survey.leave_out("Times", "--no-times was given");
    } else {
        let timed = compare::measure(&plan, settings(args.time, args.survey.timeout.timeout))?;
        let (analysis, workloads) = (Analysis::of_runs(&timed), [program.name()]);
        for (findings, name) in survey.findings.iter_mut().zip(&names) {
            let time = analysis.time_ns(name, &workloads).unwrap_or(f64::NAN);
            (findings.figures).add(figures::TIME, time, Source::Measured);
            (findings.figures).add_per_dispatch(figures::TIME_PER_DISPATCH, figures::TIME);
            let percent = findings
                .collector_share
                .map_or(f64::NAN, |share| 100.0 * share);
            (findings.figures).add(figures::COLLECTOR_PERCENT, percent, Source::Measured);
        }
        speedup = analysis.speedup(&names[1], &names[0], &workloads);
        if speedup.is_some() && !timed.partial {
            differences = Differences::sample(&mut survey, args.time)?;
        }
        results = Some(timed);
    }

    let timed = (results.as_ref()).map_or(Ok(()), |it| measured::conclude(it, |_| None));
    let explanation = Explanation {
        program: program.name(),
        names,
        figures: [0, 1].map(|side| survey.findings[side].figures.clone()),
        sizes: args.survey.sizes,
        speedup,
        results,
        differences,
        left_out: survey.left_out,
    };
    let usual = match io::stdout().is_terminal() {
        true => Layout::Text,
        false => Layout::Md,
    };
    let text = match args.format.unwrap_or(usual) {
        Layout::Md => explanation.to_page().to_markdown(),
        Layout::Text => explanation.to_page().to_text(),
        Layout::Latex => explanation.to_page().to_latex(),
        Layout::Csv => {
            (explanation.left_out.iter()).for_each(|it| say(format_args!("note: left out. {it}")));
            explanation.to_csv()
        }
    };
    worse(print(text), timed)
}
