//! Each stack engine is compiled three times: for typed modules, whose values are bare payloads, for
//! [dynamic](crate::dynamic) ones, whose values may refer to a heap, and for the rest, whose values have tags.

#![allow(unsafe_code)]

use vmlab_bytecode::{Tagged, Type, VerifiedModule};
use vmlab_runtime::raw::Cursor;
use vmlab_runtime::tracing::Dispatch;
use vmlab_runtime::{Instance, PrepareError};

use crate::code::{Interpreter, Reader};
use crate::context::{Context, Done, Registers};
use crate::machine::Machine;
use crate::op::{Kind, Op};

/// What is compiled into a machine.
pub trait Mode: Copy + 'static {
    const KIND: Kind;
    /// The top operand is held in a register, and `sp` is one slot lower.
    const CACHED: bool;
    /// The bytes that a value takes on the stack.
    const SLOT: usize;
    const DYNAMIC: bool = matches!(Self::KIND, Kind::Dynamic);

    type Value: Copy;
    type Tag: Copy;
    /// The state of a run that does not earn a machine register.
    type Context;

    /// Stands for the top where that is not cached.
    const BLANK: Self::Value;

    fn registers(context: &mut Self::Context) -> &mut Registers<Self::Value>;

    /// The payload and the tag, each for a register.
    fn split(value: Self::Value) -> (u64, Self::Tag);

    /// # Safety
    ///
    /// They must be the parts of one value.
    unsafe fn join(bits: u64, tag: Self::Tag) -> Self::Value;

    /// Reads field by field: a 16-byte load would stall behind the two stores that wrote the slot.
    ///
    /// # Safety
    ///
    /// This must be a slot of a live stack in this mode.
    unsafe fn read(slot: Cursor<u8>) -> Self::Value;

    /// # Safety
    ///
    /// As for [`read`](Self::read).
    unsafe fn write(slot: Cursor<u8>, value: Self::Value);

    /// Tells the host of a dispatch.
    ///
    /// # Safety
    ///
    /// The run must be under way, and between instructions.
    unsafe fn report(context: &mut Self::Context, dispatch: Dispatch);

    /// The module must be of this kind, with fixed depths.
    fn instantiate(
        module: &VerifiedModule,
        interpreter: Interpreter<Self>,
    ) -> Result<Instance, PrepareError>;

    /// Runs one instruction. An engine gives the op as a constant, which leaves just its own code.
    ///
    /// # Safety
    ///
    /// The machine must be about to run the instruction that `code` has just stepped into, and this
    /// must be its op.
    unsafe fn execute(op: Op, code: &mut impl Reader, machine: &mut Machine<Self>) -> Done;
}

/// The mode of a module that is not dynamic.
pub trait Static: Mode<Value = Tagged, Context = Context> {
    const TYPED: bool = matches!(Self::KIND, Kind::Typed);

    /// Code without tags holds every value as an int, and says its type only where that matters.
    /// The tag is then a constant, so the compiler drops every test of it.
    #[inline(always)]
    fn known(value: Tagged, ty: Type) -> Tagged {
        match Self::TYPED {
            true => Tagged::new(ty, value.bits()),
            false => value,
        }
    }
}

#[derive(Clone, Copy)]
pub struct With<const TYPED: bool, const CACHED: bool>;

pub type Typed<const CACHED: bool = false> = With<true, CACHED>;
pub type Untyped<const CACHED: bool = false> = With<false, CACHED>;

impl<const TYPED: bool, const CACHED: bool> Static for With<TYPED, CACHED> {}

impl<const TYPED: bool, const CACHED: bool> Mode for With<TYPED, CACHED> {
    const KIND: Kind = if TYPED { Kind::Typed } else { Kind::Tagged };
    /// The first push of each call writes a meaningless value to memory, so `sp` still shows the depth.
    const CACHED: bool = CACHED;
    const SLOT: usize = match TYPED {
        true => size_of::<u64>(),
        false => size_of::<Tagged>(),
    };

    type Value = Tagged;
    type Tag = Type;
    type Context = Context;

    const BLANK: Tagged = Tagged::ZERO;

    #[inline(always)]
    fn registers(context: &mut Context) -> &mut Registers<Tagged> {
        &mut context.registers
    }

    #[inline(always)]
    fn split(value: Tagged) -> (u64, Type) {
        (value.bits(), value.ty())
    }

    #[inline(always)]
    unsafe fn join(bits: u64, ty: Type) -> Tagged {
        Self::known(Tagged::new(ty, bits), Type::Int)
    }

    #[inline(always)]
    unsafe fn read(slot: Cursor<u8>) -> Tagged {
        // SAFETY: the caller's promise.
        unsafe {
            if TYPED {
                return Tagged::int(*slot.cast().get());
            }
            let value = slot.cast::<Tagged>().get();
            Tagged::new(value.ty(), value.bits())
        }
    }

    #[inline(always)]
    unsafe fn write(slot: Cursor<u8>, value: Tagged) {
        // SAFETY: the caller's promise.
        unsafe {
            match TYPED {
                true => *slot.cast().get_mut() = value.bits(),
                false => *slot.cast().get_mut() = value,
            }
        }
    }

    unsafe fn report(context: &mut Context, dispatch: Dispatch) {
        // SAFETY: the host lives as long as the run, and no instruction is using it.
        unsafe { (*context.host).dispatched(dispatch) }
    }

    fn instantiate(
        module: &VerifiedModule,
        interpreter: Interpreter<Self>,
    ) -> Result<Instance, PrepareError> {
        crate::program::instantiate(module, interpreter)
    }

    #[inline(always)]
    unsafe fn execute(op: Op, code: &mut impl Reader, machine: &mut Machine<Self>) -> Done {
        // SAFETY: the caller's promise.
        unsafe { crate::handlers::execute(op, code, machine) }
    }
}

/// A table, indexed by op, of `$function::<M, Only<OP>>` for each op of the mode `M`.
macro_rules! op_table {
    ($function:ident::<$mode:ident> as $ty:ty) => {
        seq_macro::seq!(OP in 0..=255 {
            const { &[#(match $mode::KIND.has(OP) {
                true => Some($function::<$mode, $crate::op::Only<OP>> as $ty),
                false => None,
            },)*] }
        })
    };
}

pub(crate) use op_table;
