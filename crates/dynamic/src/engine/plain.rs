//! The second tier: all that needs no guest code, error or collection. It also fills the caches.

use std::ptr;

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary, Instr};

use super::{Prototype, Raw, Site, Tag, Vm, quick};
use crate::heap::{Event, Heap, Table, append_text};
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

/// Follows `__index` through tables, until `own` finds a value in one.
#[inline(always)]
fn inherit(heap: &Heap, object: Raw, own: impl Fn(Table<'static>) -> Raw) -> Option<Raw> {
    let mut table = object
        .as_table()
        .or_else(|| heap.metafield(object, Event::Index).erase().as_table())?;
    for _ in 0..MAX_LINKS {
        let value = own(table);
        let Some(metatable) = table.metatable().filter(|_| value.is_nil()) else {
            return Some(value);
        };
        match heap.event_of(metatable, Event::Index) {
            parent if parent.is_nil() => return Some(Raw::NIL),
            parent => table = parent.as_table()?,
        }
    }
    None
}

#[inline(never)]
pub fn get_index(vm: &Vm, object: Raw, key: Raw) -> Option<Raw> {
    inherit(&vm.heap, object, |table| table.get(&vm.heap, key))
}

#[inline(never)]
pub fn get_field(vm: &Vm, site: &Site, object: Raw) -> Option<Raw> {
    vm.heap.cache_misses.update(|it| it + 1);
    let (Some(key), true) = (site.key().as_short_str(), vm.techniques.inline_caches) else {
        return get_index(vm, object, site.key());
    };
    inherit(&vm.heap, object, |table| {
        let shape = table.shape();
        if !ptr::eq(shape, site.shape.get()) {
            match shape.find(key) {
                Some(position) => site.offset.set((position * size_of::<Slot>()) as u32),
                None if shape.is_dictionary => return table.get_short(key),
                None => {
                    if object.as_table() == Some(table) {
                        site.other.set(shape);
                    }
                    return Raw::NIL;
                }
            }
            site.shape.set(shape);
        }
        // SAFETY: the site's shape has a field there.
        unsafe { table.field_at(site.offset.get()) }.raw()
    })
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
    let (Some(key), Some(table)) = (
        site.key().as_short_str(),
        for_store(&vm.heap, object, site.key()),
    ) else {
        return set_index(vm, object, site.key(), value);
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

/// Replaces the tuple in a slot with its values, as open results.
#[inline(never)]
pub unsafe fn varargs(vm: &Vm, slot: *mut Raw) -> bool {
    let tuple = Raw::read(slot);
    let values = if tuple.tag() == Tag::Tuple {
        tuple.held_slots()
    } else {
        &[]
    };
    let has_room = values.len() <= vm.stacks.slots_end.get().offset_from_unsigned(slot);
    if has_room {
        quick::move_results(slot, values.as_ptr().cast(), values.len());
        vm.open.set(values.len());
    }
    has_room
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
