//! Where in a cache line a function should start.
//!
//! A short loop that straddles two lines is fetched more slowly. Cranelift aligns no loops, so the
//! whole function is shifted to where the fewest of its inner loops do.

use std::collections::BTreeMap;

use cranelift_codegen::CompiledCode;

pub const CACHE_LINE: u32 = 64;
/// Constants in the code may need this much.
pub const MIN_ALIGNMENT: u32 = 16;
/// Only so many loops are considered, since each is compared with all the others.
const MAX_LOOPS: usize = 64;

/// The distance from the start of a cache line.
pub fn best_shift(code: &CompiledCode) -> u32 {
    let mut loops = BTreeMap::new();
    for &(from, head) in code.bb_edges.iter().filter(|(from, to)| to <= from) {
        let next = code.bb_starts.partition_point(|&start| start <= from);
        if let Some(&end) = code.bb_starts.get(next) {
            let longest = loops.entry(head).or_insert(end);
            *longest = end.max(*longest);
        }
    }
    let loops: Vec<(u32, u32)> = loops.into_iter().take(MAX_LOOPS).collect();
    let holds = |outer: &(u32, u32), inner: &(u32, u32)| outer.0 < inner.0 && inner.1 <= outer.1;
    let cost = |shift: &u32| -> usize {
        let is_innermost = |it: &&_| !loops.iter().any(|other| holds(it, other));
        let lines = |it @ &(start, end): &(u32, u32)| {
            let depth = 1 + loops.iter().filter(|other| holds(other, it)).count();
            let crossed = (end - 1 + shift) / CACHE_LINE - (start + shift) / CACHE_LINE;
            crossed as usize * depth * depth
        };
        loops.iter().filter(is_innermost).map(lines).sum()
    };
    let step = code.buffer.alignment.max(MIN_ALIGNMENT) as usize;
    (0..CACHE_LINE).step_by(step).min_by_key(cost).unwrap_or(0)
}
