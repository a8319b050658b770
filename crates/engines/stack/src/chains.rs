//! Where chains of closures start, for `closure` and `closure-tree`.
//!
//! Each closure ends by calling the next. Rust does not promise to make that call a jump, so a
//! chain is short, and returns to a loop at its end.

#![allow(unsafe_code)]

use std::ptr::NonNull;

/// Bounds the native stack that running a chain takes, and that dropping it takes.
pub const MAX_CHAIN: usize = 32;

/// For each closure, whether a chain starts there, given whether control can arrive there other
/// than straight from the closure before.
pub fn chain_starts(mut arrivals: Vec<bool>) -> Vec<bool> {
    let mut room = 0;
    for starts in &mut arrivals {
        *starts |= room == 0;
        room = if *starts { MAX_CHAIN } else { room } - 1;
    }
    arrivals
}

/// A boxed closure that the one before it also points to. Dynamic code needs both ways in, since a
/// metamethod may return to any instruction.
pub struct Link<F: ?Sized>(NonNull<F>);

impl<F: ?Sized> Link<F> {
    pub fn new(closure: Box<F>) -> Self {
        Link(Box::leak(closure).into())
    }

    /// It is valid for as long as the link lives.
    #[inline(always)]
    pub fn pointer(&self) -> NonNull<F> {
        self.0
    }
}

impl<F: ?Sized> Drop for Link<F> {
    fn drop(&mut self) {
        // SAFETY: it came from a box.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}
