//! What a program costs from its bytes: loading, preparing, and the first run.
//!
//! A lazy engine moves work out of preparing and into the first run. So a time to start never
//! stands alone here: the cold time, which holds that work wherever it is done, gives the verdict.

use vmlab_measure::Analysis;

use super::{Context, Means, Pair, bar_chart, means::Mean};
use crate::{chart::Bars, document::Block, notes, table::Table, words};

/// A heading, and the times under it.
type Column<'a> = (&'a str, &'a Analysis<'a>);

/// The time until a program starts, beside the time until its first run ends.
pub fn start_up(context: &Context) -> Vec<Block> {
    let baseline = &context.results.baseline;
    let start = ("speed-up to start", &context.starts);
    let mut note = format!(
        "A program starts once it is loaded and prepared, and 0.5× is twice the time of {baseline}. \
         An engine can start sooner by deferring work. "
    );
    let ratios = if context.results.has_first_runs() {
        note += "The cold speed-up, to the end of the first run, counts that work.";
        vec![start, ("cold speed-up", &context.totals)]
    } else {
        note += notes::NO_FIRST_RUNS;
        vec![start]
    };
    blocks(context, &phases(context), &ratios, "Starting", note)
}

/// The time to load and prepare a program and to run it for the first time.
pub fn one_run(context: &Context) -> Vec<Block> {
    if !context.results.has_first_runs() && !context.timed.is_empty() {
        return vec![Block::Text(notes::NO_FIRST_RUNS.into())];
    }
    let mut note = "A cold time is of loading, preparing and the whole first run.".to_owned();
    let (mut others, cold) = (context.timed.clone(), context.totals.timed_contenders());
    others.retain(|name| !cold.contains(name));
    if !others.is_empty() {
        note += &format!(" The results cannot tell it for {}.", others.join(", "));
    }
    let times = [&phases(context)[..], &[("cold time", &context.totals)]].concat();
    let ratios = [("cold speed-up", &context.totals)];
    blocks(context, &times, &ratios, "Cold speed", note)
}

fn phases<'a>(context: &'a Context) -> [Column<'a>; 3] {
    [
        ("load", &context.loads),
        ("prepare", &context.prepares),
        ("first run", &context.first_runs),
    ]
}

/// A column of mean times for each of `times`, and a column and a panel for each of `ratios`. The
/// first of those decides the rows.
fn blocks(
    context: &Context,
    times: &[Column],
    ratios: &[Column],
    title: &str,
    note: String,
) -> Vec<Block> {
    let (names, baseline) = (ratios[0].1.timed_contenders(), &*context.results.baseline);
    // Without the baseline's times there are no ratios, but there are still times.
    let has_baseline = names.contains(&baseline);
    let pair = |&name| (name, if has_baseline { baseline } else { name });
    let means = Means::new(ratios[0].1, &names.iter().map(pair).collect::<Vec<Pair>>());
    let has_sets = means.sets.len() > 1;

    let figures = times
        .iter()
        .chain(ratios)
        .map(|(heading, _)| format!(">{heading}"));
    let headings = ["mean", "engine"]
        .map(String::from)
        .into_iter()
        .chain(figures);
    let mut table = Table::new(headings.chain(["cold verdict".into()]));
    for Mean {
        name: set,
        workloads,
    } in &means.sets
    {
        table.group(names.iter().filter_map(|&name| {
            ratios[0].1.time_ns(name, workloads)?;
            let mut row = vec![
                if has_sets { set.clone() } else { String::new() },
                name.into(),
            ];
            let time = |(_, it): &Column| it.time_ns(name, workloads).map(words::time);
            row.extend(times.iter().map(|it| time(it).unwrap_or_default()));
            let speedup = |analysis: &Analysis| analysis.speedup(name, baseline, workloads);
            row.extend(
                ratios
                    .iter()
                    .map(|it| context.versus_baseline(name, speedup(it.1))),
            );
            row.extend(speedup(&context.totals).map(|it| context.verdict(name, Some(it)).into()));
            Some(row)
        }));
    }

    // The cold panel comes first, since the first one orders the rows.
    let panels = ratios
        .iter()
        .rev()
        .flat_map(|ratio| means.sets.iter().map(move |mean| (ratio, mean)));
    let mut bars = Bars::new(panels.clone().map(|((heading, _), mean)| match has_sets {
        true => format!("{heading}, {}", mean.name),
        false => (*heading).into(),
    }));
    bars.group(names.iter().map(|&name| {
        let row = panels
            .clone()
            .map(|(ratio, mean)| context.bar(ratio.1, (name, baseline), &mean.workloads));
        (name.into(), row.collect())
    }));
    bars.axis_title = format!("speed-up over {baseline}");
    if !context.keep_order {
        bars.sort();
    }
    let title = format!("{title} against {baseline}{}", means.summary());
    let note = format!("{note} {}", means.coverage());
    let chart = bar_chart(title, note.clone(), bars);
    chart.into_iter().chain(table.explained(note)).collect()
}
