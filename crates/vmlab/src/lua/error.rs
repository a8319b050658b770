//! Why a use of Lua failed.

use super::Value;
use crate::{LoadError, PrepareError, TrapKind};

/// The result of any use of a state.
pub type Result<T> = std::result::Result<T, Error>;

/// After any of these, the state is fit for more.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A chunk has a mistake in its text.
    #[error("{chunk}:{line}: {message}")]
    Syntax {
        /// The name that it was given.
        chunk: String,
        /// The line of the mistake.
        line: u32,
        /// Lua's words for it.
        message: String,
    },
    /// A value was thrown, such as "not enough memory". A supplied function that returns this
    /// throws that value.
    #[error("{}", describe(.0))]
    Thrown(Value),
    /// A handle was given to another state than its own.
    #[error("the value belongs to another Lua state")]
    ForeignHandle,
    /// The script called `os.exit` with this status.
    #[error("the script exited with status {0}")]
    Exit(u32),
    /// The host ended the call, as it does when the output cannot be written.
    #[error("{}", .0.message())]
    Stopped(TrapKind),
    /// The call that a supplied function is in has to end, after `os.exit` for example. It does so
    /// whatever that function returns.
    #[error("the call is being ended")]
    Interrupted,
    /// The loader's settings do not suit a Lua state.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// The engine does not run Lua, or has no room for a state.
    #[error(transparent)]
    Prepare(#[from] PrepareError),
}

fn describe(thrown: &Value) -> String {
    match thrown {
        Value::String(_) | Value::Int(_) | Value::Float(_) => thrown.to_string(),
        other => format!("(error object is a {} value)", other.type_name()),
    }
}

impl From<&str> for Error {
    fn from(message: &str) -> Error {
        Error::Thrown(message.into())
    }
}

impl From<String> for Error {
    fn from(message: String) -> Error {
        Error::Thrown(message.into())
    }
}
