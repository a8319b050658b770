//! A host for `wasi_snapshot_preview1` and `wasi_unstable`, made for programs that are run many times
//! and measured.
//!
//! Unless its [`Config`] says otherwise, each run sees the same clocks, random bytes and input.
//! The guest reads only below the folders that it is given. What it writes stays in memory, as
//! [`Changes`] that the caller may compare, save or apply.
//!
//! The host knows no engine. Whoever links a module finds each import as a [`Function`], and calls
//! it with the bits of its arguments and the guest's memory.
//!
//! ```
//! use vmlab_wasi::{Config, Function, Wasi};
//!
//! let fd_write = Function::find("wasi_snapshot_preview1", "fd_write").unwrap();
//! // One buffer, of 3 bytes at address 8. The count of bytes written goes to address 12.
//! let mut memory = *b"\x08\0\0\0\x03\0\0\0hi\n.....";
//! let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
//!
//! let mut wasi = Wasi::new(&Config::new());
//! let errno = wasi.call(fd_write, &[1, 0, 1, 12], &mut memory, &mut stdout, &mut stderr);
//! assert_eq!(errno.unwrap(), 0);
//! assert_eq!(stdout, b"hi\n");
//! ```

#![forbid(unsafe_code)]

mod abi;
mod calls;
mod clock;
mod config;
mod descriptors;
mod files;
mod function;
mod memory;
mod overlay;
mod readings;
mod state;
mod wasi;

pub use config::{Config, DEFAULT_WRITE_LIMIT};
pub use files::{Changes, Files};
pub use function::{Function, Mark, Width};
pub use readings::Readings;
pub use state::Stop;
pub use wasi::Wasi;
