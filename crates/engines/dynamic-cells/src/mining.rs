//! Chooses the superinstructions, from how often each cell of some programs runs.
//!
//! The next one on the list is always the one that saves the most, given those before it. A count is
//! damped, so that a sequence which many places use beats one that a single hot loop does.

use std::cell::RefCell;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use vmlab_bytecode::VerifiedModule;
use vmlab_dynamic::engine::{Backend, Code, Source, Transfer, Vm};
use vmlab_ir::Passes;
use vmlab_runtime::{Instance, PrepareError};

use crate::catalogue::{SINGLES, TILES, TileId, Trie, name};
use crate::draft::Draft;
use crate::form::{Form, MAX_CELLS};
use crate::plan::Plan;
use crate::tiling::{self, Choice};
use crate::{backend, dispatch};

const DAMPING: f64 = 0.25;

/// The cells of one program, and how often each has run.
#[derive(Clone, Default)]
pub struct Sample {
    plans: Rc<RefCell<Vec<Rc<RefCell<Plan>>>>>,
    counts: Rc<RefCell<Vec<u64>>>,
}

impl Sample {
    /// An instance whose runs are counted here.
    pub fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        vmlab_dynamic::instantiate(module, self.clone())
    }
}

impl Backend for Sample {
    fn is_lazy(&self) -> bool {
        false
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let plan = Rc::new(RefCell::new(Plan::new(
            source.module,
            source.index,
            Passes::FAST,
            0,
        )));
        let first = self.counts.borrow().len();
        self.counts
            .borrow_mut()
            .resize(first + plan.borrow().drafts.cells.len(), 0);
        self.plans.borrow_mut().push(Rc::clone(&plan));
        let head = move |cell, tile| dispatch::traced_head(tile, (first + cell) as u32);
        Ok(Box::new(backend::interpreted(plan, source, head)))
    }

    unsafe fn run(&self, vm: &Vm, start: Transfer) {
        let count = |_, cell| self.counts.borrow_mut()[cell as usize] += 1;
        // SAFETY: all the code of this machine came from `prepare`.
        unsafe { dispatch::traced(backend::for_the_run(vm), start, &count) }
    }
}

/// Cells that could share one handler, and what a dispatch to each costs.
struct Stretch {
    cells: Vec<Draft>,
    weights: Vec<f64>,
}

impl Stretch {
    fn cost(&self, tiles: &Trie) -> f64 {
        let mut choices = vec![Choice::default(); self.cells.len() + 1];
        tiling::choose(
            &self.cells,
            0..self.cells.len(),
            &mut choices,
            (tiles, usize::MAX),
            |it| self.weights[it],
        );
        // A cell that runs more often than the one before is jumped to, and dispatched to for that.
        let arrivals = self.weights.iter().scan(0.0, |before, &it| {
            Some((it - std::mem::replace(before, it)).max(0.0))
        });
        (choices.iter().zip(arrivals).zip(&self.weights))
            .map(|((it, arrivals), weight)| it.cost * arrivals / weight)
            .sum()
    }
}

/// A program weighs by the square root of its size. Code that never ran counts a little, as a sample of what people write.
fn stretches(sample: &Sample) -> Vec<Stretch> {
    const LONGEST: usize = 4 * MAX_CELLS;
    let (plans, counts) = (sample.plans.borrow(), sample.counts.borrow());
    let drafts = plans.iter().flat_map(|it| it.borrow().drafts.cells.clone());
    let cells = Vec::from_iter(drafts.zip(counts.iter().copied()));
    let weight = |count: u64| (count as f64 + 0.01).powf(DAMPING);
    let total = cells.iter().map(|it| weight(it.1)).sum::<f64>().sqrt();
    let pieces = cells
        .split_inclusive(|it| !it.0.can_go_on)
        .flat_map(|it| it.chunks(LONGEST));
    let stretch = |piece: &[(Draft, u64)]| Stretch {
        cells: piece.iter().map(|it| it.0).collect(),
        weights: piece.iter().map(|it| weight(it.1) / total).collect(),
    };
    pieces.filter(|it| it.len() > 1).map(stretch).collect()
}

/// The best so many, as the lines of `superinstructions.txt`.
pub fn rank(samples: &[Sample], most: usize) -> Vec<String> {
    let stretches = Vec::from_iter(samples.iter().flat_map(stretches));
    let mut uses = FxHashMap::<Vec<Form>, Vec<usize>>::default();
    for (index, Stretch { cells, .. }) in stretches.iter().enumerate() {
        for tile in (2..=MAX_CELLS).flat_map(|len| cells.windows(len)) {
            let uses = uses.entry(tiling::forms(tile).collect()).or_default();
            uses.extend((uses.last() != Some(&index)).then_some(index));
        }
    }
    let mut candidates = Vec::from_iter(uses);
    candidates.sort_by_cached_key(|(forms, _)| name(forms));
    let mut tiles = Trie::default();
    TILES[..SINGLES]
        .iter()
        .zip(0..)
        .for_each(|(it, id)| tiles.set(it, Some(id)));
    let mut costs = Vec::from_iter(stretches.iter().map(|it| it.cost(&tiles)));

    // A gain mostly shrinks as the list grows, so only the leader's is worked out again.
    let mut queue = BinaryHeap::from_iter((0..candidates.len()).map(|it| (u64::MAX, it)));
    let mut ranked = Vec::new();
    while ranked.len() < most
        && let Some((_, leader)) = queue.pop()
    {
        let (forms, uses) = &candidates[leader];
        tiles.set(forms, Some(SINGLES as TileId));
        let after = Vec::from_iter(uses.iter().map(|&it| stretches[it].cost(&tiles)));
        let saved: f64 = uses
            .iter()
            .zip(&after)
            .map(|(&it, after)| costs[it] - after)
            .sum();
        // A longer one takes longer to compile, and is less likely to turn up elsewhere.
        let gain = (saved / forms.len() as f64).max(0.0).to_bits();
        if queue.peek().is_some_and(|next| next.0 > gain) {
            tiles.set(forms, None);
            queue.push((gain, leader));
        } else if gain > 0 {
            uses.iter()
                .zip(after)
                .for_each(|(&it, after)| costs[it] = after);
            ranked.push(name(forms));
        }
    }
    ranked
}
