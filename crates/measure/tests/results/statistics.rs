use vmlab_measure::{Analysis, Results, Series, Speedup, Unit};
use vmlab_report::{Format, Report, Section};

use crate::synthetic::{MODEL, Model, fixture};

const TRIALS: u64 = 1000;

fn speedup(results: &Results) -> Speedup {
    let runs = Analysis::of_runs(results);
    runs.speedup("new", "old", &runs.shared_workloads(&["new", "old"]))
        .unwrap()
}

/// The share of trials whose interval holds the true ratio.
fn coverage(model: Model, estimate: impl Fn(Results) -> Speedup) -> f64 {
    let covers = |&seed: &u64| {
        let (low, high) = estimate(model.draw(seed)).interval.unwrap();
        (low..=high).contains(&model.ratio)
    };
    (0..TRIALS).filter(covers).count() as f64 / TRIALS as f64
}

/// Three standard errors of a share of 95% in 1,000 trials are 2.1 points.
#[track_caller]
fn assert_nominal(coverage: f64) {
    assert!((0.929..=0.971).contains(&coverage), "coverage {coverage}");
}

#[test]
fn intervals_over_processes_cover_the_truth_95_times_in_100() {
    for (ratio, processes) in [(1.0, 8), (1.05, 3), (7.0, 12)] {
        assert_nominal(coverage(
            Model {
                ratio,
                processes,
                ..MODEL
            },
            |results| speedup(&results),
        ));
    }
}

#[test]
fn so_do_intervals_of_geometric_means() {
    assert_nominal(coverage(
        Model {
            ratio: 2.0,
            workloads: 4,
            ..MODEL
        },
        |results| speedup(&results),
    ));
}

#[test]
fn intervals_over_builds_cover_layout_luck_which_one_build_misses() {
    let model = Model {
        ratio: 1.3,
        layout_noise: 0.04,
        ..MODEL
    };
    assert_nominal(coverage(
        Model {
            builds: 5,
            processes: 2,
            ..model
        },
        |results| speedup(&results),
    ));
    assert!(coverage(model, |results| speedup(&results)) < 0.6);
}

#[test]
fn contenders_that_shared_no_process_are_covered_too() {
    let apart = |mut results: Results| {
        for (index, process) in results.builds[0].processes.iter_mut().enumerate() {
            process.series.remove(index % 2);
        }
        speedup(&results)
    };
    assert_nominal(coverage(
        Model {
            ratio: 1.5,
            processes: 16,
            ..MODEL
        },
        apart,
    ));
}

#[test]
fn five_percent_is_found_although_the_machine_varies_by_twenty() {
    let model = Model {
        ratio: 1.05,
        processes: 12,
        ..MODEL
    };
    let found = (0..100)
        .filter(|&seed| speedup(&model.draw(seed)).significant)
        .count();
    assert!(found >= 95, "found {found} times in 100");
}

#[test]
fn a_report_of_many_verdicts_raises_no_more_false_alarms_than_one() {
    let model = Model {
        workloads: 12,
        ..MODEL
    };
    let alarms = |&seed: &u64| {
        let results = model.draw(seed);
        let runs = Analysis::of_runs(&results);
        let workloads = runs.shared_workloads(&["new"]);
        let mut verdicts = workloads.chunks(1).map(|it| runs.speedup("new", "old", it));
        verdicts.any(|speedup| speedup.unwrap().significant)
    };
    // Uncorrected, twelve verdicts would raise one in 46% of reports.
    let count = (0..200).filter(alarms).count();
    assert!(count <= 18, "{count} false alarms in 200 reports");
}

#[test]
fn a_clear_mean_is_not_drowned_by_its_many_workloads() {
    let model = Model {
        ratio: 1.01,
        workloads: 200,
        builds: 4,
        processes: 1,
        ..MODEL
    };
    let found = (0..20).filter(|&seed| speedup(&model.draw(seed)).significant);
    assert!(found.count() >= 18);
}

#[test]
fn the_method_says_what_the_results_record() {
    let method = |change: fn(usize, &mut Series)| {
        let mut results = MODEL.draw(1);
        let processes = results.builds[0].processes.iter_mut();
        let series = processes.flat_map(|process| &mut process.series);
        series.enumerate().for_each(|(index, it)| change(index, it));
        let report = Report::new([("", &results)]).with_sections([Section::Method]);
        let text = report.render(Format::Text);
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let says = |change, claim: &str| assert!(method(change).contains(claim), "{}", method(change));
    says(
        |_, _| {},
        "For 16 of the 16 series, the results do not record",
    );
    says(|_, _| {}, "holds 5 samples.");
    says(|_, _| {}, "They leave out the effect of code layout.");
    says(
        |_, it| it.warmed_up = Some(true),
        "Each series followed a warm-up",
    );
    says(|_, it| it.warmed_up = Some(false), "There was no warm-up");
    says(
        |i, it| it.warmed_up = Some(i < 2),
        "came before 2 of the 16 series",
    );
    says(
        |_, it| it.span = true,
        "On w0, the warm time is that of the span",
    );
    says(
        |i, it| it.run_ns.truncate(if i < 3 { 1 } else { 5 }),
        "1 to 5 samples: 5 at the median, and a single one in 3 of the 16",
    );
}

#[test]
fn the_floor_binds_one_build_but_not_several() {
    let verdict = |builds, floor| {
        let mut results = Model {
            ratio: 1.02,
            builds,
            process_noise: 0.001,
            processes: 30,
            ..MODEL
        }
        .draw(1);
        results.floor = floor;
        let speedup = speedup(&results);
        (speedup.unit, speedup.significant)
    };
    assert_eq!(verdict(1, 0.01), (Unit::Process, true));
    assert_eq!(verdict(1, 0.03), (Unit::Process, false));
    assert_eq!(verdict(6, 0.03), (Unit::Build, true));
}

#[test]
fn one_process_is_indicative_and_one_sample_has_no_interval() {
    let mut results = Model {
        ratio: 3.0,
        processes: 1,
        ..MODEL
    }
    .draw(1);
    assert_eq!(speedup(&results).unit, Unit::Sample);
    assert!(vmlab_report::terminal(&results).contains("Indicative"));

    results.builds[0].processes[0].series[0].run_ns.truncate(1);
    assert_eq!(
        (speedup(&results).interval, speedup(&results).significant),
        (None, false)
    );
}

#[test]
fn a_mean_is_geometric_and_needs_every_workload() {
    let results = fixture();
    let runs = Analysis::of_runs(&results);
    let ratio = |workloads: &[&str]| runs.speedup("tail", "match", workloads).unwrap().ratio;
    assert!(
        (ratio(&["fib", "sieve"]) - (ratio(&["fib"]) * ratio(&["sieve"])).sqrt()).abs() < 1e-12
    );
    assert_eq!(runs.speedup("wasmi", "match", &["fib", "sieve"]), None);
    assert_eq!(runs.shared_workloads(&runs.timed_contenders()), ["fib"]);
}

#[test]
fn layout_spread_is_told_apart_from_process_noise() {
    let floor = |layout_noise| {
        let results = Model {
            builds: 100,
            processes: 4,
            workloads: 15,
            layout_noise,
            ..MODEL
        }
        .draw(3);
        let text = Report::new([("", &results)])
            .with_sections([Section::Layout])
            .render(Format::Text);
        text.rsplit_once("--floor ")
            .unwrap()
            .1
            .trim_end_matches(['.', '\n'])
            .parse::<f64>()
            .unwrap()
    };
    // A ratio has the noise of both sides: exp(1.96 × √2 × 0.02) is 1.057.
    assert!((5.2..6.2).contains(&floor(0.02)), "{}", floor(0.02));
    assert!(floor(0.0) < 1.5, "{}", floor(0.0));
}

#[test]
fn few_builds_on_a_noisy_machine_do_not_pass_for_layout() {
    let results = Model {
        builds: 6,
        processes: 2,
        workloads: 400,
        process_noise: 0.1,
        layout_noise: 0.0,
        ..MODEL
    }
    .draw(3);
    let text = Report::new([("", &results)])
        .with_sections([Section::Layout])
        .render(Format::Text);
    let row = text.lines().find(|line| line.contains("400 pairs"));
    let margins: Vec<f64> = (row.unwrap().split('±').skip(1))
        .map(|cell| cell.trim().trim_end_matches('%').parse().unwrap())
        .collect();
    let [median, pooled, process] = margins[..] else {
        panic!("{text}")
    };
    // exp(1.96 × √2 × 0.1) is 1.32.
    assert!((30.0..34.0).contains(&process), "{text}");
    // Three standard errors of either estimate come to a quarter of that.
    assert!(median.max(pooled) < process / 4.0, "{text}");
    assert!(!text.contains("--floor"), "{text}");
}
