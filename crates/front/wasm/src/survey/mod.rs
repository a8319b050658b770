//! Checks a function without lowering it, and says whether the lowering can wait.
//!
//! It can if the function is valid and *plain*: lowering it declares nothing, such as a signature or
//! a hidden global, and its size is easy to bound, so that a module past the limits is still refused at
//! load. Nearly all that compilers emit is plain.
//!
//! This is most of what a large module costs to load, and knowing only the plain operators makes it
//! about twice as fast as wasmparser's validator. It never refuses anything: whatever it has doubts
//! about is validated and lowered at once. What it passes is validated again when it is lowered.

mod numeric;
mod reader;
mod walk;

use vmlab_bytecode::{Module, limits};
use wasmparser::{FuncType, RefType, ValType, ValidatorResources, WasmModuleResources};

use self::reader::Reader;
use self::walk::Walk;
use crate::items::Items;

/// wasmparser's limit.
const MOST_LOCALS: usize = 50_000;
/// For the int and the float that a branch may carry past operands that it drops.
const SPARE_LOCALS: usize = 2;

/// The most that some code will take of each thing that a module has a limit on.
#[derive(Clone, Copy, Default)]
pub struct Bound {
    pub instructions: usize,
    pub constants: usize,
    pub locals: usize,
}

impl Bound {
    pub fn add(&mut self, other: Bound) {
        self.instructions += other.instructions;
        self.constants += other.constants;
        self.locals += other.locals;
    }

    /// Whether `module` would keep within the limits with this much more.
    pub fn fits_beside(self, module: &Module) -> bool {
        let locals = module.functions().iter().map(|it| usize::from(it.locals));
        self.instructions + module.code().len() <= limits::INSTRUCTIONS
            && self.constants + module.constants().len() <= limits::CONSTANTS
            && self.locals + locals.sum::<usize>() <= limits::TOTAL_LOCALS
    }
}

/// The types that a plain function uses. A vector is only ever in a local or on the stack.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ty {
    I32,
    I64,
    F32,
    F64,
    V128,
}

impl Ty {
    fn of(ty: ValType) -> Option<Ty> {
        match ty {
            ValType::I32 => Some(Ty::I32),
            ValType::I64 => Some(Ty::I64),
            ValType::F32 => Some(Ty::F32),
            ValType::F64 => Some(Ty::F64),
            _ => None,
        }
    }

    fn encoded_as(byte: u8) -> Option<Ty> {
        let all = [Ty::I32, Ty::I64, Ty::F32, Ty::F64];
        all.get(usize::from(0x7F_u8.wrapping_sub(byte))).copied()
    }
}

struct Signature {
    params: Vec<Ty>,
    result: Option<Ty>,
}

impl Signature {
    fn of(ty: &FuncType) -> Option<Self> {
        let params = ty.params().iter().map(|&it| Ty::of(it));
        let result = match *ty.results() {
            [] => None,
            [only] => Some(Ty::of(only)?),
            _ => return None,
        };
        let params = params.collect::<Option<_>>()?;
        Some(Signature { params, result })
    }
}

/// What functions may refer to, where it is plain.
pub struct Survey {
    types: Vec<Option<Signature>>,
    /// Each one's type, and whether it is mutable.
    globals: Vec<Option<(Ty, bool)>>,
    is_table_of_functions: Vec<bool>,
    has_memory: bool,
}

impl Survey {
    pub fn new(items: &Items, resources: &ValidatorResources) -> Self {
        let globals = (0..).map_while(|index| resources.global_at(index));
        let tables = (0..).map_while(|index| resources.table_at(index));
        Survey {
            types: items.types.iter().map(Signature::of).collect(),
            globals: Vec::from_iter(globals.map(|it| Some((Ty::of(it.content_type)?, it.mutable)))),
            is_table_of_functions: tables
                .map(|it| it.element_type == RefType::FUNCREF)
                .collect(),
            has_memory: resources.memory_at(0).is_some(),
        }
    }

    /// Gives nothing unless the body, of a function of type `ty`, is valid and plain.
    pub fn function(&self, ty: u32, body: &[u8], items: &Items) -> Option<Bound> {
        let Signature { params, result } = self.types[ty as usize].as_ref()?;
        let mut code = Reader(body);
        let mut locals = params.clone();
        for _ in 0..code.u32()? {
            let len = locals.len().checked_add(code.u32()? as usize)?;
            let ty = match code.byte()? {
                0x7B => Ty::V128,
                byte => Ty::encoded_as(byte)?,
            };
            require(len <= MOST_LOCALS)?;
            locals.resize(len, ty);
        }
        let mut walk = Walk::new(self, items, code, &locals);
        walk.function(*result)?;
        let mut count = locals.len() + SPARE_LOCALS;
        if walk.tallest_vector > 0 || locals.contains(&Ty::V128) {
            // Each local and each operand may have a register of two locals.
            count = 2 * (count + walk.tallest_vector);
        }
        require(count <= limits::LOCALS)?;
        Some(Bound {
            locals: count,
            ..walk.bound
        })
    }
}

#[inline]
fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}
