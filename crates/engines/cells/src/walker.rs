//! Finds the guest's calls for a [profiler](vmlab_runtime::sampling).
//!
//! The top of the return stack is only in a register. Threaded code has it in its third argument, but
//! a loop has it where the compiler likes, so the first word that points into that stack is taken for it.
//! Traced code leaves it in the context.

use std::mem::offset_of;
use std::ops::Range;

use vmlab_runtime::raw::Cursor;
use vmlab_runtime::sampling::{Level, Snapshot, Walker, records};
use vmlab_steps::machine::{Context, Frame, Machine};
use vmlab_steps::threaded::TAIL_CALLS;

/// `tops` are the addresses that the top can have. `traced` is the context of traced code. Its tokens are
/// addresses in the code.
pub fn walker(tops: Range<usize>, traced: Option<usize>) -> Walker {
    Box::new(move |snapshot, report| {
        let is_top =
            |word: &usize| tops.contains(word) && (word - tops.start).is_multiple_of(FRAME);
        let noted = traced.and_then(|context| {
            let word = |n| {
                snapshot.read(
                    context,
                    offset_of!(Context, traced) + n * size_of::<usize>(),
                )
            };
            Some((word(0)?, word(1).filter(is_top)?))
        });
        let top = match noted.or_else(|| machine_in_memory(snapshot, is_top)) {
            Some((ip, top)) => report(Level::Guess(ip)).then_some(top),
            None => snapshot.words().find(is_top),
        };
        let Some(top) = top else {
            return;
        };
        (snapshot.registers.iter()).for_each(|&word| _ = report(Level::Guess(word)));
        let resume = |frame| snapshot.read(frame, offset_of!(Frame, resume));
        (records::<Frame>(tops.start, top).map_while(resume))
            .all(|resume| report(Level::Caller(resume.wrapping_sub(1))));
    })
}

const FRAME: usize = size_of::<Frame>();

/// Where handlers return to a loop, they get the address of a machine on the native stack.
fn machine_in_memory(
    snapshot: &Snapshot<'_>,
    is_top: impl Fn(&usize) -> bool,
) -> Option<(usize, usize)> {
    const REACH: usize = 1 << 20;
    let is_on_stack = |word: &usize| word.wrapping_sub(snapshot.sp) < REACH && !TAIL_CALLS;
    let machines = snapshot.words().filter(is_on_stack).filter_map(|machine| {
        let field = |offset| snapshot.read(machine, offset + Cursor::<u8>::POINTER);
        let top = field(offset_of!(Machine, rp)).filter(&is_top)?;
        Some((machine, (field(offset_of!(Machine, ip))?, top)))
    });
    // Those in outer frames are the copies that it was made from.
    Some(machines.min()?.1)
}
