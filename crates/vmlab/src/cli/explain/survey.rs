//! Gathers the figures of one program that need no quiet machine.

use std::time::Duration;

use vmlab_measure::cachegrind::{Cachegrind, Events};
use vmlab_profile::predictors::{MODELS, Sizes};
use vmlab_source::Report;

use super::figures::Source::{Counted, Measured, Simulated};
use super::figures::{self, Figures};
use crate::cli::failure::Failure;
use crate::cli::guest::note_status;
use crate::cli::options::TimeoutOption;
use crate::cli::worker::{Census, Cost, MOST_SPANS, Readiness, Task, Trace, Trial, Worker};
use crate::launch::{Extent, Launch};

/// About how many times as long a run takes, at worst, when it feeds the models or is under
/// Cachegrind.
pub(super) const SLOWDOWN: u32 = 100;
/// The longest run that Cachegrind is given unasked.
const QUICK_RUN: Duration = Duration::from_millis(300);

#[derive(clap::Args, Clone, Copy)]
pub(in crate::cli) struct SurveyOptions {
    /// When to count machine instructions and indirect branches under Cachegrind, which is slow;
    /// `auto` does if valgrind is installed and a run takes under 0.3 s
    #[arg(long, value_enum, value_name = "WHEN", default_value = "auto")]
    pub cachegrind: When,

    #[command(flatten)]
    pub timeout: TimeoutOption,

    #[command(flatten)]
    pub sizes: Sizes,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(in crate::cli) enum When {
    Auto,
    Always,
    Never,
}

/// What is known of one engine.
pub(in crate::cli) struct Findings {
    pub engine: String,
    pub figures: Figures,
    pub trace: Option<Trace>,
    /// The part of one run's time that went to collections, if the program has a heap.
    pub collector_share: Option<f64>,
}

pub(in crate::cli) struct Survey {
    pub findings: Vec<Findings>,
    /// What could not be had, and why.
    pub left_out: Vec<String>,
    /// It holds the program.
    pub worker: Worker,
}

impl Survey {
    pub fn of(launch: &Launch, engines: &[&str], options: &SurveyOptions) -> Result<Self, Failure> {
        let program = launch.program();
        let mut survey = Survey {
            findings: Vec::new(),
            left_out: Vec::new(),
            worker: Worker::new(options.timeout.timeout),
        };
        survey.worker.load(program.module(), program.invocation());
        // First, so that a program that traps or never ends is soon found out.
        let trials = engines
            .iter()
            .map(|it| try_out(&mut survey.worker, launch, it));
        let trials: Vec<Trial> = trials.collect::<Result<_, _>>()?;
        trials.iter().take(1).for_each(|it| note_status(it.status));
        let longest = trials.iter().map(|it| it.time).max().unwrap_or_default();
        let cachegrind = survey.cachegrind(options.cachegrind, longest)?;
        if trials.iter().any(|trial| trial.counters.is_none()) {
            let why = "this machine offers no hardware counters";
            survey.leave_out("Cycles and the processor's own branch misses", why);
        }

        for (engine, trial) in engines.iter().zip(&trials) {
            survey.count(launch, engine, options.sizes, trial)?;
        }
        survey.count_cache_hits(launch)?;
        if let Some(cachegrind) = cachegrind {
            survey.simulate(launch, &cachegrind, options)?;
        }
        for Findings { figures, .. } in &mut survey.findings {
            figures.add_per_dispatch(figures::INSTRUCTIONS_PER_DISPATCH, figures::INSTRUCTIONS);
        }
        Ok(survey)
    }

    pub fn leave_out(&mut self, what: &str, why: &str) {
        let note = format!("{what}: {why}.");
        if !self.left_out.contains(&note) {
            self.left_out.push(note);
        }
    }

    fn cachegrind(&mut self, when: When, longest: Duration) -> Result<Option<Cachegrind>, Failure> {
        let why = match (when != When::Never).then(Cachegrind::new) {
            None => "--cachegrind is never",
            Some(Err(error)) if when == When::Always => {
                return Err(Failure::io("start valgrind", error));
            }
            Some(Err(_)) => "valgrind is not on PATH",
            Some(Ok(_)) if when == When::Auto && longest > QUICK_RUN => {
                "the run is long, so give a smaller size or --cachegrind always"
            }
            Some(Ok(cachegrind)) => return Ok(Some(cachegrind)),
        };
        self.leave_out("Cachegrind's instructions and indirect branches", why);
        Ok(None)
    }

    fn count(
        &mut self,
        launch: &Launch,
        engine: &str,
        sizes: Sizes,
        trial: &Trial,
    ) -> Result<(), Failure> {
        let task = Task::Count(engine.into(), Extent::Marked, Some(sizes));
        let cost = self.worker.ask_for_runs::<Cost>(task, SLOWDOWN)?;
        let cost = cost.map_err(|lost| lost.failure(engine, launch.program().name()))?;
        if cost.trace.is_none() {
            let what = match cost.dispatches {
                Some(_) => format!("The models' misses for {engine}"),
                None => format!("Dispatches and the models' misses for {engine}"),
            };
            self.leave_out(&what, "it reports no dispatches one by one");
        }

        let (mut all, trace) = (Figures::default(), cost.trace.as_ref());
        for (name, count) in [
            (figures::DISPATCHES, cost.dispatches),
            (figures::HANDLERS, trace.map(|it| it.handlers.len() as u64)),
            (figures::CODE_INSTRUCTIONS, cost.instructions),
            (figures::CODE_HOT, trace.map(|it| it.hot_instructions)),
            (figures::CODE_BYTES, cost.code_bytes),
            (figures::MACHINE_CODE_BYTES, cost.machine_code_bytes),
            (
                figures::HEAP_ALLOCATED,
                trial.heap.map(|it| it.bytes_allocated),
            ),
            (figures::ALLOCATIONS, trial.heap.map(|it| it.allocations)),
            (figures::CACHE_MISSES, trial.cache_misses(&cost)),
            (
                figures::LIBRARY_FRAMES,
                trace.and(trial.heap).map(|it| it.native_frames),
            ),
            (figures::HEAP_PEAK, trial.heap.map(|it| it.peak_bytes)),
            (figures::COLLECTIONS, trial.heap.map(|it| it.collections)),
        ] {
            all.add_count(name, count, Counted);
        }
        let misses = trace.and_then(|trace| trace.misses);
        for (model, misses) in MODELS.iter().zip(misses.into_iter().flatten()) {
            all.add_count(figures::misses(model), Some(misses), Simulated);
        }
        for (name, count) in [
            (
                figures::INSTRUCTIONS,
                trial.counters.map(|it| it.instructions),
            ),
            (figures::CYCLES, trial.counters.map(|it| it.cycles)),
            (
                figures::BRANCH_MISSES,
                trial.counters.map(|it| it.branch_misses),
            ),
        ] {
            all.add_count(name, count, Measured);
        }
        self.findings.push(Findings {
            engine: engine.into(),
            figures: all,
            trace: cost.trace,
            collector_share: trial.collector_share(),
        });
        Ok(())
    }

    /// No engine counts its hits, which would slow them. They are the accesses that did not miss.
    fn count_cache_hits(&mut self, launch: &Launch) -> Result<(), Failure> {
        let misses = |findings: &Findings| findings.figures.get(figures::CACHE_MISSES);
        if self.findings.iter().all(|it| misses(it).is_none()) {
            return Ok(());
        }
        let census = self
            .worker
            .ask_for_runs::<Result<Census, String>>(Task::Census, SLOWDOWN)?;
        match census.map_err(|lost| lost.failure("reference", launch.program().name()))? {
            Ok(census) => {
                for findings in &mut self.findings {
                    let hits = misses(findings)
                        .map(|it| census.field_accesses().saturating_sub(it as u64));
                    findings
                        .figures
                        .add_count(figures::CACHE_HITS, hits, Counted);
                }
            }
            Err(why) => self.leave_out("Hits of the inline caches", &why),
        }
        Ok(())
    }

    fn simulate(
        &mut self,
        launch: &Launch,
        cachegrind: &Cachegrind,
        options: &SurveyOptions,
    ) -> Result<(), Failure> {
        let timeout = options.timeout.timeout.saturating_mul(SLOWDOWN);
        let mut worker = Worker::new(timeout).under(cachegrind.words());
        worker.load(launch.program().module(), launch.program().invocation());
        for index in 0..self.findings.len() {
            let Findings {
                engine, figures, ..
            } = &mut self.findings[index];
            match events(&mut worker, cachegrind, engine) {
                Ok(events) => {
                    for (name, count) in [
                        (figures::INSTRUCTIONS, events.instructions),
                        (figures::INDIRECT_BRANCHES, events.indirect_branches),
                        (figures::INDIRECT_MISSES, events.indirect_misses),
                        (figures::CONDITIONAL_MISSES, events.conditional_misses),
                    ] {
                        figures.add_count(name, Some(count), Simulated);
                    }
                }
                Err(why) => {
                    let what = format!("Cachegrind's counts for {engine}");
                    self.leave_out(&what, &why);
                }
            }
        }
        Ok(())
    }
}

fn try_out(worker: &mut Worker, launch: &Launch, engine: &str) -> Result<Trial, Failure> {
    let program = launch.program();
    let lost = |lost: crate::cli::worker::Lost| lost.failure(engine, program.name());
    if let Readiness::Declined(why) | Readiness::Refused(why) =
        worker.ask(Task::Prepare(engine.into()))?.map_err(lost)?
    {
        let why = why.strip_prefix("unsupported: ").unwrap_or(&why);
        let message = format!("`{engine}` cannot run {}: {why}", program.name());
        return Err(Failure::refused(Report::new("unsupported", message)));
    }
    let trial: Trial = worker.ask(Task::Trial)?.map_err(lost)?;
    match trial.ending.explain(program) {
        None => Ok(trial),
        Some(trap) => Err(Failure::found(trap)),
    }
}

/// Valgrind cannot run every binary, which should not cost the other figures.
fn events(worker: &mut Worker, cachegrind: &Cachegrind, engine: &str) -> Result<Events, String> {
    fn ask<R: serde::de::DeserializeOwned>(worker: &mut Worker, task: Task) -> Result<R, String> {
        let reply = worker
            .ask(task)
            .map_err(|_| "valgrind cannot start vmlab")?;
        reply.map_err(|lost| format!("under valgrind it {lost}"))
    }
    ask::<Readiness>(worker, Task::Prepare(engine.into()))?;
    let snapshots: Option<Vec<[i32; 2]>> = ask(worker, Task::Snapshots)?;
    let too_many = || format!("the program marks over {MOST_SPANS} spans, or a fork failed");
    let events = cachegrind.between(&snapshots.ok_or_else(too_many)?);
    events.map_err(|error| error.to_string())
}
