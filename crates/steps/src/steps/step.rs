//! What a step is, and how steps are joined and defined.

use std::marker::PhantomData;

use vmlab_bytecode::Tagged;
use vmlab_runtime::dispatch::Stop;

use crate::immediates::Address;
use crate::locations::Location;
use crate::machine::{Context, Machine};

/// What comes after a step. Either way `ip` is there already.
pub enum Next {
    /// The next cell, or the next tile.
    Onward,
    /// Some other tile.
    Jumped,
}

pub type Done = Result<Next, Stop>;

/// The code for one form, or for several in a row.
pub trait Step {
    /// # Safety
    ///
    /// The machine must be at a cell of this form, in [sound](crate#safety) code.
    unsafe fn run(machine: &mut Machine) -> Done;
}

/// A superinstruction is two steps on two cells. The second may be a pair again.
impl<First: Step, Second: Step> Step for (First, Second) {
    #[inline(always)]
    unsafe fn run(machine: &mut Machine) -> Done {
        // SAFETY: the first cell is followed by the second.
        unsafe {
            match First::run(machine) {
                Ok(Next::Onward) => {
                    machine.cells_done += 1;
                    Second::run(machine)
                }
                other => other,
            }
        }
    }
}

/// A step after which the accumulators and pins hold nothing, so it can use them as it likes.
pub struct Clobber<S>(PhantomData<S>);

impl<S: Step> Step for Clobber<S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn run(machine: &mut Machine) -> Done {
        // SAFETY: the caller's promise.
        let done = unsafe { S::run(machine) };
        machine.forget_registers();
        done
    }
}

/// Defines steps. Each is a type with the constants of its kind, and then the locations of its operands
/// `A`, `B` and `C` and of its result `D`. Its body must read its cell's fields in their order.
macro_rules! steps {
    ($(
        $(#[$doc:meta])*
        $name:ident $(<$($constant:ident: $ty:ty),*>)? $(($($location:ident),*))?
        |$machine:ident| $body:block
    )*) => {$(
        $(#[$doc])*
        pub struct $name<$($(const $constant: $ty,)*)? $($($location,)*)?>(
            std::marker::PhantomData<($($($location,)*)?)>,
        );

        impl<$($(const $constant: $ty,)*)? $($($location: $crate::locations::Location,)*)?>
            $crate::steps::step::Step for $name<$($($constant,)*)? $($($location,)*)?>
        {
            #[cfg_attr(not(debug_assertions), inline(always))]
            unsafe fn run($machine: &mut $crate::machine::Machine) -> $crate::steps::step::Done {
                // SAFETY: sound code has the fields that the body reads, and they are true.
                unsafe { $body }
            }
        }
    )*};
}

pub(super) use steps;

/// Writes a step's result.
///
/// # Safety
///
/// The machine must be at the cell's last field.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) unsafe fn give<D: Location>(machine: &mut Machine, value: Tagged) -> Done {
    // SAFETY: the caller's promise.
    unsafe { D::write(machine, value) };
    Ok(Next::Onward)
}

/// # Safety
///
/// The next field must be the address of the context, to which no other reference is in use.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) unsafe fn context<'c>(machine: &mut Machine) -> &'c mut Context {
    // SAFETY: the caller's promise.
    unsafe { machine.take::<Address>().cursor().get_mut() }
}
