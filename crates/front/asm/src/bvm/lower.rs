//! From BVM to bytecode. All of it is top-level code, and each cell in use is a global.

use std::collections::HashMap;

use vmlab_bytecode::{Instr, ModuleBuilder, Origin, PlaceUnit, RefusalKind, VerifiedModule};
use vmlab_source::{Diagnostic, MAX_DIAGNOSTICS, Place};

use super::op::Operand;
use super::{CALL_LIMIT, Code, Instruction, STACK_LIMIT};

/// The first addresses and cells that do not exist, reachable or not.
pub(super) fn check(code: &Code, memory: u32, unit: PlaceUnit) -> Vec<Diagnostic> {
    let faults = code.instructions.iter().filter_map(|instruction| {
        let at = place(instruction.line, unit);
        match instruction.op.operand()? {
            Operand::Value => None,
            Operand::Address => check_address(code, instruction.operand, at),
            Operand::Cell => check_cell(memory, instruction.operand, at),
        }
    });
    faults.take(MAX_DIAGNOSTICS).collect()
}

fn place(line: u32, unit: PlaceUnit) -> Place {
    match unit {
        PlaceUnit::Byte => Place::Byte(line as usize),
        _ => Place::Line(line),
    }
}

fn check_address(code: &Code, address: i32, at: Place) -> Option<Diagnostic> {
    let refuse = |message: String| Diagnostic::new(RefusalKind::InvalidJumpTarget, message, at);
    let Some(address) = u32::try_from(address).ok().filter(|&it| it <= code.size) else {
        return Some(refuse(format!(
            "address {address} is outside the code, which has {} bytes",
            code.size
        )));
    };
    let found = code
        .instructions
        .binary_search_by_key(&address, |instruction| instruction.address);
    let next = found.err().filter(|_| address != code.size)?;
    let inside = code.instructions[next - 1];
    let message = format!(
        "address {address} is in the middle of the `{}` that starts at {}",
        inside.op.mnemonic(),
        inside.address
    );
    let help = "an address counts bytes, not instructions: 5 with an operand, and 1 without";
    Some(refuse(message).with_help(help))
}

fn check_cell(memory: u32, cell: i32, at: Place) -> Option<Diagnostic> {
    let message = || format!("there is no cell {cell} in a memory of {memory}");
    let refuse = || Diagnostic::new(RefusalKind::InvalidIndex, message(), at);
    match u32::try_from(cell) {
        Ok(cell) if cell < memory => None,
        Ok(cell) => Some(refuse().with_help(format!("`--memory {}` would hold it", cell + 1))),
        Err(_) => Some(refuse()),
    }
}

/// Lowers code that passed [`check`].
pub(super) fn translate(code: &Code, origin: &Origin) -> Result<VerifiedModule, Diagnostic> {
    let mut builder = ModuleBuilder::new();
    builder
        .origin(origin.clone())
        .stack_limit(STACK_LIMIT)
        .call_limit(CALL_LIMIT);

    let mut labels = HashMap::new();
    for jump in &code.instructions {
        if jump.op.operand() == Some(Operand::Address) {
            let address = jump.operand as u32;
            labels.entry(address).or_insert_with(|| builder.label());
        }
    }
    let bind = |builder: &mut ModuleBuilder, address: u32| {
        if let Some(&label) = labels.get(&address) {
            builder.bind(label);
        }
    };

    let mut globals = HashMap::new();
    for instruction in &code.instructions {
        let &Instruction { op, operand, .. } = instruction;
        bind(builder.line(instruction.line), instruction.address);
        for &opcode in op.lowering() {
            let index = match op.operand() {
                Some(Operand::Value) => {
                    builder.push(operand);
                    continue;
                }
                Some(Operand::Address) => {
                    builder.emit_jump(opcode, labels[&(operand as u32)]);
                    continue;
                }
                Some(Operand::Cell) => *globals
                    .entry(operand)
                    .or_insert_with(|| builder.global(format!("cell{operand}"), 0)),
                None => 0,
            };
            builder.emit(Instr::new(opcode, index.into()).expect("a global's index fits"));
        }
    }
    bind(&mut builder, code.size);

    let module = builder.finish().and_then(|module| module.verify());
    module.map_err(|refusal| {
        let at = refusal.line.map(|line| place(line, origin.unit));
        Diagnostic::new(refusal.kind, refusal.message, at.unwrap_or(Place::File))
    })
}
