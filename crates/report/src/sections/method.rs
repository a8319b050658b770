//! The words around the figures: what was compared, how, where, and how to cite it.

use std::collections::BTreeSet;

use super::Context;
use crate::{document::Block, notes, table::Table, words};
use vmlab_measure::{Results, Series, Unit, median};

pub fn contenders(results: &Results) -> Vec<Block> {
    let mut table = Table::new(["name", "version", "description"]);
    for peer in [false, true] {
        let described = results
            .contenders
            .iter()
            .filter(|each| each.peer == peer && !each.description.is_empty());
        table.group(described.map(|each| {
            vec![
                each.name.clone(),
                each.version.clone().unwrap_or_default(),
                each.description.clone(),
            ]
        }));
    }
    vec![Block::Table(table.without_empty_columns())]
}

pub fn provenance(context: &Context) -> Vec<Block> {
    let results = context.results;
    let mut facts = notes::provenance(results);
    facts.extend((!context.key.is_empty()).then(|| ("Labels", context.key.join(", "))));
    let reading = results.series().next().map(|_| notes::reading(results));
    let remarks = reading
        .into_iter()
        .chain(notes::gaps(results))
        .map(Block::Text);
    [Block::Provenance(facts)]
        .into_iter()
        .chain(remarks)
        .collect()
}

/// A paragraph for a paper. Each clause is made from what the results record.
pub fn method(results: &Results) -> Vec<Block> {
    let Some(first) = results.builds.first().filter(|_| !results.is_empty()) else {
        return Vec::new();
    };
    let runs: Vec<&Series> = results
        .series()
        .filter(|series| !series.run_ns.is_empty())
        .collect();
    let builds: Vec<String> = notes::toolchains(results)
        .map(|each| format!("{}, built by {}", each.sources(), each.compiler()))
        .collect();
    let sentences = [
        format!(
            "We measured with {}, on {}.",
            builds.join(", and with "),
            results.machine
        ),
        "Every answer was checked before its time counted, and preparing a program and resetting \
         its state were kept out of a warm time."
            .into(),
        first_runs(results),
        whole_processes(results),
        spans(&runs),
        interleaving(results),
        samples(&runs),
        warm_ups(&runs),
        format!(
            "A time is the median of a series, averaged geometrically over processes. A speed-up is \
             the time of {} over that of the implementation, and means across workloads are geometric.",
            results.baseline
        ),
        intervals(results),
        verdicts(results),
    ];
    let sentences: Vec<String> = sentences.into_iter().filter(|it| !it.is_empty()).collect();
    vec![
        Block::Text(sentences.join(" ")),
        Block::Verbatim(bibtex(&first.toolchain.vmlab, &first.date)),
    ]
}

fn first_runs(results: &Results) -> String {
    if !results.has_first_runs() {
        return String::new();
    }
    "A cold time adds the time to load, the median time to prepare, and the whole first run of a \
     freshly prepared instance. It leaves out starting the process."
        .into()
}

fn whole_processes(results: &Results) -> String {
    if !results.has_process_times() {
        return String::new();
    }
    "A whole-process time runs from the start of a command to its exit, after one untimed run. \
     Outside commands are compared only with the engines' own whole-process times."
        .into()
}

fn spans(runs: &[&Series]) -> String {
    let marked = runs.iter().filter(|series| series.span);
    let workloads: BTreeSet<&str> = marked.map(|series| &*series.workload).collect();
    if workloads.is_empty() {
        return String::new();
    }
    let names = Vec::from_iter(workloads).join(", ");
    format!("On {names}, the warm time is that of the span which the program marks.")
}

fn interleaving(results: &Results) -> String {
    let processes = words::plural(notes::process_count(results), "fresh process");
    if results.indicative {
        "The implementations were sampled one after another, not interleaved, so the figures are \
         indicative."
            .into()
    } else if notes::has_separate_runs(results) {
        format!(
            "Samples were taken in {processes} of separate runs. Implementations from different \
             runs were not interleaved, so their ratios include any drift of the machine and get \
             no verdict."
        )
    } else if results.builds.iter().any(|build| build.versus.is_some()) {
        format!(
            "Samples of the two builds were interleaved in a seeded random order, in {processes} \
             of each."
        )
    } else {
        format!(
            "Samples of the implementations were interleaved in a seeded random order, in \
             {processes}."
        )
    }
}

fn samples(runs: &[&Series]) -> String {
    let sizes: Vec<usize> = runs.iter().map(|series| series.run_ns.len()).collect();
    let (Some(&least), Some(&most)) = (sizes.iter().min(), sizes.iter().max()) else {
        return String::new();
    };
    let series = "A series, which is one implementation on one workload in one process, holds";
    if least == most {
        return format!("{series} {}.", words::plural(most, "sample"));
    }
    let typical = median(&Vec::from_iter(sizes.iter().map(|&size| size as f64)));
    let singles = match sizes.iter().filter(|&&size| size == 1).count() {
        0 => String::new(),
        singles => format!(", and a single one in {}", share(singles, runs)),
    };
    format!("{series} {least} to {most} samples: {typical} at the median{singles}.")
}

fn warm_ups(runs: &[&Series]) -> String {
    let count = |state| runs.iter().filter(|it| it.warmed_up == state).count();
    match (count(Some(true)), count(Some(false)), count(None)) {
        (0, 0, 0) => String::new(),
        (_, 0, 0) => "Each series followed a warm-up, which was not counted.".into(),
        (0, _, 0) => "There was no warm-up, so each series begins with a first run.".into(),
        (warm, _, 0) => format!(
            "A warm-up, which was not counted, came before {}; the others had none.",
            share(warm, runs)
        ),
        (.., unknown) => format!(
            "For {}, the results do not record whether a warm-up was left out.",
            share(unknown, runs)
        ),
    }
}

fn share(count: usize, runs: &[&Series]) -> String {
    let [count, all] = [count, runs.len()].map(|number| words::count(number as u64));
    format!("{count} of the {all} series")
}

fn intervals(results: &Results) -> String {
    let over = match notes::unit(results) {
        Unit::Build => format!(
            "{} link orders. They include the effect of layout on code that is linked into the \
             binary, but not on code that a JIT generates or on a peer that is a separate program",
            notes::link_order_count(results)
        ),
        Unit::Process => "processes. They leave out the effect of code layout".into(),
        _ => "the samples of one process. They leave out that process's luck and the \
                         effect of code layout"
            .into(),
    };
    format!("Intervals are 95% Student's t intervals of log ratios over {over}.")
}

fn verdicts(results: &Results) -> String {
    if results.indicative {
        return String::new();
    }
    let floor = match notes::unit(results) {
        Unit::Build => String::new(),
        _ => {
            format!(", and exceeds a floor of {}", words::percent(results.floor))
        }
    };
    format!(
        "We call a difference significant if it passes a t-test with Holm's correction, at 5% for \
         all the comparisons together{floor}."
    )
}

fn bibtex(version: &str, date: &str) -> String {
    let version: String = version
        .chars()
        .take_while(|c| c.is_ascii_digit() || *c == '.')
        .collect();
    let year: String = date.chars().take_while(char::is_ascii_digit).collect();
    [
        "@misc{vmlab,",
        "  author = {{The vmlab contributors}},",
        "  title  = {vmlab: one bytecode on many engines},",
        &format!("  note   = {{Software, version {version}}},"),
        &format!("  year   = {{{year}}}"),
        "}",
    ]
    .join("\n")
}
