//! A script's arguments and expected results, as payloads.

use std::fmt;

use vmlab_bytecode::{Scalar, TrapKind};
use wast::core::{
    AbstractHeapType, HeapType, NanPattern, V128Const, V128Pattern, WastArgCore, WastRetCore,
};
use wast::{WastArg, WastRet};

/// An argument or a result. `ref.extern N` is N + 1, since 0 is null.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Held(pub Scalar, pub u128);

impl Held {
    /// As a call takes it, which for a vector is in halves.
    pub fn parts(self) -> impl Iterator<Item = (Scalar, u64)> {
        let Held(ty, bits) = self;
        let high = (ty == Scalar::V128).then_some((Scalar::V128High, (bits >> 64) as u64));
        [(ty, bits as u64)].into_iter().chain(high)
    }

    /// The inverse of [`parts`](Self::parts), for several values.
    pub fn all(parts: impl Iterator<Item = (Scalar, u64)>) -> Vec<Held> {
        let mut all: Vec<Held> = Vec::new();
        for (ty, bits) in parts {
            match all.last_mut().filter(|_| ty == Scalar::V128High) {
                Some(Held(_, low)) => *low |= u128::from(bits) << 64,
                None => all.push(Held(ty, bits.into())),
            }
        }
        all
    }
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Held(ty, bits) = *self;
        match ty {
            Scalar::I32 => write!(f, "i32 {}", bits as i32),
            Scalar::F32 => write!(f, "f32 {:?} ({bits:#x})", f32::from_bits(bits as u32)),
            Scalar::F64 => write!(f, "f64 {:?} ({bits:#x})", f64::from_bits(bits as u64)),
            Scalar::V128 => write!(f, "v128 {bits:#034x}"),
            Scalar::FuncRef | Scalar::ExternRef | Scalar::ExnRef if bits == 0 => {
                write!(f, "{ty} null")
            }
            Scalar::ExternRef => write!(f, "{ty} {}", bits - 1),
            _ => write!(f, "{ty} {}", bits as i64),
        }
    }
}

fn null(heap: &HeapType) -> Option<Held> {
    match heap {
        HeapType::Abstract {
            ty: AbstractHeapType::Func,
            ..
        } => Some(Held(Scalar::FuncRef, 0)),
        HeapType::Abstract {
            ty: AbstractHeapType::Extern,
            ..
        } => Some(Held(Scalar::ExternRef, 0)),
        HeapType::Abstract {
            ty: AbstractHeapType::Exn,
            ..
        } => Some(Held(Scalar::ExnRef, 0)),
        _ => None,
    }
}

fn external(number: u32) -> Option<Held> {
    Some(Held(Scalar::ExternRef, number.checked_add(1)?.into()))
}

pub fn argument(arg: &WastArg) -> Option<Held> {
    let WastArg::Core(arg) = arg else { return None };
    match *arg {
        WastArgCore::I32(int) => Some(Held(Scalar::I32, (int as u32).into())),
        WastArgCore::I64(int) => Some(Held(Scalar::I64, (int as u64).into())),
        WastArgCore::F32(float) => Some(Held(Scalar::F32, float.bits.into())),
        WastArgCore::F64(float) => Some(Held(Scalar::F64, float.bits.into())),
        WastArgCore::V128(ref it) => {
            Some(Held(Scalar::V128, u128::from_le_bytes(it.to_le_bytes())))
        }
        WastArgCore::RefNull(ref heap) => null(heap),
        WastArgCore::RefExtern(number) => external(number),
        _ => None,
    }
}

pub enum Expected {
    Exactly(Held),
    /// A NaN whose payload is just the quiet bit, if it is canonical, or else has that bit.
    Nan {
        ty: Scalar,
        is_canonical: bool,
    },
    /// A vector of floats, from lane 0.
    Lanes(Vec<Expected>),
    Null,
    NotNull(Scalar),
    Either(Vec<Expected>),
}

impl Expected {
    pub fn of(result: &WastRet) -> Option<Self> {
        let WastRet::Core(result) = result else {
            return None;
        };
        Expected::of_core(result)
    }

    fn of_core(result: &WastRetCore) -> Option<Self> {
        fn float<T>(ty: Scalar, pattern: &NanPattern<T>, bits: fn(&T) -> u64) -> Expected {
            match pattern {
                NanPattern::Value(value) => Expected::Exactly(Held(ty, bits(value).into())),
                NanPattern::CanonicalNan => Expected::Nan {
                    ty,
                    is_canonical: true,
                },
                NanPattern::ArithmeticNan => Expected::Nan {
                    ty,
                    is_canonical: false,
                },
            }
        }
        Some(match result {
            &WastRetCore::I32(int) => Expected::Exactly(Held(Scalar::I32, (int as u32).into())),
            &WastRetCore::I64(int) => Expected::Exactly(Held(Scalar::I64, (int as u64).into())),
            WastRetCore::F32(pattern) => float(Scalar::F32, pattern, |it| it.bits.into()),
            WastRetCore::F64(pattern) => float(Scalar::F64, pattern, |it| it.bits),
            WastRetCore::V128(pattern) => {
                let exactly = |it: V128Const| {
                    Expected::Exactly(Held(Scalar::V128, u128::from_le_bytes(it.to_le_bytes())))
                };
                match *pattern {
                    V128Pattern::I8x16(lanes) => exactly(V128Const::I8x16(lanes)),
                    V128Pattern::I16x8(lanes) => exactly(V128Const::I16x8(lanes)),
                    V128Pattern::I32x4(lanes) => exactly(V128Const::I32x4(lanes)),
                    V128Pattern::I64x2(lanes) => exactly(V128Const::I64x2(lanes)),
                    V128Pattern::F32x4(ref lanes) => Expected::Lanes(
                        lanes
                            .each_ref()
                            .map(|it| float(Scalar::F32, it, |it| it.bits.into()))
                            .into(),
                    ),
                    V128Pattern::F64x2(ref lanes) => Expected::Lanes(
                        lanes
                            .each_ref()
                            .map(|it| float(Scalar::F64, it, |it| it.bits))
                            .into(),
                    ),
                }
            }
            WastRetCore::RefNull(Some(heap)) => Expected::Exactly(null(heap)?),
            WastRetCore::RefNull(None) => Expected::Null,
            &WastRetCore::RefExtern(Some(number)) => Expected::Exactly(external(number)?),
            WastRetCore::RefExtern(None) => Expected::NotNull(Scalar::ExternRef),
            WastRetCore::RefFunc(None) => Expected::NotNull(Scalar::FuncRef),
            WastRetCore::Either(all) => {
                Expected::Either(all.iter().map(Expected::of_core).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    pub fn admits(&self, held: Held) -> bool {
        let Held(found, bits) = held;
        match *self {
            Expected::Exactly(expected) => expected == held,
            Expected::Nan { ty, is_canonical } => {
                let (sign, quiet_nan): (u128, u128) = match ty {
                    Scalar::F32 => (1 << 31, 0x7FC0_0000),
                    _ => (1 << 63, 0x7FF8 << 48),
                };
                let free = if is_canonical {
                    sign
                } else {
                    sign | (sign - 1) & !quiet_nan
                };
                found == ty && bits & !free == quiet_nan
            }
            Expected::Lanes(ref lanes) => {
                let width = 128 / lanes.len();
                let ty = if width == 32 {
                    Scalar::F32
                } else {
                    Scalar::F64
                };
                let lane = |index: usize| Held(ty, bits >> (index * width) & ((1 << width) - 1));
                found == Scalar::V128
                    && (lanes.iter().enumerate()).all(|(index, it)| it.admits(lane(index)))
            }
            Expected::Null => matches!(
                held,
                Held(Scalar::FuncRef | Scalar::ExternRef | Scalar::ExnRef, 0)
            ),
            Expected::NotNull(ty) => found == ty && bits != 0,
            Expected::Either(ref all) => all.iter().any(|it| it.admits(held)),
        }
    }
}

impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expected::Exactly(held) => held.fmt(f),
            Expected::Nan {
                ty,
                is_canonical: true,
            } => write!(f, "{ty} nan:canonical"),
            Expected::Nan { ty, .. } => write!(f, "{ty} nan:arithmetic"),
            Expected::Lanes(lanes) => write!(f, "v128 {}", list(lanes)),
            Expected::Null => f.write_str("null"),
            Expected::NotNull(ty) => write!(f, "{ty} other than null"),
            Expected::Either(all) => write!(f, "one of {}", list(all)),
        }
    }
}

pub fn list(items: &[impl fmt::Display]) -> String {
    format!(
        "({})",
        Vec::from_iter(items.iter().map(ToString::to_string)).join(", ")
    )
}

/// Whether a trap is the one that a script's message names. Words that are not the
/// specification's, nor the name of one of vmlab's traps, admit any.
pub fn is_trap_named(kind: TrapKind, message: &str) -> bool {
    const MESSAGES: &[(&str, TrapKind)] = &[
        ("unreachable", TrapKind::Unreachable),
        ("integer divide by zero", TrapKind::DivisionByZero),
        ("integer overflow", TrapKind::IntegerOverflow),
        ("invalid conversion", TrapKind::InvalidConversion),
        ("out of bounds memory", TrapKind::MemoryOutOfBounds),
        ("out of bounds table", TrapKind::TableOutOfBounds),
        ("undefined element", TrapKind::TableOutOfBounds),
        ("uninitialized element", TrapKind::BadIndirectCall),
        ("indirect call", TrapKind::BadIndirectCall),
        ("call stack exhausted", TrapKind::StackOverflow),
    ];
    let ours = TrapKind::ALL.iter().map(|&kind| (kind.name(), kind));
    let mut known = MESSAGES.iter().copied().chain(ours);
    (known.find(|(words, _)| message.starts_with(words)))
        .is_none_or(|(_, named)| named.name() == kind.name())
}
