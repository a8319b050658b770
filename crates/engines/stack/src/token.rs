//! `token`: token threading. Each [handler](crate::handlers) ends by reading the next opcode, and
//! jumping through a table of handlers. This is what a computed goto gives in C.
//!
//! Differs from `match` in that the dispatch is copied into each handler. That brings one thing
//! with it: the machine's state is pinned to the argument registers.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;

use self::threading::{Function, handler};
use crate::bytes::ByteReader;
use crate::code::{Fetch, Interpreter, Layout, Reader, Technique};
use crate::context::{Context, Position};
use crate::handlers::execute;
use crate::machine::Machine;
use crate::mode::{Mode, op_table};
use crate::op::Ops;
use crate::quickened::{QuickInstr, Quickened};

#[repr(transparent)]
struct Table([Option<Function>; 256]);

impl Table {
    fn of(is_typed: bool) -> &'static Table {
        let handlers = op_table!(handler as Function, is_typed, false);
        // SAFETY: a table is just its array. It has a name only so that a handler can take one.
        unsafe { &*std::ptr::from_ref(handlers).cast() }
    }

    /// # Safety
    ///
    /// `code` must be at an instruction of a module in this table's mode.
    #[inline(always)]
    unsafe fn fetch(&self, code: &mut ByteReader) -> Function {
        // SAFETY: the caller's promise, and each op of a mode has a handler.
        unsafe { self.0[usize::from(code.op())].unwrap_unchecked() }
    }
}

#[cfg(tail_calls)]
#[allow(private_interfaces)]
mod threading {
    use vmlab_bytecode::Tagged;
    use vmlab_runtime::raw::align_handler;
    use vmlab_runtime::tail_convention;

    use super::*;
    use crate::mode::Untyped;

    tail_convention! {
        type Function = unsafe fn(Position, *const u8, *const u8, *const Context, Position, &Table);
    }

    tail_convention! {
        /// # Safety
        ///
        /// The arguments must be a machine in this mode, whose `ip` has just passed this op.
        unsafe fn handler<M: Mode, R: Ops>(
            ip: Position,
            sp: *const u8,
            fp: *const u8,
            context: *const Context,
            start: Position,
            table: &Table,
        ) {
            align_handler();
            let [ip, sp, fp] = [Cursor::unbounded(ip), Cursor::unbounded(sp), Cursor::unbounded(fp)];
            let mut machine = Machine::<M>::new(sp, fp, Tagged::ZERO, Cursor::unbounded(context));
            let mut code = ByteReader { start, ip };
            // SAFETY: the caller's promise, which holds again for the instruction that comes next.
            unsafe {
                match execute(const { R::OPS[0] }, &mut code, &mut machine) {
                    Ok(()) => dispatch(code, machine, table),
                    Err(stop) => machine.stop(stop, code.position()),
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn dispatch<M: Mode>(mut code: ByteReader, machine: Machine<M>, table: &Table) {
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

    pub(crate) unsafe fn start(code: ByteReader, context: Cursor<Context>, table: &Table) {
        // SAFETY: as for `Interpreter::run`. All modes have the same registers.
        unsafe { dispatch(code, Machine::<Untyped>::unpark(context), table) }
    }
}

/// Where a call may not become a jump, handlers return to a loop.
#[cfg(not(tail_calls))]
mod threading {
    use super::*;

    /// It says whether the machine goes on.
    pub type Function = unsafe fn(&mut ByteReader, Cursor<Context>) -> bool;

    pub unsafe fn handler<M: Mode, R: Ops>(
        code: &mut ByteReader,
        context: Cursor<Context>,
    ) -> bool {
        // SAFETY: a handler is called for its own op and mode.
        unsafe { handle::<M>(const { R::OPS[0] }, code, context) }
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn handle<M: Mode>(op: u8, code: &mut ByteReader, context: Cursor<Context>) -> bool {
        // SAFETY: as for `handler`.
        unsafe {
            let mut machine = Machine::<M>::unpark(context);
            let done = execute(op, code, &mut machine);
            match done {
                Ok(()) => machine.park(),
                Err(stop) => machine.stop(stop, code.position()),
            }
            done.is_ok()
        }
    }

    pub(crate) unsafe fn start(mut code: ByteReader, context: Cursor<Context>, table: &Table) {
        // SAFETY: as for `Interpreter::run`, and each handler leaves `code` on the next instruction.
        while unsafe { table.fetch(&mut code)(&mut code, context) } {}
    }
}

pub struct Token(Quickened);

impl Technique for Token {
    const NAME: &str = "token";
    const DESCRIPTION: &str =
        "token threading, as by a computed goto: each handler looks the next opcode up in a table";
    const NEIGHBOUR: &str = "match";
    const DECODES_AHEAD: bool = false;
    const IS_THREADED: bool = true;

    fn new(code: Quickened) -> Self {
        Token(code)
    }

    fn handler_address(&self, _: usize, quick: &QuickInstr) -> Option<usize> {
        Some(Table::of(quick.is_typed).0[usize::from(quick.op)]? as usize)
    }
}

// SAFETY: the handlers run the bytes as they are.
unsafe impl Interpreter for Token {
    fn layout(&self) -> &dyn Layout {
        &self.0
    }

    unsafe fn run(&self, is_typed: bool, position: Position, context: Cursor<Context>) {
        let code = ByteReader::new(&self.0, position);
        // SAFETY: the caller's promise.
        unsafe { threading::start(code, context, Table::of(is_typed)) }
    }
}
