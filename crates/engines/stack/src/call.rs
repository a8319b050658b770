//! `call`: call threading. A loop calls the handler that each cell names.
//!
//! Differs from `tail` in that a handler returns, so one indirect call serves every instruction.
//! That brings one thing with it: only `ip` and `sp` can be returned in registers, so `fp` stays in
//! memory.

#![allow(unsafe_code)]

use vmlab_runtime::raw::{Cursor, align_handler, align_loop};

use crate::cells::{Cell, CellReader, Cells};
use crate::code::{Layout, Reader, Technique};
use crate::context::{Position, Registers, Slot};
use crate::handlers::execute_cells;
use crate::machine::Machine;
use crate::mode::{Mode, op_table};
use crate::op::{Op, Ops};
use crate::quickened::Quickened;

type Ip<M> = Cursor<Cell<Handler<M>>>;

/// Takes `ip` and `sp`, and gives them back. When it stops the machine, `ip` is null.
type Function<M> = unsafe fn(Ip<M>, Slot, Cursor<<M as Mode>::Context>) -> (Ip<M>, Slot);

#[derive(Clone, Copy)]
pub struct Handler<M: Mode>(pub Function<M>);

/// Runs the instructions that have these ops, as one handler.
///
/// # Safety
///
/// `ip` must be on the first, which the machine is about to run. Only the last may jump.
#[cfg_attr(optimised, inline(always))]
unsafe fn handle<M: Mode>(
    ops: &[Op],
    ip: Ip<M>,
    sp: Slot,
    context: Cursor<M::Context>,
) -> (Ip<M>, Slot) {
    // SAFETY: the caller's promise.
    unsafe {
        let Registers { fp, top, .. } = *M::registers(context.get_mut());
        let (mut code, mut machine) =
            (CellReader::new(ip), Machine::<M>::new(sp, fp, top, context));
        if let Err(stop) = execute_cells(ops, &mut code, &mut machine) {
            machine.stop(stop, code.position());
            return (ip.at(std::ptr::null()), sp);
        }
        // In a handler that neither calls nor returns, this is known not to be so.
        if machine.fp.pointer() != fp.pointer() {
            machine.parked().fp = machine.fp;
        }
        if M::CACHED {
            machine.parked().top = machine.top;
        }
        (code.next, machine.sp)
    }
}

/// # Safety
///
/// As for [`handle`].
pub unsafe fn handler<M: Mode, R: Ops>(
    ip: Ip<M>,
    sp: Slot,
    context: Cursor<M::Context>,
) -> (Ip<M>, Slot) {
    align_handler();
    // SAFETY: the caller's promise.
    unsafe { handle::<M>(R::OPS, ip, sp, context) }
}

impl<M: Mode> Handler<M> {
    pub fn of(op: Op) -> Self {
        let table = op_table!(handler::<M> as Function<M>);
        Handler(table[usize::from(op)].expect("each op of a mode has a handler"))
    }
}

/// Calls handlers until one stops the machine.
///
/// # Safety
///
/// As for [`Run`](crate::code::Run), on cells that name the handlers of their instructions.
#[inline(always)]
pub unsafe fn call_loop<M: Mode>(mut code: CellReader<Handler<M>>, context: Cursor<M::Context>) {
    // SAFETY: the caller's promise, and each handler leaves `ip` on the next instruction to run.
    unsafe {
        let mut sp = M::registers(context.get_mut()).sp;
        while !code.position().is_null() {
            (code.next, sp) = code.key().0(code.next, sp, context);
        }
    }
}

pub struct Call;

// SAFETY: each cell names the handler of its op.
unsafe impl Technique for Call {
    const NAME: &str = "call";
    const DESCRIPTION: &str = "call threading: a loop calls the handler that each cell names";
    const NEIGHBOUR: &str = "tail";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = false;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout> {
        Box::new(Cells::new(&code, &code.instrs(), |_, op| {
            Handler::<M>::of(op)
        }))
    }

    #[inline(never)]
    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
        align_loop();
        // SAFETY: the caller's promise.
        unsafe { call_loop::<M>(CellReader::at(start, position), context) }
    }

    fn handler_address<M: Mode>(ops: &[Op]) -> Option<usize> {
        Some(Handler::<M>::of(ops[0]).0 as usize)
    }
}
