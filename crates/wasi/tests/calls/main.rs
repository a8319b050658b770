//! Each function, called as C's library, Rust's, Go's and Zig's call it.
//!
//! The numbers and layouts here are written out from WASI's own header, not taken from the host.

mod changes;
mod files;
mod folders;
mod guest;
mod process;
mod sandbox;
mod unstable;
