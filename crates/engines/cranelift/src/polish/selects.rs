//! Joins blocks that always run together, and makes a short `if` on ints a conditional move.
//!
//! `+select` cannot see those that appear only once a call such as `min(a, b)` is inlined.

use cranelift_codegen::Context;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::{
    Block, BlockArg, BlockCall, Function, Inst, InstBuilder, InstructionData, Opcode, Value,
};

/// The most instructions of one arm that are run regardless, constants aside.
const MAX_SPECULATED: usize = 3;
/// The most values that one `if` may choose.
const MAX_CHOSEN: usize = 2;
/// The first joins each arm's blocks, and each of the others converts one level of nesting.
const SWEEPS: usize = 3;

pub fn convert(context: &mut Context) {
    let (function, graph) = (&mut context.func, &mut context.cfg);
    for _ in 0..SWEEPS {
        for &block in context.domtree.cfg_rpo() {
            while function.layout.is_block_inserted(block)
                && let Some(absorbed) =
                    join(function, graph, block).or_else(|| choose(function, graph, block))
            {
                for block in absorbed {
                    graph.recompute_block(function, block);
                    function.layout.remove_block(block);
                }
                graph.recompute_block(function, block);
            }
        }
    }
    function.dfg.resolve_all_aliases();
}

/// Where an edge leads, and the values that it passes.
#[derive(Clone)]
struct Edge {
    target: Block,
    values: Vec<Value>,
}

impl Edge {
    fn of(function: &Function, call: BlockCall) -> Edge {
        let lists = &function.dfg.value_lists;
        let values = call.args(lists).filter_map(|arg| arg.as_value());
        Edge {
            target: call.block(lists),
            values: values.map(|it| function.dfg.resolve_aliases(it)).collect(),
        }
    }

    /// The edge by which `block` ends, if that is a jump.
    fn out_of(function: &Function, block: Block) -> Option<Edge> {
        match function.dfg.insts[function.layout.last_inst(block)?] {
            InstructionData::Jump { destination, .. } => Some(Edge::of(function, destination)),
            _ => None,
        }
    }

    fn is_only_way_in(&self, function: &Function, graph: &ControlFlowGraph) -> bool {
        graph.pred_iter(self.target).nth(1).is_none() && !function.layout.is_cold(self.target)
    }
}

fn take_instrs(function: &mut Function, block: Block) -> Vec<Inst> {
    let instrs: Vec<Inst> = function.layout.block_insts(block).collect();
    (instrs.iter()).for_each(|&instr| function.layout.remove_inst(instr));
    instrs
}

/// Appends the block that `block` jumps to, if nothing else leads there. Gives the emptied block.
fn join(function: &mut Function, graph: &ControlFlowGraph, block: Block) -> Option<Vec<Block>> {
    let edge = Edge::out_of(function, block).filter(|edge| edge.is_only_way_in(function, graph))?;
    let params = function.dfg.block_params(edge.target).to_vec();
    function.dfg.detach_block_params(edge.target);
    for (param, value) in params.into_iter().zip(edge.values) {
        function.dfg.change_to_alias(param, value);
    }
    let jump = function.layout.last_inst(block)?;
    function.layout.remove_inst(jump);
    for instr in take_instrs(function, edge.target) {
        function.layout.append_inst(instr, block);
    }
    Some(vec![edge.target])
}

/// Replaces the branch that ends `block`, if its arms meet at once. Gives the emptied arms.
fn choose(function: &mut Function, graph: &ControlFlowGraph, block: Block) -> Option<Vec<Block>> {
    let branch = function.layout.last_inst(block)?;
    let InstructionData::Brif { arg, blocks, .. } = function.dfg.insts[branch] else {
        return None;
    };
    let edges = blocks.map(|call| Edge::of(function, call));
    if edges[0].target == edges[1].target && edges[0].is_only_way_in(function, graph) {
        // One arm by two edges, which is not to be absorbed twice.
        return None;
    }
    let mut arms = Vec::new();
    let [then, otherwise] = edges.map(|edge| match past_cheap_arm(function, graph, &edge) {
        Some(onward) => {
            arms.push(edge.target);
            onward
        }
        None => edge,
    });
    let pairs = || then.values.iter().zip(&otherwise.values);
    let chosen = || pairs().filter(|(a, b)| a != b);
    // On x86-64, Cranelift chooses between floats by a branch.
    if then.target != otherwise.target
        || chosen().count() > MAX_CHOSEN
        || chosen().any(|(&value, _)| function.dfg.value_type(value).is_float())
    {
        return None;
    }

    function.layout.remove_inst(branch);
    for &arm in &arms {
        let mut instrs = take_instrs(function, arm);
        instrs.pop();
        (instrs.into_iter()).for_each(|instr| function.layout.append_inst(instr, block));
    }
    let mut cursor = FuncCursor::new(function).at_bottom(block);
    let choose = |(&a, &b): (&Value, &Value)| match a == b {
        true => a.into(),
        false => cursor.ins().select(arg, a, b).into(),
    };
    let values: Vec<BlockArg> = pairs().map(choose).collect();
    cursor.ins().jump(then.target, &values);
    Some(arms)
}

/// The edge out of the block that `edge` leads to, if that is cheap and safe to run regardless.
fn past_cheap_arm(function: &Function, graph: &ControlFlowGraph, edge: &Edge) -> Option<Edge> {
    use Opcode::*;
    let instrs = function.layout.block_insts(edge.target);
    let mut work = (instrs.map(|instr| function.dfg.insts[instr].opcode()))
        .filter(|opcode| !matches!(opcode, Iconst | Jump));
    let is_cheap = |opcode| {
        matches!(opcode, Iadd | Isub | Ineg | Iabs | Icmp | Select | Uextend)
            || matches!(opcode, Band | Bor | Bxor | Bnot | Ishl | Sshr | Ushr)
            || matches!(opcode, Smin | Smax)
    };
    let is_fit = edge.values.is_empty()
        && edge.is_only_way_in(function, graph)
        && work.by_ref().take(MAX_SPECULATED).all(is_cheap)
        && work.next().is_none();
    Edge::out_of(function, edge.target).filter(|_| is_fit)
}
