//! Reports the dispatches of any stack engine to the host.
//!
//! They all run the same ops in the same order, so one loop can stand in for each, given where its
//! code has a dispatch. That saves compiling every engine a second time.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;
use vmlab_runtime::tracing::Dispatch;

use crate::call::{Handler, call_loop};
use crate::cells::Cells;
use crate::code::{Interpreter, Layout};
use crate::context::{Context, Position};
use crate::quickened::Quickened;

pub struct Tracer {
    cells: Cells<Handler>,
    /// For each instruction, the dispatch to it, if the engine makes one.
    reports: Vec<Option<Dispatch>>,
}

impl Tracer {
    pub fn new(code: &Quickened, reports: Vec<Option<Dispatch>>) -> Self {
        let cells = Cells::new(&code.instrs(), Handler::of::<false>);
        Tracer { cells, reports }
    }
}

// SAFETY: as for `call`.
unsafe impl Interpreter for Tracer {
    fn layout(&self) -> &dyn Layout {
        &self.cells
    }

    unsafe fn run(&self, _: bool, position: Position, context: Cursor<Context>) {
        let report = |position| {
            if let Some(report) = self.reports[self.cells.index_at(position)] {
                // SAFETY: the host lives as long as the run, and no instruction is using it.
                unsafe { (*context.get().host).dispatched(report) };
            }
        };
        // SAFETY: the caller's promise.
        unsafe { call_loop(self.cells.reader(position), context, report) }
    }
}
