//! The child's side.

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use vmlab_engines::reference::Reference;
use vmlab_measure::sampler::child::{self, reply};

use super::counting::Census;
use super::dispatches::Cost;
use super::machine::{Trial, snapshots};
use super::shares::Shares;
use super::transcript::Transcript;
use super::wire::{Readiness, Task};
use crate::launch::Launch;
use crate::{Invocation, Loader, Registry};

/// Does tasks until the parent closes standard input.
pub(in crate::cli) fn serve(registry: &Registry) -> io::Result<()> {
    // `reference` is what the others are held to, so it is here whatever the registry holds.
    let registry = registry.clone().with(Reference);
    let mut current = None;
    let mut prepared = None;
    child::serve(|task: Task| {
        let launch = current.as_ref().ok_or(io::ErrorKind::InvalidInput);
        let engine = |name: &str| registry.get(name).ok_or(io::ErrorKind::NotFound);
        match task {
            Task::Load(container, invocation) => {
                current = Some(decode(&container, invocation)?);
                reply(&())
            }
            Task::Census => reply(&Census::take(launch?).map_err(|error| error.to_string())),
            Task::Rehearse => {
                let rehearsal = launch?.rehearse();
                reply(&rehearsal.map_err(|error| format!("failed ({error})")))
            }
            Task::Script(script) => reply(&script.run(&registry)?),
            Task::Count(name, extent, sizes) => {
                reply(&Cost::on(&**engine(&name)?, launch?, extent, sizes))
            }
            Task::Shares(name, time, dispatches) => {
                let shares = Shares::sample(&**engine(&name)?, launch?, time, &dispatches);
                reply(&shares.map_err(|error| error.to_string()))
            }
            Task::Prepare(name) => {
                // Dropping the last program first frees its arrays and stacks.
                prepared.take();
                match launch?.prepare(&**engine(&name)?) {
                    Ok(ready) => {
                        prepared = Some(ready);
                        reply(&Readiness::Ready)
                    }
                    Err(error) => reply(&Readiness::from(error)),
                }
            }
            Task::Trial => {
                let prepared = prepared.as_mut().ok_or(io::ErrorKind::InvalidInput)?;
                reply(&Trial::of(prepared))
            }
            Task::Snapshots => {
                let prepared = prepared.as_mut().ok_or(io::ErrorKind::InvalidInput)?;
                reply(&snapshots(prepared))
            }
            Task::Run { room } => {
                let prepared = prepared.as_mut().ok_or(io::ErrorKind::InvalidInput)?;
                reply(&Transcript::record(prepared, room))
            }
        }
    })
}

fn decode(container: &str, invocation: Invocation) -> io::Result<Launch> {
    let bytes = BASE64_STANDARD
        .decode(container)
        .map_err(io::Error::other)?;
    let program = Loader::new()
        .invocation(invocation)
        .load_bytes("program.vbc", &bytes);
    program.and_then(Launch::new).map_err(io::Error::other)
}
