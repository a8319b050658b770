//! The steps that leave their work to the context, and the clearing of locals.
//!
//! What they call takes only scalars. Were the address of a handler's variable to escape, its
//! dispatch could not be a jump.

use vmlab_bytecode::{Action, Instr, Tagged, TrapKind, Type};
use vmlab_runtime::raw::{Cursor, keep_branch};
use vmlab_runtime::tracing::Dispatch;

use super::step::{Next, context, steps};
use crate::immediates::{Report, Request, Span};
use crate::machine::{Context, memory_end};

steps! {
    Clear |machine| {
        let Span { first, bytes } = machine.take();
        for word in 0..bytes as usize / size_of::<u64>() {
            // A few slots are the rule, and not worth a call of `memset`.
            keep_branch();
            machine.slot(first).forward(word).write(0_u64);
        }
        Ok(Next::Onward)
    }

    Service |machine| {
        let (context, request) = (context(machine), machine.ip.cast::<Request>());
        machine.ip = request.forward(1).cast();
        trap_if(serve(context, request.pointer(), machine.fp.pointer()))?;
        machine.memory_end = memory_end(context.store.get());
        Ok(Next::Onward)
    }

    Print(A) |machine| {
        let value = A::read(machine);
        trap_if(print(context(machine), value.ty(), value.bits()))?;
        Ok(Next::Onward)
    }

    /// Stands before each tile of code that is traced.
    Trace |machine| {
        let (context, Report { handler, position }) = (context(machine), machine.take());
        context.traced = [machine.ip.pointer().addr(), machine.rp.pointer().addr()];
        report(context, handler, position);
        Ok(Next::Onward)
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn trap_if(trap: Option<TrapKind>) -> Result<(), TrapKind> {
    trap.map_or(Ok(()), Err)
}

/// # Safety
///
/// A run must be under way.
#[inline(never)]
unsafe fn print(context: &mut Context, ty: Type, bits: u64) -> Option<TrapKind> {
    // SAFETY: the host is set during a run.
    let output = unsafe { context.host.get_mut() }.output();
    vmlab_runtime::print(output, Tagged::new(ty, bits)).err()
}

/// # Safety
///
/// A run must be under way.
#[inline(never)]
unsafe fn report(context: &mut Context, handler: u32, position: u32) {
    // SAFETY: the host is set during a run.
    unsafe { context.host.get_mut() }.dispatched(Dispatch { handler, position });
}

/// # Safety
///
/// A run must be under way, and the request must be true of the frame at `fp`.
#[inline(never)]
unsafe fn serve(context: &mut Context, request: *const Request, fp: *const u8) -> Option<TrapKind> {
    // SAFETY: the caller's promise.
    let Request {
        instr,
        first,
        result,
    } = unsafe { request.read() };
    let Ok(Action::Service(service)) = Instr::decode(&instr).map(Instr::action) else {
        unreachable!("a request holds a service");
    };
    let [first, result] = [first, result].map(|it| Cursor::unbounded(fp).forward(it as usize));
    // SAFETY: the caller's promise, and the context says which form the slots have.
    unsafe {
        let (store, host) = (context.store.get_mut(), &mut **context.host.get_mut());
        if context.is_typed {
            let operand = |index: usize| first.cast().forward(index).read();
            let bits = store.serve_typed(service, operand, host);
            return bits.map(|bits| result.cast().write(bits)).err();
        }
        let (count, _) = store.module().stack_effect(service.instr());
        let operands = std::slice::from_raw_parts(first.cast().pointer(), count as usize);
        let value = store.serve(service, operands, host);
        let write = |value: Tagged| result.cast().write(value);
        value.map(|value| value.map(write)).err()
    }
}
