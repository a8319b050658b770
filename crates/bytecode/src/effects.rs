//! What an instruction does, apart from popping and pushing.

use crate::TrapKind;

/// Where control goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// To the next one.
    Onward,
    /// To the next one, or to its target.
    Either,
    /// Elsewhere, or nowhere.
    Away,
    /// Into a subroutine or out of one.
    Subroutine,
}

impl Next {
    #[inline]
    pub const fn falls_through(self) -> bool {
        match self {
            Next::Onward | Next::Either => true,
            Next::Away | Next::Subroutine => false,
        }
    }
}

/// A part of the machine's state. The discriminant is its bits in a [`States`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum State {
    Locals = 1,
    Globals = 1 << 1,
    Arrays = 1 << 2,
    /// The linear memory and the data segments.
    Memory = 1 << 3,
    /// The tables and the segments of elements.
    Tables = 1 << 4,
    /// The output, and whatever imports can reach.
    Host = 1 << 5,
    /// All that a callee can reach.
    Shared = !1,
}

/// Some parts of the machine's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct States(u8);

impl States {
    pub const NONE: States = States(0);

    const fn of(mut parts: &[State]) -> States {
        let mut bits = 0;
        while let [part, rest @ ..] = parts {
            (bits, parts) = (bits | *part as u8, rest);
        }
        States(bits)
    }

    #[inline]
    pub const fn has(self, part: State) -> bool {
        self.0 & part as u8 != 0
    }
}

/// One instruction's row in the table.
#[derive(Clone, Copy, Debug)]
pub struct Effects {
    pub next: Next,
    pub reads: States,
    pub writes: States,
    /// Its traps, other than for the depth of the stack or the types on it.
    pub traps: &'static [TrapKind],
    pub takes_open: bool,
    pub gives_open: bool,
}

impl Effects {
    pub const PURE: Effects = Effects::new(Next::Onward, &[], &[], &[]);

    pub(crate) const fn new(
        next: Next,
        reads: &[State],
        writes: &[State],
        traps: &'static [TrapKind],
    ) -> Self {
        Effects {
            next,
            reads: States::of(reads),
            writes: States::of(writes),
            traps,
            takes_open: false,
            gives_open: false,
        }
    }

    pub(crate) const fn dynamic(next: Next) -> Self {
        let all = &[State::Locals, State::Shared];
        Effects::new(next, all, all, &[TrapKind::UncaughtError])
    }

    pub(crate) const fn takes(mut self) -> Self {
        self.takes_open = true;
        self
    }

    pub(crate) const fn gives(mut self) -> Self {
        self.gives_open = true;
        self
    }
}
