//! Reuses a load on a path with no joins and no store that could change it.
//!
//! Cranelift's own analysis loses track of this across the branches within a loop that stores.

use cranelift_codegen::Context;
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{Block, Inst};

/// Only the latest loads are kept, which bounds the time for each instruction.
const MAX_KEPT: usize = 12;

pub fn reuse_loads(context: &mut Context) {
    let function = &mut context.func.stencil;
    let (graph, layout) = (&mut function.dfg, &mut function.layout);
    let mut valid_after = SecondaryMap::<Block, Vec<Inst>>::new();
    for &block in context.domtree.cfg_rpo() {
        let mut predecessors = context.cfg.pred_iter(block);
        let mut valid = match (predecessors.next(), predecessors.next()) {
            (Some(only), None) => valid_after[only.block].clone(),
            _ => Vec::new(),
        };
        for instr in layout.block_insts(block).collect::<Vec<_>>() {
            let data = graph.insts[instr];
            if data.opcode().is_call() {
                valid.clear();
            } else if data.opcode().can_store() {
                let region = data.alias_region(graph).expect("each store has a region");
                valid.retain(|&load| graph.insts[load].alias_region(graph) != Some(region));
            } else if data.opcode().can_load() {
                let is_alike = |&&load: &&Inst| {
                    graph.insts[load] == data
                        && graph.ctrl_typevar(load) == graph.ctrl_typevar(instr)
                };
                if let Some(&earlier) = valid.iter().find(is_alike) {
                    graph.replace_with_aliases(instr, earlier);
                    layout.remove_inst(instr);
                } else {
                    valid.truncate(MAX_KEPT - 1);
                    valid.insert(0, instr);
                }
            }
        }
        valid_after[block] = valid;
    }
    graph.resolve_all_aliases();
}
