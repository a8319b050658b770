//! Ranks tiles of cells by the dispatches that each saves, given those that rank above it.

use rustc_hash::FxHashMap;
use vmlab_cells::mining::DISPATCH_COST;
use vmlab_steps::catalogue::FormId;

use crate::sample::Sample;

/// The most cells in a tile. Longer ones still gain a little, but are slower to compile.
const LONGEST: usize = 6;
/// The power of each program's gain that counts. It is below 1, so that a small gain in many
/// programs outweighs a large gain in one.
const SPREAD: f64 = 0.35;
/// How many candidates are kept for each location in the list.
const SHORTLIST: usize = 20;

/// Where a candidate could be used.
#[derive(Clone, Copy)]
struct Use {
    start: usize,
    end: usize,
    candidate: usize,
    cost: f64,
}

/// One sample's uses, in the order of their first cells.
struct Program {
    weight: f64,
    /// For each cell, what it costs to dispatch to it alone.
    alone: Vec<f64>,
    uses: Vec<Use>,
}

/// The best `len` superinstructions, the best first.
pub fn rank(samples: &[&Sample], len: usize) -> Vec<Vec<FormId>> {
    let mut numbers = FxHashMap::default();
    let mut programs: Vec<_> = samples
        .iter()
        .map(|it| Program::new(it, &mut numbers))
        .collect();
    let mut all = vec![Vec::new(); numbers.len()];
    numbers
        .into_iter()
        .for_each(|(forms, number)| all[number] = forms);

    // A tile seldom gains more once others are chosen, so most can be ruled out at the start.
    let is_chosen = vec![false; all.len()];
    let gains: Vec<_> = programs.iter().map(|it| it.gains(&is_chosen)).collect();
    let shortlist = best(&programs, &gains, all.len(), SHORTLIST * len);
    let positions = positions_in(&shortlist, all.len());
    for program in &mut programs {
        program.uses.retain_mut(|at| {
            positions[at.candidate]
                .map(|it| at.candidate = it)
                .is_some()
        });
    }
    let candidates: Vec<_> = shortlist.iter().map(|&it| &all[it]).collect();

    let (mut is_chosen, mut ranked) = (vec![false; candidates.len()], Vec::new());
    while ranked.len() < len {
        let count = (1 + ranked.len() / 16).min(len - ranked.len());
        let chosen = round(&programs, &is_chosen, count);
        if chosen.is_empty() {
            break;
        }
        chosen
            .iter()
            .for_each(|&candidate| is_chosen[candidate] = true);
        ranked.extend(
            chosen
                .into_iter()
                .map(|candidate| candidates[candidate].clone()),
        );
    }
    ranked
}

fn positions_in(list: &[usize], candidates: usize) -> Vec<Option<usize>> {
    let mut positions = vec![None; candidates];
    (0..list.len()).for_each(|position| positions[list[position]] = Some(position));
    positions
}

/// The `count` candidates that gain most, the best first.
fn best(
    programs: &[Program],
    gains: &[Vec<(Use, f64)>],
    candidates: usize,
    count: usize,
) -> Vec<usize> {
    let (mut scores, mut in_program) = (vec![0.0; candidates], vec![0.0; candidates]);
    for (program, gains) in programs.iter().zip(gains) {
        gains
            .iter()
            .for_each(|&(at, gain)| in_program[at.candidate] += gain);
        for (at, _) in gains {
            let gain: f64 = std::mem::take(&mut in_program[at.candidate]);
            if gain > 0.0 {
                scores[at.candidate] += program.weight * gain.powf(SPREAD);
            }
        }
    }
    let mut best: Vec<_> = (0..candidates).filter(|&it| scores[it] > 0.0).collect();
    let order = |&a: &usize, &b: &usize| scores[b].total_cmp(&scores[a]).then(a.cmp(&b));
    if count < best.len() {
        best.select_nth_unstable_by(count, order);
        best.truncate(count);
    }
    best.sort_unstable_by(order);
    best
}

/// Chooses up to `count` more, none of which gains mostly where a better one of them does.
fn round(programs: &[Program], is_chosen: &[bool], count: usize) -> Vec<usize> {
    let gains: Vec<_> = programs.iter().map(|it| it.gains(is_chosen)).collect();
    let best = best(programs, &gains, is_chosen.len(), 4 * count);
    let positions = positions_in(&best, is_chosen.len());
    let mut locations = vec![Vec::new(); best.len()];
    for (program, gains) in gains.iter().enumerate() {
        for &(at, gain) in gains {
            positions[at.candidate]
                .inspect(|&position| locations[position].push((program, at, gain)));
        }
    }
    let mut is_taken: Vec<_> = programs
        .iter()
        .map(|it| vec![false; it.alone.len()])
        .collect();
    let mut chosen = Vec::new();
    for (candidate, locations) in best.into_iter().zip(locations) {
        let clashes = |&&(program, at, _): &&(usize, Use, f64)| {
            is_taken[program][at.start..at.end].contains(&true)
        };
        let lost: f64 = locations
            .iter()
            .filter(clashes)
            .map(|location| location.2)
            .sum();
        if chosen.len() < count && 4.0 * lost < locations.iter().map(|location| location.2).sum() {
            (locations.iter())
                .for_each(|&(program, at, _)| is_taken[program][at.start..at.end].fill(true));
            chosen.push(candidate);
        }
    }
    chosen
}

impl Program {
    fn new(sample: &Sample, numbers: &mut FxHashMap<Vec<FormId>, usize>) -> Self {
        let alone = Vec::from_iter(sample.heat());
        let mut uses = Vec::new();
        for (start, &heat) in alone.iter().enumerate() {
            let ends =
                (start + 2..=start + LONGEST).take_while(|&end| sample.cells[end - 2].can_go_on);
            for end in ends {
                let exact = (start..end).map(|at| sample.cells[at].form(at > start, at + 1 < end));
                let Some(exact) = exact.collect::<Option<Vec<_>>>() else {
                    continue;
                };
                let unpinned = exact
                    .iter()
                    .map(|&it| it.unpinned().unwrap_or(it).id())
                    .collect::<Vec<_>>();
                let exact = exact.iter().map(|it| it.id()).collect::<Vec<_>>();
                let slower = exact.iter().zip(&unpinned).filter(|(a, b)| a != b).count();
                for (forms, slower) in [(exact, 0), (unpinned, slower)]
                    .into_iter()
                    .take(1 + slower.min(1))
                {
                    let next = numbers.len();
                    let candidate = *numbers.entry(forms).or_insert(next);
                    let cost = heat * (1.0 + slower as f64 / f64::from(DISPATCH_COST));
                    uses.push(Use {
                        start,
                        end,
                        candidate,
                        cost,
                    });
                }
            }
        }
        Program {
            weight: sample.weight,
            alone,
            uses,
        }
    }

    /// Each use that would lower the cost of the best tiling with the chosen tiles, and by how much.
    fn gains(&self, is_chosen: &[bool]) -> Vec<(Use, f64)> {
        let len = self.alone.len();
        let chosen: Vec<_> = self
            .uses
            .iter()
            .filter(|it| is_chosen[it.candidate])
            .collect();
        let (mut before, mut after) = (vec![f64::INFINITY; len + 1], vec![0.0; len + 1]);
        before[0] = 0.0;
        let mut uses = chosen.iter().peekable();
        for cell in 0..len {
            before[cell + 1] = before[cell + 1].min(before[cell] + self.alone[cell]);
            while let Some(tile) = uses.next_if(|it| it.start == cell) {
                before[tile.end] = before[tile.end].min(before[cell] + tile.cost);
            }
        }
        let mut uses = chosen.iter().rev().peekable();
        for cell in (0..len).rev() {
            after[cell] = after[cell + 1] + self.alone[cell];
            while let Some(tile) = uses.next_if(|it| it.start == cell) {
                after[cell] = after[cell].min(after[tile.end] + tile.cost);
            }
        }
        const ROUNDING: f64 = 1e-12;
        let gain = |&at: &Use| (at, after[0] - (before[at.start] + at.cost + after[at.end]));
        self.uses
            .iter()
            .map(gain)
            .filter(|&(_, gain)| gain > ROUNDING)
            .collect()
    }
}
