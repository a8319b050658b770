//! The bytes of a `.bin`.

use vmlab_bytecode::RefusalKind;
use vmlab_source::{Diagnostic, Place};

use super::op::Operand;
use super::{Code, Op};

/// How instructions are laid out. Only [`Encoding::STANDARD`] is ever run: the others serve to name
/// the dialect of a file that was refused.
#[derive(Clone, Copy, Debug)]
pub(super) struct Encoding {
    pub big_endian: bool,
    pub opcode_bytes: usize,
    /// The bytes that one step of an address stands for.
    pub address_unit: usize,
    pub value_bytes: usize,
    pub address_bytes: usize,
    pub cell_bytes: usize,
}

impl Encoding {
    pub const STANDARD: Encoding = Encoding::uniform(4);

    pub const fn uniform(bytes: usize) -> Encoding {
        Encoding {
            big_endian: false,
            opcode_bytes: 1,
            address_unit: 1,
            value_bytes: bytes,
            address_bytes: bytes,
            cell_bytes: bytes,
        }
    }

    /// The bytes of a whole instruction.
    pub fn size(self, op: Op) -> usize {
        self.opcode_bytes
            + match op.operand() {
                None => 0,
                Some(Operand::Value) => self.value_bytes,
                Some(Operand::Address) => self.address_bytes,
                Some(Operand::Cell) => self.cell_bytes,
            }
    }

    fn read(self, operand: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.big_endian {
            operand.iter().fold(0, append)
        } else {
            operand.iter().rev().fold(0, append)
        }
    }
}

pub(super) fn decode(bytes: &[u8], encoding: Encoding) -> Result<Code, Diagnostic> {
    let mut code = Code::default();
    while let Some(rest @ [_, ..]) = bytes.get(code.size as usize..) {
        let at = code.size as usize;
        let refuse = |kind, message: String| Diagnostic::new(kind, message, Place::Byte(at));
        let opcode = rest.get(..encoding.opcode_bytes);
        let byte = opcode.and_then(|opcode| u8::try_from(encoding.read(opcode)).ok());
        let op = byte.and_then(Op::from_byte).ok_or_else(|| {
            let message = format!("byte {:#04X} is not a BVM opcode", rest[0]);
            refuse(RefusalKind::UnknownOpcode, message)
        })?;
        let size = encoding.size(op);
        let operand = rest.get(encoding.opcode_bytes..size).ok_or_else(|| {
            let message = format!("the file ends within the operand of `{}`", op.mnemonic());
            refuse(RefusalKind::IpOutOfBounds, message)
        })?;
        let mut operand = encoding.read(operand) as i32;
        if op.operand() == Some(Operand::Address) {
            operand = operand.saturating_mul(encoding.address_unit as i32);
        }
        code.push(op, operand, code.size, size as u32)?;
    }
    Ok(code)
}

pub(super) fn encode(code: &Code) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(code.size as usize);
    for instruction in &code.instructions {
        bytes.push(instruction.op.byte());
        if instruction.op.operand().is_some() {
            bytes.extend(instruction.operand.to_le_bytes());
        }
    }
    bytes
}
