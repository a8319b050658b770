//! Vector instructions at the processor's speed, for every interpreter but `reference`.
//!
//! The table in `bytecode` says what each means, and for most the compiler finds the processor's
//! instruction from that. `x86` spells out the others, some of which need SSE4.2. A build cannot
//! count on that, so an engine asks [`is_native`] once, while it prepares.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod x86;

use std::cell::Cell;

use seq_macro::seq;
use vmlab_bytecode::vector::{Output, Register, V128, VectorInstr, VectorOp};

use crate::raw::Cursor;

/// A vector as one of the processor's registers holds it.
#[cfg(target_arch = "x86_64")]
pub type Native = std::arch::x86_64::__m128i;
#[cfg(target_arch = "aarch64")]
pub type Native = std::arch::aarch64::uint8x16_t;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub type Native = V128;

#[inline(always)]
pub fn native(vector: V128) -> Native {
    // SAFETY: both are any 16 bytes.
    unsafe { std::mem::transmute_copy(&vector) }
}

#[inline(always)]
pub fn portable(vector: Native) -> V128 {
    // SAFETY: both are any 16 bytes.
    unsafe { std::mem::transmute_copy(&vector) }
}

thread_local! {
    /// Lets a test take the path of a processor that lacks SSE4.2.
    pub static AVOIDS_NATIVE: Cell<bool> = const { Cell::new(false) };
}

/// Whether the processor can run [`compute`].
pub fn is_native() -> bool {
    #[cfg(target_arch = "x86_64")]
    if !x86::is_supported() {
        return false;
    }
    !AVOIDS_NATIVE.get()
}

/// What [`VectorOp::function`] gives, for the operation with this discriminant.
///
/// # Safety
///
/// [`is_native`] must have said yes.
#[cfg_attr(not(debug_assertions), inline(always))]
pub unsafe fn compute<const OP: usize>(inputs: [Native; 3]) -> Native {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the caller's promise.
    if let Some(result) = unsafe { x86::compute(const { VectorOp::ALL[OP] }, inputs) } {
        return result;
    }
    let [a, b, c] = inputs;
    native(const { VectorOp::ALL[OP].function() }([
        portable(a),
        portable(b),
        portable(c),
    ]))
}

/// Runs an instruction on a frame of bare 8-byte slots, given the payload of any scalar that it pops,
/// and the memory. It gives the payload of any that it pushes, or nothing if it reaches out of the memory.
///
/// # Safety
///
/// The instruction must have the runner's operation, and its registers must be within the frame.
pub type Runner = unsafe fn(&VectorInstr, Cursor<u8>, u64, &mut [u8]) -> Option<u64>;

pub fn runner(op: VectorOp) -> Runner {
    static NATIVE: [Runner; VectorOp::ALL.len()] = seq!(OP in 0..229 { [#(run_natively::<OP>,)*] });
    match is_native() {
        true => NATIVE[op as usize],
        false => run_portably,
    }
}

unsafe fn run_natively<const OP: usize>(
    instr: &VectorInstr,
    frame: Cursor<u8>,
    scalar: u64,
    memory: &mut [u8],
) -> Option<u64> {
    // SAFETY: the caller's promise, and `runner` has asked `is_native`.
    unsafe {
        let function =
            |[a, b, c]: [V128; 3]| portable(compute::<OP>([native(a), native(b), native(c)]));
        run(
            const { VectorOp::ALL[OP] },
            function,
            instr,
            frame,
            scalar,
            memory,
        )
    }
}

/// The [`Runner`] of any operation, on any processor.
///
/// # Safety
///
/// The registers must be within the frame.
pub unsafe fn run_portably(
    instr: &VectorInstr,
    frame: Cursor<u8>,
    scalar: u64,
    memory: &mut [u8],
) -> Option<u64> {
    // SAFETY: the caller's promise.
    unsafe { run(instr.op, instr.op.function(), instr, frame, scalar, memory) }
}

#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn run(
    op: VectorOp,
    function: impl FnOnce([V128; 3]) -> V128,
    instr: &VectorInstr,
    frame: Cursor<u8>,
    scalar: u64,
    memory: &mut [u8],
) -> Option<u64> {
    let place = |Register(local)| frame.cast::<u64>().forward(local.into()).cast::<Native>();
    // SAFETY: the caller's promise.
    let read = |register| portable(unsafe { place(register).read() });
    let result = instr.evaluate_as(op, function, scalar, read, memory).ok()?;
    match op.shape().output {
        // SAFETY: the caller's promise.
        Output::Vector => unsafe { place(instr.dst).write(native(result)) },
        Output::Scalar(_) => return Some(result.low()),
        Output::Stored => {}
    }
    Some(0)
}
