//! A copy of a module that counts its own work, as engines with a fuel limit do.
//!
//! Each basic block adds its length to a global, and the host is told the total before each call of
//! an import. So the count depends on the bytecode alone, and is had at nearly an engine's full speed.

use std::collections::HashMap;

use vmlab_bytecode::{Exported, Function, Label, Module, Refusal, Scalar, Signature};

use crate::{Instr, ModuleBuilder, VerifiedModule};

/// The name under which the copy exports its count of instructions.
pub const COUNTER: &str = "vmlab.fuel";

/// Copying or filling 8 bytes counts as one instruction.
const BULK_SHIFT: i64 = 3;

/// The copy has one import after the others, which takes the count so far. Its traps have no places.
pub fn instrumented(module: &VerifiedModule) -> Result<VerifiedModule, Refusal> {
    let mut builder = ModuleBuilder::new();
    let signatures = copy_declarations(module, &mut builder);
    let counter = builder.global(COUNTER, 0);
    builder.export(COUNTER, Exported::Global(counter, Scalar::I64));
    let takes_count = builder.signature(Signature::new([Scalar::I64], []));
    let mut copier = Copier {
        report: builder.import("vmlab", "fuel", takes_count),
        module,
        builder,
        signatures,
        counter,
        uncounted: 0,
    };
    for (index, function) in module.functions().iter().enumerate() {
        copier.builder.select_function(index as u32);
        copier.copy_code(function);
    }
    copier.builder.finish()?.verify()
}

/// Gives each signature's new index, since a builder merges those that are equal.
fn copy_declarations(module: &Module, builder: &mut ModuleBuilder) -> Vec<u16> {
    if module.is_typed() {
        builder.typed();
    }
    (builder.stack_limit(module.stack_limit())).call_limit(module.call_limit());
    let signatures = module.signatures().iter().cloned();
    let signatures = Vec::from_iter(signatures.map(|it| builder.signature(it)));
    for global in module.globals() {
        builder.global(&global.name, global.first);
    }
    for array in module.arrays() {
        let index = builder.array(&array.name, array.len, array.first);
        builder.list_items(index, array.listed.clone());
    }
    if let Some(size) = module.memory() {
        builder.memory(size.pages, size.max_pages);
    }
    for table in module.tables() {
        builder.table(&table.name, table.len, table.max_len, table.listed.clone());
    }
    for bytes in module.data() {
        builder.data(bytes.clone());
    }
    for entries in module.elements() {
        builder.elements(entries.clone());
    }
    for import in module.imports() {
        let signature = signatures[usize::from(import.signature)];
        builder.import(&import.module, &import.name, signature);
    }
    for export in module.exports() {
        builder.export(&export.name, export.item);
    }
    for function in &module.functions()[1..] {
        match function.signature {
            Some(index) => builder.function_with(&function.name, signatures[usize::from(index)]),
            None => builder.function(&function.name, function.params).into(),
        };
    }
    signatures
}

struct Copier<'a> {
    module: &'a Module,
    builder: ModuleBuilder,
    signatures: Vec<u16>,
    counter: u16,
    /// The import that is told the count.
    report: u16,
    /// Instructions copied since the counter was last added to.
    uncounted: i64,
}

impl<'a> Copier<'a> {
    fn copy_code(&mut self, function: &Function) {
        for &ty in function.types.iter().skip(function.params.into()) {
            self.builder.locals(1, ty);
        }
        let code = self.module.instructions(function.code.clone());
        let mut labels = HashMap::new();
        for (_, instr) in code.clone() {
            for target in instr.target().iter().chain(self.table_of(instr)) {
                (labels.entry(*target)).or_insert_with(|| self.builder.label());
            }
        }
        for (offset, instr) in code {
            if let Some(&label) = labels.get(&offset) {
                self.count();
                self.builder.bind(label);
            }
            self.uncounted += 1;
            self.meter(instr);
            self.copy(instr, &labels);
        }
    }

    fn meter(&mut self, instr: Instr) {
        use Instr::*;
        match instr {
            CallHost(_) => {
                self.count();
                let builder = self.builder.emit(LoadGlobal(self.counter));
                builder.emit(CallHost(self.report)).emit(Pop);
            }
            // The length is on top.
            MemoryCopy | MemoryFill | MemoryInit(_) | TableCopy(_) | TableFill(_)
            | TableInit(_) => {
                self.builder.emit(Dup).push(BULK_SHIFT).emit(ShrU);
                self.add_top();
            }
            _ if instr.opcode().ends_block() => self.count(),
            _ => {}
        }
    }

    fn count(&mut self) {
        if self.uncounted > 0 {
            self.builder.push(std::mem::take(&mut self.uncounted));
            self.add_top();
        }
    }

    fn add_top(&mut self) {
        let builder = self.builder.emit(Instr::LoadGlobal(self.counter));
        (builder.emit(Instr::Add)).emit(Instr::StoreGlobal(self.counter));
    }

    fn copy(&mut self, instr: Instr, labels: &HashMap<u32, Label>) {
        let targets = self.table_of(instr).iter().map(|target| labels[target]);
        let builder = &mut self.builder;
        match (instr, instr.target()) {
            (_, Some(target)) => builder.emit_jump(instr.opcode(), labels[&target]),
            (Instr::JumpTable(_), _) => builder.jump_table(targets),
            (Instr::Vector(index), _) => {
                builder.vector(self.module.vector_instrs()[index as usize])
            }
            (Instr::PushConst(index), _) => builder.push(self.module.constants()[index as usize]),
            (Instr::CallIndirect(pair) | Instr::TailCallIndirect(pair), _) => {
                let pair = Instr::pair(pair as u16, self.signatures[(pair >> 16) as usize]);
                builder.emit(Instr::new(instr.opcode(), pair.into()).expect("it takes a pair"))
            }
            _ => builder.emit(instr),
        };
    }

    fn table_of(&self, instr: Instr) -> &'a [u32] {
        match instr {
            Instr::JumpTable(index) => &self.module.jump_tables()[index as usize],
            _ => &[],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::reference::Reference;
    use crate::{Engine, Loader};

    #[test]
    fn every_workload_computes_the_same_and_counts_what_it_executes() {
        for workload in vmlab_programs::workloads() {
            let loader = Loader::new().set(vmlab_programs::SIZE_GLOBAL, workload.test().n());
            let program = loader.load_workload(workload).unwrap();
            let copy = instrumented(program.module()).unwrap();
            let mut output = Vec::new();
            let host = crate::Imports::new().define(
                "vmlab",
                "fuel",
                Signature::new([Scalar::I64], []),
                |_, _, _| Ok(()),
            );
            let host = host.streams(&mut output, std::io::sink());
            let mut instance = Reference.instantiate(&copy).unwrap();
            let result = instance.start(&mut host.link(&copy).unwrap()).unwrap();
            let result = result.map_or(String::new(), |value| format!("{value}\n"));
            let printed = String::from_utf8(output).unwrap() + &result;
            assert_eq!(printed, workload.test().output(), "{}", workload.name());

            let executed = Reference.count(program.module()).unwrap().dispatches;
            assert_eq!(instance.global(COUNTER), Some((executed as i64).into()));
        }
    }
}
