//! Code as the module's own bytes, which `match` and `token` decode as they run.

#![allow(unsafe_code)]

use vmlab_runtime::raw::Cursor;

use crate::code::{Fetch, Layout, Reader};
use crate::context::Position;
use crate::op::Op;
use crate::quickened::Quickened;

impl Layout for Quickened {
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

#[derive(Clone, Copy)]
pub struct ByteReader {
    pub start: Position,
    pub ip: Cursor<u8>,
}

impl ByteReader {
    #[inline(always)]
    pub fn new(code: &Quickened, position: Position) -> Self {
        let start = Cursor::over(code.bytes());
        ByteReader {
            start: start.pointer(),
            ip: start.at(position),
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
    }

    #[inline(always)]
    fn target(&self, offset: u32) -> Position {
        self.start.wrapping_add(offset as usize)
    }
}
