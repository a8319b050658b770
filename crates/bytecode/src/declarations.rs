//! What compiled programs need of a module: signatures, a memory, tables, imports and exports.

use std::fmt;

use crate::Type;

/// How a parameter or a result is held, and what it stands for outside the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scalar {
    /// An int whose high 32 bits are 0.
    I32,
    /// An int.
    I64,
    /// An int that has the bits of an IEEE 754 binary32 number, and whose high 32 bits are 0.
    F32,
    /// A float.
    F64,
    /// An int that is the index of a function, or 0 for none.
    FuncRef,
    /// An int of 32 bits that means something to the host, or 0 for nothing.
    ExternRef,
    /// Any value. A typed module and an import cannot have one.
    Any,
    /// An int of 32 bits by which the module itself knows an exception, or 0 for none.
    ExnRef,
    /// An int that is the low half of a [vector](crate::vector). The high half comes next, in a
    /// signature and among the globals.
    V128,
    /// An int that is the high half.
    V128High,
}

impl Scalar {
    /// Every scalar, indexed by its discriminant.
    pub const ALL: &'static [Scalar] = &[
        Scalar::I32,
        Scalar::I64,
        Scalar::F32,
        Scalar::F64,
        Scalar::FuncRef,
        Scalar::ExternRef,
        Scalar::Any,
        Scalar::ExnRef,
        Scalar::V128,
        Scalar::V128High,
    ];

    /// The type of the values that hold it, if that is fixed.
    #[inline]
    pub const fn ty(self) -> Option<Type> {
        use Scalar::*;
        match self {
            I32 | I64 | F32 | FuncRef | ExternRef | ExnRef | V128 | V128High => Some(Type::Int),
            F64 => Some(Type::Float),
            Any => None,
        }
    }

    /// The name in assembly.
    pub const fn name(self) -> &'static str {
        match self {
            Scalar::I32 => "i32",
            Scalar::I64 => "i64",
            Scalar::F32 => "f32",
            Scalar::F64 => "f64",
            Scalar::FuncRef => "funcref",
            Scalar::ExternRef => "externref",
            Scalar::Any => "any",
            Scalar::ExnRef => "exnref",
            Scalar::V128 => "v128",
            Scalar::V128High => "v128_high",
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a function or an import takes and gives.
///
/// Every call leaves one value: the first result, or an int of no meaning if there is none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Signature {
    /// The parameters.
    pub params: Vec<Scalar>,
    /// The results.
    pub results: Vec<Scalar>,
    /// The globals through which the results after the first are passed.
    pub result_globals: Vec<u16>,
}

impl Signature {
    /// A signature. One with several results also needs its `result_globals` filled.
    pub fn new(params: impl Into<Vec<Scalar>>, results: impl Into<Vec<Scalar>>) -> Self {
        Signature {
            params: params.into(),
            results: results.into(),
            result_globals: Vec::new(),
        }
    }

    /// The type of the value that a call leaves, if that is fixed.
    #[inline]
    pub fn result_type(&self) -> Option<Type> {
        self.results.first().map_or(Some(Type::Int), |it| it.ty())
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [params, results] = [&self.params, &self.results].map(|scalars| {
            let whole = scalars.iter().filter(|&&it| it != Scalar::V128High);
            Vec::from_iter(whole.map(|it| it.name())).join(", ")
        });
        write!(f, "({params}) -> ({results})")
    }
}

/// The size of the linear memory, in pages of 64 KiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemorySize {
    /// At the start of a run, when every byte is 0.
    pub pages: u32,
    /// The most that it can grow to.
    pub max_pages: u32,
}

/// A row of 32-bit entries, which `call_indirect` takes to be functions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Table {
    /// The name.
    pub name: String,
    /// The number of entries at the start of a run.
    pub len: u32,
    /// The most that it can grow to.
    pub max_len: u32,
    /// The entries from 0 up at the start of a run. The others are 0.
    pub listed: Vec<u32>,
}

/// A function that the host supplies.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Import {
    /// The group that it belongs to, such as `wasi_snapshot_preview1`.
    pub module: String,
    /// Its name there.
    pub name: String,
    /// Its index in the module's signatures.
    pub signature: u16,
}

/// Something that the host can reach by name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Export {
    /// The name.
    pub name: String,
    /// What it names.
    pub item: Exported,
}

/// What an [`Export`] names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exported {
    /// A function that has a signature.
    Function(u32),
    /// A global, and what its value stands for.
    Global(u16, Scalar),
}

/// The parts of a module that format version 2 added.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Declarations {
    pub is_typed: bool,
    pub signatures: Vec<Signature>,
    pub jump_tables: Vec<Vec<u32>>,
    pub memory: Option<MemorySize>,
    pub tables: Vec<Table>,
    pub data: Vec<Vec<u8>>,
    pub elements: Vec<Vec<u32>>,
    pub imports: Vec<Import>,
    pub exports: Vec<Export>,
}
