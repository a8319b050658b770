//! The [`Engine`] trait and the interpreters of vmlab.
//!
//! [`stack`] engines run the bytecode as it is. [`register`] engines first translate it to
//! three-address code. All are held to the behaviour of [`reference`](mod@reference).

#![forbid(unsafe_code)]

mod registry;
mod switched;
#[doc(hidden)]
pub mod testing;

pub use registry::Registry;
#[doc(hidden)]
pub use vmlab_cells::family;
#[doc(inline)]
pub use vmlab_reference as reference;
pub use vmlab_runtime::{
    CallError, Counts, Engine, Executor, Host, Instance, Listing, ListingLine, Outcome,
    PrepareError, Prepared, Store, Symbol, sampling, tracing,
};
#[doc(hidden)]
pub use vmlab_runtime::{Printer, function_title, print};
pub use vmlab_stack::TAIL_CALLS;
#[doc(hidden)]
pub use vmlab_stencil::kinds_without_stencils;

/// How many superinstructions the register engines of this build have in their ranked list.
pub const SUPERINSTRUCTIONS: usize = family::RANKED;

/// For an engine that runs the stack code.
pub mod stack {
    pub use vmlab_bytecode::Decoded;
}

/// Register code and its passes, for an engine or a pass of your own.
pub mod register {
    pub use vmlab_cells::with_pass;
    pub use vmlab_ir::{
        Block, BlockId, Code, Condition, Exit, Function, Instr, Op, Operand, Pass, Passes, Slot,
        translate,
    };
}
