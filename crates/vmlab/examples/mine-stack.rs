//! Ranks the superinstructions of `tail+fuse` for one kind of code: `tagged` on the kernels, `typed` on
//! the tuning guests, or `dynamic` on the tuning programs in a checkout of Are-We-Fast-Yet:
//!
//! ```sh
//! cargo run --release -p vmlab --example mine-stack -- dynamic CHECKOUT > ranked.rs
//! mv ranked.rs crates/engines/stack/src/superinstructions/dynamic.rs
//! ```
//!
//! Each step joins the two neighbouring runs that save the largest share of dispatches, as byte-pair
//! encoding does. The shares are summed as roots, so that no one program decides.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::{self, Write};
use std::path::Path;
use std::{env, fs};

use vmlab::bytecode::Import;
use vmlab::engines::stack::Decoded;
use vmlab::engines::tracing::Dispatch;
use vmlab::wasi::Config;
use vmlab::{Host, Imports, Instr, Linked, Loader, Program, TrapKind, programs};

const RUNS: usize = 96;
const MAX_RUN: usize = 4;
const GUEST_SIZE: &str = "5";
/// The tuning programs of Are-We-Fast-Yet, with their inner iterations, and the modules that they need.
const AWFY: [(&str, u32); 9] = [
    ("bounce", 5),
    ("deltablue", 100),
    ("json", 1),
    ("list", 5),
    ("mandelbrot", 100),
    ("nbody", 2000),
    ("queens", 5),
    ("richards", 1),
    ("sieve", 10),
];
const AWFY_SHARED: [&str; 4] = ["benchmark", "som", "hashindextable-53", "mandelbrot-fn-53"];

/// The names of ops, with a space between each two.
type Run = String;

/// Runs that always follow one another, and how often they ran, as a share of all dispatches.
type Profile = BTreeMap<Vec<Run>, f64>;

fn main() -> Result<(), Box<dyn Error>> {
    let args = Vec::from_iter(env::args().skip(1));
    let programs: Result<Vec<_>, _> = match Vec::from_iter(args.iter().map(String::as_str))[..] {
        ["tagged"] => group("kernels"),
        ["typed"] => group("tuning"),
        ["dynamic", checkout] => AWFY.iter().map(|&it| awfy(checkout, it)).collect(),
        _ => Err("usage: mine-stack tagged | typed | dynamic CHECKOUT".into()),
    };
    let mut profiles = programs?
        .iter()
        .map(profile)
        .collect::<Result<Vec<_>, _>>()?;
    println!(
        "//! Written by the example `mine-stack`.
"
    );
    println!(
        "crate::op::superinstructions! {{
    {}:",
        args[0].to_uppercase()
    );
    for run in std::iter::from_fn(|| join_best(&mut profiles)).take(RUNS) {
        println!("    {run};");
    }
    println!("}}");
    Ok(())
}

fn group(name: &str) -> Result<Vec<Program>, Box<dyn Error>> {
    let load = |name: &&str| {
        let loader = match programs::workload(name) {
            Some(kernel) => Loader::new().set(programs::SIZE_GLOBAL, kernel.test().n()),
            None => Loader::new(),
        };
        Ok(loader.load(name)?)
    };
    let names = programs::group(name).ok_or("there is no such group")?;
    names.iter().map(load).collect()
}

/// Joins a program and its modules in one chunk, so that a position names an instruction of that.
fn awfy(checkout: &str, (name, size): (&str, u32)) -> Result<Program, Box<dyn Error>> {
    let mut text = String::new();
    for module in AWFY_SHARED.into_iter().chain([name]) {
        let path = Path::new(checkout).join(format!("benchmarks/Lua/{module}.lua"));
        let source = fs::read_to_string(&path).map_err(|it| format!("{}: {it}", path.display()))?;
        text += &format!(
            "package.preload['{module}'] = function(...)
{source}
end
"
        );
    }
    text += &format!("require('{name}'):inner_benchmark_loop({size})");
    Ok(Loader::new().load_bytes("joined.lua", text.as_bytes())?)
}

fn profile(program: &Program) -> Result<Profile, Box<dyn Error>> {
    let dispatches = dispatches(program)?;
    let total: u64 = dispatches.iter().map(|(_, count)| count).sum();
    let (module, mut profile) = (program.module(), Profile::new());
    let decoded = Decoded::new(module);
    for block in (0..module.functions().len()).flat_map(|it| module.flow(it).blocks()) {
        let indices = decoded.index_of(block.code.start)..decoded.index_of(block.code.end);
        let indices = Vec::from_iter(indices.map(|index| index as usize));
        let is_call = |&index: &usize| {
            use Instr::*;
            matches!(
                decoded.instrs()[index],
                Call(_)
                    | CallIndirect(_)
                    | Invoke(_)
                    | InvokeOpen(_)
                    | TailInvoke(_)
                    | TailInvokeOpen(_)
            )
        };
        for stretch in indices.split_inclusive(is_call) {
            if stretch.iter().all(|&index| dispatches[index].1 > 0) {
                let ops = stretch.iter().map(|&index| dispatches[index].0.clone());
                *profile.entry(ops.collect()).or_default() +=
                    dispatches[stretch[0]].1 as f64 / total as f64;
            }
        }
    }
    Ok(profile)
}

/// For each instruction, its op and how often that ran in the measured part of the program.
fn dispatches(program: &Program) -> Result<Vec<(Run, u64)>, Box<dyn Error>> {
    let (module, registry) = (program.module(), vmlab::registry());
    let traced = registry.get("tail").and_then(|tail| tail.traced(module));
    let mut traced = traced.ok_or("`tail` cannot be traced")??;
    let config = Config::new().arg(program.name()).arg(GUEST_SIZE);
    let imports = Imports::new().wasi(&config).streams(io::sink(), io::sink());
    let mut counter = Counter {
        imports: module.imports(),
        linked: imports.link(module)?,
        is_counting: program.guest().is_none(),
        counts: vec![(0, 0); traced.instructions],
    };
    traced.instance.start(&mut counter)?;
    if program.guest().is_some() {
        traced.instance.call("_start", &[], &mut counter)?;
    }
    let named =
        |&(handler, count): &(u32, u64)| (traced.handlers[handler as usize].name.clone(), count);
    Ok(counter.counts.iter().map(named).collect())
}

struct Counter<'a> {
    imports: &'a [Import],
    linked: Linked<'a>,
    is_counting: bool,
    counts: Vec<(u32, u64)>,
}

impl Host for Counter<'_> {
    fn output(&mut self) -> &mut dyn Write {
        self.linked.output()
    }

    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind> {
        if let Some(mark) = self.imports.get(import).filter(|it| it.module == "bench") {
            self.is_counting = mark.name == "start";
        }
        self.linked.call(import, args, results, memory)
    }

    fn dispatched(&mut self, Dispatch { handler, position }: Dispatch) {
        // A later position is in a chunk that the run has loaded.
        if let Some((last, count)) = self.counts.get_mut(position as usize) {
            (*last, *count) = (handler, *count + u64::from(self.is_counting));
        }
    }
}

/// Chooses the next superinstruction, and uses it wherever it fits.
fn join_best(profiles: &mut [Profile]) -> Option<Run> {
    let mut scores = BTreeMap::<Run, f64>::new();
    for profile in &*profiles {
        let mut shares = BTreeMap::<Run, f64>::new();
        for (runs, share) in profile {
            for pair in runs.windows(2) {
                *shares.entry(pair.join(" ")).or_default() += share;
            }
        }
        for (run, share) in shares {
            *scores.entry(run).or_default() += share.sqrt();
        }
    }
    let candidates = (scores.into_iter()).filter(|(run, _)| run.split(' ').count() <= MAX_RUN);
    let (best, _) = candidates.max_by(|a, b| a.1.total_cmp(&b.1))?;
    for profile in profiles {
        for (runs, share) in std::mem::take(profile) {
            let mut joined: Vec<Run> = Vec::new();
            for run in runs {
                match joined.last_mut() {
                    Some(last) if format!("{last} {run}") == best => last.clone_from(&best),
                    _ => joined.push(run),
                }
            }
            *profile.entry(joined).or_default() += share;
        }
    }
    Some(best)
}
