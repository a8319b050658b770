//! From a study to what is timed: its programs, and its engines and peers, each under a name of
//! its own.
//!
//! Where programs have variants, those are what is compared. So each engine enters once for each
//! variant, and the variants of a program make one workload.

use std::sync::Arc;

use vmlab_measure::{Contender, Results, Workload};

use super::Args;
use super::peer::Peer;
use crate::cli::failure::Failure;
use crate::cli::measured::FLOOR_WITHOUT_LAYOUT;
use crate::cli::options;
use crate::cli::study::{Named, Study, distinct, full_name};
use crate::{Engine, Program, Registry, timing};

/// The plain switch interpreter, which techniques are usually measured against.
const USUAL_BASELINE: &str = "match";

pub struct Plan {
    /// Each under its full name.
    pub programs: Vec<(Workload, Program)>,
    pub entrants: Vec<Entrant>,
    pub peers: Vec<(Contender, Arc<Peer>)>,
    workloads: Vec<Workload>,
    baseline: String,
}

#[derive(Clone)]
pub struct Entrant {
    pub contender: Contender,
    pub engine: Arc<dyn Engine>,
    /// The fraction by which each run is drawn out.
    pub slow_down: Option<f64>,
}

impl Plan {
    pub fn new(args: &Args, study: &Study, registry: &Registry) -> Result<Plan, Failure> {
        let variants = study.variants()?;
        let (named, baseline) = (
            study.named(&args.engines),
            study.baseline(args.baseline.as_deref()),
        );
        let mut peers = Peer::all(study, registry)?;
        let is_peer = |it: &Named| peers.iter().any(|peer| peer.name == it.name);
        let engines = named.iter().filter(|it| !is_peer(it));
        let mut engines = engines
            .map(|it| it.engine(registry))
            .collect::<Result<Vec<_>, _>>()?;
        if named.is_empty() && variants.is_empty() {
            engines.extend(registry.major());
        }
        let usual = engines
            .iter()
            .map(|it| it.name())
            .find(|&it| it == USUAL_BASELINE);
        let baseline = match baseline.or(named.first().copied()) {
            None => usual,
            Some(peer) if is_peer(&peer) => Some(peer.name),
            Some(engine) => {
                let engine = engine.engine(registry)?;
                if engines.iter().all(|it| it.name() != engine.name()) {
                    engines.insert(0, engine);
                }
                Some(engine.name())
            }
        };
        if engines.is_empty() {
            engines.push(options::engine(registry, None)?);
        }
        // A list that names some of the peers leaves the others out.
        let is_named = |peer: &Peer| named.iter().any(|it| it.name == peer.name);
        let is_chosen = peers.iter().any(is_named);
        peers.retain(|it| {
            Some(&*it.name) == baseline || (!args.no_peers && (!is_chosen || is_named(it)))
        });
        if args.slow_down.is_some() && (args.whole_process || !peers.is_empty()) {
            return Err(Failure::usage("`--slow-down` cannot slow a whole process"));
        }

        let timeout = args.settings.patience();
        let mut plan = Plan::of(study.settle(timeout)?, &engines, args.slow_down);
        for peer in peers {
            plan.peers.push((peer.contender(timeout)?, Arc::new(peer)));
        }
        let entrant = plan
            .entrants
            .iter()
            .find(|it| Some(it.engine.name()) == baseline);
        let baseline = entrant.map(|it| &*it.contender.name).or(baseline);
        plan.baseline = baseline.unwrap_or(&plan.baseline).to_owned();
        if !variants.is_empty() {
            plan.set_variants_apart(&variants, study);
        }
        Ok(plan)
    }

    /// The first engine is the baseline, and `slow_down` is for the last.
    pub fn of(
        programs: Vec<(Workload, Program)>,
        engines: &[&Arc<dyn Engine>],
        slow_down: Option<f64>,
    ) -> Plan {
        let mut entrants: Vec<Entrant> = Vec::new();
        for (index, &engine) in engines.iter().enumerate() {
            let mut contender = timing::contender(&**engine);
            let slow_down = slow_down.filter(|_| index + 1 == engines.len());
            if let Some(fraction) = slow_down {
                contender.add_suffix(&format!(" slowed {}%", (fraction * 100.0) as f32));
            }
            let is_free = |name: &String| entrants.iter().all(|it| it.contender.name != *name);
            let name = distinct(&contender.name, is_free);
            contender.add_suffix(&name[contender.name.len()..]);
            entrants.push(Entrant {
                contender,
                engine: Arc::clone(engine),
                slow_down,
            });
        }
        Plan {
            workloads: programs.iter().map(|(it, _)| it.clone()).collect(),
            baseline: entrants[0].contender.name.clone(),
            peers: Vec::new(),
            programs,
            entrants,
        }
    }

    /// Each variant's neighbour is the first on the same engine, which is what it is judged against.
    fn set_variants_apart(&mut self, variants: &[String], study: &Study) {
        let first = Some(&*variants[0]);
        let each = |contender: &Contender| {
            Vec::from_iter(variants.iter().map(|variant| {
                let mut own = contender.clone();
                own.name = full_name(&contender.name, Some(variant));
                own.differs_from =
                    Some(full_name(&contender.name, first)).filter(|it| *it != own.name);
                (own.variant, own.label) = (Some(variant.clone()), None);
                own
            }))
        };
        for entrant in std::mem::take(&mut self.entrants) {
            let entrants = each(&entrant.contender).into_iter();
            self.entrants.extend(entrants.map(|contender| Entrant {
                contender,
                ..entrant.clone()
            }));
        }
        for (contender, peer) in std::mem::take(&mut self.peers) {
            self.peers.extend(
                each(&contender)
                    .into_iter()
                    .map(|it| (it, Arc::clone(&peer))),
            );
        }
        self.baseline = full_name(&self.baseline, first);
        for (mut workload, entry) in std::mem::take(&mut self.workloads)
            .into_iter()
            .zip(&study.entries)
        {
            workload.name.clone_from(&entry.name);
            self.workloads
                .extend((entry.variant.as_deref() == first).then_some(workload));
        }
    }

    /// The index of the program that `contender` runs as this workload.
    pub fn program_of(&self, workload: &str, contender: &Contender) -> Option<usize> {
        let name = full_name(workload, contender.variant.as_deref());
        self.programs.iter().position(|(it, _)| it.name == name)
    }

    /// Results with no samples yet.
    pub fn results(&self) -> Results {
        let engines = self.entrants.iter().map(|it| &it.contender);
        let contenders = engines.chain(self.peers.iter().map(|(it, _)| it));
        let mut results = Results::new(self.workloads.clone(), contenders.cloned().collect());
        results.baseline.clone_from(&self.baseline);
        results.gaps.extend(
            self.peers
                .iter()
                .filter_map(|(it, peer)| peer.absence(&it.name)),
        );
        // An engine shares its code with itself, if it runs the same program.
        let is_first = |it: &Entrant| {
            Arc::ptr_eq(&it.engine, &self.entrants[0].engine) && it.contender.variant.is_none()
        };
        if self.entrants.len() > 1 && self.entrants.iter().all(is_first) && self.peers.is_empty() {
            results.floor = FLOOR_WITHOUT_LAYOUT;
        }
        results
    }
}
