//! vmlab's commands take this engine like any other.

use std::process::Command;

fn output_of(arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_own-engine"));
    command.current_dir(env!("CARGO_TARGET_TMPDIR"));
    let output = command.args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn it_runs_a_workload() {
    assert_eq!(output_of("run fib --set n=20 --engine simple"), "6765\n");
}

#[test]
fn it_is_measured_beside_a_baseline() {
    output_of("compare fib --set n=12 --engines match,simple --time 0.02 --out simple.json");
    let table = output_of("report simple.json --format csv");
    assert!(table.contains("\nfib,simple,match,"), "{table}");
}

#[test]
fn it_runs_webassembly() {
    let text =
        r#"(module (memory 1) (func (export "f") (result i32) (memory.grow (i32.const 2))))"#;
    std::fs::write(concat!(env!("CARGO_TARGET_TMPDIR"), "/grow.wat"), text).unwrap();
    assert_eq!(output_of("run grow.wat --invoke f --engine simple"), "1\n");
}

/// It dispatches as `match` does, to fewer arms.
#[test]
fn it_is_explained() {
    let table = output_of("explain match simple fib --set n=12 --time 0.02 --format csv");
    let value = |engine: &str, figure: &str| {
        let start = format!("{engine},{figure},");
        let row = table.lines().find_map(|row| row.strip_prefix(&start)).expect(figure);
        row.split(',').next().unwrap().parse::<f64>().unwrap()
    };
    assert_eq!(value("simple", "dispatches"), value("match", "dispatches"));
    assert!(value("simple", "misses.ittage") < value("simple", "misses.btb"), "{table}");
}
