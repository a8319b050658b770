//! Results as tables, charts and pages.
//!
//! Names that come from users are escaped in every format, so they stay text.

#![forbid(unsafe_code)]

mod chart;
mod diff;
mod document;
mod formats;
mod labels;
mod notes;
pub mod page;
mod pictures;
mod presentation;
mod report;
mod sections;
mod table;
mod words;

pub use diff::{diff, versus};
use document::Block;
pub use presentation::Presentation;
use presentation::{COLUMN, PAGE};
pub use report::Report;
use sections::Context;
use vmlab_measure::{Results, printable};

/// What a [`Report`] can be written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Markdown tables
    #[value(name = "md", alias = "markdown")]
    Markdown,
    /// One row for each workload and engine, or for each mean of a section
    Csv,
    /// booktabs tables, to compile or to include
    #[value(alias = "tex")]
    Latex,
    /// Charts with error bars
    Svg,
    /// One self-contained page
    #[value(alias = "htm")]
    Html,
    /// Aligned columns for a terminal
    #[value(alias = "txt")]
    Text,
    /// Charts with their font embedded, one to a page
    Pdf,
}

/// A part of a [`Report`]. One that the results have nothing for is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Section {
    /// Geometric mean speed-ups over the baseline
    Overview,
    /// What each engine gains over its neighbour
    Ladder,
    /// The two fastest engines against each peer
    Peers,
    /// Engines down and workloads across, or with `--transpose` the other way; only on request
    Grid,
    /// Time, speed-up and verdict for each workload and engine
    Speedups,
    /// Cold time at each size of a sweep
    Sweep,
    /// Time until a program starts, beside the time until its first run ends
    Prepare,
    /// Dispatches, code size and speed, relative to the baseline
    Work,
    /// Every count for each workload and engine
    Counts,
    /// How far link order moved the speed-ups
    Layout,
    /// What each engine and peer is
    Contenders,
    /// A method paragraph and a BibTeX entry
    Method,
    /// Machine, toolchain, sizes, and what was not timed
    Provenance,
    /// Speed-up at each size of a sweep
    SweepSpeedup,
    /// Cold time: to load, prepare and run for the first time
    OneRun,
    /// Peak memory, relative to the baseline
    Memory,
    /// Time to start against time to run, and from which length of run each engine is best
    TradeOff,
}

/// The results with short labels, such as `+types`, for the names that tables show so.
pub fn labelled(results: &Results) -> std::borrow::Cow<'_, Results> {
    labels::Labelled::new(results).results
}

/// The table for a terminal: time and speed-up for each workload and contender, the geometric
/// means, and then the provenance, what was not timed, and the warnings.
pub fn terminal(results: &Results) -> String {
    let labelled = labels::Labelled::new(results);
    let context = Context::new(&labelled, results.warmth());
    let mut blocks = Vec::new();
    if !context.timed.is_empty() {
        if results.has_process_times() {
            let engines = labelled.results.in_process();
            let engines = labels::Labelled::by_name(&engines);
            let engines = Context::new(&engines, engines.results.warmth());
            blocks.extend(sections::speedups::table(&engines));
        }
        blocks.extend(sections::speedups::table(&context));
        // With several engines, the baseline's table does not set a program beside its rival.
        let mut contenders = results.contenders.iter().filter(|it| it.variant.is_some());
        if contenders.any(|it| {
            it.differs_from
                .as_ref()
                .is_some_and(|it| *it != results.baseline)
        }) {
            blocks.extend(Section::Ladder.blocks(&context));
        }
        if results.has_first_runs() {
            blocks.extend(Section::Sweep.blocks(&context));
        }
        if notes::has_machine_counts(results) {
            blocks.extend(Section::Counts.blocks(&context));
        } else if !results.indicative {
            blocks.push(Block::Text(notes::counters(results)));
        }
    }
    blocks.extend(Section::Provenance.blocks(&context));
    blocks.extend(context.cautions().into_iter().map(Block::Caution));
    formats::text(&blocks)
}
