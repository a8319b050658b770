//! What each run must answer: the workload's known answer, or else the first that was given.

use std::collections::HashMap;

use crate::{Gap, GapKind, Results};

/// How the reason of a gap begins when two variants gave different answers.
pub const PROGRAMS_DISAGREE: &str = "the programs disagree";

pub(super) struct Answers {
    /// Each variant of a workload may have its own.
    may_differ: bool,
    /// For a workload and a variant with no known answer: the first, and the contender that gave it.
    witnessed: HashMap<(usize, Option<String>), (String, usize)>,
}

impl Answers {
    pub fn new(may_differ: bool) -> Self {
        Self {
            may_differ,
            witnessed: HashMap::new(),
        }
    }

    /// Takes the indices of a workload and a contender. A wrong answer leaves a gap.
    pub fn check(&mut self, results: &mut Results, (w, c): (usize, usize), answer: String) {
        let (workload, contenders) = (&mut results.workloads[w], &results.contenders);
        let contender = &contenders[c];
        // The workload's own answer is that of the first variant.
        let is_apart = self.may_differ && contender.variant != contenders[0].variant;
        let key = (w, contender.variant.clone().filter(|_| is_apart));
        let known = workload.answer.as_ref().filter(|_| !is_apart);
        let (culprit, reason) = match (self.witnessed.get(&key), known) {
            (Some((expected, _)), _) | (None, Some(expected)) if *expected == answer => return,
            // With no known answer there is no telling which is right, so none is timed.
            (Some((expected, witness)), _) => {
                let (witness, name) = (&contenders[*witness], &contender.name);
                let who = match witness.variant == contender.variant {
                    true => "the engines disagree",
                    false => PROGRAMS_DISAGREE,
                };
                let witness = &witness.name;
                let reason = format!("{who}: {witness} answered {expected:?}, {name} {answer:?}");
                (None, reason)
            }
            (None, Some(expected)) => {
                let reason = format!("it answered {answer:?}, not {expected:?}");
                (Some(&*contender.name), reason)
            }
            (None, None) => {
                if !is_apart {
                    workload.answer = Some(answer.clone());
                }
                self.witnessed.insert(key, (answer, c));
                return;
            }
        };
        let gap = Gap::new(Some(&workload.name), culprit, GapKind::Failed, reason);
        results.gaps.push(gap);
    }
}
