//! Engines that run the stack code one instruction at a time. They share one machine, and each
//! pairs a form of the code with a way to dispatch:
//!
//! | | the bytes | a cell for each instruction | closures |
//! |---|---|---|---|
//! | a `match` in a loop | `match` | `predecoded` | |
//! | a call from a loop | | `call` | |
//! | a jump from each handler | `token` | `tail`, `tail+cache`, `tail+fuse` | `closure` |

#![deny(unsafe_code)]
#![allow(missing_docs, reason = "the crate is internal")]

mod bytes;
mod call;
mod cells;
pub mod chains;
mod closure;
mod code;
mod context;
pub mod dynamic;
mod engine;
mod frames;
mod fuse;
mod handlers;
pub mod image;
mod machine;
pub mod mode;
pub mod op;
pub mod operations;
mod plan;
mod program;
mod quickened;
mod superinstructions;
mod switch;
mod tail;
mod token;
mod tracer;
mod walker;

use std::sync::Arc;

use vmlab_runtime::Engine;

use crate::engine::StackEngine;

/// Whether threaded code dispatches by tail calls in this build. If not, each handler returns to
/// a loop, which is correct but slower.
pub const TAIL_CALLS: bool = cfg!(tail_calls);

/// In the order of the ladder.
pub fn engines() -> [Arc<dyn Engine>; 8] {
    [
        Arc::new(StackEngine::<switch::Match>::NEW),
        Arc::new(StackEngine::<token::Token>::NEW),
        Arc::new(StackEngine::<switch::Predecoded>::NEW),
        Arc::new(StackEngine::<closure::Closure>::NEW),
        Arc::new(StackEngine::<call::Call>::NEW),
        Arc::new(StackEngine::<tail::Tail<false>>::NEW),
        Arc::new(StackEngine::<tail::Tail<true>, true>::NEW),
        Arc::new(StackEngine::<fuse::Fused>::NEW),
    ]
}
