//! A stand-in for a guest: a memory, and the calls that the tests make often.

use std::fs;

use tempfile::TempDir;
use vmlab_wasi::{Config, Function, Stop, Wasi};

pub const BADF: u32 = 8;
pub const EXIST: u32 = 20;
pub const FAULT: u32 = 21;
pub const FBIG: u32 = 22;
pub const ILSEQ: u32 = 25;
pub const INVAL: u32 = 28;
pub const ISDIR: u32 = 31;
#[cfg(unix)]
pub const LOOP: u32 = 32;
pub const MFILE: u32 = 33;
pub const NAMETOOLONG: u32 = 37;
pub const NOENT: u32 = 44;
pub const NOSPC: u32 = 51;
pub const NOTDIR: u32 = 54;
pub const NOTEMPTY: u32 = 55;
pub const NOTSOCK: u32 = 57;
pub const NOTSUP: u32 = 58;
pub const SPIPE: u32 = 70;
pub const NOTCAPABLE: u32 = 76;

pub const CREAT: u64 = 1;
pub const DIRECTORY: u64 = 2;
pub const EXCL: u64 = 4;
pub const TRUNC: u64 = 8;

pub const READ: u64 = 1 << 1;
pub const WRITE: u64 = 1 << 6;
pub const APPEND: u64 = 1;

/// The first folder.
pub const ROOT: u64 = 3;
/// Where results go.
pub const OUT: u64 = 0;
pub const MEMORY_BYTES: u64 = 1 << 19;

pub type Reply<T> = Result<T, u32>;

pub struct Guest {
    pub wasi: Wasi,
    pub memory: Vec<u8>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// Arguments are placed from here up, until the next call.
    free: usize,
}

#[derive(Debug, PartialEq)]
pub struct Stat {
    pub inode: u64,
    pub file_type: u8,
    pub links: u64,
    pub size: u64,
    pub modified: u64,
}

/// A folder that holds these files. A name that ends in `/` is a folder.
pub fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        if name.ends_with('/') {
            fs::create_dir_all(path).unwrap();
        } else {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
    }
    folder
}

impl Guest {
    const FIRST_FREE: usize = 1024;

    pub fn new(config: &Config) -> Self {
        Self {
            wasi: Wasi::new(config),
            memory: vec![0; MEMORY_BYTES as usize],
            stdout: Vec::new(),
            stderr: Vec::new(),
            free: Self::FIRST_FREE,
        }
    }

    pub fn over(folder: &TempDir) -> Self {
        Self::new(&Config::new().dir(folder, ".").unwrap())
    }

    pub fn invoke(&mut self, function: Function, args: &[u64]) -> Result<u32, Stop> {
        self.free = Self::FIRST_FREE;
        let (stdout, stderr) = (&mut self.stdout, &mut self.stderr);
        (self.wasi).call(function, args, &mut self.memory, stdout, stderr)
    }

    pub fn call(&mut self, name: &str, args: &[u64]) -> Reply<()> {
        let function = Function::find("wasi_snapshot_preview1", name).unwrap();
        assert_eq!(args.len(), function.params().len(), "{name}");
        match self.invoke(function, args).unwrap() {
            0 => Ok(()),
            errno => Err(errno),
        }
    }

    /// Calls a function whose last parameter is the address of a number.
    pub fn ask(&mut self, name: &str, args: &[u64]) -> Reply<u64> {
        self.memory[..8].fill(0);
        self.call(name, &[args, &[OUT]].concat())?;
        Ok(self.number(OUT, 8))
    }

    /// Gives the address and the length.
    pub fn place(&mut self, bytes: impl AsRef<[u8]>) -> [u64; 2] {
        let (at, bytes) = (self.free, bytes.as_ref());
        self.memory[at..][..bytes.len()].copy_from_slice(bytes);
        self.free += bytes.len();
        [at as u64, bytes.len() as u64]
    }

    pub fn bytes(&self, at: u64, len: u64) -> &[u8] {
        &self.memory[at as usize..][..len as usize]
    }

    pub fn number(&self, at: u64, len: u64) -> u64 {
        little_endian(self.bytes(at, len))
    }

    /// Places the buffers one after another, and an array of `iovec`s. Gives the array's address.
    pub fn vectors(&mut self, buffers: &[&[u8]]) -> u64 {
        let places: Vec<_> = buffers.iter().flat_map(|bytes| self.place(bytes)).collect();
        let words = places.iter().flat_map(|&word| (word as u32).to_le_bytes());
        self.place(words.collect::<Vec<_>>())[0]
    }

    pub fn open_with(&mut self, path: &str, how: u64, rights: u64, flags: u64) -> Reply<u64> {
        let [path, len] = self.place(path);
        self.ask("path_open", &[ROOT, 1, path, len, how, rights, 0, flags])
    }

    pub fn open(&mut self, path: &str, how: u64) -> Reply<u64> {
        let rights = if how == DIRECTORY { READ } else { READ | WRITE };
        self.open_with(path, how, rights, 0)
    }

    pub fn write(&mut self, fd: u64, bytes: impl AsRef<[u8]>) -> Reply<u64> {
        let vectors = self.vectors(&[bytes.as_ref()]);
        self.ask("fd_write", &[fd, vectors, 1])
    }

    pub fn pwrite(&mut self, fd: u64, bytes: impl AsRef<[u8]>, at: u64) -> Reply<u64> {
        let vectors = self.vectors(&[bytes.as_ref()]);
        self.ask("fd_pwrite", &[fd, vectors, 1, at])
    }

    /// Reads into buffers of these sizes, at `offset` if there is one.
    pub fn read_into(&mut self, fd: u64, sizes: &[usize], offset: Option<u64>) -> Reply<Vec<u8>> {
        let buffers: Vec<_> = sizes.iter().map(|&size| vec![b'?'; size]).collect();
        let start = self.free as u64;
        let vectors = self.vectors(&buffers.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let count = sizes.len() as u64;
        let len = match offset {
            Some(offset) => self.ask("fd_pread", &[fd, vectors, count, offset]),
            None => self.ask("fd_read", &[fd, vectors, count]),
        }?;
        Ok(self.bytes(start, len).to_vec())
    }

    pub fn read(&mut self, fd: u64, len: usize) -> Reply<String> {
        Ok(String::from_utf8(self.read_into(fd, &[len], None)?).unwrap())
    }

    /// The whole of a small file.
    pub fn text(&mut self, path: &str) -> Reply<String> {
        let fd = self.open_with(path, 0, READ, 0)?;
        let text = self.read(fd, 1000);
        self.call("fd_close", &[fd]).and(text)
    }

    pub fn save(&mut self, path: &str, text: &str) -> Reply<()> {
        let fd = self.open(path, CREAT | TRUNC)?;
        self.write(fd, text)?;
        self.call("fd_close", &[fd])
    }

    /// Calls a function that takes a folder and a path.
    pub fn on_path(&mut self, name: &str, path: &str) -> Reply<()> {
        let [path, len] = self.place(path);
        self.call(name, &[ROOT, path, len])
    }

    pub fn rename(&mut self, from: &str, to: &str) -> Reply<()> {
        let ([from, from_len], [to, to_len]) = (self.place(from), self.place(to));
        self.call("path_rename", &[ROOT, from, from_len, ROOT, to, to_len])
    }

    /// Without following a link at the end.
    pub fn stat(&mut self, path: &str) -> Reply<Stat> {
        let [path, len] = self.place(path);
        self.call("path_filestat_get", &[ROOT, 0, path, len, OUT])?;
        Ok(self.last_stat())
    }

    pub fn fstat(&mut self, fd: u64) -> Reply<Stat> {
        self.call("fd_filestat_get", &[fd, OUT])?;
        Ok(self.last_stat())
    }

    fn last_stat(&self) -> Stat {
        Stat {
            inode: self.number(8, 8),
            file_type: self.memory[16],
            links: self.number(24, 8),
            size: self.number(32, 8),
            modified: self.number(48, 8),
        }
    }
}

pub fn little_endian(bytes: &[u8]) -> u64 {
    (bytes.iter().rev()).fold(0, |number, &byte| number << 8 | u64::from(byte))
}
