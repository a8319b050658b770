//! `closure`: one closure for each instruction, which holds its operand and calls the next.
//!
//! Differs from `predecoded` only in dispatch. A closure's call of the next may use native stack,
//! so a [chain](crate::chains) is short, and returns to a loop at its end or when it jumps.

#![allow(unsafe_code)]

use vmlab_bytecode::Tagged;
use vmlab_runtime::raw::{Cursor, align_handler, align_loop};

use crate::cells::index_of;
use crate::chains::chain_starts;
use crate::code::{Interpreter, Layout, Reader, Technique};
use crate::context::{Context, Position, Slot};
use crate::handlers::execute;
use crate::machine::Machine;
use crate::mode::{Mode, op_table};
use crate::op::{Op, Ops};
use crate::quickened::Quickened;

/// Takes `sp`, `fp` and the context. Gives back `sp`, and the index of the chain to run next.
///
/// Calling one is as unsafe as the instruction that it runs, which a closure's type cannot say. So
/// none leaves this file, and only [`Interpreter::run`] starts one.
type Chain = Box<dyn Fn(Slot, Slot, Cursor<Context>) -> (Slot, usize)>;

const STOPPED: usize = usize::MAX;

/// Makes the closure of an instruction. Each op has a copy of this, with its own work inlined.
fn compile<M: Mode, R: Ops>(captures: Captures) -> Chain {
    Box::new(move |sp, fp, context| {
        // SAFETY: a closure is called for its own instruction, when the machine has got to it.
        unsafe { captures.run::<M>(const { R::OPS[0] }, sp, fp, context) }
    })
}

/// What a closure holds.
struct Captures {
    /// A jump's operand is the index of its target.
    operand: u32,
    /// The index of the instruction after this one.
    after: u32,
    /// The closure of that instruction, unless a chain starts there.
    next: Option<Chain>,
}

impl Captures {
    /// Runs the instruction, and then the rest of its chain. A build that does not optimise has one
    /// copy of this for all ops.
    #[cfg_attr(optimised, inline(always))]
    unsafe fn run<M: Mode>(
        &self,
        op: Op,
        sp: Slot,
        fp: Slot,
        context: Cursor<Context>,
    ) -> (Slot, usize) {
        align_handler();
        let mut machine = Machine::<M>::new(sp, fp, Tagged::ZERO, context);
        let mut route = Route {
            captures: self,
            jumped_to: None,
        };
        // SAFETY: the caller's promise that the machine is at this instruction.
        if let Err(stop) = unsafe { execute(op, &mut route, &mut machine) } {
            // SAFETY: likewise.
            unsafe { machine.stop(stop, route.position()) };
            return (sp, STOPPED);
        }
        match &self.next {
            Some(next) if route.jumped_to.is_none() => next(machine.sp, machine.fp, context),
            _ => {
                // SAFETY: likewise.
                unsafe { machine.context().fp = machine.fp };
                (machine.sp, route.position().addr())
            }
        }
    }
}

/// Where one closure leaves control. A position is the index of an instruction.
struct Route<'c> {
    captures: &'c Captures,
    /// Whether there is one is known at compile time on each path, so testing it costs nothing.
    jumped_to: Option<Position>,
}

impl Reader for Route<'_> {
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
            None => self.target(self.captures.after),
        }
    }

    #[inline(always)]
    fn go_to(&mut self, position: Position) {
        self.jumped_to = Some(position);
    }

    #[inline(always)]
    fn target(&self, index: u32) -> Position {
        std::ptr::without_provenance(index as usize)
    }
}

pub struct Closure {
    /// For each instruction, the chain that starts there.
    chains: Vec<Option<Chain>>,
    offsets: Vec<u32>,
}

impl Technique for Closure {
    const NAME: &str = "closure";
    const DESCRIPTION: &str =
        "closure compilation: one closure per instruction, each calling the next";
    const NEIGHBOUR: &str = "predecoded";
    const DECODES_AHEAD: bool = true;
    const IS_THREADED: bool = true;

    fn new(code: Quickened) -> Self {
        let instrs = code.instrs();
        let offsets = Vec::from_iter(instrs.iter().map(|quick| quick.offset));
        let starts = chain_starts(code.arrivals(&instrs));
        let mut chains = Vec::from_iter(starts.iter().map(|_| None));
        let mut next = None;
        for (index, quick) in instrs.iter().enumerate().rev() {
            let target = quick.instr.target().map(|to| index_of(&offsets, to) as i64);
            let captures = Captures {
                operand: target.or(quick.instr.operand()).unwrap_or(0) as u32,
                after: index as u32 + 1,
                next: next.take(),
            };
            let table = op_table!(compile as fn(Captures) -> Chain, quick.is_typed, false);
            let chain =
                Some(table[usize::from(quick.op)].expect("each op has a closure")(captures));
            match starts[index] {
                true => chains[index] = chain,
                false => next = chain,
            }
        }
        Closure { chains, offsets }
    }
}

// SAFETY: each closure runs its instruction, in the mode of its module.
unsafe impl Interpreter for Closure {
    fn layout(&self) -> &dyn Layout {
        self
    }

    #[inline(never)]
    unsafe fn run(&self, _: bool, position: Position, context: Cursor<Context>) {
        let (chains, mut index) = (Cursor::over(&self.chains), position.addr());
        // SAFETY: the caller's promise, and a chain starts wherever control can arrive from elsewhere.
        unsafe {
            let mut sp = context.get().sp;
            align_loop();
            while index != STOPPED {
                let chain = chains.forward(index).get().as_ref().unwrap_unchecked();
                (sp, index) = chain(sp, context.get().fp, context);
            }
        }
    }
}

impl Layout for Closure {
    fn position_of(&self, offset: u32) -> Position {
        std::ptr::without_provenance(index_of(&self.offsets, offset))
    }

    fn offset_before(&self, position: Position) -> u32 {
        self.offsets[position.addr() - 1]
    }

    fn code_bytes(&self) -> usize {
        self.chains.len() * (size_of::<Option<Chain>>() + size_of::<Captures>())
    }
}
