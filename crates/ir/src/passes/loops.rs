//! Finds the innermost loops, where nearly all the time goes.

use std::ops::RangeInclusive;

use crate::code::{Block, BlockId, Function};

/// The most instructions in a loop that a pass works on. It bounds their quadratic searches, and a
/// longer loop has little to gain from a few registers or a few hoisted values.
pub const MAX_LOOP: usize = 200;

/// A loop that holds no other and is entered only at the top.
pub struct Loop {
    /// The one block that enters it.
    pub preheader: BlockId,
    pub body: RangeInclusive<BlockId>,
}

/// Whether the loop may go on after `block`.
pub fn may_repeat(block: &Block, body: &RangeInclusive<BlockId>) -> bool {
    let mut stays = false;
    block
        .exit
        .visit_successors(|next| stays |= body.contains(&next));
    stays
}

/// The loops in order. None has its preheader in or before an earlier one.
pub fn innermost_loops(function: &Function) -> Vec<Loop> {
    #[derive(Clone)]
    struct Edges {
        first: BlockId,
        last: BlockId,
        forward: u32,
    }
    let mut into = vec![
        Edges {
            first: BlockId::MAX,
            last: 0,
            forward: 0
        };
        function.blocks.len()
    ];
    for (id, block) in function.blocks.iter().enumerate() {
        block.exit.visit_successors(|next| {
            let edges = &mut into[next];
            (edges.first, edges.last) = (edges.first.min(id), id);
            edges.forward += u32::from(id < next);
        });
    }
    let mut loops = Vec::new();
    let mut free_from = 0;
    for (head, edges) in into.iter().enumerate().skip(1) {
        let is_plain = |inner: BlockId| into[inner].first >= head && into[inner].last < inner;
        if edges.last >= head
            && edges.forward == 1
            && edges.first >= free_from
            && (head + 1..=edges.last).all(is_plain)
        {
            loops.push(Loop {
                preheader: edges.first,
                body: head..=edges.last,
            });
            free_from = edges.last + 1;
        }
    }
    loops
}
