//! The first tier: the common cases of each instruction, to be inlined. Nothing here makes a call.

use std::hint::cold_path;
use std::ptr;

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary, Instr};
use vmlab_runtime::raw::{keep_branch, opaque};

use super::{Frame, Position, Prototype, Raw, Site, Tag, Transfer, Vm};
use crate::heap::{ClosureObject, Event, Shape, Table, Upvalue};
use crate::value::Slot;
use crate::{Iteration, number};

/// Gives up unless the condition holds, which it mostly does.
macro_rules! expect {
    ($condition:expr) => {
        if !$condition {
            cold_path();
            return Default::default();
        }
    };
}

#[inline(always)]
fn table(value: Raw) -> Option<Table<'static>> {
    expect!(value.tag() == Tag::Table);
    value.as_table()
}

#[inline(always)]
pub fn unary(op: DynamicUnary, vm: &Vm, a: Raw) -> Option<Raw> {
    match op {
        DynamicUnary::DynNeg => match a.as_int() {
            Some(int) => Some(Raw::int(int.wrapping_neg())),
            None => Some(Raw::float(-a.as_float()?)),
        },
        DynamicUnary::DynComplement => Some(Raw::int(!number::as_exact_int(a)?)),
        DynamicUnary::DynNot => Some(Raw::bool(!a.is_truthy())),
        DynamicUnary::Length => match a.as_table() {
            Some(table) => {
                expect!(lacks(table, Event::Length));
                table.near_border().map(Raw::int)
            }
            None => Some(Raw::int(a.as_str()?.bytes().len() as i64)),
        },
        DynamicUnary::NewBox => {
            expect!(!vm.heap.space.is_due.get());
            let slot = vm.heap.space.bump(size_of::<Slot>())?.cast();
            // SAFETY: the block has that size.
            unsafe { slot.write(Slot::new(a)) };
            Some(Raw::object(Tag::Box, slot.as_ptr()))
        }
        DynamicUnary::Unbox => {
            expect!(a.tag() == Tag::Box);
            a.as_box().map(Slot::raw)
        }
    }
}

/// Whether a table certainly has no such metamethod.
#[inline(always)]
fn lacks(table: Table<'_>, event: Event) -> bool {
    table
        .metatable()
        .is_none_or(|it| it.shape().events & event.bit() == 0)
}

#[inline(always)]
pub fn binary(op: DynamicBinary, a: Raw, b: Raw) -> Option<Raw> {
    if op != DynamicBinary::GetIndex {
        return number::arithmetic::<true>(op, a, b);
    }
    let (table, slot) = item(a, b)?;
    if slot.is_nil() {
        cold_path();
        expect!(table.metatable().is_none());
    }
    Some(slot.raw())
}

#[inline(always)]
fn item(object: Raw, key: Raw) -> Option<(Table<'static>, &'static Slot)> {
    let table = table(object)?;
    expect!(key.tag() == Tag::Int);
    let slot = table.item(key.bits() as i64);
    expect!(slot.is_some());
    Some((table, slot?))
}

#[inline(always)]
pub fn set_index(object: Raw, key: Raw, value: Raw) -> bool {
    let Some((table, slot)) = item(object, key) else {
        return false;
    };
    if table.metatable().is_some() {
        cold_path();
        expect!(!slot.is_nil() || lacks(table, Event::NewIndex));
    }
    slot.set(value);
    true
}

/// `get_index` with more than the array in line, for an instruction that has met other keys.
#[inline(always)]
pub fn get_any(object: Raw, key: Raw) -> Option<Raw> {
    let table = table(object)?;
    let value = match normal_key(key)? {
        key if let Some(key) = key.as_short_str() => table.get_short(key),
        key if let Some(item) = key.as_int().and_then(|it| table.item(it)) => item.raw(),
        key => table.get_hashed(key),
    };
    expect!(!value.is_nil() || lacks(table, Event::Index));
    Some(value)
}

/// The same for `set_index`. It adds no key.
#[inline(always)]
pub fn set_any(object: Raw, key: Raw, value: Raw) -> bool {
    let (Some(table), Some(key)) = (table(object), normal_key(key)) else {
        return false;
    };
    let field = || table.fields().get(table.shape().find(key.as_short_str()?)?);
    if let Some(slot) = key.as_int().map_or_else(field, |it| table.item(it)) {
        expect!(!slot.is_nil() || lacks(table, Event::NewIndex));
        slot.set(value);
        return true;
    }
    let entry = table
        .find(key)
        .filter(|it| !it.value().is_nil() || lacks(table, Event::NewIndex));
    entry.map(|it| it.set(value)).is_some()
}

/// Whether the object is a table with an entry for this int or object in its hash part.
#[inline(always)]
pub fn is_hashed(object: Raw, key: Raw) -> bool {
    object.as_table().is_some_and(|it| it.find(key).is_some())
}

/// The key as a table would hold it, unless that takes a search.
#[inline(always)]
fn normal_key(key: Raw) -> Option<Raw> {
    match key.tag() {
        Tag::Float => Some(number::exact_int(key.as_float()?).map_or(key, Raw::int)),
        Tag::LongString => None,
        _ => Some(key),
    }
}

#[inline(always)]
pub fn compare(op: Comparison, a: Raw, b: Raw) -> Option<bool> {
    macro_rules! order {
        ($operator:tt) => {
            match (a.as_int(), b.as_int()) {
                (Some(a), Some(b)) => Some(a $operator b),
                _ => Some(number::as_small_real(a)? $operator number::as_small_real(b)?),
            }
        };
    }
    match op {
        Comparison::DynEq => equal(a, b),
        Comparison::DynNe => equal(a, b).map(|it| !it),
        Comparison::DynLt => order!(<),
        Comparison::DynLe => order!(<=),
        Comparison::DynGt => order!(>),
        Comparison::DynGe => order!(>=),
    }
}

#[inline(always)]
fn equal(a: Raw, b: Raw) -> Option<bool> {
    if a.tag() != b.tag() {
        if a.is_number() && b.is_number() {
            cold_path();
            return Some(number::as_small_real(a)? == number::as_small_real(b)?);
        }
        return Some(false);
    }
    match b.tag() {
        Tag::Nil | Tag::False | Tag::True => Some(true),
        Tag::Float => Some(a.as_float() == b.as_float()),
        _ if a.bits() == b.bits() => Some(true),
        Tag::Table => {
            (lacks(a.as_table()?, Event::Eq) && lacks(b.as_table()?, Event::Eq)).then_some(false)
        }
        Tag::LongString | Tag::Userdata => None,
        _ => Some(false),
    }
}

#[inline(always)]
fn has_shape(table: Table<'_>, shape: &std::cell::Cell<*const Shape>) -> bool {
    ptr::eq(table.shape(), shape.get())
}

/// The value at the site's place, if the table has the site's shape.
#[inline(always)]
fn cached(site: &Site, holder: Table<'_>) -> Option<Raw> {
    expect!(has_shape(holder, &site.shape));
    // SAFETY: that shape has a field there.
    let value = unsafe { holder.field_at(site.offset.get()) }.raw();
    if value.is_nil() {
        cold_path();
        expect!(holder.metatable().is_none());
    }
    Some(value)
}

/// The table that `__index` names.
#[inline(always)]
fn parent(object: Table<'_>) -> Option<Table<'static>> {
    let metatable = object.metatable()?;
    let offset = metatable.shape().index_offset;
    expect!(offset != Shape::NO_OFFSET);
    // SAFETY: the shape has that field.
    table(unsafe { metatable.field_at(offset) }.raw())
}

/// It expects the field to be the table's own.
#[inline(always)]
pub fn get_field(site: &Site, object: Raw) -> Option<Raw> {
    cached(site, table(object)?)
}

/// It expects the field to be one `__index` away, or else the table's own. It also passes over a few
/// tables whose shapes certainly lack the key, such as the classes between an object and its base.
#[inline(always)]
pub fn method(site: &Site, object: Raw) -> Option<Raw> {
    let object = table(object)?;
    let mut holder = if has_shape(object, &site.other) {
        parent(object)?
    } else {
        object
    };
    if !has_shape(holder, &site.shape) {
        cold_path();
        holder = further_holder(site, holder)?;
    }
    cached(site, holder)
}

#[inline(always)]
fn further_holder(site: &Site, mut table: Table<'static>) -> Option<Table<'static>> {
    let key = site.key().as_short_str()?;
    // Hidden, so that the loop is not unrolled in every handler.
    for _ in 0..opaque(4) {
        expect!(!table.shape().may_have(key));
        table = parent(table)?;
        if has_shape(table, &site.shape) {
            return Some(table);
        }
    }
    None
}

#[inline(always)]
pub fn set_field(site: &Site, object: Raw, value: Raw) -> bool {
    let Some(table) = table(object) else {
        return false;
    };
    expect!(has_shape(table, &site.shape));
    let (offset, after) = (site.offset.get(), site.other.get());
    // SAFETY: the shape after the store has a field there, and the table has room for it.
    unsafe {
        if !ptr::eq(table.shape(), after) {
            let has_room =
                (offset as usize) < usize::from(table.0.field_room.get()) * size_of::<Slot>();
            expect!(has_room && lacks(table, Event::NewIndex));
            table
                .0
                .fields
                .get()
                .byte_add(offset as usize)
                .cast_mut()
                .write(Slot::new(value));
            table.0.shape.set(&*after);
            return true;
        }
        let field = table.field_at(offset);
        if field.is_nil() {
            cold_path();
            expect!(lacks(table, Event::NewIndex));
        }
        field.set(value);
    }
    true
}

#[inline(always)]
pub fn set_box(boxed: Raw, value: Raw) -> bool {
    expect!(boxed.tag() == Tag::Box);
    boxed.as_box().map(|it| it.set(value)).is_some()
}

#[inline(always)]
pub fn new_table(vm: &Vm, sizes: u32) -> Option<Raw> {
    let (items, fields) = Instr::halves(sizes);
    expect!(!vm.heap.space.is_due.get());
    Some(vm.heap.bump_table(items.into(), fields.into())?.into())
}

/// `boxes` is the first of a slot for each upvalue.
#[inline(always)]
pub unsafe fn closure(vm: &Vm, prototype: *const Prototype, boxes: *const Raw) -> Option<Raw> {
    let prototype = &*prototype;
    expect!(!vm.heap.space.is_due.get());
    for upvalue in 0..prototype.upvalues {
        keep_branch();
        expect!(Raw::read(boxes.add(upvalue)).tag() == Tag::Box);
    }
    let size = size_of::<ClosureObject>() + prototype.upvalues * size_of::<Upvalue<'_>>();
    let closure = vm.heap.space.bump(size)?.cast();
    closure.write(ClosureObject { prototype });
    for upvalue in 0..prototype.upvalues {
        keep_branch();
        let address: *const Slot = Raw::read(boxes.add(upvalue)).address();
        closure.add(1).cast().add(upvalue).write(address);
    }
    Some(Raw::object(Tag::Closure, closure.as_ptr()))
}

/// Whether `to_close` and `close` have anything to do for a variable with this value.
#[inline(always)]
pub fn needs_closing(value: Raw) -> bool {
    value.is_truthy()
}

#[inline(always)]
unsafe fn running(fp: *const Raw) -> *const ClosureObject {
    Raw::read(fp.sub(1)).address()
}

#[inline(always)]
pub unsafe fn prototype(fp: *const Raw) -> &'static Prototype {
    (*running(fp)).prototype
}

/// How many slots a closure that is not variadic has on entry.
#[inline(always)]
pub unsafe fn params(fp: *const Raw) -> usize {
    prototype(fp).params
}

/// The content of a box of the running closure.
#[inline(always)]
pub unsafe fn upvalue(fp: *const Raw, index: usize) -> *mut Raw {
    running(fp).add(1).cast::<*mut Raw>().add(index).read()
}

#[inline(always)]
pub unsafe fn capture(fp: *const Raw, index: usize) -> Raw {
    Upvalue(&*upvalue(fp, index).cast()).into()
}

/// Each of these three takes the first of its slots, and says whether it jumps.
#[inline(always)]
pub unsafe fn for_prepare(slots: *mut Raw) -> Option<bool> {
    let [start, limit, step] = [
        Raw::read(slots),
        Raw::read(slots.add(1)),
        Raw::read(slots.add(2)),
    ];
    Raw::write(slots.add(3), start);
    if let (Some(start), Some(limit), Some(step)) = (start.as_int(), limit.as_int(), step.as_int())
    {
        expect!(step != 0);
        let last = number::last_index(start, limit, step);
        Raw::write(slots.add(1), Raw::int(last.unwrap_or(start)));
        return Some(last.is_none());
    }
    cold_path();
    let (start, limit, step) = (start.as_float()?, limit.as_float()?, step.as_float()?);
    (step != 0.0).then_some(if step > 0.0 {
        limit < start
    } else {
        start < limit
    })
}

/// It writes tags too, so a module that tampers with the slots gets numbers at worst.
#[inline(always)]
pub unsafe fn for_loop(slots: *mut Raw) -> bool {
    let [index, last, step] = [
        Raw::read(slots),
        Raw::read(slots.add(1)),
        Raw::read(slots.add(2)),
    ];
    let next = if index.tag() == Tag::Int {
        expect!(index.bits() != last.bits());
        Raw::int(index.bits().wrapping_add(step.bits()) as i64)
    } else {
        cold_path();
        let [index, limit, step] = [index.bits(), last.bits(), step.bits()].map(f64::from_bits);
        expect!(if step > 0.0 {
            index + step <= limit
        } else {
            limit <= index + step
        });
        Raw::float(index + step)
    };
    Raw::write(slots, next);
    Raw::write(slots.add(3), next);
    true
}

/// It never gives up: to call the function the ordinary way is part of its meaning.
#[inline(always)]
pub unsafe fn iterate(slots: *mut Raw) -> Option<bool> {
    let (control, cursor) = (slots.add(2), slots.add(4));
    let iteration = Raw::read(slots)
        .native()
        .map_or(Iteration::None, |it| it.iteration);
    let is_over = match (iteration, Raw::read(slots.add(1)).as_table()) {
        (Iteration::List, Some(table)) if let Some(index) = Raw::read(control).as_int() => {
            let (key, item) = (
                Raw::int(index.wrapping_add(1)),
                table.item(index.wrapping_add(1)),
            );
            if let Some(item) = item.filter(|it| !it.is_nil()) {
                Raw::write(control, key);
                return Some(give_pair(slots, key, item.raw()));
            }
            (item.is_some() || table.0.hash.get().is_none()) && lacks(table, Event::Index)
        }
        (Iteration::Next, Some(table)) if Raw::read(control).is_nil() => {
            if let Some((key, value, after)) = table.scan(Raw::read(cursor).bits()) {
                Raw::write(cursor, Raw::int(after as i64));
                return Some(give_pair(slots, key, value));
            }
            true
        }
        _ => false,
    };
    Raw::write(slots.add(6), Raw::bool(is_over));
    Some(false)
}

#[inline(always)]
unsafe fn give_pair(slots: *mut Raw, key: Raw, value: Raw) -> bool {
    Raw::write(slots.add(5), key);
    Raw::write(slots.add(6), value);
    true
}

#[inline(always)]
pub fn open_count(vm: &Vm) -> usize {
    vm.open.get()
}

#[inline(always)]
pub(crate) unsafe fn fill_nil(slots: *mut Raw, from: usize, to: usize) {
    for slot in from..to {
        cold_path();
        keep_branch();
        Raw::write(slots.add(slot), Raw::NIL);
    }
}

/// Moves values down the stack.
#[inline(always)]
unsafe fn move_down(to: *mut Raw, from: *const Raw, count: usize) {
    for slot in 0..count {
        // They are few, and a call of `memmove` would cost a handler its leaf frame.
        keep_branch();
        Raw::write(to.add(slot), Raw::read(from.add(slot)));
    }
}

/// The first slot is written even if there are no results.
#[inline(always)]
pub(crate) unsafe fn move_results(to: *mut Raw, from: *const Raw, count: usize) {
    match count {
        1 => Raw::write(to, Raw::read(from)),
        0 => Raw::write(to, Raw::NIL),
        _ => move_down(to, from, count),
    }
}

#[inline(always)]
pub unsafe fn spread(vm: &Vm, first: *mut Raw, count: usize) {
    fill_nil(first, vm.open.get(), count);
}

/// The callee's prototype, if it is a closure that is ready for a frame at `fp`.
#[inline(always)]
pub(crate) unsafe fn ready(vm: &Vm, callee: Raw, fp: *mut Raw) -> Option<&'static Prototype> {
    expect!(callee.tag() == Tag::Closure);
    let prototype = callee.deref::<ClosureObject>().prototype;
    expect!(fp.addr() + prototype.quick_room.get() <= vm.stacks.slots_end.get().addr());
    Some(prototype)
}

/// `callee` is the slot of the function, which `args` others follow.
#[inline(always)]
pub unsafe fn invoke(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
    next: Position,
) -> Option<Transfer> {
    let (prototype, frame) = (
        ready(vm, Raw::read(callee), callee.add(1))?,
        vm.stacks.next_frame.get(),
    );
    expect!(frame < vm.stacks.frames_end.get());
    frame.write(Frame { resume: next, fp });
    vm.stacks.next_frame.set(frame.add(1));
    fill_nil(callee.add(1), args, prototype.params);
    Some(Transfer {
        position: prototype.entry.get(),
        fp: callee.add(1),
    })
}

#[inline(always)]
pub unsafe fn tail_invoke(
    vm: &Vm,
    fp: *mut Raw,
    callee: *mut Raw,
    args: usize,
) -> Option<Transfer> {
    let closure = Raw::read(callee);
    let prototype = ready(vm, closure, fp)?;
    Raw::write(fp.sub(1), Raw::new(Tag::TailCalled, closure.bits()));
    move_down(fp, callee.add(1), args);
    fill_nil(fp, args, prototype.params);
    Some(Transfer {
        position: prototype.entry.get(),
        fp,
    })
}

/// Pops the frame of the running call's caller, if that is a closure, and notes the count of results.
#[inline(always)]
unsafe fn pop_frame(vm: &Vm, count: usize) -> Option<Transfer> {
    let frame = vm.stacks.next_frame.get().sub(1);
    let Frame { resume, fp } = frame.read();
    expect!(!resume.is_null());
    vm.stacks.next_frame.set(frame);
    vm.open.set(count);
    Some(Transfer {
        position: resume,
        fp,
    })
}

#[inline(always)]
pub unsafe fn leave(vm: &Vm, fp: *mut Raw, first: *const Raw, count: usize) -> Option<Transfer> {
    let caller = pop_frame(vm, count)?;
    move_results(fp.sub(1), first, count);
    Some(caller)
}

/// The same for one result, wherever that is.
#[inline(always)]
pub unsafe fn leave_with(vm: &Vm, fp: *mut Raw, result: Raw) -> Option<Transfer> {
    let caller = pop_frame(vm, 1)?;
    Raw::write(fp.sub(1), result);
    Some(caller)
}
