//! The assembly languages of vmlab: `.vasm` in both directions, and the BVM teaching machine.
//!
//! ```
//! use vmlab_source::Source;
//!
//! let source = Source::new("sum.vasm", "push 1.5\npush 2\nadd");
//! let module = vmlab_asm::assemble(&source).unwrap();
//! assert!(vmlab_asm::listing(&module).to_string().contains("(1.5)"));
//! ```

#![forbid(unsafe_code)]

pub mod bvm;
mod listing;
mod literals;
mod mistakes;
mod names;
mod statement;
mod to_source;
mod vasm;

pub use listing::listing;
#[doc(hidden)]
pub use listing::{function_listing, function_title, row};
pub use to_source::to_source;
pub use vasm::assemble;
