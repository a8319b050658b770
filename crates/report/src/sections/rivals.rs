//! Comparisons with something other than the baseline: a rung's neighbour, and the peers.

use super::{ABSENT, Context, Means, Pair};
use crate::{document::Block, table::Table, words};

/// How many of the fastest engines are set against each peer.
const CHAMPIONS: usize = 2;

/// Each contender with the one from which it differs in one technique, where both were timed.
pub fn rungs<'a>(context: &Context<'a>) -> Vec<Pair<'a>> {
    let contenders = context.results.contenders.iter();
    let pairs = contenders.filter_map(|rung| Some((&*rung.name, rung.differs_from.as_deref()?)));
    let is_timed = |name| context.timed.contains(&name);
    pairs
        .filter(|it| is_timed(it.0) && is_timed(it.1))
        .collect()
}

/// A rung named for what it adds, as `tail+cache` is, goes by that alone: `+cache`.
fn short<'a>((rung, neighbour): Pair<'a>) -> &'a str {
    let added = rung.strip_prefix(neighbour);
    added.filter(|it| it.starts_with('+')).unwrap_or(rung)
}

/// The short names of the rung at `index` and its neighbour. The neighbour's is short only in the
/// row after its own, or if no other rung has it.
fn short_pair<'a>(rungs: &[Pair<'a>], index: usize) -> Pair<'a> {
    let neighbour = rungs[index].1;
    let place = rungs.iter().position(|(rung, _)| *rung == neighbour);
    let name = place.map(|place| short(rungs[place])).filter(|&name| {
        let namesakes = rungs.iter().filter(|&&other| short(other) == name);
        place == index.checked_sub(1) || namesakes.count() == 1
    });
    (short(rungs[index]), name.unwrap_or(neighbour))
}

/// What each rung gains over its neighbour.
pub fn ladder(context: &Context) -> Vec<Block> {
    let rungs = rungs(context);
    let means = Means::new(&context.runs, &rungs);
    let Some((widest, others)) = means.sets.split_first() else {
        return Vec::new();
    };
    let labels: Vec<Pair> = (0..rungs.len()).map(|it| short_pair(&rungs, it)).collect();
    let gain = if others.is_empty() {
        "gain"
    } else {
        &widest.name
    };
    let mut headings = [
        &context.corner("rung"),
        "over",
        &format!(">{gain}"),
        ">95% interval",
    ]
    .map(String::from)
    .to_vec();
    headings.extend(means.held_out().map(|_| ">held out".into()));
    headings.extend(others.iter().map(|mean| format!(">{}", mean.name)));
    headings.push("verdict".into());
    let mut table = Table::new(headings);
    table.group(rungs.iter().zip(&labels).filter_map(|(pair, label)| {
        let gain = |workloads| context.runs.speedup(pair.0, pair.1, workloads);
        let cell = |workloads, write: fn(&_) -> String| {
            gain(workloads)
                .as_ref()
                .map_or_else(|| ABSENT.into(), write)
        };
        let mut row = vec![label.0.into(), label.1.into()];
        row.extend([words::ratio, words::interval].map(|write| cell(&widest.workloads, write)));
        let further = means.held_out().into_iter().chain(others);
        row.extend(further.map(|mean| cell(&mean.workloads, words::ratio_and_interval)));
        let first = means.sets.iter().find_map(|mean| gain(&mean.workloads))?;
        row.push(words::verdict(&first).into());
        Some(row)
    }));

    let labels = labels.iter().map(|it| format!("{} over {}", it.0, it.1));
    let bars = context.mean_bars(&context.runs, &means, labels.zip(rungs.iter().copied()));
    let title = context.corner("What each rung gains over its neighbour");
    let chart = context.chart(
        title,
        "of each rung over its neighbour",
        means.coverage(),
        bars,
    );
    let table = table.explained(means.coverage_with_parts());
    chart.into_iter().chain(table).collect()
}

/// For each of the fastest engines, that engine with each peer.
pub fn matches<'a>(context: &Context<'a>) -> Vec<Vec<Pair<'a>>> {
    let (peers, mut engines): (Vec<&str>, Vec<&str>) =
        context.timed.iter().partition(|name| context.is_peer(name));
    let shared = context.runs.shared_workloads(&engines);
    let time = |name| context.runs.time_ns(name, &shared).unwrap_or(f64::INFINITY);
    engines.sort_by(|a, b| time(b).total_cmp(&time(a)));
    let champions = &engines[engines.len().saturating_sub(CHAMPIONS)..];
    let against_peers = |&engine| peers.iter().map(|&peer| (engine, peer)).collect();
    champions.iter().map(against_peers).collect()
}

/// The fastest engines against each peer, on each workload and on the means.
pub fn peers(context: &Context) -> Vec<Block> {
    let matches = matches(context);
    matches.iter().flat_map(|it| against(context, it)).collect()
}

fn against(context: &Context, pairs: &[Pair]) -> Vec<Block> {
    let means = Means::new(&context.runs, pairs);
    let Some((engine, _)) = pairs.first().filter(|_| !means.sets.is_empty()) else {
        return Vec::new();
    };
    let headings = pairs.iter().map(|(_, peer)| format!(">{peer}"));
    let corner = format!("{} speed-up of {engine} over", context.adjective);
    let mut table = Table::new([corner].into_iter().chain(headings));
    let row = |label: String, workloads: &[&str]| {
        let cells = pairs.iter().map(|(engine, peer)| {
            let speedup = context.runs.speedup(engine, peer, workloads);
            speedup.map_or_else(|| ABSENT.into(), |it| words::ratio_and_margin(&it))
        });
        [label].into_iter().chain(cells).collect()
    };
    table.group(context.workloads().map(|it| row(context.label(it), &[it])));
    table.group(means.all().map(|it| row(it.name.clone(), &it.workloads)));

    let panels: Vec<_> = pairs.iter().map(|&pair| (pair.1, pair)).collect();
    let title = context.corner(&format!("Speed-up of {engine} over each peer"));
    let bars = context.workload_bars(&means, &panels);
    let chart = context.chart(
        title,
        &format!("of {engine} over each peer"),
        means.coverage(),
        bars,
    );
    let table = table.explained(format!(
        "Above 1×, {engine} is the faster. Margins are those of 95% intervals. {}",
        means.coverage()
    ));
    chart.into_iter().chain(table).collect()
}
