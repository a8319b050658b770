//! The counts as tables, and as JSON.

use std::fmt::{self, Display, Formatter};

use serde_json::json;

use crate::TrapKind;
use crate::cli::worker::{Census, Cost, Trace};

/// The table shows this many pairs. The JSON has them all.
const SHOWN_PAIRS: usize = 20;
/// The same for each engine's handlers, and for pairs of those.
const SHOWN_HANDLERS: usize = 15;

pub(super) struct Stats<'a> {
    pub program: &'a str,
    pub trap: Option<TrapKind>,
    pub census: Census,
    pub costs: Vec<(String, Cost)>,
    /// Whether the table has the handlers of every engine, or only of the last that reports any.
    pub shows_every_engine: bool,
}

fn pairs_to_json(pairs: &[((String, String), u64)]) -> serde_json::Value {
    let row = |((a, b), count): &_| json!({"first": a, "second": b, "count": count});
    pairs.iter().map(row).collect()
}

impl Stats<'_> {
    pub fn to_json(&self) -> serde_json::Value {
        let opcodes = self.census.opcodes.iter();
        let opcodes = opcodes.map(|(opcode, count)| json!({"opcode": opcode, "count": count}));
        let engines = self.costs.iter().map(|(engine, cost)| {
            let handlers = cost.trace.as_ref().map(|trace| {
                let row = |(handler, count): &_| json!({"handler": handler, "count": count});
                Vec::from_iter(trace.handlers.iter().map(row))
            });
            json!({
                "engine": engine,
                "dispatches": cost.dispatches,
                "instructions": cost.instructions,
                "code_bytes": cost.code_bytes,
                "note": cost.note,
                "handlers": handlers,
                "pairs": cost.trace.as_ref().map(|trace| pairs_to_json(&trace.pairs)),
            })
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
        let known = |count: Option<u64>| count.map_or("-".to_owned(), |count| count.to_string());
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
            let rows = [
                ("bytes allocated", heap.bytes_allocated),
                ("most bytes in use", heap.peak_bytes),
                ("collections", heap.collections),
            ];
            let rows = rows.map(|(name, count)| vec![name.into(), count.to_string()]);
            table(f, &["heap", "count"], rows.into_iter())?;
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
