//! How the guest's tree differs from the host's folders, path by path.
//!
//! Only the end matters, not the calls that led to it: a temporary file leaves no trace, and a
//! rename is a path that goes and one that comes.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io;

use super::{Kind, Location, NodeId, Overlay};
use crate::abi::FileType;

/// A guest can nest folders far deeper than a path can name.
const MAX_PATH_BYTES: usize = 4096;

#[derive(Debug, Default)]
pub struct Diff {
    /// A folder comes before what is in it.
    pub(super) paths: BTreeMap<Location, Change>,
    /// Files that are the host's still, but for their times.
    pub(super) retimed: Vec<(Location, NodeId)>,
    /// Folders whose contents are missing from `paths`, each with the reason.
    pub(super) unreachable: Vec<(Location, &'static str)>,
}

#[derive(Debug, Default)]
pub(super) struct Change {
    /// What the host has at this path, which must go.
    pub old: Option<FileType>,
    /// What the guest has there instead.
    pub new: Option<NodeId>,
}

impl Diff {
    pub fn is_empty(&self) -> bool {
        self.paths.is_empty() && self.unreachable.is_empty()
    }

    pub fn leaves_files(&self) -> bool {
        self.paths.values().any(|change| change.new.is_some()) || !self.unreachable.is_empty()
    }

    pub fn removals(&self) -> usize {
        self.paths.values().filter(|it| it.new.is_none()).count()
    }

    fn at(&mut self, location: Location) -> &mut Change {
        self.paths.entry(location).or_default()
    }
}

impl Overlay {
    pub fn diff(&mut self) -> Diff {
        let mut diff = Diff::default();
        for (origin, file_type) in &self.removed {
            diff.at(origin.clone()).old = Some(*file_type);
        }
        let top = |&(folder, node): &(usize, NodeId)| {
            let below = Default::default();
            (Location { folder, below }, node, false)
        };
        let mut folders = Vec::from_iter(self.roots.iter().map(top));
        while let Some((at, folder, is_new_here)) = folders.pop() {
            if at.below.as_os_str().len() > MAX_PATH_BYTES {
                diff.unreachable.push((at, "its path is too long"));
                continue;
            }
            // All that is in a moved folder moves, whether or not the guest has met it.
            if is_new_here && self.listed(folder).is_err() {
                diff.unreachable.push((at.clone(), "it cannot be listed"));
            }
            let Kind::Directory(directory) = &self.nodes[&folder].kind else {
                continue;
            };
            for (name, id) in (directory.entries.iter()).filter_map(|(k, v)| Some((k, (*v)?))) {
                let (at, node) = (at.join(name), &self.nodes[&id]);
                let is_new_here = node.origin.as_ref() != Some(&at);
                if is_new_here || matches!(&node.kind, Kind::File(it) if it.is_modified()) {
                    diff.at(at.clone()).new = Some(id);
                    if let Some(origin) = &node.origin {
                        diff.at(origin.clone()).old = Some(self.stat(id).file_type);
                    }
                } else if node.has_chosen_times && matches!(node.kind, Kind::File(_)) {
                    diff.retimed.push((at.clone(), id));
                }
                if let Kind::Directory(_) = node.kind {
                    folders.push((at, id, is_new_here));
                }
            }
        }
        // One folder in place of another needs only its contents changed.
        diff.paths.retain(|_, change| {
            let new = change.new.map(|id| self.stat(id).file_type);
            (change.old, new) != (Some(FileType::Directory), Some(FileType::Directory))
        });
        diff
    }

    pub fn summary(&self, diff: &Diff) -> String {
        let mut lines = String::new();
        for (at, change) in &diff.paths {
            let path = self.guest_path(at);
            let _ = match change.new.map(|id| &self.nodes[&id].kind) {
                None => writeln!(lines, "removed {path:?}"),
                Some(Kind::File(content)) => {
                    let (size, sum) = (content.size(), content.checksum());
                    writeln!(lines, "wrote {path:?}: {size} bytes, checksum {sum:08x}")
                }
                Some(Kind::Directory(_)) => writeln!(lines, "made the folder {path:?}"),
                Some(Kind::Link(target)) => writeln!(lines, "linked {path:?} to {target:?}"),
                Some(Kind::Special) => writeln!(lines, "moved a special file to {path:?}"),
            };
        }
        lines
    }

    /// What the guest calls it, which is the same on every machine.
    fn guest_path(&self, at: &Location) -> String {
        let folder = self.folders[at.folder].name.trim_end_matches('/');
        let names = at.below.iter().map(|name| name.to_string_lossy());
        let path = names.fold(folder.to_owned(), |path, name| path + "/" + &name);
        path.strip_prefix("./").unwrap_or(&path).to_owned()
    }

    /// Puts the path before the cause.
    pub(super) fn error_at(&self, at: &Location, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{:?}: {error}", self.guest_path(at)))
    }
}
