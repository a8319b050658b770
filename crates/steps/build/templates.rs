//! Writes the table of templates as Rust.

use crate::tables::{PRELUDE, step_with};
use crate::template_forms::{self, Bank, Place, TemplateForm, Use, needs_extensions};

pub fn table() -> String {
    let forms = template_forms::all();
    let entries = String::from_iter(forms.iter().map(entry));
    format!(
        "{PRELUDE} pub static TEMPLATES: [Entry; {}] = [{entries}];",
        forms.len()
    )
}

/// The machine's number for a register.
fn number(place: Place) -> Option<usize> {
    match place {
        Place::Imm | Place::Slot => None,
        Place::Third => Some(0),
        Place::First => Some(1),
        Place::Second | Place::Pointer => Some(2),
    }
}

fn entry(form: &TemplateForm) -> String {
    let step = step_with(form.kind, form.uses.map(|it| it.map(location_type)));
    let has = |register, bank| {
        (form.uses.iter().flatten()).any(|it| (number(it.place), it.bank) == (Some(register), bank))
    };
    let function = if needs_extensions(form.kind) {
        "extended"
    } else {
        "template"
    };
    let contents = [0, 1, 2].map(|register| match () {
        _ if has(register, Bank::Single) => "f32",
        _ if has(register, Bank::Vector) => "Native",
        _ => "f64",
    });
    format!(
        "Entry({function}::<{step}, {}, {}> as *const ()),\n",
        has(0, Bank::Int),
        contents.join(", ")
    )
}

fn location_type(Use { place, ty, bank }: Use) -> String {
    let ty = ty as usize;
    match (number(place), bank) {
        (None, _) => format!("{place:?}<{ty}>"),
        (Some(number), _) if place == Place::Pointer => format!("Pointer<{number}>"),
        (Some(number), Bank::Vector) => format!("VectorRegister<{number}>"),
        (Some(number), Bank::Single) => format!("Single<{number}>"),
        (Some(number), Bank::Int | Bank::Float) => format!("Register<{ty}, {number}>"),
    }
}
