//! Turns the table of instructions into types and functions.

/// Expands to its second argument, once for each repetition that has a first.
macro_rules! per {
    ($_repeated:tt, $($expansion:tt)*) => { $($expansion)* };
}

macro_rules! opcodes {
    ($(
        $byte:literal $name:ident $(($kind:ident: $width:ident))?,
            $mnemonic:expr, $pops:literal -> $pushes:literal $meaning:literal, $effects:expr;
    )*) => {
        /// An instruction without its operand. The discriminant is its byte in the code.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u8)]
        pub enum Opcode {
            $(#[doc = $meaning] $name = $byte,)*
        }

        /// A decoded instruction.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Instr {
            $(#[doc = $meaning] $name $(($width))? = $byte,)*
        }

        impl Opcode {
            /// Every opcode, indexed by its byte.
            pub const ALL: &'static [Opcode] = &{
                let mut all = [$(Opcode::$name),*];
                $(all[$byte] = Opcode::$name;)*
                all
            };

            /// The opcode that a byte stands for.
            #[inline(always)]
            pub const fn from_byte(byte: u8) -> Option<Opcode> {
                match byte {
                    $($byte => Some(Opcode::$name),)*
                    _ => None,
                }
            }

            /// The name in assembly. Both encodings of `push` share theirs.
            pub const fn mnemonic(self) -> &'static str {
                match self { $(Opcode::$name => $mnemonic,)* }
            }

            /// One line on what the instruction does.
            pub const fn meaning(self) -> &'static str {
                match self { $(Opcode::$name => $meaning,)* }
            }

            /// What the operand stands for.
            #[inline]
            pub const fn operand_kind(self) -> OperandKind {
                match self { $(Opcode::$name => [$(OperandKind::$kind,)? OperandKind::None][0],)* }
            }

            /// The bytes that the instruction takes, operand included.
            #[inline(always)]
            pub const fn size(self) -> u32 {
                const SIZES: &[u8] = &{
                    let mut all = [1; Opcode::ALL.len()];
                    $($(all[$byte] += size_of::<$width>() as u8;)?)*
                    all
                };
                SIZES[self as usize] as u32
            }

            /// How many operands it pops, and then pushes. [`Module::stack_effect`](crate::Module::stack_effect)
            /// adds those that depend on the operand, such as a call's arguments.
            #[inline]
            pub const fn stack_effect(self) -> (u32, u32) {
                match self { $(Opcode::$name => ($pops, $pushes),)* }
            }

            /// What else it does.
            #[doc(hidden)]
            #[inline]
            pub const fn effects(self) -> Effects {
                const EFFECTS: &[Effects] = &{
                    let mut all = [Effects::PURE; Opcode::ALL.len()];
                    $(all[$byte] = $effects;)*
                    all
                };
                EFFECTS[self as usize]
            }
        }

        impl Instr {
            /// Joins an opcode and an operand, unless the operand does not fit. An opcode that
            /// takes no operand ignores it.
            #[inline(always)]
            pub fn new(opcode: Opcode, operand: i64) -> Option<Instr> {
                Some(match opcode {
                    $(Opcode::$name => Instr::$name $(($width::try_from(operand).ok()?))?,)*
                })
            }

            /// The instruction without its operand.
            #[inline(always)]
            pub const fn opcode(self) -> Opcode {
                match self { $(Instr::$name { .. } => Opcode::$name,)* }
            }

            /// The operand, if the instruction has one.
            #[inline(always)]
            pub fn operand(self) -> Option<i64> {
                match self {
                    $(Instr::$name $(($crate::derive::per!($width, operand)))? =>
                        [$(Some(<i64 as From<$width>>::from(operand)),)? None][0],)*
                }
            }

            /// Joins an opcode and as many of these low bits as its operand has.
            #[inline(always)]
            pub(crate) fn from_bits(opcode: Opcode, bits: u32) -> Instr {
                match opcode { $(Opcode::$name => Instr::$name $((bits as $width))?,)* }
            }
        }
    };
}

/// Evaluates a case of an operation. One that names no trap has nowhere for `?` to go.
macro_rules! compute {
    ($result:ident, [], $body:expr) => {
        Ok(View::tagged((|| -> $result { $body })()))
    };
    ($result:ident, [$($trap:ident)+], $body:expr) => {
        (|| -> Result<$result, TrapKind> { Ok($body) })().map(View::tagged)
    };
}

/// Names a family of instructions, so that code can hold one as data.
macro_rules! family {
    ($(#[$doc:meta])* $family:ident: $($name:ident $meaning:literal)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $family {
            $(#[doc = $meaning] $name,)*
        }

        impl $family {
            /// Every operation, indexed by its discriminant.
            pub const ALL: &'static [$family] = &[$($family::$name),*];

            /// The operation that an opcode performs, if it is one of this family.
            #[inline]
            pub const fn of(opcode: Opcode) -> Option<Self> {
                match opcode {
                    $(Opcode::$name => Some($family::$name),)*
                    _ => None,
                }
            }

            /// The opcode that performs it.
            #[inline]
            pub const fn opcode(self) -> Opcode {
                match self { $($family::$name => Opcode::$name,)* }
            }

            /// The instruction's mnemonic.
            pub const fn mnemonic(self) -> &'static str {
                self.opcode().mnemonic()
            }
        }
    };
}

macro_rules! instructions {
    (
        machine {$(
            $m_byte:literal $m:ident $(($m_kind:ident: $m_width:ident))? $m_mnemonic:literal
                $m_pops:literal -> $m_pushes:literal $m_next:ident
                [$($m_reads:ident)*] [$($m_writes:ident)*] [$($m_traps:ident)*] $m_doc:literal;
        )*}
        unary {$(
            $u_byte:literal $u:ident $u_fn:ident $u_doc:literal {$(
                ($u_a:ident: $u_takes:ident) -> $u_gives:ident $(, traps $($u_traps:ident)+)?
                    = $u_body:expr
            );+}
        )*}
        binary {$(
            $b_byte:literal $b:ident $b_fn:ident
                [$(mirror $mirror:ident $(, opposite $opposite:ident)?)?] $b_doc:literal {$(
                ($b_a:ident, $b_b:ident: $b_takes:ident) -> $b_gives:ident
                    $(, traps $($b_traps:ident)+)? = $b_body:expr
            );+}
        )*}
        loads {$(
            $l_byte:literal $l:ident $l_mnemonic:ident $l_stored:ident -> $l_gives:ident $l_doc:literal;
        )*}
        stores {$(
            $s_byte:literal $s:ident $s_mnemonic:ident $s_takes:ident -> $s_stored:ident $s_doc:literal;
        )*}
        services {$(
            $v_byte:literal $v:ident $(($v_kind:ident: $v_width:ident))? $v_mnemonic:literal
                $v_pops:literal -> $v_pushes:literal
                [$($v_reads:ident)*] [$($v_writes:ident)*] [$($v_traps:ident)*] $v_doc:literal;
        )*}
        dynamic {$(
            $d_byte:literal $d:ident $(($d_kind:ident: $d_width:ident))? $d_mnemonic:literal
                $d_pops:literal -> $d_pushes:literal $d_next:ident [$($d_open:ident)*] $d_doc:literal;
        )*}
        dynamic_unary {$($du_byte:literal $du:ident $du_mnemonic:ident $du_doc:literal;)*}
        dynamic_binary {$($db_byte:literal $db:ident $db_mnemonic:ident $db_doc:literal;)*}
        comparisons {$($dc_byte:literal $dc:ident $dc_mnemonic:ident $dc_doc:literal;)*}
    ) => {
        use $crate::derive::{compute, family, opcodes, per};
        use $crate::effects::{Effects, Next, State};
        use $crate::numerics::View;
        use $crate::ops::{Case, OpResult};
        use $crate::{OperandKind, Tagged, TrapKind, Type};

        opcodes! {
            $($m_byte $m $(($m_kind: $m_width))?, $m_mnemonic, $m_pops -> $m_pushes $m_doc,
                Effects::new(
                    Next::$m_next,
                    &[$(State::$m_reads),*],
                    &[$(State::$m_writes),*],
                    &[$(TrapKind::$m_traps),*],
                );)*
            $($u_byte $u, stringify!($u_fn), 1 -> 1 $u_doc,
                Effects::new(Next::Onward, &[], &[], &[$($($(TrapKind::$u_traps,)+)?)+]);)*
            $($b_byte $b, stringify!($b_fn), 2 -> 1 $b_doc,
                Effects::new(Next::Onward, &[], &[], &[$($($(TrapKind::$b_traps,)+)?)+]);)*
            $($l_byte $l(Offset: u32), stringify!($l_mnemonic), 1 -> 1 $l_doc,
                Effects::new(Next::Onward, &[State::Memory], &[], &[TrapKind::MemoryOutOfBounds]);)*
            $($s_byte $s(Offset: u32), stringify!($s_mnemonic), 2 -> 0 $s_doc,
                Effects::new(Next::Onward, &[], &[State::Memory], &[TrapKind::MemoryOutOfBounds]);)*
            $($v_byte $v $(($v_kind: $v_width))?, $v_mnemonic, $v_pops -> $v_pushes $v_doc,
                Effects::new(
                    Next::Onward,
                    &[$(State::$v_reads),*],
                    &[$(State::$v_writes),*],
                    &[$(TrapKind::$v_traps),*],
                );)*
            $($d_byte $d $(($d_kind: $d_width))?, $d_mnemonic, $d_pops -> $d_pushes $d_doc,
                Effects::dynamic(Next::$d_next) $(.$d_open())*;)*
            $($du_byte $du, stringify!($du_mnemonic), 1 -> 1 $du_doc, Effects::dynamic(Next::Onward);)*
            $($db_byte $db, stringify!($db_mnemonic), 2 -> 1 $db_doc, Effects::dynamic(Next::Onward);)*
            $($dc_byte $dc, stringify!($dc_mnemonic), 2 -> 1 $dc_doc, Effects::dynamic(Next::Onward);)*
        }

        family!(#[doc = "An operation on one value."] UnaryOp: $($u $u_doc)*);
        family!(#[doc = "An operation on two values."] BinaryOp: $($b $b_doc)*);
        family!(#[doc = "A read of the memory."] LoadOp: $($l $l_doc)*);
        family!(#[doc = "A write to the memory."] StoreOp: $($s $s_doc)*);
        family!(#[doc = "A dynamic operation on one value."] DynamicUnary: $($du $du_doc)*);
        family!(#[doc = "A dynamic operation on two values."] DynamicBinary: $($db $db_doc)*);
        family!(#[doc = "A dynamic comparison, which gives a bool."] Comparison: $($dc $dc_doc)*);

        /// An instruction as an engine sees it, with each family as one variant.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Action {
            $(#[doc = $m_doc] $m $(($m_width))?,)*
            /// Replaces the top operand with the operation's result.
            Unary(UnaryOp),
            /// Replaces the top two operands with the operation's result.
            Binary(BinaryOp),
            /// Replaces an address with what the memory holds at this offset from it.
            Load(LoadOp, u32),
            /// Pops a value, then an address, and stores the value at this offset from it.
            Store(StoreOp, u32),
            /// Left to the runtime.
            Service(Service),
            /// Found only in a dynamic module.
            Dynamic(Dynamic),
        }

        impl Action {
            /// The name of each variant, by its [number](Self::number).
            pub const NAMES: &'static [&'static str] =
                &[$(stringify!($m),)* "Unary", "Binary", "Load", "Store", "Service", "Dynamic"];

            /// The variant's discriminant, which is what a `match` on it jumps by.
            #[inline]
            pub const fn number(self) -> u32 {
                enum Number { $($m,)* Unary, Binary, Load, Store, Service, Dynamic }
                (match self {
                    $(Action::$m { .. } => Number::$m,)*
                    Action::Unary(..) => Number::Unary,
                    Action::Binary(..) => Number::Binary,
                    Action::Load(..) => Number::Load,
                    Action::Store(..) => Number::Store,
                    Action::Service(..) => Number::Service,
                    Action::Dynamic(..) => Number::Dynamic,
                }) as u32
            }
        }

        /// An instruction that the runtime carries out for every engine.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Service {
            $(#[doc = $v_doc] $v $(($v_width))?,)*
        }

        /// An instruction that only a dynamic module has, with each family as one variant.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Dynamic {
            $(#[doc = $d_doc] $d $(($d_width))?,)*
            /// Replaces the top operand with the operation's result.
            Unary(DynamicUnary),
            /// Replaces the top two operands with the operation's result.
            Binary(DynamicBinary),
            /// Replaces the top two operands with a bool.
            Compare(Comparison),
        }

        impl Opcode {
            /// Whether only a dynamic module has it.
            #[inline]
            pub const fn is_dynamic(self) -> bool {
                matches!(self, $(Opcode::$d)|* $(| Opcode::$du)* $(| Opcode::$db)* $(| Opcode::$dc)*)
            }
        }

        impl Dynamic {
            /// The instruction.
            #[inline]
            pub const fn instr(self) -> Instr {
                match self {
                    $(Dynamic::$d $((per!($d_width, operand)))? =>
                        Instr::$d $((per!($d_width, operand)))?,)*
                    $(Dynamic::Unary(DynamicUnary::$du) => Instr::$du,)*
                    $(Dynamic::Binary(DynamicBinary::$db) => Instr::$db,)*
                    $(Dynamic::Compare(Comparison::$dc) => Instr::$dc,)*
                }
            }
        }

        impl Instr {
            /// What an engine matches on.
            #[cfg_attr(not(debug_assertions), inline(always))]
            pub const fn action(self) -> Action {
                match self {
                    $(Instr::$m $((per!($m_width, operand)))? =>
                        Action::$m $((per!($m_width, operand)))?,)*
                    $(Instr::$u => Action::Unary(UnaryOp::$u),)*
                    $(Instr::$b => Action::Binary(BinaryOp::$b),)*
                    $(Instr::$l(offset) => Action::Load(LoadOp::$l, offset),)*
                    $(Instr::$s(offset) => Action::Store(StoreOp::$s, offset),)*
                    $(Instr::$v $((per!($v_width, operand)))? =>
                        Action::Service(Service::$v $((per!($v_width, operand)))?),)*
                    $(Instr::$d $((per!($d_width, operand)))? =>
                        Action::Dynamic(Dynamic::$d $((per!($d_width, operand)))?),)*
                    $(Instr::$du => Action::Dynamic(Dynamic::Unary(DynamicUnary::$du)),)*
                    $(Instr::$db => Action::Dynamic(Dynamic::Binary(DynamicBinary::$db)),)*
                    $(Instr::$dc => Action::Dynamic(Dynamic::Compare(Comparison::$dc)),)*
                }
            }
        }

        impl Service {
            /// The instruction.
            #[inline]
            pub const fn instr(self) -> Instr {
                match self {
                    $(Service::$v $((per!($v_width, operand)))? =>
                        Instr::$v $((per!($v_width, operand)))?,)*
                }
            }
        }

        #[allow(clippy::redundant_closure_call, reason = "it keeps `?` from a case with no traps")]
        pub mod functions {
            use super::*;

            $(
                #[doc = $u_doc]
                #[inline(always)]
                pub fn $u_fn(a: Tagged) -> OpResult {
                    $(if $u_takes::holds(a, a) {
                        let $u_a = $u_takes::of(a);
                        return compute!($u_gives, [$($($u_traps)+)?], $u_body);
                    })+
                    std::hint::cold_path();
                    Err(TrapKind::TypeMismatch)
                }
            )*
            $(
                #[doc = $b_doc]
                #[inline(always)]
                pub fn $b_fn(a: Tagged, b: Tagged) -> OpResult {
                    $(
                        if $b_takes::holds(a, b) {
                            let ($b_a, $b_b) = ($b_takes::of(a), $b_takes::of(b));
                            return compute!($b_gives, [$($($b_traps)+)?], $b_body);
                        }
                        // A handler then runs the first case without taking a branch.
                        std::hint::cold_path();
                    )+
                    Err(TrapKind::TypeMismatch)
                }
            )*
        }

        impl UnaryOp {
            /// The function that defines the operation.
            #[inline]
            pub const fn function(self) -> fn(Tagged) -> OpResult {
                match self { $(UnaryOp::$u => functions::$u_fn,)* }
            }

            #[doc(hidden)]
            #[inline]
            pub const fn cases(self) -> &'static [Case] {
                const CASES: &[&[Case]] = &[$(&[$(
                    Case::of::<$u_takes, $u_gives>(&[$($(TrapKind::$u_traps),+)?])
                ),+]),*];
                CASES[self as usize]
            }
        }

        impl BinaryOp {
            /// The function that defines the operation.
            #[inline]
            pub const fn function(self) -> fn(Tagged, Tagged) -> OpResult {
                match self { $(BinaryOp::$b => functions::$b_fn,)* }
            }

            #[doc(hidden)]
            #[inline]
            pub const fn cases(self) -> &'static [Case] {
                const CASES: &[&[Case]] = &[$(&[$(
                    Case::of::<$b_takes, $b_gives>(&[$($(TrapKind::$b_traps),+)?])
                ),+]),*];
                CASES[self as usize]
            }

            /// The operation that gives the same result with the operands exchanged, if there is
            /// one.
            #[inline]
            pub const fn mirrored(self) -> Option<Self> {
                match self { $(BinaryOp::$b => [$(Some(BinaryOp::$mirror),)? None][0],)* }
            }

            /// The comparison that holds for just those ints for which this one does not.
            #[doc(hidden)]
            #[inline]
            pub const fn opposite(self) -> Option<Self> {
                match self { $(BinaryOp::$b => [$($(Some(BinaryOp::$opposite),)?)? None][0],)* }
            }
        }

        impl LoadOp {
            /// The bytes that it reads.
            #[inline(always)]
            pub const fn width(self) -> usize {
                match self { $(LoadOp::$l => size_of::<$l_stored>(),)* }
            }

            /// The type of its result.
            #[inline(always)]
            pub const fn ty(self) -> Type {
                match self { $(LoadOp::$l => const { $l_gives::TYPE.unwrap() },)* }
            }

            /// The value that `bytes` start with, unless they are too few.
            #[cfg_attr(not(debug_assertions), inline(always))]
            pub fn read(self, bytes: &[u8]) -> Option<Tagged> {
                Some(match self {
                    $(LoadOp::$l =>
                        $l_gives::from($l_stored::from_le_bytes(*bytes.first_chunk()?)).tagged(),)*
                })
            }
        }

        impl StoreOp {
            /// The bytes that it writes.
            #[inline(always)]
            pub const fn width(self) -> usize {
                match self { $(StoreOp::$s => size_of::<$s_stored>(),)* }
            }

            /// The type of the value that it takes.
            #[inline(always)]
            pub const fn ty(self) -> Type {
                match self { $(StoreOp::$s => const { $s_takes::TYPE.unwrap() },)* }
            }

            /// Writes the payload of `value` at the start of `bytes`, unless they are too few.
            #[cfg_attr(not(debug_assertions), inline(always))]
            #[allow(clippy::unnecessary_cast, reason = "some stores keep every bit")]
            pub fn write(self, value: Tagged, bytes: &mut [u8]) -> Option<()> {
                match self {
                    $(StoreOp::$s =>
                        *bytes.first_chunk_mut()? = ($s_takes::of(value) as $s_stored).to_le_bytes(),)*
                }
                Some(())
            }
        }
    };
}

pub(crate) use {compute, family, instructions, opcodes, per};
