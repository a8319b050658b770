//! The crate through its public interface, with no front end and no engine.

mod builder;
mod container;
mod dynamic;
mod flow;
mod ops;
mod raw;
mod table;
mod typed;
mod verify;
