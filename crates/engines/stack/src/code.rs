//! What a stack engine supplies: a form of the code, and a way to dispatch over it.

#![allow(unsafe_code)]

use vmlab_bytecode::VerifiedModule;
use vmlab_runtime::Symbol;
use vmlab_runtime::raw::{Cursor, keep_branch};

use crate::context::{Done, Position};
use crate::mode::Mode;
use crate::op::Op;
use crate::quickened::{QuickInstr, Quickened};

/// Where the instructions lie in an engine's own code.
pub trait Layout {
    fn start(&self) -> Cursor<u8>;

    /// The position of the instruction at a bytecode offset.
    fn position_of(&self, offset: u32) -> Position;

    /// A bytecode offset within the instruction that a [`Reader`] has got to, at this position.
    /// In dynamic code it is where that instruction starts.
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

    /// The position that a jump's operand stands for, in static code.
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

/// Runs instructions until one stops the machine. It takes the code's [`start`](Layout::start), a
/// position there, and the context. Dynamic code has no one start, and needs none.
///
/// # Safety
///
/// The context must hold a machine that is about to run the instruction at that position, in code
/// that was made for this function. Nothing else may use the context meanwhile.
pub type Run<M> = unsafe fn(Cursor<u8>, Position, Cursor<<M as Mode>::Context>);

/// The part of a stack engine that is its own.
///
/// # Safety
///
/// `run` must run the instructions of what `code` makes in the same mode, as they are ordered, from
/// the positions that the layout gives.
pub unsafe trait Technique: 'static {
    const NAME: &str;
    const DESCRIPTION: &str;
    const NEIGHBOUR: &str;
    /// Whether it has a form of the code of its own.
    const DECODES_AHEAD: bool;
    /// Whether each handler ends in a dispatch of its own.
    const IS_THREADED: bool;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout>;

    /// # Safety
    ///
    /// See [`Run`].
    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>);

    /// Where the machine code starts that a dispatch to these ops goes to, if that is a function with
    /// a name.
    fn handler_address<M: Mode>(_ops: &[Op]) -> Option<usize> {
        None
    }

    /// Where the loop starts, if dispatch goes to an arm of its `match` on the op.
    fn loop_address<M: Mode>() -> Option<usize> {
        None
    }

    /// The sequences of ops that have a handler.
    fn sequences<M: Mode>() -> &'static [&'static [Op]] {
        &[]
    }

    /// For each instruction, how many a dispatch to it runs.
    fn fused_lens<M: Mode>(_code: &Quickened, instrs: &[QuickInstr]) -> Vec<u8> {
        vec![1; instrs.len()]
    }
}

/// A way to make code in one mode, and to run it.
pub struct Interpreter<M: Mode> {
    pub(crate) code: Box<dyn Fn(Quickened) -> Box<dyn Layout>>,
    pub(crate) run: Run<M>,
    pub(crate) symbols: fn(&VerifiedModule) -> Vec<Symbol>,
}

impl<M: Mode> Interpreter<M> {
    /// # Safety
    ///
    /// `code` and `run` must keep the promise of a [`Technique`].
    pub unsafe fn new(
        code: impl Fn(Quickened) -> Box<dyn Layout> + 'static,
        run: Run<M>,
        symbols: fn(&VerifiedModule) -> Vec<Symbol>,
    ) -> Self {
        let code = Box::new(code);
        Interpreter { code, run, symbols }
    }
}
