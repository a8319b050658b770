//! The engine that defines the behaviour: safe Rust, with every check made at run time.

#![forbid(unsafe_code)]

use std::io::Write;
use std::ops::ControlFlow;

use vmlab_bytecode::{
    Action, Decoded, Instr, Module, Opcode, Tagged, Trap, TrapKind, Type, Value, VerifiedModule,
    ops,
};
use vmlab_runtime::tracing::{Dispatch, Handler, Traced};
use vmlab_runtime::{
    Engine, Executor, Host, Instance, Outcome, PrepareError, Printer, Store, print,
};

/// The `reference` engine.
#[derive(Clone, Copy, Debug)]
pub struct Reference;

impl Engine for Reference {
    fn name(&self) -> &str {
        "reference"
    }

    fn description(&self) -> &str {
        "safe Rust with every check at run time; defines the behaviour"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        observed(module, |_: &Step<'_>| ControlFlow::Continue(()))
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        let handlers = Opcode::ALL.iter().map(|opcode| Handler {
            name: format!("{opcode:?}"),
            address: None,
        });
        let decoded = Decoded::new(module);
        Some(Store::new(module).map(|store| Traced {
            handlers: handlers.collect(),
            is_threaded: false,
            instructions: decoded.instrs().len(),
            code_bytes: module.code().len(),
            instance: Instance::new(store, Watched(Tracer(decoded))),
        }))
    }
}

/// Watches a run. Any closure with the signature of [`before`](Self::before) is one.
pub trait Observer {
    /// Called before each instruction. Breaking ends the run with [`TrapKind::StepLimit`].
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()>;
}

impl<F: FnMut(&Step<'_>) -> ControlFlow<()>> Observer for F {
    fn before(&mut self, step: &Step<'_>) -> ControlFlow<()> {
        self(step)
    }
}

/// The machine as it is about to run an instruction.
pub struct Step<'a> {
    offset: u32,
    operands: &'a [Tagged],
    pending: &'a [Frame],
    instr: Instr,
}

impl Step<'_> {
    /// The instruction.
    pub fn instr(&self) -> Instr {
        self.instr
    }

    /// Its offset in the code.
    pub fn offset(&self) -> u32 {
        self.offset
    }

    /// The current call's operands, with the top last.
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        self.operands.iter().map(|&operand| operand.into())
    }

    /// The offsets of the pending `call` and `gosub` instructions, innermost first.
    pub fn callers(&self) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator {
        callers(self.pending)
    }
}

/// Runs a module once, showing each step to `observer`.
pub fn run_observed(
    module: &VerifiedModule,
    output: &mut dyn Write,
    observer: &mut impl Observer,
) -> Outcome {
    let mut store = Store::new(module).map_err(|_| Trap::new(TrapKind::OutOfMemory, 0))?;
    let mut watched = Watched(|step: &Step<'_>| observer.before(step));
    watched.execute(
        &mut store,
        Module::TOP_LEVEL.into(),
        &[],
        &mut Printer(output),
    )
}

/// An instance that shows each step of each call to `observer`.
pub fn observed(
    module: &VerifiedModule,
    observer: impl Observer + 'static,
) -> Result<Instance, PrepareError> {
    Ok(Instance::new(Store::new(module)?, Watched(observer)))
}

/// An observer that may also talk to the host.
trait Watcher {
    fn watch(&mut self, step: &Step<'_>, host: &mut dyn Host) -> ControlFlow<()>;
}

impl<O: Observer> Watcher for O {
    fn watch(&mut self, step: &Step<'_>, _: &mut dyn Host) -> ControlFlow<()> {
        self.before(step)
    }
}

struct Tracer(Decoded);

impl Watcher for Tracer {
    fn watch(&mut self, step: &Step<'_>, host: &mut dyn Host) -> ControlFlow<()> {
        host.dispatched(Dispatch {
            handler: step.instr.opcode() as u32,
            position: self.0.index_of(step.offset()),
        });
        ControlFlow::Continue(())
    }
}

struct Watched<W>(W);

impl<W: Watcher> Executor for Watched<W> {
    fn execute(
        &mut self,
        store: &mut Store,
        function: u32,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome {
        let mut machine = Machine {
            module: &store.module().clone(),
            store,
            stack: args.to_vec(),
            frame: Frame::default(),
            pending: Vec::new(),
        };
        match machine.run(function, host, &mut self.0) {
            Ok(result) => Ok(result.map(Value::from)),
            Err(kind) => {
                Err(Trap::new(kind, machine.frame.offset).with_callers(callers(&machine.pending)))
            }
        }
    }
}

/// Where a call or a subroutine has got to, and which part of the stack is its own.
#[derive(Clone, Copy, Default)]
struct Frame {
    /// The instruction being run.
    offset: u32,
    /// The one after it, unless it jumps.
    next: u32,
    locals: usize,
    operands: usize,
}

struct Machine<'a> {
    module: &'a Module,
    store: &'a mut Store,
    /// The locals and then the operands of each call.
    stack: Vec<Tagged>,
    frame: Frame,
    /// The frames that wait for a `return` or a `retsub`.
    pending: Vec<Frame>,
}

/// Whether the run goes on, or ends with this result.
type Progress = ControlFlow<Option<Tagged>>;

impl Machine<'_> {
    fn run(
        &mut self,
        function: u32,
        host: &mut dyn Host,
        watcher: &mut impl Watcher,
    ) -> Result<Option<Tagged>, TrapKind> {
        self.frame.offset = self.module.functions()[function as usize].code.start;
        self.frame = self.open_frame(function)?;
        loop {
            self.frame.offset = self.frame.next;
            let code = &self.module.code()[self.frame.offset as usize..];
            let instr = Instr::decode(code).expect("verified code decodes");
            self.frame.next += instr.opcode().size();
            let step = Step {
                offset: self.frame.offset,
                operands: &self.stack[self.frame.operands..],
                pending: &self.pending,
                instr,
            };
            if watcher.watch(&step, host).is_break() {
                return Err(TrapKind::StepLimit);
            }
            if let ControlFlow::Break(result) = self.execute(instr, host)? {
                return Ok(result);
            }
        }
    }

    #[inline(always)]
    fn execute(&mut self, instr: Instr, host: &mut dyn Host) -> Result<Progress, TrapKind> {
        match instr.action() {
            Action::PushInt(int) => self.push([Tagged::int(int.into())])?,
            Action::PushConst(index) => {
                self.push([self.module.constants()[index as usize].into()])?
            }
            Action::Pop => _ = self.pop::<1>()?,
            Action::Dup => {
                let [a] = self.pop()?;
                self.push([a, a])?;
            }
            Action::Swap => {
                let [a, b] = self.pop()?;
                self.push([b, a])?;
            }
            Action::Over => {
                let [a, b] = self.pop()?;
                self.push([a, b, a])?;
            }
            Action::Select => {
                let [a, b, condition] = self.pop()?;
                self.push([if condition.is_zero() { b } else { a }])?;
            }
            Action::Unary(op) => {
                let [a] = self.pop()?;
                self.push([op.function()(a)?])?;
            }
            Action::Binary(op) => {
                let [a, b] = self.pop()?;
                self.push([op.function()(a, b)?])?;
            }
            Action::LoadLocal(local) => {
                self.push([self.stack[self.frame.locals + usize::from(local)]])?;
            }
            Action::StoreLocal(local) => {
                let [value] = self.pop()?;
                self.stack[self.frame.locals + usize::from(local)] = value;
            }
            Action::TeeLocal(local) => {
                let [value] = self.pop()?;
                self.stack[self.frame.locals + usize::from(local)] = value;
                self.push([value])?;
            }
            Action::LoadGlobal(global) => self.push([self.store.global(global)])?,
            Action::StoreGlobal(global) => {
                let [value] = self.pop()?;
                self.store.store_global(global, value)?;
            }
            Action::LoadItem(array) => {
                let [index] = self.pop()?;
                self.push([self.store.load_item(array, index)?])?;
            }
            Action::StoreItem(array) => {
                let [index, value] = self.pop()?;
                self.store.store_item(array, index, value)?;
            }
            Action::Load(op, offset) => {
                let [base] = self.pop()?;
                self.push([self.store.load(op, base, offset)?])?;
            }
            Action::Store(op, offset) => {
                let [base, value] = self.pop()?;
                self.store.store(op, base, offset, value)?;
            }
            Action::Service(service) => {
                let first = self.first_of(self.module.stack_effect(instr).0 as usize)?;
                let result = self.store.serve(service, &self.stack[first..], host)?;
                self.stack.truncate(first);
                result.map_or(Ok(()), |result| self.push([result]))?;
            }
            Action::Jump(target) => self.frame.next = target,
            Action::JumpIfZero(target) | Action::JumpIfNonzero(target) => {
                let [value] = self.pop()?;
                if value.is_zero() == matches!(instr, Instr::JumpIfZero(_)) {
                    self.frame.next = target;
                }
            }
            Action::JumpTable(table) => {
                let [position] = self.pop()?;
                let targets = &self.module.jump_tables()[table as usize];
                let position = ops::payload(position, Type::Int)?;
                self.frame.next = targets[position.min(targets.len() as u64 - 1) as usize];
            }
            Action::Call(function) => self.call(function.into())?,
            Action::CallIndirect(pair) => {
                self.first_of(self.module.stack_effect(instr).0 as usize)?;
                let ([index], (table, signature)) = (self.pop()?, Instr::halves(pair));
                self.call(self.store.callee(table, signature, index)?)?;
            }
            Action::Return => {
                let [value] = self.pop()?;
                let is_top_level = self.module.functions()[0].code.contains(&self.frame.offset);
                if is_top_level || self.pending.is_empty() {
                    return Ok(ControlFlow::Break(Some(value)));
                }
                self.stack.truncate(self.frame.locals);
                self.resume()?;
                self.push([value])?;
            }
            Action::Gosub(target) => self.suspend(Frame {
                next: target,
                ..self.frame
            })?,
            Action::Retsub => self.resume()?,
            Action::Dynamic(_) => unreachable!("a dynamic module has no store"),
            Action::Print => {
                let [value] = self.pop()?;
                print(host.output(), value)?;
            }
            Action::Halt => return Ok(ControlFlow::Break(self.pop().ok().map(|[top]| top))),
            Action::Unreachable => return Err(TrapKind::Unreachable),
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Where the top `count` operands start.
    fn first_of(&self, count: usize) -> Result<usize, TrapKind> {
        let first = self.stack.len().checked_sub(count);
        (first.filter(|&first| first >= self.frame.operands)).ok_or(TrapKind::StackUnderflow)
    }

    /// Takes the top `N` operands, with the top last.
    fn pop<const N: usize>(&mut self) -> Result<[Tagged; N], TrapKind> {
        let operands = &self.stack[self.frame.operands..];
        let values = *operands.last_chunk().ok_or(TrapKind::StackUnderflow)?;
        self.stack.truncate(self.stack.len() - N);
        Ok(values)
    }

    fn push<const N: usize>(&mut self, values: [Tagged; N]) -> Result<(), TrapKind> {
        self.make_room(self.stack.len() + N)?;
        self.stack.extend(values);
        Ok(())
    }

    fn make_room(&mut self, values: usize) -> Result<(), TrapKind> {
        if values > self.module.stack_limit() as usize {
            return Err(TrapKind::StackOverflow);
        }
        let more = values - self.stack.len();
        vmlab_alloc::try_reserve(&mut self.stack, more).map_err(|_| TrapKind::OutOfMemory)
    }

    fn call(&mut self, function: u32) -> Result<(), TrapKind> {
        let callee = self.open_frame(function)?;
        self.suspend(callee)
    }

    /// Makes the top operands a function's parameters, and adds its other locals.
    fn open_frame(&mut self, function: u32) -> Result<Frame, TrapKind> {
        let function = &self.module.functions()[function as usize];
        let locals = self.first_of(function.params.into())?;
        let operands = locals + usize::from(function.locals);
        self.make_room(operands)?;
        let declared = function.types.iter().skip(function.params.into());
        self.stack.extend(declared.map(|&ty| Tagged::new(ty, 0)));
        self.stack.resize(operands, Tagged::ZERO);
        Ok(Frame {
            offset: function.code.start,
            next: function.code.start,
            locals,
            operands,
        })
    }

    fn suspend(&mut self, successor: Frame) -> Result<(), TrapKind> {
        if self.pending.len() >= self.module.call_limit() as usize {
            return Err(TrapKind::CallStackOverflow);
        }
        vmlab_alloc::try_reserve(&mut self.pending, 1).map_err(|_| TrapKind::OutOfMemory)?;
        self.pending
            .push(std::mem::replace(&mut self.frame, successor));
        Ok(())
    }

    fn resume(&mut self) -> Result<(), TrapKind> {
        self.frame = self.pending.pop().ok_or(TrapKind::StackUnderflow)?;
        Ok(())
    }
}

fn callers(pending: &[Frame]) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator {
    pending.iter().rev().map(|frame| frame.offset)
}
