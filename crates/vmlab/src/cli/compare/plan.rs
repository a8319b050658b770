//! From the arguments to the programs and engines to time, each under a name of its own.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use vmlab_measure::{Contender, Results, Workload};
use vmlab_programs::{Guest, SIZE_GLOBAL};

use super::{Args, sweep};
use crate::cli::failure::Failure;
use crate::cli::guest::GuestOptions;
use crate::cli::measured::FLOOR_WITHOUT_LAYOUT;
use crate::cli::options::{self, LoadOptions};
use crate::cli::worker::settle;
use crate::{Engine, Program, Registry, Value, timing};

/// The plain switch interpreter, which techniques are usually measured against.
const USUAL_BASELINE: &str = "match";

pub struct Plan {
    pub programs: Vec<(Workload, Program)>,
    pub entrants: Vec<Entrant>,
    baseline: usize,
}

pub struct Entrant {
    pub contender: Contender,
    pub engine: Arc<dyn Engine>,
    /// The fraction by which each run is drawn out.
    pub slow_down: Option<f64>,
}

impl Plan {
    pub fn new(args: &Args, registry: &Registry) -> Result<Plan, Failure> {
        let named = |name: &String| options::engine(registry, Some(name.trim()));
        let mut engines: Vec<_> = match args.engines.is_empty() {
            true => registry.major().collect(),
            false => args.engines.iter().map(named).collect::<Result<_, _>>()?,
        };
        let is_usual =
            |engine: &&Arc<dyn Engine>| args.engines.is_empty() && engine.name() == USUAL_BASELINE;
        let mut baseline = engines.iter().position(is_usual).unwrap_or(0);
        if let Some(wanted) = args.baseline.as_ref().map(named).transpose()? {
            match engines
                .iter()
                .position(|engine| engine.name() == wanted.name())
            {
                Some(index) => baseline = index,
                None => {
                    engines.insert(0, wanted);
                    baseline = 0;
                }
            }
        }
        if engines.is_empty() {
            return Err(Failure::usage("there are no engines"));
        }

        let programs = programs(
            &paths(&args.programs),
            &args.sweep,
            &args.load,
            &args.guest,
            args.settings.patience(),
        )?;
        let plan = Plan::of(programs, &engines, args.slow_down);
        Ok(Plan { baseline, ..plan })
    }

    /// The first engine is the baseline, and `slow_down` is for the last.
    pub fn of(
        programs: Vec<(Workload, Program)>,
        engines: &[&Arc<dyn Engine>],
        slow_down: Option<f64>,
    ) -> Plan {
        let mut entrants: Vec<Entrant> = Vec::new();
        for (index, &engine) in engines.iter().enumerate() {
            let mut contender = timing::contender(&**engine);
            let slow_down = slow_down.filter(|_| index + 1 == engines.len());
            if let Some(fraction) = slow_down {
                contender.add_suffix(&format!(" slowed {}%", (fraction * 100.0) as f32));
            }
            let name = distinct(
                &contender.name,
                entrants.iter().map(|it| &it.contender.name),
            );
            contender.add_suffix(&name[contender.name.len()..]);
            entrants.push(Entrant {
                contender,
                engine: Arc::clone(engine),
                slow_down,
            });
        }
        Plan {
            programs,
            entrants,
            baseline: 0,
        }
    }

    /// Results with no samples yet.
    pub fn results(&self) -> Results {
        let mut results = Results::new(
            self.programs
                .iter()
                .map(|(workload, _)| workload.clone())
                .collect(),
            self.entrants
                .iter()
                .map(|entrant| entrant.contender.clone())
                .collect(),
        );
        results
            .baseline
            .clone_from(&self.entrants[self.baseline].contender.name);
        // An engine shares its code with itself.
        let is_first = |it: &Entrant| Arc::ptr_eq(&it.engine, &self.entrants[0].engine);
        if self.entrants.len() > 1 && self.entrants.iter().all(is_first) {
            results.floor = FLOOR_WITHOUT_LAYOUT;
        }
        results
    }
}

/// The programs named, with the members of a group in its place, or with none the kernels.
pub fn paths(named: &[PathBuf]) -> Vec<PathBuf> {
    let kernels = [PathBuf::from("kernels")];
    let members = |path: &PathBuf| match path.to_str().and_then(vmlab_programs::group) {
        Some(names) if named.is_empty() || !path.is_file() => {
            names.into_iter().map(PathBuf::from).collect()
        }
        _ => vec![path.clone()],
    };
    let listed = if named.is_empty() { &kernels } else { named };
    listed.iter().flat_map(members).collect()
}

/// Each of `paths`, once for each step of the sweep if there is one.
pub fn programs(
    paths: &[PathBuf],
    sweep: &[sweep::Step],
    load: &LoadOptions,
    guest: &GuestOptions,
    timeout: Duration,
) -> Result<Vec<(Workload, Program)>, Failure> {
    if sweep.len() > 1 && paths.contains(&PathBuf::from("-")) {
        return Err(Failure::usage(
            "`--sweep` loads a program once for each size, so it needs a file",
        ));
    }
    let settings = match sweep.is_empty() {
        true => vec![None],
        false => sweep::settings(sweep)?.into_iter().map(Some).collect(),
    };
    let invocation = guest.invocation(paths)?;
    let mut programs: Vec<(Workload, Program)> = Vec::new();
    for (path, setting) in paths
        .iter()
        .flat_map(|path| settings.iter().map(move |setting| (path, setting)))
    {
        let mut load = load.clone();
        load.set.extend(setting.clone());
        let program = settle(load.launch(path, &invocation)?, timeout)?
            .program()
            .clone();
        let mut workload = describe(&program, &load);
        if let Some((global, value)) = setting {
            workload.sweep = Some(workload.name.clone());
            workload.name += &format!(" {global}={value}");
            workload.setting = Some(format!("{global}={value}"));
        }
        workload.name = distinct(&workload.name, programs.iter().map(|(it, _)| &it.name));
        programs.push((workload, program));
    }
    Ok(programs)
}

pub fn describe(program: &Program, load: &LoadOptions) -> Workload {
    let mut workload = Workload::new(program.name());
    let has_call = program.takes_arguments() && program.workload().is_none();
    workload.call = has_call.then(|| program.invocation().to_string());
    let size = program
        .module()
        .globals()
        .iter()
        .find(|global| global.name == SIZE_GLOBAL);
    if let Some(Value::Int(size)) = size.map(|global| global.first) {
        workload.size = Some(size);
    }
    if program.module().is_dynamic() {
        workload.size = match load.set.iter().rfind(|(name, _)| name == SIZE_GLOBAL) {
            Some(&(_, Value::Int(size))) => Some(size),
            Some(_) => None,
            None => program.workload().map(|built_in| built_in.bench().n()),
        };
    }
    if let Some(built_in) = program.workload() {
        workload.held_out = built_in.is_held_out();
        let only_resized = load.set.iter().all(|(name, _)| name == SIZE_GLOBAL);
        let mut sizes = [built_in.bench(), built_in.test()].into_iter();
        let known = sizes.find(|size| only_resized && workload.size == Some(size.n()));
        workload.answer = known.map(|size| size.output().into());
    }
    if let Some(guest) = program.guest() {
        workload.held_out = guest.is_held_out();
        let invocation = program.invocation();
        workload.size = match &invocation.args[..] {
            _ if invocation.invoke.is_some() => None,
            [] => Some(Guest::BENCH_SIZE),
            [size] => size.to_str().and_then(|size| size.parse().ok()),
            _ => None,
        };
        workload.answer = workload.size.and_then(|size| guest.answer(size));
    }
    workload
}

/// `name`, or if that is taken `name#2`, `name#3` and so on.
fn distinct<'a>(name: &str, taken: impl Iterator<Item = &'a String> + Clone) -> String {
    let numbered = (2..).map(|number| format!("{name}#{number}"));
    let mut candidates = [name.to_owned()].into_iter().chain(numbered);
    let free = candidates.find(|candidate| taken.clone().all(|other| other != candidate));
    free.expect("the numbers do not run out")
}
