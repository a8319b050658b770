//! What changed, for a terminal.

use super::{document::Block, formats, notes, table::Table, words};
use vmlab_measure::{Change, Diff, Results, Unit, Versus};

/// Up to this many pairs of a `versus` are all listed.
const FEW: usize = 24;

/// A diff for a terminal: the pairs that moved beyond noise or cannot be tested, or with `all`
/// every pair.
pub fn diff(diff: &Diff, all: bool) -> String {
    let mut table = table(diff, ">change");
    let shown = diff.changes.iter().filter(|each| all || is_notable(each));
    table.group(shown.map(|each| row(each, |ratio| words::figure(ratio) + "×")));
    let basis = format!("comparing {} speed-ups over {}", diff.warmth, diff.baseline);
    formats::text(&conclude(table, diff, &basis))
}

/// Two builds for a terminal: the pairs as a diff lists them, each engine's mean, and provenance.
pub fn versus(versus: &Versus, results: &Results, all: bool) -> String {
    let Versus { diff, means, .. } = versus;
    let mut table = table(diff, ">speed");
    let all = all || diff.changes.len() <= FEW;
    let shown = diff.changes.iter().filter(|each| all || is_notable(each));
    table.group(shown.map(|each| row(each, words::time)));
    table.group(means.iter().map(|each| row(each, words::time)));

    let mut blocks = conclude(
        table,
        diff,
        &format!("comparing the builds' {} times", diff.warmth),
    );
    if !means.is_empty() {
        let moved = means.iter().filter(|each| each.change.significant).count();
        let means = words::plural(means.len(), "geometric mean");
        blocks.push(Block::Text(format!(
            "{moved} of {means} moved beyond noise."
        )));
    }
    if let Some(unit) = diff.changes.iter().map(|each| each.change.unit).min() {
        let processes = words::plural(notes::process_count(results), "process");
        let basis = match unit {
            Unit::Build => format!(
                "{} link orders ({processes})",
                notes::link_order_count(results)
            ),
            _ => format!("{processes} and one link order"),
        };
        blocks.push(Block::Text(format!(
            "Intervals are over {basis} of each build. A difference must also pass {} to count.",
            words::percent(results.floor)
        )));
    }
    blocks.push(Block::Provenance(notes::provenance(results)));
    blocks.extend(notes::gaps(results).into_iter().map(Block::Text));
    blocks.extend(notes::cautions(results).into_iter().map(Block::Caution));
    formats::text(&blocks)
}

fn is_notable(each: &Change) -> bool {
    each.change.significant || each.is_untestable()
}

fn table(diff: &Diff, change: &str) -> Table {
    Table::new([
        "workload",
        &format!("engine ({})", diff.warmth),
        ">old",
        ">new",
        change,
        ">95% interval",
        "verdict",
    ])
}

fn row(each: &Change, figure: fn(f64) -> String) -> Vec<String> {
    let percent = |ratio: f64| format!("{:+.1}%", (ratio - 1.0) * 100.0);
    let range = |(low, high)| format!("{} to {}", percent(low), percent(high));
    let verdict = match words::verdict(&each.change) {
        "slower" => "regression",
        "faster" => "improvement",
        _ if each.is_untestable() && each.change.interleaved => "too few samples",
        other => other,
    };
    vec![
        each.workload.clone(),
        each.contender.clone(),
        figure(each.old),
        figure(each.new),
        percent(each.change.ratio),
        each.change.interval.map(range).unwrap_or_default(),
        verdict.into(),
    ]
}

/// The table, then what was found among the pairs, what broke, and the warnings.
fn conclude(table: Table, diff: &Diff, basis: &str) -> Vec<Block> {
    let count = |wanted: fn(&Change) -> bool| diff.changes.iter().filter(|it| wanted(it)).count();
    let moved = count(|each| each.change.significant);
    let untestable = count(Change::is_untestable);
    let tested = diff.changes.len() - untestable;

    let mut blocks = Vec::from_iter((!table.groups.is_empty()).then_some(Block::Table(table)));
    if tested > 0 {
        let pairs = words::plural(tested, "pair");
        let finding = match moved {
            0 => format!("There is no significant difference in {pairs}"),
            _ => format!("{moved} of {pairs} moved beyond noise"),
        };
        blocks.push(Block::Text(format!(
            "{finding}, {basis} and correcting for the number of pairs."
        )));
    }
    if untestable > 0 {
        let pairs = words::plural(untestable, "pair");
        blocks.push(Block::Text(format!("{pairs} cannot be tested.")));
    }
    let broken = |(workload, contender): &(String, String)| {
        Block::Text(format!(
            "regression: {contender} on {workload} was timed before and fails now"
        ))
    };
    blocks.extend(diff.broken.iter().map(broken));
    blocks.extend(diff.warnings.iter().cloned().map(Block::Caution));
    blocks
}
