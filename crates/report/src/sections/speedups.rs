//! Speed-ups over the baseline: as means, as a grid, and in full.

use vmlab_measure::{Analysis, Warmth};

use super::{ABSENT, Context, Pair};
use crate::{chart::Bars, document::Block, table::Table, words};

/// Workloads in one table of the grid, which then fits a page.
const GRID_COLUMNS: usize = 5;

/// One row for each contender, with its geometric means.
pub fn overview(context: &Context) -> Vec<Block> {
    let (means, pairs) = (context.means(), context.against_baseline());
    if means.sets.is_empty() {
        return Vec::new();
    }
    let headings = means.all().map(|mean| format!(">{}", mean.name));
    let mut table = Table::new(
        [context.corner("engine")]
            .into_iter()
            .chain(headings)
            .chain(["verdict".into()]),
    );
    table.group(pairs.iter().map(|&(name, baseline)| {
        let speedup = |workloads| context.runs.speedup(name, baseline, workloads);
        let cells = (means.all()).map(|it| context.versus_baseline(name, speedup(&it.workloads)));
        let widest = means.sets.iter().find_map(|it| speedup(&it.workloads));
        [name.to_owned()]
            .into_iter()
            .chain(cells)
            .chain([context.verdict(name, widest).into()])
            .collect()
    }));
    let mut note = means.coverage_with_parts();
    if means.sets.len() > 1 {
        note += " A verdict is on the widest mean that its row has.";
    }

    let rows = pairs.iter().map(|&pair| (pair.0.into(), pair));
    let mut bars = context.mean_bars(&context.runs, &means, rows);
    if !context.keep_order {
        bars.sort();
    }
    let baseline = &context.results.baseline;
    let title = format!(
        "Speed-up over {baseline} ({}){}",
        context.adjective,
        means.summary()
    );
    let chart = context.chart(title, &format!("over {baseline}"), means.coverage(), bars);
    chart.into_iter().chain(table.explained(note)).collect()
}

/// Contenders down and workloads across, or the other way round.
pub fn grid(context: &Context) -> Vec<Block> {
    let baseline = &context.results.baseline;
    let mut columns: Vec<(String, Vec<&str>)> =
        (context.workloads().map(|name| (name.into(), vec![name]))).collect();
    if columns.is_empty() {
        return Vec::new();
    }
    let mut key = format!(
        "The {} time, and the speed-up over {baseline} with the margin of its 95% interval.",
        context.adjective
    );
    if columns.len() > 1 {
        let means = context.means();
        if means.sets.len() > 1
            || means
                .sets
                .iter()
                .any(|it| it.workloads.len() < columns.len())
        {
            key += &format!(" {}", means.coverage());
        }
        columns.extend(means.sets.into_iter().map(|it| (it.name, it.workloads)));
    }
    let cell = |name: &str, workloads: &[&str]| {
        let time = words::time(context.runs.time_ns(name, workloads)?);
        Some(
            match context
                .runs
                .speedup(name, baseline, workloads)
                .filter(|_| name != baseline)
            {
                Some(speedup) => format!("{time}, {}", words::ratio_and_margin(&speedup)),
                None => time,
            },
        )
    };
    if context.is_transposed {
        let headings = context.timed.iter().map(|name| format!(">{name}"));
        let mut table = Table::new([context.corner("workload")].into_iter().chain(headings));
        let (workloads, means) = columns.split_at(context.workloads().count());
        for rows in [workloads, means] {
            table.group(rows.iter().map(|(label, workloads)| {
                let cells = context.timed.iter().map(|name| cell(name, workloads));
                let cells = cells.map(|it| it.unwrap_or_else(|| ABSENT.into()));
                [label.clone()].into_iter().chain(cells).collect()
            }));
        }
        return table.explained(key);
    }
    let tables = columns.chunks(GRID_COLUMNS).map(|columns| {
        let headings = columns.iter().map(|(heading, _)| format!(">{heading}"));
        let mut table = Table::new([context.corner("engine")].into_iter().chain(headings));
        table.group(context.timed.iter().map(|&name| {
            let cells = columns
                .iter()
                .map(|(_, workloads)| cell(name, workloads).unwrap_or_else(|| ABSENT.into()));
            [name.to_owned()].into_iter().chain(cells).collect()
        }));
        Block::Table(table)
    });
    tables.chain([Block::Text(key)]).collect()
}

/// A bar for each workload and contender, and the full table.
pub fn in_full(context: &Context) -> Vec<Block> {
    let (means, mut pairs) = (context.means(), context.against_baseline());
    let baseline = &context.results.baseline;
    let (bars, note) = if pairs.len() > context.workloads().count() {
        (by_contender(context, &pairs), String::new())
    } else {
        pairs.retain(|(name, _)| name != baseline);
        let panels: Vec<_> = pairs.iter().map(|&pair| (pair.0, pair)).collect();
        let bars = context.workload_bars(&means, &panels);
        (bars, means.coverage())
    };
    let chart = context.chart(
        format!(
            "Speed-up over {baseline} ({}), by workload",
            context.adjective
        ),
        &format!("over {baseline}"),
        note,
        bars,
    );
    let mut blocks: Vec<Block> = chart.into_iter().collect();
    blocks.extend(table(context));
    blocks
}

/// A row for each contender and a panel for each workload, for when there are few workloads.
fn by_contender(context: &Context, pairs: &[Pair]) -> Bars {
    let workloads: Vec<&str> = context.workloads().collect();
    let mut bars = Bars::new(workloads.iter().map(|name| context.label(name)));
    bars.group(pairs.iter().map(|&pair| {
        let bar = |&name: &&str| context.bar(&context.runs, pair, &[name]);
        (pair.0.into(), workloads.iter().map(bar).collect())
    }));
    bars
}

/// Time and speed-up for each workload and contender, then the means.
pub fn table(context: &Context) -> Vec<Block> {
    let results = context.results;
    let mut table = Table::new([
        "workload",
        "engine",
        &format!(">{} time", context.adjective),
        ">speed-up",
        ">95% interval",
        ">per dispatch",
        ">prepare",
        ">first run",
        "verdict",
    ]);
    let mut add = |label: &str, workloads: &[&str]| {
        table.group(results.contenders.iter().filter_map(|contender| {
            let figures = figures(context, &contender.name, workloads)?;
            Some(
                [label.to_owned(), contender.name.clone()]
                    .into_iter()
                    .chain(figures)
                    .collect(),
            )
        }));
    };
    context.workloads().for_each(|name| add(name, &[name]));
    match context.workloads().count() {
        0 => Vec::new(),
        1 => vec![Block::Table(table.without_empty_columns())],
        _ => {
            let means = context.means();
            means.all().for_each(|it| add(&it.name, &it.workloads));
            table.explained(means.coverage_with_parts())
        }
    }
}

fn figures(context: &Context, name: &str, workloads: &[&str]) -> Option<[String; 7]> {
    let Context {
        results,
        runs,
        prepares,
        ..
    } = context;
    let only = if let [workload] = workloads {
        Some(*workload)
    } else {
        None
    };
    let Some(time) = runs.time_ns(name, workloads) else {
        // A contender that is missing altogether is left to the notes.
        let gap = results
            .gap(only?, name)
            .filter(|gap| gap.workload.is_some())?;
        let mut cells = <[String; 7]>::default();
        cells[6] = gap.kind.to_string();
        return Some(cells);
    };
    let speedup = runs.speedup(name, &results.baseline, workloads);
    let dispatches = only.and_then(|workload| runs.counts(workload, name)?.dispatches);
    let per_dispatch = dispatches
        .filter(|&count| count > 0 && context.warmth == Warmth::Warm)
        .map(|count| time / count as f64);
    let phase = |of: &Analysis| {
        let time = of.time_ns(name, workloads).map(words::time);
        time.filter(|_| context.warmth != Warmth::Process)
    };
    Some(
        [
            Some(words::time(time)),
            speedup.as_ref().map(words::ratio),
            speedup
                .as_ref()
                .filter(|_| name != results.baseline)
                .map(words::interval),
            per_dispatch.map(words::time),
            phase(prepares),
            phase(&context.first_runs),
            Some(context.verdict(name, speedup).into()),
        ]
        .map(Option::unwrap_or_default),
    )
}
