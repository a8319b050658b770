//! Peak memory, and its ratio to the baseline's.

use vmlab_measure::mean;

use super::{ABSENT, Context, Means};
use crate::{document::Block, table::Table, words};

pub fn peaks(context: &Context) -> Vec<Block> {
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

    let mut headings = vec!["engine (peak memory)".into()];
    for mean in &means.sets {
        headings.extend([format!(">{}", mean.name), format!(">over {baseline}")]);
    }
    // A mean of peaks is mostly what a process takes whatever it runs, which the least shows.
    let has_range = means.sets.iter().any(|it| it.workloads.len() > 1);
    headings.extend(
        [">least", ">most"]
            .map(String::from)
            .into_iter()
            .filter(|_| has_range),
    );
    let mebibytes = |bytes: f64| words::figure(bytes / f64::from(1 << 20)) + " MiB";
    let mut table = Table::new(headings);
    table.group(context.timed.iter().filter_map(|&name| {
        let cells = means.sets.iter().map(|mean| {
            let (ours, theirs) = (
                peak(name, &mean.workloads)?,
                peak(baseline, &mean.workloads)?,
            );
            Some([mebibytes(ours), words::figure(ours / theirs) + "×"])
        });
        let cells: Vec<_> = cells.collect();
        cells.iter().flatten().next()?;
        let cells = cells
            .into_iter()
            .flat_map(|it| it.unwrap_or([ABSENT; 2].map(String::from)));
        let peaks = || {
            context
                .workloads()
                .filter_map(|it| Some((peak(name, &[it])?, it)))
        };
        let by_size = |a: &(f64, _), b: &(f64, _)| a.0.total_cmp(&b.0);
        let range = [peaks().min_by(by_size), peaks().max_by(by_size)]
            .into_iter()
            .flatten();
        let range = range.map(|(bytes, workload)| format!("{} ({workload})", mebibytes(bytes)));
        Some(
            [name.into()]
                .into_iter()
                .chain(cells)
                .chain(range.filter(|_| has_range))
                .collect(),
        )
    }));
    let has_peer = (table.rows()).any(|row| context.is_peer(&row[0]));
    let executables = match has_peer {
        true => {
            " It counts the pages of each executable, and the engines' holds every engine and front end, so on a small workload a ratio to a peer compares executables, not techniques."
        }
        false => " It counts the pages of the executable, which draw every ratio towards 1×.",
    };
    table.explained(format!(
        "The peak resident memory of a process that loads, prepares and runs a workload once.{executables} Below 1× is less than {baseline} takes. {}",
        means.coverage()
    ))
}
