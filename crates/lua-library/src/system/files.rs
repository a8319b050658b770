//! Files by descriptor and by path, with no buffering.

use vmlab_dynamic::Call;

use super::folders::{folders, resolve};
use super::{Errno, Failure, Import, Outcome, ask, word};
use crate::state::State;

/// The bytes that start the memory of [`read`] and [`write`], and describe the data after them.
pub const HEADER: usize = 12;

/// How to open a file.
#[derive(Clone, Copy)]
pub struct Mode {
    pub reads: bool,
    pub writes: bool,
    pub appends: bool,
    pub creates: bool,
    pub truncates: bool,
    /// It must not exist yet.
    pub is_new: bool,
}

impl Mode {
    pub const READ: Self = Self {
        reads: true,
        writes: false,
        appends: false,
        creates: false,
        truncates: false,
        is_new: false,
    };

    pub const WRITE: Self = Self {
        reads: false,
        writes: true,
        creates: true,
        truncates: true,
        ..Self::READ
    };

    /// A mode of C's `fopen`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (&letter @ (b'r' | b'w' | b'a'), rest) = text.split_first()? else {
            return None;
        };
        let updates = rest.starts_with(b"+");
        rest[updates.into()..]
            .iter()
            .all(|&byte| byte == b'b')
            .then_some(Self {
                reads: letter == b'r' || updates,
                writes: letter != b'r' || updates,
                appends: letter == b'a',
                creates: letter != b'r',
                truncates: letter == b'w',
                is_new: false,
            })
    }
}

pub fn open(call: &Call, path: &[u8], mode: Mode) -> Outcome<u32> {
    const FOLLOW_LINKS: u64 = 1;
    const SEEK_RIGHT: u64 = 1 << 2;
    let bit = |is_set: bool, place: u32| u64::from(is_set) << place;
    let how = bit(mode.creates, 0) | bit(mode.is_new, 2) | bit(mode.truncates, 3);
    let rights = bit(mode.reads, 1) | bit(mode.writes, 6) | SEEK_RIGHT;
    let (folder, path) = resolve(call, path)?;
    let mut memory = [&[0; 4], path].concat();
    let args = [
        folder,
        FOLLOW_LINKS,
        4,
        path.len() as u64,
        how,
        rights,
        0,
        bit(mode.appends, 0),
        0,
    ];
    ask(call, Import::Open, &args, &mut memory)?;
    Ok(word(&memory, 0))
}

pub fn close(call: &Call, descriptor: u32) -> Outcome<()> {
    ask(call, Import::Close, &[descriptor.into()], &mut [])
}

/// Reads into `memory` past its [`HEADER`], and gives the count, which is 0 at the end.
pub fn read(call: &Call, descriptor: u32, memory: &mut [u8]) -> Outcome<usize> {
    transfer(call, Import::Read, descriptor, memory, HEADER)
}

/// Writes all of `memory` past its [`HEADER`].
pub fn write(call: &Call, descriptor: u32, memory: &mut [u8]) -> Outcome<()> {
    let mut start = HEADER;
    while start < memory.len() {
        match transfer(call, Import::Write, descriptor, memory, start)? {
            0 => return Err(Errno::IO.into()),
            count => start += count,
        }
    }
    Ok(())
}

fn transfer(
    call: &Call,
    import: Import,
    descriptor: u32,
    memory: &mut [u8],
    start: usize,
) -> Outcome<usize> {
    let length = memory.len() - start;
    let header = [0, start as u32, length as u32].map(u32::to_le_bytes);
    memory[..HEADER].copy_from_slice(header.as_flattened());
    ask(call, import, &[descriptor.into(), 4, 1, 0], memory)?;
    Ok(length.min(word(memory, 0) as usize))
}

#[derive(Clone, Copy)]
pub enum Whence {
    Start,
    Here,
    End,
}

pub fn seek(call: &Call, descriptor: u32, whence: Whence, offset: i64) -> Outcome<i64> {
    let mut memory = [0; 8];
    ask(
        call,
        Import::Seek,
        &[descriptor.into(), offset as u64, whence as u64, 0],
        &mut memory,
    )?;
    Ok(i64::from_le_bytes(memory))
}

/// Removes a file or an empty folder.
pub fn remove(call: &Call, path: &[u8]) -> Outcome<()> {
    let (folder, path) = resolve(call, path)?;
    let attempt = |import| {
        ask(
            call,
            import,
            &[folder, 0, path.len() as u64],
            &mut path.to_vec(),
        )
    };
    match attempt(Import::RemoveFile) {
        Err(Failure::Refused(Errno::IS_DIRECTORY)) => attempt(Import::RemoveFolder),
        outcome => outcome,
    }
}

pub fn rename(call: &Call, old: &[u8], new: &[u8]) -> Outcome<()> {
    let ((old_folder, old), (new_folder, new)) = (resolve(call, old)?, resolve(call, new)?);
    let (old_length, new_length) = (old.len() as u64, new.len() as u64);
    let args = [
        old_folder, 0, old_length, new_folder, old_length, new_length,
    ];
    ask(call, Import::Rename, &args, &mut [old, new].concat())
}

/// Makes and opens an empty file, in `/tmp` or else the first folder that allows it.
///
/// Names are counted, not random, since each run's files are its own and runs must agree.
pub fn create_temporary(call: &Call) -> Outcome<(u32, Vec<u8>)> {
    let mode = Mode {
        reads: true,
        is_new: true,
        ..Mode::WRITE
    };
    let count = &State::of(call).system.temporary_names;
    let mut refusal = Errno::NO_ENTRY;
    let names = folders(call)?.iter().map(|folder| &folder.name[..]);
    for folder in [&b"/tmp"[..]].into_iter().chain(names) {
        refusal = Errno::EXISTS;
        while refusal == Errno::EXISTS {
            count.update(|count| count + 1);
            let folder = folder.strip_suffix(b"/").unwrap_or(folder);
            let path = [folder, format!("/lua_{:06}", count.get()).as_bytes()].concat();
            match open(call, &path, mode) {
                Ok(descriptor) => return Ok((descriptor, path)),
                Err(failure) => refusal = failure.errno()?,
            }
        }
    }
    Err(refusal.into())
}
