//! The [`Engine`] trait and the interpreters of vmlab.
//!
//! [`stack`] engines run the bytecode as it is. [`register`] engines first translate it to
//! three-address code. All are held to the behaviour of [`reference`](mod@reference).

#![deny(unsafe_code)]

mod chains;
pub mod reference;
mod registry;
pub mod stack;
mod tree;

pub use registry::Registry;
#[doc(inline)]
pub use vmlab_register as register;
pub use vmlab_runtime::{
    CallError, Counts, Engine, Executor, Host, Instance, Listing, ListingLine, Outcome,
    PrepareError, Prepared, Store, Symbol, tracing,
};
#[doc(hidden)]
pub use vmlab_runtime::{Printer, function_title, print};

/// Whether threaded code dispatches by tail calls in this build. If not, each handler returns to
/// a loop, which is correct but slower.
pub const TAIL_CALLS: bool = cfg!(tail_calls);
