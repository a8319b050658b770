//! The validation algorithm of the specification's appendix, for plain operators. It also counts the
//! most instructions that each is lowered to.

use super::numeric::{ACCESSES, NUMERIC, SATURATING};
use super::reader::Reader;
use super::{Bound, Survey, Ty, require};
use crate::body::MOST_POPS;
use crate::items::Items;

/// wasmparser's limit on a `br_table` is no lower.
const MOST_TARGETS: u32 = 50_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// Or the `else` of an `if`, or the function.
    Block,
    Loop,
    If,
}

#[derive(Clone, Copy)]
struct Frame {
    kind: Kind,
    result: Option<Ty>,
    /// The operands below it.
    base: usize,
}

pub struct Walk<'s> {
    survey: &'s Survey,
    items: &'s Items,
    code: Reader<'s>,
    locals: &'s [Ty],
    operands: Vec<Ty>,
    frames: Vec<Frame>,
    /// That of the innermost frame.
    base: usize,
    pub bound: Bound,
    /// The most operands at a time when a vector was pushed.
    pub tallest_vector: usize,
}

impl<'s> Walk<'s> {
    pub fn new(survey: &'s Survey, items: &'s Items, code: Reader<'s>, locals: &'s [Ty]) -> Self {
        Walk {
            survey,
            items,
            code,
            locals,
            operands: Vec::with_capacity(32),
            frames: Vec::with_capacity(32),
            base: 0,
            bound: Bound::default(),
            tallest_vector: 0,
        }
    }

    #[inline]
    pub fn function(&mut self, result: Option<Ty>) -> Option<()> {
        self.enter(Kind::Block, result);
        while !self.frames.is_empty() {
            self.bound.instructions += self.operator()?;
        }
        // The last `end` returns.
        self.bound.instructions += 2;
        require(self.code.0.is_empty())
    }

    /// Gives the most instructions that the next operator is lowered to.
    #[inline]
    fn operator(&mut self) -> Option<usize> {
        use Ty::*;
        Some(match self.code.byte()? {
            // unreachable, nop
            0x00 => self.skip_dead_code()? + 1,
            0x01 => 0,
            // block, loop, if, else, end
            0x02 => self.block(Kind::Block)?,
            0x03 => self.block(Kind::Loop)?,
            0x04 => self.take(I32).and_then(|()| self.block(Kind::If))?,
            opcode @ (0x05 | 0x0B) => {
                self.take_any(self.frames.last()?.result)?;
                require(self.operands.len() == self.base)?;
                self.leave(opcode == 0x05)?
            }
            // br, br_if, br_table, return
            0x0C => {
                let (cost, carried) = (self.branch_cost()?, self.label()?);
                self.take_any(carried)?;
                cost + self.skip_dead_code()?
            }
            0x0D => {
                let (cost, carried) = (self.branch_cost()?, self.label()?);
                self.take(I32).and_then(|()| self.take_any(carried))?;
                self.operands.extend(carried);
                cost + 1
            }
            0x0E => {
                let (cost, others, carried) =
                    (self.branch_cost()?, self.code.u32()?, self.label()?);
                require(others < MOST_TARGETS)?;
                (0..others).try_for_each(|_| require(self.label()? == carried))?;
                self.take(I32).and_then(|()| self.take_any(carried))?;
                1 + cost * (others as usize + 1) + self.skip_dead_code()?
            }
            0x0F => {
                self.take_any(self.frames[0].result)?;
                2 + self.skip_dead_code()?
            }
            // call, call_indirect
            0x10 => {
                let callee = self.code.u32()?;
                self.call(*self.items.functions.get(callee as usize)?)?
            }
            0x11 => {
                let (ty, table) = (self.code.u32()?, self.code.u32()?);
                require(*self.survey.is_table_of_functions.get(table as usize)?)?;
                self.take(I32).and_then(|()| self.call(ty))?
            }
            // drop, select
            0x1A => self.pop().map(|_| 1)?,
            0x1B => {
                let ty = self.take(I32).and_then(|()| self.pop())?;
                require(ty != V128)?;
                self.replace(ty, ty).map(|()| 2)?
            }
            // local.get, local.set, local.tee
            0x20 => {
                let ty = self.local()?;
                self.push(ty);
                1
            }
            0x21 => self.local().and_then(|ty| self.take(ty)).map(|()| 1)?,
            // A vector may be moved once more, to its home.
            0x22 => self
                .local()
                .and_then(|ty| self.replace(ty, ty))
                .map(|()| 2)?,
            // global.get, global.set
            0x23 => self.global().map(|(ty, _)| self.constant(ty))?,
            0x24 => {
                let (ty, is_mutable) = self.global()?;
                require(is_mutable)
                    .and_then(|()| self.take(ty))
                    .map(|()| 1)?
            }
            // Loads, stores, memory.size, memory.grow
            opcode @ 0x28..=0x35 => self.load(ACCESSES[usize::from(opcode - 0x28)])?,
            opcode @ 0x36..=0x3E => self.store(ACCESSES[usize::from(opcode - 0x28)])?,
            0x3F => self.memory().map(|()| self.constant(I32))?,
            0x40 => self
                .memory()
                .and_then(|()| self.replace(I32, I32))
                .map(|()| 1)?,
            // Constants
            0x41 => self.code.skip_signed::<32>().map(|()| self.constant(I32))?,
            0x42 => self.code.skip_signed::<64>().map(|()| self.constant(I64))?,
            0x43 => self.code.skip(4).map(|()| self.constant(F32))?,
            0x44 => self.code.skip(8).map(|()| self.constant(F64))?,
            0xFC => match self.code.u32()? {
                // memory.copy, memory.fill
                opcode @ (10 | 11) => {
                    (opcode..12).try_for_each(|_| self.memory())?;
                    (0..3).try_for_each(|_| self.take(I32)).map(|()| 1)?
                }
                opcode => {
                    let &(from, to) = SATURATING.get(opcode as usize)?;
                    self.replace(from, to).map(|()| 2)?
                }
            },
            // Compilers move memory in vectors everywhere. Code that computes with them is rare, and hot.
            0xFD => match self.code.u32()? {
                0 => self.load((V128, 4)).map(|_| self.made_vector())?,
                11 => self.store((V128, 4)).map(|_| 2)?,
                12 => {
                    self.code.skip(16)?;
                    self.operands.push(V128);
                    self.made_vector()
                }
                _ => return None,
            },
            opcode => {
                let numeric = NUMERIC[usize::from(opcode)]?;
                if numeric.is_binary {
                    self.take(numeric.takes)?;
                }
                self.replace(numeric.takes, numeric.gives)?;
                // The sign of an `f32` is changed with a constant.
                self.bound.constants += usize::from(numeric.gives == F32);
                numeric.instructions.into()
            }
        })
    }

    #[inline]
    fn push(&mut self, ty: Ty) {
        self.operands.push(ty);
        if ty == Ty::V128 {
            self.made_vector();
        }
    }

    #[cold]
    fn made_vector(&mut self) -> usize {
        self.tallest_vector = self.tallest_vector.max(self.operands.len());
        2
    }

    #[inline]
    fn pop(&mut self) -> Option<Ty> {
        require(self.operands.len() > self.base)?;
        self.operands.pop()
    }

    #[inline]
    fn take(&mut self, ty: Ty) -> Option<()> {
        require(self.pop()? == ty)
    }

    #[inline]
    fn take_any(&mut self, ty: Option<Ty>) -> Option<()> {
        ty.map_or(Some(()), |ty| self.take(ty))
    }

    #[inline]
    fn replace(&mut self, from: Ty, to: Ty) -> Option<()> {
        let top = self.operands.get_mut(self.base..)?.last_mut()?;
        require(std::mem::replace(top, to) == from)
    }

    #[inline]
    fn constant(&mut self, ty: Ty) -> usize {
        self.operands.push(ty);
        self.bound.constants += 1;
        1
    }

    #[inline]
    fn local(&mut self) -> Option<Ty> {
        self.locals.get(self.code.u32()? as usize).copied()
    }

    #[inline]
    fn global(&mut self) -> Option<(Ty, bool)> {
        *self.survey.globals.get(self.code.u32()? as usize)?
    }

    #[inline]
    fn memory(&mut self) -> Option<()> {
        require(self.survey.has_memory && self.code.byte()? == 0)
    }

    #[inline]
    fn access(&mut self, most_aligned: u32) -> Option<usize> {
        require(self.survey.has_memory && self.code.u32()? <= most_aligned)?;
        self.code.u32().map(|_offset| 1)
    }

    #[inline]
    fn load(&mut self, (ty, most_aligned): (Ty, u32)) -> Option<usize> {
        self.replace(Ty::I32, ty)?;
        self.access(most_aligned)
    }

    #[inline]
    fn store(&mut self, (ty, most_aligned): (Ty, u32)) -> Option<usize> {
        self.take(ty).and_then(|()| self.take(Ty::I32))?;
        self.access(most_aligned)
    }

    /// A far function's index is pushed first, and the lack of a result is popped afterwards. A test
    /// for an exception is a load, a branch and the return of a zero.
    #[inline]
    fn call(&mut self, ty: u32) -> Option<usize> {
        let signature = self.survey.types.get(ty as usize)?.as_ref()?;
        self.items.signatures[ty as usize]?;
        (signature.params.iter().rev()).try_for_each(|&it| self.take(it))?;
        self.operands.extend(signature.result);
        let tests = usize::from(self.items.exceptions.is_some());
        self.bound.constants += 1 + tests;
        Some(3 + 4 * tests)
    }

    #[inline]
    fn block(&mut self, kind: Kind) -> Option<usize> {
        let result = match self.code.byte()? {
            0x40 => None,
            byte => Some(Ty::encoded_as(byte)?),
        };
        self.enter(kind, result);
        Some(1)
    }

    #[inline]
    fn enter(&mut self, kind: Kind, result: Option<Ty>) {
        self.base = self.operands.len();
        let base = self.base;
        self.frames.push(Frame { kind, result, base });
    }

    /// At an `else` or an `end`, once the frame has no operands.
    #[inline]
    fn leave(&mut self, is_else: bool) -> Option<usize> {
        let Frame { kind, result, .. } = self.frames.pop()?;
        if is_else {
            self.enter(Kind::Block, result);
            return (kind == Kind::If).then_some(1);
        }
        self.operands.extend(result);
        self.base = self.frames.last().map_or(0, |it| it.base);
        (kind != Kind::If || result.is_none()).then_some(0)
    }

    /// The type of what a branch carries to the label that comes next.
    #[inline]
    fn label(&mut self) -> Option<Option<Ty>> {
        let frame = self.frames.iter().nth_back(self.code.u32()? as usize)?;
        Some(frame.result.filter(|_| frame.kind != Kind::Loop))
    }

    /// A branch may put a value aside, pop all the others, fetch it and jump.
    #[inline]
    fn branch_cost(&self) -> Option<usize> {
        let height = self.operands.len();
        (height <= MOST_POPS as usize).then_some(2 + height)
    }

    /// Plain code has nothing but `unreachable` between a jump and the end of its frame, so no operand
    /// is ever of unknown type.
    #[inline]
    fn skip_dead_code(&mut self) -> Option<usize> {
        self.operands.truncate(self.base);
        loop {
            match self.code.byte()? {
                0x00 => {}
                opcode @ (0x05 | 0x0B) => return self.leave(opcode == 0x05),
                _ => return None,
            }
        }
    }
}
