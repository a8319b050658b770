//! Vector instructions: their operands, their results and their accesses to the memory.
//!
//! A register is one variable of type `i8x16`. An operation casts it to its own lanes, which is free.

use cranelift_codegen::ir::types::{I8, I8X16, I16, I32, I64};
use cranelift_codegen::ir::{self, Endianness, InstBuilder, MemFlagsData, Value};
use vmlab_bytecode::vector::{Output, Register, V128, VectorInstr, VectorOp};
use vmlab_ir::Operand;

use super::Lowering;
use super::memory::Access;
use super::values::Guest;
use crate::{operands, traps};

impl Lowering<'_> {
    /// Gives the scalar result, if there is one.
    pub fn vector(&mut self, instr: &VectorInstr, scalar: Option<Operand>) -> Option<Guest> {
        let (shape, scalar) = (instr.op.shape(), scalar.map(|it| self.read(it)));
        let sources = instr.sources[..shape.vectors].iter();
        let vectors = Vec::from_iter(sources.map(|&source| match source {
            Register::CONSTANT => self.vector_constant(instr.constant),
            register => self.read_vector(register),
        }));
        let result = match scalar.zip(shape.access) {
            Some((base, width)) if shape.output == Output::Stored => {
                let code = self.store_code();
                let Access(flags, address, at) =
                    self.access(base, instr.immediate, width as u32, code);
                self.builder.ins().store(flags, vectors[0], address, at);
                return None;
            }
            Some((base, width)) => {
                let access = self.access(base, instr.immediate, width as u32, traps::LOAD);
                self.vector_load(instr.op, width, access)
            }
            None => {
                let wanted = |it| match instr.op {
                    VectorOp::V128Select => self.int_for(&[it]),
                    op => operands::vector_scalar(op),
                };
                let scalar = scalar.zip(scalar.map(wanted));
                let scalar = scalar.map(|(value, ty)| self.payload(value, ty));
                self.vector_operation(instr, scalar, &vectors)
            }
        };
        if let Some(register) = instr.writes() {
            let result = self.cast_vector(result, I8X16);
            self.write_vector(register, result);
        }
        shape.pushes().map(|ty| Guest::Typed(ty, result))
    }

    fn vector_load(
        &mut self,
        op: VectorOp,
        width: usize,
        Access(flags, address, at): Access,
    ) -> Value {
        use VectorOp::*;
        let ins = self.builder.ins();
        match op {
            V128Load => ins.load(I8X16, flags, address, at),
            V128Load8x8S => ins.sload8x8(flags, address, at),
            V128Load8x8U => ins.uload8x8(flags, address, at),
            V128Load16x4S => ins.sload16x4(flags, address, at),
            V128Load16x4U => ins.uload16x4(flags, address, at),
            V128Load32x2S => ins.sload32x2(flags, address, at),
            V128Load32x2U => ins.uload32x2(flags, address, at),
            _ => {
                let lane = [I8, I16, I32, I64][width.ilog2() as usize];
                let (loaded, ty) = (ins.load(lane, flags, address, at), vector_of(lane));
                match op {
                    V128Load32Zero | V128Load64Zero => {
                        self.builder.ins().scalar_to_vector(ty, loaded)
                    }
                    _ => self.builder.ins().splat(ty, loaded),
                }
            }
        }
    }

    pub fn vector_constant(&mut self, constant: V128) -> Value {
        let handle = self
            .builder
            .func
            .dfg
            .constants
            .insert(constant.0[..].into());
        self.builder.ins().vconst(I8X16, handle)
    }

    pub fn cast_vector(&mut self, value: Value, ty: ir::Type) -> Value {
        if self.type_of(value) == ty {
            return value;
        }
        let flags = MemFlagsData::new().with_endianness(Endianness::Little);
        self.builder.ins().bitcast(ty, flags, value)
    }
}

/// The 128 bits that have this type of lane.
pub fn vector_of(lane: ir::Type) -> ir::Type {
    lane.by(128 / lane.bits()).expect("a lane is a scalar")
}
