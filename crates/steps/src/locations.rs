//! Each [`Location`](crate::form::Location) as a type, so that a step can be compiled for it.
//!
//! Reading a location of known type gives a value whose tag is a constant. The operations in
//! [`ops`](vmlab_bytecode::ops) then lose their checks as they are inlined, so typed and tagged
//! handlers come from the same source.

use vmlab_bytecode::{Tagged, Type};

use crate::machine::{Machine, Spare};

/// Reads or writes a value, and steps past the cell's field for it if there is one.
///
/// # Safety
///
/// For each method, the machine must be at that field in [sound](crate#safety) code.
#[allow(
    clippy::missing_safety_doc,
    reason = "the trait says it for every method"
)]
pub trait Location {
    const EXISTS: bool = true;
    /// Whether it holds the very address of an access to the memory, which needs no check.
    const IS_POINTER: bool = false;

    unsafe fn read(machine: &mut Machine) -> Tagged;

    unsafe fn write(_machine: &mut Machine, _value: Tagged) {
        unreachable!("no form has its result here")
    }
}

pub struct Nowhere;
pub struct Imm<const TYPE: usize>;
pub struct Slot<const TYPE: usize>;
pub struct TaggedSlot;
pub struct TaggedAcc;
/// A register of the bank for its type. The accumulator is the first.
pub struct Register<const TYPE: usize, const NUMBER: usize>;
pub struct Pin<const TYPE: usize, const NUMBER: usize>;
/// Only [templates](crate::templates) have these: an f32 in a float register, and a pointer in an int one.
#[allow(dead_code)]
pub struct Single<const NUMBER: usize>;
#[allow(dead_code)]
pub struct Pointer<const NUMBER: usize>;

const FLOAT: usize = Type::Float as usize;

impl Location for Nowhere {
    const EXISTS: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(_: &mut Machine) -> Tagged {
        Tagged::ZERO
    }
}

impl<const TYPE: usize> Location for Imm<TYPE> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        // SAFETY: the field is a payload.
        Tagged::new(const { Type::ALL[TYPE] }, unsafe { machine.take() })
    }
}

impl<const TYPE: usize> Location for Slot<TYPE> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        // SAFETY: the field names a slot of the frame.
        unsafe {
            let slot = machine.take();
            Tagged::new(const { Type::ALL[TYPE] }, machine.slot(slot).read())
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Tagged) {
        // SAFETY: the field names a slot of the frame.
        unsafe {
            let slot = machine.take();
            machine.slot(slot).write(value.bits());
            Register::<TYPE, 0>::write(machine, value);
        }
    }
}

impl Location for TaggedSlot {
    /// Field by field: one wide load would stall behind the two stores that wrote the slot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        // SAFETY: the field names a slot of the frame, which holds a tag.
        let value = unsafe {
            let slot = machine.take();
            machine.slot::<Tagged>(slot).get()
        };
        Tagged::new(value.ty(), value.bits())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Tagged) {
        // SAFETY: the field names a slot of the frame, which has room for a tag.
        unsafe {
            let slot = machine.take();
            *machine.slot(slot).get_mut() = value;
        }
    }
}

impl Location for TaggedAcc {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        machine.tagged
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Tagged) {
        machine.tagged = value;
    }
}

impl<const TYPE: usize, const NUMBER: usize> Location for Register<TYPE, NUMBER> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        // SAFETY: an earlier cell has set the register.
        unsafe {
            if const { TYPE == FLOAT } {
                Tagged::float(machine.floats[NUMBER].assume_init())
            } else {
                Tagged::new(
                    const { Type::ALL[TYPE] },
                    machine.ints[NUMBER].assume_init(),
                )
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Tagged) {
        if const { TYPE == FLOAT } {
            machine.floats[NUMBER] = Spare::new(value.as_float());
        } else {
            machine.ints[NUMBER] = Spare::new(value.bits());
        }
    }
}

impl<const TYPE: usize, const NUMBER: usize> Location for Pin<TYPE, NUMBER> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        // SAFETY: the caller's promise.
        unsafe { Register::<TYPE, NUMBER>::read(machine) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Tagged) {
        // SAFETY: the caller's promise.
        unsafe {
            Slot::<TYPE>::write(machine, value);
            Register::<TYPE, NUMBER>::write(machine, value);
        }
    }
}

impl<const NUMBER: usize> Location for Single<NUMBER> {
    #[inline(always)]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        // SAFETY: the caller's promise.
        Tagged::int(unsafe { Register::<FLOAT, NUMBER>::read(machine) }.bits() as i64)
    }

    #[inline(always)]
    unsafe fn write(machine: &mut Machine, value: Tagged) {
        machine.floats[NUMBER] = Spare::new(f64::from_bits(value.bits()));
    }
}

impl<const NUMBER: usize> Location for Pointer<NUMBER> {
    const IS_POINTER: bool = true;

    #[inline(always)]
    unsafe fn read(machine: &mut Machine) -> Tagged {
        // SAFETY: the caller's promise.
        unsafe { Register::<{ Type::Int as usize }, NUMBER>::read(machine) }
    }
}
