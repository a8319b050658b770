//! Calls.
//!
//! A call pushes one of the machine's own frames and jumps, so no native stack is used, and a yield or
//! an error needs nothing of machine code. An inlined call keeps its slots where a real one would. Only
//! its frame is put off, until the region is left from within it.

use std::rc::Rc;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use vmlab_dynamic::engine::{Tag, layout};

use super::Builder;
use super::emit::{Address, Truth};
use super::slots::Input;
use super::state::{Boxed, Index, OPEN};
use crate::dynamic::exit::Point;
use crate::dynamic::feedback::{Case, Tags};
use crate::dynamic::plan::Plan;
use crate::dynamic::records::Record;
use crate::dynamic::steps::Step;

/// The region's own call, or one that it inlines.
pub struct Call {
    pub plan: Rc<Plan>,
    /// Where its frame starts.
    pub base: Index,
    /// The call that it returns to and the step that made it, unless that is outside the region.
    pub caller: Option<(usize, u32)>,
    /// Where each of the calls that wait for it goes on.
    pub callers: Rc<[Point]>,
    /// The ids of the plans that led here, by tail calls too.
    pub lineage: Vec<u64>,
    /// What comes before its own steps' ranks in the order of building.
    pub order: Vec<u32>,
}

impl Call {
    pub fn root(plan: &Rc<Plan>) -> Call {
        Call {
            plan: Rc::clone(plan),
            base: 0,
            caller: None,
            callers: Rc::default(),
            lineage: vec![plan.id],
            order: Vec::new(),
        }
    }
}

impl Builder<'_> {
    pub fn closure_of(&mut self, call: usize) -> Value {
        self.bits(Input::Slot(self.calls[call].base - 1))
    }

    pub fn record_of(&mut self, call: usize, index: u32) -> Value {
        let (known, its_index) = match call {
            0 => (self.record, self.entry),
            _ => {
                let closure = self.closure_of(call);
                let prototype = self.word(I64, closure, layout::CLOSURE_PROTOTYPE);
                (self.word(I64, prototype, layout::PROTOTYPE_ENTRY), 0)
            }
        };
        let distance = i64::from(index) - i64::from(its_index);
        self.plus(known, distance * size_of::<Record>() as i64)
    }

    pub fn frame_at(&mut self, base: Index) -> Value {
        self.plus(self.fp, i64::from(base) * layout::SLOT as i64)
    }

    pub fn jump_to(&mut self, record: Value, fp: Value) -> Option<()> {
        let code = self.load(I64, record, 0);
        (self.code.ins()).return_call_indirect(self.region_signature, code, &[self.vm, fp, record]);
        None
    }

    /// Pushes the frame of a caller, and those of the inlined calls that wait for it.
    fn push_frames(&mut self, innermost: Option<(usize, u32)>) {
        let callers = Vec::from_iter(std::iter::successors(innermost, |&(call, _)| {
            self.calls[call].caller
        }));
        if callers.is_empty() {
            return;
        }
        let first = self.load(I64, self.vm, layout::VM_NEXT_FRAME);
        for (&(call, index), offset) in callers.iter().rev().zip((0..).step_by(layout::FRAME)) {
            let (resume, fp) = (
                self.record_of(call, index + 1),
                self.frame_at(self.calls[call].base),
            );
            self.store(resume, first, offset + layout::FRAME_RESUME);
            self.store(fp, first, offset + layout::FRAME_FP);
        }
        let next = self.plus(first, (callers.len() * layout::FRAME) as i64);
        self.store(next, self.vm, layout::VM_NEXT_FRAME);
    }

    /// Leaves the current step to whatever code it has.
    pub fn hand_over(&mut self) -> Option<()> {
        self.flush();
        self.push_frames(self.calls[self.call].caller);
        let (record, fp) = (
            self.record_of(self.call, self.index),
            self.frame_at(self.calls[self.call].base),
        );
        self.jump_to(record, fp)
    }

    pub fn invoke(&mut self, step: &Step, is_tail: bool) -> Option<()> {
        let (callee, feedback) = (Input::Slot(self.home(0)), &step.feedback);
        let Some(args) = self.operand_count(step)?.map(|count| count - 1) else {
            return match feedback.has(Case::ShortCut) {
                true => self.call_helper(step, false),
                false => self.perform(),
            };
        };
        let functions = Tags::of(Tag::Closure).with(Tag::Native);
        if feedback.tags(0).within(functions) == Tags::default() {
            return self.perform();
        }
        self.split(callee, (feedback.tags(0), functions), |this, tag| {
            let function = this.bits(callee);
            match tag {
                Tag::Closure => this.invoke_closure(step, function, args, is_tail),
                _ => this.invoke_native(step, function, args),
            }
        })
    }

    fn invoke_closure(
        &mut self,
        step: &Step,
        closure: Value,
        args: usize,
        is_tail: bool,
    ) -> Option<()> {
        let prototype = self.word(I64, closure, layout::CLOSURE_PROTOTYPE);
        let (callees, feedback) = (step.feedback.details().callees, &step.feedback);
        let mut plans = Vec::from_iter(callees.iter().filter_map(|it| it.upgrade()));
        plans.retain(|plan| self.is_worth_inlining(plan));
        // Where all the callees are inlined, another is a surprise that the first tier should note.
        let is_all = plans.len() == callees.len().max(1)
            && !feedback.has(Case::OtherCallees)
            && !feedback.has(Case::Irregular);
        let mark = (!plans.is_empty()).then(|| self.word(I64, prototype, layout::PROTOTYPE_MARK));
        for (position, plan) in plans.iter().enumerate() {
            let is_it = self.holds_for(mark?, IntCC::Equal, plan.id as i64);
            if is_all && position + 1 == plans.len() {
                self.guard(is_it)?;
                return self.inline(plan, args, is_tail);
            }
            self.when(is_it, |this| this.inline(plan, args, is_tail))?;
        }
        self.call_closure(prototype, args, is_tail)
    }

    /// Where the current step's callee has its frame, and what it returns to.
    fn callee_frame(&self, is_tail: bool) -> (Index, Option<(usize, u32)>) {
        match is_tail {
            true => (self.calls[self.call].base, self.calls[self.call].caller),
            false => (self.home(1), Some((self.call, self.index))),
        }
    }

    /// Whether there is room for one frame more than the inlined calls have put off.
    pub fn has_frame(&mut self) -> Truth {
        let waiting = self.calls[self.call].callers.len();
        if waiting < self.state.frames {
            return Truth::Known(true);
        }
        let next = self.load(I64, self.vm, layout::VM_NEXT_FRAME);
        let frame = self.plus(next, (waiting * layout::FRAME) as i64);
        let end = self.load(I64, self.vm, layout::VM_FRAMES_END);
        self.holds(frame, IntCC::UnsignedLessThan, end)
    }

    pub fn fits(&mut self, frame_end: Value) -> Truth {
        let end = self.load(I64, self.vm, layout::VM_SLOTS_END);
        self.holds(frame_end, IntCC::UnsignedLessThanOrEqual, end)
    }

    /// Puts the callee and its arguments in place of the running call's.
    fn replace_frame(&mut self, args: usize) {
        let values =
            Vec::from_iter((0..=args).map(|above| self.value(Input::Slot(self.home(above)))));
        let base = self.calls[self.call].base;
        self.write(base - 1, Boxed::new(Tag::TailCalled, values[0].bits));
        (base..)
            .zip(&values[1..])
            .for_each(|(index, &arg)| self.write(index, arg));
        self.state.forget_from(base + args as Index);
    }

    /// It gives up where a real call would, so the stacks grow and overflow as on any engine.
    fn inline(&mut self, plan: &Rc<Plan>, args: usize, is_tail: bool) -> Option<()> {
        let (base, caller) = self.callee_frame(is_tail);
        let room = base as usize * layout::SLOT + plan.room;
        if room > self.state.room {
            let end = self.plus(self.fp, room as i64);
            let fits = self.fits(end);
            self.require(fits)?;
            self.state.room = room;
        }
        let outer = &self.calls[self.call];
        let mut callers = outer.callers.to_vec();
        let lineage = [&outer.lineage[..], &[plan.id]].concat();
        let order = [
            &outer.order[..],
            &[2 * self.index + 1, self.calls.len() as u32],
        ]
        .concat();
        if is_tail {
            self.replace_frame(args);
        } else {
            callers.push(Point {
                base: outer.base as u32,
                step: self.index + 1,
            });
            let has_frame = self.has_frame();
            self.require(has_frame)?;
            self.state.frames = self.state.frames.max(callers.len());
        }
        for param in args as Index..plan.params.into() {
            self.write(base + param, self.plain(Tag::Nil));
        }
        self.state.forget_from(base + Index::from(plan.params));
        self.state.forget(OPEN);
        let (plan, callers) = (Rc::clone(plan), callers.into());
        self.calls.push(Call {
            plan,
            base,
            caller,
            callers,
            lineage,
            order,
        });
        self.arrive(self.calls.len() - 1, 0, [0, 0]);
        None
    }

    fn call_closure(&mut self, prototype: Value, args: usize, is_tail: bool) -> Option<()> {
        let (base, caller) = self.callee_frame(is_tail);
        if !is_tail {
            self.flush();
            let has_frame = self.has_frame();
            self.perform_unless(has_frame)?;
        }
        let (fp, room) = (
            self.frame_at(base),
            self.load(I64, prototype, layout::PROTOTYPE_ROOM),
        );
        let end = self.code.ins().iadd(fp, room);
        let fits = self.fits(end);
        self.perform_unless(fits)?;
        if is_tail {
            self.replace_frame(args);
            self.state.forget(OPEN);
            self.flush();
        }
        self.push_frames(caller);

        let (params, given) = (
            self.load(I64, prototype, layout::PROTOTYPE_PARAMS),
            self.int(args as i64),
        );
        let (fill, done) = (self.new_block(), self.new_block());
        let lacks_some = self.code.ins().icmp(IntCC::UnsignedLessThan, given, params);
        self.code
            .ins()
            .brif(lacks_some, fill, &[params.into()], done, &[]);
        self.code.func.layout.set_cold(fill);
        self.code.goto_bottom(fill);
        let count = self.code.func.dfg.append_block_param(fill, I64);
        let last = self.plus(count, -1);
        let distance = self.code.ins().imul_imm_s(last, layout::SLOT as i64);
        let slot = self.code.ins().iadd(fp, distance);
        self.store_value(Address(slot, 0), self.plain(Tag::Nil), None);
        let lacks_more = self.code.ins().icmp(IntCC::UnsignedLessThan, given, last);
        self.code
            .ins()
            .brif(lacks_more, fill, &[last.into()], done, &[]);

        self.code.goto_bottom(done);
        let entry = self.load(I64, prototype, layout::PROTOTYPE_ENTRY);
        self.jump_to(entry, fp)
    }
}
