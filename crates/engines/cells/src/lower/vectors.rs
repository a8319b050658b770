//! Vector instructions as drafts.

use vmlab_bytecode::vector::{Register, VectorInstr};
use vmlab_ir::{Operand, Slot};
use vmlab_runtime::vectors::is_native;
use vmlab_steps::form::{Form, Kind, Location, Storage};

use super::emitter::{Emitter, SCRATCH_SLOTS};
use super::fixed_address;
use crate::draft::{Arg, Immediates};

pub fn vector(
    out: &mut Emitter<'_>,
    mut instr: VectorInstr,
    scalar: Option<Operand>,
    dst: Option<Slot>,
) {
    let mut operands = [scalar.map_or(Arg::NONE, Arg::of), Arg::NONE, Arg::NONE];
    let result = dst.map_or(Arg::NONE, Arg::slot);
    if !is_native() {
        return emit(out, Kind::AnyVector, operands, result, instr);
    }
    let (shape, kind) = (instr.op.shape(), Kind::Vector(instr.op));
    if let Some((base, width)) = scalar.zip(shape.access)
        && let Some(start) = fixed_address(out.module, base, instr.immediate, width)
    {
        (operands[0], instr.immediate) = (Arg::NONE, start as u32);
    }
    let vectors = operands.iter_mut().skip(scalar.is_some().into());
    for (operand, &source) in vectors.zip(&instr.sources[..shape.vectors]) {
        *operand = arg(source);
    }
    let result = instr.writes().map_or(result, arg);

    if let Some(position) = operands
        .iter()
        .position(|it| it.location == Location::VECTOR_IMM)
    {
        // Any scalar can be moved to a slot, so it is the constant that decides.
        let plain = |it: Arg| match it.location {
            scalar if !scalar.is_vector() && scalar != Location::NOWHERE => {
                Storage::Slot.of(scalar.ty)
            }
            other => other,
        };
        if !out.has_handler(&Form {
            kind,
            operands: operands.map(plain),
            result: plain(result),
        }) {
            // A scalar is the first operand, and so takes the first scratch slot.
            let scratch = Arg {
                value: (out.function.slots + SCRATCH_SLOTS - 2).into(),
                ..arg(Register(0))
            };
            let set = VectorInstr::set(Register(0), instr.constant);
            emit(
                out,
                Kind::Vector(set.op),
                [operands[position], Arg::NONE, Arg::NONE],
                scratch,
                set,
            );
            operands[position] = Arg {
                is_last: true,
                ..scratch
            };
        }
    }
    emit(out, kind, operands, result, instr);
}

fn emit(out: &mut Emitter<'_>, kind: Kind, operands: [Arg; 3], result: Arg, instr: VectorInstr) {
    let immediates = Immediates::Vector(out.drafts.vectors.len() as u32);
    out.drafts.vectors.push(instr);
    out.emit(kind, operands, result, immediates);
}

fn arg(register: Register) -> Arg {
    Arg {
        location: match register {
            Register::CONSTANT => Location::VECTOR_IMM,
            _ => Location::VECTOR,
        },
        value: register.0.into(),
        is_last: false,
    }
}
