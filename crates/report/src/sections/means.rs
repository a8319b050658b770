//! Which workloads a geometric mean covers.
//!
//! A mean covers the same named workloads in every row, and a row that lacks one of them has no
//! figure there. So where rows ran different workloads, there is a mean for each set.

use std::cmp::Reverse;

use vmlab_measure::{Analysis, Results};

/// Past this many sets, the narrowest make do with what they have in common.
const MOST_SETS: usize = 4;

/// A contender, and the one that it is compared with.
pub type Pair<'a> = (&'a str, &'a str);

pub struct Mean<'a> {
    pub name: String,
    pub workloads: Vec<&'a str>,
}

pub struct Means<'a> {
    /// The widest first.
    pub sets: Vec<Mean<'a>>,
    /// The tuning and held-out parts of the widest set, if it has both.
    pub parts: Vec<Mean<'a>>,
}

impl<'a> Means<'a> {
    /// The means for a table that has a row, or a column, for each of `pairs`.
    pub fn new(analysis: &Analysis<'a>, pairs: &[Pair]) -> Self {
        let has_rivals = pairs.iter().any(|(ours, theirs)| ours != theirs);
        let pairs = pairs.iter().filter(|it| it.0 != it.1 || !has_rivals);
        let sets = pairs.filter_map(|&(ours, theirs)| {
            let set = analysis.shared_workloads(&[ours, theirs]);
            analysis.speedup(ours, theirs, &set).and(Some(set))
        });
        Self::of_sets(analysis.results(), sets)
    }

    /// The means for rows that have figures for these workloads.
    pub fn of_sets(results: &Results, rows: impl Iterator<Item = Vec<&'a str>>) -> Self {
        let mut sets: Vec<Vec<&str>> = Vec::new();
        for set in rows {
            if !set.is_empty() && !sets.contains(&set) {
                sets.push(set);
            }
        }
        sets.sort_by_key(|set| Reverse(set.len()));
        for dropped in sets.split_off(sets.len().min(MOST_SETS)) {
            let last = &mut sets[MOST_SETS - 1];
            if last.iter().any(|name| dropped.contains(name)) {
                last.retain(|name| dropped.contains(name));
            }
        }

        let is_alone = sets.len() == 1;
        let sets = sets.into_iter().zip('A'..).map(|(workloads, letter)| Mean {
            name: match is_alone {
                true => "geometric mean".into(),
                false => format!("mean {letter} (of {})", workloads.len()),
            },
            workloads,
        });
        let sets: Vec<Mean> = sets.collect();

        let all = &results.workloads;
        let is_held_out = |name: &&str| all.iter().any(|it| it.held_out && it.name == *name);
        let widest = sets.iter().take(1).flat_map(|mean| &mean.workloads);
        let (held_out, tuned): (Vec<_>, Vec<_>) = widest.copied().partition(is_held_out);
        let prefix = if is_alone { "mean" } else { "mean A" };
        let mut parts = Vec::new();
        if !held_out.is_empty() && !tuned.is_empty() {
            let part = |(name, workloads)| Mean {
                name: format!("{prefix}, {name}"),
                workloads,
            };
            parts.extend([("tuning set", tuned), ("held out", held_out)].map(part));
        }
        Self { sets, parts }
    }

    /// The widest set, its parts, and then the other sets.
    pub fn all(&self) -> impl Iterator<Item = &Mean<'a>> {
        let (widest, others) = self.sets.split_at(self.sets.len().min(1));
        widest.iter().chain(&self.parts).chain(others)
    }

    pub fn held_out(&self) -> Option<&Mean<'a>> {
        self.parts.last()
    }

    /// A title's end, such as ", geometric mean of 18 workloads".
    pub fn summary(&self) -> String {
        match &self.sets[..] {
            [only] => match only.workloads[..] {
                [workload] => format!(" on {workload}"),
                ref many => format!(", geometric mean of {} workloads", many.len()),
            },
            _ => ", geometric means".into(),
        }
    }

    /// Names the workloads of each set.
    pub fn coverage(&self) -> String {
        let (widest, others) = match &self.sets[..] {
            [] => return "No workload was timed on both sides, so there is no mean.".into(),
            [only] => return format!("The geometric mean covers {}.", only.workloads.join(", ")),
            [widest, others @ ..] => (&widest.workloads, others),
        };
        let mut text = format!(
            "Means are geometric, and given only where all their workloads were timed. A covers {}.",
            widest.join(", ")
        );
        for (Mean { workloads, .. }, letter) in others.iter().zip('B'..) {
            let mut lacking = widest.clone();
            lacking.retain(|name| !workloads.contains(name));
            let is_within = lacking.len() + workloads.len() == widest.len();
            text += &match is_within && lacking.len() < workloads.len() {
                true => format!(" {letter} is A without {}.", lacking.join(", ")),
                false => format!(" {letter} covers {}.", workloads.join(", ")),
            };
        }
        text
    }

    /// Names the workloads of each set and part.
    pub fn coverage_with_parts(&self) -> String {
        let held_out = self.held_out().map(|mean| mean.workloads.join(", "));
        let held_out = held_out.map(|names| format!(" Held out from tuning: {names}."));
        self.coverage() + &held_out.unwrap_or_default()
    }
}
