use vmlab_measure::{Diff, Gap, GapKind, Results, Versus};

use crate::synthetic::{MODEL, Model};

const MANY: Model = Model {
    ratio: 2.0,
    workloads: 12,
    ..MODEL
};

fn scale(results: &mut Results, factor: f64, applies: impl Fn(&str, &str) -> bool) {
    let series = results.builds[0]
        .processes
        .iter_mut()
        .flat_map(|process| &mut process.series);
    let series = series.filter(|series| applies(&series.workload, &series.contender));
    series
        .flat_map(|series| &mut series.run_ns)
        .for_each(|time| *time *= factor);
}

#[test]
fn many_pairs_raise_no_more_false_alarms_than_one() {
    let alarms = |&seed: &u64| {
        let diff = Diff::new(&MANY.draw(seed), &MANY.draw(seed + 1000)).unwrap();
        diff.changes.iter().any(|each| each.change.significant)
    };
    // Uncorrected, twelve pairs would raise one in 46% of diffs.
    let count = (0..200).filter(alarms).count();
    assert!(count <= 18, "{count} false alarms in 200 diffs");
}

#[test]
fn one_slower_pair_is_named_and_a_slower_machine_is_not() {
    let (old, mut new) = (MANY.draw(1), MANY.draw(2));
    scale(&mut new, 3.0, |_, _| true);
    assert!(!Diff::new(&old, &new).unwrap().has_regression());

    scale(&mut new, 1.2, |workload, contender| {
        (workload, contender) == ("w7", "new")
    });
    let diff = Diff::new(&old, &new).unwrap();
    let text = vmlab_report::diff(&diff, false);
    assert!(diff.has_regression());
    assert!(
        text.contains("w7") && text.contains("regression") && text.contains("1 of 12 pairs"),
        "{text}"
    );

    let reversed = Diff::new(&new, &old).unwrap();
    assert!(
        !reversed.has_regression() && vmlab_report::diff(&reversed, false).contains("improvement")
    );
}

#[test]
fn a_pair_that_cannot_be_tested_is_not_called_unchanged() {
    let draw = |processes, samples, seed| {
        let mut results = Model { processes, ..MODEL }.draw(seed);
        let processes = results.builds[0].processes.iter_mut();
        let series = processes.flat_map(|process| &mut process.series);
        series.for_each(|series| series.run_ns.truncate(samples));
        results
    };
    let mut one_sample = draw(1, 1, 2);
    scale(&mut one_sample, 100.0, |_, contender| contender == "new");
    let mut too_noisy = draw(2, 5, 2);
    too_noisy.builds[0].processes[0].series[1].run_ns = vec![1e9];
    let mut apart = draw(8, 5, 2);
    apart.indicative = true;
    for new in [one_sample, too_noisy, apart] {
        let diff = Diff::new(&MODEL.draw(1), &new).unwrap();
        let text = vmlab_report::diff(&diff, false);
        assert!(diff.changes[0].is_untestable(), "{text}");
        assert!(text.contains("1 pair cannot be tested"), "{text}");
        assert!(!text.contains("no significant difference"), "{text}");
    }
}

#[test]
fn a_pair_that_now_fails_is_a_regression() {
    let (old, mut new) = (MANY.draw(1), MANY.draw(1));
    new.gaps.push(Gap::new(
        Some("w3"),
        Some("new"),
        GapKind::Failed,
        "it crashed",
    ));
    assert_eq!(
        Diff::new(&old, &new).unwrap().broken,
        [("w3".into(), "new".into())]
    );
}

/// How many of 200 draws `versus` would call different, and how many slower.
fn versus_verdicts(model: Model) -> (usize, usize) {
    let (mut different, mut slower) = (0, 0);
    for seed in 0..200 {
        let mut results = model.draw(seed);
        let rename = |name: &mut String| name.insert_str(0, "fast@");
        results
            .contenders
            .iter_mut()
            .for_each(|it| rename(&mut it.name));
        let processes = results.builds.iter_mut().flat_map(|it| &mut it.processes);
        let series = processes.flat_map(|process| &mut process.series);
        series.for_each(|it| rename(&mut it.contender));
        let versus = Versus::new(&results);
        let mut all = versus.diff.changes.iter().chain(&versus.means);
        different += usize::from(all.any(|each| each.change.significant));
        slower += usize::from(versus.has_regression());
    }
    (different, slower)
}

#[test]
fn versus_finds_five_percent_through_layout_luck_and_rarely_less() {
    // Link order moves a ratio by 6%, as 1.96 standard deviations.
    let model = Model {
        workloads: 4,
        builds: 6,
        processes: 2,
        layout_noise: 0.021,
        ..MODEL
    };
    let (alarms, _) = versus_verdicts(model);
    assert!(alarms <= 18, "{alarms} false alarms in 200");
    let ratio = 1.0 / 1.05;
    let (_, found) = versus_verdicts(Model { ratio, ..model });
    assert!(found >= 160, "found {found} times in 200");
}

#[test]
fn unlike_measurements_are_warned_of_and_unrelated_ones_refused() {
    let (old, mut new) = (MODEL.draw(1), MODEL.draw(2));
    assert!(Diff::new(&old, &new).unwrap().warnings.is_empty());

    new.machine.cpu = "another".into();
    new.builds[0].toolchain.rustc = "2.0".into();
    new.workloads[0].size = Some(9);
    new.baseline = "new".into();
    let warnings = Diff::new(&old, &new).unwrap().warnings.join("\n");
    for topic in [
        "machines differ",
        "rustc 1.95.0, then 2.0",
        "of w0 differs",
        "baselines differ",
    ] {
        assert!(warnings.contains(topic), "{warnings}");
    }
    new.builds.clear();
    assert!(Diff::new(&old, &new).is_err());
}
