//! Cuts a typed function that is too large to optimise into pieces, so that no size is too
//! large for Cranelift.
//!
//! Its slots are on the value stack, so each piece can be a machine function, and a jump from one to
//! another a tail call.

use std::ops::Range;

use vmlab_register::{BlockId, Exit, Function};

use crate::shape::is_small;

/// The instructions from which a piece is full, and the most in one block.
const PIECE: usize = 1_000;

pub struct Piece {
    pub blocks: Range<BlockId>,
    /// Those of them that other pieces jump to, in order.
    pub entries: Vec<BlockId>,
}

/// The first piece is the function's entry block. A function that can stay whole has none.
pub fn cut(function: &mut Function) -> Vec<Piece> {
    if !function.is_typed || is_small(function) {
        return Vec::new();
    }
    shorten_blocks(function);
    let (mut pieces, mut room) = (Vec::new(), 0);
    let mut piece_of = Vec::new();
    for (id, block) in function.blocks.iter().enumerate() {
        if room == 0 || id == 1 {
            let (blocks, entries) = (id..id, Vec::new());
            pieces.push(Piece { blocks, entries });
            room = PIECE;
        }
        room = room.saturating_sub(block.instrs.len() + 1);
        piece_of.push(pieces.len() - 1);
        pieces[piece_of[id]].blocks.end += 1;
    }
    for (id, block) in function.blocks.iter().enumerate() {
        block.exit.visit_successors(|next| {
            if piece_of[next] != piece_of[id] {
                pieces[piece_of[next]].entries.push(next);
            }
        });
    }
    for piece in &mut pieces {
        piece.entries.sort_unstable();
        piece.entries.dedup();
    }
    pieces
}

/// Moves the tail of each long block to new blocks at the end of the function.
fn shorten_blocks(function: &mut Function) {
    for id in 0..function.blocks.len() {
        while function.blocks[id].instrs.len() > PIECE {
            let next = function.blocks.len();
            let head = &mut function.blocks[id];
            let mut instrs = std::mem::take(&mut head.instrs);
            let mut tail = head.clone();
            tail.instrs = instrs.split_off(instrs.len() - PIECE);
            (head.instrs, head.exit) = (instrs, Exit::Jump(next));
            function.blocks.push(tail);
        }
    }
}
