//! What one run adds to a plan: a record for each step, with that run's strings, caches and counters.
//!
//! A record's address is the step's [`Position`]. Machine code is given one, and finds the others at
//! fixed distances, so it holds no address in any heap.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr;
use std::rc::Rc;

use vmlab_bytecode::Dynamic;
use vmlab_dynamic::engine::{Code, Place, Position, Raw, Shape, Site, Source};
use vmlab_ir::dynamic::Operand;

use super::plan::Plan;
use super::steps::{Action, Step};

/// Stands for a shape that has no form, so that a region need not test for null.
static NO_SHAPE: [u64; size_of::<Shape>().div_ceil(8)] = [0; _];

#[repr(C)]
pub struct Record {
    /// The region that starts here, or else the code that asks the backend what to do.
    pub code: Cell<*const u8>,
    /// The address of each input that is a string.
    pub strings: [u64; 3],
    /// The shape that a store of a new field gave last, or the prototype of a closure to be made.
    pub object: Cell<*const u8>,
    step: *const Step,
    plan: *const Plan,
    pub index: u32,
    /// How often control has arrived here for the first tier, and come back to it from a region.
    pub arrivals: Cell<u32>,
    pub failures: Cell<u32>,
    /// How often a region has called its helper.
    pub helped: Cell<u32>,
    pub site: Site,
}

impl Record {
    #[inline(always)]
    pub fn step(&self) -> &Step {
        // SAFETY: the owner of the records keeps their plan.
        unsafe { &*self.step }
    }

    #[inline(always)]
    pub fn plan(&self) -> &Plan {
        // SAFETY: likewise.
        unsafe { &*self.plan }
    }

    /// The position of another step of the same function.
    #[inline(always)]
    pub fn sibling(&self, index: u32) -> *const Record {
        let distance = index as isize - self.index as isize;
        let address = ptr::from_ref(self).wrapping_offset(distance).addr();
        ptr::with_exposed_provenance(address)
    }

    /// # Safety
    ///
    /// `fp` must be a frame that has reached this step.
    #[inline(always)]
    pub unsafe fn input(&self, fp: *const Raw, position: usize) -> Raw {
        let step = self.step();
        // SAFETY: the slot is in the frame, and the string is its chunk's.
        unsafe {
            match step.inputs[position] {
                Operand::Slot(slot) => Raw::read(fp.add(slot.into())),
                Operand::Const(constant) => constant.into(),
                Operand::String(_) => {
                    Raw::from_parts(step.string_tags[position], self.strings[position])
                }
            }
        }
    }
}

pub struct Records {
    records: Vec<Record>,
    plan: Rc<Plan>,
}

impl Records {
    /// `ask` is the code for a step that has no region.
    pub fn new(plan: Rc<Plan>, source: Source<'_>, ask: *const u8) -> Records {
        let record = |(step, index): (&Step, u32)| Record {
            code: Cell::new(
                step.region
                    .borrow()
                    .as_ref()
                    .map_or(ask, |it| it.text.start()),
            ),
            strings: step.inputs.map(|input| match input {
                Operand::String(string) => source.string(string).bits(),
                _ => 0,
            }),
            object: Cell::new(match step.action {
                Action::Row(Dynamic::Closure(function)) => source.prototype(function).cast(),
                _ => NO_SHAPE.as_ptr().cast(),
            }),
            step,
            plan: Rc::as_ptr(&plan),
            index,
            arrivals: Cell::new(0),
            failures: Cell::new(0),
            helped: Cell::new(0),
            site: Site::new(step.key().map_or(Raw::NIL, |key| source.string(key))),
        };
        let records: Vec<_> = plan.steps.iter().zip(0..).map(record).collect();
        records.as_ptr().expose_provenance();
        plan.users.borrow_mut().insert(records.as_ptr());
        Records { records, plan }
    }
}

impl Plan {
    /// Has every prototype that runs this plan go to `code` at a step.
    pub fn redirect(&self, index: u32, code: *const u8) {
        assert!((index as usize) < self.steps.len());
        for &first in self.users.borrow().iter() {
            // SAFETY: a user is listed while it lives, and has a record for each step.
            unsafe { &*first.add(index as usize) }.code.set(code);
        }
    }
}

impl Drop for Records {
    fn drop(&mut self) {
        self.plan.users.borrow_mut().remove(&self.records.as_ptr());
    }
}

impl Code for Records {
    fn entry(&self) -> Position {
        self.records.as_ptr().cast()
    }

    fn place(&self, next: Position) -> Place {
        let next = (next.addr() - self.entry().addr()) / size_of::<Record>();
        let Step { offset, vacant, .. } = self.plan.steps[next - 1];
        Place { offset, vacant }
    }
}
