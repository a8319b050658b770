//! The superinstructions of `tail+fuse` for each kind of code, the best first.

mod dynamic;
mod tagged;
mod typed;

pub use self::dynamic::DYNAMIC;
pub use self::tagged::TAGGED;
pub use self::typed::TYPED;
