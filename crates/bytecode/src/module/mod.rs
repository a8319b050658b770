//! A whole program, not yet verified.

mod declared;
mod dynamic;

use std::ops::Range;
use std::sync::Arc;

use self::dynamic::Settings;
use crate::declarations::Declarations;
use crate::opcode::split;
use crate::vector::VectorInstr;
use crate::verify::Outline;
use crate::{DynamicFunction, Instr, Type, Value};

/// A program: code, constants, globals, arrays, limits, and where its instructions came from.
#[derive(Clone, Debug)]
pub struct Module {
    pub(crate) code: Vec<u8>,
    pub(crate) functions: Vec<Function>,
    pub(crate) constants: Vec<Value>,
    pub(crate) vector_instrs: Vec<VectorInstr>,
    pub(crate) globals: Vec<Global>,
    pub(crate) arrays: Vec<Array>,
    pub(crate) declared: Declarations,
    pub(crate) is_dynamic: bool,
    pub(crate) strings: Vec<Vec<u8>>,
    pub(crate) settings: Settings,
    pub(crate) lines: Vec<LineRun>,
    pub(crate) origin: Origin,
    pub(crate) stack_limit: u32,
    pub(crate) call_limit: u32,
    pub(crate) outline: Option<Arc<Outline>>,
}

/// A function, or the top-level code.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Function {
    /// The name, which is empty for top-level code.
    pub name: String,
    /// How many of its locals are parameters.
    pub params: u16,
    /// How many locals it has, parameters included. A dynamic function has no others but its tuple
    /// of extra arguments, and keeps its variables among its operands.
    pub locals: u16,
    /// Its part of the module's code.
    pub code: Range<u32>,
    /// Its index in the module's [signatures](Module::signatures). Only a function that has one
    /// can be called through a table, or by the host.
    pub signature: Option<u16>,
    /// In a [typed](Module::is_typed) module, the type of each local, parameters included. Each
    /// starts as the zero of its type. Otherwise this is empty.
    pub types: Vec<Type>,
    /// In a [dynamic](Module::is_dynamic) module, its upvalues and the names of its variables.
    pub dynamic: Option<Box<DynamicFunction>>,
}

impl Function {
    /// The names of its upvalues, of which only a dynamic function has any.
    #[inline]
    pub fn upvalues(&self) -> &[String] {
        self.dynamic.as_ref().map_or(&[], |it| &it.upvalues)
    }
}

/// A variable that all functions share.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Global {
    /// The name.
    pub name: String,
    /// The value at the start of every run, which also fixes the type.
    pub first: Value,
}

/// An array of fixed length.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The name.
    pub name: String,
    /// The number of items.
    pub len: u32,
    /// The value at the start of a run of every item but the `listed` ones. It fixes the type.
    pub first: Value,
    /// The values at the start of a run of the items from 0 up.
    pub listed: Vec<Value>,
}

/// What the numbers in a line table count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlaceUnit {
    /// Lines of source text, from 1.
    #[default]
    Line,
    /// Byte offsets in a binary source, from 0.
    Byte,
}

/// The file that a module was made from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// The file's name, or nothing.
    pub name: String,
    /// What the line table counts.
    pub unit: PlaceUnit,
    checksum: u32,
}

impl Origin {
    /// Names a source, and remembers a checksum of its content.
    pub fn new(name: impl Into<String>, unit: PlaceUnit, content: &[u8]) -> Self {
        Origin::with_checksum(name.into(), unit, crc32fast::hash(content))
    }

    /// Whether `content` is what the module was made from, so that its lines may be quoted.
    pub fn matches(&self, content: &[u8]) -> bool {
        self.checksum == crc32fast::hash(content)
    }

    pub(crate) fn with_checksum(name: String, unit: PlaceUnit, checksum: u32) -> Self {
        Origin {
            name,
            unit,
            checksum,
        }
    }

    pub(crate) fn checksum(&self) -> u32 {
        self.checksum
    }
}

/// The line of all code from `offset` up to the next run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LineRun {
    pub offset: u32,
    pub line: u32,
}

impl LineRun {
    /// Stands for code that has no line.
    pub const NO_LINE: u32 = u32::MAX;
}

impl Module {
    /// The index of the top-level code among the [`functions`](Self::functions).
    pub const TOP_LEVEL: u16 = 0;

    /// The code of all functions, one after another. Offsets count from its start.
    #[inline]
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// The top-level code, then the functions. The operand of `call` is an index here.
    #[inline]
    pub fn functions(&self) -> &[Function] {
        &self.functions
    }

    /// The constant pool.
    #[inline]
    pub fn constants(&self) -> &[Value] {
        &self.constants
    }

    /// What each `vector` does. Its operand is an index here.
    #[inline]
    pub fn vector_instrs(&self) -> &[VectorInstr] {
        &self.vector_instrs
    }

    /// The globals.
    #[inline]
    pub fn globals(&self) -> &[Global] {
        &self.globals
    }

    /// The arrays.
    #[inline]
    pub fn arrays(&self) -> &[Array] {
        &self.arrays
    }

    /// The file that the module was made from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// The most values, operands and locals of all calls together, that may be live.
    #[inline]
    pub fn stack_limit(&self) -> u32 {
        self.stack_limit
    }

    /// The most calls and gosubs that may be pending.
    #[inline]
    pub fn call_limit(&self) -> u32 {
        self.call_limit
    }

    /// Replaces the stack limit. The verifier checks it.
    pub fn set_stack_limit(&mut self, values: u32) {
        self.stack_limit = values;
    }

    /// Replaces the call limit. The verifier checks it.
    pub fn set_call_limit(&mut self, calls: u32) {
        self.call_limit = calls;
    }

    /// The global with this name, whose first value the caller may replace.
    pub fn global_mut(&mut self, name: &str) -> Option<&mut Global> {
        self.globals.iter_mut().find(|global| global.name == name)
    }

    /// The source line of the instruction at `offset`, in the unit of the [`Origin`].
    pub fn line_at(&self, offset: u32) -> Option<u32> {
        let runs = &self.lines[..self.lines.partition_point(|run| run.offset <= offset)];
        runs.last()
            .map(|run| run.line)
            .filter(|&line| line != LineRun::NO_LINE)
    }

    /// The function that holds `offset`.
    pub fn function_at(&self, offset: u32) -> Option<&Function> {
        self.functions.get(
            self.functions
                .partition_point(|function| function.code.end <= offset),
        )
    }

    /// How many operands an instruction pops, and then pushes, counting a call's arguments.
    #[inline]
    pub fn stack_effect(&self, instr: Instr) -> (u32, u32) {
        let (pops, pushes) = instr.opcode().stack_effect();
        let arguments = match instr {
            Instr::Call(callee) | Instr::TailCall(callee) => {
                (self.functions.get(usize::from(callee))).map(|callee| callee.params.into())
            }
            Instr::Spread(count) => return (pops, count.into()),
            Instr::Vector(index) => {
                let instr = self.vector_instrs.get(index as usize);
                let (popped, pushed) = instr.map(VectorInstr::stack_types).unwrap_or_default();
                return (popped.is_some().into(), pushed.is_some().into());
            }
            Instr::Drop(count)
            | Instr::Concat(count)
            | Instr::Invoke(count)
            | Instr::InvokeOpen(count)
            | Instr::TailInvoke(count)
            | Instr::TailInvokeOpen(count)
            | Instr::ReturnValues(count)
            | Instr::ReturnOpen(count) => Some(count.into()),
            Instr::Closure(function) => {
                (self.functions.get(function as usize)).map(|it| it.upvalues().len() as u32)
            }
            _ => self.signature_of(instr).map(|it| it.params.len() as u32),
        };
        (pops + arguments.unwrap_or(0), pushes)
    }

    /// The instructions in a range of the code, each with its offset. In a module that is not
    /// verified, they stop at the first that cannot be decoded.
    #[inline]
    pub fn instructions(&self, range: Range<u32>) -> impl Iterator<Item = (u32, Instr)> + Clone {
        Instructions {
            code: self.code.get(..range.end as usize).unwrap_or_default(),
            next: range.start,
        }
    }
}

#[derive(Clone)]
struct Instructions<'m> {
    code: &'m [u8],
    next: u32,
}

impl Iterator for Instructions<'_> {
    type Item = (u32, Instr);

    #[inline(always)]
    fn next(&mut self) -> Option<(u32, Instr)> {
        let offset = self.next;
        let (opcode, bits) = split(self.code.get(offset as usize..)?)?;
        self.next += opcode.size();
        Some((offset, Instr::from_bits(opcode, bits)))
    }
}
