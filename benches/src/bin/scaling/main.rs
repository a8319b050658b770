//! Shows how time and memory grow with the size of a program, as Markdown.

mod cost;
mod lua;
mod recipe;
mod search;
mod shapes;
mod writer;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::Parser;
use vmlab::timing::toolchain;
use vmlab::{Engine, Loader, PrepareError, Registry, VerifiedModule};
use vmlab_benches::{Result, unknown_name};

use cost::Cost;
use shapes::{SHAPES, Shape, WASM};

/// The larger size of a shape over the smaller.
const GROWTH: usize = 10;

/// Compiles, prepares and runs large programs at two sizes, and prints how the cost grows.
#[derive(Parser)]
struct Args {
    /// The engines to try [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    engines: Vec<String>,
    /// The shapes of program to try [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    shapes: Vec<String>,
    /// Try this many random shapes instead, and show those that each engine is slowest to prepare
    #[arg(long, value_name = "COUNT", conflicts_with = "shapes")]
    search: Option<u32>,
    /// The seed of the first random shape
    #[arg(long, default_value_t = 0, requires = "search")]
    seed: u32,
    /// How often a random shape repeats its statements, at the larger size
    #[arg(long, default_value = "2000", requires = "search")]
    repeats: NonZeroUsize,
}

fn main() -> ExitCode {
    vmlab_benches::exit_code(report(&Args::parse(), &mut io::stdout().lock()))
}

fn report(args: &Args, out: &mut impl Write) -> Result<()> {
    let registry = vmlab::registry();
    let engines = select(&registry, &args.engines)?;
    let names = || SHAPES.iter().map(|shape| shape.name);
    if let Some(name) = args
        .shapes
        .iter()
        .find(|name| !names().any(|known| known == *name))
    {
        return Err(unknown_name("shape", name, names()));
    }

    writeln!(out, "# Scaling\n")?;
    writeln!(
        out,
        "Each shape of program is measured at two sizes, so a growth of {GROWTH}× is in proportion. \
         A time is the best of up to {} tries. Memory is the most heap that the step held at once, \
         beyond its input; machine code is not on the heap.\n",
        cost::TRIES
    )?;
    writeln!(
        out,
        "- Machine: {}\n- Build: {}",
        vmlab_measure::Machine::current(),
        toolchain()
    )?;
    if let Some(count) = args.search {
        let seeds = args.seed.into()..u64::from(args.seed) + u64::from(count);
        let search = |engine| search::report(engine, seeds.clone(), args.repeats.get(), out);
        return engines.into_iter().try_for_each(search);
    }
    for shape in SHAPES {
        if args.shapes.is_empty() || args.shapes.iter().any(|name| name == shape.name) {
            table(shape, &engines, out).map_err(|error| format!("{}: {error}", shape.name))?;
        }
    }
    Ok(())
}

fn select<'a>(registry: &'a Registry, names: &[String]) -> Result<Vec<&'a dyn Engine>> {
    let listed = || registry.iter().map(|engine| &**engine);
    if names.is_empty() {
        return Ok(listed().collect());
    }
    let find = |name: &String| match registry.get(name) {
        Some(engine) => Ok(&**engine),
        None => Err(unknown_name("engine", name, listed().map(Engine::name))),
    };
    names.iter().map(find).collect()
}

fn compile(file_name: &str, source: &[u8]) -> Result<VerifiedModule> {
    Ok(Loader::new()
        .load_bytes(file_name, source)?
        .module()
        .clone())
}

/// A compiled program and its known output.
struct Case {
    module: VerifiedModule,
    output: String,
}

fn table(shape: &Shape, engines: &[&dyn Engine], out: &mut impl Write) -> Result<()> {
    let sizes = [shape.size / GROWTH, shape.size];
    writeln!(
        out,
        "\n## {}: {} and {} {}\n",
        shape.name, sizes[0], sizes[1], shape.unit
    )?;
    writeln!(
        out,
        "| step | time (ms) | growth | memory (MiB) | growth | run (ms) | growth | run (MiB) | growth |"
    )?;
    writeln!(out, "|---|--:|--:|--:|--:|--:|--:|--:|--:|")?;

    let (small, small_cost) = build(shape, sizes[0])?;
    let (large, large_cost) = build(shape, sizes[1])?;
    writeln!(
        out,
        "| compile | {} | | | | |",
        cost::cells(small_cost, large_cost)
    )?;

    for &engine in engines.iter().filter(|_| !shape.compile_only) {
        let name = engine.name();
        let tried =
            try_engine(engine, &small).and_then(|small| Ok((small, try_engine(engine, &large)?)));
        match tried {
            Ok((small, large)) => writeln!(
                out,
                "| prepare `{name}` | {} | {} |",
                cost::cells(small.prepare, large.prepare),
                cost::cells(small.run, large.run)
            )?,
            Err(error) if error.is::<PrepareError>() => {
                writeln!(out, "| prepare `{name}` | {error} | | | | | | | |")?
            }
            Err(error) => return Err(format!("{name}: {error}").into()),
        }
    }
    Ok(())
}

fn build(shape: &Shape, size: usize) -> Result<(Case, Cost)> {
    let program = (shape.generate)(size);
    let (file, output) = match shape.file_name {
        WASM => (wat::parse_str(&program.source)?, String::new()),
        _ => (program.source.into(), format!("{}\n", program.answer)),
    };
    let (module, cost) = cost::measure(|| compile(shape.file_name, &file))?;
    Ok((Case { module, output }, cost))
}

struct Costs {
    prepare: Cost,
    run: Cost,
}

fn try_engine(engine: &dyn Engine, case: &Case) -> Result<Costs> {
    let (mut prepared, prepare) = cost::measure(|| Ok(engine.prepare(&case.module)?))?;
    let mut output = Vec::new();
    let ((), run) = cost::measure_after(
        &mut *prepared,
        |prepared| prepared.reset(),
        |prepared| {
            output.clear();
            prepared.run(&mut output)?;
            Ok(())
        },
    )?;
    if output != case.output.as_bytes() {
        let printed = String::from_utf8_lossy(&output);
        return Err(format!("it printed {printed:?}, not {:?}", case.output).into());
    }
    Ok(Costs { prepare, run })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_prints_its_answer() {
        let registry = vmlab::registry();
        let reference = registry.get("reference").unwrap();
        for shape in SHAPES {
            let (case, _) = build(shape, shape.size.min(2000)).unwrap();
            if let Err(error) = try_engine(&**reference, &case) {
                panic!("{}: {error}", shape.name);
            }
        }
    }

    #[test]
    fn shapes_are_as_large_as_they_claim() {
        for shape in SHAPES.iter().filter(|shape| shape.size >= 2000) {
            let source = (shape.generate)(2000).source;
            let module = build(shape, 2000).unwrap().0.module;
            let size = match shape.unit {
                "lines" => source.lines().count(),
                "instructions" => module.instructions(0..module.code().len() as u32).count(),
                "blocks" => module.flow(0).blocks().len(),
                _ => continue,
            };
            assert!((2000..2020).contains(&size), "{}: {size}", shape.name);
        }
    }
}
