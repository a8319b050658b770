//! The steps compiled once more, with their operands in machine registers, for `stencil` to copy.
//!
//! A *template* is a handler that is never called. Its machine code is read, and its registers are renamed
//! to those that hold the operands. Only a build with tail calls has any.

#[cfg(all(tail_calls, target_arch = "x86_64"))]
mod compiled;
pub mod forms;

#[cfg(all(tail_calls, target_arch = "x86_64"))]
pub use self::compiled::{address, is_stop};

#[cfg(not(all(tail_calls, target_arch = "x86_64")))]
pub fn address(_position: usize, _kind: crate::form::Kind) -> Option<usize> {
    None
}

#[cfg(not(all(tail_calls, target_arch = "x86_64")))]
pub fn is_stop(_address: usize) -> bool {
    false
}
