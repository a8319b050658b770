//! Where an instruction finds a value, and where it leaves one.

use vmlab_bytecode::{Tagged, Type};

/// A slot of the frame, as one instruction reads or writes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    /// Its position in the frame.
    pub index: u32,
    /// The proven type of the value, which then needs no tag. A write and every read that it can
    /// reach agree on this. An engine that keeps all tags may ignore it.
    pub ty: Option<Type>,
    /// Whether it is known that no later instruction reads this value.
    pub is_last: bool,
    /// The machine register that `+cache` has mirror it.
    #[doc(hidden)]
    pub pin: Option<u8>,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A slot.
    Slot(Slot),
    /// A constant.
    Const(Tagged),
}

impl Slot {
    /// The slot at `index`, with nothing known about it.
    #[inline]
    pub fn new(index: u32) -> Self {
        Slot {
            index,
            ty: None,
            is_last: false,
            pin: None,
        }
    }
}

impl Operand {
    /// The type of the value, if that is known.
    #[inline]
    pub fn ty(self) -> Option<Type> {
        match self {
            Operand::Slot(slot) => slot.ty,
            Operand::Const(value) => Some(value.ty()),
        }
    }

    /// The slot, unless this is a constant.
    #[inline]
    pub fn slot(self) -> Option<Slot> {
        match self {
            Operand::Slot(slot) => Some(slot),
            Operand::Const(_) => None,
        }
    }

    /// The same, to change.
    #[inline]
    pub fn slot_mut(&mut self) -> Option<&mut Slot> {
        match self {
            Operand::Slot(slot) => Some(slot),
            Operand::Const(_) => None,
        }
    }

    /// The value, if this is a constant int.
    #[inline]
    pub fn int(self) -> Option<i64> {
        match self {
            Operand::Const(value) if value.ty() == Type::Int => Some(value.as_int()),
            _ => None,
        }
    }

    /// Whether this is the last read of the value that was written to `written`.
    pub(crate) fn consumes(self, written: Slot) -> bool {
        self.slot()
            .is_some_and(|slot| slot.index == written.index && slot.is_last)
    }
}
