//! A module as `.vasm` text that assembles to the same behaviour.

mod dynamic;

use std::collections::{BTreeSet, HashSet};
use std::fmt::{self, Display, Formatter};

use vmlab_bytecode::{Exported, Function, Instr, OperandKind, Value, VerifiedModule, limits};

use crate::literals::{self, is_numeric, string};
use crate::statement::{is_name, is_name_character};

const INDENT: &str = "        ";

/// `.vasm` text with the behaviour of `module`: the same output, result, trap kind and limits.
///
/// Names are kept, except that one which assembly cannot spell is replaced by one that it can.
pub fn to_source(module: &VerifiedModule) -> impl Display {
    Writer {
        module,
        functions: spellable(module.functions().iter().map(|it| it.name.as_str())),
        globals: spellable(module.globals().iter().map(|it| it.name.as_str())),
        arrays: spellable(module.arrays().iter().map(|it| it.name.as_str())),
        tables: spellable(module.tables().iter().map(|it| it.name.as_str())),
        imports: spellable(module.imports().iter().map(|it| it.name.as_str())),
        long_strings: dynamic::long_strings(module.strings()),
    }
}

/// Distinct valid names, in the same order.
fn spellable<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Vec<String> {
    let taken: HashSet<&str> = names.clone().collect();
    let mut kept = HashSet::new();
    let respell = |(index, name): (usize, &'a str)| {
        if is_name(name) && kept.insert(name) {
            return name.to_owned();
        }
        let mut name = name.replace(|c| !is_name_character(c), "_") + &format!("${index}");
        while taken.contains(name.as_str()) {
            name.push('_');
        }
        name
    };
    names.enumerate().map(respell).collect()
}

struct Writer<'a> {
    module: &'a VerifiedModule,
    functions: Vec<String>,
    globals: Vec<String>,
    arrays: Vec<String>,
    tables: Vec<String>,
    imports: Vec<String>,
    long_strings: Vec<usize>,
}

impl Display for Writer<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let module = self.module;
        if module.is_typed() {
            writeln!(f, ".typed")?;
        }
        let (mut stack_limit, mut call_limit) =
            (limits::DEFAULT_STACK_LIMIT, limits::DEFAULT_CALL_LIMIT);
        if module.is_dynamic() {
            (stack_limit, call_limit) = (limits::DYNAMIC_STACK_LIMIT, limits::DYNAMIC_CALL_LIMIT);
            self.dynamic_declarations(f)?;
        }
        if module.stack_limit() != stack_limit {
            writeln!(f, ".stack_limit {}", module.stack_limit())?;
        }
        if module.call_limit() != call_limit {
            writeln!(f, ".call_limit {}", module.call_limit())?;
        }
        for (global, name) in module.globals().iter().zip(&self.globals) {
            writeln!(f, ".global {name} {}", self.literal(global.first))?;
        }
        for (array, name) in module.arrays().iter().zip(&self.arrays) {
            write!(
                f,
                ".array {name} {} {}",
                array.len,
                self.literal(array.first)
            )?;
            writeln!(
                f,
                "{}",
                list(" =", &array.listed, |&item| self.literal(item))
            )?;
        }
        self.linkage(f)?;
        self.contents(f)?;
        self.body(f, &module.functions()[0], true)?;
        for (function, name) in module.functions().iter().zip(&self.functions).skip(1) {
            match function.signature {
                Some(signature) => writeln!(f, "\n.func {name} sig{signature}")?,
                None if module.is_dynamic() => dynamic::heading(f, function, name)?,
                None => writeln!(f, "\n.func {name} {}", function.params)?,
            }
            self.body(f, function, false)?;
            writeln!(f, ".end")?;
        }
        Ok(())
    }
}

/// Nothing if there are no items, or else `lead` and each item after a blank.
fn list<'a, T, D: Display>(lead: &str, items: &'a [T], show: impl Fn(&'a T) -> D) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_str(if items.is_empty() { "" } else { lead })?;
        items
            .iter()
            .try_for_each(|item| write!(f, " {}", show(item)))
    })
}

impl Writer<'_> {
    /// Only instructions of version 2 can tell one NaN from another.
    fn literal(&self, value: Value) -> impl Display {
        literals::value(value, self.module.version() > 1)
    }

    fn entry(&self, entry: u32) -> impl Display {
        fmt::from_fn(move |f| match self.functions.get(entry as usize) {
            Some(name) if entry != 0 && !is_numeric(name) => f.write_str(name),
            _ => write!(f, "{entry}"),
        })
    }

    /// Signatures, imports and exports.
    fn linkage(&self, f: &mut Formatter) -> fmt::Result {
        let global = |&index: &u16| &self.globals[usize::from(index)];
        for (index, signature) in self.module.signatures().iter().enumerate() {
            let params = list("", &signature.params, |it| it);
            let results = list(" ->", &signature.results, |it| it);
            let globals = list(" via", &signature.result_globals, global);
            writeln!(f, ".signature sig{index}{params}{results}{globals}")?;
        }
        for (import, name) in self.module.imports().iter().zip(&self.imports) {
            let [module, field] = [&import.module, &import.name].map(|it| string(it.as_bytes()));
            writeln!(f, ".import {name} sig{} {module} {field}", import.signature)?;
        }
        for export in self.module.exports() {
            write!(f, ".export {}", string(export.name.as_bytes()))?;
            match export.item {
                Exported::Function(index) => {
                    writeln!(f, " func {}", self.functions[index as usize])?
                }
                Exported::Global(index, scalar) => {
                    writeln!(f, " global {} {scalar}", global(&index))?
                }
                item => unreachable!("assembly has no syntax for {item:?}"),
            }
        }
        Ok(())
    }

    /// The memory, the tables, and the segments that fill them.
    fn contents(&self, f: &mut Formatter) -> fmt::Result {
        let entry = |&entry: &u32| self.entry(entry);
        if let Some(memory) = self.module.memory() {
            writeln!(f, ".memory {} {}", memory.pages, memory.max_pages)?;
        }
        for (index, bytes) in self.module.data().iter().enumerate() {
            writeln!(f, ".data data{index} {}", string(bytes))?;
        }
        for (table, name) in self.module.tables().iter().zip(&self.tables) {
            let listed = list(" =", &table.listed, entry);
            writeln!(f, ".table {name} {} {}{listed}", table.len, table.max_len)?;
        }
        for (index, entries) in self.module.elements().iter().enumerate() {
            writeln!(f, ".elements elements{index}{}", list("", entries, entry))?;
        }
        Ok(())
    }

    fn body(&self, f: &mut Formatter, function: &Function, is_top_level: bool) -> fmt::Result {
        let code = self.module.instructions(function.code.clone());
        let mut targets = BTreeSet::new();
        for (_, instr) in code.clone() {
            targets.extend(instr.target());
            if let Instr::JumpTable(table) = instr {
                targets.extend(&self.module.jump_tables()[table as usize]);
            }
        }
        if let Some(dynamic) = &function.dynamic {
            dynamic::lines_and_variables(f, dynamic)?;
            targets.extend(
                dynamic
                    .variables
                    .iter()
                    .flat_map(|it| [it.code.start, it.code.end]),
            );
        }
        let locals_implied = code
            .clone()
            .fold(function.params, |most, (_, instr)| match instr {
                Instr::LoadLocal(local) | Instr::StoreLocal(local) | Instr::TeeLocal(local) => {
                    most.max(local.saturating_add(1))
                }
                _ => most,
            });
        let has_unused_locals = function.locals > locals_implied
            && !self.module.is_typed()
            && !self.module.is_dynamic();

        let types = function
            .types
            .get(function.params.into()..)
            .unwrap_or_default();
        for run in types.chunk_by(PartialEq::eq) {
            writeln!(f, ".locals {} {}", run.len(), run[0])?;
        }
        let mut previous_line = None;
        for (offset, instr) in code {
            if targets.contains(&offset) {
                writeln!(f, "L{offset}:")?;
            }
            let line =
                (self.module.is_dynamic()).then(|| self.module.line_at(offset).unwrap_or(u32::MAX));
            let is_last = offset + instr.opcode().size() == function.code.end;
            let is_implied = match instr {
                Instr::Halt => !has_unused_locals,
                _ => instr == Instr::ReturnValues(0),
            };
            // The assembler puts this one back.
            if is_top_level && is_last && is_implied {
                break;
            }
            if let Some(line) = line.filter(|_| line != previous_line) {
                writeln!(f, ".line {line}")?;
            }
            previous_line = line;
            self.instruction(f, function, instr)?;
        }
        if targets.contains(&function.code.end) {
            writeln!(f, "L{}:", function.code.end)?;
        }
        if has_unused_locals {
            let why = "never runs; unused locals count towards the stack limit";
            writeln!(f, "{INDENT}load_local {} ; {why}", function.locals - 1)?;
            writeln!(f, "{INDENT}halt")?;
        }
        Ok(())
    }

    fn instruction(&self, f: &mut Formatter, function: &Function, instr: Instr) -> fmt::Result {
        if let Instr::Vector(index) = instr {
            return writeln!(f, "{INDENT}{}", self.module.vector_instrs()[index as usize]);
        }
        write!(f, "{INDENT}{}", instr.opcode().mnemonic())?;
        let Some(operand) = instr.operand() else {
            return writeln!(f);
        };
        let index = operand as usize;
        let (first, second) = Instr::halves(operand as u32);
        let table = |index: u16| &self.tables[usize::from(index)];
        match instr.opcode().operand_kind() {
            OperandKind::Constant => {
                writeln!(f, " {}", self.literal(self.module.constants()[index]))
            }
            OperandKind::Global => writeln!(f, " {}", self.globals[index]),
            OperandKind::Array => writeln!(f, " {}", self.arrays[index]),
            OperandKind::Function => writeln!(f, " {}", self.functions[index]),
            OperandKind::Target => writeln!(f, " L{operand}"),
            OperandKind::JumpTable => {
                let label = |target| format!("L{target}");
                writeln!(f, "{}", list("", &self.module.jump_tables()[index], label))
            }
            OperandKind::Import => writeln!(f, " {}", self.imports[index]),
            OperandKind::Data => writeln!(f, " data{index}"),
            OperandKind::Elements => writeln!(f, " elements{index}"),
            OperandKind::Table => writeln!(f, " {}", table(first)),
            OperandKind::TwoTables => writeln!(f, " {} {}", table(first), table(second)),
            OperandKind::TableAndElements => writeln!(f, " {} elements{second}", table(first)),
            OperandKind::TableAndSignature => writeln!(f, " {} sig{second}", table(first)),
            OperandKind::String => writeln!(f, " {}", self.string(index)),
            OperandKind::Upvalue => writeln!(f, " {}", dynamic::upvalue(function, index)),
            OperandKind::Sizes => writeln!(f, " {first} {second}"),
            _ => writeln!(f, " {operand}"),
        }
    }
}
