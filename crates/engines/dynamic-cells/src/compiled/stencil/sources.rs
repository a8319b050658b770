//! The handlers that stencils are lifted from: the steps again, with [locations](Location) that are
//! machine registers.

#![allow(unsafe_op_in_unsafe_fn, reason = "as in `steps`")]

use std::marker::PhantomData;
use std::mem::transmute;

use vmlab_dynamic::engine::{Position, Raw, Tag, Vm, quick};
use vmlab_machine_code::RegisterSet;
use vmlab_machine_code::iced_x86::Register;
use vmlab_runtime::raw::keep_branch;
use vmlab_runtime::tail_convention;

use crate::cell::{Flow, Location, Machine};
use crate::dispatch::handler_at;
use crate::steps::{Step, steps};
use crate::variant::Variant;

/// `SOURCES` has a handler for each of [`Variant::all`].
mod table {
    include!(concat!(env!("OUT_DIR"), "/sources.rs"));
}

/// Where [`source`] finds the general registers of its operands, and the float of the first.
pub const INTS: [u8; 3] = [
    RegisterSet::number(Register::R8),
    RegisterSet::number(Register::R9),
    RegisterSet::number(Register::RCX),
];
pub const FIRST_FLOAT: u8 = RegisterSet::number(Register::XMM1);
/// Where it leaves a result.
pub const PAYLOAD: u8 = INTS[2];
pub const TAG: u8 = INTS[1];
pub const FLOAT: u8 = RegisterSet::number(Register::XMM0);

pub fn all() -> impl Iterator<Item = (Variant, usize)> {
    (Variant::all().into_iter()).zip(table::SOURCES.iter().map(|&it| it as usize))
}

tail_convention! {
    type Source = unsafe fn(Position, *mut Raw, &'static Vm, u64, u64, u64, f64, f64, f64, f64);
}

tail_convention! {
    #[allow(private_bounds, clippy::too_many_arguments)]
    unsafe fn source<S: Step, D: Location>(
        ip: Position, fp: *mut Raw, vm: &'static Vm,
        third: u64, first: u64, second: u64, float: f64, a: f64, b: f64, c: f64,
    ) {
        let mut machine = Machine::new(ip, fp, vm);
        machine.registers = Some(([first, second, third], [a, b, c]));
        let flow = S::run::<true>(&mut machine);
        let Machine { ip, fp, it, .. } = machine;
        match flow {
            // Operands are passed on with a result, so that the code leaves them be and needs no copies.
            Flow::Onward if D::EXISTS => {
                let next = transmute::<crate::dispatch::Handler, Source>(handler_at(ip));
                match D::TAG {
                    Some(Tag::Float) => next(ip, fp, vm, third, first, second, f64::from_bits(it.bits()), a, b, c),
                    Some(_) => next(ip, fp, vm, it.bits(), first, second, float, a, b, c),
                    None => next(ip, fp, vm, it.bits(), first, it.tag() as u64, float, a, b, c),
                }
            }
            Flow::Onward => handler_at(ip)(ip, fp, vm),
            Flow::Jumped => {
                keep_branch();
                handler_at(ip)(ip, fp, vm)
            }
            Flow::Missed => super::missed::<false>(ip, fp, vm),
        }
    }
}

#[inline(always)]
fn registers(machine: &Machine) -> ([u64; 3], [f64; 3]) {
    machine.registers.unwrap_or_default()
}

/// A payload in the register of this number, of the bank that suits its tag.
struct Bare<const REGISTER: usize, const TAG: u8>;
/// A payload in that general register, and its tag in the next.
struct Pair<const REGISTER: usize>;

impl<const REGISTER: usize, const TAG: u8> Location for Bare<REGISTER, TAG> {
    const IS_WRITTEN: bool = false;
    // SAFETY: the build script names a tag.
    const TAG: Option<Tag> = Some(unsafe { transmute::<u8, Tag>(TAG) });

    #[inline(always)]
    unsafe fn read(machine: &mut Machine) -> Raw {
        machine.field::<u32>();
        let (ints, floats) = registers(machine);
        match transmute::<u8, Tag>(TAG) {
            Tag::Float => Raw::float(floats[REGISTER]),
            tag => Raw::from_parts(tag, ints[REGISTER]),
        }
    }
}

impl<const REGISTER: usize> Location for Pair<REGISTER> {
    const IS_WRITTEN: bool = false;

    #[inline(always)]
    unsafe fn read(machine: &mut Machine) -> Raw {
        machine.field::<u32>();
        let ints = registers(machine).0;
        Raw::from_parts(
            transmute::<u8, Tag>(ints[REGISTER + 1] as u8),
            ints[REGISTER],
        )
    }
}

// The [parts](crate::variant::Part) of steps.
steps! {
    Count |m| {
        let (slots, target) = (m.slot(), m.field());
        let index = Raw::int(registers(m).0[0] as i64);
        let mut copy = [index, Raw::read(slots.add(1)), Raw::read(slots.add(2)), Raw::NIL];
        let is_over = !quick::for_loop(copy.as_mut_ptr());
        m.it = copy[0];
        m.jump_if(is_over, target)
    }

    Strings(D) |m| {
        let methods = quick::string_methods(m.vm);
        give::<D>(m, methods)
    }

    Inherit(A, D) |m| {
        let (_, table, site) = (m.slot(), A::read(m), m.field());
        give::<D>(m, quick::inherit(site, table))
    }

    Pass<HAS_KEY: bool>(A, D) |m| {
        let (_, table, site) = (m.slot(), A::read(m), m.field());
        give::<D>(m, quick::pass(site, table, HAS_KEY))
    }

    Fail<HAS_KEY: bool>(A, D) |m| {
        let (_, table, site) = (m.slot(), A::read(m), m.field());
        give::<D>(m, quick::fail(site, table, HAS_KEY))
    }

    Store<ADDS: bool>(A, B) |m| {
        let (_, table, value, site) = (m.slot(), A::read(m), B::read(m), m.field());
        if quick::store(site, table, value, Some(ADDS)) { m.onward() } else { m.miss() }
    }
}

#[inline(always)]
unsafe fn give<D: Location>(machine: &mut Machine, result: Option<Raw>) -> Flow {
    match result {
        Some(value) => machine.give::<D>(value),
        None => machine.miss(),
    }
}
