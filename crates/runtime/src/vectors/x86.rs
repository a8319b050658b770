//! The operations for which the compiler finds no short x86 code.
//!
//! What came after SSE2 is inline assembly. An intrinsic would be inlined only into a function that
//! is compiled for its extension, and a handler that also runs other steps is not.

#![allow(unsafe_op_in_unsafe_fn, reason = "all of it needs only `is_supported`")]

use std::arch::asm;
use std::arch::x86_64::*;

use vmlab_bytecode::vector::VectorOp::{self, *};

pub fn is_supported() -> bool {
    is_x86_feature_detected!("ssse3")
        && is_x86_feature_detected!("sse4.1")
        && is_x86_feature_detected!("sse4.2")
}

/// One instruction, whose first operand is also its result.
macro_rules! op {
    ($mnemonic:literal, $a:expr, $b:expr $(, $immediate:literal)?) => {{
        let mut result: __m128i = $a;
        asm!(
            concat!($mnemonic, " {}, {}" $(, ", ", $immediate)?),
            inout(xmm_reg) result,
            in(xmm_reg) $b,
            options(pure, nomem, nostack, preserves_flags),
        );
        result
    }};
}

/// `min` or `max`. The processor's gives its second operand for two zeros or a NaN, so this asks
/// both ways round, and puts a canonical NaN wherever there was one.
macro_rules! extreme {
    ($pick:literal, $merge:ident, $unordered:literal, $payload:expr, $a:ident, $b:ident) => {{
        let picked = $merge(op!($pick, $a, $b), op!($pick, $b, $a));
        let is_nan = op!($unordered, $a, $b);
        _mm_andnot_si128(
            _mm_and_si128(is_nan, $payload),
            _mm_or_si128(picked, is_nan),
        )
    }};
}

/// The operation's result, unless it is left to the compiler. `op` is a constant.
#[cfg_attr(not(debug_assertions), inline(always))]
pub unsafe fn compute(op: VectorOp, [a, b, c]: [__m128i; 3]) -> Option<__m128i> {
    let (zero, ones) = (_mm_setzero_si128(), _mm_set1_epi8(-1));
    let (payload32, payload64) = (_mm_srli_epi32(ones, 10), _mm_srli_epi64(ones, 13));
    Some(match op {
        V128Load8x8S => op!("pmovsxbw", a, a),
        V128Load8x8U => op!("pmovzxbw", a, a),
        V128Load16x4S => op!("pmovsxwd", a, a),
        V128Load16x4U => op!("pmovzxwd", a, a),
        V128Load32x2S => op!("pmovsxdq", a, a),
        V128Load32x2U => op!("pmovzxdq", a, a),
        V128Load8Splat | I8x16Splat => op!("pshufb", a, zero),

        I8x16Swizzle => swizzle(a, b),
        I8x16Shuffle => _mm_or_si128(
            swizzle(a, c),
            op!("pshufb", b, _mm_sub_epi8(c, _mm_set1_epi8(16))),
        ),
        I8x16ExtractLaneU => extract::<0>(a, b),
        I8x16ExtractLaneS => op!("pmovsxbd", zero, extract::<0>(a, b)),
        I16x8ExtractLaneU => extract::<1>(a, b),
        I16x8ExtractLaneS => op!("pmovsxwd", zero, extract::<1>(a, b)),
        I32x4ExtractLane | F32x4ExtractLane => extract::<2>(a, b),
        I64x2ExtractLane | F64x2ExtractLane => extract::<3>(a, b),
        I8x16ReplaceLane => replace::<1>(b, c, op!("pshufb", a, zero)),
        I16x8ReplaceLane => replace::<2>(b, c, _mm_shuffle_epi32(_mm_shufflelo_epi16(a, 0), 0)),
        I32x4ReplaceLane | F32x4ReplaceLane => replace::<4>(b, c, _mm_shuffle_epi32(a, 0)),
        I64x2ReplaceLane | F64x2ReplaceLane => replace::<8>(b, c, _mm_unpacklo_epi64(a, a)),
        I8x16Bitmask => _mm_cvtsi32_si128(_mm_movemask_epi8(a)),
        I16x8Bitmask => _mm_cvtsi32_si128(_mm_movemask_epi8(_mm_packs_epi16(a, zero))),
        I32x4Bitmask => _mm_cvtsi32_si128(_mm_movemask_ps(_mm_castsi128_ps(a))),
        I64x2Bitmask => _mm_cvtsi32_si128(_mm_movemask_pd(_mm_castsi128_pd(a))),

        I8x16MinS => op!("pminsb", a, b),
        I8x16MaxS => op!("pmaxsb", a, b),
        I16x8NarrowI32x4U => op!("packusdw", a, b),
        I16x8Q15MulrSatS => {
            let product = op!("pmulhrsw", a, b);
            _mm_xor_si128(product, _mm_cmpeq_epi16(product, _mm_set1_epi16(i16::MIN)))
        }
        I32x4Mul => op!("pmulld", a, b),
        I32x4MinS => op!("pminsd", a, b),
        I32x4MinU => op!("pminud", a, b),
        I32x4MaxS => op!("pmaxsd", a, b),
        I32x4MaxU => op!("pmaxud", a, b),
        I64x2GtS => op!("pcmpgtq", a, b),
        I64x2LtS => op!("pcmpgtq", b, a),
        I64x2LeS => _mm_xor_si128(op!("pcmpgtq", a, b), ones),
        I64x2GeS => _mm_xor_si128(op!("pcmpgtq", b, a), ones),
        I64x2ExtMulLowI32x4S => op!("pmuldq", _mm_unpacklo_epi32(a, a), _mm_unpacklo_epi32(b, b)),
        I64x2ExtMulHighI32x4S => op!("pmuldq", _mm_unpackhi_epi32(a, a), _mm_unpackhi_epi32(b, b)),

        F32x4Nearest => op!("roundps", a, a, 8),
        F32x4Floor => op!("roundps", a, a, 9),
        F32x4Ceil => op!("roundps", a, a, 10),
        F32x4Trunc => op!("roundps", a, a, 11),
        F64x2Nearest => op!("roundpd", a, a, 8),
        F64x2Floor => op!("roundpd", a, a, 9),
        F64x2Ceil => op!("roundpd", a, a, 10),
        F64x2Trunc => op!("roundpd", a, a, 11),
        F32x4Min => extreme!("minps", _mm_or_si128, "cmpunordps", payload32, a, b),
        F32x4Max => extreme!("maxps", _mm_and_si128, "cmpunordps", payload32, a, b),
        F64x2Min => extreme!("minpd", _mm_or_si128, "cmpunordpd", payload64, a, b),
        F64x2Max => extreme!("maxpd", _mm_and_si128, "cmpunordpd", payload64, a, b),

        // The processor converts a NaN, and whatever does not fit, to `i32::MIN`.
        I32x4TruncSatF32x4S => {
            let a = _mm_castsi128_ps(a);
            let a = _mm_and_ps(a, _mm_cmpord_ps(a, a));
            _mm_xor_si128(_mm_cvttps_epi32(a), is_at_least(a, TWO_TO_31))
        }
        I32x4TruncSatF32x4U => {
            let a = _mm_max_ps(_mm_castsi128_ps(a), _mm_setzero_ps());
            let (whole, excess) = (_mm_cvttps_epi32(a), _mm_sub_ps(a, _mm_set1_ps(TWO_TO_31)));
            let excess = _mm_and_si128(_mm_cvttps_epi32(excess), _mm_srai_epi32(whole, 31));
            _mm_or_si128(_mm_or_si128(whole, excess), is_at_least(a, 2.0 * TWO_TO_31))
        }
        I32x4TruncSatF64x2SZero => {
            let a = _mm_castsi128_pd(a);
            let a = _mm_and_pd(a, _mm_cmpord_pd(a, a));
            _mm_cvttpd_epi32(_mm_min_pd(a, _mm_set1_pd(i32::MAX.into())))
        }
        _ => return None,
    })
}

const TWO_TO_31: f32 = (1_u32 << 31) as f32;

#[inline(always)]
unsafe fn is_at_least(a: __m128, least: f32) -> __m128i {
    _mm_castps_si128(_mm_cmpge_ps(a, _mm_set1_ps(least)))
}

/// `pshufb` gives 0 only for a lane number whose top bit is set, so this sets it from 16 up.
#[inline(always)]
unsafe fn swizzle(a: __m128i, lanes: __m128i) -> __m128i {
    op!("pshufb", a, _mm_adds_epu8(lanes, _mm_set1_epi8(0x70)))
}

/// One lane of `1 << SHIFT` bytes, and then zeros. The compiler would go through the stack.
#[inline(always)]
unsafe fn extract<const SHIFT: i32>(a: __m128i, lane: __m128i) -> __m128i {
    let bytes: [u8; 16] =
        std::array::from_fn(|byte| if byte < 1 << SHIFT { byte as u8 } else { 0x80 });
    let first = op!("pshufb", _mm_slli_epi32::<SHIFT>(lane), _mm_setzero_si128());
    op!(
        "pshufb",
        a,
        _mm_add_epi8(first, _mm_loadu_si128(bytes.as_ptr().cast()))
    )
}

/// `a`, with one lane of `WIDTH` bytes from `new`.
#[inline(always)]
unsafe fn replace<const WIDTH: u8>(a: __m128i, lane: __m128i, new: __m128i) -> __m128i {
    let lane_of_byte: [u8; 16] = std::array::from_fn(|byte| byte as u8 / WIDTH);
    let lane_of_byte = _mm_loadu_si128(lane_of_byte.as_ptr().cast());
    let mask = _mm_cmpeq_epi8(op!("pshufb", lane, _mm_setzero_si128()), lane_of_byte);
    _mm_or_si128(_mm_andnot_si128(mask, a), _mm_and_si128(mask, new))
}
