//! Validates a function without lowering it, and says whether the lowering can wait.
//!
//! It can if the function is *plain*: lowering it declares nothing, such as a signature or a hidden
//! global, and its size is easy to bound, so that a module past the limits is still refused at load.
//! Nearly all that compilers emit is plain. An operator of a proposal that is not named here is not.

use vmlab_bytecode::{Module, limits};
use wasmparser::{
    BlockType, FrameKind, FrameStack, FuncToValidate, FuncValidator, FuncValidatorAllocations,
    FunctionBody, ValType, ValidatorResources, VisitOperator, VisitSimdOperator,
};

use crate::body::MOST_POPS;
use crate::items::Items;

/// For the int and the float that a branch may carry past operands that it drops.
const SPARE_LOCALS: usize = 2;

/// An invalid function is looked at again for the refusal, so its place does not matter here.
const ANYWHERE: u64 = 1;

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

/// What is kept from one function to the next.
pub struct Survey {
    allocations: FuncValidatorAllocations,
    is_type_plain: Vec<bool>,
}

impl Survey {
    pub fn new(items: &Items) -> Self {
        let is_type_plain = items.types.iter().map(|ty| {
            let mut values = ty.params().iter().chain(ty.results());
            ty.results().len() <= 1 && values.all(|&it| is_plain(it))
        });
        Survey {
            allocations: FuncValidatorAllocations::default(),
            is_type_plain: is_type_plain.collect(),
        }
    }

    /// Gives nothing unless the function is valid and plain.
    pub fn function(
        &mut self,
        function: FuncToValidate<&ValidatorResources>,
        code: &FunctionBody,
        items: &Items,
    ) -> Option<Bound> {
        let mut tally = Tally {
            is_plain: self.is_type_plain[function.ty as usize],
            validator: function.into_validator(std::mem::take(&mut self.allocations)),
            items,
            is_type_plain: &self.is_type_plain,
            bound: Bound::default(),
            has_vectors: false,
            tallest: 0,
        };
        let bound = tally.code(code);
        self.allocations = tally.validator.into_allocations();
        bound
    }
}

/// Whether it takes one slot, and nothing but that.
fn is_plain(ty: ValType) -> bool {
    use ValType::{F32, F64, I32, I64};
    matches!(
        ty,
        I32 | I64 | F32 | F64 | ValType::FUNCREF | ValType::EXTERNREF
    )
}

struct Tally<'s> {
    validator: FuncValidator<&'s ValidatorResources>,
    items: &'s Items,
    is_type_plain: &'s [bool],
    is_plain: bool,
    bound: Bound,
    has_vectors: bool,
    /// The most operands so far.
    tallest: u32,
}

impl Tally<'_> {
    fn code(&mut self, code: &FunctionBody) -> Option<Bound> {
        let mut locals = code.get_locals_reader().ok()?;
        for _ in 0..locals.get_count() {
            let (count, ty) = locals.read().ok()?;
            self.validator.define_locals(ANYWHERE, count, ty).ok()?;
            self.is_plain &= is_plain(ty) || (ty == ValType::V128 && self.uses_vector(0));
        }
        let mut reader = locals.get_binary_reader();
        while !reader.eof() {
            reader.visit_operator(self).ok()?.then_some(())?;
        }
        reader.finish_expression(self).ok()?;
        // The last `end` returns.
        self.emits(2);
        self.bound.locals = self.validator.len_locals() as usize + SPARE_LOCALS;
        if self.has_vectors {
            // Each local and each operand may have a register of two locals.
            self.bound.locals = 2 * (self.bound.locals + self.tallest as usize);
        }
        (self.is_plain && self.bound.locals <= limits::LOCALS).then_some(self.bound)
    }

    #[inline]
    fn uses_vector(&mut self, instructions: usize) -> bool {
        self.has_vectors = true;
        self.emits(instructions)
    }

    #[inline]
    fn emits(&mut self, instructions: usize) -> bool {
        self.bound.instructions += instructions;
        true
    }

    #[inline]
    fn pushes_constant(&mut self) -> bool {
        self.bound.constants += 1;
        self.emits(1)
    }

    #[inline]
    fn block(&mut self, ty: BlockType) -> bool {
        self.emits(1);
        matches!(ty, BlockType::Empty) || matches!(ty, BlockType::Type(ty) if is_plain(ty))
    }

    /// Each way may put a value aside, pop all the others, fetch it and jump.
    #[inline]
    fn branches(&mut self, ways: usize, height: u32) -> bool {
        self.emits(1 + ways * (2 + height as usize));
        height <= MOST_POPS
    }

    /// A far function's index is pushed first, and the lack of a result is popped afterwards.
    #[inline]
    fn calls(&mut self, ty: u32) -> bool {
        self.pushes_constant();
        self.emits(2);
        self.is_type_plain[ty as usize] && self.items.signatures[ty as usize].is_some()
    }

    #[inline]
    fn global(&mut self, index: u32) -> bool {
        use wasmparser::WasmModuleResources;
        let global = self.validator.resources().global_at(index);
        self.pushes_constant() && global.is_some_and(|it| is_plain(it.content_type))
    }
}

impl FrameStack for Tally<'_> {
    #[inline]
    fn current_frame(&self) -> Option<FrameKind> {
        self.validator.get_control_frame(0).map(|frame| frame.kind)
    }
}

/// Counts what a valid operator is lowered to at most, and gives whether it is plain. `$height` is
/// the number of operands before it.
#[rustfmt::skip]
macro_rules! tally {
    ($it:ident $height:ident mvp $op:ident $($arg:ident)*) => { tally!($it $height @ $op $($arg)*) };
    ($it:ident $height:ident sign_extension $($_:tt)*) => { $it.emits(1) };
    ($it:ident $height:ident saturating_float_to_int $($_:tt)*) => { $it.emits(2) };
    ($it:ident $height:ident bulk_memory TableInit $($_:tt)*) => { false };
    ($it:ident $height:ident bulk_memory ElemDrop $($_:tt)*) => { false };
    ($it:ident $height:ident bulk_memory $($_:tt)*) => { $it.emits(1) };
    ($it:ident $height:ident reference_types $($_:tt)*) => { $it.pushes_constant() && $it.emits(2) };
    ($it:ident $height:ident simd $($_:tt)*) => { $it.uses_vector(2) };
    ($it:ident $height:ident $proposal:ident $($_:tt)*) => { false };

    ($it:ident $height:ident @ Block $ty:ident) => { $it.block($ty) };
    ($it:ident $height:ident @ Loop $ty:ident) => { $it.block($ty) };
    ($it:ident $height:ident @ If $ty:ident) => { $it.block($ty) };
    ($it:ident $height:ident @ End) => { true };
    ($it:ident $height:ident @ Br $_:ident) => { $it.branches(1, $height) };
    ($it:ident $height:ident @ BrIf $_:ident) => { $it.branches(1, $height) };
    ($it:ident $height:ident @ BrTable $table:ident) => { $it.branches($table.len() as usize + 1, $height) };
    ($it:ident $height:ident @ Call $callee:ident) => { $it.calls($it.items.functions[$callee as usize]) };
    ($it:ident $height:ident @ CallIndirect $ty:ident $_:ident) => { $it.calls($ty) };
    ($it:ident $height:ident @ GlobalGet $index:ident) => { $it.global($index) };
    ($it:ident $height:ident @ I32Const $_:ident) => { $it.pushes_constant() };
    ($it:ident $height:ident @ I64Const $_:ident) => { $it.pushes_constant() };
    ($it:ident $height:ident @ F32Const $_:ident) => { $it.pushes_constant() };
    ($it:ident $height:ident @ F64Const $_:ident) => { $it.pushes_constant() };
    ($it:ident $height:ident @ F32Abs) => { $it.pushes_constant() && $it.emits(1) };
    ($it:ident $height:ident @ F32Neg) => { $it.pushes_constant() && $it.emits(1) };
    ($it:ident $height:ident @ I32Add) => { $it.emits(1) };
    // A vector may be moved once more, to its home.
    ($it:ident $height:ident @ LocalTee $_:ident) => { $it.emits(2) };
    // Locals, loads and stores.
    ($it:ident $height:ident @ $op:ident $_:ident) => { $it.emits(1) };
    // The longest are a test whose result is kept, and a rounding of an `f32`.
    ($it:ident $height:ident @ $op:ident) => { $it.emits(3) };
}

macro_rules! visit_operators {
    ($(@$proposal:ident $op:ident $({ $($arg:ident: $ty:ty),* })? => $visit:ident ($($_:tt)*))*) => {$(
        #[inline]
        fn $visit(&mut self $($(, $arg: $ty)*)?) -> bool {
            let _height = self.validator.operand_stack_height();
            self.tallest = self.tallest.max(_height);
            self.validator.simd_visitor(ANYWHERE).$visit($($($arg.clone()),*)?).is_ok()
                && tally!(self _height $proposal $op $($($arg)*)?)
        }
    )*};
}

impl<'a> VisitOperator<'a> for Tally<'_> {
    /// Whether the operator is valid and plain.
    type Output = bool;

    fn simd_visitor(&mut self) -> Option<&mut dyn VisitSimdOperator<'a, Output = bool>> {
        Some(self)
    }

    wasmparser::for_each_visit_operator!(visit_operators);
}

impl VisitSimdOperator<'_> for Tally<'_> {
    wasmparser::for_each_visit_simd_operator!(visit_operators);
}
