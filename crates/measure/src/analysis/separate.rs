//! A mean over workloads that no one process timed together, as after a merge of different programs.
//!
//! The mean is a weighted sum of every observation. Observers, which are processes or builds, that
//! timed the same workloads form a stratum. Within one they are alike, and between strata they are
//! independent, so the strata's variances add. Workloads that shared an observer's luck are summed
//! before any variance is taken.

use std::collections::BTreeMap;

use super::{Analysis, Comparison, Estimate, PerProcess, ProcessId, Unit, differences, mean};

impl Analysis<'_> {
    pub(super) fn compare_separately(
        &self,
        contender: &str,
        baseline: &str,
        workloads: &[&str],
    ) -> Option<Comparison> {
        let alone = |workload| self.compare_together(contender, baseline, workload);
        let each: Vec<Comparison> = workloads.chunks(1).map(alone).collect::<Option<_>>()?;
        let unit = each.iter().map(|it| it.unit).min()?;
        let interleaved = each.iter().all(|it| it.interleaved);

        let log = if interleaved && unit != Unit::Sample {
            let log_ratios = |workload| {
                let logs = |name| self.log_times(name, workload);
                Some(differences(&logs(baseline)?, &logs(contender)?))
            };
            let log_ratios: Vec<_> = workloads.chunks(1).map(log_ratios).collect::<Option<_>>()?;
            stratified_sum(&log_ratios, unit)
        } else {
            Estimate::sum(&Vec::from_iter(each.iter().map(|it| it.log)))
        };
        Some(Comparison {
            log: log.times(1.0 / workloads.len() as f64),
            unit,
            interleaved,
        })
    }
}

/// The sum of the workloads' means.
fn stratified_sum(workloads: &[PerProcess], unit: Unit) -> Estimate {
    // For each observer, what it saw of each workload.
    let mut observers = BTreeMap::<ProcessId, BTreeMap<usize, Vec<f64>>>::new();
    for (workload, values) in workloads.iter().enumerate() {
        for (&(build, process), &value) in values {
            let observer = (build, if unit == Unit::Build { 0 } else { process });
            let seen = observers.entry(observer).or_default();
            seen.entry(workload).or_default().push(value);
        }
    }
    let mut strata = BTreeMap::<Vec<usize>, Vec<Vec<f64>>>::new();
    for seen in observers.into_values() {
        let stratum = strata.entry(seen.keys().copied().collect()).or_default();
        stratum.push(seen.values().map(|values| mean(values)).collect());
    }

    // A stratum of one, such as an interrupted process, has no variance, and goes if it can.
    let repeated = strata.iter().filter(|(_, members)| members.len() > 1);
    let mut is_repeated = vec![false; workloads.len()];
    repeated
        .flat_map(|it| it.0)
        .for_each(|&it| is_repeated[it] = true);
    strata.retain(|timed, members| members.len() > 1 || timed.iter().any(|&it| !is_repeated[it]));

    let mut counts = vec![0.0; workloads.len()];
    for (timed, members) in &strata {
        timed
            .iter()
            .for_each(|&it| counts[it] += members.len() as f64);
    }
    let terms = strata.iter().map(|(timed, members)| {
        let part = |values: &Vec<f64>| {
            values
                .iter()
                .zip(timed)
                .map(|(value, &it)| value / counts[it])
                .sum()
        };
        Estimate::mean(&Vec::from_iter(members.iter().map(part))).times(members.len() as f64)
    });
    Estimate::sum(&Vec::from_iter(terms))
}
