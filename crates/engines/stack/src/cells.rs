//! Code as an array with one cell for each instruction, decoded ahead of time.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;

use crate::code::{Fetch, Layout, Reader};
use crate::context::Position;
use crate::image::Image;
use crate::op::Op;
use crate::quickened::{QuickInstr, Quickened};

pub struct Cell<T> {
    /// What dispatch goes by: an op, or the address of a handler.
    pub key: T,
    /// The operand in both widths, so that either takes one load.
    short: u16,
    long: u32,
}

pub struct Cells<T> {
    cells: Image<Cell<T>>,
    offsets: Vec<u32>,
}

impl<T> Cells<T> {
    /// A jump's operand becomes its distance in bytes from the next cell, so that taking it needs
    /// no register for the start of the code.
    pub fn new(code: &Quickened, instrs: &[QuickInstr], key: impl Fn(usize, Op) -> T) -> Self {
        let offsets = Vec::from_iter(instrs.iter().map(|quick| quick.offset));
        let cells = instrs.iter().enumerate().map(|(index, quick)| {
            let target = |offset| index_of(&offsets, offset);
            let operand = Image::<Cell<T>>::operand(quick, index + 1, instrs.len(), target);
            Cell {
                key: key(index, quick.op),
                short: operand as u16,
                long: operand,
            }
        });
        Cells {
            cells: Image::new(cells, code.data()),
            offsets,
        }
    }
}

/// The index of the instruction at an offset.
pub fn index_of(offsets: &[u32], offset: u32) -> usize {
    offsets.partition_point(|&earlier| earlier < offset)
}

impl<T> Layout for Cells<T> {
    fn start(&self) -> Cursor<u8> {
        self.cells.start().cast()
    }

    fn position_of(&self, offset: u32) -> Position {
        let index = index_of(&self.offsets, offset);
        self.cells.start().forward(index).pointer().cast()
    }

    fn offset_before(&self, position: Position) -> u32 {
        self.offsets[self.cells.index_at(position) - 1]
    }

    fn code_bytes(&self) -> usize {
        self.cells.bytes()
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

    #[inline(always)]
    pub fn at(start: Cursor<u8>, position: Position) -> Self {
        CellReader::new(start.at(position.cast()))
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
