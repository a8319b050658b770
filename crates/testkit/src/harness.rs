//! The suite and the random programs as tests that `cargo test` understands.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::{env, fs};

use libtest_mimic::{Arguments, Completion, Failed, Trial};
use vmlab_engines::testing::{is_swept, is_thorough};
use vmlab_engines::{Engine, Registry};

use crate::random::lua::{self, Oracle, Rival};
use crate::random::{Language, Program, Tally};
use crate::{Verdict, conformance};

/// Random programs of each kind in a run, unless `VMLAB_CASES` says otherwise.
const DEFAULT_CASES: u64 = 300;

/// The `main` of a test target with `harness = false`. It takes the usual filters and flags.
///
/// Each conformance program on each engine is a test named `ENGINE::PATH`, which shows as ignored
/// if the engine answers "unsupported". One in the folder `lua` is also `ENGINE::gc-stress::PATH`,
/// with a collection at every allocation, unless the engine is a variant. A program that must be
/// refused is `load::PATH`. The tests `random::vasm`, `random::vl` and `random::lua::engines` run
/// random programs on all the engines, and `random::lua::oracle` holds `reference` to another Lua.
/// They read these variables:
///
/// | variable | meaning |
/// |---|---|
/// | `VMLAB_CASES` | how many programs (default 300) |
/// | `VMLAB_SEED` | their seed (default 0) |
/// | `VMLAB_LAST` | a path: each program is saved there first, to find one that crashes or hangs |
/// | `VMLAB_LUA` | the path of a Lua 5.4.8, without which the last test is ignored |
pub fn harness(registry: &Registry) -> ExitCode {
    harness_of(registry, DEFAULT_CASES, |_| true)
}

/// The same for vmlab's own registry, which in an unoptimised build would take minutes. Unless the tests
/// are [thorough](is_thorough), it has a tenth of the random programs, and fewer variants and stressed runs.
#[doc(hidden)]
pub fn own_harness(registry: &Registry) -> ExitCode {
    let cases = DEFAULT_CASES / if is_thorough() { 1 } else { 10 };
    harness_of(registry, cases, is_swept)
}

fn harness_of(registry: &Registry, cases: u64, is_swept: fn(&str) -> bool) -> ExitCode {
    let is_listed = |name: &str| registry.iter().any(|it| it.name() == name);
    let engines = registry
        .with_variants()
        .filter(|it| is_listed(it.name()) || is_swept(it.name()));
    let engines = Vec::from_iter(engines);
    let mut trials = Vec::new();
    for file in vmlab_programs::conformance() {
        let path = file.path();
        let parse = || conformance::Case::parse(path, file.bytes());
        match parse() {
            Ok(case) if case.expects_refusal() => {
                trials.push(load_trial(path, move || case.load().map(drop)))
            }
            Ok(case) => {
                let is_lua = path.starts_with("lua/");
                let switched = registry.dynamic_variants().filter(|_| is_lua);
                trials.extend(engine_trials(
                    "",
                    case,
                    engines.iter().copied().chain(switched),
                ));
                if is_lua {
                    let again = parse().expect("it parsed before").with_gc_stress();
                    trials.extend(engine_trials(
                        "gc-stress::",
                        again,
                        registry.iter().filter(|it| is_swept(it.name())),
                    ));
                }
            }
            Err(problem) => trials.push(load_trial(path, || Err(problem))),
        }
    }
    for &language in Language::ALL {
        let registry = registry.clone();
        trials.push(Trial::ignorable_test(
            format!("random::{}", language.extension()),
            move || random_trial(language, &registry, cases),
        ));
    }
    trials.extend(lua_trials(registry, cases));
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

fn random_trial(language: Language, registry: &Registry, cases: u64) -> Result<Completion, Failed> {
    each_random(cases, |seed, index| {
        let program = Program::generate(language, seed, index);
        save_last(language.extension(), program.text())?;
        program.check(registry).map_err(|found| found.to_string())
    })
}

fn lua_trials(registry: &Registry, cases: u64) -> [Trial; 2] {
    let engines: Vec<Arc<dyn Engine>> = registry.with_variants().cloned().collect();
    let oracle = env::var_os("VMLAB_LUA").map(|path| Oracle(path.into()));
    let check = |seed, index, rivals: &[Rival<'_>]| {
        let script = lua::generate(seed, index);
        save_last("lua", &script)?;
        lua::check(&script, rivals)
    };
    [
        Trial::ignorable_test("random::lua::engines", move || {
            each_random(cases, |seed, index| {
                check(seed, index, &Rival::in_turn(&engines, index))
            })
        }),
        Trial::ignorable_test("random::lua::oracle", move || match oracle {
            Some(oracle) => each_random(cases, |seed, index| {
                check(seed, index, &[Rival::Oracle(&oracle)])
            }),
            None => Ok(Completion::ignored_with("VMLAB_LUA names no Lua")),
        }),
    ]
}

/// Calls `check` with the seed and each program's number.
fn each_random(
    cases: u64,
    check: impl Fn(u64, u64) -> Result<Tally, String>,
) -> Result<Completion, Failed> {
    let seed = setting("VMLAB_SEED", 0)?;
    let mut agreed = 0;
    for index in 0..setting("VMLAB_CASES", cases)? {
        let blame = |found| format!("program {index} of seed {seed}: {found}");
        agreed += check(seed, index).map_err(blame)?.agreed;
    }
    Ok(if agreed == 0 {
        Completion::ignored_with("no program was run")
    } else {
        Completion::Completed
    })
}

fn save_last(extension: &str, text: &str) -> Result<(), String> {
    let Some(last) = env::var_os("VMLAB_LAST") else {
        return Ok(());
    };
    let path = Path::new(&last).with_extension(extension);
    fs::write(&path, text).map_err(|error| format!("cannot write {}: {error}", path.display()))
}

fn setting(name: &str, default: u64) -> Result<u64, String> {
    let Some(text) = env::var_os(name) else {
        return Ok(default);
    };
    let number = text.to_str().and_then(|text| text.parse().ok());
    number.ok_or_else(|| format!("{name} must be a whole number, not {text:?}"))
}
