//! A frame's slots: SSA variables, or for a function that is cut into pieces, memory on the value stack.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8X16, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use cranelift_frontend::Variable;
use vmlab_bytecode::vector::{Register, V128, VectorInstr};
use vmlab_bytecode::{Tagged, Type};
use vmlab_ir::{Function, Operand, Slot};

use super::Lowering;
use super::globals::Region;
use super::values::Guest;
use crate::recent::Recent;
use crate::runtime::stacks::SLOT_SIZE;
use crate::unit::Carrier;

pub enum Slots {
    Variables(Variables),
    /// The address of the first. As in the interpreters, a callee's frame starts at its arguments.
    Stacked(Value),
}

#[derive(Default)]
pub struct Variables {
    recent: Recent<Guest>,
    /// What carries each slot from block to block. A write and the reads that it reaches agree on
    /// the type, so they meet in the same variables.
    carriers: Vec<Parts>,
}

#[derive(Clone, Default)]
struct Parts {
    float: Option<Variable>,
    other: Option<Variable>,
    tag: Option<Variable>,
    vector: Option<Variable>,
}

impl Slots {
    pub fn variables(function: &Function) -> Self {
        Slots::Variables(Variables {
            recent: Recent::new(function.slots),
            carriers: vec![Parts::default(); function.slots as usize],
        })
    }
}

pub fn typed_slot(index: u32, ty: Option<Type>) -> Slot {
    let mut slot = Slot::new(index);
    slot.ty = ty;
    slot
}

/// A call uses up its arguments.
pub fn argument(index: u32, ty: Option<Type>) -> Slot {
    let mut slot = typed_slot(index, ty);
    slot.is_last = true;
    slot
}

pub fn distance(slots: u32) -> i64 {
    i64::from(slots) * SLOT_SIZE
}

impl Lowering<'_> {
    pub fn read(&mut self, operand: Operand) -> Guest {
        match operand {
            Operand::Slot(slot) => self.read_slot(slot),
            Operand::Const(value) => Guest::Const(value),
        }
    }

    pub fn read_slot(&mut self, slot: Slot) -> Guest {
        let recent = match &mut self.frame.slots {
            &mut Slots::Stacked(base) => {
                return self.load_value(base, distance(slot.index), slot.ty);
            }
            Slots::Variables(variables) => variables.recent.read(slot),
        };
        recent.unwrap_or_else(|| {
            let (_, payload, tag) = self.carrier(slot);
            let parts = [payload, tag.unwrap_or(payload)].map(|it| self.builder.use_var(it));
            let value = Guest::unpack(slot.ty, &parts);
            self.variables().recent.inherit(slot, value);
            value
        })
    }

    pub fn write(&mut self, slot: Slot, value: Guest) {
        let value = slot.ty.map_or(value, |ty| value.assume(ty));
        match &mut self.frame.slots {
            &mut Slots::Stacked(base) => {
                self.store_value(base, distance(slot.index), slot.ty, value);
            }
            Slots::Variables(variables) => variables.recent.write(slot, value),
        }
    }

    /// Leaves what this block has written where its successors look for it.
    pub fn hand_over(&mut self) {
        let Slots::Variables(variables) = &mut self.frame.slots else {
            return;
        };
        for (slot, value) in Vec::from_iter(variables.recent.outgoing()) {
            let (carrier, payload, tag) = self.carrier(slot);
            let parts = self.pack(value, carrier);
            for (variable, part) in [payload].into_iter().chain(tag).zip(parts) {
                self.builder.def_var(variable, part);
            }
        }
    }

    pub fn end_block(&mut self) {
        if let Slots::Variables(variables) = &mut self.frame.slots {
            variables.recent.end_block();
        }
    }

    fn variables(&mut self) -> &mut Variables {
        let Slots::Variables(variables) = &mut self.frame.slots else {
            unreachable!("stacked slots have no variables");
        };
        variables
    }

    /// How a slot goes from block to block, and the variables for its payload and its tag.
    fn carrier(&mut self, slot: Slot) -> (Carrier, Variable, Option<Variable>) {
        let int = self.unit.widths.slot(self.frame.function, slot.index);
        let carrier = Carrier::new(slot.ty, int);
        let mut parts = std::mem::take(&mut self.variables().carriers[slot.index as usize]);
        let payload = match carrier.payload {
            F64 => &mut parts.float,
            _ => &mut parts.other,
        };
        let payload = *payload.get_or_insert_with(|| self.builder.declare_var(carrier.payload));
        let tag = (slot.ty.is_none())
            .then(|| *(parts.tag).get_or_insert_with(|| self.builder.declare_var(I64)));
        self.variables().carriers[slot.index as usize] = parts;
        (carrier, payload, tag)
    }

    /// On the value stack a slot is large enough for a whole vector.
    pub fn read_vector(&mut self, register: Register) -> Value {
        let Slots::Stacked(base) = self.frame.slots else {
            let variable = self.vector_variable(register);
            return self.builder.use_var(variable);
        };
        let flags = self.unaligned_flags();
        self.builder
            .ins()
            .load(I8X16, flags, base, distance(register.0.into()) as i32)
    }

    pub fn write_vector(&mut self, register: Register, value: Value) {
        let Slots::Stacked(base) = self.frame.slots else {
            let variable = self.vector_variable(register);
            return self.builder.def_var(variable, value);
        };
        let flags = self.unaligned_flags();
        self.builder
            .ins()
            .store(flags, value, base, distance(register.0.into()) as i32);
    }

    fn unaligned_flags(&mut self) -> MemFlagsData {
        let region = self.region(Region::Stacks);
        MemFlagsData::new()
            .with_notrap()
            .with_alias_region(Some(region))
    }

    fn vector_variable(&mut self, Register(slot): Register) -> Variable {
        let known = self.variables().carriers[usize::from(slot)].vector;
        let variable = known.unwrap_or_else(|| self.builder.declare_var(I8X16));
        *self.variables().carriers[usize::from(slot)]
            .vector
            .insert(variable)
    }

    pub fn clear(&mut self, first: u32, count: u32) {
        let zero = Guest::Const(Tagged::ZERO);
        match self.frame.slots {
            Slots::Stacked(base) => self.for_each_slot(count, |this, step| {
                let address = this.builder.ins().iadd(base, step);
                this.store_value(address, distance(first), None, zero);
            }),
            Slots::Variables(_) => {
                (first..first + count).for_each(|index| self.write(Slot::new(index), zero));
                for &register in &self.unit.code.functions[self.frame.function].vectors {
                    self.vector(&VectorInstr::set(register, V128::ZERO), None);
                }
            }
        }
    }

    /// Makes a loop over the distances of `count` slots, at least one, so that the code for one
    /// instruction is short however many it touches.
    pub fn for_each_slot(&mut self, count: u32, body: impl FnOnce(&mut Self, Value)) {
        let (head, after) = (self.builder.create_block(), self.builder.create_block());
        let (zero, step) = (self.int(0), self.builder.append_block_param(head, I64));
        self.builder.ins().jump(head, &[zero.into()]);
        self.builder.switch_to_block(head);
        body(self, step);
        let next = self.builder.ins().iadd_imm_s(step, SLOT_SIZE);
        let has_more = self.compare_to(IntCC::UnsignedLessThan, next, distance(count));
        (self.builder.ins()).brif(has_more, head, &[next.into()], after, &[]);
        self.builder.seal_block(head);
        self.resume_in(after);
    }

    /// Reads a value from the value stack.
    pub fn load_value(&mut self, address: Value, distance: i64, ty: Option<Type>) -> Guest {
        let flags = self.flags(Region::Stacks);
        let load = |(part, at)| self.builder.ins().load(part, flags, address, at);
        let offsets = [distance as i32, distance as i32 + 8];
        let parts: Vec<_> = Carrier::full(ty).parts().zip(offsets).map(load).collect();
        Guest::unpack(ty, &parts)
    }

    pub fn store_value(&mut self, address: Value, distance: i64, ty: Option<Type>, value: Guest) {
        let flags = self.flags(Region::Stacks);
        let offsets = [distance as i32, distance as i32 + 8];
        for (part, at) in self.pack(value, Carrier::full(ty)).zip(offsets) {
            self.builder.ins().store(flags, part, address, at);
        }
    }
}
