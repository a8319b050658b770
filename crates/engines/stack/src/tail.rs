//! `tail`: direct threading. Each cell holds the address of its [handler](crate::handlers), and
//! each handler ends by jumping to the next. `tail+cache` also passes the top of the stack from
//! handler to handler in registers.
//!
//! Differs from `predecoded` in dispatch. That brings two things with it: a cell is twice as wide,
//! and the machine's state is pinned to the argument registers.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;

pub use self::threading::{Handler, handler};
use crate::cells::{CellReader, Cells};
use crate::code::{Layout, Technique};
use crate::context::Position;
use crate::mode::Mode;
use crate::op::Op;
use crate::quickened::Quickened;

#[cfg(tail_calls)]
mod threading {
    use std::mem::MaybeUninit;

    use vmlab_runtime::raw::{align_handler, keep_branch};
    use vmlab_runtime::tail_convention;

    use super::*;
    use crate::code::Reader;
    use crate::handlers::execute_cells;
    use crate::machine::Machine;
    use crate::mode::op_table;
    use crate::op::Ops;

    // Bare pointers, since a cursor is wider where the runtime is built with assertions. Passing on
    // a register that is not initialised costs no instruction.
    tail_convention! {
        type Function<M> = unsafe fn(
            Position, *const u8, *const u8, *const <M as Mode>::Context, MaybeUninit<u64>,
            <M as Mode>::Tag
        );
    }

    #[derive(Clone, Copy)]
    pub struct Handler<M: Mode>(pub Function<M>);

    impl<M: Mode> Handler<M> {
        pub fn of(op: Op) -> Self {
            let table = op_table!(handler::<M> as Function<M>);
            Handler(table[usize::from(op)].expect("each op of a mode has a handler"))
        }
    }

    tail_convention! {
        /// # Safety
        ///
        /// The arguments must be a machine in this mode, about to run cells that have these ops.
        unsafe fn handler<M: Mode, R: Ops>(
            ip: Position,
            sp: *const u8,
            fp: *const u8,
            context: *const M::Context,
            top_bits: MaybeUninit<u64>,
            top_tag: M::Tag,
        ) {
            align_handler();
            // SAFETY: the caller's promise, which holds again for the cell that comes next.
            unsafe {
                let top = match M::CACHED {
                    true => M::join(top_bits.assume_init(), top_tag),
                    false => M::BLANK,
                };
                let (sp, fp) = (Cursor::unbounded(sp), Cursor::unbounded(fp));
                let mut machine = Machine::<M>::new(sp, fp, top, Cursor::unbounded(context));
                let mut code = CellReader::new(Cursor::unbounded(ip.cast()));
                match execute_cells(R::OPS, &mut code, &mut machine) {
                    // Each arm of a branch dispatches for itself.
                    Ok(()) if code.has_jumped => {
                        keep_branch();
                        dispatch(code, machine)
                    }
                    Ok(()) => dispatch(code, machine),
                    Err(stop) => machine.stop(stop, code.position()),
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn dispatch<M: Mode>(code: CellReader<Handler<M>>, machine: Machine<M>) {
        // The tag is always given, or a handler would not know that it is a valid one.
        let (mut bits, mut tag) = (MaybeUninit::uninit(), M::split(M::BLANK).1);
        if M::CACHED {
            let parts = M::split(machine.top);
            (bits, tag) = (MaybeUninit::new(parts.0), parts.1);
        }
        let (sp, fp) = (machine.sp.pointer(), machine.fp.pointer());
        // SAFETY: a cell names the handler of its own op and mode.
        unsafe {
            code.key().0(
                code.position(),
                sp,
                fp,
                machine.context.pointer(),
                bits,
                tag,
            )
        }
    }

    /// # Safety
    ///
    /// As for [`Run`](crate::code::Run), on cells that name the handlers of their instructions.
    pub unsafe fn start<M: Mode>(code: CellReader<Handler<M>>, context: Cursor<M::Context>) {
        // SAFETY: the caller's promise.
        unsafe { dispatch(code, Machine::<M>::unpark(context)) }
    }
}

/// Where a call may not become a jump, handlers return to a loop, as those of `call` do.
#[cfg(not(tail_calls))]
mod threading {
    pub use crate::call::{Handler, call_loop as start, handler};
}

pub struct Tail<const CACHED: bool>;

// SAFETY: each cell names the handler of its op.
unsafe impl<const CACHED: bool> Technique for Tail<CACHED> {
    const NAME: &str = if CACHED { "tail+cache" } else { "tail" };
    const DESCRIPTION: &str = match CACHED {
        true => "stack caching: tail calls, with the top of the stack in machine registers",
        false => {
            "direct threading: handler addresses in the code, each handler ending in a tail call"
        }
    };
    const NEIGHBOUR: &str = if CACHED { "tail" } else { "predecoded" };
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = true;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout> {
        Box::new(Cells::new(&code, &code.instrs(), |_, op| {
            Handler::<M>::of(op)
        }))
    }

    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
        // SAFETY: the caller's promise.
        unsafe { threading::start::<M>(CellReader::at(start, position), context) }
    }

    fn handler_address<M: Mode>(ops: &[Op]) -> Option<usize> {
        Some(Handler::<M>::of(ops[0]).0 as usize)
    }
}
