//! What each machine register is for. A register goes by its number in a [`RegisterSet`].
//!
//! | registers | hold |
//! |---|---|
//! | `rbx` | the frame, whose slots are where the interpreters have them |
//! | `r15` | the start of the linear memory |
//! | `rsp` | return addresses and nothing else, so it also counts the pending calls |
//! | `rax`, `rcx`, `rdx`, `xmm0`, `xmm1`, `xmm2`, `xmm5` | whatever one stencil likes |
//! | the other ten and twelve | slots. A call keeps none of them |

use vmlab_machine_code::RegisterSet;
use vmlab_machine_code::iced_x86::Register::*;
use vmlab_steps::templates::forms::Bank;

pub type Reg = u8;

pub const FRAME: Reg = RegisterSet::number(RBX);
pub const MEMORY: Reg = RegisterSet::number(R15);
pub const STACK: Reg = RegisterSet::number(RSP);
pub const AX: Reg = RegisterSet::number(RAX);
pub const CX: Reg = RegisterSet::number(RCX);
pub const DX: Reg = RegisterSet::number(RDX);
pub const SI: Reg = RegisterSet::number(RSI);
pub const DI: Reg = RegisterSet::number(RDI);

pub const INT_SCRATCH: RegisterSet = RegisterSet::of(&[RAX, RCX, RDX]);
pub const FLOAT_SCRATCH: RegisterSet = RegisterSet::of(&[XMM0, XMM1, XMM2, XMM5]);
pub const INTS: RegisterSet = RegisterSet::of(&[RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14]);
pub const FLOATS: RegisterSet = RegisterSet(RegisterSet::VECTOR.0 & !FLOAT_SCRATCH.0);
/// Those of them that a function with the C convention keeps.
pub const KEPT_BY_C: RegisterSet = RegisterSet::of(&[RBP, R12, R13, R14]);

/// Where a threaded handler has the end of the memory.
pub const MEMORY_END: Reg = RegisterSet::number(XMM5);

pub const ARGUMENT_REGISTERS: usize = 6;

pub fn is_float(reg: Reg) -> bool {
    reg >= 16
}

pub fn pool(bank: Bank) -> RegisterSet {
    if bank == Bank::Int { INTS } else { FLOATS }
}

/// The register for a bare argument, unless it is passed in its slot. A bare result is where the first
/// would be.
pub fn argument(position: usize, is_float: bool) -> Option<Reg> {
    const FIRST_FLOAT: Reg = RegisterSet::number(XMM8);
    (position < ARGUMENT_REGISTERS)
        .then(|| position as Reg + if is_float { FIRST_FLOAT } else { SI })
}

pub fn result(is_float: bool) -> Reg {
    argument(0, is_float).expect("there is a first argument")
}
