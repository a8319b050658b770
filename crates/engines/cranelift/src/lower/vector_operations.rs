//! What each vector operation is in Cranelift IR.
//!
//! Where one takes several instructions, they are in the shape that Cranelift's back ends match.

use cranelift_codegen::ir::Opcode::{SwidenHigh, SwidenLow, UwidenHigh, UwidenLow};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F32X4, F64, F64X2, I8, I16, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{self, InstBuilder, Opcode, Value};
use vmlab_bytecode::vector::VectorOp::*;
use vmlab_bytecode::vector::{LaneType, Register, V128, VectorInstr};

use super::Lowering;
use super::vectors::vector_of;

impl Lowering<'_> {
    /// The result may be any type of vector.
    pub fn vector_operation(
        &mut self,
        instr: &VectorInstr,
        scalar: Option<Value>,
        vectors: &[Value],
    ) -> Value {
        let (op, lane) = (instr.op, instr.immediate as u8);
        let lane_type = match op.shape().lane_type {
            // Bits have no lanes, and a cast would only hide a constant.
            _ if op.mnemonic().starts_with("v128") => I8,
            LaneType::I8 => I8,
            LaneType::I16 => I16,
            LaneType::I32 if matches!(op, F32x4Splat | F32x4ExtractLane | F32x4ReplaceLane) => F32,
            LaneType::I32 => I32,
            LaneType::I64 => I64,
            LaneType::F32 => F32,
            LaneType::F64 => F64,
        };
        let ty = vector_of(lane_type);
        let is_lane = matches!(
            op,
            I8x16Splat | I16x8Splat | I8x16ReplaceLane | I16x8ReplaceLane
        );
        let scalar = scalar.map(|it| {
            if is_lane {
                self.builder.ins().ireduce(lane_type, it)
            } else {
                it
            }
        });
        let x = || scalar.expect("the operation pops");
        // Those that it does not take are never used.
        let [a, b, c] = [0, 1, 2].map(|position| match vectors.get(position) {
            Some(&vector) => self.cast_vector(vector, ty),
            None => Value::from_u32(0),
        });
        let is_within_one =
            instr.sources[1] == Register::CONSTANT && instr.constant.0.iter().all(|&it| it < 16);
        let ins = self.builder.ins();
        let result = match op {
            I8x16Swizzle if is_within_one => self.shuffle(a, a, instr.constant),
            V128Move => a,
            V128Select => ins.select(x(), a, b),
            V128Not => ins.bnot(a),
            V128And => ins.band(a, b),
            V128AndNot => ins.band_not(a, b),
            V128Or => ins.bor(a, b),
            V128Xor => ins.bxor(a, b),
            V128Bitselect => ins.bitselect(c, a, b),
            V128AnyTrue => ins.vany_true(a),
            I8x16AllTrue | I16x8AllTrue | I32x4AllTrue | I64x2AllTrue => ins.vall_true(a),
            I8x16Bitmask | I16x8Bitmask | I32x4Bitmask | I64x2Bitmask => ins.vhigh_bits(I32, a),
            I8x16Swizzle => ins.swizzle(a, b),
            I8x16Splat | I16x8Splat | I32x4Splat | I64x2Splat | F32x4Splat | F64x2Splat => {
                ins.splat(ty, x())
            }
            I8x16ExtractLaneS | I16x8ExtractLaneS | I8x16ExtractLaneU | I16x8ExtractLaneU
            | I32x4ExtractLane | I64x2ExtractLane | F32x4ExtractLane | F64x2ExtractLane => {
                ins.extractlane(a, lane)
            }
            I8x16ReplaceLane | I16x8ReplaceLane | I32x4ReplaceLane | I64x2ReplaceLane
            | F32x4ReplaceLane | F64x2ReplaceLane => ins.insertlane(a, x(), lane),
            I8x16Eq | I16x8Eq | I32x4Eq | I64x2Eq => ins.icmp(IntCC::Equal, a, b),
            I8x16Ne | I16x8Ne | I32x4Ne | I64x2Ne => ins.icmp(IntCC::NotEqual, a, b),
            I8x16LtS | I16x8LtS | I32x4LtS | I64x2LtS => ins.icmp(IntCC::SignedLessThan, a, b),
            I8x16GtS | I16x8GtS | I32x4GtS | I64x2GtS => ins.icmp(IntCC::SignedGreaterThan, a, b),
            I8x16LeS | I16x8LeS | I32x4LeS | I64x2LeS => {
                ins.icmp(IntCC::SignedLessThanOrEqual, a, b)
            }
            I8x16GeS | I16x8GeS | I32x4GeS | I64x2GeS => {
                ins.icmp(IntCC::SignedGreaterThanOrEqual, a, b)
            }
            I8x16LtU | I16x8LtU | I32x4LtU => ins.icmp(IntCC::UnsignedLessThan, a, b),
            I8x16GtU | I16x8GtU | I32x4GtU => ins.icmp(IntCC::UnsignedGreaterThan, a, b),
            I8x16LeU | I16x8LeU | I32x4LeU => ins.icmp(IntCC::UnsignedLessThanOrEqual, a, b),
            I8x16GeU | I16x8GeU | I32x4GeU => ins.icmp(IntCC::UnsignedGreaterThanOrEqual, a, b),
            I8x16Abs | I16x8Abs | I32x4Abs | I64x2Abs => ins.iabs(a),
            I8x16Neg | I16x8Neg | I32x4Neg | I64x2Neg => ins.ineg(a),
            I8x16Popcnt => ins.popcnt(a),
            I8x16Shl | I16x8Shl | I32x4Shl | I64x2Shl => ins.ishl(a, x()),
            I8x16ShrS | I16x8ShrS | I32x4ShrS | I64x2ShrS => ins.sshr(a, x()),
            I8x16ShrU | I16x8ShrU | I32x4ShrU | I64x2ShrU => ins.ushr(a, x()),
            I8x16Add | I16x8Add | I32x4Add | I64x2Add => ins.iadd(a, b),
            I8x16Sub | I16x8Sub | I32x4Sub | I64x2Sub => ins.isub(a, b),
            I16x8Mul | I32x4Mul | I64x2Mul => ins.imul(a, b),
            I8x16AddSatS | I16x8AddSatS => ins.sadd_sat(a, b),
            I8x16SubSatS | I16x8SubSatS => ins.ssub_sat(a, b),
            I8x16MinS | I16x8MinS | I32x4MinS => ins.smin(a, b),
            I8x16MaxS | I16x8MaxS | I32x4MaxS => ins.smax(a, b),
            I8x16AddSatU | I16x8AddSatU => ins.uadd_sat(a, b),
            I8x16SubSatU | I16x8SubSatU => ins.usub_sat(a, b),
            I8x16MinU | I16x8MinU | I32x4MinU => ins.umin(a, b),
            I8x16MaxU | I16x8MaxU | I32x4MaxU => ins.umax(a, b),
            I8x16AvgrU | I16x8AvgrU => ins.avg_round(a, b),
            I16x8Q15MulrSatS => ins.sqmul_round_sat(a, b),
            I8x16NarrowI16x8S | I16x8NarrowI32x4S => ins.snarrow(a, b),
            I8x16NarrowI16x8U | I16x8NarrowI32x4U => ins.unarrow(a, b),
            I16x8ExtendLowI8x16S | I32x4ExtendLowI16x8S | I64x2ExtendLowI32x4S => ins.swiden_low(a),
            I16x8ExtendHighI8x16S | I32x4ExtendHighI16x8S | I64x2ExtendHighI32x4S => {
                ins.swiden_high(a)
            }
            I16x8ExtendLowI8x16U | I32x4ExtendLowI16x8U | I64x2ExtendLowI32x4U => ins.uwiden_low(a),
            I16x8ExtendHighI8x16U | I32x4ExtendHighI16x8U | I64x2ExtendHighI32x4U => {
                ins.uwiden_high(a)
            }
            I16x8ExtMulLowI8x16S | I32x4ExtMulLowI16x8S | I64x2ExtMulLowI32x4S => {
                self.widened_product(SwidenLow, a, b)
            }
            I16x8ExtMulHighI8x16S | I32x4ExtMulHighI16x8S | I64x2ExtMulHighI32x4S => {
                self.widened_product(SwidenHigh, a, b)
            }
            I16x8ExtMulLowI8x16U | I32x4ExtMulLowI16x8U | I64x2ExtMulLowI32x4U => {
                self.widened_product(UwidenLow, a, b)
            }
            I16x8ExtMulHighI8x16U | I32x4ExtMulHighI16x8U | I64x2ExtMulHighI32x4U => {
                self.widened_product(UwidenHigh, a, b)
            }
            I16x8ExtAddPairwiseI8x16S | I32x4ExtAddPairwiseI16x8S => {
                let [low, high] = [SwidenLow, SwidenHigh].map(|half| self.widen(half, a));
                self.builder.ins().iadd_pairwise(low, high)
            }
            I16x8ExtAddPairwiseI8x16U | I32x4ExtAddPairwiseI16x8U => {
                let [low, high] = [UwidenLow, UwidenHigh].map(|half| self.widen(half, a));
                self.builder.ins().iadd_pairwise(low, high)
            }
            I32x4DotI16x8S => {
                let [low, high] =
                    [SwidenLow, SwidenHigh].map(|half| self.widened_product(half, a, b));
                self.builder.ins().iadd_pairwise(low, high)
            }
            F32x4Eq | F64x2Eq => ins.fcmp(FloatCC::Equal, a, b),
            F32x4Ne | F64x2Ne => ins.fcmp(FloatCC::NotEqual, a, b),
            F32x4Lt | F64x2Lt => ins.fcmp(FloatCC::LessThan, a, b),
            F32x4Gt | F64x2Gt => ins.fcmp(FloatCC::GreaterThan, a, b),
            F32x4Le | F64x2Le => ins.fcmp(FloatCC::LessThanOrEqual, a, b),
            F32x4Ge | F64x2Ge => ins.fcmp(FloatCC::GreaterThanOrEqual, a, b),
            F32x4Abs | F64x2Abs => ins.fabs(a),
            F32x4Neg | F64x2Neg => ins.fneg(a),
            F32x4Sqrt | F64x2Sqrt => ins.sqrt(a),
            F32x4Ceil | F64x2Ceil => ins.ceil(a),
            F32x4Floor | F64x2Floor => ins.floor(a),
            F32x4Trunc | F64x2Trunc => ins.trunc(a),
            F32x4Nearest | F64x2Nearest => ins.nearest(a),
            F32x4Add | F64x2Add => ins.fadd(a, b),
            F32x4Sub | F64x2Sub => ins.fsub(a, b),
            F32x4Mul | F64x2Mul => ins.fmul(a, b),
            F32x4Div | F64x2Div => ins.fdiv(a, b),
            F32x4Min | F64x2Min => ins.fmin(a, b),
            F32x4Max | F64x2Max => ins.fmax(a, b),
            F32x4PMin | F64x2PMin => self.second_if_less([b, a], [a, b]),
            F32x4PMax | F64x2PMax => self.second_if_less([a, b], [a, b]),
            I32x4TruncSatF32x4S => ins.fcvt_to_sint_sat(I32X4, a),
            I32x4TruncSatF32x4U => ins.fcvt_to_uint_sat(I32X4, a),
            I32x4TruncSatF64x2SZero => {
                let wide = ins.fcvt_to_sint_sat(I64X2, a);
                let zero = self.zero_vector(I64X2);
                self.builder.ins().snarrow(wide, zero)
            }
            F32x4ConvertI32x4S => ins.fcvt_from_sint(F32X4, a),
            F64x2ConvertLowI32x4S => {
                let wide = ins.swiden_low(a);
                self.builder.ins().fcvt_from_sint(F64X2, wide)
            }
            I32x4TruncSatF64x2UZero => {
                let wide = ins.fcvt_to_uint_sat(I64X2, a);
                let zero = self.zero_vector(I64X2);
                self.builder.ins().uunarrow(wide, zero)
            }
            F32x4ConvertI32x4U => ins.fcvt_from_uint(F32X4, a),
            F64x2ConvertLowI32x4U => {
                let wide = ins.uwiden_low(a);
                self.builder.ins().fcvt_from_uint(F64X2, wide)
            }
            F32x4DemoteF64x2Zero => ins.fvdemote(a),
            F64x2PromoteLowF32x4 => ins.fvpromote_low(a),
            I8x16Shuffle => self.shuffle(a, b, instr.constant),
            V128Load | V128Store | V128Load8x8S | V128Load8x8U | V128Load16x4S | V128Load16x4U
            | V128Load32x2S | V128Load32x2U | V128Load8Splat | V128Load16Splat
            | V128Load32Splat | V128Load64Splat | V128Load32Zero | V128Load64Zero => {
                unreachable!("it reaches the memory")
            }
        };
        match self.type_of(result) {
            I8 | I16 if matches!(op, I8x16ExtractLaneS | I16x8ExtractLaneS) => {
                self.builder.ins().sextend(I32, result)
            }
            I8 | I16 => self.builder.ins().uextend(I32, result),
            _ => result,
        }
    }

    fn zero_vector(&mut self, ty: ir::Type) -> Value {
        let handle = self
            .builder
            .func
            .dfg
            .constants
            .insert(V128::ZERO.0[..].into());
        self.builder.ins().vconst(ty, handle)
    }

    fn shuffle(&mut self, a: Value, b: Value, lanes: V128) -> Value {
        let lanes = self.builder.func.dfg.immediates.push(lanes.0[..].into());
        self.builder.ins().shuffle(a, b, lanes)
    }

    fn widen(&mut self, half: Opcode, vector: Value) -> Value {
        let ty = self.type_of(vector);
        let (instr, graph) = self.builder.ins().Unary(half, ty, vector);
        graph.first_result(instr)
    }

    fn widened_product(&mut self, half: Opcode, a: Value, b: Value) -> Value {
        let (a, b) = (self.widen(half, a), self.widen(half, b));
        self.builder.ins().imul(a, b)
    }

    fn second_if_less(&mut self, [left, right]: [Value; 2], [first, second]: [Value; 2]) -> Value {
        let is_less = self.builder.ins().fcmp(FloatCC::LessThan, left, right);
        let is_less = self.cast_vector(is_less, self.type_of(first));
        self.builder.ins().bitselect(is_less, second, first)
    }
}
