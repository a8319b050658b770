//! Calls that ask about a descriptor, or change it.

use std::io::{self, IsTerminal};

use super::{Call, Outcome};
use crate::Config;
use crate::abi::{Errno, FileStat, FileType, Record, fd_flags, rights};
use crate::descriptors::{Object, Stream};
use crate::memory::copy_prefix;
use crate::overlay::NodeId;

impl Call<'_> {
    pub fn fd_close(&mut self, fd: u32) -> Outcome {
        if let Some(node) = self.state.descriptors.take(fd)?.object.node() {
            self.state.files.lock().close(node);
        }
        Ok(())
    }

    pub fn fd_renumber(&mut self, from: u32, to: u32) -> Outcome {
        self.state.descriptors.get(from)?;
        if from != to {
            self.fd_close(to)?;
            let moved = self.state.descriptors.take(from)?;
            self.state.descriptors.put(to, moved);
        }
        Ok(())
    }

    pub fn fd_fdstat_get(&mut self, fd: u32, out: u32) -> Outcome {
        let descriptor = self.state.descriptors.get(fd)?;
        let access = |read: bool, write: bool| {
            (u64::from(read) * rights::READ) | (u64::from(write) * rights::WRITE)
        };
        let (file_type, base, inheriting) = match &descriptor.object {
            &Object::Stream(stream) => {
                let is_input = stream == Stream::Input;
                let base = rights::STREAM | access(is_input, !is_input);
                (stream_type(&self.state.config, stream), base, 0)
            }
            Object::File(file) => {
                let base = rights::FILE & !access(!file.readable, !file.writable);
                (FileType::RegularFile, base, 0)
            }
            Object::Directory(_) => {
                let inheriting = rights::DIRECTORY | rights::FILE;
                (FileType::Directory, rights::DIRECTORY, inheriting)
            }
        };
        let stat = Record::<24>::new()
            .with(0, [file_type as u8])
            .with(2, (descriptor.flags as u16).to_le_bytes())
            .with(8, base.to_le_bytes())
            .with(16, inheriting.to_le_bytes());
        Ok(self.memory.write(out, &stat.0)?)
    }

    pub fn fd_fdstat_set_flags(&mut self, fd: u32, flags: u32) -> Outcome {
        let descriptor = self.state.descriptors.get(fd)?;
        if flags & !fd_flags::ALL != 0 {
            return Err(Errno::Invalid.into());
        }
        descriptor.flags = flags;
        Ok(())
    }

    pub fn fd_fdstat_set_rights(&mut self, fd: u32, _base: u64, _inheriting: u64) -> Outcome {
        self.refuse(fd, Errno::NotSupported)
    }

    pub fn fd_filestat_get(&mut self, fd: u32, out: u32) -> Outcome {
        let stat = match &self.state.descriptors.get(fd)?.object {
            Object::File(file) => self.state.files.lock().stat(file.node),
            Object::Directory(directory) => self.state.files.lock().stat(directory.node),
            // Programs such as `cat` refuse an input that has the inode of their output.
            &Object::Stream(stream) => FileStat {
                inode: stream as u64 + 1,
                file_type: stream_type(&self.state.config, stream),
                links: 1,
                ..FileStat::default()
            },
        };
        Ok(self.memory.write(out, &stat.encode(self.snapshot))?)
    }

    pub fn fd_filestat_set_size(&mut self, fd: u32, size: u64) -> Outcome {
        let node = self.state.descriptors.writable_file(fd)?.node;
        let now = self.now();
        Ok(self.state.files.lock().resize(node, size, now)?)
    }

    pub fn fd_allocate(&mut self, fd: u32, offset: u64, len: u64) -> Outcome {
        let node = self.state.descriptors.writable_file(fd)?.node;
        let size = self.state.files.lock().stat(node).size;
        self.fd_filestat_set_size(fd, size.max(offset.saturating_add(len)))
    }

    pub fn fd_filestat_set_times(
        &mut self,
        fd: u32,
        accessed: u64,
        modified: u64,
        which: u32,
    ) -> Outcome {
        let node = self.state.descriptors.get(fd)?.object.node();
        self.set_times(node.ok_or(Errno::BadDescriptor)?, accessed, modified, which)
    }

    /// `which` has two bits for each time: take the one given, or take the present.
    pub(super) fn set_times(
        &mut self,
        node: NodeId,
        accessed: u64,
        modified: u64,
        which: u32,
    ) -> Outcome {
        let mut times = self.state.files.lock().stat(node).times;
        let choose = |bits, old, given| match bits {
            0 => Ok(old),
            1 => Ok(given),
            2 => Ok(self.now()),
            _ => Err(Errno::Invalid),
        };
        times.accessed = choose(which & 3, times.accessed, accessed)?;
        times.modified = choose(which >> 2, times.modified, modified)?;
        self.state.files.lock().set_times(node, times);
        Ok(())
    }

    pub fn fd_advise(&mut self, fd: u32, _offset: u64, _len: u64, advice: u32) -> Outcome {
        self.state.descriptors.file(fd)?;
        match advice {
            0..=5 => Ok(()),
            _ => Err(Errno::Invalid.into()),
        }
    }

    pub fn fd_sync(&mut self, fd: u32) -> Outcome {
        self.state.descriptors.get(fd)?;
        Ok(())
    }

    pub fn fd_datasync(&mut self, fd: u32) -> Outcome {
        self.fd_sync(fd)
    }

    pub fn fd_prestat_get(&mut self, fd: u32, out: u32) -> Outcome {
        let len = self.preopened_name(fd)?.len() as u32;
        let stat = Record::<8>::new().with(4, len.to_le_bytes());
        Ok(self.memory.write(out, &stat.0)?)
    }

    pub fn fd_prestat_dir_name(&mut self, fd: u32, buffer: u32, len: u32) -> Outcome {
        let name = self.preopened_name(fd)?;
        if name.len() > len as usize {
            return Err(Errno::NameTooLong.into());
        }
        Ok(self.memory.write(buffer, name.as_bytes())?)
    }

    /// A guest finds its folders by counting up from 3, and stops cleanly only at `EBADF`.
    fn preopened_name(&mut self, fd: u32) -> Result<String, Errno> {
        let directory = self.state.descriptors.any_directory(fd).ok();
        let name = directory.and_then(|directory| directory.preopened_as.clone());
        name.ok_or(Errno::BadDescriptor)
    }

    /// The last entry is cut off where the buffer ends: a full buffer is how the guest knows that
    /// there is more.
    pub fn fd_readdir(&mut self, fd: u32, buffer: u32, len: u32, cookie: u64, out: u32) -> Outcome {
        let directory = self.state.descriptors.directory(fd)?;
        let buffer = self.memory.bytes_mut(buffer, len)?;
        if cookie == 0 || directory.listing.is_empty() {
            directory.listing = self.state.files.lock().list(directory.node)?;
        }
        let first = usize::try_from(cookie).unwrap_or(usize::MAX);
        let mut used = 0;
        for (index, entry) in directory.listing.iter().enumerate().skip(first) {
            let header = Record::<24>::new()
                .with(0, (index as u64 + 1).to_le_bytes())
                .with(8, entry.inode.to_le_bytes())
                .with(16, (entry.name.len() as u32).to_le_bytes())
                .with(20, [entry.file_type as u8]);
            used += copy_prefix(&mut buffer[used..], &header.0);
            used += copy_prefix(&mut buffer[used..], entry.name.as_bytes());
            if used == buffer.len() {
                break;
            }
        }
        Ok(self.memory.write_size(out, used)?)
    }

    pub fn sock_accept(&mut self, fd: u32, _: u32, _: u32) -> Outcome {
        self.refuse(fd, Errno::NotSocket)
    }

    pub fn sock_recv(&mut self, fd: u32, _: u32, _: u32, _: u32, _: u32, _: u32) -> Outcome {
        self.refuse(fd, Errno::NotSocket)
    }

    pub fn sock_send(&mut self, fd: u32, _: u32, _: u32, _: u32, _: u32) -> Outcome {
        self.refuse(fd, Errno::NotSocket)
    }

    pub fn sock_shutdown(&mut self, fd: u32, _: u32) -> Outcome {
        self.refuse(fd, Errno::NotSocket)
    }

    pub(super) fn refuse(&mut self, fd: u32, errno: Errno) -> Outcome {
        self.state.descriptors.get(fd)?;
        Err(errno.into())
    }
}

/// C's library buffers by line on a terminal, so a measured run must never see one.
fn stream_type(config: &Config, stream: Stream) -> FileType {
    let is_terminal = config.live
        && match stream {
            Stream::Input => config.stdin.is_none() && io::stdin().is_terminal(),
            Stream::Output => io::stdout().is_terminal(),
            Stream::Error => io::stderr().is_terminal(),
        };
    match is_terminal {
        true => FileType::CharacterDevice,
        false => FileType::Unknown,
    }
}
