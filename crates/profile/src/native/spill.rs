//! Runs pprof without leaving its temporary file behind.
//!
//! pprof makes a file for its samples whenever it starts or stops, and never removes the last. No
//! cleaning up could follow a `SIGKILL`, so the file loses its name as soon as it is made. pprof opens
//! it by name for a report, and for that moment the name is a link to the open file. That needs `/proc`.

use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::sync::Mutex;
use std::{env, fs, io};

use pprof::{ProfilerGuard, UnresolvedReport};

/// The file in `/proc`, and the name that it had.
static NAMELESS: Mutex<Option<(PathBuf, PathBuf)>> = Mutex::new(None);

pub struct Pprof(Option<ProfilerGuard<'static>>);

impl Pprof {
    pub fn start(hertz: i32) -> io::Result<Pprof> {
        match unlinking_new_file(|| ProfilerGuard::new(hertz)) {
            Ok(guard) => Ok(Pprof(Some(guard))),
            Err(error) => Err(io::Error::other(format!("pprof: {error}"))),
        }
    }

    pub fn report(&self) -> io::Result<UnresolvedReport> {
        let nameless = NAMELESS.lock().ok().and_then(|it| it.clone());
        nameless
            .iter()
            .try_for_each(|(file, name)| symlink(file, name))?;
        let guard = self.0.as_ref().expect("it is there until the drop");
        let report = guard.report().build_unresolved();
        nameless
            .iter()
            .try_for_each(|(_, name)| fs::remove_file(name))?;
        report.map_err(io::Error::other)
    }
}

impl Drop for Pprof {
    fn drop(&mut self) {
        unlinking_new_file(|| self.0 = None);
    }
}

fn unlinking_new_file<T>(act: impl FnOnce() -> T) -> T {
    let before = temporary_files();
    let result = act();
    let mut new = temporary_files();
    new.retain(|it| !before.contains(it));
    // If another thread has made one too, there is no telling which is pprof's.
    if let (Ok(mut nameless), [_, ..]) = (NAMELESS.lock(), &new[..]) {
        let only = new.pop().filter(|_| new.is_empty());
        *nameless = only.filter(|(_, name)| fs::remove_file(name).is_ok());
    }
    result
}

/// Those that this process has open, and that still have a name.
fn temporary_files() -> Vec<(PathBuf, PathBuf)> {
    let folder = env::temp_dir().canonicalize().ok();
    let open = fs::read_dir("/proc/self/fd")
        .into_iter()
        .flatten()
        .flatten();
    let named = open.filter_map(|it| Some((it.path(), fs::read_link(it.path()).ok()?)));
    let is_temporary = |(_, name): &(_, PathBuf)| {
        let is_named_so =
            (name.file_name()).is_some_and(|it| it.as_encoded_bytes().starts_with(b".tmp"));
        is_named_so && name.parent() == folder.as_deref() && name.is_file()
    };
    named.filter(is_temporary).collect()
}
