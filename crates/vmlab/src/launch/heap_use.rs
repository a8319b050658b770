//! What a script's run asked of the heap.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Instance;

/// Of the whole run, marked or not.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct HeapUse {
    pub allocations: u64,
    pub bytes_allocated: u64,
    pub peak_bytes: u64,
    pub collections: u64,
    /// What those took.
    pub time: Duration,
    /// These two depend on the engine, and only an interpreter with caches counts them all.
    pub cache_misses: u64,
    pub native_frames: u64,
}

impl HeapUse {
    /// Those that are the same on every engine, with their words.
    pub fn counts(&self) -> [(&'static str, u64); 4] {
        [
            ("allocations", self.allocations),
            ("bytes allocated", self.bytes_allocated),
            ("most bytes in use", self.peak_bytes),
            ("collections", self.collections),
        ]
    }

    /// Nothing unless the module is dynamic.
    pub(super) fn of(instance: &mut Instance) -> Option<HeapUse> {
        let program = instance.executor_as::<vmlab_dynamic::Program>()?;
        let statistics = program.vm().heap().statistics();
        Some(HeapUse {
            allocations: statistics.allocations,
            bytes_allocated: statistics.bytes_allocated,
            peak_bytes: statistics.peak_bytes as u64,
            collections: statistics.collections,
            time: statistics.time,
            cache_misses: statistics.cache_misses,
            native_frames: statistics.native_frames,
        })
    }
}
