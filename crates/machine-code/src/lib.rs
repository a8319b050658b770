//! Machine code that is made of an interpreter's own handlers. Nothing here is public API.
//!
//! A threaded handler is a function of its cell, and the cell is known once the guest's function is. So
//! the handler can be *partially evaluated*: each load of a field becomes a constant, and the dispatch
//! becomes a direct jump, or nothing.
//!
//! ```text
//! the handler                       its template              a stencil, patched
//!     mov eax, [rdi+8]
//!     add r8, [rsi+rax]             add r8, [rsi+HOLE]        add r12, [rbx+0x18]
//!     add rdi, 12
//!     jmp [rdi]
//! ```
//!
//! A [`Template`] is lifted once from the handler's machine code in this very program, so it costs no
//! build time and cannot disagree with the interpreter. [`Stencils`] encodes it once for each choice of
//! registers and widths of holes. A [`Buffer`] copies and patches those bytes, and a [`CodeSpace`] makes
//! them executable. A [`Row`] does all that for a function's cells.
//!
//! Every rewrite keeps the meaning of the instructions, whatever the compiler chose them for. What cannot
//! be copied, such as a call, is reached by a jump into the handler itself.

#![allow(missing_docs, reason = "the crate is internal")]

mod buffer;
mod calls;
mod evaluate;
mod graph;
mod immediate;
mod layout;
pub mod listing;
mod registers;
mod row;
mod space;
mod stencil;
mod template;
#[cfg(all(test, target_arch = "x86_64", target_os = "linux"))]
mod tests;

pub use buffer::{Buffer, Label, Placed, Section};
pub use calls::run_calls;
pub use iced_x86;
pub use registers::{RegisterSet, Renaming, part};
pub use row::{Row, RowCell, RowCode, Technique};
pub use space::CodeSpace;
pub use stencil::{Access, Stencil, Stencils};
pub use template::{Cell, Exit, Hole, Lifting, Template};

use vmlab_runtime::PrepareError;

/// Refuses a processor or a system that the code would not run on.
pub fn require_support() -> Result<(), PrepareError> {
    match cfg!(all(target_arch = "x86_64", target_os = "linux")) {
        true => Ok(()),
        false => Err(PrepareError::Unsupported(
            "this engine makes machine code only for x86-64 Linux".into(),
        )),
    }
}
