//! The ways out of a region's own code: back to the first tier, to a helper, and to the general tier.

use std::ptr;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use vmlab_bytecode::Dynamic;
use vmlab_ir::dynamic::Slot;

use super::Builder;
use super::emit::Truth;
use super::slots::Input;
use super::state::{Local, OPEN, Snapshot};
use crate::dynamic::exit::{Cause, Exit, Guard, Point};
use crate::dynamic::feedback::Case;
use crate::dynamic::helpers::{self, Status};
use crate::dynamic::steps::{Action, Step};

impl Builder<'_> {
    /// Goes on only if an assumption holds. The current step must have had no effect yet.
    pub fn guard(&mut self, truth: Truth) -> Option<()> {
        let feedback = &self.step().feedback;
        if let Truth::Known(true) = truth {
            return Some(());
        } else if feedback.has(Case::Irregular)
            && feedback.has(Case::Ran)
            && matches!(self.step().action, Action::Row(_))
        {
            let detour = self.detour.unwrap_or_else(|| self.new_block());
            self.detour = Some(detour);
            return self.go_on_if(truth, detour, &[]);
        }
        let guard = Guard {
            plan: self.plan().this.clone(),
            step: self.index,
            news: feedback.news(),
            root: self.calls[0].plan.this.clone(),
            entry: self.entry,
        };
        self.retry_unless(truth, Cause::Guard(guard))
    }

    pub fn fail(&mut self) -> Option<()> {
        self.guard(Truth::Known(false))
    }

    /// The same for what fails now and then in any code, such as that no collection is due.
    pub fn require(&mut self, truth: Truth) -> Option<()> {
        self.retry_unless(truth, Cause::Retry)
    }

    fn retry_unless(&mut self, truth: Truth, cause: Cause) -> Option<()> {
        if let Truth::Known(true) = truth {
            return Some(());
        }
        let stores = self.state.dirty().count();
        let snapshot =
            (self.state.snapshot.filter(|it| it.stores <= stores)).unwrap_or_else(|| Snapshot {
                block: self.write_and_stop(),
                call: self.call,
                point: self.point(),
                stores,
            });
        self.state.snapshot = Some(snapshot);
        let exit = self.exit(snapshot.call, snapshot.point, cause);
        self.exit_unless(truth, snapshot.block, exit)
    }

    /// The exit's address is loaded in a block of its own, off the path that goes on.
    fn exit_unless(&mut self, truth: Truth, writes: Block, exit: i64) -> Option<()> {
        let (current, block) = (self.current_block(), self.cold_block());
        let exit = self.int(exit);
        self.code.ins().jump(writes, &[exit.into()]);
        self.code.goto_bottom(current);
        self.go_on_if(truth, block, &[])
    }

    /// Goes on if the condition holds, and else has the general tier do the current step.
    pub fn perform_unless(&mut self, truth: Truth) -> Option<()> {
        if let Truth::Known(true) = truth {
            return Some(());
        }
        let (block, exit) = (
            self.write_and_stop(),
            self.exit(self.call, self.point(), Cause::Perform),
        );
        self.exit_unless(truth, block, exit)
    }

    /// Has the general tier do the current step.
    pub fn perform(&mut self) -> Option<()> {
        self.flush();
        let exit = self.exit(self.call, self.point(), Cause::Perform);
        let exit = self.int(exit);
        self.code.ins().return_(&[exit, self.fp]);
        None
    }

    fn point(&self) -> Point {
        Point {
            base: self.calls[self.call].base as u32,
            step: self.index,
        }
    }

    fn exit(&mut self, call: usize, resume: Point, cause: Cause) -> i64 {
        let exit = Box::new(Exit {
            callers: self.calls[call].callers.clone(),
            resume,
            cause,
        });
        let address = ptr::from_ref(&*exit).expose_provenance();
        self.exits.push(exit);
        address as i64
    }

    /// Moves the cursor to a new one.
    fn cold_block(&mut self) -> Block {
        let block = self.new_block();
        self.code.func.layout.set_cold(block);
        self.code.goto_bottom(block);
        block
    }

    fn block_with_exit(&mut self) -> (Block, Value) {
        let block = self.cold_block();
        (block, self.code.func.dfg.append_block_param(block, I64))
    }

    /// A block that writes what has been put off, and returns the exit that it is given.
    fn write_and_stop(&mut self) -> Block {
        let (current, snapshot) = (self.current_block(), self.state.snapshot);
        let mut block = self.stop.unwrap_or_else(|| {
            let (stop, exit) = self.block_with_exit();
            self.code.ins().return_(&[exit, self.fp]);
            stop
        });
        self.stop = Some(block);
        let dirty = Vec::from_iter(self.state.dirty());
        if !dirty.is_empty() {
            let (writes, exit) = self.block_with_exit();
            dirty.into_iter().for_each(|local| self.store_local(local));
            self.code.ins().jump(block, &[exit.into()]);
            block = writes;
        }
        self.code.goto_bottom(current);
        self.state.snapshot = snapshot;
        block
    }

    /// Does the current step by its helper. A detour is from other code for the same step.
    pub fn call_helper(&mut self, step: &Step, is_detour: bool) -> Option<()> {
        self.flush();
        let record = self.record_of(self.call, self.index);
        let fp = self.frame_at(self.index_of(0));
        let answer = self.call_host(helpers::blind(step) as usize, [self.vm, fp, record]);
        let stops = self.code.ins().band_imm_s(answer, Status::Perform as i64);
        self.perform_unless(Truth::Zero(stops))?;
        self.forget_across_call(step, is_detour);
        if let Some(target) = step.target {
            self.when(Truth::Nonzero(answer), |this| this.go(target))?;
        }
        self.advance()
    }

    /// Forgets what Rust code for the step may have changed. Values are cheaper to read again than to
    /// keep across the call, unless it is a detour and so rejoins a path that has them.
    pub fn forget_across_call(&mut self, step: &Step, is_detour: bool) {
        use Dynamic::*;
        self.state.snapshot = None;
        self.state.forget(self.index_of(step.dst));
        self.state.forget_from(self.home(0));
        self.state.forget(OPEN);
        let only_reads = matches!(
            step.action,
            Action::Row(Unary(_) | Binary(_) | Compare(_) | GetField(_) | Method(_))
        );
        if !is_detour || !only_reads {
            self.state.facts.clear();
        }
        for local in self.state.locals.iter_mut().filter(|_| !is_detour) {
            let kind = local.kind.filter(|it| it.known().is_some());
            *local = Local {
                kind,
                bits: None,
                ..*local
            };
        }
    }

    /// A variable that needs closing is left to the helper, and so to the general tier.
    pub fn skip_closing(&mut self, slot: Slot) -> Option<()> {
        let needs_closing = self.truth(Input::Slot(self.index_of(slot)));
        self.guard(!needs_closing)?;
        self.advance()
    }
}
