//! An instruction that may call the guest, fail or collect runs as a call of a hidden native.
//!
//! Its operands become that native's arguments, behind what it must remember of the instruction. So
//! it is suspended, yielded across, unwound and traced as any call is.
//!
//! ```text
//! | OPERATION | instruction | result's slot | target | operands ... |
//!   ^ where the first operand was
//! ```

use std::ptr;

use vmlab_bytecode::{Action, Dynamic, Instr, Opcode, TrapKind};

use super::metamethods::Progress;
use super::{Call, Native, Reply, Vm};
use crate::engine::{Position, Request, Transfer};
use crate::value::{Raw, Value};
use crate::{Error, Result};

const INSTRUCTION: usize = 0;
const RESULT: usize = 1;
const TARGET: usize = 2;
pub const OPERANDS: usize = 3;
/// The instruction's slot has its operand, then its opcode, and then the request's `when`.
const OPCODE_SHIFT: u32 = 32;
const WHEN: u64 = 1 << 40;

pub static OPERATION: Native = Native::hidden(start).then(after_call);

impl Vm {
    /// # Safety
    ///
    /// As for [`perform`](crate::engine::general::perform). `home` must be the first of the operands.
    #[inline(never)]
    pub(crate) unsafe fn operate(
        &self,
        request: &Request,
        home: *mut Raw,
        operands: usize,
    ) -> Transfer {
        let instr = request.instr.instr();
        let word = u64::from(instr.operand().unwrap_or(0) as u32)
            | (instr.opcode() as u64) << OPCODE_SHIFT;
        let state = [
            Value::pointer(word | if request.when { WHEN } else { 0 }),
            Value::pointer(request.dst.addr().wrapping_sub(request.fp.addr()) as u64),
            Value::pointer(request.taken.expose_provenance() as u64),
        ];
        self.tidy();
        // SAFETY: the caller's promise.
        unsafe { self.push_call(request.next, request.fp, home) };
        // A frame has room for the state, but open results may have taken it.
        self.stacks.top.set(home.wrapping_add(operands.max(1)));
        if let Err(error) = self.need_room(self.stacks.top.get(), state.len() + 1) {
            return self.drive(Err(error));
        }
        // SAFETY: there is room.
        unsafe {
            let fp = self.stacks.fp.get();
            for operand in (0..operands).rev() {
                Raw::write(
                    fp.add(OPERANDS + operand),
                    Raw::read(fp.sub(1).add(operand)),
                );
            }
            Raw::write(fp.sub(1), self.builtins.operation);
            (0..)
                .zip(state)
                .for_each(|(slot, it)| Raw::write(fp.add(slot), it));
            self.stacks.top.set(fp.add(OPERANDS + operands));
        }
        self.drive(self.enter_callee())
    }

    /// Ends the run in the closure at `fp`, which was to go on at `next`.
    ///
    /// # Safety
    ///
    /// That must be the innermost call, and `top` its first free slot.
    pub(crate) unsafe fn interrupt(
        &self,
        fp: *mut Raw,
        top: *mut Raw,
        next: Position,
        kind: TrapKind,
    ) -> Transfer {
        // SAFETY: the caller's promise.
        unsafe {
            Raw::write(top, self.builtins.operation);
            self.push_call(next, fp, top);
        }
        self.stacks.top.set(self.stacks.fp.get());
        self.drive(Err(Call::new(self).stop(kind)))
    }
}

fn instruction(call: &Call<'_>) -> Dynamic {
    let word = call.raw(INSTRUCTION).bits();
    let instr = Opcode::from_byte((word >> OPCODE_SHIFT) as u8)
        .and_then(|it| Instr::new(it, (word as u32).into()));
    match instr.map(Instr::action) {
        Some(Action::Dynamic(instr)) => instr,
        _ => unreachable!("`operate` wrote it"),
    }
}

fn start(call: &mut Call<'_>) -> Result<Reply> {
    let instr = instruction(call);
    let progress = match call.begin(instr, OPERANDS) {
        Err(Error::Memory) => call.collect().and_then(|()| call.begin(instr, OPERANDS)),
        other => other,
    };
    finish(call, instr, progress?)
}

fn after_call(call: &mut Call<'_>, first: usize) -> Result<Reply> {
    let instr = instruction(call);
    let progress = call.go_on(instr, OPERANDS, first)?;
    finish(call, instr, progress)
}

/// Puts the results where the engine expects them.
#[inline(always)]
fn finish(call: &mut Call<'_>, instr: Dynamic, progress: Progress) -> Result<Reply> {
    let (vm, results) = (call.vm, call.len() - OPERANDS);
    let when = call.raw(INSTRUCTION).bits() & WHEN != 0;
    let taken: *const u8 = ptr::with_exposed_provenance(call.raw(TARGET).bits() as usize);
    let is_branch = matches!(instr, Dynamic::Compare(_)) && !taken.is_null();
    let jumps = match progress {
        Progress::Call(slot) => return Ok(Reply::Call(slot)),
        Progress::Done => is_branch && call.raw(OPERANDS).is_truthy() == when,
        Progress::Jump => true,
    };
    let (distance, first) = (
        call.raw(RESULT).bits() as usize,
        vm.stacks.fp.get().wrapping_add(OPERANDS),
    );
    let (home, caller) = (vm.stacks.fp.get().wrapping_sub(1), vm.pop_call());
    let is_open = instr.instr().opcode().gives_open();
    // SAFETY: the results are slots of the native, and go down to slots of its caller.
    unsafe {
        match results {
            _ if is_branch => {}
            1 if !is_open => Raw::write(caller.fp.byte_add(distance), Raw::read(first)),
            _ => crate::engine::quick::move_results(home, first, results),
        }
    }
    vm.open.set(results);
    vm.stacks.top.set(home.wrapping_add(if is_open {
        1
    } else if is_branch {
        0
    } else {
        results
    }));
    vm.go_to(if jumps { taken } else { caller.resume }, caller.fp)
}

impl Call<'_> {
    /// Does what an operator, `get_index`, `set_index` or `concat` does, on the top slots.
    pub fn perform(&mut self, instr: Instr) -> Result<()> {
        let (operands, instr) = match instr.action() {
            Action::Dynamic(it @ Dynamic::Unary(_)) => (1, it),
            Action::Dynamic(it @ (Dynamic::Binary(_) | Dynamic::Compare(_))) => (2, it),
            Action::Dynamic(it @ Dynamic::SetIndex) => (3, it),
            Action::Dynamic(it @ Dynamic::Concat(count)) => (count.into(), it),
            _ => panic!("{instr:?} needs a closure's frame"),
        };
        let first = self.len() - operands;
        let mut progress = self.begin(instr, first)?;
        while let Progress::Call(slot) = progress {
            self.call(slot)?;
            progress = self.go_on(instr, first, slot)?;
        }
        Ok(())
    }

    pub(super) fn is_operation(&self) -> bool {
        self.function().is(self.vm.builtins.operation)
    }

    /// The closure whose instruction this is.
    pub(super) fn operation_caller(&self) -> *mut Raw {
        self.vm
            .stacks
            .pending()
            .last()
            .expect("an operation has a caller")
            .fp
    }

    /// Only an instruction's error has a position. A native's own has none, as in Lua.
    #[cold]
    pub(super) fn fail_in_operation(&self, message: impl AsRef<[u8]>) -> Error {
        match self.is_operation() {
            true => self.fail(message),
            false => self.throw_text(message),
        }
    }
}
