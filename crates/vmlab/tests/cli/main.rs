//! The `vmlab` binary, end to end.

mod check;
mod explain;
mod files;
mod inspect;
mod lua;
mod measure;
#[cfg(target_os = "linux")]
mod out_of_memory;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod profile;
mod run;
mod sandbox;
mod source_text;
mod suites;
#[cfg(target_os = "linux")]
mod versus;
mod webassembly;
