//! Where one repository's revisions are built.
//!
//! Each side has a checkout and a target folder of its own, and Cargo is asked every time. Only
//! Cargo knows all that a build depends on, such as the variables that a build script reads.

use std::fs::{self, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;

use crate::cli::failure::say;

/// Locked while it lives, so that no other `versus` changes the sources or replaces a build in use.
pub struct Cache {
    root: PathBuf,
    _lock: File,
}

impl Cache {
    pub fn open(chosen: Option<&Path>, repository: &Path) -> io::Result<Cache> {
        let base = match chosen {
            Some(folder) => std::path::absolute(folder)?,
            None => {
                let folders = etcetera::choose_base_strategy().map_err(io::Error::other)?;
                folders.cache_dir().join("vmlab")
            }
        };
        let root = base.join(name_for(repository));
        fs::create_dir_all(&root)?;
        let lock = File::create(root.join("lock"))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                say("Waiting for another `versus` on this repository");
                lock.lock()?;
            }
            other => other?,
        }
        Ok(Cache { root, _lock: lock })
    }

    /// Where the `old` or the `new` side is built.
    pub fn workshop(&self, age: &str) -> io::Result<Workshop> {
        let folder = self.root.join(age);
        let source = folder.join("source");
        fs::create_dir_all(&source)?;
        Ok(Workshop {
            source,
            index: folder.join("index"),
            target: folder.join("target"),
            folder,
        })
    }
}

pub struct Workshop {
    /// It holds the others, and the binary of each link order.
    pub folder: PathBuf,
    pub source: PathBuf,
    /// git's index of `source`.
    pub index: PathBuf,
    pub target: PathBuf,
}

/// The hash may change with Rust's version, which costs only a rebuild.
fn name_for(inputs: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    inputs.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}
