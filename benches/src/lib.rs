//! What the benchmarks share: the engines and peers under one set of names, and the workloads.
//!
//! `docs/benchmarks.md` describes the commands and the twins.

#![forbid(unsafe_code)]

mod awfy;
mod libraries;
mod lineup;
mod options;
mod peers;
mod samples;
mod screen;
pub mod study;
mod suite;
mod work;

use std::process::ExitCode;

pub use lineup::{BASELINE, Lineup, results_path};
pub use options::Options;
pub use samples::Samples;
pub use screen::one_screen;
pub use work::{Scale, Work};

/// A result whose error, unless it is named, can only be reported.
pub type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

/// Ends a `main`, with any error as a message rather than as its `Debug` form.
pub fn exit_code(result: Result<()>) -> ExitCode {
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let has_heading = error.is::<study::Mistake>() || error.is::<vmlab::LoadError>();
            eprintln!("{}{error}", if has_heading { "" } else { "error: " });
            ExitCode::from(2)
        }
    }
}

/// The error for a name that is not among `known`.
pub fn unknown_name<'a>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Box<dyn std::error::Error> {
    let known: Vec<&str> = known.into_iter().collect();
    let help = match vmlab_source::suggest(name, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("choose from {}", known.join(", ")),
    };
    format!("there is no {what} `{name}`; {help}").into()
}
