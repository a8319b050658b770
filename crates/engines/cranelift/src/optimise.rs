//! Runs Cranelift's optimiser, and keeps its work unless that would cost more than it gains.
//!
//! The optimiser puts off a sum until it is used, and lifts all that it can out of a loop. Either can
//! keep thousands of values alive at once, which is slow to compile and slow to run.

use std::cell::LazyCell;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::{CodegenResult, Context};

use crate::budget::{Budget, clif};
use crate::polish::polish;
use crate::unit::Unit;

/// A function of fewer instructions, values and edges is quick to compile whatever is done to it.
const SMALL: usize = 600;
/// How many times longer the optimiser may make a larger one, and how many times more costly if that
/// takes it past its share of the budget.
const MAX_GROWTH: u64 = 4;

/// Tells whether compiling the function, optimised or not, has been paid for.
pub fn optimise(context: &mut Context, unit: &Unit, budget: &mut Budget) -> CodegenResult<bool> {
    let graph = &mut context.func.dfg;
    let cases: usize = (graph.jump_tables.values().map(|it| it.all_branches().len())).sum();
    if graph.num_insts().max(graph.num_values()) + cases <= SMALL {
        context.optimize(&*unit.target.optimising, &mut ControlPlane::default())?;
        return polish(context, unit).map(|()| true);
    }
    graph.resolve_all_aliases();
    let work = clif::optimising(context, budget.left());
    if !budget.spend(work) {
        return Ok(budget.spend(clif::compiling(&context.func, budget.left())));
    }
    let original = context.func.clone();
    context.optimize(&*unit.target.optimising, &mut ControlPlane::default())?;
    let limit = budget.left();
    let before = LazyCell::new(|| clif::compiling(&original, limit));
    if length(&context.func) <= MAX_GROWTH * length(&original) {
        polish(context, unit)?;
        context.func.dfg.resolve_all_aliases();
        let after = clif::compiling(&context.func, limit);
        if (budget.is_within_share(after) || after <= MAX_GROWTH * *before) && budget.spend(after) {
            return Ok(true);
        }
    }
    let is_paid = budget.spend(*before);
    context.func = original;
    Ok(is_paid)
}

pub fn length(function: &Function) -> u64 {
    let layout = &function.layout;
    let instrs = layout.blocks().flat_map(|block| layout.block_insts(block));
    instrs.count() as u64
}
