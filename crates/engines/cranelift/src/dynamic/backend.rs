//! The loop that hands control to one tier or the other, and to the runtime's general tier.
//!
//! A step becomes the start of a region once control has arrived there often enough: by a call, a
//! return or a jump back. A region is dropped once one of its exits has been taken often enough, and
//! is compiled again from the feedback that the first tier gathered meanwhile. Counters belong to a
//! run, so a run that repeats an earlier one finds nothing new to compile.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ptr;
use std::rc::Rc;

use vmlab_bytecode::Dynamic;
use vmlab_dynamic::Vm;
use vmlab_dynamic::engine::{
    Backend, Code, Raw, Request, Source, Transfer, general, layout, quick,
};
use vmlab_ir::dynamic::translate;
use vmlab_runtime::{PrepareError, Symbol, function_title};

use super::assembler::Assembler;
use super::exit::{Cause, Exit, Guard};
use super::feedback::Case;
use super::forms::Forms;
use super::gate::{ASKS, Gate};
use super::helpers::{STATUS_BITS, Status};
use super::kept::{Kept, Key};
use super::pieces::{PIECE, Piece, Pieces};
use super::plan::Plan;
use super::records::{Record, Records};
use super::region;
use super::steps::{self, Action};
use crate::Jit;

pub struct Tiers {
    jit: Jit,
    gate: Gate,
    assembler: RefCell<Assembler>,
    pieces: RefCell<Pieces>,
    kept: RefCell<Kept>,
    forms: Rc<Forms>,
    last_id: Cell<u64>,
}

/// How control has come to a step.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    /// By a way that a region could start from.
    Counted,
    /// From another piece of the first tier.
    Passing,
    /// From a guard that failed, and that would fail again.
    Retry,
}

impl Tiers {
    pub fn new(jit: Jit) -> Result<Tiers, PrepareError> {
        Ok(Tiers {
            jit,
            gate: Gate::get()?,
            assembler: RefCell::new(Assembler::new()?),
            pieces: RefCell::default(),
            kept: RefCell::default(),
            forms: Rc::default(),
            last_id: Cell::new(0),
        })
    }

    fn plan(&self, Source { module, index, .. }: Source<'_>) -> Result<Rc<Plan>, PrepareError> {
        let function = &module.functions()[index];
        let title = function_title(function);
        let key = Key::of(module, index, &title);
        if let Some(plan) = self.kept.borrow().find(&key) {
            return Ok(plan);
        }
        let code = translate(module, index, steps::PASSES);
        let steps = steps::flatten(module, &code);
        let assembler = &mut self.assembler.borrow_mut();
        let pieces = self
            .pieces
            .borrow_mut()
            .compile(assembler, &steps, &title)?;
        self.last_id.update(|id| id + 1);
        let plan = Rc::new_cyclic(|this| Plan {
            id: self.last_id.get(),
            this: this.clone(),
            title,
            params: function.params,
            is_variadic: function.locals > function.params,
            room: layout::frame_room(code.slots as usize),
            steps,
            pieces,
            forms: Rc::clone(&self.forms),
            users: RefCell::default(),
        });
        self.kept.borrow_mut().offer(key, &plan);
        Ok(plan)
    }

    /// Whether there is a region to enter, which it may first compile.
    #[inline(always)]
    fn has_region(&self, record: &Record, arrival: Arrival) -> bool {
        match arrival {
            Arrival::Retry => false,
            _ if record.code.get() != self.gate.ask() => true,
            Arrival::Passing => false,
            Arrival::Counted => {
                record.arrivals.update(|it| it + 1);
                record.arrivals.get() > self.jit.hot && self.compile(record)
            }
        }
    }

    /// If there is no memory for the region, the first tier goes on.
    #[cold]
    fn compile(&self, record: &Record) -> bool {
        let (plan, assembler) = (record.plan(), &mut self.assembler.borrow_mut());
        let Ok(region) = region::compile(assembler, plan, record.index, self.jit.inlines) else {
            record.arrivals.set(0);
            return false;
        };
        // If it is dropped, the next arrival replaces it.
        record.arrivals.set(self.jit.hot);
        plan.redirect(record.index, region.text.start());
        record.step().region.replace(Some(Box::new(region)));
        true
    }

    /// Counts a failure, for which the first tier goes on at `record`. It may free the guard's region.
    #[cold]
    fn note_failure(&self, record: &Record, guard: Guard) {
        let root = guard.root.upgrade().expect("a region's plan outlives it");
        let entry = &root.steps[guard.entry as usize];
        record.failures.update(|it| it + 1);
        let patience = (self.jit.hot / 2).saturating_mul(u32::from(entry.generation.get()) + 1);
        if record.failures.get() <= patience.max(1) {
            return;
        }
        record.failures.set(0);
        // If the first tier has learnt nothing from the failures, the same guard would be made again.
        if let Some(plan) = guard.plan.upgrade()
            && let feedback = &plan.steps[guard.step as usize].feedback
            && feedback.news() == guard.news
        {
            feedback.note(Case::Irregular);
        }
        root.redirect(guard.entry, self.gate.ask());
        entry.generation.update(|it| it.saturating_add(1));
        entry.region.take().expect("it has just run").retire(&root);
    }
}

impl Backend for Tiers {
    fn is_lazy(&self) -> bool {
        true
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let plan = self.plan(source)?;
        source.set_mark(plan.id);
        Ok(Box::new(Records::new(plan, source, self.gate.ask())))
    }

    unsafe fn run(&self, vm: &Vm, start: Transfer) {
        let (mut at, mut fp) = (start.position.cast::<Record>(), start.fp);
        let mut arrival = Arrival::Counted;
        // SAFETY: each position is a record of the function whose frame is `fp`, and that frame has
        // reached the record's step. The machine code was compiled for its plan.
        unsafe {
            while let Some(record) = at.as_ref() {
                if self.has_region(record, arrival) {
                    let reason = (self.gate.enter)(vm, &mut fp, at);
                    if reason & ASKS != 0 {
                        (at, arrival) = (
                            ptr::with_exposed_provenance(reason - ASKS),
                            Arrival::Counted,
                        );
                        continue;
                    }
                    let exit = &*ptr::with_exposed_provenance::<Exit>(reason);
                    (at, fp) = exit.unfold(vm, fp);
                    if !matches!(exit.cause, Cause::Perform) {
                        if let Cause::Guard(guard) = &exit.cause {
                            self.note_failure(&*at, guard.clone());
                        }
                        arrival = Arrival::Retry;
                        continue;
                    }
                } else {
                    let answer = first_tier(vm, fp, record);
                    at = ptr::with_exposed_provenance(answer & !STATUS_BITS);
                    if answer & Status::Perform as usize == 0 {
                        (at, arrival) = follow(&*at, answer & Status::Jump as usize != 0);
                        continue;
                    }
                }
                let next = perform(vm, fp, &*at);
                (at, fp, arrival) = (next.position.cast(), next.fp, Arrival::Counted);
            }
        }
    }

    fn symbols(&self) -> Vec<Symbol> {
        self.assembler.borrow().symbols()
    }
}

/// # Safety
///
/// `fp` must be a frame that has reached the record's step.
#[inline(always)]
unsafe fn first_tier(vm: &Vm, fp: *mut Raw, record: &Record) -> usize {
    let (piece, start) = (record.index as usize / PIECE, record.index as usize % PIECE);
    let code = record.plan().pieces[piece].start();
    let first = record.sibling((piece * PIECE) as u32);
    // SAFETY: the caller's promise, and a piece has that signature.
    unsafe { std::mem::transmute::<*const u8, Piece>(code)(vm, fp, first, start) }
}

/// The step after one at which a piece has stopped.
fn follow(record: &Record, has_jumped: bool) -> (*const Record, Arrival) {
    let next = record
        .step()
        .target
        .filter(|_| has_jumped)
        .unwrap_or(record.index + 1);
    let arrival = if next <= record.index {
        Arrival::Counted
    } else {
        Arrival::Passing
    };
    (record.sibling(next), arrival)
}

/// Has the runtime carry out a step. The record may be gone afterwards.
///
/// # Safety
///
/// `fp` must be a frame that has reached the record's step.
#[inline(always)]
unsafe fn perform(vm: &Vm, fp: *mut Raw, record: &Record) -> Transfer {
    let (step, next) = (record.step(), record.sibling(record.index + 1).cast());
    let Action::Row(instr) = step.action else {
        unreachable!("only a row can need the runtime");
    };
    // SAFETY: the caller's promise, and the operands go to their homes first.
    unsafe {
        let home = fp.add(step.home.into());
        for position in 0..step.input_count.into() {
            Raw::write(home.add(position), record.input(fp, position));
        }
        match instr {
            Dynamic::Invoke(args) => (quick::invoke(vm, fp, home, args.into(), next))
                .unwrap_or_else(|| general::invoke(vm, fp, home, args.into(), next)),
            Dynamic::ReturnValues(count) => (quick::leave(vm, fp, home, count.into()))
                .unwrap_or_else(|| general::leave(vm, fp, home, count.into())),
            _ => {
                let request = Request {
                    instr,
                    fp,
                    top: fp.add(step.top.into()),
                    dst: fp.add(step.dst.into()),
                    next,
                    taken: step
                        .target
                        .map_or(ptr::null(), |it| record.sibling(it).cast()),
                    when: step.when,
                };
                general::perform(vm, &request)
            }
        }
    }
}
