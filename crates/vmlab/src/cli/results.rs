//! `vmlab diff` and `vmlab merge`, and results files as every command reads and writes them.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use vmlab_bytecode::RefusalKind;
use vmlab_measure::sampler::percentage;
use vmlab_measure::{Diff, Results};
use vmlab_source::Report;

use super::destination;
use super::failure::{Failure, Status, print, worse, write_file};

/// Far more than any measurement writes, and little enough to refuse `/dev/zero` quickly.
const MAX_BYTES: u64 = 256 << 20;

const DIFF_EXAMPLES: &str = "\
Examples:
  vmlab compare --engines reference,fast --out old.json
  vmlab compare --engines reference,fast --out new.json    After your change
  vmlab diff old.json new.json

Speed-ups over the baseline are compared, so choose a baseline that the change does not touch.
The status is 1 if anything became significantly slower or stopped working, and 2 if a pair has too
few samples to test.";

const MERGE_EXAMPLES: &str = "\
Examples:
  vmlab merge order-*.json -o all.json         Link orders: intervals then include layout luck
  vmlab merge plain.json lto.json -o both.json  Two sets of flags, named by `compare --label`

Separate runs were not interleaved, so they get no verdict against each other. `versus` gives one.";

/// Say what changed between two results, and whether it is more than noise
#[derive(clap::Args)]
#[command(after_help = DIFF_EXAMPLES)]
pub(super) struct DiffArgs {
    /// The results before
    old: PathBuf,

    /// The results after
    new: PathBuf,

    /// List every pair, not only those that moved
    #[arg(long)]
    all: bool,

    /// The least change that counts between single binaries [default: as recorded]
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    floor: Option<f64>,
}

/// Join results from one machine: more link orders, more processes, or another compiler
#[derive(clap::Args)]
#[command(after_help = MERGE_EXAMPLES)]
pub(super) struct MergeArgs {
    /// Results files
    #[arg(value_name = "FILE.json", required = true)]
    files: Vec<PathBuf>,

    /// The file to write, or `-` for standard output
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    out: PathBuf,
}

pub(super) fn diff(args: DiffArgs) -> Result<(), Failure> {
    let (mut old, mut new) = (read(&args.old)?, read(&args.new)?);
    if let Some(floor) = args.floor {
        (old.floor, new.floor) = (floor, floor);
    }
    let diff = Diff::new(&old, &new).map_err(mismatch)?;
    worse(
        print(vmlab_report::diff(&diff, args.all)),
        gate(&diff, diff.has_regression()),
    )
}

/// The exit status of a comparison of old and new. What could not be tested does not pass.
pub(super) fn gate(diff: &Diff, has_regression: bool) -> Result<(), Failure> {
    if has_regression {
        return Status::Found.into_result();
    }
    let Some(first) = diff.changes.iter().find(|it| it.is_untestable()) else {
        return Ok(());
    };
    let (contender, workload) = (&first.contender, &first.workload);
    let (why, help) = match first.change.interleaved {
        true => ("has too few samples", "measure with more `--processes`"),
        false => (
            "was not interleaved with the baseline",
            "time both in one `vmlab compare`",
        ),
    };
    let message = format!("{contender} on {workload} {why}, so a change cannot be ruled out");
    Err(Failure::refused(
        Report::new("untestable", message).help(help),
    ))
}

pub(super) fn merge(args: MergeArgs) -> Result<(), Failure> {
    // The output holds all that the inputs did, so it may replace one.
    check_destination(&args.out, &[])?;
    // Until the output is saved, so that a merge which began meanwhile reads what this one wrote.
    let _lock = vmlab_measure::lock_for_update(&args.out)
        .map_err(|error| Failure::io(format_args!("lock {}", args.out.display()), error))?;
    let parts = args
        .files
        .iter()
        .map(|path| read(path))
        .collect::<Result<_, _>>()?;
    let merged = Results::merge(parts).map_err(mismatch)?;
    if merged.is_empty() {
        let message = "these results hold no samples between them, so nothing was saved";
        return Err(mismatch(message));
    }
    save(&merged, &args.out)
}

pub(super) fn mismatch(mismatch: impl Display) -> Failure {
    Failure::refused(Report::new("mismatch", mismatch))
}

/// Reads a results file, or standard input if `path` is `-`.
pub(super) fn read(path: &Path) -> Result<Results, Failure> {
    let name = path.display();
    let mut bytes = Vec::new();
    let mut fill = |input: &mut dyn Read| input.take(MAX_BYTES + 1).read_to_end(&mut bytes);
    let filled = match path == Path::new("-") {
        true => fill(&mut io::stdin()),
        false => File::open(path).and_then(|mut file| fill(&mut file)),
    };
    if filled.map_err(|error| Failure::io(format_args!("read {name}"), error))? as u64 > MAX_BYTES {
        let message = format!(
            "{name}: a results file can have at most {} MiB",
            MAX_BYTES >> 20
        );
        return Err(Failure::refused(Report::new(
            RefusalKind::TooLarge,
            message,
        )));
    }
    Results::from_json(&bytes).map_err(|error| {
        Failure::refused(Report::new(
            RefusalKind::Malformed,
            format!("{name}: {error}"),
        ))
    })
}

/// Writes a results file, or to standard output if `path` is `-`.
pub(super) fn save(results: &Results, path: &Path) -> Result<(), Failure> {
    if path == Path::new("-") {
        return write_file(path, results.to_json().as_bytes());
    }
    results
        .save(path)
        .map_err(|error| Failure::io(format_args!("write {}", path.display()), error))
}

/// Refuses an `out` that could not take results, or that would replace one of `inputs`.
pub(super) fn check_destination(out: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    destination::check([(out, &["json"][..])], inputs)
}
