//! Lists the forms that get templates. The build script includes this file.
//!
//! x86 computes in place, so a binary operation has its result where its first operand is. One operand
//! is *flexible*, and has a template for each place that x86 can read it from.

use vmlab_bytecode::Type;
use vmlab_bytecode::ops::{BinaryOp, LoadOp, StoreOp, UnaryOp};

use vmlab_bytecode::vector::{Input, Output, VectorOp};

use crate::form::{Divisor, Kind};

/// Where a template has an operand or its result. The registers are stand-ins for any of their bank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Imm,
    Slot,
    First,
    Second,
    Third,
    /// The second register, as the very address of an access to the memory.
    Pointer,
}

/// What kind of register holds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bank {
    Int,
    Float,
    /// An f32, which is an int to the bytecode, in a float register.
    Single,
    /// In a float register too.
    Vector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    pub place: Place,
    pub ty: Type,
    pub bank: Bank,
}

#[derive(Clone, Copy, Debug)]
pub struct TemplateForm {
    pub kind: Kind,
    /// The operands, and then the result.
    pub uses: [Option<Use>; 4],
    pub flexible: Option<usize>,
}

/// Whether its int operands are f32s, and whether its result is.
pub fn singles(kind: Kind) -> (bool, bool) {
    use {BinaryOp::*, UnaryOp::*};
    match kind {
        Kind::Unary(Promote) => (true, false),
        Kind::Unary(Demote | ToF32 | ToF32U) => (false, true),
        Kind::Unary(SqrtF32) => (true, true),
        Kind::Binary(AddF32 | SubF32 | MulF32 | DivF32 | MinF32 | MaxF32 | CopysignF32) => {
            (true, true)
        }
        Kind::Binary(op) | Kind::Branch(op, _) => (
            matches!(op, EqF32 | NeF32 | LtF32 | LeF32 | GtF32 | GeF32),
            false,
        ),
        _ => (false, false),
    }
}

/// Whether its templates use instructions that the first x86-64 processors lack.
pub fn needs_extensions(kind: Kind) -> bool {
    use UnaryOp::*;
    matches!(
        kind,
        Kind::Vector(_)
            | Kind::Unary(Ceil | Floor | Trunc | Nearest | Popcnt | Clz | Ctz | Clz32 | Ctz32)
    )
}

/// The operands and the result of an operation on vectors, and the position of any count of a shift.
fn vector_uses(op: VectorOp) -> ([Option<Use>; 4], Option<usize>) {
    use Place::*;
    let vector = |place| {
        Some(Use {
            place,
            ty: Type::Int,
            bank: Bank::Vector,
        })
    };
    let (shape, mut places, mut uses) = (op.shape(), [First, Second, Third].into_iter(), [None; 4]);
    for (it, input) in uses.iter_mut().zip(shape.inputs) {
        *it = match *input {
            Input::Scalar(ty) => at(if ty == Type::Float { Second } else { First }, ty),
            Input::Loaded(_) | Input::Address => at(Pointer, Type::Int),
            Input::Vector(_) => places.next().and_then(vector),
            Input::Lane(_) => None,
        };
    }
    uses[3] = match shape.output {
        Output::Vector => vector(First),
        Output::Scalar(ty) => result(Third, ty),
        Output::Stored => None,
    };
    (
        uses,
        matches!(shape.inputs, [Input::Scalar(_), _]).then_some(0),
    )
}

fn at(place: Place, ty: Type) -> Option<Use> {
    let bank = if ty == Type::Float {
        Bank::Float
    } else {
        Bank::Int
    };
    Some(Use { place, ty, bank })
}

/// A result's bool or nil is just an int.
fn result(place: Place, ty: Type) -> Option<Use> {
    at(place, if ty == Type::Float { ty } else { Type::Int })
}

fn single(plain: Option<Use>) -> Option<Use> {
    plain.map(|it| Use {
        bank: Bank::Single,
        ..it
    })
}

pub fn all() -> Vec<TemplateForm> {
    use Place::*;
    const INT: Type = Type::Int;
    const NUMBERS: [Type; 2] = [Type::Int, Type::Float];
    let mut all = Vec::new();
    let mut add =
        |kind: Kind, mut uses: [Option<Use>; 4], flexible: Option<usize>, others: &[Place]| {
            let (takes_singles, gives_single) = singles(kind);
            for (position, it) in uses.iter_mut().enumerate() {
                if [takes_singles, gives_single][position / 3] {
                    *it = single(*it);
                }
            }
            all.push(TemplateForm {
                kind,
                uses,
                flexible,
            });
            for (&place, position) in others.iter().zip(flexible.iter().cycle()) {
                uses[*position] = uses[*position].map(|it| Use { place, ..it });
                all.push(TemplateForm {
                    kind,
                    uses,
                    flexible,
                });
            }
        };
    let types = |takes: Option<Type>| {
        NUMBERS
            .into_iter()
            .filter(move |&ty| takes.is_none_or(|it| it == ty))
    };

    for &op in UnaryOp::ALL {
        for (case, ty) in op
            .cases()
            .iter()
            .flat_map(|case| types(case.takes).map(move |ty| (case, ty)))
        {
            add(
                Kind::Unary(op),
                [at(First, ty), None, None, result(Third, case.gives)],
                Some(0),
                &[Slot],
            );
        }
    }
    let mut binary = |kind, ty, result| {
        add(
            kind,
            [at(First, ty), at(Second, ty), None, result],
            Some(1),
            &[Slot, Imm],
        )
    };
    for &op in BinaryOp::ALL {
        for ty in op.cases().iter().flat_map(|case| types(case.takes)) {
            if op.is_comparison() {
                binary(Kind::Binary(op), ty, at(Third, INT));
                binary(Kind::Branch(op, true), ty, None);
                binary(Kind::Branch(op, false), ty, None);
            } else {
                binary(Kind::Binary(op), ty, at(First, ty));
            }
        }
    }
    binary(Kind::Least, INT, at(First, INT));
    binary(Kind::Greatest, INT, at(First, INT));
    for by in [Divisor::PowerOfTwo, Divisor::Reciprocal] {
        for kind in [Kind::Quotient(by), Kind::Remainder(by)] {
            add(
                kind,
                [at(First, INT), None, None, at(First, INT)],
                None,
                &[],
            );
        }
    }
    for ty in NUMBERS {
        add(
            Kind::Choose,
            [at(Third, INT), at(Second, ty), at(First, ty), at(First, ty)],
            None,
            &[],
        );
        for when in [true, false] {
            add(
                Kind::Test(when),
                [at(First, ty), None, None, None],
                Some(0),
                &[Slot],
            );
        }
    }
    for ty in Type::ALL {
        for index in [at(Second, INT), None] {
            add(
                Kind::LoadItem(ty),
                [index, None, None, result(First, ty)],
                None,
                &[],
            );
            add(
                Kind::StoreItem(ty),
                [index, at(First, ty), None, None],
                Some(1),
                &[Imm],
            );
        }
    }
    for &op in VectorOp::ALL {
        let (uses, count) = vector_uses(op);
        add(Kind::Vector(op), uses, count, &[Imm]);
    }
    let pointer = at(Pointer, INT);
    for &op in LoadOp::ALL {
        add(
            Kind::Load(op),
            [pointer, None, None, at(Third, op.ty())],
            None,
            &[],
        );
    }
    for &op in StoreOp::ALL {
        add(
            Kind::Store(op),
            [pointer, at(First, op.ty()), None, None],
            Some(1),
            &[Imm],
        );
    }
    add(
        Kind::Load(LoadOp::Load32U),
        [pointer, None, None, single(at(Third, INT))],
        None,
        &[],
    );
    add(
        Kind::Store(StoreOp::Store32),
        [pointer, single(at(First, INT)), None, None],
        Some(1),
        &[],
    );
    add(
        Kind::FindCallee,
        [at(Second, INT), None, None, at(First, INT)],
        None,
        &[],
    );
    all
}
