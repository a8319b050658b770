//! Results with outside commands hold two comparisons that must never mix: of everything as whole
//! processes, and of the engines within a process.

use std::borrow::Cow;

use super::Results;

impl Results {
    /// Whether anything was timed as a whole process.
    pub fn has_process_times(&self) -> bool {
        self.series().any(|it| !it.process_ns.is_empty())
    }

    /// These results without whole-process times, and without the commands that have no others. If
    /// one of those was the baseline, the first engine takes its place.
    pub fn in_process(&self) -> Cow<'_, Self> {
        let mut engines = self.contenders.iter().filter(|it| !it.is_command());
        let first = engines.clone().next();
        let baseline = engines.find(|it| it.name == self.baseline).or(first);
        let Some(baseline) = baseline.filter(|_| self.has_process_times()) else {
            return Cow::Borrowed(self);
        };
        let mut results = self.clone();
        results.baseline.clone_from(&baseline.name);
        results.retain(|_| true, |it| !it.is_command());
        results.drop_process_times(|_| true);
        Cow::Owned(results)
    }

    pub(crate) fn drop_process_times(&mut self, of_workload: impl Fn(&str) -> bool) {
        for process in self.builds.iter_mut().flat_map(|it| &mut it.processes) {
            for series in &mut process.series {
                if of_workload(&series.workload) {
                    series.process_ns.clear();
                }
            }
            process.series.retain(|series| series.has_runs());
        }
    }
}
