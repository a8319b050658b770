//! The one generic template, which the build script has compiled for each form.

use vmlab_runtime::raw::{Cursor, keep_branch};

use vmlab_runtime::vectors::Native;

use crate::form::Kind;
use crate::machine::{Frame, Head, Machine, Spare};
use crate::steps::{Next, Step};

pub struct Entry(pub *const ());

// SAFETY: it is the address of a function.
unsafe impl Sync for Entry {}

include!(concat!(env!("OUT_DIR"), "/templates.rs"));

/// The template at a position in [`all`](super::forms::all), unless this processor could not run it.
pub fn address(position: usize, kind: Kind) -> Option<usize> {
    use std::arch::is_x86_feature_detected as has;
    let has_extensions = || has!("sse4.2") && has!("popcnt") && has!("lzcnt") && has!("bmi1");
    (!super::forms::needs_extensions(kind) || has_extensions())
        .then(|| TEMPLATES[position].0.expose_provenance())
}

/// Whether this is where a handler or a template jumps to stop the machine. It has the
/// [`Stop`](vmlab_runtime::dispatch::Stop) in its fourth argument.
pub fn is_stop(address: usize) -> bool {
    address == crate::threaded::leave as *const () as usize
}

/// What a float register holds. The number is that of the register in the machine.
pub trait Content: Copy {
    fn put(self, machine: &mut Machine, number: usize);
    unsafe fn get(machine: &Machine, number: usize) -> Self;
}

impl Content for f64 {
    #[inline(always)]
    fn put(self, machine: &mut Machine, number: usize) {
        machine.floats[number] = Spare::new(self);
    }

    #[inline(always)]
    unsafe fn get(machine: &Machine, number: usize) -> Self {
        // SAFETY: `put` has set it.
        unsafe { machine.floats[number].assume_init() }
    }
}

/// The conversions undo those of [`Single`](crate::locations::Single), and so cost nothing.
impl Content for f32 {
    #[inline(always)]
    fn put(self, machine: &mut Machine, number: usize) {
        f64::from_bits(self.to_bits().into()).put(machine, number);
    }

    #[inline(always)]
    unsafe fn get(machine: &Machine, number: usize) -> Self {
        // SAFETY: the caller's promise.
        f32::from_bits(unsafe { f64::get(machine, number) }.to_bits() as u32)
    }
}

impl Content for Native {
    #[inline(always)]
    fn put(self, machine: &mut Machine, number: usize) {
        machine.vectors[number] = Spare::new(self);
    }

    #[inline(always)]
    unsafe fn get(machine: &Machine, number: usize) -> Self {
        // SAFETY: `put` has set it.
        unsafe { machine.vectors[number].assume_init() }
    }
}

type Int = Spare<u64>;

/// The registers are where handlers have the accumulator and two pins. It passes on as few as it can, so
/// that a division has `rdx` to itself and a shift `rcx`.
macro_rules! template {
    ($(#[$attribute:meta])* $name:ident) => {
        $(#[$attribute])*
        #[allow(improper_ctypes_definitions)]
        unsafe extern "sysv64-unwind" fn $name<S: Step, const HAS_THIRD: bool, F3: Content, F1: Content, F2: Content>(
            ip: *const u8, fp: *const u8, _: Int, third: Int, first: Int, second: Int, f3: F3, f1: F1, f2: F2,
        ) -> *const Frame {
            let cell = Cursor::unbounded(ip).forward(size_of::<Head>());
            let mut machine = Machine::new(cell, Cursor::unbounded(fp), Cursor::unbounded(std::ptr::null()), 0);
            machine.ints = [third, first, second];
            f3.put(&mut machine, 0);
            f1.put(&mut machine, 1);
            f2.put(&mut machine, 2);
            // SAFETY: it is never called, and its copies are given sound cells.
            unsafe {
                match S::run(&mut machine) {
                    Ok(Next::Onward) => next::<HAS_THIRD, F3, F1, F2>(machine),
                    Ok(Next::Jumped) => {
                        keep_branch();
                        next::<HAS_THIRD, F3, F1, F2>(machine)
                    }
                    Err(stop) => crate::threaded::leave(ip, 0, std::ptr::null(), stop),
                }
            }
        }
    };
}

template!(template);
template!(
    #[target_feature(enable = "sse4.2,popcnt,lzcnt,bmi1")]
    extended
);

#[inline(always)]
unsafe fn next<const HAS_THIRD: bool, F3: Content, F1: Content, F2: Content>(
    machine: Machine,
) -> *const Frame {
    #[allow(improper_ctypes_definitions)]
    type Template<F3, F1, F2> = unsafe extern "sysv64-unwind" fn(
        *const u8,
        *const u8,
        Int,
        Int,
        Int,
        Int,
        F3,
        F1,
        F2,
    ) -> *const Frame;
    let (
        Machine {
            ip,
            fp,
            ints: [third, first, second],
            ..
        },
        nothing,
    ) = (&machine, Int::uninit());
    let third = if HAS_THIRD { *third } else { nothing };
    // SAFETY: as for `template`.
    unsafe {
        let floats = (
            F3::get(&machine, 0),
            F1::get(&machine, 1),
            F2::get(&machine, 2),
        );
        let next = ip.cast::<Template<F3, F1, F2>>().read();
        next(
            ip.pointer(),
            fp.pointer(),
            nothing,
            third,
            *first,
            *second,
            floats.0,
            floats.1,
            floats.2,
        )
    }
}
