//! The driver, which runs machine code as a coroutine on a stack of its own.
//!
//! The code suspends itself for whatever the host or the runtime does, and the driver resumes it
//! with the answer. To halt or trap it suspends for good, so no call checks for either.

#![allow(unsafe_code)]

pub mod callbacks;
pub mod native_stack;
pub mod stacks;
mod state;
mod unwind;
pub mod walker;

use std::mem::ManuallyDrop;
use std::rc::Rc;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use vmlab_bytecode::{Action, Instr, Tagged, Trap, TrapKind};
use vmlab_runtime::{Host, Store};
use vmlab_signals::{Diversion, Fault};

use self::callbacks::Request;
use self::stacks::Stacks;
pub use self::state::State;
use self::unwind::{TrapContext, unwind};
use crate::executable::Executable;
use crate::link::Map;
use crate::origins::{Origin, Origins};

/// A module's machine code, and what it takes to name the bytecode behind any part of it.
pub struct Image {
    pub text: Executable,
    pub map: Map,
    pub origins: Origins,
    /// Not a box, since moving one would invalidate the address that the code holds.
    pub state: Rc<State>,
}

impl Image {
    /// Only an instruction that Cranelift listed as able to trap is meant to fault.
    fn claim(&self, fault: Fault) -> Option<Diversion> {
        let (traps, position) = (&self.map.traps, self.text.position_of(fault.instruction)?);
        let found = traps
            .binary_search_by_key(&position, |it| it.position())
            .ok()?;
        let state = Rc::as_ptr(&self.state).expose_provenance();
        Some(Diversion {
            function: callbacks::trap as callbacks::Callback as usize,
            args: [state, traps[found].code() as usize, fault.frame],
        })
    }
}

/// Machine code that is abandoned, and not unwound, when it is dropped.
struct Fiber<'a>(ManuallyDrop<Coroutine<u64, Request, (), &'a mut DefaultStack>>);

impl Drop for Fiber<'_> {
    fn drop(&mut self) {
        // SAFETY: its stack holds machine code's frames and a callback's, which own nothing.
        unsafe {
            self.0.force_reset();
            ManuallyDrop::drop(&mut self.0);
        }
    }
}

/// Calls `function` for the host.
///
/// # Safety
///
/// The image must have been compiled for this store, and with the needs that `stacks` were made
/// for. The arguments must suit the function.
pub unsafe fn run(
    image: &Image,
    stacks: &mut Stacks,
    store: &mut Store,
    (function, args): (u32, &[Tagged]),
    host: &mut dyn Host,
) -> Result<Option<Tagged>, Trap> {
    let state = &*image.state;
    // SAFETY: the caller's promise.
    unsafe { stacks.reset(state, args) };
    state.frame_out.set(0);
    (state.store).set(std::ptr::from_mut(store).expose_provenance());
    let entry = image.text.start().wrapping_add(image.map.entry(function));
    // SAFETY: an entry is compiled with this signature. The code stays within the store, since it
    // checks each index that the verifier did not or faults on it, and within `stacks` by the
    // bounds in `state`.
    let entry = unsafe { std::mem::transmute::<*const u8, extern "C" fn()>(entry) };
    let start = |yielder: &Yielder<u64, Request>, _| {
        let address = std::ptr::from_ref(yielder).expose_provenance();
        state.yielder.set(address);
        entry();
    };
    // SAFETY: the coroutine is dropped before this function returns, so its borrows outlive it.
    let coroutine = unsafe { Coroutine::with_stack_unchecked(&mut stacks.native, start) };
    let (mut fiber, mut answer) = (Fiber(ManuallyDrop::new(coroutine)), 0);
    let (origin, kind, frame) = loop {
        // SAFETY: the instruction could have called `trap` so itself.
        let resumed =
            unsafe { vmlab_signals::during(&|it| image.claim(it), || fiber.0.resume(answer)) };
        let CoroutineResult::Yield(request) = resumed else {
            unreachable!("an entry ends by halting");
        };
        answer = match request {
            Request::Print(value) => vmlab_runtime::print(host.output(), value).is_ok().into(),
            Request::Halt(result) => return Ok(result),
            Request::Serve { code, frame } => {
                let (origin, _) = Origin::from_trap_code(code);
                let offset = image.origins.offset(origin);
                // SAFETY: there is a word for each operand of any service.
                let operand = |index| unsafe { stacks.operands.start().forward(index).read() };
                match state.with_store(|store| serve_at(store, offset, operand, host)) {
                    Ok(result) => result,
                    Err(kind) => break (origin, kind, frame),
                }
            }
            Request::Trap { code, frame } => {
                let (origin, kind) = Origin::from_trap_code(code);
                break (origin, kind, frame);
            }
        };
    };
    // Abandoning the code leaves its frames as they are.
    drop(fiber);
    let context = TrapContext {
        origin,
        kind: stacks.blame(kind, frame),
        frame,
    };
    // SAFETY: the code passed its own frame pointer, and nothing has run on its stack since.
    Err(unsafe { unwind(context, image) })
}

fn serve_at(
    store: &mut Store,
    offset: u32,
    operand: impl Fn(usize) -> u64,
    host: &mut dyn Host,
) -> Result<u64, TrapKind> {
    let instr = Instr::decode(&store.module().code()[offset as usize..]);
    let Ok(Action::Service(service)) = instr.map(Instr::action) else {
        unreachable!("only a service asks to be served");
    };
    store.serve_typed(service, operand, host)
}
