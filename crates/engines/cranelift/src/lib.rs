//! The `jit` engine of vmlab: typed register code, compiled to machine code by Cranelift.
//!
//! | step | module |
//! |---|---|
//! | the register code, and all that is known of it | `unit`, `shape` |
//! | what compiling a function would cost, and how to cut up one that costs too much | `budget`, `pieces` |
//! | which calls can pass the call limit, and which functions can recur | `call_graph` |
//! | which ints need only 32 bits | `widths`, `operands` |
//! | which calls to replace with the callee's body | `inlining` |
//! | register code to Cranelift IR | `lower` |
//! | that to machine code, a function at a time | `compile`, `optimise`, `polish`, `traps` |
//! | the functions to one executable mapping | `placement`, `link`, `callees`, `executable` |
//! | running the code, and leaving it for the host and for traps | `runtime`, `origins` |
//!
//! A dynamic module takes another way altogether, which is in `dynamic`.

#![deny(unsafe_code)]

mod budget;
mod call_graph;
mod callees;
mod compile;
mod dynamic;
mod executable;
mod inlining;
mod link;
mod listing;
mod lower;
mod operands;
mod optimise;
mod origins;
mod pieces;
mod placement;
mod polish;
mod program;
mod recent;
mod runtime;
mod shape;
mod sites;
mod target;
mod traps;
mod unit;
mod widths;

use vmlab_bytecode::VerifiedModule;
use vmlab_runtime::{Counts, Engine, Instance, Listing, PrepareError};

use crate::program::Program;

/// An engine that compiles with Cranelift.
#[derive(Clone, Copy, Debug)]
pub struct Jit {
    inlines: bool,
    /// How often control arrives at a place in a dynamic function before that is optimised.
    hot: u32,
}

impl Jit {
    /// `jit`, which also answers to `cranelift+inline`.
    pub const INLINING: Jit = Jit {
        inlines: true,
        hot: 1_000,
    };
    /// `cranelift`, on which every guest call is a machine call.
    pub const PLAIN: Jit = Jit {
        inlines: false,
        ..Jit::INLINING
    };

    /// For tests: the same engine, optimising a dynamic function after so many arrivals.
    #[doc(hidden)]
    #[must_use]
    pub const fn hot_after(self, hot: u32) -> Jit {
        Jit { hot, ..self }
    }
}

impl Engine for Jit {
    fn name(&self) -> &str {
        if self.inlines { "jit" } else { "cranelift" }
    }

    fn description(&self) -> &str {
        match self.inlines {
            true => "cranelift+inline: typed register code as machine code, small calls inlined",
            false => "typed register code compiled to machine code by Cranelift",
        }
    }

    fn differs_from(&self) -> Option<&str> {
        Some(if self.inlines { "cranelift" } else { "fast" })
    }

    fn answers_to(&self, name: &str) -> bool {
        name == self.name() || (self.inlines && name == "cranelift+inline")
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        if module.is_dynamic() {
            return dynamic::instantiate(module, *self);
        }
        let (store, program) = Program::new(module, self.inlines, None)?;
        Ok(Instance::new(store, program))
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        if module.is_dynamic() {
            return Some(dynamic::listing(module)?.0);
        }
        let mut listing = Listing::default();
        let (store, _) = Program::new(module, self.inlines, Some(&mut listing)).ok()?;
        Some(listing.placed_in_original(store.module()))
    }

    /// Machine code dispatches nothing, so no run is needed.
    fn count(&self, module: &VerifiedModule) -> Option<Counts> {
        if module.is_dynamic() {
            return Some(dynamic::listing(module)?.1);
        }
        let (_, program) = Program::new(module, self.inlines, None).ok()?;
        Some(program.counts())
    }
}
