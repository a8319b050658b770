//! The suite and the random programs as tests that `cargo test` understands.

use std::process::ExitCode;
use std::sync::Arc;
use std::{env, fs};

use libtest_mimic::{Arguments, Completion, Failed, Trial};
use vmlab_engines::{Engine, Registry};

use crate::random::{Language, Program};
use crate::{Verdict, conformance};

/// Random programs of each kind in a run, unless `VMLAB_CASES` says otherwise.
const DEFAULT_CASES: u64 = 300;

/// The `main` of a test target with `harness = false`. It takes the usual filters and flags.
///
/// Each conformance program on each engine is a test named `ENGINE::PATH`, which shows as ignored
/// if the engine answers "unsupported". One in the folder `lua` is also `ENGINE::gc-stress::PATH`,
/// with a collection at every allocation, unless the engine is a variant. A program that must be refused is `load::PATH`. The tests
/// `random::vasm` and `random::vl` run random programs on all the engines, and read these
/// variables:
///
/// | variable | meaning |
/// |---|---|
/// | `VMLAB_CASES` | how many programs (default 300) |
/// | `VMLAB_SEED` | their seed (default 0) |
/// | `VMLAB_LAST` | a path: each program is saved there first, to find one that crashes or hangs |
pub fn harness(registry: &Registry) -> ExitCode {
    let mut trials = Vec::new();
    for file in vmlab_programs::conformance() {
        let path = file.path();
        let parse = || conformance::Case::parse(path, file.bytes());
        match parse() {
            Ok(case) if case.expects_refusal() => {
                trials.push(load_trial(path, move || case.load().map(drop)))
            }
            Ok(case) => {
                trials.extend(engine_trials("", case, registry.with_variants()));
                if path.starts_with("lua/") {
                    let again = parse().expect("it parsed before").with_gc_stress();
                    trials.extend(engine_trials("gc-stress::", again, registry.iter()));
                }
            }
            Err(problem) => trials.push(load_trial(path, || Err(problem))),
        }
    }
    for &language in Language::ALL {
        let registry = registry.clone();
        trials.push(Trial::ignorable_test(
            format!("random::{}", language.extension()),
            move || random_trial(language, &registry),
        ));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn load_trial(
    path: &str,
    load: impl FnOnce() -> Result<(), conformance::Problem> + Send + 'static,
) -> Trial {
    Trial::test(format!("load::{path}"), || Ok(load()?))
}

fn engine_trials<'a>(
    prefix: &str,
    case: conformance::Case,
    engines: impl Iterator<Item = &'a Arc<dyn Engine>>,
) -> Vec<Trial> {
    let case = Arc::new(case);
    let trial = |engine: &Arc<dyn Engine>| {
        let name = format!("{}::{prefix}{}", engine.name(), case.path());
        let (case, engine) = (Arc::clone(&case), Arc::clone(engine));
        Trial::ignorable_test(name, move || match case.check(&*engine)? {
            Verdict::Agrees => Ok(Completion::Completed),
            Verdict::Unsupported(reason) => Ok(Completion::ignored_with(reason)),
            Verdict::Differs(difference) => Err(format!("{} {difference}", engine.name()).into()),
        })
    };
    engines.map(trial).collect()
}

fn random_trial(language: Language, registry: &Registry) -> Result<Completion, Failed> {
    let (cases, seed) = (
        setting("VMLAB_CASES", DEFAULT_CASES)?,
        setting("VMLAB_SEED", 0)?,
    );
    let last = env::var_os("VMLAB_LAST").map(std::path::PathBuf::from);
    let mut agreed = 0;
    for index in 0..cases {
        let program = Program::generate(language, seed, index);
        if let Some(last) = &last {
            fs::write(
                last.with_extension(program.language().extension()),
                program.text(),
            )?;
        }
        let tally = program
            .check(registry)
            .map_err(|found| format!("program {index} of seed {seed}: {found}"))?;
        agreed += tally.agreed;
    }
    Ok(if agreed == 0 {
        Completion::ignored_with("no program was run")
    } else {
        Completion::Completed
    })
}

fn setting(name: &str, default: u64) -> Result<u64, String> {
    let Some(text) = env::var_os(name) else {
        return Ok(default);
    };
    let number = text.to_str().and_then(|text| text.parse().ok());
    number.ok_or_else(|| format!("{name} must be a whole number, not {text:?}"))
}
