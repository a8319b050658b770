//! One of the two builds, as a worker: what it says of itself, and the job that it is given.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;
use vmlab_measure::sampler::Launch;
use vmlab_measure::{Gap, GapKind, Results, Toolchain, Workload};
use vmlab_source::Report;

use super::builder::Built;
use super::tool;
use crate::Program;
use crate::cli::compare::job;
use crate::cli::failure::Failure;
use crate::cli::study::Entry;

pub struct Side<'a> {
    /// `old` or `new`.
    pub age: &'static str,
    pub toolchain: Toolchain,
    pub engines: Vec<String>,
    built: &'a Built,
    folder: TempDir,
}

impl<'a> Side<'a> {
    /// Has the build time an empty program, which shows that it is a vmlab with the `wanted`
    /// engines, and tells how it was compiled.
    pub fn probe(age: &'static str, built: &'a Built, wanted: &[String]) -> Result<Self, Failure> {
        let folder = job::folder().map_err(temporary)?;
        let (empty, saved) = (
            folder.path().join("empty.vasm"),
            folder.path().join("probe"),
        );
        fs::write(&empty, "").map_err(temporary)?;
        let mut engines: Vec<String> = Vec::new();
        for name in wanted.iter().map(|name| name.trim().to_owned()) {
            if !engines.contains(&name) {
                engines.push(name);
            }
        }
        let mut command = command(built)?;
        command
            .args([Path::new("compare"), &empty, Path::new("--out"), &saved])
            .args(["--processes=1", "--time=0.000001", "--no-counts"])
            .args(engines.iter().map(|name| format!("--engines={name}")));
        // An engine that fails here will fail again when it is measured, and be reported then.
        let ran = tool::output(&mut command);
        let refusal = |why: String| {
            let message = format!("the {age} build, {}, cannot be measured", built.name);
            Failure::refused(Report::new("usage", message).note(why))
        };
        let json = fs::read(saved)
            .map_err(|_| refusal(ran.err().unwrap_or("it is not a vmlab binary".into())))?;
        let results = Results::from_json(&json).map_err(|error| refusal(error.to_string()))?;
        let build = results.builds.into_iter().next();
        let build = build.ok_or_else(|| refusal("it tells no toolchain".into()))?;

        let mut toolchain = build.toolchain;
        toolchain.label = Some(format!("{age} ({})", built.name));
        // vmlab's own sources in the cache have no repository to ask.
        if let (None, Some(snapshot)) = (&toolchain.commit, &built.snapshot) {
            (toolchain.commit, toolchain.dirty) = (Some(snapshot.commit.clone()), snapshot.dirty);
        }
        if engines.is_empty() {
            engines.extend(results.contenders.into_iter().map(|it| it.name));
        }
        Ok(Side {
            age,
            toolchain,
            engines,
            built,
            folder,
        })
    }

    pub fn contender(&self, engine: &str) -> String {
        format!("{engine}@{}", self.age)
    }

    /// Both builds get the same text, and each compiles it for itself: a change to the front end
    /// is then measured too, and neither needs the other's container format. A program that this
    /// build refuses leaves gaps.
    pub fn write_job(
        &self,
        entries: &[Entry],
        programs: &[(Workload, Program)],
        engines: &[String],
        slow_down: Option<f64>,
    ) -> Result<Vec<Gap>, Failure> {
        let folder = self.folder.path();
        let mut gaps = Vec::new();
        for (index, (entry, (workload, program))) in entries.iter().zip(programs).enumerate() {
            let mut command = command(self.built)?;
            command.arg("build").args(entry.load.flags()).arg("--out");
            command.arg(folder.join(job::module_file(index))).arg("--");
            if let Some(built_in) = program.workload() {
                let source = folder.join(built_in.file_name());
                fs::write(&source, built_in.source()).map_err(temporary)?;
                command.arg(source);
            } else if let Some(Ok(module)) = program.guest().map(|guest| guest.module()) {
                command.arg(module);
            } else {
                command.arg(&entry.path);
            }
            if let Err(why) = tool::output(&mut command) {
                let gap = |engine: &String| {
                    let (contender, reason) = (self.contender(engine), &why);
                    let reason = format!("this build cannot load it: {reason}");
                    Gap::new(
                        Some(&workload.name),
                        Some(&contender),
                        GapKind::Failed,
                        reason,
                    )
                };
                gaps.extend(engines.iter().map(gap));
            }
        }
        let entrants = engines
            .iter()
            .map(|it| (self.contender(it), &**it, slow_down, None));
        job::write_index(folder, programs, entrants).map_err(temporary)?;
        Ok(gaps)
    }

    pub fn launch(&self, order: usize) -> Launch {
        Launch {
            program: self.built.binaries[order].clone(),
            args: vec![job::WORKER_COMMAND.into(), self.folder.path().into()],
        }
    }
}

fn command(built: &Built) -> Result<Command, Failure> {
    let path = built.binaries[0].path();
    path.map(Command::new)
        .map_err(|error| Failure::io("measure", error))
}

fn temporary(error: std::io::Error) -> Failure {
    Failure::io("write a temporary file", error)
}
