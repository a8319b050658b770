//! Sets the stack machine up for a run of a static module, and reads the outcome.

#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::rc::Rc;

use vmlab_bytecode::{Decoded, Tagged, Trap, TrapKind, Type, VerifiedModule};
use vmlab_runtime::raw::{Cursor, Region};
use vmlab_runtime::sampling::{Anchor, Walker};
use vmlab_runtime::{Executor, Host, Instance, Outcome, PrepareError, Store, Symbol};

use crate::code::{Interpreter, Layout};
use crate::context::{Callee, Context, Frame, JumpTable, Position, Registers, Stop, Vector};
use crate::frames::CLEARED_AT_ONCE;
use crate::machine::Machine;
use crate::mode::Static;
use crate::quickened::Quickened;
use crate::walker::walker;

/// The module's depths must be fixed.
pub fn instantiate<M: Static>(
    module: &VerifiedModule,
    interpreter: Interpreter<M>,
) -> Result<Instance, PrepareError> {
    let store = Store::new(module)?;
    let program = Program::new(&store, interpreter)?;
    Ok(Instance::new(store, program))
}

impl<M: Static> Executor for Program<M> {
    fn execute(
        &mut self,
        store: &mut Store,
        function: u32,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome {
        store.check_entry(self.store, function, args);
        // SAFETY: the program was made for this store, and the arguments suit.
        unsafe { self.run(store, function as usize, args, host) }
    }

    fn symbols(&self) -> Vec<Symbol> {
        (self.interpreter.symbols)(&self.module)
    }

    fn walker(&mut self) -> Option<Walker> {
        let (code, frames) = (Rc::clone(&self.code), self.frames.start().pointer().addr());
        Some(walker(&self.module, code, frames, self.context.clone()))
    }
}

/// All that a run needs but the store.
struct Program<M: Static> {
    interpreter: Interpreter<M>,
    code: Rc<dyn Layout>,
    module: VerifiedModule,
    store: u64,
    constants: Vec<Tagged>,
    vectors: Vec<Vector>,
    callees: Vec<Callee>,
    global_types: Vec<Type>,
    jump_tables: Vec<JumpTable>,
    /// What the jump tables point into.
    _targets: Vec<Position>,
    stack: Region<u8>,
    frames: Region<Frame>,
    /// For placing traps.
    decoded: OnceCell<Decoded>,
    /// The address of the latest run's.
    context: Anchor,
}

impl<M: Static> Program<M> {
    fn new(store: &Store, interpreter: Interpreter<M>) -> Result<Self, PrepareError> {
        let module = store.module();
        let code = (interpreter.code)(Quickened::new(module));
        let callees = module.functions().iter().map(|function| Callee {
            entry: code.position_of(function.code.start),
            params: function.params,
            locals: function.locals,
        });
        let offsets = module.jump_tables().iter().flatten();
        let targets = Vec::from_iter(offsets.map(|&offset| code.position_of(offset)));
        let mut rest = &targets[..];
        let jump_tables = module.jump_tables().iter().map(|table| JumpTable {
            targets: Cursor::over(rest.split_off(..table.len()).expect("all were resolved")),
            last: table.len() as u64 - 1,
        });
        Ok(Program {
            module: module.clone(),
            store: store.id(),
            constants: module.constants().iter().map(|&it| it.into()).collect(),
            vectors: module.vector_instrs().iter().map(Vector::new).collect(),
            callees: callees.collect(),
            global_types: module.globals().iter().map(|it| it.first.ty()).collect(),
            jump_tables: jump_tables.collect(),
            _targets: targets,
            stack: Region::new(stack_bytes::<M>(module), "the stack")?,
            frames: Region::new(module.call_limit() as usize, "pending calls")?,
            decoded: OnceCell::new(),
            context: Anchor::default(),
            interpreter,
            code: code.into(),
        })
    }

    /// # Safety
    ///
    /// The program must have been made for this store, and must not be running. The
    /// arguments must suit the function.
    unsafe fn run(
        &self,
        store: &mut Store,
        function: usize,
        args: &[Tagged],
        mut host: &mut dyn Host,
    ) -> Outcome {
        let mut context = self.context(store, (&raw mut host).cast());
        let context = Cursor::new(&raw mut context, 1);
        self.context.set(context.pointer().expose_provenance());
        let layout = &*self.code;
        // SAFETY: all that the context points to outlives this call. The stack has room for the
        // first frame, and `stack_bytes` says why it has for the rest.
        unsafe {
            let mut machine = Machine::<M>::unpark(context);
            for &arg in args {
                M::write(machine.sp, arg);
                machine.sp = machine.sp.forward(M::SLOT);
            }
            machine.open_frame(&self.callees[function]);
            machine.park();

            (self.interpreter.run)(layout.start(), self.callees[function].entry, context);
            let state = context.get();
            let (stop, position) = state.registers.end.expect("the machine has stopped");
            match stop {
                Stop::Trap(kind) => {
                    let pending = (0..state.next_frame.distance_from(state.frames)).rev();
                    let resumes = pending.map(|frame| state.frames.forward(frame).get().resume);
                    Err(self.trap(kind, layout, position, resumes))
                }
                Stop::Halt => {
                    let halted = self.module.function_at(layout.offset_before(position));
                    let locals = halted.map_or(0, |it| usize::from(it.locals));
                    let has_operand =
                        state.registers.sp.distance_from(state.registers.fp) > locals * M::SLOT;
                    Ok(has_operand.then(|| state.registers.top.into()))
                }
                Stop::Return => {
                    let signature = self.module.function_signature(function);
                    let ty = signature.and_then(|it| it.result_type());
                    let result = Machine::<M>::unpark(context).peek();
                    Ok(Some(M::known(result, ty.unwrap_or(Type::Int)).into()))
                }
            }
        }
    }

    fn context(&self, store: &mut Store, host: *mut &'static mut dyn Host) -> Context {
        let slot = M::SLOT;
        // `halt` reads a top operand before anything knows that there is one.
        let (stack, frames) = (self.stack.start().forward(slot), self.frames.start());
        let (values, calls) = (self.module.stack_limit(), self.module.call_limit());
        Context {
            memory: store.memory_start(),
            memory_len: store.memory().len() as u64,
            constants: Cursor::over(&self.constants),
            callees: Cursor::over(&self.callees),
            globals: store.global_address(0),
            global_types: Cursor::over(&self.global_types),
            arrays: Cursor::over(store.arrays()),
            jump_tables: Cursor::over(&self.jump_tables),
            next_frame: frames,
            frames_end: frames.forward(calls as usize).pointer(),
            stack_end: stack.forward(values as usize * slot).pointer(),
            frames,
            registers: Registers {
                sp: stack,
                fp: stack,
                top: Tagged::ZERO,
                end: None,
            },
            vectors: Cursor::over(&self.vectors),
            store,
            host,
        }
    }

    fn trap(
        &self,
        kind: TrapKind,
        layout: &dyn Layout,
        position: Position,
        resumes: impl Iterator<Item = Position>,
    ) -> Trap {
        let decoded = self.decoded.get_or_init(|| Decoded::new(&self.module));
        let instruction_before = |position| {
            let after = decoded.index_of(layout.offset_before(position) + 1);
            decoded.offset_of(after as usize - 1)
        };
        Trap::new(kind, instruction_before(position)).with_callers(resumes.map(instruction_before))
    }
}

/// A call checks that its frame starts within the limit. So the stack needs the limit, the largest
/// frame, and the slots that hold no live value: one at each end, those that are cleared with locals,
/// and with a cached top one for each call.
fn stack_bytes<M: Static>(module: &VerifiedModule) -> usize {
    let calls = usize::from(M::CACHED) * module.call_limit() as usize;
    let values = module.stack_limit() as usize + module.largest_frame();
    (values + 2 + CLEARED_AT_ONCE + calls).saturating_mul(M::SLOT)
}
