//! Machine code for a function's cells, one after another.
//!
//! The cells stay, and each head is given the address of its cell's code. So whatever was not copied can
//! run where it is: it ends by dispatching, which leads back here.

use std::ops::Range;

use iced_x86::{Code, Instruction, MemoryOperand, Register};
use rustc_hash::FxHashMap;
use vmlab_runtime::{Listing, PrepareError};

use crate::buffer::{Buffer, Label, Placed, Section};
use crate::listing::{self, Names};
use crate::registers::{RegisterSet, Renaming};
use crate::space::CodeSpace;
use crate::stencil::Stencils;
use crate::template::{Cell, Exit, Lifting, Template};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Technique {
    /// A call of each handler. One that branches is copied, so that the branch is native.
    Subroutine,
    /// A copy of each handler, without its dispatch.
    Inline,
    /// The same, with its constant fields patched in.
    Stencil,
}

/// The cells of one handler.
#[derive(Clone, Copy)]
pub struct RowCell<'c> {
    pub cell: Cell<'c>,
    pub handler: usize,
}

pub struct RowCode {
    pub placed: Placed,
    /// For each cell, the address of its code, and of its part of the cold section.
    pub heads: Vec<usize>,
    pub cold: Vec<usize>,
}

struct Lifted {
    id: u32,
    template: Template,
    /// A copy that returns, if that is how it is reached.
    routine: Option<Placed>,
}

pub struct Row {
    technique: Technique,
    /// What handlers pass to each other.
    passed: RegisterSet,
    pub space: CodeSpace,
    lifted: FxHashMap<usize, Lifted>,
    stencils: Stencils,
    buffer: Buffer,
}

impl Row {
    pub fn new(technique: Technique, passed: RegisterSet) -> Result<Row, PrepareError> {
        crate::require_support()?;
        Ok(Row {
            technique,
            passed,
            space: CodeSpace::new(0)?,
            lifted: FxHashMap::default(),
            stencils: Stencils::default(),
            buffer: Buffer::default(),
        })
    }

    /// The copy of a handler that is called as a subroutine, if it has one so far.
    pub fn routine_of(&self, handler: usize) -> Option<Range<usize>> {
        Some(self.lifted.get(&handler)?.routine?.range())
    }

    /// Releases the subroutines, which no code may call any more.
    pub fn clear(&mut self) {
        let routines = self.lifted.values_mut().filter_map(|it| it.routine.take());
        routines.for_each(|it| self.space.release(it));
    }

    /// The cells must be in order of address. `is_constant` takes the position of one of them and an
    /// offset from its head, and must give the same for all that have one handler.
    ///
    /// # Safety
    ///
    /// Each handler must be a function of this program that dispatches by tail calls.
    pub unsafe fn compile(
        &mut self,
        cells: &[RowCell<'_>],
        is_constant: &dyn Fn(usize, usize) -> bool,
        is_boundary: &dyn Fn(usize) -> bool,
    ) -> Result<RowCode, PrepareError> {
        for (position, &RowCell { cell, handler }) in cells.iter().enumerate() {
            if !self.lifted.contains_key(&handler) {
                let lifting = Lifting {
                    folds: self.technique == Technique::Stencil,
                    is_constant: &|offset| {
                        offset < cell.bytes.len() && is_constant(position, offset)
                    },
                    is_boundary,
                    keeps_cold: false,
                    passed: self.passed,
                    passed_to_boundary: RegisterSet::ARGUMENTS,
                };
                // SAFETY: the caller's promise.
                let template = unsafe { Template::lift(handler, &lifting) };
                let id = self.lifted.len() as u32;
                self.lifted.insert(
                    handler,
                    Lifted {
                        id,
                        template,
                        routine: None,
                    },
                );
            }
            if self.technique == Technique::Subroutine {
                self.add_routine(handler, cell)?;
            }
        }

        let Row {
            buffer,
            lifted,
            stencils,
            ..
        } = self;
        buffer.clear();
        let labels = Vec::from_iter(cells.iter().map(|_| buffer.label()));
        let label_of = |buffer: &mut Buffer, address: u64| match cells
            .binary_search_by_key(&address, |it| it.cell.address)
        {
            Ok(position) => labels[position],
            Err(_) => dispatch_to(buffer, address),
        };
        let (mut exits, mut cold) = (Vec::new(), Vec::new());
        for (position, &RowCell { cell, handler }) in cells.iter().enumerate() {
            let Lifted {
                id,
                template,
                routine,
            } = &lifted[&handler];
            buffer.bind(labels[position]);
            cold.push(buffer.end_of(Section::Cold));
            if let Some(routine) = *routine {
                let routine = buffer.near(routine.0[0]);
                buffer.call(routine);
            } else {
                exits.clear();
                exits.extend(template.exits.iter().map(|&exit| match exit {
                    Exit::Cell(hole)
                        if hole.distance().is_some() && hole.distance() == template.onward =>
                    {
                        labels[position]
                    }
                    Exit::Cell(hole) => label_of(buffer, hole.value(cell) as u64),
                    Exit::Original(address) => buffer.far(address),
                }));
                buffer.copy(
                    stencils.get((*id, template), Renaming::NONE, cell, None),
                    cell,
                    0,
                    &exits,
                );
            }
            let onward = template
                .onward
                .map(|it| cell.address.wrapping_add_signed(it.into()));
            if let Some(onward) =
                onward.filter(|&it| Some(it) != cells.get(position + 1).map(|it| it.cell.address))
            {
                let onward = label_of(buffer, onward);
                buffer.jump(onward);
            }
        }
        self.place(&labels, &cold)
    }

    /// Code for [`run_calls`](crate::run_calls), with a word for each cell.
    pub fn of_calls(
        &mut self,
        words: impl IntoIterator<Item = u64>,
    ) -> Result<RowCode, PrepareError> {
        self.buffer.clear();
        let labels = Vec::from_iter(words.into_iter().map(|word| {
            let label = self.buffer.end_of(Section::Hot);
            crate::calls::call(&mut self.buffer, word);
            label
        }));
        let cold = vec![self.buffer.end_of(Section::Cold); labels.len()];
        self.place(&labels, &cold)
    }

    /// Appends a function's code to a listing. `offset_of` gives the bytecode behind a cell.
    pub fn list(
        &self,
        out: &mut Listing,
        title: &str,
        code: &RowCode,
        names: &Names,
        offset_of: impl Fn(usize) -> u32,
    ) {
        listing::append(out, title, (&self.space, code.placed), names, |address| {
            let starts = if address < code.placed.0[1] {
                &code.heads
            } else {
                &code.cold
            };
            offset_of(starts.partition_point(|&it| it <= address).max(1) - 1)
        });
    }

    fn place(&mut self, heads: &[Label], cold: &[Label]) -> Result<RowCode, PrepareError> {
        let placed = self.space.append(&self.buffer)?;
        let addresses = |labels: &[Label]| {
            Vec::from_iter(labels.iter().map(|&it| self.buffer.address(it, placed)))
        };
        Ok(RowCode {
            placed,
            heads: addresses(heads),
            cold: addresses(cold),
        })
    }

    fn add_routine(&mut self, handler: usize, cell: Cell<'_>) -> Result<(), PrepareError> {
        let Some(Lifted {
            id,
            template,
            routine: routine @ None,
        }) = self.lifted.get_mut(&handler)
        else {
            return Ok(());
        };
        let is_straight = |exit: &Exit| match exit {
            Exit::Cell(hole) => hole.distance().is_some() && hole.distance() == template.onward,
            Exit::Original(_) => true,
        };
        // What it has pushed would lie over the return address when it leaves for the original.
        let is_pushed_over = template.used.has(RegisterSet::number(Register::RSP))
            && template
                .exits
                .iter()
                .any(|it| matches!(it, Exit::Original(_)));
        let can_return = template.onward.is_some() && template.exits.iter().all(is_straight);
        if !can_return || template.dispatches || is_pushed_over || template.has_stack_frame {
            return Ok(());
        }
        let buffer = &mut self.buffer;
        buffer.clear();
        let exits = Vec::from_iter(template.exits.iter().map(|&exit| {
            let label = buffer.end_of(Section::Cold);
            if let Exit::Original(address) = exit {
                let (above, original) = (
                    MemoryOperand::with_base_displ(Register::RSP, 8),
                    buffer.far(address),
                );
                buffer.section = Section::Cold;
                buffer.emit(Instruction::with2(Code::Lea_r64_m, Register::RSP, above));
                buffer.jump(original);
                buffer.section = Section::Hot;
            }
            label
        }));
        buffer.copy(
            self.stencils
                .get((*id, template), Renaming::NONE, cell, None),
            cell,
            0,
            &exits,
        );
        buffer.emit(Ok(Instruction::with(Code::Retnq)));
        *routine = Some(self.space.append(buffer)?);
        Ok(())
    }
}

/// Code that goes to a cell outside the row, through its head.
fn dispatch_to(buffer: &mut Buffer, cell: u64) -> Label {
    let label = buffer.end_of(Section::Cold);
    buffer.section = Section::Cold;
    buffer.emit(Instruction::with2(Code::Mov_r64_imm64, Register::RDI, cell));
    buffer.emit(Instruction::with1(
        Code::Jmp_rm64,
        MemoryOperand::with_base(Register::RDI),
    ));
    buffer.section = Section::Hot;
    label
}
