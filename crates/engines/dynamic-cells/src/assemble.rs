//! Writes drafts as the cells that their handlers read.

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ops::Range;

use vmlab_dynamic::engine::{Code, Place, Position, Raw, Source, quick};
#[cfg(tail_calls)]
use vmlab_dynamic::engine::{Site, Vm};
use vmlab_ir::dynamic::{Operand, Slot};

use crate::cell::Head;
use crate::draft::{Draft, Drafts, Immediate};
use crate::form::{Kind, Location, Types};

type Word = MaybeUninit<Head>;

/// One function's cells. Their caches and heads change as they run.
pub struct Assembled {
    /// The first is the address of the reviser, and the cells follow.
    words: Vec<Cell<Word>>,
    /// For each cell that can call or fail, where it ends.
    places: Vec<(u32, Place)>,
    /// In a vector, since moving a box would invalidate the pointer to it.
    reviser: Vec<Box<dyn Reviser>>,
}

/// What changes a function's heads while it runs.
pub trait Reviser {
    /// Gives a quickened cell a form for these types.
    fn widen(&self, cell: Position, types: Types);

    /// Notes that machine code has guessed wrong at a cell, and gives the tile that runs it.
    ///
    /// # Safety
    ///
    /// The frame must be at that cell.
    #[cfg(tail_calls)]
    unsafe fn missed(
        &self,
        _: Position,
        _: *const Raw,
        _: &Vm,
        _at_entry: bool,
    ) -> crate::catalogue::TileId {
        unreachable!("only machine code guesses")
    }
}

/// Where the parts of an [`Assembled`] lie. It must not outlive that.
pub struct Layout {
    base: *mut u8,
    /// In bytes from there: each cell, and then the end of the last.
    starts: Vec<usize>,
    /// The fields that handlers write.
    #[cfg_attr(not(tail_calls), expect(dead_code, reason = "only copied code asks"))]
    caches: Vec<Range<usize>>,
}

impl Code for Assembled {
    fn entry(&self) -> Position {
        self.words.as_ptr().wrapping_add(1).cast()
    }

    fn place(&self, next: Position) -> Place {
        let end = (next.addr() - self.words.as_ptr().addr()) as u32;
        self.places[self.places.partition_point(|it| it.0 < end)].1
    }
}

impl Assembled {
    /// The heads are yet to be [set](Layout::set_head).
    pub fn new(drafts: &Drafts, source: Source<'_>) -> (Assembled, Layout) {
        let mut out = Writer {
            words: Vec::with_capacity(4 * drafts.cells.len()),
            len: 0,
            caches: Vec::new(),
        };
        out.put::<Head>(0);
        let mut starts = Vec::with_capacity(drafts.cells.len() + 1);
        let (mut jumps, mut places) = (Vec::new(), Vec::new());
        for cell in &drafts.cells {
            starts.push(out.put::<Head>(0));
            jumps.extend(out.fields(cell, source));
            if cell.form.kind.has_home() {
                let (offset, vacant) = (cell.offset, cell.vacant);
                places.push((out.len as u32, Place { offset, vacant }));
            }
        }
        starts.push(out.len);
        out.words.shrink_to_fit();
        let base = out.words.as_ptr().cast::<u8>().cast_mut();
        for (field, block) in jumps {
            // SAFETY: the field was written as a position.
            unsafe {
                base.add(field)
                    .cast::<Position>()
                    .write(base.add(starts[drafts.starts[block]]))
            };
        }
        let Writer { words, caches, .. } = out;
        let reviser = Vec::new();
        (
            Assembled {
                words,
                places,
                reviser,
            },
            Layout {
                base,
                starts,
                caches,
            },
        )
    }

    pub fn set_reviser(&mut self, reviser: impl Reviser + 'static) {
        self.reviser = vec![Box::new(reviser)];
        let first = self.words[0].as_ptr().cast::<*const Box<dyn Reviser>>();
        // SAFETY: the first word is for this.
        unsafe { first.write(self.reviser.as_ptr()) };
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[1..])
    }
}

/// # Safety
///
/// The closure that runs at `fp` must have one.
#[inline(always)]
pub unsafe fn reviser<'c>(fp: *const Raw) -> &'c dyn Reviser {
    // SAFETY: the caller's promise.
    unsafe {
        let first = quick::prototype(fp).entry().sub(size_of::<Word>());
        &**first.cast::<&Box<dyn Reviser>>().read()
    }
}

impl Layout {
    pub fn index_of(&self, cell: Position) -> usize {
        (self.starts).partition_point(|&it| it < cell.addr() - self.base.addr())
    }

    pub fn set_head(&self, cell: usize, head: Head) {
        // SAFETY: a head lies there, since the last of the starts is not taken.
        unsafe { (self.base.add(self.starts[cell..][..2][0]).cast::<Head>()).write(head) };
    }
}

#[cfg(tail_calls)]
impl Layout {
    pub fn cell(&self, index: usize) -> vmlab_machine_code::Cell<'_> {
        let (start, end) = (self.starts[index], self.starts[index + 1]);
        let first = self.base.wrapping_add(start);
        vmlab_machine_code::Cell {
            // SAFETY: no cell runs or gets a head while its function is compiled.
            bytes: unsafe { std::slice::from_raw_parts(first, end - start) },
            address: first.expose_provenance() as u64,
        }
    }

    /// Where a cell has a field that its handlers write, from its head.
    fn cache(&self, cell: usize) -> Option<Range<usize>> {
        let start = self.starts[cell];
        let cache = self
            .caches
            .get(self.caches.partition_point(|it| it.start < start))?;
        (cache.start < self.starts[cell + 1]).then(|| cache.start - start..cache.end - start)
    }

    pub fn is_cache(&self, cell: usize, offset: usize) -> bool {
        self.cache(cell).is_some_and(|it| it.contains(&offset))
    }

    /// # Safety
    ///
    /// The cell must name a field.
    pub unsafe fn site(&self, cell: usize) -> &Site {
        let offset = self.cache(cell).expect("it has a site").start;
        // SAFETY: the caller's promise.
        unsafe { &*self.base.add(self.starts[cell] + offset).cast() }
    }

    /// The bytes of a cell that names a field, with another site in place of its own.
    pub fn with_site(&self, cell: usize, site: &Site) -> Vec<u8> {
        let (mut bytes, place) = (
            self.cell(cell).bytes.to_vec(),
            self.cache(cell).expect("it has a site"),
        );
        // SAFETY: a site's padding is never patched into code.
        bytes[place].copy_from_slice(unsafe {
            std::slice::from_raw_parts(std::ptr::from_ref(site).cast(), size_of::<Site>())
        });
        bytes
    }

    /// # Safety
    ///
    /// The cell must move a constant.
    pub unsafe fn moved_constant(&self, cell: usize) -> Raw {
        let tag = self
            .base
            .wrapping_add(self.starts[cell] + size_of::<Head>());
        // SAFETY: the caller's promise. A payload is aligned, so it takes the word after its tag.
        unsafe { Raw::from_parts(*tag.cast(), *tag.cast::<u64>().add(1)) }
    }
}

struct Writer {
    words: Vec<Cell<Word>>,
    /// In bytes.
    len: usize,
    caches: Vec<Range<usize>>,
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

    fn put_cache<T>(&mut self, field: T) {
        let start = self.put(field);
        self.caches.push(start..self.len);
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
            Immediate::Field(key) => _ = (self.put_cache(source.site(key)), self.put(key)),
            Immediate::Function(index) => _ = (self.put(index), self.put(source.prototype(index))),
            Immediate::Target(block) => {
                jump = Some((self.put::<Position>(std::ptr::null()), block))
            }
        }
        if matches!(cell.form.kind, Kind::Invoke(_) | Kind::TailInvoke(_)) {
            self.put_cache::<Position>(std::ptr::null());
        }
        if cell.form.result != Location::Nowhere {
            self.put_slot(cell.dst);
        }
        self.len = size_of_val(&*self.words);
        jump
    }
}
