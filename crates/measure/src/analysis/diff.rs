//! What changed between two measurements.

use super::{
    Analysis, Comparison, Speedup, Unit,
    holm::{self, FALSE_ALARMS},
};
use crate::{GapKind, Mismatch, Results, Warmth};

/// How one contender's speed-up on one workload moved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The workload's name.
    pub workload: String,
    /// The contender's name.
    pub contender: String,
    /// Its speed-up over the baseline before.
    pub old: f64,
    /// Its speed-up over the baseline now.
    pub new: f64,
    /// New over old. The interval is this pair's own, while `significant` allows for all the pairs.
    pub change: Speedup,
}

impl Change {
    pub(super) fn is_regression(&self) -> bool {
        self.change.significant && self.change.ratio < 1.0
    }

    /// Whether the samples cannot tell: they give no interval, they were not interleaved, or the
    /// pair seems to have lost half its speed and even that is not significant. A gate must not
    /// pass on such a pair.
    pub fn is_untestable(&self) -> bool {
        let change = &self.change;
        change.interval.is_none()
            || !change.interleaved
            || !change.significant && change.ratio < 0.5
    }
}

/// A comparison of two measurements, by each one's speed-ups over its own baseline. A machine that
/// was slower throughout one of them therefore changes nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diff {
    /// The contender that both sets of speed-ups are relative to.
    pub baseline: String,
    /// The times that are compared: warm, unless one side has only cold ones.
    pub warmth: Warmth,
    /// Every pair that both timed.
    pub changes: Vec<Change>,
    /// The workloads and contenders that were timed before and fail now.
    pub broken: Vec<(String, String)>,
    /// Ways in which the two measurements are not alike.
    pub warnings: Vec<String>,
}

impl Diff {
    /// Compares `new` with `old`. It is an error if they have no speed-up in common.
    pub fn new(old: &Results, new: &Results) -> Result<Self, Mismatch> {
        let (old, new) = (&*old.in_process(), &*new.in_process());
        let warmth = if old.warmth() == new.warmth() {
            old.warmth()
        } else {
            Warmth::Cold
        };
        if warmth == Warmth::Cold && !(old.has_first_runs() && new.has_first_runs()) {
            return Err(Mismatch(
                "one of the results has only cold times, and the other only warm ones".into(),
            ));
        }
        let (before, after) = (Analysis::of(old, warmth), Analysis::of(new, warmth));
        let in_both = |name: &&String| {
            [&before, &after]
                .iter()
                .all(|side| !side.shared_workloads(&[name]).is_empty())
        };
        let baseline = [&old.baseline, &new.baseline]
            .into_iter()
            .find(in_both)
            .unwrap_or(&old.baseline);
        let mut diff = Self {
            baseline: baseline.clone(),
            warmth,
            changes: Vec::new(),
            broken: Vec::new(),
            warnings: unlike(old, new),
        };

        let mut moves = Vec::new();
        let mut unmatched = 0;
        for workload in old.workloads.iter().map(|workload| &*workload.name) {
            for contender in old.contenders.iter().map(|contender| &*contender.name) {
                let failed = || {
                    new.gap(workload, contender)
                        .is_some_and(|gap| gap.kind == GapKind::Failed)
                };
                if before.is_timed(workload, contender) && failed() {
                    diff.broken.push((workload.into(), contender.into()));
                    continue;
                }
                let side = |side: &Analysis| side.compare(contender, baseline, &[workload]);
                let Some(was) = side(&before).filter(|_| contender != baseline) else {
                    continue;
                };
                let Some(is) = side(&after) else {
                    unmatched += 1;
                    continue;
                };
                let moved = Comparison {
                    log: is.log.minus(was.log),
                    unit: was.unit.min(is.unit),
                    // Each run's own baseline cancels the drift between the two.
                    interleaved: was.interleaved && is.interleaved,
                };
                moves.push((workload, contender, was, is, moved));
            }
        }
        let cutoff = holm::cutoff(moves.iter().map(|&(.., moved)| moved), FALSE_ALARMS);
        for (workload, contender, was, is, moved) in moves {
            diff.changes.push(Change {
                workload: workload.into(),
                contender: contender.into(),
                old: was.log.value.exp(),
                new: is.log.value.exp(),
                change: moved.judge(cutoff, moved.layout_floor(old.floor.max(new.floor))),
            });
        }

        if diff.changes.is_empty() && diff.broken.is_empty() {
            let need = "both must time the same workload on the baseline and on another engine";
            return Err(Mismatch(format!(
                "the results have no speed-up in common: {need}"
            )));
        }
        if unmatched > 0 {
            diff.warnings.push(format!(
                "Pairs that only the old results timed: {unmatched}."
            ));
        }
        if old.baseline != new.baseline {
            diff.warnings.push(format!(
                "The baselines differ, so both are taken relative to {baseline}."
            ));
        }
        if diff
            .changes
            .iter()
            .any(|each| each.change.unit == Unit::Sample)
        {
            diff.warnings
                .push("Indicative: some figures rest on a single process.".into());
        }
        Ok(diff)
    }

    /// Whether anything became significantly slower, or stopped working.
    pub fn has_regression(&self) -> bool {
        !self.broken.is_empty() || self.changes.iter().any(Change::is_regression)
    }
}

fn unlike(old: &Results, new: &Results) -> Vec<String> {
    let mut warnings = Vec::new();
    if old.machine != new.machine {
        warnings.push(format!(
            "The machines differ: {} before, {} now.",
            old.machine, new.machine
        ));
    }
    if let Some((was, is)) = old.builds.first().zip(new.builds.first()) {
        let differences = was.toolchain.differences(&is.toolchain).join("; ");
        if !differences.is_empty() {
            warnings.push(format!(
                "The compilers or their settings differ: {differences}."
            ));
        }
    }
    for was in &old.workloads {
        if new
            .workloads
            .iter()
            .any(|is| is.name == was.name && !is.is_same_work(was))
        {
            warnings.push(format!(
                "The size, the call or the answer of {} differs.",
                was.name
            ));
        }
    }
    for (age, _) in [("old", old), ("new", new)]
        .iter()
        .filter(|(_, results)| results.partial)
    {
        warnings.push(format!("The {age} results are partial."));
    }
    warnings
}
