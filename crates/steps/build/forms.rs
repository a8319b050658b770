//! Lists the forms that get handlers.
//!
//! Every operation in the table has its *plain* forms, whose operands and result are all in slots.
//! Lowering can turn anything into those, so the rest are here only for speed: the more an
//! operation is used, the more locations it is compiled for.

mod vectors;

use std::collections::HashSet;

use vmlab_bytecode::Type;
use vmlab_bytecode::ops::{BinaryOp, Case, LoadOp, StoreOp, UnaryOp};

use crate::form::{Divisor, FLOAT_PINS, Form, INT_PINS, Kind, Location, Storage};

const INT: Type = Type::Int;
const NUMBERS: [Type; 2] = [Type::Int, Type::Float];
const NOWHERE: &[Location] = &[Location::NOWHERE];
const TAGGED: &[Location] = &[Location::TAGGED, Location::TAGGED_ACC];

/// Every form: first those that `register` uses, and last those that cannot stand alone.
pub fn all() -> Vec<Form> {
    let mut forms = Forms::default();
    forms.add_moves();
    forms.add_unary();
    forms.add_binary();
    forms.add_choices();
    forms.add_memory();
    forms.add_control();
    forms.add_vectors();
    let mut forms = forms.list;
    forms.sort_by_key(|&form| (Loop::of(form), !stands_alone(form)));
    forms
}

pub fn stands_alone(form: Form) -> bool {
    !form.locations().contains(&Location::TAGGED_ACC)
}

/// Which of the switch loops has an arm for a form, in the order of the forms.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loop {
    Tagged,
    Both,
    Bare,
    /// Only a pass makes it.
    Neither,
}

impl Loop {
    pub fn of(form: Form) -> Loop {
        use Kind::*;
        let is_only_in = |variable| {
            let storages = [Storage::Nowhere, Storage::Imm, variable];
            (form.locations().iter()).all(|it| storages.contains(&it.storage))
        };
        match (is_only_in(Storage::Tagged), is_only_in(Storage::Slot)) {
            _ if form.locations().iter().any(|it| it.is_vector()) => {
                let is_in_register = |it: &Location| {
                    *it == Location::VECTOR_ACC
                        || (Storage::Pin0..=Storage::Acc).contains(&it.storage)
                };
                match form.locations().iter().any(is_in_register) {
                    true => Loop::Neither,
                    false => Loop::Bare,
                }
            }
            _ if matches!(
                form.kind,
                Branch(..) | Increment | Least | Greatest | FindCallee
            ) =>
            {
                Loop::Neither
            }
            (true, false) => Loop::Tagged,
            (true, true) => Loop::Both,
            (false, true) => Loop::Bare,
            (false, false) => Loop::Neither,
        }
    }
}

/// Bools and nil are held as ints.
fn word(ty: Type) -> Type {
    if ty == Type::Float { ty } else { INT }
}

fn unpinned(ty: Type) -> Vec<Location> {
    vec![Storage::Slot.of(word(ty)), Storage::Acc.of(word(ty))]
}

fn variables(ty: Type) -> Vec<Location> {
    let count = if ty == Type::Float {
        FLOAT_PINS
    } else {
        INT_PINS
    };
    let pins = Storage::PINS[..count.into()]
        .iter()
        .map(|pin| pin.of(word(ty)));
    unpinned(ty).into_iter().chain(pins).collect()
}

fn or_constant(mut locations: Vec<Location>) -> Vec<Location> {
    locations.push(Storage::Imm.of(locations[0].ty));
    locations
}

fn or_tagged(locations: Vec<Location>) -> Vec<Location> {
    [&locations, TAGGED].concat()
}

/// What a handler that deals in tags may read of these types.
fn beside_tags(types: &[Type]) -> Vec<Location> {
    or_tagged(
        types
            .iter()
            .flat_map(|&ty| [Storage::Slot.of(ty), Storage::Imm.of(ty)])
            .collect(),
    )
}

/// The types of the bare operands that an operation's case is compiled for.
fn types_of(case: &Case) -> Vec<Type> {
    let types = NUMBERS.into_iter();
    types
        .filter(|&ty| case.takes.is_none_or(|takes| takes == ty))
        .collect()
}

#[derive(Default)]
struct Forms {
    list: Vec<Form>,
    seen: HashSet<Form>,
}

impl Forms {
    /// Adds each combination of these locations that can be of use. Of two forms that differ only in
    /// the order of their operands, the one with the higher location first gets the handler.
    fn add(&mut self, kind: Kind, operands: &[&[Location]], results: &[Location]) {
        let nth = |index: usize| operands.get(index).copied().unwrap_or(NOWHERE);
        for &a in nth(0) {
            for &b in nth(1) {
                for &c in nth(2) {
                    for &result in results {
                        let form = Form {
                            kind,
                            operands: [a, b, c],
                            result,
                        };
                        let rank = |form: &Form| {
                            (
                                form.operands.map(|it| (it.storage, it.ty as u8)),
                                form.kind.to_string(),
                            )
                        };
                        let both = form.mirrored().into_iter().chain([form]);
                        let form = both.max_by_key(rank).unwrap_or(form);
                        if is_useful(form) && self.seen.insert(form) {
                            self.list.push(form);
                        }
                    }
                }
            }
        }
    }

    fn add_moves(&mut self) {
        self.add(Kind::Move, &[&beside_tags(&Type::ALL)], &[Location::TAGGED]);
        for ty in NUMBERS {
            self.add(Kind::Move, &[&or_constant(variables(ty))], &variables(ty));
        }
    }

    fn add_unary(&mut self) {
        use UnaryOp::*;
        for &op in UnaryOp::ALL {
            let is_common = matches!(op, Neg | Wrap32 | Low32 | Not | ToInt | ToFloat | Sqrt);
            let locations = if is_common { variables } else { unpinned };
            self.add(Kind::Unary(op), &[TAGGED], TAGGED);
            for case in op.cases() {
                for ty in types_of(case) {
                    self.add(Kind::Unary(op), &[&locations(ty)], &locations(case.gives));
                    self.add(Kind::Unary(op), &[&unpinned(ty)], &[Location::TAGGED]);
                }
            }
        }
    }

    fn add_binary(&mut self) {
        use BinaryOp::*;
        for &op in BinaryOp::ALL {
            let kind = Kind::Binary(op);
            let mut mixed: Vec<_> = op.cases().iter().flat_map(types_of).collect();
            mixed.extend(
                matches!(op, Eq | Ne)
                    .then_some([Type::Bool, Type::Nil])
                    .iter()
                    .flatten(),
            );
            let mixed = beside_tags(&mixed);
            for operands in [[TAGGED, &mixed], [&mixed, TAGGED]] {
                self.add(kind, &operands, TAGGED);
                self.add_branches(
                    op,
                    &operands,
                    op.cases().len() > 1 || op.opposite().is_none(),
                );
            }
            for case in op.cases() {
                for ty in types_of(case) {
                    let (all, some) = (or_constant(variables(ty)), or_constant(unpinned(ty)));
                    let (lefts, rights, results) = match op {
                        Add | Sub | Mul | Xor | Add32 | Sub32 => (&all, &all, variables(ty)),
                        Div if ty == Type::Float => (&all, &all, variables(ty)),
                        And | Or | Shl | Shr | ShrU | Rem => (&all, &some, variables(ty)),
                        Mul32 | Shl32 | Shr32 | Shr32U | Rotl32 => (&all, &some, variables(ty)),
                        _ if ty == INT && op.opposite().is_some() => (&all, &some, unpinned(INT)),
                        _ => (&some, &some, unpinned(case.gives)),
                    };
                    self.add(kind, &[lefts, rights], &results);
                    self.add(kind, &[&some, &some], &[Location::TAGGED]);
                    let compared = if op.opposite().is_some() { &all } else { &some };
                    let is_partial = ty == Type::Float || op.opposite().is_none();
                    self.add_branches(op, &[compared, compared], is_partial);
                }
            }
        }
        let ints = variables(INT);
        self.add(
            Kind::Increment,
            &[],
            &Vec::from_iter(ints.iter().copied().filter(|it| it.is_variable())),
        );
        for divisor in [Divisor::PowerOfTwo, Divisor::Reciprocal] {
            self.add(Kind::Quotient(divisor), &[&ints], &ints);
            self.add(Kind::Remainder(divisor), &[&ints], &ints);
        }
    }

    /// A comparison that may meet a NaN has no opposite, and needs a form that jumps if it fails.
    fn add_branches(&mut self, op: BinaryOp, operands: &[&[Location]], may_be_nan: bool) {
        if op.is_comparison() {
            self.add(Kind::Branch(op, true), operands, NOWHERE);
            if may_be_nan && !matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
                self.add(Kind::Branch(op, false), operands, NOWHERE);
            }
        }
    }

    fn add_choices(&mut self) {
        let ints = variables(INT);
        self.add(Kind::Least, &[&ints, &ints], &ints);
        self.add(Kind::Greatest, &[&ints, &ints], &ints);
        let tagged = or_tagged(vec![Storage::Imm.of(INT)]);
        self.add(Kind::Choose, &[TAGGED, &tagged, &tagged], TAGGED);
        let (bare_ints, floats) = (
            or_constant(unpinned(INT)),
            or_constant(unpinned(Type::Float)),
        );
        self.add(
            Kind::Choose,
            &[&unpinned(INT), &bare_ints, &bare_ints],
            &ints,
        );
        self.add(
            Kind::Choose,
            &[&unpinned(INT), &floats, &floats],
            &unpinned(Type::Float),
        );
    }

    fn add_memory(&mut self) {
        let indices = or_tagged([&variables(INT), NOWHERE].concat());
        let values = |ty| match ty == word(ty) {
            true => or_tagged(or_constant(variables(ty))),
            false => beside_tags(&[ty]),
        };
        for ty in Type::ALL {
            self.add(Kind::LoadItem(ty), &[&indices], &or_tagged(variables(ty)));
            self.add(Kind::StoreItem(ty), &[&indices, &values(ty)], NOWHERE);
        }
        for &op in LoadOp::ALL {
            self.add(Kind::Load(op), &[&indices], &or_tagged(variables(op.ty())));
        }
        for &op in StoreOp::ALL {
            self.add(Kind::Store(op), &[&indices, &values(op.ty())], NOWHERE);
        }
        let fixed = &[Storage::Slot.of(INT), Storage::Imm.of(INT)][..];
        self.add(Kind::CopyMemory, &[fixed; 3], NOWHERE);
        self.add(Kind::FillMemory, &[fixed; 3], NOWHERE);
    }

    fn add_control(&mut self) {
        use Kind::*;
        let any = beside_tags(&Type::ALL);
        let tested = or_tagged(NUMBERS.map(variables).concat());
        self.add(Test(true), &[&tested], NOWHERE);
        self.add(Test(false), &[&tested], NOWHERE);
        self.add(Switch, &[&or_tagged(variables(INT))], NOWHERE);
        for kind in [CallIndirect, TailCallIndirect] {
            self.add(kind, &[&or_tagged(unpinned(INT))], NOWHERE);
        }
        let int = [Storage::Slot.of(INT)];
        self.add(FindCallee, &[&[int[0], Location::TAGGED]], &int);
        self.add(Return, &[&any], &[Location::TAGGED]);
        for ty in NUMBERS {
            self.add(
                Return,
                &[&or_constant(unpinned(ty))],
                &[Storage::Slot.of(ty)],
            );
        }
        for kind in [Print, Halt] {
            self.add(kind, &[&any], NOWHERE);
        }
        for kind in [
            Jump, Call, TailCall, Halt, Leave, Stub, Trap, Service, Clear, Trace,
        ] {
            self.add(kind, &[], NOWHERE);
        }
    }
}

fn is_useful(form: Form) -> bool {
    let storages = form.operands.map(|location| location.storage);
    let is_folded = matches!(form.kind, Kind::Binary(_) | Kind::Branch(..))
        && storages[..2] == [Storage::Imm; 2];
    let needs_registers =
        (form.locations().iter()).any(|it| (Storage::Pin0..=Storage::Acc).contains(&it.storage));
    let is_repeated = |storage| storages.iter().filter(|&&it| it == storage).count() > 1;
    let has_repeats = [Storage::TaggedAcc, Storage::VectorAcc, Storage::VectorImm]
        .into_iter()
        .any(is_repeated);
    !is_folded && !has_repeats && (form.keeps_registers() || !needs_registers)
}
