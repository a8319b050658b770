//! The register machine's state.
//!
//! Frames overlap, so a call copies no arguments. Return addresses have a stack of their own, which
//! keeps one return from waiting on the one before:
//!
//! ```text
//! ... caller's locals, temporaries | arguments, other locals, temporaries |     ... | resume, fp |
//!                                  ^ fp                                                          ^ rp
//! ```

use std::mem::MaybeUninit;

use vmlab_bytecode::vector::V128;
use vmlab_bytecode::{Module, Tagged};
use vmlab_runtime::dispatch::Stop;
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::vectors::{Native, native};
use vmlab_runtime::{Host, Store};

use crate::form::{FLOAT_PINS, INT_PINS};
use crate::immediates::Address;

/// What a tile starts with: the address of its handler, or its number.
pub type Head = u64;

/// A pending call.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The field that names the slot for its result.
    pub resume: *const u8,
    pub fp: *const u8,
}

/// How a run stopped. It is left on the return stack, in the place of one more frame.
#[derive(Clone, Copy)]
pub struct End {
    /// The head of the tile that stopped it, plus a byte for each earlier cell of that tile.
    pub cell: *const u8,
    pub stop: Stop,
}

/// A function, as a call through a table finds it.
#[derive(Clone, Copy)]
pub struct Callee {
    pub entry: Address,
    /// `u32::MAX` if it has none.
    pub signature: u32,
}

/// The state that few instructions want. Their cells hold its address.
pub struct Context {
    /// These two are set for the length of a run.
    pub store: Cursor<Store>,
    pub host: Cursor<&'static mut dyn Host>,
    /// Whether the operands of a service are bare payloads.
    pub is_typed: bool,
    /// Why the machine last stopped, if not for a trap.
    pub pause: Pause,
    /// In traced code, the `ip` and `rp` of the latest tile, for a profiler.
    pub traced: [usize; 2],
}

impl Context {
    pub fn new(module: &Module) -> Self {
        Context {
            store: Cursor::new(std::ptr::dangling(), 0),
            host: Cursor::new(std::ptr::dangling(), 0),
            is_typed: module.is_typed(),
            pause: Pause::Halted(None),
            traced: [0; 2],
        }
    }
}

#[derive(Clone, Copy)]
pub enum Pause {
    /// With this result.
    Halted(Option<Tagged>),
    /// To the host, with the result in the first slot.
    Returned,
    /// A function that has no code yet was entered, with this frame.
    Unprepared { function: u32, fp: *const u8 },
}

/// A machine register that may hold nothing. Passing on one that does costs no instruction, and
/// lets a handler use the register for itself.
pub type Spare<T> = MaybeUninit<T>;

/// The state that engines keep in machine registers.
pub struct Machine {
    /// The next field to read.
    pub ip: Cursor<u8>,
    pub fp: Cursor<u8>,
    pub rp: Cursor<Frame>,
    /// The accumulator, and then the pins.
    pub(crate) ints: [Spare<u64>; 1 + INT_PINS as usize],
    pub(crate) floats: [Spare<f64>; 1 + FLOAT_PINS as usize],
    pub(crate) vector: Spare<Native>,
    /// Only templates have these.
    #[cfg_attr(not(all(tail_calls, target_arch = "x86_64")), expect(dead_code))]
    pub(crate) vectors: [Spare<Native>; 3],
    pub(crate) tagged: Tagged,
    /// The address of the end of the linear memory.
    pub(crate) memory_end: u64,
    /// How many cells of the current tile are done.
    pub(crate) cells_done: usize,
}

/// What a debug build leaves in a register that holds nothing, so that a read of it shows.
const POISON: u64 = 0xDEAD_BEEF_DEAD_BEEF;

impl Machine {
    /// A machine that is about to dispatch on the head at `ip`.
    #[inline(always)]
    pub fn new(ip: Cursor<u8>, fp: Cursor<u8>, rp: Cursor<Frame>, memory_end: u64) -> Self {
        Machine {
            ip,
            fp,
            rp,
            ints: [Spare::uninit(); _],
            floats: [Spare::uninit(); _],
            vector: Spare::uninit(),
            vectors: [Spare::uninit(); _],
            tagged: Tagged::ZERO,
            memory_end,
            cells_done: 0,
        }
    }

    /// Leaves the accumulators and pins holding nothing.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn forget_registers(&mut self) {
        if cfg!(debug_assertions) {
            self.ints = [Spare::new(POISON); _];
            self.floats = [Spare::new(f64::from_bits(POISON)); _];
            self.vector = Spare::new(native(V128::from_halves([POISON; 2])));
        }
        // To assign them nothing would leave them as they are, and the handler would have to keep them.
        #[cfg(all(tail_calls, target_arch = "x86_64", not(debug_assertions)))]
        {
            let ([acc, pin0, pin1], [facc, fpin0, fpin1, fpin2, fpin3]) =
                (&mut self.ints, &mut self.floats);
            // SAFETY: there is no instruction. The input keeps two of these from being merged.
            unsafe {
                std::arch::asm!(
                    "/* {} {} {} {} {} {} {} {} {} {} */",
                    in(reg) self.ip.pointer().addr(),
                    lateout(reg) *acc, lateout(reg) *pin0, lateout(reg) *pin1,
                    lateout(xmm_reg) *facc, lateout(xmm_reg) *fpin0, lateout(xmm_reg) *fpin1,
                    lateout(xmm_reg) *fpin2, lateout(xmm_reg) *fpin3, lateout(xmm_reg) self.vector,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
        }
    }

    /// Reads the next field.
    ///
    /// # Safety
    ///
    /// The code must have a `T` at `ip`.
    #[inline(always)]
    pub(crate) unsafe fn take<T: Copy>(&mut self) -> T {
        // SAFETY: the caller's promise.
        unsafe { self.ip.take() }
    }

    #[inline(always)]
    pub(crate) fn slot<T>(&self, distance: u32) -> Cursor<T> {
        self.fp.forward(distance as usize).cast()
    }
}

/// Where a store's linear memory ends.
#[inline]
pub fn memory_end(store: &Store) -> u64 {
    Address::of(store.memory().as_ptr_range().end).0
}

/// Records how the run stopped, and gives the top of the return stack.
///
/// # Safety
///
/// There must be room for an [`End`] at `rp`.
#[inline(always)]
pub(crate) unsafe fn finish(cell: *const u8, rp: Cursor<Frame>, stop: Stop) -> Cursor<Frame> {
    // SAFETY: the caller's promise.
    unsafe { rp.cast().write(End { cell, stop }) };
    rp
}
