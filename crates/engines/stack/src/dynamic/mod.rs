//! The machine's mode for dynamic modules.
//!
//! The heap, the stack and the pending calls belong to a [`Vm`], which asks for each function's code
//! as its chunk loads. A handler holds an instruction's quick tier, and calls [`slow`] for the rest.
//! That may lead anywhere: into a metamethod, out to a `pcall`, or to another coroutine. So control
//! can arrive at any instruction, and no code depends on where any other lies.

#![allow(unsafe_code)]

mod data;
mod instructions;
pub mod slow;

use vmlab_bytecode::{Refusal, RefusalKind, VerifiedModule};
use vmlab_dynamic::engine::{Backend, Code, Place, Raw, Source, Tag, Transfer, Vm};
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::tracing::Dispatch;
use vmlab_runtime::{Instance, PrepareError, Symbol};

pub(crate) use self::data::Data;
use crate::code::{Interpreter, Layout, Reader};
use crate::context::{Done, Position, Registers};
use crate::machine::Machine;
use crate::mode::Mode;
use crate::op::{Kind, Op};
use crate::quickened::Quickened;

/// A cached top belongs in the slot at `sp`. While a frame is empty, that is the running closure's.
#[derive(Clone, Copy)]
pub struct Dynamic<const CACHED: bool>;

pub struct Context {
    registers: Registers<Raw>,
    vm: *const Vm,
}

impl<const CACHED: bool> Mode for Dynamic<CACHED> {
    const KIND: Kind = Kind::Dynamic;
    const CACHED: bool = CACHED;
    const SLOT: usize = size_of::<Raw>();

    type Value = Raw;
    type Tag = Tag;
    type Context = Context;

    const BLANK: Raw = Raw::NIL;

    #[inline(always)]
    fn registers(context: &mut Context) -> &mut Registers<Raw> {
        &mut context.registers
    }

    #[inline(always)]
    fn split(value: Raw) -> (u64, Tag) {
        (value.bits(), value.tag())
    }

    #[inline(always)]
    unsafe fn join(bits: u64, tag: Tag) -> Raw {
        // SAFETY: the caller's promise.
        unsafe { Raw::from_parts(tag, bits) }
    }

    #[inline(always)]
    unsafe fn read(slot: Cursor<u8>) -> Raw {
        // SAFETY: the caller's promise.
        unsafe { Raw::read(slot.pointer().cast()) }
    }

    #[inline(always)]
    unsafe fn write(slot: Cursor<u8>, value: Raw) {
        // SAFETY: the caller's promise.
        unsafe { Raw::write(slot.pointer().cast_mut().cast(), value) }
    }

    unsafe fn report(context: &mut Context, dispatch: Dispatch) {
        // SAFETY: the context lives only within a run of its machine.
        unsafe { &*context.vm }.with_host(|host| host.dispatched(dispatch));
    }

    fn instantiate(
        module: &VerifiedModule,
        interpreter: Interpreter<Self>,
    ) -> Result<Instance, PrepareError> {
        vmlab_dynamic::instantiate(
            module,
            Preparer {
                interpreter,
                module: module.clone(),
            },
        )
    }

    #[inline(always)]
    unsafe fn execute(op: Op, code: &mut impl Reader, machine: &mut Machine<Self>) -> Done {
        // SAFETY: the caller's promise.
        unsafe { machine.execute(op, code) }
    }
}

struct Preparer<const CACHED: bool> {
    interpreter: Interpreter<Dynamic<CACHED>>,
    module: VerifiedModule,
}

impl<const CACHED: bool> Backend for Preparer<CACHED> {
    fn is_lazy(&self) -> bool {
        false
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        let code = Quickened::function(source.module, source.index, Data::linked(source));
        let start = code.range.start;
        let layout = (self.interpreter.code)(code);
        // An operand is a distance of 32 bits.
        if i32::try_from(layout.code_bytes()).is_err() {
            return Err(
                Refusal::new(RefusalKind::TooLarge, "a function's code passes 2 GiB").into(),
            );
        }
        Ok(Box::new(Function { layout, start }))
    }

    unsafe fn run(&self, vm: &Vm, start: Transfer) {
        if start.position.is_null() {
            return;
        }
        let nowhere = Cursor::unbounded(std::ptr::null());
        let registers = Registers {
            sp: nowhere,
            fp: nowhere,
            top: Raw::NIL,
            end: None,
        };
        let mut context = Context { registers, vm };
        let context = Cursor::new(&raw mut context, 1);
        // SAFETY: the caller's promise that this is where to go on, in code that `prepare` made.
        unsafe {
            let mut machine = Machine::<Dynamic<CACHED>>::unpark(context);
            machine.enter(start.fp, vm.stacks.top.get());
            machine.park();
            (self.interpreter.run)(nowhere, start.position, context);
        }
    }

    fn symbols(&self) -> Vec<Symbol> {
        (self.interpreter.symbols)(&self.module)
    }
}

struct Function {
    layout: Box<dyn Layout>,
    start: u32,
}

impl Code for Function {
    fn entry(&self) -> Position {
        self.layout.position_of(self.start)
    }

    fn place(&self, next: Position) -> Place {
        let offset = self.layout.offset_before(next);
        Place { offset, vacant: 0 }
    }
}
