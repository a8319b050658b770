//! `explain`, `experiment`, and what `stats`, `profile` and `disasm` say of handlers. Nothing here
//! depends on how long a run takes.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::sandbox::{Ran, Sandbox};

/// 100 turns of four instructions, and one at each end.
const COUNTDOWN: &str = "push 100\nagain: push 1\nsub\ndup\njump_if_nonzero again";
const COUNTS_ONLY: &str = "--no-times --cachegrind never";
const IS_OPTIMISED_X86: bool = cfg!(all(
    target_os = "linux",
    target_arch = "x86_64",
    not(debug_assertions)
));

fn countdown() -> Sandbox {
    Sandbox::new().with("a.vasm", COUNTDOWN)
}

/// The value and the source of each "ENGINE FIGURE".
fn figures(csv: &str) -> HashMap<String, (f64, String)> {
    assert!(csv.starts_with("engine,figure,value,source\n"), "{csv}");
    let rows = csv::Reader::from_reader(csv.as_bytes()).into_deserialize();
    rows.map(|row| {
        let (engine, figure, value, source): (String, String, f64, String) = row.unwrap();
        (format!("{engine} {figure}"), (value, source))
    })
    .collect()
}

#[test]
fn the_models_see_an_engines_own_dispatches() {
    let call = format!("explain match tail a.vasm {COUNTS_ONLY} --format csv");
    let all = figures(&countdown().vmlab(&call).ends(0, &["left out"]));
    for (figure, value, source) in [
        ("match dispatches", 402.0, "counted"),
        ("tail dispatches", 402.0, "counted"),
        ("tail code.hot-instructions", 4.0, "counted"),
        // Only the second `push` follows a dispatch to the same handler.
        ("match misses.btb", 401.0, "simulated"),
        // Once each: the way in, `push` to `push` and to `sub`, `sub`, `dup`, and both ways out.
        ("tail misses.btb", 7.0, "simulated"),
    ] {
        assert_eq!(all[figure], (value, source.into()), "{figure}");
    }
    for model in ["two-level", "ittage"] {
        assert!(all[&format!("match misses.{model}")].0 < 20.0, "{all:?}");
    }
    let small = countdown().vmlab(&format!("{call} --btb-entries 1"));
    assert_eq!(figures(&small.ends(0, &[]))["tail misses.btb"].0, 401.0);
}

#[test]
fn times_and_handlers_are_measured_with_no_valgrind() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("explain tail tail fib --set n=20 --time 0.2 --format csv");
    let ran = Ran::from(command.env("PATH", "").output().unwrap());
    let all = figures(&ran.ends(0, &["valgrind is not on PATH"]));
    for figure in ["tail time.ns", "tail#2 time.ns", "tail#2 speedup"] {
        assert!(all[figure].0 > 0.0 && all[figure].1 == "measured");
    }
    assert!(all.keys().any(|it| it.starts_with("tail handler.time.ns.")));
    assert!(!all.contains_key("tail indirect-branches"));
}

#[test]
#[cfg(feature = "jit")]
fn an_engine_with_no_dispatches_is_explained_as_far_as_it_can_be() {
    let call = format!("explain fast jit a.vasm {COUNTS_ONLY}");
    let page = countdown().vmlab(&call).ok();
    assert!(page.contains("misses for jit: it reports no"), "{page}");
    let missed = page.lines().find(|it| it.contains("missed by btb2"));
    assert!(missed.unwrap().contains("| - |"), "{page}");
}

#[test]
fn a_run_that_fails_is_not_explained() {
    let sandbox =
        (Sandbox::new().with("trap.vasm", "push 1\nadd")).with("spin.vl", "while true {}");
    let explain = |rest| sandbox.vmlab(&format!("explain match {rest}"));
    explain("tail trap.vasm").ends(1, &["error[stack_underflow]", "trap.vasm:2"]);
    explain("tail spin.vl --timeout 0.2").ends(1, &["error[timeout]"]);
    explain("tial fib").ends(2, &["did you mean `tail`"]);
    explain("tail fib --ittage-entries 0").ends(2, &["error[usage]"]);
}

#[test]
fn only_the_marked_part_is_counted() {
    let [few, many] = with_few_and_many_turns_unmarked("never");
    assert_eq!(few["tail dispatches"], many["tail dispatches"]);
}

#[test]
#[ignore = "needs valgrind"]
fn only_the_marked_part_is_simulated() {
    let [few, many] =
        with_few_and_many_turns_unmarked("always").map(|it| it["tail indirect-branches"].0);
    assert!(
        few >= 2000.0 && (many / few - 1.0).abs() < 0.01,
        "{few} {many}"
    );
}

fn with_few_and_many_turns_unmarked(when: &str) -> [HashMap<String, (f64, String)>; 2] {
    let sandbox = Sandbox::new().with("probe.wat", include_str!("webassembly/probe.wat"));
    [1, 20_000].map(|turns_outside| {
        let call = format!(
            "explain match tail probe.wat --no-times --cachegrind {when} --format csv \
             --invoke marked -- {turns_outside}"
        );
        figures(&sandbox.vmlab(&call).ends(0, &[]))
    })
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64", not(debug_assertions)))]
#[ignore = "needs valgrind"]
fn the_plain_model_agrees_with_cachegrind() {
    let call = "explain match register fib --set n=22 --no-times --cachegrind always --format csv";
    let all = figures(&Sandbox::new().vmlab(call).ends(0, &[]));
    // Not threaded code, whose branches may collide in Cachegrind's table in some link order.
    for engine in ["match", "register"] {
        let misses = |figure| all[&format!("{engine} {figure}")].0;
        let ratio = misses("misses.btb") / misses("cachegrind.indirect-misses");
        assert!((0.9..1.1).contains(&ratio), "{all:?}");
    }
}

#[test]
fn stats_count_an_engines_handlers_and_their_pairs() {
    let json = countdown().vmlab("stats a.vasm --engines tail,fast --json");
    let stats: Value = serde_json::from_str(&json.ok()).unwrap();
    let [tail, fast] = [0, 1].map(|index| &stats["engines"][index]);
    assert_eq!(
        tail["handlers"][0],
        json!({"handler": "PushInt", "count": 101})
    );
    let back = json!({"first": "JumpIfNonzero", "second": "PushInt", "count": 99});
    assert!(tail["pairs"].as_array().unwrap().contains(&back));
    let sum = |field: &str| -> u64 {
        let rows = fast[field].as_array().unwrap().iter();
        rows.map(|row| row["count"].as_u64().unwrap()).sum()
    };
    assert_eq!(fast["dispatches"], sum("handlers"));
    assert!(sum("handlers") < 402 && sum("pairs") + 1 == sum("handlers"));
    let table = countdown().vmlab("stats a.vasm --engines tail").ok();
    assert!(table.contains("JumpIfNonzero  then  PushInt"), "{table}");
}

#[test]
fn a_switch_is_profiled_by_opcode() {
    for engine in ["reference", "match"] {
        let call = format!("profile fib --set n=22 --engine {engine} --time 0.5 -o a.txt");
        let sandbox = Sandbox::new();
        sandbox.vmlab(&call).ok();
        let table = String::from_utf8(sandbox.read("a.txt")).unwrap();
        assert!(
            table.contains("LoadLocal") && table.contains("Call"),
            "{table}"
        );
        let is_native = IS_OPTIMISED_X86 && engine == "match";
        assert_eq!(
            !table.contains("reports each dispatch"),
            is_native,
            "{table}"
        );
    }
}

#[test]
fn a_deep_guest_stack_keeps_its_hot_end() {
    let text = "fn leaf() {\n  let sum = 0;\n  for i in 0..5000 { sum += i; }\n  return sum;\n}\n\
                fn down(n) {\n  if n == 0 { return leaf(); }\n  return down(n - 1);\n}\ndown(300)";
    let sandbox = Sandbox::new().with("a.vl", text);
    let svg = sandbox.vmlab("profile a.vl --guest -o -").ok();
    assert!(svg.contains(">leaf (") && svg.contains(">(more calls) ("));
    let table = sandbox
        .vmlab("profile a.vl --guest -o - --format text")
        .ok();
    let first_rows = table
        .split("--\n")
        .skip(1)
        .map(|it| it.lines().next().unwrap());
    let [function, line] = Vec::from_iter(first_rows)[..] else {
        panic!("{table}");
    };
    assert!(
        function.ends_with("leaf") && line.contains("3: for i in"),
        "{table}"
    );
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_handlers_machine_code_is_listed() {
    let list = |rest: &str| countdown().vmlab(&format!("disasm a.vasm --engine {rest}"));
    let code = list("tail --handler jump_if_nonzero").ok();
    assert!(code.starts_with("JumpIfNonzero on tail: "), "{code}");
    if IS_OPTIMISED_X86 {
        assert!(code.matches("jmp     qword ptr").count() + code.matches("jmp     r").count() >= 2);
        let arm = list("match --handler Sub").ok();
        assert!(
            arm.contains(" sub ") && arm.contains("the loop's dispatch"),
            "{arm}"
        );
    }
    list("tail --handler Mul").ends(2, &["error[usage]", "vmlab stats"]);
    list("reference --handler Sub").ends(2, &["error[unsupported]"]);
}

#[test]
fn each_experiment_writes_a_table_and_a_chart_that_its_counts_rebuild() {
    let names = ["ertl-gregg", "rohou", "shi", "superinstructions", "kernels"];
    let sandbox = countdown();
    let call = format!("experiment {} {COUNTS_ONLY} -o out", names.join(" "));
    let written =
        || names.map(|it| [".md", ".svg"].map(|end| sandbox.read(&format!("out/{it}{end}"))));
    sandbox
        .vmlab(&format!("{call} --programs a.vasm"))
        .ends(0, &[]);
    let first = written();
    let table = String::from_utf8_lossy(&first[0][0]);
    assert!(
        table.contains("| match | switch |  | 0.2% (0.2–0.2) |"),
        "{table}"
    );
    assert!(table.contains("3.2–13%"), "{table}");

    std::fs::remove_file(sandbox.path("out/shi.md")).unwrap();
    sandbox.vmlab(&format!("{call} --reuse")).ok();
    assert_eq!(written(), first);

    let timed = sandbox
        .vmlab("experiment shi --reuse --time 0.001 -o out")
        .ok();
    assert!(timed.contains("Speed-ups are of warm runs"), "{timed}");
    let read = sandbox.vmlab("experiment shi --reuse --times out/shi.json -o out");
    assert_eq!(read.ok(), timed);
}

#[test]
fn each_technique_is_counted_alone_and_within_fast() {
    let sandbox = countdown();
    let call = format!("experiment techniques {COUNTS_ONLY} -o out --programs fib");
    sandbox.vmlab(&call).ends(0, &[]);
    let table = String::from_utf8(sandbox.read("out/techniques.md")).unwrap();
    let changes = |technique: &str| {
        let row = table
            .lines()
            .find(|it| it.starts_with(&format!("| {technique} |")));
        let cells = row.expect(technique).split('|').map(str::trim);
        Vec::from_iter(cells.filter_map(|it| it.strip_suffix('%')?.parse::<i32>().ok()))
    };
    assert_eq!(changes("+lazy (cold)"), [0, 0], "{table}");
    assert_eq!(changes("threading"), [0], "{table}");
    assert!(matches!(changes("+runs")[..], [..-20, ..-20]), "{table}");
}

#[test]
fn an_explanation_can_be_latex() {
    let sandbox = Sandbox::new().with("a_b.vl", "1 + 2");
    let call = "explain match tail a_b.vl --no-times --cachegrind never --format latex";
    let latex = sandbox.vmlab(call).ok();
    for part in [
        r"match and tail on a\_b.vl}",
        r"\toprule",
        r"90\% of dispatches",
    ] {
        assert!(latex.contains(part), "{part} in {latex}");
    }
}
