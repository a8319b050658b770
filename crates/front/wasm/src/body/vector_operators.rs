//! The SIMD operators. Nearly every one is the vector operation of the same name.

use vmlab_bytecode::Instr;
use vmlab_bytecode::vector::{Register, V128, VectorInstr, VectorOp};
use wasmparser::MemArg;

use super::Body;
use super::vectors::Source;

/// Lowers an operator, given wasmparser's name for it and its arguments.
#[rustfmt::skip]
macro_rules! lower {
    ($body:ident, V128Const ($value:ident)) => { $body.vector_constant($value) };
    ($body:ident, I8x16Shuffle ($lanes:ident)) => { $body.shuffle($lanes) };
    ($body:ident, V128Load8Lane $args:tt) => { $body.load_lane(Instr::Load8U, VectorOp::I8x16ReplaceLane, $args) };
    ($body:ident, V128Load16Lane $args:tt) => { $body.load_lane(Instr::Load16U, VectorOp::I16x8ReplaceLane, $args) };
    ($body:ident, V128Load32Lane $args:tt) => { $body.load_lane(Instr::Load32U, VectorOp::I32x4ReplaceLane, $args) };
    ($body:ident, V128Load64Lane $args:tt) => { $body.load_lane(Instr::Load64, VectorOp::I64x2ReplaceLane, $args) };
    ($body:ident, V128Store8Lane $args:tt) => { $body.store_lane(VectorOp::I8x16ExtractLaneU, Instr::Store8, $args) };
    ($body:ident, V128Store16Lane $args:tt) => { $body.store_lane(VectorOp::I16x8ExtractLaneU, Instr::Store16, $args) };
    ($body:ident, V128Store32Lane $args:tt) => { $body.store_lane(VectorOp::I32x4ExtractLane, Instr::Store32, $args) };
    ($body:ident, V128Store64Lane $args:tt) => { $body.store_lane(VectorOp::I64x2ExtractLane, Instr::Store64, $args) };
    ($body:ident, $op:ident ()) => { $body.vector(VectorOp::$op, 0) };
    ($body:ident, $op:ident ($immediate:ident)) => {
        $body.vector(VectorOp::$op, vector_operators::Immediate::bits($immediate))
    };
}

pub(super) use lower;

/// A lane, or an offset.
pub trait Immediate {
    fn bits(self) -> u32;
}

impl Immediate for u8 {
    fn bits(self) -> u32 {
        self.into()
    }
}

impl Immediate for MemArg {
    fn bits(self) -> u32 {
        self.offset as u32
    }
}

impl Body<'_> {
    pub(super) fn vector_constant(&mut self, value: wasmparser::V128) {
        self.note_vector(Source::Constant(V128(*value.bytes())));
    }

    pub(super) fn load_lane(
        &mut self,
        load: fn(u32) -> Instr,
        replace: VectorOp,
        (access, lane): (MemArg, u8),
    ) {
        self.emit(load(access.bits()));
        self.vector(replace, lane.bits());
    }

    pub(super) fn store_lane(
        &mut self,
        extract: VectorOp,
        store: fn(u32) -> Instr,
        (access, lane): (MemArg, u8),
    ) {
        self.vector(extract, lane.bits());
        self.emit(store(access.bits()));
    }

    /// Most shuffles draw on one vector only, which a swizzle does in half the work.
    pub(super) fn shuffle(&mut self, mut lanes: [u8; 16]) {
        let [a, b] = self.vectors.top_two();
        let mut op = VectorOp::I8x16Shuffle;
        if a == b || lanes.iter().all(|lane| lane / 16 == lanes[0] / 16) {
            let (second, first) = (self.vectors.pop(), self.vectors.pop());
            self.vectors
                .push(if lanes[0] < 16 { first } else { second });
            (op, lanes) = (VectorOp::I8x16Swizzle, lanes.map(|lane| lane % 16));
        }
        let (mut instr, mask) = (VectorInstr::new(op), op.shape().vectors - 1);
        (instr.sources[mask], instr.constant) = (Register::CONSTANT, V128(lanes));
        self.apply(instr, mask, self.validator.operand_stack_height());
    }
}
