//! The functions that a guest may import.

use std::fmt;

use crate::abi::{Errno, Snapshot};
use crate::calls::{Call, Outcome};

const WASI: &str = "wasi_snapshot_preview1";
const UNSTABLE: &str = "wasi_unstable";
const BENCH: &str = "bench";

/// The type of a parameter or a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Width {
    /// An `i32`.
    I32,
    /// An `i64`.
    I64,
}

/// An end of the part of a program that it asks to have measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// `bench.start`.
    Start,
    /// `bench.end`.
    End,
}

/// A function of `wasi_snapshot_preview1` or `wasi_unstable`, or `bench.start` or `bench.end`.
#[derive(Clone, Copy)]
pub struct Function(&'static Row, Snapshot);

struct Row {
    module: &'static str,
    name: &'static str,
    params: &'static [Width],
    results: &'static [Width],
    run: fn(&mut Call<'_>, &[u64]) -> Outcome,
}

impl Function {
    /// The function that an import names, if this host has it.
    pub fn find(module: &str, name: &str) -> Option<Self> {
        Self::all().find(|function| function.module() == module && function.name() == name)
    }

    /// Every function of this host.
    pub fn all() -> impl Iterator<Item = Self> {
        let older = (TABLE.iter()).filter(|row| row.module == WASI && row.name != "sock_accept");
        let older = older.map(|row| Self(row, Snapshot::Unstable));
        (TABLE.iter().map(|row| Self(row, Snapshot::Preview1))).chain(older)
    }

    /// The module that it is imported from.
    pub fn module(self) -> &'static str {
        match self.1 {
            Snapshot::Unstable => UNSTABLE,
            Snapshot::Preview1 => self.0.module,
        }
    }

    /// Its name in that module.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// The types of its parameters.
    pub fn params(self) -> &'static [Width] {
        self.0.params
    }

    /// One `i32` for the errno, or nothing.
    pub fn results(self) -> &'static [Width] {
        self.0.results
    }

    /// Whether it tells the time.
    pub fn reads_clock(self) -> bool {
        self.name() == "clock_time_get"
    }

    /// Whether a guest can take its standard input through it, or wait for that.
    pub fn reads_input(self) -> bool {
        matches!(self.name(), "fd_read" | "poll_oneoff")
    }

    /// Which mark it is, for a caller that measures more than time.
    pub fn mark(self) -> Option<Mark> {
        match (self.module(), self.name()) {
            (BENCH, "start") => Some(Mark::Start),
            (BENCH, "end") => Some(Mark::End),
            _ => None,
        }
    }

    pub(crate) fn snapshot(self) -> Snapshot {
        self.1
    }

    pub(crate) fn run(self, call: &mut Call<'_>, args: &[u64]) -> Outcome {
        (self.0.run)(call, args)
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.module(), self.name())
    }
}

trait Param {
    const WIDTH: Width;
    fn from_bits(bits: u64) -> Self;
}

impl Param for u32 {
    const WIDTH: Width = Width::I32;
    fn from_bits(bits: u64) -> Self {
        bits as u32
    }
}

impl Param for u64 {
    const WIDTH: Width = Width::I64;
    fn from_bits(bits: u64) -> Self {
        bits
    }
}

/// Each row calls the method of `Call` that has its name, so the compiler checks the two against
/// each other.
macro_rules! table {
    ($($module:ident.$name:ident($($param:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        &[$(Row {
            module: $module,
            name: stringify!($name),
            params: &[$(<$type>::WIDTH),*],
            results: &[$(<$result>::WIDTH)?],
            run: |call, args| match *args {
                [$($param),*] => call.$name($(<$type>::from_bits($param)),*),
                _ => Err(Errno::Invalid.into()),
            },
        }),*]
    };
}

/// A parameter named `out` is the address of the result.
static TABLE: &[Row] = table! {
    BENCH.start();
    BENCH.end();
    WASI.args_get(pointers: u32, text: u32) -> u32;
    WASI.args_sizes_get(count_out: u32, size_out: u32) -> u32;
    WASI.environ_get(pointers: u32, text: u32) -> u32;
    WASI.environ_sizes_get(count_out: u32, size_out: u32) -> u32;
    WASI.clock_res_get(id: u32, out: u32) -> u32;
    WASI.clock_time_get(id: u32, precision: u64, out: u32) -> u32;
    WASI.fd_advise(fd: u32, offset: u64, len: u64, advice: u32) -> u32;
    WASI.fd_allocate(fd: u32, offset: u64, len: u64) -> u32;
    WASI.fd_close(fd: u32) -> u32;
    WASI.fd_datasync(fd: u32) -> u32;
    WASI.fd_fdstat_get(fd: u32, out: u32) -> u32;
    WASI.fd_fdstat_set_flags(fd: u32, flags: u32) -> u32;
    WASI.fd_fdstat_set_rights(fd: u32, base: u64, inheriting: u64) -> u32;
    WASI.fd_filestat_get(fd: u32, out: u32) -> u32;
    WASI.fd_filestat_set_size(fd: u32, size: u64) -> u32;
    WASI.fd_filestat_set_times(fd: u32, accessed: u64, modified: u64, which: u32) -> u32;
    WASI.fd_pread(fd: u32, vectors: u32, count: u32, offset: u64, out: u32) -> u32;
    WASI.fd_prestat_get(fd: u32, out: u32) -> u32;
    WASI.fd_prestat_dir_name(fd: u32, buffer: u32, len: u32) -> u32;
    WASI.fd_pwrite(fd: u32, vectors: u32, count: u32, offset: u64, out: u32) -> u32;
    WASI.fd_read(fd: u32, vectors: u32, count: u32, out: u32) -> u32;
    WASI.fd_readdir(fd: u32, buffer: u32, len: u32, cookie: u64, out: u32) -> u32;
    WASI.fd_renumber(from: u32, to: u32) -> u32;
    WASI.fd_seek(fd: u32, offset: u64, whence: u32, out: u32) -> u32;
    WASI.fd_sync(fd: u32) -> u32;
    WASI.fd_tell(fd: u32, out: u32) -> u32;
    WASI.fd_write(fd: u32, vectors: u32, count: u32, out: u32) -> u32;
    WASI.path_create_directory(fd: u32, path: u32, len: u32) -> u32;
    WASI.path_filestat_get(fd: u32, lookup: u32, path: u32, len: u32, out: u32) -> u32;
    WASI.path_filestat_set_times(
        fd: u32, lookup: u32, path: u32, len: u32, accessed: u64, modified: u64, which: u32
    ) -> u32;
    WASI.path_link(
        fd: u32, lookup: u32, path: u32, len: u32, new_fd: u32, new_path: u32, new_len: u32
    ) -> u32;
    WASI.path_open(
        fd: u32, lookup: u32, path: u32, len: u32, how: u32, rights: u64, inheriting: u64,
        flags: u32, out: u32
    ) -> u32;
    WASI.path_readlink(fd: u32, path: u32, len: u32, buffer: u32, room: u32, out: u32) -> u32;
    WASI.path_remove_directory(fd: u32, path: u32, len: u32) -> u32;
    WASI.path_rename(fd: u32, path: u32, len: u32, new_fd: u32, new_path: u32, new_len: u32) -> u32;
    WASI.path_symlink(target: u32, target_len: u32, fd: u32, path: u32, len: u32) -> u32;
    WASI.path_unlink_file(fd: u32, path: u32, len: u32) -> u32;
    WASI.poll_oneoff(subscriptions: u32, events: u32, count: u32, out: u32) -> u32;
    WASI.proc_exit(status: u32);
    WASI.proc_raise(signal: u32) -> u32;
    WASI.random_get(buffer: u32, len: u32) -> u32;
    WASI.sched_yield() -> u32;
    WASI.sock_accept(fd: u32, flags: u32, out: u32) -> u32;
    WASI.sock_recv(fd: u32, vectors: u32, count: u32, flags: u32, out: u32, flags_out: u32) -> u32;
    WASI.sock_send(fd: u32, vectors: u32, count: u32, flags: u32, out: u32) -> u32;
    WASI.sock_shutdown(fd: u32, how: u32) -> u32;
};
