//! What becomes of the files that a guest wrote. They are in memory, and would end with the process.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use vmlab_source::Report;
use vmlab_wasi::{Changes, Files, Wasi};

use crate::cli::failure::{Failure, Status, say};
use crate::launch::Listener;

/// Holds a run's files until whichever comes first, the run's end or Ctrl-C, takes them.
#[derive(Clone, Default)]
pub(super) struct Keeper(Arc<Mutex<Option<Files>>>);

impl Listener for Keeper {
    fn began(&mut self, wasi: &Wasi) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(wasi.files().clone());
    }
}

impl Keeper {
    /// Half of a program's work is not what `--write` was given for, so this only ever saves.
    pub fn save_on_interrupt(&self) {
        let keeper = self.clone();
        vmlab_measure::interrupt::catch(move || {
            // Both locks are held to the end, so the guest changes nothing more.
            let files = keeper.0.lock().unwrap_or_else(PoisonError::into_inner);
            let changes = files.as_ref().map(Files::changes);
            if let Some(Err(failure)) = changes.as_ref().map(|it| save(it, "")) {
                failure.tell();
            }
            std::process::exit(Status::Interrupted as i32)
        });
    }

    /// Applies the changes to the guest's folders if `writes`, and otherwise saves them.
    pub fn finish(&self, writes: bool) -> Result<(), Failure> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(files) = held.take() else {
            return Ok(());
        };
        let changes = files.changes();
        if !writes {
            return save(
                &changes,
                "; `--write` applies its changes to `--dir` instead",
            );
        }
        changes.apply().map_err(|error| {
            let report = Report::new("io", format!("cannot apply the program's changes: {error}"));
            Failure::refused(match save_anew(&changes) {
                Ok(None) => report,
                Ok(Some(folder)) => report.note(saved_in(&folder)),
                Err(error) => report.note(format!("nor can its files be saved: {error}")),
            })
        })
    }
}

fn save(changes: &Changes, advice: &str) -> Result<(), Failure> {
    let folder = save_anew(changes).map_err(|it| Failure::io("save the program's files", it))?;
    if let Some(folder) = folder {
        say(format_args!("note: {}", saved_in(&folder)));
    }
    match changes.removals() {
        0 => {}
        1 => say(format_args!(
            "note: a path that it removed or renamed is still there{advice}"
        )),
        n => say(format_args!(
            "note: {n} paths that it removed or renamed are still there{advice}"
        )),
    }
    Ok(())
}

fn saved_in(folder: &std::path::Path) -> String {
    format!(
        "the files that the program wrote are in {}",
        folder.display()
    )
}

/// The new folder, if there is anything to put in one.
fn save_anew(changes: &Changes) -> io::Result<Option<PathBuf>> {
    if !changes.leaves_files() {
        return Ok(None);
    }
    let mut builder = tempfile::Builder::new();
    // Others may read the system's temporary folder, and perhaps not the guest's.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let folder = builder.prefix("vmlab-files-").tempdir()?.keep();
    let partly = |error| io::Error::other(format!("{error}; the rest is in {}", folder.display()));
    changes.save(&folder).map_err(partly)?;
    Ok(Some(folder))
}
