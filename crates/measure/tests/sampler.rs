//! The sampler with real worker processes, and contenders that misbehave in every way.
//!
//! No test depends on how long anything takes: contenders report made-up times where one matters.

use std::{collections::HashSet, fs, io::Write, path::PathBuf, time::Duration};

use libtest_mimic::{Arguments, Trial};
use vmlab_measure::{
    Analysis, Contender, GapKind, Results, Warmth, Workload,
    sampler::{self, Fault, Runnable, Sampler, Settings, Subject, Timing},
};

/// A contender whose name says how it behaves. It logs each run in the file that the worker was given.
#[derive(Clone)]
struct Actor {
    workload: String,
    name: String,
    runs: u32,
    is_reset: bool,
}

impl Subject for Actor {
    fn prepare(&mut self) -> Result<Box<dyn Runnable>, Fault> {
        match (&*self.name, &*self.workload) {
            ("absent", _) => Err(Fault::missing("not installed")),
            ("picky", "b") => Err(Fault::skipped("no twin")),
            _ => Ok(Box::new(self.clone())),
        }
    }

    fn count(&mut self) -> (Option<u64>, Option<u64>) {
        (Some(70), None)
    }

    fn load_time(&self) -> Option<Duration> {
        (self.name == "marks").then_some(Duration::from_secs(100))
    }
}

impl Runnable for Actor {
    fn reset(&mut self) -> Result<(), Fault> {
        self.is_reset = true;
        Ok(())
    }

    fn run(&mut self) -> Result<(), Fault> {
        assert!(
            std::mem::take(&mut self.is_reset),
            "each run follows a reset"
        );
        self.runs += 1;
        let log = fs::File::options()
            .append(true)
            .create(true)
            .open(std::env::args_os().nth(1).unwrap());
        writeln!(
            log.unwrap(),
            "{} {} {}",
            std::process::id(),
            self.workload,
            self.name
        )
        .unwrap();
        match (&*self.name, &*self.workload) {
            ("crashes", _) => {
                eprintln!("out of luck");
                std::process::abort()
            }
            ("hoards", _) => drop(std::hint::black_box(vec![1_u8; 64 << 20])),
            ("hangs", _) | (_, "endless") => loop {
                std::thread::park();
            },
            ("traps", _) => return Err(Fault::failed("it trapped\nlast words")),
            ("chatty", _) => print!("noise with no line end"),
            ("counts" | "marks", _) => std::thread::sleep(Duration::from_millis(60)),
            _ => {}
        }
        Ok(())
    }

    fn answer(&mut self) -> String {
        let is_wrong = self.name == "wrong" || self.name == "drifts" && self.runs > 1;
        if is_wrong { "41" } else { "42\n" }.into()
    }

    fn prepare_timing(&self) -> Timing {
        if self.name == "slow" {
            Timing::Untimed
        } else {
            Timing::Measured
        }
    }

    fn run_timing(&self) -> Timing {
        match &*self.name {
            "slow" => Timing::Reported(Duration::from_millis(6)),
            "marks" | "hoards" => Timing::Span(Duration::from_millis(2)),
            // Its time tells which run it was.
            "counts" => Timing::Reported(Duration::from_nanos(self.runs.into())),
            "long" => Timing::Reported(Duration::from_secs(self.runs.into())),
            _ => Timing::Reported(Duration::from_millis(2)),
        }
    }
}

/// The results of three processes, and the log of their runs.
fn measure(
    workloads: Vec<Workload>,
    contenders: &[&str],
    seed: u64,
) -> (Results, Vec<Vec<String>>) {
    measure_with(workloads, contenders, |settings| settings.seed = Some(seed))
}

fn measure_with(
    workloads: Vec<Workload>,
    contenders: &[&str],
    adjust: impl FnOnce(&mut Settings),
) -> (Results, Vec<Vec<String>>) {
    let mut settings = Settings::default();
    settings.processes = Some(3);
    // With no time to spare, each pair gets its warm-up and one sample.
    settings.time = Some(Duration::from_nanos(3));
    settings.timeout = Some(Duration::from_secs(3));
    adjust(&mut settings);
    let folder = tempfile::tempdir().unwrap();
    let log: PathBuf = folder.path().join("log");
    let plan = Results::new(
        workloads,
        contenders.iter().copied().map(Contender::engine).collect(),
    );
    let results = Sampler::new(settings)
        .with_worker_args([&log])
        .run(plan)
        .unwrap();
    let log = fs::read_to_string(log).unwrap();
    (
        results,
        log.lines()
            .map(|line| line.split(' ').map(String::from).collect())
            .collect(),
    )
}

fn known(names: &[&str]) -> Vec<Workload> {
    names
        .iter()
        .map(|&name| Workload::new(name).with_answer("42"))
        .collect()
}

fn times_come_from_fresh_processes() {
    let (results, log) = measure(known(&["a", "b"]), &["slow", "chatty"], 1);
    let mut processes: Vec<&String> = log.iter().map(|run| &run[0]).collect();
    processes.dedup();
    assert_eq!((processes.len(), results.builds[0].processes.len()), (3, 3));
    let speedup = Analysis::of_runs(&results)
        .speedup("chatty", "slow", &["a", "b"])
        .unwrap();
    assert!((speedup.ratio - 3.0).abs() < 1e-9);
    assert_eq!(
        Analysis::of_prepares(&results).timed_contenders(),
        ["chatty"]
    );
    assert_eq!(
        (results.counts.len(), results.counts[0].dispatches),
        (4, Some(70))
    );
    assert_eq!(
        Results::from_json(results.to_json().as_bytes()).unwrap(),
        results
    );
}

fn the_first_run_is_the_warm_up_and_is_recorded_apart() {
    for (name, unit) in [("counts", 1.0), ("long", 1e9)] {
        let (results, log) = measure(known(&["a"]), &[name], 1);
        let samples = results
            .series()
            .map(|it| [&it.first_run_ns[..], &it.run_ns]);
        assert_eq!(Vec::from_iter(samples), [[[unit], [2.0 * unit]]; 3]);
        assert_eq!((log.len(), results.warmth()), (6, Warmth::Warm));
    }
}

fn with_no_warm_up_every_sample_is_a_first_run() {
    let (results, _) = measure_with(known(&["a"]), &["counts", "slow"], |it| {
        (it.no_warm_up, it.samples, it.time) = (true, Some(2), Some(Duration::from_secs(900)));
    });
    let samples = results.series().filter(|it| it.contender == "counts");
    let samples = samples.map(|it| (it.first_run_ns.clone(), it.run_ns.len()));
    assert_eq!(Vec::from_iter(samples), vec![(vec![1.0; 2], 0); 3]);
    assert_eq!(results.warmth(), Warmth::Cold);
    let reason = &results.gap("a", "slow").unwrap().reason;
    assert!(reason.contains("no cold time"), "its preparing is untimed");
}

fn spans_load_times_and_peak_memory_are_recorded() {
    let names = ["marks", "hoards", "slow"];
    let (results, _) = measure_with(known(&["a"]), &names, |it| it.peak_memory = true);
    assert!(
        results
            .series()
            .all(|it| it.span != (it.contender == "slow"))
    );
    let time = |analysis: Analysis| analysis.time_ns("marks", &["a"]).unwrap();
    assert!((time(Analysis::of_runs(&results)) - 2e6).abs() < 1.0);
    let start = time(Analysis::of_starts(&results));
    assert!(start >= 1e11 - 1.0 && time(Analysis::of_prepares(&results)) < 1e10);
    let first_run = time(Analysis::of_first_runs(&results));
    assert!(
        first_run >= 6e7 - 1.0,
        "it is the whole run, and not the span"
    );
    assert!(time(Analysis::of_totals(&results)) >= 1e11 + 6e7 - 1.0);
    if cfg!(target_os = "linux") {
        let peak = |index: usize| results.counts[index].peak_bytes;
        let hoard = peak(1).unwrap() - peak(0).unwrap();
        assert!((60 << 20..80 << 20).contains(&hoard), "{hoard}");
        assert_eq!(peak(2), None, "it says that it runs in another process");
    }
}

fn the_seed_decides_the_order() {
    let order = |seed| {
        let (_, log) = measure(known(&["a", "b", "c"]), &["w", "x", "y", "z"], seed);
        // The first warm-ups only: what follows depends on whether a run was held up.
        let mut seen = HashSet::new();
        let pairs = log.iter().map(|run| run[1..].concat());
        pairs
            .filter(|pair| seen.insert(pair.clone()))
            .take(4)
            .collect::<Vec<_>>()
    };
    assert_eq!(order(1), order(1));
    assert_ne!(order(1), order(2));
}

fn one_contenders_fault_costs_the_others_nothing() {
    let names = ["good", "wrong", "traps", "crashes", "hangs", "absent"];
    let (results, _) = measure(known(&["a"]), &names, 1);
    for (name, kind, reason) in [
        ("wrong", GapKind::Failed, "answered \"41\", not \"42\""),
        ("traps", GapKind::Failed, "it trapped"),
        ("crashes", GapKind::Failed, "; out of luck)"),
        ("hangs", GapKind::Failed, "did not end within 3 s"),
        ("absent", GapKind::Missing, "not installed"),
    ] {
        let gap = results.gap("a", name).unwrap();
        assert!(gap.kind == kind && gap.reason.contains(reason), "{gap:?}");
    }
    assert_eq!(
        results
            .series()
            .map(|series| &*series.contender)
            .collect::<Vec<_>>(),
        ["good"; 3]
    );
}

fn an_unsupported_workload_is_skipped() {
    let (results, _) = measure(known(&["a", "b"]), &["good", "picky"], 1);
    assert_eq!(results.gap("b", "picky").unwrap().kind, GapKind::Skipped);
    assert_eq!(
        Analysis::of_runs(&results).shared_workloads(&["good", "picky"]),
        ["a"]
    );
}

fn with_no_known_answer_a_disagreement_times_nobody() {
    for culprit in ["wrong", "drifts"] {
        let (results, _) = measure(vec![Workload::new("a")], &["good", culprit], 1);
        assert!(
            results
                .gap("a", "good")
                .unwrap()
                .reason
                .contains("disagree")
        );
        assert_eq!(results.series().count(), 0);
    }
}

fn a_programs_last_words_stay_apart_from_the_cause() {
    let (results, _) = measure(vec![Workload::new("a")], &["traps"], 1);
    assert_eq!(results.gaps[0].reason, "it trapped, on traps\nlast words");
    assert!(!vmlab_report::terminal(&results).contains("last words"));
}

fn an_endless_program_costs_one_timeout() {
    let (results, log) = measure(
        vec![Workload::new("endless"), Workload::new("a")],
        &["x", "y"],
        1,
    );
    assert_eq!(log.iter().filter(|run| run[1] == "endless").count(), 1);
    assert_eq!(
        Analysis::of_runs(&results).shared_workloads(&["x", "y"]),
        ["a"]
    );
    assert_eq!(results.workloads[1].answer.as_deref(), Some("42"));
}

fn main() {
    if sampler::is_worker() {
        let load = |workload: &str, name: &str| -> Result<Box<dyn Subject>, Fault> {
            Ok(Box::new(Actor {
                workload: workload.into(),
                name: name.into(),
                runs: 0,
                is_reset: false,
            }))
        };
        return sampler::serve(load).unwrap();
    }
    macro_rules! trials {
        ($($test:ident),* $(,)?) => {
            vec![$(Trial::test(stringify!($test), || {
                $test();
                Ok(())
            })),*]
        };
    }
    let trials = trials![
        times_come_from_fresh_processes,
        the_first_run_is_the_warm_up_and_is_recorded_apart,
        with_no_warm_up_every_sample_is_a_first_run,
        spans_load_times_and_peak_memory_are_recorded,
        the_seed_decides_the_order,
        one_contenders_fault_costs_the_others_nothing,
        an_unsupported_workload_is_skipped,
        with_no_known_answer_a_disagreement_times_nobody,
        a_programs_last_words_stay_apart_from_the_cause,
        an_endless_program_costs_one_timeout,
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
