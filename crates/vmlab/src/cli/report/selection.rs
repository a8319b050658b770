//! Which engines and workloads a report shows, in what order and under what names.

use std::collections::HashSet;
use std::path::PathBuf;

use vmlab_measure::sampler::percentage;
use vmlab_measure::{Contender, Results, Workload};
use vmlab_source::{Report, quote, suggest};

use crate::Registry;
use crate::cli::failure::Failure;

/// In `--engines`, every peer.
const PEERS: &str = "peers";
/// In `--workloads`, those that were held out from tuning, and the rest.
const HELD_OUT: &str = "held-out";
const TUNING: &str = "tuning";

#[derive(clap::Args)]
pub(super) struct Selection {
    /// What speed-ups are relative to [default: as recorded]
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,

    /// Only these engines and peers, in this order, and the baseline; `peers` names every peer
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub engines: Vec<String>,

    /// Only these workloads, in this order; `held-out` and `tuning` name those sets
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    workloads: Vec<String>,

    /// Show an engine, a peer or a workload under another name; other flags take the old one
    #[arg(long, value_name = "OLD=NEW")]
    rename: Vec<String>,

    /// The least difference that one binary can show to be significant [default: as recorded]
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    floor: Option<f64>,
}

impl Selection {
    /// An engine has several names, such as `fast` and the list of its passes, and results keep one.
    pub fn resolve_aliases(&mut self, files: &[Results], registry: &Registry) {
        let contenders = || files.iter().flat_map(|file| &file.contenders);
        let own_name = |name: &str| registry.get(name).map(|engine| engine.name());
        for name in self.engines.iter_mut().chain(&mut self.baseline) {
            if contenders().any(|it| it.name == *name) {
                continue;
            }
            let engine = own_name(name.trim());
            let is_it = |it: &&Contender| {
                it.name == name.trim()
                    || !it.peer && engine.is_some() && own_name(&it.name) == engine
            };
            if let Some(contender) = contenders().find(is_it) {
                name.clone_from(&contender.name);
            }
        }
    }

    pub fn apply(&self, files: &mut [Results], paths: &[PathBuf]) -> Result<(), Failure> {
        let workloads = files.iter().flat_map(|file| &file.workloads);
        let programs = workloads.clone().filter_map(|it| it.sweep.as_deref());
        let workloads = workloads.map(|it| &*it.name).chain(programs);
        let contenders = files.iter().flat_map(|file| &file.contenders);
        let contenders = contenders.map(|it| &*it.name);
        let place = "the results";
        require(
            &self.workloads,
            workloads.clone().chain([HELD_OUT, TUNING]),
            place,
        )?;
        require(&self.engines, contenders.clone().chain([PEERS]), place)?;
        let renamings = renamings(
            &self.rename,
            &contenders.chain(workloads).collect::<Vec<_>>(),
        )?;

        for (file, path) in files.iter_mut().zip(paths) {
            let contenders = file.contenders.iter().map(|it| &*it.name);
            let place = path.display().to_string();
            require(self.baseline.as_slice(), contenders, &place)?;
            file.baseline = self.baseline.as_ref().unwrap_or(&file.baseline).clone();
            file.floor = self.floor.unwrap_or(file.floor);
            file.retain(
                |it| self.workloads.is_empty() || self.place_of_workload(it).is_some(),
                |it| self.engines.is_empty() || self.place_of_contender(it).is_some(),
            );
            file.workloads.sort_by_key(|it| self.place_of_workload(it));
            file.contenders
                .sort_by_key(|it| self.place_of_contender(it));
            rename(file, &renamings)?;
        }
        if !self.workloads.is_empty() && files.iter().all(|file| file.workloads.is_empty()) {
            let chosen = self.workloads.join(" or ");
            return Err(Failure::usage(format!(
                "no workload of the results is {chosen}"
            )));
        }
        Ok(())
    }

    fn place_of_workload(&self, workload: &Workload) -> Option<usize> {
        let set = if workload.held_out { HELD_OUT } else { TUNING };
        let names = [Some(&*workload.name), workload.sweep.as_deref(), Some(set)];
        place(&self.workloads, &names)
    }

    fn place_of_contender(&self, contender: &Contender) -> Option<usize> {
        let names = [Some(&*contender.name), contender.peer.then_some(PEERS)];
        place(&self.engines, &names)
    }
}

/// Where `list` has the first of `names` that it has at all.
fn place(list: &[String], names: &[Option<&str>]) -> Option<usize> {
    let mut names = names.iter().flatten();
    names.find_map(|name| list.iter().position(|it| it == name))
}

/// Old and new names. An argument is a list if all its parts have a `=`, so a new name can hold
/// commas; and the old name is a known one, so either can hold a `=`.
fn renamings(arguments: &[String], known: &[&str]) -> Result<Vec<(String, String)>, Failure> {
    let mut renamings = Vec::new();
    for argument in arguments {
        let is_list = argument.split(',').all(|part| part.contains('='));
        for item in argument.split(|c| is_list && c == ',') {
            let cuts = item.rmatch_indices('=');
            let mut cuts = cuts.map(|(at, _)| (item[..at].trim(), item[at + 1..].trim()));
            let cut = cuts.find(|(old, _)| known.contains(old));
            let cut = cut.or_else(|| item.split_once('='));
            let Some((old, new)) = cut.filter(|(_, new)| !new.is_empty()) else {
                let message = format!("`--rename` takes OLD=NEW, not {}", quote(item));
                return Err(Failure::usage(message));
            };
            require(&[old.into()], known.iter().copied(), "the results")?;
            renamings.push((old.into(), new.into()));
        }
    }
    Ok(renamings)
}

/// All at once, so that two names can be swapped.
fn rename(file: &mut Results, renamings: &[(String, String)]) -> Result<(), Failure> {
    let new_name = |name: &str| Some(renamings.iter().rfind(|(old, _)| old == name)?.1.clone());
    file.rename_contenders(new_name);
    let mut names = Vec::new();
    for it in &mut file.workloads {
        names.extend([&mut it.name].into_iter().chain(&mut it.sweep));
    }
    names.extend(file.gaps.iter_mut().flat_map(|it| &mut it.workload));
    names.extend(file.counts.iter_mut().map(|it| &mut it.workload));
    let processes = file.builds.iter_mut().flat_map(|it| &mut it.processes);
    names.extend(
        processes
            .flat_map(|it| &mut it.series)
            .map(|it| &mut it.workload),
    );
    for name in names {
        if let Some(new) = new_name(name) {
            *name = new;
        }
    }

    let is_shared = |name: &&String| {
        let contenders = file.contenders.iter().filter(|it| it.name == **name);
        let workloads = file.workloads.iter().filter(|it| it.name == **name);
        contenders.count() > 1 || workloads.count() > 1
    };
    match renamings.iter().map(|(_, new)| new).find(is_shared) {
        Some(name) => Err(Failure::usage(format!(
            "`--rename` would leave two of {}",
            quote(name)
        ))),
        None => Ok(()),
    }
}

fn require<'a>(
    wanted: &[String],
    known: impl Iterator<Item = &'a str>,
    place: &str,
) -> Result<(), Failure> {
    let mut seen = HashSet::new();
    let known: Vec<&str> = known.filter(|name| seen.insert(*name)).collect();
    let Some(unknown) = wanted.iter().find(|name| !known.contains(&name.as_str())) else {
        return Ok(());
    };
    let help = match suggest(unknown, known.iter().copied()) {
        Some(near) => format!("did you mean {}?", quote(near)),
        None => format!("choose from {}", known.join(", ")),
    };
    let message = format!("there is no {} in {place}", quote(unknown));
    Err(Failure::refused(Report::new("usage", message).help(help)))
}
