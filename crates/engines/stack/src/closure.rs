//! `closure`: one closure for each instruction, which holds its operand and calls the next.
//!
//! Differs from `predecoded` only in dispatch. A closure's call of the next may use native stack,
//! so a [chain](crate::chains) is short, and returns to a loop at its end or when it jumps.

#![allow(unsafe_code)]

use vmlab_bytecode::Tagged;
use vmlab_bytecode::Type::Int;
use vmlab_runtime::raw::{Cursor, align_handler, align_loop};

use crate::cells::index_of;
use crate::chains::chain_starts;
use crate::code::{Interpreter, Layout, Reader, Technique};
use crate::context::{Context, Done, Position, Slot};
use crate::machine::Machine;
use crate::mode::{Mode, Typed, Untyped, op_table};
use crate::op::{Op, Ops, match_op};
use crate::quickened::{QuickInstr, Quickened};

/// Takes `sp`, `fp` and the context. Gives back `sp`, and the index of the chain to run next.
///
/// Calling one is as unsafe as the instruction that it runs, which a closure's type cannot say. So
/// none leaves this file, and only [`Interpreter::run`] starts one.
type Chain = Box<dyn Fn(Slot, Slot, Cursor<Context>) -> (Slot, usize)>;

const STOPPED: usize = usize::MAX;

/// Makes the closure of an instruction.
fn compile<M: Mode>(quick: &QuickInstr, captures: Captures) -> Chain {
    // SAFETY: each closure runs its own instruction, when the machine has got to it.
    unsafe {
        match_op! { quick.op;
            PushInt => captures.link::<M>(|machine, code| machine.push_int(code.u16())),
            PushConst => captures.link::<M>(|machine, code| machine.push_constant(code.u32())),
            Pop => captures.link::<M>(|machine, _| machine.pop()),
            Dup => captures.link::<M>(|machine, _| machine.dup()),
            Swap => captures.link::<M>(|machine, _| machine.swap()),
            Over => captures.link::<M>(|machine, _| machine.over()),
            Select => captures.link::<M>(|machine, _| machine.select(Int)),
            LoadLocal => captures.link::<M>(|machine, code| machine.load_local(code.u16())),
            StoreLocal => captures.link::<M>(|machine, code| machine.store_local(code.u16())),
            TeeLocal => captures.link::<M>(|machine, code| machine.tee_local(code.u16())),
            LoadGlobal => captures.link::<M>(|machine, code| machine.load_global(code.u16())),
            StoreGlobal => captures.link::<M>(|machine, code| machine.store_global(code.u16())),
            LoadItem => captures.link::<M>(|machine, code| machine.load_item(code.u16())),
            StoreItem => captures.link::<M>(|machine, code| machine.store_item(code.u16())),
            Jump => captures.link::<M>(|_, code| code.jump_if(true)),
            JumpIfZero => captures.link::<M>(|machine, code| code.jump_if(machine.pop_is_zero(Int)?)),
            JumpIfNonzero => captures.link::<M>(|machine, code| code.jump_if(!machine.pop_is_zero(Int)?)),
            JumpTable => captures.link::<M>(|machine, code| machine.jump_table(code.u32(), code)),
            Call => captures.link::<M>(|machine, code| machine.call(code.u16().into(), code)),
            CallIndirect => captures.link::<M>(|machine, code| machine.call_indirect(code.u32(), code)),
            Return => captures.link::<M>(|machine, code| machine.leave(code)),
            Print => captures.link::<M>(|machine, _| machine.print(Int)),
            Halt => captures.link::<M>(|machine, _| machine.halt(Int)),
            Unreachable => captures.link::<M>(|machine, _| machine.unreachable()),
            [operations]
            _ => {
                let table = op_table!(operation as fn(Captures) -> Chain, quick.is_typed, false);
                table[usize::from(quick.op)].expect("each op of a mode has a closure")(captures)
            },
        }
    }
}

fn operation<M: Mode, R: Ops>(captures: Captures) -> Chain {
    Box::new(move |sp, fp, context| {
        // SAFETY: as in `compile`.
        unsafe { captures.operate::<M>(const { R::OPS[0] }, sp, fp, context) }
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
    fn link<M: Mode>(self, body: impl Fn(&mut Machine<M>, &mut Route) -> Done + 'static) -> Chain {
        // SAFETY: as in `compile`.
        Box::new(move |sp, fp, context| unsafe { self.run(&body, sp, fp, context) })
    }

    /// A build that does not optimise has one copy of this for all operations.
    #[cfg_attr(optimised, inline(always))]
    unsafe fn operate<M: Mode>(
        &self,
        op: Op,
        sp: Slot,
        fp: Slot,
        context: Cursor<Context>,
    ) -> (Slot, usize) {
        // SAFETY: the caller's promise.
        unsafe {
            self.run(
                #[inline(always)]
                |machine: &mut Machine<M>, code| machine.operate(op, code),
                sp,
                fp,
                context,
            )
        }
    }

    /// Runs the instruction, and then the rest of its chain.
    #[inline(always)]
    unsafe fn run<M: Mode>(
        &self,
        body: impl FnOnce(&mut Machine<M>, &mut Route) -> Done,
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
        if let Err(stop) = body(&mut machine, &mut route) {
            // SAFETY: the caller's promise that the machine is running.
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
            let chain = Some(match quick.is_typed {
                true => compile::<Typed>(quick, captures),
                false => compile::<Untyped>(quick, captures),
            });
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
