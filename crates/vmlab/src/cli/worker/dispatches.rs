//! What an engine dispatches in one run, and what models of branch predictors make of it.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use vmlab_engines::tracing::{Dispatch, Traced};
use vmlab_profile::predictors::{Jump, MODELS, Predictors, Sizes};

use super::counting::ranked;
use crate::Engine;
use crate::handlers::HandlerMap;
use crate::launch::{Extent, Launch, Meter};

/// The hot code is the fewest instructions that take this share of the dispatches.
const HOT_SHARE: f64 = 0.9;

/// What a run costs on one engine, or why that is not known.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::cli) struct Cost {
    pub dispatches: Option<u64>,
    pub instructions: Option<u64>,
    pub code_bytes: Option<u64>,
    pub note: Option<String>,
    pub trace: Option<Trace>,
    /// Of the handlers that were dispatched to, or of generated code.
    pub machine_code_bytes: Option<u64>,
}

/// What only an engine that reports each dispatch can tell. The most frequent come first.
#[derive(Serialize, Deserialize)]
pub(in crate::cli) struct Trace {
    pub handlers: Vec<(String, u64)>,
    pub pairs: Vec<((String, String), u64)>,
    pub hot_instructions: u64,
    /// For each of [`MODELS`], if they were asked for.
    pub misses: Option<[u64; MODELS.len()]>,
}

impl Cost {
    pub fn on(engine: &dyn Engine, launch: &Launch, extent: Extent, sizes: Option<Sizes>) -> Cost {
        let mut symbols = match launch.prepare(engine) {
            Ok(runner) => runner.symbols(),
            Err(error) => return Cost::unknown(format!("skipped: {error}")),
        };
        let mut cost = match engine.traced(launch.program().module()) {
            Some(Ok(traced)) => {
                // Only a build with tail calls is sure to have code for each handler.
                let is_located = sizes.is_some() && vmlab_engines::TAIL_CALLS;
                let map = is_located.then(|| HandlerMap::new(symbols.clone()));
                trace(traced, launch, extent, sizes, &map.unwrap_or_default())
            }
            Some(Err(error)) => Cost::unknown(format!("skipped: {error}")),
            None => match launch.count(engine, extent) {
                Some(counts) => Cost {
                    dispatches: Some(counts.dispatches),
                    instructions: Some(counts.instructions),
                    code_bytes: Some(counts.code_bytes),
                    ..Cost::default()
                },
                None => Cost::unknown("keeps no counts".to_owned()),
            },
        };
        if sizes.is_some() {
            if let Some(trace) = &cost.trace {
                let used: HashSet<_> = trace.handlers.iter().map(|(name, _)| name).collect();
                symbols.retain(|symbol| used.contains(&symbol.name));
            }
            cost.machine_code_bytes = HandlerMap::new(symbols).bytes();
        }
        cost
    }

    pub fn unknown(why: String) -> Cost {
        Cost {
            note: Some(why),
            ..Cost::default()
        }
    }
}

fn trace(
    traced: Traced,
    launch: &Launch,
    extent: Extent,
    sizes: Option<Sizes>,
    map: &HandlerMap,
) -> Cost {
    let names = Vec::from_iter(traced.handlers.into_iter().map(|it| it.name));
    let entries = Vec::from_iter(names.iter().map(|name| map.entries.get(name).copied()));
    let mut tally = Tally::new(&entries, traced.is_threaded, sizes);
    launch.on(traced.instance).run_metered(extent, &mut tally);

    let name = |met: &Met| names[met.handler].clone();
    let pairs = tally.met.iter().flat_map(|first| {
        let seconds = tally.met.iter().zip(&first.followers);
        let seconds = seconds.filter(|&(_, &count)| count > 0);
        seconds.map(|(second, &count)| ((name(first), name(second)), count))
    });
    let trace = Trace {
        handlers: ranked(tally.met.iter().map(|met| (name(met), met.count))),
        pairs: ranked(pairs),
        misses: tally.predictors.as_mut().map(Predictors::misses),
        hot_instructions: hot_instructions(tally.by_position),
    };
    Cost {
        dispatches: Some(tally.met.iter().map(|met| met.count).sum()),
        instructions: Some(traced.instructions as u64),
        code_bytes: Some(traced.code_bytes as u64),
        trace: Some(trace),
        ..Cost::default()
    }
}

fn hot_instructions(mut counts: Vec<u64>) -> u64 {
    counts.sort_unstable();
    let mut left = (counts.iter().sum::<u64>() as f64 * HOT_SHARE).ceil() as u64;
    let is_needed = |&&count: &&u64| {
        let before = left;
        left = left.saturating_sub(count);
        before > 0
    };
    counts.iter().rev().take_while(is_needed).count() as u64
}

/// A handler that has been dispatched to.
struct Met {
    handler: usize,
    /// The models' number for its code, which handlers with the same code share.
    target: u32,
    count: u64,
    /// How often each of those met came next.
    followers: Vec<u64>,
}

/// Its size follows that of the code, and not the length of the run.
struct Tally<'a> {
    /// For each handler, where its code starts if that is known.
    entries: &'a [Option<usize>],
    is_threaded: bool,
    sizes: Option<Sizes>,
    /// In the order met. So numbers are small, and sites collide only in a buffer that is too small.
    met: Vec<Met>,
    /// For each handler, its index in `met`.
    indices: Vec<Option<u32>>,
    targets: HashMap<usize, u32>,
    by_position: Vec<u64>,
    /// The index in `met` and the position of the last dispatch.
    previous: Option<(usize, u32)>,
    predictors: Option<Predictors>,
}

impl<'a> Tally<'a> {
    fn new(entries: &'a [Option<usize>], is_threaded: bool, sizes: Option<Sizes>) -> Self {
        Tally {
            entries,
            is_threaded,
            sizes,
            met: Vec::new(),
            indices: vec![None; entries.len()],
            targets: HashMap::new(),
            by_position: Vec::new(),
            previous: None,
            predictors: sizes.as_ref().map(Predictors::new),
        }
    }

    #[cold]
    fn meet(&mut self, handler: usize) -> u32 {
        let index = self.met.len() as u32;
        let shared = self.entries[handler].map(|it| *self.targets.entry(it).or_insert(index));
        self.met.push(Met {
            handler,
            target: shared.unwrap_or(index),
            count: 0,
            followers: Vec::new(),
        });
        *self.indices[handler].insert(index)
    }
}

impl Meter for Tally<'_> {
    fn stop(&mut self) {
        self.previous = None;
    }

    fn clear(&mut self) {
        *self = Tally::new(self.entries, self.is_threaded, self.sizes);
    }

    #[inline]
    fn dispatched(&mut self, Dispatch { handler, position }: Dispatch) {
        let handler = handler as usize;
        let index = self.indices[handler].unwrap_or_else(|| self.meet(handler)) as usize;
        self.met[index].count += 1;
        increment(&mut self.by_position, position as usize);

        // Site 0 is a loop's one branch, or the jump that enters threaded code.
        let mut site = 0;
        if let Some((before, from)) = self.previous.replace((index, position)) {
            let before = &mut self.met[before];
            increment(&mut before.followers, index);
            if self.is_threaded {
                // A handler that branches has a jump for each way out.
                site = 1 + 2 * before.target + u32::from(position != from.wrapping_add(1));
            }
        }
        if let Some(predictors) = &mut self.predictors {
            let target = self.met[index].target;
            predictors.feed(Jump { site, target });
        }
    }
}

#[inline]
fn increment(counts: &mut Vec<u64>, index: usize) {
    if index >= counts.len() {
        counts.resize(index + 1, 0);
    }
    counts[index] += 1;
}

#[cfg(test)]
mod tests {
    use super::*;

    fn btb_misses(entries: &[Option<usize>], is_threaded: bool, turn: &[(u32, u32)]) -> u64 {
        let mut tally = Tally::new(entries, is_threaded, Some(Sizes::DEFAULT));
        for (handler, position) in turn.repeat(10) {
            tally.dispatched(Dispatch { handler, position });
        }
        tally.predictors.unwrap().misses()[0]
    }

    #[test]
    fn a_threaded_branch_has_a_site_for_each_way_out() {
        // Handler 0 falls through to 1, and next time branches to 2. With the way in, five sites
        // each miss once.
        let turn = [(0, 0), (1, 1), (0, 0), (2, 5)];
        assert_eq!(btb_misses(&[None; 3], true, &turn), 5);
        assert_eq!(btb_misses(&[None; 3], false, &turn), 40);
    }

    #[test]
    fn handlers_with_the_same_code_are_one_target() {
        assert_eq!(btb_misses(&[Some(64); 2], false, &[(0, 0), (1, 1)]), 1);
    }

    #[test]
    fn hot_code_takes_nine_dispatches_in_ten() {
        assert_eq!(hot_instructions(vec![5, 60, 0, 30, 5]), 2);
        assert_eq!(hot_instructions(vec![6, 60, 0, 29, 5]), 3);
        assert_eq!(hot_instructions(Vec::new()), 0);
    }
}
