//! The figures that need one run each and no clock: dispatches, peak memory and Cachegrind's.

use std::{io, sync::atomic::AtomicBool, time::Duration};

use indicatif::ProgressBar;

use super::{
    launch::{Launch, Worker},
    protocol::{Request, Task},
    settings::Settings,
    subject::Fault,
};
use crate::{Counts, Results, Simulated, cachegrind::Cachegrind, printable};

/// About how many times slower a program runs under Cachegrind, at worst.
const SLOWDOWN: u32 = 100;

/// Fails before any time is spent if valgrind cannot be started.
pub fn require_valgrind() -> io::Result<()> {
    let explain = |error| io::Error::other(format!("--callgrind needs valgrind on PATH: {error}"));
    Cachegrind::new().map(drop).map_err(explain)
}

/// Counts what `settings` ask for, on every pair with no gap. If a count fails, the times stand.
pub fn count_all(
    results: &mut Results,
    launches: &[Launch],
    settings: &Settings,
    stop: Option<&'static AtomicBool>,
    bar: &ProgressBar,
) -> io::Result<()> {
    let timeout = settings.patience();
    let mut workers: Vec<Option<Worker>> = launches.iter().map(|_| None).collect();
    for workload in &results.workloads {
        bar.set_message(format!("counting {}", printable(&workload.name)));
        for (index, contender) in results.contenders.iter().enumerate() {
            if contender.is_command() || results.gap(&workload.name, &contender.name).is_some() {
                continue;
            }
            let host = index % launches.len();
            let launch = &launches[host];
            let start = || Worker::start(launch, &[], stop);
            let request = Request {
                workload: workload.name.clone(),
                contender: contender.name.clone(),
                task: Task::Count,
            };
            let mut warn = |what, why| {
                let pair = format!("{} on {}", contender.name, workload.name);
                let warning = format!("{what} failed for {pair}: {why}.");
                results.warnings.push(warning);
            };
            let mut counts = Counts::new(&workload.name, &contender.name);
            let nothing = counts.clone();
            if !settings.no_counts {
                let worker = workers[host].take().map_or_else(start, Ok)?;
                let response;
                (response, workers[host]) = worker.ask(&request, timeout)?;
                if let Ok(reply) = response {
                    (counts.dispatches, counts.code_bytes) = (reply.dispatches, reply.code_bytes);
                }
            }
            if settings.peak_memory {
                match peak_memory(start()?, &request, timeout)? {
                    Ok(bytes) => counts.peak_bytes = bytes,
                    Err(why) => warn("Measuring memory", why),
                }
            }
            if settings.callgrind {
                match simulate(launch, &request, timeout.saturating_mul(SLOWDOWN), stop)? {
                    Ok(simulated) => counts.simulated = simulated,
                    Err(why) => warn("Cachegrind", why),
                }
            }
            if counts != nothing {
                results.counts.push(counts);
            }
        }
    }
    Ok(())
}

/// The worker must be fresh, since a process's peak never falls.
fn peak_memory(
    worker: Worker,
    request: &Request,
    timeout: Duration,
) -> io::Result<Result<Option<u64>, Fault>> {
    Ok(match worker.run_once(request, timeout)? {
        Ok((_, worker)) => {
            let (response, _) = worker.ask(&request.with(Task::PeakMemory), timeout)?;
            response.map(|reply| reply.peak_bytes)
        }
        Err(fault) => Err(fault),
    })
}

/// Counts the second run of a fresh worker, since an engine may translate code during the first.
fn simulate(
    launch: &Launch,
    request: &Request,
    timeout: Duration,
    stop: Option<&'static AtomicBool>,
) -> io::Result<Result<Option<Simulated>, Fault>> {
    let cachegrind = Cachegrind::new()?;
    let worker = match Worker::start(launch, &cachegrind.words(), stop) {
        Ok(worker) => worker,
        Err(error) => return Ok(Err(Fault::failed(error))),
    };
    let worker = match worker.run_once(request, timeout)? {
        // The count would not be of what was timed.
        Ok((reply, _)) if reply.elsewhere || reply.span => return Ok(Ok(None)),
        Ok((_, worker)) => worker,
        Err(fault) => return Ok(Err(fault)),
    };
    let (response, _) = worker.ask(&request.with(Task::Simulate), timeout)?;
    Ok(response.and_then(|reply| {
        let snapshots = reply.snapshots;
        let snapshots = snapshots.ok_or_else(|| Fault::failed("it could take no snapshot"))?;
        let events = cachegrind.between(&[snapshots]).map_err(Fault::failed)?;
        Ok(Some(Simulated {
            instructions: events.instructions,
            branch_misses: events.conditional_misses + events.indirect_misses,
        }))
    }))
}
