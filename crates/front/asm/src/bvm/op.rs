//! BVM's instruction set.

use vmlab_bytecode::Opcode::{self, *};

/// What an instruction's 32-bit operand stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Value,
    Address,
    Cell,
}

struct Row {
    mnemonic: &'static str,
    byte: u8,
    operand: Option<Operand>,
    lowering: &'static [Opcode],
}

const fn row(
    mnemonic: &'static str,
    byte: u8,
    operand: Option<Operand>,
    lowering: &'static [Opcode],
) -> Row {
    Row {
        mnemonic,
        byte,
        operand,
        lowering,
    }
}

const TABLE: [Row; 18] = [
    row("PUSH", 0x01, Some(Operand::Value), &[PushInt]),
    row("POP", 0x02, None, &[Pop]),
    row("DUP", 0x03, None, &[Dup]),
    row("SWAP", 0x04, None, &[Swap]),
    row("ADD", 0x10, None, &[Add, Wrap32]),
    row("SUB", 0x11, None, &[Sub, Wrap32]),
    row("MUL", 0x12, None, &[Mul, Wrap32]),
    row("DIV", 0x13, None, &[Div, Wrap32]),
    row("CMP", 0x14, None, &[Lt, ToInt]),
    row("JMP", 0x20, Some(Operand::Address), &[Jump]),
    row("JZ", 0x21, Some(Operand::Address), &[JumpIfZero]),
    row("JNZ", 0x22, Some(Operand::Address), &[JumpIfNonzero]),
    row("STORE", 0x30, Some(Operand::Cell), &[StoreGlobal]),
    row("LOAD", 0x31, Some(Operand::Cell), &[LoadGlobal]),
    row("CALL", 0x40, Some(Operand::Address), &[Gosub]),
    row("RET", 0x41, None, &[Retsub]),
    row("PRINT", 0x50, None, &[Print]),
    row("HALT", 0xFF, None, &[Halt]),
];

/// A BVM operation: a row of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Op(u8);

impl Op {
    pub(super) fn all() -> impl Iterator<Item = Op> {
        (0..TABLE.len() as u8).map(Op)
    }

    pub(crate) fn from_mnemonic(mnemonic: &str) -> Option<Op> {
        Op::all().find(|op| op.mnemonic().eq_ignore_ascii_case(mnemonic))
    }

    pub(super) fn from_byte(byte: u8) -> Option<Op> {
        Op::all().find(|op| op.byte() == byte)
    }

    pub(super) fn mnemonic(self) -> &'static str {
        self.row().mnemonic
    }

    pub(super) fn byte(self) -> u8 {
        self.row().byte
    }

    pub(super) fn operand(self) -> Option<Operand> {
        self.row().operand
    }

    /// The bytecode that does the same. The first instruction takes the operand.
    pub(crate) fn lowering(self) -> &'static [Opcode] {
        self.row().lowering
    }

    fn row(self) -> &'static Row {
        &TABLE[usize::from(self.0)]
    }
}
