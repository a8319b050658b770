//! Runs machine code as a coroutine, on a stack of its own.
//!
//! The code suspends itself for whatever the host or the runtime does, so that runs on the host's
//! stack and a panic there never unwinds through machine code. To halt or trap it suspends for good,
//! so no call checks for either.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};
use vmlab_bytecode::{Action, Instr, Module, Tagged, TrapKind, Type};
use vmlab_runtime::raw::Region;
use vmlab_runtime::{Host, PrepareError, Store};

use crate::executable::Executable;
use crate::faults::Running;
use crate::sites::{Site, Sites};
use crate::stack::StackSize;

/// The bytes of a value on the value stack or the spill stack: its payload, then its tag.
pub const SLOT_SIZE: i64 = 16;
/// The tag with which code halts when it has no result.
pub const NO_RESULT: i64 = Type::ALL.len() as i64;

/// How near to the end of the stack a frame is if its function's guard has failed.
const NEAR_THE_END: usize = 1 << 20;
/// The most operands of a service other than an import.
const MAX_OPERANDS: usize = 3;

/// What machine code reads and writes at a fixed address. Each field is one word.
#[derive(Default)]
#[repr(C)]
pub struct State {
    /// Where the next frame starts, for a function that keeps its slots on the value stack.
    pub values_top: Cell<usize>,
    /// The last place where such a frame may start.
    pub values_end: Cell<usize>,
    pub spill_top: Cell<usize>,
    pub spill_end: Cell<usize>,
    /// A `u32` for each call that the limit allows. Pending gosubs fill it from the end.
    pub gosubs: Cell<usize>,
    /// The position there of the latest.
    pub latest_gosub: Cell<usize>,
    /// The lowest stack pointer that a guarded function accepts.
    pub stack_end: Cell<usize>,
    /// A word for each operand of a service.
    pub operands: Cell<usize>,
    store: Cell<usize>,
    yielder: Cell<usize>,
}

/// What machine code calls, with its state and two words.
pub type Service = extern "C" fn(&State, u64, u64) -> u64;

/// The same with the three operands of a bulk operation. It gives 0 if they are out of bounds.
pub type Bulk = extern "C" fn(&State, u32, u32, u32) -> u64;

enum Request {
    Print(Tagged),
    Halt(Option<Tagged>),
    Serve { code: u64, frame: usize },
    Trap { code: u64, frame: usize },
}

/// Gives 1 if the value was written, and 0 if not.
pub extern "C" fn print(state: &State, bits: u64, tag: u64) -> u64 {
    let value = Tagged::new(Type::ALL[tag as usize], bits);
    state.ask(Request::Print(value))
}

pub extern "C" fn halt(state: &State, bits: u64, tag: u64) -> u64 {
    let result = Type::ALL.get(tag as usize).map(|&ty| Tagged::new(ty, bits));
    state.ask(Request::Halt(result))
}

pub extern "C" fn trap(state: &State, code: u64, frame: u64) -> u64 {
    let frame = frame as usize;
    state.ask(Request::Trap { code, frame })
}

/// Carries out the instruction at a trap code's site, and gives its result or traps there.
pub extern "C" fn serve(state: &State, code: u64, frame: u64) -> u64 {
    let frame = frame as usize;
    state.ask(Request::Serve { code, frame })
}

/// This and [`fill`] are too frequent for a change of stacks, and cannot panic.
pub extern "C" fn copy(state: &State, to: u32, from: u32, len: u32) -> u64 {
    let is_done = state.with_store(|store| store.copy_memory(to, from, len).is_ok());
    is_done.into()
}

pub extern "C" fn fill(state: &State, to: u32, byte: u32, len: u32) -> u64 {
    let is_done = state.with_store(|store| store.fill_memory(to, byte, len).is_ok());
    is_done.into()
}

impl State {
    fn ask(&self, request: Request) -> u64 {
        let yielder = std::ptr::with_exposed_provenance::<Yielder<_, _>>(self.yielder.get());
        // SAFETY: only machine code calls the services, from within the coroutine that set this.
        unsafe { &*yielder }.suspend(request)
    }

    #[inline]
    fn with_store<R>(&self, act: impl FnOnce(&mut Store) -> R) -> R {
        // SAFETY: this is called only during `run`, which lends its store here and uses it nowhere
        // else. No `act` resumes the machine code, so none is within another.
        act(unsafe { &mut *std::ptr::with_exposed_provenance_mut(self.store.get()) })
    }
}

/// Which stacks a program uses, and how large they must be.
#[derive(Clone, Copy)]
pub struct Needs {
    pub native: StackSize,
    /// The most slots in a frame on the value stack, if any function keeps one there.
    pub largest_frame: Option<u32>,
    pub spills: bool,
    pub has_gosubs: bool,
}

/// Address space for a run. Only the pages that it reaches are ever touched.
pub struct Stacks {
    native: DefaultStack,
    /// Whether the system gave less of that than the limits allow.
    is_short: bool,
    reserve: usize,
    values: Region<[u64; 2]>,
    spill: Region<[u64; 2]>,
    gosubs: Region<u32>,
    operands: Region<u64>,
    stack_limit: usize,
    gosub_limit: usize,
}

impl Stacks {
    pub fn new(needs: Needs, module: &Module) -> Result<Self, PrepareError> {
        let (stack_limit, calls) = (module.stack_limit() as usize, module.call_limit() as usize);
        let params = module.signatures().iter().map(|it| it.params.len());
        let operands = params.fold(MAX_OPERANDS, usize::max);
        let values = needs.largest_frame.map(|it| stack_limit + it as usize);
        let values = Region::new(values.unwrap_or(0) + operands, "the stack")?;
        let spill = Region::new(if needs.spills { stack_limit } else { 0 }, "the stack")?;
        let gosub_limit = if needs.has_gosubs { calls } else { 0 };
        let gosubs = Region::new(gosub_limit, "pending gosubs")?;
        let operands = Region::new(operands, "the arguments of imports")?;
        // Last, since it makes do with what is left.
        let (native, is_short) = needs.native.allocate()?;
        Ok(Stacks {
            native,
            is_short,
            reserve: needs.native.reserve,
            values,
            spill,
            gosubs,
            operands,
            stack_limit,
            gosub_limit,
        })
    }

    fn announce(&self, state: &State) {
        fn address<T>(region: &Region<T>) -> usize {
            region.start().pointer().expose_provenance()
        }
        let limit = self.stack_limit * SLOT_SIZE as usize;
        let (values, spill) = (address(&self.values), address(&self.spill));
        state.values_top.set(values);
        state.values_end.set(values + limit);
        state.spill_top.set(spill);
        state.spill_end.set(spill + limit);
        state.gosubs.set(address(&self.gosubs));
        state.latest_gosub.set(self.gosub_limit);
        state.operands.set(address(&self.operands));
        (state.stack_end).set(self.native.limit().get() + self.reserve);
    }
}

/// A run that ended in a trap, with its stacks still as they were.
pub struct Wreck<'a> {
    pub site: Site,
    pub kind: TrapKind,
    frame: usize,
    text: &'a Executable,
    /// The number of each pending gosub, latest first.
    pub gosubs: Vec<u32>,
}

impl Wreck<'_> {
    /// Where in the machine code each pending call would have returned to, innermost first.
    pub fn return_positions(&self) -> impl Iterator<Item = usize> {
        let mut frame = self.frame;
        std::iter::from_fn(move || {
            let record = std::ptr::with_exposed_provenance::<[usize; 2]>(frame);
            // SAFETY: each compiled function has a frame pointer, which points at its caller's and
            // then the return address. It is followed only while that address is in compiled code.
            let [outer, address] = unsafe { record.read() };
            let position = self.text.position_of(address)?;
            frame = outer;
            Some(position)
        })
    }
}

/// Machine code that is abandoned, and not unwound, when it is dropped.
struct Guest<'a>(ManuallyDrop<Coroutine<u64, Request, (), &'a mut DefaultStack>>);

impl Drop for Guest<'_> {
    fn drop(&mut self) {
        // SAFETY: its stack holds machine code's frames and a service's, which own nothing.
        unsafe {
            self.0.force_reset();
            ManuallyDrop::drop(&mut self.0);
        }
    }
}

/// One call by the host.
pub struct Call<'a> {
    pub running: Running<'a>,
    pub state: &'a State,
    pub sites: &'a Sites,
    /// Where the function's entry is in the machine code.
    pub entry: usize,
    pub args: &'a [Tagged],
}

/// # Safety
///
/// The code must have been compiled for this state and this store, and with the needs that `stacks`
/// were made for. The entry must be one of its own, and the arguments must suit that function.
pub unsafe fn run<E>(
    call: Call<'_>,
    store: &mut Store,
    stacks: &mut Stacks,
    host: &mut dyn Host,
    explain: impl FnOnce(Wreck<'_>) -> E,
) -> Result<Option<Tagged>, E> {
    let (text, state) = (call.running.text, call.state);
    stacks.announce(state);
    (state.store).set(std::ptr::from_mut(store).expose_provenance());
    for (index, arg) in call.args.iter().enumerate() {
        let slot = stacks.values.start().forward(index);
        // SAFETY: the value stack has room for the parameters of any signature.
        unsafe { slot.write([arg.bits(), arg.ty() as u64]) };
    }
    let entry = text.start().wrapping_add(call.entry);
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
    let (mut guest, mut answer) = (Guest(ManuallyDrop::new(coroutine)), 0);
    let (site, kind, frame) = loop {
        let CoroutineResult::Yield(request) = call.running.during(|| guest.0.resume(answer)) else {
            unreachable!("an entry ends by halting");
        };
        answer = match request {
            Request::Print(value) => vmlab_runtime::print(host.output(), value).is_ok().into(),
            Request::Halt(result) => return Ok(result),
            Request::Serve { code, frame } => {
                let (site, _) = Site::from_trap_code(code);
                // SAFETY: there is a word for each operand of any service.
                let operand = |index| unsafe { stacks.operands.start().forward(index).read() };
                match state.with_store(|it| serve_at(it, call.sites.offset(site), operand, host)) {
                    Ok(result) => result,
                    Err(kind) => break (site, kind, frame),
                }
            }
            Request::Trap { code, frame } => {
                let (site, kind) = Site::from_trap_code(code);
                let is_cut_short = stacks.is_short
                    && kind == TrapKind::StackOverflow
                    && frame < state.stack_end.get() + NEAR_THE_END;
                break (
                    site,
                    if is_cut_short {
                        TrapKind::OutOfMemory
                    } else {
                        kind
                    },
                    frame,
                );
            }
        };
    };
    // SAFETY: the latest gosub is among those that the limit allows.
    let gosub = |index| unsafe { stacks.gosubs.start().forward(index).read() };
    Err(explain(Wreck {
        site,
        kind,
        frame,
        text,
        gosubs: Vec::from_iter((state.latest_gosub.get()..stacks.gosub_limit).map(gosub)),
    }))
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
