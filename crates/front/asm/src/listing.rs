//! A module as people read it.

use std::fmt::{self, Display};

use vmlab_bytecode::{Exported, Function, Instr, Module, OperandKind, Variable};

use crate::literals::string;

/// The bytes of a string that a row shows.
const SHOWN: usize = 40;

/// The whole module. Each instruction has its offset, its source line (`|` where that repeats),
/// its mnemonic, its operand and what the operand stands for.
pub fn listing(module: &Module) -> impl Display {
    fmt::from_fn(move |f| {
        for global in module.globals() {
            writeln!(
                f,
                "global {} = {}",
                global.name.escape_debug(),
                global.first
            )?;
        }
        for array in module.arrays() {
            let name = array.name.escape_debug();
            let listed = array.listed.iter().map(|item| format!("{item}, "));
            let listed = String::from_iter(listed);
            writeln!(f, "array {name}[{}] = {listed}{}", array.len, array.first)?;
        }
        declarations(f, module)?;
        (0..module.functions().len()).try_for_each(|index| function_listing(module, index).fmt(f))
    })
}

/// The part of the [`listing`] for the function with this index.
pub fn function_listing(module: &Module, index: usize) -> impl Display {
    fmt::from_fn(move |f| {
        let function = &module.functions()[index];
        let title = function_title(module, function);
        let Function { params, locals, .. } = function;
        match module.function_signature(index) {
            Some(signature) => writeln!(f, "== {title} {signature} (locals: {locals}) ==")?,
            None if module.is_dynamic() => {
                let extra = if locals > params { " and ..." } else { "" };
                let upvalues = function
                    .upvalues()
                    .iter()
                    .map(|it| it.escape_debug().to_string());
                let upvalues = Vec::from_iter(upvalues).join(" ");
                let upvalues = if upvalues.is_empty() {
                    "none"
                } else {
                    &upvalues
                };
                writeln!(
                    f,
                    "== {title} (parameters: {params}{extra}, upvalues: {upvalues}) =="
                )?
            }
            None => writeln!(f, "== {title} (parameters: {params}, locals: {locals}) ==")?,
        }
        let mut sorted =
            Vec::from_iter(variables(function).iter().filter(|it| !it.code.is_empty()));
        sorted.sort_by_key(|it| (it.slot, it.code.start));
        let mut previous = None;
        for (offset, instr) in module.instructions(function.code.clone()) {
            let variable = local_of(instr).and_then(|slot| {
                let begun = sorted.partition_point(|it| (it.slot, it.code.start) <= (slot, offset));
                sorted[..begun]
                    .last()
                    .copied()
                    .filter(|it| names(it, slot, offset))
            });
            writeln!(
                f,
                "{}",
                row_naming(module, offset, instr, previous, variable)
            )?;
            previous = module.line_at(offset);
        }
        Ok(())
    })
}

/// What format version 2 adds. The contents of tables and segments are left to `to_source`.
fn declarations(f: &mut fmt::Formatter, module: &Module) -> fmt::Result {
    if let Some(memory) = module.memory() {
        writeln!(
            f,
            "memory of {} to {} pages",
            memory.pages, memory.max_pages
        )?;
    }
    for (index, bytes) in module.data().iter().enumerate() {
        writeln!(f, "data {index}: {} bytes", bytes.len())?;
    }
    for table in module.tables() {
        writeln!(f, "table {}[{}]", table.name.escape_debug(), table.len)?;
    }
    for (index, entries) in module.elements().iter().enumerate() {
        writeln!(f, "elements {index}: {} entries", entries.len())?;
    }
    for import in module.imports() {
        let (group, name) = (import.module.escape_debug(), import.name.escape_debug());
        writeln!(
            f,
            "import {group}.{name} {}",
            signature(module, import.signature)
        )?;
    }
    for export in module.exports() {
        let item = match export.item {
            Exported::Function(index) => named(module, OperandKind::Function, index),
            Exported::Global(index, _) => named(module, OperandKind::Global, index.into()),
            _ => continue,
        };
        writeln!(f, "export {:?} = {item}", export.name)?;
    }
    Ok(())
}

/// What listings and call stacks call a function of `module`.
pub fn function_title(module: &Module, function: &Function) -> String {
    if module.functions().first() == Some(function) {
        "top level".to_owned()
    } else {
        function.name.escape_debug().to_string()
    }
}

/// One row of a [`listing`]: the instruction at `offset`, after a row from `previous_line`.
pub fn row(module: &Module, offset: u32, instr: Instr, previous_line: Option<u32>) -> impl Display {
    let variable = local_of(instr).and_then(|slot| {
        let mut all = variables(module.function_at(offset)?).iter();
        all.rfind(|it| names(it, slot, offset))
    });
    row_naming(module, offset, instr, previous_line, variable)
}

fn variables(function: &Function) -> &[Variable] {
    function.dynamic.as_ref().map_or(&[], |it| &it.variables)
}

fn local_of(instr: Instr) -> Option<u16> {
    let is_local = instr.opcode().operand_kind() == OperandKind::Local;
    instr.operand().filter(|_| is_local).map(|slot| slot as u16)
}

fn names(variable: &Variable, slot: u16, offset: u32) -> bool {
    variable.slot == slot && variable.code.contains(&offset)
}

fn row_naming(
    module: &Module,
    offset: u32,
    instr: Instr,
    previous_line: Option<u32>,
    variable: Option<&Variable>,
) -> impl Display {
    fmt::from_fn(move |f| {
        match module.line_at(offset) {
            None => write!(f, "{offset:04} {:>4}", "-")?,
            line if line == previous_line => write!(f, "{offset:04} {:>4}", "|")?,
            Some(line) => write!(f, "{offset:04} {line:>4}")?,
        }
        write!(f, "  {}", instruction(module, offset, instr))?;
        variable.map_or(Ok(()), |it| write!(f, " ({})", it.name.escape_debug()))
    })
}

fn instruction(module: &Module, offset: u32, instr: Instr) -> impl Display {
    fmt::from_fn(move |f| {
        if let Instr::Vector(index) = instr
            && let Some(instr) = module.vector_instrs().get(index as usize)
        {
            return write!(f, "{:<15}{}", instr.op.mnemonic(), instr.operands());
        }
        let mnemonic = instr.opcode().mnemonic();
        let Some(operand) = instr.operand() else {
            return f.write_str(mnemonic);
        };
        write!(f, "{mnemonic:<15} ")?;
        let (first, second) = Instr::halves(operand as u32);
        let table = |index: u16| named(module, OperandKind::Table, index.into());
        match instr.opcode().operand_kind() {
            OperandKind::Target => write!(f, "{operand:04}"),
            OperandKind::Constant => match module.constants().get(operand as usize) {
                Some(value) => write!(f, "#{operand} ({value})"),
                None => write!(f, "#{operand}"),
            },
            OperandKind::JumpTable => {
                write!(f, "#{operand} (")?;
                let targets = module.jump_tables().get(operand as usize);
                let targets = targets.into_iter().flatten().map(|it| format!("{it:04}"));
                write!(f, "{})", Vec::from_iter(targets).join(" "))
            }
            OperandKind::TwoTables => write!(f, "{}, {}", table(first), table(second)),
            OperandKind::TableAndElements => write!(f, "{}, {second}", table(first)),
            OperandKind::TableAndSignature => {
                write!(
                    f,
                    "{}, {second} {}",
                    table(first),
                    signature(module, second)
                )
            }
            OperandKind::String => match module.strings().get(operand as usize) {
                Some(it) if it.len() > SHOWN => {
                    write!(f, "#{operand} ({}...)", string(&it[..SHOWN]))
                }
                Some(it) => write!(f, "#{operand} ({})", string(it)),
                None => write!(f, "#{operand}"),
            },
            OperandKind::Upvalue => {
                let function = module.function_at(offset);
                match function.and_then(|it| it.upvalues().get(operand as usize)) {
                    Some(name) => write!(f, "{operand} ({})", name.escape_debug()),
                    None => write!(f, "{operand}"),
                }
            }
            OperandKind::Sizes => write!(f, "{first}, {second}"),
            OperandKind::Int => write!(f, "{operand}"),
            kind => write!(f, "{}", named(module, kind, operand as u32)),
        }
    })
}

fn signature(module: &Module, index: u16) -> String {
    let signature = module.signatures().get(usize::from(index));
    signature.map(ToString::to_string).unwrap_or_default()
}

/// An index, and the name of what it stands for if that has one.
fn named(module: &Module, kind: OperandKind, index: u32) -> impl Display {
    fmt::from_fn(move |f| match name_of(module, kind, index as usize) {
        Some(name) => write!(f, "{index} ({})", name.escape_debug()),
        None => write!(f, "{index}"),
    })
}

fn name_of(module: &Module, kind: OperandKind, index: usize) -> Option<&str> {
    Some(match kind {
        OperandKind::Global => &module.globals().get(index)?.name,
        OperandKind::Array => &module.arrays().get(index)?.name,
        OperandKind::Function => &module.functions().get(index)?.name,
        OperandKind::Table => &module.tables().get(index)?.name,
        OperandKind::Import => &module.imports().get(index)?.name,
        _ => return None,
    })
}
