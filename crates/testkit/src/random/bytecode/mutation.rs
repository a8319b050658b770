//! Code that follows no plan, for the traps and the control flow that a plan would never allow.

use vmlab_bytecode::{Opcode, OperandKind};

use super::declarations::{self, FUNCTIONS};
use crate::random::dice::{Dice, Sort};
use crate::random::world::{Signature, storage};

/// Makes a few blind changes to sound code. The result may not assemble, or may never end.
pub fn mutate(dice: &mut Dice, lines: &mut Vec<String>) {
    for _ in 0..dice.between(1, 2) {
        let instructions = (0..lines.len()).filter(|&at| lines[at].starts_with(' '));
        let Some(at) = dice.one_of(instructions) else {
            return;
        };
        match dice.below(5) {
            0 => drop(lines.remove(at)),
            1 => lines.swap(at, at - 1),
            2 => lines.insert(at, instruction(dice, &[], &[])),
            3 => lines[at] = instruction(dice, &[], &[]),
            // A label that moves lands between instructions that belong together.
            _ => {
                let labels = (1..lines.len() - 1).filter(|&at| lines[at].ends_with(':'));
                if let Some(label) = dice.one_of(labels) {
                    lines.swap(label, dice.pick(&[label - 1, label + 1]));
                }
            }
        }
    }
}

/// Writes top-level code of any instructions at all, over a few operands to start it off.
pub fn soup(dice: &mut Dice, lines: &mut Vec<String>, functions: &[Signature]) {
    let (labels, start) = (["A", "B", "C"], lines.len());
    for _ in 0..dice.between(0, 12) {
        lines.push(push(dice));
    }
    for _ in 0..dice.between(1, 25) {
        lines.push(instruction(dice, &labels, functions));
    }
    for label in labels {
        lines.insert(dice.between(start, lines.len()), format!("{label}:"));
    }
}

fn push(dice: &mut Dice) -> String {
    let sort = dice.sort();
    format!("    push {}", dice.literal(sort))
}

fn instruction(dice: &mut Dice, labels: &[&str], functions: &[Signature]) -> String {
    let version = 1 + u32::from(dice.is_extended());
    let opcode =
        dice.pick(&Opcode::STATIC[..Opcode::STATIC.partition_point(|it| it.version() <= version)]);
    let (global, array) = storage(dice.exact(Sort::Any));
    let operand = match opcode.operand_kind() {
        OperandKind::None => return format!("    {}", opcode.mnemonic()),
        OperandKind::Local => Some(dice.below(3).to_string()),
        OperandKind::Global => Some(global.to_owned()),
        OperandKind::Array => Some(array.to_owned()),
        OperandKind::Function => dice.one_of(functions).map(|callee| callee.name.clone()),
        OperandKind::Target => dice.one_of(labels).map(|label| label.to_string()),
        OperandKind::JumpTable => {
            let [a, b] = [(); 2].map(|()| dice.one_of(labels));
            a.zip(b).map(|(a, b)| format!("{a} {b}"))
        }
        OperandKind::Offset => Some(declarations::offset(dice).to_string()),
        OperandKind::TableAndSignature => {
            (dice.one_of(functions)).map(|callee| format!("{FUNCTIONS} {}", callee.name))
        }
        kind => declarations::operand(dice, kind),
    };
    match operand {
        Some(operand) => format!("    {} {operand}", opcode.mnemonic()),
        None => push(dice),
    }
}
