//! What a [dynamic](crate::Module::is_dynamic) module knows of a function, and of an uncaught error.

use std::ops::Range;

/// The part of a [`Function`](crate::Function) that only a dynamic module has.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DynamicFunction {
    /// Whether the local after the parameters holds a tuple of the extra arguments.
    pub is_variadic: bool,
    /// The names of the variables that its closures capture.
    pub upvalues: Vec<String>,
    /// Its first and last line, or two zeros for a main chunk.
    pub lines: (u32, u32),
    /// The names of its slots, for messages and traces.
    pub variables: Vec<Variable>,
}

/// A name that a slot has in part of a function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// The name.
    pub name: String,
    /// The slot, as `load_local` counts.
    pub slot: u16,
    /// The part of the module's code where it is in scope.
    pub code: Range<u32>,
}

/// An error of a dynamic module that nothing caught.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Uncaught {
    /// The error's value, as text.
    pub message: String,
    /// The calls that were pending, innermost first.
    pub calls: Vec<PendingCall>,
}

/// A call that an error ended. It may belong to a chunk that the run loaded, so it has no offset.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PendingCall {
    /// What the function is called.
    pub function: String,
    /// The name of its chunk, unless it is native.
    pub file: Option<String>,
    /// The line that it had reached.
    pub line: Option<u32>,
}
