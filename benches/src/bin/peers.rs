//! Times the engines beside their peers, interleaved across fresh processes.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use vmlab::suite::Suite;
use vmlab::timing::toolchain;
use vmlab_benches::{
    BASELINE, Lineup, Options, Result, Scale, Work, results_path, study, unknown_name,
};
use vmlab_measure::sampler::{self, Fault, Sampler, Settings};
use vmlab_measure::{GapKind, Results};

/// Times vmlab's engines beside wasmi, Silverfir-nano, stitch, Wasmtime, Lua, LuaJIT and native code.
#[derive(Parser)]
#[command(after_help = "\
Examples:
  peers --quick
  peers benches/suites/compilers.toml --processes 6
  peers --engines wasmi,silverfir,fast --workloads tuning --processes 3 --time 0.3
  peers --engines wasmi,wasmtime,fast,jit --workloads mine.wasm --dir data -- data/input.txt
  VMLAB_AWFY=are-we-fast-yet peers --engines luajit-joff,lua,match,fast --workloads lua-tuning
  peers --engines register-tail,register-tail+types,peers --out results/local/types.json")]
struct Args {
    /// A suite file, whose `engines` may name peers. Flags override it
    #[arg(value_name = "SUITE.toml")]
    suite: Option<PathBuf>,
    /// Engines and peers, or the groups `all`, `engines`, `rungs` and `peers` [default: all]
    #[arg(long, visible_alias = "contenders", value_name = "A,B")]
    engines: Option<String>,
    /// Workloads, .wasm and .lua files, or the groups `kernels`, `scripts`, `guests`, `tuning`,
    /// `held-out`, `all` and `lua-libraries`; with VMLAB_AWFY also `lua-suite`, `lua-tuning`,
    /// `lua-held-out`, `awfy`, `awfy-tuning` and `awfy-held-out` [default: kernels]
    #[arg(long, value_name = "A,B")]
    workloads: Option<String>,
    /// Keep only those of the workloads that are among these
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    only: Vec<String>,
    /// Leave these out of the workloads
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    except: Vec<String>,
    /// What speed-ups are relative to [default: the first of --engines, or `match` for a group of engines]
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
    /// Use each workload's test size, which checks the set-up but is too short to time
    #[arg(long)]
    test_size: bool,
    /// Run each guest at this percentage of its default work
    #[arg(long, value_name = "PERCENT")]
    guest_size: Option<u32>,
    /// Where to save the results [default: results/local/peers.json]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The folder in which a worker finds each workload's clock
    #[arg(long, hide = true)]
    clocks: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Sampling")]
    settings: Settings,
    #[command(flatten, next_help_heading = "For a .wasm or .lua file")]
    options: Options,
}

impl Args {
    fn suite(&self) -> Result<Option<Suite>> {
        Ok(self.suite.as_deref().map(Suite::read).transpose()?)
    }

    fn work(&self, suite: Option<&Suite>) -> Result<Vec<Work>> {
        let scale = if self.test_size {
            Scale::Test
        } else {
            Scale::Bench
        };
        let mut work = match (self.workloads.as_deref(), suite) {
            (None, Some(_)) if self.options != Options::default() => {
                return Err("the options for a file go with --workloads, or in the suite".into());
            }
            (None, Some(suite)) => study::work_of(suite, scale)?,
            (list, _) => Work::select(list.unwrap_or("kernels"), scale, &self.options)?,
        };
        for name in &self.except {
            let place = work.iter().position(|it| it.name() == name);
            let unknown = || unknown_name("chosen workload", name, work.iter().map(Work::name));
            work.remove(place.ok_or_else(unknown)?);
        }
        work.retain(|it| self.only.is_empty() || self.only.iter().any(|name| name == it.name()));
        if let Some(size) = self.guest_size {
            work.iter_mut().try_for_each(|it| it.resize_guest(size))?;
        }
        Ok(work)
    }
}

fn main() -> ExitCode {
    let args = Args::parse();
    let lineup = Lineup::new(vmlab::registry());
    if sampler::is_worker() {
        return vmlab_benches::exit_code(serve(&args, &lineup));
    }
    match measure(args, &lineup) {
        Ok(results) if results.partial => ExitCode::from(130),
        Ok(results) if results.gaps.iter().any(|gap| gap.kind == GapKind::Failed) => {
            ExitCode::FAILURE
        }
        Ok(results) if results.is_empty() => {
            vmlab_benches::exit_code(Err("no contender could run any workload".into()))
        }
        other => vmlab_benches::exit_code(other.map(drop)),
    }
}

fn serve(args: &Args, lineup: &Lineup) -> Result<()> {
    let mut work = args.work(args.suite()?.as_ref())?;
    let clocks = args.clocks.as_ref().ok_or("a worker needs --clocks")?;
    for (index, work) in work.iter_mut().enumerate() {
        work.load_clock(&clocks.join(index.to_string()))?;
    }
    Ok(sampler::serve(|workload, contender| {
        let work = work.iter().find(|work| work.name() == workload);
        lineup.load(
            work.ok_or_else(|| Fault::failed("no such workload"))?,
            contender,
        )
    })?)
}

fn measure(mut args: Args, lineup: &Lineup) -> Result<Results> {
    let suite = args.suite()?;
    if let Some(suite) = &suite {
        let engines = Some(study::engines_of(suite, lineup)?).filter(|_| !suite.engines.is_empty());
        args.engines = args.engines.or(engines);
        args.baseline = args.baseline.or(suite.baseline.clone().map(|it| it.value));
        args.settings = args.settings.or(suite.sampling.clone());
    }
    let engines = args.engines.as_deref().unwrap_or("all");
    let work = args.work(suite.as_ref())?;
    let workloads = work.iter().map(|work| work.entry.clone());
    // A baseline that was not listed joins at the end.
    let names: Vec<&str> = [Some(engines), args.baseline.as_deref()]
        .into_iter()
        .flatten()
        .collect();
    let mut plan = Results::new(workloads.collect(), lineup.select(&names.join(","))?);
    let starts_with_engines = matches!(engines.split(',').next(), Some("all" | "engines"));
    if let Some(baseline) = (args.baseline.as_deref()).or(starts_with_engines.then_some(BASELINE)) {
        plan.baseline = lineup.contender(baseline)?.name;
    }
    plan.suites.extend(suite.as_ref().map(Suite::record));
    let clocks = tempfile::tempdir()?;
    for (index, work) in work.iter().enumerate() {
        work.require_input()?;
        work.save_clock(&clocks.path().join(index.to_string()))?;
    }
    lineup.build(&plan.contenders)?;

    let worker_args = ["--clocks".into(), clocks.path().into()].into_iter();
    let sampler = Sampler::new(args.settings)
        .with_toolchain(toolchain())
        .with_worker_args(worker_args.chain(std::env::args_os().skip(1)));
    let results = sampler.interactive().run(plan)?;
    let path = args.out.unwrap_or_else(|| results_path("peers.json"));
    let saved = results.save_measurement(&path);
    // Neither a full disk nor a closed pipe may cost the other copy of a long measurement.
    let _ = io::stdout().write_all(vmlab_report::terminal(&results).as_bytes());
    match saved {
        Ok(Some(path)) => eprintln!("Saved {}", path.display()),
        Err(error) => return Err(format!("cannot write {}: {error}", path.display()).into()),
        Ok(None) => eprintln!("note: nothing was timed, so nothing was saved"),
    }
    Ok(results)
}
