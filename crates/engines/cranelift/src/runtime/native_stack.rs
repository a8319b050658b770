//! How much native stack a program needs, from its limits and the sizes of its real frames.
//!
//! The call limit alone bounds most programs' stacks to a modest size, and they never look at the
//! stack pointer. Where it does not, or where the stack limit would be met first, a recursive
//! function is *guarded*: it traps once the stack is deeper than a run within both limits can be.

use corosensei::stack::DefaultStack;
use vmlab_bytecode::Module;
use vmlab_runtime::PrepareError;

/// The most stack that is reserved so that recursive functions can go unguarded.
const MAX_UNGUARDED: u64 = 128 << 20;
/// What guarded functions get even where address space is short.
const LEAST_GUARDED: usize = 32 << 20;
/// Room under the deepest frame for the switch to the host, and for a profiler's signal handler.
const HOST_ROOM: u64 = 1 << 20;
/// Room above the top-level code for the frames that start it.
const ENTRY_ROOM: u64 = 16 << 10;
/// Address space that a large stack must leave, for the output and for a trap's list of callers.
const LEFT_FREE: usize = 256 << 20;

/// Whether recursion with this many locals passes the stack limit before the call limit.
pub fn meets_stack_limit_first(locals: u32, module: &Module) -> bool {
    u64::from(locals) * u64::from(module.call_limit()) > module.stack_limit().into()
}

/// One compiled function's use of the stack.
#[derive(Clone, Copy)]
pub struct NativeFrame {
    pub bytes: u64,
    /// The values that a pending call of it is sure to count against the stack limit.
    pub locals: u64,
    pub may_recur: bool,
    pub is_guarded: bool,
}

impl NativeFrame {
    /// Whether as many of these as the call limit allows are too much to reserve.
    pub fn is_costly(self, module: &Module) -> bool {
        self.may_recur && self.bytes * u64::from(module.call_limit()) > MAX_UNGUARDED
    }

    /// Whether the frame is so much larger than the guest's that the stack limit says little of it.
    pub fn is_bloated(self) -> bool {
        self.bytes > 160 + 32 * self.locals
    }
}

#[derive(Clone, Copy)]
pub struct StackSize {
    /// What guarded functions may fill.
    pub guarded: usize,
    /// What must lie beyond that, since nothing checks its use.
    pub reserve: usize,
}

impl StackSize {
    pub fn of(frames: &[NativeFrame], module: &Module) -> Self {
        let (calls, values) = (module.call_limit().into(), module.stack_limit().into());
        let recursive = |is_guarded| {
            let frames = frames.iter();
            frames.filter(move |frame| frame.may_recur && frame.is_guarded == is_guarded)
        };
        let once: u64 = frames.iter().map(|frame| frame.bytes).sum();
        let unguarded = once + largest(recursive(false)).saturating_mul(calls);

        // Each frame is charged to the call limit up to `flat` bytes, and the rest to its locals.
        let flat = largest(recursive(true).filter(|frame| frame.locals == 0));
        let per_value = recursive(true)
            .filter(|frame| frame.locals > 0)
            .map(|frame| frame.bytes.saturating_sub(flat).div_ceil(frame.locals));
        let by_both = flat * calls + per_value.max().unwrap_or(0).saturating_mul(values);
        let guarded = match recursive(true).next() {
            Some(_) => unguarded + by_both.min(largest(recursive(true)) * calls) + ENTRY_ROOM,
            None => 0,
        };
        StackSize {
            guarded: guarded as usize,
            reserve: (unguarded + HOST_ROOM) as usize,
        }
    }

    /// The bound is generous, so where that much cannot be had, less will most likely do. This
    /// also tells whether it settled for less.
    pub fn allocate(self) -> Result<(DefaultStack, bool), PrepareError> {
        let can_have = |bytes| DefaultStack::new(bytes + self.reserve + LEFT_FREE).is_ok();
        let mut guarded = self.guarded;
        while guarded > LEAST_GUARDED && !can_have(guarded) {
            guarded -= guarded / 4;
        }
        let bytes = guarded + self.reserve;
        let stack = DefaultStack::new(bytes);
        let stack = stack.map_err(|_| PrepareError::out_of_memory(bytes, "the stack"))?;
        Ok((stack, guarded < self.guarded))
    }
}

fn largest<'a>(frames: impl Iterator<Item = &'a NativeFrame>) -> u64 {
    frames.map(|frame| frame.bytes).max().unwrap_or(0)
}
