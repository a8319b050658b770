//! Runs a script on an engine, on `reference` and on the oracle, and shrinks one that tells them apart.

use std::sync::Arc;

use vmlab_bytecode::{Origin, PlaceUnit, VerifiedModule};
use vmlab_engines::Engine;

use super::{Oracle, PRELUDE};
use crate::agreement::{first_other_line, without_panic};
use crate::conformance::load::with_setting;
use crate::random::{Tally, shrink};
use crate::{Difference, Run, Verdict, judge};

/// Far more than any generated script takes. Shrinking may make one that never ends.
const MAX_STEPS: u64 = 2_000_000;

/// An engine runs one script in so many under gc stress as well.
const STRESS_ROUNDS: u64 = 4;

/// What `reference` is compared with.
#[derive(Clone, Copy)]
pub enum Rival<'r> {
    /// Another Lua.
    Oracle(&'r Oracle),
    /// One of our engines.
    Engine(&'r dyn Engine),
    /// One of our engines, collecting at every allocation.
    Stressed(&'r dyn Engine),
}

/// Compares each rival's run of a script with that of `reference`.
///
/// # Errors
///
/// The first difference, and the script, shrunk.
pub fn check(script: &str, rivals: &[Rival<'_>]) -> Result<Tally, String> {
    let (module, reference) = run(script).map_err(|why| format!("{why}:\n\n{script}"))?;
    let mut tally = Tally::default();
    for &rival in rivals {
        match rival.judge(script, &module, &reference) {
            Verdict::Differs(difference) => return Err(rival.shrunk(script, difference)),
            verdict => tally.add(verdict == Verdict::Agrees),
        }
    }
    Ok(tally)
}

fn run(script: &str) -> Result<(VerifiedModule, Run), String> {
    // Messages then name the script as the oracle's do.
    let origin = Origin::new("stdin", PlaceUnit::Line, script.as_bytes());
    let mut module = vmlab_lua::compile(script.as_bytes(), origin).map_err(|it| it.to_string())?;
    module.link(&vmlab_lua_library::LIBRARY);
    let module = module.verify().map_err(|it| it.to_string())?;
    let reference = Run::on_reference(&module, MAX_STEPS).ok_or("it does not end on reference")?;
    Ok((module, reference))
}

impl<'r> Rival<'r> {
    /// Those whose turn it is at script number `index`. A script is far slower than a random
    /// `.vl` program, and many scripts on one engine each find more than a few on all.
    pub fn in_turn(engines: &'r [Arc<dyn Engine>], index: u64) -> Vec<Rival<'r>> {
        let count = engines.len() as u64;
        let Some(round) = index.checked_div(count) else {
            return Vec::new();
        };
        let engine = &*engines[(index % count) as usize];
        let stressed = round
            .is_multiple_of(STRESS_ROUNDS)
            .then_some(Rival::Stressed(engine));
        [Rival::Engine(engine)]
            .into_iter()
            .chain(stressed)
            .collect()
    }

    fn judge(self, script: &str, module: &VerifiedModule, reference: &Run) -> Verdict {
        match self {
            Rival::Engine(engine) => judge(engine, module, reference),
            Rival::Stressed(engine) => judge(
                engine,
                &with_setting(module, |it| it.set_gc_stress(true)),
                reference,
            ),
            Rival::Oracle(oracle) => without_panic(|| {
                let (output, has_ended_well) = (oracle.run(script))
                    .map_err(|error| Difference(format!("cannot be run: {error}")))?;
                if let Some(line) = first_other_line(reference, &Run::new(output, Ok(None))) {
                    return Err(Difference(line));
                }
                if has_ended_well != reference.outcome.is_ok() {
                    let ending = reference.ending(module);
                    return Err(Difference(format!(
                        "does not end as reference does, with {ending}"
                    )));
                }
                Ok(Verdict::Agrees)
            }),
        }
    }

    fn shrunk(self, script: &str, difference: Difference) -> String {
        let body = script.strip_prefix(PRELUDE).unwrap_or(script);
        let prelude = &script[..script.len() - body.len()];
        let mut smallest = (script.to_owned(), difference);
        shrink::shrink_lines(body, |body| {
            let script = format!("{prelude}{body}");
            // A cut that spoils the script could make it show what Lua leaves open.
            if let Ok((module, reference)) = run(&script)
                && reference.outcome.is_ok()
                && let Verdict::Differs(difference) = self.judge(&script, &module, &reference)
            {
                smallest = (script, difference);
                return true;
            }
            false
        });
        let name = match self {
            Rival::Oracle(oracle) => oracle.0.display().to_string(),
            Rival::Engine(engine) => engine.name().to_owned(),
            Rival::Stressed(engine) => format!("{}, under gc stress,", engine.name()),
        };
        format!("{name} {}, on this script:\n\n{}", smallest.1, smallest.0)
    }
}
