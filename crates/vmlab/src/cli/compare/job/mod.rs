//! What `compare` hands to its worker processes, and the workers' side of it.
//!
//! Programs go as bytecode in a temporary folder. So every worker times the same module, even if
//! it came from standard input or its file is edited meanwhile.
//!
//! `versus` hands such a folder to the binaries of other releases. So the command's name and the
//! index's fields stay as they are, and a new field has a default.

mod slowed;
mod versions;

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use vmlab_bytecode::vbc;
use vmlab_measure::sampler::{self, Fault};
use vmlab_measure::{Contender, Workload};

use super::plan::Plan;
use crate::cli::failure::Failure;
use crate::cli::study::full_name;
use crate::program::Settings;
use crate::timing::EngineSubject;
use crate::{Format, Invocation, Loader, Program, Registry};
use slowed::SlowedSubject;
use versions::VERSION;
pub use versions::reconcile;

/// The hidden command that a worker is started with.
pub const WORKER_COMMAND: &str = "compare-worker";

const INDEX: &str = "job.json";

#[derive(Default, Serialize, Deserialize)]
struct Job {
    /// Each workload's file.
    files: HashMap<String, String>,
    /// Each contender's engine, and how much to slow it down.
    engines: HashMap<String, (String, Option<f64>)>,
    /// The variant of each workload that a contender runs, if they have any.
    #[serde(default)]
    variants: HashMap<String, String>,
    /// How each workload is called.
    #[serde(default)]
    invocations: HashMap<String, Invocation>,
    /// What each workload's module was made from, so that a worker can time its loading.
    #[serde(default)]
    originals: HashMap<String, String>,
    /// The name and the settings of each original that is a `.wasm`. A worker runs that, and not
    /// the bytecode, so that what a lazy engine leaves out of the loading counts in its first run.
    #[serde(default)]
    binaries: HashMap<String, (String, Settings)>,
    /// The worker only prints its [`VERSION`].
    #[serde(default)]
    asks_version: bool,
}

pub fn write(plan: &Plan) -> io::Result<TempDir> {
    let folder = folder()?;
    for (index, (_, program)) in plan.programs.iter().enumerate() {
        let file = folder.path().join(module_file(index));
        fs::write(file, vbc::encode(program.module()))?;
    }
    let entrants = plan.entrants.iter();
    let entrants = entrants.map(|it| {
        let Contender { name, variant, .. } = it.contender.clone();
        (name, it.engine.name(), it.slow_down, variant)
    });
    write_index(folder.path(), &plan.programs, entrants)?;
    Ok(folder)
}

pub fn folder() -> io::Result<TempDir> {
    tempfile::Builder::new().prefix("vmlab-compare-").tempdir()
}

/// Where a worker looks for the program at `index`.
pub fn module_file(index: usize) -> String {
    format!("{index}.vbc")
}

/// Each of `entrants` is a contender's name, its engine's, how much to slow it down, and its variant.
pub fn write_index<'a>(
    folder: &Path,
    programs: &[(Workload, Program)],
    entrants: impl Iterator<Item = (String, &'a str, Option<f64>, Option<String>)>,
) -> io::Result<()> {
    let mut job = Job::default();
    for (index, (workload, program)) in programs.iter().enumerate() {
        job.files.insert(workload.name.clone(), module_file(index));
        (job.invocations).insert(workload.name.clone(), program.invocation().clone());
        if let Some(bytes) = program.original() {
            let file = format!("{index}.original.{}", program.format());
            fs::write(folder.join(&file), bytes)?;
            job.originals.insert(workload.name.clone(), file);
        }
        if program.format() == Format::Wasm {
            let name = program.outline().origin().name.clone();
            (job.binaries).insert(workload.name.clone(), (name, program.settings().clone()));
        }
    }
    for (contender, engine, slow_down, variant) in entrants {
        job.variants
            .extend(variant.map(|it| (contender.clone(), it)));
        job.engines.insert(contender, (engine.into(), slow_down));
    }
    fs::write(folder.join(INDEX), serde_json::to_vec(&job)?)
}

pub fn serve(folder: &Path, registry: &Registry) -> Result<(), Failure> {
    let serve = || {
        let job: Job = serde_json::from_slice(&fs::read(folder.join(INDEX))?)?;
        if job.asks_version {
            return write!(io::stdout(), "{VERSION}");
        }
        sampler::serve(|workload, contender| {
            let workload = &full_name(workload, job.variants.get(contender).map(|it| &**it));
            let unknown = || Fault::failed("the worker process does not know it");
            let (engine, slow_down) = job.engines.get(contender).ok_or_else(unknown)?;
            let engine = registry.get(engine).ok_or_else(unknown)?;
            let file = folder.join(job.files.get(workload).ok_or_else(unknown)?);
            let invocation = job.invocations.get(workload).cloned().unwrap_or_default();
            let original = job.originals.get(workload).map(|name| folder.join(name));
            let program = match original.as_ref().zip(job.binaries.get(workload)) {
                Some((original, (name, settings))) => {
                    let loader = Loader::with(settings.clone()).invocation(invocation);
                    let bytes = fs::read(original).map_err(Fault::failed)?;
                    let loader = loader.format(Format::Wasm).for_engine(&**engine);
                    loader.load_owned(name, bytes).map_err(Fault::failed)?
                }
                None => {
                    let load_time = time_load(original.as_ref().unwrap_or(&file));
                    let loaded = Loader::new().invocation(invocation).load(file);
                    let mut program = loaded.map_err(Fault::failed)?;
                    program.load_time = load_time;
                    program
                }
            };
            let subject = EngineSubject::new(engine.clone(), program);
            Ok(match *slow_down {
                None => Box::new(subject),
                Some(fraction) => Box::new(SlowedSubject { subject, fraction }),
            })
        })
    };
    serve().map_err(|error| Failure::io("serve as a worker", error))
}

/// From the bytes in memory to the verified module.
fn time_load(file: &Path) -> Option<Duration> {
    let loaded = Loader::new().load_bytes(&file.to_string_lossy(), &fs::read(file).ok()?);
    loaded.ok()?.load_time
}
