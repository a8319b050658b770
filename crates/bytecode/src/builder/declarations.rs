//! The builder's methods for signatures, memory, tables, imports and exports.

use super::{Draft, Label, ModuleBuilder};
use crate::vector::VectorInstr;
use crate::{
    Export, Exported, Import, Instr, MemorySize, RefusalKind, Signature, Table, Type, Value, limits,
};

impl ModuleBuilder {
    /// Makes the module [typed](crate::Module::is_typed). Call this before declaring a function.
    /// Each must then have a signature, and [declare](Self::locals) its other locals.
    pub fn typed(&mut self) -> &mut Self {
        self.module.declared.is_typed = true;
        self
    }

    /// Declares a signature, and returns its index. Equal signatures get the same one.
    pub fn signature(&mut self, signature: Signature) -> u16 {
        if let Some(&index) = self.signatures.get(&signature) {
            return index;
        }
        let index = self.signatures.len();
        if self.fits("signatures", index + 1, limits::DECLARATIONS)
            && self.fits("parameters", signature.params.len(), limits::LOCALS)
        {
            self.signatures.insert(signature.clone(), index as u16);
            self.module.declared.signatures.push(signature);
        }
        index as u16
    }

    /// Declares a function that has a signature, and returns its index.
    pub fn function_with(&mut self, name: impl Into<String>, signature: u16) -> u32 {
        let index = self.drafts.len();
        let Some(declared) = self.module.signatures().get(usize::from(signature)) else {
            let message = format!("there is no signature {signature}");
            self.fail(RefusalKind::InvalidIndex, message);
            return index as u32;
        };
        let params = declared.params.len() as u16;
        let types = declared.params.iter().filter_map(|scalar| scalar.ty());
        let types = types.filter(|_| self.module.is_typed()).collect();
        if self.fits("functions", index, limits::ALL_FUNCTIONS) {
            self.drafts.push(Draft {
                name: name.into(),
                params,
                locals: params,
                signature: Some(signature),
                types,
                ..Draft::default()
            });
        }
        index as u32
    }

    /// Adds `count` locals of one type to the selected function of a typed module, and returns the
    /// index of the first.
    pub fn locals(&mut self, count: u32, ty: Type) -> u16 {
        let first = self.draft().types.len();
        let len = first.saturating_add(count as usize);
        self.declared_locals = self.declared_locals.saturating_add(count as usize);
        let all = self.declared_locals;
        if self.fits("locals", len, limits::LOCALS)
            && self.fits("locals in all functions", all, limits::TOTAL_LOCALS)
        {
            let draft = self.draft();
            draft.types.resize(len, ty);
            draft.locals = draft.locals.max(len as u16);
        }
        first as u16
    }

    /// Gives an array's items from 0 up their own first values.
    pub fn list_items(&mut self, array: u16, items: impl Into<Vec<Value>>) -> &mut Self {
        match self.module.arrays.get_mut(usize::from(array)) {
            Some(array) => array.listed = items.into(),
            None => self.fail(
                RefusalKind::InvalidIndex,
                format!("there is no array {array}"),
            ),
        }
        self
    }

    /// Appends a `jump_table`. The last label is for every int that is not the position of another.
    pub fn jump_table(&mut self, labels: impl IntoIterator<Item = Label>) -> &mut Self {
        let index = self.module.declared.jump_tables.len() as u32;
        self.module.declared.jump_tables.push(Vec::new());
        let draft = self.draft();
        let offset = draft.code.len() as u32;
        (draft.jump_tables).push((offset, index, labels.into_iter().collect()));
        self.emit(Instr::JumpTable(index))
    }

    /// Appends a `vector`. Its registers are locals that must be [declared](Self::locals) as ints.
    pub fn vector(&mut self, instr: VectorInstr) -> &mut Self {
        let index = self.module.vector_instrs.len() as u32;
        if !self.has_failed() {
            self.module.vector_instrs.push(instr);
        }
        self.instructions_at_vector = self.instructions + 1;
        self.emit(Instr::Vector(index))
    }

    /// The latest instruction, to change, if it is a `vector`.
    pub fn latest_vector_mut(&mut self) -> Option<&mut VectorInstr> {
        let is_latest = self.instructions == self.instructions_at_vector && !self.has_failed();
        self.module.vector_instrs.last_mut().filter(|_| is_latest)
    }

    /// Declares the linear memory, with its first and its largest size in pages.
    pub fn memory(&mut self, pages: u32, max_pages: u32) -> &mut Self {
        self.module.declared.memory = Some(MemorySize { pages, max_pages });
        self
    }

    /// Declares a table whose entries start as `listed` and then zeros, and returns its index.
    pub fn table(
        &mut self,
        name: impl Into<String>,
        len: u32,
        max_len: u32,
        listed: impl Into<Vec<u32>>,
    ) -> u16 {
        let table = Table {
            name: name.into(),
            len,
            max_len,
            listed: listed.into(),
        };
        self.module.declared.tables.push(table);
        self.last_index("tables", self.module.tables().len())
    }

    /// Declares a data segment, and returns its index.
    pub fn data(&mut self, bytes: impl Into<Vec<u8>>) -> u32 {
        self.module.declared.data.push(bytes.into());
        self.module.data().len() as u32 - 1
    }

    /// Declares a segment of elements, and returns its index.
    pub fn elements(&mut self, entries: impl Into<Vec<u32>>) -> u16 {
        self.module.declared.elements.push(entries.into());
        self.last_index("segments of elements", self.module.elements().len())
    }

    /// Declares a function that the host supplies, and returns its index among the imports.
    pub fn import(
        &mut self,
        module: impl Into<String>,
        name: impl Into<String>,
        signature: u16,
    ) -> u16 {
        self.module.declared.imports.push(Import {
            module: module.into(),
            name: name.into(),
            signature,
        });
        self.last_index("imports", self.module.imports().len())
    }

    /// Gives the host a name for a function or a global.
    pub fn export(&mut self, name: impl Into<String>, item: Exported) -> &mut Self {
        let name = name.into();
        self.module.declared.exports.push(Export { name, item });
        self
    }

    fn last_index(&mut self, what: &str, count: usize) -> u16 {
        self.fits(what, count, limits::DECLARATIONS);
        (count - 1) as u16
    }
}
