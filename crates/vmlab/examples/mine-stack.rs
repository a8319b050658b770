//! Ranks the superinstructions of `tail+fuse` on the kernels and the tuning guests:
//!
//! ```sh
//! cargo run --release -p vmlab --example mine-stack > ranked.rs
//! mv ranked.rs crates/engines/stack/src/superinstructions.rs
//! ```
//!
//! Each step joins the two neighbouring runs that save the largest share of dispatches, as byte-pair
//! encoding does. The shares are summed as roots, so that no one program decides.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::{self, Write};

use vmlab::bytecode::Import;
use vmlab::engines::stack::Decoded;
use vmlab::engines::tracing::Dispatch;
use vmlab::wasi::Config;
use vmlab::{Host, Imports, Instr, Linked, Loader, Program, TrapKind, programs};

const RUNS: usize = 96;
const MAX_RUN: usize = 4;
const GUEST_SIZE: &str = "5";

/// The names of ops, with a space between each two.
type Run = String;

/// Runs that always follow one another, and how often they ran, as a share of all dispatches.
type Profile = BTreeMap<Vec<Run>, f64>;

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "//! The superinstructions of `tail+fuse`, the best first. The example `mine-stack` writes this file.\n"
    );
    println!("use crate::op::superinstructions;");
    for (list, group) in [("TAGGED", "kernels"), ("TYPED", "tuning")] {
        let names = programs::group(group).ok_or("there is no such group")?;
        let profiles = names.iter().map(|name| profile(name));
        let mut profiles = profiles.collect::<Result<Vec<_>, _>>()?;
        println!("\nsuperinstructions! {{\n    {list}:");
        for run in std::iter::from_fn(|| join_best(&mut profiles)).take(RUNS) {
            println!("    {run};");
        }
        println!("}}");
    }
    Ok(())
}

fn profile(name: &str) -> Result<Profile, Box<dyn Error>> {
    let loader = match programs::workload(name) {
        Some(kernel) => Loader::new().set(programs::SIZE_GLOBAL, kernel.test().n()),
        None => Loader::new(),
    };
    let program = loader.load(name)?;
    let dispatches = dispatches(&program)?;
    let total: u64 = dispatches.iter().map(|(_, count)| count).sum();
    let (module, mut profile) = (program.module(), Profile::new());
    let decoded = Decoded::new(module);
    for block in (0..module.functions().len()).flat_map(|it| module.flow(it).blocks()) {
        let indices = decoded.index_of(block.code.start)..decoded.index_of(block.code.end);
        let indices = Vec::from_iter(indices.map(|index| index as usize));
        let is_call = |&index: &usize| {
            matches!(
                decoded.instrs()[index],
                Instr::Call(_) | Instr::CallIndirect(_)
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
        if self.imports[import].module == "bench" {
            self.is_counting = self.imports[import].name == "start";
        }
        self.linked.call(import, args, results, memory)
    }

    fn dispatched(&mut self, Dispatch { handler, position }: Dispatch) {
        let (last, count) = &mut self.counts[position as usize];
        (*last, *count) = (handler, *count + u64::from(self.is_counting));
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
