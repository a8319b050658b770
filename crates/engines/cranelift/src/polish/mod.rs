//! Passes over Cranelift IR that do what its optimiser leaves undone.
//!
//! Cranelift expects code that an optimising compiler has been over, and a `.vl` program has met
//! none. Its optimiser changes no control flow but a constant branch, and knows no ranges.
//!
//! Without one pass, a kernel runs this many more instructions, by Cachegrind on x86-64:
//!
//! | pass | growth |
//! |---|---|
//! | `ranges` | `n-body` 76%, `n-queens` 27%, `fannkuch` 22% |
//! | `steps` | `factorial-loop` 36%, `spectral-norm` 11% |
//! | `hoist` | `n-queens` 23%, `heat` 21%, `spectral-norm` 16% |
//! | `selects` | `n-queens` 22%, `n-body` 7% |
//! | `tidy` | `n-queens` 22% |

mod hoist;
mod ranges;
mod selects;
mod steps;
mod tidy;

use cranelift_codegen::ir::{Function, Inst, InstructionData, Value};
use cranelift_codegen::{CodegenResult, Context};

use crate::unit::Unit;

/// The function must not be optimised again afterwards, which would undo this.
pub fn polish(context: &mut Context, unit: &Unit) -> CodegenResult<()> {
    // The compiler behind a typed module has done what these passes would.
    if unit.module.is_typed() {
        return Ok(());
    }
    context.flowgraph();
    ranges::decide_branches(context);
    context.flowgraph();
    context.eliminate_unreachable_code(&*unit.target.plain)?;
    selects::convert(context);
    context.flowgraph();
    context.compute_loop_analysis();
    hoist::hoist_invariants(context);
    tidy::drop_repeats(&mut context.func);
    tidy::drop_unused(context);
    steps::delay_steps(&mut context.func);
    Ok(())
}

/// The instruction that makes a value, unless it is a block's parameter.
fn definition(function: &Function, value: Value) -> Option<InstructionData> {
    Some(function.dfg.insts[function.dfg.value_def(value).inst()?])
}

fn int_constant(function: &Function, value: Value) -> Option<i64> {
    match definition(function, value)? {
        InstructionData::UnaryImm { imm, .. } => Some(imm.bits()),
        _ => None,
    }
}

/// Whether it has one result and no effect, and so may be moved, shared or dropped.
pub fn is_pure(function: &Function, instr: Inst) -> bool {
    let data = &function.dfg.insts[instr];
    let opcode = data.opcode();
    let flags = data.memflags_data(&function.dfg);
    let reads_nothing_changing =
        !opcode.can_load() || flags.is_some_and(|flags| flags.readonly() && flags.can_move());
    function.dfg.inst_results(instr).len() == 1
        && reads_nothing_changing
        && !(opcode.can_store() || opcode.can_trap() || opcode.is_call())
        && !opcode.other_side_effects()
}

/// Removes an instruction, in favour of an earlier one that gives the same result.
fn replace(function: &mut Function, instr: Inst, earlier: Inst) {
    function.dfg.replace_with_aliases(instr, earlier);
    function.layout.remove_inst(instr);
}
