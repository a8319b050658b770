//! What a guest is given.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cap_std::ambient_authority;
use cap_std::fs::Dir;

use crate::Readings;

/// The most bytes that a guest's own files hold at once, unless [`Config::write_limit`] is called.
pub const DEFAULT_WRITE_LIMIT: u64 = 1 << 30;

/// What a guest is given. One serves any number of runs, and is cheap to clone.
///
/// At first that is no argument, variable, folder or input, and clocks and random bytes that are
/// the same on every run.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) args: Vec<Vec<u8>>,
    /// Each is `NAME=VALUE`.
    pub(crate) env: Vec<Vec<u8>>,
    pub(crate) folders: Vec<Folder>,
    pub(crate) stdin: Option<Arc<[u8]>>,
    pub(crate) withholds_stdin: bool,
    pub(crate) readings: Readings,
    pub(crate) live: bool,
    pub(crate) write_limit: u64,
}

/// A folder of the host, and what the guest calls it.
#[derive(Clone, Debug)]
pub(crate) struct Folder {
    pub dir: Arc<Dir>,
    pub canonical: PathBuf,
    pub name: String,
    /// If this is given, the guest may only open the files whose names end with it, to read them.
    pub only_ending: Option<&'static str>,
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

impl Config {
    /// A configuration that gives the guest nothing.
    pub fn new() -> Self {
        Self {
            args: Vec::new(),
            env: Vec::new(),
            folders: Vec::new(),
            stdin: None,
            withholds_stdin: false,
            readings: Readings::default(),
            live: false,
            write_limit: DEFAULT_WRITE_LIMIT,
        }
    }

    /// Adds an argument. The first is the program's name.
    #[must_use]
    pub fn arg(mut self, arg: impl Into<Vec<u8>>) -> Self {
        self.args.push(arg.into());
        self
    }

    /// Sets an environment variable, in place of any earlier value.
    #[must_use]
    pub fn env(mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Self {
        let prefix = [name.as_ref(), b"="].concat();
        self.env.retain(|variable| !variable.starts_with(&prefix));
        self.env.push([&prefix, value.as_ref()].concat());
        self
    }

    /// Lets the guest read the folder `host` and all below it, under the name `guest`.
    ///
    /// # Errors
    ///
    /// If `host` cannot be opened as a folder.
    pub fn dir(self, host: impl AsRef<Path>, guest: impl Into<String>) -> io::Result<Self> {
        self.folder(host.as_ref(), guest.into(), None)
    }

    /// As [`dir`](Self::dir), for a folder in which the guest may only read the files whose names
    /// have this `ending`. It can neither list nor change anything there.
    ///
    /// # Errors
    ///
    /// If `host` cannot be opened as a folder.
    pub fn source_dir(
        self,
        host: impl AsRef<Path>,
        guest: impl Into<String>,
        ending: &'static str,
    ) -> io::Result<Self> {
        self.folder(host.as_ref(), guest.into(), Some(ending))
    }

    fn folder(
        mut self,
        host: &Path,
        name: String,
        only_ending: Option<&'static str>,
    ) -> io::Result<Self> {
        let canonical = host.canonicalize()?;
        self.folders.push(Folder {
            dir: Arc::new(Dir::open_ambient_dir(&canonical, ambient_authority())?),
            canonical,
            name,
            only_ending,
        });
        Ok(self)
    }

    /// Makes `bytes` the guest's standard input.
    #[must_use]
    pub fn stdin(mut self, bytes: impl Into<Arc<[u8]>>) -> Self {
        self.stdin = Some(bytes.into());
        self
    }

    /// Makes a read of standard input end the run with [`Stop::Input`](crate::Stop::Input), unless
    /// the guest is given one. A caller can so find out whether an input is worth waiting for.
    #[must_use]
    pub fn withhold_stdin(mut self) -> Self {
        self.withholds_stdin = true;
        self
    }

    /// Makes the clocks tell these times.
    #[must_use]
    pub fn clock(mut self, readings: Readings) -> Self {
        self.readings = readings;
        self
    }

    /// Gives the guest real clocks and random bytes, and this process's standard input unless
    /// [`stdin`](Self::stdin) gives another. It also learns which of this process's streams are
    /// terminals.
    #[must_use]
    pub fn live(mut self) -> Self {
        self.live = true;
        self
    }

    pub(crate) fn is_stdin_withheld(&self) -> bool {
        self.withholds_stdin && self.stdin.is_none() && !self.live
    }

    /// Bounds the bytes that the guest's own files and folders hold at once. Past it a call gives
    /// `ENOSPC`, as on a full disk.
    #[must_use]
    pub fn write_limit(mut self, bytes: u64) -> Self {
        self.write_limit = bytes;
        self
    }
}
