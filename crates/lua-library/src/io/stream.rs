//! An open file with its buffers, as C's `FILE`.
//!
//! Standard output has no buffer here: the host's writer is one, which `print` shares. It is flushed
//! before standard error is written and before standard input is read, so a user sees them in order.

use vmlab_bytecode::TrapKind;
use vmlab_dynamic::{Call, Result};

use crate::system::files::{self, HEADER, Mode, Whence};
use crate::system::{Errno, Outcome};

pub const STDIN: u32 = 0;
pub const STDOUT: u32 = 1;
pub const STDERR: u32 = 2;

const BUFFER_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    None,
    Line,
    Full,
}

pub struct Stream {
    pub descriptor: u32,
    pub buffering: Buffering,
    mode: Mode,
    /// What has been read ahead, after a header. The script has had it up to `taken`.
    input: Vec<u8>,
    taken: usize,
    /// What is still to be written, after a header, or nothing. Only one buffer holds data at a time.
    output: Vec<u8>,
}

impl Stream {
    pub fn new(descriptor: u32, mode: Mode) -> Self {
        Self {
            descriptor,
            buffering: if descriptor == STDERR {
                Buffering::None
            } else {
                Buffering::Full
            },
            mode,
            input: Vec::new(),
            taken: 0,
            output: Vec::new(),
        }
    }

    /// The bytes that come next, which are none only at the end.
    #[inline]
    pub fn peek(&mut self, call: &Call) -> Outcome<&[u8]> {
        if self.taken == self.input.len() {
            self.refill(call)?;
        }
        Ok(&self.input[self.taken..])
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.taken += count;
    }

    fn refill(&mut self, call: &Call) -> Outcome<()> {
        if !self.mode.reads {
            return Err(Errno::BAD_DESCRIPTOR.into());
        }
        self.flush(call)?;
        self.input.resize(HEADER + BUFFER_BYTES, 0);
        let count = files::read(call, self.descriptor, &mut self.input);
        self.input.truncate(HEADER + count.as_ref().unwrap_or(&0));
        self.taken = HEADER;
        count.map(drop)
    }

    #[inline]
    pub fn write(&mut self, call: &Call, bytes: &[u8]) -> Outcome<()> {
        match self.descriptor {
            STDOUT => print(call, bytes)?,
            _ => self.buffer(call, bytes)?,
        }
        match self.buffering {
            Buffering::Full => Ok(()),
            Buffering::Line if !bytes.contains(&b'\n') => Ok(()),
            Buffering::Line | Buffering::None => self.flush(call),
        }
    }

    fn buffer(&mut self, call: &Call, bytes: &[u8]) -> Outcome<()> {
        if !self.mode.writes {
            return Err(Errno::BAD_DESCRIPTOR.into());
        }
        if self.taken < self.input.len() {
            self.seek(call, Whence::Here, 0)?;
        }
        for part in bytes.chunks(BUFFER_BYTES) {
            if self.output.len() + part.len() > HEADER + BUFFER_BYTES {
                self.flush(call)?;
            }
            if self.output.is_empty() {
                self.output.resize(HEADER, 0);
            }
            self.output.extend_from_slice(part);
        }
        Ok(())
    }

    pub fn flush(&mut self, call: &Call) -> Outcome<()> {
        if self.descriptor <= STDERR {
            let flushed = call.host(|host| host.output().flush());
            flushed.map_err(|_| call.stop(TrapKind::OutputFailed))?;
        }
        let outcome = files::write(call, self.descriptor, &mut self.output);
        self.output.clear();
        outcome
    }

    pub fn seek(&mut self, call: &Call, whence: Whence, offset: i64) -> Outcome<i64> {
        self.flush(call)?;
        let offset = match whence {
            Whence::Here => offset.saturating_sub((self.input.len() - self.taken) as i64),
            Whence::Start | Whence::End => offset,
        };
        let position = files::seek(call, self.descriptor, whence, offset)?;
        self.taken = self.input.len();
        Ok(position)
    }

    pub fn close(mut self, call: &Call) -> Outcome<()> {
        let flushed = self.flush(call);
        flushed.and(files::close(call, self.descriptor))
    }
}

/// Writes to standard output. A failure ends the run, or a script could print for ever to no one.
#[inline]
pub fn print(call: &Call, bytes: &[u8]) -> Result<()> {
    let written = call.host(|host| host.output().write_all(bytes));
    written.map_err(|_| call.stop(TrapKind::OutputFailed))
}
