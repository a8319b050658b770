//! `+jumps` for a dynamic function: fewer jumps, by going straight to where they lead.

use super::code::{Block, Exit, Instr, Op, Operand};

/// The most instructions that are copied to save one jump.
const MAX_COPIED: usize = 3;

/// The most empty blocks that an edge is led past, so that a loop of them ends the search.
const MAX_SKIPPED: usize = 8;

/// Leads each edge past blocks that only jump.
pub fn thread(blocks: &mut [Block]) {
    for index in (0..blocks.len()).rev() {
        let mut exit = blocks[index].exit;
        for next in exit.successors_mut().into_iter().flatten() {
            for _ in 0..MAX_SKIPPED {
                match blocks[*next].exit {
                    Exit::Jump(further) if blocks[*next].instrs.is_empty() => *next = further,
                    _ => break,
                }
            }
        }
        blocks[index].exit = exit;
    }
}

/// Replaces a jump to a short block, such as a loop's test or a return, with a copy of that block.
pub fn copy_short_blocks(blocks: &mut [Block]) {
    for index in 0..blocks.len() {
        let Exit::Jump(next) = blocks[index].exit else {
            continue;
        };
        let target = &blocks[next];
        let is_bare_return = target.instrs.is_empty() && matches!(target.exit, Exit::Return { .. });
        let saves_a_jump = next != index + 1 && !matches!(target.exit, Exit::Jump(_));
        if is_bare_return || (saves_a_jump && target.instrs.len() <= MAX_COPIED) {
            let mut copy = target.clone();
            copy.height = blocks[index].height;
            copy.instrs.splice(..0, blocks[index].instrs.drain(..));
            return_in_place(&mut copy);
            blocks[index] = copy;
        }
    }
}

/// Drops a move whose only use is to be returned, as in `return a or b`.
fn return_in_place(block: &mut Block) {
    if let Exit::Return { value: Some(value) } = &mut block.exit
        && let Some(&Instr {
            op: Op::Move { dst, src },
            ..
        }) = block.instrs.last()
        && *value == Operand::Slot(dst)
    {
        *value = src;
        block.instrs.pop();
    }
}

/// Removes the blocks that nothing leads to, and numbers the rest again.
pub fn drop_unreached(blocks: &mut Vec<Block>) {
    let mut is_reached = vec![false; blocks.len()];
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut is_reached[index], true) {
            pending.extend(blocks[index].exit.successors());
        }
    }
    if !is_reached.contains(&false) {
        return;
    }
    let mut count = 0;
    let numbers: Vec<_> = (is_reached.iter())
        .map(|&is_reached| {
            count += usize::from(is_reached);
            count - 1
        })
        .collect();
    let mut is_reached = is_reached.into_iter();
    blocks.retain(|_| is_reached.next() == Some(true));
    for block in blocks {
        for next in block.exit.successors_mut().into_iter().flatten() {
            *next = numbers[*next];
        }
    }
}
