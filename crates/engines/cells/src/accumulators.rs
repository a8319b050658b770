//! `+cache`, as far as it concerns the latest int result and the latest float result.
//!
//! Every write of a bare slot also sets the accumulator for its type. A later cell reads the value
//! from there, and if nothing else wants it, it is not stored at all.

use vmlab_bytecode::Type;
use vmlab_steps::form::{Location, Storage};

use crate::draft::{Draft, Immediates, word};

/// A result in an accumulator.
#[derive(Clone, Copy)]
struct Held {
    slot: u64,
    /// The cell that wrote it, while that cell might yet skip the slot.
    writer: Option<usize>,
}

pub fn assign(cells: &mut [Draft]) {
    let (mut int, mut float) = (None, None);
    for index in 0..cells.len() {
        let (is_target, found) = (cells[index].is_target, cells[index].found);
        if is_target || !found.keeps_registers() {
            (int, float) = (None, None);
        }
        if let Some(held) = &mut int {
            read_from(held, Type::Int, cells, index);
        }
        if let Some(held) = &mut float {
            read_from(held, Type::Float, cells, index);
        }

        let Draft {
            result, immediates, ..
        } = &cells[index];
        let (ty, slot, writer) = if !found.falls_through() {
            (int, float) = (None, None);
            // A callee's `Return` writes the result as any other cell would.
            match *immediates {
                Immediates::Call { result, .. } => (result.ty.map(word), result.index.into(), None),
                _ => continue,
            }
        } else if found.keeps_registers() && result.location.is_variable() {
            (
                Some(result.location.ty),
                result.value,
                (result.location.storage == Storage::Slot).then_some(index),
            )
        } else {
            continue;
        };
        let (own, other) = match ty {
            Some(Type::Float) => (&mut float, &mut int),
            Some(_) => (&mut int, &mut float),
            None => continue,
        };
        *own = Some(Held { slot, writer });
        other.take_if(|held| held.slot == slot);
    }
}

/// Has the cell at `index` read a held value from its accumulator, if it can.
#[inline(always)]
fn read_from(held: &mut Held, ty: Type, cells: &mut [Draft], index: usize) {
    let cell = &mut cells[index];
    let (mut is_last, mut needs_slot) = (false, false);
    for (position, operand) in cell.operands.iter_mut().enumerate() {
        if !operand.names(held.slot) {
            continue;
        }
        match cell
            .found
            .reading_register(position)
            .filter(|_| operand.location.ty == ty)
        {
            Some(found) => (cell.found, operand.location.storage) = (found, Storage::Acc),
            None => needs_slot = true,
        }
        is_last |= operand.is_last;
    }
    // Where a branch leads, the slot may be read.
    if needs_slot || (!is_last && matches!(cell.immediates, Immediates::Target(_))) {
        held.writer = None;
    } else if let Some(writer) = held
        .writer
        .take_if(|_| is_last)
        .map(|writer| &mut cells[writer])
        && let Some(found) = writer.found.giving_register()
    {
        (writer.found, writer.result.location.storage) = (found, Storage::Acc);
    }
}

/// The same for the latest vector, which is always stored too.
pub fn assign_vectors(cells: &mut [Draft]) {
    let mut held = None;
    for cell in cells {
        if cell.is_target || !cell.found.keeps_registers() {
            held = None;
        }
        for (position, operand) in cell.operands.iter_mut().enumerate() {
            if (operand.location, Some(operand.value)) == (Location::VECTOR, held)
                && let Some(found) = cell.found.reading_register(position)
            {
                (cell.found, operand.location) = (found, Location::VECTOR_ACC);
            }
        }
        if cell.result.location == Location::VECTOR {
            held = Some(cell.result.value);
        } else if !cell.found.falls_through() {
            held = None;
        }
    }
}
