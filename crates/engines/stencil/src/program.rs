//! The driver. It owns a module's code and stacks, and does what the code suspends itself for.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use vmlab_bytecode::{Tagged, Trap, TrapKind, Type, VerifiedModule};
use vmlab_cells::draft::Callee;
use vmlab_runtime::dispatch::Stop;
use vmlab_runtime::raw::{Cursor, Region};
use vmlab_runtime::sampling::{Located, Walker};
use vmlab_runtime::{Executor, Host, Outcome, PrepareError, Reserve, Store, Symbol};
use vmlab_signals::{Diversion, Fault};
use vmlab_steps::immediates::Address;
use vmlab_steps::machine::{self, Context, End, Machine, Pause, memory_end};
use vmlab_steps::threaded;

use crate::convention::{self, AX, CX, DX, FRAME, MEMORY, Reg, STACK};
use crate::functions::Functions;
use crate::routines::{Reason, Shared};
use crate::source::Source;

/// Words under the deepest call, for a handler that calls out and for the handler of any signal.
const ROOM: usize = (256 << 10) / WORD;
const WORD: usize = size_of::<usize>();
/// An address, an offset and the width of an access reach less far into the memory.
const REACH: u64 = 2 << 32;

pub struct Program {
    pub functions: Functions,
    store: u64,
    /// The stack limit, and then room for the largest frame.
    slots: Region<u8>,
    stack: Region<usize>,
    /// The address of the return address that leads to the host.
    stack_top: usize,
}

impl Program {
    pub fn new(module: &VerifiedModule) -> Result<(Store, Program), PrepareError> {
        vmlab_machine_code::require_support()?;
        let module = module.with_fixed_depths()?;
        let reserve = if vmlab_signals::catch() {
            Reserve::Guarded
        } else {
            Reserve::Largest
        };
        let store = Store::reserving(&module, reserve)?;
        let (calls, values) = (module.call_limit() as usize, module.stack_limit() as usize);
        let source = Source::new(module);
        let slot_bytes = source.slot_bytes() as usize;
        let slots = Region::<u8>::new((values + source.most_slots) * slot_bytes, "the stack")?;
        let stack = Region::<usize>::new(ROOM + calls + 1, "the pending calls")?;
        let functions = Functions::new(source)?;
        let address = |word| Address::of(stack.start().forward(word).pointer()).0 as usize;
        let shared = Shared {
            low_half: [u32::MAX.into(), 0],
            registers: [[0; 2]; _],
            host_stack: 0,
            slots_end: slots.start().pointer().addr() + values * slot_bytes,
            stack_end: address(ROOM),
            memory_end: 0,
            end: MaybeUninit::uninit(),
            context: Context::new(store.module()),
        };
        // SAFETY: the space's data starts with room for it.
        unsafe {
            std::ptr::with_exposed_provenance_mut::<Shared>(functions.routines.shared).write(shared)
        };
        let stack_top = address(ROOM + calls);
        let program = Program {
            store: store.id(),
            functions,
            slots,
            stack,
            stack_top,
        };
        Ok((store, program))
    }

    fn shared(&mut self) -> &mut Shared {
        // SAFETY: `new` wrote it, and the code changes it only within `resume`.
        unsafe {
            Address(self.functions.routines.shared as u64)
                .cursor()
                .get_mut()
        }
    }

    fn register(&mut self, reg: Reg) -> &mut u64 {
        &mut self.shared().registers[usize::from(reg)][0]
    }

    fn stack_pointer(&mut self) -> Cursor<usize> {
        let pointer = Address(*self.register(STACK)).cursor::<usize>().pointer();
        self.stack.start().at(pointer)
    }

    /// Has the code go on at an address, and then return to where it would have gone on.
    fn push(&mut self, address: usize) {
        *self.register(STACK) -= WORD as u64;
        // SAFETY: there is room under the deepest call.
        unsafe { self.stack_pointer().write(address) };
    }

    /// Sets the stacks and the registers up for a call from the host.
    fn enter(&mut self, store: &Store, function: u32, args: &[Tagged]) {
        let (source, slots) = (&self.functions.source, self.slots.start());
        let passing = source.calls().to(Callee::Function(function as u16), 0);
        for (position, &arg) in args.iter().enumerate() {
            let slot = slots.forward(position * source.slot_bytes() as usize);
            // SAFETY: there is room for the largest frame, whose slots have tags unless the module is typed.
            unsafe {
                if source.module.is_typed() {
                    slot.cast().write(arg.bits())
                } else {
                    slot.cast().write(arg)
                }
            };
        }
        for (reg, arg) in passing.registers.into_iter().zip(args) {
            reg.into_iter()
                .for_each(|reg| *self.register(reg) = arg.bits());
        }
        let routines = self.functions.routines;
        *self.register(FRAME) = Address::of(slots.pointer()).0;
        *self.register(MEMORY) = Address::of(store.memory_start()).0;
        *self.register(AX) = routines.callee(function as usize) as u64;
        *self.register(STACK) = (self.stack_top + WORD) as u64;
        self.push(routines.suspend[Reason::Returned as usize]);
    }

    /// # Safety
    ///
    /// The store must be this program's, and the stacks and the registers as `enter` or the code left them.
    unsafe fn resume(&mut self, store: &mut Store) -> Reason {
        self.shared().memory_end = memory_end(store);
        let (routines, code, memory) = (
            self.functions.routines,
            self.functions.space.code(),
            store.memory_start().addr(),
        );
        let claim = |fault: Fault| {
            let is_access = code.contains(&fault.instruction)
                && (fault.accessed.wrapping_sub(memory) as u64) < REACH;
            is_access.then_some(Diversion {
                function: routines.fault,
                args: [fault.instruction, fault.stack, 0],
            })
        };
        self.shared().context.store = Cursor::new(&raw mut *store, 1);
        // SAFETY: the routine keeps to the C convention. The code was made from sound cells for this store,
        // and each function checks both stacks. A stencil that reaches the memory has pushed nothing.
        unsafe {
            let resume = std::mem::transmute::<*const (), extern "C" fn()>(
                std::ptr::with_exposed_provenance(routines.resume),
            );
            vmlab_signals::during(&claim, || resume());
        }
        Reason::ALL[*self.register(DX) as usize]
    }

    /// Has the interpreter run the cell in `rax`. Gives the result if that halts.
    ///
    /// # Safety
    ///
    /// The code must have been suspended for that, on this store.
    unsafe fn run_cell(
        &mut self,
        store: &mut Store,
        mut host: &mut dyn Host,
    ) -> Result<Option<Option<Tagged>>, TrapKind> {
        let (cell, frame) = (Address(*self.register(AX)), Address(*self.register(FRAME)));
        let (frame, memory_end) = (
            self.slots.start().at(frame.cursor::<u8>().pointer()),
            memory_end(store),
        );
        let Shared { context, end, .. } = self.shared();
        (context.store, context.host) = (
            Cursor::new(&raw mut *store, 1),
            Cursor::new(&raw mut host, 1).cast(),
        );
        let machine = Machine::new(
            cell.cursor(),
            frame,
            Cursor::new(end.as_mut_ptr(), 1).cast(),
            memory_end,
        );
        // SAFETY: the cell is sound and makes no call, and a `Leave` follows it and is its target.
        let End { cell, stop } = unsafe { threaded::run(machine).cast().read() };
        match (stop, self.shared().context.pause) {
            (Stop::Trap(kind), _) => Err(kind),
            (Stop::Halt, Pause::Halted(result)) => Ok(Some(result)),
            (Stop::Halt, _) => {
                *self.register(AX) = (cell == self.functions.jumped.as_ptr()).into();
                Ok(None)
            }
        }
    }

    /// The stack has the place of the trap, and then of each pending call.
    fn trap(&mut self, kind: TrapKind) -> Trap {
        let deepest = self.stack_pointer();
        let mut offsets = (0..(self.stack_top - deepest.pointer().addr()) / WORD).map(|word| {
            // SAFETY: the word is below the top of the stack.
            let address = unsafe { deepest.forward(word).read() };
            self.functions
                .offset_of(address - 1)
                .expect("it is a return address")
        });
        Trap::new(kind, offsets.next().unwrap_or(0)).with_callers(offsets)
    }

    fn result(&mut self, function: u32) -> Tagged {
        let source = &self.functions.source;
        match source.conventions.result(&source.module, function as usize) {
            Some(ty) => Tagged::new(ty, *self.register(convention::result(ty == Type::Float))),
            // SAFETY: a function whose result has a tag leaves it in its first slot.
            None => unsafe { self.slots.start().cast().read() },
        }
    }
}

impl Executor for Program {
    fn execute(
        &mut self,
        store: &mut Store,
        function: u32,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome {
        store.check_entry(self.store, function, args);
        self.enter(store, function, args);
        let mut reason = Reason::Uncompiled;
        let kind = loop {
            match reason {
                Reason::Returned => return Ok(Some(self.result(function).into())),
                Reason::Uncompiled => {
                    let index = (*self.register(AX) as usize - self.functions.routines.callee(0))
                        / size_of::<machine::Callee>();
                    match self.functions.entry(index, store) {
                        Ok(entry) => self.push(entry),
                        Err(_) => break TrapKind::OutOfMemory,
                    }
                }
                // SAFETY: it was suspended for that.
                Reason::Cell => match unsafe { self.run_cell(store, host) } {
                    Ok(None) => {}
                    Ok(Some(result)) => return Ok(result.map(Into::into)),
                    Err(kind) => break kind,
                },
                Reason::Trapped => {
                    let number = *self.register(CX);
                    break *(TrapKind::ALL.iter().find(|&&it| it as u64 == number))
                        .expect("it is a kind of trap");
                }
            }
            // SAFETY: `check_entry` has checked the store.
            reason = unsafe { self.resume(store) };
        };
        Err(self.trap(kind))
    }

    fn symbols(&self) -> Vec<Symbol> {
        self.functions.symbols()
    }

    fn walker(&mut self) -> Option<Walker> {
        let stack = self.stack.start().pointer().addr()..=self.stack_top;
        Some(crate::walker::walker(self.functions.routines.shared, stack))
    }

    fn locate(&self, module: &VerifiedModule, address: usize) -> Option<Located> {
        Some(Located::Code(
            module.clone(),
            self.functions.offset_of(address)?,
        ))
    }
}
