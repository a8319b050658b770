//! Guest values as Cranelift values: a bare payload where the type is known, and else a tag too.
//!
//! A payload stays in the machine type that made it, until something wants another.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::types::{F32, F64, I32, I64};
use cranelift_codegen::ir::{self, Block, BlockArg, InstBuilder, MemFlagsData, Opcode, Value};
use vmlab_bytecode::{Tagged, TrapKind, Type};

use super::Lowering;
use crate::unit::Carrier;

#[derive(Clone, Copy)]
pub enum Guest {
    Const(Tagged),
    /// Any bits of the payload that the machine type lacks are 0.
    Typed(Type, Value),
    Tagged {
        bits: Value,
        tag: Value,
    },
}

impl Guest {
    pub fn ty(self) -> Option<Type> {
        match self {
            Guest::Const(value) => Some(value.ty()),
            Guest::Typed(ty, _) => Some(ty),
            Guest::Tagged { .. } => None,
        }
    }

    /// The payload as one of type `ty`, whatever the tag says.
    pub fn assume(self, ty: Type) -> Self {
        match self {
            Guest::Const(value) => Guest::Const(Tagged::new(ty, value.bits())),
            Guest::Typed(_, bits) | Guest::Tagged { bits, .. } => Guest::Typed(ty, bits),
        }
    }

    /// The payload, if it is known while compiling.
    pub fn known(self) -> Option<i64> {
        match self {
            Guest::Const(value) => Some(value.bits() as i64),
            Guest::Typed(..) | Guest::Tagged { .. } => None,
        }
    }

    /// The inverse of [`Lowering::pack`].
    pub fn unpack(ty: Option<Type>, parts: &[Value]) -> Self {
        match ty {
            Some(ty) => Guest::Typed(ty, parts[0]),
            None => Guest::Tagged {
                bits: parts[0],
                tag: parts[1],
            },
        }
    }
}

impl Lowering<'_> {
    /// The machine type that the payload is in, or for a constant, the narrower int that holds it.
    pub fn held_in(&self, value: Guest) -> ir::Type {
        match value {
            Guest::Const(value) => u32::try_from(value.bits()).map_or(I64, |_| I32),
            Guest::Typed(_, bits) | Guest::Tagged { bits, .. } => self.type_of(bits),
        }
    }

    pub fn type_of(&self, value: Value) -> ir::Type {
        self.builder.func.dfg.value_type(value)
    }

    /// The narrower of `i32` and `i64` that holds every payload.
    pub fn int_for(&self, values: &[Guest]) -> ir::Type {
        let is_wide = |&value: &Guest| self.held_in(value).bits() > 32;
        if values.iter().any(is_wide) { I64 } else { I32 }
    }

    /// The bits of the payload that fit in `wanted`.
    pub fn payload(&mut self, value: Guest, wanted: ir::Type) -> Value {
        match value {
            Guest::Const(value) => self.constant(value.bits(), wanted),
            Guest::Typed(_, bits) | Guest::Tagged { bits, .. } => self.convert(bits, wanted),
        }
    }

    pub fn constant(&mut self, bits: u64, ty: ir::Type) -> Value {
        let ins = self.builder.ins();
        match ty {
            F64 => ins.f64const(Ieee64::with_bits(bits)),
            F32 => ins.f32const(Ieee32::with_bits(bits as u32)),
            _ => ins.iconst(ty, (bits & u64::MAX >> (64 - ty.bits())) as i64),
        }
    }

    pub fn convert(&mut self, mut value: Value, wanted: ir::Type) -> Value {
        let held = self.type_of(value);
        if held == wanted {
            return value;
        } else if let Some(float) = self.loaded_as_float(value, wanted) {
            return float;
        }
        if held.is_float() {
            value = (self.builder.ins()).bitcast(held.as_int(), MemFlagsData::new(), value);
        }
        if held.bits() < wanted.bits() {
            value = self.builder.ins().uextend(wanted.as_int(), value);
        } else if held.bits() > wanted.bits() {
            value = self.builder.ins().ireduce(wanted.as_int(), value);
        }
        match wanted.is_float() {
            true => (self.builder.ins()).bitcast(wanted, MemFlagsData::new(), value),
            false => value,
        }
    }

    /// One instruction loads an `i32` or an `f32`, and only a use tells which. So the first use as
    /// an `f32` changes the load, and leaves any others a conversion.
    fn loaded_as_float(&mut self, int: Value, wanted: ir::Type) -> Option<Value> {
        (wanted == F32 && self.type_of(int) == I32).then_some(())?;
        let function = &mut *self.builder.func;
        let instr = function.dfg.value_def(int).inst()?;
        if function.dfg.insts[instr].opcode() == Opcode::Bitcast {
            return Some(function.dfg.inst_args(instr)[0]);
        }
        let is_load = function.dfg.insts[instr].opcode() == Opcode::Load;
        (is_load && function.dfg.first_result(instr) == int).then_some(())?;
        let float = function.dfg.replace_result(int, F32);
        let mut cursor = FuncCursor::new(function).after_inst(instr);
        (cursor.ins().with_result(int)).bitcast(I32, MemFlagsData::new(), float);
        Some(float)
    }

    pub fn tag(&mut self, value: Guest) -> Value {
        match value {
            Guest::Const(value) => self.int(value.ty() as i64),
            Guest::Typed(ty, _) => self.int(ty as i64),
            Guest::Tagged { tag, .. } => tag,
        }
    }

    pub fn has_type(&mut self, value: Guest, ty: Type) -> Value {
        let tag = self.tag(value);
        self.compare_to(IntCC::Equal, tag, ty as i64)
    }

    /// The value, after a trap unless it has the type `ty`.
    pub fn expect(&mut self, value: Guest, ty: Type) -> Guest {
        if value.ty() != Some(ty) {
            let matches = self.has_type(value, ty);
            self.require(matches, TrapKind::TypeMismatch);
        }
        value.assume(ty)
    }

    /// The parts of a value, which is proven to suit the carrier.
    pub fn pack(&mut self, value: Guest, carrier: Carrier) -> impl Iterator<Item = Value> + use<> {
        let payload = self.payload(value, carrier.payload);
        let tag = carrier.ty.is_none().then(|| self.tag(value));
        [payload].into_iter().chain(tag)
    }

    /// A block where paths meet, each with a value.
    pub fn junction(&mut self, carrier: Carrier) -> Block {
        let block = self.builder.create_block();
        for part in carrier.parts() {
            self.builder.append_block_param(block, part);
        }
        block
    }

    pub fn jump_with(&mut self, junction: Block, value: Guest, carrier: Carrier) {
        let parts: Vec<BlockArg> = self.pack(value, carrier).map(Into::into).collect();
        self.builder.ins().jump(junction, &parts);
    }

    pub fn resume_with(&mut self, junction: Block, carrier: Carrier) -> Guest {
        self.resume_in(junction);
        Guest::unpack(carrier.ty, self.builder.block_params(junction))
    }
}
