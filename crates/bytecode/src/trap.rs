//! Faults found while a program runs.

use std::fmt;

use crate::Uncaught;

/// Why a run was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
// As wide as a payload, so that a `Result<Tagged, TrapKind>` stays in two registers.
#[repr(u64)]
#[non_exhaustive]
pub enum TrapKind {
    /// Too few operands, or `retsub` with no pending `gosub`.
    StackUnderflow,
    /// Operands that the instruction does not take, or a store of the wrong type.
    TypeMismatch,
    /// An int `div` or `rem` by 0.
    DivisionByZero,
    /// An array index below 0 or past the end.
    IndexOutOfBounds,
    /// More live values than the stack limit. An engine may notice this late.
    StackOverflow,
    /// More pending calls and gosubs than the call limit, which is exact on every engine. It too
    /// goes by the name `stack_overflow`.
    CallStackOverflow,
    /// `print` could not write.
    OutputFailed,
    /// An observer of the `reference` engine allowed no more steps.
    StepLimit,
    /// The `unreachable` instruction.
    Unreachable,
    /// An access past the end of the memory, or of a data segment.
    MemoryOutOfBounds,
    /// An index past the end of a table, or of a segment of elements.
    TableOutOfBounds,
    /// `call_indirect` found no function, or one of another signature.
    BadIndirectCall,
    /// A quotient or a converted float that does not fit.
    IntegerOverflow,
    /// A conversion of NaN to an int that does not saturate.
    InvalidConversion,
    /// An import did not return. The host knows why: the guest may have asked to exit.
    HostStopped,
    /// The system refused memory that the module's limits allow.
    OutOfMemory,
    /// A dynamic module raised an error that nothing caught. [`Trap::error`] tells of it.
    UncaughtError,
    /// The `uncaught` instruction.
    UncaughtException,
}

impl TrapKind {
    /// Every kind.
    pub const ALL: &'static [TrapKind] = &[
        TrapKind::StackUnderflow,
        TrapKind::TypeMismatch,
        TrapKind::DivisionByZero,
        TrapKind::IndexOutOfBounds,
        TrapKind::StackOverflow,
        TrapKind::CallStackOverflow,
        TrapKind::OutputFailed,
        TrapKind::StepLimit,
        TrapKind::Unreachable,
        TrapKind::MemoryOutOfBounds,
        TrapKind::TableOutOfBounds,
        TrapKind::BadIndirectCall,
        TrapKind::IntegerOverflow,
        TrapKind::InvalidConversion,
        TrapKind::HostStopped,
        TrapKind::OutOfMemory,
        TrapKind::UncaughtError,
        TrapKind::UncaughtException,
    ];

    /// The name in `error[NAME]`.
    pub const fn name(self) -> &'static str {
        self.words().0
    }

    /// What went wrong, as a phrase.
    pub const fn message(self) -> &'static str {
        self.words().1
    }

    const fn words(self) -> (&'static str, &'static str) {
        use TrapKind::*;
        match self {
            StackUnderflow => ("stack_underflow", "too few values on the stack"),
            TypeMismatch => ("type_mismatch", "a value has the wrong type"),
            DivisionByZero => ("division_by_zero", "division by zero"),
            IndexOutOfBounds => ("index_out_of_bounds", "the index is outside the array"),
            StackOverflow => ("stack_overflow", "more live values than the stack limit"),
            CallStackOverflow => ("stack_overflow", "more pending calls than the call limit"),
            OutputFailed => ("output_failed", "the output cannot be written"),
            StepLimit => ("step_limit", "more steps than the step limit"),
            Unreachable => (
                "unreachable",
                "the program reached code that it marks as unreachable",
            ),
            MemoryOutOfBounds => ("memory_out_of_bounds", "the access is outside the memory"),
            TableOutOfBounds => ("table_out_of_bounds", "the index is outside the table"),
            BadIndirectCall => (
                "bad_indirect_call",
                "the callee is no function of the expected signature",
            ),
            IntegerOverflow => ("integer_overflow", "the result does not fit in an integer"),
            InvalidConversion => (
                "invalid_conversion",
                "NaN cannot be converted to an integer",
            ),
            HostStopped => ("host_stopped", "the host ended the run"),
            OutOfMemory => ("out_of_memory", "the system has no more memory for the run"),
            UncaughtError => ("uncaught_error", "nothing caught an error"),
            UncaughtException => ("uncaught_exception", "nothing catches the exception"),
        }
    }
}

impl fmt::Display for TrapKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A fault that ended a run. [`Module::line_at`](crate::Module::line_at) turns its offsets into
/// source lines.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind} at offset {offset}: {}", self.message())]
#[non_exhaustive]
pub struct Trap {
    /// What went wrong.
    pub kind: TrapKind,
    /// The code offset of the instruction that trapped.
    pub offset: u32,
    /// The offsets of the pending `call` and `gosub` instructions, innermost first.
    pub callers: Vec<u32>,
    /// The message and the pending calls, if a dynamic module trapped.
    pub error: Option<Box<Uncaught>>,
}

impl Trap {
    /// A trap with no call stack.
    pub fn new(kind: TrapKind, offset: u32) -> Self {
        Trap {
            kind,
            offset,
            callers: Vec::new(),
            error: None,
        }
    }

    /// Adds what a dynamic module has to say.
    #[must_use]
    pub fn with_error(mut self, error: Uncaught) -> Self {
        self.error = Some(Box::new(error));
        self
    }

    /// What went wrong: the guest's own words if it has any, or else those of the kind.
    pub fn message(&self) -> &str {
        (self.error.as_ref()).map_or(self.kind.message(), |error| &error.message)
    }

    /// Adds the call stack, innermost first.
    #[must_use]
    pub fn with_callers(mut self, callers: impl IntoIterator<Item = u32>) -> Self {
        self.callers.extend(callers);
        self
    }
}
