//! The forms of the vector operations.

use vmlab_bytecode::vector::{Input, Output, VectorOp};

use super::{Forms, INT, NOWHERE, NUMBERS, or_constant, unpinned, variables};
use crate::form::{Kind, Location, Storage};

const VARIABLE: &[Location] = &[Location::VECTOR, Location::VECTOR_ACC];
const ANY: &[Location] = &[Location::VECTOR, Location::VECTOR_ACC, Location::VECTOR_IMM];

impl Forms {
    pub(super) fn add_vectors(&mut self) {
        for &op in VectorOp::ALL {
            let shape = op.shape();
            let inputs = shape.inputs.iter().enumerate();
            let operands = Vec::from_iter(inputs.map(|(position, &input)| match input {
                // A shift's count is a constant as a rule.
                Input::Scalar(ty) if shape.inputs.len() == 2 => or_constant(unpinned(ty)),
                Input::Scalar(ty) => unpinned(ty),
                Input::Loaded(_) | Input::Address => [&variables(INT), NOWHERE].concat(),
                Input::Vector(_) => vector(op, position).to_vec(),
                Input::Lane(_) => NOWHERE.to_vec(),
            }));
            let results = match shape.output {
                Output::Vector => vec![Location::VECTOR],
                Output::Scalar(ty) => unpinned(ty),
                Output::Stored => NOWHERE.to_vec(),
            };
            let operands = Vec::from_iter(operands.iter().map(Vec::as_slice));
            self.add(Kind::Vector(op), &operands, &results);
        }
        let slots = NUMBERS.map(|ty| Storage::Slot.of(ty));
        self.add(Kind::AnyVector, &[&slots], NOWHERE);
        self.add(Kind::AnyVector, &[], &[&slots, NOWHERE].concat());
    }
}

/// A constant that has no place here is moved to the frame first.
fn vector(op: VectorOp, position: usize) -> &'static [Location] {
    use VectorOp::*;
    match (op, position) {
        (I8x16Shuffle, 2) => &[Location::VECTOR_IMM],
        (V128Move | V128Store | I8x16Swizzle, _) => ANY,
        _ if op.shape().vectors > 1 && position + 1 == op.shape().inputs.len() => ANY,
        _ => VARIABLE,
    }
}
