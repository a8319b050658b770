//! What every engine shares when it runs a dynamic module: the heap, calls, errors and coroutines,
//! and the meaning of each dynamic instruction. Nothing here is public API.
//!
//! | module | holds |
//! |---|---|
//! | `value`, `number` | a value, and what arithmetic on numbers gives |
//! | `heap` | the objects, their allocator and the collector |
//! | `vm` | the stacks, and all that moves between frames without native recursion |
//! | [`engine`] | each instruction in three tiers, from which an engine makes its handlers |
//!
//! A library sees only [`Call`] and the handles that it lends, which are safe to use.
//!
//! # Safety
//!
//! A value whose tag names an object holds the address of a live one of that kind. That stays so
//! because the collector runs only where every value in use is in a slot: at the start of an
//! instruction, or within a method that takes `&mut Call`, which ends every borrowed [`Value`].
//! A value must not be given to another heap than its own.

#![allow(missing_docs, reason = "the crate is internal")]

pub mod engine;
mod error;
mod heap;
mod number;
mod origins;
mod program;
mod value;
mod vm;
mod walker;

pub use error::{Error, Result};
pub use heap::{
    Event, Function, FunctionInfo, Heap, MAX_SHORT_STRING, MAX_STRING, Statistics, Status, Str,
    Table, Thread, Upvalue, Userdata,
};
pub use number::exact_int;
pub use origins::Origins;
pub use program::{Library, Program, instantiate};
pub use value::{Slot, Value, View};
pub use vm::{
    Call, Intrinsic, Iteration, Level, Native, Reply, Several, Techniques, Vm, control,
    short_source,
};
