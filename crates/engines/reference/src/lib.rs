//! The engine that defines the behaviour: safe Rust, with every check made at run time.

#![forbid(unsafe_code)]

mod dynamic;
mod machine;
mod step;

use std::cell::RefCell;
use std::io::Write;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use vmlab_bytecode::{Decoded, Module, Opcode, Trap, TrapKind, VerifiedModule};
use vmlab_dynamic::engine::checked::{self, Checked};
use vmlab_runtime::sampling::{Anchor, Level, Walker};
use vmlab_runtime::tracing::{Dispatch, Handler, Traced};
use vmlab_runtime::{Engine, Executor, Host, Instance, Outcome, PrepareError, Printer, Store};

use self::dynamic::Stepping;
pub use self::step::{Observer, Step};

/// The `reference` engine.
#[derive(Clone, Copy, Debug)]
pub struct Reference;

impl Engine for Reference {
    fn name(&self) -> &str {
        "reference"
    }

    fn description(&self) -> &str {
        "safe Rust with every check at run time; defines the behaviour"
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        observed(module, |_: &Step<'_>| ControlFlow::Continue(()))
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        let handlers = Opcode::ALL.iter().map(|opcode| Handler {
            name: format!("{opcode:?}"),
            address: None,
        });
        let tracer = Tracer {
            call_limit: module.call_limit(),
            ..Tracer::default()
        };
        Some(instance(module, tracer).map(|instance| Traced {
            handlers: handlers.collect(),
            is_threaded: false,
            instructions: module.instructions(0..module.code().len() as u32).count(),
            code_bytes: module.code().len(),
            instance,
        }))
    }
}

/// Runs a module once, showing each step to `observer`.
pub fn run_observed(
    module: &VerifiedModule,
    output: &mut dyn Write,
    observer: &mut impl Observer,
) -> Outcome {
    let out_of_memory = |_| Trap::new(TrapKind::OutOfMemory, 0);
    let watcher = |step: &Step<'_>| observer.before(step);
    if module.is_dynamic() {
        let stepper = Stepping(RefCell::new(watcher));
        return checked::run_once(module, &stepper, &mut Printer(output)).map_err(out_of_memory)?;
    }
    let (mut store, mut watched) = (Store::new(module).map_err(out_of_memory)?, Watched(watcher));
    watched.execute(
        &mut store,
        Module::TOP_LEVEL.into(),
        &[],
        &mut Printer(output),
    )
}

/// An instance that shows each step of each call to `observer`.
pub fn observed(
    module: &VerifiedModule,
    observer: impl Observer + 'static,
) -> Result<Instance, PrepareError> {
    instance(module, observer)
}

fn instance(
    module: &VerifiedModule,
    watcher: impl Watcher + 'static,
) -> Result<Instance, PrepareError> {
    match module.is_dynamic() {
        true => vmlab_dynamic::instantiate(module, Checked(Stepping(RefCell::new(watcher)))),
        false => Ok(Instance::new(Store::new(module)?, Watched(watcher))),
    }
}

/// An observer that may also talk to the host.
trait Watcher {
    fn watch(&mut self, step: &Step<'_>, host: &mut dyn Host) -> ControlFlow<()>;

    fn walker(&mut self) -> Option<Walker> {
        None
    }
}

impl<O: Observer> Watcher for O {
    fn watch(&mut self, step: &Step<'_>, _: &mut dyn Host) -> ControlFlow<()> {
        self.before(step)
    }
}

/// Numbers the instructions of each module that runs after those of the modules before it.
#[derive(Default)]
struct Tracer {
    /// By the address of its code. The module is held so that no other gets that address.
    modules: FxHashMap<usize, (VerifiedModule, Decoded, u32)>,
    instructions: u32,
    /// For a profiler: the latest offset at each depth of calls, and the latest depth.
    offsets: Arc<[AtomicU32]>,
    depth: Anchor,
    call_limit: u32,
}

impl Watcher for Tracer {
    fn watch(&mut self, step: &Step<'_>, host: &mut dyn Host) -> ControlFlow<()> {
        let (_, decoded, first) = (self.modules.entry(step.module().code().as_ptr().addr()))
            .or_insert_with(|| {
                let (decoded, first) = (Decoded::new(step.module()), self.instructions);
                self.instructions += decoded.instrs().len() as u32;
                (step.module().clone(), decoded, first)
            });
        if let Some(offset) = self.offsets.get(step.depth()) {
            offset.store(step.offset(), Relaxed);
            self.depth.set(step.depth());
        }
        host.dispatched(Dispatch {
            handler: step.instr().opcode() as u32,
            position: *first + decoded.index_of(step.offset()),
        });
        ControlFlow::Continue(())
    }

    fn walker(&mut self) -> Option<Walker> {
        self.offsets = (0..=self.call_limit).map(|_| 0.into()).collect();
        let (offsets, depth) = (Arc::clone(&self.offsets), self.depth.clone());
        Some(Box::new(move |_, report| {
            let calls = offsets[..=depth.get()].iter().rev();
            let mut calls = calls.map(|offset| offset.load(Relaxed) as usize);
            let running = calls.next().map(Level::Running);
            (running.into_iter().chain(calls.map(Level::Caller))).all(report);
        }))
    }
}

struct Watched<W>(W);
