//! The worker's side: it holds the prepared programs and the clock, and does as the sampler asks.

use std::{
    collections::{HashMap, HashSet},
    io,
    time::{Duration, Instant},
};

use super::{
    child,
    clock::{time_first_run, time_prepare, time_run},
    counters::Hardware,
    protocol::{Reply, Request, Response, Task, WORKER_VARIABLE, abridge},
    subject::{Fault, Runnable, Subject, Timing},
};
use crate::{cachegrind::snapshot, median};

/// The most timed loads, and calls of `prepare`, in each process.
const PREPARE_SAMPLES: usize = 5;

/// Whether a [`Sampler`](super::Sampler) started this process, which must then call [`serve`].
pub fn is_worker() -> bool {
    std::env::var_os(WORKER_VARIABLE).is_some()
}

/// Does the work of a worker process, over standard input and output, until the sampler ends it.
///
/// `load` is given the names of a workload and a contender. Its own time is not counted.
pub fn serve<'a>(
    mut load: impl FnMut(&str, &str) -> Result<Box<dyn Subject + 'a>, Fault>,
) -> io::Result<()> {
    let mut hardware = Hardware::open();
    let mut workload = String::new();
    let mut prepared = HashMap::new();
    let mut not_yet_run = HashSet::new();
    child::serve(|request: Request| {
        if request.workload != workload {
            prepared.clear();
            workload = request.workload;
        }
        let contender = request.contender;
        let response: Response =
            match request.task {
                Task::Prepare(budget) => time_loads(|| load(&workload, &contender), budget)
                    .and_then(|(mut subject, load_ns)| {
                        let (runnable, times_ns) = time_prepares(&mut *subject, budget)?;
                        not_yet_run.insert(contender.clone());
                        prepared.insert(contender, runnable);
                        Ok(Reply {
                            times_ns,
                            load_ns,
                            ..Reply::default()
                        })
                    }),
                Task::Sample(slice) => (prepared.get_mut(&contender).ok_or_else(unprepared))
                    .and_then(|runnable| match not_yet_run.remove(&contender) {
                        true => warm_up(&mut **runnable, slice),
                        false => sample(&mut **runnable, slice, hardware.as_mut()),
                    }),
                Task::Simulate => (prepared.get_mut(&contender).ok_or_else(unprepared))
                    .and_then(|runnable| run_between_snapshots(&mut **runnable)),
                Task::Count => load(&workload, &contender).map(|mut subject| {
                    let (dispatches, code_bytes) = subject.count();
                    Reply {
                        dispatches,
                        code_bytes,
                        ..Reply::default()
                    }
                }),
                Task::PeakMemory => Ok(Reply {
                    peak_bytes: prepared.get(&contender).and_then(|it| it.peak_bytes()),
                    ..Reply::default()
                }),
            };
        child::reply(&response)
    })
}

fn unprepared() -> Fault {
    Fault::failed("it was run before it was prepared")
}

fn run_between_snapshots(runnable: &mut dyn Runnable) -> Response {
    runnable.reset()?;
    let before = snapshot();
    runnable.run()?;
    let after = snapshot();
    Ok(Reply {
        snapshots: before.zip(after).map(Into::into),
        ..Reply::default()
    })
}

/// The median of repeats, as for preparing, which is where a peer's loading is counted.
fn time_loads<'a>(
    mut load: impl FnMut() -> Result<Box<dyn Subject + 'a>, Fault>,
    budget: Duration,
) -> Result<(Box<dyn Subject + 'a>, Option<f64>), Fault> {
    let began = Instant::now();
    let mut times_ns = Vec::new();
    loop {
        let subject = load()?;
        let Some(time) = subject.load_time() else {
            return Ok((subject, None));
        };
        times_ns.push(nanoseconds(time));
        if times_ns.len() == PREPARE_SAMPLES || began.elapsed() >= budget {
            return Ok((subject, Some(median(&times_ns))));
        }
    }
}

fn time_prepares(
    subject: &mut dyn Subject,
    budget: Duration,
) -> Result<(Box<dyn Runnable>, Vec<f64>), Fault> {
    let began = Instant::now();
    let mut times_ns = Vec::new();
    loop {
        let (runnable, time) = time_prepare(subject)?;
        times_ns.extend(time.map(nanoseconds));
        if time.is_none() || times_ns.len() == PREPARE_SAMPLES || began.elapsed() >= budget {
            return Ok((runnable, times_ns));
        }
    }
}

/// Times the first run, and spends what is left of `slice` on more.
fn warm_up(runnable: &mut dyn Runnable, slice: Duration) -> Response {
    let began = Instant::now();
    let first_run_ns = time_first_run(runnable)?.map(nanoseconds);
    let answer = abridge(&runnable.answer());
    let spent = began.elapsed();
    if 2 * spent <= slice {
        require_same(&answer, &sample(runnable, slice - spent, None)?.answer)?;
    }
    Ok(Reply {
        first_run_ns,
        ..reply_to_run(answer, runnable.run_timing())
    })
}

fn require_same(first: &str, later: &str) -> Result<(), Fault> {
    match first == later {
        true => Ok(()),
        false => Err(Fault::failed(format!(
            "it answered {first:?}, then {later:?}"
        ))),
    }
}

fn reply_to_run(answer: String, timing: Timing) -> Reply {
    Reply {
        answer,
        elsewhere: matches!(timing, Timing::Reported(_)),
        span: matches!(timing, Timing::Span(_)),
        ..Reply::default()
    }
}

/// The mean time of the runs that fit in `slice`, at least one, each with its answer checked.
fn sample(
    runnable: &mut dyn Runnable,
    slice: Duration,
    mut hardware: Option<&mut Hardware>,
) -> Response {
    let began = Instant::now();
    let mut first_answer = None;
    let (mut runs, mut total_ns) = (0_u32, 0.0);
    loop {
        runnable.reset()?;
        let (time, counters) = match &mut hardware {
            Some(hardware) => hardware.during(|| time_run(runnable)),
            None => (time_run(runnable), None),
        };
        total_ns += nanoseconds(time?);
        runs += 1;
        let timing = runnable.run_timing();

        let answer = abridge(&runnable.answer());
        require_same(first_answer.get_or_insert_with(|| answer.clone()), &answer)?;
        let spent = began.elapsed();
        if spent + spent / runs > slice || runs == u32::MAX {
            return Ok(Reply {
                times_ns: vec![(total_ns / f64::from(runs) * 10.0).round() / 10.0],
                // The counters cover the whole call, so they go only with a time that does.
                counters: counters.filter(|_| timing == Timing::Measured),
                ..reply_to_run(answer, timing)
            });
        }
    }
}

fn nanoseconds(time: Duration) -> f64 {
    // A coarse clock can read zero, which has no logarithm.
    time.as_nanos().max(1) as f64
}
