//! Reports the dispatches of any stack engine to the host.
//!
//! They all run the same ops in the same order, so one loop can stand in for each, given where its
//! code has a dispatch. That saves compiling every engine a second time.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;
use vmlab_runtime::tracing::Dispatch;

use crate::cells::{CellReader, Cells};
use crate::code::{Layout, Reader};
use crate::context::Position;
use crate::machine::Machine;
use crate::mode::Mode;
use crate::op::Op;
use crate::quickened::Quickened;

/// What a dispatch to an instruction would be.
#[derive(Clone, Copy)]
pub struct Report {
    pub dispatch: Dispatch,
    /// How many instructions its handler runs.
    pub len: u8,
}

type Key = (Op, Report);

pub fn code(code: &Quickened, reports: &[Report]) -> Box<dyn Layout> {
    let key = |index, op| (op, reports[index]);
    Box::new(Cells::<Key>::new(code, &code.instrs(), key))
}

/// # Safety
///
/// As for [`Run`](crate::code::Run), on what [`code`] made.
pub unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
    let (mut code, mut left) = (CellReader::<Key>::at(start, position), 0);
    // SAFETY: the caller's promise, and each cell holds the op of its instruction.
    unsafe {
        let mut machine = Machine::<M>::unpark(context);
        loop {
            let (op, Report { dispatch, len }) = code.key();
            if std::mem::take(&mut code.has_jumped) || left == 0 {
                M::report(machine.context(), dispatch);
                left = len;
            }
            left -= 1;
            code.advance();
            if let Err(stop) = M::execute(op, &mut code, &mut machine) {
                return machine.stop(stop, code.position());
            }
        }
    }
}
