//! `vmlab versus`.
//!
//! Each build serves as the sampler's worker, as it would for its own `compare`, so the two take
//! turns sample by sample.

mod builder;
mod cache;
mod cargo;
mod git;
mod side;
mod tool;

use std::path::PathBuf;

use vmlab_measure::sampler::{Sampler, Settings, Stage, percentage};
use vmlab_measure::{Build, Contender, Results, Versus};
use vmlab_source::Report;

use super::compare::job;
use super::failure::{Failure, worse};
use super::guest::GuestOptions;
use super::measured::{self, FLOOR_WITHOUT_LAYOUT};
use super::options::LoadOptions;
use super::results;
use super::study::{Flags, Study};
use crate::{Format, Registry};
use builder::BuildOptions;
use side::Side;

const EXAMPLES: &str = "\
Examples:
  vmlab versus HEAD . fib sieve --engines fast     Did my uncommitted change help?
  vmlab versus main topic --quick                  Two revisions, on every engine and workload
  vmlab versus old/vmlab target/release/vmlab fib  Two binaries
  vmlab versus HEAD HEAD --new-flags=-Ctarget-cpu=native
  vmlab versus HEAD HEAD --new-toolchain nightly

Revisions are built in a cache, and the working tree is never touched. The status is 1 if anything
became significantly slower or stopped working, and 2 if a pair has too few samples to test.";

/// Time two builds interleaved, and say whether the new one is faster or slower
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_args(hide_if_unused))]
pub(super) struct Args {
    /// A vmlab binary, a git revision, or `.` for the working tree as it stands
    old: PathBuf,

    /// The same, for the build with the change
    new: PathBuf,

    /// Files, suites or workloads [default: every workload]
    #[arg(value_name = "PROGRAM")]
    programs: Vec<PathBuf>,

    /// The engines to time [default: all that both builds have]
    #[arg(long, alias = "engine", value_name = "A,B", value_delimiter = ',')]
    engines: Vec<String>,

    /// List every pair, however many there are
    #[arg(long)]
    all: bool,

    /// Save the results, with every sample, for `report`
    #[arg(short, long, value_name = "FILE.json")]
    out: Option<PathBuf>,

    /// Make the new build spin for this much longer after each run, to see if that is noticed
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    slow_down: Option<f64>,

    #[command(flatten)]
    build: BuildOptions,

    #[command(flatten, next_help_heading = "Sampling")]
    settings: Settings,

    #[command(flatten)]
    load: LoadOptions,

    #[command(flatten)]
    guest: GuestOptions,
}

fn hide_if_unused(arg: clap::Arg) -> clap::Arg {
    let is_unused = ["label", "callgrind", "peak_memory"].contains(&arg.get_id().as_str());
    arg.hide(is_unused)
}

pub(super) fn run(mut args: Args, registry: &Registry) -> Result<(), Failure> {
    refuse_misuse(&args)?;
    let study = Study::read(&args.programs, Flags::new(&args.load, &args.guest))?;
    study.note_idle_peers();
    args.settings = study.sampling(args.settings);
    // A suite may ask these of `compare`.
    (args.settings.callgrind, args.settings.peak_memory) = (false, false);
    if let Some(out) = &args.out {
        let inputs = [study.inputs(), vec![args.old.clone(), args.new.clone()]].concat();
        results::check_destination(out, &inputs)?;
    }

    let builds = builder::obtain([&args.old, &args.new], &args.build, args.settings.quick)?;
    let named = study.named_engines(&args.engines);
    let wanted = Vec::from_iter(named.iter().map(|it| it.name.to_owned()));
    // The builds may have engines that this one lacks, so only they can refuse a name.
    let probe = |age, built| {
        Side::probe(age, built, &wanted).map_err(|failure| {
            let mut of_suites = named.iter().filter(|it| it.is_from_suite());
            of_suites
                .find_map(|it| it.engine(registry).err())
                .unwrap_or(failure)
        })
    };
    let (old, new) = (probe("old", &builds.old)?, probe("new", &builds.new)?);
    let timeout = args.settings.patience();
    let mut programs = study.settle(timeout)?;
    let (engines, mut warnings) = shared_engines(&old, &new)?;
    let binaries = [&builds.old, &builds.new].map(|built| &built.binaries[0]);
    warnings.extend(job::reconcile(binaries, &mut programs, timeout)?);
    let workloads = programs.iter().map(|(workload, _)| workload.clone());
    let mut plan = Results::new(workloads.collect(), contenders(&old, &new, &engines));
    (plan.warnings, plan.suites) = (warnings, study.records());
    let differences = old.toolchain.differences(&new.toolchain).join("; ");
    if args.build.are_alike() && !differences.is_empty() {
        plan.warnings.push(format!(
            "The builds differ in more than their sources: {differences}."
        ));
    }
    if builds.old.binaries.len() > 1
        || builder::have_same_bytes(&builds.old.binaries[0], &builds.new.binaries[0])
    {
        plan.floor = FLOOR_WITHOUT_LAYOUT;
    }
    for (side, slow_down) in [(&old, None), (&new, args.slow_down)] {
        let gaps = side.write_job(&study.entries, &programs, &engines, slow_down)?;
        plan.gaps.extend(gaps);
    }
    if let Some(fraction) = args.slow_down {
        let percent = (fraction * 100.0) as f32;
        let warning = format!("The new build was slowed by {percent}% on purpose.");
        plan.warnings.push(warning);
    }

    let stages = stages(&old, &new, builds.old.binaries.len());
    // Every link order gets the same number of processes.
    let processes = args.settings.process_count();
    args.settings.processes = Some(processes.next_multiple_of(stages.len() as u32));
    args.settings.no_counts |= args.out.is_none();
    let measured = Sampler::new(args.settings)
        .interactive()
        .run_stages(plan, stages)
        .map_err(|error| Failure::io("measure", error))?;

    let versus = Versus::new(&measured);
    let table = vmlab_report::versus(&versus, &measured, args.all);
    let delivered = measured::deliver(&measured, args.out.as_deref(), &table);
    worse(delivered, conclude(&versus, measured))
}

fn refuse_misuse(args: &Args) -> Result<(), Failure> {
    let settings = &args.settings;
    if settings.label.is_some() || settings.callgrind || settings.peak_memory {
        return Err(Failure::usage(
            "`--label`, `--callgrind` and `--peak-memory` are for `compare`",
        ));
    }
    if matches!(Format::of_path(&args.old), Some(it) if it != Format::Bin) && args.old.is_file() {
        let report = Report::new(
            "usage",
            "`versus` compares two builds of vmlab, not two programs",
        );
        return Err(Failure::refused(
            report.help("`vmlab compare OLD NEW --variants` compares programs"),
        ));
    }
    if args.programs.contains(&PathBuf::from("-")) {
        return Err(Failure::usage(
            "each build loads the program for itself, so it must be a file",
        ));
    }
    Ok(())
}

/// The engines that both have, and a warning of each side's others.
fn shared_engines(old: &Side, new: &Side) -> Result<(Vec<String>, Vec<String>), Failure> {
    let (mut shared, mut warnings) = (Vec::new(), Vec::new());
    for (side, other) in [(old, new), (new, old)] {
        let alone: Vec<String>;
        let engines = side.engines.iter().cloned();
        (shared, alone) = engines.partition(|name| other.engines.contains(name));
        if !alone.is_empty() {
            let (age, names) = (side.age, alone.join(", "));
            warnings.push(format!("Only the {age} build has {names}."));
        }
    }
    if shared.is_empty() {
        return Err(Failure::usage("the two builds have no engine in common"));
    }
    Ok((shared, warnings))
}

/// Old and new by turns, as the sampler deals them out to a stage's two binaries.
fn contenders(old: &Side, new: &Side, engines: &[String]) -> Vec<Contender> {
    let pair = |engine: &String| {
        let before = Contender::engine(old.contender(engine));
        let after = Contender::engine(new.contender(engine)).with_neighbour(Some(&before.name));
        [before, after]
    };
    engines.iter().flat_map(pair).collect()
}

fn stages(old: &Side, new: &Side, orders: usize) -> Vec<Stage> {
    let stage = |order: usize| {
        let mut build = Build::new(new.toolchain.clone());
        build.versus = Some(old.toolchain.clone());
        build.link_order = (orders > 1).then_some(order as u64 + 1);
        let launches = vec![old.launch(order), new.launch(order)];
        Stage { build, launches }
    };
    (0..orders).map(stage).collect()
}

fn conclude(versus: &Versus, mut measured: Results) -> Result<(), Failure> {
    if versus.diff.changes.is_empty() && versus.diff.broken.is_empty() {
        measured::conclude(&measured, |_| None)?;
        return Err(results::mismatch("no pair was timed on both builds"));
    }
    // What fails in the old build alone is no reason to stop the new one.
    let is_old = |name: &String| name.ends_with("@old");
    measured
        .gaps
        .retain(|gap| !gap.contender.as_ref().is_some_and(is_old));
    let failed = measured::conclude(&measured, |_| None);
    // The means can be slower where no single pair is shown to be.
    let gated = results::gate(&versus.diff, versus.has_regression());
    worse(failed, gated)
}
