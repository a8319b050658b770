//! The versions in which each engine's instructions are compiled.

#![allow(unsafe_code)]

use vmlab_bytecode::{Tagged, Type, VerifiedModule};
use vmlab_runtime::raw::Cursor;

use super::op;

/// What a function's instructions must check as they run, because the verifier could not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Checks {
    /// The module is typed, so a value is a bare payload.
    Nothing,
    Tags,
    /// The function's depth is uneven, so any instruction may underflow or overflow.
    TagsAndDepth,
}

impl Checks {
    pub fn of(module: &VerifiedModule, function: usize) -> Checks {
        match module.flow(function).max_depth() {
            _ if module.is_typed() => Checks::Nothing,
            Some(_) => Checks::Tags,
            None => Checks::TagsAndDepth,
        }
    }

    /// The checks on the other side of a call that changes them, which none does in a typed module.
    pub fn crossed(self) -> Checks {
        match self {
            Checks::Nothing => Checks::Nothing,
            Checks::Tags => Checks::TagsAndDepth,
            Checks::TagsAndDepth => Checks::Tags,
        }
    }
}

/// What is compiled into a machine.
pub trait Mode: 'static {
    const TYPED: bool;
    const UNEVEN: bool;
    /// The top operand is held in a register. The first push of each call then writes a
    /// meaningless value to memory, so `sp - floor` is still the depth.
    const CACHED: bool;

    /// The bytes that a value takes on the stack.
    const SLOT: usize = match Self::TYPED {
        true => size_of::<u64>(),
        false => size_of::<Tagged>(),
    };
    /// How many ops its code can hold.
    const OPS: usize = match Self::TYPED {
        true => op::TYPED_OPS,
        false => op::TAGGED_OPS,
    };

    /// Code without tags holds every value as an int, and says its type only where that matters.
    /// The tag is then a constant, so the compiler drops every test of it.
    #[inline(always)]
    fn known(value: Tagged, ty: Type) -> Tagged {
        match Self::TYPED {
            true => Tagged::new(ty, value.bits()),
            false => value,
        }
    }

    /// Reads field by field: a 16-byte load would stall behind the two stores that wrote the slot.
    ///
    /// # Safety
    ///
    /// This must be a slot of a live stack in this mode.
    #[inline(always)]
    unsafe fn read(slot: Cursor<u8>) -> Tagged {
        // SAFETY: the caller's promise.
        unsafe {
            if Self::TYPED {
                return Tagged::int(*slot.cast().get());
            }
            let value = slot.cast::<Tagged>().get();
            Tagged::new(value.ty(), value.bits())
        }
    }

    /// # Safety
    ///
    /// As for [`read`](Self::read).
    #[inline(always)]
    unsafe fn write(slot: Cursor<u8>, value: Tagged) {
        // SAFETY: the caller's promise.
        unsafe {
            match Self::TYPED {
                true => *slot.cast().get_mut() = value.bits(),
                false => *slot.cast().get_mut() = value,
            }
        }
    }
}

pub struct With<const TYPED: bool, const UNEVEN: bool, const CACHED: bool>;

impl<const TYPED: bool, const UNEVEN: bool, const CACHED: bool> Mode
    for With<TYPED, UNEVEN, CACHED>
{
    const TYPED: bool = TYPED;
    const UNEVEN: bool = UNEVEN;
    const CACHED: bool = CACHED;
}

/// The mode for [`Checks::Nothing`].
pub type Typed<const CACHED: bool = false> = With<true, false, CACHED>;
/// The mode for [`Checks::Tags`].
pub type Fixed<const CACHED: bool = false> = With<false, false, CACHED>;
/// The mode for [`Checks::TagsAndDepth`].
pub type Uneven<const CACHED: bool = false> = With<false, true, CACHED>;

/// A table, indexed by op, of `$function::<M, Only<OP>>` for the mode `M` that makes these checks.
macro_rules! op_table {
    ($function:ident as $ty:ty, $checks:expr, $cached:tt) => {{
        use $crate::stack::mode::{Checks, Fixed, Mode, Typed, Uneven};
        fn table<M: Mode>() -> &'static [Option<$ty>; 256] {
            seq_macro::seq!(OP in 0..=255 {
                const { &[#(match (OP as usize) < M::OPS {
                    true => Some($function::<M, $crate::stack::op::Only<OP>> as $ty),
                    false => None,
                },)*] }
            })
        }
        match $checks {
            Checks::Nothing => table::<Typed<$cached>>(),
            Checks::Tags => table::<Fixed<$cached>>(),
            Checks::TagsAndDepth => table::<Uneven<$cached>>(),
        }
    }};
}

pub(super) use op_table;
