//! From samples to speed-ups with intervals.
//!
//! Everything is computed on logarithms of times, where a ratio is a difference and a geometric
//! mean is a mean. Each process is reduced to its median. The interval is Student's, over the
//! highest level that was repeated (Kalibera and Jones 2013): builds if there are several, else
//! processes. Contenders that shared processes are compared within each, so that a slow spell of
//! the machine cancels out. Others get no verdict, since such a spell could explain any difference.

mod diff;
mod estimate;
mod holm;
mod layout;
mod separate;
mod versus;

use std::{
    collections::{BTreeMap, HashMap},
    sync::OnceLock,
};

pub use diff::{Change, Diff};
use estimate::Estimate;
pub use estimate::{mean, median};
pub use layout::Variances;
pub use versus::Versus;

use crate::{Counts, Results, Series, Warmth};

/// What an interval treats as independent observations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Unit {
    /// Samples of a single process. They share their luck, so the interval is only indicative.
    Sample,
    /// Processes of a single binary. The interval leaves out the luck of its layout.
    Process,
    /// Binaries with different link orders.
    Build,
}

/// How many times as fast one contender is as another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Speedup {
    /// The baseline's time over the contender's.
    pub ratio: f64,
    /// The 95% confidence interval of the ratio, given at least two observations.
    pub interval: Option<(f64, f64)>,
    /// The contenders were interleaved, the interval excludes 1 even after Holm's correction for
    /// the number of comparisons in the results, and from a single binary the ratio is beyond the
    /// floor.
    pub significant: bool,
    /// What the interval was computed over.
    pub unit: Unit,
    /// The two took turns. If not, the ratio includes whatever the machine's speed did meanwhile.
    pub interleaved: bool,
}

impl Speedup {
    /// A ratio that comes from elsewhere, and carries no verdict.
    pub fn unjudged(ratio: f64, interval: Option<(f64, f64)>) -> Self {
        Self {
            ratio,
            interval,
            significant: false,
            unit: Unit::Process,
            interleaved: false,
        }
    }
}

/// A speed-up as its logarithm, before any verdict.
#[derive(Clone, Copy, Debug)]
struct Comparison {
    pub log: Estimate,
    pub unit: Unit,
    pub interleaved: bool,
}

impl Comparison {
    /// `None` if no test can be made.
    fn p_value(self) -> Option<f64> {
        self.log.p_value().filter(|_| self.interleaved)
    }

    /// The floor of the results, where the interval leaves out layout.
    fn layout_floor(self, floor: f64) -> f64 {
        if self.unit == Unit::Build { 0.0 } else { floor }
    }

    /// Significant if the p-value is at most `cutoff` and the difference is beyond `floor`.
    fn judge(self, cutoff: f64, floor: f64) -> Speedup {
        let log = self.log.value;
        let interval = |margin: f64| ((log - margin).exp(), (log + margin).exp());
        Speedup {
            ratio: log.exp(),
            interval: self.log.margin().map(interval),
            significant: self.p_value().is_some_and(|p| p <= cutoff) && log.abs() > floor.ln_1p(),
            unit: self.unit,
            interleaved: self.interleaved,
        }
    }
}

/// A build's index, and a process's index within it.
type ProcessId = (usize, usize);

/// One number for each process.
type PerProcess = BTreeMap<ProcessId, f64>;

/// The statistics of one kind of time of some [`Results`].
#[derive(Debug)]
pub struct Analysis<'a> {
    results: &'a Results,
    /// The median log time in each process, by workload and contender.
    medians: HashMap<(&'a str, &'a str), BTreeMap<ProcessId, Estimate>>,
    counts: HashMap<(&'a str, &'a str), &'a Counts>,
    /// The largest p-value that is significant for one workload, and for a mean.
    cutoffs: OnceLock<[f64; 2]>,
}

impl<'a> Analysis<'a> {
    /// Analyses one kind of time.
    pub fn of(results: &'a Results, warmth: Warmth) -> Self {
        match warmth {
            Warmth::Warm => Self::of_runs(results),
            Warmth::Cold => Self::of_totals(results),
            Warmth::Process => Self::of_processes(results),
        }
    }

    /// Analyses the times of whole processes.
    pub fn of_processes(results: &'a Results) -> Self {
        Self::new(results, |series| series.process_ns.clone())
    }

    /// Analyses the times of warm runs.
    pub fn of_runs(results: &'a Results) -> Self {
        Self::new(results, |series| series.run_ns.clone())
    }

    /// Analyses the times to prepare.
    pub fn of_prepares(results: &'a Results) -> Self {
        Self::new(results, |series| prepares(series).collect())
    }

    /// Analyses the times to start: to load, where that was recorded, and then to prepare.
    pub fn of_starts(results: &'a Results) -> Self {
        Self::new(results, |series| {
            let load = series.load_ns.unwrap_or(0.0);
            prepares(series).map(|time| load + time).collect()
        })
    }

    /// Analyses the times to load, where those were recorded.
    pub fn of_loads(results: &'a Results) -> Self {
        Self::new(results, |series| series.load_ns.into_iter().collect())
    }

    /// Analyses the times of first runs.
    pub fn of_first_runs(results: &'a Results) -> Self {
        Self::new(results, |series| series.first_run_ns.clone())
    }

    /// Analyses cold times: to start, and then to run for the first time. A series that lacks
    /// either has none.
    pub fn of_totals(results: &'a Results) -> Self {
        Self::new(results, |series| {
            if series.prepare_ns.is_empty() {
                return Vec::new();
            }
            let start = series.load_ns.unwrap_or(0.0) + median(&series.prepare_ns);
            series
                .first_run_ns
                .iter()
                .map(|time| start + time)
                .collect()
        })
    }

    fn new(results: &'a Results, samples: fn(&Series) -> Vec<f64>) -> Self {
        let mut medians = HashMap::<_, BTreeMap<_, _>>::new();
        for (b, build) in results.builds.iter().enumerate() {
            for (p, process) in build.processes.iter().enumerate() {
                for series in &process.series {
                    let logs = samples(series).into_iter().map(f64::ln);
                    let logs: Vec<f64> = logs.filter(|log| log.is_finite()).collect();
                    if !logs.is_empty() {
                        let pair = (&*series.workload, &*series.contender);
                        medians
                            .entry(pair)
                            .or_default()
                            .insert((b, p), Estimate::median(&logs));
                    }
                }
            }
        }
        let counts = results
            .counts
            .iter()
            .map(|c| ((&*c.workload, &*c.contender), c))
            .collect();
        Self {
            results,
            medians,
            counts,
            cutoffs: OnceLock::new(),
        }
    }

    /// The typical time in nanoseconds: each process's median, averaged geometrically over
    /// processes, builds and `workloads`. `None` unless all of `workloads` were timed.
    pub fn time_ns(&self, contender: &str, workloads: &[&str]) -> Option<f64> {
        let log = |workloads: &[&str]| {
            let logs = self.log_times(contender, workloads)?;
            Some(over(&logs, highest_unit(&logs)).value)
        };
        // After a merge, no one process may have timed them all.
        let separately = || {
            let logs: Vec<f64> = workloads.chunks(1).map(log).collect::<Option<_>>()?;
            (!logs.is_empty()).then(|| mean(&logs))
        };
        log(workloads).or_else(separately).map(f64::exp)
    }

    /// The speed-up of `contender` over `baseline`, as a geometric mean over `workloads`.
    /// `None` unless both were timed on all of them.
    pub fn speedup(&self, contender: &str, baseline: &str, workloads: &[&str]) -> Option<Speedup> {
        let comparison = self.compare(contender, baseline, workloads)?;
        let cutoff = self.cutoffs.get_or_init(|| self.cutoffs())[usize::from(workloads.len() > 1)];
        let speedup = comparison.judge(cutoff, comparison.layout_floor(self.results.floor));
        let exact = Speedup {
            interval: Some((1.0, 1.0)),
            ..speedup
        };
        Some(if contender == baseline {
            exact
        } else {
            speedup
        })
    }

    /// Corrects for the verdicts that a report gives: each contender against the baseline, on each
    /// workload and on their mean, and against its neighbour on the mean. The few means get half the
    /// allowance, so that the many single workloads do not drown them.
    fn cutoffs(&self) -> [f64; 2] {
        let baseline = &*self.results.baseline;
        let mut families = [Vec::new(), Vec::new()];
        let mut add = |name, other, workloads: &[&str]| {
            let family = &mut families[usize::from(workloads.len() > 1)];
            family.extend(self.compare(name, other, workloads));
        };
        for contender in &self.results.contenders {
            let name = &*contender.name;
            if name != baseline {
                let shared = self.shared_workloads(&[name, baseline]);
                let mean = (shared.len() > 1).then_some(&shared[..]);
                for workloads in shared.chunks(1).chain(mean) {
                    add(name, baseline, workloads);
                }
            }
            if let Some(neighbour) = contender.differs_from.as_deref()
                && neighbour != baseline
            {
                add(name, neighbour, &self.shared_workloads(&[name, neighbour]));
            }
        }
        let allowance = holm::FALSE_ALARMS / if families[1].is_empty() { 1.0 } else { 2.0 };
        families.map(|family| holm::cutoff(family, allowance))
    }

    /// The workloads on which every one of `contenders` was timed, in their declared order.
    pub fn shared_workloads(&self, contenders: &[&str]) -> Vec<&'a str> {
        let names = self
            .results
            .workloads
            .iter()
            .map(|workload| &*workload.name);
        names
            .filter(|name| contenders.iter().all(|each| self.is_timed(name, each)))
            .collect()
    }

    /// The contenders that were timed on any workload, in their declared order.
    pub fn timed_contenders(&self) -> Vec<&'a str> {
        let names = self
            .results
            .contenders
            .iter()
            .map(|contender| &*contender.name);
        let workloads = &self.results.workloads;
        names
            .filter(|name| workloads.iter().any(|each| self.is_timed(&each.name, name)))
            .collect()
    }

    /// The results that are analysed.
    pub fn results(&self) -> &'a Results {
        self.results
    }

    /// What the interval of a [`speedup`](Self::speedup) rests on.
    pub fn unit(&self, contender: &str, baseline: &str, workloads: &[&str]) -> Option<Unit> {
        Some(self.compare(contender, baseline, workloads)?.unit)
    }

    /// Whether the pair has any sample.
    pub fn is_timed(&self, workload: &str, contender: &str) -> bool {
        self.medians.contains_key(&(workload, contender))
    }

    /// What was counted for the pair.
    pub fn counts(&self, workload: &str, contender: &str) -> Option<&'a Counts> {
        self.counts.get(&(workload, contender)).copied()
    }

    fn compare(&self, contender: &str, baseline: &str, workloads: &[&str]) -> Option<Comparison> {
        self.compare_together(contender, baseline, workloads)
            .or_else(|| self.compare_separately(contender, baseline, workloads))
    }

    /// From the processes in which a contender ran every one of `workloads`.
    fn compare_together(
        &self,
        contender: &str,
        baseline: &str,
        workloads: &[&str],
    ) -> Option<Comparison> {
        let ours = self.log_times(contender, workloads)?;
        let theirs = self.log_times(baseline, workloads)?;
        let paired = differences(&theirs, &ours);
        let unit = if paired.is_empty() {
            highest_unit(&ours).min(highest_unit(&theirs))
        } else {
            highest_unit(&paired)
        };
        let log = if unit == Unit::Sample {
            let shared = paired.keys().next();
            let side = |name, logs: &PerProcess| {
                self.within_process(name, workloads, *shared.or(logs.keys().next())?)
            };
            side(baseline, &theirs)?.minus(side(contender, &ours)?)
        } else if paired.is_empty() {
            over(&theirs, unit).minus(over(&ours, unit))
        } else {
            over(&paired, unit)
        };
        Some(Comparison {
            log,
            unit,
            interleaved: !paired.is_empty() && !self.results.indicative,
        })
    }

    /// The mean log time over `workloads`, in each process that timed them all.
    fn log_times(&self, contender: &str, workloads: &[&str]) -> Option<PerProcess> {
        let processes = self.medians.get(&(*workloads.first()?, contender))?.keys();
        let logs: PerProcess = processes
            .filter_map(|&id| Some((id, self.within_process(contender, workloads, id)?.value)))
            .collect();
        (!logs.is_empty()).then_some(logs)
    }

    fn within_process(
        &self,
        contender: &str,
        workloads: &[&str],
        id: ProcessId,
    ) -> Option<Estimate> {
        let median = |&workload| self.medians.get(&(workload, contender))?.get(&id).copied();
        let medians: Vec<Estimate> = workloads.iter().map(median).collect::<Option<_>>()?;
        Some(Estimate::sum(&medians).times(1.0 / medians.len() as f64))
    }
}

/// What has nothing to prepare, such as native code, reports no time, which is stored as 1 ns. A
/// ratio to that would mean nothing.
fn prepares(series: &Series) -> impl Iterator<Item = f64> {
    series.prepare_ns.iter().copied().filter(|&time| time > 1.0)
}

/// `left - right`, in the processes that have both.
fn differences(left: &PerProcess, right: &PerProcess) -> PerProcess {
    left.iter()
        .filter_map(|(id, value)| Some((*id, value - right.get(id)?)))
        .collect()
}

fn by_build(values: &PerProcess) -> Vec<Vec<f64>> {
    let values: Vec<_> = values.iter().collect();
    let builds = values.chunk_by(|(a, _), (b, _)| a.0 == b.0);
    builds
        .map(|build| build.iter().map(|(_, value)| **value).collect())
        .collect()
}

fn highest_unit(values: &PerProcess) -> Unit {
    match (by_build(values).len(), values.len()) {
        (2.., _) => Unit::Build,
        (_, 2..) => Unit::Process,
        _ => Unit::Sample,
    }
}

fn over(values: &PerProcess, unit: Unit) -> Estimate {
    let observations: Vec<f64> = match unit {
        Unit::Build => by_build(values).iter().map(|build| mean(build)).collect(),
        Unit::Process | Unit::Sample => values.values().copied().collect(),
    };
    Estimate::mean(&observations)
}
