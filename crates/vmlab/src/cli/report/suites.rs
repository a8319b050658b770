//! What `report` does with the results of a suite.

use std::path::Path;

use vmlab_measure::{Results, printable};

use crate::cli::failure::{Failure, say, write_file};

/// Writes the suite as it was, and says how it was run.
pub(super) fn write_suite(files: &[Results], out: &Path) -> Result<(), Failure> {
    let suites = Vec::from_iter(files.iter().flat_map(|it| &it.suites));
    let Some(first) = suites.first() else {
        return Err(Failure::usage(
            "these results were not measured from a suite",
        ));
    };
    if suites.iter().any(|it| it.text != first.text) {
        return Err(Failure::usage(
            "these results come from several suites, which their field `suites` holds",
        ));
    }
    for suite in suites.iter().filter(|it| !it.arguments.is_empty()) {
        let arguments = printable(&format!("{:?}", suite.arguments));
        say(format_args!(
            "note: vmlab was given the arguments {arguments}"
        ));
    }
    write_file(out, first.text.as_bytes())
}

/// For warm or cold times, which an outside command does not have.
pub(super) fn leave_out_commands(file: &mut Results) {
    let commands = file.contenders.iter().filter(|it| it.is_command());
    let names = Vec::from_iter(commands.map(|it| &*it.name)).join(", ");
    let is_affected = file.has_process_times() && !names.is_empty();
    *file = file.in_process().into_owned();
    let warning = format!("Left out, having only whole-process times: {names}.");
    file.warnings.extend(is_affected.then_some(warning));
}
