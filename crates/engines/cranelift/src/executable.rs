//! Machine code in a mapping of its own: first writable, then executable, and never both.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use vmlab_runtime::PrepareError;

use crate::placement::CACHE_LINE;

pub struct Executable {
    /// It also knows how each system wants new code announced to the instruction cache.
    owner: ManuallyDrop<JITModule>,
    start: *const u8,
    len: usize,
}

impl Executable {
    pub fn new(code: &[u8], generator: &OwnedTargetIsa) -> Result<Self, PrepareError> {
        fn denied(error: impl std::fmt::Display) -> PrepareError {
            PrepareError::Unsupported(format!("no executable memory: {error}"))
        }
        let arena = ArenaMemoryProvider::new_with_size(code.len())
            .map_err(|_| PrepareError::out_of_memory(code.len(), "machine code"))?;
        let mut builder = JITBuilder::with_isa(generator.clone(), default_libcall_names());
        builder.memory_provider(Box::new(arena));
        let mut this = Executable {
            owner: ManuallyDrop::new(JITModule::new(builder)),
            start: std::ptr::null(),
            len: code.len(),
        };
        let owner = &mut *this.owner;
        let id = (owner.declare_anonymous_function(&owner.make_signature())).map_err(denied)?;
        (owner.define_function_bytes(id, CACHE_LINE.into(), code, &[])).map_err(denied)?;
        owner.finalize_definitions().map_err(denied)?;
        this.start = owner.get_finalized_function(id);
        Ok(this)
    }

    pub fn start(&self) -> *const u8 {
        self.start
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// How far into the code `address` lies, if it is within it.
    pub fn position_of(&self, address: usize) -> Option<usize> {
        Some(address.wrapping_sub(self.start.addr())).filter(|&position| position < self.len)
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: `owner` is not used again, and a run borrows `self`, so none is under way.
        unsafe { ManuallyDrop::take(&mut self.owner).free_memory() }
    }
}
