//! What a program costs besides its run: the time to start it, and memory.

use super::{ABSENT, Context, Means, Pair, bar_chart};
use crate::{document::Block, table::Table, words};
use vmlab_measure::{Analysis, mean};

/// The time to prepare, with the time to load where that was recorded, against the baseline's.
pub fn prepare(context: &Context) -> Vec<Block> {
    let mut columns = vec![("time to prepare", &context.prepares)];
    let mut work = "preparing";
    if has_loads(context) {
        columns.push(("with loading", &context.starts));
        work = "loading and preparing";
    }
    let note = format!(
        "Speed-ups are of {work}. Preparing is decoding, translating or compiling, and 0.5× is twice the time of {}.",
        context.results.baseline
    );
    times(context, &columns, work, &note)
}

/// The time to load and prepare a program and to run it once, against the baseline's.
pub fn one_run(context: &Context) -> Vec<Block> {
    if context.starts.timed_contenders().is_empty() {
        return Vec::new();
    }
    let work = match has_loads(context) {
        true => "loading, preparing and one run",
        false => "preparing and one run",
    };
    let mut note = format!("Speed-ups are of {work} together.");
    let prepared = context.starts.timed_contenders();
    let mut others = context.timed.clone();
    others.retain(|name| !prepared.contains(name));
    if !others.is_empty() {
        note += &format!(" Only the run was timed for {}.", others.join(", "));
    }
    let columns = [("run", &context.runs), ("in all", &context.totals)];
    times(context, &columns, work, &note)
}

/// A warm-up does the work of an engine that translates lazily, so no time holds that work.
pub(super) fn lazy_note(context: &Context) -> &'static str {
    match (context.results.series()).any(|it| it.warmed_up == Some(true)) {
        true => " What an engine translates only during its first run is left out.",
        false => "",
    }
}

fn has_loads(context: &Context) -> bool {
    context.results.series().any(|it| it.load_ns.is_some())
}

/// A column of mean times for each analysis, and the speed-ups of the last.
fn times(context: &Context, columns: &[(&str, &Analysis)], work: &str, note: &str) -> Vec<Block> {
    let Some(&(_, whole)) = columns.last() else {
        return Vec::new();
    };
    let (names, baseline) = (whole.timed_contenders(), &*context.results.baseline);
    // Without the baseline's times there are no ratios, but there are still times.
    let has_baseline = names.contains(&baseline);
    let pair = |&name| (name, if has_baseline { baseline } else { name });
    let means = Means::new(whole, &names.iter().map(pair).collect::<Vec<Pair>>());

    let mut headings = vec!["mean".into(), "engine".into()];
    headings.extend(columns.iter().map(|(heading, _)| format!(">{heading}")));
    headings.extend([">speed-up".into(), "verdict".into()]);
    let mut table = Table::new(headings);
    for mean in &means.sets {
        let label = if means.sets.len() > 1 { &mean.name } else { "" };
        table.group(names.iter().filter_map(|&name| {
            let mut row = vec![label.into(), name.into()];
            for (_, analysis) in columns {
                row.push(words::time(analysis.time_ns(name, &mean.workloads)?));
            }
            let speedup = whole.speedup(name, baseline, &mean.workloads);
            row.push(context.versus_baseline(name, speedup));
            row.push(context.verdict(name, speedup).into());
            Some(row)
        }));
    }
    let rows = names.iter().map(|&name| (name.into(), (name, baseline)));
    let mut bars = context.mean_bars(whole, &means, rows);
    if !context.keep_order {
        bars.sort();
    }
    let title = format!("Speed of {work} against {baseline}{}", means.summary());
    let note = format!("{note}{} {}", lazy_note(context), means.coverage());
    let chart = bar_chart(title, note.clone(), bars);
    chart.into_iter().chain(table.explained(note)).collect()
}

/// Peak memory, and its ratio to the baseline's.
pub fn memory(context: &Context) -> Vec<Block> {
    let baseline = &*context.results.baseline;
    let log_peak = |name: &str, workload: &str| {
        let bytes = context.runs.counts(workload, name)?.peak_bytes?;
        (bytes > 0).then(|| (bytes as f64).ln())
    };
    let peak = |name: &str, workloads: &[&str]| {
        let logs: Option<Vec<f64>> = workloads.iter().map(|it| log_peak(name, it)).collect();
        Some(mean(&logs?).exp())
    };
    let measured = |&name: &&str| {
        let is_known = |it: &&str| log_peak(name, it).and(log_peak(baseline, it)).is_some();
        context.workloads().filter(is_known).collect()
    };
    let means = Means::of_sets(context.results, context.timed.iter().map(measured));

    let mut headings = vec!["engine".into()];
    for mean in &means.sets {
        headings.extend([format!(">{}", mean.name), format!(">over {baseline}")]);
    }
    let mut table = Table::new(headings);
    table.group(context.timed.iter().filter_map(|&name| {
        let cells = means.sets.iter().map(|mean| {
            let (ours, theirs) = (
                peak(name, &mean.workloads)?,
                peak(baseline, &mean.workloads)?,
            );
            let [size, ratio] = [ours / f64::from(1 << 20), ours / theirs].map(words::figure);
            Some([size + " MiB", ratio + "×"])
        });
        let cells: Vec<_> = cells.collect();
        cells.iter().flatten().next()?;
        let cells = cells
            .into_iter()
            .flat_map(|it| it.unwrap_or([ABSENT; 2].map(String::from)));
        Some([name.into()].into_iter().chain(cells).collect())
    }));
    table.explained(format!(
        "The peak resident memory of a process that loads, prepares and runs a workload once. Below 1× is less than {baseline} takes. {}",
        means.coverage()
    ))
}
