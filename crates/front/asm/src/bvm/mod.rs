//! BVM, a 32-bit teaching machine: its `.asm` text, its `.bin` bytes, and lowering to bytecode.
//!
//! ```
//! use vmlab_asm::bvm::{DEFAULT_MEMORY, Program};
//! use vmlab_source::Source;
//!
//! let program = Program::from_asm(&Source::new("a.asm", "PUSH 258\nHALT")).unwrap();
//! assert_eq!(program.to_bin(), [0x01, 2, 1, 0, 0, 0xFF]);
//! assert_eq!(program.lower(DEFAULT_MEMORY).unwrap().call_limit(), 256);
//! ```

mod binary;
mod dialect;
mod lower;
mod op;
mod text;

use vmlab_bytecode::{Origin, PlaceUnit, RefusalKind, VerifiedModule, limits};
use vmlab_source::{Diagnostic, MAX_SOURCE_BYTES, Place, Source};

use binary::Encoding;
pub(crate) use op::Op;

/// The memory cells of the standard machine.
pub const DEFAULT_MEMORY: u32 = 256;
/// The most memory cells: an operand cannot name more.
pub const MAX_MEMORY: u32 = 1 << 31;
/// The stack limit of the standard machine.
const STACK_LIMIT: u32 = 1024;
/// The call limit of the standard machine.
const CALL_LIMIT: u32 = 256;

/// BVM instructions, whose addresses and cells are not yet checked.
#[derive(Clone, Debug)]
pub struct Program {
    code: Code,
    origin: Origin,
    /// The file, if it was a `.bin`, for explaining a refusal.
    bin: Option<Vec<u8>>,
}

#[derive(Clone, Debug, Default)]
struct Code {
    instructions: Vec<Instruction>,
    /// The size in bytes, which is also the address that halts.
    size: u32,
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    op: Op,
    /// 0 if there is none.
    operand: i32,
    address: u32,
    /// The source line, or in a `.bin` the address.
    line: u32,
}

impl Code {
    fn push(&mut self, op: Op, operand: i32, line: u32, size: u32) -> Result<(), Diagnostic> {
        if self.instructions.len() == limits::INSTRUCTIONS {
            let message = format!("more than {} instructions", limits::INSTRUCTIONS);
            return Err(Diagnostic::new(RefusalKind::TooLarge, message, Place::File));
        }
        self.instructions.push(Instruction {
            op,
            operand,
            address: self.size,
            line,
        });
        self.size += size;
        Ok(())
    }
}

impl Program {
    /// Reads `.asm` text.
    ///
    /// # Errors
    /// The first mistakes in the text, in order.
    pub fn from_asm(source: &Source) -> Result<Program, Vec<Diagnostic>> {
        Ok(Program {
            code: text::parse(source)?,
            origin: Origin::new(source.name(), PlaceUnit::Line, source.text().as_bytes()),
            bin: None,
        })
    }

    /// Reads a `.bin`, which messages will call `name`.
    ///
    /// # Errors
    /// The first byte that cannot be decoded, with the dialect that the file may be in.
    pub fn from_bin(name: &str, bytes: &[u8]) -> Result<Program, Diagnostic> {
        if bytes.len() > MAX_SOURCE_BYTES {
            let message = format!("a `.bin` is limited to {} MiB", MAX_SOURCE_BYTES >> 20);
            return Err(Diagnostic::new(RefusalKind::TooLarge, message, Place::File));
        }
        let code = binary::decode(bytes, Encoding::STANDARD);
        Ok(Program {
            code: code.map_err(|fault| dialect::explain(fault, bytes, DEFAULT_MEMORY))?,
            origin: Origin::new(name, PlaceUnit::Byte, bytes),
            bin: Some(bytes.to_vec()),
        })
    }

    /// The `.bin`: the instructions and nothing else.
    pub fn to_bin(&self) -> Vec<u8> {
        binary::encode(&self.code)
    }

    /// A reason to doubt a `.bin` even though it loads: operands that look big-endian.
    pub fn warning(&self) -> Option<String> {
        self.bin.as_ref().and(dialect::swapped_operands(&self.code))
    }

    /// Translates to bytecode, for a machine with `memory` cells and the standard limits.
    ///
    /// # Errors
    /// The first addresses and cells that the machine does not have.
    pub fn lower(&self, memory: u32) -> Result<VerifiedModule, Vec<Diagnostic>> {
        let mut faults = lower::check(&self.code, memory, self.origin.unit);
        if let (Some(bytes), Some(first)) = (&self.bin, faults.first_mut()) {
            *first = dialect::explain(first.clone(), bytes, memory);
        }
        if !faults.is_empty() {
            return Err(faults);
        }
        lower::translate(&self.code, &self.origin).map_err(|fault| vec![fault])
    }
}
