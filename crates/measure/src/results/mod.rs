//! The results format: every sample, nested as build → process → sample, with its provenance.
//!
//! Nothing derived is stored, so a file can always be analysed afresh. Readers ignore fields that
//! they do not know, which lets a field be added without a new version.

mod file;
mod merge;
mod plan;
mod provenance;
mod suite;
mod whole_process;

use serde::{Deserialize, Serialize};

pub use file::{FORMAT_VERSION, ReadError};
pub use merge::Mismatch;
pub use plan::{Contender, Workload};
pub use provenance::{Machine, Toolchain};
pub use suite::SuiteFile;

/// The [`Results::floor`] of a measurement that names none.
///
/// It is more than link order alone was measured to move a typical speed-up, as 1.96 standard
/// deviations. `scripts/layout.sh` gives the figure for another machine.
pub const DEFAULT_FLOOR: f64 = 0.06;

/// Everything that was measured on one machine.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// Where it was measured.
    pub machine: Machine,
    /// The contender that speed-ups are relative to.
    pub baseline: String,
    /// The least relative difference that a single binary can show to be real, since code layout
    /// alone moves times by about this much. It does not apply across several link orders.
    pub floor: f64,
    /// The measurement was interrupted.
    #[serde(default)]
    pub partial: bool,
    /// The samples were not interleaved across fresh processes, so they are a guide only.
    #[serde(default)]
    pub indicative: bool,
    /// What a reader should know before trusting the figures.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The files that described the study.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub suites: Vec<SuiteFile>,
    /// What was run.
    pub workloads: Vec<Workload>,
    /// What ran it.
    pub contenders: Vec<Contender>,
    /// What was not timed, and why.
    #[serde(default)]
    pub gaps: Vec<Gap>,
    /// Figures that take one run and no clock.
    #[serde(default)]
    pub counts: Vec<Counts>,
    /// The samples of each binary.
    pub builds: Vec<Build>,
}

impl Results {
    /// Results from this machine with no samples yet. The first contender is the baseline.
    pub fn new(workloads: Vec<Workload>, contenders: Vec<Contender>) -> Self {
        Self {
            machine: Machine::current(),
            baseline: contenders
                .first()
                .map(|first| first.name.clone())
                .unwrap_or_default(),
            floor: DEFAULT_FLOOR,
            partial: false,
            indicative: false,
            warnings: Vec::new(),
            suites: Vec::new(),
            workloads,
            contenders,
            gaps: Vec::new(),
            counts: Vec::new(),
            builds: Vec::new(),
        }
    }

    /// The samples of every process of every build.
    pub fn series(&self) -> impl Iterator<Item = &Series> {
        let processes = self.builds.iter().flat_map(|build| &build.processes);
        processes.flat_map(|process| &process.series)
    }

    /// Whether nothing was timed. Such results are not worth the file that they would replace.
    pub fn is_empty(&self) -> bool {
        self.series().next().is_none()
    }

    /// The times that speak for these results: those of whole processes if there are any, since
    /// every contender has them, and otherwise warm ones, unless only first runs were timed.
    pub fn warmth(&self) -> Warmth {
        if self.has_process_times() {
            return Warmth::Process;
        }
        match self.has_first_runs() && self.series().all(|it| it.run_ns.is_empty()) {
            true => Warmth::Cold,
            false => Warmth::Warm,
        }
    }

    /// Whether any first run was timed. Without one, no cold time can be told.
    pub fn has_first_runs(&self) -> bool {
        self.series().any(|it| !it.first_run_ns.is_empty())
    }

    /// Gives contenders the names that `new_name` has for them, wherever they are named.
    pub fn rename_contenders(&mut self, new_name: impl Fn(&str) -> Option<String>) {
        let mut names = vec![&mut self.baseline];
        for contender in &mut self.contenders {
            contender
                .label
                .take_if(|_| new_name(&contender.name).is_some());
            names.extend(
                [&mut contender.name]
                    .into_iter()
                    .chain(&mut contender.differs_from),
            );
        }
        names.extend(self.gaps.iter_mut().flat_map(|it| &mut it.contender));
        names.extend(self.counts.iter_mut().map(|it| &mut it.contender));
        let processes = self.builds.iter_mut().flat_map(|it| &mut it.processes);
        let series = processes.flat_map(|it| &mut it.series);
        for name in names.into_iter().chain(series.map(|it| &mut it.contender)) {
            if let Some(new) = new_name(name) {
                *name = new;
            }
        }
    }

    /// Why `contender` was not timed on `workload`, if a reason was recorded.
    pub fn gap(&self, workload: &str, contender: &str) -> Option<&Gap> {
        self.gaps.iter().find(|gap| gap.covers(workload, contender))
    }

    /// Keeps only the workloads and contenders that are wanted. The baseline always stays.
    pub fn retain(
        &mut self,
        workload: impl FnMut(&Workload) -> bool,
        mut contender: impl FnMut(&Contender) -> bool,
    ) {
        self.workloads.retain(workload);
        self.contenders
            .retain(|each| each.name == self.baseline || contender(each));
        let has_workload = |name: &String| self.workloads.iter().any(|each| each.name == *name);
        let has_contender = |name: &String| self.contenders.iter().any(|each| each.name == *name);
        self.counts
            .retain(|each| has_workload(&each.workload) && has_contender(&each.contender));
        self.gaps.retain(|gap| {
            gap.workload.iter().all(has_workload) && gap.contender.iter().all(has_contender)
        });
        for process in self
            .builds
            .iter_mut()
            .flat_map(|build| &mut build.processes)
        {
            process
                .series
                .retain(|each| has_workload(&each.workload) && has_contender(&each.contender));
        }
    }

    /// Drops the samples that a gap covers: one wrong answer discredits the earlier times too.
    pub(crate) fn drop_discredited(&mut self) {
        for build in &mut self.builds {
            for process in &mut build.processes {
                process.series.retain(|series| {
                    let covers = |gap: &Gap| gap.covers(&series.workload, &series.contender);
                    !self
                        .gaps
                        .iter()
                        .any(|gap| gap.kind == GapKind::Failed && covers(gap))
                });
            }
            build.processes.retain(|process| !process.series.is_empty());
        }
    }
}

/// The ways to time a workload. An engine that defers work can win in one and lose in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Warmth {
    /// A run after the first.
    Warm,
    /// Loading, preparing and the first run together.
    Cold,
    /// A process that does nothing else, from its start to its exit.
    Process,
}

impl std::fmt::Display for Warmth {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Warm => "warm",
            Self::Cold => "cold",
            Self::Process => "whole-process",
        })
    }
}

/// One binary, and so one code layout.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Build {
    /// How the binary was made.
    pub toolchain: Toolchain,
    /// For `vmlab versus`, how the old binary was made. Its contenders ran in processes of their
    /// own, which took turns with this binary's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub versus: Option<Toolchain>,
    /// The seed that shuffled its functions, if they were shuffled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link_order: Option<u64>,
    /// When sampling began, in RFC 3339 form.
    pub date: String,
    /// The seed that ordered the samples, if they were interleaved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// Its executions.
    pub processes: Vec<Process>,
}

impl Build {
    /// A build measured now, with no processes yet.
    ///
    /// The link order is read from `VMLAB_LINK_ORDER`, since only whoever linked the binary knows it.
    pub fn new(toolchain: Toolchain) -> Self {
        let link_order = std::env::var("VMLAB_LINK_ORDER").ok();
        Self {
            toolchain,
            versus: None,
            link_order: link_order.and_then(|seed| seed.parse().ok()),
            date: humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            seed: None,
            processes: Vec::new(),
        }
    }
}

/// One execution of a binary. Its samples share their luck with addresses and neighbours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Process {
    /// At most one for each workload and contender.
    pub series: Vec<Series>,
    /// The seed that ordered its samples, if it was merged in from another measurement.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
}

impl Process {
    /// A process that took these samples.
    pub fn new(series: Vec<Series>) -> Self {
        Self { series, seed: None }
    }
}

/// The samples of one contender on one workload in one process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Series {
    /// The workload's name.
    pub workload: String,
    /// The contender's name.
    pub contender: String,
    /// Nanoseconds for one warm run, in the order taken. Each may be the mean of a batch.
    pub run_ns: Vec<f64>,
    /// Nanoseconds for the first run of a freshly prepared workload: the whole of it, with its
    /// set-up and any work that preparing deferred.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub first_run_ns: Vec<f64>,
    /// Nanoseconds for a process that runs the workload once, from its start to its exit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub process_ns: Vec<f64>,
    /// Nanoseconds to prepare once.
    #[serde(default)]
    pub prepare_ns: Vec<f64>,
    /// Nanoseconds to load the workload, before preparing it, if the contender told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load_ns: Option<f64>,
    /// Whether a run that is not among `run_ns` came before them. Where this is not recorded,
    /// the first sample may be the warm-up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warmed_up: Option<bool>,
    /// The warm times are of the part of each run that the workload marks as the one to measure.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub span: bool,
    /// The processor's own counts, where it has counters.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counters: Option<Counters>,
}

impl Series {
    /// Samples in nanoseconds, each above zero. Either list may be empty.
    pub fn new(
        workload: impl Into<String>,
        contender: impl Into<String>,
        run_ns: Vec<f64>,
        prepare_ns: Vec<f64>,
    ) -> Self {
        let (workload, contender) = (workload.into(), contender.into());
        Self {
            workload,
            contender,
            run_ns,
            first_run_ns: Vec::new(),
            process_ns: Vec::new(),
            prepare_ns,
            load_ns: None,
            warmed_up: None,
            span: false,
            counters: None,
        }
    }

    pub(crate) fn has_runs(&self) -> bool {
        let kinds = [&self.run_ns, &self.first_run_ns, &self.process_ns];
        kinds.iter().any(|times| !times.is_empty())
    }
}

/// Hardware counts for one run, in user mode. If the kernel lent the counters out for part of the
/// run, they are scaled up to the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counters {
    /// Processor cycles.
    pub cycles: u64,
    /// Machine instructions retired.
    pub instructions: u64,
    /// Branches mispredicted.
    pub branch_misses: u64,
}

/// Valgrind's counts for one run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Simulated {
    /// Machine instructions executed, which is exact.
    pub instructions: u64,
    /// Branches that valgrind's model of a 2004 predictor missed.
    pub branch_misses: u64,
}

/// What one contender does on one workload, counted rather than timed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// The workload's name.
    pub workload: String,
    /// The contender's name.
    pub contender: String,
    /// Virtual instructions dispatched in one run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dispatches: Option<u64>,
    /// The size of the prepared code.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code_bytes: Option<u64>,
    /// The peak resident memory of a process that only loaded, prepared and ran it once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_bytes: Option<u64>,
    /// Valgrind's figures, if they were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub simulated: Option<Simulated>,
}

impl Counts {
    /// An entry with nothing counted yet.
    pub fn new(workload: impl Into<String>, contender: impl Into<String>) -> Self {
        Self {
            workload: workload.into(),
            contender: contender.into(),
            ..Self::default()
        }
    }
}

/// Something that was asked for and not timed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gap {
    /// The workload, or `None` for all of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workload: Option<String>,
    /// The contender, or `None` for all of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contender: Option<String>,
    /// Whether anything went wrong.
    pub kind: GapKind,
    /// Why, for the reader.
    pub reason: String,
}

impl Gap {
    /// A gap for one pair, or with `None` for a whole workload or contender.
    pub fn new(
        workload: Option<&str>,
        contender: Option<&str>,
        kind: GapKind,
        reason: impl Into<String>,
    ) -> Self {
        let (workload, contender) = (workload.map(Into::into), contender.map(Into::into));
        Self {
            workload,
            contender,
            kind,
            reason: reason.into(),
        }
    }

    fn covers(&self, workload: &str, contender: &str) -> bool {
        self.workload.as_ref().is_none_or(|name| name == workload)
            && self.contender.as_ref().is_none_or(|name| name == contender)
    }
}

/// The kinds of [`Gap`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GapKind {
    /// The contender is not on this machine or not in this build.
    Missing,
    /// The contender cannot express or does not support the workload.
    Skipped,
    /// It trapped, crashed, gave another answer or did not end.
    Failed,
}

impl std::fmt::Display for GapKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Missing => "missing",
            Self::Skipped => "skipped",
            Self::Failed => "failed",
        })
    }
}
