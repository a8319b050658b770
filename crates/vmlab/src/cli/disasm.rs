//! `vmlab disasm`.

use std::fmt::{self, Display};
use std::path::PathBuf;

use vmlab_bytecode::PlaceUnit;
use vmlab_engines::Listing;

use super::failure::{Failure, print, say};
use super::machine_code;
use super::options::{self, LoadOptions};
use crate::{Engine, Program, Registry};

/// The most characters of a source line that are shown.
const SOURCE_WIDTH: usize = 80;
/// Source lines stand to the right of code up to this wide.
const CODE_WIDTH: usize = 56;

const EXAMPLES: &str = "\
Examples:
  vmlab disasm fib
  vmlab disasm fib --engine register            Register code, beside its source lines
  vmlab disasm fib --engine tail --handler Add  The machine code of one handler
  vmlab disasm primes.vl --source > primes.vasm";

/// List a program's bytecode, or what an engine turns it into
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A file, `-` for standard input, or a workload
    program: PathBuf,

    /// Print .vasm that assembles to the same behaviour
    #[arg(long, conflicts_with = "engine")]
    source: bool,

    /// Print this engine's own code, beside the source lines that it came from
    #[arg(short, long, value_name = "ENGINE")]
    engine: Option<String>,

    /// Print the machine code of this handler of the engine, by its name in `stats` or `profile`
    #[arg(long, value_name = "NAME", requires = "engine")]
    handler: Option<String>,

    #[command(flatten)]
    load: LoadOptions,
}

pub(super) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let named = args.engine.as_deref();
    let engine = named
        .map(|_| options::engine(registry, named))
        .transpose()?;
    let program = args.load.load(&args.program)?;
    let module = program.module();
    if args.source {
        return print(vmlab_asm::to_source(module));
    }
    if let Some(engine) = engine {
        if let Some(handler) = &args.handler {
            let prepared = engine
                .prepare(module)
                .map_err(|error| options::not_prepared(engine.name(), &program, error))?;
            return print(machine_code::listing(
                engine.name(),
                prepared.symbols(),
                handler,
            )?);
        }
        if let Some(listing) = listing(&**engine, &program)? {
            return print(beside_source(&listing, &program));
        }
        let name = engine.name();
        say(format_args!(
            "note: `{name}` lists no code of its own, so this is the bytecode"
        ));
    }
    print(vmlab_asm::listing(module))
}

/// The engine's own code, or nothing if it runs the bytecode as it is.
fn listing(engine: &dyn Engine, program: &Program) -> Result<Option<Listing>, Failure> {
    let module = program.module();
    let listing = engine.listing(module);
    if listing.is_none() {
        let instance = engine.instantiate(module);
        instance.map_err(|error| options::not_prepared(engine.name(), program, error))?;
    }
    Ok(listing)
}

/// Each instruction, with its source line wherever that changes.
fn beside_source(listing: &Listing, program: &Program) -> impl Display {
    let module = program.module();
    let instructions = listing.lines.iter().filter(|line| line.offset.is_some());
    let widths = instructions.map(|line| line.text.chars().count());
    let width = widths.max().unwrap_or(0).min(CODE_WIDTH);
    fmt::from_fn(move |f| {
        let mut previous = None;
        for entry in &listing.lines {
            let line = entry.offset.and_then(|offset| module.line_at(offset));
            let code = &entry.text;
            match (entry.offset, line) {
                (None, _) => writeln!(f, "{code}")?,
                (_, Some(number)) if line != previous => {
                    writeln!(f, "  {code:<width$}  ; {}", source_line(program, number))?;
                }
                _ => writeln!(f, "  {code}")?,
            }
            previous = line;
        }
        Ok(())
    })
}

pub(super) fn source_line(program: &Program, number: u32) -> String {
    match program.source().and_then(|source| source.line(number)) {
        Some(text) => format!("{number}: {}", shortened(text)),
        None if program.module().origin().unit == PlaceUnit::Byte => format!("byte {number}"),
        None => format!("line {number}"),
    }
}

/// A line of text, fit for a table.
pub(super) fn shortened(text: &str) -> String {
    let shown = text.trim_start().chars().take(SOURCE_WIDTH);
    let shown: String = shown
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    shown.trim_end().to_owned()
}
