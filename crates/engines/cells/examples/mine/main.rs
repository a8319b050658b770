//! Mines the register engines' superinstructions. `scripts/mine.sh` runs it.
//!
//! usage: mine COUNT FOLDER PROGRAM...
//!
//! It writes the ranked list and the lists that are mined alike into the folder, and prints the cells
//! that a dispatch then runs in each program.

mod ranking;
mod recombine;
mod sample;

use std::error::Error;
use std::fs;
use std::path::Path;

use vmlab_bytecode::VerifiedModule;
use vmlab_cells::family::{OWN_LIST_LENGTH, sets_to_mine};
use vmlab_cells::mining::Tiling;
use vmlab_ir::{Pass, Passes};
use vmlab_steps::catalogue::{FORMS, FormId, List, SINGLES};
use vmlab_steps::form::CELL_SEPARATOR;
use vmlab_steps::tree::Tree;

use crate::sample::Sample;

const TAGGED: Passes = Passes::NONE.with(Pass::Fuse);
const TYPED: Passes = TAGGED.with(Pass::Types);

/// How much a compiled program has to say, and how much a `.vl` one.
const WEIGHTS: [f64; 2] = [1.0, 0.35];
/// The ranked list is for `fast`, and with less weight for two engines whose cells have other forms.
/// A compiled program has the same cells on both of those.
const RANKED_FOR: [(Passes, [f64; 2]); 3] = [
    (Passes::FAST, WEIGHTS),
    (TYPED, [0.06, 0.13]),
    (TAGGED, [0.0, 0.16]),
];
/// The weight of each group's recombined code, as a share of the group's own.
const RECOMBINED_SHARE: f64 = 0.5;

type Failure = Box<dyn Error>;

fn main() -> Result<(), Failure> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [count, folder, paths @ ..] = &args[..] else {
        return Err("usage: mine COUNT FOLDER PROGRAM...".into());
    };
    let load = |path: &String| Ok((path.clone(), sample::load(Path::new(path))?));
    let programs: Vec<_> = paths.iter().map(load).collect::<Result<_, Failure>>()?;
    let written_by = "`scripts/mine.sh` writes this file.";

    let ranked = mine(&programs, &RANKED_FOR, count.parse()?)?;
    let ranked = format!("// Superinstructions, the best first. {written_by}\n{ranked}");
    fs::write(Path::new(folder).join("superinstructions.txt"), ranked)?;

    let mut alike =
        format!("// Lists that are mined alike, each for one set of passes. {written_by}\n");
    for passes in sets_to_mine() {
        let list = mine(&programs, &[(passes, WEIGHTS)], OWN_LIST_LENGTH)?;
        alike += &format!("\n{passes}\n{list}");
    }
    Ok(fs::write(
        Path::new(folder).join("superinstructions-alike.txt"),
        alike,
    )?)
}

/// The best superinstructions for these engines, one a line.
fn mine(
    programs: &[(String, VerifiedModule)],
    engines: &[(Passes, [f64; 2])],
    count: usize,
) -> Result<String, Failure> {
    let mut groups = Vec::new();
    for &(passes, weights) in engines {
        for (is_typed, weight) in [true, false].into_iter().zip(weights) {
            let members =
                (programs.iter()).filter(|it| it.1.is_typed() == is_typed && weight > 0.0);
            let record = |(name, module): &(String, _)| {
                sample::record(format!("{name} {passes}"), weight, module, passes)
            };
            groups.push(members.map(record).collect::<Result<Vec<_>, _>>()?);
        }
    }
    let ranked = rank(&groups, count);
    let samples = Vec::from_iter(groups.into_iter().flatten());
    for (sample, cells) in samples.iter().zip(cells_per_dispatch(&samples, &ranked)) {
        println!("{cells:.2} {}", sample.name);
    }
    let line = |tile: &Vec<FormId>| {
        let names = tile
            .iter()
            .map(|&form| FORMS[usize::from(form)].to_string());
        Vec::from_iter(names).join(CELL_SEPARATOR) + "\n"
    };
    Ok(ranked.iter().map(line).collect())
}

/// Each group is the samples of one language on one engine.
fn rank(groups: &[Vec<Sample>], count: usize) -> Vec<Vec<FormId>> {
    let recombined = groups
        .iter()
        .filter(|group| !group.is_empty())
        .map(|group| {
            let weight: f64 = group.iter().map(|sample| sample.weight).sum();
            recombine::recombine(group, weight * RECOMBINED_SHARE)
        });
    let recombined = Vec::from_iter(recombined);
    let samples = groups.iter().flatten().chain(&recombined);
    ranking::rank(&Vec::from_iter(samples), count)
}

fn cells_per_dispatch(samples: &[Sample], ranked: &[Vec<FormId>]) -> Vec<f64> {
    let singles = (0..SINGLES as FormId).map(|form| vec![form]);
    let tiles = Tree::new(singles.chain(ranked.iter().cloned()), FORMS.len());
    let mut tiling = Tiling::default();
    let ratio = |sample: &Sample| {
        tiling.choices.clone_from(&sample.cells);
        tiling.choose(&tiles, List::Ranked(ranked.len()));
        let dispatches: u64 = tiling.tiles().map(|(start, _)| sample.counts[start]).sum();
        sample.counts.iter().sum::<u64>() as f64 / dispatches as f64
    };
    samples.iter().map(ratio).collect()
}
