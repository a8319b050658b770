//! The linear memory.
//!
//! Where it is guarded, an access past the end is a fault. Elsewhere each access is checked.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, F64, I8, I8X16, I16, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, TrapCode, Value};
use vmlab_bytecode::ops::{LoadOp, StoreOp};
use vmlab_bytecode::{TrapKind, Type};

use super::globals::Region;
use super::values::Guest;
use super::{Import, Lowering};
use crate::{operands, traps};

/// The longest `memory_copy` of a known length that is not a call.
const MAX_COPIED: u32 = 128;

/// An address, with the distance from it and the flags that a load or a store wants.
pub struct Access(pub MemFlagsData, pub Value, pub i32);

impl Lowering<'_> {
    pub fn load(&mut self, op: LoadOp, base: Guest, offset: u32) -> Guest {
        use LoadOp::*;
        let Access(flags, address, at) = self.access(base, offset, op.width() as u32, traps::LOAD);
        let (ty, ins) = (operands::loaded(op), self.builder.ins());
        let payload = match op {
            Load8U => ins.uload8(ty, flags, address, at),
            Load16U => ins.uload16(ty, flags, address, at),
            Load8 | Load8To32 => ins.sload8(ty, flags, address, at),
            Load16 | Load16To32 => ins.sload16(ty, flags, address, at),
            Load32 => ins.sload32(flags, address, at),
            Load32U | Load64 | LoadFloat => ins.load(ty, flags, address, at),
        };
        Guest::Typed(op.ty(), payload)
    }

    pub fn store(&mut self, op: StoreOp, base: Guest, offset: u32, value: Guest) {
        use StoreOp::*;
        let (value, code) = (self.expect(value, op.ty()), self.store_code());
        let Access(flags, address, at) = self.access(base, offset, op.width() as u32, code);
        let held = match op {
            Store32 if self.held_in(value) == F32 => F32,
            Store8 | Store16 | Store32 => I32,
            Store64 => I64,
            StoreFloat => F64,
        };
        let (payload, ins) = (self.payload(value, held), self.builder.ins());
        match op {
            Store8 => ins.istore8(flags, payload, address, at),
            Store16 => ins.istore16(flags, payload, address, at),
            Store32 | Store64 | StoreFloat => ins.store(flags, payload, address, at),
        };
    }

    /// Makes a short `memory_copy` out of loads and stores, and tells whether it was that short.
    pub fn copy_in_place(&mut self, [to, from, len]: [Guest; 3]) -> bool {
        let Some(len @ 1..=MAX_COPIED) = len.known().map(|len| len as u32) else {
            return false;
        };
        let mut types = [I8X16, I64, I32, I16].into_iter();
        let ty = types.find(|ty| ty.bytes() <= len).unwrap_or(I8);
        // The last piece comes first, so that a copy which does not fit has written nothing.
        let pieces = (0..len.div_ceil(ty.bytes())).rev();
        let load = |piece| {
            let offset = u32::min(piece * ty.bytes(), len - ty.bytes());
            let Access(flags, address, at) = self.access(from, offset, ty.bytes(), traps::LOAD);
            (offset, self.builder.ins().load(ty, flags, address, at))
        };
        for (offset, piece) in Vec::from_iter(pieces.map(load)) {
            let code = self.store_code();
            let Access(flags, address, at) = self.access(to, offset, ty.bytes(), code);
            self.builder.ins().store(flags, piece, address, at);
        }
        true
    }

    /// Cranelift drops a store that the next one overwrites unless their codes differ, and the trap
    /// would then be at the wrong one.
    pub fn store_code(&mut self) -> TrapCode {
        self.stores += 1;
        traps::access_code(self.stores)
    }

    pub fn access(&mut self, base: Guest, offset: u32, width: u32, code: TrapCode) -> Access {
        let base = self.expect(base, Type::Int);
        let (index, offset) = match base.known() {
            Some(base) => (None, i64::from(base as u32) + i64::from(offset)),
            None => {
                let low = self.payload(base, I32);
                (Some(self.builder.ins().uextend(I64, low)), offset.into())
            }
        };
        let is_guarded = self.unit.may_fault && self.unit.store.is_memory_guarded();
        if !is_guarded {
            let index = index.unwrap_or_else(|| self.int(0));
            let end = (self.builder.ins()).iadd_imm_s(index, offset + i64::from(width));
            let len = self.load_word(self.unit.store.memory_len_address().pointer().cast());
            let is_within = (self.builder.ins()).icmp(IntCC::UnsignedLessThanOrEqual, end, len);
            self.require(is_within, TrapKind::MemoryOutOfBounds);
        }

        let start = self.symbol(Import::Memory);
        let address = index.map_or(start, |index| self.builder.ins().iadd(start, index));
        let flags = MemFlagsData::new()
            .with_endianness(ir::Endianness::Little)
            .with_trap_code(is_guarded.then_some(code))
            .with_alias_region(Some(self.region(Region::Memory)));
        match i32::try_from(offset) {
            Ok(distance) => Access(flags, address, distance),
            Err(_) => Access(flags, self.builder.ins().iadd_imm_s(address, offset), 0),
        }
    }
}
