//! Makes code that no sample has, but that programs like them might.
//!
//! A tile that only happens to be in no sample may well be in the next program. So the samples of
//! one kind are spliced: a walk follows one, and now and then crosses to a cell, in any of them, that
//! comes after a like cell. The tiles on that walk are as common as their parts would suggest.

use std::collections::HashMap;

use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use vmlab_cells::mining::Choices;
use vmlab_steps::form::{Kind, Location};

use crate::sample::Sample;

const CELLS: usize = 150_000;
/// The chance at each step of crossing by a close likeness, and again by a loose one.
const CROSSING: f64 = 0.3;

/// What a cell hands to the next, with its kind if the likeness is to be close. Nothing is handed
/// to the first cell of a block.
type Likeness = Option<(Option<Location>, Option<Kind>)>;

fn likeness(cell: &Choices, is_close: bool) -> Likeness {
    let form = cell.form(false, true).map(|found| found.form());
    let likeness = (
        form.map(|it| it.result),
        form.filter(|_| is_close).map(|it| it.kind),
    );
    cell.can_go_on.then_some(likeness)
}

pub fn recombine(samples: &[Sample], weight: f64) -> Sample {
    let cells: Vec<_> = samples
        .iter()
        .flat_map(|it| it.cells.iter().copied())
        .collect();
    let heat: Vec<_> = samples.iter().flat_map(|it| it.heat()).collect();
    let mut followers = HashMap::<Likeness, Vec<usize>>::new();
    for (before, cell) in cells.iter().enumerate() {
        for is_close in [false, true] {
            followers
                .entry(likeness(cell, is_close))
                .or_default()
                .push((before + 1) % cells.len());
        }
    }
    let followers: HashMap<_, _> = (followers.into_iter())
        .map(|(likeness, cells)| {
            let chances = WeightedIndex::new(cells.iter().map(|&cell| heat[cell]));
            (
                likeness,
                (chances.expect("every cell of a sample ran"), cells),
            )
        })
        .collect();

    let (mut dice, mut at) = (ChaCha8Rng::seed_from_u64(0), 0);
    let mut walk = Vec::with_capacity(CELLS);
    while walk.len() < CELLS {
        let (cell, throw) = (walk.push_mut(cells[at]), dice.random::<f64>());
        at += 1;
        if throw < 2.0 * CROSSING || !cell.can_go_on {
            let (chances, cells) = &followers[&likeness(cell, throw < CROSSING)];
            at = cells[chances.sample(&mut dice)];
        }
    }
    walk.last_mut().expect("the walk is not empty").can_go_on = false;
    Sample {
        name: "recombined".into(),
        weight,
        counts: vec![1; walk.len()],
        cells: walk,
    }
}
