//! Code as an array with one cell for each instruction, decoded ahead of time.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;

use crate::code::{Fetch, Layout, Reader};
use crate::context::Position;
use crate::op::Op;
use crate::quickened::QuickInstr;

pub struct Cell<T> {
    /// What dispatch goes by: an op, or the address of a handler.
    pub key: T,
    /// The operand in both widths, so that either takes one load.
    short: u16,
    long: u32,
}

pub struct Cells<T> {
    pub cells: Vec<Cell<T>>,
    offsets: Vec<u32>,
}

impl<T> Cells<T> {
    /// A jump's operand becomes its distance in bytes from the next cell, so that taking it needs
    /// no register for the start of the code.
    pub fn new(instrs: &[QuickInstr], key: impl Fn(&QuickInstr) -> T) -> Self {
        let offsets = Vec::from_iter(instrs.iter().map(|quick| quick.offset));
        let cells = instrs.iter().zip(1..).map(|(quick, next)| {
            let distance =
                |to| (index_of(&offsets, to) as i64 - next) * size_of::<Cell<T>>() as i64;
            let operand = quick.instr.target().map(distance).or(quick.instr.operand());
            Cell {
                key: key(quick),
                short: operand.unwrap_or(0) as u16,
                long: operand.unwrap_or(0) as u32,
            }
        });
        Cells {
            cells: cells.collect(),
            offsets,
        }
    }

    #[inline(always)]
    pub fn reader(&self, position: Position) -> CellReader<T> {
        CellReader::new(Cursor::over(&self.cells).at(position.cast()))
    }

    /// How many cells lie before a position.
    pub fn index_at(&self, position: Position) -> usize {
        (position.addr() - self.cells.as_ptr().addr()) / size_of::<Cell<T>>()
    }
}

/// The index of the instruction at an offset.
pub fn index_of(offsets: &[u32], offset: u32) -> usize {
    offsets.partition_point(|&earlier| earlier < offset)
}

impl<T> Layout for Cells<T> {
    fn position_of(&self, offset: u32) -> Position {
        let index = index_of(&self.offsets, offset);
        self.cells.as_ptr().wrapping_add(index).cast()
    }

    fn offset_before(&self, position: Position) -> u32 {
        self.offsets[self.index_at(position) - 1]
    }

    fn code_bytes(&self) -> usize {
        size_of_val(&*self.cells)
    }
}

/// It stands on the cell after the one that is being run.
#[derive(Clone, Copy)]
pub struct CellReader<T> {
    pub next: Cursor<Cell<T>>,
    /// In a handler this is known at compile time on each path, so testing it costs nothing.
    pub has_jumped: bool,
}

impl<T> CellReader<T> {
    #[inline(always)]
    pub fn new(next: Cursor<Cell<T>>) -> Self {
        CellReader {
            next,
            has_jumped: false,
        }
    }
}

impl<T: Copy> CellReader<T> {
    /// The key of the next cell.
    ///
    /// # Safety
    ///
    /// There must be one, in code that is still alive.
    #[inline(always)]
    pub unsafe fn key(&self) -> T {
        // SAFETY: the caller's promise.
        unsafe { self.next.get().key }
    }

    /// Steps into the next cell.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.next = self.next.forward(1);
    }
}

impl Fetch for CellReader<Op> {
    #[inline(always)]
    unsafe fn op(&mut self) -> Op {
        // SAFETY: the caller's promise.
        let op = unsafe { self.key() };
        self.advance();
        op
    }
}

impl<T> Reader for CellReader<T> {
    #[inline(always)]
    unsafe fn u16(&mut self) -> u16 {
        // SAFETY: the caller's promise that an instruction is being run.
        unsafe { self.next.back(1).get().short }
    }

    #[inline(always)]
    unsafe fn u32(&mut self) -> u32 {
        // SAFETY: the caller's promise that an instruction is being run.
        unsafe { self.next.back(1).get().long }
    }

    #[inline(always)]
    fn position(&self) -> Position {
        self.next.pointer().cast()
    }

    #[inline(always)]
    fn go_to(&mut self, position: Position) {
        self.next = self.next.at(position.cast());
        self.has_jumped = true;
    }

    #[inline(always)]
    fn target(&self, distance: u32) -> Position {
        self.position().wrapping_offset(distance as i32 as isize)
    }
}
