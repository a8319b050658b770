//! Holds on to a binary for the length of a measurement. Its path will not do, since a rebuild
//! puts another program there, and the samples would mix the two.

use std::{
    env,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
    time::SystemTime,
};

/// A program as it was when it was opened.
#[derive(Clone, Debug)]
pub struct Binary {
    name: PathBuf,
    /// On Linux, this leads to the open file even after another has taken its name.
    path: PathBuf,
    written: SystemTime,
    _open: Arc<File>,
}

impl Binary {
    /// The program that is at `path` now.
    pub fn open(path: &Path) -> io::Result<Self> {
        let (mut file, mut start) = (File::open(path)?, [0; 2]);
        // A script may look for other files beside its own path.
        let is_script = file.read_exact(&mut start).is_ok() && start == *b"#!";
        let link = link_to(&file).filter(|_| !is_script);
        Ok(Self {
            name: path.into(),
            path: link.unwrap_or_else(|| path.into()),
            written: file.metadata()?.modified()?,
            _open: Arc::new(file),
        })
    }

    /// The program that this process runs.
    pub fn own() -> io::Result<&'static Self> {
        static OWN: OnceLock<Binary> = OnceLock::new();
        if let Some(own) = OWN.get() {
            return Ok(own);
        }
        let own = Self::open(Path::new("/proc/self/exe"));
        let own = own.or_else(|_| Self::open(&env::current_exe()?))?;
        let name = env::current_exe().unwrap_or(own.name);
        Ok(OWN.get_or_init(|| Self { name, ..own }))
    }

    /// A path that starts it, for as long as this value lives.
    ///
    /// # Errors
    /// It is gone: it was overwritten in place, or replaced on a system other than Linux.
    pub fn path(&self) -> io::Result<&Path> {
        match self.path.metadata().and_then(|it| it.modified()) {
            Ok(written) if written == self.written => Ok(&self.path),
            _ => Err(io::Error::other(format!(
                "{} was changed during the measurement",
                self.name.display()
            ))),
        }
    }
}

/// The [path](Binary::path) of the program that this process runs, for starting workers.
pub fn own_executable() -> io::Result<PathBuf> {
    Binary::own()?.path().map(Into::into)
}

/// By number and not as `self`, since another process, such as valgrind, may follow it.
#[cfg(target_os = "linux")]
fn link_to(file: &File) -> Option<PathBuf> {
    use std::os::fd::AsRawFd;
    let process = Path::new("/proc/self").canonicalize().ok()?;
    Some(process.join(format!("fd/{}", file.as_raw_fd()))).filter(|link| link.exists())
}

#[cfg(not(target_os = "linux"))]
fn link_to(_: &File) -> Option<PathBuf> {
    None
}
