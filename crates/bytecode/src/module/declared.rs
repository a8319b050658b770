//! A module's signatures, memory, tables, imports and exports.

use super::Module;
use crate::declarations::{Declarations, Export, Exported, Import, MemorySize, Signature, Table};
use crate::{Instr, Scalar, limits};

impl Module {
    /// Whether it declares the type of every local and result. The verifier then proves the type of
    /// every operand, and that each function's depth is fixed, so an engine needs no tags.
    #[inline]
    pub fn is_typed(&self) -> bool {
        self.declared.is_typed
    }

    /// The signatures. No two are the same, so `call_indirect` compares their indices.
    #[inline]
    pub fn signatures(&self) -> &[Signature] {
        &self.declared.signatures
    }

    /// The targets of each `jump_table`, as offsets in the code. The last is for every int that is
    /// not the position of another.
    #[inline]
    pub fn jump_tables(&self) -> &[Vec<u32>] {
        &self.declared.jump_tables
    }

    /// The linear memory, if there is one.
    #[inline]
    pub fn memory(&self) -> Option<MemorySize> {
        self.declared.memory
    }

    /// Keeps the memory, or the heap, from growing past this many bytes. The verifier refuses a
    /// memory that starts larger.
    pub fn set_max_memory(&mut self, bytes: u64) {
        self.settings.max_heap = bytes;
        if let Some(memory) = &mut self.declared.memory {
            memory.max_pages = (bytes / limits::PAGE_BYTES).min(memory.max_pages.into()) as u32;
        }
    }

    /// The tables.
    #[inline]
    pub fn tables(&self) -> &[Table] {
        &self.declared.tables
    }

    /// The bytes that `memory_init` copies from.
    pub fn data(&self) -> &[Vec<u8>] {
        &self.declared.data
    }

    /// The entries that `table_init` copies from.
    pub fn elements(&self) -> &[Vec<u32>] {
        &self.declared.elements
    }

    /// The imports. The operand of `call_host` is an index here.
    #[inline]
    pub fn imports(&self) -> &[Import] {
        &self.declared.imports
    }

    /// The exports.
    pub fn exports(&self) -> &[Export] {
        &self.declared.exports
    }

    /// What is exported under this name.
    pub fn export(&self, name: &str) -> Option<Exported> {
        let export = self.exports().iter().find(|export| export.name == name);
        export.map(|export| export.item)
    }

    /// The signature of the function with this index, if it has one.
    #[inline]
    pub fn function_signature(&self, function: usize) -> Option<&Signature> {
        (self.signatures()).get(usize::from(self.functions.get(function)?.signature?))
    }

    /// The signature that an instruction calls with, if it names one.
    #[inline]
    pub fn signature_of(&self, instr: Instr) -> Option<&Signature> {
        let index = match instr {
            Instr::Call(function) | Instr::TailCall(function) => {
                return self.function_signature(function.into());
            }
            Instr::CallIndirect(pair) | Instr::TailCallIndirect(pair) => Instr::halves(pair).1,
            Instr::CallHost(import) => self.imports().get(usize::from(import))?.signature,
            _ => return None,
        };
        self.signatures().get(usize::from(index))
    }

    /// The oldest format version that holds its declarations.
    pub(crate) fn version_of_declarations(&self) -> u32 {
        let passed = (self.signatures().iter()).flat_map(|it| it.params.iter().chain(&it.results));
        let exported = self.exports().iter().filter_map(|it| match &it.item {
            Exported::Global(_, scalar) => Some(scalar),
            Exported::Function(_) => None,
        });
        let is_newer = |&scalar: &Scalar| scalar as u8 > Scalar::Any as u8;
        match self.is_dynamic
            || !self.vector_instrs.is_empty()
            || passed.chain(exported).any(is_newer)
        {
            true => 3,
            false => 1 + u32::from(self.declares_more_than_version_1()),
        }
    }

    pub(crate) fn declares_more_than_version_1(&self) -> bool {
        self.declared != Declarations::default()
            || (self.functions.iter()).any(|it| it.signature.is_some() || !it.types.is_empty())
            || self.arrays.iter().any(|array| !array.listed.is_empty())
    }
}
