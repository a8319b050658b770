//! Three ways from one cell to the next: a `match` in a loop, tail calls, and a loop that reports.

use std::mem::transmute;

use vmlab_dynamic::engine::{Position, Raw, Transfer, Vm};
use vmlab_runtime::raw::{align_handler, align_switch, keep_branch};
use vmlab_runtime::tail_convention;

use crate::catalogue::{TILES, TRIE, TileId};
use crate::cell::{Flow, Head, Machine};
use crate::steps::Step;

/// `HANDLERS` has an entry for each tile. `SECONDS` has one, and `execute` an arm, for each single form.
mod tables {
    include!(concat!(env!("OUT_DIR"), "/handlers.rs"));
}

/// Where a call may not become a jump, a handler returns where to go on.
#[cfg(tail_calls)]
pub type Exit = ();
#[cfg(not(tail_calls))]
pub type Exit = Transfer;

tail_convention! {
    type Handler = unsafe fn(Position, *mut Raw, &'static Vm) -> Exit;
}

#[inline]
pub fn handler_of(tile: TileId) -> Handler {
    tables::HANDLERS[usize::from(tile)]
}

pub fn address(tile: TileId) -> usize {
    handler_of(tile) as usize
}

#[cfg(tail_calls)]
pub fn second_address(single: TileId) -> usize {
    tables::SECONDS[usize::from(single)] as usize
}

/// Whether a second handler starts here.
#[cfg(tail_calls)]
pub fn is_second(address: usize) -> bool {
    tables::SECONDS.iter().any(|&it| it as usize == address)
}

/// The steps of a tile, as `(step, the same on its own, the rest)`.
trait Tile {
    unsafe fn run(machine: Machine) -> Exit;
}

impl Tile for () {
    #[inline(always)]
    unsafe fn run(machine: Machine) -> Exit {
        // SAFETY: the last step has left the machine at a head.
        unsafe { next(machine) }
    }
}

impl<First: Step, Alone: Step, Rest: Tile> Tile for (First, Alone, Rest) {
    #[cfg_attr(optimised, inline(always))]
    unsafe fn run(mut machine: Machine) -> Exit {
        // SAFETY: the machine is at the cells of these steps.
        unsafe {
            match First::run::<true>(&mut machine) {
                Flow::Onward => Rest::run(machine),
                Flow::Jumped => {
                    // Each way out has a dispatch of its own.
                    keep_branch();
                    next(machine)
                }
                Flow::Missed => second::<Alone>(machine.ip, machine.fp, machine.vm),
            }
        }
    }
}

tail_convention! {
    #[allow(private_bounds)]
    unsafe fn handler<T: Tile>(ip: Position, fp: *mut Raw, vm: &'static Vm) -> Exit {
        align_handler();
        // SAFETY: only a head of this tile names it.
        unsafe { T::run(Machine::new(ip, fp, vm)) }
    }
}

tail_convention! {
    #[inline(never)]
    unsafe fn second<S: Step>(ip: Position, fp: *mut Raw, vm: &'static Vm) -> Exit {
        let mut machine = Machine::new(ip, fp, vm);
        // SAFETY: the quick tier of this cell has given up.
        unsafe {
            if S::run::<false>(&mut machine) == Flow::Jumped && machine.ip.is_null() {
                #[cfg(tail_calls)]
                return;
            }
            next(machine)
        }
    }
}

#[inline(always)]
pub unsafe fn handler_at(ip: Position) -> Handler {
    // SAFETY: the caller's promise that this is a head of threaded code.
    unsafe {
        transmute::<*const (), Handler>(std::ptr::with_exposed_provenance(
            ip.cast::<Head>().read() as usize
        ))
    }
}

#[cfg(tail_calls)]
#[inline(always)]
unsafe fn next(Machine { ip, fp, vm, .. }: Machine) {
    // SAFETY: the caller's promise that the machine is at a head.
    unsafe { handler_at(ip)(ip, fp, vm) }
}

#[cfg(not(tail_calls))]
#[inline(always)]
unsafe fn next(Machine { ip, fp, .. }: Machine) -> Transfer {
    Transfer { position: ip, fp }
}

/// # Safety
///
/// The transfer must lead to [sound](crate) code whose heads are [addresses](address).
#[allow(unused_mut)]
pub unsafe fn threaded(vm: &'static Vm, mut at: Transfer) {
    // SAFETY: the caller's promise, which each step keeps for the next.
    unsafe {
        #[cfg(tail_calls)]
        handler_at(at.position)(at.position, at.fp, vm);
        #[cfg(not(tail_calls))]
        while !at.position.is_null() {
            at = handler_at(at.position)(at.position, at.fp, vm);
        }
    }
}

/// Runs a row of calls, in a build whose handlers cannot be copied. Each call names a tile.
///
/// # Safety
///
/// The transfer must lead to [sound](crate) code whose heads are from [`vmlab_machine_code::Row::of_calls`].
#[cfg(not(tail_calls))]
pub unsafe fn called(vm: &'static Vm, mut at: Transfer) {
    // SAFETY: the caller's promise, which each step keeps for the next.
    unsafe {
        let head = |at: Transfer| at.position.cast::<Head>().as_ref().map(|&it| it as usize);
        vmlab_machine_code::run_calls(head(at).expect("a run starts at a cell"), &mut |tile| {
            at = handler_of(tile as TileId)(at.position, at.fp, vm);
            head(at)
        });
    }
}

/// One cell in a loop. It gives [`Flow::Missed`] after the slower tiers have done the work.
#[cfg_attr(optimised, inline(always))]
unsafe fn step<S: Step>(machine: &mut Machine) -> Flow {
    #[inline(never)]
    unsafe fn slowly<S: Step>(position: Position, fp: *mut Raw, vm: &'static Vm) -> Transfer {
        let mut machine = Machine::new(position, fp, vm);
        // SAFETY: the quick tier of this cell has given up.
        unsafe { S::run::<false>(&mut machine) };
        Transfer {
            position: machine.ip,
            fp: machine.fp,
        }
    }

    // SAFETY: the caller's promise that this is the cell's form.
    unsafe {
        let flow = S::run::<true>(machine);
        if flow == Flow::Missed {
            machine.transfer(slowly::<S>(machine.ip, machine.fp, machine.vm));
        }
        // Or the arms would share their endings, at the cost of a jump each.
        keep_branch();
        flow
    }
}

/// # Safety
///
/// The transfer must lead to [sound](crate) code whose heads are the numbers of single forms.
#[inline(never)]
pub unsafe fn switched(vm: &'static Vm, start: Transfer) {
    let (mut ip, mut fp) = (start.position, start.fp);
    align_switch();
    loop {
        let mut machine = Machine::new(ip, fp, vm);
        // SAFETY: the caller's promise, which each step keeps for the next.
        let flow = unsafe { tables::execute(ip.cast::<Head>().read() as usize, &mut machine) };
        if flow == Flow::Missed && machine.ip.is_null() {
            return;
        }
        (ip, fp) = (machine.ip, machine.fp);
    }
}

/// A head of code that reports its dispatches.
pub fn traced_head(tile: TileId, position: u32) -> Head {
    Head::from(position) << 32 | Head::from(tile)
}

/// Runs each tile a cell at a time, after telling `report` its number and its position.
///
/// # Safety
///
/// The transfer must lead to [sound](crate) code whose heads are from [`traced_head`].
#[inline(never)]
pub unsafe fn traced(vm: &'static Vm, start: Transfer, report: &dyn Fn(TileId, u32)) {
    static SINGLES: std::sync::LazyLock<Vec<Vec<TileId>>> = std::sync::LazyLock::new(|| {
        let singles = |forms: &&[crate::form::Form]| {
            forms
                .iter()
                .filter_map(|it| TRIE.single(it.alone()))
                .collect()
        };
        TILES.iter().map(singles).collect()
    });
    let mut machine = Machine::new(start.position, start.fp, vm);
    while !machine.ip.is_null() {
        // SAFETY: the caller's promise, which each step keeps for the next.
        unsafe {
            let head = machine.ip.cast::<Head>().read();
            report(head as TileId, (head >> 32) as u32);
            for &single in &SINGLES[usize::from(head as TileId)] {
                machine = Machine::new(machine.ip, machine.fp, vm);
                if tables::execute(single.into(), &mut machine) != Flow::Onward {
                    break;
                }
            }
        }
    }
}
