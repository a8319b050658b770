//! One row for each comparison, with its provenance, so that rows can be mixed freely.

use std::collections::{HashMap, HashSet};

use crate::{
    Section, notes, printable,
    sections::{Comparison, Context},
};
use vmlab_measure::{Analysis, Counters, Results};

const FIGURES: [&str; 18] = [
    "workload",
    "engine",
    "baseline",
    "median_ns",
    "speedup",
    "ci_low",
    "ci_high",
    "significant",
    "status",
    "n",
    "prepare_ns",
    "dispatches",
    "code_bytes",
    "cycles",
    "instructions",
    "branch_misses",
    "simulated_instructions",
    "simulated_branch_misses",
];
const PROVENANCE: [&str; 9] = [
    "builds",
    "processes",
    "floor",
    "partial",
    "indicative",
    "file",
    "machine",
    "toolchain",
    "date",
];
/// These stand last, so that the other columns keep their numbers.
const LATER: [&str; 8] = [
    "covers",
    "interleaved",
    "start_ns",
    "peak_bytes",
    "warmth",
    "load_ns",
    "first_run_ns",
    "cold_ns",
];

/// With no `sections`, a row for each workload and contender.
pub fn write(files: &[(&str, Context)], sections: &[Section]) -> String {
    let mut rows = vec![
        FIGURES
            .iter()
            .chain(&PROVENANCE)
            .chain(&LATER)
            .map(|&name| name.into())
            .collect(),
    ];
    for (file, context) in files {
        let results = context.results;
        let hardware = notes::hardware_counters(results);
        let provenance = provenance(file, results);
        let mut comparisons = match sections {
            [] => context.each_against_baseline(),
            _ => sections
                .iter()
                .flat_map(|it| it.comparisons(context))
                .collect(),
        };
        let mut seen = HashSet::new();
        comparisons.retain(|it| seen.insert(it.clone()));
        for comparison in &comparisons {
            let figures = figures(context, comparison, &hardware);
            rows.push([&figures[..], &provenance, &later(context, comparison)].concat());
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    let written = rows
        .iter()
        .try_for_each(|row: &Vec<String>| writer.write_record(row));
    let bytes = written.ok().and_then(|()| writer.into_inner().ok());
    bytes
        .and_then(|bytes| String::from_utf8(bytes).ok())
        .expect("equal rows of text are written to memory")
}

fn figures(
    context: &Context,
    comparison: &Comparison,
    hardware: &HashMap<(&str, &str), Counters>,
) -> [String; FIGURES.len()] {
    let Context {
        results, prepares, ..
    } = context;
    let runs = context.times(comparison.warmth);
    let (name, baseline) = comparison.pair;
    let workloads = &comparison.workloads;
    let only = results
        .workloads
        .iter()
        .find(|it| *workloads == [&*it.name]);
    let time = runs.time_ns(name, workloads);
    let speedup = runs.speedup(name, baseline, workloads);
    let hardware = only.and_then(|only| hardware.get(&(&*only.name, name)));
    let interval = speedup.and_then(|speedup| speedup.interval);
    let counts = only.and_then(|only| runs.counts(&only.name, name));
    let simulated = counts.and_then(|counts| counts.simulated);
    let status = match (time, only.and_then(|only| results.gap(&only.name, name))) {
        (Some(_), _) => "timed".into(),
        (None, Some(gap)) => gap.kind.to_string(),
        (None, None) => "untimed".into(),
    };
    let decimal = |value: Option<f64>, places: usize| {
        optional(value.map(|value| format!("{value:.places$}")))
    };
    [
        text(&comparison.label),
        text(name),
        text(baseline),
        decimal(time, 1),
        decimal(speedup.map(|speedup| speedup.ratio), 6),
        decimal(interval.map(|(low, _)| low), 6),
        decimal(interval.map(|(_, high)| high), 6),
        speedup
            .is_some_and(|speedup| speedup.significant)
            .to_string(),
        status,
        optional(only.and_then(|only| only.size)),
        decimal(prepares.time_ns(name, workloads), 1),
        optional(counts.and_then(|counts| counts.dispatches)),
        optional(counts.and_then(|counts| counts.code_bytes)),
        optional(hardware.map(|hardware| hardware.cycles)),
        optional(hardware.map(|hardware| hardware.instructions)),
        optional(hardware.map(|hardware| hardware.branch_misses)),
        optional(simulated.map(|simulated| simulated.instructions)),
        optional(simulated.map(|simulated| simulated.branch_misses)),
    ]
}

fn later(context: &Context, comparison: &Comparison) -> [String; LATER.len()] {
    let ((name, baseline), workloads) = (comparison.pair, &comparison.workloads);
    let speedup = context
        .times(comparison.warmth)
        .speedup(name, baseline, workloads);
    let time = |of: &Analysis| optional(of.time_ns(name, workloads).map(|it| format!("{it:.1}")));
    let counts = match workloads[..] {
        [only] => context.runs.counts(only, name),
        _ => None,
    };
    [
        text(&workloads.join("; ")),
        optional(speedup.map(|speedup| speedup.interleaved)),
        time(&context.starts),
        optional(counts.and_then(|counts| counts.peak_bytes)),
        notes::adjective(context.results, comparison.warmth).into(),
        time(&context.loads),
        time(&context.first_runs),
        time(&context.totals),
    ]
}

fn provenance(file: &str, results: &Results) -> [String; PROVENANCE.len()] {
    let facts = notes::provenance(results);
    let fact = |wanted| {
        let values: Vec<&str> = facts
            .iter()
            .filter(|(name, _)| *name == wanted)
            .map(|(_, value)| &**value)
            .collect();
        text(&values.join(" / "))
    };
    [
        results.builds.len().to_string(),
        notes::process_count(results).to_string(),
        results.floor.to_string(),
        results.partial.to_string(),
        notes::is_indicative(results).to_string(),
        text(file),
        fact("Machine"),
        fact("Build"),
        fact("Date"),
    ]
}

fn optional(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// An apostrophe tells a spreadsheet that what looks like a formula is text.
pub fn text(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text
    }
}
