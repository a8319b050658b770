//! The numbers and layouts of `wasi_snapshot_preview1`, and of `wasi_unstable` before it.

use std::io;

/// The module that a function is imported from. They differ in `whence`, `filestat` and `subscription`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snapshot {
    Unstable,
    Preview1,
}

/// Why a call failed, as the guest hears it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errno {
    Access = 2,
    BadDescriptor = 8,
    Busy = 10,
    Exists = 20,
    Fault = 21,
    FileTooBig = 22,
    IllegalBytes = 25,
    Invalid = 28,
    Io = 29,
    IsDirectory = 31,
    Loop = 32,
    TooManyOpen = 33,
    NameTooLong = 37,
    NoEntry = 44,
    NoSpace = 51,
    NotImplemented = 52,
    NotDirectory = 54,
    NotEmpty = 55,
    NotSocket = 57,
    NotSupported = 58,
    NotSeekable = 70,
    NotCapable = 76,
}

impl From<io::Error> for Errno {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::NoEntry,
            io::ErrorKind::PermissionDenied => Self::Access,
            io::ErrorKind::NotADirectory => Self::NotDirectory,
            io::ErrorKind::IsADirectory => Self::IsDirectory,
            io::ErrorKind::InvalidFilename => Self::NameTooLong,
            _ => Self::Io,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FileType {
    /// Pipes have no type of their own.
    #[default]
    Unknown = 0,
    CharacterDevice = 2,
    Directory = 3,
    RegularFile = 4,
    SymbolicLink = 7,
}

/// Only `READ` and `WRITE` are enforced. The others are reported, since C's library and Go ask for
/// no right that a folder does not pass on, and take a device that cannot seek for a terminal.
pub mod rights {
    pub const READ: u64 = 1 << 1;
    pub const WRITE: u64 = 1 << 6;

    const SET_FLAGS: u64 = 1 << 3;
    const SYNC: u64 = 1 << 4;
    const STAT: u64 = 1 << 21;
    const SET_SIZE: u64 = 1 << 22;
    const SET_TIMES: u64 = 1 << 23;
    const POLL: u64 = 1 << 27;

    pub const STREAM: u64 = SET_FLAGS | STAT | POLL;
    /// Bits 0 to 8 are the calls that read, write, seek and sync.
    pub const FILE: u64 = 0x1FF | STAT | SET_SIZE | SET_TIMES | POLL;
    /// Bits 9 to 26 are the calls that take a path, and those that list and stat.
    pub const DIRECTORY: u64 = (0x07FF_FE00 & !SET_SIZE) | SET_FLAGS | SYNC;
}

pub mod fd_flags {
    pub const APPEND: u32 = 1;
    /// The rest ask for synchronous or non-blocking access, which memory always gives.
    pub const ALL: u32 = 0x1F;
}

pub mod open_flags {
    pub const CREATE: u32 = 1;
    pub const DIRECTORY: u32 = 2;
    pub const EXCLUSIVE: u32 = 4;
    pub const TRUNCATE: u32 = 8;
}

pub const FOLLOW_SYMLINK: u32 = 1;

/// A structure of `N` bytes, on its way to the guest. Its padding is zero.
pub struct Record<const N: usize>(pub [u8; N]);

impl<const N: usize> Record<N> {
    pub fn new() -> Self {
        Self([0; N])
    }

    pub fn with<const M: usize>(mut self, offset: usize, field: [u8; M]) -> Self {
        self.0[offset..offset + M].copy_from_slice(&field);
        self
    }
}

/// Nanoseconds since 1970.
#[derive(Clone, Copy, Debug, Default)]
pub struct Times {
    pub accessed: u64,
    pub modified: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct FileStat {
    pub device: u64,
    pub inode: u64,
    pub file_type: FileType,
    pub links: u64,
    pub size: u64,
    pub times: Times,
}

impl FileStat {
    pub fn encode(self, snapshot: Snapshot) -> Vec<u8> {
        let record = Record::<64>::new()
            .with(0, self.device.to_le_bytes())
            .with(8, self.inode.to_le_bytes())
            .with(16, [self.file_type as u8])
            .with(24, self.links.to_le_bytes())
            .with(32, self.size.to_le_bytes())
            .with(40, self.times.accessed.to_le_bytes())
            .with(48, self.times.modified.to_le_bytes())
            .with(56, self.times.modified.to_le_bytes())
            .0;
        match snapshot {
            // The count of links has 32 bits, and lies in what is now padding.
            Snapshot::Unstable => [&record[..20], &record[24..28], &record[32..]].concat(),
            Snapshot::Preview1 => record.into(),
        }
    }
}
