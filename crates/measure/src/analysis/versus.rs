//! What changed between two builds that were measured together.

use super::{
    Analysis, Comparison,
    diff::{Change, Diff},
    holm::{self, FALSE_ALARMS},
};
use crate::{GapKind, Results};

/// Each `ENGINE@new` against its `ENGINE@old`. They took turns, so no baseline is needed: the `old`
/// and `new` of a change are times in nanoseconds, and its ratio is the new build's speed-up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Versus {
    /// Each engine on each workload.
    pub diff: Diff,
    /// Each engine on the geometric mean of its workloads, if it has several.
    pub means: Vec<Change>,
}

impl Versus {
    /// Analyses the results of `vmlab versus`.
    pub fn new(results: &Results) -> Self {
        let runs = Analysis::of(results, results.warmth());
        let (mut pairs, mut means, mut broken) = (Vec::new(), Vec::new(), Vec::new());
        for contender in &results.contenders {
            let Some(engine) = contender.name.strip_suffix("@new") else {
                continue;
            };
            let (old, new) = (&*format!("{engine}@old"), &*contender.name);
            let row = |label: String, workloads: &[&str]| {
                Some(Row {
                    label,
                    engine,
                    old_ns: runs.time_ns(old, workloads)?,
                    new_ns: runs.time_ns(new, workloads)?,
                    comparison: runs.compare(new, old, workloads)?,
                })
            };
            let shared = runs.shared_workloads(&[old, new]);
            pairs.extend(shared.iter().filter_map(|&it| row(it.into(), &[it])));
            if shared.len() > 1 {
                means.extend(row(format!("mean of {}", shared.len()), &shared));
            }
            for workload in results.workloads.iter().map(|workload| &workload.name) {
                let gap = results.gap(workload, new);
                if runs.is_timed(workload, old) && gap.is_some_and(|it| it.kind == GapKind::Failed)
                {
                    broken.push((workload.clone(), engine.into()));
                }
            }
        }

        // The few means get half the allowance, so that the many pairs do not drown them.
        let allowance = FALSE_ALARMS / 2.0;
        let judge = |rows: Vec<Row>| -> Vec<Change> {
            let cutoff = holm::cutoff(rows.iter().map(|row| row.comparison), allowance);
            let changes = rows.into_iter().map(|row| Change {
                workload: row.label,
                contender: row.engine.into(),
                old: row.old_ns,
                new: row.new_ns,
                change: row.comparison.judge(cutoff, results.floor),
            });
            changes.collect()
        };
        let diff = Diff {
            baseline: results.baseline.clone(),
            warmth: results.warmth(),
            changes: judge(pairs),
            broken,
            warnings: Vec::new(),
        };
        let means = judge(means);
        Self { diff, means }
    }

    /// Whether a pair or a mean became significantly slower, or anything stopped working.
    pub fn has_regression(&self) -> bool {
        self.diff.has_regression() || self.means.iter().any(Change::is_regression)
    }
}

struct Row<'a> {
    label: String,
    engine: &'a str,
    old_ns: f64,
    new_ns: f64,
    comparison: Comparison,
}
