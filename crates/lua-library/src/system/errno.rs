//! Why a call of the host failed.

use vmlab_dynamic::{Call, Error, Reply, Result, Value};

use crate::arguments::Arguments;

/// An error number of WASI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Errno(pub u32);

impl Errno {
    pub const BAD_DESCRIPTOR: Self = Self(8);
    pub const EXISTS: Self = Self(20);
    pub const IO: Self = Self(29);
    pub const IS_DIRECTORY: Self = Self(31);
    pub const NAME_TOO_LONG: Self = Self(37);
    pub const NO_ENTRY: Self = Self(44);
    pub const NOT_IMPLEMENTED: Self = Self(52);

    /// The number and the words that Linux has for it, which are what scripts expect.
    pub fn on_linux(self) -> (i64, &'static str) {
        match self.0 {
            2 | 76 => (13, "Permission denied"),
            8 => (9, "Bad file descriptor"),
            10 => (16, "Device or resource busy"),
            20 => (17, "File exists"),
            22 => (27, "File too large"),
            25 => (84, "Invalid or incomplete multibyte or wide character"),
            28 => (22, "Invalid argument"),
            31 => (21, "Is a directory"),
            32 => (40, "Too many levels of symbolic links"),
            33 => (24, "Too many open files"),
            37 => (36, "File name too long"),
            44 => (2, "No such file or directory"),
            51 => (28, "No space left on device"),
            52 => (38, "Function not implemented"),
            54 => (20, "Not a directory"),
            55 => (39, "Directory not empty"),
            58 => (95, "Operation not supported"),
            70 => (29, "Illegal seek"),
            _ => (5, "Input/output error"),
        }
    }

    pub fn words(self) -> &'static str {
        self.on_linux().1
    }
}

pub type Outcome<T> = std::result::Result<T, Failure>;

pub enum Failure {
    /// The script is told, and goes on.
    Refused(Errno),
    /// Memory ran out, or the host ended the run.
    Raised(Error),
}

impl Failure {
    /// The refusal, with anything else passed on.
    pub fn errno(self) -> Result<Errno> {
        match self {
            Self::Refused(errno) => Ok(errno),
            Self::Raised(error) => Err(error),
        }
    }

    /// Returns nil, a message that starts with `subject`, and the number.
    pub fn give(self, call: &Call, subject: Option<&[u8]>) -> Result<Reply> {
        let (number, words) = self.errno()?.on_linux();
        let parts: Vec<_> = subject.into_iter().chain([words.as_bytes()]).collect();
        let message = call.string(&parts.join(&b": "[..]))?;
        call.give_all([Value::NIL, message.into(), number.into()])
    }
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        Self::Refused(errno)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Raised(error)
    }
}

/// Returns true, or what [`Failure::give`] does.
pub fn give_outcome(call: &Call, outcome: Outcome<()>, subject: Option<&[u8]>) -> Result<Reply> {
    match outcome {
        Ok(()) => call.give(true),
        Err(failure) => failure.give(call, subject),
    }
}
