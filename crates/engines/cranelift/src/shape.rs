//! What the size and the control flow of one function mean for compiling it.

use vmlab_bytecode::Module;
use vmlab_ir::{Block, BlockId, Exit, Function};

use crate::call_graph::{callees, tail_callees};

/// To give one target of a switch a parameter, Cranelift looks at all its cases. So a longer switch
/// goes to each target through an empty block, which needs none.
pub const MAX_DIRECT_CASES: usize = 512;

/// The most parameters that are passed as machine arguments. More stay in the caller's slots.
pub fn max_arguments(module: &Module) -> usize {
    if module.is_typed() { 1_000 } else { 32 }
}

fn size_of_code(function: &Function) -> usize {
    let blocks = function.blocks.iter();
    let reachable = blocks.filter(|block| block.exit != Exit::Unreachable);
    reachable.map(|block| block.instrs.len() + 1).sum()
}

pub struct Shape {
    /// Its instructions and exits.
    pub size: usize,
    /// The cases of all its switches.
    pub cases: usize,
    /// Whether it and all that it calls take their parameters as machine arguments.
    pub fits_registers: bool,
    pub has_loop: bool,
    pub has_tail_call: bool,
    /// In how many places it calls itself.
    pub calls_itself: usize,
    /// For each block, the last block of the innermost loop around it. Loops are judged by the order
    /// of the blocks, which only ever guides a heuristic.
    loop_ends: Vec<Option<BlockId>>,
}

impl Shape {
    pub fn of(module: &Module, index: usize, function: &Function) -> Self {
        let loop_ends = loop_ends(function);
        let size = size_of_code(function);
        let params = |node: usize| match node.checked_sub(module.functions().len()) {
            Some(signature) => module.signatures()[signature].params.len(),
            None => module.functions()[node].params.into(),
        };
        let mut called = callees(module, function).chain([index]);
        Shape {
            size,
            cases: function.blocks.iter().map(cases).sum(),
            fits_registers: called.all(|it| params(it) <= max_arguments(module)),
            has_loop: loop_ends.iter().any(Option::is_some),
            has_tail_call: tail_callees(module, function).next().is_some(),
            calls_itself: callees(module, function)
                .filter(|&callee| callee == index)
                .count(),
            loop_ends,
        }
    }

    /// Whether a block is seldom run: it traps, or is the base case of a recursion that does not
    /// branch out.
    pub fn is_rare(&self, block: &Block) -> bool {
        matches!(block.exit, Exit::Trap(_))
            || (self.calls_itself == 1 && !self.has_loop && returns_at_once(block))
    }

    pub fn is_in_loop(&self, block: BlockId) -> bool {
        self.loop_ends[block].is_some()
    }

    /// Which of a branch's two targets should come straight after it: one that stays in the loop,
    /// then one that is no early return, and then the one that the source has first.
    pub fn follower(&self, function: &Function, from: BlockId, targets: [BlockId; 2]) -> BlockId {
        let leaves_loop = |target: BlockId| {
            let exit = &function.blocks[target].exit;
            self.loop_ends[from].is_some_and(|end| {
                target > end
                    || matches!(exit, Exit::Return(_) | Exit::Halt(_) | Exit::Trap(_))
                    || matches!(*exit, Exit::Jump(next) if next > end)
            })
        };
        let returns_at_once = |target: BlockId| returns_at_once(&function.blocks[target]);
        let rank = |&it: &BlockId| (it <= from, leaves_loop(it), returns_at_once(it), it);
        std::cmp::min_by_key(targets[0], targets[1], rank)
    }
}

pub fn cases(block: &Block) -> usize {
    let Exit::Switch { cases, .. } = &block.exit else {
        return 0;
    };
    cases.len()
}

fn returns_at_once(block: &Block) -> bool {
    block.instrs.is_empty() && matches!(block.exit, Exit::Return(_))
}

fn loop_ends(function: &Function) -> Vec<Option<BlockId>> {
    let mut end_of_head = vec![None; function.blocks.len()];
    for (id, block) in function.blocks.iter().enumerate() {
        block.exit.visit_successors(|next| {
            if next <= id {
                end_of_head[next] = Some(id);
            }
        });
    }
    let mut open = Vec::new();
    let innermost = |(id, end): (BlockId, Option<BlockId>)| {
        while open.pop_if(|end| *end < id).is_some() {}
        open.extend(end);
        open.last().copied()
    };
    end_of_head.into_iter().enumerate().map(innermost).collect()
}
