//! Works out, once and for all, the forms that a cell may be changed to.

use std::collections::HashMap;

use crate::form::{Form, Location, Storage};

/// The number for no form.
const NONE: u16 = u16::MAX;

/// For each form, and then for the same with its operands exchanged, the row that `Found` reads.
pub fn all(forms: &[Form]) -> Vec<[u16; 6]> {
    let oriented = || forms.iter().flat_map(|&form| [Some(form), form.mirrored()]);
    let mut numbers = HashMap::new();
    for (form, number) in oriented().zip(0..NONE) {
        form.map(|form| numbers.entry(form).or_insert(number));
    }
    let find = |form: Form| numbers.get(&form).copied().unwrap_or(NONE);
    let row = |form: Form| {
        let reading = |position: usize| {
            let mut operands = form.operands;
            operands[position] = register_for(operands[position])?;
            Some(find(Form { operands, ..form }))
        };
        let giving = register_for(form.result).filter(|_| form.result.storage.pin().is_none());
        let giving = giving.map(|result| find(Form { result, ..form }));
        let operands = form.operands.map(Location::unpinned);
        let unpinned = (operands != form.operands).then(|| find(Form { operands, ..form }));
        let traits = u16::from(form.keeps_registers())
            | u16::from(form.kind.falls_through()) << 1
            | u16::from(form.can_be_named_in_a_trap()) << 2;
        [
            reading(0),
            reading(1),
            reading(2),
            giving,
            unpinned,
            Some(traits),
        ]
        .map(|it| it.unwrap_or(NONE))
    };
    oriented().map(|form| form.map_or([NONE; 6], row)).collect()
}

fn register_for(location: Location) -> Option<Location> {
    if location == Location::VECTOR {
        return Some(Location::VECTOR_ACC);
    }
    let register = if location.has_tag() {
        Location::TAGGED_ACC
    } else {
        Storage::Acc.of(location.ty)
    };
    location.is_variable().then_some(register)
}
