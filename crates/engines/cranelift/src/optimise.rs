//! Runs Cranelift's optimiser, and keeps its work unless that would cost more than it gains.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Function, Value};
use cranelift_codegen::{CodegenResult, Context};

use crate::polish::{is_pure, polish};
use crate::unit::Unit;

/// A function of fewer instructions is quick to compile whatever is done to it.
const SMALL: usize = 600;
/// How many times longer or higher in register pressure the optimiser may make a larger one.
const MAX_GROWTH: usize = 4;
/// What the optimiser may be expected to add before it is not even tried.
const ANY_RECOMPUTED: usize = 500_000;
/// The live values that a function may have on average in any case.
const ANY_PRESSURE: usize = 100;

/// The optimiser computes a value in each branch that is the first to use it, so a long chain of
/// sums with an exit at each link grows quadratically. It also puts off a sum until it is used, and
/// lifts all that it can out of a loop, either of which can keep thousands of values alive at once.
/// Allocating registers then takes quadratic time. Such a function is better left as it was.
pub fn optimise(context: &mut Context, unit: &Unit) -> CodegenResult<()> {
    let target = unit.target;
    let length = context.func.dfg.num_insts();
    if length > SMALL && recomputed(&context.func) > ANY_RECOMPUTED + MAX_GROWTH * length {
        return Ok(());
    }
    let original = (length > SMALL).then(|| context.func.clone());
    context.optimize(&*target.optimising, &mut ControlPlane::default())?;
    if let Some(mut original) = original {
        let after = Cost::of(&context.func);
        if after.length > MAX_GROWTH * length || after.pressure > ANY_PRESSURE {
            original.dfg.resolve_all_aliases();
            let before = Cost::of(&original);
            if after.length > MAX_GROWTH * before.length
                || after.pressure > MAX_GROWTH * before.pressure
            {
                context.func = original;
                return Ok(());
            }
        }
    }
    // The compiler behind a typed module has done what these passes would.
    match unit.module.is_typed() {
        true => Ok(()),
        false => polish(context, &*target.plain),
    }
}

/// Roughly the instructions that the optimiser would copy into the branches that use their results.
fn recomputed(function: &Function) -> usize {
    // The length of the chain of pure instructions behind each value that nothing has used yet.
    let mut chains = SecondaryMap::<Value, u32>::new();
    let (graph, layout, mut total) = (&function.dfg, &function.layout, 0);
    for block in layout.blocks() {
        let mut longest = 0;
        for instr in layout.block_insts(block) {
            let args = graph.inst_values(instr).map(|it| graph.resolve_aliases(it));
            if is_pure(function, instr) {
                let behind = args.map(|arg| chains[arg]).max().unwrap_or(0);
                chains[graph.first_result(instr)] = behind + 1;
                continue;
            }
            for arg in args {
                longest = longest.max(chains[arg]);
                if graph
                    .value_def(arg)
                    .inst()
                    .and_then(|it| layout.inst_block(it))
                    == Some(block)
                {
                    chains[arg] = 0;
                }
            }
        }
        total += longest as usize;
    }
    total
}

struct Cost {
    length: usize,
    /// Roughly the values that are live at an instruction, on average.
    pressure: usize,
}

impl Cost {
    fn of(function: &Function) -> Cost {
        let mut latest_mention = SecondaryMap::<Value, u32>::new();
        let (mut length, mut lives) = (0, 0);
        for block in function.layout.blocks() {
            for instr in function.layout.block_insts(block) {
                length += 1;
                let results = function.dfg.inst_results(instr).iter().copied();
                for value in function.dfg.inst_values(instr).chain(results) {
                    let before = std::mem::replace(&mut latest_mention[value], length);
                    lives += if before == 0 { 0 } else { length - before } as usize;
                }
            }
        }
        Cost {
            length: length as usize,
            pressure: lives / length as usize,
        }
    }
}
