//! Lowers the code of one function, an operator at a time, as soon as that operator is validated.

mod calls;
mod control;
mod operators;
mod roots;
mod throwing;
mod unwinding;
mod vector_operators;
mod vectors;

use vmlab_bytecode::ops::BinaryOp;
use vmlab_bytecode::vector::VectorOp;
use vmlab_bytecode::{Instr, ModuleBuilder, Type};
use vmlab_source::Diagnostic;
use wasmparser::{
    FrameKind, FrameStack, FuncToValidate, FuncValidator, FuncValidatorAllocations, FunctionBody,
    ValidatorResources, VisitOperator, VisitSimdOperator,
};

use self::control::Control;
use self::roots::Roots;
use self::throwing::Handlers;
pub use self::unwinding::MOST_POPS;
use self::vectors::Vectors;
use crate::items::Items;
use crate::lines::Lines;
use crate::refusal::{invalid, malformed};

/// Memory that one function leaves for the next.
#[derive(Default)]
pub struct Scratch {
    validator: FuncValidatorAllocations,
    control: Control,
}

/// `index` is the function's in the builder.
pub fn lower(
    function: FuncToValidate<ValidatorResources>,
    index: u32,
    code: &FunctionBody,
    items: &mut Items,
    lines: Option<&Lines>,
    scratch: &mut Scratch,
) -> Result<(), Diagnostic> {
    let ty = function.ty;
    let mut body = Body {
        validator: function.into_validator(std::mem::take(&mut scratch.validator)),
        items,
        control: std::mem::take(&mut scratch.control),
        vectors: Vectors::default(),
        ty,
        offset: code.range().start,
        place: code.range().start as u32,
        height: 0,
        untouched: 0,
        is_dead: false,
        test: None,
        handlers: Handlers::default(),
        roots: None,
    };
    let first_place = lines.map_or(body.place, |lines| lines.at(body.offset));
    body.items.builder.select_function(index).line(first_place);
    body.begin();
    body.declare_params();

    let mut locals = code.get_locals_reader().map_err(malformed)?;
    for _ in 0..locals.get_count() {
        let offset = locals.original_position();
        let (count, ty) = locals.read().map_err(malformed)?;
        let first = body.validator.len_locals();
        (body.validator.define_locals(offset, count, ty)).map_err(invalid)?;
        body.declare_locals(first, count, ty);
    }
    body.begin_roots();
    let mut reader = locals.get_binary_reader();
    while !reader.eof() {
        body.offset = reader.original_position();
        body.place = body.offset as u32;
        if let Some(lines) = lines {
            body.place = lines.at(body.offset);
            body.items.builder.line(body.place);
        }
        (reader
            .visit_operator(&mut Visitor(&mut body))
            .map_err(malformed)?)
        .map_err(invalid)?;
    }
    (reader.finish_expression(&Visitor(&mut body))).map_err(malformed)?;
    (scratch.validator, scratch.control) = (body.validator.into_allocations(), body.control);
    Ok(())
}

struct Body<'i> {
    validator: FuncValidator<ValidatorResources>,
    items: &'i mut Items,
    control: Control,
    vectors: Vectors,
    /// The function's type.
    ty: u32,
    /// Where the operator is in the binary.
    offset: u64,
    /// The same, in the unit of the line table.
    place: u32,
    /// The operands on the stack before the operator, vectors included.
    height: u32,
    /// How many operands have stayed in place since the links of the chain were last checked.
    untouched: u32,
    /// Whether no path leads to the operator.
    is_dead: bool,
    test: Option<Test>,
    handlers: Handlers,
    /// Only a function that may hold a caught exception has any.
    roots: Option<Roots>,
}

/// The top operand, while it is the 0 or 1 of a test that is not yet emitted. A branch or a
/// `select` takes the test's bool as it is, and `eqz` only turns it round.
#[derive(Clone, Copy)]
struct Test {
    /// With none, the test is whether an int is other than 0.
    comparison: Option<(BinaryOp, Type)>,
    is_negated: bool,
}

impl Body<'_> {
    /// The builder, once every operand is on the stack.
    #[inline]
    fn code(&mut self) -> &mut ModuleBuilder {
        if self.test.is_some() {
            self.emit_test_as_int();
        }
        &mut self.items.builder
    }

    #[inline]
    fn emit(&mut self, instr: Instr) {
        if !instr.opcode().effects().traps.is_empty() {
            self.mark_place();
        }
        self.code().emit(instr);
    }

    /// Only what can trap or call is worth an entry in the line table.
    #[inline]
    fn mark_place(&mut self) {
        let place = self.place;
        self.code().line(place);
    }

    fn compare(&mut self, op: BinaryOp, operands: Type) {
        self.code();
        self.test = Some(Test {
            comparison: Some((op, operands)),
            is_negated: false,
        });
    }

    fn negate(&mut self) {
        let test = (self.test).get_or_insert(Test {
            comparison: None,
            is_negated: false,
        });
        if let Some((op, operands)) = &mut test.comparison
            && let Some(opposite) = op.opposite()
            // NaN is neither less than a float nor greater or equal.
            && (*operands == Type::Int || matches!(op, BinaryOp::Eq | BinaryOp::Ne))
        {
            *op = opposite;
        } else {
            test.is_negated = !test.is_negated;
        }
    }

    /// Leaves a value on top that is a zero value just if the condition is 0, or else, if this
    /// gives true, just if it is not.
    fn condition(&mut self) -> bool {
        let Some(test) = self.test.take() else {
            return false;
        };
        if let Some(instr) = test
            .comparison
            .and_then(|(op, _)| Instr::new(op.opcode(), 0))
        {
            self.items.builder.emit(instr);
        }
        test.is_negated
    }

    fn emit_test_as_int(&mut self) {
        let is_bool = self.test.is_some_and(|test| test.comparison.is_some());
        if self.condition() {
            self.items.builder.emit(Instr::Not);
        } else if !is_bool {
            self.items.builder.push(0).emit(Instr::Ne);
        }
        self.items.builder.emit(Instr::ToInt);
    }
}

/// Validates each operator, and then has it lowered.
struct Visitor<'b, 'i>(&'b mut Body<'i>);

impl FrameStack for Visitor<'_, '_> {
    #[inline]
    fn current_frame(&self) -> Option<FrameKind> {
        self.0
            .validator
            .get_control_frame(0)
            .map(|frame| frame.kind)
    }
}

/// Calls the method of [`Body`] that has the visitor's name. The validator refuses every proposal
/// that is not named here.
macro_rules! lower_operator {
    ($body:ident, mvp Block $($call:tt)*) => { $body.$($call)* };
    ($body:ident, mvp Loop $($call:tt)*) => { $body.$($call)* };
    ($body:ident, mvp If $($call:tt)*) => { $body.$($call)* };
    ($body:ident, mvp Else $($call:tt)*) => { $body.$($call)* };
    ($body:ident, mvp End $($call:tt)*) => { $body.$($call)* };
    ($body:ident, exceptions TryTable $($call:tt)*) => { $body.$($call)* };
    ($body:ident, mvp $op:ident $($call:tt)*) => { if !$body.is_dead { $body.$($call)* } };
    ($body:ident, sign_extension $($rest:tt)*) => { lower_operator!($body, mvp $($rest)*) };
    ($body:ident, saturating_float_to_int $($rest:tt)*) => { lower_operator!($body, mvp $($rest)*) };
    ($body:ident, bulk_memory $($rest:tt)*) => { lower_operator!($body, mvp $($rest)*) };
    ($body:ident, reference_types $($rest:tt)*) => { lower_operator!($body, mvp $($rest)*) };
    ($body:ident, simd $op:ident $visit:ident $args:tt) => {
        if !$body.is_dead { vector_operators::lower!($body, $op $args) }
    };
    ($body:ident, tail_call $($rest:tt)*) => { lower_operator!($body, mvp $($rest)*) };
    ($body:ident, exceptions $($rest:tt)*) => { lower_operator!($body, mvp $($rest)*) };
    ($body:ident, $proposal:ident $($rest:tt)*) => { unreachable!("the validator refuses it") };
}

/// Gives a root to an `exnref` that an operator has fetched or stored.
macro_rules! root_operator {
    ($body:ident, LocalSet $local:ident) => { if !$body.is_dead { $body.root_local($local) } };
    ($body:ident, LocalTee $local:ident) => { root_operator!($body, LocalSet $local) };
    ($body:ident, LocalGet $_:ident) => { if !$body.is_dead { $body.root_operands(1) } };
    ($body:ident, GlobalGet $index:ident) => { root_operator!($body, LocalGet $index) };
    ($body:ident, TableGet $index:ident) => { root_operator!($body, LocalGet $index) };
    ($($_:tt)*) => { () };
}

macro_rules! visit_operators {
    ($(@$proposal:ident $op:ident $({ $($arg:ident: $ty:ty),* })? => $visit:ident ($($_:tt)*))*) => {$(
        #[inline]
        fn $visit(&mut self $($(, $arg: $ty)*)?) -> Self::Output {
            let body = &mut *self.0;
            body.height = body.validator.operand_stack_height();
            body.untouched = body.untouched.min(body.height.saturating_sub(1));
            let validity = body.validator.simd_visitor(body.offset).$visit($($($arg.clone()),*)?);
            validity
                .map(|()| lower_operator!(body, $proposal $op $visit($($($arg),*)?)))
                .map(|()| root_operator!(body, $op $($($arg)*)?))
        }
    )*};
}

impl<'a> VisitOperator<'a> for Visitor<'_, '_> {
    type Output = wasmparser::Result<()>;

    fn simd_visitor(&mut self) -> Option<&mut dyn VisitSimdOperator<'a, Output = Self::Output>> {
        Some(self)
    }

    wasmparser::for_each_visit_operator!(visit_operators);
}

impl VisitSimdOperator<'_> for Visitor<'_, '_> {
    wasmparser::for_each_visit_simd_operator!(visit_operators);
}
