//! What it costs to optimise a function and to allocate its registers, from its Cranelift IR.
//!
//! The function must have no aliases. Each count stops once it passes `limit`.

use cranelift_codegen::Context;
use cranelift_codegen::entity::{EntityRef, SecondaryMap};
use cranelift_codegen::ir::{self, BlockCall, Function, Inst, Value, ValueDef};

use super::Work;
use super::liveness::{Block, Mention, tolls};
use crate::polish::is_pure;

const OPTIMISED: Work = 500;
/// An instruction that the optimiser puts in one more block.
const COPIED: Work = 150;
const COMPILED: Work = 1_500;
/// A block's argument, which may be a move.
const ARGUMENT: Work = 500;
/// A live value at an edge. Its range may have a gap there, and is split and joined by the gaps.
const LIVE_AT_EDGE: Work = 500;
/// Register pressure: a live value at an instruction.
const LIVE_AT_INSTRUCTION: Work = 20;
/// Merging what each edge passes for a parameter takes time in the square of the edges.
const EDGE_PAIR_AT_PARAMETER: Work = 4;
/// A loop's parameter at a block of the loop. All its ranges are copied as they are merged with the
/// parameter of each loop around it.
const MERGED: Work = 32;
/// The search for constant parameters visits every argument, up to once for each parameter of a loop.
const ARGUMENT_REVISITED: Work = 8;

/// The optimiser keeps a pure instruction in no block. It puts a copy in each block that needs the
/// result, unless a dominator has one. So a sum that grows by a term at each of many exits becomes
/// quadratic. What dominators will have depends on its rewrites, so this supposes that they have nothing.
pub fn optimising(context: &mut Context, limit: Work) -> Work {
    let mut work = control_flow(&context.func);
    if work > limit {
        return work;
    }
    context.flowgraph();
    context.compute_loop_analysis();
    let (function, loops) = (&context.func, &context.loop_analysis);
    let graph = &function.dfg;
    let (mut copied_to, mut pending) = (SecondaryMap::<Inst, Option<_>>::new(), Vec::new());
    let mut depths = SecondaryMap::<ir::Block, Work>::new();
    for &block in context.domtree.cfg_rpo() {
        // To find an instruction's equal, it searches the list of the block's dominators.
        depths[block] = context.domtree.idom(block).map_or(0, |it| depths[it] + 1);
        // To hoist an instruction, it asks of each loop around it whether that holds each operand.
        let around =
            std::iter::successors(loops.innermost_loop(block), |&it| loops.loop_parent(it));
        let hoisting = (around.count() as Work).pow(2) / 4;
        for instr in function.layout.block_insts(block) {
            work += OPTIMISED + depths[block] + hoisting;
            pending.extend((!is_pure(function, instr)).then_some(instr));
        }
        while let Some(user) = pending.pop() {
            let sources = graph.inst_values(user);
            for source in sources.filter_map(|value| graph.value_def(value).inst()) {
                if copied_to[source].replace(block) != Some(block) && is_pure(function, source) {
                    work += COPIED + hoisting;
                    pending.push(source);
                }
            }
        }
        if work > limit {
            break;
        }
    }
    work
}

/// Choosing instructions, allocating registers and emitting the code.
pub fn compiling(function: &Function, limit: Work) -> Work {
    let (graph, layout) = (&function.dfg, &function.layout);
    let mut blocks = vec![Block::default(); graph.num_blocks()];
    let (mut work, mut mentions) = (control_flow(function), Vec::new());
    // The block and the position of each value's latest mention.
    let mut latest = SecondaryMap::<Value, Option<(ir::Block, u32)>>::new();
    let mut ranks = vec![0; graph.num_blocks()];
    for (rank, block) in (0..).zip(layout.blocks()) {
        ranks[block.index()] = rank;
        let mut position = 0;
        (graph.block_params(block).iter()).for_each(|&param| latest[param] = Some((block, 0)));
        for instr in layout.block_insts(block) {
            position += 1;
            for value in graph.inst_values(instr) {
                match latest[value].replace((block, position)) {
                    Some((seen, at)) if seen == block => {
                        work += LIVE_AT_INSTRUCTION * Work::from(position - at);
                    }
                    _ => mentions.extend(crossing(function, value, block)),
                }
            }
            (graph.inst_results(instr).iter()).for_each(|&it| latest[it] = Some((block, position)));
        }
        work += COMPILED * Work::from(position);
        blocks[block.index()].toll += LIVE_AT_INSTRUCTION * Work::from(position);
        for edge in edges(function, block) {
            let next = &mut blocks[edge.block(&graph.value_lists).index()];
            next.predecessors.push(block.as_u32());
            next.toll += LIVE_AT_EDGE;
            work += COMPILED + ARGUMENT * edge.len(&graph.value_lists) as Work;
        }
    }
    for block in layout.blocks() {
        let sources = &blocks[block.index()].predecessors;
        let last = sources.iter().map(|&it| ranks[it as usize]).max();
        let looped = Work::saturating_sub(last.unwrap_or(0), ranks[block.index()]);
        let each = EDGE_PAIR_AT_PARAMETER * (sources.len() as Work).pow(2) + MERGED * looped;
        work += each * graph.num_block_params(block) as Work;
    }
    work + tolls(&blocks, mentions, limit.saturating_sub(work))
}

/// The read of a value in `user`, and its write in another block.
fn crossing(function: &Function, value: Value, user: ir::Block) -> [Mention; 2] {
    let source = match function.dfg.value_def(value) {
        ValueDef::Param(block, _) => Some(block),
        definition @ (ValueDef::Result(..) | ValueDef::Union(..)) => {
            function.layout.inst_block(definition.unwrap_inst())
        }
    };
    [(source.unwrap_or(user), false), (user, true)].map(|(block, is_read)| Mention {
        variable: value.as_u32(),
        is_read,
        block: block.as_u32(),
    })
}

/// What both stages spend on the blocks alone.
fn control_flow(function: &Function) -> Work {
    let graph = &function.dfg;
    let (mut count, mut arguments, mut most_params) = (0, 0, 0);
    for block in function.layout.blocks() {
        most_params = most_params.max(graph.num_block_params(block) as Work);
        for edge in edges(function, block) {
            count += 1;
            arguments += edge.len(&graph.value_lists) as Work;
        }
    }
    // This allows any pass, such as finding the loops, a short step for each pair of edges.
    count * count / 4 + ARGUMENT_REVISITED * most_params * arguments
}

fn edges(function: &Function, block: ir::Block) -> &[BlockCall] {
    let graph = &function.dfg;
    (function.layout.last_inst(block)).map_or(&[], |branch| {
        graph.insts[branch].branch_destination(&graph.jump_tables, &graph.exception_tables)
    })
}
