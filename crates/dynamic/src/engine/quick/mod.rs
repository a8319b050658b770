//! The first tier: the common cases of each instruction, to be inlined. Nothing here makes a call.
//!
//! That rules out adapters such as `for_each` and an array's `map`, which the compiler may not inline. A
//! handler that lends a variable to a call cannot dispatch by a jump. `scripts/check-profiles.sh` checks.

/// Gives up unless the condition holds, which it mostly does.
macro_rules! expect {
    ($condition:expr) => {
        if !$condition {
            std::hint::cold_path();
            return Default::default();
        }
    };
}

mod calls;
mod closures;
mod loops;
mod operators;
mod tables;

pub use self::calls::*;
pub use self::closures::*;
pub use self::loops::*;
pub use self::operators::*;
pub use self::tables::*;
