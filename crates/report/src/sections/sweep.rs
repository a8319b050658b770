//! One program at several values of a global: how cost grows, and where preparing pays for itself.

use std::collections::BTreeMap;

use super::{ABSENT, Context};
use crate::chart::{Chart, Line, Lines, Plot, Point};
use crate::{document::Block, notes, table::Table, words};
use vmlab_measure::Workload;

struct Sweep<'a> {
    program: &'a str,
    global: &'a str,
    /// In ascending order.
    steps: Vec<Step<'a>>,
}

struct Step<'a> {
    workload: &'a str,
    value: f64,
    literal: String,
}

fn sweeps<'a>(context: &Context<'a>) -> Vec<Sweep<'a>> {
    let mut sweeps = BTreeMap::<(&str, &str), Vec<Step>>::new();
    for workload in &context.results.workloads {
        if let (Some(program), Some((global, step))) = (&workload.sweep, step(workload)) {
            sweeps.entry((program, global)).or_default().push(step);
        }
    }
    let sweep = |((program, global), mut steps): (_, Vec<Step<'a>>)| {
        steps.sort_by(|a, b| a.value.total_cmp(&b.value));
        steps.dedup_by(|a, b| a.literal == b.literal);
        Sweep {
            program,
            global,
            steps,
        }
    };
    sweeps.into_iter().map(sweep).collect()
}

/// The global that was swept, and its value, if that has a place on an axis.
fn step(workload: &Workload) -> Option<(&str, Step<'_>)> {
    let (global, literal) = match workload.setting.as_ref().and_then(|it| it.rsplit_once('=')) {
        Some((global, literal)) => (global, literal.to_owned()),
        None => ("n", workload.size?.to_string()),
    };
    let value = match literal.parse::<bool>() {
        Ok(flag) => f64::from(flag),
        Err(_) => literal.parse().ok().filter(|it: &f64| it.is_finite())?,
    };
    let step = Step {
        workload: &workload.name,
        value,
        literal,
    };
    Some((global, step))
}

impl Sweep<'_> {
    fn setting(&self, step: &Step) -> String {
        format!("{}={}", self.global, step.literal)
    }

    /// A table with a column for each step, and then one headed `last`.
    fn table(&self, corner: String, last: Option<String>) -> Table {
        let steps = self.steps.iter().map(|it| format!(">{}", self.setting(it)));
        Table::new([corner].into_iter().chain(steps).chain(last))
    }

    /// The line of a contender, if it has any point.
    fn line(&self, name: &str, point: impl Fn(&str) -> Option<Point>) -> Option<Line> {
        let points: Vec<_> = self.steps.iter().map(|it| point(it.workload)).collect();
        let label = name.into();
        (points.iter().any(Option::is_some)).then_some(Line { label, points })
    }

    fn chart(&self, quantity: &str, write: fn(f64) -> String, lines: Vec<Line>) -> Option<Block> {
        let steps = self.steps.iter().map(|it| (it.value, it.literal.clone()));
        (!lines.is_empty()).then(|| {
            Block::Chart(Chart {
                title: format!("{} as {} grows", self.program, self.global),
                note: String::new(),
                plot: Plot::Lines(Lines {
                    variable: self.global.into(),
                    steps: steps.collect(),
                    quantity: quantity.into(),
                    write,
                    lines,
                }),
            })
        })
    }
}

/// The cold time at each step.
pub fn times(context: &Context) -> Vec<Block> {
    let sweeps = sweeps(context);
    if !sweeps.is_empty() && !context.results.has_first_runs() {
        return vec![Block::Text(notes::NO_FIRST_RUNS.into())];
    }
    sweeps.iter().flat_map(|it| times_of(context, it)).collect()
}

fn times_of(context: &Context, sweep: &Sweep) -> Vec<Block> {
    let baseline = &context.results.baseline;
    let total = |name: &str, workload: &str| context.totals.time_ns(name, &[workload]);
    // The first step from which the contender is ahead at every later one too.
    let pays_from = |name: &str| {
        let steps = sweep.steps.iter().rev();
        let totals = steps
            .filter_map(|it| Some((it, total(name, it.workload)?, total(baseline, it.workload)?)));
        match totals.take_while(|(_, ours, theirs)| ours < theirs).last() {
            _ if name == baseline => String::new(),
            Some((step, ..)) => sweep.setting(step),
            None => "not at these sizes".into(),
        }
    };
    let line = |name: &&str| {
        sweep.line(name, |workload| {
            let (value, interval) = (total(name, workload)?, None);
            Some(Point { value, interval })
        })
    };
    let lines: Vec<Line> = context.timed.iter().filter_map(line).collect();

    let mut table = sweep.table(
        "engine (cold)".into(),
        Some(format!("ahead of {baseline} from")),
    );
    table.group(lines.iter().map(|Line { label, points }| {
        let cell = |it: &Option<Point>| it.map_or(ABSENT.into(), |it| words::time(it.value));
        let cells = points.iter().map(cell).chain([pays_from(label)]);
        [label.clone()].into_iter().chain(cells).collect()
    }));
    let chart = sweep.chart("cold time", words::round_time, lines);
    let table = table.explained(format!(
        "{}: time to load, prepare and run for the first time. Preparing has paid for itself where an engine is ahead.",
        sweep.program
    ));
    chart.into_iter().chain(table).collect()
}

/// The speed-up of a run over the baseline's, at each step.
pub fn speedups(context: &Context) -> Vec<Block> {
    let sweeps = sweeps(context);
    sweeps
        .iter()
        .flat_map(|it| speedups_of(context, it))
        .collect()
}

fn speedups_of(context: &Context, sweep: &Sweep) -> Vec<Block> {
    let baseline = &context.results.baseline;
    let speedup = |name: &str, workload: &str| context.runs.speedup(name, baseline, &[workload]);
    let line = |name: &&str| {
        sweep.line(name, |workload| {
            speedup(name, workload).map(|speedup| Point {
                value: speedup.ratio,
                interval: speedup.interval.filter(|_| name != baseline),
            })
        })
    };
    let lines: Vec<Line> = context.timed.iter().filter_map(line).collect();

    let mut table = sweep.table(context.corner("engine"), None);
    let rivals = lines.iter().filter(|line| line.label != *baseline);
    table.group(rivals.map(|Line { label, .. }| {
        let speedups = sweep.steps.iter().map(|it| speedup(label, it.workload));
        let cells = speedups.map(|it| it.map_or(ABSENT.into(), |it| words::ratio_and_margin(&it)));
        [label.clone()].into_iter().chain(cells).collect()
    }));
    let quantity = format!("{} speed-up over {baseline}", context.adjective);
    let chart = sweep.chart(&quantity, words::round_ratio, lines);
    let table = table.explained(format!(
        "{}: {quantity}. Margins are those of 95% intervals.",
        sweep.program
    ));
    chart.into_iter().chain(table).collect()
}
