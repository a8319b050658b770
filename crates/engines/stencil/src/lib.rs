//! `stencil`, a copy-and-patch compiler. For each cell that the register interpreters would run, it
//! copies the machine code of that cell's step, and patches in its slots, constants and targets.
//!
//! Registers are patched in too. So one stencil serves any choice of them, and a register allocator can
//! use all that the processor has, though the stencils are plain Rust functions.
//!
//! ```text
//! Function --lower--> drafts --survey--> notes --allocate, copy and patch--> machine code
//! ```
//!
//! Only calls, returns, jump tables and the allocator's own moves are written by hand. A dynamic module has other
//! steps, and its compiler lies beside them, in `vmlab-dynamic-cells`.

#![deny(unsafe_code)]
#![allow(missing_docs, reason = "the crate is internal")]

mod allocation;
mod compiler;
mod convention;
mod encoding;
mod functions;
mod program;
mod recipes;
mod routines;
mod source;
mod survey;
mod walker;

use vmlab_bytecode::VerifiedModule;
use vmlab_cells::family::dynamic_stencil;
use vmlab_runtime::{Engine, Instance, Listing, PrepareError};

use crate::program::Program;
pub use crate::recipes::kinds_without_stencils;

pub struct Stencil {
    is_lazy: bool,
}

impl Stencil {
    pub const LAZY: Stencil = Stencil { is_lazy: true };
    /// It compiles the whole module before the run, as most compilers do.
    pub const EAGER: Stencil = Stencil { is_lazy: false };
}

impl Engine for Stencil {
    fn name(&self) -> &str {
        if self.is_lazy {
            "stencil"
        } else {
            "stencil-lazy"
        }
    }

    fn description(&self) -> &str {
        match self.is_lazy {
            true => "copy-and-patch, with registers for holes too, native calls and guard pages",
            false => "stencil, compiling every function before the run",
        }
    }

    fn is_lazy(&self) -> bool {
        self.is_lazy
    }

    fn differs_from(&self) -> Option<&str> {
        Some(if self.is_lazy { "inline" } else { "stencil" })
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        if module.is_dynamic() {
            return dynamic_stencil(self.is_lazy).instantiate(module);
        }
        let (store, mut program) = Program::new(module)?;
        if !self.is_lazy {
            program.functions.compile_all(&store)?;
        }
        Ok(Instance::new(store, program))
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        if module.is_dynamic() {
            return dynamic_stencil(self.is_lazy).listing(module);
        }
        let (store, mut program) = Program::new(module).ok()?;
        program.functions.compile_all(&store).ok()?;
        Some(program.functions.listing(&store))
    }
}
