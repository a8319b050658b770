//! Faults found before a program runs.

use std::fmt;

/// Why a program was refused at load.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RefusalKind {
    /// A mistake in source text, an unknown or doubly defined name among them.
    Syntax,
    /// A byte that is no instruction, or none of this kind of module.
    UnknownOpcode,
    /// A jump out of its function, or into the middle of an instruction.
    InvalidJumpTarget,
    /// A local, global, array, constant or function that the module does not have.
    InvalidIndex,
    /// A cut-off operand, or a function that can run off its end.
    IpOutOfBounds,
    /// A damaged container, or one from a newer format version.
    Malformed,
    /// Past one of the [`limits`](crate::limits).
    TooLarge,
    /// Code that breaks the types that it declares, or WebAssembly that does not validate.
    InvalidModule,
    /// A feature of WebAssembly that vmlab lacks.
    Unsupported,
    /// An import that the host lacks, or has with another type.
    UnknownImport,
}

impl RefusalKind {
    /// Every kind.
    pub const ALL: &'static [RefusalKind] = &[
        RefusalKind::Syntax,
        RefusalKind::UnknownOpcode,
        RefusalKind::InvalidJumpTarget,
        RefusalKind::InvalidIndex,
        RefusalKind::IpOutOfBounds,
        RefusalKind::Malformed,
        RefusalKind::TooLarge,
        RefusalKind::InvalidModule,
        RefusalKind::Unsupported,
        RefusalKind::UnknownImport,
    ];

    /// The name in `error[NAME]`.
    pub const fn name(self) -> &'static str {
        match self {
            RefusalKind::Syntax => "syntax",
            RefusalKind::UnknownOpcode => "unknown_opcode",
            RefusalKind::InvalidJumpTarget => "invalid_jump_target",
            RefusalKind::InvalidIndex => "invalid_index",
            RefusalKind::IpOutOfBounds => "ip_out_of_bounds",
            RefusalKind::Malformed => "malformed",
            RefusalKind::TooLarge => "too_large",
            RefusalKind::InvalidModule => "invalid_module",
            RefusalKind::Unsupported => "unsupported",
            RefusalKind::UnknownImport => "unknown_import",
        }
    }
}

impl fmt::Display for RefusalKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A fault of structure, with its place where it has one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind}: {message}")]
#[non_exhaustive]
pub struct Refusal {
    /// The class of fault.
    pub kind: RefusalKind,
    /// The cause, as a phrase.
    pub message: String,
    /// The place according to the line table.
    pub line: Option<u32>,
    /// The byte offset: in the file for a fault of the container, otherwise in the code.
    pub offset: Option<u32>,
}

impl Refusal {
    /// A refusal with no place.
    pub fn new(kind: RefusalKind, message: impl Into<String>) -> Self {
        Refusal {
            kind,
            message: message.into(),
            line: None,
            offset: None,
        }
    }

    /// Adds the byte offset, and the line if there is one.
    #[must_use]
    pub fn at(self, offset: u32, line: Option<u32>) -> Self {
        Refusal {
            offset: Some(offset),
            line,
            ..self
        }
    }

    #[inline]
    pub(crate) fn check_limit(what: &str, count: usize, limit: usize) -> Result<(), Refusal> {
        if count <= limit {
            return Ok(());
        }
        let message = format!("too many {what}: {count}, and the limit is {limit}");
        Err(Refusal::new(RefusalKind::TooLarge, message))
    }
}
