//! The Rust functions that machine code calls.
//!
//! Most do no work themselves. They suspend the coroutine with a [`Request`], which the driver
//! answers on the host's stack, so that a panic there never unwinds through machine code.

use vmlab_bytecode::{Tagged, Type};

use super::State;

/// The tag with which code halts when it has no result.
pub const NO_RESULT: i64 = Type::ALL.len() as i64;

/// What machine code calls, with its state and two words.
pub type Callback = extern "C" fn(&State, u64, u64) -> u64;

/// The same with the three operands of a bulk operation. It gives 0 if they are out of bounds.
pub type Bulk = extern "C" fn(&State, u32, u32, u32) -> u64;

pub enum Request {
    Print(Tagged),
    Halt(Option<Tagged>),
    Serve { code: u64, frame: usize },
    Trap { code: u64, frame: usize },
}

/// Gives 1 if the value was written, and 0 if not.
pub extern "C" fn print(state: &State, bits: u64, tag: u64) -> u64 {
    let value = Tagged::new(Type::ALL[tag as usize], bits);
    state.ask(Request::Print(value))
}

pub extern "C" fn halt(state: &State, bits: u64, tag: u64) -> u64 {
    let result = Type::ALL.get(tag as usize).map(|&ty| Tagged::new(ty, bits));
    state.ask(Request::Halt(result))
}

pub extern "C" fn trap(state: &State, code: u64, frame: u64) -> u64 {
    let frame = frame as usize;
    state.ask(Request::Trap { code, frame })
}

/// Carries out the instruction at a trap code's origin, and gives its result or traps there.
pub extern "C" fn serve(state: &State, code: u64, frame: u64) -> u64 {
    let frame = frame as usize;
    state.call_out.set(code);
    state.frame_out.set(frame);
    state.ask(Request::Serve { code, frame })
}

/// This and [`fill`] are too frequent for a change of stacks, and cannot panic.
pub extern "C" fn copy(state: &State, to: u32, from: u32, len: u32) -> u64 {
    let is_done = state.with_store(|store| store.copy_memory(to, from, len).is_ok());
    is_done.into()
}

pub extern "C" fn fill(state: &State, to: u32, byte: u32, len: u32) -> u64 {
    let is_done = state.with_store(|store| store.fill_memory(to, byte, len).is_ok());
    is_done.into()
}
