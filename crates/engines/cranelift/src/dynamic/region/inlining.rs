//! Which callees `jit` inlines. A call costs about as much as ten steps, so only a short callee gains
//! enough to be worth compiling again for each of its callers.

use std::rc::Weak;

use super::{Builder, MAX_SIZE};
use crate::dynamic::feedback::Case;
use crate::dynamic::plan::Plan;

/// The most steps in a callee, and in a region that is to take in another.
const MAX_CALLEE: usize = 40;
const MAX_CALLER: usize = 150;
/// What a callee's own call weighs if it is unlikely to be inlined too, and so ends the region.
const REAL_CALL: usize = 20;
/// The most inlined calls around one, and the most of those that are of the same function.
const MAX_DEPTH: usize = 6;
const MAX_UNROLLED: usize = 1;

impl Builder<'_> {
    pub fn is_worth_inlining(&self, callee: &Plan) -> bool {
        let lineage = &self.calls[self.call].lineage;
        let limit = MAX_CALLER.saturating_sub(self.size).min(MAX_CALLEE);
        self.inlines
            && lineage.len() <= MAX_DEPTH
            && lineage.iter().filter(|&&id| id == callee.id).count() <= MAX_UNROLLED
            && weight(callee, limit, true).is_some()
    }
}

/// How many of a function's steps have run, unless that is over the limit.
fn weight(plan: &Plan, limit: usize, looks_into_calls: bool) -> Option<usize> {
    if plan.is_variadic || plan.steps.len() > MAX_SIZE {
        return None;
    }
    let mut total = 0;
    for step in plan.steps.iter().filter(|it| it.feedback.has(Case::Ran)) {
        total += 1;
        for callee in step
            .feedback
            .details()
            .callees
            .iter()
            .filter_map(Weak::upgrade)
        {
            let left = limit.checked_sub(total)?;
            let own = looks_into_calls.then(|| weight(&callee, left, false));
            total += own.flatten().unwrap_or(REAL_CALL);
        }
    }
    (1..=limit).contains(&total).then_some(total)
}
