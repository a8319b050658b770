//! Each handler's share of an engine's time.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Engine;
use crate::cli::profile::Repeats;
use crate::handlers::HandlerMap;
use crate::launch::Launch;

#[derive(Serialize, Deserialize)]
pub(in crate::cli) struct Shares {
    /// They add up to 1. Code outside all handlers goes by its function's name.
    pub by_name: BTreeMap<String, f64>,
    pub samples: u64,
    pub is_traced: bool,
}

impl Shares {
    /// Code that several handlers share is divided among them by their `dispatches`.
    pub fn sample(
        engine: &dyn Engine,
        launch: &Launch,
        time: Duration,
        dispatches: &HashMap<String, u64>,
    ) -> io::Result<Shares> {
        let mut runner = launch.prepare(engine).map_err(io::Error::other)?;
        let mut symbols = runner.symbols_to_sample();
        symbols.retain(|it| dispatches.is_empty() || dispatches.contains_key(&it.name));
        let map = HandlerMap::new(symbols);
        let mut repeats = Repeats {
            launch,
            time,
            ended: &mut || (),
        };
        let sampled = repeats.sample(engine, &mut runner, &map)?;
        let profile = sampled.by_handler(&map);

        let pieces = map.pieces.iter().filter(|piece| !piece.is_dispatch);
        let owners: HashMap<_, _> = pieces.map(|it| (it.label(), &it.handlers[..])).collect();
        let weight = |name: &String| dispatches.get(name).map_or(1.0, |&count| count as f64);
        let mut by_name = BTreeMap::new();
        for (label, samples, _) in profile.frames().into_iter().filter(|it| it.1 > 0) {
            let alone = [label.to_owned()];
            let names = owners.get(label).copied().unwrap_or(&alone);
            let share = samples as f64 / profile.total() as f64;
            let whole: f64 = names.iter().map(weight).sum();
            for name in names {
                *by_name.entry(name.clone()).or_default() += share * weight(name) / whole;
            }
        }
        Ok(Shares {
            by_name,
            samples: profile.total(),
            is_traced: sampled.is_traced,
        })
    }
}
