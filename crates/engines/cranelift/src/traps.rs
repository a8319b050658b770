//! The machine instructions that trap by a fault, and the bytecode that each stands for.

use std::collections::HashMap;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{Function, TrapCode};
use vmlab_bytecode::TrapKind;

use crate::origins::Origin;

/// For code that never runs.
pub const NEVER: TrapCode = TrapCode::unwrap_user(1);
/// For a load from the linear memory.
pub const LOAD: TrapCode = TrapCode::unwrap_user(2);
const FIRST_KIND: u8 = 3;
const FIRST_STORE: u8 = FIRST_KIND + TrapKind::ALL.len() as u8;
const STORES: usize = 200;

pub fn code_of(kind: TrapKind) -> TrapCode {
    TrapCode::unwrap_user(FIRST_KIND + kind as u8)
}

/// For a function's `nth` store to the linear memory. Cranelift drops a store that the next one
/// overwrites unless their codes differ, and the trap would then be at the wrong one.
pub fn store_code(nth: usize) -> TrapCode {
    TrapCode::unwrap_user(FIRST_STORE + (nth % STORES) as u8)
}

fn kind_of(code: TrapCode) -> Option<TrapKind> {
    Some(match code {
        NEVER => return None,
        TrapCode::INTEGER_DIVISION_BY_ZERO => TrapKind::DivisionByZero,
        TrapCode::INTEGER_OVERFLOW => TrapKind::IntegerOverflow,
        TrapCode::BAD_CONVERSION_TO_INTEGER => TrapKind::InvalidConversion,
        _ => (TrapKind::ALL.iter().copied())
            .find(|&kind| code_of(kind) == code)
            .unwrap_or(TrapKind::MemoryOutOfBounds),
    })
}

#[derive(Clone, Copy)]
#[cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, reason = "only a fault handler reads it")
)]
pub struct TrapEntry {
    position: u32,
    origin: Origin,
    kind: u8,
}

#[cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, reason = "only a fault handler reads it")
)]
impl TrapEntry {
    pub fn position(self) -> usize {
        self.position as usize
    }

    pub fn code(self) -> u64 {
        self.origin.trap_code(TrapKind::ALL[usize::from(self.kind)])
    }

    pub fn shifted(self, distance: u32) -> Self {
        let position = self.position + distance;
        TrapEntry { position, ..self }
    }
}

/// Cranelift may fold a load into any instruction up to the next that has an effect, and the
/// machine instruction then has that one's origin. This keeps the load's.
#[derive(Default)]
pub struct FoldedLoads(HashMap<Origin, Origin>);

impl FoldedLoads {
    /// Lends each load's origin to what follows it and has no use for its own, and notes it for the
    /// rest. The function must not be optimised afterwards.
    pub fn prepare(&mut self, function: &mut Function) {
        self.0.clear();
        let mut block = function.layout.entry_block();
        while let Some(current) = block {
            let (mut next, mut load) = (function.layout.first_inst(current), None);
            while let Some(instr) = next {
                let (data, own) = (
                    function.dfg.insts[instr],
                    Origin::at(function.srcloc(instr)),
                );
                let opcode = data.opcode();
                let has_effect = opcode.can_trap() || opcode.can_store() || opcode.is_call();
                if opcode.can_load() {
                    load = own.filter(|_| data.memflags_trap_code(&function.dfg) == Some(LOAD));
                } else if let Some(own) = own.filter(|_| has_effect) {
                    self.0.extend(load.take().map(|load| (own, load)));
                } else if let Some(load) = load {
                    function.set_srcloc(instr, load.location());
                }
                next = function.layout.next_inst(instr);
            }
            block = function.layout.next_block(current);
        }
    }

    /// In order of position.
    pub fn trap_table(&self, code: &CompiledCode) -> Vec<TrapEntry> {
        let runs = code.buffer.get_srclocs_sorted();
        let traps = code.buffer.traps().iter().filter_map(|trap| {
            let run = runs.get(runs.partition_point(|run| run.end <= trap.offset));
            let own = Origin::at(run.filter(|run| run.start <= trap.offset)?.loc)?;
            let load = self.0.get(&own).filter(|_| trap.code == LOAD);
            Some(TrapEntry {
                position: trap.offset,
                origin: *load.unwrap_or(&own),
                kind: kind_of(trap.code)? as u8,
            })
        });
        let mut traps: Vec<_> = traps.collect();
        traps.sort_by_key(|trap| trap.position);
        traps
    }
}
