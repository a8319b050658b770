//! The register interpreters. They lower register code to the cells that `vmlab-steps` has handlers
//! for, and join common sequences of cells into superinstructions.
//!
//! ```text
//! Function --lower--> drafts --accumulators--> drafts --tiling--> tiles --assemble--> code
//! ```

#![deny(unsafe_code)]
#![allow(missing_docs, reason = "the crate is internal")]

mod accumulators;
mod assemble;
mod catalogue;
mod code;
mod compiled;
pub mod draft;
mod engine;
pub mod family;
mod listing;
mod lower;
pub mod mining;
mod plan;
mod program;
mod tiling;
mod walker;

pub use self::engine::with_pass;
pub use self::{
    assemble::{Assembler, Surroundings},
    lower::{SCRATCH_SLOTS, lower},
    plan::{most_slots, slot_bytes},
};
