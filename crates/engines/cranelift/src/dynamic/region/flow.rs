//! Paths that part and meet. Steps are built in the order of the source, so the paths to a step have
//! all arrived by its turn, except those that come round a loop.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder};
use vmlab_bytecode::{Comparison, Dynamic};
use vmlab_dynamic::engine::Tag;
use vmlab_ir::dynamic::Slot;

use super::emit::{Truth, has_no_payload};
use super::slots::Input;
use super::state::{Boxed, Kind, OPEN, State};
use super::{Builder, MAX_SIZE};
use crate::dynamic::feedback::Case;
use crate::dynamic::steps::{Action, Step};

/// How many regions of a function may copy one block, and how small a region is let off. Without
/// that, the region after each of many calls could hold all the code that follows.
const MAX_COPIES: u16 = 4;
const SMALL: usize = 16;
/// The most paths that each get their own code for a return.
const MAX_RETURNS: usize = 4;

/// A path that is set aside, with a block that has no end yet.
pub struct Edge {
    pub block: Block,
    pub state: State,
}

pub struct Arrivals {
    call: usize,
    index: u32,
    edges: Vec<Edge>,
}

impl Builder<'_> {
    pub fn new_block(&mut self) -> Block {
        let block = self.code.func.dfg.make_block();
        self.code.func.layout.append_block(block);
        block
    }

    pub fn current_block(&self) -> Block {
        self.code.current_block().expect("the cursor is in a block")
    }

    pub fn suspend(&mut self) -> Edge {
        Edge {
            block: self.current_block(),
            state: std::mem::take(&mut self.state),
        }
    }

    pub fn resume(&mut self, edge: Edge) {
        self.code.goto_bottom(edge.block);
        self.state = edge.state;
    }

    /// Goes on in a new block if the condition holds, and else in `otherwise`.
    pub fn go_on_if(&mut self, truth: Truth, otherwise: Block, args: &[BlockArg]) -> Option<()> {
        let next = match truth {
            Truth::Known(true) => return Some(()),
            Truth::Known(false) => {
                self.code.ins().jump(otherwise, args);
                return None;
            }
            _ => self.new_block(),
        };
        match truth {
            Truth::Zero(value) => self.code.ins().brif(value, otherwise, args, next, &[]),
            Truth::Nonzero(value) => self.code.ins().brif(value, next, &[], otherwise, args),
            Truth::Known(_) => unreachable!(),
        };
        self.code.goto_bottom(next);
        Some(())
    }

    /// Builds `then` as a path of its own, and goes on with the path where the condition fails.
    pub fn when(&mut self, truth: Truth, then: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        if let Truth::Known(holds) = truth {
            return if holds {
                then(self).and(None)
            } else {
                Some(())
            };
        }
        let otherwise = Edge {
            block: self.new_block(),
            state: self.state.clone(),
        };
        self.go_on_if(truth, otherwise.block, &[]);
        then(self);
        self.resume(otherwise);
        Some(())
    }

    /// Builds a path for each case, and guards against all others.
    pub fn choose<C: Copy>(
        &mut self,
        cases: &[C],
        mut test: impl FnMut(&mut Self, C) -> Truth,
        mut each: impl FnMut(&mut Self, C) -> Option<()>,
    ) -> Option<()> {
        let Some((&last, others)) = cases.split_last() else {
            return self.fail();
        };
        for &case in others {
            let truth = test(self, case);
            self.when(truth, |this| each(this, case))?;
        }
        let truth = test(self, last);
        self.guard(truth)?;
        each(self, last)
    }

    /// Ends the current step with a bool, which is its result or decides its jump.
    pub fn conclude(&mut self, truth: Truth) -> Option<()> {
        if let Some(target) = self.step().target {
            let jumps = if self.step().when { truth } else { !truth };
            self.when(jumps, |this| this.go(target))?;
            return self.advance();
        }
        let [no, yes] = [Tag::False, Tag::True].map(Kind::Known);
        let (value, if_nonzero, if_zero) = match truth {
            Truth::Known(holds) => {
                return self.give(Boxed {
                    kind: if holds { yes } else { no },
                    bits: self.zero,
                });
            }
            Truth::Nonzero(value) => (value, yes, no),
            Truth::Zero(value) => (value, no, yes),
        };
        let (if_nonzero, if_zero) = (self.tag_value(if_nonzero), self.tag_value(if_zero));
        let tag = self.code.ins().select(value, if_nonzero, if_zero);
        self.give(Boxed {
            kind: Kind::Varying(tag),
            bits: self.zero,
        })
    }

    pub fn advance(&mut self) -> Option<()> {
        self.forget_slots_from(self.step().live_after);
        self.go(self.index + 1)
    }

    fn forget_slots_from(&mut self, first: Slot) {
        if first != Slot::MAX {
            self.state.forget_from(self.index_of(first));
        }
    }

    /// Sends the path to another step of the current call.
    pub fn go(&mut self, index: u32) -> Option<()> {
        let (live, action) = {
            let step = &self.plan().steps[index as usize];
            (step.live, step.action)
        };
        if live != Slot::MAX {
            self.forget_slots_from(live);
            self.state.forget(OPEN);
        }
        // A loop that the region started within is entered once the rest of its body has been built.
        let rank = match action {
            Action::Head { end } if index <= self.index => [2 * end + 1, index],
            _ => [2 * index, 0],
        };
        self.arrive(self.call, index, rank);
        None
    }

    pub fn arrive(&mut self, call: usize, index: u32, rank: [u32; 2]) {
        let (order, edge) = (
            [&self.calls[call].order[..], &rank].concat(),
            self.suspend(),
        );
        let arrivals = Arrivals {
            call,
            index,
            edges: Vec::new(),
        };
        self.pending
            .entry(order)
            .or_insert(arrivals)
            .edges
            .push(edge);
    }

    pub fn drain(&mut self) {
        while let Some((_, Arrivals { call, index, edges })) = self.pending.pop_first() {
            (self.call, self.index) = (call, index);
            let plan = self.plan().clone();
            let (step, count) = (&plan.steps[index as usize], edges.len());
            let (apart, together): (Vec<_>, _) =
                (edges.into_iter()).partition(|edge| self.stays_apart(step, &edge.state, count));
            for edge in apart {
                self.resume(edge);
                self.visit(step);
            }
            if self.merge(together, &[]).is_some() {
                self.visit(step);
            }
        }
    }

    /// Whether a path should pass this step alone, since that takes little code or none.
    fn stays_apart(&self, step: &Step, state: &State, paths: usize) -> bool {
        let tag = |position| match self.input(position) {
            Input::Slot(index) if let Some(Kind::Known(tag)) = state.local(index).kind => Some(tag),
            Input::Slot(_) => None,
            Input::Const(constant) => Some(constant.tag()),
            Input::String(tag, _) => Some(tag),
        };
        match step.action {
            Action::Jump => true,
            Action::Test => tag(0).is_some(),
            Action::Row(Dynamic::Compare(Comparison::DynEq | Comparison::DynNe)) => {
                (tag(0).zip(tag(1))).is_some_and(|(a, b)| has_no_payload(a.min(b)))
            }
            Action::Row(Dynamic::ReturnValues(_)) => paths <= MAX_RETURNS,
            Action::Head { .. } => self.heads.contains_key(&(self.call, self.index)),
            _ => false,
        }
    }

    fn visit(&mut self, step: &Step) {
        self.trim();
        let is_own_block = self.call == 0 && step.is_block_start;
        let is_spent = self.size >= MAX_SIZE
            || (is_own_block && self.size > SMALL && step.copies.get() >= MAX_COPIES);
        if !step.feedback.has(Case::Ran) {
            self.fail();
        } else if is_spent && !self.heads.contains_key(&(self.call, self.index)) {
            self.hand_over();
        } else {
            if is_own_block && !self.blocks.contains(&self.index) {
                self.blocks.push(self.index);
            }
            self.size += 1;
            self.build_step(step);
        }
    }
}
