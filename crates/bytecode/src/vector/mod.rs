//! Instructions on vectors of 128 bits, which are WebAssembly's SIMD.
//!
//! A vector does not fit a slot, so it never lies on the operand stack. It lives in a [`Register`],
//! which is two neighbouring int locals that no other instruction names. A vector instruction names
//! its registers, as register code does, and pops or pushes at most one scalar:
//!
//! ```text
//! load_local 0                    ; an address
//! v128_load v2 16                 ; locals 2 and 3 = memory[address + 16]
//! i32x4_add v2 v2 v4
//! i32x4_extract_lane v2 3         ; pushes an int
//! ```
//!
//! So nothing that deals in scalars need know of vectors. They all share the opcode `vector`, whose
//! operand is the index of a [`VectorInstr`] in the module.

mod derive;
mod lanes;
mod shape;
mod table;

use std::fmt;

pub use self::lanes::{LaneType, V128};
pub use self::shape::{Input, Output, Shape};
pub use self::table::VectorOp;
use crate::{TrapKind, Type};

/// The vector whose low half is in this local, and whose high half is in the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub u16);

impl Register {
    /// As a source, it stands for the instruction's [`constant`](VectorInstr::constant).
    pub const CONSTANT: Register = Register(u16::MAX);
}

/// An operation with its operands. A field that its [`Shape`] has no use for is ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VectorInstr {
    /// What it does.
    pub op: VectorOp,
    /// Where a vector that it gives goes.
    pub dst: Register,
    /// The vectors that it takes, of which one may be the constant.
    pub sources: [Register; 3],
    /// A lane, or an offset in the memory.
    pub immediate: u32,
    /// What [`Register::CONSTANT`] stands for.
    pub constant: V128,
}

impl VectorInstr {
    /// The operation, with every operand 0.
    pub const fn new(op: VectorOp) -> Self {
        VectorInstr {
            op,
            dst: Register(0),
            sources: [Register(0); 3],
            immediate: 0,
            constant: V128::ZERO,
        }
    }

    /// Sets a register to a constant.
    pub const fn set(dst: Register, constant: V128) -> Self {
        VectorInstr {
            dst,
            sources: [Register::CONSTANT, Register(0), Register(0)],
            constant,
            ..VectorInstr::new(VectorOp::V128Move)
        }
    }

    /// The registers that it reads.
    #[inline]
    pub fn reads(&self) -> impl Iterator<Item = Register> + use<> {
        let sources = self.sources.into_iter().take(self.op.shape().vectors);
        sources.filter(|&source| source != Register::CONSTANT)
    }

    /// The register that it writes, after all its reads.
    #[inline]
    pub fn writes(&self) -> Option<Register> {
        (self.op.shape().output == Output::Vector).then_some(self.dst)
    }

    /// The registers that it reads or writes.
    pub fn registers(&self) -> impl Iterator<Item = Register> + use<> {
        self.reads().chain(self.writes())
    }

    /// What is wrong with it in any module, if anything is.
    pub fn fault(&self) -> Option<String> {
        let (shape, mnemonic) = (self.op.shape(), self.op.mnemonic());
        let is_mask = || self.constant.0.iter().all(|&lane| lane < 32);
        Some(if shape.vectors - self.reads().count() > 1 {
            format!("`{mnemonic}` can take only one constant")
        } else if let Some(lanes) = shape.lanes.filter(|&lanes| self.immediate >= lanes) {
            format!("`{mnemonic}` needs a lane below {lanes}")
        } else if self.op == VectorOp::I8x16Shuffle
            && !(self.sources[2] == Register::CONSTANT && is_mask())
        {
            format!("`{mnemonic}` must end with a constant whose bytes are below 32")
        } else {
            return None;
        })
    }

    /// Carries it out, but for putting the result in its place: a scalar comes back as the low half.
    /// `scalar` is the payload of what it pops, and `read` gives the vector in a register.
    #[inline(always)]
    pub fn evaluate(
        &self,
        scalar: u64,
        read: impl Fn(Register) -> V128,
        memory: &mut [u8],
    ) -> Result<V128, TrapKind> {
        self.evaluate_as(self.op, self.op.function(), scalar, read, memory)
    }

    /// The same, for code that is compiled for one operation and has a `function` of its own for it.
    #[doc(hidden)]
    #[inline(always)]
    pub fn evaluate_as(
        &self,
        op: VectorOp,
        function: impl FnOnce([V128; 3]) -> V128,
        scalar: u64,
        read: impl Fn(Register) -> V128,
        memory: &mut [u8],
    ) -> Result<V128, TrapKind> {
        let shape = op.shape();
        let first_source = usize::from(shape.pops.is_some());
        let start = usize::try_from(u64::from(scalar as u32) + u64::from(self.immediate));
        let reached = start.ok().and_then(|start| memory.get_mut(start..));
        let mut inputs = [V128::ZERO; 3];
        for (position, (input, kind)) in inputs.iter_mut().zip(shape.inputs).enumerate() {
            *input = match *kind {
                Input::Scalar(_) | Input::Address => V128::from_low(scalar),
                Input::Lane(_) => V128::from_low(self.immediate.into()),
                Input::Loaded(width) => (reached.as_deref())
                    .and_then(|bytes| V128::load(bytes, width))
                    .ok_or(TrapKind::MemoryOutOfBounds)?,
                Input::Vector(_) => match self.sources[position - first_source] {
                    Register::CONSTANT => self.constant,
                    register => read(register),
                },
            };
        }
        let result = function(inputs);
        if shape.output == Output::Stored {
            let bytes = reached.and_then(<[u8]>::first_chunk_mut);
            *bytes.ok_or(TrapKind::MemoryOutOfBounds)? = result.0;
        }
        Ok(result)
    }

    /// As a container holds it: the operation, the immediate, the registers and the constant.
    pub fn encode(&self) -> [u64; 4] {
        let [a, b, c] = self.sources;
        let registers = [c, b, a, self.dst].map(|it| u64::from(it.0));
        let [low, high] = self.constant.halves();
        [
            self.op as u64 | u64::from(self.immediate) << 32,
            registers.into_iter().fold(0, |word, it| word << 16 | it),
            low,
            high,
        ]
    }

    /// The inverse of [`encode`](Self::encode), if the words name an operation.
    pub fn decode([first, registers, low, high]: [u64; 4]) -> Option<Self> {
        let [dst, sources @ ..] = [0, 16, 32, 48].map(|it| Register((registers >> it) as u16));
        Some(VectorInstr {
            op: *VectorOp::ALL.get(first as u32 as usize)?,
            dst,
            sources,
            immediate: (first >> 32) as u32,
            constant: V128::from_halves([low, high]),
        })
    }

    /// The type of what it pops, and of what it pushes.
    #[inline]
    pub fn stack_types(&self) -> (Option<Type>, Option<Type>) {
        let shape = self.op.shape();
        (shape.pops, shape.pushes())
    }

    /// What follows the mnemonic in assembly, with a blank before each word.
    pub fn operands(&self) -> impl fmt::Display {
        fmt::from_fn(|f| {
            let shape = self.op.shape();
            for &register in self.writes().iter().chain(&self.sources[..shape.vectors]) {
                match register {
                    Register::CONSTANT => write!(f, " {}", self.constant)?,
                    Register(local) => write!(f, " v{local}")?,
                }
            }
            match shape.lanes.is_some() || shape.access.is_some() {
                true => write!(f, " {}", self.immediate),
                false => Ok(()),
            }
        })
    }
}

/// As assembly writes it.
impl fmt::Display for VectorInstr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.op.mnemonic(), self.operands())
    }
}
