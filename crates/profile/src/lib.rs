//! Why an engine takes the time that it does.
//!
//! A [`Recorder`] samples call stacks into a [`Profile`], which is written as a flamegraph or as
//! pprof's protobuf. A [`Sampler`] finds the guest's calls too. [`predictors`] replays dispatches through models of branch predictors, and
//! [`machine_code`] reads the handlers of the running binary.
//!
//! ```no_run
//! # fn work() {}
//! let recorder = vmlab_profile::Recorder::start([])?;
//! work();
//! let profile = recorder.finish()?;
//! std::fs::write("work.svg", profile.flamegraph("work")?)?;
//! # std::io::Result::Ok(())
//! ```

#![deny(unsafe_code)]

pub mod machine_code;
pub mod predictors;
mod protobuf;
mod recorder;
mod sampler;
mod stacks;

pub use recorder::Recorder;
pub use sampler::{Sample, Sampler};
pub use stacks::Profile;
