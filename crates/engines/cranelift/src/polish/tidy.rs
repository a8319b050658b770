//! Drops what the other passes leave behind: repeats within a joined block, and unused results.

use std::collections::HashMap;

use cranelift_codegen::Context;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Function, Value};

use super::{is_pure, replace};

pub fn drop_repeats(function: &mut Function) {
    for block in function.layout.blocks().collect::<Vec<_>>() {
        let mut made = HashMap::new();
        for instr in function.layout.block_insts(block).collect::<Vec<_>>() {
            if function.dfg.insts[instr].opcode().is_call() {
                // Making a value again is cheaper than keeping it across a call.
                made = HashMap::new();
            } else if is_pure(function, instr) {
                for position in 0..function.dfg.inst_args(instr).len() {
                    let arg = function.dfg.inst_args(instr)[position];
                    function.dfg.inst_args_mut(instr)[position] = function.dfg.resolve_aliases(arg);
                }
                let ty = function.dfg.ctrl_typevar(instr);
                let first = *made.entry((ty, function.dfg.insts[instr])).or_insert(instr);
                if first != instr {
                    replace(function, instr, first);
                }
            }
        }
    }
    function.dfg.resolve_all_aliases();
}

pub fn drop_unused(context: &mut Context) {
    let function = &mut context.func;
    let mut is_used = SecondaryMap::<Value, bool>::new();
    // In this order every use comes before its definition.
    for &block in context.domtree.cfg_postorder() {
        for instr in function.layout.block_insts(block).rev().collect::<Vec<_>>() {
            if is_pure(function, instr) && !is_used[function.dfg.first_result(instr)] {
                function.layout.remove_inst(instr);
            } else {
                (function.dfg.inst_values(instr)).for_each(|value| is_used[value] = true);
            }
        }
    }
}
