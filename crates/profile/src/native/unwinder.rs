//! What the system's unwinder knows of where functions begin.
//!
//! On Linux pprof merges two samples when that unwinder puts them in the same function, judging by
//! the byte *before* each address. Left alone it would merge all generated code, which it has never
//! heard of, and would credit a handler's first instruction, where a mispredicted dispatch is paid
//! for, to the neighbour. [`Boundaries`] tells it better for as long as a profile is recorded.

use std::ffi::c_void;

unsafe extern "C" {
    fn _Unwind_FindEnclosingFunction(after: *mut c_void) -> *mut c_void;
    fn __register_frame(table: *const u8);
    fn __deregister_frame(table: *const u8);
}

/// Only libgcc takes a whole table at once. On macOS pprof does not merge, so none is needed.
const TAKES_TABLES: bool = cfg!(all(target_os = "linux", target_env = "gnu"));

/// The start of the compiled function that holds `address`, or 0.
pub fn function_start(address: usize) -> usize {
    let after = std::ptr::without_provenance_mut(address.wrapping_add(1));
    // SAFETY: the address is only looked up in tables, never read.
    unsafe { _Unwind_FindEnclosingFunction(after) }.addr()
}

/// An `.eh_frame` table that gives extents and no rules, registered until it is dropped.
pub struct Boundaries(Vec<u64>);

impl Boundaries {
    /// Declares each `(start, length)` a function, moved one byte down to where pprof looks.
    pub fn declare(spans: impl Iterator<Item = (usize, usize)>) -> Self {
        let words = |low: u32, high: u32| u64::from(low) | u64::from(high) << 32;
        // The common entry: 12 bytes long, version 1, no augmentation, so addresses are absolute.
        // Its one rule, that the return address is undefined, ends any real unwinding here.
        let return_register = if cfg!(target_arch = "x86_64") { 16 } else { 30 };
        let common = [1, 0, 1, 0x78, return_register, 0x07, return_register, 0];
        let mut table = vec![words(12, 0), u64::from_le_bytes(common)];
        let mut probe = None;
        for (start, length) in spans.filter(|&(start, length)| start > 1 && length > 0) {
            // An entry of 20 bytes: the distance back to the common entry, a start and a length.
            let distance = u32::try_from(table.len() * 8 + 4).expect("under 4 GiB of entries");
            table.extend([words(20, distance), start as u64 - 1, length as u64]);
            probe = Some(start - 1);
        }
        table.push(0);

        let Some(probe) = probe.filter(|_| TAKES_TABLES) else {
            return Self(Vec::new());
        };
        // SAFETY: the table is well formed, ends in a zero length, and its buffer stays where it is
        // until `drop` has withdrawn it.
        unsafe { __register_frame(table.as_ptr().cast()) };
        // The first lookup sorts the table, which allocates, so it must not be the signal handler's.
        function_start(probe);
        Self(table)
    }
}

impl Drop for Boundaries {
    fn drop(&mut self) {
        if !self.0.is_empty() {
            // SAFETY: `declare` registered this very table.
            unsafe { __deregister_frame(self.0.as_ptr().cast()) };
        }
    }
}

#[cfg(all(test, target_os = "linux", target_env = "gnu"))]
mod tests {
    use super::*;

    #[test]
    fn generated_functions_are_told_apart_while_declared() {
        let code = [0_u8; 64];
        let (first, second) = (code.as_ptr().addr() + 8, code.as_ptr().addr() + 24);
        let as_pprof_sees = |address: usize| function_start(address - 1);

        let boundaries = Boundaries::declare([(first, 16), (second, 16)].into_iter());
        assert_eq!(as_pprof_sees(first), as_pprof_sees(second - 1));
        assert_eq!(as_pprof_sees(second), as_pprof_sees(second + 15));
        assert_ne!(as_pprof_sees(first), as_pprof_sees(second));
        drop(boundaries);
        assert_eq!(as_pprof_sees(first), 0);
    }
}
