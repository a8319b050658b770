//! The words that machine code shares with the runtime. Their address is a constant in the code.

use std::cell::Cell;

use corosensei::Yielder;
use vmlab_runtime::Store;

use super::callbacks::Request;

/// Each field is one word.
#[derive(Default)]
#[repr(C)]
pub struct State {
    /// Where the next frame starts, for a function that keeps its slots on the value stack.
    pub values_top: Cell<usize>,
    /// The last place where such a frame may start.
    pub values_end: Cell<usize>,
    /// The lowest stack pointer that a guarded function accepts.
    pub stack_end: Cell<usize>,
    /// A word for each operand of a service.
    pub operands: Cell<usize>,
    /// For a profiler: the trap code and the frame pointer of the latest call of the host.
    pub call_out: Cell<u64>,
    pub frame_out: Cell<usize>,
    pub(super) store: Cell<usize>,
    pub(super) yielder: Cell<usize>,
}

impl State {
    pub(super) fn ask(&self, request: Request) -> u64 {
        let yielder = std::ptr::with_exposed_provenance::<Yielder<_, _>>(self.yielder.get());
        // SAFETY: only machine code calls the callbacks, from within the coroutine that set this.
        unsafe { &*yielder }.suspend(request)
    }

    #[inline]
    pub(super) fn with_store<R>(&self, act: impl FnOnce(&mut Store) -> R) -> R {
        // SAFETY: this is called only during `run`, which lends its store here and uses it nowhere
        // else. No `act` resumes the machine code, so none is within another.
        act(unsafe { &mut *std::ptr::with_exposed_provenance_mut(self.store.get()) })
    }
}
