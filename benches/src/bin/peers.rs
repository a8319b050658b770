//! Times the engines beside their peers, interleaved across fresh processes.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use vmlab::timing::toolchain;
use vmlab_benches::{BASELINE, Lineup, Options, Result, Scale, Work, results_path, unknown_name};
use vmlab_measure::sampler::{self, Fault, Sampler, Settings};
use vmlab_measure::{GapKind, Results};

/// Times vmlab's engines beside wasmi, Silverfir-nano, stitch, Wasmtime, Lua, LuaJIT and native code.
#[derive(Parser)]
#[command(after_help = "\
Examples:
  peers --quick
  peers --engines wasmi,silverfir,fast --workloads tuning --processes 3 --time 0.3
  peers --engines wasmi,wasmtime,fast,jit --workloads mine.wasm --dir data -- data/input.txt
  VMLAB_AWFY=are-we-fast-yet peers --engines luajit-joff,lua,match,fast --workloads lua-tuning
  peers --engines register-tail,register-tail+types,peers --out results/local/types.json")]
struct Args {
    /// Engines and peers, or the groups `all`, `engines` and `peers`
    #[arg(
        long,
        visible_alias = "contenders",
        value_name = "A,B",
        default_value = "all"
    )]
    engines: String,
    /// Workloads, .wasm and .lua files, or the groups `kernels`, `scripts`, `guests`, `tuning`,
    /// `held-out`, `all` and `lua-libraries`; with VMLAB_AWFY also `lua-suite`, `lua-tuning`,
    /// `lua-held-out`, `awfy`, `awfy-tuning` and `awfy-held-out`
    #[arg(long, value_name = "A,B", default_value = "kernels")]
    workloads: String,
    /// Leave these out of --workloads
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
    #[command(flatten, next_help_heading = "Sampling")]
    settings: Settings,
    #[command(flatten, next_help_heading = "For a .wasm or .lua file")]
    options: Options,
}

impl Args {
    fn work(&self) -> Result<Vec<Work>> {
        let scale = if self.test_size {
            Scale::Test
        } else {
            Scale::Bench
        };
        let mut work = Work::select(&self.workloads, scale, &self.options)?;
        for name in &self.except {
            let place = work.iter().position(|it| it.name() == name);
            let unknown = || unknown_name("chosen workload", name, work.iter().map(Work::name));
            work.remove(place.ok_or_else(unknown)?);
        }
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
    let work = args.work()?;
    Ok(sampler::serve(|workload, contender| {
        let work = work.iter().find(|work| work.name() == workload);
        lineup.load(
            work.ok_or_else(|| Fault::failed("no such workload"))?,
            contender,
        )
    })?)
}

fn measure(args: Args, lineup: &Lineup) -> Result<Results> {
    let work = args.work()?;
    work.iter().try_for_each(Work::require_input)?;
    let workloads = work.into_iter().map(|work| work.entry);
    // A baseline that was not listed joins at the end.
    let names: Vec<&str> = [Some(&*args.engines), args.baseline.as_deref()]
        .into_iter()
        .flatten()
        .collect();
    let mut plan = Results::new(workloads.collect(), lineup.select(&names.join(","))?);
    let starts_with_engines = matches!(args.engines.split(',').next(), Some("all" | "engines"));
    if let Some(baseline) = (args.baseline.as_deref()).or(starts_with_engines.then_some(BASELINE)) {
        plan.baseline = lineup.contender(baseline)?.name;
    }
    lineup.build(&plan.contenders)?;

    let sampler = Sampler::new(args.settings).with_toolchain(toolchain());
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
