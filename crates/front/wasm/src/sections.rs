//! Lowers a module, section by section. Each is validated before it is read.

use std::ops::Range;
use std::sync::Arc;

use vmlab_bytecode::{Exported, Instr, Module, Origin, Refusal, RefusalKind, Scalar, limits};
use vmlab_source::{Diagnostic, Place};
use wasmparser::{
    BinaryReader, CodeSectionReader, Data, DataKind, Element, ElementItems, ElementKind, Export,
    ExternalKind, Import, Parser, Payload, TypeRef, ValidPayload, Validator, WasmFeatures,
};

use crate::body::{self, Scratch};
use crate::deferred::Backlog;
use crate::exceptions::{Exceptions, is_reference};
use crate::externs::{Extern, Size};
use crate::features::{FEATURES, unsupported, with_erased_references};
use crate::items::{FIRST_FAR, Global, Items, scalar, scalars};
use crate::lines::Lines;
use crate::names::Names;
use crate::refusal::{self, malformed};
use crate::{Externs, MAX_MODULE_BYTES, imports, is_binary};

/// Live values. Frames of compiled code are larger than those that people write.
const STACK_LIMIT: u32 = 1 << 22;

/// With `lines`, places are lines of the text that `bytes` were made from.
pub fn lower(
    bytes: &[u8],
    origin: Origin,
    lines: Option<&Lines>,
    externs: &Externs,
) -> Result<Module, Diagnostic> {
    check_header(bytes)?;
    let lower = |features| {
        let lowered = lower_sections(bytes, origin.clone(), lines, externs, features, None);
        lowered.map(|(module, _)| module)
    };
    let lowered = lower(FEATURES).or_else(|refusal| match refusal::reconsider(refusal, bytes) {
        refusal if refusal.kind != RefusalKind::Unsupported => Err(refusal),
        refusal => with_erased_references(bytes).map_or(Err(refusal), lower),
    });
    lowered.map_err(|refusal| imports::complete(refusal, bytes, externs))
}

/// Gives nothing for a module that may have to be refused, which [`lower`] then decides.
pub fn outline(bytes: &Arc<Vec<u8>>, origin: Origin, externs: &Externs) -> Option<Module> {
    check_header(bytes).ok()?;
    let mut backlog = Backlog::default();
    let (module, items) =
        lower_sections(bytes, origin, None, externs, FEATURES, Some(&mut backlog)).ok()?;
    backlog.into_outline(module, items, bytes, externs)
}

fn lower_sections(
    bytes: &[u8],
    origin: Origin,
    lines: Option<&Lines>,
    externs: &Externs,
    features: WasmFeatures,
    mut backlog: Option<&mut Backlog>,
) -> Result<(Module, Items), Diagnostic> {
    let [function_names, global_names] = Names::of_module(bytes, backlog.is_none());
    let mut lowering = Lowering {
        items: Items::default(),
        bytes,
        externs,
        lines,
        function_names,
        global_names,
        import_offsets: Vec::new(),
        tables: Vec::new(),
        table_entries: None,
        exports: Vec::new(),
        start: None,
        has_data_count: false,
        has_declared_functions: false,
        unresolved: None,
    };
    let builder = &mut lowering.items.builder;
    builder.typed().origin(origin).stack_limit(STACK_LIMIT);

    let mut validator = Validator::new_with_features(features);
    let mut parser = Parser::new(0);
    parser.set_features(features);
    let mut scratch = Scratch::default();
    for payload in parser.parse_all(bytes) {
        let payload = payload.map_err(malformed)?;
        match (validator.payload(&payload)).map_err(|it| refusal::in_section(it, &payload))? {
            ValidPayload::Func(function, code) => {
                let items = &mut lowering.items;
                if !(backlog.as_mut()).is_some_and(|it| it.take(&function, &code, items)) {
                    let index = items.reference(function.index);
                    body::lower(function, index, &code, items, lines, &mut scratch)?;
                }
            }
            _ => lowering.section(payload).map_err(malformed)?,
        }
        if lowering.items.builder.has_failed() {
            break;
        }
    }
    let module = std::mem::take(&mut lowering.items.builder)
        .finish()
        .map_err(|refusal: Refusal| {
            let place = match (refusal.line, lines) {
                (Some(offset), None) => Place::Byte(offset as usize),
                (Some(line), Some(_)) => Place::Line(line),
                (None, _) => Place::File,
            };
            Diagnostic::new(refusal.kind, refusal.message, place)
        })?;
    match lowering.unresolved {
        Some(offset) => Err(imports::lacking_at(Place::Byte(offset as usize))),
        None => Ok((module, lowering.items)),
    }
}

fn check_header(bytes: &[u8]) -> Result<(), Diagnostic> {
    if bytes.len() > MAX_MODULE_BYTES {
        let message = format!("a module is limited to {} MiB", MAX_MODULE_BYTES >> 20);
        Err(Diagnostic::new(RefusalKind::TooLarge, message, Place::File))
    } else if !is_binary(bytes) {
        let message = "the file does not start with `\\0asm`, as a WebAssembly binary does";
        Err(Diagnostic::new(
            RefusalKind::Malformed,
            message,
            Place::Byte(0),
        ))
    } else if Parser::is_component(bytes) {
        Err(unsupported(WasmFeatures::COMPONENT_MODEL, Place::File))
    } else {
        Ok(())
    }
}

struct Lowering<'a> {
    items: Items,
    bytes: &'a [u8],
    externs: &'a Externs,
    lines: Option<&'a Lines>,
    function_names: Names<'a>,
    global_names: Names<'a>,
    /// Where each imported function is declared.
    import_offsets: Vec<u64>,
    /// Each table's size and first entries.
    tables: Vec<(Size, Vec<u32>)>,
    /// The first lengths of all tables together, once they are added up.
    table_entries: Option<u64>,
    /// Each name and item, with the number in the WebAssembly.
    exports: Vec<(&'a str, Exported, u32)>,
    /// The start function, and where it is named.
    start: Option<(u32, u64)>,
    /// Without that section, no code can name a data segment.
    has_data_count: bool,
    has_declared_functions: bool,
    /// Where the first import that is lacking is. It is reported only if the module is valid.
    unresolved: Option<u64>,
}

impl<'a> Lowering<'a> {
    fn section(&mut self, payload: Payload<'a>) -> wasmparser::Result<()> {
        match payload {
            Payload::TypeSection(types) => {
                self.items.types = types
                    .into_iter_err_on_gc_types()
                    .collect::<Result<_, _>>()?;
                let results = self
                    .items
                    .types
                    .iter()
                    .map(|it| scalars(it.results()).into());
                self.items.results = results.collect();
                self.items.signatures = vec![None; self.items.types.len()];
            }
            Payload::ImportSection(imports) => {
                for import in imports.into_imports_with_offsets() {
                    import.map(|(offset, import)| self.import(import, offset))?;
                }
            }
            Payload::FunctionSection(functions) => {
                for ty in functions {
                    self.items.functions.push(ty?);
                }
            }
            Payload::TableSection(tables) => {
                for table in tables {
                    let ty = table?.ty;
                    let is_for_exceptions = is_reference(ty.element_type.into());
                    (self.items.exception_tables)
                        .extend(is_for_exceptions.then_some(self.tables.len() as u32));
                    self.tables
                        .push((Size::new(ty.initial, ty.maximum), Vec::new()));
                }
            }
            Payload::TagSection(tags) => {
                for tag in tags {
                    self.items.tags.push(tag?.func_type_idx);
                }
            }
            Payload::MemorySection(memories) => {
                for memory in memories {
                    memory.map(|it| self.memory(Size::new(it.initial, it.maximum)))?;
                }
            }
            Payload::GlobalSection(globals) => {
                for global in globals {
                    let global = global?;
                    let bits = self
                        .items
                        .evaluate_wide(&global.init_expr, global.ty.content_type)?;
                    self.global(scalar(global.ty.content_type), bits, global.ty.mutable);
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports {
                    self.export(export?);
                }
            }
            Payload::StartSection { func, range } => self.start = Some((func, range.start)),
            Payload::ElementSection(segments) => {
                for segment in segments {
                    self.elements(segment?)?;
                }
            }
            Payload::DataCountSection { .. } => self.has_data_count = true,
            Payload::CodeSectionStart {
                unchecked_range, ..
            } => {
                self.declare_functions();
                if !self.items.tags.is_empty() {
                    self.declare_exceptions(unchecked_range)?;
                }
            }
            Payload::DataSection(segments) => {
                for segment in segments {
                    self.data(segment?)?;
                }
            }
            Payload::End(_) => self.finish(),
            _ => {}
        }
        Ok(())
    }

    fn import(&mut self, import: Import<'a>, offset: u64) {
        match import.ty {
            TypeRef::Func(ty) | TypeRef::FuncExact(ty) => {
                let items = &mut self.items;
                (self.function_names).suggest(items.functions.len() as u32, import.name);
                let signature = items.signature(ty);
                items.builder.import(import.module, import.name, signature);
                items.functions.push(ty);
                items.wrappers.push(None);
                return self.import_offsets.push(offset);
            }
            TypeRef::Tag(tag) => self.items.tags.push(tag.func_type_idx),
            _ => {}
        }
        let given = self.externs.resolve(&import).unwrap_or_else(|_| {
            self.unresolved.get_or_insert(offset);
            Extern::wanted_by(import.ty)
        });
        match given {
            Extern::Global(ty, bits) => {
                self.global(
                    ty,
                    bits.into(),
                    matches!(import.ty, TypeRef::Global(it) if it.mutable),
                );
            }
            Extern::Memory(size) => self.memory(size),
            Extern::Table(_, size) => self.tables.push((size, Vec::new())),
            Extern::Other => {}
        }
    }

    fn memory(&mut self, size: Size) {
        let max = size.max.map_or(limits::MEMORY_PAGES, |max| max as u32);
        self.items.builder.memory(size.first as u32, max);
    }

    fn global(&mut self, ty: Scalar, bits: u128, is_mutable: bool) {
        let mut global = Global {
            ty,
            bits,
            variable: None,
        };
        global.variable =
            is_mutable.then(|| self.variable(self.items.globals.len() as u32, global));
        self.items.globals.push(global);
    }

    fn variable(&mut self, index: u32, global: Global) -> u16 {
        let variable =
            (self.items.builder).global(self.global_names.take("global", index), global.first());
        if global.ty == Scalar::V128 {
            (self.items.builder).global(
                self.global_names.take("global", index),
                (global.bits >> 64) as i64,
            );
        }
        variable
    }

    fn export(&mut self, export: Export<'a>) {
        let item = match export.kind {
            ExternalKind::Func | ExternalKind::FuncExact => {
                self.function_names.suggest(export.index, export.name);
                Exported::Function(self.items.reference(export.index))
            }
            ExternalKind::Global => {
                self.global_names.suggest(export.index, export.name);
                let global = self.items.globals[export.index as usize];
                let variable = global
                    .variable
                    .unwrap_or_else(|| self.variable(export.index, global));
                Exported::Global(variable, global.ty)
            }
            // The host reaches the one memory without a name.
            ExternalKind::Memory | ExternalKind::Table | ExternalKind::Tag => return,
        };
        self.exports.push((export.name, item, export.index));
    }

    fn elements(&mut self, segment: Element) -> wasmparser::Result<()> {
        let items = &mut self.items;
        let entries: Result<Vec<u32>, _> = match segment.items {
            ElementItems::Functions(functions) => {
                (functions.into_iter().map(|it| Ok(items.reference(it?)))).collect()
            }
            ElementItems::Expressions(_, expressions) => (expressions
                .into_iter()
                .map(|it| Ok(items.evaluate(&it?)? as u32)))
            .collect(),
        };
        let entries = entries?;
        let index = match segment.kind {
            ElementKind::Passive => Some(items.builder.elements(entries)),
            ElementKind::Declared => None,
            ElementKind::Active {
                table_index,
                offset_expr,
            } => {
                let start = items.evaluate(&offset_expr)?;
                self.fill_table(
                    table_index.unwrap_or(0),
                    start,
                    entries,
                    segment.range.start,
                );
                None
            }
        };
        self.items.elements.push(index);
        Ok(())
    }

    /// Entries that fit are there from the start. Any others make the top-level code trap.
    fn fill_table(&mut self, table: u32, start: u64, entries: Vec<u32>, offset: u64) {
        let sizes = self.tables.iter().map(|(size, _)| size.first);
        let all = *self.table_entries.get_or_insert_with(|| sizes.sum());
        let (size, listed) = &mut self.tables[table as usize];
        let end = start + entries.len() as u64;
        if end <= size.first && all <= limits::TABLE_ENTRIES as u64 {
            listed.resize(listed.len().max(end as usize), 0);
            listed[start as usize..end as usize].copy_from_slice(&entries);
        } else {
            let len = entries.len();
            let pair = Instr::pair(table as u16, self.items.builder.elements(entries));
            self.initialise(Instr::TableInit(pair), start, len, offset);
        }
    }

    fn data(&mut self, segment: Data) -> wasmparser::Result<()> {
        let index = self.items.builder.data(segment.data);
        if let DataKind::Active { offset_expr, .. } = segment.kind {
            let (start, len) = (self.items.evaluate(&offset_expr)?, segment.data.len());
            self.initialise(Instr::MemoryInit(index), start, len, segment.range.start);
            if self.has_data_count {
                self.items.builder.emit(Instr::DataDrop(index));
            }
        }
        Ok(())
    }

    fn initialise(&mut self, copy: Instr, start: u64, len: usize, offset: u64) {
        self.select(Module::TOP_LEVEL.into(), offset);
        let builder = &mut self.items.builder;
        builder
            .push(start as i64)
            .push(0)
            .push(len as i64)
            .emit(copy);
    }

    fn select(&mut self, function: u32, offset: u64) {
        let line = self.lines.map_or(offset as u32, |lines| lines.at(offset));
        self.items.builder.select_function(function).line(line);
    }

    /// This waits for the exports, which may name functions, and for all that needs a wrapper.
    fn declare_functions(&mut self) {
        if std::mem::replace(&mut self.has_declared_functions, true) {
            return;
        }
        let items = &mut self.items;
        let own = items.wrappers.len() as u32..items.functions.len() as u32;
        items.far_table = self.tables.len() as u16;
        for function in own.chain(items.wrapped.clone()) {
            let signature = items.signature(items.functions[function as usize]);
            items.declare_function(self.function_names.take("func", function), signature);
        }
    }

    /// The host calls each export through an entry of its own.
    fn declare_exceptions(&mut self, code: Range<u64>) -> wasmparser::Result<()> {
        self.select(Module::TOP_LEVEL.into(), code.start);
        let bytes = &self.bytes[code.start as usize..self.bytes.len().min(code.end as usize)];
        let code = CodeSectionReader::new(BinaryReader::new(bytes, code.start))?;
        let items = &mut self.items;
        let exceptions = Exceptions::declare(items, code);
        for (nth, (_, item, function)) in self.exports.iter_mut().enumerate() {
            if let Exported::Function(index) = item {
                let ty = &items.types[items.functions[*function as usize] as usize];
                let params = scalars(ty.params()).len();
                let callee = items.routine(*function);
                *index = exceptions.entry(
                    items,
                    format!("exception.entry{nth}"),
                    callee,
                    params as u16,
                );
            }
        }
        items.exceptions = Some(exceptions);
        Ok(())
    }

    fn finish(&mut self) {
        self.declare_functions();
        for import in self.items.wrapped.clone() {
            let wrapper = self.items.reference(import);
            self.select(wrapper, self.import_offsets[import as usize]);
            let items = &mut self.items;
            let params = items.types[items.functions[import as usize] as usize].params();
            for param in 0..scalars(params).len() as u16 {
                items.builder.emit(Instr::LoadLocal(param));
            }
            items.call(import, true);
        }
        if let Some((start, offset)) = self.start {
            self.select(Module::TOP_LEVEL.into(), offset);
            self.items.call(start, false);
            let code = self.items.builder.emit(Instr::Pop);
            (self.items.exceptions.iter()).for_each(|it| it.trap_if_escaped(code));
        }
        let items = &mut self.items;
        for (name, item, _) in self.exports.drain(..) {
            items.builder.export(name, item);
        }
        for (index, (size, listed)) in self.tables.drain(..).enumerate() {
            let max = size.max.map_or(u32::MAX, |max| max as u32);
            (items.builder).table(format!("table{index}"), size.first as u32, max, listed);
        }
        let far = FIRST_FAR..items.last_function + 1;
        if let len @ 1.. = far.len() as u32 {
            (items.builder).table("far_functions", len, len, Vec::from_iter(far));
        }
    }
}
