//! The commands that time engines and peers as whole processes.
//!
//! An engine's is `vmlab run`. It starts in the same folder as a peer, and gets the same words for
//! the file and the arguments, so that the two do the same work and print the same.

mod copy;
mod setup;

use std::ffi::OsString;
use std::fs::File;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;
use vmlab_measure::own_executable;
use vmlab_measure::sampler::Fault;

use super::peer::Peer;
use super::plan::Plan;
use crate::cli::failure::Failure;
use crate::cli::study::Study;
use crate::cli::worker::Worker;
use crate::suite::Slot;
use setup::{Setup, View};

pub struct Processes<'a> {
    plan: &'a Plan,
    /// One for each of the plan's programs.
    setups: Vec<Setup<'a>>,
    _scratch: TempDir,
}

impl<'a> Processes<'a> {
    pub fn new(plan: &'a Plan, study: &'a Study, timeout: Duration) -> Result<Self, Failure> {
        let scratch =
            super::job::folder().map_err(|it| Failure::io("make a temporary folder", it))?;
        let mut worker = Worker::new(timeout);
        let mut setups = Vec::new();
        for (entry, (_, program)) in study.entries.iter().zip(&plan.programs) {
            let writes = copy::changes_files(program, plan, &mut worker)?;
            let folder = scratch.path().join(setups.len().to_string());
            let setup = Setup::new(entry, program, folder, writes);
            setups.push(setup.map_err(|it| Failure::io("write a temporary file", it))?);
        }
        Ok(Processes {
            plan,
            setups,
            _scratch: scratch,
        })
    }

    /// The command for one run.
    pub fn command(&self, workload: &str, name: &str) -> Result<Command, Fault> {
        let unknown = || Fault::failed("it is not in the plan");
        let setup_for = |contender| {
            let index = self.plan.program_of(workload, contender);
            index.map(|it| &self.setups[it]).ok_or_else(unknown)
        };
        if let Some((contender, peer)) = self.plan.peers.iter().find(|(it, _)| it.name == name) {
            return of_peer(peer, setup_for(contender)?);
        }
        let entrant = self
            .plan
            .entrants
            .iter()
            .find(|it| it.contender.name == name);
        let entrant = entrant.ok_or_else(unknown)?;
        of_engine(entrant.engine.name(), setup_for(&entrant.contender)?)
    }
}

fn of_engine(engine: &str, setup: &Setup) -> Result<Command, Fault> {
    let view = setup.view()?;
    let mut command = Command::new(own_executable().map_err(Fault::failed)?);
    command.args(["run", "--engine", engine]);
    command.args(setup.entry.load.flags());
    command.args(setup.entry.load.gc_stress.then_some("--gc-stress"));
    // To a copy, as a peer's changes are.
    command.args(setup.writes.then_some("--write"));
    for (flag, slot) in [
        ("--dir=", Slot::Dir),
        ("--env=", Slot::Env),
        ("--invoke=", Slot::Invoke),
    ] {
        let items = setup.items(&view, slot).into_iter();
        command.args(items.map(|item| OsString::from_iter([flag.as_ref(), &*item])));
    }
    command
        .arg("--")
        .arg(&view.file)
        .args(&setup.entry.invocation.args);
    placed(command, setup, &view)
}

fn of_peer(peer: &Peer, setup: &Setup) -> Result<Command, Fault> {
    let format = setup.entry.launch.program().format();
    if !peer.runs(format) {
        return Err(Fault::skipped(format!("it does not run .{format} files")));
    }
    let view = setup.view()?;
    let mut words = peer
        .command
        .iter()
        .flat_map(|word| match peer.file_named(word) {
            // The suite's own files are found from any folder.
            Some(file) if view.folder != peer.home => vec![file.into()],
            _ => word.fill(|slot| setup.items(&view, slot)),
        });
    let first = words.next().unwrap_or_default();
    let executable = peer
        .executable
        .clone()
        .unwrap_or_else(|| view.folder.join(first));
    let mut command = Command::new(executable);
    command
        .args(words)
        .envs(setup.entry.invocation.env.iter().cloned());
    placed(command, setup, &view)
}

fn placed(mut command: Command, setup: &Setup, view: &View) -> Result<Command, Fault> {
    let stdin = setup
        .stdin
        .as_ref()
        .map(File::open)
        .transpose()
        .map_err(Fault::failed)?;
    command
        .current_dir(&view.folder)
        .stdin(stdin.map_or(Stdio::null(), Stdio::from));
    Ok(command)
}
