//! What each [`Kind`](crate::form::Kind) does, written once for all locations and for both handlers.
//!
//! A body reads its cell's fields in their order, and tries the quick tier or, in the second handler,
//! the plain one. If that gives up, the first misses and the second takes the general tier.
//!
//! No closure may borrow the machine. If it were not inlined, the handler's dispatch could not be a jump.

#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "sound code has the fields that a body reads, and they are true"
)]

use std::cell::Cell;
use std::hint::cold_path;
use std::marker::PhantomData;

use vmlab_bytecode::{Comparison, Dynamic, DynamicBinary, DynamicUnary};
use vmlab_dynamic::engine::{Position, Prototype, Raw, Site, Transfer, general, plain, quick};
use vmlab_runtime::raw::{keep_branch, opaque};

use crate::cell::{Flow, Location, Machine};
use crate::form::Types;
use crate::quickening::{narrow, narrow_key};

pub trait Step {
    /// # Safety
    ///
    /// The machine must be at a cell of this form, in [sound](crate) code.
    unsafe fn run<const QUICK: bool>(machine: &mut Machine) -> Flow;
}

/// Each step is a type with the constants of its kind, and then the locations of its operands `A`, `B`
/// and `C` and of its result `D`.
macro_rules! steps {
    ($(
        $(#[$doc:meta])*
        $name:ident $(<$($constant:ident: $ty:ty),*>)? $(($($location:ident),*))? |$m:ident| $body:block
    )*) => {$(
        $(#[$doc])*
        pub struct $name<$($(const $constant: $ty,)*)? $($($location,)*)?>(PhantomData<($($($location,)*)?)>);

        impl<$($(const $constant: $ty,)*)? $($($location: Location,)*)?> Step
            for $name<$($($constant,)*)? $($($location,)*)?>
        {
            #[cfg_attr(optimised, inline(always))]
            unsafe fn run<const QUICK: bool>($m: &mut Machine) -> Flow $body
        }
    )*};
}

#[cfg(tail_calls)]
pub(crate) use steps;

/// Ends a step that has one result, which a tier has given or not.
macro_rules! result {
    ($m:ident, $result:expr, $instr:expr, $row:expr) => {
        match $result {
            Some(value) => $m.give::<D>(value),
            None if QUICK => $m.miss(),
            None => {
                let (row, dst) = ($row, $m.slot());
                $m.perform($instr, row, dst)
            }
        }
    };
}

/// The same for one that has none, or has its results at home.
macro_rules! effect {
    ($m:ident, $is_done:expr, $instr:expr, $row:expr) => {
        match $is_done {
            true => $m.onward(),
            false if QUICK => $m.miss(),
            false => {
                let row = $row;
                $m.perform($instr, row, row.0)
            }
        }
    };
}

/// The same for one that calls or returns.
macro_rules! transfer {
    ($m:ident, $quick:expr, $general:expr) => {
        match if QUICK { $quick } else { Some($general) } {
            Some(transfer) => $m.transfer(transfer),
            None => $m.miss(),
        }
    };
}

steps! {
    Move(A, D) |m| {
        let value = A::read(m);
        m.give::<D>(value)
    }

    Unary<OP: usize>(A, D) |m| {
        let (op, home, a) = (const { DynamicUnary::ALL[OP] }, m.field(), A::read(m));
        let value = if QUICK { quick::unary(op, m.vm, a) } else { plain::unary(m.vm, op, a) };
        result!(m, value, Dynamic::Unary(op), m.send_home(*home, [a]))
    }

    Binary<OP: usize, TYPES: u8>(A, B, D) |m| {
        let (op, home, a, b) = (const { DynamicBinary::ALL[OP] }, m.field(), A::read(m), B::read(m));
        let narrowed = match op {
            DynamicBinary::GetIndex => narrow_key::<TYPES, QUICK>(m, a, b),
            _ => narrow::<TYPES, QUICK, false>(m, a, b),
        };
        let value = match QUICK {
            true if op == DynamicBinary::GetIndex && TYPES == Types::Any as u8 => quick::get_any(a, b),
            true => narrowed.and_then(|[a, b]| quick::binary(op, a, b)),
            false => plain::binary(m.vm, op, a, b),
        };
        result!(m, value, Dynamic::Binary(op), m.send_home(*home, [a, b]))
    }

    Compare<OP: usize>(A, B, D) |m| {
        let (op, home, a, b) = (const { Comparison::ALL[OP] }, m.field(), A::read(m), B::read(m));
        let holds = if QUICK { quick::compare(op, a, b) } else { plain::compare(m.vm, op, a, b) };
        result!(m, holds.map(Raw::bool), Dynamic::Compare(op), m.send_home(*home, [a, b]))
    }

    Branch<OP: usize, WHEN: bool, TYPES: u8>(A, B) |m| {
        let (op, home, a, b) = (const { Comparison::ALL[OP] }, m.field(), A::read(m), B::read(m));
        let (target, narrowed) = (m.field(), narrow::<TYPES, QUICK, true>(m, a, b));
        let holds = match QUICK {
            true => narrowed.and_then(|[a, b]| quick::compare(op, a, b)),
            false => plain::compare(m.vm, op, a, b),
        };
        match holds {
            Some(holds) => m.jump_if(holds == WHEN, target),
            None if QUICK => m.miss(),
            None => m.perform_jump(Dynamic::Compare(op), m.send_home(*home, [a, b]), *target, WHEN),
        }
    }

    Test<WHEN: bool>(A) |m| {
        let (value, target) = (A::read(m), m.field());
        m.jump_if(value.is_truthy() == WHEN, target)
    }

    Jump |m| {
        let target = m.field();
        m.jump_if(true, target)
    }

    LoadUpvalue(D) |m| {
        let value = Raw::read(quick::upvalue(m.fp, *m.field::<u32>() as usize));
        m.give::<D>(value)
    }

    StoreUpvalue(A) |m| {
        let value = A::read(m);
        Raw::write(quick::upvalue(m.fp, *m.field::<u32>() as usize), value);
        m.onward()
    }

    Capture(D) |m| {
        let boxed = quick::capture(m.fp, *m.field::<u32>() as usize);
        m.give::<D>(boxed)
    }

    SetBox(A, B) |m| {
        let (home, value, boxed) = (m.field(), A::read(m), B::read(m));
        effect!(m, quick::set_box(boxed, value), Dynamic::SetBox, m.send_home(*home, [value, boxed]))
    }

    NewTable(D) |m| {
        let (home, &sizes) = (m.field(), m.field());
        let table = if QUICK { quick::new_table(m.vm, sizes) } else { plain::new_table(m.vm, sizes) };
        result!(m, table, Dynamic::NewTable(sizes), (m.slot_at(*home), 0))
    }

    GetField(A, D) |m| {
        let (home, object, site, key) = (m.field(), A::read(m), m.field::<Site>(), m.field());
        let value = if QUICK { quick::get_field(site, object) } else { plain::get_field(m.vm, site, object) };
        result!(m, value, Dynamic::GetField(*key), m.send_home(*home, [object]))
    }

    SetField(A, B) |m| {
        let (home, object, value, site, key) = (m.field(), A::read(m), B::read(m), m.field::<Site>(), m.field());
        let is_done = match QUICK {
            true => quick::set_field(site, object, value),
            false => plain::set_field(m.vm, site, object, value),
        };
        effect!(m, is_done, Dynamic::SetField(*key), m.send_home(*home, [object, value]))
    }

    Method(A) |m| {
        let (home, object, site, key) = (m.field(), A::read(m), m.field::<Site>(), m.field());
        let method = if QUICK { quick::method(m.vm, site, object) } else { plain::method(m.vm, site, object) };
        if let Some(method) = method {
            m.send_home(*home, [method, object]);
        }
        effect!(m, method.is_some(), Dynamic::Method(*key), m.send_home(*home, [object]))
    }

    SetIndex<TYPES: u8>(A, B, C) |m| {
        let (home, object, key, value) = (m.field(), A::read(m), B::read(m), C::read(m));
        narrow_key::<TYPES, QUICK>(m, object, key);
        let is_done = match QUICK {
            true if TYPES == Types::Any as u8 => quick::set_any(object, key, value),
            true => quick::set_index(object, key, value),
            false => plain::set_index(m.vm, object, key, value),
        };
        effect!(m, is_done, Dynamic::SetIndex, m.send_home(*home, [object, key, value]))
    }

    ForPrepare |m| {
        let (slots, target) = (m.slot(), m.field::<Position>());
        match quick::for_prepare(slots) {
            Some(is_empty) => m.jump_if(is_empty, target),
            None if QUICK => m.miss(),
            None => m.perform_jump(Dynamic::ForPrepare(0), (slots, 3), *target, true),
        }
    }

    ForLoop |m| {
        let (slots, target) = (m.slot(), m.field());
        m.jump_if(quick::for_loop(slots), target)
    }

    Iterate |m| {
        let (slots, target) = (m.slot(), m.field());
        m.jump_if(quick::iterate(slots) == Some(true), target)
    }

    Invoke<OPEN: bool> |m| {
        let (callee, args, latest) = (m.slot(), count::<OPEN>(m), m.field());
        transfer!(m, foreseen(m, quick::invoke(m.vm, m.fp, callee, args, m.next()), latest), match general::short_cut(m.vm, callee, args) {
            true => return m.onward(),
            false => general::call(m.vm, m.fp, callee, args, m.next()),
        })
    }

    TailInvoke<OPEN: bool> |m| {
        let (callee, args, latest) = (m.slot(), count::<OPEN>(m), m.field());
        transfer!(m, foreseen(m, quick::tail_invoke(m.vm, m.fp, callee, args), latest), general::tail_invoke(m.vm, m.fp, callee, args, m.next()))
    }

    ReturnRow<OPEN: bool> |m| {
        let (first, count) = (m.slot(), count::<OPEN>(m));
        transfer!(m, quick::leave(m.vm, m.fp, first, count), general::leave(m.vm, m.fp, first, count))
    }

    Return(A) |m| {
        let (home, value) = (m.field(), A::read(m));
        transfer!(
            m,
            if A::EXISTS { quick::leave_with(m.vm, m.fp, value) } else { quick::leave(m.vm, m.fp, m.fp, 0) },
            general::leave(m.vm, m.fp, m.send_home(*home, [value]).0, A::EXISTS.into())
        )
    }

    Spread |m| {
        quick::spread(m.vm, m.slot(), count::<false>(m));
        m.onward()
    }

    Varargs |m| {
        let tuple = m.slot();
        effect!(m, quick::varargs(m.vm, tuple), Dynamic::Varargs, (tuple, 1))
    }

    AppendOpen |m| {
        let (table, &start) = (m.slot(), m.field());
        effect!(m, !QUICK && plain::append_open(m.vm, table, start), Dynamic::AppendOpen(start), (table, 1 + quick::open_count(m.vm)))
    }

    Concat(D) |m| {
        let (first, count) = (m.slot(), count::<false>(m));
        let string = if QUICK { None } else { plain::concat(m.vm, first, count) };
        result!(m, string, Dynamic::Concat(count as u16), (first, count))
    }

    Closure(D) |m| {
        let (boxes, &function, &prototype) = (m.slot(), m.field(), m.field::<*const Prototype>());
        let closure = if QUICK { quick::closure(m.vm, prototype, boxes) } else { plain::closure(m.vm, prototype, boxes) };
        result!(m, closure, Dynamic::Closure(function), (boxes, (*prototype).upvalues()))
    }

    ToClose |m| {
        let (top, local) = (m.slot(), count::<false>(m));
        effect!(m, !quick::needs_closing(Raw::read(m.fp.add(local))), Dynamic::ToClose(local as u16), (top, 0))
    }

    Close<OPEN: bool> |m| {
        let (home, local) = (m.slot(), count::<false>(m));
        let instr = if OPEN { Dynamic::CloseOpen(local as u16) } else { Dynamic::Close(local as u16) };
        effect!(m, !quick::needs_closing(Raw::read(m.fp.add(local))), instr, (home, if OPEN { quick::open_count(m.vm) } else { 0 }))
    }
}

/// The same transfer, with its position read from the cell if that is where the latest call went. Every
/// operand of the callee waits for its position, and need then not wait for the loads that find the callee.
#[inline(always)]
fn foreseen(
    machine: &Machine,
    transfer: Option<Transfer>,
    latest: &Cell<Position>,
) -> Option<Transfer> {
    let transfer = transfer?;
    if machine.registers.is_some() {
        // A stencil has its operands patched in.
        return Some(transfer);
    }
    // Hidden, or the compiler would use either of two equal values.
    let (position, fp) = (latest.get(), transfer.fp);
    if opaque(transfer.position.addr() as i64) != position.addr() as i64 {
        cold_path();
        keep_branch();
        latest.set(transfer.position);
        return Some(transfer);
    }
    Some(Transfer { position, fp })
}

/// The next field, and the open results too if there are any.
#[inline(always)]
unsafe fn count<const OPEN: bool>(machine: &mut Machine) -> usize {
    *machine.field::<u32>() as usize
        + if OPEN {
            quick::open_count(machine.vm)
        } else {
            0
        }
}
