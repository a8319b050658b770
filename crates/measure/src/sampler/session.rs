//! The order of work in one measurement, and what becomes of a pair that fails.

use std::{
    io,
    sync::atomic::AtomicBool,
    time::{Duration, Instant, SystemTime},
};

use indicatif::ProgressBar;
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    answers::Answers,
    counting,
    launch::{Stage, Worker},
    processes::{Commands, Processes},
    protocol::{Reply, Request, Response, Task, abridge},
    settings::Settings,
    subject::Fault,
    warnings::{self, LoadMeter},
};
use crate::{Gap, GapKind, Process, Results, Series, printable};

/// Indices of a workload and a contender.
type Pair = (usize, usize);

/// One contender's progress on one workload in one process.
struct Lane {
    pair: Pair,
    series: Series,
    spent: Duration,
    last: Duration,
}

pub struct Session<'a> {
    settings: &'a Settings,
    results: Results,
    stages: Vec<Stage>,
    /// How many processes came before this one.
    turn: usize,
    order: ChaCha8Rng,
    /// One for each launch of the current stage, started when it is first needed.
    workers: Vec<Option<Worker>>,
    /// A worker has hung or died, and what it had prepared went with it.
    has_lost_work: bool,
    stop: Option<&'static AtomicBool>,
    bar: ProgressBar,
    answers: Answers,
    processes: Option<Processes<'a>>,
}

impl<'a> Session<'a> {
    pub fn new(
        settings: &'a Settings,
        mut results: Results,
        mut stages: Vec<Stage>,
        commands: Option<Commands<'a>>,
        stop: Option<&'static AtomicBool>,
        bar: ProgressBar,
    ) -> Self {
        let clock = SystemTime::UNIX_EPOCH
            .elapsed()
            .map_or(0, |time| time.subsec_nanos());
        let seed = settings.seed.unwrap_or(clock.into());
        for stage in &mut stages {
            stage.build.seed = Some(seed);
        }
        for workload in &mut results.workloads {
            workload.answer = workload.answer.as_deref().map(abridge);
        }
        Self {
            settings,
            stages,
            turn: 0,
            order: ChaCha8Rng::seed_from_u64(seed),
            workers: Vec::new(),
            has_lost_work: false,
            stop,
            bar,
            answers: Answers::new(settings.answers_differ),
            processes: commands.map(|commands| Processes::new(commands, settings, stop)),
            results,
        }
    }

    pub fn run(mut self) -> io::Result<Results> {
        let load = LoadMeter::start();
        let sampled = self.sample_all();
        let busy = load.and_then(LoadMeter::warning);
        self.workers.clear();
        let mut results = self.results;
        let outcome = sampled.and_then(|()| {
            let launches = &self.stages[0].launches;
            counting::count_all(&mut results, launches, self.settings, self.stop, &self.bar)
        });
        self.bar.finish_and_clear();
        match outcome {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => results.partial = true,
            other => other?,
        }
        let reached = self.stages.into_iter().take(self.turn + 1);
        results.builds.extend(reached.map(|stage| stage.build));
        if let Some(processes) = &self.processes {
            processes.drop_unsteady(&mut results);
        }
        results.drop_discredited();
        results
            .warnings
            .extend(busy.into_iter().chain(warnings::too_short(&results)));
        Ok(results)
    }

    fn sample_all(&mut self) -> io::Result<()> {
        let mut workloads: Vec<usize> = (0..self.results.workloads.len()).collect();
        for turn in 0..self.settings.process_count() as usize {
            self.turn = turn;
            let stage = turn % self.stages.len();
            self.workers = self.stages[stage].launches.iter().map(|_| None).collect();
            workloads.shuffle(&mut self.order);
            let mut series = Vec::new();
            let outcome = workloads.iter().try_for_each(|&workload| {
                let mut lanes = Vec::new();
                let outcome = self.visit(workload, &mut lanes);
                let outcome = outcome.and_then(|()| self.visit_as_processes(workload, &mut lanes));
                lanes.sort_by_key(|lane| lane.pair);
                series.extend(lanes.into_iter().map(|lane| lane.series));
                outcome
            });
            series.retain(Series::has_runs);
            let processes = &mut self.stages[stage].build.processes;
            processes.push(Process::new(series));
            outcome?;
        }
        Ok(())
    }

    /// Samples one workload in the current process: a first run each, then rounds in a fresh order.
    fn visit(&mut self, workload: usize, lanes: &mut Vec<Lane>) -> io::Result<()> {
        let (share, samples) = (self.settings.share(), self.settings.sample_count());
        let is_cold = self.settings.no_warm_up;
        self.has_lost_work = false;
        let slice = share / (samples + 1);
        self.bar
            .set_message(printable(&self.results.workloads[workload].name));

        // Until an answer is known the order is the declared one, so the first contender gives it.
        let mut contenders: Vec<usize> = (0..self.results.contenders.len()).collect();
        contenders.retain(|&it| !self.results.contenders[it].is_command());
        if self.results.workloads[workload].answer.is_some() {
            contenders.shuffle(&mut self.order);
        }
        let mut warmed = Vec::new();
        for contender in contenders {
            let pair = (workload, contender);
            let mut lane = self.lane(pair);
            self.start_afresh(
                &mut lane,
                share / 4,
                if is_cold { Duration::ZERO } else { slice },
            )?;
            warmed.extend(self.is_open(pair).then_some(lane));
            // What was prepared dies with a worker, so the next one starts the workload afresh.
            // Each loss leaves a gap, which bounds the restarts.
            if std::mem::take(&mut self.has_lost_work) && !warmed.is_empty() {
                return self.visit(workload, lanes);
            }
        }
        *lanes = warmed;

        for _ in u32::from(is_cold)..samples {
            if self.results.workloads[workload].answer.is_some() {
                lanes.shuffle(&mut self.order);
            }
            for lane in lanes.iter_mut() {
                let has_time = lane.spent + lane.last / 2 <= share;
                if is_cold && has_time {
                    self.start_afresh(lane, Duration::ZERO, Duration::ZERO)?;
                } else if !is_cold && (has_time || lane.series.run_ns.is_empty()) {
                    self.take_sample(lane, slice)?;
                }
                if self.has_lost_work {
                    lanes.clear();
                    return self.visit(workload, lanes);
                }
            }
        }
        self.bar.inc(self.results.contenders.len() as u64);
        Ok(())
    }

    fn visit_as_processes(&mut self, workload: usize, lanes: &mut Vec<Lane>) -> io::Result<()> {
        let Some(processes) = &mut self.processes else {
            return Ok(());
        };
        for timed in processes.visit(&mut self.results, workload, &mut self.order)? {
            let pair = (workload, timed.contender);
            let index = lanes
                .iter()
                .position(|it| it.pair == pair)
                .unwrap_or_else(|| {
                    lanes.push(self.lane(pair));
                    lanes.len() - 1
                });
            lanes[index].series.process_ns = timed.times_ns;
        }
        Ok(())
    }

    fn lane(&self, pair: Pair) -> Lane {
        let (workload, contender) = self.names(pair);
        Lane {
            pair,
            series: Series::new(workload, contender, Vec::new(), Vec::new()),
            spent: Duration::ZERO,
            last: Duration::ZERO,
        }
    }

    /// Loads and prepares a pair, and times its first run, which is also its warm-up. Preparing
    /// and running are repeated for as long as their durations allow.
    fn start_afresh(
        &mut self,
        lane: &mut Lane,
        preparing: Duration,
        warming: Duration,
    ) -> io::Result<()> {
        let began = Instant::now();
        let Some(prepared) = self.ask(lane.pair, Task::Prepare(preparing))? else {
            return Ok(());
        };
        let prepared_at = Instant::now();
        let Some(ran) = self.ask(lane.pair, Task::Sample(warming))? else {
            return Ok(());
        };
        // A cold sample costs its preparing too.
        lane.last = if self.settings.no_warm_up {
            began
        } else {
            prepared_at
        }
        .elapsed();
        lane.spent += lane.last;
        lane.series.load_ns = lane.series.load_ns.or(prepared.load_ns);
        lane.series.prepare_ns.extend(prepared.times_ns);
        lane.series.first_run_ns.extend(ran.first_run_ns);
        self.answers.check(&mut self.results, lane.pair, ran.answer);
        if self.settings.no_warm_up
            && (ran.first_run_ns.is_none() || lane.series.prepare_ns.is_empty())
        {
            let (workload, contender) = self.names(lane.pair);
            let reason = "it gives no cold time, so measure without --no-warm-up";
            let gap = Gap::new(Some(workload), Some(contender), GapKind::Skipped, reason);
            self.results.gaps.push(gap);
        }
        Ok(())
    }

    fn take_sample(&mut self, lane: &mut Lane, slice: Duration) -> io::Result<()> {
        let start = Instant::now();
        if let Some(reply) = self.ask(lane.pair, Task::Sample(slice))? {
            lane.last = start.elapsed();
            lane.spent += lane.last;
            lane.series.run_ns.extend(reply.times_ns);
            lane.series.warmed_up = Some(true);
            (lane.series.counters, lane.series.span) = (reply.counters, reply.span);
            self.answers
                .check(&mut self.results, lane.pair, reply.answer);
        }
        Ok(())
    }

    /// The worker's reply, or `None` if the pair has a gap, which may be from this very request.
    fn ask(&mut self, pair: Pair, task: Task) -> io::Result<Option<Reply>> {
        if !self.is_open(pair) {
            return Ok(None);
        }
        let Fault { kind, reason } = match self.exchange(pair, task)? {
            Ok(reply) => return Ok(Some(reply)),
            Err(fault) => fault,
        };
        let (workload, contender) = self.names(pair);
        let nobody_ran_it = self.results.workloads[pair.0].answer.is_none();
        // The program is at fault. An endless one would cost a whole timeout for each contender.
        let stops_all = kind == GapKind::Failed && matches!(task, Task::Sample(_)) && nobody_ran_it;
        let gaps = if kind == GapKind::Missing {
            vec![Gap::new(None, Some(contender), kind, reason)]
        } else if stops_all {
            // Further lines are the program's own last words.
            let (cause, rest) = reason.split_at(reason.find('\n').unwrap_or(reason.len()));
            let reason = format!("{cause}, on {contender}{rest}");
            let gap = |contender| Gap::new(Some(workload), contender, kind, &reason);
            match self.workers.len() {
                1 => vec![gap(None)],
                // Another binary may not have the fault.
                hosts => {
                    let ours = self.results.contenders[pair.1 % hosts..].iter();
                    ours.step_by(hosts).map(|it| gap(Some(&it.name))).collect()
                }
            }
        } else {
            vec![Gap::new(Some(workload), Some(contender), kind, reason)]
        };
        self.results.gaps.extend(gaps);
        Ok(None)
    }

    /// Puts a task to the pair's worker, starting one if need be.
    fn exchange(&mut self, pair: Pair, task: Task) -> io::Result<Response> {
        let launches = &self.stages[self.turn % self.stages.len()].launches;
        let host = pair.1 % launches.len();
        let worker = match self.workers[host].take() {
            Some(worker) => worker,
            None => {
                let worker = Worker::start(&launches[host], &[], self.stop)?;
                if launches.len() > 1 {
                    worker.pin(self.turn);
                }
                worker
            }
        };
        let (workload, contender) = self.names(pair);
        let request = Request {
            workload: workload.into(),
            contender: contender.into(),
            task,
        };
        let (response, worker) = worker.ask(&request, self.settings.patience())?;
        self.has_lost_work |= worker.is_none();
        self.workers[host] = worker;
        Ok(response)
    }

    fn is_open(&self, pair: Pair) -> bool {
        let (workload, contender) = self.names(pair);
        self.results.gap(workload, contender).is_none()
    }

    fn names(&self, (workload, contender): Pair) -> (&str, &str) {
        (
            &self.results.workloads[workload].name,
            &self.results.contenders[contender].name,
        )
    }
}
