//! What was counted rather than timed.

use super::Context;
use crate::{document::Block, notes, table::Table, words};
use vmlab_measure::{Counts, mean};

/// Dispatches, code size and speed, each relative to the baseline's.
pub fn work(context: &Context) -> Vec<Block> {
    let Context { results, runs, .. } = context;
    let is_counted = |name: &&str| {
        results
            .counts
            .iter()
            .any(|each| each.contender == *name && each.dispatches.is_some())
    };
    let counted: Vec<&str> = context.timed.iter().copied().filter(is_counted).collect();
    if !counted.contains(&&*results.baseline) {
        return Vec::new();
    }
    let workloads = runs.shared_workloads(&counted);
    let relative = |name: &str, figure: fn(&Counts) -> Option<u64>| {
        let log = |workload, name| {
            Some((figure(runs.counts(workload, name)?).filter(|&n| n > 0)? as f64).ln())
        };
        let logs = workloads
            .iter()
            .map(|&workload| Some(log(workload, name)? - log(workload, &results.baseline)?));
        let logs: Option<Vec<f64>> = logs.collect();
        logs.map(|logs| format!("{:+.0}%", mean(&logs).exp_m1() * 100.0))
            .unwrap_or_default()
    };
    let headings = [
        "engine",
        ">dispatches executed",
        ">code size",
        &format!(">{} speed-up", context.adjective),
    ];
    let mut table = Table::new(headings);
    table.group(
        counted
            .iter()
            .filter(|&&name| name != results.baseline)
            .filter_map(|&name| {
                let speedup = words::ratio_and_interval(&runs.speedup(
                    name,
                    &results.baseline,
                    &workloads,
                )?);
                Some(vec![
                    name.into(),
                    relative(name, |c| c.dispatches),
                    relative(name, |c| c.code_bytes),
                    speedup,
                ])
            }),
    );
    let (baseline, names) = (&results.baseline, workloads.join(", "));
    table.explained(format!(
        "Relative to {baseline}, as geometric means over {names}."
    ))
}

/// Every count of every pair.
pub fn in_full(context: &Context) -> Vec<Block> {
    let mut table = Table::new([
        "workload",
        "engine",
        ">dispatches",
        ">code bytes",
        ">peak memory, bytes",
        ">cycles",
        ">instructions",
        ">branch misses",
        ">instructions (simulated)",
        ">branch misses (simulated)",
    ]);
    let hardware = notes::hardware_counters(context.results);
    for workload in context.workloads() {
        table.group(context.timed.iter().filter_map(|&name| {
            let counts = context.runs.counts(workload, name);
            let (real, simulated) = (
                hardware.get(&(workload, name)),
                counts.and_then(|c| c.simulated),
            );
            let figures = [
                counts.and_then(|counts| counts.dispatches),
                counts.and_then(|counts| counts.code_bytes),
                counts.and_then(|counts| counts.peak_bytes),
                real.map(|real| real.cycles),
                real.map(|real| real.instructions),
                real.map(|real| real.branch_misses),
                simulated.map(|simulated| simulated.instructions),
                simulated.map(|simulated| simulated.branch_misses),
            ];
            let cells = figures.map(|figure| figure.map(words::count).unwrap_or_default());
            let row = [workload.into(), name.into()].into_iter().chain(cells);
            figures.iter().any(Option::is_some).then(|| row.collect())
        }));
    }
    table.explained(format!(
        "Counts are for one run. {}",
        notes::counters(context.results)
    ))
}
