use clap::ValueEnum;
use serde_json::{Value, json};
use vmlab_measure::{Analysis, Diff, ReadError, Results};
use vmlab_report::{Format, Report};

use crate::synthetic::{FIXTURE, fixture};

#[test]
fn format_1_is_still_read_as_it_was_written() {
    let results = fixture();
    let runs = Analysis::of_runs(&results);
    // The four ratios of medians are 2, 2, 4 and 4.
    assert!((runs.speedup("tail", "match", &["fib"]).unwrap().ratio - 8_f64.sqrt()).abs() < 1e-9);
    assert_eq!(results.counts[0].dispatches, Some(1000));
    let as_value = |json: &str| serde_json::from_str::<Value>(json).unwrap();
    assert_eq!(as_value(&results.to_json()), as_value(FIXTURE));
}

#[test]
fn a_newer_version_is_refused_by_name_and_an_unknown_field_is_not() {
    let error = Results::from_json(br#"{"builds": 7, "format": "vmlab-results", "version": 2}"#)
        .unwrap_err();
    assert!(matches!(error, ReadError::Newer(2)) && error.to_string().contains("version 2"));

    let extended = format!("\u{feff}{}", FIXTURE.replacen('{', "{\"later\": [1],", 1));
    assert_eq!(Results::from_json(extended.as_bytes()).unwrap(), fixture());
}

#[test]
fn contradictions_are_named() {
    for (from, to, cause) in [
        (
            "\"baseline\": \"match\"",
            "\"baseline\": \"gone\"",
            "\"gone\" is not a contender",
        ),
        (
            "\"name\": \"sieve\"",
            "\"name\": \"fib\"",
            "\"fib\" is declared twice",
        ),
        (
            "\"name\": \"sieve\"",
            "\"name\": \"other\"",
            "\"sieve\" is used but not declared",
        ),
        ("4000.0", "-4.0", "a time of -4.0 ns"),
        ("\"floor\": 0.03", "\"floor\": \"x\"", "at line 5"),
    ] {
        let error = Results::from_json(FIXTURE.replace(from, to).as_bytes())
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
}

fn pointers(value: &Value, at: String, found: &mut Vec<String>) {
    match value {
        Value::Array(items) => items
            .iter()
            .enumerate()
            .take(2)
            .for_each(|(i, item)| pointers(item, format!("{at}/{i}"), found)),
        Value::Object(fields) => fields
            .iter()
            .for_each(|(key, field)| pointers(field, format!("{at}/{key}"), found)),
        _ => {}
    }
    found.push(at);
}

/// Each value in turn is replaced by each awkward one. What is accepted must render.
#[test]
fn no_damage_causes_a_panic_or_a_figure_that_is_not_a_number() {
    let original: Value = serde_json::from_str(FIXTURE).unwrap();
    let mut places = Vec::new();
    pointers(&original, String::new(), &mut places);
    let awkward = [
        json!(null),
        json!([]),
        json!(""),
        json!("tail"),
        json!(0),
        json!(1e-3),
        json!(1e18),
        json!(u64::MAX),
        json!(i64::MIN),
    ];
    let mut accepted = 0;
    for (place, value) in places
        .iter()
        .flat_map(|place| awkward.iter().map(move |value| (place, value)))
    {
        let mut damaged = original.clone();
        *damaged.pointer_mut(place).unwrap() = value.clone();
        let Ok(results) = Results::from_json(damaged.to_string().as_bytes()) else {
            continue;
        };
        accepted += 1;
        let report = Report::new([("damaged", &results)]);
        let format = Format::value_variants()[accepted % Format::value_variants().len()];
        let text = report.render(Format::Html)
            + &report.render(format)
            + &vmlab_report::terminal(&results);
        assert!(!text.contains("NaN"), "{place} = {value}");
        let _ = Diff::new(&fixture(), &results).map(|diff| vmlab_report::diff(&diff, true));
        let _ = Results::merge(vec![fixture(), results]);
    }
    assert!(accepted > 100, "only {accepted} were accepted");
    for length in (0..FIXTURE.trim_end().len()).step_by(7) {
        assert!(Results::from_json(&FIXTURE.as_bytes()[..length]).is_err());
    }
}

#[test]
fn a_failed_save_leaves_the_old_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/results.json");
    fixture().save(&path).unwrap();

    let mut invalid = fixture();
    invalid.floor = f64::NAN;
    assert!(invalid.save(&path).is_err());
    assert!(fixture().save(path.parent().unwrap()).is_err());
    assert_eq!(
        Results::from_json(&std::fs::read(&path).unwrap()).unwrap(),
        fixture()
    );
    assert_eq!(
        folder.path().read_dir().unwrap().count(),
        1,
        "no draft is left behind"
    );
}

#[test]
fn partial_results_replace_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json");
    let mut results = fixture();
    results.partial = true;
    for name in ["run.json", "run.partial.json", "run.partial-2.json"] {
        let saved = results.save_measurement(&path).unwrap();
        assert_eq!(saved, Some(folder.path().join(name)));
    }
    assert_eq!(
        fixture().save_measurement(&path).unwrap(),
        Some(path.clone())
    );
    results.builds.clear();
    assert_eq!(results.save_measurement(&path).unwrap(), None);
    assert_eq!(std::fs::read_to_string(path).unwrap(), fixture().to_json());
}
