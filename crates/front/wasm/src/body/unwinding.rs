//! Branches that drop many operands share the code that pops them, so that many branches out of a
//! deep stack cost their sum and not their product.
//!
//! Such a branch puts the values that it carries, and the index of its target, in locals. It then
//! enters a chain that has a link for each operand and each frame below it. An operand's link pops
//! it, and a frame's link leaves the chain if that frame is the target. Each link is emitted once.

use vmlab_bytecode::{Instr, Label, Type};

use super::Body;

/// A branch that drops more than this takes the chain.
pub const MOST_POPS: u32 = 8;

/// The links that exist for one frame.
#[derive(Default)]
pub struct Links {
    frame: Option<Label>,
    /// From the frame's lowest operand up.
    pub operands: Vec<Label>,
}

/// Where to go on, once all that lies above a frame is dropped.
#[derive(Clone, Copy)]
pub enum Goal {
    /// As a branch to it does.
    Label = 1,
    /// To the clauses of a `try_table`.
    Landing = -1,
}

impl Body<'_> {
    /// Drops all that lies above a frame, and goes on to its goal. `height` does not
    /// count the carried values, which are in their spare locals.
    pub(super) fn unwind(&mut self, goal: Goal, target: u32, mut height: u32) {
        self.forget_popped_links(0, height);
        let local = *(self.control.target_local)
            .get_or_insert_with(|| self.items.builder.locals(1, Type::Int));
        let frames = self.control.frame_count();
        self.code()
            .push(goal as i64 * i64::from(frames - target))
            .emit(Instr::StoreLocal(local));
        for depth in 0..frames {
            let base = self.frame_height(depth);
            let known = self.frame(depth).links.operands.len();
            let new = Vec::from_iter(
                (known..(height - base) as usize).map(|_| self.items.builder.label()),
            );
            for &link in new.iter().rev() {
                self.code().bind(link).emit(Instr::Pop);
            }
            let links = &mut self.frame(depth).links;
            let next = links.operands.last().copied().or(links.frame);
            links.operands.extend(new);
            if let Some(next) = next {
                return self.jump(next);
            }
            let link = self.items.builder.label();
            self.frame(depth).links.frame = Some(link);
            self.bind(link);
            if depth == frames - 1 {
                // No branch takes the chain to leave the function, since `return` pops nothing.
                return self.visit_unreachable();
            }
            if let Some(landing) = self.landing(depth) {
                let number = Goal::Landing as i64 * i64::from(frames - depth);
                let code = self.code().emit(Instr::LoadLocal(local)).push(number);
                code.emit(Instr::Eq).jump_if_nonzero(landing);
            }
            let further = self.items.builder.label();
            self.code()
                .emit(Instr::LoadLocal(local))
                .push(i64::from(frames - depth));
            self.code().emit(Instr::Eq).jump_if_zero(further);
            self.arrive(depth);
            self.bind(further);
            height = base;
        }
    }

    /// A link suits the types that lay below it, so it goes once any of them may have changed.
    /// `depth` is that of the frame whose code has run since the last call.
    pub(super) fn forget_popped_links(&mut self, depth: u32, height: u32) {
        let kept = (self.vectors.scalars_among(self.untouched))
            .min(height)
            .saturating_sub(self.frame_height(depth));
        self.frame(depth).links.operands.truncate(kept as usize);
        self.untouched = u32::MAX;
    }
}
