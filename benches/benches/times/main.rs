//! The second half of `cargo bench`: criterion times the engines beside wasmi and native Rust,
//! and one table sums it up.

mod flamegraph;

use std::env;
use std::process::ExitCode;
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use vmlab::timing::toolchain;
use vmlab_benches::{BASELINE, Lineup, Result, Samples, Scale, Work, one_screen, results_path};
use vmlab_measure::sampler::clock::{time_first_run, time_prepare, time_run};
use vmlab_measure::sampler::{Fault, Timing};
use vmlab_measure::{Build, Gap, GapKind, Process, Results, Series};

use flamegraph::Flamegraphs;

/// These need nothing installed.
const CONTENDERS: &str = "engines,wasmi,native";

fn main() -> ExitCode {
    vmlab_benches::exit_code(bench())
}

fn bench() -> Result<()> {
    let mut session = Session::new();
    let lineup = Lineup::new(vmlab::registry());
    let mut contenders = lineup.select(CONTENDERS)?;
    let is_plain = env::args().skip(1).eq(["--bench"]);
    contenders.retain(|it| lineup.is_in_cargo_bench(&it.name, is_plain));
    let workloads = Work::of_cargo_bench(if is_test() { Scale::Test } else { Scale::Bench })?;
    lineup.build(&contenders)?;

    let described = workloads.iter().map(|work| work.entry.clone());
    let mut results = Results::new(described.collect(), contenders.clone());
    let mut build = Build::new(toolchain());
    let mut series = Vec::new();
    for workload in &workloads {
        for contender in &contenders {
            let (name, contender) = (workload.name(), &*contender.name);
            match session.bench_pair(&lineup, workload, contender) {
                Ok(timed) => series.push(timed),
                Err(fault) if fault.kind() == GapKind::Failed => {
                    return Err(format!("{contender} on {name}: {fault}").into());
                }
                Err(fault) => {
                    let gap =
                        Gap::new(Some(name), Some(contender), fault.kind(), fault.to_string());
                    results.gaps.push(gap);
                }
            }
        }
    }
    session.runs.final_summary();

    series.retain(|series| !(series.run_ns.is_empty() && series.prepare_ns.is_empty()));
    if is_test() || has_flag("--profile-time") || series.is_empty() {
        return Ok(());
    }
    build.processes.push(Process::new(series));
    results.builds.push(build);
    conclude(results)
}

fn has_flag(flag: &str) -> bool {
    env::args().any(|arg| arg.split('=').next() == Some(flag))
}

/// Whether criterion will run each benchmark once only, as `cargo test --benches` asks.
fn is_test() -> bool {
    has_flag("--test") || !has_flag("--bench")
}

/// Runs take milliseconds and preparing takes microseconds, so each has defaults of its own.
/// The command line overrides both.
struct Session {
    runs: Criterion,
    prepares: Criterion,
    flamegraphs: Flamegraphs,
}

impl Session {
    fn new() -> Self {
        let flamegraphs = Flamegraphs::default();
        let criterion = |warm_up_ms, measurement_ms| {
            Criterion::default()
                .sample_size(10)
                .warm_up_time(Duration::from_millis(warm_up_ms))
                .measurement_time(Duration::from_millis(measurement_ms))
                .nresamples(2_000)
                .without_plots()
                .with_profiler(flamegraphs.clone())
                .configure_from_args()
        };
        Self {
            runs: criterion(50, 250),
            prepares: criterion(10, 30),
            flamegraphs,
        }
    }

    fn bench_pair(
        &mut self,
        lineup: &Lineup,
        work: &Work,
        contender: &str,
    ) -> Result<Series, Fault> {
        let mut subject = lineup.load(work, contender)?;
        let (mut runnable, prepare_time) = time_prepare(&mut *subject)?;
        if has_flag("--profile-time") && matches!(runnable.run_timing(), Timing::Reported(_)) {
            return Err(Fault::skipped("it runs in another process"));
        }
        self.flamegraphs.set_symbols(runnable.symbols());

        let name = work.name();
        let mut prepares = Samples::default();
        // Native code has nothing to prepare, and criterion cannot sample a time of zero.
        if prepare_time.is_some_and(|time| !time.is_zero()) {
            let step = || Ok(time_prepare(&mut *subject)?.1.unwrap_or_default());
            prepares = sample(
                &mut self.prepares,
                &format!("prepare/{name}"),
                contender,
                step,
            );
        }
        let (mut is_fresh, mut first_run) = (true, None);
        let step = || {
            // Here, so that a pair which the filter leaves out is never run.
            if std::mem::take(&mut is_fresh) {
                first_run = time_first_run(&mut *runnable)?;
                work.check_answer(&mut *runnable)?;
            }
            runnable.reset()?;
            let time = time_run(&mut *runnable)?;
            work.check_answer(&mut *runnable).map(|()| time)
        };
        let runs = sample(&mut self.runs, &format!("run/{name}"), contender, step);
        let mut series = Series::new(name, contender, runs.nanoseconds(), prepares.nanoseconds());
        let nanoseconds = |time: Duration| time.as_nanos().max(1) as f64;
        series.first_run_ns.extend(first_run.map(nanoseconds));
        // A cold time needs one, even if criterion took none.
        if first_run.is_some() && series.prepare_ns.is_empty() {
            series.prepare_ns.extend(prepare_time.map(nanoseconds));
        }
        series.warmed_up = Some(true);
        series.span = matches!(runnable.run_timing(), Timing::Span(_));
        series.load_ns = subject.load_time().map(nanoseconds);
        Ok(series)
    }
}

/// Has criterion measure `step`, and gives its samples, or none if the filter leaves it out.
fn sample(
    criterion: &mut Criterion,
    group: &str,
    contender: &str,
    mut step: impl FnMut() -> Result<Duration, Fault>,
) -> Samples {
    let mut samples = Samples::default();
    let mut batch = |iterations| {
        let steps = (0..iterations).map(|_| step());
        let time = steps.sum::<Result<_, _>>().unwrap_or_else(|fault| {
            // Criterion has no way to abandon a benchmark, and a wrong answer must get no time.
            eprintln!("\nerror: {group}/{contender}: {fault}");
            std::process::exit(1)
        });
        samples.record(iterations, time);
        time
    };
    criterion
        .benchmark_group(group)
        .sampling_mode(SamplingMode::Flat)
        .bench_function(contender, |bencher| bencher.iter_custom(&mut batch));
    samples
}

/// Saves what the filter let through, and prints the table.
fn conclude(mut results: Results) -> Result<()> {
    let series: Vec<Series> = results.series().cloned().collect();
    results
        .workloads
        .retain(|w| series.iter().any(|s| s.workload == w.name));
    results
        .contenders
        .retain(|c| series.iter().any(|s| s.contender == c.name));
    let baseline = results.contenders.iter().find(|it| it.name == BASELINE);
    results.baseline = baseline.unwrap_or(&results.contenders[0]).name.clone();
    results.indicative = true;

    let date = results.builds[0].date.replace(':', "");
    let path = results_path(&format!("bench-{date}.json"));
    let saved = results.save(&path);
    if saved.is_ok() {
        let path = path.display();
        println!("Saved the samples, times to prepare and gaps, for `vmlab report`, in {path}");
    }
    if series.iter().any(|series| !series.run_ns.is_empty()) {
        print!("\n{}", one_screen(&results));
    }
    Ok(saved.map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}
