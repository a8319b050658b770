//! Owns a module's code and stacks, sets the machine up for a run, and reads the outcome afterwards.

#![allow(unsafe_code)]

use vmlab_bytecode::{Refusal, RefusalKind, Tagged, Trap, TrapKind, VerifiedModule};
pub use vmlab_dynamic_cells::Threading;
use vmlab_runtime::dispatch::Stop;
use vmlab_runtime::raw::{Cursor, Region};
use vmlab_runtime::sampling::{Located, Walker};
use vmlab_runtime::tracing::{Handler, Traced};
use vmlab_runtime::{Executor, Host, Instance, Listing, Outcome, PrepareError, Store, Symbol};
use vmlab_steps::catalogue::{self, FORMS, TILES, TileId};
use vmlab_steps::form::CELL_SEPARATOR;
use vmlab_steps::immediates::Address;
use vmlab_steps::machine::{Context, End, Frame, Machine, Pause, memory_end};
use vmlab_steps::{switched, threaded};

use crate::assemble::{Assembler, STUB_BYTES, Surroundings};
use crate::code::Code;
use crate::compiled::{self, Compiled};
use crate::plan::{Plan, Planned};

pub fn instantiate(plan: Plan, threading: Threading) -> Result<Instance, PrepareError> {
    let store = Store::new(&plan.module)?;
    let program = Program::new(plan, &store, threading, false)?;
    Ok(Instance::new(store, program))
}

/// The machine code of every function. The plan must not be lazy.
pub fn machine_code(plan: Plan, threading: Threading) -> Option<Listing> {
    let store = Store::new(&plan.module).ok()?;
    let program = Program::new(plan, &store, threading, false).ok()?;
    Some(program.code.compiled?.listing(store.module()))
}

pub fn trace(plan: Plan, threading: Threading) -> Result<Traced, PrepareError> {
    let store = Store::new(&plan.module)?;
    let handler = |tile| Handler {
        name: handler_name(tile),
        address: (threading == Threading::Threaded).then(|| threaded::address(tile)),
    };
    let program = Program::new(plan, &store, threading, true)?;
    Ok(Traced {
        handlers: (0..TILES as TileId).map(handler).collect(),
        is_threaded: threading == Threading::Threaded,
        instructions: program.assembler.tiles,
        code_bytes: program.assembler.bytes_of_tiles,
        instance: Instance::new(store, program),
    })
}

pub(crate) fn handler_name(tile: TileId) -> String {
    let forms = catalogue::forms_of(tile).iter();
    Vec::from_iter(forms.map(|&form| FORMS[usize::from(form)].to_string())).join(CELL_SEPARATOR)
}

struct Program {
    plan: Plan,
    threading: Threading,
    store: u64,
    assembler: Assembler,
    code: Code,
    /// Where a function that the host called resumes.
    host_resume: Address,
    /// One item, in a vector since moving a box would invalidate pointers into it.
    context: Vec<Context>,
    /// The stack limit, and then room for the largest frame.
    slots: Region<u8>,
    largest_frame: usize,
    /// The host's frame, the call limit, and then room for an `End`.
    frames: Region<Frame>,
}

impl Program {
    fn new(
        plan: Plan,
        store: &Store,
        threading: Threading,
        is_traced: bool,
    ) -> Result<Self, PrepareError> {
        let module = store.module();
        let mut context = vec![Context::new(module)];
        let calls = module.call_limit() as usize;
        let ends = size_of::<End>().div_ceil(size_of::<Frame>());
        let frames = Region::<Frame>::new(1 + calls + ends, "the pending calls")?;
        let compiled = match threading {
            Threading::Compiled(technique) => Some(Compiled::new(technique)?),
            _ => None,
        };
        let mut code = Code::new(module, compiled);
        let mut assembler = Assembler::new(Surroundings {
            head: match threading {
                Threading::Switched if module.is_typed() => switched::head::<true>,
                Threading::Switched => switched::head::<false>,
                _ => threaded::head,
            },
            slot_bytes: plan.slot_bytes() as u32,
            is_traced,
            is_compiled: code.compiled.is_some(),
            context: Address::of(context.as_mut_ptr()),
            callees: code.callees(),
            frames_end: Address::of(frames.start().forward(1 + calls).pointer()),
        });

        let (mut functions, mut largest_frame) = (Vec::new(), 0);
        if plan.is_lazy() && !is_traced {
            largest_frame = crate::most_slots(&plan.module);
            let stubs = code.keep(assembler.stubs(module.functions().len()))?;
            for function in 0..module.functions().len() {
                code.set_entry(function, Address(stubs.0 + (function * STUB_BYTES) as u64));
            }
        } else {
            let planned = plan.each_function(|planned| {
                largest_frame = largest_frame.max(planned.slots);
                functions.push(assembler.function(planned, store));
            });
            planned.map_err(|fault| Refusal::new(RefusalKind::InvalidModule, fault.to_string()))?;
        }
        let slots = (module.stack_limit() as usize + largest_frame) * plan.slot_bytes();
        let mut program = Program {
            host_resume: code.keep(assembler.host_resume())?,
            slots: Region::new(slots, "the stack")?,
            store: store.id(),
            plan,
            threading,
            assembler,
            code,
            context,
            largest_frame,
            frames,
        };
        for (index, function) in functions.into_iter().enumerate() {
            program.code.link(index, function, program.slots_end())?;
        }
        Ok(program)
    }

    /// The last place where a frame may start.
    fn slots_end(&self) -> Address {
        let limit = self.plan.module.stack_limit() as usize * self.plan.slot_bytes();
        Address::of(self.slots.start().forward(limit).pointer())
    }

    /// Makes the code of a function whose stub has been entered.
    #[cold]
    fn prepare(&mut self, function: usize, store: &Store) -> Result<(), PrepareError> {
        let mut planned = Planned::default();
        self.plan.function(function, &mut planned);
        assert!(
            planned.slots <= self.largest_frame,
            "the stack has no room for the frame"
        );
        let code = self.assembler.function(&planned, store);
        self.code.link(function, code, self.slots_end())
    }

    fn dispatcher(&self) -> unsafe fn(Machine) -> Cursor<Frame> {
        match self.threading {
            Threading::Switched if self.plan.module.is_typed() => switched::run::<true>,
            Threading::Switched => switched::run::<false>,
            Threading::Threaded => threaded::run,
            Threading::Compiled(_) => compiled::run,
        }
    }

    /// Enters a function whose frame is at `fp`, and runs until the machine stops.
    ///
    /// # Safety
    ///
    /// The store must be this program's. The frame must hold the function's arguments, and the
    /// return stack its caller.
    unsafe fn run(
        &mut self,
        store: &mut Store,
        mut host: &mut dyn Host,
        function: usize,
        (fp, rp): (Cursor<u8>, Cursor<Frame>),
    ) -> Cursor<Frame> {
        let machine = Machine::new(
            self.code.entry(function).cursor(),
            fp,
            rp,
            memory_end(store),
        );
        let context = &mut self.context[0];
        (context.store, context.host) = (
            Cursor::new(&raw mut *store, 1),
            Cursor::new(&raw mut host, 1).cast(),
        );
        // SAFETY: the code is sound. It was lowered from register code that is valid: the validator
        // has checked any that a user's pass made, and holds vmlab's own passes to the same in
        // every test. It was assembled for this store, these stacks and this dispatch. A call checks
        // that its frame starts within the stack limit, past which there is room for the largest.
        unsafe { self.dispatcher()(machine) }
    }

    /// # Safety
    ///
    /// `top` must be what the latest run gave.
    unsafe fn trap(&self, top: Cursor<Frame>) -> Option<Trap> {
        let frames = self.frames.start();
        // SAFETY: the run left its end at the top, and below that the frames of the pending calls.
        let End {
            cell,
            stop: Stop::Trap(kind),
        } = (unsafe { top.cast().read() })
        else {
            return None;
        };
        let call = |frame| {
            // SAFETY: as above.
            let Frame { resume, .. } = unsafe { frames.forward(frame).read() };
            resume.wrapping_sub(1)
        };
        let callers = (1..top.distance_from(frames))
            .rev()
            .map(|it| self.code.offset_of(call(it)));
        Some(Trap::new(kind, self.code.offset_of(cell)).with_callers(callers))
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
        let (slots, frames, is_typed) = (
            self.slots.start(),
            self.frames.start(),
            self.plan.module.is_typed(),
        );
        let signature = store.module().function_signature(function as usize);
        let bare_result = signature
            .and_then(|it| it.result_type())
            .filter(|_| is_typed);
        // SAFETY: there is room for the largest frame and for the host's. Only the top-level code
        // lacks a signature, and a function that has one takes its arguments in this form.
        unsafe {
            for (index, &arg) in args.iter().enumerate() {
                let slot = slots.forward(index * self.plan.slot_bytes());
                if is_typed {
                    slot.cast().write(arg.bits())
                } else {
                    slot.cast().write(arg)
                }
            }
            frames.write(Frame {
                resume: self.host_resume.cursor().pointer(),
                fp: slots.pointer(),
            });
        }

        let (mut entered, mut stacks) = (function as usize, (slots, frames.forward(1)));
        loop {
            // SAFETY: the stacks are as written above, or as the call of a stub left them.
            let top = unsafe { self.run(store, host, entered, stacks) };
            // SAFETY: that was the latest run.
            if let Some(trap) = unsafe { self.trap(top) } {
                return Err(trap);
            }
            let result = match (self.context[0].pause, bare_result) {
                (Pause::Halted(result), _) => result,
                (Pause::Returned, Some(ty)) => {
                    // SAFETY: the function has returned to the first slot, in the form of its arguments.
                    Some(Tagged::new(ty, unsafe { slots.cast().read() }))
                }
                // SAFETY: as above.
                (Pause::Returned, None) => Some(unsafe { slots.cast().read() }),
                (Pause::Unprepared { function, fp }, _) => {
                    (entered, stacks) = (function as usize, (slots.at(fp), top));
                    let start = self.plan.module.functions()[entered].code.start;
                    (self.prepare(entered, store))
                        .map_err(|_| Trap::new(TrapKind::OutOfMemory, start))?;
                    continue;
                }
            };
            return Ok(result.map(Into::into));
        }
    }

    fn walker(&mut self) -> Option<Walker> {
        let top = |calls: usize| self.frames.start().forward(1 + calls).pointer().addr();
        // The very last is left out, since calls load it to compare with.
        let tops = top(0)..top(self.plan.module.call_limit() as usize);
        let traced = self
            .assembler
            .is_traced()
            .then(|| self.context.as_ptr().addr());
        Some(crate::walker::walker(tops, traced))
    }

    fn locate(&self, module: &VerifiedModule, address: usize) -> Option<Located> {
        Some(Located::Code(module.clone(), self.code.find(address)?))
    }

    fn symbols(&self) -> Vec<Symbol> {
        let (switch, arms) = (
            self.dispatcher() as usize,
            switched::arms(self.plan.module.is_typed()),
        );
        let arm = |(tile, case)| Symbol::arm(switch, case, handler_name(tile));
        let function = |tile| Symbol::new(threaded::address(tile), None, handler_name(tile));
        match self.threading {
            Threading::Switched => arms.zip(0..).map(arm).collect(),
            _ => {
                let compiled = self
                    .code
                    .compiled
                    .iter()
                    .flat_map(|it| it.symbols(&self.plan.module));
                compiled.chain((0..TILES as TileId).map(function)).collect()
            }
        }
    }
}
