//! Keeps a program that changes files from changing the user's.
//!
//! An engine holds a guest's changes in memory, but a peer makes them for real, and the next run
//! would find its input gone. So each run of such a program gets a fresh copy of its folders.

use std::path::Path;
use std::{fs, io};

use crate::Program;
use crate::cli::compare::plan::Plan;
use crate::cli::failure::Failure;
use crate::cli::worker::{Readiness, Task, Transcript, Worker};

const MOST_BYTES: u64 = 256 << 20;
/// What an entry counts as at least, which bounds their number.
const BLOCK_BYTES: u64 = 16 << 10;

/// Runs it once, on the last engine that takes it, which is usually the fastest.
pub fn changes_files(program: &Program, plan: &Plan, worker: &mut Worker) -> Result<bool, Failure> {
    if program.invocation().dirs.is_empty() {
        return Ok(false);
    }
    worker.load(program.module(), program.invocation());
    for entrant in plan.entrants.iter().rev() {
        if let Ok(Readiness::Ready) = worker.ask(Task::Prepare(entrant.engine.name().into()))? {
            let ran = worker.ask::<Transcript>(Task::Run {
                room: [u64::MAX; 2],
            })?;
            return Ok(!ran.is_ok_and(|it| it.files.is_empty()));
        }
    }
    Ok(true)
}

/// Links to files become files, and links to folders, which could form a loop, are left out.
pub fn tree(from: &Path, to: &Path) -> io::Result<()> {
    let (mut pending, mut bytes) = (vec![(from.to_owned(), to.to_owned())], 0);
    while let Some((from, to)) = pending.pop() {
        fs::create_dir_all(&to)?;
        for entry in fs::read_dir(from)? {
            let entry = entry?;
            let (from, to) = (entry.path(), to.join(entry.file_name()));
            let file = from.metadata().ok().filter(|it| it.is_file());
            bytes += file.as_ref().map_or(0, |it| it.len()).max(BLOCK_BYTES);
            if bytes > MOST_BYTES {
                let most = MOST_BYTES >> 20;
                return Err(io::Error::other(format!("one takes over {most} MiB")));
            }
            if file.is_some() {
                fs::copy(from, to)?;
            } else if entry.file_type()?.is_dir() {
                pending.push((from, to));
            }
        }
    }
    Ok(())
}
