//! The handlers of vmlab's register engines, in a crate of their own because they are slow to
//! compile. Nothing here is public API.
//!
//! Code is a row of *tiles*. A tile is a head, which is dispatched on, and then one or more *cells*.
//! A cell has no opcode: its [form](form::Form) is compiled into the tile's handler.
//!
//! ```text
//! | head | operands, immediates, result | operands, immediates, result | head | ...
//! ```
//!
//! | part of a cell | bytes |
//! |---|---|
//! | an operand in a slot, as its distance from `fp` | 4 |
//! | a constant operand | 8, or 16 for a vector |
//! | an operand or a result in a machine register | 0 |
//! | the immediates | one of the structs in [`immediates`], or none |
//! | a result for a slot, pinned or not | 4 |
//!
//! # Safety
//!
//! Handlers check nothing that the code can promise. Code is *sound* if each head is followed by
//! the cells of its tile, control stays on heads, each slot is within its frame and holds what its
//! location says, a register is read only where it has been set, and each address in the immediates is
//! that of a live thing of the kind that its field names.

#![allow(missing_docs, reason = "the crate is internal")]

pub mod catalogue;
pub mod divisor;
pub mod form;
pub mod immediates;
mod locations;
pub mod machine;
mod steps;
pub mod switched;
pub mod templates;
pub mod threaded;
pub mod tree;
