//! Conditions under which the figures deserve less trust.

use std::time::Instant;

use sysinfo::System;

use crate::{Analysis, Results};

/// Below this, reading the clock and refilling caches after a reset are a visible part of a run.
const SHORTEST_NS: f64 = 50_000.0;

/// Watches how much of the machine other programs use.
pub struct LoadMeter {
    system: System,
    began: Instant,
}

impl LoadMeter {
    pub fn start() -> Option<Self> {
        let mut system = System::new().ok()?;
        system.refresh_cpu_usage();
        Some(Self {
            system,
            began: Instant::now(),
        })
    }

    pub fn warning(mut self) -> Option<String> {
        if self.began.elapsed() < sysinfo::MINIMUM_CPU_UPDATE_INTERVAL {
            return None;
        }
        self.system.refresh_cpu_usage();
        let cores = self.system.cpus().len() as f32;
        busy(self.system.global_cpu_usage() / 100.0 * cores, cores)
    }
}

/// One of the `used` cores is the worker's own.
fn busy(used: f32, cores: f32) -> Option<String> {
    let others = used - 1.0;
    (others > (cores / 4.0).max(0.5)).then(|| {
        format!("The machine was busy: other programs used about {others:.1} of {cores} cores.")
    })
}

pub fn too_short(results: &Results) -> Option<String> {
    let results = &*results.in_process();
    let runs = Analysis::of(results, results.warmth());
    let is_short = |workload: &&str| {
        let mut times = results
            .contenders
            .iter()
            .filter_map(|c| runs.time_ns(&c.name, &[workload]));
        times.any(|time| time < SHORTEST_NS)
    };
    let short: Vec<&str> = results
        .workloads
        .iter()
        .map(|w| &*w.name)
        .filter(is_short)
        .collect();
    (!short.is_empty()).then(|| {
        let (limit, names) = (SHORTEST_NS / 1e3, short.join(", "));
        format!("Too short to time well, with runs under {limit} µs: {names}.")
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn our_own_core_does_not_make_the_machine_busy() {
        assert_eq!(super::busy(1.1, 2.0), None);
        assert_eq!(super::busy(3.0, 64.0), None);
        assert!(super::busy(1.9, 2.0).unwrap().contains("0.9 of 2 cores"));
    }
}
