//! Writes drafts as the cells that their handlers read.

use std::cell::{Cell, RefCell};
use std::mem::MaybeUninit;
use std::rc::Rc;

use vmlab_dynamic::engine::{Code, Place, Position, Raw, Source, quick};
use vmlab_ir::dynamic::{Operand, Slot};

use crate::catalogue::TileId;
use crate::cell::Head;
use crate::draft::{Draft, Immediate};
use crate::form::{Kind, Location, Types};
use crate::plan::Plan;

type Word = MaybeUninit<Head>;

/// One function's cells. Their caches and heads change as they run.
pub struct Assembled {
    /// The first is the address of the heads' record, and the cells follow.
    words: Vec<Cell<Word>>,
    /// For each cell that can call or fail, where it ends.
    places: Vec<(u32, Place)>,
    _heads: Option<Rc<Heads>>,
}

/// What it takes to write heads again, which is kept if quickening may want to.
struct Heads {
    plan: Rc<RefCell<Plan>>,
    /// Where each lies, in bytes.
    starts: Vec<usize>,
    head: Box<dyn Fn(usize, TileId) -> Head>,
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
    /// `head` gives that of a cell with this tile.
    pub fn new(
        plan: &Rc<RefCell<Plan>>,
        source: Source<'_>,
        head: impl Fn(usize, TileId) -> Head + 'static,
    ) -> Assembled {
        let Plan {
            drafts, choices, ..
        } = &*plan.borrow();
        let mut out = Writer {
            words: Vec::with_capacity(4 * drafts.cells.len()),
            len: 0,
        };
        out.put::<Head>(0);
        let (mut starts, mut jumps, mut places) = (
            Vec::with_capacity(drafts.cells.len()),
            Vec::new(),
            Vec::new(),
        );
        for (index, cell) in drafts.cells.iter().enumerate() {
            starts.push(out.put(head(index, choices[index].tile)));
            jumps.extend(out.fields(cell, source));
            if cell.form.kind.has_home() {
                let (offset, vacant) = (cell.offset, cell.vacant);
                places.push((out.len as u32, Place { offset, vacant }));
            }
        }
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
        let heads = || {
            Rc::new(Heads {
                plan: Rc::clone(plan),
                starts,
                head: Box::new(head),
            })
        };
        let heads = plan.borrow().can_widen().then(heads);
        // SAFETY: the first word is for this.
        unsafe { base.cast::<Option<&Heads>>().write(heads.as_deref()) };
        Assembled {
            words: out.words,
            places,
            _heads: heads,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[1..])
    }
}

/// Gives a quickened cell a form for these types.
///
/// # Safety
///
/// It must be a cell of the closure that runs at `fp`.
#[cold]
#[inline(never)]
pub unsafe fn widen(fp: *const Raw, cell: Position, types: Types) {
    // SAFETY: the caller's promise. All forms of a cell have the same fields.
    unsafe {
        let base = quick::prototype(fp)
            .entry()
            .sub(size_of::<Word>())
            .cast_mut();
        let Heads { plan, starts, head } = base.cast::<&Heads>().read();
        let plan = &mut *plan.borrow_mut();
        for index in plan.widen(
            starts.partition_point(|&it| it < cell.addr() - base.addr()),
            types,
        ) {
            base.add(starts[index])
                .cast::<Head>()
                .write(head(index, plan.choices[index].tile));
        }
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
        if matches!(cell.form.kind, Kind::Invoke(_) | Kind::TailInvoke(_)) {
            self.put::<Position>(std::ptr::null());
        }
        if cell.form.result != Location::Nowhere {
            self.put_slot(cell.dst);
        }
        self.len = size_of_val(&*self.words);
        jump
    }
}
