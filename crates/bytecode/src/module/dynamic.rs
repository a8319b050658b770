//! A dynamic module's strings, and the settings of its runs.

use std::any::Any;
use std::panic::AssertUnwindSafe;

use super::Module;
use crate::limits;

/// What a loader decides. No file stores it.
#[derive(Debug)]
pub(crate) struct Settings {
    pub max_heap: u64,
    has_gc_stress: bool,
    /// It is a static that nothing writes to, so a panic cannot leave it half changed.
    library: AssertUnwindSafe<Option<&'static (dyn Any + Send + Sync)>>,
}

impl Clone for Settings {
    fn clone(&self) -> Self {
        Settings {
            library: AssertUnwindSafe(*self.library),
            ..*self
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            max_heap: limits::DEFAULT_MAX_HEAP,
            has_gc_stress: false,
            library: AssertUnwindSafe(None),
        }
    }
}

impl Module {
    /// Whether its values may refer to a collected heap, as Lua's do. Its variables then lie among
    /// its operands, and it computes with the [`Dynamic`](crate::Dynamic) instructions.
    #[inline]
    pub fn is_dynamic(&self) -> bool {
        self.is_dynamic
    }

    /// The strings that instructions name. They are any bytes.
    #[inline]
    pub fn strings(&self) -> &[Vec<u8>] {
        &self.strings
    }

    /// The most bytes that the heap may hold. [`set_max_memory`](Self::set_max_memory) sets it.
    pub fn max_heap(&self) -> u64 {
        self.settings.max_heap
    }

    /// Makes a run collect garbage at every chance, so that a lost root shows at once.
    pub fn set_gc_stress(&mut self, is_on: bool) {
        self.settings.has_gc_stress = is_on;
    }

    /// Whether [`set_gc_stress`](Self::set_gc_stress) asked for that.
    pub fn has_gc_stress(&self) -> bool {
        self.settings.has_gc_stress
    }

    /// Gives the module the library that its runs start with.
    pub fn link(&mut self, library: &'static (dyn Any + Send + Sync)) {
        *self.settings.library = Some(library);
    }

    /// What it was [linked](Self::link) with.
    pub fn library(&self) -> Option<&'static (dyn Any + Send + Sync)> {
        *self.settings.library
    }
}
