//! What every engine of vmlab shares: the [`Engine`] trait, the [`Store`] of globals, arrays, memory
//! and tables, and the [`Host`] that a running program talks to.

#![deny(unsafe_code)]

#[doc(hidden)]
pub mod dispatch;
mod engine;
mod error;
mod host;
mod instance;
mod prepared;
#[doc(hidden)]
pub mod raw;
mod reports;
pub mod sampling;
mod scalars;
mod store;
pub mod tracing;
#[doc(hidden)]
pub mod vectors;

pub use engine::Engine;
pub use error::PrepareError;
pub use host::Host;
#[doc(hidden)]
pub use host::{Printer, print};
pub use instance::{CallError, Executor, Instance};
pub use prepared::{Outcome, Prepared, Symbol};
pub use reports::{Counts, Listing, ListingLine};
pub use store::Store;
#[doc(hidden)]
pub use store::{Items, Reserve, TableView};

/// What listings and profiles call a function.
#[doc(hidden)]
pub fn function_title(function: &vmlab_bytecode::Function) -> String {
    if function.code.start == 0 {
        "top level".into()
    } else {
        format!("fn {}", function.name.escape_debug())
    }
}
