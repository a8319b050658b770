//! The steps on vectors: one that is compiled for each row of their table, and one for all.

use std::marker::PhantomData;

use vmlab_bytecode::vector::{Input, Output, V128, VectorInstr, VectorOp};
use vmlab_bytecode::{Tagged, TrapKind};
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::vectors::{Native, compute, native, portable, run_portably};

use super::memory::reach;
use super::step::{Done, Next, Step, context, give, steps};
use crate::locations::{Location, Nowhere};
use crate::machine::{Context, Machine, Spare};

/// A [`Location`] as a vector step sees it. A scalar is the low half of a vector.
///
/// # Safety
///
/// As for a `Location`.
#[allow(
    clippy::missing_safety_doc,
    reason = "the trait says it for every method"
)]
pub trait VectorLocation {
    /// Itself, unless it holds a vector.
    type Scalar: Location;

    unsafe fn read(machine: &mut Machine) -> Native;

    unsafe fn write(_machine: &mut Machine, _value: Native) {
        unreachable!("no form has its result here")
    }
}

pub struct VectorImm;
pub struct VectorSlot;
pub struct VectorAcc;
#[allow(dead_code, reason = "only templates have it")]
pub struct VectorRegister<const NUMBER: usize>;

impl<L: Location> VectorLocation for L {
    type Scalar = L;

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Native {
        // SAFETY: the caller's promise.
        native(V128::from_low(unsafe { L::read(machine) }.bits()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Native) {
        // SAFETY: the caller's promise. The location is bare, so the tag goes nowhere.
        unsafe { L::write(machine, Tagged::int(portable(value).low() as i64)) }
    }
}

impl VectorLocation for VectorImm {
    type Scalar = Nowhere;

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Native {
        // SAFETY: the fields are the two halves.
        native(V128::from_halves(unsafe {
            [machine.take(), machine.take()]
        }))
    }
}

/// Always all 16 bytes at once: a wide load would stall behind two narrow stores.
impl VectorLocation for VectorSlot {
    type Scalar = Nowhere;

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Native {
        // SAFETY: the field names the first of two slots of the frame.
        unsafe {
            let slot = machine.take();
            machine.slot(slot).read()
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Native) {
        // SAFETY: the field names the first of two slots of the frame.
        unsafe {
            let slot = machine.take();
            machine.slot(slot).write(value);
            VectorAcc::write(machine, value);
        }
    }
}

impl VectorLocation for VectorAcc {
    type Scalar = Nowhere;

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn read(machine: &mut Machine) -> Native {
        // SAFETY: an earlier cell has set the register.
        unsafe { machine.vector.assume_init() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn write(machine: &mut Machine, value: Native) {
        machine.vector = Spare::new(value);
    }
}

impl<const NUMBER: usize> VectorLocation for VectorRegister<NUMBER> {
    type Scalar = Nowhere;

    #[inline(always)]
    unsafe fn read(machine: &mut Machine) -> Native {
        // SAFETY: the template has set the register.
        unsafe { machine.vectors[NUMBER].assume_init() }
    }

    #[inline(always)]
    unsafe fn write(machine: &mut Machine, value: Native) {
        machine.vectors[NUMBER] = Spare::new(value);
    }
}

/// Its operands are the operation's inputs, but for a lane. Its immediate is that lane, as a `u32`, or
/// else what any access to the memory has.
pub struct Vector<const OP: usize, A, B, C, D>(PhantomData<(A, B, C, D)>);

impl<const OP: usize, A, B, C, D> Step for Vector<OP, A, B, C, D>
where
    A: VectorLocation,
    B: VectorLocation,
    C: VectorLocation,
    D: VectorLocation,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn run(machine: &mut Machine) -> Done {
        let shape = const { VectorOp::ALL[OP].shape() };
        // SAFETY: sound code has these fields, and has this step only where the processor can run it.
        unsafe {
            let mut inputs = [A::read(machine), B::read(machine), C::read(machine)];
            if let Some(width) = const { VectorOp::ALL[OP].shape().access } {
                let base = Tagged::int(portable(inputs[0]).low() as i64);
                let start = reach::<A::Scalar>(machine, base, width)?;
                if shape.output == Output::Stored {
                    start.cast::<Native>().write_unaligned(inputs[1]);
                    return Ok(Next::Onward);
                }
                let loaded = V128::load(std::slice::from_raw_parts(start, width), width);
                inputs[0] = native(loaded.unwrap_unchecked());
            } else if let [before @ .., Input::Lane(_)] = shape.inputs {
                inputs[before.len()] = native(V128::from_low(machine.take::<u32>().into()));
            }
            D::write(machine, compute::<OP>(inputs));
        }
        Ok(Next::Onward)
    }
}

steps! {
    /// `A` is any scalar that it pops. Its immediates are the context and the encoded instruction.
    AnyVector(A, D) |machine| {
        let (scalar, context) = (A::read(machine).bits(), context(machine));
        let [a, b, c, d] = [machine.take(), machine.take(), machine.take(), machine.take()];
        let result = any_vector(context, machine.fp.pointer(), scalar, (a, b), (c, d));
        let result = Tagged::int(result.ok_or(TrapKind::MemoryOutOfBounds)? as i64);
        if D::EXISTS { give::<D>(machine, result) } else { Ok(Next::Onward) }
    }
}

/// It takes only scalars, for the reason that [`rare`](super::rare) gives.
///
/// # Safety
///
/// A run must be under way, and the instruction's registers must be within the frame at `fp`.
#[inline(never)]
unsafe fn any_vector(
    context: &mut Context,
    fp: *const u8,
    scalar: u64,
    (a, b): (u64, u64),
    (c, d): (u64, u64),
) -> Option<u64> {
    let instr = VectorInstr::decode([a, b, c, d]).expect("it was encoded");
    // SAFETY: the caller's promise.
    unsafe {
        run_portably(
            &instr,
            Cursor::unbounded(fp),
            scalar,
            context.store.get_mut().memory_mut(),
        )
    }
}
