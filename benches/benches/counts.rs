//! The first half of `cargo bench`: Callgrind counts instructions and simulated branch misses.
//!
//! The pairs come from the registry at run time, so iai-callgrind treats each as a command: this
//! program again, told to run that one pair. Callgrind is slow, so they run at their test size.

use std::process::{Command, ExitCode};
use std::{env, io, thread};

use regex::Regex;
use vmlab_benches::{Lineup, Result, Scale, Work};
use vmlab_measure::sampler::clock;

/// The other peers run in processes of their own, outside the function that is counted.
const CONTENDERS: &str = "engines,native";

/// Each pair takes Callgrind about a second to start, so it counts only these unless it is asked.
const USUAL: &str = "^run/(fib|factorial)/";

const RUN_PAIR: &str = "--run-pair";

/// Carries the filter past iai-callgrind, which would match an argument against this file's name.
const FILTER: &str = "VMLAB_COUNTS_FILTER";

fn main() -> ExitCode {
    let args: Vec<String> = env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    vmlab_benches::exit_code(match args[..] {
        [RUN_PAIR, workload, contender] => run_pair(workload, contender),
        ["--bench"] if env::var_os(FILTER).is_some() => count(),
        ["--bench"] => count_while_building(),
        [filter, "--bench"] | ["--bench", filter] if !filter.starts_with('-') => count_only(filter),
        // Anything else is `cargo test`, or a flag for criterion that iai-callgrind would refuse.
        _ => Ok(()),
    })
}

fn count_only(filter: &str) -> Result<()> {
    let mut again = Command::new(env::current_exe()?);
    let status = again.arg("--bench").env(FILTER, filter).status()?;
    std::process::exit(status.code().unwrap_or(2))
}

/// Counts do not mind a busy machine, so the peer that `times` needs is compiled meanwhile. `times` reports
/// a failure of that.
fn count_while_building() -> Result<()> {
    thread::scope(|scope| {
        scope.spawn(|| {
            let lineup = Lineup::new(vmlab::Registry::new());
            _ = lineup.select("wasmi").and_then(|it| lineup.build(&it));
        });
        count()
    })
}

fn count() -> Result<()> {
    if pairs()?.is_empty() {
        return Ok(());
    }
    match Command::new("valgrind").arg("--version").output() {
        Ok(_) => {
            println!("Callgrind, at each workload's test size. Instruction counts are exact.");
            println!(
                "Bcm and Bim are conditional and indirect branch misses, and are simulated.\n"
            );
            harness::run();
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            println!("Skipping instruction counts: valgrind is not on PATH.");
        }
        Err(error) => println!("Skipping instruction counts: valgrind does not start: {error}"),
    }
    Ok(())
}

/// The workloads and contenders whose runs criterion times under the same filter.
fn pairs() -> Result<Vec<(String, String)>> {
    let given = env::var(FILTER).ok();
    let usual = if Work::chosen().is_some() { "" } else { USUAL };
    let filter = Regex::new(given.as_deref().unwrap_or(usual))?;
    let lineup = Lineup::new(vmlab::registry());
    let contenders = lineup.select(CONTENDERS)?;
    let mut pairs = Vec::new();
    for workload in Work::of_cargo_bench(Scale::Test)? {
        for contender in &contenders {
            let (name, contender) = (workload.name(), &contender.name);
            if filter.is_match(&format!("run/{name}/{contender}"))
                && !(workload.is_script() && contender == "native")
                && lineup.is_in_cargo_bench(contender, given.is_none())
            {
                pairs.push((name.to_owned(), contender.clone()));
            }
        }
    }
    Ok(pairs)
}

fn run_pair(workload: &str, contender: &str) -> Result<()> {
    let workload = Work::of_cargo_bench(Scale::Test)?
        .into_iter()
        .find(|it| it.name() == workload);
    let workload = workload.ok_or("no such workload")?;
    let loaded = Lineup::new(vmlab::registry()).load(&workload, contender);
    let mut runnable = match loaded.and_then(|mut subject| subject.prepare()) {
        Err(fault) if fault.kind() != vmlab_measure::GapKind::Failed => {
            println!("Not counted: {fault}");
            return Ok(());
        }
        prepared => prepared?,
    };
    runnable.reset()?;
    clock::time_run(&mut *runnable)?;
    Ok(workload.check_answer(&mut *runnable)?)
}

#[cfg(not(unix))]
mod harness {
    pub fn run() {
        println!("Skipping instruction counts: Callgrind runs only on Unix.");
    }
}

/// `iai_callgrind::main!` defines a `main`, which ours must be able to pass over.
#[cfg(unix)]
mod harness {
    use iai_callgrind::{
        Bench, BinaryBenchmark, BinaryBenchmarkConfig, Callgrind, Command, EntryPoint, EventKind,
        OutputFormat, binary_benchmark_group,
    };

    binary_benchmark_group!(name = run; benchmarks = |group: &mut BinaryBenchmarkGroup| add_pairs(group));
    iai_callgrind::main!(config = config(); binary_benchmark_groups = run);

    pub fn run() {
        main();
    }

    fn config() -> BinaryBenchmarkConfig {
        let mut config = BinaryBenchmarkConfig::default();
        config.tool(
            Callgrind::with_args(["--branch-sim=yes", "--cache-sim=no"])
                .entry_point(EntryPoint::Custom(super::clock::COUNTED_FUNCTION.into()))
                .format([EventKind::Ir, EventKind::Bcm, EventKind::Bim]),
        );
        config.output_format(OutputFormat::default().truncate_description(Some(0)));
        config
    }

    fn add_pairs(group: &mut iai_callgrind::BinaryBenchmarkGroup) {
        let program = std::env::current_exe().expect("this program has a path");
        let pairs = super::pairs().expect("they were listed before the harness started");
        for pairs in pairs.chunk_by(|(a, _), (b, _)| a == b) {
            let mut benchmark = BinaryBenchmark::new(identifier(&pairs[0].0));
            for (workload, contender) in pairs {
                let mut command = Command::new(&program);
                command.args([super::RUN_PAIR, workload, contender]);
                benchmark.bench(Bench::new(identifier(contender)).command(command));
            }
            group.binary_benchmark(benchmark);
        }
    }

    /// iai-callgrind takes only names that would do in Rust.
    fn identifier(name: &str) -> String {
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            format!("_{name}")
        } else {
            name
        }
    }
}
