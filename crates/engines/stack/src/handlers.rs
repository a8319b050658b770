//! The bodies of the handlers and arms of every engine, which differ only in how one reaches the next.

#![allow(unsafe_code)]

use vmlab_bytecode::TrapKind;
use vmlab_bytecode::Type::Int;

use crate::cells::CellReader;
use crate::code::Reader;
use crate::context::Done;
use crate::machine::Machine;
use crate::mode::{Mode, Static};
use crate::op::{Op, match_op};

/// # Safety
///
/// This is [`Mode::execute`] for static code.
#[cfg_attr(optimised, inline(always))]
pub unsafe fn execute<M: Static>(op: Op, code: &mut impl Reader, machine: &mut Machine<M>) -> Done {
    // SAFETY: the caller's promise.
    unsafe {
        match_op! { op;
            PushInt => machine.push_int(code.u16()),
            PushConst => machine.push_constant(code.u32()),
            Pop => machine.pop(),
            Dup => machine.dup(),
            Swap => machine.swap(),
            Over => machine.over(),
            Select => machine.select(Int),
            LoadLocal => machine.load_local(code.u16()),
            StoreLocal => machine.store_local(code.u16()),
            TeeLocal => machine.tee_local(code.u16()),
            LoadGlobal => machine.load_global(code.u16()),
            StoreGlobal => machine.store_global(code.u16()),
            LoadItem => machine.load_item(code.u16()),
            StoreItem => machine.store_item(code.u16()),
            Jump => code.jump_if(true),
            JumpIfZero => code.jump_if(machine.pop_is_zero(Int)?),
            JumpIfNonzero => code.jump_if(!machine.pop_is_zero(Int)?),
            JumpTable => machine.jump_table(code.u32(), code),
            Call => machine.call(code.u16().into(), code),
            CallIndirect => machine.call_indirect(code.u32(), code),
            TailCall => machine.tail_call(code.u16().into(), code),
            TailCallIndirect => machine.tail_call_indirect(code.u32(), code),
            Return => machine.leave(code),
            Print => machine.print(Int),
            Halt => machine.halt(Int),
            Unreachable => machine.trap(TrapKind::Unreachable),
            Uncaught => machine.trap(TrapKind::UncaughtException),
            [operations] machine.operate(op, code)
        }
    }
}

/// The most instructions that share a handler.
pub const MAX_FUSED: usize = 4;

/// Runs the next cells, which have these ops. This is no loop, so that each op is a constant from
/// the start.
///
/// # Safety
///
/// The machine must be about to run the first. Only the last may jump.
#[inline(always)]
#[allow(clippy::len_zero, reason = "`N` is also 1, 2 and 3")]
pub unsafe fn execute_cells<M: Mode, T: Copy>(
    ops: &[Op],
    code: &mut CellReader<T>,
    machine: &mut Machine<M>,
) -> Done {
    const { assert!(MAX_FUSED == 4) };
    seq_macro::seq!(N in 0..4 {
        // A dynamic instruction that its handler could not finish has said where to go on.
        if N < ops.len() && !(M::DYNAMIC && code.has_jumped) {
            code.advance();
            // SAFETY: the caller's promise.
            unsafe { M::execute(ops[N], code, machine)? };
        }
    });
    Ok(())
}
