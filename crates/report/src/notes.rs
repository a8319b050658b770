//! What must travel with any figure: how to read it, what is missing, and where it came from.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::words;
use vmlab_measure::{Analysis, Counters, Results, Toolchain, Unit, Warmth};

/// In place of cold times, where the results have none.
pub const NO_FIRST_RUNS: &str = "These results record no first run, so they cannot tell a cold time, \
    which includes what an engine defers until it runs. Measure again to get one.";

/// How many series have warm samples, and how many of those are known to have had no warm-up.
fn unwarmed(results: &Results) -> (usize, usize) {
    let sampled = || results.series().filter(|it| !it.run_ns.is_empty());
    (
        sampled().count(),
        sampled().filter(|it| it.warmed_up == Some(false)).count(),
    )
}

/// The word for these times. Some stored results hold first runs among their warm samples.
pub fn adjective(results: &Results, warmth: Warmth) -> &'static str {
    match (warmth, unwarmed(results)) {
        (Warmth::Cold, _) => "cold",
        (Warmth::Process, _) => "whole-process",
        (_, (_, 0)) => "warm",
        (_, (all, unwarmed)) if unwarmed < all => "partly warm",
        _ => "unwarmed",
    }
}

/// The weakest unit that any interval against the baseline rests on.
pub fn unit(results: &Results) -> Unit {
    let runs = Analysis::of(results, results.warmth());
    let units = results.workloads.iter().flat_map(|workload| {
        let runs = &runs;
        results.contenders.iter().filter_map(move |contender| {
            runs.unit(&contender.name, &results.baseline, &[&workload.name])
        })
    });
    units.min().unwrap_or(Unit::Process)
}

/// Whether some two contenders were timed on a workload, and never in the same process.
pub fn has_separate_runs(results: &Results) -> bool {
    let mut companies = HashMap::<&str, HashSet<BTreeSet<&str>>>::new();
    for process in results.builds.iter().flat_map(|build| &build.processes) {
        let mut company = HashMap::<&str, BTreeSet<&str>>::new();
        for series in &process.series {
            let contenders = company.entry(&series.workload).or_default();
            contenders.insert(&series.contender);
        }
        for (workload, contenders) in company {
            companies.entry(workload).or_default().insert(contenders);
        }
    }
    companies.values().any(|companies| {
        let all: BTreeSet<_> = companies.iter().flatten().collect();
        all.iter().any(|name| {
            let shared = companies.iter().filter(|company| company.contains(**name));
            shared.flatten().collect::<BTreeSet<_>>() != all
        })
    })
}

/// How many code layouts the builds have. Labelled builds that share a link order count once.
pub fn link_order_count(results: &Results) -> usize {
    let orders = results.builds.iter().map(|build| build.link_order);
    orders.collect::<HashSet<_>>().len()
}

pub fn is_indicative(results: &Results) -> bool {
    results.indicative || unit(results) == Unit::Sample
}

pub fn process_count(results: &Results) -> usize {
    results
        .builds
        .iter()
        .map(|build| build.processes.len())
        .sum()
}

/// Reasons to doubt the figures.
pub fn cautions(results: &Results) -> Vec<String> {
    let mut cautions = Vec::new();
    if results.partial {
        cautions.push("Partial: the measurement was interrupted.".into());
    }
    if is_indicative(results) {
        cautions.push(
            "Indicative: samples from a single process share their luck, so intervals are too \
             narrow. Cite figures from several processes, as `vmlab compare` takes them."
                .into(),
        );
    }
    if let (all, unwarmed @ 1..) = unwarmed(results) {
        cautions.push(format!(
            "Not warm: {unwarmed} of {all} series had no warm-up, so their times include what an \
             engine defers until it runs."
        ));
    }
    if has_separate_runs(results) {
        cautions.push(
            "Not interleaved: some contenders were timed in separate runs, so a drift in the \
             machine's speed could explain their ratios, which get no verdict. `vmlab versus` \
             interleaves two builds."
                .into(),
        );
    }
    if toolchains(results).any(Toolchain::is_debug) {
        cautions.push("This is a debug build, which says nothing of optimised speed.".into());
    }
    cautions.extend(results.warnings.iter().cloned());
    cautions
}

/// Every toolchain that took part, once each.
pub fn toolchains(results: &Results) -> impl Iterator<Item = &Toolchain> {
    let mut seen = HashSet::new();
    let builds = results.builds.iter();
    let all = builds.flat_map(|build| build.versus.iter().chain([&build.toolchain]));
    all.filter(move |each| seen.insert(*each))
}

/// What was not timed, and why.
pub fn gaps(results: &Results) -> Vec<String> {
    let describe = |gap: &vmlab_measure::Gap| {
        let subject = match (&gap.contender, &gap.workload) {
            (Some(contender), Some(workload)) => format!("{contender} on {workload}"),
            (Some(name), None) | (None, Some(name)) => name.clone(),
            (None, None) => "everything".into(),
        };
        // Further lines are the program's own last words.
        let cause = gap.reason.lines().next().unwrap_or_default();
        format!("Not timed ({}): {subject}: {cause}", gap.kind)
    };
    results.gaps.iter().map(describe).collect()
}

/// How to read the intervals and verdicts.
pub fn reading(results: &Results) -> String {
    let processes = words::plural(process_count(results), "process");
    let basis = match unit(results) {
        Unit::Build => format!(
            "over {} link orders ({processes}), which move only code that is linked into the binary",
            link_order_count(results)
        ),
        unit => format!(
            "over {}; with one code layout, a difference must also pass {} to be significant",
            if unit == Unit::Process {
                &processes
            } else {
                "samples"
            },
            words::percent(results.floor),
        ),
    };
    let processes = match results.has_process_times() {
        true => {
            " A whole-process time is from the start of a command to its exit; an engine's is of `vmlab run`."
        }
        false => "",
    };
    format!(
        "Speed-ups are relative to {}. Intervals are 95%, {basis}. Verdicts allow for the number of comparisons. \
         A warm time is of a run after the first, and a cold time is of loading, preparing and the first run.{processes}",
        results.baseline
    )
}

/// For each workload and contender, the reading with the median number of cycles.
pub fn hardware_counters(results: &Results) -> HashMap<(&str, &str), Counters> {
    let mut readings = HashMap::<_, Vec<Counters>>::new();
    for series in results.series() {
        readings
            .entry((&*series.workload, &*series.contender))
            .or_default()
            .extend(series.counters);
    }
    let median = |(pair, mut readings): (_, Vec<Counters>)| {
        readings.sort_by_key(|reading| reading.cycles);
        Some((pair, *readings.get(readings.len() / 2)?))
    };
    readings.into_iter().filter_map(median).collect()
}

/// Whether any count is of machine instructions, real or simulated.
pub fn has_machine_counts(results: &Results) -> bool {
    results.series().any(|series| series.counters.is_some())
        || results
            .counts
            .iter()
            .any(|counts| counts.simulated.is_some())
}

/// Where the counts of machine instructions come from, or why there are none.
pub fn counters(results: &Results) -> String {
    let hardware = match results.series().any(|series| series.counters.is_some()) {
        true => "Cycles, instructions and branch misses come from hardware counters.",
        false => "No hardware counters were available.",
    };
    let callgrind = match results
        .counts
        .iter()
        .any(|counts| counts.simulated.is_some())
    {
        true => {
            "Simulated figures are valgrind's: its instruction count is exact, and its branch predictor is a model of a 2004 processor."
        }
        false => "With --callgrind, valgrind counts instructions and simulated branch misses.",
    };
    format!("{hardware} {callgrind}")
}

/// The machine, toolchains, date, seeds, sizes and versions, each with its name.
pub fn provenance(results: &Results) -> Vec<(&'static str, String)> {
    let builds = || results.builds.iter();
    let list = |items: Vec<String>| items.join(", ");
    let mut facts = vec![("Machine", results.machine.to_string())];
    facts.extend(toolchains(results).map(|toolchain| ("Build", toolchain.to_string())));
    let sizes = results
        .workloads
        .iter()
        .filter(|workload| workload.sweep.is_none());
    let sizes = sizes.filter_map(|w| Some(format!("{} {}", w.name, w.size?)));
    let calls = results.workloads.iter().filter_map(|w| {
        let call = w.call.as_ref().filter(|call| !call.is_empty())?;
        Some(format!("{} {call}", w.name))
    });
    let versions = results.contenders.iter();
    let versions = versions.filter_map(|c| Some(format!("{} {}", c.name, c.version.as_ref()?)));
    facts.extend([
        (
            "Date",
            builds()
                .map(|build| build.date.clone())
                .min()
                .unwrap_or_default(),
        ),
        (
            "Link orders",
            list(
                builds()
                    .filter_map(|b| Some(b.link_order?.to_string()))
                    .collect(),
            ),
        ),
        ("Seeds", list(seeds(results))),
        ("Sizes (n)", list(sizes.collect())),
        ("Calls", list(calls.collect())),
        (
            "Suite",
            list(results.suites.iter().map(|it| it.name.clone()).collect()),
        ),
        ("Peers", list(versions.collect())),
    ]);
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

fn seeds(results: &Results) -> Vec<String> {
    let mut seeds = Vec::new();
    for build in &results.builds {
        seeds.extend(build.seed);
        seeds.extend(build.processes.iter().filter_map(|process| process.seed));
    }
    seeds.dedup();
    seeds.iter().map(u64::to_string).collect()
}
