//! `closure`: one closure for each instruction, which holds its operand and calls the next.
//!
//! Differs from `predecoded` only in dispatch. A closure's call of the next may use native stack,
//! so a [chain](crate::chains) is short, and returns to a loop at its end or when it jumps.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use vmlab_runtime::raw::{Cursor, align_handler, align_loop};

use crate::cells::index_of;
use crate::chains::{Link, chain_starts};
use crate::code::{Layout, Reader, Technique};
use crate::context::{Position, Slot};
use crate::image::Image;
use crate::machine::Machine;
use crate::mode::{Mode, op_table};
use crate::op::{Op, Ops};
use crate::quickened::Quickened;

/// Takes `sp`, `fp` and the context. Gives back `sp`, and the position of the chain to run next.
///
/// Calling one is as unsafe as the instruction that it runs, which a closure's type cannot say. So
/// none leaves this file, and only [`Technique::run`] starts one.
type Chain<M> = dyn Fn(Slot, Slot, Cursor<<M as Mode>::Context>) -> (Slot, Position);

/// Each instruction has one, in a table. In static code a position is an index there. Dynamic code has
/// a table for each function, so a position is the address of an entry.
type Entry<M> = Option<Link<Chain<M>>>;

const STOPPED: Position = std::ptr::without_provenance(usize::MAX);

/// Makes the closure of an instruction. Each op has a copy of this, with its own work inlined.
fn compile<M: Mode, R: Ops>(captures: Captures<M, Position>) -> Box<Chain<M>> {
    if M::DYNAMIC {
        return close::<M, R, _>(captures);
    }
    let Captures {
        operand,
        after,
        next,
    } = captures;
    let after = after.addr() as u32;
    close::<M, R, _>(Captures {
        operand,
        after,
        next,
    })
}

fn close<M: Mode, R: Ops, P: Place>(captures: Captures<M, P>) -> Box<Chain<M>> {
    Box::new(move |sp, fp, context| {
        // SAFETY: a closure is called for its own instruction, when the machine has got to it.
        unsafe { captures.run(const { R::OPS[0] }, sp, fp, context) }
    })
}

/// A position, in as few bytes as it needs.
trait Place: Copy + 'static {
    fn position(self) -> Position;
}

impl Place for u32 {
    #[inline(always)]
    fn position(self) -> Position {
        std::ptr::without_provenance(self as usize)
    }
}

impl Place for Position {
    #[inline(always)]
    fn position(self) -> Position {
        self
    }
}

/// What a closure holds.
struct Captures<M: Mode, P> {
    /// In static code, a jump's operand is the index of its target.
    operand: u32,
    /// The instruction after this one.
    after: P,
    /// The closure of that instruction, unless a chain starts there.
    next: Option<NonNull<Chain<M>>>,
}

impl<M: Mode, P: Place> Captures<M, P> {
    /// Runs the instruction, and then the rest of its chain. A build that does not optimise has one
    /// copy of this for all ops.
    #[cfg_attr(optimised, inline(always))]
    unsafe fn run(
        &self,
        op: Op,
        sp: Slot,
        fp: Slot,
        context: Cursor<M::Context>,
    ) -> (Slot, Position) {
        align_handler();
        let mut machine = Machine::<M>::new(sp, fp, M::BLANK, context);
        let mut route = Route {
            captures: self,
            jumped_to: None,
        };
        // SAFETY: the caller's promise that the machine is at this instruction.
        if let Err(stop) = unsafe { M::execute(op, &mut route, &mut machine) } {
            // SAFETY: likewise.
            unsafe { machine.stop(stop, route.position()) };
            return (sp, STOPPED);
        }
        match self.next {
            // SAFETY: the table that holds this closure holds the next too.
            Some(next) if route.jumped_to.is_none() => unsafe {
                next.as_ref()(machine.sp, machine.fp, context)
            },
            _ => {
                // SAFETY: likewise.
                unsafe { machine.parked().fp = machine.fp };
                (machine.sp, route.position())
            }
        }
    }
}

/// Where one closure leaves control.
struct Route<'c, M: Mode, P> {
    captures: &'c Captures<M, P>,
    /// Whether there is one is known at compile time on each path, so testing it costs nothing.
    jumped_to: Option<Position>,
}

impl<M: Mode, P: Place> Reader for Route<'_, M, P> {
    #[inline(always)]
    unsafe fn u16(&mut self) -> u16 {
        self.captures.operand as u16
    }

    #[inline(always)]
    unsafe fn u32(&mut self) -> u32 {
        self.captures.operand
    }

    #[inline(always)]
    fn position(&self) -> Position {
        match self.jumped_to {
            Some(position) => position,
            None => self.captures.after.position(),
        }
    }

    #[inline(always)]
    fn go_to(&mut self, position: Position) {
        self.jumped_to = Some(position);
    }

    #[inline(always)]
    fn target(&self, index: u32) -> Position {
        index.position()
    }
}

pub struct Closure;

// SAFETY: each closure runs its instruction.
unsafe impl Technique for Closure {
    const NAME: &str = "closure";
    const DESCRIPTION: &str =
        "closure compilation: one closure per instruction, each calling the next";
    const NEIGHBOUR: &str = "predecoded";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = true;

    fn code<M: Mode>(code: Quickened) -> Box<dyn Layout> {
        Box::new(Closures::<M>::new(&code))
    }

    #[inline(never)]
    unsafe fn run<M: Mode>(start: Cursor<u8>, position: Position, context: Cursor<M::Context>) {
        let entry = |position: Position| match M::DYNAMIC {
            true => start.at(position.cast::<Entry<M>>()),
            false => start.cast().forward(position.addr()),
        };
        let mut position = position;
        // SAFETY: the caller's promise, and each instruction has its entry.
        unsafe {
            let mut sp = M::registers(context.get_mut()).sp;
            align_loop();
            while position != STOPPED {
                let chain = entry(position).get().as_ref().unwrap_unchecked().pointer();
                (sp, position) = chain.as_ref()(sp, M::registers(context.get_mut()).fp, context);
            }
        }
    }
}

struct Closures<M: Mode> {
    table: Image<Entry<M>>,
    offsets: Vec<u32>,
}

impl<M: Mode> Closures<M> {
    fn new(code: &Quickened) -> Self {
        let instrs = code.instrs();
        let mut closures = Closures {
            table: Image::new(instrs.iter().map(|_| None), code.data()),
            offsets: instrs.iter().map(|quick| quick.offset).collect(),
        };
        let compilers = op_table!(compile::<M> as fn(Captures<M, Position>) -> Box<Chain<M>>);
        let (starts, mut next) = (chain_starts(code.arrivals(&instrs)), None);
        for (index, quick) in instrs.iter().enumerate().rev() {
            let target = |offset| index_of(&closures.offsets, offset);
            let operand = match quick.instr.target() {
                Some(offset) if !M::DYNAMIC => target(offset) as u32,
                _ => Image::<Entry<M>>::operand(quick, index + 1, instrs.len(), target),
            };
            let after = closures.position(index + 1);
            let compile = compilers[usize::from(quick.op)].expect("each op has a closure");
            let link = Link::new(compile(Captures {
                operand,
                after,
                next,
            }));
            next = (!starts[index]).then(|| link.pointer());
            closures.table[index] = Some(link);
        }
        closures
    }

    fn position(&self, index: usize) -> Position {
        match M::DYNAMIC {
            true => self.table.start().forward(index).pointer().cast(),
            false => std::ptr::without_provenance(index),
        }
    }
}

impl<M: Mode> Layout for Closures<M> {
    fn start(&self) -> Cursor<u8> {
        self.table.start().cast()
    }

    fn position_of(&self, offset: u32) -> Position {
        self.position(index_of(&self.offsets, offset))
    }

    fn offset_before(&self, position: Position) -> u32 {
        match M::DYNAMIC {
            true => self.offsets[self.table.index_at(position) - 1],
            false => self.offsets[position.addr() - 1],
        }
    }

    fn code_bytes(&self) -> usize {
        let captures = match M::DYNAMIC {
            true => size_of::<Captures<M, Position>>(),
            false => size_of::<Captures<M, u32>>(),
        };
        self.table.bytes() + self.table.len() * captures
    }
}
