//! What the library keeps for one run, apart from Lua values.

use std::cell::Cell;

use vmlab_dynamic::Heap;

use crate::base::Tuning;
use crate::io::Streams;
use crate::math::Generator;
use crate::pattern;
use crate::system::System;

#[derive(Default)]
pub struct State {
    pub system: System,
    pub streams: Streams,
    pub patterns: pattern::Cache,
    /// It is seeded when first used.
    pub generator: Cell<Option<Generator>>,
    pub collector: Tuning,
    pub shows_warnings: Cell<bool>,
}

impl State {
    #[inline]
    pub fn of(heap: &Heap) -> &Self {
        heap.state()
    }
}
