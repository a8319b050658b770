//! The functions that machine code calls to carry out a step, by the runtime's first two tiers.
//!
//! Each comes twice: the first tier's notes what it meets, and a region's does not.
//!
//! # Safety
//!
//! A helper must be given a frame that has reached its step. Every unsafe operation here is one on the
//! operands that the step then has.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

use std::ptr;

use vmlab_bytecode::{Dynamic, DynamicBinary, DynamicUnary};
use vmlab_dynamic::Vm;
use vmlab_dynamic::engine::{Raw, Tag, general, layout, plain, quick};

use super::feedback::{Case, Feedback, RESULT};
use super::observe;
use super::records::Record;
use super::steps::{Action, Step};

/// Gives 0 for [`Status::Next`], and otherwise its record's address plus the status.
pub type Helper = unsafe extern "C" fn(&Vm, *mut Raw, &Record) -> usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Next = 0,
    Jump = 1,
    /// Nothing was done, and the general tier must do it.
    Perform = 2,
}

pub const STATUS_BITS: usize = 3;

/// A region's helper observes a field once in so many calls, so that a new run's shapes get their forms.
const SAMPLING: u32 = 61;

pub fn observing(step: &Step) -> Helper {
    choose::<true>(step)
}

pub fn blind(step: &Step) -> Helper {
    choose::<false>(step)
}

fn choose<const OBSERVES: bool>(step: &Step) -> Helper {
    macro_rules! helper {
        ($method:ident) => {{
            unsafe extern "C" fn $method<const O: bool>(
                vm: &Vm,
                fp: *mut Raw,
                record: &Record,
            ) -> usize {
                let at = At::<O> {
                    vm,
                    fp,
                    record,
                    step: record.step(),
                };
                at.note(Case::Ran);
                match at.$method().unwrap_or(Status::Perform) {
                    Status::Next => 0,
                    status => ptr::from_ref(record).addr() + status as usize,
                }
            }
            $method::<OBSERVES>
        }};
    }
    use Dynamic::*;
    match step.action {
        Action::Move => helper!(copy),
        Action::Head { .. } => helper!(head),
        Action::Jump => helper!(jump),
        Action::Test => helper!(test),
        Action::Row(Unary(_)) => helper!(unary),
        Action::Row(Binary(DynamicBinary::GetIndex)) => helper!(get_index),
        Action::Row(Binary(_)) => helper!(arithmetic),
        Action::Row(Compare(_)) => helper!(compare),
        Action::Row(GetField(_) | Method(_)) => helper!(get_field),
        Action::Row(SetField(_)) => helper!(set_field),
        Action::Row(SetIndex) => helper!(set_index),
        Action::Row(Invoke(_) | InvokeOpen(_) | TailInvoke(_) | TailInvokeOpen(_)) => {
            helper!(invoke)
        }
        Action::Row(ForPrepare(_) | ForLoop(_) | Iterate(_)) => helper!(turn),
        Action::Row(_) => helper!(other),
    }
}

struct At<'a, const OBSERVES: bool> {
    vm: &'a Vm,
    fp: *mut Raw,
    record: &'a Record,
    step: &'a Step,
}

/// Each method for a step gives nothing if the general tier is needed.
impl<const OBSERVES: bool> At<'_, OBSERVES> {
    #[inline(always)]
    fn feedback(&self) -> Option<&Feedback> {
        OBSERVES.then_some(&self.step.feedback)
    }

    #[inline(always)]
    fn note(&self, case: Case) {
        self.feedback().inspect(|it| it.note(case));
    }

    #[inline(always)]
    fn seen(&self, position: usize, value: Raw) -> Raw {
        self.feedback()
            .inspect(|it| it.note_tag(position, value.tag()));
        value
    }

    /// Notes that the quick tier gave up, on the way to the plain one.
    #[inline(always)]
    fn irregular(&self) -> &Vm {
        self.note(Case::Irregular);
        self.vm
    }

    #[inline(always)]
    unsafe fn input(&self, position: usize) -> Raw {
        self.seen(position, self.record.input(self.fp, position))
    }

    #[inline(always)]
    unsafe fn home(&self) -> *mut Raw {
        self.fp.add(self.step.home.into())
    }

    #[inline(always)]
    unsafe fn give(&self, result: Raw) -> Option<Status> {
        Raw::write(self.fp.add(self.step.dst.into()), self.seen(RESULT, result));
        Some(Status::Next)
    }

    #[inline(always)]
    fn branch(&self, answer: bool) -> Option<Status> {
        Some(if answer == self.step.when {
            Status::Jump
        } else {
            Status::Next
        })
    }

    #[inline(always)]
    fn row(&self) -> Dynamic {
        match self.step.action {
            Action::Row(row) => row,
            _ => unreachable!("the helper is that of a row"),
        }
    }

    #[inline(always)]
    fn open_count(&self) -> usize {
        let count = quick::open_count(self.vm);
        self.feedback().inspect(|it| it.note_count(count));
        count
    }

    #[inline(always)]
    fn samples(&self) -> bool {
        OBSERVES || {
            let helped = self.record.helped.get();
            self.record
                .helped
                .set(if helped == 0 { SAMPLING } else { helped - 1 });
            helped == 0
        }
    }

    #[inline(always)]
    unsafe fn copy(&self) -> Option<Status> {
        Raw::write(
            self.fp.add(self.step.dst.into()),
            self.record.input(self.fp, 0),
        );
        Some(Status::Next)
    }

    #[inline(always)]
    unsafe fn head(&self) -> Option<Status> {
        observe::variables(self.step, |slot| Raw::read(self.fp.add(slot.into())).tag());
        Some(Status::Next)
    }

    #[inline(always)]
    fn jump(&self) -> Option<Status> {
        Some(Status::Jump)
    }

    #[inline(always)]
    unsafe fn test(&self) -> Option<Status> {
        self.branch(self.input(0).is_truthy())
    }

    #[inline(always)]
    unsafe fn unary(&self) -> Option<Status> {
        let (Dynamic::Unary(op), a) = (self.row(), self.input(0)) else {
            unreachable!()
        };
        let result = match op {
            DynamicUnary::NewBox => plain::unary(self.vm, op, a)?,
            DynamicUnary::Length if let Some(table) = a.as_table() => {
                let length = plain::unary(self.vm, op, a);
                match length.and_then(Raw::as_int) {
                    Some(length) if length as usize == layout::array_len(table) => {}
                    Some(_) => self.note(Case::ShortOfArray),
                    None => self.note(Case::Irregular),
                }
                length?
            }
            _ => quick::unary(op, self.vm, a).or_else(|| plain::unary(self.irregular(), op, a))?,
        };
        self.give(result)
    }

    #[inline(always)]
    unsafe fn arithmetic(&self) -> Option<Status> {
        let (Dynamic::Binary(op), a, b) = (self.row(), self.input(0), self.input(1)) else {
            unreachable!()
        };
        self.give(quick::binary(op, a, b).or_else(|| plain::binary(self.irregular(), op, a, b))?)
    }

    #[inline(always)]
    unsafe fn get_index(&self) -> Option<Status> {
        let (table, key) = (self.input(0), self.input(1));
        let result = quick::binary(DynamicBinary::GetIndex, table, key).or_else(|| {
            let result = plain::get_index(self.vm, table, key);
            let is_past = key.tag() == Tag::Int && result.is_some_and(Raw::is_nil);
            self.note(if is_past {
                Case::PastArray
            } else {
                Case::Irregular
            });
            result
        });
        self.give(result?)
    }

    #[inline(always)]
    unsafe fn set_index(&self) -> Option<Status> {
        let (table, key, value) = (self.input(0), self.input(1), self.record.input(self.fp, 2));
        (quick::set_index(table, key, value)
            || plain::set_index(self.irregular(), table, key, value))
        .then_some(Status::Next)
    }

    #[inline(always)]
    unsafe fn compare(&self) -> Option<Status> {
        let (Dynamic::Compare(op), a, b) = (self.row(), self.input(0), self.input(1)) else {
            unreachable!()
        };
        let holds =
            quick::compare(op, a, b).or_else(|| plain::compare(self.irregular(), op, a, b))?;
        match self.step.target {
            Some(_) => self.branch(holds),
            None => self.give(Raw::bool(holds)),
        }
    }

    #[inline(always)]
    unsafe fn get_field(&self) -> Option<Status> {
        let object = self.input(0);
        if self.samples() {
            observe::lookup(self.vm, self.record, object);
        }
        let value = plain::get_field(self.vm, &self.record.site, object)?;
        if let Dynamic::Method(_) = self.row() {
            Raw::write(self.home().add(1), object);
        }
        self.give(value)
    }

    #[inline(always)]
    unsafe fn set_field(&self) -> Option<Status> {
        let (object, value, site) = (self.input(0), self.input(1), &self.record.site);
        let store = || {
            quick::set_field(site, object, value) || plain::set_field(self.vm, site, object, value)
        };
        let is_done = match self.samples() {
            true => observe::store(self.record, object, store),
            false => store(),
        };
        is_done.then_some(Status::Next)
    }

    #[inline(always)]
    unsafe fn invoke(&self) -> Option<Status> {
        let mut args = usize::from(self.step.top - self.step.home) - 1;
        if let Dynamic::InvokeOpen(_) | Dynamic::TailInvokeOpen(_) = self.row() {
            args = args - 1 + self.open_count();
        }
        if OBSERVES {
            observe::callee(self.step, self.seen(0, Raw::read(self.home())));
            for position in 1..=args.min(2) {
                self.seen(position, Raw::read(self.home().add(position)));
            }
        }
        general::short_cut(self.vm, self.home(), args).then(|| {
            self.note(Case::ShortCut);
            Status::Next
        })
    }

    #[inline(always)]
    unsafe fn turn(&self) -> Option<Status> {
        let slots = self.home();
        let first = self.seen(0, Raw::read(slots));
        self.branch(match self.row() {
            Dynamic::ForLoop(_) => quick::for_loop(slots),
            Dynamic::ForPrepare(_) => {
                if (0..3).any(|it| Raw::read(slots.add(it)).tag() != Tag::Int) {
                    self.note(Case::Irregular);
                }
                quick::for_prepare(slots)?
            }
            _ => {
                let has_pair = quick::iterate(slots)?;
                if OBSERVES {
                    let pair = has_pair.then(|| (Raw::read(slots.add(5)), Raw::read(slots.add(6))));
                    observe::iteration(self.step, first, pair);
                }
                has_pair
            }
        })
    }

    #[inline(always)]
    unsafe fn other(&self) -> Option<Status> {
        let (vm, fp, home) = (self.vm, self.fp, self.home());
        let is_done = match self.row() {
            Dynamic::LoadUpvalue(index) => {
                return self.give(Raw::read(quick::upvalue(fp, index.into())));
            }
            Dynamic::Capture(index) => return self.give(quick::capture(fp, index.into())),
            Dynamic::NewTable(sizes) => return self.give(plain::new_table(vm, sizes)?),
            Dynamic::Concat(count) => return self.give(plain::concat(vm, home, count.into())?),
            Dynamic::Closure(_) => {
                return self.give(plain::closure(vm, self.record.object.get().cast(), home)?);
            }
            Dynamic::StoreUpvalue(index) => {
                Raw::write(quick::upvalue(fp, index.into()), self.input(0));
                true
            }
            Dynamic::Spread(count) => {
                self.open_count();
                quick::spread(vm, home, count.into());
                true
            }
            Dynamic::SetBox => quick::set_box(self.input(1), self.input(0)),
            Dynamic::Varargs => quick::varargs(vm, home),
            Dynamic::AppendOpen(start) => plain::append_open(vm, home, start),
            Dynamic::ToClose(slot) | Dynamic::Close(slot) | Dynamic::CloseOpen(slot) => {
                let needs_closing = quick::needs_closing(Raw::read(fp.add(slot.into())));
                if needs_closing {
                    self.note(Case::Irregular);
                }
                !needs_closing
            }
            Dynamic::ReturnOpen(_) => {
                self.open_count();
                false
            }
            _ => false,
        };
        is_done.then_some(Status::Next)
    }
}
