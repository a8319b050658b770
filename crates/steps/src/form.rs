//! Forms: an operation with the locations of its operands and its result.
//!
//! The build script includes this file, to list the forms that get handlers.

use std::fmt;
use std::hash::{Hash, Hasher};

use vmlab_bytecode::Type;
use vmlab_bytecode::ops::{BinaryOp, LoadOp, StoreOp, UnaryOp};
use vmlab_bytecode::vector::VectorOp;

/// The int registers that can mirror slots. With the accumulator, `ip`, `fp` and `rp`, they fill
/// the six that x86-64 passes arguments in.
pub const INT_PINS: u8 = 2;
/// The float registers that can mirror slots. More would fit, but each multiplies the forms.
pub const FLOAT_PINS: u8 = 4;
/// The most cells in a tile. A trap names its cell by one of the bytes of the head.
pub const MAX_CELLS: usize = 8;

/// Where a value lies, apart from its type. Registers rank above memory, and constants below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(u8)]
pub enum Storage {
    Nowhere,
    /// The cell itself.
    Imm,
    /// A slot with a bare payload. Writing it also sets the accumulator for its type.
    Slot,
    /// A slot that holds a tag too.
    Tagged,
    /// A register that mirrors a slot. Writing it sets the slot and the accumulator too.
    Pin0,
    Pin1,
    Pin2,
    Pin3,
    /// The latest result of its type.
    Acc,
    /// The previous cell's result, with its tag. It lasts only within a tile.
    TaggedAcc,
    /// A vector in the cell itself.
    VectorImm,
    /// A vector in two slots. Writing it also sets the vector accumulator.
    Vector,
    /// The latest vector result.
    VectorAcc,
}

/// Where a value lies. The type of one that has a tag, is a vector or is nowhere, is int.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub storage: Storage,
    pub ty: Type,
}

/// How an int is divided by a positive constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Divisor {
    PowerOfTwo,
    Reciprocal,
}

/// What a form does. `steps` has a type of the same name for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Move,
    Unary(UnaryOp),
    Binary(BinaryOp),
    Increment,
    Quotient(Divisor),
    Remainder(Divisor),
    Choose,
    Least,
    Greatest,
    LoadItem(Type),
    StoreItem(Type),
    Load(LoadOp),
    Store(StoreOp),
    CopyMemory,
    FillMemory,
    Service,
    Vector(VectorOp),
    /// Stands for each of those on a processor that cannot run them.
    AnyVector,
    /// Jumps if a comparison gives this.
    Branch(BinaryOp, bool),
    /// Jumps if this says whether the operand is nonzero.
    Test(bool),
    Jump,
    Switch,
    Call,
    CallIndirect,
    /// Goes to a function whose arguments are in the first slots already.
    TailCall,
    TailCallIndirect,
    /// The part of an indirect call that finds its `Callee`, for an engine that calls by itself.
    FindCallee,
    Return,
    Halt,
    Leave,
    Stub,
    Trap,
    Clear,
    Print,
    Trace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    pub kind: Kind,
    pub operands: [Location; 3],
    pub result: Location,
}

impl Storage {
    pub const PINS: [Storage; 4] = [Storage::Pin0, Storage::Pin1, Storage::Pin2, Storage::Pin3];

    #[inline]
    pub const fn of(self, ty: Type) -> Location {
        Location { storage: self, ty }
    }

    #[inline]
    pub fn pin(self) -> Option<u8> {
        (Storage::Pin0..=Storage::Pin3)
            .contains(&self)
            .then(|| self as u8 - Storage::Pin0 as u8)
    }
}

impl Location {
    pub const NOWHERE: Location = Storage::Nowhere.of(Type::Int);
    pub const TAGGED: Location = Storage::Tagged.of(Type::Int);
    pub const TAGGED_ACC: Location = Storage::TaggedAcc.of(Type::Int);
    pub const VECTOR: Location = Storage::Vector.of(Type::Int);
    pub const VECTOR_IMM: Location = Storage::VectorImm.of(Type::Int);
    pub const VECTOR_ACC: Location = Storage::VectorAcc.of(Type::Int);

    #[inline]
    pub fn is_vector(self) -> bool {
        self.storage >= Storage::VectorImm
    }

    #[inline]
    pub fn has_tag(self) -> bool {
        matches!(self.storage, Storage::Tagged | Storage::TaggedAcc)
    }

    /// Whether it is a slot, or the register that mirrors one.
    #[inline]
    pub fn is_variable(self) -> bool {
        (Storage::Slot..=Storage::Pin3).contains(&self.storage)
    }

    /// The slot in place of a pin.
    #[inline]
    pub fn unpinned(self) -> Location {
        if self.storage.pin().is_some() {
            Storage::Slot.of(self.ty)
        } else {
            self
        }
    }
}

impl Kind {
    /// The kind that does the same with its first two operands exchanged, if there is one.
    fn mirrored(self) -> Option<Kind> {
        if let Kind::Binary(op) = self {
            op.mirrored().map(Kind::Binary)
        } else if let Kind::Branch(op, when) = self {
            op.mirrored().map(|op| Kind::Branch(op, when))
        } else if let Kind::Vector(op) = self {
            op.mirrored().map(Kind::Vector)
        } else {
            matches!(self, Kind::Least | Kind::Greatest).then_some(self)
        }
    }

    /// Whether the next cell can run straight after this one.
    #[inline]
    pub fn falls_through(self) -> bool {
        self.traits().0
    }

    /// Whether it falls through, and whether it calls out of its handler.
    #[inline]
    fn traits(self) -> (bool, bool) {
        use Kind::*;
        match self {
            Move | Unary(_) | Binary(_) | Increment | Quotient(_) | Remainder(_) => (true, false),
            Choose | Least | Greatest | Branch(..) | Test(_) => (true, false),
            LoadItem(_) | StoreItem(_) | Load(_) | Store(_) | Vector(_) | FindCallee => {
                (true, false)
            }
            // They do call out, but must change nothing for the code around them.
            Trace | AnyVector => (true, false),
            CopyMemory | FillMemory | Service | Clear | Print => (true, true),
            Jump | Switch | Call | CallIndirect | Return => (false, false),
            TailCall | TailCallIndirect | Halt | Leave | Stub | Trap => (false, false),
        }
    }
}

impl Form {
    /// The form that does the same with its first two operands exchanged, if there is one.
    pub fn mirrored(self) -> Option<Form> {
        let [a, b, c] = self.operands;
        Some(Form {
            kind: self.kind.mirrored()?,
            operands: [b, a, c],
            ..self
        })
    }

    #[inline]
    pub fn locations(self) -> [Location; 4] {
        let [a, b, c] = self.operands;
        [a, b, c, self.result]
    }

    /// Whether it may trap, or be the caller of something that does. The default is that it may.
    pub fn can_be_named_in_a_trap(self) -> bool {
        let is_harmless = match self.kind {
            Kind::Move | Kind::Test(_) | Kind::Jump | Kind::Choose | Kind::Return => return false,
            Kind::Unary(op) => op.opcode().effects().traps.is_empty(),
            Kind::Binary(op) | Kind::Branch(op, _) => op.opcode().effects().traps.is_empty(),
            Kind::Vector(op) => op.shape().access.is_none(),
            _ => false,
        };
        !is_harmless || self.operands.iter().any(|location| location.has_tag())
    }

    /// Whether its handler leaves the accumulators and pins alone, but for writing its result.
    /// One that calls out or deals in tags has better uses for those registers.
    #[inline]
    pub fn keeps_registers(self) -> bool {
        !self.kind.traits().1 && !self.locations().iter().any(|location| location.has_tag())
    }
}

/// The locations as one word, since preparing a large module hashes a great many forms.
impl Hash for Form {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let bits = |location: &Location| (location.ty as u64) << 8 | location.storage as u64;
        state.write_u64(
            self.locations()
                .iter()
                .fold(0, |word, location| word << 16 | bits(location)),
        );
        self.kind.hash(state);
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = &self.ty.name()[..1];
        match self.storage {
            Storage::Nowhere => f.write_str("_"),
            Storage::Imm => write!(f, "#{}", self.ty),
            Storage::Slot => write!(f, "{}", self.ty),
            Storage::Tagged => f.write_str("tagged"),
            Storage::Pin0 | Storage::Pin1 | Storage::Pin2 | Storage::Pin3 => {
                write!(f, "{letter}pin{}", self.storage as u8 - Storage::Pin0 as u8)
            }
            Storage::Acc => write!(f, "{letter}acc"),
            Storage::TaggedAcc => f.write_str("it"),
            Storage::VectorImm => f.write_str("#vector"),
            Storage::Vector => f.write_str("vector"),
            Storage::VectorAcc => f.write_str("vacc"),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Kind::Unary(op) => f.write_str(op.mnemonic()),
            Kind::Binary(op) => f.write_str(op.mnemonic()),
            Kind::Load(op) => f.write_str(op.mnemonic()),
            Kind::Store(op) => f.write_str(op.mnemonic()),
            Kind::Vector(op) => f.write_str(op.mnemonic()),
            Kind::Quotient(Divisor::PowerOfTwo) => f.write_str("div_by_shift"),
            Kind::Quotient(Divisor::Reciprocal) => f.write_str("div_by_mul"),
            Kind::Remainder(Divisor::PowerOfTwo) => f.write_str("rem_by_mask"),
            Kind::Remainder(Divisor::Reciprocal) => f.write_str("rem_by_mul"),
            Kind::LoadItem(ty) => write!(f, "load_{ty}_item"),
            Kind::StoreItem(ty) => write!(f, "store_{ty}_item"),
            Kind::Branch(op, true) => write!(f, "jump_if_{}", op.mnemonic()),
            Kind::Branch(op, false) => write!(f, "jump_unless_{}", op.mnemonic()),
            Kind::Test(true) => f.write_str("jump_if_nonzero"),
            Kind::Test(false) => f.write_str("jump_if_zero"),
            plain => format!("{plain:?}")
                .char_indices()
                .try_for_each(|(at, letter)| {
                    let gap = if at > 0 && letter.is_uppercase() {
                        "_"
                    } else {
                        ""
                    };
                    write!(f, "{gap}{}", letter.to_ascii_lowercase())
                }),
        }
    }
}

/// As profiles and the list of superinstructions name it: `iacc = add32(int, #int)`.
impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.result != Location::NOWHERE {
            write!(f, "{} = ", self.result)?;
        }
        let named = self
            .operands
            .iter()
            .rposition(|&location| location != Location::NOWHERE);
        let named = &self.operands[..named.map_or(0, |last| last + 1)];
        let named: Vec<_> = named.iter().map(Location::to_string).collect();
        write!(f, "{}({})", self.kind, named.join(", "))
    }
}

/// What stands between the forms of a tile.
pub const CELL_SEPARATOR: &str = "; ";
