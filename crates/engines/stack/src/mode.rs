//! Each stack engine is compiled twice: for typed modules, whose values are bare payloads, and for
//! the rest, whose values have tags.

#![allow(unsafe_code)]

use vmlab_bytecode::{Tagged, Type};
use vmlab_runtime::raw::Cursor;

use crate::op;

/// What is compiled into a machine.
pub trait Mode: 'static {
    const TYPED: bool;
    /// The top operand is held in a register. The first push of each call then writes a
    /// meaningless value to memory, so `sp` still shows the depth.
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

pub struct With<const TYPED: bool, const CACHED: bool>;

impl<const TYPED: bool, const CACHED: bool> Mode for With<TYPED, CACHED> {
    const TYPED: bool = TYPED;
    const CACHED: bool = CACHED;
}

pub type Typed<const CACHED: bool = false> = With<true, CACHED>;
pub type Untyped<const CACHED: bool = false> = With<false, CACHED>;

/// A table, indexed by op, of `$function::<M, Only<OP>>` for the mode `M` of a typed module or of another.
macro_rules! op_table {
    ($function:ident as $ty:ty, $is_typed:expr, $cached:tt) => {{
        use $crate::mode::{Untyped, Mode, Typed};
        fn table<M: Mode>() -> &'static [Option<$ty>; 256] {
            seq_macro::seq!(OP in 0..=255 {
                const { &[#(match (OP as usize) < M::OPS {
                    true => Some($function::<M, $crate::op::Only<OP>> as $ty),
                    false => None,
                },)*] }
            })
        }
        match $is_typed {
            true => table::<Typed<$cached>>(),
            false => table::<Untyped<$cached>>(),
        }
    }};
}

pub(crate) use op_table;
