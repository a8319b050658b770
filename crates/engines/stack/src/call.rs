//! `call`: call threading. A loop calls the handler that each cell names.
//!
//! Differs from `tail` in that a handler returns, so one indirect call serves every instruction.
//! That brings one thing with it: only `ip` and `sp` can be returned in registers, so `fp` stays in
//! memory.

#![allow(unsafe_code)]

use vmlab_bytecode::Tagged;
use vmlab_runtime::raw::{Cursor, align_handler, align_loop};

use crate::cells::{Cell, CellReader, Cells};
use crate::code::{Interpreter, Layout, Reader, Technique};
use crate::context::{Context, Position, Slot};
use crate::handlers::execute_cells;
use crate::machine::Machine;
use crate::mode::{Mode, op_table};
use crate::op::{Op, Ops};
use crate::quickened::{QuickInstr, Quickened};

type Ip = Cursor<Cell<Handler>>;

/// Takes `ip` and `sp`, and gives them back. When it stops the machine, `ip` is null.
type Function = unsafe fn(Ip, Slot, Cursor<Context>) -> (Ip, Slot);

#[derive(Clone, Copy)]
pub struct Handler(pub Function);

/// Runs the instructions that have these ops, as one handler.
///
/// # Safety
///
/// `ip` must be on the first, which the machine is about to run. Only the last may jump.
#[cfg_attr(optimised, inline(always))]
unsafe fn handle<M: Mode>(ops: &[Op], ip: Ip, sp: Slot, context: Cursor<Context>) -> (Ip, Slot) {
    // SAFETY: the caller's promise.
    unsafe {
        let Context { fp, top, .. } = *context.get();
        let top = Tagged::new(top.ty(), top.bits());
        let (mut code, mut machine) =
            (CellReader::new(ip), Machine::<M>::new(sp, fp, top, context));
        if let Err(stop) = execute_cells(ops, &mut code, &mut machine) {
            machine.stop(stop, code.position());
            return (ip.at(std::ptr::null()), sp);
        }
        // In a handler that neither calls nor returns, this is known not to be so.
        if machine.fp.pointer() != fp.pointer() {
            machine.context().fp = machine.fp;
        }
        if M::CACHED {
            machine.context().top = machine.top;
        }
        (code.next, machine.sp)
    }
}

/// # Safety
///
/// As for [`handle`].
pub unsafe fn handler<M: Mode, R: Ops>(ip: Ip, sp: Slot, context: Cursor<Context>) -> (Ip, Slot) {
    align_handler();
    // SAFETY: the caller's promise.
    unsafe { handle::<M>(R::OPS, ip, sp, context) }
}

impl Handler {
    pub fn of<const CACHED: bool>(quick: &QuickInstr) -> Handler {
        let table = op_table!(handler as Function, quick.is_typed, CACHED);
        Handler(table[usize::from(quick.op)].expect("each op of a mode has a handler"))
    }
}

/// Calls handlers until one stops the machine, and shows `before` the position of each.
///
/// # Safety
///
/// As for [`Interpreter::run`], on cells that name the handlers of their instructions.
#[inline(always)]
pub unsafe fn call_loop(
    mut code: CellReader<Handler>,
    context: Cursor<Context>,
    mut before: impl FnMut(Position),
) {
    // SAFETY: the caller's promise, and each handler leaves `ip` on the next instruction to run.
    unsafe {
        let mut sp = context.get().sp;
        while !code.position().is_null() {
            before(code.position());
            (code.next, sp) = code.key().0(code.next, sp, context);
        }
    }
}

pub struct Call(Cells<Handler>);

impl Technique for Call {
    const NAME: &str = "call";
    const DESCRIPTION: &str = "call threading: a loop calls the handler that each cell names";
    const NEIGHBOUR: &str = "tail";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = false;

    fn new(code: Quickened) -> Self {
        Call(Cells::new(&code.instrs(), Handler::of::<false>))
    }

    fn handler_address(&self, index: usize, _: &QuickInstr) -> Option<usize> {
        Some(self.0.cells[index].key.0 as usize)
    }
}

// SAFETY: each cell names the handler of its op, in the mode of its module.
unsafe impl Interpreter for Call {
    fn layout(&self) -> &dyn Layout {
        &self.0
    }

    #[inline(never)]
    unsafe fn run(&self, _: bool, position: Position, context: Cursor<Context>) {
        align_loop();
        // SAFETY: the caller's promise.
        unsafe { call_loop(self.0.reader(position), context, |_| {}) }
    }
}
