//! The table of what a guest has open.

use crate::abi::Errno;
use crate::config::Folder;
use crate::overlay::{Entry, NodeId};

const MAX_OPEN: usize = 4096;

#[derive(Debug)]
pub struct Descriptor {
    pub object: Object,
    pub flags: u32,
}

#[derive(Debug)]
pub enum Object {
    Stream(Stream),
    File(OpenFile),
    Directory(OpenDirectory),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Input,
    Output,
    Error,
}

#[derive(Debug)]
pub struct OpenFile {
    pub node: NodeId,
    pub position: u64,
    pub readable: bool,
    pub writable: bool,
}

#[derive(Debug)]
pub struct OpenDirectory {
    pub node: NodeId,
    /// The name by which the guest finds it, if it was open from the start.
    pub preopened_as: Option<String>,
    /// As in its [`Folder`].
    pub only_ending: Option<&'static str>,
    /// The entries as they were when the guest began to read them. A cookie is an index here, so
    /// a guest that removes each entry as it goes skips none.
    pub listing: Vec<Entry>,
}

impl Object {
    pub fn directory(node: NodeId, preopened: Option<&Folder>) -> Self {
        Self::Directory(OpenDirectory {
            node,
            preopened_as: preopened.map(|folder| folder.name.clone()),
            only_ending: preopened.and_then(|folder| folder.only_ending),
            listing: Vec::new(),
        })
    }

    pub fn node(&self) -> Option<NodeId> {
        match self {
            Self::Stream(_) => None,
            Self::File(file) => Some(file.node),
            Self::Directory(directory) => Some(directory.node),
        }
    }
}

#[derive(Debug)]
pub struct Descriptors(Vec<Option<Descriptor>>);

impl Descriptors {
    /// The three standard streams, and then `folders`.
    pub fn new(folders: impl Iterator<Item = Object>) -> Self {
        let streams = [Stream::Input, Stream::Output, Stream::Error].map(Object::Stream);
        let objects = streams.into_iter().chain(folders);
        Self(
            objects
                .map(|object| Some(Descriptor { object, flags: 0 }))
                .collect(),
        )
    }

    /// The lowest number that is not in use, above the standard streams. A guest that has lost one of
    /// those, as Yosys does, would otherwise print into the next file that it opens.
    pub fn vacancy(&self) -> Result<u32, Errno> {
        let gap = (3..self.0.len()).find(|&fd| self.0[fd].is_none());
        match gap.unwrap_or(self.0.len()) {
            MAX_OPEN.. => Err(Errno::TooManyOpen),
            fd => Ok(fd as u32),
        }
    }

    /// Fills a number that is vacant.
    pub fn put(&mut self, fd: u32, descriptor: Descriptor) {
        match self.0.get_mut(fd as usize) {
            Some(slot) => *slot = Some(descriptor),
            None => self.0.push(Some(descriptor)),
        }
    }

    pub fn take(&mut self, fd: u32) -> Result<Descriptor, Errno> {
        let slot = self.0.get_mut(fd as usize);
        slot.and_then(Option::take).ok_or(Errno::BadDescriptor)
    }

    pub fn get(&mut self, fd: u32) -> Result<&mut Descriptor, Errno> {
        let slot = self.0.get_mut(fd as usize);
        slot.and_then(Option::as_mut).ok_or(Errno::BadDescriptor)
    }

    /// For a call that works at a position.
    pub fn file(&mut self, fd: u32) -> Result<&mut OpenFile, Errno> {
        match &mut self.get(fd)?.object {
            Object::File(file) => Ok(file),
            Object::Stream(_) => Err(Errno::NotSeekable),
            Object::Directory(_) => Err(Errno::BadDescriptor),
        }
    }

    pub fn writable_file(&mut self, fd: u32) -> Result<&mut OpenFile, Errno> {
        let file = self.file(fd)?;
        file.writable.then_some(file).ok_or(Errno::BadDescriptor)
    }

    /// For a call that may list or change what is in it.
    pub fn directory(&mut self, fd: u32) -> Result<&mut OpenDirectory, Errno> {
        let directory = self.any_directory(fd)?;
        (directory.only_ending.is_none().then_some(directory)).ok_or(Errno::NotCapable)
    }

    /// Also one that is only for reading sources.
    pub fn any_directory(&mut self, fd: u32) -> Result<&mut OpenDirectory, Errno> {
        match &mut self.get(fd)?.object {
            Object::Directory(directory) => Ok(directory),
            Object::Stream(_) | Object::File(_) => Err(Errno::NotDirectory),
        }
    }
}
