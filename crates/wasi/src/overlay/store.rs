//! Puts a guest's changes on disk once its run is over: in a new folder, or over the host's own.
//!
//! Every write goes through cap-std, so none can leave its folder by a link. A file of the host is
//! replaced and never written in place, so none can leave by a hard link either.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use cap_std::ambient_authority;
use cap_std::fs::{Dir, OpenOptions};

use super::{Diff, Kind, Location, Node, Overlay};
use crate::abi::FileType;

impl Overlay {
    /// Saves all that it can, and gives the first error.
    pub fn save(&self, diff: &Diff, folder: &Path) -> io::Result<()> {
        let folder = Dir::open_ambient_dir(folder, ambient_authority())?;
        let subfolders = self.subfolders();
        let mut outcome = self.require_whole(diff);
        for (at, node) in self.arrivals(diff) {
            let path = subfolders[&at.folder].join(&at.below);
            let parent = Path::new(".").join(path.parent().unwrap_or(&path));
            let saved = folder
                .create_dir_all(parent)
                .and_then(|()| match node.kind {
                    Kind::Directory(_) => folder.create_dir_all(&path),
                    Kind::File(_) | Kind::Link(_) => self.copy(node, &folder, &path),
                    Kind::Special => Ok(()),
                });
            outcome = outcome.and(saved.map_err(|error| self.error_at(at, error)));
        }
        outcome
    }

    /// Where each root goes in a saved copy: at the top if it is the only one.
    fn subfolders(&self) -> BTreeMap<usize, PathBuf> {
        if let [(only, _)] = self.roots[..] {
            return [(only, PathBuf::new())].into();
        }
        let mut taken = BTreeSet::new();
        let choose = |&(index, _): &(usize, _)| {
            let folder = &self.folders[index];
            let name = (Path::new(&folder.name).file_name()).or(folder.canonical.file_name());
            let mut name = name.unwrap_or(OsStr::new("root")).to_owned();
            while !taken.insert(name.to_ascii_lowercase()) {
                name.push("+");
            }
            (index, name.into())
        };
        self.roots.iter().map(choose).collect()
    }

    /// First makes every new file, in a staging folder beside its destination. Only then does
    /// anything of the host's go, so a full disk changes nothing, and renames may form any cycle.
    pub fn apply(&self, diff: &Diff) -> io::Result<()> {
        self.require_whole(diff)?;
        let random = getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?;
        let staging = PathBuf::from(format!(".vmlab-{random:016x}"));
        let clear_up = || {
            for &(index, _) in &self.roots {
                let _ = self.folders[index].dir.remove_dir_all(&staging);
            }
        };
        self.stage(diff, &staging).inspect_err(|_| clear_up())?;
        let removed = self.remove_old(diff);
        self.place_new(diff, &staging).map_err(|error| {
            let kept = format!("what is not in its place is in {}", staging.display());
            io::Error::new(error.kind(), format!("{error}; {kept}"))
        })?;
        clear_up();
        removed?;
        diff.retimed.iter().try_for_each(|(at, id)| {
            let file = self.host(at).open(&at.below).map(|it| it.into_std());
            let set = file.and_then(|file| file.set_modified(modified(&self.nodes[id])));
            set.map_err(|error| self.error_at(at, error))
        })
    }

    fn stage(&self, diff: &Diff, staging: &Path) -> io::Result<()> {
        for (number, (at, node)) in self.arrivals(diff).enumerate() {
            let (host, path) = (self.host(at), staging.join(number.to_string()));
            let is_rewritten = matches!(&node.kind, Kind::File(it) if it.is_modified());
            let stage = || {
                host.create_dir_all(staging)?;
                match (&node.kind, &node.origin) {
                    (Kind::Directory(_), _) => Ok(()),
                    (_, Some(origin)) if is_rewritten => {
                        let original = self.host(origin).metadata(&origin.below)?;
                        match original.permissions().readonly() {
                            true => Err(io::Error::other("it is read-only")),
                            false => self.copy(node, host, &path),
                        }
                    }
                    // What only moves keeps its owner, its times and its blocks on the disk.
                    (_, Some(origin)) if !node.has_chosen_times => {
                        let linked = self.host(origin).hard_link(&origin.below, host, &path);
                        linked.or_else(|_| self.copy(node, host, &path))
                    }
                    _ => self.copy(node, host, &path),
                }
            };
            stage().map_err(|error| self.error_at(at, error))?;
        }
        Ok(())
    }

    /// A file that another replaces is left for the rename, so that its name is never missing.
    fn remove_old(&self, diff: &Diff) -> io::Result<()> {
        let mut outcome = Ok(());
        for (at, change) in diff.paths.iter().rev() {
            let new = change.new.map(|id| self.stat(id).file_type);
            let removed = match (change.old, new) {
                (Some(FileType::Directory), _) => self.host(at).remove_dir(&at.below),
                (Some(_), None | Some(FileType::Directory)) => self.host(at).remove_file(&at.below),
                _ => Ok(()),
            };
            outcome = outcome.and(removed.map_err(|error| self.error_at(at, error)));
        }
        outcome
    }

    fn place_new(&self, diff: &Diff, staging: &Path) -> io::Result<()> {
        let mut outcome = Ok(());
        for (number, (at, node)) in self.arrivals(diff).enumerate() {
            let host = self.host(at);
            let placed = match node.kind {
                Kind::Directory(_) => host.create_dir_all(&at.below),
                _ => host.rename(staging.join(number.to_string()), host, &at.below),
            };
            outcome = outcome.and(placed.map_err(|error| self.error_at(at, error)));
        }
        outcome
    }

    /// Makes a file or a link at a path that is free.
    fn copy(&self, node: &Node, folder: &Dir, path: &Path) -> io::Result<()> {
        let content = match &node.kind {
            Kind::File(content) => content,
            #[cfg(unix)]
            Kind::Link(target) => return folder.symlink_contents(target, path),
            _ => return Err(io::Error::other("it is not a file that can be copied")),
        };
        let mut file = folder.open_with(path, OpenOptions::new().write(true).create_new(true))?;
        let original = (node.origin.as_ref()).map(|it| self.host(it).metadata(&it.below));
        if let Some(Ok(original)) = original {
            file.set_permissions(original.permissions())?;
        }
        content.copy_to(&mut file)?;
        let file = file.into_std();
        if node.has_chosen_times {
            file.set_modified(modified(node))?;
        }
        Ok(())
    }

    fn arrivals<'a>(&'a self, diff: &'a Diff) -> impl Iterator<Item = (&'a Location, &'a Node)> {
        (diff.paths.iter()).filter_map(|(at, change)| Some((at, &self.nodes[&change.new?])))
    }

    fn host(&self, at: &Location) -> &Dir {
        &self.folders[at.folder].dir
    }

    fn require_whole(&self, diff: &Diff) -> io::Result<()> {
        let first = diff.unreachable.first();
        first.map_or(Ok(()), |(at, why)| {
            Err(self.error_at(at, io::Error::other(*why)))
        })
    }
}

fn modified(node: &Node) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_nanos(node.times.modified)
}
