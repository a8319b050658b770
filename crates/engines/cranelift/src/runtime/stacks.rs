//! The stacks that a run uses.
//!
//! Most functions keep their slots in registers and on the *native stack*, as compiled C does. One
//! that would cost too much to compile that way keeps them on the *value stack*, as an interpreter
//! does.

use corosensei::stack::{DefaultStack, Stack};
use vmlab_bytecode::{Module, Tagged, TrapKind};
use vmlab_runtime::PrepareError;
use vmlab_runtime::raw::Region;

use super::State;
use super::native_stack::StackSize;

/// The bytes of a value on the value stack: its payload, then its tag.
pub const SLOT_SIZE: i64 = 16;
/// How near to the end of the stack a frame is if its function's guard has failed.
const NEAR_THE_END: usize = 1 << 20;
/// The most operands of a service other than an import.
const MAX_OPERANDS: usize = 3;

/// Which stacks a program uses, and how large they must be.
#[derive(Clone, Copy)]
pub struct Needs {
    pub native: StackSize,
    /// The most slots in a frame on the value stack, if any function keeps one there.
    pub largest_frame: Option<u32>,
}

/// Address space for a run. Only the pages that it reaches are ever touched.
pub struct Stacks {
    pub(super) native: DefaultStack,
    /// Whether the system gave less of that than the limits allow.
    is_short: bool,
    reserve: usize,
    values: Region<[u64; 2]>,
    pub(super) operands: Region<u64>,
    stack_limit: usize,
}

impl Stacks {
    pub fn new(needs: Needs, module: &Module) -> Result<Self, PrepareError> {
        let stack_limit = module.stack_limit() as usize;
        let params = module.signatures().iter().map(|it| it.params.len());
        let operands = params.fold(MAX_OPERANDS, usize::max);
        let values = needs.largest_frame.map(|it| stack_limit + it as usize);
        let values = Region::new(values.unwrap_or(0) + operands, "the stack")?;
        let operands = Region::new(operands, "the arguments of imports")?;
        // Last, since it makes do with what is left.
        let (native, is_short) = needs.native.allocate()?;
        Ok(Stacks {
            native,
            is_short,
            reserve: needs.native.reserve,
            values,
            operands,
            stack_limit,
        })
    }

    /// Empties the stacks, puts `args` on the value stack, and tells the code where they all are.
    ///
    /// # Safety
    ///
    /// The arguments must suit one of the module's signatures.
    pub(super) unsafe fn reset(&self, state: &State, args: &[Tagged]) {
        fn address<T>(region: &Region<T>) -> usize {
            region.start().pointer().expose_provenance()
        }
        let limit = self.stack_limit * SLOT_SIZE as usize;
        let values = address(&self.values);
        state.values_top.set(values);
        state.values_end.set(values + limit);
        state.operands.set(address(&self.operands));
        (state.stack_end).set(self.native.limit().get() + self.reserve);
        for (index, arg) in args.iter().enumerate() {
            let slot = self.values.start().forward(index);
            // SAFETY: the value stack has room for the parameters of any signature.
            unsafe { slot.write([arg.bits(), arg.ty() as u64]) };
        }
    }

    /// A stack that is smaller than the limits allow fills for want of memory, not by a limit.
    pub(super) fn blame(&self, kind: TrapKind, frame: usize) -> TrapKind {
        let is_full = frame < self.native.limit().get() + self.reserve + NEAR_THE_END;
        match kind == TrapKind::StackOverflow && self.is_short && is_full {
            true => TrapKind::OutOfMemory,
            false => kind,
        }
    }
}
