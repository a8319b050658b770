//! `vmlab engines` and `vmlab workloads`.

use std::fmt::Display;

use vmlab_programs::Guest;

use super::failure::{Failure, print, say};
use crate::Registry;

pub(super) fn engines(registry: &Registry) -> Result<(), Failure> {
    list(registry.iter().map(|it| (it.name(), it.description())))
}

/// Standard output has those that can be run, so that a script may loop over them.
pub(super) fn workloads() -> Result<(), Failure> {
    let guests = vmlab_programs::all_guests();
    let (mut built, unbuilt): (Vec<&Guest>, Vec<_>) = guests.partition(|it| it.module().is_ok());
    built.sort_by_key(|guest| guest.is_held_out());
    let built_in = vmlab_programs::workloads()
        .iter()
        .chain(vmlab_programs::scripts());
    let built_in = built_in.map(|it| (it.name(), it.description().to_owned()));
    list(built_in.chain(built.into_iter().map(|guest| {
        let set = if guest.is_held_out() {
            "; held out"
        } else {
            ""
        };
        (guest.name(), format!("{}{set}", guest.description()))
    })))?;
    if !unbuilt.is_empty() {
        let names: Vec<_> = unbuilt.into_iter().map(Guest::name).collect();
        say(format_args!(
            "note: `guests/build.sh` in vmlab's checkout adds these real programs: {}",
            names.join(", ")
        ));
    }
    Ok(())
}

fn list<'a>(rows: impl Iterator<Item = (&'a str, impl Display)>) -> Result<(), Failure> {
    let rows: Vec<_> = rows.collect();
    let width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let line = |(name, description)| format!("{name:<width$}  {description}\n");
    print(rows.into_iter().map(line).collect::<String>())
}
