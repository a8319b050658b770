//! The stack machine for dynamic modules. It moves values and jumps, and leaves the rest to the general
//! form of each instruction, with no cache.

use std::cell::RefCell;

use vmlab_bytecode::{Instr, Tagged, TrapKind};
use vmlab_dynamic::engine::checked::{Activation, Moved, Stepper};

use crate::Watcher;
use crate::step::{State, Step};

pub struct Stepping<W>(pub RefCell<W>);

impl<W: Watcher> Stepper for Stepping<W> {
    #[inline]
    fn step<'v>(&self, mut call: Activation<'v>) -> Moved<'v> {
        let step = Step {
            offset: call.offset(),
            instr: call.instr(),
            module: call.module(),
            state: State::Dynamic(&call),
        };
        if call
            .with_host(|host| self.0.borrow_mut().watch(&step, host))
            .is_break()
        {
            return call.stop(TrapKind::StepLimit);
        }
        let mut jumps = false;
        match call.instr() {
            Instr::PushInt(int) => call.push_constant(Tagged::int(int.into())),
            Instr::PushConst(index) => {
                call.push_constant(call.module().constants()[index as usize].into())
            }
            Instr::Pop => _ = call.pop(),
            Instr::Dup => call.push_slot(call.slots().len() - 1),
            Instr::LoadLocal(local) => call.push_slot(local.into()),
            Instr::StoreLocal(local) => call.pop_into(local.into()),
            Instr::Jump(_) => jumps = true,
            Instr::JumpIfFalse(_) => jumps = !call.pop(),
            Instr::JumpIfTrue(_) => jumps = call.pop(),
            _ => return call.perform(),
        }
        call.finish(jumps)
    }
}
