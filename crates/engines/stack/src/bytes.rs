//! Code as bytes, which `match` and `token` decode as they run.

#![allow(unsafe_code)]

use std::ops::Range;

use vmlab_runtime::raw::Cursor;

use crate::cells::index_of;
use crate::code::{Fetch, Layout, Reader};
use crate::context::Position;
use crate::image::Image;
use crate::op::{Kind, Op};
use crate::quickened::Quickened;

/// Static code is used as it is. A dynamic function gets a copy that can run wherever it lies.
pub fn bytes(code: Quickened) -> Box<dyn Layout> {
    match code.kind {
        Kind::Dynamic => Box::new(Relocated::new(&code)),
        Kind::Tagged | Kind::Typed => Box::new(code),
    }
}

impl Layout for Quickened {
    fn start(&self) -> Cursor<u8> {
        Cursor::over(self.bytes())
    }

    fn position_of(&self, offset: u32) -> Position {
        self.bytes().as_ptr().wrapping_add(offset as usize)
    }

    fn offset_before(&self, position: Position) -> u32 {
        (position.addr() - self.bytes().as_ptr().addr() - 1) as u32
    }

    fn code_bytes(&self) -> usize {
        self.bytes().len()
    }
}

struct Relocated {
    bytes: Image<u8>,
    offsets: Vec<u32>,
}

impl Relocated {
    fn new(code: &Quickened) -> Self {
        let (instrs, Range { start, end }) = (code.instrs(), code.range.clone());
        let original = &code.bytes()[start as usize..end as usize];
        let mut bytes = Image::new(original.iter().copied(), code.data());
        let index_of = |offset| (offset - start) as usize;
        for quick in instrs
            .iter()
            .filter(|it| it.instr.target().or(it.datum).is_some())
        {
            let next = index_of(quick.offset + quick.instr.opcode().size());
            let operand = Image::<u8>::operand(quick, next, original.len(), index_of);
            bytes[index_of(quick.offset) + 1..next].copy_from_slice(&operand.to_le_bytes());
        }
        let offsets = instrs.iter().map(|quick| quick.offset).collect();
        Relocated { bytes, offsets }
    }
}

impl Layout for Relocated {
    fn start(&self) -> Cursor<u8> {
        self.bytes.start()
    }

    fn position_of(&self, offset: u32) -> Position {
        self.start()
            .forward((offset - self.offsets[0]) as usize)
            .pointer()
    }

    fn offset_before(&self, position: Position) -> u32 {
        let offset = self.offsets[0] + self.bytes.index_at(position) as u32;
        self.offsets[index_of(&self.offsets, offset) - 1]
    }

    fn code_bytes(&self) -> usize {
        self.bytes.bytes()
    }
}

#[derive(Clone, Copy)]
pub struct ByteReader {
    pub start: Position,
    pub ip: Cursor<u8>,
    /// In a handler this is known at compile time on each path, so testing it costs nothing.
    pub has_jumped: bool,
}

impl ByteReader {
    #[inline(always)]
    pub fn at(start: Cursor<u8>, position: Position) -> Self {
        ByteReader {
            start: start.pointer(),
            ip: start.at(position),
            has_jumped: false,
        }
    }
}

impl Fetch for ByteReader {
    #[inline(always)]
    unsafe fn op(&mut self) -> Op {
        // SAFETY: the caller's promise.
        unsafe { self.ip.take() }
    }
}

impl Reader for ByteReader {
    #[inline(always)]
    unsafe fn u16(&mut self) -> u16 {
        // SAFETY: the caller's promise.
        u16::from_le(unsafe { self.ip.take() })
    }

    #[inline(always)]
    unsafe fn u32(&mut self) -> u32 {
        // SAFETY: the caller's promise.
        u32::from_le(unsafe { self.ip.take() })
    }

    #[inline(always)]
    fn position(&self) -> Position {
        self.ip.pointer()
    }

    #[inline(always)]
    fn go_to(&mut self, position: Position) {
        self.ip = self.ip.at(position);
        self.has_jumped = true;
    }

    #[inline(always)]
    fn target(&self, offset: u32) -> Position {
        self.start.wrapping_add(offset as usize)
    }
}
