//! A module's cells as text, as they are before they have run.

use vmlab_bytecode::VerifiedModule;
use vmlab_ir::dynamic::Operand;
use vmlab_runtime::{Listing, function_title};

use crate::compiled::Compiler;
use crate::draft::{Draft, Drafts, Immediate};
use crate::form::{Kind, Location};
use crate::{Cells, Threading, tiling};

impl Cells {
    /// A cell that shares a handler with the one before has `+` for its number.
    pub fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        if let Threading::Compiled(technique) = self.threading {
            return Compiler::listing(*self, technique, module);
        }
        let mut listing = Listing::default();
        for (index, function) in module.functions().iter().enumerate() {
            listing.heading(function_title(function));
            let plan = self.plan(module, index);
            let (drafts, choices) = (&plan.drafts, &plan.choices);
            let is_target = targets(drafts);
            for start in plan.tile_starts() {
                let cells = &drafts.cells[start..][..choices[start].len];
                for ((cell, form), at) in cells.iter().zip(tiling::forms(cells)).zip(start..) {
                    let number = if at == start || is_target[at] {
                        at.to_string()
                    } else {
                        String::new()
                    };
                    let shares = if at == start { ' ' } else { '+' };
                    let text = show(&Draft { form, ..*cell }, drafts, module);
                    listing.instruction(cell.offset, format!("{number:>4} {shares} {text}"));
                }
            }
        }
        Some(listing)
    }
}

fn targets(drafts: &Drafts) -> Vec<bool> {
    let mut is_target = vec![false; drafts.cells.len()];
    for cell in &drafts.cells {
        if let Immediate::Target(block) = cell.immediate {
            is_target[drafts.starts[block]] = true;
        }
    }
    is_target
}

fn show(cell: &Draft, drafts: &Drafts, module: &VerifiedModule) -> String {
    let string = |index: u32| format!("\"{}\"", module.strings()[index as usize].escape_ascii());
    let place = |location, slot| {
        if location == Location::It {
            "it".into()
        } else {
            format!("r{slot}")
        }
    };
    let operands = cell.operands.into_iter().flatten().zip(cell.form.operands);
    let mut words = Vec::from_iter(operands.map(|(operand, location)| match operand {
        Operand::Slot(slot) => place(location, slot),
        Operand::Const(value) => value.to_string(),
        Operand::String(index) => string(index),
    }));
    let is_at_home = words.is_empty() || cell.form.kind == Kind::Method;
    if is_at_home && cell.form.kind.has_home() {
        words.insert(0, format!("at r{}", cell.home));
    }
    words.extend(match cell.immediate {
        Immediate::None => None,
        Immediate::Number(number) => Some(number.to_string()),
        Immediate::Field(key) => Some(string(key)),
        Immediate::Function(index) => Some(function_title(&module.functions()[index as usize])),
        Immediate::Target(block) => Some(format!("to {}", drafts.starts[block])),
    });
    let result =
        (cell.form.result != Location::Nowhere).then(|| place(cell.form.result, cell.dst) + " = ");
    format!(
        "{}{}{}({})",
        result.unwrap_or_default(),
        cell.form.kind,
        cell.form.types.suffix(),
        words.join(", ")
    )
}
