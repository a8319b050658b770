//! `vmlab report`.

mod selection;
mod suites;

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use vmlab_measure::Results;
use vmlab_report::{Format, Presentation, Section};
use vmlab_source::Report;

use self::selection::Selection;
use super::failure::{Failure, say, write_file};
use super::{destination, results};
use crate::Registry;

const EXAMPLES: &str = "\
Examples:
  vmlab report run.json --format md
  vmlab report laptop.json server.json -o page.html          Two machines, side by side
  vmlab report run.json --section overview --cold            With loading, preparing and a first run
  vmlab report run.json --section trade-off -o start.svg     Start-up against speed
  vmlab report run.json --baseline tail --section overview -o chart.svg
  vmlab report run.json --section ladder --bare -o ladder.pdf    A figure for one column
  vmlab report run.json --engines tail,fast --rename fast=Ours \\
      --caption 'Speed-ups' --label tab:speed -o speed.tex";

/// Render results as tables, charts or a page
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Results files, which stand side by side and are never pooled
    #[arg(value_name = "FILE.json", required = true)]
    files: Vec<PathBuf>,

    /// What to write [default: by the extension of OUT, or else md]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,

    /// The file to write, or `-` for standard output
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    out: PathBuf,

    /// Only these parts, with no headings [default: the whole report]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    section: Vec<Section>,

    /// Give speed-ups of cold times, from a program's bytes to the end of its first run
    #[arg(long, help_heading = "What to show")]
    cold: bool,

    /// Give speed-ups of warm times, where a suite's peers make whole-process times the default
    #[arg(long, help_heading = "What to show", conflicts_with = "cold")]
    warm: bool,

    /// Write the suite file that the results were measured from, and nothing else
    #[arg(long, conflicts_with_all = ["format", "section"])]
    suite: bool,

    #[command(flatten, next_help_heading = "What to show")]
    selection: Selection,

    #[command(flatten, next_help_heading = "For a paper")]
    presentation: Presentation,
}

pub(super) fn run(mut args: Args, registry: &Registry) -> Result<(), Failure> {
    let mut files: Vec<Results> = args
        .files
        .iter()
        .map(|path| results::read(path))
        .collect::<Result<_, _>>()?;
    destination::check([(&*args.out, &[][..])], &args.files)?;
    if args.suite {
        return suites::write_suite(&files, &args.out);
    }
    args.selection.resolve_aliases(&files, registry);
    args.selection.apply(&mut files, &args.files)?;
    for file in files.iter_mut().filter(|_| args.cold || args.warm) {
        suites::leave_out_commands(file);
    }
    let format = args.format.map_or_else(|| format_of(&args.out), Ok)?;
    check_flags(&args.presentation, format)?;
    if args.presentation.transpose && !args.section.contains(&Section::Grid) {
        return Err(Failure::usage("`--transpose` is for `--section grid`"));
    }
    args.presentation.keep_order = !args.selection.engines.is_empty();

    let names = short_names(&args.files);
    let report = vmlab_report::Report::new(names.iter().map(String::as_str).zip(&files))
        .with_sections(args.section)
        .with_cold_times(args.cold)
        .with_presentation(args.presentation);
    for omission in report.omissions(format).map_err(Failure::usage)? {
        say(format_args!("note: {omission}"));
    }
    write_file(&args.out, report.render(format).as_bytes())
}

/// Refuses a flag that `format` would ignore.
fn check_flags(presentation: &Presentation, format: Format) -> Result<(), Failure> {
    let has_width = matches!(format, Format::Svg | Format::Pdf | Format::Latex);
    let misuse = if presentation.label.is_some() && format != Format::Latex {
        "`--label` is for LaTeX"
    } else if presentation.latex_caption.is_some() && format != Format::Latex {
        "`--latex-caption` is for LaTeX; `--caption` takes text"
    } else if format == Format::Csv && presentation.transpose {
        "CSV has a row for each workload and engine, and cannot be transposed"
    } else if presentation.width.is_some() && !has_width {
        "`--width` is for SVG, PDF and LaTeX"
    } else if format == Format::Csv && (presentation.caption.is_some() || presentation.bare) {
        "CSV has no caption, and is always bare"
    } else {
        return Ok(());
    };
    Err(Failure::usage(misuse))
}

/// The format that the extension of `out` names, or with none Markdown.
fn format_of(out: &Path) -> Result<Format, Failure> {
    let Some(extension) = out.extension() else {
        return Ok(Format::Markdown);
    };
    Format::from_str(&extension.to_string_lossy(), true).map_err(|_| {
        let message = format!("cannot tell which format to write {} in", out.display());
        let help = "name it .md, .csv, .tex, .svg, .pdf, .html or .txt, or give `--format`";
        Failure::refused(Report::new("usage", message).help(help))
    })
}

/// Each file's stem, unless another file has it too.
fn short_names(paths: &[PathBuf]) -> Vec<String> {
    let name = |path: &PathBuf| {
        let is_shared = paths
            .iter()
            .any(|other| other != path && other.file_stem() == path.file_stem());
        let stem = path.file_stem().filter(|_| !is_shared);
        stem.map_or(&**path, Path::new).display().to_string()
    };
    paths.iter().map(name).collect()
}
