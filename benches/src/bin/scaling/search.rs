//! Tries random shapes of program, and shows those that an engine is slowest to prepare.

use std::io::Write;
use std::ops::Range;

use vmlab::engines::reference::Reference;
use vmlab::testkit::Run;
use vmlab::{Engine, VerifiedModule};
use vmlab_benches::Result;

use crate::cost::{self, Cost};
use crate::recipe::Recipe;
use crate::{GROWTH, compile, writer};

/// How many of the slowest are shown.
const SHOWN: usize = 12;

/// A recipe at one size.
struct Sample {
    module: VerifiedModule,
    /// Its size in words of source text, which counts the cases of a switch too.
    words: usize,
}

impl Sample {
    fn new(recipe: &Recipe, repeats: usize) -> Result<Sample> {
        let text = writer::write(recipe, repeats);
        let name = if recipe.is_typed { "a.wat" } else { "a.vasm" };
        Ok(Sample {
            module: compile(name, text.as_bytes())?,
            words: text.split_whitespace().count(),
        })
    }

    /// The cost of preparing it, if it then ends as on `reference`.
    fn try_on(&self, engine: &dyn Engine) -> Result<Cost> {
        let (mut prepared, cost) = cost::measure(|| Ok(engine.prepare(&self.module)?))?;
        let expected = Run::of(&mut *Reference.prepare(&self.module)?).outcome;
        match Run::of(&mut *prepared).outcome {
            found if found == expected => Ok(cost),
            found => Err(format!("it ended with {found:?}, not {expected:?}").into()),
        }
    }
}

pub fn report(
    engine: &dyn Engine,
    seeds: Range<u64>,
    repeats: usize,
    out: &mut impl Write,
) -> Result<()> {
    let (name, fewer) = (engine.name(), (repeats / GROWTH).max(1));
    writeln!(out, "\n## `{name}`: {fewer} and {repeats} repeats\n")?;
    let mut rows = Vec::new();
    for seed in seeds {
        let recipe = Recipe::new(seed);
        let (small, large) = (Sample::new(&recipe, fewer)?, Sample::new(&recipe, repeats)?);
        let try_on = |it: &Sample| (it.try_on(engine)).map_err(|it| format!("seed {seed}: {it}"));
        let costs = (try_on(&small)?, try_on(&large)?);
        let pace = costs.1.time.as_secs_f64() * 1e6 / large.words as f64;
        let cells = cost::cells(costs.0, costs.1);
        rows.push((
            pace,
            format!("| {seed} | {pace:.1} | {cells} | `{recipe:?}` |"),
        ));
    }
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    writeln!(
        out,
        "| seed | µs a word | time (ms) | growth | memory (MiB) | growth | recipe |\n\
         |--:|--:|--:|--:|--:|--:|---|"
    )?;
    for (_, row) in rows.iter().take(SHOWN) {
        writeln!(out, "{row}")?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_recipe_is_a_program_that_engines_agree_on() {
        let registry = vmlab::registry();
        let engine = registry.get("jit").or(registry.get("fast")).unwrap();
        for seed in 0..60 {
            let sample = Sample::new(&Recipe::new(seed), 7).unwrap();
            if let Err(error) = sample.try_on(&**engine) {
                panic!("seed {seed}: {error}");
            }
        }
    }
}
