//! `register`, and `register-tail` with any passes.

use std::sync::Arc;

use vmlab_bytecode::VerifiedModule;
use vmlab_cells::catalogue::{RUNS, SINGLES};
use vmlab_runtime::tracing::Traced;
use vmlab_runtime::{Engine, Instance, Listing, PrepareError};

use super::plan::Plan;
use super::program::{self, Dispatch};
use crate::code::Function;
use crate::passes::{Pass, Passes};
use crate::pipeline::Pipeline;

/// The passes that each rung of the ladder adds, up to `fast`.
const LADDER: [Pass; 7] = [
    Pass::Fuse,
    Pass::Types,
    Pass::Cache,
    Pass::Select,
    Pass::Hoist,
    Pass::Narrow,
    Pass::Lazy,
];
/// The lengths to which `fast/N` cuts the list of superinstructions.
const SHORTER_LISTS: [usize; 6] = [0, 10, 100, 300, 1000, 3000];
const THREADED: &str = "register-tail";

/// An engine that runs register code as cells.
pub struct RegisterEngine {
    name: String,
    description: String,
    neighbour: String,
    pipeline: Pipeline,
    dispatch: Dispatch,
    /// If it uses only the first so many superinstructions, their number.
    shorter_list: Option<usize>,
}

/// The built-in engines that run register code, by how much of them lists and tests show.
#[doc(hidden)]
pub struct Family;

impl Family {
    /// `register`, and then each rung from `register-tail` up to `fast`.
    pub fn ladder() -> impl Iterator<Item = RegisterEngine> {
        // Differs from `predecoded` in its instruction set. Operands name slots and constants, so
        // loads and most stores cost no dispatch.
        let switched = RegisterEngine {
            name: "register".into(),
            description: "three-address code over frame slots, in a match loop".into(),
            neighbour: "predecoded".into(),
            pipeline: Passes::NONE.into(),
            dispatch: Dispatch::Switched,
            shorter_list: None,
        };
        std::iter::once(switched).chain(rungs().map(RegisterEngine::threaded))
    }

    /// The combinations off the ladder that every test runs: those of the first five passes, and
    /// each later pass on its own.
    pub fn variants() -> impl Iterator<Item = RegisterEngine> {
        let (combined, alone) = Pass::ALL.split_at(5);
        let is_tested = |passes: &Passes| {
            passes.iter().all(|pass| combined.contains(&pass))
                || alone.iter().any(|&pass| *passes == Passes::NONE.with(pass))
        };
        let sets = Passes::combinations().filter(is_tested);
        sets.filter(|&passes| rungs().all(|rung| rung != passes))
            .map(RegisterEngine::threaded)
    }

    /// Every combination of passes, and `fast` with each shorter list of superinstructions.
    pub fn all() -> impl Iterator<Item = RegisterEngine> {
        let combinations = Passes::combinations().map(RegisterEngine::threaded);
        combinations.chain(shorter_lists().map(RegisterEngine::with_list_of))
    }

    /// Each length of that list which has an engine, up to the whole, and the engine's name.
    pub fn by_list_length() -> impl Iterator<Item = (usize, String)> {
        let shorter = shorter_lists().map(|it| (it, RegisterEngine::with_list_of(it).name));
        shorter.chain([(RUNS - SINGLES, name_of(Passes::FAST))])
    }
}

fn shorter_lists() -> impl Iterator<Item = usize> {
    SHORTER_LISTS.into_iter().filter(|it| SINGLES + it < RUNS)
}

fn rungs() -> impl Iterator<Item = Passes> {
    (0..=LADDER.len()).map(|count| {
        LADDER[..count]
            .iter()
            .copied()
            .fold(Passes::NONE, Passes::with)
    })
}

fn name_of(passes: Passes) -> String {
    match passes == Passes::FAST {
        true => "fast".into(),
        false => format!("{THREADED}{passes}"),
    }
}

/// An engine that is `register-tail` with `passes`, and with a pass of your own before them.
///
/// Your pass gets each function once it has its types, if `passes` include [`Pass::Types`]. It need
/// not keep [`Slot::is_last`](crate::Slot::is_last) true. What it leaves is validated in every
/// build, and a module for which it leaves invalid code is refused.
pub fn with_pass(
    name: impl Into<String>,
    passes: Passes,
    pass: impl Fn(&mut Function, &VerifiedModule) + Send + Sync + 'static,
) -> impl Engine {
    RegisterEngine {
        name: name.into(),
        description: format!("{}, after a pass of its own", name_of(passes)),
        neighbour: name_of(passes),
        pipeline: Pipeline {
            passes,
            own: Some(Arc::new(pass)),
        },
        dispatch: Dispatch::Threaded,
        shorter_list: None,
    }
}

impl RegisterEngine {
    /// With no pass, it differs from `register` in dispatch.
    fn threaded(passes: Passes) -> Self {
        let mut earlier = passes.iter();
        let (mut description, neighbour) = match earlier.next_back() {
            None => (
                "three-address code, each handler ending in a tail call".into(),
                "register".into(),
            ),
            Some(last) => (
                format!("adds {}", last.description()),
                name_of(earlier.fold(Passes::NONE, Passes::with)),
            ),
        };
        if passes == Passes::FAST {
            description += &format!("; it is {THREADED}{passes}");
        }
        RegisterEngine {
            name: name_of(passes),
            description,
            neighbour,
            pipeline: passes.into(),
            dispatch: Dispatch::Threaded,
            shorter_list: None,
        }
    }

    fn with_list_of(length: usize) -> Self {
        let fast = RegisterEngine::threaded(Passes::FAST);
        RegisterEngine {
            name: format!("{}/{length}", fast.name),
            description: format!("{}, with its first {length} superinstructions", fast.name),
            neighbour: fast.name.clone(),
            shorter_list: Some(length),
            ..fast
        }
    }

    fn plan(&self, module: &VerifiedModule) -> Result<Plan, PrepareError> {
        Ok(Plan {
            usable_runs: self.shorter_list.map_or(RUNS, |length| SINGLES + length),
            ..Plan::new(module, &self.pipeline)?
        })
    }
}

impl Engine for RegisterEngine {
    fn name(&self) -> &str {
        &self.name
    }

    fn description(&self) -> &str {
        &self.description
    }

    fn differs_from(&self) -> Option<&str> {
        Some(&self.neighbour)
    }

    /// The passes may be named in any order.
    fn answers_to(&self, name: &str) -> bool {
        let is_built_in = self.dispatch == Dispatch::Threaded
            && self.pipeline.own.is_none()
            && self.shorter_list.is_none();
        name == self.name
            || (is_built_in
                && name.split('+').next() == Some(THREADED)
                && Passes::parse(name) == Some(self.pipeline.passes))
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        program::instantiate(self.plan(module)?, self.dispatch)
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        super::listing::listing(&self.plan(module).ok()?)
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        Some((self.plan(module)).and_then(|plan| program::trace(plan, self.dispatch)))
    }
}
