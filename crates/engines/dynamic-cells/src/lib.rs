//! `register`, `register-tail` and the engines that are made from its handlers, on dynamic modules. Nothing
//! here is public API.
//!
//! Code is a row of *cells*, one for each instruction of register code. A cell's [form](form::Form) is
//! compiled into the handler that its head names:
//!
//! ```text
//! | head | home | operands | immediates | result | head | ...
//! ```
//!
//! A superinstruction, or *tile*, is one handler for several cells in a row. Unlike in a typed module's
//! code, each of them keeps a head of its own. Any dynamic instruction may have to call a metamethod,
//! and control must be able to come back to the cell after it.
//!
//! A handler holds only the [quick](vmlab_dynamic::engine::quick) tier, so it saves no registers. When
//! that gives up, it jumps to a second handler for that one cell, which has the other two.
//!
//! # Safety
//!
//! Handlers check nothing that the code can promise. Code is *sound* if each head is followed by the
//! cells of its tile, control stays on heads, and each cell says what its instruction does.

#![allow(missing_docs, reason = "the crate is internal")]

mod assemble;
mod backend;
mod catalogue;
mod cell;
mod compiled;
mod dispatch;
mod draft;
pub mod form;
mod listing;
mod lower;
pub mod mining;
mod plan;
mod quickening;
mod steps;
mod tiling;
#[cfg(tail_calls)]
mod variant;

pub use backend::{Cells, Threading};
pub use catalogue::RANKED;
