//! The WebAssembly front end of vmlab. One pass validates a module and lowers it to a
//! [typed](vmlab_bytecode::Module::is_typed) module of bytecode.
//!
//! | WebAssembly | bytecode |
//! |---|---|
//! | `i32` | an int whose high 32 bits are 0 |
//! | `f32` | such an int, which has the number's bits |
//! | `funcref` | the function's index, or 0 for null |
//! | `v128` | a [register](vmlab_bytecode::vector), or two ints in a call, a result or a global |
//! | no result | an int, which the caller pops |
//! | results after the first | hidden globals |
//! | an imported function | `call_host`, in a function of its own if it is exported or referred to |
//! | an immutable global | a constant |
//! | an exception, an `exnref` | hidden globals that callers test; the number of a record in hidden arrays |
//! | active segments, the start function | the top-level code, and the tables' first entries |
//!
//! ```
//! use vmlab_source::Source;
//! use vmlab_wasm::Externs;
//!
//! let text = r#"(module (func (export "seven") (result i32) i32.const 7))"#;
//! let module = vmlab_wasm::lower_text(&Source::new("seven.wat", text), &Externs::new())?;
//! assert!(module.verify().unwrap().export("seven").is_some());
//! # Ok::<(), vmlab_source::Diagnostic>(())
//! ```

#![forbid(unsafe_code)]

mod body;
mod deferred;
mod exceptions;
mod externs;
mod features;
#[doc(hidden)]
pub mod imports;
mod items;
mod lines;
mod names;
mod refusal;
pub mod script;
mod sections;
mod survey;
mod text;

use std::sync::Arc;

use vmlab_bytecode::{Module, Origin, PlaceUnit};
use vmlab_source::{Diagnostic, Source};

pub use externs::Externs;

/// The size of the largest binary, in bytes.
pub const MAX_MODULE_BYTES: usize = 256 << 20;

/// Whether a file starts as a `.wasm` does.
pub fn is_binary(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\0asm")
}

/// Validates and lowers a `.wasm`. The module's line table holds offsets in `bytes`.
///
/// Imported functions become the module's [imports](Module::imports), which the caller must check
/// against its host.
///
/// # Errors
/// `malformed`, `invalid_module`, `unsupported`, `too_large`, or `unknown_import` for a global, a
/// memory or a table that `externs` lacks.
pub fn lower(name: &str, bytes: &[u8], externs: &Externs) -> Result<Module, Diagnostic> {
    let origin = Origin::new(name, PlaceUnit::Byte, bytes);
    sections::lower(bytes, origin, None, externs)
}

/// As [`lower`], with the same refusals, but most functions are only validated. What it gives may be
/// an [outline](Module::is_outline), which is for lazy engines alone.
#[doc(hidden)]
pub fn outline(name: &str, bytes: &Arc<Vec<u8>>, externs: &Externs) -> Result<Module, Diagnostic> {
    let origin = Origin::new(name, PlaceUnit::Byte, bytes);
    match sections::outline(bytes, origin.clone(), externs) {
        Some(outline) => Ok(outline),
        None => sections::lower(bytes, origin, None, externs),
    }
}

/// As [`lower`], for a `.wat`. The line table holds lines of the text.
///
/// # Errors
/// Also `syntax`.
pub fn lower_text(source: &Source, externs: &Externs) -> Result<Module, Diagnostic> {
    text::lower(source, externs)
}
