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
