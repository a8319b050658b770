//! Arithmetic, comparisons and the other instructions that take one operand or two.

use std::hint::cold_path;

use vmlab_bytecode::{Comparison, DynamicBinary, DynamicUnary};

use super::tables::{item, lacks};
use crate::engine::{Raw, Tag, Vm};
use crate::heap::Event;
use crate::number;
use crate::value::Slot;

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
