//! One piece of a function that is cut up.
//!
//! Each but the first takes the frame's address, the calls left, and which of its entries to go to.

use std::collections::BTreeMap;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, AbiParam, Block, InstBuilder, Signature};
use vmlab_ir::Exit;

use super::slots::Slots;
use super::{Import, Lowering, calls};
use crate::pieces::{Cut, End, PIECE};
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
    pub fn piece(&mut self, entry: Block, cut: &Cut, number: usize) {
        let (function, piece) = (&self.unit.code.functions[self.root], &cut.pieces[number]);
        let mut blocks = BTreeMap::new();
        for id in piece.segments.clone() {
            for id in [id].into_iter().chain(cut.successors(function, id)) {
                (blocks.entry(id)).or_insert_with(|| self.builder.create_block());
            }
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
        let mut exits = BTreeMap::new();
        for (&id, &block) in &blocks {
            self.builder.switch_to_block(block);
            if piece.segments.contains(&id) {
                self.segment(cut, id, |next| blocks[&next]);
                continue;
            }
            // All the jumps to one other piece share a tail call.
            let next = cut.piece_of(id);
            let exit = *(exits.entry(next)).or_insert_with(|| self.builder.create_block());
            let entry = cut.pieces[next].entries.partition_point(|&it| it < id);
            let entry = self.constant(entry as u64, I32);
            self.builder.ins().jump(exit, &[entry.into()]);
        }
        let signature = (self.builder).import_signature(signature(self.unit, self.root));
        for (next, exit) in exits {
            self.leave_piece(exit, next, signature);
        }
        self.fill_trap_exits();
        self.builder.seal_all_blocks();
    }

    fn segment(&mut self, cut: &Cut, id: usize, target: impl Fn(usize) -> Block) {
        let (function, segment) = (&self.unit.code.functions[self.root], &cut.segments[id]);
        let source = &function.blocks[segment.block];
        self.instructions(source, segment.block, segment.instrs.clone());
        let (first, shift) = match &segment.end {
            End::Next => return self.jump(target(id + 1)),
            End::Exit => return self.exit(function, segment.block, &|it| target(cut.heads[it])),
            End::Spread(_) => (0, PIECE.ilog2()),
            End::Cases(share) => (share.start, 0),
        };
        let Exit::Switch { value, low, .. } = source.exit else {
            unreachable!("only a switch has cases");
        };
        let mut cases = Vec::from_iter(cut.successors(function, id).into_iter().map(target));
        let (otherwise, value) = (cases.pop().expect("there is a default"), self.read(value));
        let low = low.wrapping_add(first as i64);
        self.switch(value, (low, shift), &cases, otherwise);
    }

    fn leave_piece(&mut self, exit: Block, next: usize, signature: ir::SigRef) {
        let Slots::Stacked(base) = self.frame.slots else {
            unreachable!("a function that is cut up has no variables");
        };
        let entry = self.builder.append_block_param(exit, I32);
        self.builder.switch_to_block(exit);
        let callee = ir::ExtFuncData {
            name: Import::Function((self.root, next)).declare(self.builder.func),
            signature,
            colocated: true,
            patchable: false,
        };
        let callee = self.builder.import_function(callee);
        let left = self.builder.use_var(self.calls_left);
        self.builder.ins().return_call(callee, &[base, left, entry]);
    }
}
