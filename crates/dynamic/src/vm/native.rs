//! Functions that are written in Rust.
//!
//! A native that wants to call back can *reply* with the call, and name a continuation for its
//! results. Nothing of it is then on the native stack, so the callee may yield.

use super::Call;
use super::express::{self, Entry, Landing};
use crate::engine::general;
use crate::{Heap, Result, Slot, Value};

type Enter = fn(&mut Call<'_>) -> Result<Reply>;
/// It gets the slot of the first result of the call that it replied with.
type After = fn(&mut Call<'_>, usize) -> Result<Reply>;
/// The one result for these arguments, or nothing to have the native called in full.
type ShortCut = for<'h> fn(&'h Heap, &'h [Slot]) -> Option<Value<'h>>;

/// The same for a few results, given the upvalues and the arguments.
type WideShortCut = for<'h> fn(&'h Heap, &'h [Slot], &'h [Slot]) -> Option<Several<'h>>;

/// Results, and how many of them count. If that is none, the first must be nil.
pub type Several<'h> = ([Value<'h>; 3], usize);

#[repr(C)]
pub struct Native {
    pub iteration: Iteration,
    pub intrinsic: Intrinsic,
    pub(crate) short_cut_allocates: bool,
    /// How many results the short cut has: 1, or 0 if its value is only a nil for the caller's slot.
    pub(crate) short_cut_results: u8,
    /// Whether it is part of the machine, which no traceback shows.
    pub(crate) is_hidden: bool,
    pub(crate) short_cut: Option<ShortCut>,
    pub(crate) wide_short_cut: Option<WideShortCut>,
    /// How a closure calls it, and how one returns to it. Most have no [express](super::express) way.
    pub(crate) entry: Entry,
    pub(crate) landing: Landing,
    pub(crate) enter: Enter,
    pub(crate) after: Option<After>,
    pub name: &'static str,
}

/// What `iterate` may do in place of calling a native.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Iteration {
    None,
    /// It is `next`.
    Next,
    /// It is the function that `ipairs` gives.
    List,
}

/// Which function of Lua's library a native is, if a compiler may do its short cut in line.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Intrinsic {
    #[default]
    None,
    Abs,
    Floor,
    Sqrt,
    Max,
    Min,
    Assert,
    Type,
    SetMetatable,
    Byte,
}

#[derive(Clone, Copy, Debug)]
pub enum Reply {
    /// Return this many slots from the top.
    Return(usize),
    /// Call the function in this slot, with the slots above it. Then the continuation runs, or if there
    /// is none, the results are returned.
    Call(usize),
    #[doc(hidden)]
    Transfer(Private),
}

#[derive(Clone, Copy, Debug)]
pub struct Private(pub(super) ());

impl Native {
    pub const fn new(name: &'static str, enter: Enter) -> Native {
        Native {
            iteration: Iteration::None,
            intrinsic: Intrinsic::None,
            short_cut_allocates: false,
            short_cut_results: 1,
            is_hidden: false,
            short_cut: None,
            wide_short_cut: None,
            entry: general::call_in_full,
            landing: general::leave_in_full,
            enter,
            after: None,
            name,
        }
    }

    pub(super) const fn hidden(enter: Enter) -> Native {
        Native {
            is_hidden: true,
            ..Native::new("?", enter)
        }
    }

    pub const fn then(self, after: After) -> Native {
        Native {
            after: Some(after),
            ..self
        }
    }

    pub(super) const fn entered_by(self, entry: Entry) -> Native {
        Native { entry, ..self }
    }

    /// For returns from the calls that it replies with.
    pub(super) const fn landing_by(self, landing: Landing) -> Native {
        Native { landing, ..self }
    }

    pub const fn iterating(self, iteration: Iteration) -> Native {
        Native { iteration, ..self }
    }

    /// It must have a short cut too.
    pub const fn known_as(self, intrinsic: Intrinsic) -> Native {
        Native { intrinsic, ..self }
    }

    /// Gives the common case a way that needs no frame. It must not allocate, and never collects.
    pub const fn short_cut(self, short_cut: ShortCut) -> Native {
        Native {
            short_cut: Some(short_cut),
            ..self
        }
    }

    /// The same for one that may allocate. It is passed over while a collection is due.
    pub const fn allocating_short_cut(self, short_cut: ShortCut) -> Native {
        Native {
            short_cut_allocates: true,
            ..self.short_cut(short_cut)
        }
    }

    /// The same for one with several results, which takes a little longer.
    pub const fn wide_short_cut(self, short_cut: WideShortCut) -> Native {
        Native {
            wide_short_cut: Some(short_cut),
            ..self.entered_by(express::wide_short_cut)
        }
    }

    /// Says that the short cut returns nothing. It must give nil.
    pub const fn without_result(self) -> Native {
        Native {
            short_cut_results: 0,
            ..self
        }
    }
}
