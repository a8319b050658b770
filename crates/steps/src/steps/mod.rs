//! What each [`Kind`](crate::form::Kind) does, written once for all locations of its operands.
//!
//! There are thousands of forms, so a debug build inlines none of what they call.

mod compute;
mod control;
mod memory;
mod rare;
mod step;
mod vector;

pub use self::compute::*;
pub use self::control::*;
pub use self::memory::*;
pub use self::rare::*;
pub use self::step::{Clobber, Done, Next, Step};
pub use self::vector::*;
