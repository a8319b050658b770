//! Any module, printed as `.vasm` and assembled again, behaves as it did.

use vmlab::testkit::Run;
use vmlab::testkit::random::{Language, Program};
use vmlab::{Loader, VerifiedModule};

fn assert_round_trips(before: &VerifiedModule) {
    let text = vmlab::asm::to_source(before).to_string();
    let after = Loader::new()
        .load_bytes("again.vasm", text.as_bytes())
        .unwrap();
    assert_eq!(vmlab::asm::to_source(after.module()).to_string(), text);

    let [before, after] = [before, after.module()].map(|module| {
        let run = Run::on_reference(module, 100_000_000).unwrap();
        // As text, so that NaN equals itself and -0.0 differs from 0.0.
        (
            run.output,
            format!("{:?}", run.outcome.map_err(|trap| trap.kind)),
        )
    });
    assert_eq!(before, after, "{text}");
}

#[test]
fn random_programs_round_trip() {
    for &language in Language::ALL {
        for index in 0..150 {
            assert_round_trips(Program::generate(language, 1, index).module());
        }
    }
}

#[test]
fn workloads_round_trip() {
    for workload in vmlab::programs::workloads() {
        let loader = Loader::new().set("n", workload.test().n());
        assert_round_trips(loader.load_workload(workload).unwrap().module());
    }
}

#[test]
fn an_error_keeps_its_place_in_the_script() {
    let load = |name, text: &str| Loader::new().load_bytes(name, text.as_bytes()).unwrap();
    let script = load("first.lua", "local t\nreturn t.x");
    let again = load(
        "again.vasm",
        &vmlab::asm::to_source(script.module()).to_string(),
    );
    let run = Run::on_reference(again.module(), 1000).unwrap();
    let report = again.explain(&run.outcome.unwrap_err()).to_string();
    let message = "first.lua:2: attempt to index a nil value (local 't')";
    assert!(
        report.contains(message) && !report.contains("again.vasm"),
        "{report}"
    );
}
