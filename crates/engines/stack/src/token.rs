//! `token`: token threading. Each [handler](crate::handlers) ends by reading the next opcode, and
//! jumping through a table of handlers. This is what a computed goto gives in C.
//!
//! Differs from `match` in that the dispatch is copied into each handler. That brings one thing
//! with it: the machine's state is pinned to the argument registers.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;

use self::threading::{Function, handler};
use crate::bytes::{ByteReader, bytes};
use crate::code::{Fetch, Layout, Reader, Technique};
use crate::context::Position;
use crate::machine::Machine;
use crate::mode::{Mode, op_table};
use crate::op::{Op, Ops};
use crate::quickened::Quickened;

#[repr(transparent)]
struct Table<M: Mode>([Option<Function<M>>; 256]);

impl<M: Mode> Table<M> {
    fn get() -> &'static Self {
        let handlers: &[_; 256] = op_table!(handler::<M> as Function<M>);
        // SAFETY: a table is just its array. It has a name only so that a handler can take one.
        unsafe { &*std::ptr::from_ref(handlers).cast() }
    }

    /// # Safety
    ///
    /// `code` must be at an instruction of a module in this table's mode.
    #[inline(always)]
    unsafe fn fetch(&self, code: &mut ByteReader) -> Function<M> {
        // SAFETY: the caller's promise, and each op of a mode has a handler.
        unsafe { self.0[usize::from(code.op())].unwrap_unchecked() }
    }
}

#[cfg(tail_calls)]
#[allow(private_interfaces)]
mod threading {
    use vmlab_runtime::raw::align_handler;
    use vmlab_runtime::tail_convention;

    use super::*;

    tail_convention! {
        type Function<M> = unsafe fn(
            Position, *const u8, *const u8, *const <M as Mode>::Context, Position, &Table<M>
        );
    }

    tail_convention! {
        /// # Safety
        ///
        /// The arguments must be a machine in this mode, whose `ip` has just passed this op.
        unsafe fn handler<M: Mode, R: Ops>(
            ip: Position,
            sp: *const u8,
            fp: *const u8,
            context: *const M::Context,
            start: Position,
            table: &Table<M>,
        ) {
            align_handler();
            let [ip, sp, fp] = [Cursor::unbounded(ip), Cursor::unbounded(sp), Cursor::unbounded(fp)];
            let mut machine = Machine::<M>::new(sp, fp, M::BLANK, Cursor::unbounded(context));
            let mut code = ByteReader { start, ip, has_jumped: false };
            // SAFETY: the caller's promise, which holds again for the instruction that comes next.
            unsafe {
                match M::execute(const { R::OPS[0] }, &mut code, &mut machine) {
                    // Making these two anew spares a handler from saving them around its slow path.
                    Ok(()) if M::DYNAMIC && code.has_jumped => {
                        code.start = std::ptr::null();
                        dispatch(code, machine, Table::get())
                    }
                    Ok(()) => dispatch(code, machine, table),
                    Err(stop) => machine.stop(stop, code.position()),
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn dispatch<M: Mode>(mut code: ByteReader, machine: Machine<M>, table: &Table<M>) {
        let (sp, fp) = (machine.sp.pointer(), machine.fp.pointer());
        // SAFETY: the table has the handler of each op.
        unsafe {
            let handler = table.fetch(&mut code);
            handler(
                code.position(),
                sp,
                fp,
                machine.context.pointer(),
                code.start,
                table,
            )
        }
    }

    pub(crate) unsafe fn start<M: Mode>(
        code: ByteReader,
        context: Cursor<M::Context>,
        table: &Table<M>,
    ) {
        // SAFETY: as for `Run`.
        unsafe { dispatch(code, Machine::<M>::unpark(context), table) }
    }
}

/// Where a call may not become a jump, handlers return to a loop.
#[cfg(not(tail_calls))]
mod threading {
    use super::*;

    /// It says whether the machine goes on.
    pub type Function<M> = unsafe fn(&mut ByteReader, Cursor<<M as Mode>::Context>) -> bool;

    pub unsafe fn handler<M: Mode, R: Ops>(
        code: &mut ByteReader,
        context: Cursor<M::Context>,
    ) -> bool {
        // SAFETY: a handler is called for its own op and mode.
        unsafe { handle::<M>(const { R::OPS[0] }, code, context) }
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn handle<M: Mode>(op: u8, code: &mut ByteReader, context: Cursor<M::Context>) -> bool {
        // SAFETY: as for `handler`.
        unsafe {
            let mut machine = Machine::<M>::unpark(context);
            let done = M::execute(op, code, &mut machine);
            match done {
                Ok(()) => machine.park(),
                Err(stop) => machine.stop(stop, code.position()),
            }
            done.is_ok()
        }
    }

    pub(crate) unsafe fn start<M: Mode>(
        mut code: ByteReader,
        context: Cursor<M::Context>,
        table: &Table<M>,
    ) {
        // SAFETY: as for `Run`, and each handler leaves `code` on the next instruction.
        while unsafe { table.fetch(&mut code)(&mut code, context) } {}
    }
}

pub struct Token;

// SAFETY: the handlers run the bytes as they are.
unsafe impl Technique for Token {
    const NAME: &str = "token";
    const DESCRIPTION: &str =
        "token threading, as by a computed goto: each handler looks the next opcode up in a table";
    const NEIGHBOUR: &str = "match";
    const DECODES_AHEAD: bool = false;
    const IS_THREADED: bool = true;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout> {
        bytes(code)
    }

    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
        // SAFETY: the caller's promise.
        unsafe { threading::start::<M>(ByteReader::at(start, position), context, Table::get()) }
    }

    fn handler_address<M: Mode>(ops: &[Op]) -> Option<usize> {
        Some(Table::<M>::get().0[usize::from(ops[0])]? as usize)
    }
}
