//! `tail+fuse`: static superinstructions. A common sequence of instructions has one handler, made of
//! theirs, so only the sequence is dispatched to.
//!
//! Differs from `tail` in nothing else. Each instruction keeps its cell, which holds its operand and
//! places its traps, and still pushes and pops in memory.

#![allow(unsafe_code)]

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use vmlab_bytecode::Opcode;
use vmlab_runtime::raw::Cursor;

use crate::cells::Cells;
use crate::code::{Interpreter, Layout, Technique};
use crate::context::{Context, Position};
use crate::handlers::MAX_FUSED;
use crate::mode::{Mode, Typed, Untyped};
use crate::op::{self, Op, Ops};
use crate::quickened::{QuickInstr, Quickened};
use crate::superinstructions::{TAGGED, TYPED};
use crate::tail::{Handler, handler, start};

const fn list<M: Mode>() -> &'static [&'static [Op]] {
    if M::TYPED { TYPED } else { TAGGED }
}

/// The sequence at this rank in the list for a mode, or no ops past its end.
struct Listed<M, const RANK: usize>(M);

impl<M: Mode, const RANK: usize> Ops for Listed<M, RANK> {
    const OPS: &[Op] = match RANK < list::<M>().len() {
        true => checked(list::<M>()[RANK]),
        false => &[],
    };
}

const fn checked(sequence: &[Op]) -> &[Op] {
    assert!(sequence.len() <= MAX_FUSED, "a sequence is too long");
    let mut rest = sequence;
    while let [op, later @ ..] = rest {
        let (opcode, _) = op::meaning(*op);
        let leaves = opcode.ends_block() || matches!(opcode, Opcode::Call | Opcode::CallIndirect);
        assert!(
            !leaves || later.is_empty(),
            "only the last of a sequence may jump"
        );
        rest = later;
    }
    sequence
}

type Handlers = FxHashMap<&'static [Op], Handler>;

#[allow(clippy::len_zero, reason = "`RANK` is not only 0")]
fn handlers<M: Mode>() -> Handlers {
    const { assert!(list::<M>().len() <= 128, "there are too many sequences") };
    let handlers = seq_macro::seq!(RANK in 0..128 {
        const { [#(match RANK < list::<M>().len() {
            true => Some(Handler(handler::<M, Listed<M, RANK>>)),
            false => None,
        },)*] }
    });
    let sequences = list::<M>().iter().copied();
    sequences.zip(handlers.into_iter().flatten()).collect()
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
        "static superinstructions: one handler for each common sequence of stack instructions";
    const NEIGHBOUR: &str = "tail";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = true;

    /// From the last cell back, each gets the sequence that leaves the fewest dispatches to follow.
    fn new(code: Quickened) -> Self {
        let instrs = code.instrs();
        let (arrivals, ops) = (
            code.arrivals(&instrs),
            Vec::from_iter(instrs.iter().map(|it| it.op)),
        );
        let mut cells = Cells::new(&instrs, Handler::of::<false>);
        let (mut lens, mut dispatches) = (vec![1; instrs.len()], vec![0_u32; instrs.len() + 1]);
        for (index, quick) in instrs.iter().enumerate().rev() {
            dispatches[index] = 1 + dispatches[index + 1];
            let lasts = (index + 1..instrs.len()).take(MAX_FUSED - 1);
            for last in lasts.take_while(|&last| !arrivals[last]) {
                if dispatches[last + 1] < dispatches[index]
                    && let Some(&handler) = handlers_for(quick.is_typed).get(&ops[index..=last])
                {
                    dispatches[index] = 1 + dispatches[last + 1];
                    (cells.cells[index].key, lens[index]) = (handler, (last + 1 - index) as u8);
                }
            }
        }
        Fused { cells, lens }
    }

    fn handler_address(&self, index: usize, _: &QuickInstr) -> Option<usize> {
        Some(self.cells.cells[index].key.0 as usize)
    }

    fn fused_len(&self, index: usize) -> usize {
        self.lens[index].into()
    }
}

// SAFETY: each cell names a handler of the ops from its own on, in the mode of its module.
unsafe impl Interpreter for Fused {
    fn layout(&self) -> &dyn Layout {
        &self.cells
    }

    unsafe fn run(&self, _: bool, position: Position, context: Cursor<Context>) {
        // SAFETY: the caller's promise.
        unsafe { start(self.cells.reader(position), context) }
    }
}
