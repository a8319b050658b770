//! What every program beyond the core dialect declares, and operands that name it.

use vmlab_bytecode::OperandKind;

use crate::random::dice::{ARRAY_LENGTH, Dice, Sort};
use crate::random::world::{Signature, storage};

/// The table that has `f0` at 1, `f1` at 2 and so on, and never changes.
pub const FUNCTIONS: &str = "functions";
/// Tables that code may change, of [`ARRAY_LENGTH`] entries at first.
pub const TABLES: [&str; 2] = ["left", "right"];
/// The bytes of the data segment `text`.
pub const DATA_LENGTH: usize = 32;

pub fn write(dice: &mut Dice, lines: &mut Vec<String>, functions: &[Signature]) {
    let scalar = |sort: Sort| match sort {
        Sort::Int => " i64",
        Sort::Float => " f64",
        _ => " any",
    };
    if dice.is_typed() {
        lines.push(".typed".into());
    }
    let mut names = String::new();
    for function in functions {
        let name = &function.name;
        let fuel = function.is_recursive.then_some(Sort::Int);
        let params = String::from_iter(
            fuel.iter()
                .chain(&function.parameters)
                .map(|&it| scalar(it)),
        );
        lines.push(format!(
            ".signature {name}{params} ->{}",
            scalar(function.result)
        ));
        lines.push(format!(".export \"{name}\" func {name}"));
        names += &format!(" {name}");
    }
    let bytes = String::from_iter((0..DATA_LENGTH).map(|_| format!("\\x{:02x}", dice.below(256))));
    let ([left, right], (count, _)) = (TABLES, storage(Sort::Int));
    lines.extend([
        format!(".memory 1 {}", dice.between(1, 3)),
        format!(".data text \"{bytes}\""),
        ".signature nobodys -> f32".into(),
        ".data spare \"spare\"".into(),
        format!(".table {FUNCTIONS} {} = 0{names}", functions.len() + 1),
        format!(".table {left} {ARRAY_LENGTH} {} = 7 1", 2 * ARRAY_LENGTH),
        format!(".table {right} {ARRAY_LENGTH} {ARRAY_LENGTH}"),
        ".elements entries 3 1 4 1 5 9 2 6".into(),
        ".elements spare 1".into(),
    ]);
    if dice.taste.imports > 0 {
        lines.extend([
            ".signature gives_int i64 f64 i32 -> i32".into(),
            format!(".signature gives_two i64 f64 i32 -> f64 i64 via {count}"),
            ".import gives_int gives_int \"test\" \"gives_int\"".into(),
            ".import gives_two gives_two \"test\" \"gives_two\"".into(),
        ]);
    }
}

pub fn offset(dice: &mut Dice) -> u32 {
    match dice.risk() {
        true => dice.pick(&[65_529, 65_535, 1 << 16, 1 << 31, u32::MAX]),
        false => dice.pick(&[0, 0, 0, 1, 4, 8, 13, 65_400]),
    }
}

/// An operand that names tables or segments.
pub fn operand(dice: &mut Dice, kind: OperandKind) -> Option<String> {
    let table = dice.pick(&TABLES);
    Some(match kind {
        OperandKind::Table => table.into(),
        OperandKind::TwoTables => format!("{table} {}", dice.pick(&TABLES)),
        OperandKind::TableAndElements => format!("{table} entries"),
        OperandKind::Data => "text".into(),
        OperandKind::Elements => "entries".into(),
        _ => return None,
    })
}
