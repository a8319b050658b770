//! Cells while they are being decided on.

use vmlab_bytecode::vector::VectorInstr;
use vmlab_bytecode::{Service, TrapKind, Type};
use vmlab_steps::catalogue::Found;
use vmlab_steps::form::{Form, Kind, Location, Storage};
use vmlab_steps::immediates::Division;

use vmlab_ir::{BlockId, Operand, Slot};

/// A cell that has no addresses yet, and belongs to no tile.
#[derive(Clone, Copy)]
pub struct Draft {
    pub kind: Kind,
    pub operands: [Arg; 3],
    pub result: Arg,
    pub immediates: Immediates,
    /// The form that runs it on its own.
    pub found: Found,
    /// Whether anything jumps here.
    pub is_target: bool,
    /// The offset of the bytecode that it came from.
    pub offset: u32,
}

/// An operand or a result.
#[derive(Clone, Copy)]
pub struct Arg {
    pub location: Location,
    /// A constant's payload, or else the number of the slot that the value belongs to.
    pub value: u64,
    pub is_last: bool,
}

/// What else a cell needs.
#[derive(Clone, Copy)]
pub enum Immediates {
    None,
    Context,
    Division(Division),
    Global(u16),
    /// An array, and the item if the cell has no index.
    Item(u16, u32),
    /// An offset in the memory.
    Memory(u64),
    Target(BlockId),
    /// The cases are `targets[first..][..=count]` of the function's [`Drafts`].
    Cases {
        low: i64,
        first: u32,
        count: u32,
    },
    Call {
        callee: Callee,
        frame: u32,
        result: Slot,
    },
    TailCall(Callee),
    Service {
        service: Service,
        first: u32,
        result: u32,
    },
    Slots {
        first: u32,
        count: u32,
    },
    Trap(TrapKind),
    /// A position in [`Drafts::vectors`].
    Vector(u32),
}

#[derive(Clone, Copy)]
pub enum Callee {
    Function(u16),
    Table { table: u16, signature: u16 },
}

/// One function's cells.
#[derive(Default)]
pub struct Drafts {
    pub cells: Vec<Draft>,
    /// For each block, its first cell.
    pub starts: Vec<u32>,
    /// The targets of every `Switch`.
    pub targets: Vec<BlockId>,
    /// What each vector cell does. If it has a fixed address, the immediate is all of that.
    pub vectors: Vec<VectorInstr>,
}

/// Once types are checked, bools and nil are just the ints 0 and 1, and need no handlers of their
/// own.
#[inline]
pub fn word(ty: Type) -> Type {
    if ty == Type::Float { ty } else { Type::Int }
}

impl Arg {
    pub const NONE: Arg = Arg {
        location: Location::NOWHERE,
        value: 0,
        is_last: false,
    };

    #[inline]
    pub fn slot(slot: Slot) -> Arg {
        let location = match (slot.ty, slot.pin) {
            (None, _) => Location::TAGGED,
            (Some(ty), None) => Storage::Slot.of(ty),
            (Some(ty), Some(pin)) => Storage::PINS[usize::from(pin)].of(ty),
        };
        Arg {
            location,
            value: slot.index.into(),
            is_last: slot.is_last,
        }
    }

    #[inline]
    pub fn of(operand: Operand) -> Arg {
        match operand {
            Operand::Slot(slot) => Arg::slot(slot),
            Operand::Const(value) => Arg {
                location: Storage::Imm.of(value.ty()),
                value: value.bits(),
                is_last: false,
            },
        }
    }

    #[inline]
    pub fn at(self, location: Location) -> Arg {
        Arg { location, ..self }
    }

    /// The same value as a [`word`].
    #[inline]
    pub fn word(self) -> Arg {
        self.at(self.location.storage.of(word(self.location.ty)))
    }

    /// The location for a result. A handler that finds its operands' types as it runs has the
    /// result's tag at hand, and writes it whether or not it is wanted.
    #[inline]
    pub fn result(dst: Slot, has_typed_operands: bool) -> Arg {
        let arg = Arg::slot(dst).word();
        if has_typed_operands {
            arg
        } else {
            arg.at(Location::TAGGED)
        }
    }

    /// Whether this is the variable `slot`.
    #[inline]
    pub fn names(self, slot: u64) -> bool {
        self.value == slot && self.location.is_variable()
    }
}

impl Draft {
    #[inline]
    pub fn form(&self) -> Form {
        let [a, b, c] = &self.operands;
        Form {
            kind: self.kind,
            operands: [a.location, b.location, c.location],
            result: self.result.location,
        }
    }

    /// Another draft from the same bytecode. Its form must have a handler.
    pub fn changed(
        &self,
        kind: Kind,
        operands: [Arg; 3],
        result: Arg,
        immediates: Immediates,
    ) -> Draft {
        let draft = Draft {
            kind,
            operands,
            result,
            immediates,
            ..*self
        };
        Draft {
            found: crate::catalogue::KNOWN[&draft.form()],
            ..draft
        }
    }

    /// Its operands and its result as this form of it takes them.
    #[inline]
    pub fn args_for(&self, found: Found) -> ([Arg; 3], Arg) {
        let (form, [mut a, mut b, c]) = (found.form(), self.operands);
        if found.is_exchanged() {
            (a, b) = (b, a);
        }
        let [first, second, third] = form.operands;
        (
            [a.at(first), b.at(second), c.at(third)],
            self.result.at(form.result),
        )
    }
}
