//! `tail`: direct threading. Each cell holds the address of its [handler](crate::handlers), and
//! each handler ends by jumping to the next. `tail+cache` also passes the top of the stack from
//! handler to handler in registers.
//!
//! Differs from `predecoded` in dispatch. That brings two things with it: a cell is twice as wide,
//! and the machine's state is pinned to the argument registers.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;

pub use self::threading::{Handler, handler, start};
use crate::cells::{CellReader, Cells};
use crate::code::{Interpreter, Layout, Technique};
use crate::context::{Context, Position};
use crate::quickened::{QuickInstr, Quickened};

#[cfg(tail_calls)]
mod threading {
    use std::mem::MaybeUninit;

    use vmlab_bytecode::{Tagged, Type};
    use vmlab_runtime::raw::{align_handler, keep_branch};
    use vmlab_runtime::tail_convention;

    use super::*;
    use crate::code::Reader;
    use crate::handlers::execute_cells;
    use crate::machine::Machine;
    use crate::mode::{Mode, Untyped, op_table};
    use crate::op::Ops;

    // Bare pointers, since a cursor is wider where the runtime is built with assertions. Passing on
    // a register that is not initialised costs no instruction.
    tail_convention! {
        type Function = unsafe fn(
            Position, *const u8, *const u8, *const Context, MaybeUninit<u64>, Type
        );
    }

    #[derive(Clone, Copy)]
    pub struct Handler(pub Function);

    impl Handler {
        pub fn of<const CACHED: bool>(quick: &QuickInstr) -> Handler {
            let table = op_table!(handler as Function, quick.is_typed, CACHED);
            Handler(table[usize::from(quick.op)].expect("each op of a mode has a handler"))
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
            context: *const Context,
            top_bits: MaybeUninit<u64>,
            top_type: Type,
        ) {
            align_handler();
            // SAFETY: the caller's promise, which holds again for the cell that comes next.
            unsafe {
                let top = match (M::CACHED, M::TYPED) {
                    (false, _) => Tagged::ZERO,
                    (true, true) => Tagged::new(Type::Int, top_bits.assume_init()),
                    (true, false) => Tagged::new(top_type, top_bits.assume_init()),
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
    unsafe fn dispatch<M: Mode>(code: CellReader<Handler>, machine: Machine<M>) {
        // The type is always given, or a handler would not know that it is one of four.
        let (mut bits, mut ty) = (MaybeUninit::uninit(), Type::Int);
        if M::CACHED {
            (bits, ty) = (MaybeUninit::new(machine.top.bits()), machine.top.ty());
        }
        let (sp, fp) = (machine.sp.pointer(), machine.fp.pointer());
        // SAFETY: a cell names the handler of its own op and mode.
        unsafe { code.key().0(code.position(), sp, fp, machine.context.pointer(), bits, ty) }
    }

    /// # Safety
    ///
    /// As for [`Interpreter::run`], on cells that name the handlers of their instructions.
    pub unsafe fn start(code: CellReader<Handler>, context: Cursor<Context>) {
        // SAFETY: the caller's promise. This mode fills every register that any other reads.
        unsafe { dispatch(code, Machine::<Untyped<true>>::unpark(context)) }
    }
}

/// Where a call may not become a jump, handlers return to a loop, as those of `call` do.
#[cfg(not(tail_calls))]
mod threading {
    use super::*;
    pub use crate::call::{Handler, handler};

    /// # Safety
    ///
    /// As for [`Interpreter::run`], on cells that name the handlers of their instructions.
    pub unsafe fn start(code: CellReader<Handler>, context: Cursor<Context>) {
        // SAFETY: the caller's promise.
        unsafe { crate::call::call_loop(code, context, |_| {}) }
    }
}

pub struct Tail<const CACHED: bool>(Cells<Handler>);

impl<const CACHED: bool> Technique for Tail<CACHED> {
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

    fn new(code: Quickened) -> Self {
        Tail(Cells::new(&code.instrs(), Handler::of::<CACHED>))
    }

    fn handler_address(&self, index: usize, _: &QuickInstr) -> Option<usize> {
        Some(self.0.cells[index].key.0 as usize)
    }
}

// SAFETY: each cell names the handler of its op, in the mode of its module.
unsafe impl<const CACHED: bool> Interpreter for Tail<CACHED> {
    fn is_cached(&self) -> bool {
        CACHED
    }

    fn layout(&self) -> &dyn Layout {
        &self.0
    }

    unsafe fn run(&self, _: bool, position: Position, context: Cursor<Context>) {
        // SAFETY: the caller's promise.
        unsafe { start(self.0.reader(position), context) }
    }
}
