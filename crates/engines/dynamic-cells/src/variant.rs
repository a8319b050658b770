//! Variants: forms whose values pass in machine registers. Each has a handler that never runs, and is
//! only the source of a stencil.
//!
//! The build script includes this file, to list them.

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary};

use crate::form::{Form, Kind, Location, Types};

/// How many general registers there are for operands.
const INT_REGISTERS: usize = 3;

/// How an operand or a result passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passing {
    /// As the form has it: in a slot, in the cell, or not at all.
    Memory,
    /// In two registers, for the payload and the tag.
    Pair,
    /// The rest are a payload with a known tag. A result that has another makes the stencil miss.
    Int,
    Float,
    Table,
    Box,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub form: Form,
    pub operands: [Passing; 3],
    pub result: Passing,
    pub part: Part,
}

/// How much of its form's step a variant does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Whole,
    /// A loop over ints. It takes the index and gives the next, and jumps if there is none.
    Count,
    /// The rest are the [links](vmlab_dynamic::engine::route::Link) of a route to a field.
    Strings,
    Inherit,
    Pass(bool),
    Fail(bool),
    /// It says whether it adds the key.
    Store(bool),
}

impl Form {
    /// The form that its variants have. Known tags take the place of quickening, but for an index.
    pub fn unquickened(self) -> Form {
        match self.kind {
            Kind::Binary(DynamicBinary::GetIndex) | Kind::SetIndex => self,
            _ => self.quickened(Types::Any),
        }
    }

    /// The ways that an operand may pass, in a variant that does not have all in memory.
    pub fn operand_passings(self, position: usize) -> &'static [Passing] {
        use {DynamicBinary::*, DynamicUnary::*, Kind::*, Passing::*};
        match (self.kind, position) {
            _ if self.operands[position] != Location::Slot => &[Memory],
            (GetField | SetField | Method | SetIndex, 0) => &[Table],
            (Binary(GetIndex) | Unary(Length), 0) => &[Table],
            (Binary(GetIndex) | SetIndex, 1) if self.types == Types::Ints => &[Int],
            (Binary(GetIndex) | SetIndex, 1) => &[Pair, Memory],
            (Binary(DynAdd | DynSub | DynMul | DynDiv | DynPow) | Unary(DynNeg), _) => {
                &[Int, Float]
            }
            (Binary(_) | Unary(DynComplement), _) => &[Int],
            (Branch(Comparison::DynEq, _), _) => &[Int, Pair, Memory],
            (Branch(..), _) => &[Int, Float],
            (Unary(Unbox), _) | (SetBox, 1) => &[Box],
            (Compare(_), _) => &[Memory],
            (Test(_) | Unary(DynNot), _) => &[Pair, Memory],
            _ => &[Int, Float, Pair, Memory],
        }
    }

    /// The same for its result. The first is sure, and any others are guesses.
    pub fn result_passings(self, operands: [Passing; 3]) -> &'static [Passing] {
        use {DynamicBinary::*, DynamicUnary::*, Kind::*, Passing::*};
        let is_in_memory = operands == [Memory; 3];
        let has_float = operands.contains(&Float) || self.operands.contains(&Location::Float);
        match self.kind {
            _ if self.result == Location::Nowhere => &[Memory],
            LoadUpvalue => &[Pair, Int, Float, Table],
            GetField | Binary(GetIndex) | Unary(Unbox) if !is_in_memory => {
                &[Pair, Int, Float, Table]
            }
            NewTable => &[Table],
            Capture | Unary(NewBox) => &[Box],
            Unary(Length | DynComplement) => &[Int],
            Binary(DynAnd | DynOr | DynXor | DynShl | DynShr) => &[Int],
            Binary(DynDiv | DynPow) => &[Float],
            Binary(_) | Unary(DynNeg) if !is_in_memory && has_float => &[Float],
            Binary(_) | Unary(DynNeg) if !is_in_memory => &[Int],
            _ => &[Pair],
        }
    }
}

impl Variant {
    /// For each operand, the first of the general registers that it takes. Then how many they take in all.
    pub fn int_registers(operands: [Passing; 3]) -> [usize; 4] {
        let mut firsts = [0; 4];
        for (position, passing) in operands.into_iter().enumerate() {
            let count = match passing {
                Passing::Memory | Passing::Float => 0,
                Passing::Pair => 2,
                Passing::Int | Passing::Table | Passing::Box => 1,
            };
            firsts[position + 1] = firsts[position] + count;
        }
        firsts
    }

    pub fn has_room(operands: [Passing; 3]) -> bool {
        Variant::int_registers(operands)[3] <= INT_REGISTERS
    }

    pub fn guesses_result(self) -> bool {
        self.part == Part::Whole && self.result != self.form.result_passings(self.operands)[0]
    }

    /// The form of the links that look for a field, in a cell of `method` too.
    pub const GET: Form = Form {
        kind: Kind::GetField,
        types: Types::Any,
        operands: [Location::Slot, Location::Nowhere, Location::Nowhere],
        result: Location::Slot,
    };

    pub const COUNT: Variant = Variant {
        form: Form {
            kind: Kind::ForLoop,
            types: Types::Any,
            operands: [Location::Nowhere; 3],
            result: Location::Nowhere,
        },
        operands: [Passing::Int, Passing::Memory, Passing::Memory],
        result: Passing::Int,
        part: Part::Count,
    };

    pub fn all() -> Vec<Variant> {
        let mut all = vec![Variant::COUNT];
        let link = |part, result| Variant {
            form: Variant::GET,
            operands: [Passing::Table, Passing::Memory, Passing::Memory],
            result,
            part,
        };
        all.extend([Part::Strings, Part::Inherit].map(|it| link(it, Passing::Table)));
        for has_key in [false, true] {
            all.push(link(Part::Pass(has_key), Passing::Table));
            all.push(link(Part::Fail(has_key), Passing::Pair));
        }
        // The compiler writes moves and jumps itself, and makes a `method` of links.
        let has_stencil = |it: &Form| {
            *it == it.unquickened()
                && it.kind.has_quick_tier()
                && !matches!(it.kind, Kind::Move | Kind::Jump | Kind::Method)
        };
        for form in Form::singles().into_iter().filter(has_stencil) {
            let [a, b, c] = [0, 1, 2].map(|it| form.operand_passings(it));
            let pairs = (a.iter()).flat_map(|&a| b.iter().map(move |&b| (a, b)));
            let mut choices =
                Vec::from_iter(pairs.flat_map(|(a, b)| c.iter().map(move |&c| [a, b, c])));
            choices.retain(|&it| Variant::has_room(it) && it != [Passing::Memory; 3]);
            for operands in choices.into_iter().chain([[Passing::Memory; 3]]) {
                let parts: &[Part] = match (form.kind, operands[0]) {
                    (Kind::SetField, Passing::Table) => &[Part::Store(false), Part::Store(true)],
                    _ => &[Part::Whole],
                };
                for &result in form.result_passings(operands) {
                    all.extend(parts.iter().map(|&part| Variant {
                        form,
                        operands,
                        result,
                        part,
                    }));
                }
            }
        }
        all
    }
}
