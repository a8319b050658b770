//! The second tier: all that needs no guest code, error or collection. It also fills the caches.

use std::ptr;

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary, Instr};

use super::{Prototype, Raw, Site, Tag, Vm, quick};
use crate::heap::{Event, Heap, Str, Table, append_text};
use crate::value::Slot;
use crate::{Error, Result, number};

/// A longer chain of `__index` is left to the general tier, which can tell a loop.
const MAX_LINKS: usize = 64;

/// The heap, unless it must be collected before the next allocation.
#[inline(always)]
fn for_allocation(vm: &Vm) -> Option<&Heap> {
    (!vm.heap.space.is_due.get()).then_some(&vm.heap)
}

#[inline(never)]
pub fn unary(vm: &Vm, op: DynamicUnary, a: Raw) -> Option<Raw> {
    match (op, a.as_table()) {
        (DynamicUnary::NewBox, _) => for_allocation(vm)?.new_box(a).ok(),
        (DynamicUnary::Length, Some(table)) => vm
            .heap
            .metafield(a, Event::Length)
            .is_nil()
            .then(|| Raw::int(table.len())),
        _ => quick::unary(op, vm, a),
    }
}

#[inline]
pub fn binary(vm: &Vm, op: DynamicBinary, a: Raw, b: Raw) -> Option<Raw> {
    match op {
        DynamicBinary::GetIndex => get_index(vm, a, b),
        _ => arithmetic(op, a, b),
    }
}

#[inline(never)]
fn arithmetic(op: DynamicBinary, a: Raw, b: Raw) -> Option<Raw> {
    number::arithmetic::<false>(op, a, b)
}

#[inline(never)]
pub fn compare(vm: &Vm, op: Comparison, a: Raw, b: Raw) -> Option<bool> {
    use Comparison::*;
    let order = match op {
        DynEq | DynNe => {
            let has_handler = |it| !vm.heap.metafield(it, Event::Eq).is_nil();
            let may_ask =
                a.tag() == b.tag() && matches!(a.tag(), Tag::Table | Tag::Userdata) && !a.is(b);
            return (!may_ask || !(has_handler(a) || has_handler(b)))
                .then(|| a.raw_eq(b) == (op == DynEq));
        }
        _ if a.is_number() && b.is_number() => number::order(a, b),
        _ => Some(a.as_str()?.bytes().cmp(b.as_str()?.bytes())),
    };
    Some(order.is_some_and(|order| match op {
        DynLt => order.is_lt(),
        DynLe => order.is_le(),
        DynGt => order.is_gt(),
        _ => order.is_ge(),
    }))
}

/// Follows `__index` through tables, from an object that has no value of its own, until `own` finds one.
#[inline(always)]
fn inherit(heap: &Heap, object: Raw, own: impl Fn(Table<'static>) -> Raw) -> Option<Raw> {
    let mut parent = heap.metafield(object, Event::Index).erase();
    if parent.is_nil() {
        return object.as_table().map(|_| Raw::NIL);
    }
    for _ in 0..MAX_LINKS {
        let table = parent.as_table()?;
        let value = own(table);
        let Some(metatable) = table.metatable().filter(|_| value.is_nil()) else {
            return Some(value);
        };
        parent = heap.event_of(metatable, Event::Index);
        if parent.is_nil() {
            return Some(Raw::NIL);
        }
    }
    None
}

/// The value of a table that need not look any further.
#[inline(always)]
fn if_final(table: Table<'_>, value: Raw) -> Option<Raw> {
    (!value.is_nil() || quick::lacks(table, Event::Index)).then_some(value)
}

#[inline(never)]
pub fn get_index(vm: &Vm, object: Raw, key: Raw) -> Option<Raw> {
    let own = |table: Table<'static>| table.get(&vm.heap, key);
    (object.as_table().and_then(|it| if_final(it, own(it))))
        .or_else(|| inherit(&vm.heap, object, own))
}

#[inline(never)]
pub fn get_field(vm: &Vm, site: &Site, object: Raw) -> Option<Raw> {
    vm.heap.cache_misses.update(|it| it + 1);
    let (Some(key), true) = (site.key().as_short_str(), vm.techniques.inline_caches) else {
        return get_index(vm, object, site.key());
    };
    let own = |table: Table<'static>| {
        let value = match ptr::eq(table.shape(), site.other.get()) {
            true => None,
            false => own_field(site, key, table),
        };
        if value.is_none() {
            site.other.set(table.shape());
        }
        if_final(table, value.unwrap_or(Raw::NIL))
    };
    (object.as_table().and_then(own)).or_else(|| inherited_field(vm, site, key, object))
}

/// It is apart from `get_field`, which then needs no frame.
#[inline(never)]
fn inherited_field(vm: &Vm, site: &Site, key: Str<'_>, object: Raw) -> Option<Raw> {
    inherit(&vm.heap, object, |table| {
        own_field(site, key, table).unwrap_or(Raw::NIL)
    })
}

/// Nothing if no table of its shape has the key. The site learns where one has it.
#[inline(always)]
fn own_field(site: &Site, key: Str<'_>, table: Table<'static>) -> Option<Raw> {
    let shape = table.shape();
    if shape.is_dictionary {
        return Some(table.get_hashed(key.short_value()));
    } else if !ptr::eq(shape, site.shape.get()) {
        site.offset
            .set((shape.find(key)? * size_of::<Slot>()) as u32);
        site.shape.set(shape);
    }
    // SAFETY: the site's shape has a field there.
    Some(unsafe { table.field_at(site.offset.get()) }.raw())
}

#[inline(always)]
pub fn method(vm: &Vm, site: &Site, object: Raw) -> Option<Raw> {
    get_field(vm, site, object)
}

/// The table, if a store under this key is no business of `__newindex`.
#[inline(always)]
fn for_store(heap: &Heap, object: Raw, key: Raw) -> Option<Table<'static>> {
    let table = object.as_table()?;
    (heap.metafield(object, Event::NewIndex).is_nil() || !table.get(heap, key).is_nil())
        .then_some(table)
}

#[inline(never)]
pub fn set_index(vm: &Vm, object: Raw, key: Raw, value: Raw) -> bool {
    for_store(&vm.heap, object, key).is_some_and(|table| table.set(&vm.heap, key, value).is_ok())
}

#[inline(never)]
pub fn set_field(vm: &Vm, site: &Site, object: Raw, value: Raw) -> bool {
    vm.heap.cache_misses.update(|it| it + 1);
    let Some(key) = site.key().as_short_str() else {
        return set_index(vm, object, site.key(), value);
    };
    let Some(table) = for_store(&vm.heap, object, key.short_value()) else {
        return false;
    };
    let before = table.shape();
    let position = match before.find(key) {
        Some(position) => {
            table.fields()[position].set(value);
            position
        }
        None if table.set_short(&vm.heap, key, value, false).is_err() => return false,
        None if table.shape().len <= before.len => return true,
        None => before.len as usize,
    };
    if vm.techniques.inline_caches {
        site.shape.set(before);
        site.other.set(table.shape());
        site.offset.set((position * size_of::<Slot>()) as u32);
    }
    true
}

#[inline(never)]
pub fn new_table(vm: &Vm, sizes: u32) -> Option<Raw> {
    let (items, fields) = Instr::halves(sizes);
    Some(
        for_allocation(vm)?
            .table_with(items.into(), fields.into())
            .ok()?
            .erase()
            .into(),
    )
}

#[inline(always)]
unsafe fn row<'s>(first: *const Raw, count: usize) -> &'s [Slot] {
    std::slice::from_raw_parts(first.cast(), count)
}

#[inline(never)]
pub unsafe fn closure(vm: &Vm, prototype: *const Prototype, boxes: *const Raw) -> Option<Raw> {
    for_allocation(vm)?
        .closure(&*prototype, row(boxes, (*prototype).upvalues))?
        .ok()
}

#[inline(never)]
pub unsafe fn concat(vm: &Vm, first: *const Raw, count: usize) -> Option<Raw> {
    let (heap, parts) = (for_allocation(vm)?, row(first, count));
    parts
        .iter()
        .all(|it| is_text(it.raw()))
        .then(|| join(heap, parts).ok())?
}

#[inline(always)]
pub(crate) fn is_text(value: Raw) -> bool {
    value.as_str().is_some() || value.is_number()
}

/// The concatenation of strings and numbers.
#[inline]
pub(crate) fn join(heap: &Heap, parts: &[Slot]) -> Result<Raw> {
    const LONGEST_NUMERAL: usize = 32;
    const MOST_KEPT: usize = 1 << 16;
    if let [a, b] = parts
        && let (Some(a), Some(b)) = (a.get().as_str(), b.get().as_str())
    {
        return Ok(heap.join(&[a.bytes(), b.bytes()])?.erase().into());
    }
    let len = parts
        .iter()
        .map(|it| {
            it.get()
                .as_str()
                .map_or(LONGEST_NUMERAL, |it| it.bytes().len())
        })
        .sum();
    let text = &mut *heap.scratch.borrow_mut();
    text.clear();
    heap.admit(len)?;
    vmlab_alloc::try_reserve(text, len).map_err(|_| Error::Memory)?;
    parts.iter().for_each(|it| append_text(text, it.get()));
    let joined = heap.string(text).map(|it| it.erase().into());
    if len > MOST_KEPT {
        *text = Vec::new();
    }
    joined
}

/// `slot` holds the table, and the open results follow it.
#[inline(never)]
pub unsafe fn append_open(vm: &Vm, slot: *const Raw, start: u32) -> bool {
    let values = row(slot.add(1), vm.open.get());
    Raw::read(slot)
        .as_table()
        .is_some_and(|table| append(&vm.heap, table, start, values).is_ok())
}

pub(crate) fn append(heap: &Heap, table: Table<'_>, start: u32, values: &[Slot]) -> Result<()> {
    if !values.is_empty() && start as usize <= table.array().len() + 1 {
        table.reserve_items(heap, start as usize + values.len() - 1)?;
    }
    (start.into()..)
        .zip(values)
        .try_for_each(|(key, it)| table.set_int(heap, key, it.get()))
}
