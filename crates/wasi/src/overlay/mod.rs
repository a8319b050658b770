//! The guest's files: a tree in memory, laid over folders of the host that a run only reads.
//!
//! A file or folder of the host becomes a node when the guest first meets it. From then on the
//! node is the truth, and the host only supplies the bytes and names that are not yet in it.

mod budget;
mod content;
mod diff;
mod host;
mod names;
mod resolve;
mod store;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::budget::Budget;
use self::content::Content;
pub use self::diff::Diff;
use self::host::{HostPath, Location};
pub use self::names::Entry;
pub use self::resolve::Resolved;
use crate::abi::{Errno, FileStat, FileType, Times};
use crate::config::Folder;

/// Also the inode. It counts the nodes met so far, so it is the same on every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u64);

#[derive(Debug)]
struct Node {
    kind: Kind,
    times: Times,
    /// The folder that names it. A root is its own, and a node that was removed has none.
    parent: Option<NodeId>,
    /// A node that was removed lives on until its last descriptor closes.
    descriptors: u32,
    /// What it took from the budget, apart from its content.
    cost: u64,
    /// Where the host has it, if the guest did not make it.
    origin: Option<Location>,
    /// The guest chose its times, and has not written to it since.
    has_chosen_times: bool,
}

#[derive(Debug)]
enum Kind {
    File(Content),
    Directory(Directory),
    Link(String),
    /// A pipe, a socket or a device.
    Special,
}

#[derive(Debug, Default)]
struct Directory {
    /// `None` hides a name that the host has.
    entries: BTreeMap<String, Option<NodeId>>,
    /// Where further names may be, until they have all been read.
    unlisted: Option<HostPath>,
}

#[derive(Debug)]
pub struct Overlay {
    nodes: FxHashMap<NodeId, Node>,
    nodes_met: u64,
    budget: Budget,
    folders: Vec<Folder>,
    /// The node of each folder that lies in no other, with the folder's index.
    roots: Vec<(usize, NodeId)>,
    /// The origin of each node that was removed, and what it was.
    removed: Vec<(Location, FileType)>,
}

impl Overlay {
    /// Also gives the node of each folder, as if it had been opened.
    pub fn new(folders: &[Folder], limit: u64) -> (Self, Vec<NodeId>) {
        let mut overlay = Self {
            nodes: FxHashMap::default(),
            nodes_met: 0,
            budget: Budget::new(limit),
            folders: folders.to_vec(),
            roots: Vec::new(),
            removed: Vec::new(),
        };
        // A folder that lies in another shares its nodes, so a file written by one name can be
        // read by the other. A folder of sources stands apart, since it has no changes to keep.
        let mut outer_first: Vec<_> = folders.iter().enumerate().collect();
        outer_first.sort_by_key(|(_, folder)| &folder.canonical);
        let mut roots = BTreeMap::new();
        for (index, folder) in outer_first {
            let shared = roots.iter().find_map(|(&outer, &root): (&usize, _)| {
                let outer = &folders[outer];
                if folder.only_ending.or(outer.only_ending).is_some() {
                    return None;
                }
                let below = folder.canonical.strip_prefix(&outer.canonical);
                let path = format!("./{}/", below.ok()?.to_str()?);
                overlay.resolve(root, &path, false).ok()?.node
            });
            let root = shared.unwrap_or_else(|| {
                let (kind, times) = HostPath::root(index, folder);
                let root = overlay.add(kind, times, None);
                if folder.only_ending.is_none() {
                    overlay.roots.push((index, root));
                }
                root
            });
            overlay.node_mut(root).descriptors += 1;
            roots.insert(index, root);
        }
        (overlay, roots.into_values().collect())
    }

    fn add(&mut self, kind: Kind, times: Times, parent: Option<NodeId>) -> NodeId {
        self.nodes_met += 1;
        let id = NodeId(self.nodes_met);
        let node = Node {
            kind,
            times,
            parent: parent.or(Some(id)),
            descriptors: 0,
            cost: 0,
            origin: None,
            has_chosen_times: false,
        };
        self.nodes.insert(id, node);
        id
    }

    fn node_mut(&mut self, id: NodeId) -> &mut Node {
        let node = self.nodes.get_mut(&id);
        node.expect("a node lives while a name or a descriptor refers to it")
    }

    fn touch(&mut self, id: NodeId, now: u64) {
        let node = self.node_mut(id);
        (node.times.modified, node.has_chosen_times) = (now, false);
    }

    pub fn stat(&self, id: NodeId) -> FileStat {
        let node = &self.nodes[&id];
        let (file_type, size) = match &node.kind {
            Kind::File(content) => (FileType::RegularFile, content.size()),
            Kind::Directory(_) => (FileType::Directory, 0),
            Kind::Link(target) => (FileType::SymbolicLink, target.len() as u64),
            Kind::Special => (FileType::Unknown, 0),
        };
        FileStat {
            device: 1,
            inode: id.0,
            file_type,
            links: node.parent.is_some().into(),
            size,
            times: node.times,
        }
    }

    pub fn set_times(&mut self, id: NodeId, times: Times) {
        let node = self.node_mut(id);
        (node.times, node.has_chosen_times) = (times, true);
    }

    pub fn link_target(&self, id: NodeId) -> Option<&str> {
        match &self.nodes[&id].kind {
            Kind::Link(target) => Some(target),
            Kind::File(_) | Kind::Directory(_) | Kind::Special => None,
        }
    }

    pub fn open(&mut self, id: NodeId) -> Result<(), Errno> {
        let node = self.node_mut(id);
        if let Kind::File(content) = &mut node.kind {
            content.open()?;
        }
        node.descriptors += 1;
        Ok(())
    }

    pub fn close(&mut self, id: NodeId) {
        self.node_mut(id).descriptors -= 1;
        self.release(id);
    }

    /// Gives back what a node no longer needs.
    fn release(&mut self, id: NodeId) {
        let node = self.node_mut(id);
        if node.descriptors > 0 {
            return;
        }
        let mut cost = node.cost;
        if let Kind::File(content) = &mut node.kind {
            content.close();
            cost += content.held();
        }
        if node.parent.is_none() {
            self.nodes.remove(&id);
            self.budget.refund(cost);
        }
    }

    fn content(&mut self, id: NodeId) -> Result<(&mut Content, &mut Budget), Errno> {
        match self.nodes.get_mut(&id).map(|node| &mut node.kind) {
            Some(Kind::File(content)) => Ok((content, &mut self.budget)),
            _ => Err(Errno::Invalid),
        }
    }

    /// Reads some bytes, and none only at the end of the file.
    pub fn read(&mut self, id: NodeId, at: u64, buffer: &mut [u8]) -> Result<usize, Errno> {
        self.content(id)?.0.read(at, buffer)
    }

    /// Writes at least one of the bytes.
    pub fn write(&mut self, id: NodeId, at: u64, bytes: &[u8], now: u64) -> Result<usize, Errno> {
        let (content, budget) = self.content(id)?;
        let written = content.write(at, bytes, budget)?;
        self.touch(id, now);
        Ok(written)
    }

    pub fn resize(&mut self, id: NodeId, size: u64, now: u64) -> Result<(), Errno> {
        let (content, budget) = self.content(id)?;
        content.resize(size, budget)?;
        self.touch(id, now);
        Ok(())
    }
}
