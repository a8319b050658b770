//! `tail+fuse`: static superinstructions. A common sequence of instructions has one handler, made of
//! theirs, so only the sequence is dispatched to.
//!
//! Differs from `tail` in nothing else. Each instruction keeps its cell, which holds its operand and
//! places its traps, and still pushes and pops in memory.

#![allow(unsafe_code)]

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use vmlab_runtime::raw::Cursor;

use crate::cells::Cells;
use crate::code::{Layout, Technique};
use crate::context::Position;
use crate::handlers::MAX_FUSED;
use crate::mode::Mode;
use crate::op::{self, Kind, Op, Ops};
use crate::quickened::{QuickInstr, Quickened};
use crate::superinstructions::{DYNAMIC, TAGGED, TYPED};
use crate::tail::{Handler, Tail, handler};

const fn list(kind: Kind) -> &'static [&'static [Op]] {
    match kind {
        Kind::Tagged => TAGGED,
        Kind::Typed => TYPED,
        Kind::Dynamic => DYNAMIC,
    }
}

/// The sequence at this rank in the list for a mode, or no ops past its end.
struct Listed<M, const RANK: usize>(M);

impl<M: Mode, const RANK: usize> Ops for Listed<M, RANK> {
    const OPS: &[Op] = match RANK < list(M::KIND).len() {
        true => checked(M::KIND, list(M::KIND)[RANK]),
        false => &[],
    };
}

const fn checked(kind: Kind, sequence: &[Op]) -> &[Op] {
    assert!(sequence.len() <= MAX_FUSED, "a sequence is too long");
    let mut rest = sequence;
    while let [op, later @ ..] = rest {
        assert!(kind.has(*op), "an op is of another kind of code");
        let opcode = kind.opcode(*op);
        let leaves = opcode.ends_block() || op::is_call(opcode);
        assert!(
            !leaves || later.is_empty(),
            "only the last of a sequence may jump"
        );
        rest = later;
    }
    sequence
}

/// Each sequence's rank in the list for a kind of code.
fn ranks(kind: Kind) -> &'static FxHashMap<&'static [Op], usize> {
    static ALL: LazyLock<[FxHashMap<&[Op], usize>; 3]> = LazyLock::new(|| {
        [Kind::Tagged, Kind::Typed, Kind::Dynamic]
            .map(|kind| list(kind).iter().copied().zip(0..).collect())
    });
    &ALL[kind as usize]
}

/// The handler of one op, or of a sequence in the list.
#[allow(clippy::len_zero, reason = "`RANK` is not only 0")]
fn handler_of<M: Mode>(ops: &[Op]) -> Handler<M> {
    const { assert!(list(M::KIND).len() <= 128, "there are too many sequences") };
    let listed = seq_macro::seq!(RANK in 0..128 {
        const { &[#(match RANK < list(M::KIND).len() {
            true => Some(Handler(handler::<M, Listed<M, RANK>>)),
            false => None,
        },)*] }
    });
    match *ops {
        [op] => Handler::of(op),
        _ => listed[ranks(M::KIND)[ops]].expect("each sequence has a handler"),
    }
}

pub struct Fused;

// SAFETY: each cell names a handler of the ops from its own on.
unsafe impl Technique for Fused {
    const NAME: &str = "tail+fuse";
    const DESCRIPTION: &str =
        "static superinstructions: one handler for each common sequence of stack instructions";
    const NEIGHBOUR: &str = "tail";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = true;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout> {
        let instrs = code.instrs();
        let (lens, ops) = (
            Self::fused_lens::<M>(&code, &instrs),
            Vec::from_iter(instrs.iter().map(|it| it.op)),
        );
        let key = |index: usize, _| handler_of::<M>(&ops[index..][..lens[index].into()]);
        Box::new(Cells::new(&code, &instrs, key))
    }

    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
        // SAFETY: the caller's promise.
        unsafe { Tail::<false>::run::<M>(start, position, context) }
    }

    fn handler_address<M: Mode>(ops: &[Op]) -> Option<usize> {
        Some(handler_of::<M>(ops).0 as usize)
    }

    fn sequences<M: Mode>() -> &'static [&'static [Op]] {
        list(M::KIND)
    }

    /// From the last cell back, each gets the sequence that leaves the fewest dispatches to follow.
    fn fused_lens<M: Mode>(code: &Quickened, instrs: &[QuickInstr]) -> Vec<u8> {
        let (arrivals, ranks) = (code.arrivals(instrs), ranks(M::KIND));
        let ops = Vec::from_iter(instrs.iter().map(|it| it.op));
        let (mut lens, mut dispatches) = (vec![1; ops.len()], vec![0_u32; ops.len() + 1]);
        for index in (0..ops.len()).rev() {
            dispatches[index] = 1 + dispatches[index + 1];
            let lasts = (index + 1..ops.len()).take(MAX_FUSED - 1);
            for last in lasts.take_while(|&last| !arrivals[last]) {
                if dispatches[last + 1] < dispatches[index]
                    && ranks.contains_key(&ops[index..=last])
                {
                    dispatches[index] = 1 + dispatches[last + 1];
                    lens[index] = (last + 1 - index) as u8;
                }
            }
        }
        lens
    }
}
