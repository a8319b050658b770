//! The table of vector operations. But for the first two, they are WebAssembly's, under its names.
//!
//! A row's [types](super::shape) say where its arguments come from. In brackets is the operation that
//! gives the same result with the two vectors exchanged. The order is part of the container format:
//! put a new row last.

use std::hint::select_unpredictable;

use super::derive::operations;
use super::lanes::{each, has_no_zero, high, join, low, map, replace, signs, test, zip};
use super::shape::{Address, Lane, Loaded};
use crate::numerics::{maximum, minimum, rounded};

type I8s = [i8; 16];
type I16s = [i16; 8];
type I32s = [i32; 4];
type I64s = [i64; 2];
type U8s = [u8; 16];
type U16s = [u16; 8];
type U32s = [u32; 4];
type U64s = [u64; 2];
type F32s = [f32; 4];
type F64s = [f64; 2];

#[inline(always)]
fn product(a: i16, b: i16) -> i32 {
    i32::from(a) * i32::from(b)
}

operations! {
    // Whole vectors.
    V128Move v128_move (a: U64s) -> U64s = a;
    V128Select v128_select (condition: u64, a b: U64s) -> U64s = select_unpredictable(condition != 0, a, b);
    V128Not v128_not (a: U64s) -> U64s = map(a, |a| !a);
    V128And v128_and [V128And] (a b: U64s) -> U64s = zip(a, b, |a, b| a & b);
    V128AndNot v128_andnot (a b: U64s) -> U64s = zip(a, b, |a, b| a & !b);
    V128Or v128_or [V128Or] (a b: U64s) -> U64s = zip(a, b, |a, b| a | b);
    V128Xor v128_xor [V128Xor] (a b: U64s) -> U64s = zip(a, b, |a, b| a ^ b);
    V128Bitselect v128_bitselect (a b mask: U64s) -> U64s = each(|i| a[i] & mask[i] | b[i] & !mask[i]);
    V128AnyTrue v128_any_true (a: U64s) -> u32 = (a[0] | a[1] != 0).into();

    // The memory. To load or store one lane, a scalar access goes with a `replace_lane` or an `extract_lane`.
    V128Load v128_load (a: Loaded<16, U64s>) -> U64s = a;
    V128Store v128_store (_address: Address, a: U64s) -> U64s = a;
    V128Load8x8S v128_load8x8_s (a: Loaded<8, I8s>) -> I16s = low(a);
    V128Load8x8U v128_load8x8_u (a: Loaded<8, U8s>) -> U16s = low(a);
    V128Load16x4S v128_load16x4_s (a: Loaded<8, I16s>) -> I32s = low(a);
    V128Load16x4U v128_load16x4_u (a: Loaded<8, U16s>) -> U32s = low(a);
    V128Load32x2S v128_load32x2_s (a: Loaded<8, I32s>) -> I64s = low(a);
    V128Load32x2U v128_load32x2_u (a: Loaded<8, U32s>) -> U64s = low(a);
    V128Load8Splat v128_load8_splat (a: Loaded<1, U8s>) -> U8s = [a[0]; _];
    V128Load16Splat v128_load16_splat (a: Loaded<2, U16s>) -> U16s = [a[0]; _];
    V128Load32Splat v128_load32_splat (a: Loaded<4, U32s>) -> U32s = [a[0]; _];
    V128Load64Splat v128_load64_splat (a: Loaded<8, U64s>) -> U64s = [a[0]; _];
    V128Load32Zero v128_load32_zero (a: Loaded<4, U64s>) -> U64s = a;
    V128Load64Zero v128_load64_zero (a: Loaded<8, U64s>) -> U64s = a;

    // Lanes. An f32 is an int with its bits, as everywhere.
    I8x16Shuffle i8x16_shuffle (a b lanes: U8s) -> U8s = map(lanes, |it| [a, b][usize::from(it / 16 % 2)][usize::from(it % 16)]);
    I8x16Swizzle i8x16_swizzle (a lanes: U8s) -> U8s = map(lanes, |it| a.get(usize::from(it)).copied().unwrap_or(0));
    I8x16Splat i8x16_splat (x: u32) -> U8s = [x as u8; _];
    I8x16ExtractLaneS i8x16_extract_lane_s (a: I8s, lane: Lane<16>) -> u32 = a[lane] as u32;
    I8x16ExtractLaneU i8x16_extract_lane_u (a: U8s, lane: Lane<16>) -> u32 = a[lane].into();
    I8x16ReplaceLane i8x16_replace_lane (x: u32, a: U8s, lane: Lane<16>) -> U8s = replace(a, lane, x as u8);
    I16x8Splat i16x8_splat (x: u32) -> U16s = [x as u16; _];
    I16x8ExtractLaneS i16x8_extract_lane_s (a: I16s, lane: Lane<8>) -> u32 = a[lane] as u32;
    I16x8ExtractLaneU i16x8_extract_lane_u (a: U16s, lane: Lane<8>) -> u32 = a[lane].into();
    I16x8ReplaceLane i16x8_replace_lane (x: u32, a: U16s, lane: Lane<8>) -> U16s = replace(a, lane, x as u16);
    I32x4Splat i32x4_splat (x: u32) -> U32s = [x; _];
    I32x4ExtractLane i32x4_extract_lane (a: U32s, lane: Lane<4>) -> u32 = a[lane];
    I32x4ReplaceLane i32x4_replace_lane (x: u32, a: U32s, lane: Lane<4>) -> U32s = replace(a, lane, x);
    I64x2Splat i64x2_splat (x: u64) -> U64s = [x; _];
    I64x2ExtractLane i64x2_extract_lane (a: U64s, lane: Lane<2>) -> u64 = a[lane];
    I64x2ReplaceLane i64x2_replace_lane (x: u64, a: U64s, lane: Lane<2>) -> U64s = replace(a, lane, x);
    F32x4Splat f32x4_splat (x: u32) -> U32s = [x; _];
    F32x4ExtractLane f32x4_extract_lane (a: U32s, lane: Lane<4>) -> u32 = a[lane];
    F32x4ReplaceLane f32x4_replace_lane (x: u32, a: U32s, lane: Lane<4>) -> U32s = replace(a, lane, x);
    F64x2Splat f64x2_splat (x: f64) -> F64s = [x; _];
    F64x2ExtractLane f64x2_extract_lane (a: F64s, lane: Lane<2>) -> f64 = a[lane];
    F64x2ReplaceLane f64x2_replace_lane (x: f64, a: F64s, lane: Lane<2>) -> F64s = replace(a, lane, x);

    // Ints of 8 bits. A shift takes its count modulo that.
    I8x16Eq i8x16_eq [I8x16Eq] (a b: I8s) -> I8s = test(a, b, i8::eq);
    I8x16Ne i8x16_ne [I8x16Ne] (a b: I8s) -> I8s = test(a, b, i8::ne);
    I8x16LtS i8x16_lt_s [I8x16GtS] (a b: I8s) -> I8s = test(a, b, i8::lt);
    I8x16LtU i8x16_lt_u [I8x16GtU] (a b: U8s) -> I8s = test(a, b, u8::lt);
    I8x16GtS i8x16_gt_s [I8x16LtS] (a b: I8s) -> I8s = test(a, b, i8::gt);
    I8x16GtU i8x16_gt_u [I8x16LtU] (a b: U8s) -> I8s = test(a, b, u8::gt);
    I8x16LeS i8x16_le_s [I8x16GeS] (a b: I8s) -> I8s = test(a, b, i8::le);
    I8x16LeU i8x16_le_u [I8x16GeU] (a b: U8s) -> I8s = test(a, b, u8::le);
    I8x16GeS i8x16_ge_s [I8x16LeS] (a b: I8s) -> I8s = test(a, b, i8::ge);
    I8x16GeU i8x16_ge_u [I8x16LeU] (a b: U8s) -> I8s = test(a, b, u8::ge);
    I8x16Abs i8x16_abs (a: I8s) -> I8s = map(a, i8::wrapping_abs);
    I8x16Neg i8x16_neg (a: I8s) -> I8s = map(a, i8::wrapping_neg);
    I8x16AllTrue i8x16_all_true (a: I8s) -> u32 = has_no_zero(a);
    I8x16Bitmask i8x16_bitmask (a: I8s) -> u32 = signs(a);
    I8x16Shl i8x16_shl (count: u32, a: U8s) -> U8s = map(a, |a| a.wrapping_shl(count));
    I8x16ShrS i8x16_shr_s (count: u32, a: I8s) -> I8s = map(a, |a| a.wrapping_shr(count));
    I8x16ShrU i8x16_shr_u (count: u32, a: U8s) -> U8s = map(a, |a| a.wrapping_shr(count));
    I8x16Add i8x16_add [I8x16Add] (a b: U8s) -> U8s = zip(a, b, u8::wrapping_add);
    I8x16Sub i8x16_sub (a b: U8s) -> U8s = zip(a, b, u8::wrapping_sub);
    I8x16AddSatS i8x16_add_sat_s [I8x16AddSatS] (a b: I8s) -> I8s = zip(a, b, i8::saturating_add);
    I8x16AddSatU i8x16_add_sat_u [I8x16AddSatU] (a b: U8s) -> U8s = zip(a, b, u8::saturating_add);
    I8x16SubSatS i8x16_sub_sat_s (a b: I8s) -> I8s = zip(a, b, i8::saturating_sub);
    I8x16SubSatU i8x16_sub_sat_u (a b: U8s) -> U8s = zip(a, b, u8::saturating_sub);
    I8x16AvgrU i8x16_avgr_u [I8x16AvgrU] (a b: U8s) -> U8s = zip(a, b, |a, b| ((u32::from(a) + u32::from(b) + 1) >> 1) as u8);
    I8x16NarrowI16x8S i8x16_narrow_i16x8_s (a b: I16s) -> I8s = join(a, b, |it| it.clamp(i8::MIN.into(), i8::MAX.into()) as i8);
    I8x16NarrowI16x8U i8x16_narrow_i16x8_u (a b: I16s) -> U8s = join(a, b, |it| it.clamp(0, u8::MAX.into()) as u8);
    I8x16MinS i8x16_min_s [I8x16MinS] (a b: I8s) -> I8s = zip(a, b, Ord::min);
    I8x16MinU i8x16_min_u [I8x16MinU] (a b: U8s) -> U8s = zip(a, b, Ord::min);
    I8x16MaxS i8x16_max_s [I8x16MaxS] (a b: I8s) -> I8s = zip(a, b, Ord::max);
    I8x16MaxU i8x16_max_u [I8x16MaxU] (a b: U8s) -> U8s = zip(a, b, Ord::max);
    I8x16Popcnt i8x16_popcnt (a: U8s) -> U8s = map(a, |a| a.count_ones() as u8);

    // Ints of 16 bits.
    I16x8Eq i16x8_eq [I16x8Eq] (a b: I16s) -> I16s = test(a, b, i16::eq);
    I16x8Ne i16x8_ne [I16x8Ne] (a b: I16s) -> I16s = test(a, b, i16::ne);
    I16x8LtS i16x8_lt_s [I16x8GtS] (a b: I16s) -> I16s = test(a, b, i16::lt);
    I16x8LtU i16x8_lt_u [I16x8GtU] (a b: U16s) -> I16s = test(a, b, u16::lt);
    I16x8GtS i16x8_gt_s [I16x8LtS] (a b: I16s) -> I16s = test(a, b, i16::gt);
    I16x8GtU i16x8_gt_u [I16x8LtU] (a b: U16s) -> I16s = test(a, b, u16::gt);
    I16x8LeS i16x8_le_s [I16x8GeS] (a b: I16s) -> I16s = test(a, b, i16::le);
    I16x8LeU i16x8_le_u [I16x8GeU] (a b: U16s) -> I16s = test(a, b, u16::le);
    I16x8GeS i16x8_ge_s [I16x8LeS] (a b: I16s) -> I16s = test(a, b, i16::ge);
    I16x8GeU i16x8_ge_u [I16x8LeU] (a b: U16s) -> I16s = test(a, b, u16::ge);
    I16x8Abs i16x8_abs (a: I16s) -> I16s = map(a, i16::wrapping_abs);
    I16x8Neg i16x8_neg (a: I16s) -> I16s = map(a, i16::wrapping_neg);
    I16x8AllTrue i16x8_all_true (a: I16s) -> u32 = has_no_zero(a);
    I16x8Bitmask i16x8_bitmask (a: I16s) -> u32 = signs(a);
    I16x8Shl i16x8_shl (count: u32, a: U16s) -> U16s = map(a, |a| a.wrapping_shl(count));
    I16x8ShrS i16x8_shr_s (count: u32, a: I16s) -> I16s = map(a, |a| a.wrapping_shr(count));
    I16x8ShrU i16x8_shr_u (count: u32, a: U16s) -> U16s = map(a, |a| a.wrapping_shr(count));
    I16x8Add i16x8_add [I16x8Add] (a b: U16s) -> U16s = zip(a, b, u16::wrapping_add);
    I16x8Sub i16x8_sub (a b: U16s) -> U16s = zip(a, b, u16::wrapping_sub);
    I16x8Mul i16x8_mul [I16x8Mul] (a b: U16s) -> U16s = zip(a, b, u16::wrapping_mul);
    I16x8AddSatS i16x8_add_sat_s [I16x8AddSatS] (a b: I16s) -> I16s = zip(a, b, i16::saturating_add);
    I16x8AddSatU i16x8_add_sat_u [I16x8AddSatU] (a b: U16s) -> U16s = zip(a, b, u16::saturating_add);
    I16x8SubSatS i16x8_sub_sat_s (a b: I16s) -> I16s = zip(a, b, i16::saturating_sub);
    I16x8SubSatU i16x8_sub_sat_u (a b: U16s) -> U16s = zip(a, b, u16::saturating_sub);
    I16x8AvgrU i16x8_avgr_u [I16x8AvgrU] (a b: U16s) -> U16s = zip(a, b, |a, b| ((u32::from(a) + u32::from(b) + 1) >> 1) as u16);
    I16x8NarrowI32x4S i16x8_narrow_i32x4_s (a b: I32s) -> I16s = join(a, b, |it| it.clamp(i16::MIN.into(), i16::MAX.into()) as i16);
    I16x8NarrowI32x4U i16x8_narrow_i32x4_u (a b: I32s) -> U16s = join(a, b, |it| it.clamp(0, u16::MAX.into()) as u16);
    I16x8MinS i16x8_min_s [I16x8MinS] (a b: I16s) -> I16s = zip(a, b, Ord::min);
    I16x8MinU i16x8_min_u [I16x8MinU] (a b: U16s) -> U16s = zip(a, b, Ord::min);
    I16x8MaxS i16x8_max_s [I16x8MaxS] (a b: I16s) -> I16s = zip(a, b, Ord::max);
    I16x8MaxU i16x8_max_u [I16x8MaxU] (a b: U16s) -> U16s = zip(a, b, Ord::max);
    I16x8ExtendLowI8x16S i16x8_extend_low_i8x16_s (a: I8s) -> I16s = low(a);
    I16x8ExtendLowI8x16U i16x8_extend_low_i8x16_u (a: U8s) -> U16s = low(a);
    I16x8ExtendHighI8x16S i16x8_extend_high_i8x16_s (a: I8s) -> I16s = high(a);
    I16x8ExtendHighI8x16U i16x8_extend_high_i8x16_u (a: U8s) -> U16s = high(a);
    I16x8ExtMulLowI8x16S i16x8_extmul_low_i8x16_s [I16x8ExtMulLowI8x16S] (a b: I8s) -> I16s = zip(low(a), low(b), i16::wrapping_mul);
    I16x8ExtMulLowI8x16U i16x8_extmul_low_i8x16_u [I16x8ExtMulLowI8x16U] (a b: U8s) -> U16s = zip(low(a), low(b), u16::wrapping_mul);
    I16x8ExtMulHighI8x16S i16x8_extmul_high_i8x16_s [I16x8ExtMulHighI8x16S] (a b: I8s) -> I16s = zip(high(a), high(b), i16::wrapping_mul);
    I16x8ExtMulHighI8x16U i16x8_extmul_high_i8x16_u [I16x8ExtMulHighI8x16U] (a b: U8s) -> U16s = zip(high(a), high(b), u16::wrapping_mul);
    I16x8ExtAddPairwiseI8x16S i16x8_extadd_pairwise_i8x16_s (a: I8s) -> I16s = each(|i| i16::from(a[2 * i]) + i16::from(a[2 * i + 1]));
    I16x8ExtAddPairwiseI8x16U i16x8_extadd_pairwise_i8x16_u (a: U8s) -> U16s = each(|i| u16::from(a[2 * i]) + u16::from(a[2 * i + 1]));
    I16x8Q15MulrSatS i16x8_q15mulr_sat_s [I16x8Q15MulrSatS] (a b: I16s) -> I16s = zip(a, b, |a, b| ((product(a, b) + 0x4000) >> 15).min(i16::MAX.into()) as i16);

    // Ints of 32 bits.
    I32x4Eq i32x4_eq [I32x4Eq] (a b: I32s) -> I32s = test(a, b, i32::eq);
    I32x4Ne i32x4_ne [I32x4Ne] (a b: I32s) -> I32s = test(a, b, i32::ne);
    I32x4LtS i32x4_lt_s [I32x4GtS] (a b: I32s) -> I32s = test(a, b, i32::lt);
    I32x4LtU i32x4_lt_u [I32x4GtU] (a b: U32s) -> I32s = test(a, b, u32::lt);
    I32x4GtS i32x4_gt_s [I32x4LtS] (a b: I32s) -> I32s = test(a, b, i32::gt);
    I32x4GtU i32x4_gt_u [I32x4LtU] (a b: U32s) -> I32s = test(a, b, u32::gt);
    I32x4LeS i32x4_le_s [I32x4GeS] (a b: I32s) -> I32s = test(a, b, i32::le);
    I32x4LeU i32x4_le_u [I32x4GeU] (a b: U32s) -> I32s = test(a, b, u32::le);
    I32x4GeS i32x4_ge_s [I32x4LeS] (a b: I32s) -> I32s = test(a, b, i32::ge);
    I32x4GeU i32x4_ge_u [I32x4LeU] (a b: U32s) -> I32s = test(a, b, u32::ge);
    I32x4Abs i32x4_abs (a: I32s) -> I32s = map(a, i32::wrapping_abs);
    I32x4Neg i32x4_neg (a: I32s) -> I32s = map(a, i32::wrapping_neg);
    I32x4AllTrue i32x4_all_true (a: I32s) -> u32 = has_no_zero(a);
    I32x4Bitmask i32x4_bitmask (a: I32s) -> u32 = signs(a);
    I32x4Shl i32x4_shl (count: u32, a: U32s) -> U32s = map(a, |a| a.wrapping_shl(count));
    I32x4ShrS i32x4_shr_s (count: u32, a: I32s) -> I32s = map(a, |a| a.wrapping_shr(count));
    I32x4ShrU i32x4_shr_u (count: u32, a: U32s) -> U32s = map(a, |a| a.wrapping_shr(count));
    I32x4Add i32x4_add [I32x4Add] (a b: U32s) -> U32s = zip(a, b, u32::wrapping_add);
    I32x4Sub i32x4_sub (a b: U32s) -> U32s = zip(a, b, u32::wrapping_sub);
    I32x4Mul i32x4_mul [I32x4Mul] (a b: U32s) -> U32s = zip(a, b, u32::wrapping_mul);
    I32x4MinS i32x4_min_s [I32x4MinS] (a b: I32s) -> I32s = zip(a, b, Ord::min);
    I32x4MinU i32x4_min_u [I32x4MinU] (a b: U32s) -> U32s = zip(a, b, Ord::min);
    I32x4MaxS i32x4_max_s [I32x4MaxS] (a b: I32s) -> I32s = zip(a, b, Ord::max);
    I32x4MaxU i32x4_max_u [I32x4MaxU] (a b: U32s) -> U32s = zip(a, b, Ord::max);
    I32x4ExtendLowI16x8S i32x4_extend_low_i16x8_s (a: I16s) -> I32s = low(a);
    I32x4ExtendLowI16x8U i32x4_extend_low_i16x8_u (a: U16s) -> U32s = low(a);
    I32x4ExtendHighI16x8S i32x4_extend_high_i16x8_s (a: I16s) -> I32s = high(a);
    I32x4ExtendHighI16x8U i32x4_extend_high_i16x8_u (a: U16s) -> U32s = high(a);
    I32x4ExtMulLowI16x8S i32x4_extmul_low_i16x8_s [I32x4ExtMulLowI16x8S] (a b: I16s) -> I32s = zip(low(a), low(b), i32::wrapping_mul);
    I32x4ExtMulLowI16x8U i32x4_extmul_low_i16x8_u [I32x4ExtMulLowI16x8U] (a b: U16s) -> U32s = zip(low(a), low(b), u32::wrapping_mul);
    I32x4ExtMulHighI16x8S i32x4_extmul_high_i16x8_s [I32x4ExtMulHighI16x8S] (a b: I16s) -> I32s = zip(high(a), high(b), i32::wrapping_mul);
    I32x4ExtMulHighI16x8U i32x4_extmul_high_i16x8_u [I32x4ExtMulHighI16x8U] (a b: U16s) -> U32s = zip(high(a), high(b), u32::wrapping_mul);
    I32x4ExtAddPairwiseI16x8S i32x4_extadd_pairwise_i16x8_s (a: I16s) -> I32s = each(|i| i32::from(a[2 * i]) + i32::from(a[2 * i + 1]));
    I32x4ExtAddPairwiseI16x8U i32x4_extadd_pairwise_i16x8_u (a: U16s) -> U32s = each(|i| u32::from(a[2 * i]) + u32::from(a[2 * i + 1]));
    I32x4DotI16x8S i32x4_dot_i16x8_s [I32x4DotI16x8S] (a b: I16s) -> I32s = each(|i| product(a[2 * i], b[2 * i]).wrapping_add(product(a[2 * i + 1], b[2 * i + 1])));

    // Ints of 64 bits.
    I64x2Eq i64x2_eq [I64x2Eq] (a b: I64s) -> I64s = test(a, b, i64::eq);
    I64x2Ne i64x2_ne [I64x2Ne] (a b: I64s) -> I64s = test(a, b, i64::ne);
    I64x2LtS i64x2_lt_s [I64x2GtS] (a b: I64s) -> I64s = test(a, b, i64::lt);
    I64x2GtS i64x2_gt_s [I64x2LtS] (a b: I64s) -> I64s = test(a, b, i64::gt);
    I64x2LeS i64x2_le_s [I64x2GeS] (a b: I64s) -> I64s = test(a, b, i64::le);
    I64x2GeS i64x2_ge_s [I64x2LeS] (a b: I64s) -> I64s = test(a, b, i64::ge);
    I64x2Abs i64x2_abs (a: I64s) -> I64s = map(a, i64::wrapping_abs);
    I64x2Neg i64x2_neg (a: I64s) -> I64s = map(a, i64::wrapping_neg);
    I64x2AllTrue i64x2_all_true (a: I64s) -> u32 = has_no_zero(a);
    I64x2Bitmask i64x2_bitmask (a: I64s) -> u32 = signs(a);
    I64x2Shl i64x2_shl (count: u32, a: U64s) -> U64s = map(a, |a| a.wrapping_shl(count));
    I64x2ShrS i64x2_shr_s (count: u32, a: I64s) -> I64s = map(a, |a| a.wrapping_shr(count));
    I64x2ShrU i64x2_shr_u (count: u32, a: U64s) -> U64s = map(a, |a| a.wrapping_shr(count));
    I64x2Add i64x2_add [I64x2Add] (a b: U64s) -> U64s = zip(a, b, u64::wrapping_add);
    I64x2Sub i64x2_sub (a b: U64s) -> U64s = zip(a, b, u64::wrapping_sub);
    I64x2Mul i64x2_mul [I64x2Mul] (a b: U64s) -> U64s = zip(a, b, u64::wrapping_mul);
    I64x2ExtendLowI32x4S i64x2_extend_low_i32x4_s (a: I32s) -> I64s = low(a);
    I64x2ExtendLowI32x4U i64x2_extend_low_i32x4_u (a: U32s) -> U64s = low(a);
    I64x2ExtendHighI32x4S i64x2_extend_high_i32x4_s (a: I32s) -> I64s = high(a);
    I64x2ExtendHighI32x4U i64x2_extend_high_i32x4_u (a: U32s) -> U64s = high(a);
    I64x2ExtMulLowI32x4S i64x2_extmul_low_i32x4_s [I64x2ExtMulLowI32x4S] (a b: I32s) -> I64s = zip(low(a), low(b), i64::wrapping_mul);
    I64x2ExtMulLowI32x4U i64x2_extmul_low_i32x4_u [I64x2ExtMulLowI32x4U] (a b: U32s) -> U64s = zip(low(a), low(b), u64::wrapping_mul);
    I64x2ExtMulHighI32x4S i64x2_extmul_high_i32x4_s [I64x2ExtMulHighI32x4S] (a b: I32s) -> I64s = zip(high(a), high(b), i64::wrapping_mul);
    I64x2ExtMulHighI32x4U i64x2_extmul_high_i32x4_u [I64x2ExtMulHighI32x4U] (a b: U32s) -> U64s = zip(high(a), high(b), u64::wrapping_mul);

    // Floats of 32 bits.
    F32x4Eq f32x4_eq [F32x4Eq] (a b: F32s) -> I32s = test(a, b, f32::eq);
    F32x4Ne f32x4_ne [F32x4Ne] (a b: F32s) -> I32s = test(a, b, f32::ne);
    F32x4Lt f32x4_lt [F32x4Gt] (a b: F32s) -> I32s = test(a, b, f32::lt);
    F32x4Gt f32x4_gt [F32x4Lt] (a b: F32s) -> I32s = test(a, b, f32::gt);
    F32x4Le f32x4_le [F32x4Ge] (a b: F32s) -> I32s = test(a, b, f32::le);
    F32x4Ge f32x4_ge [F32x4Le] (a b: F32s) -> I32s = test(a, b, f32::ge);
    F32x4Abs f32x4_abs (a: F32s) -> F32s = map(a, f32::abs);
    F32x4Neg f32x4_neg (a: F32s) -> F32s = map(a, |a| -a);
    F32x4Sqrt f32x4_sqrt (a: F32s) -> F32s = map(a, f32::sqrt);
    F32x4Ceil f32x4_ceil (a: F32s) -> F32s = map(a, |a| rounded(a.into(), f64::ceil) as f32);
    F32x4Floor f32x4_floor (a: F32s) -> F32s = map(a, |a| rounded(a.into(), f64::floor) as f32);
    F32x4Trunc f32x4_trunc (a: F32s) -> F32s = map(a, |a| rounded(a.into(), f64::trunc) as f32);
    F32x4Nearest f32x4_nearest (a: F32s) -> F32s = map(a, |a| rounded(a.into(), f64::round_ties_even) as f32);
    F32x4Add f32x4_add [F32x4Add] (a b: F32s) -> F32s = zip(a, b, |a, b| a + b);
    F32x4Sub f32x4_sub (a b: F32s) -> F32s = zip(a, b, |a, b| a - b);
    F32x4Mul f32x4_mul [F32x4Mul] (a b: F32s) -> F32s = zip(a, b, |a, b| a * b);
    F32x4Div f32x4_div (a b: F32s) -> F32s = zip(a, b, |a, b| a / b);
    F32x4Min f32x4_min [F32x4Min] (a b: F32s) -> F32s = zip(a, b, |a, b| minimum(a.into(), b.into()) as f32);
    F32x4Max f32x4_max [F32x4Max] (a b: F32s) -> F32s = zip(a, b, |a, b| maximum(a.into(), b.into()) as f32);
    F32x4PMin f32x4_pmin (a b: F32s) -> F32s = zip(a, b, |a, b| if b < a { b } else { a });
    F32x4PMax f32x4_pmax (a b: F32s) -> F32s = zip(a, b, |a, b| if a < b { b } else { a });

    // Floats of 64 bits.
    F64x2Eq f64x2_eq [F64x2Eq] (a b: F64s) -> I64s = test(a, b, f64::eq);
    F64x2Ne f64x2_ne [F64x2Ne] (a b: F64s) -> I64s = test(a, b, f64::ne);
    F64x2Lt f64x2_lt [F64x2Gt] (a b: F64s) -> I64s = test(a, b, f64::lt);
    F64x2Gt f64x2_gt [F64x2Lt] (a b: F64s) -> I64s = test(a, b, f64::gt);
    F64x2Le f64x2_le [F64x2Ge] (a b: F64s) -> I64s = test(a, b, f64::le);
    F64x2Ge f64x2_ge [F64x2Le] (a b: F64s) -> I64s = test(a, b, f64::ge);
    F64x2Abs f64x2_abs (a: F64s) -> F64s = map(a, f64::abs);
    F64x2Neg f64x2_neg (a: F64s) -> F64s = map(a, |a| -a);
    F64x2Sqrt f64x2_sqrt (a: F64s) -> F64s = map(a, f64::sqrt);
    F64x2Ceil f64x2_ceil (a: F64s) -> F64s = map(a, |a| rounded(a, f64::ceil));
    F64x2Floor f64x2_floor (a: F64s) -> F64s = map(a, |a| rounded(a, f64::floor));
    F64x2Trunc f64x2_trunc (a: F64s) -> F64s = map(a, |a| rounded(a, f64::trunc));
    F64x2Nearest f64x2_nearest (a: F64s) -> F64s = map(a, |a| rounded(a, f64::round_ties_even));
    F64x2Add f64x2_add [F64x2Add] (a b: F64s) -> F64s = zip(a, b, |a, b| a + b);
    F64x2Sub f64x2_sub (a b: F64s) -> F64s = zip(a, b, |a, b| a - b);
    F64x2Mul f64x2_mul [F64x2Mul] (a b: F64s) -> F64s = zip(a, b, |a, b| a * b);
    F64x2Div f64x2_div (a b: F64s) -> F64s = zip(a, b, |a, b| a / b);
    F64x2Min f64x2_min [F64x2Min] (a b: F64s) -> F64s = zip(a, b, minimum);
    F64x2Max f64x2_max [F64x2Max] (a b: F64s) -> F64s = zip(a, b, maximum);
    F64x2PMin f64x2_pmin (a b: F64s) -> F64s = zip(a, b, |a, b| if b < a { b } else { a });
    F64x2PMax f64x2_pmax (a b: F64s) -> F64s = zip(a, b, |a, b| if a < b { b } else { a });

    // Conversions. They take the low lanes where there are too many, and add zeros where there are too few.
    I32x4TruncSatF32x4S i32x4_trunc_sat_f32x4_s (a: F32s) -> I32s = map(a, |a| a as i32);
    I32x4TruncSatF64x2SZero i32x4_trunc_sat_f64x2_s_zero (a: F64s) -> I32s = map(a, |a| a as i32);
    F32x4ConvertI32x4S f32x4_convert_i32x4_s (a: I32s) -> F32s = map(a, |a| a as f32);
    F64x2ConvertLowI32x4S f64x2_convert_low_i32x4_s (a: I32s) -> F64s = low(a);
    I32x4TruncSatF32x4U i32x4_trunc_sat_f32x4_u (a: F32s) -> U32s = map(a, |a| a as u32);
    I32x4TruncSatF64x2UZero i32x4_trunc_sat_f64x2_u_zero (a: F64s) -> U32s = map(a, |a| a as u32);
    F32x4ConvertI32x4U f32x4_convert_i32x4_u (a: U32s) -> F32s = map(a, |a| a as f32);
    F64x2ConvertLowI32x4U f64x2_convert_low_i32x4_u (a: U32s) -> F64s = low(a);
    F32x4DemoteF64x2Zero f32x4_demote_f64x2_zero (a: F64s) -> F32s = map(a, |a| a as f32);
    F64x2PromoteLowF32x4 f64x2_promote_low_f32x4 (a: F32s) -> F64s = low(a);
}
