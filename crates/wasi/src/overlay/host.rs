//! The host's files as a running guest meets them. This only reads, and cap-std keeps each access
//! below its folder even if the host's links change meanwhile.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cap_std::fs::{Dir, File, Metadata};

use super::{Content, Directory, Kind};
use crate::abi::{Errno, Times};
use crate::clock::since_1970;
use crate::config::Folder;

/// A path in one of the folders that the guest was given.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    /// An index among those folders.
    pub folder: usize,
    /// Empty for the folder itself.
    pub below: PathBuf,
}

impl Location {
    pub fn join(&self, name: &str) -> Self {
        Self {
            folder: self.folder,
            below: self.below.join(name),
        }
    }
}

#[derive(Clone, Debug)]
pub struct HostPath {
    root: Arc<Dir>,
    pub at: Location,
}

impl HostPath {
    pub(super) fn root(index: usize, folder: &Folder) -> (Kind, Times) {
        let path = Self {
            root: Arc::clone(&folder.dir),
            at: Location {
                folder: index,
                below: PathBuf::new(),
            },
        };
        let times = folder.dir.dir_metadata().map(|metadata| times(&metadata));
        (path.into_directory(), times.unwrap_or_default())
    }

    fn into_directory(self) -> Kind {
        Kind::Directory(Directory {
            unlisted: Some(self),
            ..Directory::default()
        })
    }

    /// What has this name in this folder, if anything does.
    pub(super) fn child(&self, name: &str) -> Result<Option<(Kind, Times)>, Errno> {
        let path = Self {
            root: Arc::clone(&self.root),
            at: self.at.join(name),
        };
        let metadata = match self
            .root
            .symlink_metadata(&path.at.below)
            .map_err(Errno::from)
        {
            Err(Errno::NoEntry) => return Ok(None),
            found => found?,
        };
        let kind = if metadata.is_dir() {
            path.into_directory()
        } else if metadata.is_file() {
            Kind::File(Content::over(HostFile {
                path,
                len: metadata.len(),
                handle: None,
            }))
        } else if metadata.is_symlink() {
            let target = self.root.read_link_contents(&path.at.below)?;
            Kind::Link(target.to_string_lossy().into_owned())
        } else {
            Kind::Special
        };
        Ok(Some((kind, times(&metadata))))
    }

    /// In order, and without those that are not Unicode, for which a guest has no path.
    pub fn names(&self) -> Result<Vec<String>, Errno> {
        let mut names = Vec::new();
        for entry in self.root.read_dir(Path::new(".").join(&self.at.below))? {
            names.extend(entry?.file_name().into_string());
        }
        names.sort_unstable();
        Ok(names)
    }
}

/// The host's time of access is no use: one run would change it for the next.
fn times(metadata: &Metadata) -> Times {
    let modified = (metadata.modified()).map_or(0, |time| since_1970(time.into_std()));
    Times {
        accessed: modified,
        modified,
    }
}

#[derive(Debug)]
pub struct HostFile {
    pub path: HostPath,
    /// How much of it the guest has not cut off.
    pub len: u64,
    /// While the guest has it open. The position saves a seek when it reads straight through.
    handle: Option<(File, Option<u64>)>,
}

impl HostFile {
    pub fn open(&mut self) -> Result<(), Errno> {
        if self.handle.is_none() {
            self.handle = Some((self.path.root.open(&self.path.at.below)?, Some(0)));
        }
        Ok(())
    }

    pub fn close(&mut self) {
        self.handle = None;
    }

    pub fn copy_to(&self, copy: &mut File) -> io::Result<()> {
        let original = self.path.root.open(&self.path.at.below)?.into_std();
        io::copy(&mut original.take(self.len), copy).map(drop)
    }

    /// Fills the buffer, or as much as there is.
    pub fn read(&mut self, at: u64, buffer: &mut [u8]) -> Result<usize, Errno> {
        let len = self.len.saturating_sub(at).min(buffer.len() as u64);
        if len > 0 {
            let (file, position) = self.handle.as_mut().ok_or(Errno::BadDescriptor)?;
            if position.take() != Some(at) {
                file.seek(SeekFrom::Start(at))?;
            }
            file.read_exact(&mut buffer[..len as usize])?;
            *position = Some(at + len);
        }
        Ok(len as usize)
    }
}
