//! What the stack engines dispatch on.
//!
//! An *op* is a byte. The first ones are the opcodes. Code without tags needs more, since its `add`
//! must know whether it adds ints or floats: there an opcode stands for its first case, and each
//! other case takes a byte that such code has no other use for. All of them derive from the table of instructions.

use vmlab_bytecode::ops::{BinaryOp, Case, UnaryOp};
use vmlab_bytecode::{Module, Opcode, Type};

pub type Op = u8;

/// The types of the operand under the top, and of the top one.
pub type Types = [Type; 2];

/// Whether it is an opcode that a module with tags may have.
pub const fn is_tagged(op: Op) -> bool {
    matches!(Opcode::from_byte(op), Some(opcode) if !opcode.is_dynamic())
}

/// Whether it stands for a later case of an opcode, in code without tags.
pub const fn is_variant(op: Op) -> bool {
    !is_tagged(op) && (op as usize) < CATALOGUE.variants_end
}

/// The kinds of module. Each has ops of its own, and those of dynamic code are just its opcodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Tagged,
    Typed,
    Dynamic,
}

impl Kind {
    pub fn of(module: &Module) -> Kind {
        match (module.is_typed(), module.is_dynamic()) {
            (true, _) => Kind::Typed,
            (_, true) => Kind::Dynamic,
            _ => Kind::Tagged,
        }
    }

    /// Whether its code can hold an op.
    pub const fn has(self, op: Op) -> bool {
        match self {
            Kind::Tagged => is_tagged(op),
            Kind::Typed => is_tagged(op) || is_variant(op),
            Kind::Dynamic => matches!(Opcode::from_byte(op), Some(it) if it.suits_dynamic()),
        }
    }

    /// The opcode that one of its ops stands for.
    pub const fn opcode(self, op: Op) -> Opcode {
        match self {
            Kind::Dynamic => Opcode::ALL[op as usize],
            Kind::Tagged | Kind::Typed => meaning(op).0,
        }
    }

    /// What listings and profiles call one of its ops.
    pub fn name(self, op: Op) -> String {
        match self {
            Kind::Dynamic => format!("{:?}", self.opcode(op)),
            Kind::Tagged | Kind::Typed => name(op),
        }
    }
}

/// Whether the instruction is a call, after which control comes back from elsewhere.
pub const fn is_call(opcode: Opcode) -> bool {
    use Opcode::*;
    matches!(
        opcode,
        Call | CallIndirect | Invoke | InvokeOpen | TailInvoke | TailInvokeOpen
    )
}

const OPCODES: usize = Opcode::ALL.len();
const TYPES: usize = Type::ALL.len();

struct Catalogue {
    /// For each op, what it stands for.
    meanings: [(Opcode, Types); 256],
    variants_end: usize,
    /// For each opcode and the types that it finds, its op.
    ops: [[[Op; TYPES]; TYPES]; OPCODES],
}

static CATALOGUE: Catalogue = {
    let mut all = Catalogue {
        meanings: [(Opcode::Unreachable, [Type::Int; 2]); 256],
        variants_end: 0,
        ops: [[[0; TYPES]; TYPES]; OPCODES],
    };
    all.meanings[Opcode::Vector as usize].0 = Opcode::Vector;
    all.ops[Opcode::Vector as usize] = [[Opcode::Vector as Op; TYPES]; TYPES];
    let mut index = 0;
    while index < Opcode::STATIC.len() * TYPES * TYPES {
        let (nth, a, b) = (
            index / (TYPES * TYPES),
            index / TYPES % TYPES,
            index % TYPES,
        );
        let opcode = Opcode::STATIC[nth];
        let byte = opcode as usize;
        let types = told_apart(opcode, [Type::ALL[a], Type::ALL[b]]);
        let mut op = byte;
        if a + b > 0 && !are_same(all.meanings[op].1, types) {
            op = 0;
            while is_tagged(op as Op)
                || op < all.variants_end
                    && !(all.meanings[op].0 as usize == byte && are_same(all.meanings[op].1, types))
            {
                op += 1;
            }
            if op >= all.variants_end {
                all.variants_end = op + 1;
            }
        }
        all.meanings[op] = (opcode, types);
        all.ops[byte][a][b] = op as Op;
        index += 1;
    }
    all
};

const fn are_same(a: Types, b: Types) -> bool {
    a[0] as u8 == b[0] as u8 && a[1] as u8 == b[1] as u8
}

/// The types that stand for all on which an opcode acts as it does on these.
const fn told_apart(opcode: Opcode, [second, top]: Types) -> Types {
    if let Some(op) = UnaryOp::of(opcode) {
        return [taken(op.cases(), top); 2];
    }
    if let Some(op) = BinaryOp::of(opcode) {
        if op.cases()[0].takes.is_some() || second as u8 == top as u8 {
            return [taken(op.cases(), top); 2];
        }
        let is_equality = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
        assert!(is_equality, "one op may not serve for all unlike types");
        return [Type::Int, Type::Float];
    }
    match (opcode, top) {
        // Only a float has a zero value whose payload is not 0.
        (Opcode::JumpIfZero | Opcode::JumpIfNonzero | Opcode::Select, Type::Float)
        | (Opcode::Print | Opcode::Halt, _) => [top; 2],
        _ => [Type::Int; 2],
    }
}

/// `ty` if a case takes it. Otherwise verified code has no such operand, and any case will do.
const fn taken(cases: &[Case], ty: Type) -> Type {
    match (cases[0].takes, cases) {
        (None, _) => ty,
        (Some(takes), [_, rest @ ..]) if takes as u8 != ty as u8 && !rest.is_empty() => {
            taken(rest, ty)
        }
        (Some(takes), _) => takes,
    }
}

/// The op for an instruction of a typed module that finds operands of these types.
#[inline]
pub const fn typed(opcode: Opcode, [second, top]: Types) -> Op {
    CATALOGUE.ops[opcode as usize][second as usize][top as usize]
}

/// The opcode that an op stands for, and the types that it takes in code without tags.
pub const fn meaning(op: Op) -> (Opcode, Types) {
    CATALOGUE.meanings[op as usize]
}

/// What listings and profiles call an op of static code.
pub fn name(op: Op) -> String {
    match meaning(op) {
        (opcode, _) if is_tagged(op) => format!("{opcode:?}"),
        (opcode, [second, top]) if second == top => format!("{opcode:?}.{top}"),
        (opcode, _) => format!("{opcode:?}.unlike"),
    }
}

/// The op whose name has this suffix, which may be empty.
pub const fn named(opcode: Opcode, suffix: &str) -> Op {
    match suffix.as_bytes() {
        b"" => opcode as Op,
        b"float" => typed(opcode, [Type::Float; 2]),
        b"bool" => typed(opcode, [Type::Bool; 2]),
        b"nil" => typed(opcode, [Type::Nil; 2]),
        b"unlike" => typed(opcode, [Type::Int, Type::Float]),
        _ => panic!("no op has this suffix"),
    }
}

/// A `match` on an op, with an arm for each instruction of the machine, and then one for the
/// [operations](crate::operations). Leaving out a kind of `Action` that static code with fixed depths
/// can hold is a compile error.
macro_rules! match_op {
    ($op:expr; $($name:ident => $arm:expr,)* [operations] $operations:expr) => {{
        const _: fn(vmlab_bytecode::Action) = |action| {
            use vmlab_bytecode::Action::*;
            let ($($name { .. })|* | Unary(..) | Binary(..) | Load(..) | Store(..) | Service(..)
                | Vector(_)                | Gosub(_) | Retsub | Dynamic(_)) = action;
        };
        #[allow(non_upper_case_globals)]
        {
            $(const $name: u8 = vmlab_bytecode::Opcode::$name as u8;)*
            match $op {
                $($name => $arm,)*
                _ => $operations,
            }
        }
    }};
}

/// The ops that one handler runs.
pub trait Ops: 'static {
    const OPS: &[Op];
}

pub struct Only<const OP: Op>;

impl<const OP: Op> Ops for Only<OP> {
    const OPS: &[Op] = &[OP];
}

/// Defines a list of superinstructions, each written as the [`name`]s of its ops.
macro_rules! superinstructions {
    ($list:ident: $($($opcode:ident $(. $ty:ident)?)+;)*) => {
        pub const $list: &[&[u8]] = &[$(&[$(
            $crate::op::named(
                vmlab_bytecode::Opcode::$opcode,
                concat!($(stringify!($ty))?),
            )
        ),+]),*];
    };
}

pub(crate) use {match_op, superinstructions};
