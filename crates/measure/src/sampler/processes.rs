//! Whole-process times: each contender started as a command, and timed until it exits.
//!
//! An outside command tells nothing of its phases, so this is the only time that it has. The
//! engines are started in the same way and take turns with it, which makes that a fair comparison.
//! What the first engine prints is what all must print.

use std::{
    collections::{HashMap, HashSet},
    io,
    process::Command,
    sync::atomic::AtomicBool,
    time::Duration,
};

use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::{command::run_command, settings::Settings, subject::Fault};
use crate::{Gap, GapKind, Results};

/// Gives the command for the names of a workload and a contender, with its standard input set. It
/// is asked anew for each run, off the clock.
pub type Commands<'a> = &'a dyn Fn(&str, &str) -> Result<Command, Fault>;

/// One contender's runs of one workload in one turn.
pub(super) struct Lane {
    pub contender: usize,
    pub times_ns: Vec<f64>,
    spent: Duration,
}

pub(super) struct Processes<'a> {
    commands: Commands<'a>,
    settings: &'a Settings,
    stop: Option<&'static AtomicBool>,
    /// By workload, and by variant if each has its own.
    outputs: HashMap<(usize, Option<String>), String>,
    visited: HashSet<usize>,
    /// The workloads whose output cannot be checked.
    unsteady: HashSet<String>,
}

impl<'a> Processes<'a> {
    pub fn new(
        commands: Commands<'a>,
        settings: &'a Settings,
        stop: Option<&'static AtomicBool>,
    ) -> Self {
        Self {
            commands,
            settings,
            stop,
            outputs: HashMap::new(),
            visited: HashSet::new(),
            unsteady: HashSet::new(),
        }
    }

    /// Takes rounds of one run for each contender, in a fresh order, while its share of time lasts.
    pub fn visit(
        &mut self,
        results: &mut Results,
        workload: usize,
        order: &mut ChaCha8Rng,
    ) -> io::Result<Vec<Lane>> {
        let mut lanes = Vec::from_iter((0..results.contenders.len()).map(|contender| Lane {
            contender,
            times_ns: Vec::new(),
            spent: Duration::ZERO,
        }));
        // An untimed round reads every file into the system's cache, and finds the output. The
        // engines go twice, so that no peer is blamed for an output that is never the same.
        if self.visited.insert(workload) {
            let (peers, engines): (Vec<_>, Vec<_>) =
                (0..lanes.len()).partition(|&it| results.contenders[it].is_command());
            let again = engines.first().copied();
            for contender in engines.into_iter().chain(again).chain(peers) {
                self.run(results, workload, contender)?;
            }
        }
        for _ in 0..self.settings.sample_count() {
            lanes.shuffle(order);
            for lane in &mut lanes {
                let typical = lane.spent / lane.times_ns.len().max(1) as u32;
                if lane.spent + typical / 2 <= self.settings.share()
                    && let Some(time) = self.run(results, workload, lane.contender)?
                {
                    lane.spent += time;
                    lane.times_ns.push(time.as_nanos().max(1) as f64);
                }
            }
        }
        lanes.retain(|lane| !lane.times_ns.is_empty());
        Ok(lanes)
    }

    /// The time, unless the pair has a gap, which may be from this very run.
    fn run(&mut self, results: &mut Results, w: usize, c: usize) -> io::Result<Option<Duration>> {
        let (workload, contender) = (&results.workloads[w].name, &results.contenders[c]);
        if results.gap(workload, &contender.name).is_some() {
            return Ok(None);
        }
        let is_peer = contender.is_command();
        let variant = contender.variant.as_ref();
        let key = (w, variant.filter(|_| self.settings.answers_differ).cloned());
        let ran = match (self.commands)(workload, &contender.name) {
            // An engine still has its other times.
            Err(fault) if fault.kind == GapKind::Skipped && !is_peer => return Ok(None),
            Err(fault) => Err(fault),
            Ok(_) if self.unsteady.contains(workload) && !is_peer => return Ok(None),
            Ok(_) if self.unsteady.contains(workload) => Err(Fault::failed(
                "the program's output differs from run to run, so a peer's cannot be checked",
            )),
            Ok(_) if is_peer && !self.outputs.contains_key(&key) => Err(Fault::skipped(
                "no engine ran the program, so a peer's output cannot be checked",
            )),
            Ok(command) => run_command(command, self.settings.patience(), self.stop)?,
        };
        let fault = match ran {
            Err(fault) => fault,
            Ok(ran) => {
                let expected = self.outputs.entry(key).or_insert(ran.output.clone());
                if *expected == ran.output {
                    return Ok(Some(ran.time));
                }
                if !is_peer {
                    self.unsteady.insert(workload.clone());
                    results.warnings.push(format!(
                        "{workload} has no whole-process times: it printed {expected:?}, and then \
                         {:?}. A whole process reads the real clock and real random bytes.",
                        ran.output
                    ));
                    return Ok(None);
                }
                Fault::failed(format!("it answered {:?}, not {expected:?}", ran.output))
            }
        };
        let gap = Gap::new(
            Some(workload),
            Some(&contender.name),
            fault.kind,
            fault.reason,
        );
        results.gaps.push(gap);
        Ok(None)
    }

    /// Drops the times that were taken before their workload's output was seen to vary.
    pub fn drop_unsteady(&self, results: &mut Results) {
        results.drop_process_times(|workload| self.unsteady.contains(workload));
    }
}
