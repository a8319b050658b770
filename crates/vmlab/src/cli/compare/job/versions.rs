//! Keeps `versus` fair when one build is older than the job that it is given.
//!
//! Such a build ignores the fields that it does not know, and would quietly do other work.

use std::fs;
use std::process::Command;
use std::time::Duration;

use vmlab_measure::{Binary, Workload};
use vmlab_source::Report;
use vmlab_wasi::Readings;

use super::{INDEX, Job, WORKER_COMMAND, folder};
use crate::cli::failure::Failure;
use crate::cli::worker::Worker;
use crate::{Invocation, Program};

/// Grows when a worker that ignored a new field would measure something else. Workers of version 1
/// do not tell theirs.
pub const VERSION: u32 = 2;
/// A worker of version 1 advances a guest's clock by this at each reading.
const FIRST_CLOCK_STEP: Duration = Duration::from_secs(1);
/// How much that may change a program's work or memory before it is another workload.
const TOLERANCE: f64 = 0.01;

/// Makes `programs` such that the workers of all `binaries` do the same work and give the same
/// answer, or refuses. Gives warnings for the results.
pub fn reconcile(
    binaries: [&Binary; 2],
    programs: &mut [(Workload, Program)],
    timeout: Duration,
) -> Result<Vec<String>, Failure> {
    let mut warnings = Vec::new();
    if binaries.iter().all(|it| version_of(it) >= VERSION) {
        return Ok(warnings);
    }
    let mut worker = Worker::new(timeout);
    for (workload, program) in programs {
        let stepped = Invocation {
            clock: Some(Readings::every(FIRST_CLOCK_STEP)),
            answers_as_plain_text: true,
            ..program.invocation().clone()
        };
        let given = program.invocation();
        if (given.clock.is_some() || !given.dirs.is_empty())
            && let Ok(usual) = worker.rehearse(program, given)?
        {
            let other = worker.rehearse(program, &stepped)?;
            let other = other.map_err(|why| refuse_clock(&workload.name, format!("then {why}")))?;
            let work = other.instructions as f64 / usual.instructions as f64;
            let memory = other.memory_bytes as f64 / usual.memory_bytes as f64;
            for (ratio, what) in [(work, "instructions"), (memory, "memory")] {
                if (ratio - 1.0).abs() > TOLERANCE {
                    let effect = format!("then takes {:.0}% of the {what}", ratio * 100.0);
                    return Err(refuse_clock(&workload.name, effect));
                }
            }
            warnings.extend(usual.changes_files.then(|| {
                format!(
                    "One build is too old to check the files that {} writes.",
                    workload.name
                )
            }));
        }
        *program = program.with_invocation(stepped);
    }
    Ok(warnings)
}

fn refuse_clock(workload: &str, effect: String) -> Failure {
    let message = format!("one build is too old to replay the clock that {workload} reads");
    let note = format!("its clock steps a second at each reading, and the program {effect}");
    let help = "leave this program out, or compare two newer builds";
    Failure::refused(Report::new("unsupported", message).note(note).help(help))
}

fn version_of(binary: &Binary) -> u32 {
    let ask = || {
        let folder = folder().ok()?;
        let job = Job {
            asks_version: true,
            ..Job::default()
        };
        fs::write(folder.path().join(INDEX), serde_json::to_vec(&job).ok()?).ok()?;
        let reply = Command::new(binary.path().ok()?)
            .arg(WORKER_COMMAND)
            .arg(folder.path())
            .output();
        String::from_utf8(reply.ok()?.stdout).ok()?.parse().ok()
    };
    ask().unwrap_or(1)
}
