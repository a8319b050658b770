//! How far link order alone moved the speed-ups.

use super::Context;
use crate::{document::Block, table::Table, words};
use vmlab_measure::{Variances, mean, median};

/// Past this spread between processes, a few builds cannot show a spread of a few percent.
const TOO_NOISY: f64 = 0.2;

pub fn spread(context: &Context) -> Vec<Block> {
    let baseline = &context.results.baseline;
    let mut all = Vec::new();
    let mut table = Table::new([
        &context.corner("engine"),
        ">link order, median",
        ">link order, pooled",
        ">process, pooled",
    ]);
    table.group(context.timed.iter().filter_map(|&name| {
        let of_pair = |workload| context.runs.variances(name, baseline, workload);
        let pairs: Vec<Variances> = context.workloads().filter_map(of_pair).collect();
        all.extend(&pairs);
        (!pairs.is_empty()).then(|| row(name.into(), &pairs))
    }));
    if all.is_empty() {
        return Vec::new();
    }
    table.group([row(words::plural(all.len(), "pair"), &all)]);
    let [typical, _, between_processes] = spreads(&all);
    let advice = if between_processes > TOO_NOISY {
        "The processes differ too much for these figures to give a floor: spend more time on fewer pairs.".into()
    } else {
        let floor = (typical * 100.0).min(100.0);
        format!(
            "To take the median as the floor for a single binary on this machine, pass --floor {floor:.1}."
        )
    };
    table.explained(format!(
        "How far a speed-up over {baseline} moves, as 1.96 standard deviations: between link orders, \
         less what their processes explain, and between the processes of one binary. The median is that of \
         the workloads. A pooled figure averages their variances, so the few that move most weigh more. {advice}"
    ))
}

fn row(label: String, pairs: &[Variances]) -> Vec<String> {
    let margins = spreads(pairs).map(|spread| format!("±{}", words::percent(spread)));
    [label].into_iter().chain(margins).collect()
}

/// The table's three figures. One pair's estimate rests on a few builds, so the largest of many
/// would be mostly noise, and none is shown.
fn spreads(pairs: &[Variances]) -> [f64; 3] {
    let (layout, process): (Vec<f64>, Vec<f64>) =
        pairs.iter().map(|pair| (pair.layout, pair.process)).unzip();
    [median(&layout), mean(&layout), mean(&process)]
        .map(|variance| (1.96 * variance.max(0.0).sqrt()).exp_m1())
}
