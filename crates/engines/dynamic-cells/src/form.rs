//! Forms: an operation with the locations of its operands and its result.
//!
//! The build script includes this file, to list the forms that get handlers.

use std::fmt;

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary};

/// The most cells in a tile.
pub const MAX_CELLS: usize = 8;
/// What stands between the forms of a tile.
pub const CELL_SEPARATOR: &str = "; ";

/// Where a value lies. `cell` has a type of the same name for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Nowhere,
    Slot,
    /// A slot whose value passes from one cell of a tile to the next in machine registers. As a result,
    /// it is not written unless the next cell gives up.
    It,
    /// Constants in the cell. All but the last have their tags compiled in.
    Int,
    Float,
    Str,
    Nil,
    Const,
}

/// What a form does. `steps` has a type of the same name for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Move,
    Unary(DynamicUnary),
    Binary(DynamicBinary),
    Compare(Comparison),
    /// Jumps if the comparison gives this.
    Branch(Comparison, bool),
    /// Jumps if this is the operand's truth.
    Test(bool),
    Jump,
    LoadUpvalue,
    StoreUpvalue,
    Capture,
    SetBox,
    NewTable,
    GetField,
    SetField,
    Method,
    SetIndex,
    ForPrepare,
    ForLoop,
    Iterate,
    /// The next four say whether open results follow their operands.
    Invoke(bool),
    TailInvoke(bool),
    ReturnRow(bool),
    Close(bool),
    Return,
    Spread,
    Varargs,
    AppendOpen,
    Concat,
    Closure,
    ToClose,
}

/// The operands that a form is for. `+types` gives a cell the first that its operation has, and each
/// time that it meets others, the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Types {
    /// Or for an index, an int within the array.
    Ints,
    /// Numbers that are not both ints.
    Floats,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Form {
    pub kind: Kind,
    pub types: Types,
    pub operands: [Location; 3],
    pub result: Location,
}

impl Kind {
    /// Whether the next cell can run straight after this one, within a tile.
    pub fn falls_through(self) -> bool {
        use Kind::*;
        !matches!(
            self,
            Jump | Invoke(_) | TailInvoke(_) | ReturnRow(_) | Return
        ) && self.has_quick_tier()
    }

    pub fn has_quick_tier(self) -> bool {
        !matches!(self, Kind::AppendOpen | Kind::Concat)
    }

    pub fn names_field(self) -> bool {
        matches!(self, Kind::GetField | Kind::SetField | Kind::Method)
    }

    /// Whether it reads or writes slots from its home up, which its cell does not name.
    pub fn works_at_home(self) -> bool {
        use Kind::*;
        let names_all = matches!(
            self,
            Unary(_)
                | Binary(_)
                | Compare(_)
                | Branch(..)
                | SetBox
                | NewTable
                | GetField
                | SetField
                | SetIndex
                | Return
        );
        self.has_home() && !names_all
    }

    /// Whether its cell says where the stack machine would have its first operand.
    pub fn has_home(self) -> bool {
        use Kind::*;
        !matches!(
            self,
            Move | Test(_) | Jump | LoadUpvalue | StoreUpvalue | Capture
        )
    }
}

impl Types {
    pub fn suffix(self) -> &'static str {
        match self {
            Types::Ints => ".int",
            Types::Floats => ".float",
            Types::Any => "",
        }
    }
}

impl Form {
    /// The form that does the same on its own.
    pub fn alone(self) -> Form {
        let unlinked = |it| {
            if it == Location::It {
                Location::Slot
            } else {
                it
            }
        };
        Form {
            operands: self.operands.map(unlinked),
            result: unlinked(self.result),
            ..self
        }
    }

    /// The same for these types, if there is such a form, or else for the next that has one.
    pub fn quickened(self, wanted: Types) -> Form {
        use {Comparison::*, DynamicBinary::*};
        let (for_ints, for_floats) = match self.kind {
            Kind::Binary(DynAdd | DynSub | DynMul)
            | Kind::Branch(DynLt | DynLe | DynGt | DynGe, _) => (true, true),
            Kind::Binary(DynFloorDiv | DynMod | GetIndex) | Kind::SetIndex => (true, false),
            Kind::Branch(DynEq, _) => (self.operands[1] == Location::Slot, false),
            _ => (false, false),
        };
        let types = match wanted {
            Types::Ints if for_ints && !self.operands.contains(&Location::Float) => Types::Ints,
            Types::Ints | Types::Floats if for_floats => Types::Floats,
            _ => Types::Any,
        };
        Form { types, ..self }
    }

    /// Every form that stands alone. Lowering can turn any instruction into these.
    pub fn singles() -> Vec<Form> {
        use Kind::*;
        use Location::*;
        let mut all = Vec::new();
        let mut add = |kind, choices: &[&[Location]], result| {
            for given in choices {
                let operands = [0, 1, 2].map(|it| given.get(it).copied().unwrap_or(Nowhere));
                let form = Form {
                    kind,
                    types: Types::Any,
                    operands,
                    result,
                };
                all.extend([Types::Ints, Types::Floats, Types::Any].map(|it| form.quickened(it)));
            }
        };
        add(Move, &[&[Slot], &[Const]], Slot);
        for &op in DynamicUnary::ALL {
            add(Unary(op), &[&[Slot]], Slot);
        }
        for &op in DynamicBinary::ALL {
            add(Binary(op), &[&[Slot, Slot], &[Slot, Int]], Slot);
            if op != DynamicBinary::GetIndex {
                add(
                    Binary(op),
                    &[&[Int, Slot], &[Slot, Float], &[Float, Slot]],
                    Slot,
                );
            }
        }
        for &op in Comparison::ALL {
            add(Compare(op), &[&[Slot, Slot], &[Slot, Const]], Slot);
        }
        for when in [true, false] {
            use Comparison::*;
            add(
                Branch(DynEq, when),
                &[&[Slot, Nil], &[Slot, Str], &[Slot, Const], &[Slot, Int]],
                Nowhere,
            );
            for op in [DynEq, DynLt, DynLe] {
                add(Branch(op, when), &[&[Slot, Slot]], Nowhere);
            }
            for op in [DynLt, DynLe, DynGt, DynGe] {
                add(Branch(op, when), &[&[Slot, Int], &[Slot, Float]], Nowhere);
            }
            add(Test(when), &[&[Slot]], Nowhere);
            for kind in [Invoke(when), TailInvoke(when), ReturnRow(when), Close(when)] {
                add(kind, &[&[]], Nowhere);
            }
        }
        for kind in [LoadUpvalue, Capture, NewTable, Concat, Closure] {
            add(kind, &[&[]], Slot);
        }
        for kind in [
            Jump, ForPrepare, ForLoop, Iterate, Spread, Varargs, AppendOpen, ToClose,
        ] {
            add(kind, &[&[]], Nowhere);
        }
        add(StoreUpvalue, &[&[Slot], &[Const]], Nowhere);
        add(SetBox, &[&[Slot, Slot], &[Const, Slot]], Nowhere);
        add(GetField, &[&[Slot]], Slot);
        add(SetField, &[&[Slot, Slot], &[Slot, Const]], Nowhere);
        add(Method, &[&[Slot]], Nowhere);
        add(
            SetIndex,
            &[
                &[Slot, Slot, Slot],
                &[Slot, Int, Slot],
                &[Slot, Slot, Const],
                &[Slot, Int, Const],
            ],
            Nowhere,
        );
        add(Return, &[&[], &[Slot], &[Const]], Nowhere);
        all.dedup();
        all
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_constant = !matches!(self, Location::Slot | Location::It);
        write!(
            f,
            "{}{}",
            if is_constant { "#" } else { "" },
            format!("{self:?}").to_lowercase()
        )
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |mnemonic: &'static str| mnemonic.trim_start_matches("dyn_");
        let jump = |when: bool| if when { "jump_if" } else { "jump_unless" };
        match *self {
            Kind::Unary(op) => f.write_str(short(op.mnemonic())),
            Kind::Binary(op) => f.write_str(short(op.mnemonic())),
            Kind::Compare(op) => f.write_str(short(op.mnemonic())),
            Kind::Branch(op, when) => write!(f, "{}_{}", jump(when), short(op.mnemonic())),
            Kind::Test(when) => f.write_str(jump(when)),
            plain => {
                let name = format!("{plain:?}")
                    .replace("(true)", "Open")
                    .replace("(false)", "");
                name.char_indices().try_for_each(|(at, letter)| {
                    let gap = if at > 0 && letter.is_uppercase() {
                        "_"
                    } else {
                        ""
                    };
                    write!(f, "{gap}{}", letter.to_ascii_lowercase())
                })
            }
        }
    }
}

/// As profiles and the list of superinstructions name it: `it = add(slot, #int)`.
impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.result != Location::Nowhere {
            write!(f, "{} = ", self.result)?;
        }
        let operands = self.operands.iter().filter(|&&it| it != Location::Nowhere);
        write!(
            f,
            "{}{}({})",
            self.kind,
            self.types.suffix(),
            Vec::from_iter(operands.map(Location::to_string)).join(", ")
        )
    }
}
