//! The names in folders: finding, listing, making, removing and renaming them.

use super::{Content, Directory, Kind, NodeId, Overlay, Resolved};
use crate::abi::{Errno, FileType, Times};

/// What a new file or folder takes from the budget: about its node and the longest name.
const NODE_COST: u64 = 512;

/// One line of a folder's listing.
#[derive(Debug)]
pub struct Entry {
    pub name: String,
    pub inode: u64,
    pub file_type: FileType,
}

impl Overlay {
    pub(super) fn directory(&mut self, id: NodeId) -> Result<&mut Directory, Errno> {
        match &mut self.node_mut(id).kind {
            Kind::Directory(directory) => Ok(directory),
            Kind::File(_) | Kind::Link(_) | Kind::Special => Err(Errno::NotDirectory),
        }
    }

    fn is_directory(&mut self, id: NodeId) -> bool {
        self.directory(id).is_ok()
    }

    pub(super) fn child(&mut self, folder: NodeId, name: &str) -> Result<Option<NodeId>, Errno> {
        let directory = self.directory(folder)?;
        if let Some(&known) = directory.entries.get(name) {
            return Ok(known);
        }
        let Some(host) = &directory.unlisted else {
            return Ok(None);
        };
        let Some((kind, times)) = host.child(name)? else {
            return Ok(None);
        };
        let origin = host.at.join(name);
        let node = self.add(kind, times, Some(folder));
        self.node_mut(node).origin = Some(origin);
        (self.directory(folder)?.entries).insert(name.into(), Some(node));
        Ok(Some(node))
    }

    /// The folder, once it holds all the host's names and so has none to hide.
    pub(super) fn listed(&mut self, folder: NodeId) -> Result<&Directory, Errno> {
        if let Some(host) = &self.directory(folder)?.unlisted {
            for name in host.names()? {
                self.child(folder, &name)?;
            }
            let directory = self.directory(folder)?;
            directory.unlisted = None;
            directory.entries.retain(|_, node| node.is_some());
        }
        Ok(self.directory(folder)?)
    }

    /// `.`, `..` and then the names in order, which the host's file system would not promise.
    pub fn list(&mut self, folder: NodeId) -> Result<Vec<Entry>, Errno> {
        let entries = self.listed(folder)?.entries.clone();
        let parent = self.nodes[&folder].parent.unwrap_or(folder);
        let dots = [(".".into(), Some(folder)), ("..".into(), Some(parent))];
        let listing = dots.into_iter().chain(entries).filter_map(|(name, node)| {
            let stat = self.stat(node?);
            Some(Entry {
                name,
                inode: stat.inode,
                file_type: stat.file_type,
            })
        });
        Ok(listing.collect())
    }

    pub fn create_file(&mut self, place: Resolved, now: u64) -> Result<NodeId, Errno> {
        if place.wants_directory {
            return Err(Errno::IsDirectory);
        }
        self.create(place, Kind::File(Content::default()), now)
    }

    pub fn create_directory(&mut self, place: Resolved, now: u64) -> Result<(), Errno> {
        self.create(place, Kind::Directory(Directory::default()), now)?;
        Ok(())
    }

    fn create(&mut self, place: Resolved, kind: Kind, now: u64) -> Result<NodeId, Errno> {
        let (Some((folder, name)), None) = (place.name, place.node) else {
            return Err(Errno::Exists);
        };
        self.require_not_removed(folder)?;
        self.budget.spend(NODE_COST)?;
        let times = Times {
            accessed: now,
            modified: now,
        };
        let node = self.add(kind, times, Some(folder));
        self.node_mut(node).cost = NODE_COST;
        self.attach(folder, name, node, now)?;
        Ok(node)
    }

    pub fn remove_file(&mut self, place: &Resolved, now: u64) -> Result<(), Errno> {
        if self.is_directory(place.existing()?) {
            return Err(Errno::IsDirectory);
        }
        self.remove(place, now)
    }

    pub fn remove_directory(&mut self, place: &Resolved, now: u64) -> Result<(), Errno> {
        if !self.listed(place.existing()?)?.entries.is_empty() {
            return Err(Errno::NotEmpty);
        }
        self.remove(place, now)
    }

    fn remove(&mut self, place: &Resolved, now: u64) -> Result<(), Errno> {
        let node = self.detach(place, now)?;
        if let Some(origin) = self.node_mut(node).origin.take() {
            self.removed.push((origin, self.stat(node).file_type));
        }
        self.release(node);
        Ok(())
    }

    pub fn rename(&mut self, from: &Resolved, to: Resolved, now: u64) -> Result<(), Errno> {
        let node = from.existing()?;
        let (Some(_), Some((folder, name))) = (&from.name, &to.name) else {
            return Err(Errno::Busy);
        };
        self.require_not_removed(*folder)?;
        if to.node == Some(node) {
            return Ok(());
        }
        let is_directory = self.is_directory(node);
        if to.wants_directory && !is_directory {
            return Err(Errno::NotDirectory);
        }
        if self.lies_in(*folder, node) {
            return Err(Errno::Invalid);
        }
        match to.node {
            Some(_) if is_directory => self.remove_directory(&to, now)?,
            Some(_) => self.remove_file(&to, now)?,
            None => {}
        }
        self.detach(from, now)?;
        self.attach(*folder, name.clone(), node, now)
    }

    fn lies_in(&self, mut inner: NodeId, outer: NodeId) -> bool {
        while inner != outer {
            match self.nodes[&inner].parent {
                Some(parent) if parent != inner => inner = parent,
                _ => return false,
            }
        }
        true
    }

    /// A folder that was removed while open stays empty.
    fn require_not_removed(&self, folder: NodeId) -> Result<(), Errno> {
        self.nodes[&folder].parent.map(drop).ok_or(Errno::NoEntry)
    }

    fn attach(
        &mut self,
        folder: NodeId,
        name: String,
        node: NodeId,
        now: u64,
    ) -> Result<(), Errno> {
        self.directory(folder)?.entries.insert(name, Some(node));
        self.node_mut(node).parent = Some(folder);
        self.touch(folder, now);
        Ok(())
    }

    fn detach(&mut self, place: &Resolved, now: u64) -> Result<NodeId, Errno> {
        let node = place.existing()?;
        let (folder, name) = place.name.as_ref().ok_or(Errno::Invalid)?;
        let directory = self.directory(*folder)?;
        // Hiding every name would let a loop of temporary files grow the folder without limit.
        let host_has_it =
            (directory.unlisted.as_ref()).is_some_and(|host| !matches!(host.child(name), Ok(None)));
        match host_has_it {
            true => directory.entries.insert(name.clone(), None),
            false => directory.entries.remove(name),
        };
        self.node_mut(node).parent = None;
        self.touch(*folder, now);
        Ok(node)
    }
}
