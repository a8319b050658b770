//! `tail+fuse`: static superinstructions. A common run of instructions has one handler, made of
//! theirs, so only the run is dispatched to.
//!
//! Differs from `tail` in nothing else. Each instruction keeps its cell, which holds its operand and
//! places its traps, and still pushes and pops in memory.

#![allow(unsafe_code)]

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use vmlab_bytecode::Opcode;
use vmlab_runtime::raw::Cursor;

use super::cells::Cells;
use super::code::{Dispatch, Layout, Technique};
use super::context::{Context, Position};
use super::handlers::MAX_RUN;
use super::mode::{Mode, Typed, Untyped};
use super::op::{self, Op, Run};
use super::quickened::{Quickened, Site};
use super::superinstructions::{TAGGED, TYPED};
use super::tail::{Handler, handler, start};

const fn list<M: Mode>() -> &'static [&'static [Op]] {
    if M::TYPED { TYPED } else { TAGGED }
}

/// The run at this rank in the list for a mode, or no ops past its end.
struct Listed<M, const RANK: usize>(M);

impl<M: Mode, const RANK: usize> Run for Listed<M, RANK> {
    const OPS: &[Op] = match RANK < list::<M>().len() {
        true => checked(list::<M>()[RANK]),
        false => &[],
    };
}

const fn checked(run: &[Op]) -> &[Op] {
    assert!(run.len() <= MAX_RUN, "a run is too long");
    let mut rest = run;
    while let [op, later @ ..] = rest {
        let (opcode, _) = op::meaning(*op);
        let leaves = opcode.ends_block() || matches!(opcode, Opcode::Call | Opcode::CallIndirect);
        assert!(
            !leaves || later.is_empty(),
            "only the last of a run may jump"
        );
        rest = later;
    }
    run
}

type Handlers = FxHashMap<&'static [Op], Handler>;

#[allow(clippy::len_zero, reason = "`RANK` is not only 0")]
fn handlers<M: Mode>() -> Handlers {
    const { assert!(list::<M>().len() <= 128, "there are too many runs") };
    let handlers = seq_macro::seq!(RANK in 0..128 {
        const { [#(match RANK < list::<M>().len() {
            true => Some(Handler(handler::<M, Listed<M, RANK>>)),
            false => None,
        },)*] }
    });
    let runs = list::<M>().iter().copied();
    runs.zip(handlers.into_iter().flatten()).collect()
}

fn handlers_for(is_typed: bool) -> &'static Handlers {
    static ALL: [LazyLock<Handlers>; 2] = [
        LazyLock::new(handlers::<Untyped>),
        LazyLock::new(handlers::<Typed>),
    ];
    &ALL[usize::from(is_typed)]
}

pub struct Fused {
    cells: Cells<Handler>,
    /// For each cell, how many its handler runs.
    lens: Vec<u8>,
}

impl Technique for Fused {
    const NAME: &str = "tail+fuse";
    const DESCRIPTION: &str =
        "static superinstructions: one handler for each common run of stack instructions";
    const NEIGHBOUR: &str = "tail";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = true;

    /// From the last cell back, each gets the run that leaves the fewest dispatches to follow.
    fn new(code: Quickened) -> Self {
        let sites = code.sites();
        let (arrivals, ops) = (
            code.arrivals(&sites),
            Vec::from_iter(sites.iter().map(|it| it.op)),
        );
        let mut cells = Cells::new(&sites, Handler::of::<false>);
        let (mut lens, mut dispatches) = (vec![1; sites.len()], vec![0_u32; sites.len() + 1]);
        for (index, site) in sites.iter().enumerate().rev() {
            dispatches[index] = 1 + dispatches[index + 1];
            let lasts = (index + 1..sites.len()).take(MAX_RUN - 1);
            for last in lasts.take_while(|&last| !arrivals[last]) {
                if dispatches[last + 1] < dispatches[index]
                    && let Some(&handler) = handlers_for(site.is_typed).get(&ops[index..=last])
                {
                    dispatches[index] = 1 + dispatches[last + 1];
                    (cells.cells[index].key, lens[index]) = (handler, (last + 1 - index) as u8);
                }
            }
        }
        Fused { cells, lens }
    }

    fn handler_address(&self, index: usize, _: &Site) -> Option<usize> {
        Some(self.cells.cells[index].key.0 as usize)
    }

    fn run_len(&self, index: usize) -> usize {
        self.lens[index].into()
    }
}

// SAFETY: each cell names a handler of the ops from its own on, in the mode of its module.
unsafe impl Dispatch for Fused {
    fn layout(&self) -> &dyn Layout {
        &self.cells
    }

    unsafe fn run(&self, _: bool, position: Position, context: Cursor<Context>) {
        // SAFETY: the caller's promise.
        unsafe { start(self.cells.reader(position), context) }
    }
}
