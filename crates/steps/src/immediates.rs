//! What a cell holds beside its operands and its result. Addresses are 64 bits on any processor.

use bytemuck::{Pod, Zeroable};
use vmlab_runtime::raw::Cursor;

/// The exposed address of something that outlives the code.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Address(pub u64);

impl Address {
    #[inline(always)]
    pub fn of<T>(pointer: *const T) -> Self {
        Address(pointer.expose_provenance() as u64)
    }

    #[inline(always)]
    pub fn cursor<T>(self) -> Cursor<T> {
        Cursor::unbounded(std::ptr::with_exposed_provenance(self.0 as usize))
    }
}

macro_rules! immediates {
    ($($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $ty:ty,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, packed)]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $ty,)*
        }
    )*};
}

immediates! {
    /// A constant divisor.
    Division {
        divisor: i64,
        /// Its reciprocal, or for a power of two its mask.
        factor: i64,
        shift: u32,
    }

    /// An array. A cell with no index has just the item's [`Address`].
    Array {
        first: Address,
        len: u32,
    }

    /// An access to the memory. A cell with no base has just the [`Address`], which is in bounds.
    Access {
        /// Where the access would end if its base were 0.
        end: Address,
    }

    /// Followed by the [`Address`] of a head for each case, and one for all other values.
    Cases {
        low: i64,
        count: u32,
    }

    /// What every call checks. It is followed by the slot for the result.
    Push {
        /// The slot at which the callee's frame starts.
        frame: u32,
        /// The last place where it may start. The stack has the largest frame to spare.
        slots_end: Address,
        frames_end: Address,
    }

    /// How an index becomes a callee.
    Lookup {
        /// A `TableView`.
        table: Address,
        /// A `Callee` for each function.
        callees: Address,
        functions: u32,
        signature: u32,
    }

    /// A service, whose operands lie from a slot up. Its result goes to a slot.
    Request {
        /// As the bytecode has it, and then zeros.
        instr: [u8; 8],
        first: u32,
        result: u32,
    }

    /// Slots in a row.
    Span {
        first: u32,
        bytes: u32,
    }

    /// What a traced run reports of the tile that follows.
    Report {
        handler: u32,
        position: u32,
    }
}
