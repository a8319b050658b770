//! The host's functions, as a C library would wrap them.
//!
//! WASI passes addresses in a guest's memory. A script has none, so each call lends the host a few
//! bytes of its own as that memory, with the result at address 0.

mod errno;
pub mod files;
mod folders;

use std::cell::{Cell, OnceCell};

use vmlab_dynamic::{Call, Result};

pub use self::errno::{Errno, Failure, Outcome, give_outcome};
use self::folders::Folder;
use crate::state::State;

macro_rules! imports {
    ($($variant:ident = $module:ident.$name:ident / $results:literal,)*) => {
        /// The module and name of each function that the library may ask its host for. A position
        /// in this list is the `import` that `Host::call` gets.
        pub const IMPORTS: &[(&str, &str)] = &[$((stringify!($module), stringify!($name))),*];

        #[derive(Clone, Copy)]
        pub enum Import {
            $($variant),*
        }

        const RESULT_COUNTS: &[usize] = &[$($results),*];
    };
}

imports! {
    BenchStart = bench.start / 0,
    BenchEnd = bench.end / 0,
    Arguments = wasi_snapshot_preview1.args_get / 1,
    ArgumentSizes = wasi_snapshot_preview1.args_sizes_get / 1,
    Clock = wasi_snapshot_preview1.clock_time_get / 1,
    Variables = wasi_snapshot_preview1.environ_get / 1,
    VariableSizes = wasi_snapshot_preview1.environ_sizes_get / 1,
    Close = wasi_snapshot_preview1.fd_close / 1,
    FolderName = wasi_snapshot_preview1.fd_prestat_dir_name / 1,
    FolderNameSize = wasi_snapshot_preview1.fd_prestat_get / 1,
    Read = wasi_snapshot_preview1.fd_read / 1,
    Seek = wasi_snapshot_preview1.fd_seek / 1,
    Write = wasi_snapshot_preview1.fd_write / 1,
    Open = wasi_snapshot_preview1.path_open / 1,
    RemoveFolder = wasi_snapshot_preview1.path_remove_directory / 1,
    Rename = wasi_snapshot_preview1.path_rename / 1,
    RemoveFile = wasi_snapshot_preview1.path_unlink_file / 1,
    Exit = wasi_snapshot_preview1.proc_exit / 0,
    Random = wasi_snapshot_preview1.random_get / 1,
}

/// What the host has told us, which does not change during a run.
#[derive(Default)]
pub struct System {
    has_imports: Cell<bool>,
    arguments: OnceCell<Vec<Vec<u8>>>,
    variables: OnceCell<Vec<Vec<u8>>>,
    folders: OnceCell<Vec<Folder>>,
    temporary_names: Cell<u64>,
}

impl System {
    /// The script's path, and then its arguments.
    pub fn arguments(&self) -> &[Vec<u8>] {
        self.arguments.get().map_or(&[], Vec::as_slice)
    }

    pub fn variable(&self, name: &[u8]) -> Option<&[u8]> {
        let mut variables = self.variables.get()?.iter();
        variables.find_map(|variable| variable.strip_prefix(name)?.strip_prefix(b"="))
    }
}

/// Learns the arguments and the environment. A host that has no imports stops at any call, so the
/// first call also tells whether there may be others. If not, each is refused as not implemented.
pub fn start(call: &Call) -> Result<()> {
    let system = &State::of(call).system;
    let probe = Import::ArgumentSizes as usize;
    let answer = call.host(|host| host.call(probe, &[0, 4], &mut [0], &mut [0; 8]));
    system.has_imports.set(answer.is_ok());
    for (list, sizes, contents) in [
        (&system.arguments, Import::ArgumentSizes, Import::Arguments),
        (&system.variables, Import::VariableSizes, Import::Variables),
    ] {
        let strings = strings(call, sizes, contents)
            .or_else(|failure| failure.errno().map(|_| Vec::new()))?;
        list.get_or_init(|| strings);
    }
    Ok(())
}

pub fn ask(call: &Call, import: Import, args: &[u64], memory: &mut [u8]) -> Outcome<()> {
    if !State::of(call).system.has_imports.get() {
        return Err(Errno::NOT_IMPLEMENTED.into());
    }
    let mut errno = [0];
    let results = &mut errno[..RESULT_COUNTS[import as usize]];
    let answer = call.host(|host| host.call(import as usize, args, results, memory));
    answer.map_err(|kind| call.stop(kind))?;
    match errno[0] as u32 {
        0 => Ok(()),
        errno => Err(Errno(errno).into()),
    }
}

/// The 32 bits at `address`.
fn word(memory: &[u8], address: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|i| memory[address + i]))
}

fn strings(call: &Call, sizes: Import, contents: Import) -> Outcome<Vec<Vec<u8>>> {
    let mut memory = vec![0; 8];
    ask(call, sizes, &[0, 4], &mut memory)?;
    let (count, size) = (word(&memory, 0) as usize, word(&memory, 4) as usize);
    // The strings follow a table of their addresses, each with a zero after it.
    let text = 4 * count;
    call.admit(text + size)?;
    memory.resize(text + size, 0);
    ask(call, contents, &[0, text as u64], &mut memory)?;
    let strings = memory[text..].split(|&byte| byte == 0);
    Ok(strings.take(count).map(<[u8]>::to_vec).collect())
}

#[derive(Clone, Copy)]
pub enum Clock {
    Calendar = 0,
    Processor = 2,
}

pub fn nanoseconds(call: &Call, clock: Clock) -> Result<u64> {
    let mut memory = [0; 8];
    if let Err(failure) = ask(call, Import::Clock, &[clock as u64, 1, 0], &mut memory) {
        return Err(call.fail(format!(
            "cannot read the clock ({})",
            failure.errno()?.words()
        )));
    }
    Ok(u64::from_le_bytes(memory))
}

/// A host that has no random bytes gives zeros, and so the same numbers on each run.
#[cold]
pub fn random_seed(call: &Call) -> Result<[i64; 2]> {
    let mut memory = [[0; 8]; 2];
    if let Err(failure) = ask(call, Import::Random, &[0, 16], memory.as_flattened_mut()) {
        failure.errno()?;
    }
    Ok(memory.map(i64::from_le_bytes))
}
