//! The `peers` command, from its arguments to its results file.

use std::process::{Command, Output};

use vmlab_benches::Lineup;
use vmlab_measure::{GapKind, Results};

/// Runs it with an empty `PATH`, so that Lua is missing on every machine.
fn peers(args: &str, out: &std::path::Path) -> Output {
    let lineup = Lineup::new(vmlab::Registry::new());
    lineup.build(&lineup.select("wasmi").unwrap()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_peers"));
    command.args("--test-size --processes 2 --samples 1 --time 0.001".split(' '));
    command.args(args.split(' ')).arg("--out").arg(out);
    command.env("PATH", "").output().unwrap()
}

#[test]
fn engines_and_peers_share_one_file_and_a_missing_peer_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("results.json");
    let output = peers(
        "--engines reference,lua,native --baseline wasmi --workloads heat",
        &out,
    );
    assert!(output.status.success(), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stdout).contains("no Lua 5.4 on PATH"));

    let results = Results::from_json(&std::fs::read(out).unwrap()).unwrap();
    let mut timed: Vec<&str> = results.series().map(|series| &*series.contender).collect();
    timed.sort_unstable();
    timed.dedup();
    assert_eq!(timed, ["native", "reference", "wasmi"]);
    assert_eq!(results.baseline, "wasmi");
    assert_eq!(results.gap("heat", "lua").unwrap().kind, GapKind::Missing);
    assert!(
        results
            .counts
            .iter()
            .any(|c| c.contender == "reference" && c.dispatches > Some(0))
    );
}

#[test]
fn a_misspelt_peer_is_refused_before_anything_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("results.json");
    let output = peers("--engines wasmy", &out);
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("did you mean `wasmi`?"));
    assert!(!out.exists());
}

#[test]
fn a_run_that_times_nothing_keeps_the_old_file() {
    let out = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&out, "earlier").unwrap();
    let output = peers("--engines lua --workloads fib", out.path());
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    assert_eq!(std::fs::read_to_string(out).unwrap(), "earlier");
}

/// Runs a WASI command whose `_start` is `body`, with an empty folder.
fn on_a_module(body: &str, flags: &str) -> (Output, Option<Results>) {
    let folder = tempfile::tempdir().unwrap();
    let (module, out) = (folder.path().join("m.wat"), folder.path().join("out.json"));
    let data = folder.path().join("data");
    std::fs::create_dir(&data).unwrap();
    let text = format!(
        r#"(module
          (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
          (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
          (import "wasi_snapshot_preview1" "clock_time_get" (func $clock (param i32 i64 i32) (result i32)))
          (import "wasi_snapshot_preview1" "path_open"
            (func $open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
          (memory (export "memory") 1)
          ;; One slice, of the eight bytes at 8.
          (data (i32.const 0) "\08\00\00\00\08\00\00\00made.txt")
          (func (export "_start") {body}))"#
    );
    std::fs::write(&module, text).unwrap();
    let (module, data) = (module.display(), data.display());
    let args = format!("--workloads {module} --dir {data}::data {flags}");
    let output = peers(&args, &out);
    let results = std::fs::read(out).map(|json| Results::from_json(&json).unwrap());
    (output, results.ok())
}

const ON_BOTH: &str = "--engines match,wasmi";

fn write_to(file: &str) -> String {
    format!("(drop (call $write ({file}) (i32.const 0) (i32.const 1) (i32.const 16)))")
}

#[test]
fn a_peer_answers_with_the_same_files_as_an_engine() {
    let create = "(drop (call $open (i32.const 3) (i32.const 0) (i32.const 8) (i32.const 8)
        (i32.const 1) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 24)))";
    let body = create.to_owned() + &write_to("i32.load (i32.const 24)");
    let (output, results) = on_a_module(&body, ON_BOTH);
    assert!(output.status.success(), "{output:?}");
    let answer = results.unwrap().workloads[0].answer.clone().unwrap();
    assert!(answer.contains("made.txt"), "{answer}");
}

#[test]
fn a_peer_reads_the_same_clock_and_prints_the_same_bytes() {
    let read_clock = "(drop (call $clock (i32.const 1) (i64.const 0) (i32.const 8)))".repeat(2);
    let spoil_utf8 = "(i32.store8 (i32.const 15) (i32.const 255))";
    let body = read_clock + spoil_utf8 + &write_to("i32.const 1");
    let (output, results) = on_a_module(&body, ON_BOTH);
    assert!(output.status.success(), "{output:?}");
    assert!(results.unwrap().series().any(|it| it.contender == "wasmi"));
}

#[test]
fn a_trap_on_a_peer_keeps_what_the_guest_said() {
    let body = write_to("i32.const 2") + "unreachable";
    let (output, _) = on_a_module(&body, "--engines wasmi");
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    let table = String::from_utf8_lossy(&output.stdout);
    assert!(table.contains("\"made.txt\""), "{table}");
}

#[test]
fn a_module_is_not_timed_without_the_input_that_it_reads() {
    let body = "(drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 16)))";
    let (output, results) = on_a_module(body, ON_BOTH);
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("--stdin FILE"));
    assert!(results.is_none());
    let (output, _) = on_a_module(body, &format!("{ON_BOTH} --stdin Cargo.toml"));
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn every_step_from_the_bytes_to_the_end_of_the_first_run_is_recorded() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("results.json");
    let output = peers("--engines wasmi,wasmi+eager,native --workloads perft", &out);
    assert!(output.status.success(), "{output:?}");
    let results = Results::from_json(&std::fs::read(out).unwrap()).unwrap();
    assert_eq!(results.series().count(), 3 * 2);
    for series in results.series() {
        assert_eq!(series.first_run_ns.len(), 1, "{series:?}");
        assert!(!series.prepare_ns.is_empty(), "{series:?}");
    }
}

/// A stand-in for a checkout of Are-We-Fast-Yet, whose one program verifies only at size 1.
#[test]
fn a_program_of_a_checkout_is_verified_and_timed() {
    let checkout = tempfile::tempdir().unwrap();
    let (folder, out) = (
        checkout.path().join("benchmarks/Lua"),
        checkout.path().join("out.json"),
    );
    std::fs::create_dir_all(&folder).unwrap();
    let run = |program: &str, size: u32| {
        let text =
            format!("return {{ inner_benchmark_loop = function(_, n) return n == {size} end }}");
        std::fs::write(folder.join("towers.lua"), text).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_peers"));
        command.args(
            "--test-size --processes 1 --samples 1 --time 0.001 --engines match,lua".split(' '),
        );
        command.args(["--workloads", program, "--out"]).arg(&out);
        command.env("VMLAB_AWFY", checkout.path()).output().unwrap()
    };
    let output = run("Towers", 1);
    assert!(output.status.success(), "{output:?}");
    let results = Results::from_json(&std::fs::read(&out).unwrap()).unwrap();
    assert!(results.workloads[0].held_out);
    assert!(
        results
            .series()
            .any(|it| it.contender == "match" && it.span)
    );

    assert_eq!(run("Towers", 2).status.code(), Some(1));
    let absent = run("Bounce", 1);
    assert_eq!(absent.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&absent.stderr).contains("bounce.lua"));
}

#[test]
fn a_suite_names_the_work_and_a_mistake_in_it_has_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let (suite, out) = (folder.path().join("s.toml"), folder.path().join("r.json"));
    let text = "engines = ['match', 'native']\nbaseline = 'native'\n[[program]]\nfile = 'heat'";
    std::fs::write(&suite, text).unwrap();
    assert!(peers(suite.to_str().unwrap(), &out).status.success());
    let results = Results::from_json(&std::fs::read(&out).unwrap()).unwrap();
    assert_eq!(
        (&*results.baseline, &*results.suites[0].text),
        ("native", text)
    );
    assert_eq!((results.workloads.len(), results.contenders.len()), (1, 2));

    std::fs::write(&suite, text.replace("heat", "haet")).unwrap();
    let said = String::from_utf8(peers(suite.to_str().unwrap(), &out).stderr).unwrap();
    assert!(
        said.contains("s.toml:4") && said.contains("did you mean `heat`?"),
        "{said}"
    );
}
