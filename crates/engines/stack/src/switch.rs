//! `match` and `predecoded`: switch dispatch. Every instruction goes through one indirect jump.
//!
//! `match` differs from `reference` in that it relies on the verifier, and checks only what that
//! cannot. `predecoded` differs from `match` only in when operands are decoded.

#![allow(unsafe_code)]

use vmlab_bytecode::Type::Int;
use vmlab_runtime::raw::{Cursor, align_switch, ruled_out_by_the_verifier};

use crate::bytes::ByteReader;
use crate::cells::{CellReader, Cells};
use crate::code::{Fetch, Interpreter, Layout, Technique};
use crate::context::{Context, Done, Position};
use crate::machine::Machine;
use crate::mode::{Mode, Typed, Untyped};
use crate::op::{Op, match_op};
use crate::quickened::{QuickInstr, Quickened};

/// # Safety
///
/// The machine must be about to run the instruction that `code` is at.
#[inline(always)]
unsafe fn match_loop<M: Mode>(code: &mut impl Fetch, machine: &mut Machine<M>) -> Done {
    loop {
        // SAFETY: each arm runs the instruction that was fetched. The verifier proved that control
        // stays on instructions, and their ops are those of the mode.
        unsafe {
            let op = code.op();
            // One `match` with an arm for each op. An inner one would be a second dispatch.
            seq_macro::seq!(OP in 0..=255 { match_op! { op;
                PushInt => machine.push_int(code.u16())?,
                PushConst => machine.push_constant(code.u32())?,
                Pop => machine.pop()?,
                Dup => machine.dup()?,
                Swap => machine.swap()?,
                Over => machine.over()?,
                Select => machine.select(Int)?,
                LoadLocal => machine.load_local(code.u16())?,
                StoreLocal => machine.store_local(code.u16())?,
                TeeLocal => machine.tee_local(code.u16())?,
                LoadGlobal => machine.load_global(code.u16())?,
                StoreGlobal => machine.store_global(code.u16())?,
                LoadItem => machine.load_item(code.u16())?,
                StoreItem => machine.store_item(code.u16())?,
                Jump => code.jump_if(true)?,
                JumpIfZero => code.jump_if(machine.pop_is_zero(Int)?)?,
                JumpIfNonzero => code.jump_if(!machine.pop_is_zero(Int)?)?,
                JumpTable => machine.jump_table(code.u32(), code)?,
                Call => machine.call(code.u16().into(), code)?,
                CallIndirect => machine.call_indirect(code.u32(), code)?,
                Return => machine.leave(code)?,
                Print => machine.print(Int)?,
                Halt => machine.halt(Int)?,
                Unreachable => machine.unreachable()?,
                [operations]
                #(OP if const { OP < M::OPS } => machine.operate(OP, code)?,)*
                _ => ruled_out_by_the_verifier(),
            }});
        }
    }
}

/// # Safety
///
/// As for [`Interpreter::run`].
#[inline(never)]
unsafe fn run<M: Mode, F: Fetch + Copy>(start: &F, context: Cursor<Context>) {
    // SAFETY: the caller's promise.
    unsafe {
        let (mut code, mut machine) = (*start, Machine::<M>::unpark(context));
        align_switch();
        if let Err(stop) = match_loop(&mut code, &mut machine) {
            machine.stop(stop, code.position());
        }
    }
}

fn loop_for<F: Fetch + Copy>(is_typed: bool) -> unsafe fn(&F, Cursor<Context>) {
    if is_typed {
        run::<Typed, F>
    } else {
        run::<Untyped, F>
    }
}

pub struct Match(Quickened);

impl Technique for Match {
    const NAME: &str = "match";
    const DESCRIPTION: &str =
        "switch dispatch: a match loop over the bytes, relying on the verifier";
    const NEIGHBOUR: &str = "reference";
    const DECODES_AHEAD: bool = false;
    const IS_THREADED: bool = false;

    fn new(code: Quickened) -> Self {
        Match(code)
    }

    fn loop_address(quick: &QuickInstr) -> Option<usize> {
        Some(loop_for::<ByteReader>(quick.is_typed) as usize)
    }
}

// SAFETY: the loop runs the bytes as they are.
unsafe impl Interpreter for Match {
    fn layout(&self) -> &dyn Layout {
        &self.0
    }

    unsafe fn run(&self, is_typed: bool, position: Position, context: Cursor<Context>) {
        // SAFETY: the caller's promise.
        unsafe { loop_for(is_typed)(&ByteReader::new(&self.0, position), context) }
    }
}

pub struct Predecoded(Cells<Op>);

impl Technique for Predecoded {
    const NAME: &str = "predecoded";
    const DESCRIPTION: &str = "switch dispatch over instructions decoded ahead of time";
    const NEIGHBOUR: &str = "match";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = false;

    fn new(code: Quickened) -> Self {
        Predecoded(Cells::new(&code.instrs(), |quick| quick.op))
    }

    fn loop_address(quick: &QuickInstr) -> Option<usize> {
        Some(loop_for::<CellReader<Op>>(quick.is_typed) as usize)
    }
}

// SAFETY: each cell holds the op of its instruction.
unsafe impl Interpreter for Predecoded {
    fn layout(&self) -> &dyn Layout {
        &self.0
    }

    unsafe fn run(&self, is_typed: bool, position: Position, context: Cursor<Context>) {
        // SAFETY: the caller's promise.
        unsafe { loop_for(is_typed)(&self.0.reader(position), context) }
    }
}
