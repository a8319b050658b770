//! Reading, writing and seeking.
//!
//! Each call checks all its addresses first, so one that faults has moved nothing.

use std::io::{self, BufRead};
use std::ops::Range;

use super::{Call, Failure, Outcome};
use crate::abi::Snapshot::{Preview1, Unstable};
use crate::abi::{Errno, fd_flags};
use crate::descriptors::{Object, Stream};
use crate::memory::copy_prefix;
use crate::overlay::NodeId;
use crate::state::Stop;

type Buffers = [Range<usize>];

impl Call<'_> {
    pub fn fd_read(&mut self, fd: u32, vectors: u32, count: u32, out: u32) -> Outcome {
        let buffers = self.buffers(vectors, count, out)?;
        let read = match &self.state.descriptors.get(fd)?.object {
            Object::Stream(Stream::Input) => self.read_input(&buffers)?,
            Object::Stream(_) => return Err(Errno::BadDescriptor.into()),
            Object::Directory(_) => return Err(Errno::IsDirectory.into()),
            Object::File(file) => {
                let position = file.position;
                let read = self.read_file(fd, &buffers, position)?;
                self.state.descriptors.file(fd)?.position += read as u64;
                read
            }
        };
        self.moved(read, out)
    }

    pub fn fd_pread(
        &mut self,
        fd: u32,
        vectors: u32,
        count: u32,
        offset: u64,
        out: u32,
    ) -> Outcome {
        let buffers = self.buffers(vectors, count, out)?;
        let read = self.read_file(fd, &buffers, offset)?;
        self.moved(read, out)
    }

    pub fn fd_write(&mut self, fd: u32, vectors: u32, count: u32, out: u32) -> Outcome {
        let buffers = self.buffers(vectors, count, out)?;
        let descriptor = self.state.descriptors.get(fd)?;
        let appends = descriptor.flags & fd_flags::APPEND != 0;
        let written = match descriptor.object {
            Object::Stream(stream) => self.write_stream(stream, &buffers)?,
            Object::File(_) | Object::Directory(_) => {
                let file = self.state.descriptors.writable_file(fd)?;
                let node = file.node;
                let start = match appends {
                    true => self.state.files.lock().stat(node).size,
                    false => file.position,
                };
                let written = self.write_file(node, &buffers, start)?;
                // As in POSIX, writing nothing has no effect, even on an offset that appends.
                if written > 0 {
                    self.state.descriptors.file(fd)?.position = start + written as u64;
                }
                written
            }
        };
        self.moved(written, out)
    }

    pub fn fd_pwrite(
        &mut self,
        fd: u32,
        vectors: u32,
        count: u32,
        offset: u64,
        out: u32,
    ) -> Outcome {
        let buffers = self.buffers(vectors, count, out)?;
        let node = self.state.descriptors.writable_file(fd)?.node;
        let written = self.write_file(node, &buffers, offset)?;
        self.moved(written, out)
    }

    pub fn fd_seek(&mut self, fd: u32, offset: u64, whence: u32, out: u32) -> Outcome {
        let file = self.state.descriptors.file(fd)?;
        let base = match (self.snapshot, whence) {
            (Preview1, 0) | (Unstable, 2) => 0,
            (Preview1, 1) | (Unstable, 0) => file.position,
            (Preview1, 2) | (Unstable, 1) => self.state.files.lock().stat(file.node).size,
            _ => return Err(Errno::Invalid.into()),
        };
        let target = base.cast_signed().checked_add(offset.cast_signed());
        let target = target.and_then(|target| u64::try_from(target).ok());
        let target = target.ok_or(Errno::Invalid)?;
        self.memory.write(out, &target.to_le_bytes())?;
        file.position = target;
        Ok(())
    }

    pub fn fd_tell(&mut self, fd: u32, out: u32) -> Outcome {
        let position = self.state.descriptors.file(fd)?.position;
        Ok(self.memory.write(out, &position.to_le_bytes())?)
    }

    fn moved(&mut self, bytes: usize, out: u32) -> Outcome {
        self.state.clock.add_transfer(bytes);
        Ok(self.memory.write_size(out, bytes)?)
    }

    fn buffers(&self, vectors: u32, count: u32, out: u32) -> Result<Vec<Range<usize>>, Errno> {
        self.memory.range(out, 4)?;
        self.memory.buffers(vectors, count)
    }

    fn read_input(&mut self, buffers: &Buffers) -> Result<usize, Failure> {
        if self.state.config.is_stdin_withheld() {
            return Err(Failure::Stop(Stop::Input));
        }
        let mut scatter = |bytes: &[u8]| {
            buffers.iter().fold(0, |done, buffer| {
                done + copy_prefix(&mut self.memory.0[buffer.clone()], &bytes[done..])
            })
        };
        if let Some(bytes) = &self.state.config.stdin {
            let read = scatter(&bytes[self.state.consumed..]);
            self.state.consumed += read;
            return Ok(read);
        }
        if !self.state.config.live || buffers.is_empty() {
            return Ok(0);
        }
        // One read for all the buffers: a second would wait for a line that the user has not typed.
        let mut stdin = io::stdin().lock();
        loop {
            match stdin.fill_buf() {
                Ok(bytes) => {
                    let read = scatter(bytes);
                    stdin.consume(read);
                    return Ok(read);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Errno::from(error).into()),
            }
        }
    }

    fn write_stream(&mut self, stream: Stream, buffers: &Buffers) -> Result<usize, Failure> {
        let writer = match stream {
            Stream::Input => return Err(Errno::BadDescriptor.into()),
            Stream::Output => &mut *self.stdout,
            Stream::Error => &mut *self.stderr,
        };
        (buffers.iter())
            .try_for_each(|buffer| writer.write_all(&self.memory.0[buffer.clone()]))
            .and_then(|()| writer.flush())
            .map_err(|error| Failure::Stop(Stop::Output(error)))?;
        Ok(buffers.iter().map(Range::len).sum())
    }

    fn read_file(&mut self, fd: u32, buffers: &Buffers, start: u64) -> Result<usize, Errno> {
        let file = self.state.descriptors.file(fd)?;
        if !file.readable {
            return Err(Errno::BadDescriptor);
        }
        transfer(buffers, start, |buffer, at| {
            self.state
                .files
                .lock()
                .read(file.node, at, &mut self.memory.0[buffer])
        })
    }

    fn write_file(&mut self, node: NodeId, buffers: &Buffers, start: u64) -> Result<usize, Errno> {
        let now = self.now();
        transfer(buffers, start, |buffer, at| {
            self.state
                .files
                .lock()
                .write(node, at, &self.memory.0[buffer], now)
        })
    }
}

/// Repeats `step`, which moves some of a buffer at a position in a file, until all is moved or the
/// file ends. As in POSIX, an error after some bytes have moved is left for the next call to meet.
fn transfer(
    buffers: &Buffers,
    start: u64,
    mut step: impl FnMut(Range<usize>, u64) -> Result<usize, Errno>,
) -> Result<usize, Errno> {
    if start.cast_signed() < 0 {
        return Err(Errno::Invalid);
    }
    let mut done = 0;
    for mut rest in buffers.iter().cloned() {
        while !rest.is_empty() {
            match step(rest.clone(), start + done as u64) {
                Err(errno) if done == 0 => return Err(errno),
                Ok(0) | Err(_) => return Ok(done),
                Ok(moved) => {
                    rest.start += moved;
                    done += moved;
                }
            }
        }
    }
    Ok(done)
}
