//! Tests for any engine: the conformance suite, and random programs checked against `reference`.
//!
//! In a test target with `harness = false`, one line runs both on every engine of a registry:
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     vmlab_testkit::harness(&vmlab_engines::Registry::interpreters())
//! }
//! ```
//!
//! The parts can be used alone: [`compare`] judges one run, [`conformance`] holds the suite, and
//! [`random`] makes programs and shrinks one on which engines disagree.

#![forbid(unsafe_code)]

mod agreement;
pub mod conformance;
mod harness;
pub mod random;
mod run;

pub use agreement::{Difference, Verdict, compare, judge};
pub use harness::harness;
#[doc(hidden)]
pub use harness::own_harness;
pub use run::Run;
