use vmlab_measure::{Analysis, Diff, Results, Unit};
use vmlab_report::{Format, Report, Section};

use crate::synthetic::{MODEL, Model};

fn unit(results: &Results) -> Unit {
    Analysis::of_runs(results)
        .speedup("new", "old", &["w0"])
        .unwrap()
        .unit
}

#[test]
fn link_orders_become_builds_but_repeats_of_one_do_not() {
    let (first, mut second) = (MODEL.draw(1), MODEL.draw(2));
    let repeated = Results::merge(vec![first.clone(), second.clone()]).unwrap();
    assert_eq!(
        (unit(&repeated), repeated.builds[0].processes.len()),
        (Unit::Process, 16)
    );

    second.builds[0].link_order = Some(7);
    assert_eq!(
        unit(&Results::merge(vec![first, second]).unwrap()),
        Unit::Build
    );
}

#[test]
fn pooled_processes_keep_their_seeds() {
    let seeded = |seed| {
        let mut results = Model {
            processes: 2,
            ..MODEL
        }
        .draw(seed);
        results.builds[0].seed = Some(seed);
        results
    };
    let merged = Results::merge(vec![seeded(11), seeded(22)]).unwrap();
    let text = Report::new([("", &merged)])
        .with_sections([Section::Provenance])
        .render(Format::Text);
    assert!(text.contains("Seeds: 11, 22\n"), "{text}");
    assert!(Results::merge(vec![merged, seeded(22)]).is_err());
}

#[test]
fn toolchains_stand_apart_and_get_no_verdict_against_each_other() {
    let quiet = Model {
        machine_noise: 0.0,
        ..MODEL
    };
    let (plain, mut tuned) = (
        quiet.draw(1),
        Model {
            ratio: 1.5,
            ..quiet
        }
        .draw(2),
    );
    tuned.builds[0].toolchain.flags = "-Ctarget-cpu=native".into();
    tuned.builds[0].toolchain.label = Some("native".into());

    let merged = Results::merge(vec![plain, tuned]).unwrap();
    let runs = Analysis::of_runs(&merged);
    assert_eq!(
        runs.timed_contenders(),
        ["old@1", "new@1", "old@native", "new@native"]
    );
    assert_eq!(merged.contenders[3].differs_from.as_deref(), Some("new@1"));
    let gain = runs.speedup("new@native", "new@1", &["w0"]).unwrap();
    assert!(
        !gain.interleaved && !gain.significant && (gain.ratio - 1.5).abs() < 0.06,
        "{gain:?}"
    );
    let within = runs.speedup("new@native", "old@native", &["w0"]).unwrap();
    assert!(within.interleaved && within.significant, "{within:?}");

    let text = Report::new([("", &merged)]).render(Format::Text);
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("runs were not interleaved"), "{text}");
    assert!(!text.contains("were interleaved"), "{text}");
}

#[test]
fn what_must_not_be_pooled_is_refused() {
    let refusal = |change: fn(&mut Results)| {
        let mut second = MODEL.draw(2);
        change(&mut second);
        Results::merge(vec![MODEL.draw(1), second])
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(|results| results.machine.cores += 1).contains("different machines"));
    assert!(refusal(|results| results.workloads[0].size = Some(1)).contains("\"w0\" differs"));
    assert!(
        refusal(|results| results.contenders[1].version = Some("2".into())).contains("version")
    );
    assert!(refusal(|results| *results = MODEL.draw(1)).contains("twice"));
}

#[test]
fn a_build_setting_keeps_results_apart_and_is_named_by_a_diff() {
    let [old, new] = [100, 200].map(|dial| {
        let mut results = MODEL.draw(dial);
        let toolchain = &mut results.builds[0].toolchain;
        *toolchain = toolchain.clone().with_setting("DIAL", dial);
        Results::from_json(results.to_json().as_bytes()).unwrap()
    });
    let warnings = Diff::new(&old, &new).unwrap().warnings;
    assert!(warnings[0].ends_with("DIAL 100, then 200."), "{warnings:?}");
    assert_eq!(Results::merge(vec![old, new]).unwrap().contenders.len(), 4);
}

/// Two measurements of two programs each, which have no program in common.
fn different_programs(model: Model, seed: u64) -> Results {
    let part = |(ratio, seed, names): (f64, u64, [&str; 2])| {
        let mut results = Model {
            ratio,
            workloads: 4,
            ..model
        }
        .draw(seed);
        results.retain(|it| names.contains(&&*it.name), |_| true);
        results
    };
    let parts = [
        (2.0, 2 * seed, ["w0", "w1"]),
        (8.0, 2 * seed + 1, ["w2", "w3"]),
    ];
    Results::merge(parts.map(part).into()).unwrap()
}

#[test]
fn different_programs_get_a_mean_whose_interval_covers_the_truth() {
    const ALL: [&str; 4] = ["w0", "w1", "w2", "w3"];
    let shuffled = Model {
        builds: 5,
        processes: 2,
        layout_noise: 0.05,
        ..MODEL
    };
    for (model, unit) in [(MODEL, Unit::Process), (shuffled, Unit::Build)] {
        let covers = |&seed: &u64| {
            let merged = different_programs(model, seed);
            let mean = Analysis::of_runs(&merged)
                .speedup("new", "old", &ALL)
                .unwrap();
            assert!(mean.significant && mean.unit == unit, "{mean:?}");
            mean.interval
                .is_some_and(|(low, high)| (low..high).contains(&4.0))
        };
        let covered = (0..300).filter(covers).count();
        assert!((272..297).contains(&covered), "{covered} of 300");
    }
    let text = vmlab_report::terminal(&different_programs(MODEL, 1));
    assert!(
        text.contains("The geometric mean covers w0, w1, w2, w3."),
        "{text}"
    );
    assert_eq!(text.matches("\ngeometric mean  ").count(), 2, "{text}");
}
