//! Calls that take a path.

use super::{Call, Outcome};
use crate::abi::{Errno, FOLLOW_SYMLINK, FileType, fd_flags, open_flags, rights};
use crate::descriptors::{Descriptor, Object, OpenFile};
use crate::memory::copy_prefix;
use crate::overlay::{NodeId, Resolved};

impl Call<'_> {
    fn resolve(&mut self, fd: u32, lookup: u32, path: u32, len: u32) -> Result<Resolved, Errno> {
        let base = self.state.descriptors.directory(fd)?.node;
        let path = self.memory.path(path, len)?;
        self.state
            .files
            .lock()
            .resolve(base, path, lookup & FOLLOW_SYMLINK != 0)
    }

    /// A folder of sources has nothing to give but those files, as they are.
    fn resolve_source(&mut self, fd: u32, path: u32, len: u32) -> Result<Resolved, Errno> {
        let base = self.state.descriptors.any_directory(fd)?;
        let path = self.memory.path(path, len)?;
        let is_source = base.only_ending.is_some_and(|it| path.ends_with(it));
        if !is_source {
            return Err(Errno::NotCapable);
        }
        let mut overlay = self.state.files.lock();
        let place = overlay.resolve(base.node, path, true)?;
        match overlay.stat(place.existing()?).file_type {
            FileType::Directory => Err(Errno::IsDirectory),
            _ => Ok(place),
        }
    }

    pub fn path_open(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        len: u32,
        how: u32,
        rights: u64,
        _inheriting: u64,
        flags: u32,
        out: u32,
    ) -> Outcome {
        use open_flags::{CREATE, DIRECTORY, EXCLUSIVE, TRUNCATE};
        let asks = |flags: u32| how & flags == flags;
        self.memory.range(out, 4)?;
        if asks(CREATE | DIRECTORY) || flags & !fd_flags::ALL != 0 {
            return Err(Errno::Invalid.into());
        }
        let new_fd = self.state.descriptors.vacancy()?;
        let lookup = if asks(CREATE | EXCLUSIVE) { 0 } else { lookup };
        let writable = rights & rights::WRITE != 0;
        let place = match self.resolve(fd, lookup, path, len) {
            Err(Errno::NotCapable) if how == 0 && !writable => {
                self.resolve_source(fd, path, len)?
            }
            place => place?,
        };
        let now = self.now();
        let mut overlay = self.state.files.lock();
        let node = match place.node {
            Some(_) if asks(CREATE | EXCLUSIVE) => return Err(Errno::Exists.into()),
            None if asks(CREATE) => overlay.create_file(place, now)?,
            _ => place.existing()?,
        };

        let object = match overlay.stat(node).file_type {
            FileType::Directory if asks(TRUNCATE) || asks(CREATE) || writable => {
                return Err(Errno::IsDirectory.into());
            }
            FileType::Directory => Object::directory(node, None),
            FileType::SymbolicLink => return Err(Errno::Loop.into()),
            _ if asks(DIRECTORY) => return Err(Errno::NotDirectory.into()),
            FileType::RegularFile => Object::File(OpenFile {
                node,
                position: 0,
                readable: rights & rights::READ != 0 || !writable,
                writable,
            }),
            // A pipe or a device would not give the same bytes twice, and may never answer.
            FileType::Unknown | FileType::CharacterDevice => return Err(Errno::NotSupported.into()),
        };
        if asks(TRUNCATE) {
            overlay.resize(node, 0, now)?;
        }
        overlay.open(node)?;
        self.state
            .descriptors
            .put(new_fd, Descriptor { object, flags });
        Ok(self.memory.write(out, &new_fd.to_le_bytes())?)
    }

    fn find(&mut self, fd: u32, lookup: u32, path: u32, len: u32) -> Result<NodeId, Errno> {
        self.resolve(fd, lookup, path, len)?.existing()
    }

    pub fn path_filestat_get(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        len: u32,
        out: u32,
    ) -> Outcome {
        let node = self.find(fd, lookup, path, len)?;
        Ok(self.memory.write(
            out,
            &self.state.files.lock().stat(node).encode(self.snapshot),
        )?)
    }

    pub fn path_filestat_set_times(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        len: u32,
        accessed: u64,
        modified: u64,
        which: u32,
    ) -> Outcome {
        let node = self.find(fd, lookup, path, len)?;
        self.set_times(node, accessed, modified, which)
    }

    pub fn path_readlink(
        &mut self,
        fd: u32,
        path: u32,
        len: u32,
        buffer: u32,
        room: u32,
        out: u32,
    ) -> Outcome {
        let node = self.find(fd, 0, path, len)?;
        let overlay = self.state.files.lock();
        let target = overlay.link_target(node).ok_or(Errno::Invalid)?;
        let used = copy_prefix(self.memory.bytes_mut(buffer, room)?, target.as_bytes());
        Ok(self.memory.write_size(out, used)?)
    }

    pub fn path_create_directory(&mut self, fd: u32, path: u32, len: u32) -> Outcome {
        let (place, now) = (self.resolve(fd, 0, path, len)?, self.now());
        Ok(self.state.files.lock().create_directory(place, now)?)
    }

    pub fn path_remove_directory(&mut self, fd: u32, path: u32, len: u32) -> Outcome {
        let (place, now) = (self.resolve(fd, 0, path, len)?, self.now());
        Ok(self.state.files.lock().remove_directory(&place, now)?)
    }

    pub fn path_unlink_file(&mut self, fd: u32, path: u32, len: u32) -> Outcome {
        let (place, now) = (self.resolve(fd, 0, path, len)?, self.now());
        Ok(self.state.files.lock().remove_file(&place, now)?)
    }

    pub fn path_rename(
        &mut self,
        fd: u32,
        path: u32,
        len: u32,
        new_fd: u32,
        new_path: u32,
        new_len: u32,
    ) -> Outcome {
        let from = self.resolve(fd, 0, path, len)?;
        let to = self.resolve(new_fd, 0, new_path, new_len)?;
        let now = self.now();
        Ok(self.state.files.lock().rename(&from, to, now)?)
    }

    pub fn path_link(
        &mut self,
        fd: u32,
        _: u32,
        _: u32,
        _: u32,
        _: u32,
        _: u32,
        _: u32,
    ) -> Outcome {
        self.refuse(fd, Errno::NotSupported)
    }

    pub fn path_symlink(&mut self, _: u32, _: u32, fd: u32, _: u32, _: u32) -> Outcome {
        self.refuse(fd, Errno::NotSupported)
    }
}
