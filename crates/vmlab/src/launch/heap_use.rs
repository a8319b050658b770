//! What a script's run asked of the heap.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Instance;

/// Of the whole run, marked or not.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct HeapUse {
    pub bytes_allocated: u64,
    pub peak_bytes: u64,
    pub collections: u64,
    /// What those took.
    pub time: Duration,
}

impl HeapUse {
    /// Nothing unless the module is dynamic.
    pub(super) fn of(instance: &mut Instance) -> Option<HeapUse> {
        let program = instance.executor_as::<vmlab_dynamic::Program>()?;
        let statistics = program.vm().heap().statistics();
        Some(HeapUse {
            bytes_allocated: statistics.bytes_allocated,
            peak_bytes: statistics.peak_bytes as u64,
            collections: statistics.collections,
            time: statistics.time,
        })
    }
}
