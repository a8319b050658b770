//! Decides how many operands each block finds on the machine's stack.

use crate::{Instr, VerifiedModule};

/// The most that an uneven function keeps there between blocks. Each costs a local to shuffle it.
pub const MOST_KEPT: u32 = 3;

pub struct Kept {
    /// Nothing for a block that cannot be reached.
    pub at_block: Vec<Option<u32>>,
    /// After any `retsub`.
    pub at_resumption: Option<u32>,
}

/// A block keeps as many as every way to it is sure to have. So a loop's counter stays on the stack,
/// and only what piles up below it is spilled. Where the depth is fixed, that is all of them.
pub fn analyse(module: &VerifiedModule, function: usize) -> Kept {
    let flow = module.flow(function);
    let (blocks, most) = (flow.blocks(), flow.max_depth().unwrap_or(MOST_KEPT));
    let mut kept = Kept {
        at_block: vec![None; blocks.len()],
        at_resumption: None,
    };
    // Says whether that is news, which it can be only a few times for each block.
    let lower = |known: &mut Option<u32>, depth: u32| {
        let is_lower = known.is_none_or(|known| depth < known);
        *known = if is_lower { Some(depth) } else { *known };
        is_lower
    };
    let (mut arrivals, mut after_gosubs) = (vec![(0, 0)], Vec::new());
    while let Some((block, mut depth)) = arrivals.pop() {
        let is_first_visit = kept.at_block[block].is_none();
        if !lower(&mut kept.at_block[block], depth) {
            continue;
        }
        let mut last = Instr::Halt;
        for (_, instr) in module.instructions(blocks[block].code.clone()) {
            let (pops, pushes) = module.stack_effect(instr);
            (depth, last) = (depth.saturating_sub(pops) + pushes, instr);
        }
        depth = depth.min(most);
        let table = match last {
            Instr::JumpTable(table) => &module.jump_tables()[table as usize][..],
            _ => &[],
        };
        let targets = table.iter().copied().chain(last.target());
        let next = last.opcode().falls_through().then_some(block + 1);
        arrivals.extend((targets.map(|it| flow.block_at(it)).chain(next)).map(|it| (it, depth)));
        match last {
            Instr::Gosub(_) if is_first_visit => {
                after_gosubs.push(block + 1);
                arrivals.extend(kept.at_resumption.map(|depth| (block + 1, depth)));
            }
            Instr::Retsub if lower(&mut kept.at_resumption, depth) => {
                arrivals.extend(after_gosubs.iter().map(|&block| (block, depth)));
            }
            _ => {}
        }
    }
    kept
}
