//! The counts as tables, and as JSON.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;
use serde_json::json;

use crate::TrapKind;
use crate::cli::worker::{Census, Cost, Trace, Trial};

/// The table shows this many pairs. The JSON has them all.
const SHOWN_PAIRS: usize = 20;
/// The same for each engine's handlers, and for pairs of those.
const SHOWN_HANDLERS: usize = 15;

pub(super) struct Stats<'a> {
    pub program: &'a str,
    pub trap: Option<TrapKind>,
    pub census: Census,
    pub costs: Vec<(String, Cost)>,
    /// For each of those, if the program is a script that it ran to the end.
    pub runs: Vec<Option<ScriptRun>>,
    /// Whether the table has the handlers of every engine, or only of the last that reports any.
    pub shows_every_engine: bool,
}

/// What one whole run of a script came to on one engine.
#[derive(Serialize)]
pub(super) struct ScriptRun {
    collector_share: f64,
    cache_hits: Option<u64>,
    cache_misses: Option<u64>,
    library_frames: Option<u64>,
}

impl ScriptRun {
    pub fn new(trial: &Trial, cost: &Cost, census: &Census) -> Option<ScriptRun> {
        let cache_misses = trial.cache_misses(cost);
        Some(ScriptRun {
            collector_share: trial.collector_share()?,
            cache_hits: cache_misses.map(|it| census.field_accesses().saturating_sub(it)),
            cache_misses,
            library_frames: cost
                .trace
                .as_ref()
                .and(trial.heap)
                .map(|it| it.native_frames),
        })
    }

    fn row(&self, engine: &str) -> Vec<String> {
        vec![
            engine.into(),
            format!("{:.1}%", 100.0 * self.collector_share),
            known(self.cache_hits),
            known(self.cache_misses),
            known(self.library_frames),
        ]
    }
}

fn known(count: Option<u64>) -> String {
    count.map_or("-".to_owned(), |count| count.to_string())
}

fn pairs_to_json(pairs: &[((String, String), u64)]) -> serde_json::Value {
    let row = |((a, b), count): &_| json!({"first": a, "second": b, "count": count});
    pairs.iter().map(row).collect()
}

impl Stats<'_> {
    pub fn to_json(&self) -> serde_json::Value {
        let opcodes = self.census.opcodes.iter();
        let opcodes = opcodes.map(|(opcode, count)| json!({"opcode": opcode, "count": count}));
        let engines = self
            .costs
            .iter()
            .zip(&self.runs)
            .map(|((engine, cost), run)| {
                let handlers = cost.trace.as_ref().map(|trace| {
                    let row = |(handler, count): &_| json!({"handler": handler, "count": count});
                    Vec::from_iter(trace.handlers.iter().map(row))
                });
                let mut all = json!({
                    "engine": engine,
                    "dispatches": cost.dispatches,
                    "instructions": cost.instructions,
                    "code_bytes": cost.code_bytes,
                    "note": cost.note,
                    "handlers": handlers,
                    "pairs": cost.trace.as_ref().map(|trace| pairs_to_json(&trace.pairs)),
                });
                if let Some(run) = run {
                    all["script"] = json!(run);
                }
                all
            });
        let mut all = json!({
            "version": 1,
            "program": self.program,
            "executed": self.executed(),
            "trap": self.trap.map(TrapKind::name),
            "opcodes": opcodes.collect::<Vec<_>>(),
            "pairs": pairs_to_json(&self.census.pairs),
            "engines": engines.collect::<Vec<_>>(),
        });
        if let Some(heap) = self.census.heap {
            all["heap"] = json!({
                "allocations": heap.allocations,
                "bytes_allocated": heap.bytes_allocated,
                "peak_bytes": heap.peak_bytes,
                "collections": heap.collections,
            });
        }
        all
    }

    fn executed(&self) -> u64 {
        self.census.opcodes.iter().map(|(_, count)| count).sum()
    }

    fn share(&self, count: u64) -> String {
        format!("{:.1}%", 100.0 * count as f64 / self.executed() as f64)
    }

    fn cost_row(&self, (engine, cost): &(String, Cost)) -> Vec<String> {
        vec![
            engine.clone(),
            known(cost.dispatches),
            cost.dispatches.map_or("-".to_owned(), |it| self.share(it)),
            known(cost.instructions),
            known(cost.code_bytes),
        ]
    }
}

impl Display for Stats<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Census { opcodes, pairs, .. } = &self.census;
        writeln!(
            f,
            "{}: {} instructions executed",
            self.program,
            self.executed()
        )?;

        if let Some(heap) = self.census.heap {
            let rows = heap
                .counts()
                .map(|(name, count)| vec![name.into(), count.to_string()]);
            table(f, &["heap, whole run", "count"], rows.into_iter())?;
            let runs = self.costs.iter().zip(&self.runs);
            let rows = runs.filter_map(|((engine, _), run)| Some(run.as_ref()?.row(engine)));
            let headings = [
                "whole run on",
                "time collecting",
                "cache hits",
                "cache misses",
                "library frames",
            ];
            table(f, &headings, rows)?;
        }

        let row = |name: String, count: u64| vec![name, count.to_string(), self.share(count)];
        let rows = opcodes
            .iter()
            .map(|(name, count)| row(name.clone(), *count));
        table(f, &["opcode", "count", "share"], rows)?;

        let rows = pairs.iter().map(|((a, b), n)| row(format!("{a} {b}"), *n));
        table(f, &["pair", "count", "share"], rows.take(SHOWN_PAIRS))?;
        if let Some(more @ 1..) = pairs.len().checked_sub(SHOWN_PAIRS) {
            writeln!(f, "({more} rarer pairs are in `--format json`)")?;
        }

        let headings = [
            "engine",
            "dispatches",
            "of executed",
            "instructions",
            "code bytes",
        ];
        table(f, &headings, self.costs.iter().map(|it| self.cost_row(it)))?;
        for (engine, cost) in &self.costs {
            if let Some(note) = &cost.note {
                writeln!(f, "({engine}: {note})")?;
            }
        }

        let costs = self.costs.iter();
        let traces = costs.filter_map(|(engine, cost)| Some((engine, cost.trace.as_ref()?)));
        let traces = Vec::from_iter(traces);
        let hidden = match self.shows_every_engine {
            true => 0,
            false => traces.len().saturating_sub(1),
        };
        for (engine, trace) in &traces[hidden..] {
            handler_tables(f, engine, trace)?;
        }
        if hidden > 0 {
            writeln!(f, "(`--engines A,B` shows the handlers of other engines)")?;
        }
        Ok(())
    }
}

fn handler_tables(f: &mut Formatter, engine: &str, trace: &Trace) -> fmt::Result {
    let total: u64 = trace.handlers.iter().map(|(_, count)| count).sum();
    let row = |name: String, count: u64| {
        let share = format!("{:.1}%", 100.0 * count as f64 / total as f64);
        vec![name, count.to_string(), share]
    };
    let handlers = trace.handlers.iter().map(|(it, n)| row(it.clone(), *n));
    let pairs = (trace.pairs.iter()).map(|((a, b), n)| row(format!("{a}  then  {b}"), *n));
    for (noun, rows) in [
        ("handler", Vec::from_iter(handlers)),
        ("pair", pairs.collect()),
    ] {
        let (heading, all) = (format!("{noun} on {engine}"), rows.len());
        let rows = rows.into_iter().take(SHOWN_HANDLERS);
        table(f, &[&heading, "count", "share"], rows)?;
        if let Some(more @ 1..) = all.checked_sub(SHOWN_HANDLERS) {
            writeln!(f, "({more} rarer {noun}s are in `--format json`)")?;
        }
    }
    Ok(())
}

/// A column of names, then columns of numbers.
fn table(
    f: &mut Formatter,
    headings: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
) -> fmt::Result {
    let headings = headings.iter().map(|&heading| heading.to_owned()).collect();
    let rows: Vec<Vec<String>> = std::iter::once(headings).chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    writeln!(f)?;
    for row in &rows {
        write!(f, "{:<1$}", row[0], width(0))?;
        for (column, cell) in row.iter().enumerate().skip(1) {
            write!(f, "  {cell:>0$}", width(column))?;
        }
        writeln!(f)?;
    }
    Ok(())
}
