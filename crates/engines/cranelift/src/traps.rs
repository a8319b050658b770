//! The machine instructions that trap by a fault, and the bytecode that each stands for.

use cranelift_codegen::ir::TrapCode;
use vmlab_bytecode::TrapKind;

use crate::origins::Origin;

/// For code that never runs.
pub const NEVER: TrapCode = TrapCode::unwrap_user(1);
const FIRST_KIND: u8 = 2;
const FIRST_ACCESS: u8 = FIRST_KIND + TrapKind::ALL.len() as u8;
const ACCESSES: u8 = 200;
/// For any load from the linear memory, so that the optimiser may merge two that are alike.
pub const LOAD: TrapCode = TrapCode::unwrap_user(FIRST_ACCESS);

pub fn code_of(kind: TrapKind) -> TrapCode {
    TrapCode::unwrap_user(FIRST_KIND + kind as u8)
}

/// For the `nth` of some accesses to the linear memory that must be told apart.
pub fn access_code(nth: usize) -> TrapCode {
    TrapCode::unwrap_user(FIRST_ACCESS + (nth % usize::from(ACCESSES)) as u8)
}

pub fn is_access(code: TrapCode) -> bool {
    (FIRST_ACCESS..FIRST_ACCESS + ACCESSES).contains(&code.as_raw().get())
}

pub fn kind_of(code: TrapCode) -> Option<TrapKind> {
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
    pub fn new(position: u32, origin: Origin, kind: TrapKind) -> Self {
        let kind = kind as u8;
        TrapEntry {
            position,
            origin,
            kind,
        }
    }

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
