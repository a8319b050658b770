//! The table that `cargo bench` ends with: contenders down and workloads across.

use vmlab_measure::{Analysis, Results};
use vmlab_report::page::{self, Page};

/// The baseline's row has its warm times, and every other has speed-ups over those.
pub fn one_screen(results: &Results) -> String {
    let labelled = vmlab_report::labelled(results);
    let (runs, baseline) = (Analysis::of_runs(&labelled), &*labelled.baseline);
    let contenders = runs.timed_contenders();
    let workloads = labelled.workloads.iter().map(|it| &*it.name);
    let workloads = workloads.filter(|it| contenders.iter().any(|name| runs.is_timed(it, name)));
    let mut columns = Vec::from_iter(workloads.map(|name| (name, vec![name])));
    let mut key = format!("Warm times of {baseline}, and each other row's speed-up over them.");
    let shared = runs.shared_workloads(&contenders);
    if shared.len() > 1 {
        key += &match shared.len() < columns.len() {
            true => format!(
                "\nThe mean is geometric, over those that every row ran: {}.",
                shared.join(", ")
            ),
            false => " The mean is geometric.".into(),
        };
        columns.push(("mean", shared));
    }

    let row = |name: &str| {
        let cell = |(_, workloads): &(_, Vec<&str>)| match name == baseline {
            true => runs.time_ns(name, workloads).map(page::time),
            false => (runs.speedup(name, baseline, workloads))
                .map(|it| format!("{}×", page::figure(it.ratio))),
        };
        let cells = columns.iter().map(|it| cell(it).unwrap_or("-".into()));
        Vec::from_iter([name.to_owned()].into_iter().chain(cells))
    };
    let headings = columns.iter().map(|(heading, _)| format!(">{heading}"));
    let mut page = Page::default();
    let rows = contenders.iter().map(|name| row(name)).collect();
    page.table(["engine".to_owned()].into_iter().chain(headings), [rows]);
    let caution = "These are indicative: one process timed each pair in turn, so take a difference of a tenth\n\
        for noise. `vmlab compare` interleaves engines, and gives intervals and verdicts.";
    format!("{}{key}\n{caution}\n", page.to_text())
}

#[cfg(test)]
mod tests {
    use vmlab_measure::{Build, Process, Series};

    use super::*;
    use crate::{Lineup, Options, Scale, Work};

    #[test]
    fn each_contender_has_one_row_and_each_workload_one_column() {
        let contenders = Lineup::new(vmlab::registry()).select("match,tail,native");
        let work = Work::select("fib,factorial,lua-fib", Scale::Test, &Options::default());
        let entries = work.unwrap().into_iter().map(|it| it.entry).collect();
        let mut results = Results::new(entries, contenders.unwrap());
        let times = [
            ("fib", "match", 8e6),
            ("fib", "tail", 4e6),
            ("fib", "native", 1e6),
            ("factorial", "match", 2e6),
            ("factorial", "tail", 25e4),
            ("factorial", "native", 1e6),
            ("lua-fib", "match", 3e6),
            ("lua-fib", "tail", 1e6),
        ];
        let series = times.map(|(work, name, ns)| Series::new(work, name, vec![ns; 10], vec![]));
        let mut build = Build::new(vmlab::timing::toolchain());
        build.processes.push(Process::new(series.into()));
        results.builds.push(build);
        results.baseline = "match".into();

        let screen = one_screen(&results);
        let words = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ");
        let rows = Vec::from_iter(screen.lines().map(words));
        assert_eq!(rows[0], "engine fib factorial lua-fib mean", "{screen}");
        let expected = [
            "match 8.00 ms 2.00 ms 3.00 ms 4.00 ms",
            "tail 2.00× 8.00× 3.00× 4.00×",
            "native 8.00× 2.00× - 4.00×",
        ];
        assert_eq!(rows[2..5], expected, "{screen}");
    }
}
