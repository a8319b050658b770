//! Optimised Cranelift IR as text, beside the bytecode that it came from.

use cranelift_codegen::ir;
use vmlab_runtime::{Listing, function_title};

use crate::lower::Import;

use crate::runtime::callbacks::{self, Bulk, Callback};
use crate::unit::Unit;

/// The function with this index took so many bytes.
pub fn append(
    listing: &mut Listing,
    unit: &Unit,
    (index, bytes): (usize, usize),
    function: &ir::Function,
    offset_at: impl Fn(ir::SourceLoc) -> Option<u32>,
) {
    let source = &unit.module.functions()[index];
    let title = function_title(source);
    listing.heading(format!("{title}: {bytes} bytes of machine code"));
    // What the optimiser makes has no origin, and is shown with what precedes it.
    let mut offset = source.code.start;
    let (cold, hot): (Vec<_>, _) =
        (function.layout.blocks()).partition(|&block| function.layout.is_cold(block));
    for block in hot.into_iter().chain(cold) {
        let params = function.dfg.block_params(block).iter();
        let params: Vec<String> = params.map(ToString::to_string).collect();
        listing.heading(match params.is_empty() {
            true => format!("{block}:"),
            false => format!("{block}({}):", params.join(", ")),
        });
        for instr in function.layout.block_insts(block) {
            offset = offset_at(function.srcloc(instr)).unwrap_or(offset);
            listing.instruction(offset, describe(unit, function, instr));
        }
    }
}

/// Addresses are shown by name, since they differ from run to run.
fn describe(unit: &Unit, function: &ir::Function, instr: ir::Inst) -> String {
    let address = |callback: Callback| callback as usize;
    let names = [
        (address(callbacks::print), "print"),
        (address(callbacks::halt), "halt"),
        (address(callbacks::trap), "trap"),
        (address(callbacks::serve), "serve"),
        (callbacks::copy as Bulk as usize, "memory_copy"),
        (callbacks::fill as Bulk as usize, "memory_fill"),
        (unit.state, "state"),
        (unit.tables.address(), "callees"),
        (Import::Words.address(unit.store), "globals"),
    ];
    let name = if let ir::InstructionData::UnaryImm { imm, .. } = function.dfg.insts[instr] {
        let is_named = |(address, name)| (address as i64 == imm.bits()).then_some(name);
        names.into_iter().find_map(is_named)
    } else if let ir::InstructionData::UnaryGlobalValue { global_value, .. } =
        function.dfg.insts[instr]
        && let ir::GlobalValueData::Symbol { ref name, .. } = function.global_values[global_value]
    {
        match Import::named(function, name) {
            Some(Import::Memory) => Some("memory"),
            Some(Import::Words) => Some("globals"),
            Some(Import::Function(_)) | None => None,
        }
    } else {
        None
    };
    if let Some(name) = name {
        return format!("{} = address of {name}", function.dfg.first_result(instr));
    }
    // Cranelift's own comment repeats the constants.
    let text = function.dfg.display_inst(instr).to_string();
    let text = text.split(';').next().unwrap_or_default().trim_end();
    match callee(function, instr) {
        Some(index) => format!(
            "{text} ({})",
            function_title(&unit.module.functions()[index])
        ),
        None => text.into(),
    }
}

fn callee(function: &ir::Function, instr: ir::Inst) -> Option<usize> {
    if let ir::InstructionData::Call { func_ref, .. } = function.dfg.insts[instr]
        && let name = &function.dfg.ext_funcs[func_ref].name
        && let Some(Import::Function((callee, _))) = Import::named(function, name)
    {
        return Some(callee);
    }
    None
}
