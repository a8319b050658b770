//! `+types`: quickening. A cell's handler is for the types that the cell has seen.
//!
//! A handler for ints alone, or floats alone, is straight code whose result has a known tag, so the next
//! cell of its tile tests nothing. When it meets other operands, its second handler gives the cell a wider
//! form and tiles its neighbours again. That happens twice at most.

use std::hint::cold_path;

use vmlab_dynamic::engine::{Position, Raw, Tag, quick};

use crate::assemble::reviser;
use crate::cell::Machine;
use crate::form::Types;

/// The operands as a form for these types takes them. A comparison must be `EXACT`.
///
/// # Safety
///
/// The machine must be at a cell of such a form.
#[inline(always)]
pub unsafe fn narrow<const TYPES: u8, const QUICK: bool, const EXACT: bool>(
    machine: &Machine,
    a: Raw,
    b: Raw,
) -> Option<[Raw; 2]> {
    let narrowed = match TYPES {
        _ if TYPES == Types::Ints as u8 => {
            (a.tag() == Tag::Int && b.tag() == Tag::Int).then_some([a, b])
        }
        _ if TYPES == Types::Floats as u8 => floats::<EXACT>(a, b),
        _ => Some([a, b]),
    };
    if !QUICK && narrowed.is_none() {
        let types = if floats::<EXACT>(a, b).is_some() {
            Types::Floats
        } else {
            Types::Any
        };
        // SAFETY: the caller's promise.
        unsafe { widen(machine.fp, machine.ip, types) };
    }
    narrowed
}

/// The same for a table and a key. An int just past the array is no reason to widen.
///
/// # Safety
///
/// As for [`narrow`].
#[inline(always)]
pub unsafe fn narrow_key<const TYPES: u8, const QUICK: bool>(
    machine: &Machine,
    table: Raw,
    key: Raw,
) -> Option<[Raw; 2]> {
    if !QUICK
        && TYPES == Types::Ints as u8
        && (key.tag() != Tag::Int || quick::is_hashed(table, key))
    {
        // SAFETY: the caller's promise.
        unsafe { widen(machine.fp, machine.ip, Types::Any) };
    }
    Some([table, key])
}

/// # Safety
///
/// It must be a quickened cell of the closure that runs at `fp`.
#[cold]
#[inline(never)]
unsafe fn widen(fp: *const Raw, cell: Position, types: Types) {
    // SAFETY: the caller's promise, and a function with such a cell has a reviser.
    unsafe { reviser(fp) }.widen(cell, types);
}

#[inline(always)]
fn floats<const EXACT: bool>(a: Raw, b: Raw) -> Option<[Raw; 2]> {
    let real = |int: i64| {
        (!EXACT || int.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS).then_some(int as f64)
    };
    let (a, b) = if a.tag() != Tag::Float {
        cold_path();
        (real(a.as_int()?)?, b.as_float()?)
    } else if b.tag() != Tag::Float {
        cold_path();
        (a.as_float()?, real(b.as_int()?)?)
    } else {
        (a.as_float()?, b.as_float()?)
    };
    Some([Raw::float(a), Raw::float(b)])
}
