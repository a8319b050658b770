//! The stack machine for typed and tagged modules.

use std::ops::ControlFlow;

use vmlab_bytecode::vector::{Register, V128, VectorInstr};
use vmlab_bytecode::{Action, Instr, Tagged, Trap, TrapKind, Type, Value, VerifiedModule, ops};
use vmlab_runtime::sampling::Walker;
use vmlab_runtime::{Executor, Host, Outcome, Store, print};

use crate::step::{State, Step};
use crate::{Watched, Watcher};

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

    fn walker(&mut self) -> Option<Walker> {
        self.0.walker()
    }
}

/// Where a call or a subroutine has got to, and which part of the stack is its own.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// The instruction being run.
    offset: u32,
    /// The one after it, unless it jumps.
    next: u32,
    locals: usize,
    operands: usize,
}

struct Machine<'a> {
    module: &'a VerifiedModule,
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
                instr,
                module: self.module,
                state: State::Static {
                    slots: &self.stack[self.frame.locals..],
                    locals: self.frame.operands - self.frame.locals,
                    pending: &self.pending,
                },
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
            Action::Vector(index) => self.vector(self.module.vector_instrs()[index as usize])?,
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
                let function = self.pop_callee(instr, pair)?;
                self.call(function)?;
            }
            Action::TailCall(function) => self.tail_call(function.into())?,
            Action::TailCallIndirect(pair) => {
                let function = self.pop_callee(instr, pair)?;
                self.tail_call(function)?;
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
            Action::Uncaught => return Err(TrapKind::UncaughtException),
        }
        Ok(ControlFlow::Continue(()))
    }

    fn vector(&mut self, instr: VectorInstr) -> Result<(), TrapKind> {
        let (popped, pushed) = instr.stack_types();
        let scalar = match popped {
            Some(ty) => ops::payload(self.pop::<1>()?[0], ty)?,
            None => 0,
        };
        let locals = &mut self.stack[self.frame.locals..];
        let read = |Register(low)| {
            V128::from_halves([low, low + 1].map(|half| locals[usize::from(half)].bits()))
        };
        let result = instr.evaluate(scalar, read, self.store.memory_mut())?;
        if let Some(Register(low)) = instr.writes() {
            let halves = result.halves().map(|half| Tagged::new(Type::Int, half));
            locals[low.into()..][..2].copy_from_slice(&halves);
        }
        pushed.map_or(Ok(()), |ty| self.push([Tagged::new(ty, result.low())]))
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

    fn tail_call(&mut self, function: u32) -> Result<(), TrapKind> {
        let first = self.first_of(self.module.functions()[function as usize].params.into())?;
        self.stack.drain(self.frame.locals..first);
        self.frame.operands = self.frame.locals;
        self.frame = self.open_frame(function)?;
        Ok(())
    }

    /// The function that an indirect call goes to.
    fn pop_callee(&mut self, instr: Instr, pair: u32) -> Result<u32, TrapKind> {
        self.first_of(self.module.stack_effect(instr).0 as usize)?;
        let ([index], (table, signature)) = (self.pop()?, Instr::halves(pair));
        self.store.callee(table, signature, index)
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

pub fn callers(pending: &[Frame]) -> impl DoubleEndedIterator<Item = u32> + ExactSizeIterator {
    pending.iter().rev().map(|frame| frame.offset)
}
