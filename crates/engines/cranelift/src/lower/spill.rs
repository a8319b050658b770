//! The spill stack, where a function of uneven depth keeps its operands between blocks.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::Variable;
use vmlab_bytecode::TrapKind;
use vmlab_register::{Operand, Slot};

use super::Lowering;
use super::globals::field;
use super::slots::{Slots, distance};
use super::values::Guest;

/// This call's part of the stack. The state's copy of `top` is right only during a call.
#[derive(Clone, Copy)]
pub struct Spill {
    floor: Value,
    top: Variable,
}

impl Lowering<'_> {
    fn spill(&self) -> Spill {
        self.spill.expect("a function that spills opens its stack")
    }

    pub fn open_spill(&mut self) {
        let floor = self.load_state(field!(spill_top));
        let top = self.builder.declare_var(I64);
        self.builder.def_var(top, floor);
        self.spill = Some(Spill { floor, top });
    }

    pub fn close_spill(&mut self) {
        self.store_state(field!(spill_top), self.spill().floor);
    }

    /// Tells a callee where its own part may start.
    pub fn publish_spill(&mut self) {
        if let Some(spill) = self.spill {
            let top = self.builder.use_var(spill.top);
            self.store_state(field!(spill_top), top);
        }
    }

    pub fn push(&mut self, src: Operand) {
        let (value, top) = (self.read(src), self.builder.use_var(self.spill().top));
        let end = self.load_state(field!(spill_end));
        let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, top, end);
        self.require(has_room, TrapKind::StackOverflow);
        self.store_value(top, 0, None, value);
        let above = self.builder.ins().iadd_imm_s(top, distance(1));
        self.builder.def_var(self.spill().top, above);
    }

    pub fn has_spilled(&mut self, count: u32) -> Value {
        let Spill { floor, top } = self.spill();
        let top = self.builder.use_var(top);
        let needed = self.builder.ins().iadd_imm_s(floor, distance(count));
        (self.builder.ins()).icmp(IntCC::UnsignedGreaterThanOrEqual, top, needed)
    }

    /// Drops `count` values, or traps, and gives the address of the lowest.
    fn take(&mut self, count: u32) -> Value {
        let has_enough = self.has_spilled(count);
        self.require(has_enough, TrapKind::StackUnderflow);
        let top = self.builder.use_var(self.spill().top);
        let lowest = self.builder.ins().iadd_imm_s(top, -distance(count));
        self.builder.def_var(self.spill().top, lowest);
        lowest
    }

    pub fn pop(&mut self) -> Guest {
        let address = self.take(1);
        self.load_value(address, 0, None)
    }

    pub fn pop_arguments(&mut self, frame: u32, count: u16) {
        let (count, lowest) = (u32::from(count), self.take(count.into()));
        match self.frame.slots {
            Slots::Stacked(base) if count > 1 => self.for_each_slot(count, |this, step| {
                let [from, to] = [lowest, base].map(|start| this.builder.ins().iadd(start, step));
                let value = this.load_value(from, 0, None);
                this.store_value(to, distance(frame), None, value);
            }),
            Slots::Stacked(_) | Slots::Variables(_) => (0..count).for_each(|index| {
                let value = self.load_value(lowest, distance(index), None);
                self.write(Slot::new(frame + index), value);
            }),
        }
    }
}
