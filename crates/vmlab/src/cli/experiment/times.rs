//! An experiment's times, which may be spread over several results files.

use vmlab_measure::{Analysis, Results, Warmth};
use vmlab_report::page::{Page, Reading, figure};

use super::geometric_mean;

pub struct Times(pub Vec<Results>);

impl Times {
    /// The geometric mean over `programs`, if all were timed. Each ratio is from one file, and the
    /// mean has an interval if they are all from the same.
    pub fn speedup(&self, programs: &[&str], pair: [&str; 2]) -> Option<Reading> {
        self.speedup_when(Warmth::Warm, programs, pair)
    }

    pub fn speedup_when(
        &self,
        warmth: Warmth,
        programs: &[&str],
        [engine, baseline]: [&str; 2],
    ) -> Option<Reading> {
        let analyses = Vec::from_iter(self.0.iter().map(|it| Analysis::of(it, warmth)));
        let in_one_file = |programs: &[&str]| {
            let mut analyses = analyses.iter().filter(|_| !programs.is_empty());
            analyses.find_map(|it| it.speedup(engine, baseline, programs))
        };
        if let Some(speedup) = in_one_file(programs) {
            return Some((speedup.ratio, speedup.interval));
        }
        let ratios = programs.iter().map(|&it| Some(in_one_file(&[it])?.ratio));
        Some((geometric_mean(ratios)?, None))
    }

    /// Says where the speed-ups on a page came from, or that it has none.
    pub fn account(&self, page: &mut Page, is_used: bool) {
        match self.0.first().filter(|_| is_used) {
            Some(results) => {
                page.text(
                    "Speed-ups are of warm runs unless marked, at the sizes in their results file, \
                     with 95% intervals in brackets.",
                );
                page.provenance(results);
            }
            None => page.text("Speed is not measured: there are no warm times for these programs."),
        }
    }
}

pub fn cell(speedup: Option<Reading>) -> String {
    match speedup {
        None => String::new(),
        Some((ratio, None)) => format!("{}×", figure(ratio)),
        Some((ratio, Some((low, high)))) => {
            format!("{}× ({}–{})", figure(ratio), figure(low), figure(high))
        }
    }
}
