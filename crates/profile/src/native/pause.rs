//! Pausing pprof, which has no such thing.

use std::{mem, ptr};

/// Discards pprof's signal until it is dropped. The timer runs on, so a part of a program that is
/// shorter than its period still gets its share of samples.
pub struct Pause(libc::sigaction);

impl Pause {
    pub fn begin() -> Pause {
        // SAFETY: all zeros is a valid `sigaction`, with no flags and an empty mask.
        let [mut ignore, mut previous]: [libc::sigaction; 2] = unsafe { mem::zeroed() };
        ignore.sa_sigaction = libc::SIG_IGN;
        // SAFETY: both pointers are valid, and an ignored signal runs no code.
        unsafe { libc::sigaction(libc::SIGPROF, &ignore, &mut previous) };
        Pause(previous)
    }
}

impl Drop for Pause {
    fn drop(&mut self) {
        // SAFETY: this puts back the very action that `begin` found.
        unsafe { libc::sigaction(libc::SIGPROF, &self.0, ptr::null_mut()) };
    }
}
