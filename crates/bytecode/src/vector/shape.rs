//! What a vector operation takes and gives, which follows from the Rust types in its row.

use std::marker::PhantomData;

use bytemuck::Pod;

use super::lanes::{Element, LaneType, V128};
use crate::Type;

/// Where one argument of an operation comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// The top operand.
    Scalar(Type),
    /// So many bytes of the memory, at the address on top.
    Loaded(usize),
    /// The top operand, as the address that the result is stored at.
    Address,
    /// The next of the instruction's sources.
    Vector(LaneType),
    /// The instruction's immediate, which is below this.
    Lane(u32),
}

/// Where an operation's result goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// To a register.
    Vector,
    /// To the operand stack.
    Scalar(Type),
    /// To the memory.
    Stored,
}

/// What an operation takes and gives.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shape {
    /// Its arguments: any that is popped, then the vectors, and then any lane.
    pub inputs: &'static [Input],
    /// Its result.
    pub output: Output,
    /// The type of what it pops.
    pub pops: Option<Type>,
    /// How many vectors it takes.
    pub vectors: usize,
    /// The lanes of the vectors that it takes, or else of the one that it gives.
    pub lane_type: LaneType,
    /// How many lanes its immediate chooses among.
    pub lanes: Option<u32>,
    /// How many bytes of the memory it reads or writes.
    pub access: Option<usize>,
}

impl Shape {
    pub(super) const fn new(inputs: &'static [Input], result: Input) -> Shape {
        let mut shape = Shape {
            inputs,
            output: match result {
                Input::Scalar(ty) => Output::Scalar(ty),
                _ => Output::Vector,
            },
            pops: None,
            vectors: 0,
            lane_type: match result {
                Input::Vector(ty) => ty,
                _ => LaneType::I8,
            },
            lanes: None,
            access: None,
        };
        let mut rest = inputs;
        while let [input, later @ ..] = rest {
            match *input {
                Input::Scalar(ty) => shape.pops = Some(ty),
                Input::Loaded(width) => (shape.pops, shape.access) = (Some(Type::Int), Some(width)),
                Input::Address => {
                    (shape.pops, shape.access) = (Some(Type::Int), Some(size_of::<V128>()));
                    shape.output = Output::Stored;
                }
                Input::Vector(ty) => (shape.vectors, shape.lane_type) = (shape.vectors + 1, ty),
                Input::Lane(lanes) => shape.lanes = Some(lanes),
            }
            rest = later;
        }
        shape
    }

    /// The type of what it pushes.
    #[inline]
    pub const fn pushes(&self) -> Option<Type> {
        match self.output {
            Output::Scalar(ty) => Some(ty),
            Output::Vector | Output::Stored => None,
        }
    }
}

/// A type in a row. Every argument travels as a vector, and one that is narrower fills the low bits.
pub trait Argument {
    const INPUT: Input;
    /// What the row's expression sees.
    type Value;

    fn of(vector: V128) -> Self::Value;
}

/// One that can be a row's result.
pub trait Given: Argument {
    fn vector(value: Self) -> V128;
}

impl<T: Element, const N: usize> Argument for [T; N]
where
    Self: Pod,
{
    const INPUT: Input = Input::Vector(T::TYPE);
    type Value = Self;

    #[inline(always)]
    fn of(vector: V128) -> Self {
        vector.lanes()
    }
}

impl<T: Element, const N: usize> Given for [T; N]
where
    Self: Pod,
{
    #[inline(always)]
    fn vector(lanes: Self) -> V128 {
        V128::of(lanes)
    }
}

macro_rules! scalars {
    ($($scalar:ty: $ty:ident, |$bits:ident| $from_bits:expr, |$it:ident| $to_bits:expr;)*) => {$(
        impl Argument for $scalar {
            const INPUT: Input = Input::Scalar(Type::$ty);
            type Value = Self;

            #[inline(always)]
            fn of(vector: V128) -> Self {
                let $bits = vector.low();
                $from_bits
            }
        }

        impl Given for $scalar {
            #[inline(always)]
            fn vector($it: Self) -> V128 {
                V128::from_low($to_bits)
            }
        }
    )*};
}

scalars! {
    u32: Int, |bits| bits as u32, |it| it.into();
    u64: Int, |bits| bits, |it| it;
    f64: Float, |bits| f64::from_bits(bits), |it| it.to_bits();
}

/// The number of one of `N` lanes.
pub struct Lane<const N: u32>;

impl<const N: u32> Argument for Lane<N> {
    const INPUT: Input = Input::Lane(N);
    type Value = usize;

    #[inline(always)]
    fn of(vector: V128) -> usize {
        (vector.low() as u32 % N) as usize
    }
}

/// `WIDTH` bytes of the memory and then zeros, as the lanes `T`.
pub struct Loaded<const WIDTH: usize, T>(PhantomData<T>);

impl<const WIDTH: usize, T: Argument> Argument for Loaded<WIDTH, T> {
    const INPUT: Input = Input::Loaded(WIDTH);
    type Value = T::Value;

    #[inline(always)]
    fn of(vector: V128) -> T::Value {
        T::of(vector)
    }
}

/// Where the result is stored.
pub struct Address;

impl Argument for Address {
    const INPUT: Input = Input::Address;
    type Value = ();

    #[inline(always)]
    fn of(_: V128) {}
}
