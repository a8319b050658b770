//! The one way in which vmlab writes a file.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Gives the file at `path` this content, all at once.
///
/// The bytes go to a draft beside the file, which then takes its name. So a full disk or a kill in
/// mid-write leaves an existing file as it was. The file keeps its permissions, a symbolic link is
/// followed, missing folders are made, and a device or a pipe is simply written to.
///
/// # Errors
/// Besides the system's own: `path` is a folder, or a read-only file.
pub fn replace_file(path: impl AsRef<Path>, content: &[u8]) -> io::Result<()> {
    let path = path.as_ref();
    let old = existing(path)?;
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        let mut device = OpenOptions::new().write(true).open(path)?;
        return device.write_all(content);
    }
    let path = resolve(path)?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    let mut draft = tempfile::Builder::new()
        .prefix(".vmlab-draft-")
        .make_in(folder, |it| File::create_new(it))?;
    draft.as_file_mut().write_all(content)?;
    if let Some(old) = old {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

/// The file that [`replace_file`] would replace, by a path that has no other spelling, or `None`
/// for a device or a pipe. It changes nothing.
///
/// # Errors
/// Those of [`replace_file`] that can be known beforehand.
pub fn file_to_replace(path: &Path) -> io::Result<Option<PathBuf>> {
    if existing(path)?.is_some_and(|old| !old.is_file()) {
        return Ok(None);
    }
    let path = resolve(path)?;
    let nearest_folder = path.ancestors().skip(1).find(|it| it.exists());
    tempfile::tempfile_in(nearest_folder.unwrap_or(&path))?;
    Ok(Some(path))
}

/// Waits until no other process is updating the file at `path`, and keeps others waiting for as
/// long as the answer lives. Between reading a file and replacing it, this saves their changes.
pub fn lock_for_update(path: &Path) -> io::Result<Option<File>> {
    while path.is_file() {
        // Windows would keep us from reading a file that we have locked.
        #[cfg(not(unix))]
        let path = &resolve(path)?.with_added_extension("lock");
        let mut options = OpenOptions::new();
        let file = options.write(true).create(cfg!(not(unix))).open(path)?;
        file.lock()?;
        // Whoever we waited for has put another file in its place, which is the one to lock.
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            if file.metadata()?.ino() != path.metadata()?.ino() {
                continue;
            }
        }
        return Ok(Some(file));
    }
    Ok(None)
}

/// What is at `path` now, provided that it may be written.
fn existing(path: &Path) -> io::Result<Option<fs::Metadata>> {
    let folder = || io::Error::new(ErrorKind::IsADirectory, "it is a folder");
    match fs::metadata(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
        Err(_) if path.to_string_lossy().ends_with(std::path::is_separator) => Err(folder()),
        Err(_) => Ok(None),
        Ok(old) if old.is_dir() => Err(folder()),
        // A rename asks only the folder's leave, and would go through.
        Ok(old) if old.is_file() && old.permissions().readonly() => Err(io::Error::new(
            ErrorKind::PermissionDenied,
            "it is read-only",
        )),
        Ok(old) => Ok(Some(old)),
    }
}

/// Like [`fs::canonicalize`], for a path whose end, or whose link's target, may not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    'links: for _ in 0..MOST_LINKS {
        let mut resolved = PathBuf::new();
        let mut rest = path.components();
        while let Some(component) = rest.next() {
            if component == Component::ParentDir {
                resolved.pop();
                continue;
            }
            resolved.push(component);
            if let Ok(target) = fs::read_link(&resolved) {
                resolved.pop();
                resolved.push(target);
                resolved.extend(rest);
                path = resolved;
                continue 'links;
            }
        }
        return Ok(fs::canonicalize(&resolved).unwrap_or(resolved));
    }
    Err(io::Error::other("too many symbolic links"))
}
