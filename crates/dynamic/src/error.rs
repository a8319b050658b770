//! Why an operation did not finish.

/// It holds no value, so that `?` can carry it past a collection. The [`Vm`](crate::Vm) keeps that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// A value was thrown, and no message handler has seen it yet.
    Thrown,
    /// The value is on its way to whoever catches it.
    Unwinding,
    /// The heap is at its limit, or the system has no more.
    Memory,
    NilKey,
    NanKey,
    /// `next` was given a key that the table lacks.
    UnknownKey,
    /// A message handler ran out of stack itself.
    Handler,
    /// The run is over, and nothing catches this.
    Stopped,
}

pub type Result<T> = std::result::Result<T, Error>;
