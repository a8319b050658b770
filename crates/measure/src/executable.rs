//! Finds the running program again, for starting workers. Its path will not do, since a rebuild
//! puts another program there, and one measurement would mix the two.

use std::{env, io, path::PathBuf};

/// A path that starts the binary of this process, for as long as this process lives.
///
/// # Errors
/// Only Linux can start a binary that has been replaced. Elsewhere, a change since the first call
/// is an error.
pub fn own_executable() -> io::Result<PathBuf> {
    let path = env::current_exe()?;
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::fs::MetadataExt;
        let link = PathBuf::from(format!("/proc/{}/exe", std::process::id()));
        let identity = |path: &PathBuf| path.metadata().map(|it| (it.dev(), it.ino()));
        // Under an emulator the link leads to the emulator, while the path is still ours.
        if identity(&link).is_ok_and(|ours| identity(&path).ok().is_none_or(|it| it == ours)) {
            return Ok(link);
        }
    }
    static FIRST: std::sync::OnceLock<Option<std::time::SystemTime>> = std::sync::OnceLock::new();
    let written = path.metadata().and_then(|it| it.modified()).ok();
    match *FIRST.get_or_init(|| written) == written {
        true => Ok(path),
        false => Err(io::Error::other(format!(
            "{} was replaced while it was measuring",
            path.display()
        ))),
    }
}
