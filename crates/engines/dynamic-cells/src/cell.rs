//! The machine's state, and how a handler reads its cell.
//!
//! Each [`Location`](crate::form::Location) is a type here, so that a step can be compiled for it. A
//! constant whose tag is compiled in makes the tests of that tag vanish.
//!
//! # Safety
//!
//! Each `unsafe` function must be called in the order of the fields of a cell of [sound](crate) code.

#![allow(
    unsafe_op_in_unsafe_fn,
    clippy::missing_safety_doc,
    reason = "the condition is stated once, above"
)]

use std::ptr;

use vmlab_bytecode::Dynamic;
use vmlab_dynamic::engine::{Position, Raw, Request, Tag, Transfer, Vm, general};
use vmlab_runtime::raw::keep_branch;

/// What a cell starts with: the address of its tile's handler, or the tile's number.
pub type Head = u64;

/// What comes after a step.
#[derive(Clone, Copy, PartialEq)]
pub enum Flow {
    /// The next cell, where `ip` is already.
    Onward,
    /// Whatever is at `ip`. Only a step that is not quick can make that null.
    Jumped,
    /// The quick tier gave up, and `ip` has not moved.
    Missed,
}

pub struct Machine {
    /// The head of the running cell.
    pub ip: Position,
    pub fp: *mut Raw,
    pub vm: &'static Vm,
    /// The rest is known at compile time, or lasts only within a tile: the previous cell's result, how
    /// much of this cell has been read, and which field names the slot that `it` stands for.
    pub it: Raw,
    read: usize,
    field_of_it: Option<usize>,
    /// For a stencil, the registers that hold its operands.
    pub registers: Option<([u64; 3], [f64; 3])>,
}

impl Machine {
    #[inline(always)]
    pub fn new(ip: Position, fp: *mut Raw, vm: &'static Vm) -> Machine {
        Machine {
            ip,
            fp,
            vm,
            it: Raw::NIL,
            read: size_of::<Head>(),
            field_of_it: None,
            registers: None,
        }
    }

    /// The next field, which is aligned.
    #[inline(always)]
    pub unsafe fn field<'c, T>(&mut self) -> &'c T {
        let start = self.read.next_multiple_of(align_of::<T>());
        self.read = start + size_of::<T>();
        &*self.ip.add(start).cast()
    }

    #[inline(always)]
    pub unsafe fn slot_at(&self, distance: u32) -> *mut Raw {
        self.fp.byte_add(distance as usize)
    }

    /// The slot that the next field names.
    #[inline(always)]
    pub unsafe fn slot(&mut self) -> *mut Raw {
        let distance = *self.field();
        self.slot_at(distance)
    }

    /// The head of the next cell, once all of this one has been read.
    #[inline(always)]
    pub fn next(&self) -> Position {
        self.ip
            .wrapping_add(self.read.next_multiple_of(size_of::<Head>()))
    }

    #[inline(always)]
    fn move_to(&mut self, ip: Position) {
        (self.ip, self.read, self.field_of_it) = (ip, size_of::<Head>(), None);
    }

    #[inline(always)]
    pub fn onward(&mut self) -> Flow {
        self.move_to(self.next());
        Flow::Onward
    }

    #[inline(always)]
    pub fn jump_if(&mut self, is_taken: bool, target: &Position) -> Flow {
        if !is_taken {
            return self.onward();
        }
        keep_branch();
        self.move_to(*target);
        Flow::Jumped
    }

    #[inline(always)]
    pub fn transfer(&mut self, Transfer { position, fp }: Transfer) -> Flow {
        self.move_to(position);
        self.fp = fp;
        Flow::Jumped
    }

    /// Ends a step whose last field names the slot for its result.
    #[inline(always)]
    pub unsafe fn give<D: Location>(&mut self, value: Raw) -> Flow {
        if matches!(D::TAG, Some(tag) if tag != value.tag()) {
            return self.miss();
        }
        let slot = self.slot();
        if D::IS_WRITTEN {
            Raw::write(slot, value);
        }
        self.it = value;
        self.onward()
    }

    /// Leaves the cell as its second handler expects it, with its operands in their slots.
    #[inline(always)]
    pub unsafe fn miss(&mut self) -> Flow {
        std::hint::cold_path();
        if let Some(field) = self.field_of_it {
            Raw::write(
                self.slot_at(self.ip.add(field).cast::<u32>().read()),
                self.it,
            );
        }
        self.move_to(self.ip);
        Flow::Missed
    }

    /// Copies operands to their homes.
    #[inline(always)]
    pub unsafe fn send_home<const N: usize>(&self, home: u32, operands: [Raw; N]) -> Row {
        let home = self.slot_at(home);
        let mut at = 0;
        while at < N {
            Raw::write(home.add(at), operands[at]);
            at += 1;
        }
        (home, N)
    }

    /// Has the general tier do the instruction. All of the cell must have been read.
    #[inline(always)]
    pub unsafe fn perform(&mut self, instr: Dynamic, (home, operands): Row, dst: *mut Raw) -> Flow {
        let (vm, fp, next) = (self.vm, self.fp, self.next());
        self.transfer(performer(instr)(
            vm,
            instr,
            fp,
            home,
            operands,
            dst,
            next,
            ptr::null(),
            true,
        ))
    }

    /// The same for one that may jump.
    #[inline(always)]
    pub unsafe fn perform_jump(
        &mut self,
        instr: Dynamic,
        (home, operands): Row,
        taken: Position,
        when: bool,
    ) -> Flow {
        let (vm, fp, next) = (self.vm, self.fp, self.next());
        self.transfer(performer(instr)(
            vm, instr, fp, home, operands, home, next, taken, when,
        ))
    }
}

/// Operands in their slots: the first, and how many there are with all open results.
pub type Row = (*mut Raw, usize);

type Performer = unsafe fn(
    &Vm,
    Dynamic,
    *mut Raw,
    *mut Raw,
    usize,
    *mut Raw,
    Position,
    Position,
    bool,
) -> Transfer;

/// The instructions that most often have metamethods get a copy of `perform` that is compiled for them.
#[inline(always)]
fn family(instr: Dynamic) -> usize {
    match instr {
        Dynamic::Binary(_) => 1,
        Dynamic::Compare(_) => 2,
        Dynamic::GetField(_) => 3,
        Dynamic::SetField(_) => 4,
        _ => 0,
    }
}

#[inline(always)]
fn performer(instr: Dynamic) -> Performer {
    const ALL: [Performer; 5] = [
        perform::<0>,
        perform::<1>,
        perform::<2>,
        perform::<3>,
        perform::<4>,
    ];
    ALL[family(instr)]
}

/// It takes only scalars. Were the address of a handler's variable to escape, its dispatch could not be
/// a jump.
#[inline(never)]
#[allow(clippy::too_many_arguments, reason = "as above")]
unsafe fn perform<const FAMILY: usize>(
    vm: &Vm,
    instr: Dynamic,
    fp: *mut Raw,
    home: *mut Raw,
    operands: usize,
    dst: *mut Raw,
    next: Position,
    taken: Position,
    when: bool,
) -> Transfer {
    if family(instr) != FAMILY {
        std::hint::unreachable_unchecked();
    }
    let top = home.add(operands);
    general::escalate(
        vm,
        &Request {
            instr,
            fp,
            top,
            dst,
            next,
            taken,
            when,
        },
        home,
        operands,
    )
}

pub trait Location {
    const EXISTS: bool = true;
    const IS_WRITTEN: bool = true;
    /// For a result, the only tag that it can take.
    const TAG: Option<Tag> = None;

    unsafe fn read(machine: &mut Machine) -> Raw;
}

pub struct Nowhere;
pub struct Slot;
#[allow(
    dead_code,
    reason = "a build with no superinstructions has no use for it"
)]
pub struct It;
pub struct Nil;
pub struct Const;
pub struct Known<const TAG: u8>;
pub type Int = Known<{ Tag::Int as u8 }>;
pub type Float = Known<{ Tag::Float as u8 }>;
pub type Str = Known<{ Tag::String as u8 }>;

impl Location for Nowhere {
    const EXISTS: bool = false;

    #[inline(always)]
    unsafe fn read(_: &mut Machine) -> Raw {
        Raw::NIL
    }
}

impl Location for Nil {
    #[inline(always)]
    unsafe fn read(_: &mut Machine) -> Raw {
        Raw::NIL
    }
}

impl Location for Slot {
    #[cfg_attr(optimised, inline(always))]
    unsafe fn read(machine: &mut Machine) -> Raw {
        Raw::read(machine.slot())
    }
}

impl Location for It {
    const IS_WRITTEN: bool = false;

    #[cfg_attr(optimised, inline(always))]
    unsafe fn read(machine: &mut Machine) -> Raw {
        machine.field::<u32>();
        machine.field_of_it = Some(machine.read - size_of::<u32>());
        machine.it
    }
}

impl Location for Const {
    #[cfg_attr(optimised, inline(always))]
    unsafe fn read(machine: &mut Machine) -> Raw {
        Raw::from_parts(*machine.field(), *machine.field())
    }
}

impl<const TAG: u8> Location for Known<TAG> {
    #[cfg_attr(optimised, inline(always))]
    unsafe fn read(machine: &mut Machine) -> Raw {
        Raw::from_parts(std::mem::transmute::<u8, Tag>(TAG), *machine.field())
    }
}
