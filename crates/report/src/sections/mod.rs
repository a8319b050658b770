//! The parts of a report. Each turns results into blocks, and into none if it has nothing to show.

mod cold;
mod counts;
mod layout;
mod means;
mod memory;
mod method;
mod rivals;
pub mod speedups;
mod sweep;
mod trade_off;
mod whole_process;

use std::collections::HashSet;

use self::means::{Means, Pair};
use super::chart::{Bar, Bars, Chart, Plot};
use super::{Section, document::Block, labels::Labelled, notes, table::Table, words};
use vmlab_measure::{Analysis, Results, Speedup, Warmth};

/// In the cell of a figure that the results do not give.
const ABSENT: &str = "–";

impl Section {
    pub(super) fn heading(self) -> &'static str {
        match self {
            Self::Overview => "Overview",
            Self::Ladder => "The ladder",
            Self::Peers => "Against peers",
            Self::Grid => "Times",
            Self::Speedups => "By workload",
            Self::Sweep => "Growth with size",
            Self::SweepSpeedup => "Speed-up against size",
            Self::Prepare => "Starting",
            Self::OneRun => "Cold times",
            Self::TradeOff => "Start-up against speed",
            Self::Memory => "Memory",
            Self::Work => "Work and speed",
            Self::Counts => "Counts",
            Self::Layout => "Code layout",
            Self::Contenders => "Engines and peers",
            Self::Method => "Method",
            Self::Provenance => "Machine and build",
        }
    }

    pub(super) fn blocks(self, context: &Context) -> Vec<Block> {
        if let Some(blocks) = whole_process::of_engines_alone(self, context) {
            return blocks;
        }
        match self {
            Self::Overview => speedups::overview(context),
            Self::Ladder => rivals::ladder(context),
            Self::Peers => rivals::peers(context),
            Self::Grid => speedups::grid(context),
            Self::Speedups => speedups::in_full(context),
            Self::Sweep => sweep::times(context),
            Self::SweepSpeedup => sweep::speedups(context),
            Self::Prepare => cold::start_up(context),
            Self::OneRun => cold::one_run(context),
            Self::TradeOff => trade_off::trade_off(context),
            Self::Memory => memory::peaks(context),
            Self::Work => counts::work(context),
            Self::Counts => counts::in_full(context),
            Self::Layout => layout::spread(context),
            Self::Contenders => method::contenders(context.results),
            Self::Method => method::method(context.results),
            Self::Provenance => method::provenance(context),
        }
    }

    /// The same figures as rows of CSV. There are none if they have no such form.
    pub(super) fn comparisons<'a>(self, context: &Context<'a>) -> Vec<Comparison<'a>> {
        match self {
            _ if self.blocks(context).is_empty() => Vec::new(),
            Self::Overview => context.on_means(&context.against_baseline()),
            Self::Ladder => context.on_means(&rivals::rungs(context)),
            Self::Peers => (rivals::matches(context).iter())
                .flat_map(|pairs| [context.on_each(pairs), context.on_means(pairs)].concat())
                .collect(),
            Self::Sweep | Self::OneRun | Self::Prepare if context.results.has_first_runs() => {
                let cold = |it| Comparison {
                    warmth: Warmth::Cold,
                    ..it
                };
                context
                    .each_against_baseline()
                    .into_iter()
                    .map(cold)
                    .collect()
            }
            Self::Sweep | Self::OneRun => Vec::new(),
            Self::Grid
            | Self::Speedups
            | Self::SweepSpeedup
            | Self::Prepare
            | Self::TradeOff
            | Self::Memory
            | Self::Work
            | Self::Counts
            | Self::Provenance => context.each_against_baseline(),
            Self::Layout | Self::Contenders | Self::Method => Vec::new(),
        }
    }

    /// What results must hold for the section to show anything.
    pub(super) fn needs(self) -> &'static str {
        match self {
            Self::Overview | Self::Grid | Self::Speedups => "times of the baseline",
            Self::Ladder => "times of an engine and of its neighbour",
            Self::Peers => "times of an engine and of a peer",
            Self::Sweep | Self::SweepSpeedup => "times from `compare --sweep`",
            Self::Prepare | Self::OneRun | Self::TradeOff => "times to prepare",
            Self::Memory => "the peak memory of the baseline",
            Self::Work => "counted dispatches of the baseline and of another engine",
            Self::Counts => "counts",
            Self::Layout => "several link orders, each with several processes",
            Self::Contenders => "descriptions of the engines",
            Self::Method | Self::Provenance => "a measurement",
        }
    }
}

/// One results file, analysed.
pub struct Context<'a> {
    pub results: &'a Results,
    /// The times that speed-ups are of, unless a section has its own.
    pub runs: Analysis<'a>,
    pub warmth: Warmth,
    /// The word for those times.
    pub adjective: &'static str,
    pub loads: Analysis<'a>,
    pub first_runs: Analysis<'a>,
    /// What each label stands for.
    pub key: &'a [String],
    pub prepares: Analysis<'a>,
    /// Loading, where that was timed, and preparing.
    pub starts: Analysis<'a>,
    /// Cold times: starting, and the first run.
    pub totals: Analysis<'a>,
    /// The contenders that have any time.
    pub timed: Vec<&'a str>,
    /// Charts have the contenders in their own order, not by speed.
    pub keep_order: bool,
    /// The grid has workloads down and contenders across.
    pub is_transposed: bool,
}

/// One contender against another, on one workload or on a mean.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Comparison<'a> {
    pub label: String,
    pub workloads: Vec<&'a str>,
    pub pair: Pair<'a>,
    pub warmth: Warmth,
}

impl<'a> Context<'a> {
    pub fn new(labelled: &'a Labelled, warmth: Warmth) -> Self {
        let results = &*labelled.results;
        let runs = Analysis::of(results, warmth);
        Self {
            warmth,
            adjective: notes::adjective(results, warmth),
            key: &labelled.key,
            loads: Analysis::of_loads(results),
            first_runs: Analysis::of_first_runs(results),
            results,
            timed: runs.timed_contenders(),
            runs,
            prepares: Analysis::of_prepares(results),
            starts: Analysis::of_starts(results),
            totals: Analysis::of_totals(results),
            keep_order: false,
            is_transposed: false,
        }
    }

    /// The analysis of warm times is there only if it is the one chosen.
    pub fn times(&self, warmth: Warmth) -> &Analysis<'a> {
        if warmth == self.warmth {
            &self.runs
        } else {
            &self.totals
        }
    }

    /// A table's first heading, which says what kind of times it holds.
    fn corner(&self, heading: &str) -> String {
        format!("{heading} ({})", self.adjective)
    }

    /// A chart of speed-ups of the chosen times, unless it would have no bars. `against` ends the
    /// title of its axis.
    fn chart(&self, title: String, against: &str, note: String, mut bars: Bars) -> Option<Block> {
        bars.axis_title = format!("{} speed-up {against}", self.adjective);
        bar_chart(title, note, bars)
    }

    /// The workloads that have any time.
    pub fn workloads(&self) -> impl Iterator<Item = &'a str> {
        let names = self
            .results
            .workloads
            .iter()
            .map(|workload| &*workload.name);
        names.filter(|workload| {
            self.timed
                .iter()
                .any(|name| self.runs.is_timed(workload, name))
        })
    }

    fn against_baseline(&self) -> Vec<Pair<'a>> {
        let baseline = &*self.results.baseline;
        self.timed.iter().map(|&name| (name, baseline)).collect()
    }

    /// The means of speed-ups over the baseline.
    pub fn means(&self) -> Means<'a> {
        Means::new(&self.runs, &self.against_baseline())
    }

    /// Every contender on every workload, whether or not that pair was timed.
    pub fn each_against_baseline(&self) -> Vec<Comparison<'a>> {
        let names = self.results.contenders.iter();
        let pairs = names.map(|it| (&*it.name, &*self.results.baseline));
        self.on_each(&pairs.collect::<Vec<_>>())
    }

    fn on_each(&self, pairs: &[Pair<'a>]) -> Vec<Comparison<'a>> {
        let on = |workload| self.comparisons(workload, vec![workload], pairs);
        self.workloads().flat_map(on).collect()
    }

    fn on_means(&self, pairs: &[Pair<'a>]) -> Vec<Comparison<'a>> {
        let means = Means::new(&self.runs, pairs);
        let all = means.all();
        all.flat_map(|mean| self.comparisons(&mean.name, mean.workloads.clone(), pairs))
            .collect()
    }

    fn comparisons(
        &self,
        label: &str,
        workloads: Vec<&'a str>,
        pairs: &[Pair<'a>],
    ) -> Vec<Comparison<'a>> {
        let comparison = |&pair| Comparison {
            label: label.into(),
            workloads: workloads.clone(),
            pair,
            warmth: self.warmth,
        };
        pairs.iter().map(comparison).collect()
    }

    /// A workload's name, which says if it was held out.
    fn label(&self, workload: &str) -> String {
        let mut all = self.results.workloads.iter();
        match all.any(|it| it.held_out && it.name == workload) {
            true => format!("{workload} (held out)"),
            false => workload.into(),
        }
    }

    fn is_peer(&self, name: &str) -> bool {
        let mut all = self.results.contenders.iter();
        all.any(|it| it.peer && it.name == name)
    }

    fn bar(&self, analysis: &Analysis, (ours, theirs): Pair, workloads: &[&str]) -> Option<Bar> {
        Some(Bar {
            speedup: analysis.speedup(ours, theirs, workloads)?,
            peer: self.is_peer(ours),
        })
    }

    /// A row for each labelled pair, and a panel for each set.
    fn mean_bars<'p>(
        &self,
        analysis: &Analysis,
        means: &Means,
        rows: impl IntoIterator<Item = (String, Pair<'p>)>,
    ) -> Bars {
        let mut bars = match &means.sets[..] {
            [_] => Bars::new([String::new()]),
            sets => Bars::new(sets.iter().map(|mean| mean.name.clone())),
        };
        bars.group(rows.into_iter().map(|(label, pair)| {
            let sets = means.sets.iter();
            let bars = sets.map(|mean| self.bar(analysis, pair, &mean.workloads));
            (label, bars.collect())
        }));
        bars
    }

    /// A row for each workload and then each mean, and a panel for each labelled pair.
    fn workload_bars(&self, means: &Means, panels: &[(&str, Pair)]) -> Bars {
        let mut bars = Bars::new(panels.iter().map(|(heading, _)| (*heading).into()));
        let row = |label: String, workloads: &[&str]| {
            let pairs = panels.iter();
            let bars = pairs.map(|&(_, pair)| self.bar(&self.runs, pair, workloads));
            (label, bars.collect())
        };
        bars.group(self.workloads().map(|name| row(self.label(name), &[name])));
        if self.workloads().count() > 1 {
            bars.group(means.all().map(|it| row(it.name.clone(), &it.workloads)));
        }
        bars
    }

    fn versus_baseline(&self, name: &str, speedup: Option<Speedup>) -> String {
        match speedup {
            Some(speedup) if name == self.results.baseline => words::ratio(&speedup),
            Some(speedup) => words::ratio_and_interval(&speedup),
            None => ABSENT.into(),
        }
    }

    fn verdict(&self, name: &str, speedup: Option<Speedup>) -> &'static str {
        match speedup {
            _ if name == self.results.baseline => "baseline",
            Some(speedup) => words::verdict(&speedup),
            None => "no baseline",
        }
    }

    /// Reasons to doubt the figures, and what they leave out for want of the chosen times.
    pub fn cautions(&self) -> Vec<String> {
        let other = match self.warmth {
            Warmth::Warm => Warmth::Cold,
            Warmth::Cold => Warmth::Warm,
            Warmth::Process => return notes::cautions(self.results),
        };
        let others = Analysis::of(self.results, other);
        let mut left_out = others.timed_contenders();
        left_out.retain(|name| !self.timed.contains(name));
        let workloads = self.results.workloads.iter().map(|it| &*it.name);
        left_out.extend(workloads.filter(|workload| {
            let is_in = |times: &Analysis| {
                self.results
                    .contenders
                    .iter()
                    .any(|it| times.is_timed(workload, &it.name))
            };
            is_in(&others) && !is_in(&self.runs)
        }));
        let mut cautions = notes::cautions(self.results);
        if !left_out.is_empty() {
            cautions.push(format!(
                "Left out, having only {other} times: {}.",
                left_out.join(", ")
            ));
        }
        cautions
    }
}

/// A chart, unless it would have no bars.
fn bar_chart(title: String, note: String, bars: Bars) -> Option<Block> {
    if bars.is_empty() {
        return None;
    }
    let plot = Plot::Bars(bars);
    Some(Block::Chart(Chart { title, note, plot }))
}

/// One column of mean speed-ups for each file, over the workloads that all of them share.
pub fn side_by_side(files: &[(&str, Context)]) -> Vec<Block> {
    let shared: Vec<_> = files
        .iter()
        .map(|(_, file)| file.runs.shared_workloads(&file.timed))
        .collect();
    let mut workloads = shared.first().cloned().unwrap_or_default();
    workloads.retain(|name| shared.iter().all(|names| names.contains(name)));
    if workloads.is_empty() {
        return Vec::new();
    }
    let headings = files.iter().map(|(name, file)| {
        format!(
            ">{name}, {}, over {}",
            file.adjective, file.results.baseline
        )
    });
    let mut table = Table::new(["engine".into()].into_iter().chain(headings));
    let mut seen = HashSet::new();
    let names = files
        .iter()
        .flat_map(|(_, file)| &file.timed)
        .filter(|name| seen.insert(**name));
    table.group(names.map(|&name| {
        let cells = files.iter().map(|(_, file)| {
            file.versus_baseline(
                name,
                file.runs.speedup(name, &file.results.baseline, &workloads),
            )
        });
        [name.to_owned()].into_iter().chain(cells).collect()
    }));
    let names = workloads.join(", ");
    table.explained(format!(
        "Geometric mean speed-ups over {names}. Each file is analysed alone; nothing is pooled."
    ))
}
