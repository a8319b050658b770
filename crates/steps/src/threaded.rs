//! Threaded dispatch. A head is the address of its tile's handler, and each handler ends by jumping
//! to the next.
//!
//! There is one generic handler. The build script has it compiled for every tile in the catalogue.
//!
//! It goes by sixteen names, one for each *link group* from the most used tiles to the least. rustc lays
//! functions out in order of name, so the handlers that a large program needs share fewer pages.

use seq_macro::seq;
use vmlab_runtime::raw::Cursor;

use crate::catalogue::TileId;
use crate::machine::{Frame, Head, Machine, finish};

#[cfg(all(tail_calls, target_arch = "x86_64"))]
pub(crate) use self::dispatch::leave;

/// Whether handlers dispatch by tail calls in this build. If not, each returns to a loop.
pub const TAIL_CALLS: bool = cfg!(tail_calls);

/// The build script writes `HANDLERS`, with an entry such as `handler3::<(First, Second)>` for each
/// tile. Compiling them all would slow an unoptimised build for no gain, so there it has one for
/// each form, and a head is the number of a tile.
mod handlers {
    include!(concat!(env!("OUT_DIR"), "/threaded.rs"));
}

/// The address of the machine code for a tile, or for its first form if tiles have none of their own.
#[inline]
pub fn address(tile: TileId) -> usize {
    let index = if cfg!(optimised) {
        tile
    } else {
        crate::catalogue::forms_of(tile)[0]
    };
    handlers::HANDLERS[usize::from(index)] as usize
}

#[inline]
pub fn head(tile: TileId) -> Head {
    if cfg!(optimised) {
        address(tile) as Head
    } else {
        tile.into()
    }
}

/// Runs cells until one stops the machine, and gives the top of the return stack.
///
/// # Safety
///
/// The machine must be at a head of [sound](crate#safety) code whose heads are from [`head`].
pub unsafe fn run(machine: Machine) -> Cursor<Frame> {
    let rp = machine.rp;
    // SAFETY: the caller's promise.
    rp.at(unsafe { dispatch::next(machine) })
}

/// Runs one tile, given what [`head`] has for it. Gives the top of the return stack if that stops the machine.
///
/// # Safety
///
/// The machine must be at that tile's head, in a build without [`TAIL_CALLS`].
#[cfg_attr(tail_calls, allow(unused_variables))]
pub unsafe fn step(head: Head, machine: &mut Machine) -> Option<Cursor<Frame>> {
    #[cfg(tail_calls)]
    unreachable!("a handler would not return");
    // SAFETY: the caller's promise.
    #[cfg(not(tail_calls))]
    unsafe {
        dispatch::step(head, machine)
    }
}

#[cfg(tail_calls)]
#[allow(dead_code, reason = "a short list leaves some link groups empty")]
mod dispatch {
    use vmlab_runtime::dispatch::Stop;
    use vmlab_runtime::raw::{align_handler, keep_branch};
    use vmlab_runtime::tail_convention;

    use super::*;
    use crate::machine::Spare;
    use crate::steps::{Next, Step};

    type Int = Spare<u64>;
    type Float = Spare<f64>;
    type Vector = Spare<vmlab_runtime::vectors::Native>;

    // The arguments are the machine: `ip`, `fp`, `rp`, each bank's accumulator and pins, the end of
    // the memory, which travels in a float register since no other is left, and the vector accumulator.
    // The int accumulator is fourth, in `rcx`, which x86 shifts want for their count.
    tail_convention! {
        type Handler = unsafe fn(
            *const u8, *const u8, *const Frame, Int, Int, Int,
            Float, Float, Float, Float, Float, f64, Vector,
        ) -> *const Frame;
    }

    seq!(GROUP in 0..16 { tail_convention! {
        unsafe fn handler~GROUP<S: Step>(
            ip: *const u8, fp: *const u8, rp: *const Frame, acc: Int, pin0: Int, pin1: Int,
            facc: Float, fpin0: Float, fpin1: Float, fpin2: Float, fpin3: Float, memory_end: f64,
            vector: Vector,
        ) -> *const Frame {
            align_handler();
            let cells = Cursor::unbounded(ip).forward(size_of::<Head>());
            let (fp, rp) = (Cursor::unbounded(fp), Cursor::unbounded(rp));
            let mut machine = Machine {
                ints: [acc, pin0, pin1],
                floats: [facc, fpin0, fpin1, fpin2, fpin3],
                vector,
                ..Machine::new(cells, fp, rp, memory_end.to_bits())
            };
            // SAFETY: only `next` calls a handler, and each step leaves the machine at a head.
            unsafe {
                match S::run(&mut machine) {
                    Ok(Next::Onward) => next(machine),
                    Ok(Next::Jumped) => {
                        keep_branch();
                        next(machine)
                    }
                    Err(stop) => leave(ip, machine.cells_done, machine.rp.pointer(), stop),
                }
            }
        }
    }});

    tail_convention! {
        #[cold]
        #[inline(never)]
        unsafe fn leave(head: *const u8, cells: usize, rp: *const Frame, stop: Stop) -> *const Frame {
            // SAFETY: the return stack has room for an end.
            let top = unsafe { finish(head.wrapping_add(cells), Cursor::unbounded(rp), stop) };
            // Hidden, or each handler would keep `rp` across a call of this instead of jumping here.
            std::hint::black_box(top.pointer())
        }
    }

    #[inline(always)]
    pub unsafe fn next(machine: Machine) -> *const Frame {
        let Machine {
            ip,
            fp,
            rp,
            ints,
            floats,
            memory_end,
            vector,
            ..
        } = machine;
        let ([acc, pin0, pin1], [facc, fpin0, fpin1, fpin2, fpin3]) = (ints, floats);
        // SAFETY: the machine is at a head, which is the address of the handler for its cells.
        unsafe {
            ip.cast::<Handler>().read()(
                ip.pointer(),
                fp.pointer(),
                rp.pointer(),
                acc,
                pin0,
                pin1,
                facc,
                fpin0,
                fpin1,
                fpin2,
                fpin3,
                f64::from_bits(memory_end),
                vector,
            )
        }
    }
}

#[cfg(not(tail_calls))]
#[allow(dead_code, reason = "a short list leaves some link groups empty")]
mod dispatch {
    use super::*;
    use crate::steps::{Done, Next, Step};

    pub type Handler = unsafe fn(&mut Machine) -> Done;

    seq!(GROUP in 0..16 {
        pub unsafe fn handler~GROUP<S: Step>(machine: &mut Machine) -> Done {
            // SAFETY: the caller's promise.
            unsafe { S::run(machine) }
        }
    });

    pub unsafe fn next(mut machine: Machine) -> *const Frame {
        loop {
            // SAFETY: the machine is at a head, and each step leaves it at one.
            if let Some(top) = unsafe { step(machine.ip.cast().read(), &mut machine) } {
                return top.pointer();
            }
        }
    }

    #[inline(always)]
    pub unsafe fn step(head: Head, machine: &mut Machine) -> Option<Cursor<Frame>> {
        let start = machine.ip.pointer();
        (machine.ip, machine.cells_done) = (machine.ip.forward(size_of::<Head>()), 0);
        // SAFETY: the caller's promise.
        unsafe {
            let stop = run_cells(head, machine).err()?;
            Some(finish(
                start.wrapping_add(machine.cells_done),
                machine.rp,
                stop,
            ))
        }
    }

    #[inline(always)]
    unsafe fn run_cells(head: Head, machine: &mut Machine) -> Done {
        if cfg!(optimised) {
            let address = std::ptr::with_exposed_provenance::<()>(head as usize);
            // SAFETY: the head is the address of the handler for the cells at `ip`.
            return unsafe { std::mem::transmute::<*const (), Handler>(address)(machine) };
        }
        for &form in crate::catalogue::forms_of(head as TileId) {
            // SAFETY: the head is the number of the tile whose cells are at `ip`.
            match unsafe { handlers::HANDLERS[usize::from(form)](machine) }? {
                Next::Onward => machine.cells_done += 1,
                Next::Jumped => break,
            }
        }
        Ok(Next::Onward)
    }
}
