//! Where chains of closures start, for `closure` and `closure-tree`.
//!
//! Each closure ends by calling the next. Rust does not promise to make that call a jump, so a
//! chain is short, and returns to a loop at its end.

/// Bounds the native stack that running a chain takes, and that dropping it takes.
const MAX_CHAIN: usize = 32;

/// For each closure, whether a chain starts there, given whether control can arrive there other
/// than straight from the closure before.
pub fn chain_starts(mut arrivals: Vec<bool>) -> Vec<bool> {
    let mut room = 0;
    for starts in &mut arrivals {
        *starts |= room == 0;
        room = if *starts { MAX_CHAIN } else { room } - 1;
    }
    arrivals
}
