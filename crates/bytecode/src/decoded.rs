//! Bytecode decoded ahead of time.

use crate::{Instr, VerifiedModule};

/// All of a module's instructions in one array. The target in a jump is an index in that
/// array. Those in the module's jump tables stay offsets.
#[derive(Clone, Debug)]
pub struct Decoded {
    instrs: Vec<Instr>,
    offsets: Vec<u32>,
}

impl Decoded {
    /// Decodes a module.
    pub fn new(module: &VerifiedModule) -> Self {
        let (offsets, instrs) = module.instructions(0..module.code().len() as u32).unzip();
        let mut decoded = Decoded { instrs, offsets };
        for index in 0..decoded.instrs.len() {
            let instr = decoded.instrs[index];
            if let Some(target) = instr.target() {
                let resolved = Instr::new(instr.opcode(), decoded.index_of(target).into());
                decoded.instrs[index] = resolved.expect("an index is no larger than an offset");
            }
        }
        decoded
    }

    /// The instructions.
    pub fn instrs(&self) -> &[Instr] {
        &self.instrs
    }

    /// The index of the instruction at a bytecode offset, such as the start of a function.
    pub fn index_of(&self, offset: u32) -> u32 {
        self.offsets.partition_point(|&earlier| earlier < offset) as u32
    }

    /// The bytecode offset of the instruction with this index.
    ///
    /// # Panics
    ///
    /// If there is no such instruction.
    pub fn offset_of(&self, index: usize) -> u32 {
        self.offsets[index]
    }
}
