//! What a module's indices stand for in the bytecode.

use std::collections::HashMap;

use vmlab_bytecode::{Instr, ModuleBuilder, Scalar, Signature, Type, Value, limits};
use wasmparser::{AbstractHeapType, ConstExpr, FuncType, HeapType, Operator, ValType};

use crate::exceptions::Exceptions;

/// The first function that `call` cannot name.
pub const FIRST_FAR: u32 = limits::FUNCTIONS as u32 + 1;

#[derive(Clone, Copy)]
pub struct Global {
    pub ty: Scalar,
    /// The payload at the start, which only for a vector has more than 64 bits.
    pub bits: u128,
    /// Where a mutable one is kept, or its low half. An immutable one is a constant.
    pub variable: Option<u16>,
}

impl Global {
    pub fn first(self) -> Value {
        value(self.ty, self.bits as u64)
    }
}

/// A function of the bytecode.
#[derive(Clone, Copy)]
pub struct Routine {
    pub index: u32,
    pub signature: u16,
}

/// The module so far, and its items by their indices in the WebAssembly.
#[derive(Default)]
pub struct Items {
    pub builder: ModuleBuilder,
    pub types: Vec<FuncType>,
    /// For each type, its results as [`scalars`].
    pub results: Vec<Box<[Scalar]>>,
    /// For each type, its signature once one is needed.
    pub signatures: Vec<Option<u16>>,
    /// The type of each function. The imported ones come first.
    pub functions: Vec<u32>,
    /// For each imported function, the function that wraps it once one is needed.
    pub wrappers: Vec<Option<u32>>,
    /// The imports that have wrappers, which follow the module's own functions in this order.
    pub wrapped: Vec<u32>,
    pub globals: Vec<Global>,
    /// For each passive segment of elements, its index. Code finds any other empty.
    pub elements: Vec<Option<u16>>,
    /// The table that holds the functions from [`FIRST_FAR`] on.
    pub far_table: u16,
    /// The latest function that was declared.
    pub last_function: u32,
    /// The type of each tag.
    pub tags: Vec<u32>,
    /// The tables of `exnref`, in order.
    pub exception_tables: Vec<u32>,
    /// Only a module with tags has this.
    pub exceptions: Option<Exceptions>,
    empty_elements: Option<u16>,
    result_globals: HashMap<(usize, Type), u16>,
}

impl Items {
    #[inline]
    pub fn signature(&mut self, ty: u32) -> u16 {
        self.signatures[ty as usize].unwrap_or_else(|| self.declare_signature(ty as usize))
    }

    fn declare_signature(&mut self, ty: usize) -> u16 {
        let declared = &self.types[ty];
        let mut signature = Signature::new(scalars(declared.params()), scalars(declared.results()));
        let further = 1..signature.results.len();
        signature.result_globals = further.map(|at| self.result_global(ty, at)).collect();
        *self.signatures[ty].insert(self.builder.signature(signature))
    }

    /// The global through which functions of this type pass the result at `position`.
    pub fn result_global(&mut self, ty: usize, position: usize) -> u16 {
        let result = self.results[ty][position];
        let ty = held_as(result);
        *self
            .result_globals
            .entry((position, ty))
            .or_insert_with(|| {
                (self.builder).global(format!("result{position}_{ty}"), value(result, 0))
            })
    }

    /// The function's index in the bytecode.
    pub fn reference(&mut self, function: u32) -> u32 {
        let imported = self.wrappers.len();
        let Some(wrapper) = self.wrappers.get_mut(function as usize) else {
            return function - imported as u32 + 1;
        };
        *wrapper.get_or_insert_with(|| {
            self.wrapped.push(function);
            (self.functions.len() - imported + self.wrapped.len()) as u32
        })
    }

    pub fn declare_function(&mut self, name: String, signature: u16) -> Routine {
        self.last_function = self.builder.function_with(name, signature);
        Routine {
            index: self.last_function,
            signature,
        }
    }

    pub fn routine(&mut self, function: u32) -> Routine {
        Routine {
            index: self.reference(function),
            signature: self.signature(self.functions[function as usize]),
        }
    }

    /// Emits a call, which leaves one value, or a tail call.
    #[inline]
    pub fn call(&mut self, function: u32, is_tail: bool) {
        if function as usize >= self.wrappers.len() {
            let routine = self.routine(function);
            return self.call_routine(routine, is_tail);
        }
        self.builder.emit(Instr::CallHost(function as u16));
        if is_tail {
            self.builder.emit(Instr::Return);
        }
    }

    #[inline]
    pub fn call_routine(&mut self, Routine { index, signature }: Routine, is_tail: bool) {
        let far = index.checked_sub(FIRST_FAR).map(|position| {
            self.builder.push(i64::from(position));
            Instr::pair(self.far_table, signature)
        });
        self.builder.emit(match (far, is_tail) {
            (None, false) => Instr::Call(index as u16),
            (None, true) => Instr::TailCall(index as u16),
            (Some(pair), false) => Instr::CallIndirect(pair),
            (Some(pair), true) => Instr::TailCallIndirect(pair),
        });
    }

    #[inline]
    pub fn may_throw(&self, function: u32) -> bool {
        (self.exceptions.as_ref()).is_some_and(|it| it.throwers.has_function(function))
    }

    pub fn type_may_throw(&self, ty: u32) -> bool {
        (self.exceptions.as_ref()).is_some_and(|it| it.throwers.has_type(ty))
    }

    pub fn is_exception_global(&self, global: u32) -> bool {
        (self.globals.get(global as usize)).is_some_and(|it| it.ty == Scalar::ExnRef)
    }

    pub fn segment_of_elements(&mut self, index: u32) -> u16 {
        self.elements[index as usize].unwrap_or_else(|| {
            *(self.empty_elements).get_or_insert_with(|| self.builder.elements([]))
        })
    }

    /// As [`evaluate`](Self::evaluate), for an expression that may be a vector.
    pub fn evaluate_wide(
        &mut self,
        expression: &ConstExpr,
        ty: ValType,
    ) -> wasmparser::Result<u128> {
        Ok(match expression.get_operators_reader().read()? {
            Operator::V128Const { value } => value.into(),
            Operator::GlobalGet { global_index } if ty == ValType::V128 => {
                self.globals[global_index as usize].bits
            }
            _ => self.evaluate(expression)?.into(),
        })
    }

    /// The payload of a valid constant expression. Imports are resolved by now, so each has one.
    pub fn evaluate(&mut self, expression: &ConstExpr) -> wasmparser::Result<u64> {
        let mut stack: Vec<u64> = Vec::new();
        for operator in expression.get_operators_reader() {
            let mut apply = |op: fn(u64, u64) -> u64| {
                let (b, a) = (stack.pop(), stack.pop());
                a.zip(b).map_or(0, |(a, b)| op(a, b))
            };
            let low32 = |bits: u64| u64::from(bits as u32);
            let bits = match operator? {
                Operator::I32Const { value } => low32(value as u64),
                Operator::I64Const { value } => value as u64,
                Operator::F32Const { value } => value.bits().into(),
                Operator::F64Const { value } => value.bits(),
                Operator::RefNull { .. } => 0,
                Operator::RefFunc { function_index } => self.reference(function_index).into(),
                Operator::GlobalGet { global_index } => {
                    self.globals[global_index as usize].bits as u64
                }
                Operator::I32Add => low32(apply(u64::wrapping_add)),
                Operator::I32Sub => low32(apply(u64::wrapping_sub)),
                Operator::I32Mul => low32(apply(u64::wrapping_mul)),
                Operator::I64Add => apply(u64::wrapping_add),
                Operator::I64Sub => apply(u64::wrapping_sub),
                Operator::I64Mul => apply(u64::wrapping_mul),
                Operator::End => break,
                other => unreachable!("the validator refuses {other:?} in a constant"),
            };
            stack.push(bits);
        }
        Ok(stack.pop().unwrap_or(0))
    }
}

pub fn scalar(ty: ValType) -> Scalar {
    match ty {
        ValType::I32 => Scalar::I32,
        ValType::I64 => Scalar::I64,
        ValType::F32 => Scalar::F32,
        ValType::F64 => Scalar::F64,
        ValType::Ref(reference) => match reference.heap_type() {
            HeapType::EXTERN => Scalar::ExternRef,
            HeapType::Abstract {
                ty: AbstractHeapType::Exn | AbstractHeapType::NoExn,
                ..
            } => Scalar::ExnRef,
            _ => Scalar::FuncRef,
        },
        ValType::V128 => Scalar::V128,
    }
}

/// What holds these values as they cross a call: a vector is its two halves.
pub fn scalars(types: &[ValType]) -> Vec<Scalar> {
    let parts = |&ty| {
        [
            Some(scalar(ty)),
            (ty == ValType::V128).then_some(Scalar::V128High),
        ]
    };
    types.iter().flat_map(parts).flatten().collect()
}

pub fn held_as(scalar: Scalar) -> Type {
    scalar.ty().unwrap_or(Type::Int)
}

pub fn value(scalar: Scalar, bits: u64) -> Value {
    match scalar {
        Scalar::F64 => Value::Float(f64::from_bits(bits)),
        _ => Value::Int(bits as i64),
    }
}
