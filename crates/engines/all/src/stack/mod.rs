//! Engines that run the stack code one instruction at a time. They share one machine, and each
//! pairs a form of the code with a way to dispatch:
//!
//! | | the bytes | a cell for each instruction | closures |
//! |---|---|---|---|
//! | a `match` in a loop | `match` | `predecoded` | |
//! | a call from a loop | | `call` | |
//! | a jump from each handler | `token` | `tail`, `tail+cache`, `tail+fuse` | `closure` |

mod bytes;
mod call;
mod cells;
mod closure;
mod code;
mod context;
mod decoded;
mod engine;
mod frames;
mod fuse;
mod handlers;
mod machine;
pub(crate) mod mode;
pub(crate) mod op;
pub(crate) mod operations;
mod program;
mod quickened;
mod superinstructions;
mod switch;
mod tail;
mod token;
mod tracer;

pub(crate) use call::Call;
pub(crate) use closure::Closure;
pub use decoded::Decoded;
pub(crate) use engine::StackEngine;
pub(crate) use fuse::Fused;
pub(crate) use switch::{Match, Predecoded};
pub(crate) use tail::Tail;
pub(crate) use token::Token;
