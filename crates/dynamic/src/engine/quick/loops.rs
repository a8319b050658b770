//! The numeric `for`, and the generic one over `next` or `ipairs`.

use std::hint::cold_path;

use super::tables::lacks;
use crate::engine::{Raw, Tag};
use crate::heap::Event;
use crate::{Iteration, number};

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
        let (index, limit) = (f64::from_bits(index.bits()), f64::from_bits(last.bits()));
        let step = f64::from_bits(step.bits());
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
