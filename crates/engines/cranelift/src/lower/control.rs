//! A function's blocks, and the exits that join them.

use std::collections::BTreeMap;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use vmlab_bytecode::Type;
use vmlab_ir::{BlockId, Exit, Function};

use super::Lowering;
use super::values::Guest;
use crate::shape::MAX_DIRECT_CASES;
use crate::traps::NEVER;

/// One block of register code on its way to Cranelift.
#[derive(Clone, Default)]
struct Node {
    block: Option<Block>,
    /// The edges to it that are still to be lowered.
    awaited: u32,
}

/// The blocks that the entry leads to, each before its successors except along a loop's way back.
fn reverse_postorder(function: &Function, is_wanted: impl Fn(BlockId) -> bool) -> Vec<BlockId> {
    let mut is_seen = vec![false; function.blocks.len()];
    let (mut order, mut pending) = (Vec::new(), vec![(0, false)]);
    while let Some((id, is_done)) = pending.pop() {
        if is_done {
            order.push(id);
        } else if is_wanted(id) && !std::mem::replace(&mut is_seen[id], true) {
            pending.push((id, true));
            (function.blocks[id].exit).visit_successors(|next| pending.push((next, false)));
        }
    }
    order.reverse();
    order
}

impl Lowering<'_> {
    /// Lowers the current frame's function from the current block on. If only the `marked` blocks
    /// are wanted, this gives the empty block that stands for the others.
    pub fn body(&mut self, marked: Option<&[bool]>) -> Option<Block> {
        let function = &self.unit.code.functions[self.frame.function];
        let is_wanted = |id| marked.is_none_or(|marked| marked.get(id) == Some(&true));
        let order = reverse_postorder(function, is_wanted);
        let mut nodes = vec![Node::default(); function.blocks.len()];
        let mut rest = None;
        for &id in &order {
            function.blocks[id].exit.visit_successors(|next| {
                let block = match is_wanted(next) {
                    true => &mut nodes[next].block,
                    false => &mut rest,
                };
                nodes[next].block = Some(*block.get_or_insert_with(|| self.builder.create_block()));
                nodes[next].awaited += 1;
            });
        }

        for id in order {
            let (source, node) = (&function.blocks[id], &mut nodes[id]);
            if let Some(block) = node.block {
                self.builder.switch_to_block(block);
                if self.unit.shapes[self.frame.function].is_rare(source) {
                    self.builder.set_cold_block(block);
                }
                if node.awaited > 0 {
                    // A loop's head, which gets a block before it for what is hoisted out.
                    self.builder.seal_block(block);
                    let head = *node.block.insert(self.builder.create_block());
                    self.builder.ins().jump(head, &[]);
                    self.builder.switch_to_block(head);
                }
            }
            let target = |next: BlockId| nodes[next].block.expect("a successor has a block");
            self.instructions(source, id, 0..source.instrs.len());
            self.exit(function, id, &target);
            self.end_block();
            source.exit.visit_successors(|next| {
                let node = &mut nodes[next];
                node.awaited -= 1;
                if let (0, Some(block), true) = (node.awaited, node.block, is_wanted(next)) {
                    self.builder.seal_block(block);
                }
            });
        }
        rest
    }

    /// Lowers some instructions of a block, and goes on to the origin of its exit.
    pub fn instructions(&mut self, source: &vmlab_ir::Block, id: BlockId, part: Range<usize>) {
        for instr in &source.instrs[part] {
            self.locate(instr.offset);
            self.instruction(instr.op, id);
        }
        self.locate(source.exit_offset);
    }

    /// `target` gives the block for each successor.
    pub fn exit(&mut self, function: &Function, id: BlockId, target: &impl Fn(BlockId) -> Block) {
        match function.blocks[id].exit {
            Exit::Jump(next) => self.jump(target(next)),
            Exit::Branch {
                condition,
                mut then,
                mut otherwise,
            } => {
                // Cranelift lays a branch's second target out first.
                let shape = &self.unit.shapes[self.frame.function];
                let is_turned = shape.follower(function, id, [then, otherwise]) == then;
                if is_turned {
                    (then, otherwise) = (otherwise, then);
                }
                let holds = self.condition(condition, !is_turned);
                self.hand_over();
                (self.builder.ins()).brif(holds, target(then), &[], target(otherwise), &[]);
            }
            Exit::Switch {
                value,
                low,
                ref cases,
                otherwise,
            } => {
                let cases: Vec<Block> = cases.iter().copied().map(target).collect();
                let value = self.read(value);
                self.hand_over();
                self.switch(value, (low, 0), &cases, target(otherwise));
            }
            Exit::Return(result) => {
                let result = self.read(result);
                self.leave(result);
            }
            Exit::TailCall(ref call) => self.tail_call(call),
            Exit::Halt(result) => {
                let result = result.map(|result| self.read(result));
                self.halt(result);
            }
            Exit::Unreachable => _ = self.builder.ins().trap(NEVER),
            Exit::Trap(kind) => self.trap(kind),
        }
    }

    pub fn jump(&mut self, target: Block) {
        self.hand_over();
        self.builder.ins().jump(target, &[]);
    }

    /// Goes to `cases[(value - low) >> shift]`, if the value is an int and there is such a case.
    pub fn switch(
        &mut self,
        value: Guest,
        (low, shift): (i64, u32),
        cases: &[Block],
        otherwise: Block,
    ) {
        if value.ty() != Some(Type::Int) {
            let is_int = self.has_type(value, Type::Int);
            let is_other = self.negate(is_int);
            self.leave_if(is_other, otherwise);
        }
        if (low, shift) == (0, 0) && self.int_for(&[value]) == I32 {
            let index = self.payload(value, I32);
            return self.jump_through_table(index, cases, otherwise);
        }
        let int = self.payload(value, I64);
        let mut index = self.builder.ins().iadd_imm_s(int, low.wrapping_neg());
        if shift > 0 {
            index = self.builder.ins().ushr_imm_s(index, i64::from(shift));
        }
        let is_past = IntCC::UnsignedGreaterThanOrEqual;
        let is_past = self.compare_to(is_past, index, cases.len() as i64);
        self.leave_if(is_past, otherwise);
        let index = self.builder.ins().ireduce(I32, index);
        self.jump_through_table(index, cases, otherwise);
    }

    pub fn jump_through_table(&mut self, index: Value, cases: &[Block], otherwise: Block) {
        let mut detours = BTreeMap::new();
        let mut edge = |&block: &Block| {
            let next = match cases.len() > MAX_DIRECT_CASES {
                true => *(detours.entry(block)).or_insert_with(|| self.builder.create_block()),
                false => block,
            };
            self.builder.func.dfg.block_call(next, &[])
        };
        let (otherwise, cases): (_, Vec<_>) = (edge(&otherwise), cases.iter().map(edge).collect());
        let table = (self.builder).create_jump_table(JumpTableData::new(otherwise, &cases));
        self.builder.ins().br_table(index, table);
        for (block, detour) in detours {
            self.resume_in(detour);
            self.builder.ins().jump(block, &[]);
        }
    }
}
