//! The engines and the peers under one set of names.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use vmlab::Registry;
use vmlab::timing::{self, EngineSubject};
use vmlab_measure::Contender;
use vmlab_measure::sampler::{Fault, Subject};

use crate::peers::{self, Peer};
use crate::{Result, Work, unknown_name};

/// The plain switch loop. `reference` is slow on purpose, and would flatter every other engine.
pub const BASELINE: &str = "match";

const OFF_THE_LADDER: [&str; 3] = ["reference", "cranelift", "jit"];

/// Everything that can be measured.
pub struct Lineup {
    registry: Registry,
    peers: Vec<Box<dyn Peer>>,
}

impl Lineup {
    /// The engines of `registry`, and every peer.
    pub fn new(registry: Registry) -> Self {
        Self {
            registry,
            peers: peers::all(),
        }
    }

    /// The contenders in a comma-separated list of names and the groups `all`, `engines`, `rungs`
    /// and `peers`.
    pub fn select(&self, list: &str) -> Result<Vec<Contender>> {
        let engines = || {
            self.registry
                .iter()
                .map(|engine| timing::contender(&**engine))
        };
        let peers = || self.peers.iter().map(|peer| peer.contender());
        let mut selected = Vec::new();
        for name in list.split(',').map(str::trim) {
            match name {
                "all" => selected.extend(engines().chain(peers())),
                "engines" => selected.extend(engines()),
                "rungs" => {
                    selected.extend(engines().filter(|it| !OFF_THE_LADDER.contains(&&*it.name)))
                }
                "peers" => selected.extend(peers()),
                _ => selected.push(self.contender(name)?),
            }
        }
        let mut seen = HashSet::new();
        selected.retain(|contender| seen.insert(contender.name.clone()));
        Ok(selected)
    }

    /// The one engine or peer that `name` selects.
    pub fn contender(&self, name: &str) -> Result<Contender> {
        if let Some(engine) = self.registry.get(name) {
            return Ok(timing::contender(&**engine));
        }
        self.peer(name).map(Peer::contender).ok_or_else(|| {
            let engines = self.registry.iter().map(|engine| engine.name());
            let peers = self.peers.iter().map(|peer| -> &str { peer.name() });
            unknown_name("engine or peer", name, engines.chain(peers))
        })
    }

    /// Compiles those of `contenders` that are executables of their own.
    pub fn build(&self, contenders: &[Contender]) -> Result<()> {
        let mut peers = contenders.iter().filter_map(|it| self.peer(&it.name));
        peers.try_for_each(Peer::build)
    }

    /// `work`, or its twin, ready for `contender` to prepare.
    pub fn load(&self, work: &Work, contender: &str) -> Result<Box<dyn Subject>, Fault> {
        if let Some(engine) = self.registry.get(contender) {
            let program = work.program_for(&**engine).map_err(Fault::failed)?;
            return Ok(Box::new(EngineSubject::new(engine.clone(), program)));
        }
        let peer = self
            .peer(contender)
            .ok_or_else(|| Fault::missing("there is no such engine or peer"))?;
        peer.load(work)
    }

    /// Whether `cargo bench` takes in this contender. Given no filter or flag, it leaves out the engines
    /// that `vmlab compare` does.
    pub fn is_in_cargo_bench(&self, contender: &str, is_plain: bool) -> bool {
        let is_major = self.registry.major().any(|it| it.name() == contender);
        !is_plain || is_major || self.peer(contender).is_some()
    }

    fn peer(&self, name: &str) -> Option<&dyn Peer> {
        self.peers
            .iter()
            .map(|peer| &**peer)
            .find(|peer| peer.name() == name)
    }
}

/// A path in `results/local`, which git ignores.
pub fn results_path(file_name: &str) -> PathBuf {
    let benches = Path::new(env!("CARGO_MANIFEST_DIR"));
    benches
        .with_file_name("results")
        .join("local")
        .join(file_name)
}
