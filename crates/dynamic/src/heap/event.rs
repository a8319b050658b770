//! The fields of a metatable that mean something.

macro_rules! events {
    ($($event:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Event { $($event,)* }

        impl Event {
            pub const ALL: &[Event] = &[$(Event::$event),*];

            pub const fn name(self) -> &'static str {
                match self { $(Event::$event => $name,)* }
            }
        }
    };
}

events! {
    Index "__index" NewIndex "__newindex" Call "__call" Close "__close" Gc "__gc" Mode "__mode"
    Add "__add" Sub "__sub" Mul "__mul" Div "__div" FloorDiv "__idiv" Mod "__mod" Pow "__pow"
    And "__band" Or "__bor" Xor "__bxor" Shl "__shl" Shr "__shr" Neg "__unm" Complement "__bnot"
    Concat "__concat" Length "__len" Eq "__eq" Lt "__lt" Le "__le"
    Name "__name" ToString "__tostring" Metatable "__metatable" Pairs "__pairs"
}

impl Event {
    /// Its place in a set of events.
    #[inline(always)]
    pub(crate) const fn bit(self) -> u32 {
        1 << self as u32
    }

    /// The event that an instruction may look up.
    pub(crate) fn of(opcode: vmlab_bytecode::Opcode) -> Option<Event> {
        use vmlab_bytecode::Opcode::*;
        Some(match opcode {
            GetField | GetIndex | Method => Event::Index,
            SetField | SetIndex => Event::NewIndex,
            Close | CloseOpen => Event::Close,
            DynAdd => Event::Add,
            DynSub => Event::Sub,
            DynMul => Event::Mul,
            DynDiv => Event::Div,
            DynFloorDiv => Event::FloorDiv,
            DynMod => Event::Mod,
            DynPow => Event::Pow,
            DynAnd => Event::And,
            DynOr => Event::Or,
            DynXor => Event::Xor,
            DynShl => Event::Shl,
            DynShr => Event::Shr,
            DynNeg => Event::Neg,
            DynComplement => Event::Complement,
            Concat => Event::Concat,
            Length => Event::Length,
            DynEq | DynNe => Event::Eq,
            DynLt | DynGt => Event::Lt,
            DynLe | DynGe => Event::Le,
            _ => return None,
        })
    }
}
