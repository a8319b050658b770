//! `match` and `predecoded`: switch dispatch. Every instruction goes through one indirect jump.
//!
//! `match` differs from `reference` in that it relies on the verifier, and checks only what that
//! cannot. `predecoded` differs from `match` only in when operands are decoded.

#![allow(unsafe_code)]

use vmlab_runtime::raw::{Cursor, align_switch, ruled_out_by_the_verifier};

use crate::bytes::{ByteReader, bytes};
use crate::cells::{CellReader, Cells};
use crate::code::{Fetch, Layout, Technique};
use crate::context::{Done, Position};
use crate::machine::Machine;
use crate::mode::Mode;
use crate::op::Op;
use crate::quickened::Quickened;

/// # Safety
///
/// The machine must be about to run the instruction that `code` is at.
#[inline(always)]
unsafe fn match_loop<M: Mode>(code: &mut impl Fetch, machine: &mut Machine<M>) -> Done {
    loop {
        // SAFETY: each arm runs the instruction that was fetched. The verifier proved that control
        // stays on instructions, and their ops are those of the mode.
        unsafe {
            let op = code.op();
            // One `match` with an arm for each op. An inner one would be a second dispatch.
            seq_macro::seq!(OP in 0..=255 { match op {
                #(OP if const { M::KIND.has(OP) } => M::execute(OP, code, machine)?,)*
                _ => ruled_out_by_the_verifier(),
            }});
        }
    }
}

/// # Safety
///
/// As for [`Run`](crate::code::Run).
#[inline(never)]
unsafe fn run<M: Mode, F: Fetch + Copy>(start: &F, context: Cursor<M::Context>) {
    // SAFETY: the caller's promise.
    unsafe {
        let (mut code, mut machine) = (*start, Machine::<M>::unpark(context));
        align_switch();
        if let Err(stop) = match_loop(&mut code, &mut machine) {
            machine.stop(stop, code.position());
        }
    }
}

pub struct Match;

// SAFETY: the loop runs the bytes as they are.
unsafe impl Technique for Match {
    const NAME: &str = "match";
    const DESCRIPTION: &str =
        "switch dispatch: a match loop over the bytes, relying on the verifier";
    const NEIGHBOUR: &str = "reference";
    const DECODES_AHEAD: bool = false;
    const IS_THREADED: bool = false;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout> {
        bytes(code)
    }

    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
        // SAFETY: the caller's promise.
        unsafe { run::<M, _>(&ByteReader::at(start, position), context) }
    }

    fn loop_address<M: Mode>() -> Option<usize> {
        Some(run::<M, ByteReader> as *const () as usize)
    }
}

pub struct Predecoded;

// SAFETY: each cell holds the op of its instruction.
unsafe impl Technique for Predecoded {
    const NAME: &str = "predecoded";
    const DESCRIPTION: &str = "switch dispatch over instructions decoded ahead of time";
    const NEIGHBOUR: &str = "match";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = false;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout> {
        Box::new(Cells::new(&code, &code.instrs(), |_, op| op))
    }

    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
        // SAFETY: the caller's promise.
        unsafe { run::<M, _>(&CellReader::<Op>::at(start, position), context) }
    }

    fn loop_address<M: Mode>() -> Option<usize> {
        Some(run::<M, CellReader<Op>> as *const () as usize)
    }
}
