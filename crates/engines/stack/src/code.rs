//! What a stack engine supplies: a form of the code, and a way to dispatch over it.

#![allow(unsafe_code)]

use vmlab_runtime::raw::{Cursor, keep_branch};

use crate::context::{Context, Done, Position};
use crate::op::Op;
use crate::quickened::{QuickInstr, Quickened};

/// Where the instructions lie in an engine's own code.
pub trait Layout {
    /// The position of the instruction at a bytecode offset.
    fn position_of(&self, offset: u32) -> Position;

    /// A bytecode offset within the instruction that a [`Reader`] has got to, at this position.
    fn offset_before(&self, position: Position) -> u32;

    fn code_bytes(&self) -> usize;
}

/// A place in the code, within or just after the instruction that is being run.
pub trait Reader {
    /// # Safety
    ///
    /// The instruction must have an operand of this width, which has not been read.
    unsafe fn u16(&mut self) -> u16;

    /// # Safety
    ///
    /// As for [`u16`](Self::u16).
    unsafe fn u32(&mut self) -> u32;

    fn position(&self) -> Position;

    fn go_to(&mut self, position: Position);

    /// The position that a jump's operand stands for.
    fn target(&self, operand: u32) -> Position;

    /// Reads a jump's operand, and takes the jump if the condition holds.
    ///
    /// # Safety
    ///
    /// As for [`u32`](Self::u32).
    #[inline(always)]
    unsafe fn jump_if(&mut self, condition: bool) -> Done {
        // SAFETY: the caller's promise.
        let operand = unsafe { self.u32() };
        if condition {
            keep_branch();
            self.go_to(self.target(operand));
        }
        Ok(())
    }
}

/// A [`Reader`] of code that holds ops.
pub trait Fetch: Reader {
    /// Steps into the next instruction.
    ///
    /// # Safety
    ///
    /// The reader must be at the start of one, in code that is still alive.
    unsafe fn op(&mut self) -> Op;
}

/// A module's code in an engine's own form, and the way to run it.
///
/// # Safety
///
/// `run` must run the module's instructions as the code orders them, from the positions that the
/// layout gives, in the mode for a module that `is_typed` or not, cached if this says so.
pub unsafe trait Interpreter: 'static {
    fn is_cached(&self) -> bool {
        false
    }

    fn layout(&self) -> &dyn Layout;

    /// Runs instructions until one stops the machine.
    ///
    /// # Safety
    ///
    /// The context must hold a machine that is about to run the instruction at `position`, in a
    /// module that `is_typed` or not. Nothing else may use the context meanwhile.
    unsafe fn run(&self, is_typed: bool, position: Position, context: Cursor<Context>);
}

/// The part of a stack engine that is its own.
pub trait Technique: Interpreter + Sized {
    const NAME: &str;
    const DESCRIPTION: &str;
    const NEIGHBOUR: &str;
    /// Whether it has a form of the code of its own.
    const DECODES_AHEAD: bool;
    /// Whether each handler ends in a dispatch of its own.
    const IS_THREADED: bool;

    fn new(code: Quickened) -> Self;

    /// Where the machine code starts that the instruction with this index is dispatched to, if that
    /// is a function with a name.
    fn handler_address(&self, _index: usize, _quick: &QuickInstr) -> Option<usize> {
        None
    }

    /// Where the loop starts, if dispatch goes to an arm of its `match` on the op.
    fn loop_address(_quick: &QuickInstr) -> Option<usize> {
        None
    }

    /// How many instructions the dispatch to this one runs.
    fn fused_len(&self, _index: usize) -> usize {
        1
    }
}
