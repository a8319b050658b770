//! The twin of an instruction that takes its second operand as an immediate.

use iced_x86::{Code, Instruction, Mnemonic, OpKind, Register};

use crate::registers::is_high_byte;

/// The bytes of its second operand that the instruction reads.
pub fn source_bytes(instr: &Instruction) -> usize {
    match instr.op1_kind() {
        OpKind::Register => instr.op1_register().size(),
        _ => instr.memory_size().size(),
    }
}

/// The twin, whose immediate is one byte if `is_short` and there is such a twin.
pub fn twin(instr: &Instruction, is_short: bool) -> Option<Instruction> {
    use Code::*;
    let bytes = match instr.op0_kind() {
        OpKind::Register => instr.op0_register().size(),
        _ => instr.memory_size().size(),
    };
    if instr.op_count() != 2 || is_high_byte(instr.op1_register()) || instr.has_lock_prefix() {
        return None;
    }
    let short = |codes: [Code; 4]| {
        let kinds = [
            [OpKind::Immediate32, OpKind::Immediate8to32],
            [OpKind::Immediate32to64, OpKind::Immediate8to64],
        ];
        let (wide, short) = (
            [4, 8].iter().position(|&it| it == bytes)?,
            usize::from(is_short),
        );
        Some((codes[2 * wide + short], kinds[wide][short]))
    };
    let long = |codes: [Code; 4]| {
        use OpKind::*;
        let kinds = [Immediate8, Immediate16, Immediate32, Immediate32to64];
        let position = [1, 2, 4, 8].iter().position(|&it| it == bytes)?;
        Some((codes[position], kinds[position]))
    };
    let count = |codes: [Code; 2]| {
        let position = [4, 8].iter().position(|&it| it == bytes)?;
        (instr.op1_register() == Register::CL).then_some((codes[position], OpKind::Immediate8))
    };
    #[rustfmt::skip]
    let (code, kind) = match instr.mnemonic() {
        Mnemonic::Add => short([Add_rm32_imm32, Add_rm32_imm8, Add_rm64_imm32, Add_rm64_imm8]),
        Mnemonic::Sub => short([Sub_rm32_imm32, Sub_rm32_imm8, Sub_rm64_imm32, Sub_rm64_imm8]),
        Mnemonic::And => short([And_rm32_imm32, And_rm32_imm8, And_rm64_imm32, And_rm64_imm8]),
        Mnemonic::Or => short([Or_rm32_imm32, Or_rm32_imm8, Or_rm64_imm32, Or_rm64_imm8]),
        Mnemonic::Xor => short([Xor_rm32_imm32, Xor_rm32_imm8, Xor_rm64_imm32, Xor_rm64_imm8]),
        Mnemonic::Cmp => short([Cmp_rm32_imm32, Cmp_rm32_imm8, Cmp_rm64_imm32, Cmp_rm64_imm8]),
        Mnemonic::Imul => short([Imul_r32_rm32_imm32, Imul_r32_rm32_imm8, Imul_r64_rm64_imm32, Imul_r64_rm64_imm8]),
        Mnemonic::Test => long([Test_rm8_imm8, Test_rm16_imm16, Test_rm32_imm32, Test_rm64_imm32]),
        Mnemonic::Mov => long([Mov_rm8_imm8, Mov_rm16_imm16, Mov_rm32_imm32, Mov_rm64_imm32]),
        Mnemonic::Shl => count([Shl_rm32_imm8, Shl_rm64_imm8]),
        Mnemonic::Shr => count([Shr_rm32_imm8, Shr_rm64_imm8]),
        Mnemonic::Sar => count([Sar_rm32_imm8, Sar_rm64_imm8]),
        Mnemonic::Rol => count([Rol_rm32_imm8, Rol_rm64_imm8]),
        Mnemonic::Ror => count([Ror_rm32_imm8, Ror_rm64_imm8]),
        _ => None,
    }?;
    let mut twin = *instr;
    twin.set_code(code);
    twin.set_immediate32(0);
    if instr.op1_kind() == OpKind::Memory {
        twin.set_memory_base(Register::None);
    }
    if instr.mnemonic() == Mnemonic::Imul {
        twin.set_op1_kind(OpKind::Register);
        twin.set_op1_register(instr.op0_register());
        twin.set_op2_kind(kind);
    } else {
        twin.set_op1_register(Register::None);
        twin.set_op1_kind(kind);
    }
    Some(twin)
}
