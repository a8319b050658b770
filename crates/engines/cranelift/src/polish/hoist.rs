//! Moves what does not change out of loops, after Cranelift's optimiser has run.
//!
//! That optimiser places a pure instruction at its first use, and lifts one that involves a constant
//! out of one loop at most. A quotient that the source computes once can so end up in a loop.

use std::collections::HashMap;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{Block, Function, Inst, Opcode, Value, ValueDef};

use super::{int_constant, is_pure, replace};

/// The most loops that an instruction leaves, which bounds the time for each.
const MAX_LOOPS: usize = 8;

pub fn hoist_invariants(context: &mut Context) {
    let Context {
        func: function,
        domtree: dominators,
        loop_analysis: loops,
        ..
    } = context;
    let mut hoisted = HashMap::new();
    for &block in dominators.cfg_rpo() {
        let innermost = loops.innermost_loop(block);
        if innermost.is_none() || function.layout.is_cold(block) {
            continue;
        }
        for instr in function.layout.block_insts(block).collect::<Vec<_>>() {
            if !is_pure(function, instr) || function.dfg.insts[instr].opcode() == Opcode::Iconst {
                continue;
            }
            let args = function.dfg.inst_args(instr).iter();
            let sources: Vec<Block> = args.filter_map(|&arg| source(function, arg)).collect();
            let outermost = std::iter::successors(innermost, |&inner| loops.loop_parent(inner))
                .take(MAX_LOOPS)
                .take_while(|&it| sources.iter().all(|&source| !loops.is_in_loop(source, it)))
                .last();
            let Some(before) = outermost.and_then(|it| dominators.idom(loops.loop_header(it)))
            else {
                continue;
            };

            let ty = function.dfg.ctrl_typevar(instr);
            let first = *(hoisted.entry((before, ty, function.dfg.insts[instr]))).or_insert(instr);
            if first == instr {
                function.layout.remove_inst(instr);
                append(function, before, instr);
            } else {
                replace(function, instr, first);
            }
        }
    }
    function.dfg.resolve_all_aliases();
}

/// The block that defines a value, unless it is an int constant. Those cost next to nothing, so
/// they stay where they are used, and are copied as needed.
fn source(function: &Function, value: Value) -> Option<Block> {
    match function.dfg.value_def(value) {
        _ if int_constant(function, value).is_some() => None,
        ValueDef::Param(block, _) => Some(block),
        definition => function.layout.inst_block(definition.unwrap_inst()),
    }
}

/// Puts an instruction last in `block`, before its branch.
fn append(function: &mut Function, block: Block, instr: Inst) {
    let branch = function.layout.last_inst(block).expect("it has a branch");
    for position in 0..function.dfg.inst_args(instr).len() {
        let arg = function.dfg.inst_args(instr)[position];
        if int_constant(function, arg).is_some() {
            let constant = function.dfg.value_def(arg).unwrap_inst();
            let copy = function.dfg.clone_inst(constant);
            function.layout.insert_inst(copy, branch);
            function.dfg.inst_args_mut(instr)[position] = function.dfg.first_result(copy);
        }
    }
    function.layout.insert_inst(instr, branch);
}
