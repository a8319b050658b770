//! The steps that jump, call, return and stop.

use vmlab_bytecode::ops::{self, BinaryOp};
use vmlab_bytecode::{Tagged, TrapKind, Type};
use vmlab_runtime::TableView;
use vmlab_runtime::dispatch::Stop;
use vmlab_runtime::raw::{Cursor, keep_branch};

use super::step::{Done, Next, context, give, steps};
use crate::immediates::{self, Address, Cases, Lookup};
use crate::machine::{Callee, Frame, Machine, Pause};

steps! {
    Branch<OP: usize, WHEN: bool>(A, B) |machine| {
        let result = const { BinaryOp::ALL[OP].function() }(A::read(machine), B::read(machine))?;
        jump_if(result.is_zero() != WHEN, machine)
    }

    Test<WHEN: bool>(A) |machine| {
        jump_if(A::read(machine).is_zero() != WHEN, machine)
    }

    Jump |machine| {
        let target = machine.take();
        jump(machine, target)
    }

    Switch(A) |machine| {
        let (value, Cases { low, count }) = (A::read(machine), machine.take());
        let is_int = value.ty() == Type::Int;
        let case = if is_int { value.bits().wrapping_sub(low as u64) } else { u64::MAX };
        let target = machine.ip.cast().forward(case.min(count.into()) as usize).read();
        jump(machine, target)
    }

    Call |machine| {
        let entry = machine.take();
        enter(machine, entry)
    }

    CallIndirect(A) |machine| {
        let entry = look_up(A::read(machine), machine)?.read().entry;
        enter(machine, entry)
    }

    /// The frame stays where it is, so there is nothing to check.
    TailCall |machine| {
        let entry = machine.take();
        machine.forget_registers();
        jump(machine, entry)
    }

    TailCallIndirect(A) |machine| {
        let entry = look_up(A::read(machine), machine)?.read().entry;
        machine.forget_registers();
        jump(machine, entry)
    }

    FindCallee(A, D) |machine| {
        let callee = Address::of(look_up(A::read(machine), machine)?.pointer());
        give::<D>(machine, Tagged::int(callee.0 as i64))
    }

    /// Writes the result where the caller's cell says.
    Return(A, D) |machine| {
        let value = A::read(machine);
        machine.rp = machine.rp.back(1);
        let Frame { resume, fp } = machine.rp.read();
        (machine.ip, machine.fp) = (machine.ip.at(resume), machine.fp.at(fp));
        machine.forget_registers();
        give::<D>(machine, value)
    }

    Halt(A) |machine| {
        let result = A::EXISTS.then_some(A::read(machine));
        context(machine).pause = Pause::Halted(result);
        Err(Stop::Halt)
    }

    /// Where a function that the host called returns to.
    Leave |machine| {
        context(machine).pause = Pause::Returned;
        Err(Stop::Halt)
    }

    /// Stands for a function that has no code yet. Its immediates are the context and the function.
    Stub |machine| {
        let (context, function) = (context(machine), machine.take());
        context.pause = Pause::Unprepared { function, fp: machine.fp.pointer() };
        Err(Stop::Halt)
    }

    /// Its immediate is a position in `TrapKind::ALL`.
    Trap |machine| {
        Err(Stop::Trap(*TrapKind::ALL.get_unchecked(machine.take::<u32>() as usize)))
    }
}

/// The function at `index` in a table.
///
/// # Safety
///
/// The next field must be a [`Lookup`].
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn look_up(index: Tagged, machine: &mut Machine) -> Result<Cursor<Callee>, TrapKind> {
    let index = ops::payload(index, Type::Int)? as u32 as usize;
    // SAFETY: the caller's promise, and each index is checked before it is used.
    unsafe {
        let Lookup {
            table,
            callees,
            functions,
            signature,
        } = machine.take();
        let table: TableView = table.cursor().read();
        require(index < table.len, TrapKind::TableOutOfBounds)?;
        let function = table.entries.add(index).read();
        require(function < functions, TrapKind::BadIndirectCall)?;
        let callee = callees.cursor::<Callee>().forward(function as usize);
        require(
            callee.read().signature == signature,
            TrapKind::BadIndirectCall,
        )?;
        Ok(callee)
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn require(condition: bool, trap: TrapKind) -> Result<(), TrapKind> {
    if !condition {
        std::hint::cold_path();
        return Err(trap);
    }
    Ok(())
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn jump(machine: &mut Machine, target: Address) -> Done {
    machine.ip = machine.ip.at(target.cursor().pointer());
    Ok(Next::Jumped)
}

/// # Safety
///
/// The next field must be a target.
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn jump_if(is_taken: bool, machine: &mut Machine) -> Done {
    if is_taken {
        keep_branch();
        // SAFETY: the caller's promise.
        let target = unsafe { machine.take() };
        return jump(machine, target);
    }
    machine.ip = machine.ip.forward(size_of::<Address>());
    Ok(Next::Onward)
}

/// # Safety
///
/// The next field must be a call's [`immediates::Push`].
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn enter(machine: &mut Machine, entry: Address) -> Done {
    // SAFETY: the caller's promise.
    let immediates::Push {
        frame,
        slots_end,
        frames_end,
    } = unsafe { machine.take() };
    let fp = machine.slot::<u8>(frame);
    require(
        fp.pointer().addr() as u64 <= slots_end.0,
        TrapKind::StackOverflow,
    )?;
    require(
        machine.rp.pointer().addr() as u64 != frames_end.0,
        TrapKind::CallStackOverflow,
    )?;
    let caller = Frame {
        resume: machine.ip.pointer(),
        fp: machine.fp.pointer(),
    };
    // SAFETY: `rp` has not reached the end of the return stack.
    unsafe { machine.rp.write(caller) };
    (machine.rp, machine.fp) = (machine.rp.forward(1), fp);
    machine.forget_registers();
    jump(machine, entry)
}
