//! Moves each `i + 1` that only a block's branch wants to the end of the block.
//!
//! While the old value is still to be read, the two cannot share a register, and a loop then pays
//! for a move and a second jump on its way back.

use std::collections::HashSet;

use cranelift_codegen::ir::{Function, Inst, Opcode};

use super::int_constant;

pub fn delay_steps(function: &mut Function) {
    let mut wanted_early = HashSet::new();
    for block in function.layout.blocks().collect::<Vec<_>>() {
        let mut instrs: Vec<Inst> = function.layout.block_insts(block).collect();
        let Some(mut end) = instrs.pop() else {
            continue;
        };
        wanted_early.clear();
        for &instr in instrs.iter().rev() {
            if is_step_or_test(function, instr)
                && !wanted_early.contains(&function.dfg.first_result(instr))
            {
                function.layout.remove_inst(instr);
                function.layout.insert_inst(instr, end);
                end = instr;
            } else {
                wanted_early.extend(function.dfg.inst_values(instr));
            }
        }
    }
}

fn is_step_or_test(function: &Function, instr: Inst) -> bool {
    let mut args = function.dfg.inst_args(instr).iter();
    match function.dfg.insts[instr].opcode() {
        Opcode::Iadd | Opcode::Isub => args.any(|&arg| int_constant(function, arg).is_some()),
        opcode => opcode == Opcode::Icmp,
    }
}
