use vmlab_measure::{Analysis, Results, Unit};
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
