//! Finds which blocks can be reached, and how many operands each is sure to find.

use crate::{Flow, Instr, Module};

/// The most operands that a block of an uneven function is said to be sure of. That bounds how often
/// its depth can be lowered, so the walk stays linear.
pub const MOST_ASSURED: u32 = 3;

pub fn analyse(module: &Module, cuts: &[u32]) -> Flow {
    let mut flow = Flow::unreached(cuts);
    if walk(module, &mut flow).is_none() {
        flow = Flow {
            max_depth: None,
            ..Flow::unreached(cuts)
        };
        walk(module, &mut flow);
    }
    flow
}

/// Gives each block the least depth that it is reached with. If the flow takes the depth to be fixed,
/// it stops at the first sign that it is not.
fn walk(module: &Module, flow: &mut Flow) -> Option<()> {
    let is_fixed = flow.max_depth.is_some();
    let lower = |known: Option<u32>, depth: u32| match known {
        Some(known) if is_fixed && known != depth => None,
        _ => Some(known.is_none_or(|known| depth < known)),
    };
    // Every `retsub` leads to one imaginary block, which leads back to every `gosub`. Joining them
    // pair by pair would take quadratic time.
    let (mut after_retsubs, mut after_gosubs) = (None, Vec::new());
    let mut arrivals = vec![(0, 0)];
    while let Some((index, mut depth)) = arrivals.pop() {
        let block = &mut flow.blocks[index];
        let known = block.reachable.then_some(block.depth);
        if !lower(known, depth)? {
            continue;
        }
        (block.reachable, block.depth) = (true, depth);
        let mut last = Instr::Halt;
        for (_, instr) in module.instructions(block.code.clone()) {
            let (pops, pushes) = module.stack_effect(instr);
            (!is_fixed || depth >= pops).then_some(())?;
            (depth, last) = (depth.saturating_sub(pops) + pushes, instr);
            flow.max_depth = flow.max_depth.map(|max| max.max(depth));
        }
        depth = depth.min(flow.max_depth.unwrap_or(MOST_ASSURED));
        let table = match last {
            Instr::JumpTable(table) => &module.jump_tables()[table as usize][..],
            _ => &[],
        };
        let targets = table.iter().copied().chain(last.target());
        let next = last.opcode().falls_through().then_some(index + 1);
        arrivals.extend((targets.map(|it| flow.block_at(it)).chain(next)).map(|it| (it, depth)));
        match last {
            Instr::Gosub(_) if known.is_none() => {
                after_gosubs.push(index + 1);
                arrivals.extend(after_retsubs.map(|depth| (index + 1, depth)));
            }
            Instr::Retsub if lower(after_retsubs, depth)? => {
                after_retsubs = Some(depth);
                arrivals.extend(after_gosubs.iter().map(|&block| (block, depth)));
            }
            _ => {}
        }
    }
    flow.after_retsubs = after_retsubs;
    Some(())
}
