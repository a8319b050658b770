//! A safe way to run dynamic code, for an engine that only steps through the bytecode.
//!
//! Every access to a slot is checked, and every dynamic instruction takes the general tier with an
//! empty cache. So this shares no cached fact with the engines that it is compared with.

use std::ptr;

use vmlab_bytecode::{Action, Dynamic, Instr, Tagged, VerifiedModule};
use vmlab_runtime::{Host, Outcome, PrepareError};

use super::{
    Backend, Code, Place, Position, Prototype, Raw, Request, Source, Transfer, Vm, general, quick,
};
use crate::{Slot, Value};

/// Runs the instruction that an [`Activation`] is at, and ends by moving it on.
pub trait Stepper {
    fn step<'v>(&self, activation: Activation<'v>) -> Moved<'v>;
}

/// The backend that asks a stepper for each instruction.
pub struct Checked<S>(pub S);

/// Runs a module once, with a stepper that is only borrowed.
pub fn run_once(
    module: &VerifiedModule,
    stepper: &dyn Stepper,
    host: &mut dyn Host,
) -> Result<Outcome, PrepareError> {
    struct Lent(&'static dyn Stepper);

    impl Stepper for Lent {
        fn step<'v>(&self, activation: Activation<'v>) -> Moved<'v> {
            self.0.step(activation)
        }
    }

    // SAFETY: only the lifetime changes, and the instance is dropped before this returns.
    let stepper = unsafe { std::mem::transmute::<&dyn Stepper, &'static dyn Stepper>(stepper) };
    Ok(crate::instantiate(module, Checked(Lent(stepper)))?.start(host))
}

/// The running call of a closure, before an instruction.
pub struct Activation<'v> {
    vm: &'v Vm,
    prototype: &'v Prototype,
    fp: *mut Raw,
    len: usize,
    offset: u32,
    instr: Instr,
}

/// Proof that an activation has been moved on. It cannot be kept for a later step.
pub struct Moved<'v>(Transfer, std::marker::PhantomData<fn(&'v ()) -> &'v ()>);

/// A position is the address of an instruction in its module's code.
struct Bytes {
    code: Position,
    starts: Vec<u32>,
}

impl Code for Bytes {
    fn entry(&self) -> Position {
        self.code.wrapping_add(self.starts[0] as usize)
    }

    fn place(&self, next: Position) -> Place {
        let next = (next.addr() - self.code.addr()) as u32;
        let offset = self.starts[self.starts.partition_point(|&it| it < next) - 1];
        Place { offset, vacant: 0 }
    }
}

impl<S: Stepper + 'static> Backend for Checked<S> {
    fn is_lazy(&self) -> bool {
        true
    }

    fn prepare(
        &self,
        Source { module, index, .. }: Source<'_>,
    ) -> Result<Box<dyn Code>, PrepareError> {
        let starts = module
            .instructions(module.functions()[index].code.clone())
            .map(|it| it.0);
        Ok(Box::new(Bytes {
            code: module.code().as_ptr(),
            starts: starts.collect(),
        }))
    }

    unsafe fn run(&self, vm: &Vm, mut at: Transfer) {
        while !at.position.is_null() {
            let prototype = quick::prototype(at.fp);
            let code = prototype.chunk().module.code();
            let offset = at.position.addr() - code.as_ptr().addr();
            let activation = Activation {
                vm,
                prototype,
                fp: at.fp,
                len: vm.stacks.top.get().offset_from_unsigned(at.fp),
                offset: offset as u32,
                instr: Instr::decode(&code[offset..]).expect("verified code decodes"),
            };
            at = self.0.step(activation).0;
        }
    }
}

impl<'v> Activation<'v> {
    pub fn module(&self) -> &VerifiedModule {
        &self.prototype.chunk().module
    }

    pub fn offset(&self) -> u32 {
        self.offset
    }

    pub fn instr(&self) -> Instr {
        self.instr
    }

    /// The module and the offset of each closure that waits for this one, innermost first.
    pub fn callers(&self) -> impl Iterator<Item = (&VerifiedModule, u32)> {
        self.vm.waiting_closures()
    }

    /// How many calls are pending in this thread, natives' too.
    pub fn depth(&self) -> usize {
        self.vm.stacks.depth()
    }

    /// A number that no other live thread has.
    pub fn thread(&self) -> usize {
        self.vm.thread_address()
    }

    pub fn with_host<R>(&self, work: impl FnOnce(&mut dyn Host) -> R) -> R {
        self.vm.with_host(work)
    }

    /// The variables and the operands.
    pub fn slots(&self) -> &[Slot] {
        // SAFETY: they are within the frame.
        unsafe { std::slice::from_raw_parts(self.fp.cast(), self.len) }
    }

    fn push(&mut self, value: Raw) {
        assert!(self.len < self.prototype.slots, "the frame has room");
        self.len += 1;
        self.slots()[self.len - 1].set(value);
    }

    pub fn push_constant(&mut self, constant: Tagged) {
        self.push(Value::from(constant));
    }

    pub fn push_slot(&mut self, slot: usize) {
        self.push(self.slots()[slot].raw());
    }

    /// Says whether the value was neither nil nor false.
    pub fn pop(&mut self) -> bool {
        let is_truthy = self.slots()[self.len - 1].get().is_truthy();
        self.len -= 1;
        is_truthy
    }

    pub fn pop_into(&mut self, slot: usize) {
        let value = self.slots()[self.len - 1].raw();
        self.pop();
        self.slots()[slot].set(value);
    }

    fn position(&self, offset: u32) -> Position {
        self.module().code().as_ptr().wrapping_add(offset as usize)
    }

    fn next(&self) -> Position {
        self.position(self.offset + self.instr.opcode().size())
    }

    /// Goes to the instruction's target, or to the next instruction.
    pub fn finish(self, jumps: bool) -> Moved<'v> {
        let opcode = self.instr.opcode();
        assert!(!opcode.gives_open() && (jumps || opcode.falls_through()));
        self.vm.stacks.top.set(self.fp.wrapping_add(self.len));
        let position = match jumps {
            true => self.position(self.instr.target().expect("it is a jump")),
            false => self.next(),
        };
        Moved(
            Transfer {
                position,
                fp: self.fp,
            },
            Default::default(),
        )
    }

    /// Has the general tier do the instruction, which must be a dynamic one.
    pub fn perform(self) -> Moved<'v> {
        let Action::Dynamic(instr) = self.instr.action() else {
            panic!("{:?} is for the engine", self.instr);
        };
        let (pops, pushes) = self.module().stack_effect(self.instr);
        let home = self
            .len
            .checked_sub(pops as usize)
            .expect("the operands are there");
        assert!(
            home + pushes as usize <= self.prototype.slots,
            "the frame has room"
        );
        if let Dynamic::ToClose(local) | Dynamic::Close(local) | Dynamic::CloseOpen(local) = instr {
            assert!(usize::from(local) < home);
        }
        let request = Request {
            instr,
            fp: self.fp,
            top: self.fp.wrapping_add(self.len),
            dst: self.fp.wrapping_add(home),
            next: self.next(),
            taken: self
                .instr
                .target()
                .map_or(ptr::null(), |it| self.position(it)),
            when: true,
        };
        // SAFETY: that is this instruction, with its operands.
        Moved(
            unsafe { general::perform(self.vm, &request) },
            Default::default(),
        )
    }

    /// Ends the run with a trap here.
    pub fn stop(self, kind: vmlab_bytecode::TrapKind) -> Moved<'v> {
        // SAFETY: the frame is the innermost, and has slots to spare.
        let transfer = unsafe {
            self.vm
                .interrupt(self.fp, self.fp.add(self.len), self.next(), kind)
        };
        Moved(transfer, Default::default())
    }
}
