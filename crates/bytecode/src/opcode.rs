//! How instructions are encoded. `table.rs` lists them.
//!
//! An instruction is one opcode byte and at most one little-endian operand:
//!
//! ```text
//! | op |                 most instructions
//! | op | 16 bits |       a small int; a local, global, array, function, table or import
//! | op | 32 bits |       a constant; a jump target, as an offset in the module's code; an offset
//!                        in the memory; two 16-bit indices, the first in the low half
//! ```

use crate::effects::Next;
use crate::{Instr, Opcode, Refusal, RefusalKind};

/// What an instruction's operand stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OperandKind {
    /// There is no operand.
    None,
    /// An int, held inline.
    Int,
    /// An index in the constant pool.
    Constant,
    /// A local of the current function.
    Local,
    /// An index in the module's globals.
    Global,
    /// An index in the module's arrays.
    Array,
    /// An index in the module's functions.
    Function,
    /// A code offset within the current function.
    Target,
    /// What is added to an address in the memory.
    Offset,
    /// An index in the module's jump tables.
    JumpTable,
    /// An index in the module's imports.
    Import,
    /// An index in the module's tables.
    Table,
    /// An index in the module's data segments.
    Data,
    /// An index in the module's segments of elements.
    Elements,
    /// A [pair](Instr::pair) of tables.
    TwoTables,
    /// A [pair](Instr::pair) of a table and a segment of elements.
    TableAndElements,
    /// A [pair](Instr::pair) of a table and a signature.
    TableAndSignature,
    /// An index in the module's strings.
    String,
    /// An index in the current function's upvalues.
    Upvalue,
    /// A number of operands, or the first index that `append_open` stores to.
    Count,
    /// A [pair](Instr::pair) of a number of list items and a number of named fields.
    Sizes,
    /// An index in the module's [vector instructions](crate::vector).
    Vector,
}

impl Opcode {
    /// The opcodes of modules that are not dynamic, in the order of their bytes. It leaves out `vector`,
    /// which stands for a [table of its own](crate::vector::VectorOp).
    pub const STATIC: &'static [Opcode] = {
        const FOUND: &([Opcode; Opcode::ALL.len()], usize) = &{
            let (mut found, mut len, mut rest) = ([Opcode::Halt; _], 0, Opcode::ALL);
            while let [opcode, later @ ..] = rest {
                found[len] = *opcode;
                let is_left_out = opcode.is_dynamic() || matches!(opcode, Opcode::Vector);
                (len, rest) = (len + !is_left_out as usize, later);
            }
            (found, len)
        };
        FOUND.0.split_at(FOUND.1).0
    };

    /// Whether a dynamic module may have it.
    #[inline]
    pub const fn suits_dynamic(self) -> bool {
        use Opcode::*;
        self.is_dynamic()
            || matches!(
                self,
                PushInt | PushConst | Pop | Dup | LoadLocal | StoreLocal | Jump
            )
    }

    /// Whether its result is *open*: the first of any number, with the others above the top.
    #[inline]
    pub const fn gives_open(self) -> bool {
        self.effects().gives_open
    }

    /// Whether its top operand stands for all the open results of the previous instruction.
    #[inline]
    pub const fn takes_open(self) -> bool {
        self.effects().takes_open
    }

    /// The opcode with this mnemonic, in any letter case. `push` gives [`Opcode::PushInt`].
    pub fn from_mnemonic(mnemonic: &str) -> Option<Opcode> {
        Opcode::ALL
            .iter()
            .copied()
            .find(|opcode| opcode.mnemonic().eq_ignore_ascii_case(mnemonic))
    }

    /// Whether the next instruction can run straight after this one.
    #[inline]
    pub const fn falls_through(self) -> bool {
        self.effects().next.falls_through()
    }

    /// Whether it is the last of its basic block.
    #[doc(hidden)]
    #[inline]
    pub const fn ends_block(self) -> bool {
        !matches!(self.effects().next, Next::Onward)
    }

    /// The first format version that has it.
    #[inline]
    pub const fn version(self) -> u32 {
        if self as u8 <= Opcode::Halt as u8 {
            1
        } else if self as u8 <= Opcode::ElementsDrop as u8 {
            2
        } else {
            3
        }
    }

    /// Whether it is `tail_call` or `tail_call_indirect`.
    #[inline]
    pub const fn is_tail_call(self) -> bool {
        matches!(self, Opcode::TailCall | Opcode::TailCallIndirect)
    }
}

impl Instr {
    /// The operand that holds two indices.
    #[inline(always)]
    pub const fn pair(first: u16, second: u16) -> u32 {
        first as u32 | (second as u32) << 16
    }

    /// The two indices in such an operand.
    #[inline(always)]
    pub const fn halves(pair: u32) -> (u16, u16) {
        (pair as u16, (pair >> 16) as u16)
    }

    /// The offset that the instruction may jump to.
    #[inline]
    pub fn target(self) -> Option<u32> {
        let is_jump = self.opcode().operand_kind() == OperandKind::Target;
        self.operand()
            .filter(|_| is_jump)
            .map(|target| target as u32)
    }

    /// Decodes the instruction that `code` starts with.
    #[inline]
    pub fn decode(code: &[u8]) -> Result<Instr, Refusal> {
        let (opcode, bits) = split(code).ok_or_else(|| undecodable(code))?;
        Ok(Instr::from_bits(opcode, bits))
    }

    /// Appends a whole word and then cuts it back, which takes no branch on the size.
    #[inline(always)]
    pub(crate) fn encode(self, code: &mut Vec<u8>) {
        let end = code.len() + self.opcode().size() as usize;
        let word = self.operand().unwrap_or(0) << 8 | self.opcode() as i64;
        code.extend_from_slice(&word.to_le_bytes());
        code.truncate(end);
    }
}

/// The opcode that `code` starts with, and the bits of its operand. It takes no branch on the
/// opcode, since loading a large module does this millions of times.
#[inline(always)]
pub(crate) fn split(code: &[u8]) -> Option<(Opcode, u32)> {
    let (&byte, rest) = code.split_first()?;
    let opcode = Opcode::from_byte(byte)?;
    let width = opcode.size() as usize - 1;
    let bytes = match rest.first_chunk() {
        Some(&bytes) => bytes,
        None => padded(rest.get(..width)?),
    };
    Some((
        opcode,
        u32::from_le_bytes(bytes) & ((1_u64 << (8 * width)) - 1) as u32,
    ))
}

#[cold]
fn padded(operand: &[u8]) -> [u8; 4] {
    std::array::from_fn(|index| operand.get(index).copied().unwrap_or(0))
}

#[cold]
pub(crate) fn undecodable(code: &[u8]) -> Refusal {
    let Some(&byte) = code.first() else {
        return Refusal::new(RefusalKind::IpOutOfBounds, "the code ends here");
    };
    match Opcode::from_byte(byte) {
        None => Refusal::new(
            RefusalKind::UnknownOpcode,
            format!("{byte:#04x} is not an opcode"),
        ),
        Some(opcode) => Refusal::new(
            RefusalKind::IpOutOfBounds,
            format!("the operand of `{}` is cut off", opcode.mnemonic()),
        ),
    }
}
