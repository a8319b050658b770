//! Writes drafts as the cells that their handlers read.

use std::cell::Cell;
use std::mem::MaybeUninit;

use vmlab_dynamic::engine::{Code, Place, Position, Raw, Source};
use vmlab_ir::dynamic::{Operand, Slot};

use crate::cell::Head;
use crate::draft::{Draft, Drafts, Immediate};
use crate::form::Location;

type Word = MaybeUninit<Head>;

/// One function's cells. Their caches change as they run.
pub struct Assembled {
    words: Vec<Cell<Word>>,
    /// For each cell that can call or fail, where it ends.
    places: Vec<(u32, Place)>,
}

impl Code for Assembled {
    fn entry(&self) -> Position {
        self.words.as_ptr().cast()
    }

    fn place(&self, next: Position) -> Place {
        let end = (next.addr() - self.entry().addr()) as u32;
        self.places[self.places.partition_point(|it| it.0 < end)].1
    }
}

impl Assembled {
    pub fn new(drafts: &Drafts, source: Source<'_>, head: impl Fn(usize) -> Head) -> Assembled {
        let mut out = Writer {
            words: Vec::with_capacity(4 * drafts.cells.len()),
            len: 0,
        };
        let (mut starts, mut jumps, mut places) = (
            Vec::with_capacity(drafts.cells.len()),
            Vec::new(),
            Vec::new(),
        );
        for (index, cell) in drafts.cells.iter().enumerate() {
            starts.push(out.put(head(index)));
            jumps.extend(out.fields(cell, source));
            if cell.form.kind.has_home() {
                let (offset, vacant) = (cell.offset, cell.vacant);
                places.push((size_of_val(&*out.words) as u32, Place { offset, vacant }));
            }
        }
        out.words.shrink_to_fit();
        let code = Assembled {
            words: out.words,
            places,
        };
        for (field, block) in jumps {
            let target = code.entry().wrapping_add(starts[drafts.starts[block]]);
            // SAFETY: the field was written as a position.
            unsafe {
                code.entry()
                    .add(field)
                    .cast::<Position>()
                    .cast_mut()
                    .write(target)
            };
        }
        code
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.words)
    }
}

struct Writer {
    words: Vec<Cell<Word>>,
    /// In bytes.
    len: usize,
}

impl Writer {
    /// Appends a field, aligned as [`Machine::field`](crate::cell::Machine::field) expects, and gives its place.
    #[inline]
    fn put<T>(&mut self, field: T) -> usize {
        const { assert!(align_of::<T>() <= align_of::<Word>()) };
        let start = self.len.next_multiple_of(align_of::<T>());
        self.len = start + size_of::<T>();
        self.words.resize(
            self.len.div_ceil(size_of::<Word>()),
            Cell::new(Word::uninit()),
        );
        // SAFETY: there is room, and the place is aligned.
        unsafe {
            self.words
                .as_mut_ptr()
                .byte_add(start)
                .cast::<T>()
                .write(field)
        };
        start
    }

    fn put_slot(&mut self, slot: Slot) {
        self.put(u32::from(slot) * size_of::<Raw>() as u32);
    }

    /// Gives the place of the field for a jump's target, and the block that belongs there.
    fn fields(&mut self, cell: &Draft, source: Source<'_>) -> Option<(usize, usize)> {
        if cell.form.kind.has_home() {
            self.put_slot(cell.home);
        }
        for (operand, location) in cell.operands.into_iter().flatten().zip(cell.form.operands) {
            let constant = match operand {
                Operand::Slot(slot) => {
                    self.put_slot(slot);
                    continue;
                }
                Operand::Const(value) => value.into(),
                Operand::String(index) => source.string(index),
            };
            if location == Location::Const {
                self.put(constant.tag());
            }
            if location != Location::Nil {
                self.put(constant.bits());
            }
        }
        let mut jump = None;
        match cell.immediate {
            Immediate::None => {}
            Immediate::Number(number) => _ = self.put(number),
            Immediate::Field(key) => _ = (self.put(source.site(key)), self.put(key)),
            Immediate::Function(index) => _ = (self.put(index), self.put(source.prototype(index))),
            Immediate::Target(block) => {
                jump = Some((self.put::<Position>(std::ptr::null()), block))
            }
        }
        if cell.form.result != Location::Nowhere {
            self.put_slot(cell.dst);
        }
        self.len = size_of_val(&*self.words);
        jump
    }
}
