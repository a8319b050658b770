//! Everything downstream of the samples, on synthetic results whose truth is known.

mod diff;
mod file;
mod merge;
mod statistics;
mod synthetic;
