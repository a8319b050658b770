//! Times named things side by side, and says how sure the comparison is.
//!
//! This crate knows nothing of virtual machines. A [`Contender`] is anything that can prepare a
//! [`Workload`] and run it: an engine, a rival library, or another process with its own clock.
//!
//! 1. The [`sampler`] takes interleaved samples in fresh processes and gives [`Results`].
//! 2. [`Results`] keep every sample with its provenance, in a versioned JSON file.
//! 3. An [`Analysis`] turns them into speed-ups with 95% intervals.
//! 4. The `vmlab-report` crate turns those into tables and charts.
//!
//! ```
//! use vmlab_measure::{Analysis, Build, Contender, Process, Results, Series, Toolchain, Workload};
//!
//! let mut results = Results::new(
//!     vec![Workload::new("fib")],
//!     vec![Contender::engine("old"), Contender::engine("new")],
//! );
//! let mut build = Build::new(Toolchain::current());
//! for (old, new) in [(200.0, 101.0), (204.0, 100.0), (198.0, 100.0)] {
//!     build.processes.push(Process::new(vec![
//!         Series::new("fib", "old", vec![old], vec![]),
//!         Series::new("fib", "new", vec![new], vec![]),
//!     ]));
//! }
//! results.builds.push(build);
//!
//! let speedup = Analysis::of_runs(&results).speedup("new", "old", &["fib"]).unwrap();
//! assert!(speedup.significant && (speedup.ratio - 2.0).abs() < 0.01);
//! ```

#![deny(unsafe_code)]

mod analysis;
pub mod cachegrind;
mod executable;
pub mod interrupt;
mod replace;
mod results;
pub mod sampler;
mod text;

pub use analysis::{Analysis, Change, Diff, Speedup, Unit, Variances, Versus, mean, median};
pub use executable::{Binary, own_executable};
pub use replace::{file_to_replace, lock_for_update, replace_file};
pub use results::{
    Build, Contender, Counters, Counts, DEFAULT_FLOOR, FORMAT_VERSION, Gap, GapKind, Machine,
    Mismatch, Process, ReadError, Results, Series, Simulated, SuiteFile, Toolchain, Warmth,
    Workload,
};
pub use text::printable;
