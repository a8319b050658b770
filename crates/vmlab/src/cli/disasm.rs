//! `vmlab disasm`.

use std::collections::HashMap;
use std::fmt::{self, Display};
use std::path::PathBuf;

use vmlab_bytecode::PlaceUnit;
use vmlab_engines::{Listing, ListingLine, function_title};
use vmlab_source::{Report, quote, suggest};

use super::failure::{Failure, print, say};
use super::machine_code;
use super::options::{self, LoadOptions};
use super::profile::function_name;
use crate::{Engine, Program, Registry, VerifiedModule};

/// The most characters of a source line that are shown.
const SOURCE_WIDTH: usize = 80;
/// Source lines stand to the right of code up to this wide.
const CODE_WIDTH: usize = 56;

const EXAMPLES: &str = "\
Examples:
  vmlab disasm fib
  vmlab disasm a.wasm --function main           One function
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

    /// List only the function of this name, or else each whose name contains it
    #[arg(short, long, value_name = "NAME", conflicts_with_all = ["source", "handler"])]
    function: Option<String>,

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
    let functions = (args
        .function
        .as_deref()
        .map(|name| functions_called(module, name)))
    .transpose()?;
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
        if let Some(mut listing) = listing(&**engine, &program)? {
            (functions.iter()).for_each(|it| keep_only(&mut listing, module, it));
            return print(beside_source(&listing, &program));
        }
        let name = engine.name();
        say(format_args!(
            "note: `{name}` lists no code of its own, so this is the bytecode"
        ));
    }
    let Some(functions) = functions else {
        return print(vmlab_asm::listing(module));
    };
    (functions.into_iter()).try_for_each(|it| print(vmlab_asm::function_listing(module, it)))
}

/// The functions that a listing or a profile calls `wanted`, or failing that those with it in their names.
fn functions_called(module: &VerifiedModule, wanted: &str) -> Result<Vec<usize>, Failure> {
    let names = module
        .functions()
        .iter()
        .map(|it| function_name(module, it.code.start));
    let names = Vec::from_iter(names);
    // What follows a name in brackets is C++'s parameters, or Lua's file and line.
    let bare = |name| str::split(name, '(').next().unwrap_or(name).trim_end();
    let find = |suits: &dyn Fn(usize) -> bool| {
        Some(Vec::from_iter((0..names.len()).filter(|&it| suits(it)))).filter(|it| !it.is_empty())
    };
    let exact = find(&|it| names[it] == wanted || bare(&names[it]) == wanted);
    let near = || {
        find(&|it| {
            names[it]
                .split(" (")
                .next()
                .is_some_and(|it| it.contains(wanted))
        })
    };
    exact.or_else(near).ok_or_else(|| {
        let report = Report::new(
            "usage",
            format!("there is no function called {}", quote(wanted)),
        );
        Failure::refused(match suggest(wanted, names.iter().map(|it| bare(it))) {
            Some(near) => report.help(format!("did you mean {}?", quote(near))),
            None => report,
        })
    })
}

/// Keeps the sections that these functions head. Offsets would not do, since a function may be inlined.
fn keep_only(listing: &mut Listing, module: &VerifiedModule, functions: &[usize]) {
    let titles = module.functions().iter().map(function_title);
    let mut is_wanted = HashMap::<_, _>::from_iter(titles.map(|it| (it, false)));
    is_wanted.extend(
        functions
            .iter()
            .map(|&it| (function_title(&module.functions()[it]), true)),
    );
    let mut keeps = false;
    listing.lines.retain(|ListingLine { offset, text, .. }| {
        let titles = [", ", ": "]
            .into_iter()
            .flat_map(|it| text.rmatch_indices(it));
        let mut titles = std::iter::once(&**text).chain(titles.map(|(end, _)| &text[..end]));
        if offset.is_none()
            && let Some(&wanted) = titles.find_map(|it| is_wanted.get(it))
        {
            keeps = wanted;
        }
        keeps
    });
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
