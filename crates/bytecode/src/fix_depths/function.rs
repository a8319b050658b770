//! Rewrites one function, a block at a time.
//!
//! A block keeps on the machine's stack the operands that the verifier found it sure to have. So a
//! loop's counter stays there, and only what piles up below it is spilled.

use std::collections::HashMap;
use std::ops::Range;

use super::Scratch;
use super::assembler::{Assembler, Label, Role};
use super::spill::Stack;
use crate::Instr::{self, *};
use crate::verify::MOST_ASSURED;
use crate::{Flow, Module, Refusal, TrapKind, VerifiedModule, limits};

/// The stack's own locals, and the base.
pub const MOST_NEW_LOCALS: u32 = Stack::LOCALS + 1;
/// The most operands that the new code holds for itself at once.
pub const MOST_NEW_OPERANDS: u32 = 4;

/// Code that a jump leads to, which goes after the function's blocks.
enum Aside {
    Underflow,
    /// `halt` with no operand.
    Halt,
    /// Goes from a stack that holds this many operands to a block that keeps fewer.
    Spill {
        held: u32,
        block: usize,
    },
}

pub struct Rewriter<'r> {
    module: &'r VerifiedModule,
    index: usize,
    flow: &'r Flow,
    scratch: Scratch,
    code: &'r mut Assembler,
    stack: Stack,
    /// A local. In a function it is the floor of the spilled operands, and in top-level code the index
    /// of the latest gosub's number.
    base: u16,
    labels: Vec<Label>,
    /// Each with the offset of its jump.
    asides: Vec<(Label, u32, Aside)>,
    gosubs: &'r mut Vec<u32>,
    /// The one `jump_table` that every `retsub` leads to, since one each would be quadratic.
    resumption: Label,
}

impl<'r> Rewriter<'r> {
    pub fn new(
        module: &'r VerifiedModule,
        index: usize,
        scratch: Scratch,
        code: &'r mut Assembler,
        gosubs: &'r mut Vec<u32>,
    ) -> Self {
        let (flow, base) = (module.flow(index), module.functions()[index].locals);
        Rewriter {
            module,
            index,
            flow,
            scratch,
            stack: Stack::new(scratch, base.wrapping_add(1), (index != 0).then_some(base)),
            base,
            labels: flow.blocks().iter().map(|_| code.label()).collect(),
            asides: Vec::new(),
            gosubs,
            resumption: code.label(),
            code,
        }
    }

    fn is_top_level(&self) -> bool {
        self.index == Module::TOP_LEVEL.into()
    }

    fn is_uneven(&self) -> bool {
        self.flow.max_depth().is_none()
    }

    /// Gives where the new code lies, and how many locals it has.
    pub fn rewrite(mut self) -> Result<(Range<u32>, u16), Refusal> {
        let (start, original) = (self.code.position(), self.flow.blocks()[0].code.start);
        let new_locals = match self.is_uneven() {
            true => MOST_NEW_LOCALS as usize,
            false => usize::from(self.is_top_level() && self.scratch.gosubs.is_some()),
        };
        let (what, most) = ("locals beside uneven depths", limits::LOCALS - new_locals);
        let module = self.module;
        let place = |refusal: Refusal, offset| refusal.at(offset, module.line_at(offset));
        Refusal::check_limit(what, self.base.into(), most).map_err(|it| place(it, original))?;

        self.code.original = original;
        self.enter();
        for (index, block) in (self.flow.blocks().iter().enumerate()).filter(|it| it.1.reachable) {
            self.code.bind(self.labels[index]);
            self.stack.restart(block.depth);
            let mut falls_through = false;
            for (offset, instr) in module.instructions(block.code.clone()) {
                self.code.original = offset;
                self.instruction(instr);
                self.code.check_size().map_err(|it| place(it, offset))?;
                falls_through = instr.opcode().falls_through();
            }
            if falls_through {
                self.spill_for(index + 1);
            }
        }
        self.resume();
        self.finish_asides();
        Ok((start..self.code.position(), self.base + new_locals as u16))
    }

    fn enter(&mut self) {
        let (scratch, is_top_level) = (self.scratch, self.is_top_level());
        if scratch.gosubs.is_some() && is_top_level {
            (self.code.int(scratch.no_gosub())).emit([StoreLocal(self.base)]);
        } else if scratch.gosubs.is_some() {
            // The engine counts only calls against the limit, so this counts gosubs too.
            (self.count_call(Sub).emit([Dup])).emit_as(Role::CountsCall, LoadItem(scratch.array));
            self.code.emit([Pop, StoreItem(scratch.array)]);
        }
        if self.is_uneven() {
            match is_top_level {
                true => self.code.int(scratch.first_operand()),
                false => (self.code.int(scratch.top()))
                    .emit([LoadItem(scratch.array), TeeLocal(self.base)]),
            }
            .emit([StoreLocal(self.stack.pointer)]);
        }
    }

    fn leave(&mut self) {
        let scratch = self.scratch;
        if scratch.gosubs.is_some() {
            self.count_call(Add).emit([StoreItem(scratch.array)]);
        }
        if self.is_uneven() {
            self.publish(scratch.top(), self.base);
        }
    }

    /// Pushes the index of `room`, and its value changed by one.
    fn count_call(&mut self, change: Instr) -> &mut Assembler {
        let (room, array) = (self.scratch.room(), self.scratch.array);
        (self.code.int(room).int(room)).emit([LoadItem(array), PushInt(1), change])
    }

    /// Copies a local to an item, where other functions can read it.
    fn publish(&mut self, item: u32, local: u16) {
        (self.code.int(item)).emit([LoadLocal(local), StoreItem(self.scratch.array)]);
    }

    fn instruction(&mut self, instr: Instr) {
        let (pops, pushes) = self.module.stack_effect(instr);
        let (wanted, too_few) = match instr {
            Halt if self.is_uneven() => (1, Aside::Halt),
            _ => (pops, Aside::Underflow),
        };
        if self.stack.held < wanted {
            let too_few = self.aside(too_few);
            self.stack.reload(self.code, wanted, too_few);
        }
        // Each way out of a branch then has only a few operands left to spill.
        if self.is_uneven() && matches!(instr, JumpIfZero(_) | JumpIfNonzero(_) | JumpTable(_)) {
            self.stack.spill(self.code, MOST_ASSURED + 1);
        }
        self.stack.held = self.stack.held - pops + pushes;
        self.stack.types.apply(self.module, instr);
        match instr {
            Jump(target) => self.jump(self.flow.block_at(target)),
            JumpIfZero(target) => self.branch(JumpIfZero, target),
            JumpIfNonzero(target) => self.branch(JumpIfNonzero, target),
            JumpTable(table) => {
                let (targets, mut edges) =
                    (&self.module.jump_tables()[table as usize], HashMap::new());
                let edge = |&to: &u32| *edges.entry(to).or_insert_with(|| self.edge(to));
                let targets = targets.iter().map(edge).collect();
                self.code.jump_table(targets);
            }
            Gosub(target) => self.gosub(target),
            Retsub => self.retsub(),
            Call(_) | CallIndirect(_) => self.call(instr),
            Return | TailCall(_) | TailCallIndirect(_) if !self.is_top_level() => {
                self.leave();
                self.code.emit([instr]);
            }
            _ => _ = self.code.emit([instr]),
        }
    }

    fn call(&mut self, instr: Instr) {
        if self.is_uneven() {
            self.publish(self.scratch.top(), self.stack.pointer);
        }
        if self.is_top_level() && self.scratch.gosubs.is_some() {
            self.publish(self.scratch.room(), self.base);
        }
        self.code.emit([instr]);
    }

    fn gosub(&mut self, target: u32) {
        let block = self.flow.block_at(target);
        self.spill_for(block);
        self.gosubs.push(self.code.original);
        (self.code).emit([LoadLocal(self.base), PushInt(1), Sub, TeeLocal(self.base)]);
        let overflows = Role::Traps(TrapKind::CallStackOverflow);
        (self.code.int(self.gosubs.len() as u32)).emit_as(overflows, StoreItem(self.scratch.array));
        self.jump(block);
    }

    /// Leaves the latest number on the stack, for the table.
    fn retsub(&mut self) {
        let kept = self.flow.after_retsubs.expect("this `retsub` is reached");
        self.stack.spill(self.code, kept);
        let (base, array, underflow) =
            (self.base, self.scratch.array, self.aside(Aside::Underflow));
        (self.code.emit([LoadLocal(base), LoadItem(array), Dup])).jump(JumpIfZero, underflow);
        self.code.jump(Jump, self.resumption);
    }

    fn resume(&mut self) {
        let Some(depth) = self.flow.after_retsubs else {
            return;
        };
        let (base, array) = (self.base, self.scratch.array);
        // A trap finds the pending gosubs by their numbers, so a finished one must not stay.
        (self.code.bind(self.resumption)).emit([LoadLocal(base), PushInt(0), StoreItem(array)]);
        (self.code).emit([LoadLocal(base), PushInt(1), Add, StoreLocal(base)]);
        self.stack.held = depth;
        let mut targets = vec![self.aside(Aside::Underflow)];
        for number in 0..self.gosubs.len() {
            targets.push(self.edge(self.gosubs[number] + Gosub(0).opcode().size()));
        }
        self.code.jump_table(targets);
    }

    fn spill_for(&mut self, block: usize) {
        self.stack.spill(self.code, self.flow.blocks()[block].depth);
    }

    fn jump(&mut self, block: usize) {
        self.spill_for(block);
        self.code.jump(Jump, self.labels[block]);
    }

    fn branch(&mut self, jump: fn(u32) -> Instr, target: u32) {
        let edge = self.edge(target);
        self.code.jump(jump, edge);
    }

    /// Where a jump from here must go to reach `target`.
    fn edge(&mut self, target: u32) -> Label {
        let (block, held) = (self.flow.block_at(target), self.stack.held);
        match self.flow.blocks()[block].depth == held {
            true => self.labels[block],
            false => self.aside(Aside::Spill { held, block }),
        }
    }

    fn aside(&mut self, aside: Aside) -> Label {
        let label = self.code.label();
        self.asides.push((label, self.code.original, aside));
        label
    }

    fn finish_asides(&mut self) {
        for (label, original, aside) in std::mem::take(&mut self.asides) {
            self.code.bind(label).original = original;
            match aside {
                Aside::Underflow => {
                    (self.code).emit_as(Role::Traps(TrapKind::StackUnderflow), Unreachable);
                }
                Aside::Halt => _ = self.code.emit([Halt]),
                Aside::Spill { held, block } => {
                    self.stack.restart(held);
                    self.jump(block);
                }
            }
        }
    }
}
