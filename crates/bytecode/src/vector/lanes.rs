//! A vector, and the loops over its lanes that the table is written in.
//!
//! The loops are short and fixed, so the compiler turns most into one vector instruction.

use std::fmt;
use std::str::FromStr;

use bytemuck::{Pod, Zeroable, cast};

/// 128 bits, as the memory holds them: lane 0 comes first, and each lane is little-endian.
///
/// As text it is `0x` and up to 32 digits, so lane 0 is on the right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct V128(pub [u8; 16]);

impl V128 {
    /// All zeros.
    pub const ZERO: V128 = V128([0; 16]);

    /// The vector with this low half and this high half.
    #[inline(always)]
    pub fn from_halves(halves: [u64; 2]) -> V128 {
        V128::of(halves)
    }

    /// The low half, and then the high half.
    #[inline(always)]
    pub fn halves(self) -> [u64; 2] {
        self.lanes()
    }

    /// The vector whose high half is 0.
    #[inline(always)]
    pub fn from_low(low: u64) -> V128 {
        V128::of([low, 0])
    }

    /// The low half.
    #[inline(always)]
    pub fn low(self) -> u64 {
        self.halves()[0]
    }

    /// The first 1, 2, 4, 8 or 16 bytes and then zeros, unless they are too few.
    #[inline(always)]
    pub fn load(bytes: &[u8], width: usize) -> Option<V128> {
        Some(V128::from_low(match width {
            1 => (*bytes.first()?).into(),
            2 => u16::from_le_bytes(*bytes.first_chunk()?).into(),
            4 => u32::from_le_bytes(*bytes.first_chunk()?).into(),
            8 => u64::from_le_bytes(*bytes.first_chunk()?),
            _ => return Some(V128(*bytes.first_chunk()?)),
        }))
    }

    #[inline(always)]
    pub(super) fn of<T: Element, const N: usize>(lanes: [T; N]) -> V128
    where
        [T; N]: Pod,
    {
        cast(little_endian(lanes))
    }

    #[inline(always)]
    pub(super) fn lanes<T: Element, const N: usize>(self) -> [T; N]
    where
        [T; N]: Pod,
    {
        little_endian(cast(self))
    }
}

impl fmt::Display for V128 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#034x}", u128::from_le_bytes(self.0))
    }
}

/// Digits may be grouped with `_`.
impl FromStr for V128 {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<V128, Self::Err> {
        let digits = text.strip_prefix("0x").map(|it| it.replace('_', ""));
        let digits = digits.filter(|it| !it.starts_with('+'));
        let number = digits.and_then(|it| u128::from_str_radix(&it, 16).ok());
        (number.map(|it| V128(it.to_le_bytes())))
            .ok_or("a vector is `0x` and up to 32 hexadecimal digits, with lane 0 on the right")
    }
}

/// What a lane holds, apart from any sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum LaneType {
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
}

/// The same as a Rust type.
pub trait Element: Pod {
    const TYPE: LaneType;
    /// The signed int of the same size.
    type Mask: Element + From<i8>;
}

macro_rules! elements {
    ($($ty:ident $mask:ty: $($element:ty)*;)*) => {$($(
        impl Element for $element {
            const TYPE: LaneType = LaneType::$ty;
            type Mask = $mask;
        }
    )*)*};
}

elements! { I8 i8: i8 u8; I16 i16: i16 u16; I32 i32: i32 u32; I64 i64: i64 u64; F32 i32: f32; F64 i64: f64; }

#[inline(always)]
fn little_endian<T: Element, const N: usize>(mut lanes: [T; N]) -> [T; N] {
    if cfg!(target_endian = "big") {
        (lanes.iter_mut()).for_each(|lane| bytemuck::bytes_of_mut(lane).reverse());
    }
    lanes
}

/// As `array::from_fn`, which is not always inlined.
#[inline(always)]
pub fn each<T: Element, const N: usize>(lane: impl Fn(usize) -> T) -> [T; N] {
    let (mut lanes, mut index) = ([T::zeroed(); N], 0);
    while index < N {
        lanes[index] = lane(index);
        index += 1;
    }
    lanes
}

/// Lanes of the result past the last of `a` are 0.
#[inline(always)]
pub fn map<T: Copy, U: Element, const N: usize, const M: usize>(
    a: [T; N],
    f: impl Fn(T) -> U,
) -> [U; M] {
    each(|i| if i < N { f(a[i]) } else { U::zeroed() })
}

#[inline(always)]
pub fn zip<T: Element, const N: usize>(a: [T; N], b: [T; N], f: impl Fn(T, T) -> T) -> [T; N] {
    each(|i| f(a[i], b[i]))
}

/// All ones in each lane where the comparison holds.
#[inline(always)]
pub fn test<T: Element, const N: usize>(
    a: [T; N],
    b: [T; N],
    holds: impl Fn(&T, &T) -> bool,
) -> [T::Mask; N] {
    each(|i| (-i8::from(holds(&a[i], &b[i]))).into())
}

/// The first half of the lanes, widened.
#[inline(always)]
pub fn low<T: Copy, U: Element + From<T>, const N: usize, const M: usize>(a: [T; N]) -> [U; M] {
    each(|i| a[i].into())
}

/// The second half, widened.
#[inline(always)]
pub fn high<T: Copy, U: Element + From<T>, const N: usize, const M: usize>(a: [T; N]) -> [U; M] {
    each(|i| a[M + i].into())
}

/// The lanes of `a`, and then those of `b`.
#[inline(always)]
pub fn join<T: Copy, U: Element, const N: usize, const M: usize>(
    a: [T; N],
    b: [T; N],
    narrow: impl Fn(T) -> U,
) -> [U; M] {
    each(|i| narrow(if i < N { a[i] } else { b[i - N] }))
}

/// It chooses in every lane, since a narrow store would stall the next read of the whole vector.
#[inline(always)]
pub fn replace<T: Element, const N: usize>(a: [T; N], lane: usize, new: T) -> [T; N] {
    each(|i| if i as u8 == lane as u8 { new } else { a[i] })
}

/// A bit for each lane, from the lowest, which says whether it is negative.
#[inline(always)]
pub fn signs<T: Into<i64> + Copy, const N: usize>(a: [T; N]) -> u32 {
    (0..N).fold(0, |bits, i| bits | u32::from(a[i].into() < 0) << i)
}

#[inline(always)]
pub fn has_no_zero<T: Into<i64> + Copy, const N: usize>(a: [T; N]) -> u32 {
    (0..N).fold(1, |all, i| all & u32::from(a[i].into() != 0))
}
