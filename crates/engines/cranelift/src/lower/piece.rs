//! One piece of a function that is cut up.
//!
//! Each but the first takes the frame's address, the calls left, and which of its entries to go to.

use std::collections::BTreeMap;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, AbiParam, Block, InstBuilder, Signature};
use vmlab_register::BlockId;

use super::slots::Slots;
use super::{Import, Lowering, calls};
use crate::traps::NEVER;
use crate::unit::Unit;

pub fn signature(unit: &Unit, function: usize) -> Signature {
    Signature {
        params: [I64, I64, I32].map(AbiParam::new).into(),
        ..calls::signature(unit, function)
    }
}

impl Lowering<'_> {
    /// Lowers a piece of the root. For the first, the root must have been entered.
    pub fn piece(&mut self, entry: Block, number: usize) {
        let function = &self.unit.code.functions[self.root];
        let piece = &self.unit.pieces[self.root][number];
        let mut blocks = BTreeMap::new();
        for id in piece.blocks.clone() {
            let mut add = |id| {
                _ = blocks
                    .entry(id)
                    .or_insert_with(|| self.builder.create_block())
            };
            add(id);
            function.blocks[id].exit.visit_successors(add);
        }

        let entries = Vec::from_iter(piece.entries.iter().map(|id| blocks[id]));
        if number == 0 {
            self.builder.ins().jump(blocks[&0], &[]);
        } else if let Some((&last, others)) = entries.split_last() {
            let params = self.builder.block_params(entry).to_vec();
            self.frame.slots = Slots::Stacked(params[0]);
            self.builder.def_var(self.calls_left, params[1]);
            self.jump_through_table(params[2], others, last);
        } else {
            self.builder.ins().trap(NEVER);
            return;
        }
        for (&id, &block) in &blocks {
            self.builder.switch_to_block(block);
            match piece.blocks.contains(&id) {
                true => self.block(function, id, |next| blocks[&next]),
                false => self.leave_piece(id),
            }
        }
        self.builder.seal_all_blocks();
    }

    fn leave_piece(&mut self, target: BlockId) {
        let Slots::Stacked(base) = self.frame.slots else {
            unreachable!("a function that is cut up has no variables");
        };
        let pieces = &self.unit.pieces[self.root];
        let number = pieces.partition_point(|piece| piece.blocks.end <= target);
        let entry = pieces[number].entries.partition_point(|&id| id < target);
        let callee = ir::ExtFuncData {
            name: Import::Function((self.root, number)).declare(self.builder.func),
            signature: (self.builder).import_signature(signature(self.unit, self.root)),
            colocated: true,
            patchable: false,
        };
        let callee = self.builder.import_function(callee);
        let left = self.builder.use_var(self.calls_left);
        let entry = self.constant(entry as u64, I32);
        self.builder.ins().return_call(callee, &[base, left, entry]);
    }
}
