//! Switch dispatch. A head is the number of an arm, and each arm is one form. There are two loops,
//! one for code with tags and one for a typed module.

use std::ops::Range;

use vmlab_runtime::raw::{Cursor, align_switch, keep_branch};

use crate::catalogue::TileId;
use crate::machine::{Frame, Head, Machine, finish};
use crate::steps::Done;

/// The build script writes `execute`, which is a `match` with an arm such as
/// `7 => Binary::<ADD, TaggedSlot, Imm<INT>, TaggedSlot>::run(machine)` for each form of a loop.
mod arms {
    include!(concat!(env!("OUT_DIR"), "/switched.rs"));
}

/// Keeps the arms from sharing the store of a result, which would cost each one more jump.
#[cfg_attr(not(debug_assertions), inline(always))]
fn own_ending(done: Done) -> Done {
    done.inspect(|_| keep_branch())
}

/// The tiles that a loop has arms for.
pub fn arms(is_typed: bool) -> Range<TileId> {
    arms::ARMS[usize::from(is_typed)].clone()
}

/// # Panics
///
/// If the tile needs a pass.
#[inline]
pub fn head<const TYPED: bool>(tile: TileId) -> Head {
    assert!(arms(TYPED).contains(&tile), "tile {tile} has no arm");
    (tile - arms(TYPED).start).into()
}

/// Runs cells until one stops the machine, and gives the top of the return stack.
///
/// # Safety
///
/// The machine must be at a head of [sound](crate#safety) code whose heads are from [`head`].
#[inline(never)]
pub unsafe fn run<const TYPED: bool>(start: Machine) -> Cursor<Frame> {
    let mut machine = Machine::new(start.ip, start.fp, start.rp, start.memory_end);
    align_switch();
    loop {
        let cell = machine.ip.pointer();
        // SAFETY: the caller's promise, which each step keeps for the next.
        unsafe {
            if let Err(stop) = arms::execute::<TYPED>(machine.take(), &mut machine) {
                return finish(cell, machine.rp, stop);
            }
        }
    }
}
