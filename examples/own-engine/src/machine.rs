//! Fetch an instruction, do what it says, and repeat.
//!
//! One vector holds the values of all calls. A call's arguments are already on top of it, so they
//! become the callee's first locals where they lie:
//!
//! ```text
//! ... caller's operands | arguments, other locals | operands ...
//!                       ^ locals                  ^ operands
//! ```

use vmlab::bytecode::vector::{Register, V128};
use vmlab::bytecode::{Action, Decoded, Instr, Tagged, Type, ops};
use vmlab::engines::Store;
use vmlab::engines::tracing::Dispatch;
use vmlab::{Host, Trap, TrapKind, VerifiedModule};

/// The module's instructions in one array. A jump holds an index in it.
pub struct Code {
    module: VerifiedModule,
    decoded: Decoded,
    pub actions: Vec<Action>,
    /// Where each function starts.
    entries: Vec<usize>,
    jump_tables: Vec<Vec<usize>>,
}

impl Code {
    pub fn new(module: &VerifiedModule) -> Code {
        let decoded = Decoded::new(module);
        let index = |&offset: &u32| decoded.index_of(offset) as usize;
        let tables = module.jump_tables().iter();
        Code {
            module: module.clone(),
            actions: decoded.instrs().iter().map(|instr| instr.action()).collect(),
            entries: module.functions().iter().map(|it| index(&it.code.start)).collect(),
            jump_tables: tables.map(|targets| targets.iter().map(index).collect()).collect(),
            decoded,
        }
    }
}

/// One call: its next instruction, and where its locals and its operands start on the stack.
#[derive(Clone, Copy, Default)]
struct Frame {
    next: usize,
    locals: usize,
    operands: usize,
}

pub struct Machine<'c> {
    code: &'c Code,
    stack: Vec<Tagged>,
    frame: Frame,
    /// The calls that wait for a `return`.
    callers: Vec<Frame>,
}

impl<'c> Machine<'c> {
    pub fn new(code: &'c Code, function: u32, args: &[Tagged]) -> Self {
        let (stack, frame, callers) = (args.to_vec(), Frame::default(), Vec::new());
        let mut machine = Machine { code, stack, frame, callers };
        machine.enter(function);
        machine
    }

    /// Runs until the first function returns, or the program halts or traps.
    #[inline(never)]
    pub fn run<const TRACED: bool>(
        &mut self,
        store: &mut Store,
        host: &mut dyn Host,
    ) -> Result<Option<Tagged>, TrapKind> {
        let Code { module, actions, jump_tables, .. } = self.code;
        loop {
            let action = &actions[self.frame.next];
            if TRACED {
                let position = self.frame.next as u32;
                host.dispatched(Dispatch { handler: action.number(), position });
            }
            self.frame.next += 1;
            match *action {
                Action::PushInt(int) => self.push(Tagged::int(int.into())),
                Action::PushConst(index) => self.push(module.constants()[index as usize].into()),
                Action::Pop => _ = self.pop(),
                Action::Dup => self.push(self.peek(0)),
                Action::Over => self.push(self.peek(1)),
                Action::Swap => {
                    let top = self.stack.len() - 1;
                    self.stack.swap(top, top - 1);
                }
                Action::Select => {
                    let (condition, upper, lower) = (self.pop(), self.pop(), self.pop());
                    self.push(if condition.is_zero() { upper } else { lower });
                }

                // vmlab says what each operation computes, and when it traps.
                Action::Unary(op) => {
                    let a = self.pop();
                    self.push(op.function()(a)?);
                }
                Action::Binary(op) => {
                    let (b, a) = (self.pop(), self.pop());
                    self.push(op.function()(a, b)?);
                }

                Action::LoadLocal(local) => {
                    let value = *self.local(local);
                    self.push(value);
                }
                Action::StoreLocal(local) => *self.local(local) = self.pop(),
                Action::TeeLocal(local) => *self.local(local) = self.peek(0),
                Action::LoadGlobal(global) => self.push(store.global(global)),
                Action::StoreGlobal(global) => store.store_global(global, self.pop())?,
                Action::LoadItem(array) => {
                    let index = self.pop();
                    self.push(store.load_item(array, index)?);
                }
                Action::StoreItem(array) => {
                    let (value, index) = (self.pop(), self.pop());
                    store.store_item(array, index, value)?;
                }
                Action::Load(op, offset) => {
                    let address = self.pop();
                    self.push(store.load(op, address, offset)?);
                }
                Action::Store(op, offset) => {
                    let (value, address) = (self.pop(), self.pop());
                    store.store(op, address, offset, value)?;
                }

                Action::Jump(target) => self.frame.next = target as usize,
                Action::JumpIfZero(target) => {
                    if self.pop().is_zero() {
                        self.frame.next = target as usize;
                    }
                }
                Action::JumpIfNonzero(target) => {
                    if !self.pop().is_zero() {
                        self.frame.next = target as usize;
                    }
                }
                Action::JumpTable(table) => {
                    let targets = &jump_tables[table as usize];
                    let position = ops::payload(self.pop(), Type::Int)?;
                    self.frame.next = targets[position.min(targets.len() as u64 - 1) as usize];
                }

                Action::Call(function) => self.call(function.into())?,
                Action::CallIndirect(pair) => {
                    let (table, signature) = Instr::halves(pair);
                    let function = store.callee(table, signature, self.pop())?;
                    self.call(function)?;
                }
                Action::TailCall(function) => self.tail_call(function.into()),
                Action::TailCallIndirect(pair) => {
                    let (table, signature) = Instr::halves(pair);
                    let function = store.callee(table, signature, self.pop())?;
                    self.tail_call(function);
                }
                Action::Return => {
                    let result = self.pop();
                    let Some(caller) = self.callers.pop() else { return Ok(Some(result)) };
                    self.stack.truncate(self.frame.locals);
                    self.push(result);
                    self.frame = caller;
                }
                Action::Halt => return Ok(self.stack[self.frame.operands..].last().copied()),
                Action::Unreachable => return Err(TrapKind::Unreachable),
                Action::Uncaught => return Err(TrapKind::UncaughtException),
                Action::Gosub(_) | Action::Retsub => unreachable!("these were rewritten away"),
                Action::Dynamic(_) => unreachable!("`Store::new` refuses a dynamic module"),

                Action::Print => {
                    let value = self.pop();
                    writeln!(host.output(), "{value}").map_err(|_| TrapKind::OutputFailed)?;
                }
                // A vector lies in two locals, and vmlab knows what each operation on them means.
                Action::Vector(index) => {
                    let instr = &module.vector_instrs()[index as usize];
                    let (popped, pushed) = instr.stack_types();
                    let scalar = popped.map_or(0, |_| self.pop().bits());
                    let locals = &mut self.stack[self.frame.locals..];
                    let half = |it: Register, half: usize| locals[usize::from(it.0) + half].bits();
                    let read = |it| V128::from_halves([half(it, 0), half(it, 1)]);
                    let result = instr.evaluate(scalar, read, store.memory_mut())?;
                    if let Some(Register(low)) = instr.writes() {
                        let halves = result.halves().map(|it| Tagged::int(it as i64));
                        locals[low.into()..][..2].copy_from_slice(&halves);
                    }
                    self.stack.extend(pushed.map(|ty| Tagged::new(ty, result.low())));
                }
                // Imports, and instructions on tables and on the whole memory, are left to vmlab.
                Action::Service(service) => {
                    let (operands, _) = module.stack_effect(service.instr());
                    let first = self.stack.len() - operands as usize;
                    let result = store.carry_out(service.instr(), &self.stack[first..], host)?;
                    self.stack.truncate(first);
                    self.stack.extend(result);
                }
            }
        }
    }

    fn push(&mut self, value: Tagged) {
        self.stack.push(value);
    }

    fn pop(&mut self) -> Tagged {
        self.stack.pop().expect("the verifier has checked the depth")
    }

    /// The operand that has this many above it.
    fn peek(&self, above: usize) -> Tagged {
        self.stack[self.stack.len() - 1 - above]
    }

    fn local(&mut self, local: u16) -> &mut Tagged {
        &mut self.stack[self.frame.locals + usize::from(local)]
    }

    /// A function's own depth is bounded, so only calls can make the stack grow without end.
    fn call(&mut self, function: u32) -> Result<(), TrapKind> {
        if self.stack.len() > self.code.module.stack_limit() as usize {
            return Err(TrapKind::StackOverflow);
        } else if self.callers.len() == self.code.module.call_limit() as usize {
            return Err(TrapKind::CallStackOverflow);
        }
        self.callers.push(self.frame);
        self.enter(function);
        Ok(())
    }

    /// The arguments slide down over the caller's frame.
    fn tail_call(&mut self, function: u32) {
        let params = self.code.module.functions()[function as usize].params;
        self.stack.drain(self.frame.locals..self.stack.len() - usize::from(params));
        self.enter(function);
    }

    fn enter(&mut self, index: u32) {
        let function = &self.code.module.functions()[index as usize];
        let locals = self.stack.len() - usize::from(function.params);
        // A local starts as the zero of its type, which is int unless the module declares another.
        for local in usize::from(function.params)..usize::from(function.locals) {
            let ty = function.types.get(local).copied().unwrap_or(Type::Int);
            self.push(Tagged::new(ty, 0));
        }
        let next = self.code.entries[index as usize];
        self.frame = Frame { next, locals, operands: self.stack.len() };
    }

    /// Places a trap at the instruction that is running, and at each pending call.
    pub fn trap(&self, kind: TrapKind) -> Trap {
        let offset = |frame: &Frame| self.code.decoded.offset_of(frame.next - 1);
        Trap::new(kind, offset(&self.frame)).with_callers(self.callers.iter().rev().map(offset))
    }
}
