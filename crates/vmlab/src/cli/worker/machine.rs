//! What the processor does in a run, by its own counters or by Cachegrind's.

use std::io;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use vmlab_measure::sampler::Hardware;
use vmlab_measure::{Counters, cachegrind};

use super::dispatches::Cost;
use super::wire::Ending;
use crate::launch::{Extent, HeapUse, Meter, Runner};

/// Each takes two snapshots, and each of those some tens of milliseconds.
pub(in crate::cli) const MOST_SPANS: usize = 100;

/// One ordinary run.
#[derive(Serialize, Deserialize)]
pub(in crate::cli) struct Trial {
    pub ending: Ending,
    pub status: u32,
    pub heap: Option<HeapUse>,
    /// Of all of it, marked or not.
    pub time: Duration,
    /// Of the marked part, where the processor has counters.
    pub counters: Option<Counters>,
}

impl Trial {
    pub fn collector_share(&self) -> Option<f64> {
        Some(self.heap?.time.div_duration_f64(self.time))
    }

    /// `cost` is the same engine's. Machine code has checks of its own that count nothing, and an
    /// engine that never misses, not even at first, has no caches.
    pub fn cache_misses(&self, cost: &Cost) -> Option<u64> {
        let misses = self.heap?.cache_misses;
        (cost.trace.is_some() && misses > 0).then_some(misses)
    }

    pub fn of(runner: &mut Runner) -> Trial {
        let mut meter = Counting {
            hardware: Hardware::open(),
            sums: Some(Counters::default()),
        };
        if meter.hardware.is_some() {
            warm_up(runner);
        }
        let start = Instant::now();
        let ran = runner.run_metered(Extent::Marked, &mut meter);
        Trial {
            time: start.elapsed(),
            ending: Ending::from(&ran),
            status: ran.status,
            heap: ran.heap,
            counters: meter.sums,
        }
    }
}

/// An engine may translate a function when it is first called, which is no work of its handlers.
fn warm_up(runner: &mut Runner) {
    runner.run(&mut io::sink(), &mut io::sink(), &mut ());
}

struct Counting {
    hardware: Option<Hardware>,
    /// Nothing once a span has gone uncounted.
    sums: Option<Counters>,
}

impl Meter for Counting {
    fn start(&mut self) {
        self.hardware.iter_mut().for_each(Hardware::start);
    }

    fn stop(&mut self) {
        let span = self.hardware.as_mut().and_then(Hardware::stop);
        self.sums = self.sums.zip(span).map(|(mut sums, span)| {
            sums.cycles += span.cycles;
            sums.instructions += span.instructions;
            sums.branch_misses += span.branch_misses;
            sums
        });
    }

    fn clear(&mut self) {
        self.sums = Some(Counters::default());
    }
}

/// Runs once under Cachegrind, and gives the snapshots at the ends of each span if it took them all.
pub(super) fn snapshots(runner: &mut Runner) -> Option<Vec<[i32; 2]>> {
    warm_up(runner);
    let mut meter = Snapshots(Vec::new());
    runner.run_metered(Extent::Marked, &mut meter);
    let taken: Vec<i32> = meter.0.into_iter().collect::<Option<_>>()?;
    Some(taken.as_chunks().0.into())
}

struct Snapshots(Vec<Option<i32>>);

impl Meter for Snapshots {
    fn start(&mut self) {
        match self.0.len() < 2 * MOST_SPANS {
            true => self.0.push(cachegrind::snapshot()),
            false => self.0[0] = None,
        }
    }

    fn stop(&mut self) {
        self.start();
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}
