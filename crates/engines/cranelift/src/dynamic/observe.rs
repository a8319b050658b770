//! Notes the feedback that takes more than a tag: the way to a field, a callee, a loop's variables.

#![allow(unsafe_code)]

use std::ptr;

use vmlab_dynamic::engine::{Raw, Shape, Tag, layout};
use vmlab_dynamic::{Event, Intrinsic, Iteration, Table, Value, Vm};
use vmlab_ir::dynamic::Slot;

use super::feedback::{Case, Feedback, Hop, Met, RESULT};
use super::records::Record;
use super::steps::Step;

/// The most that a region has code for at one step.
const MAX_FORMS: usize = 4;
const MAX_HOPS: usize = 10;
const MAX_CALLEES: usize = 3;

fn raise(feedback: &Feedback, flag: &mut bool) {
    if !std::mem::replace(flag, true) {
        feedback.note_news();
    }
}

fn meet(feedback: &Feedback, hop: &mut Hop, met: Met) {
    if hop.forms.contains(&met) {
        return;
    }
    // The oldest goes, since a table such as the globals passes through many forms and then settles.
    if hop.forms.len() == MAX_FORMS {
        feedback.note(Case::Irregular);
        hop.forms.pop();
    }
    hop.forms.insert(0, met);
    feedback.note_news();
}

fn hop(hops: &mut Vec<Hop>, level: usize) -> &mut Hop {
    if hops.len() <= level {
        hops.resize_with(level + 1, Hop::default);
    }
    &mut hops[level]
}

/// Where a shape has the record's key.
fn position(record: &Record, shape: &Shape) -> Option<u32> {
    shape.find(record.site.key().as_str()?).map(|it| it as u32)
}

/// Follows a read of a field, as far as a region could.
pub fn lookup(vm: &Vm, record: &Record, object: Raw) {
    if follow(vm, record, object).is_none() {
        record.step().feedback.note(Case::Irregular);
    }
}

fn follow(vm: &Vm, record: &Record, object: Raw) -> Option<()> {
    let (feedback, heap, key) = (&record.step().feedback, vm.heap(), record.site.key());
    (key.tag() == Tag::String).then_some(())?;
    let hops = &mut feedback.details_mut().hops;
    let (mut holder, mut level): (Value, _) = (object, 0);
    let mut table = match object.as_table() {
        Some(table) => table,
        None => {
            level = 1;
            object.as_str().and(heap.metatable_of(object))?
        }
    };
    while level < MAX_HOPS {
        let (shape, hop, is_metatable) = (layout::shape(table), hop(hops, level), level % 2 == 1);
        let form = record.plan().forms.of(shape)?;
        let (position, value) = match is_metatable {
            true => (
                layout::index_position(shape),
                heap.metafield(holder, Event::Index),
            ),
            false => (position(record, shape), table.get(heap, key)),
        };
        meet(
            feedback,
            hop,
            Met {
                form,
                position,
                grown: None,
            },
        );
        raise(
            feedback,
            if value.is_nil() {
                &mut hop.has_missed
            } else {
                &mut hop.has_found
            },
        );
        if is_metatable == value.is_nil() {
            // To index a string whose metatable has no `__index` is an error.
            return (holder.tag() == Tag::Table).then_some(());
        } else if is_metatable {
            (holder, table) = (value, value.as_table()?);
        } else if let Some(metatable) = table.metatable() {
            raise(feedback, &mut hop.has_gone_on);
            table = metatable;
        } else {
            raise(feedback, &mut hop.has_ended);
            return Some(());
        }
        level += 1;
    }
    None
}

/// Watches `store` write a field, and passes on whether it did.
pub fn store(record: &Record, object: Raw, store: impl FnOnce() -> bool) -> bool {
    let (feedback, forms) = (&record.step().feedback, &record.plan().forms);
    let before = object.as_table().map(layout::shape);
    let was_full = object.as_table().is_some_and(layout::has_no_spare_field);
    let is_done = store();
    let met = |table: Table| {
        let (before, after) = (before?, layout::shape(table));
        let (form, grown) = (
            forms.of(before)?,
            (forms.of(after)?, position(record, after)?),
        );
        let position = position(record, before);
        if position.is_none() {
            record.object.set(ptr::from_ref(after).cast());
            if was_full {
                feedback.note(Case::Irregular);
            }
        }
        Some(Met {
            form,
            position,
            grown: position.is_none().then_some(grown),
        })
    };
    let is_short = record.site.key().tag() == Tag::String;
    match object
        .as_table()
        .filter(|_| is_done && is_short)
        .and_then(met)
    {
        Some(met) => meet(feedback, hop(&mut feedback.details_mut().hops, 0), met),
        None => feedback.note(Case::Irregular),
    }
    is_done
}

pub fn callee(step: &Step, callee: Raw) {
    let feedback = &step.feedback;
    if let Some(native) = layout::native(callee) {
        let known = &mut feedback.details_mut().intrinsic;
        if *known == Intrinsic::None && native.intrinsic != Intrinsic::None {
            *known = native.intrinsic;
            feedback.note_news();
        } else if *known == Intrinsic::None || *known != native.intrinsic {
            feedback.note(Case::OtherNatives);
        }
    } else if let Some(entry) = layout::entry(callee) {
        // SAFETY: a function's entry is its first record, which lives as long as its closures do.
        let plan = &unsafe { &*entry.cast::<Record>() }.plan().this;
        let callees = &mut feedback.details_mut().callees;
        if callees.iter().any(|it| it.ptr_eq(plan)) {
        } else if callees.len() < MAX_CALLEES {
            callees.push(plan.clone());
            feedback.note_news();
        } else {
            feedback.note(Case::OtherCallees);
        }
    }
}

pub fn iteration(step: &Step, function: Raw, pair: Option<(Raw, Raw)>) {
    let feedback = &step.feedback;
    feedback.note(match layout::native(function).map(|it| it.iteration) {
        Some(Iteration::List) => Case::IteratesList,
        Some(Iteration::Next) => Case::IteratesKeys,
        _ => Case::OtherNatives,
    });
    if let Some((key, value)) = pair {
        feedback.note_tag(1, key.tag());
        feedback.note_tag(RESULT, value.tag());
    }
}

pub fn variables(step: &Step, tag_of: impl Fn(Slot) -> Tag) {
    for (slot, tags) in &mut step.feedback.details_mut().variables {
        if !tags.has(tag_of(*slot)) {
            *tags = tags.with(tag_of(*slot));
            step.feedback.note_news();
        }
    }
}
