//! From PROGRAM arguments, flags and suites to the programs that a command works on.
//!
//! Groups, suites and sweeps are spelled out here, so a command sees a plain list. Everything is
//! loaded before anything runs, and a flag overrides what a suite says.

mod draft;
mod entry;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use vmlab_measure::sampler::Settings;
use vmlab_measure::{SuiteFile, Workload};
use vmlab_source::{Report, quote};

use super::failure::{Failure, say, worse};
use super::guest::GuestOptions;
use super::options::{self, LoadOptions};
use crate::suite::{Peer, Placed, Suite, Sweep};
use crate::{Engine, Program, Registry};
use draft::Draft;
pub(super) use entry::{Entry, describe, full_name};

/// After this many programs that do not load, the rest are likely to share the cause.
const MOST_FAILURES: usize = 10;

/// The flags that apply to every program.
#[derive(Clone, Copy)]
pub(super) struct Flags<'a> {
    pub load: &'a LoadOptions,
    pub guest: &'a GuestOptions,
    pub sweep: Option<&'a Sweep>,
    /// The programs are builds of one program.
    pub are_variants: bool,
}

impl<'a> Flags<'a> {
    pub fn new(load: &'a LoadOptions, guest: &'a GuestOptions) -> Self {
        Flags {
            load,
            guest,
            sweep: None,
            are_variants: false,
        }
    }
}

pub(super) struct Study {
    pub entries: Vec<Entry>,
    pub suites: Vec<Arc<Suite>>,
}

/// The name of an engine or a peer, from a flag or from a place in a suite.
#[derive(Clone, Copy)]
pub(super) struct Named<'a> {
    pub name: &'a str,
    place: Option<(&'a Suite, &'a Placed<String>)>,
}

impl<'a> Named<'a> {
    fn by_flag(name: &'a str) -> Self {
        let name = name.trim();
        Named { name, place: None }
    }

    fn by_suite(suite: &'a Suite, placed: &'a Placed<String>) -> Self {
        let place = Some((suite, placed));
        Named {
            place,
            ..Named::by_flag(&placed.value)
        }
    }

    pub fn is_from_suite(self) -> bool {
        self.place.is_some()
    }

    pub fn engine(self, registry: &Registry) -> Result<&Arc<dyn Engine>, Failure> {
        options::engine(registry, Some(self.name)).map_err(|failure| match self.place {
            Some((suite, placed)) => failure.map(|report| suite.at(placed.span, report)),
            None => failure,
        })
    }
}

impl Study {
    /// With no `arguments`, the kernels.
    pub fn read(arguments: &[PathBuf], flags: Flags) -> Result<Study, Failure> {
        // A wrong flag is one mistake, not one for each program.
        let _ = flags.load.loader()?;
        let given = flags.guest.invocation(arguments)?;
        let (mut drafts, mut suites) = (Vec::new(), Vec::new());
        if arguments.is_empty() {
            let kernels = vmlab_programs::workloads().iter();
            drafts.extend(
                kernels.map(|it| Draft::of_argument(it.name().as_ref(), flags.load, &given)),
            );
        }
        for argument in arguments {
            if Suite::is_named_by(argument) {
                let suite = Arc::new(Suite::read(argument)?);
                drafts.extend(Draft::of_suite(&suite, flags.load, &given)?);
                suites.push(suite);
            } else {
                let members = members(argument).into_iter();
                drafts.extend(members.map(|it| Draft::of_argument(&it, flags.load, &given)));
            }
        }
        if flags.are_variants {
            draft::make_variants(&mut drafts)?;
        }

        let (mut entries, mut failures) = (Vec::new(), Vec::new());
        for draft in drafts {
            match draft.load_each_step(flags.sweep) {
                Ok(steps) => entries.extend(steps),
                Err(failure) if draft.is_from_suite() && failures.len() < MOST_FAILURES => {
                    failures.push(Err(failure));
                }
                Err(failure) => {
                    failures.push(Err(failure));
                    break;
                }
            }
        }
        failures.into_iter().fold(Ok(()), worse)?;
        name_apart(&mut entries);
        Ok(Study { entries, suites })
    }

    /// [Settles](Entry::settle) each program.
    pub fn settle(&self, timeout: Duration) -> Result<Vec<(Workload, Program)>, Failure> {
        self.entries.iter().map(|it| it.settle(timeout)).collect()
    }

    /// The names that `flag` lists, or else those of the suites.
    pub fn named<'a>(&'a self, flag: &'a [String]) -> Vec<Named<'a>> {
        let mut named = Vec::from_iter(flag.iter().map(|it| Named::by_flag(it)));
        for suite in self.suites.iter().filter(|_| flag.is_empty()) {
            // One suite may name an engine twice, to measure it against itself.
            let earlier = HashSet::<_>::from_iter(named.iter().map(|it| it.name));
            let own = suite.engines.iter().map(|it| Named::by_suite(suite, it));
            named.extend(own.filter(|it| !earlier.contains(it.name)));
        }
        named
    }

    /// The same without peers, for a command that runs none.
    pub fn named_engines<'a>(&'a self, flag: &'a [String]) -> Vec<Named<'a>> {
        let mut named = self.named(flag);
        named.retain(|it| self.peers().all(|(_, peer)| peer.name.value != it.name));
        named
    }

    /// Those engines, each once and under its own name, or with none named all of them.
    pub fn engine_names(
        &self,
        flag: &[String],
        registry: &Registry,
    ) -> Result<Vec<String>, Failure> {
        let named = self.named_engines(flag).into_iter();
        let names = named.map(|it| Ok(it.engine(registry)?.name().to_owned()));
        options::engine_names(&names.collect::<Result<Vec<_>, Failure>>()?, registry)
    }

    pub fn baseline<'a>(&'a self, flag: Option<&'a str>) -> Option<Named<'a>> {
        let of_suite = |it: &'a Arc<Suite>| Some(Named::by_suite(it, it.baseline.as_ref()?));
        (flag.map(Named::by_flag)).or_else(|| self.suites.iter().find_map(of_suite))
    }

    pub fn peers(&self) -> impl Iterator<Item = (&Arc<Suite>, &Peer)> {
        (self.suites.iter()).flat_map(|suite| suite.peers.iter().map(move |peer| (suite, peer)))
    }

    /// For a command that would otherwise seem to have run them.
    pub fn note_idle_peers(&self) {
        if self.peers().next().is_some() {
            say("note: only `compare` runs a suite's peers");
        }
    }

    pub fn sampling(&self, flags: Settings) -> Settings {
        (self.suites.iter()).fold(flags, |settings, suite| settings.or(suite.sampling.clone()))
    }

    /// The variants that every program has, or none.
    pub fn variants(&self) -> Result<Vec<String>, Failure> {
        let mut all = HashMap::<&str, Vec<String>>::new();
        for entry in &self.entries {
            all.entry(&entry.name)
                .or_default()
                .extend(entry.variant.clone());
        }
        let Some(first) = self.entries.iter().find(|it| it.variant.is_some()) else {
            return Ok(Vec::new());
        };
        let variants = all[&*first.name].clone();
        all.values_mut().for_each(|it| it.sort());
        let is_odd = |it: &&Entry| it.variant.is_none() || all[&*it.name] != all[&*first.name];
        let Some(odd) = self.entries.iter().find(is_odd) else {
            return Ok(variants);
        };
        let message = format!(
            "{} does not have the variants of {}: {}",
            quote(&odd.name),
            quote(&first.name),
            variants.join(", ")
        );
        Err(Failure::refused(odd.locate(Report::new("usage", message))))
    }

    /// Every file that was read, which no output may replace.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let suites = self.suites.iter().map(|it| it.record().name.into());
        suites
            .chain(self.entries.iter().map(|it| it.path.clone()))
            .collect()
    }

    /// What results keep, with the command line.
    pub fn records(&self) -> Vec<SuiteFile> {
        let mut records = Vec::from_iter(self.suites.iter().map(|it| it.record()));
        for record in &mut records {
            let arguments = std::env::args_os().skip(1);
            record.arguments = arguments.map(|it| it.to_string_lossy().into()).collect();
        }
        records
    }
}

/// The members of a group, or else the one program.
fn members(path: &Path) -> Vec<PathBuf> {
    match path.to_str().and_then(vmlab_programs::group) {
        Some(names) if !path.is_file() => names.into_iter().map(PathBuf::from).collect(),
        _ => vec![path.into()],
    }
}

/// Numbers the programs that would share a name.
fn name_apart(entries: &mut [Entry]) {
    let (mut taken, mut uses) = (HashSet::new(), HashMap::new());
    for entry in entries {
        let (name, uses) = (
            entry.name.clone(),
            uses.entry(entry.full_name()).or_insert(1),
        );
        while !taken.insert(entry.full_name()) {
            *uses += 1;
            entry.name = format!("{name}#{uses}");
        }
    }
}

/// The first that is free of `name`, `name#2`, `name#3` and so on.
pub(super) fn distinct(name: &str, is_free: impl FnMut(&String) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{name}#{number}"));
    let mut candidates = [name.to_owned()].into_iter().chain(numbered);
    candidates
        .find(is_free)
        .expect("the numbers do not run out")
}
