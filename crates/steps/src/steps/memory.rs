//! The steps that reach globals, arrays and the linear memory.

use vmlab_bytecode::ops::{self, LoadOp, StoreOp};
use vmlab_bytecode::{Tagged, TrapKind, Type};
use vmlab_runtime::Items;

use super::step::{Next, give, steps};
use crate::immediates::{Access, Address, Array};
use crate::locations::Location;
use crate::machine::Machine;

steps! {
    /// Reads item `A`, or with no `A` a global or an item that is known to exist.
    LoadItem<TYPE: usize>(A, D) |machine| {
        let index = A::read(machine);
        let item = items::<TYPE, A>(machine).load(index)?;
        give::<D>(machine, item)
    }

    StoreItem<TYPE: usize>(A, B) |machine| {
        let (index, value) = (A::read(machine), B::read(machine));
        items::<TYPE, A>(machine).store(index, value)?;
        Ok(Next::Onward)
    }

    Load<OP: usize>(A, D) |machine| {
        let (op, base) = (const { LoadOp::ALL[OP] }, A::read(machine));
        let start = reach::<A>(machine, base, op.width())?;
        let value = op.read(std::slice::from_raw_parts(start, op.width())).unwrap_unchecked();
        give::<D>(machine, value)
    }

    Store<OP: usize>(A, B) |machine| {
        let (op, base, value) = (const { StoreOp::ALL[OP] }, A::read(machine), B::read(machine));
        ops::payload(value, op.ty())?;
        let start = reach::<A>(machine, base, op.width())?;
        op.write(value, std::slice::from_raw_parts_mut(start, op.width()));
        Ok(Next::Onward)
    }

    /// `memory_copy` on bare ints. Its immediate is the address of the memory.
    CopyMemory(A, B, C) |machine| {
        let (to, from, len) = (A::read(machine), B::read(machine), C::read(machine));
        let (memory, len) = (machine.take(), len.bits() as u32);
        let (to, from) = (span(machine, memory, to, len)?, span(machine, memory, from, len)?);
        std::ptr::copy(from, to, len as usize);
        Ok(Next::Onward)
    }

    /// `memory_fill` likewise.
    FillMemory(A, B, C) |machine| {
        let (to, byte, len) = (A::read(machine), B::read(machine), C::read(machine));
        let (memory, len) = (machine.take(), len.bits() as u32);
        span(machine, memory, to, len)?.write_bytes(byte.bits() as u8, len as usize);
        Ok(Next::Onward)
    }
}

/// # Safety
///
/// The machine must be at the immediates of an access to an item.
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn items<const TYPE: usize, Index: Location>(machine: &mut Machine) -> Items {
    // SAFETY: the caller's promise.
    let Array { first, len } = unsafe {
        match Index::EXISTS {
            true => machine.take(),
            false => Array {
                first: machine.take(),
                len: 1,
            },
        }
    };
    Items {
        first: first.cursor(),
        len,
        ty: const { Type::ALL[TYPE] },
    }
}

/// The first of the `width` bytes that an access reaches. The memory never moves, so its address
/// is folded into the cell's offset, and only its end needs a register.
///
/// # Safety
///
/// The machine must be at the immediates of an access to the memory.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) unsafe fn reach<Base: Location>(
    machine: &mut Machine,
    base: Tagged,
    width: usize,
) -> Result<*mut u8, TrapKind> {
    if Base::IS_POINTER {
        return Ok(Address(base.bits()).cursor::<u8>().pointer().cast_mut());
    } else if !Base::EXISTS {
        // SAFETY: the caller's promise.
        return Ok(unsafe { machine.take::<Address>() }
            .cursor::<u8>()
            .pointer()
            .cast_mut());
    }
    // SAFETY: the caller's promise.
    let Access { end } = unsafe { machine.take() };
    let end = within(machine, end.0 + ops::address(base, 0)?)?;
    Ok(end.wrapping_sub(width))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn span(machine: &Machine, memory: Address, start: Tagged, len: u32) -> Result<*mut u8, TrapKind> {
    let end = within(machine, memory.0 + ops::address(start, len)?)?;
    Ok(end.wrapping_sub(len as usize))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn within(machine: &Machine, end: u64) -> Result<*mut u8, TrapKind> {
    if end > machine.memory_end {
        std::hint::cold_path();
        return Err(TrapKind::MemoryOutOfBounds);
    }
    Ok(Address(end).cursor::<u8>().pointer().cast_mut())
}
