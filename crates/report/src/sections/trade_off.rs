//! Start-up against speed, and from which length of run each engine is the one to pick.
//!
//! A lazy engine starts at once, and translates during its first run. So *start-up* here is all that
//! a cold run costs beyond a warm one. A run of any length then takes that, plus some multiple of the
//! warm time. Each contender is a straight line, and the one to pick is the lowest at that length.

use vmlab_measure::{Analysis, Warmth, mean};

use super::{ABSENT, Context, Means, means::Mean};
use crate::chart::{Chart, Mark, Plot, Scatter};
use crate::{document::Block, notes, table::Table, words};

/// A contender's geometric means, in nanoseconds.
struct Times<'a> {
    name: &'a str,
    /// To load and prepare. Native code has none.
    ready: Option<f64>,
    start_up: f64,
    run: f64,
}

/// A contender, and the multiple of the measured run from which it finishes first.
type Pick<'a> = (&'a str, f64);

pub fn trade_off(context: &Context) -> Vec<Block> {
    let runs = runs(context);
    let workloads = |name| {
        let has_times = |it: &&str| times(context, name, &[it]).is_some();
        context.workloads().filter(has_times).collect()
    };
    let names = runs.timed_contenders();
    let means = Means::of_sets(context.results, names.iter().copied().map(workloads));
    let blocks = means.sets.iter().flat_map(|mean| {
        let all = names
            .iter()
            .filter_map(|name| times(context, name, &mean.workloads));
        of_mean(context, mean, &all.collect::<Vec<_>>())
    });
    blocks.collect()
}

/// With cold times, the run is the first, and holds what was deferred.
fn runs<'c, 'a>(context: &'c Context<'a>) -> &'c Analysis<'a> {
    match context.warmth {
        Warmth::Warm => &context.runs,
        _ => &context.first_runs,
    }
}

fn times<'a>(context: &Context, name: &'a str, workloads: &[&str]) -> Option<Times<'a>> {
    let log_start_up = |workload: &[&str]| {
        let time = |of: &Analysis| of.time_ns(name, workload);
        let beyond_run = time(&context.totals).zip(time(runs(context)));
        let beyond_run = beyond_run
            .map(|(cold, run)| cold - run)
            .filter(|&it| it > 1.5);
        // By chance a first run may be quicker than a warm one.
        let start_up = time(&context.starts).into_iter().chain(beyond_run);
        start_up.reduce(f64::max).map(f64::ln)
    };
    let logs: Vec<f64> = workloads
        .chunks(1)
        .map(log_start_up)
        .collect::<Option<_>>()?;
    Some(Times {
        name,
        ready: context.starts.time_ns(name, workloads),
        start_up: mean(&logs).exp(),
        run: runs(context).time_ns(name, workloads)?,
    })
}

/// The lower envelope of the contenders' lines. One that is faster by no more than noise never
/// takes over.
fn picks<'a>(context: &Context, among: &[&Times<'a>], workloads: &[&str]) -> Vec<Pick<'a>> {
    let is_faster = |ours: &Times, theirs: &Times| {
        let speedup = runs(context).speedup(ours.name, theirs.name, workloads);
        let is_noise =
            speedup.is_some_and(|it| it.interleaved && it.interval.is_some() && !it.significant);
        ours.run < theirs.run && !is_noise
    };
    let mut sooner_first = among.to_vec();
    sooner_first.sort_by(|a, b| a.start_up.total_cmp(&b.start_up));
    // A later start is worth it only for a faster run.
    sooner_first.dedup_by(|later, sooner| !is_faster(later, sooner));
    let (among, first) = (&sooner_first, sooner_first.first());
    let envelope = std::iter::successors(first.map(|it| (it, 0.0)), |&(best, from): &(_, f64)| {
        let crossing = |it: &Times| ((it.start_up - best.start_up) / (best.run - it.run)).max(from);
        let faster = among.iter().filter(|it| it.run < best.run);
        faster
            .map(|it| (it, crossing(it)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    });
    let mut picks = Vec::from_iter(envelope.map(|(it, from)| (it.name, from)));
    // Of those that take over at the same length, the last is the fastest.
    picks.reverse();
    picks.dedup_by_key(|it| it.1);
    picks.reverse();
    picks
}

/// The lengths of run for which `name` is the one to pick. `unit` is the time of the measured run.
fn lengths(picks: &[Pick], name: &str, unit: f64) -> String {
    let Some(place) = picks.iter().position(|it| it.0 == name) else {
        return ABSENT.into();
    };
    let from = |pick: &Pick| words::time(pick.1 * unit);
    match (place, picks.get(place + 1)) {
        (0, None) => "any".into(),
        (0, Some(next)) => format!("up to {}", from(next)),
        (_, None) => format!("from {}", from(&picks[place])),
        (_, Some(next)) => format!("{} to {}", from(&picks[place]), from(next)),
    }
}

fn of_mean(context: &Context, mean: &Mean, all: &[Times]) -> Vec<Block> {
    let is_warm = context.warmth == Warmth::Warm;
    let has_first_runs = context.results.has_first_runs();
    let run = match is_warm {
        true => format!("{} run", context.adjective),
        false => "first run".into(),
    };
    let baseline = all.iter().find(|it| it.name == context.results.baseline);
    let Some(yardstick) = baseline.or(all.first()) else {
        return Vec::new();
    };

    // What was compiled beforehand is no choice for a program that arrives as bytes.
    let everyone = Vec::from_iter(all.iter().filter(|it| it.ready.is_some()));
    let mut engines = everyone.clone();
    engines.retain(|it| !context.is_peer(it.name));
    let mut fields = Vec::new();
    if has_first_runs {
        fields.extend((engines.len() > 1).then_some(("best engine", &engines)));
        fields
            .extend((everyone.len() > engines.len().max(1)).then_some(("best of all", &everyone)));
    }
    let picks = Vec::from_iter(
        fields
            .iter()
            .map(|it| picks(context, it.1, &mean.workloads)),
    );

    let headings = [
        "engine",
        ">load and prepare",
        ">start-up",
        &format!(">{run}"),
    ]
    .map(String::from);
    let advice = (fields.iter()).map(|it| format!(">{}, by run time on {}", it.0, yardstick.name));
    let mut table = Table::new(headings.into_iter().chain(advice));
    let has_deferred = is_warm && has_first_runs;
    let mut rows = Vec::from_iter(all);
    if !context.keep_order {
        rows.sort_by(|a, b| a.start_up.total_cmp(&b.start_up));
    }
    table.group(rows.iter().map(|it| {
        let times = [it.ready, has_deferred.then_some(it.start_up), Some(it.run)];
        let times = times.map(|it| it.map(words::time).unwrap_or_default());
        let lengths = fields.iter().zip(&picks).map(|((_, among), picks)| {
            match among.iter().any(|other| other.name == it.name) {
                true => lengths(picks, it.name, yardstick.run),
                false => String::new(),
            }
        });
        [it.name.into()]
            .into_iter()
            .chain(times)
            .chain(lengths)
            .collect()
    }));

    let (across, meaning) = match (has_deferred, is_warm) {
        (true, _) => (
            "time to start, with what the first run adds",
            "Start-up is all that a cold run takes beyond a warm one: loading, preparing, translating \
             what was deferred, and any part of the run that the workload does not mark for timing.",
        ),
        (false, true) => ("time to load and prepare", notes::NO_FIRST_RUNS),
        (false, false) => (
            "time to load and prepare",
            "The first run holds any work that was deferred.",
        ),
    };
    let (coverage, summary) = match &mean.workloads[..] {
        [only] => (format!("The times are of {only}."), format!(" on {only}")),
        many => (
            format!("The times are geometric means over {}.", many.join(", ")),
            format!(", geometric mean of {} workloads", many.len()),
        ),
    };
    let mut note = format!("{meaning} {coverage}");
    let mark = |it: &Times| Mark {
        label: it.name.into(),
        peer: context.is_peer(it.name),
        at: (it.start_up, it.run),
        tail: it.ready.filter(|_| has_deferred),
    };
    let chart = Chart {
        title: format!("Start-up against speed{summary}"),
        note: note.clone(),
        plot: Plot::Scatter(Scatter {
            across: across.into(),
            up: format!("time of a {run}"),
            tail: "time to load and prepare",
            marks: all.iter().map(mark).collect(),
        }),
    };
    if !fields.is_empty() {
        note += &format!(
            " The best has the least start-up and run together, for a program of this size that runs \
             longer or shorter. A run's length is its time on {}, without start-up.",
            yardstick.name
        );
    }
    [Block::Chart(chart)]
        .into_iter()
        .chain(table.explained(note))
        .collect()
}
