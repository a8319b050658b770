//! Turns the table of vector operations into a type and its functions.

macro_rules! operations {
    ($(
        $name:ident $mnemonic:ident $([$mirror:ident])?
            ($($($argument:ident)+: $takes:ty),+) -> $gives:ty = $body:expr;
    )*) => {
        use $crate::derive::per;
        use $crate::vector::shape::{Argument, Given, Shape};
        use $crate::vector::V128;

        /// An operation on vectors. The discriminant is its byte in a container.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum VectorOp {
            $(#[doc = concat!("`", stringify!($mnemonic), "`")] $name,)*
        }

        $(
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $mnemonic(inputs: [V128; 3]) -> V128 {
                let [$($($argument,)+)+ ..] = inputs;
                $($(let $argument = <$takes>::of($argument);)+)+
                <$gives>::vector($body)
            }
        )*

        impl VectorOp {
            /// Every operation, indexed by its discriminant.
            pub const ALL: &'static [VectorOp] = &[$(VectorOp::$name),*];

            /// The name in assembly.
            pub const fn mnemonic(self) -> &'static str {
                const MNEMONICS: &[&str] = &[$(stringify!($mnemonic)),*];
                MNEMONICS[self as usize]
            }

            /// The operation with this mnemonic, in any letter case.
            pub fn from_mnemonic(mnemonic: &str) -> Option<VectorOp> {
                let mut all = VectorOp::ALL.iter().copied();
                all.find(|op| op.mnemonic().eq_ignore_ascii_case(mnemonic))
            }

            /// What it takes and gives.
            #[inline(always)]
            pub const fn shape(self) -> &'static Shape {
                const SHAPES: &[Shape] = &[$(Shape::new(
                    &[$($(per!($argument, <$takes>::INPUT),)+)+],
                    <$gives>::INPUT,
                )),*];
                &SHAPES[self as usize]
            }

            /// The function that defines it, from its [inputs](Shape::inputs). A scalar is the low
            /// half of a vector.
            #[inline(always)]
            pub const fn function(self) -> fn([V128; 3]) -> V128 {
                FUNCTIONS[self as usize]
            }

            /// The operation that gives the same result with the two vectors exchanged, if there is one.
            #[inline]
            pub const fn mirrored(self) -> Option<Self> {
                match self { $(VectorOp::$name => [$(Some(VectorOp::$mirror),)? None][0],)* }
            }
        }

        /// Not a constant, of which each crate that interprets would compile a copy.
        static FUNCTIONS: [fn([V128; 3]) -> V128; VectorOp::ALL.len()] = [$($mnemonic),*];
    };
}

pub(super) use operations;
