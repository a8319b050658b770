//! What happens when the system refuses memory.
//!
//! Rust aborts the process if a collection cannot grow, unless it was asked with `try_reserve`. A
//! program can end more gracefully by making [`Allocator`] its global allocator. But an allocator is
//! not told which kind of request it is serving. So code that can do without the memory asks through
//! [`try_reserve`], which tells it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::TryReserveError;

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// [`Vec::try_reserve`], whose failure [`Allocator`] leaves to the caller.
#[inline]
pub fn try_reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    match more <= items.capacity() - items.len() {
        true => Ok(()),
        false => fallibly(|| items.try_reserve(more)),
    }
}

/// The same for [`Vec::try_reserve_exact`].
pub fn try_reserve_exact<T>(items: &mut Vec<T>, more: usize) -> Result<(), TryReserveError> {
    fallibly(|| items.try_reserve_exact(more))
}

/// Has any request within `reserve` fail as those do.
#[cold]
pub fn fallibly<R>(reserve: impl FnOnce() -> R) -> R {
    MAY_FAIL.set(true);
    let result = reserve();
    MAY_FAIL.set(false);
    result
}

/// The system's allocator, with a last resort for a request that must not fail.
pub struct Allocator {
    give_up: extern "C" fn(usize) -> !,
}

impl Allocator {
    /// `give_up` gets the bytes that were refused, and must not allocate. Its ABI keeps a panic from
    /// unwinding out of the allocator.
    pub const fn new(give_up: extern "C" fn(usize) -> !) -> Self {
        Allocator { give_up }
    }

    #[inline]
    fn checked(&self, block: *mut u8, bytes: usize) -> *mut u8 {
        if block.is_null() && !MAY_FAIL.get() {
            (self.give_up)(bytes);
        }
        block
    }
}

// SAFETY: each request goes to `System` as it came, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        self.checked(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        self.checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        self.checked(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    extern "C" fn fail_the_tests(_: usize) -> ! {
        std::process::exit(9)
    }

    #[global_allocator]
    static ALLOCATOR: Allocator = Allocator::new(fail_the_tests);

    #[test]
    fn a_request_that_may_fail_is_left_to_its_caller() {
        let too_many = isize::MAX as usize / 2;
        for mut bytes in [Vec::new(), vec![1_u8]] {
            assert!(try_reserve(&mut bytes, too_many).is_err());
            assert!(try_reserve_exact(&mut bytes, too_many).is_err());
            assert!(!MAY_FAIL.get());
            try_reserve(&mut bytes, 100).unwrap();
            assert!(std::hint::black_box(&bytes).capacity() >= 100);
        }
    }
}
