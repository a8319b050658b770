//! What an engine supplies to run dynamic modules, and what it is given.
//!
//! Each instruction has up to three tiers. One that gives up has done nothing, and the next can do all
//! that it can.
//!
//! | tier | does | an engine |
//! |---|---|---|
//! | [`quick`] | the common cases, with no calls | inlines it in a handler |
//! | [`plain`] | all that needs no guest code, error or collection, and fills the caches | calls it |
//! | [`general`] | everything | calls it with the operands in their slots, and goes where it says |
//!
//! Only the last collects, and it tries the second first. So every engine collects at the same
//! instructions, whichever tiers it uses.
//!
//! # Safety
//!
//! An `unsafe` function here must be called for the next instruction of a verified function, during
//! [`Backend::run`], with the frame and the operands that this instruction has.

#![allow(
    clippy::missing_safety_doc,
    unsafe_op_in_unsafe_fn,
    reason = "the condition is stated once, above"
)]

pub mod checked;
pub mod general;
pub mod layout;
pub mod plain;
pub mod quick;
pub mod route;

use std::cell::Cell;
use std::ptr;

use vmlab_bytecode::{Dynamic, VerifiedModule};
use vmlab_runtime::{PrepareError, Symbol};

pub use crate::heap::shape::Shape;
pub use crate::heap::{Frame, Prototype, Stacks};
pub use crate::value::{Raw, Tag};
pub use crate::vm::Vm;

/// A place in an engine's own code, which is never null. The machine only keeps it and hands it back.
pub type Position = *const u8;

/// Where to go on. With it, `vm.stacks.top` is the top of the operands there.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Transfer {
    /// If it is null, [`Backend::run`] must return.
    pub position: Position,
    pub fp: *mut Raw,
}

impl Transfer {
    pub const STOP: Transfer = Transfer {
        position: ptr::null(),
        fp: ptr::null_mut(),
    };
}

/// An engine's part. It lasts across runs, while each run has a new [`Vm`].
pub trait Backend: 'static {
    /// Whether a function is prepared at its first call, and not when its chunk is loaded.
    fn is_lazy(&self) -> bool;

    fn prepare(&self, function: Source<'_>) -> Result<Box<dyn Code>, PrepareError>;

    /// Runs until a transfer has no position. A native may call this again meanwhile.
    unsafe fn run(&self, vm: &Vm, start: Transfer);

    fn symbols(&self) -> Vec<Symbol> {
        Vec::new()
    }
}

/// One function in an engine's own form.
pub trait Code {
    fn entry(&self) -> Position;

    /// The instruction that was to go on at `next`.
    fn place(&self, next: Position) -> Place;
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub offset: u32,
    /// Counting down from the slot below its first operand, those that have not been written.
    pub vacant: u32,
}

/// A function to be prepared. What this gives lives as long as the [`Code`] does.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub module: &'a VerifiedModule,
    pub index: usize,
    chunk: &'a crate::heap::Chunk,
}

impl<'a> Source<'a> {
    pub(crate) fn of(prototype: &'a Prototype) -> Self {
        let chunk = prototype.chunk();
        Source {
            module: &chunk.module,
            index: prototype.index,
            chunk,
        }
    }

    pub fn string(&self, index: u32) -> Raw {
        self.chunk.strings[index as usize]
    }

    /// Gives the function's prototype a number by which machine code can tell it.
    pub fn set_mark(&self, mark: u64) {
        self.chunk.prototypes[self.index].mark.set(mark);
    }

    pub fn site(&self, string: u32) -> Site {
        Site::new(self.string(string))
    }

    pub fn prototype(&self, function: u32) -> *const Prototype {
        &self.chunk.prototypes[function as usize]
    }
}

/// The inline cache of an instruction that names a field.
///
/// It holds only facts about shapes, which never change. All else is checked again at each use: the
/// metatable, its `__index`, and that the value is not nil. So nothing ever needs to clear one.
#[derive(Clone, PartialEq)]
#[repr(C)]
pub struct Site {
    /// A shape that has the key. For a store, the shape before it.
    pub(crate) shape: Cell<*const Shape>,
    /// A shape that lacks the key. For a store, the shape after it.
    pub(crate) other: Cell<*const Shape>,
    /// Where the field lies, in bytes.
    pub(crate) offset: Cell<u32>,
    key_tag: Tag,
    key_bits: u64,
}

impl Site {
    #[inline]
    pub fn new(key: Raw) -> Site {
        Site {
            shape: Cell::new(ptr::null()),
            other: Cell::new(ptr::null()),
            offset: Cell::new(0),
            key_tag: key.tag(),
            key_bits: key.bits(),
        }
    }

    #[inline(always)]
    pub fn key(&self) -> Raw {
        Raw::new(self.key_tag, self.key_bits)
    }
}

/// An instruction whose operands are in their slots.
#[derive(Clone, Copy)]
pub struct Request {
    pub instr: Dynamic,
    pub fp: *mut Raw,
    /// Just past the operands, of which open results count as one.
    pub top: *mut Raw,
    /// For an instruction that gives one result, and no open one, the slot for it.
    pub dst: *mut Raw,
    pub next: Position,
    /// Where a loop's instruction jumps. If a comparison has one, it gives no result, and goes there if
    /// its answer is `when`.
    pub taken: Position,
    pub when: bool,
}
