//! Items of the array, and fields through an inline cache.

use std::hint::cold_path;
use std::ptr;

use vmlab_bytecode::Instr;
use vmlab_runtime::raw::opaque;

use crate::engine::{Raw, Site, Tag, Vm};
use crate::heap::{Event, Shape, Table};
use crate::number;
use crate::value::Slot;

#[inline(always)]
pub(super) fn table(value: Raw) -> Option<Table<'static>> {
    expect!(value.tag() == Tag::Table);
    value.as_table()
}

/// Whether a table certainly has no such metamethod.
#[inline(always)]
pub(crate) fn lacks(table: Table<'_>, event: Event) -> bool {
    table
        .metatable()
        .is_none_or(|it| it.shape().events & event.bit() == 0)
}

#[inline(always)]
pub(super) fn item(object: Raw, key: Raw) -> Option<(Table<'static>, &'static Slot)> {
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
    let slot = match (key.as_int(), key.as_short_str()) {
        (Some(int), _) => table.item(int),
        (_, Some(name)) if let Some(position) = table.shape().find(name) => {
            table.fields().get(position)
        }
        _ => None,
    };
    if let Some(slot) = slot {
        expect!(!slot.is_nil() || lacks(table, Event::NewIndex));
        slot.set(value);
        return true;
    }
    let Some(entry) = table.find(key) else {
        return false;
    };
    expect!(!entry.value().is_nil() || lacks(table, Event::NewIndex));
    entry.set(value);
    true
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
fn parent(metatable: Table<'_>) -> Option<Table<'static>> {
    let offset = metatable.shape().index_offset;
    expect!(offset != Shape::NO_OFFSET);
    // SAFETY: the shape has that field.
    table(unsafe { metatable.field_at(offset) }.raw())
}

/// The table, if the site says that it has no value of its own.
#[inline(always)]
fn without_field(site: &Site, object: Raw, has_key: bool) -> Option<Table<'static>> {
    let table = table(object)?;
    expect!(has_shape(
        table,
        if has_key { &site.shape } else { &site.other }
    ));
    // SAFETY: that shape has a field there.
    expect!(!has_key || unsafe { table.field_at(site.offset.get()) }.is_nil());
    Some(table)
}

/// These four are [links](crate::engine::route::Link) of a route.
#[inline(always)]
pub fn pass(site: &Site, object: Raw, has_key: bool) -> Option<Raw> {
    Some(parent(without_field(site, object, has_key)?.metatable()?)?.into())
}

#[inline(always)]
pub fn inherit(site: &Site, object: Raw) -> Option<Raw> {
    let metatable = without_field(site, object, false)?.metatable()?;
    expect!(has_shape(metatable, &site.shape));
    // SAFETY: that shape has a field there.
    Some(unsafe { metatable.field_at(site.offset.get()) }.raw())
}

#[inline(always)]
pub fn fail(site: &Site, object: Raw, has_key: bool) -> Option<Raw> {
    expect!(lacks(without_field(site, object, has_key)?, Event::Index));
    Some(Raw::NIL)
}

#[inline(always)]
pub fn string_methods(vm: &Vm) -> Option<Raw> {
    const STRING: usize = Raw::new(Tag::String, 0).type_index();
    Some(parent(vm.heap.metatables[STRING].get()?)?.into())
}

/// It expects the field to be the table's own.
#[inline(always)]
pub fn get_field(site: &Site, object: Raw) -> Option<Raw> {
    cached(site, table(object)?)
}

/// It expects the field to be one `__index` away, or else the table's own. It also passes over a few
/// tables whose shapes certainly lack the key, such as the classes between an object and its base.
/// A string's methods are one `__index` away too.
#[inline(always)]
pub fn method(vm: &Vm, site: &Site, object: Raw) -> Option<Raw> {
    let Some(object) = table(object) else {
        expect!(object.as_str().is_some());
        return cached(site, table(string_methods(vm)?)?);
    };
    let mut holder = if has_shape(object, &site.other) {
        parent(object.metatable()?)?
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
        table = parent(table.metatable()?)?;
        if has_shape(table, &site.shape) {
            return Some(table);
        }
    }
    None
}

#[inline(always)]
pub fn set_field(site: &Site, object: Raw, value: Raw) -> bool {
    store(site, object, value, None)
}

/// With `adds`, it gives up unless that says whether the store adds the key.
#[inline(always)]
pub fn store(site: &Site, object: Raw, value: Raw, adds: Option<bool>) -> bool {
    let Some(table) = table(object) else {
        return false;
    };
    expect!(has_shape(table, &site.shape));
    let (offset, after) = (site.offset.get(), site.other.get());
    let is_new = !ptr::eq(table.shape(), after);
    expect!(adds.unwrap_or(is_new) == is_new);
    // SAFETY: the shape after the store has a field there, and the table has room for it.
    unsafe {
        if is_new {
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
pub fn new_table(vm: &Vm, sizes: u32) -> Option<Raw> {
    let (items, fields) = Instr::halves(sizes);
    expect!(!vm.heap.space.is_due.get());
    Some(vm.heap.bump_table(items.into(), fields.into())?.into())
}
