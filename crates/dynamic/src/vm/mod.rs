//! The machine around the heap: the running thread, and all that moves control between frames.
//!
//! An engine runs closures, and calls in here for anything else. What it gets back is a
//! [`Transfer`]: where to go on, which may be in a metamethod, after a `pcall` or in another
//! coroutine. So none of those uses the native stack, and a yield can cross them all.

mod call;
mod calls;
mod coroutines;
mod direct;
mod errors;
pub(crate) mod express;
mod levels;
mod metamethods;
mod names;
mod native;
mod nesting;
mod operation;

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;
use std::rc::Rc;

use corosensei::stack::DefaultStack;
use vmlab_bytecode::{Trap, TrapKind, VerifiedModule};
use vmlab_runtime::Host;

pub use self::call::Call;
pub(crate) use self::calls::NATIVE_ROOM;
pub use self::levels::{Level, short_source};
pub use self::native::{Intrinsic, Iteration, Native, Reply, Several};
use crate::engine::{Backend, Transfer};
use crate::heap::{Heap, Stacks, Status, Thread};
use crate::value::{Raw, Slot, Value};
use crate::{Error, Library, Result};

/// The natives that need the machine's insides.
pub mod control {
    pub use super::coroutines::{RESUME, WRAPPED, YIELD};
    pub use super::errors::{PCALL, XPCALL};
}

#[repr(C)]
pub struct Vm {
    /// The running thread's.
    pub stacks: Stacks,
    /// How many open results the latest call left.
    pub(crate) open: Cell<usize>,
    pub(crate) heap: Heap,
    pub techniques: Techniques,
    pub(crate) backend: Rc<dyn Backend>,
    /// The one that the run began with. It has the limits, and a trap's offsets are its own.
    module: VerifiedModule,
    thread: Cell<Thread<'static>>,
    main: Thread<'static>,
    builtins: Builtins,
    /// What [`Reply::Transfer`] stands for.
    transfer: Cell<Transfer>,
    /// The value that is being thrown.
    error: Slot,
    /// Why the engine was sent back to a native that waits for it, unless the call returned.
    failure: Cell<Option<Error>>,
    /// How the run ends, once that is certain.
    trap: Cell<Option<Trap>>,
    /// How many calls wait on the native stack, and how many message handlers are running.
    nesting: Cell<u32>,
    handlers: Cell<u32>,
    is_finalising: Cell<bool>,
    has_dead_chunks: Cell<bool>,
    spare_stack: RefCell<Option<DefaultStack>>,
    /// It lives only as long as [`enter`](Self::enter) does.
    host: Cell<Option<NonNull<dyn Host>>>,
}

/// What every engine does unless an experiment turns it off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Techniques {
    /// Without them, each access searches the table's shape.
    pub inline_caches: bool,
    /// Without them, each call of a native makes a frame.
    pub short_cuts: bool,
}

impl Techniques {
    pub const ALL: Techniques = Techniques {
        inline_caches: true,
        short_cuts: true,
    };
}

/// Objects that the machine must have without allocating.
#[derive(Clone, Copy)]
struct Builtins {
    operation: Raw,
    direct: Raw,
    protect: Raw,
    finalise: Raw,
    body: Raw,
    out_of_memory: Raw,
    handler_failed: Raw,
}

/// The outermost call of the main thread, in whose slots the embedder works.
static ROOT: Native = Native::hidden(|_| Ok(Reply::Return(0)));

impl Vm {
    pub(crate) fn new(module: &VerifiedModule, backend: Rc<dyn Backend>) -> Result<Box<Vm>> {
        let limit = usize::try_from(module.max_heap()).unwrap_or(usize::MAX);
        let heap = Heap::new(limit, module.has_gc_stress())?;
        let native = |native| Ok(Value::from(heap.native(native, &[])?).erase());
        let string = |text: &str| Ok(Value::from(heap.string(text.as_bytes())?).erase());
        let builtins = Builtins {
            operation: native(&operation::OPERATION)?,
            direct: native(&direct::DIRECT)?,
            protect: native(&errors::PROTECT)?,
            finalise: native(&nesting::FINALISE)?,
            body: native(&coroutines::BODY)?,
            out_of_memory: string("not enough memory")?,
            handler_failed: string("error in error handling")?,
        };
        let (main, stacks) = (heap.thread(native(&ROOT)?, true)?, Stacks::unused());
        main.0.status.set(Status::Running);
        stacks.take_over(&main.0.stacks);
        Ok(Box::new(Vm {
            stacks,
            open: Cell::new(0),
            heap,
            techniques: Techniques::ALL,
            backend,
            module: module.clone(),
            thread: Cell::new(main),
            main,
            builtins,
            transfer: Cell::new(Transfer::STOP),
            error: Slot::default(),
            failure: Cell::new(None),
            trap: Cell::new(None),
            nesting: Cell::new(0),
            handlers: Cell::new(0),
            is_finalising: Cell::new(false),
            has_dead_chunks: Cell::new(false),
            spare_stack: RefCell::default(),
            host: Cell::new(None),
        }))
    }

    /// Lends the machine to `work`, whose slots start empty. An error that it passes on closes the
    /// pending variables, and leaves the machine fit for more.
    pub fn enter<R>(
        &mut self,
        host: &mut dyn Host,
        work: impl FnOnce(&mut Call<'_>) -> Result<R>,
    ) -> std::result::Result<R, Trap> {
        if self.nesting.get() > 0 {
            // A panic has left the stacks in no known state.
            return Err(Trap::new(TrapKind::HostStopped, 0));
        }
        // SAFETY: only the lifetime changes, and the host is used only within this call.
        let host = unsafe { std::mem::transmute::<&mut dyn Host, NonNull<dyn Host>>(host) };
        self.host.set(Some(host));
        let mut call = Call::new(self);
        call.truncate(0);
        let result = work(&mut call).map_err(|error| call.give_up(error));
        call.truncate(0);
        self.host.set(None);
        result
    }

    /// Lends out the host. It is not there meanwhile, so `work` must not ask for it again.
    #[inline]
    pub fn with_host<R>(&self, work: impl FnOnce(&mut dyn Host) -> R) -> R {
        let mut host = self.host.take().expect("the host is there during a run");
        // SAFETY: `enter` has it on loan, and it has been taken out.
        let result = work(unsafe { host.as_mut() });
        self.host.set(Some(host));
        result
    }

    pub fn heap(&self) -> &Heap {
        &self.heap
    }

    fn library(&self) -> Option<&'static Library> {
        self.module.library()?.downcast_ref()
    }

    /// The stacks may move. Every value in use must be in a slot.
    fn collect(&self) {
        let Builtins {
            operation,
            direct,
            protect,
            finalise,
            body,
            out_of_memory,
            handler_failed,
        } = self.builtins;
        let (thread, main) = (self.thread.get().into(), self.main.into());
        let roots = [
            operation,
            direct,
            protect,
            finalise,
            body,
            out_of_memory,
            handler_failed,
            thread,
            main,
            self.error.raw(),
        ];
        // SAFETY: those are all the roots but the slots.
        unsafe { self.heap.collect(&self.stacks, &roots) };
        // A profile knows a function by its address, which no other may get.
        self.has_dead_chunks.set(self.heap.profiled.is_none());
    }

    /// For when an engine has just called in, from code that is therefore live.
    #[inline(always)]
    pub(crate) fn tidy(&self) {
        if self.has_dead_chunks.get() && self.nesting.get() == 1 {
            self.has_dead_chunks.set(false);
            // SAFETY: no other code of the engine's is on the native stack.
            unsafe { self.heap.free_dead_chunks() };
        }
    }
}
