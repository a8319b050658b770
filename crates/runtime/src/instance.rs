//! A program with its state, whose exports can be called any number of times.

use std::any::Any;
use std::io::Write;

use vmlab_bytecode::{Exported, Module, Signature, Tagged, Trap, Value, VerifiedModule};

use crate::sampling::{Anchor, Level, Located, Walker};
use crate::scalars::{from_payload, hold, show};
use crate::{Host, Outcome, Prepared, Printer, Store, Symbol};

/// The part of an [`Instance`] that is its engine's own: code that runs on a [`Store`].
pub trait Executor {
    /// Runs the top-level code, or a function that has a signature, on the store as it is. Neither
    /// counts against the call limit.
    ///
    /// # Panics
    ///
    /// It may if the store is not the one that the executor was made for, or the arguments do not
    /// suit the function. An executor that relies on either calls [`Store::check_entry`].
    fn execute(
        &mut self,
        store: &mut Store,
        function: u32,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Outcome;

    /// Names for machine code that a profiler could not tell apart, or name at all.
    fn symbols(&self) -> Vec<Symbol> {
        Vec::new()
    }

    /// A way for a profiler to find the guest's calls, in the runs that follow the next reset.
    fn walker(&mut self) -> Option<Walker> {
        None
    }

    /// What a token that the walker gave in the latest run stands for, if anything. Unless this is
    /// overridden, a token is an offset in `module`, which is the store's.
    fn locate(&self, module: &VerifiedModule, token: usize) -> Option<Located> {
        (token < module.code().len()).then(|| Located::Code(module.clone(), token as u32))
    }

    /// Forgets any state of its own, whenever the store gets its first values back.
    fn reset(&mut self) {}

    /// Itself, if [`Instance::executor_as`] is to find it.
    #[doc(hidden)]
    fn as_any(&mut self) -> Option<&mut dyn Any> {
        None
    }
}

/// Why [`Instance::call`] gave no results.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CallError {
    /// The module exports no function of this name.
    #[error("no function is exported as {0:?}")]
    UnknownExport(String),
    /// The arguments do not suit the function, which has this signature.
    #[error("the arguments do not suit the signature {0}")]
    WrongArguments(Signature),
    /// [`Instance::start`] has not run, so a WebAssembly module's memory lacks its data.
    #[error("the instance has not been started")]
    NotStarted,
    /// The function ran `halt`, and left no value of its result's type.
    #[error("the function halted without a result")]
    Halted,
    /// The function trapped.
    #[error(transparent)]
    Trapped(#[from] Trap),
}

/// A prepared program and its state, which lasts from one call to the next.
pub struct Instance {
    executor: Box<dyn Executor>,
    store: Store,
    /// Whether the store holds just its first values.
    is_fresh: bool,
    is_started: bool,
    /// For a walker: one more than the function that the host has called, or 0.
    entered: Option<Anchor>,
}

impl Instance {
    /// Joins a new store and the code that was made for it.
    pub fn new(store: Store, executor: impl Executor + 'static) -> Self {
        Instance {
            executor: Box::new(executor),
            store,
            is_fresh: true,
            is_started: false,
            entered: None,
        }
    }

    /// The module. If a lazy engine was given an outline, the first call lowers all the rest.
    pub fn module(&self) -> &VerifiedModule {
        self.store.module().original().whole()
    }

    /// Gives all state its first value, and runs the top-level code. For WebAssembly that copies
    /// the segments and calls the start function.
    pub fn start(&mut self, host: &mut dyn Host) -> Outcome {
        Prepared::reset(self);
        self.is_started = true;
        self.execute(Module::TOP_LEVEL.into(), &[], host)
    }

    fn execute(&mut self, function: u32, args: &[Tagged], host: &mut dyn Host) -> Outcome {
        self.is_fresh = false;
        if let Some((rewrite, scratch)) = self.store.rewrite() {
            rewrite.clear(scratch);
        }
        (self.entered.iter()).for_each(|it| it.set(function as usize + 1));
        let outcome = self.executor.execute(&mut self.store, function, args, host);
        self.entered.iter().for_each(|it| it.set(0));
        outcome.map_err(|trap| match self.store.rewrite() {
            Some((rewrite, scratch)) => rewrite.restore(trap, scratch),
            // Finding the place in an outline lowers every function.
            None if host.has_exited() => Trap::new(trap.kind, 0),
            None => self.store.module().locate_in_whole(trap),
        })
    }

    /// Calls an exported function, once the instance is [started](Self::start). An `i32` is given as
    /// an int, signed or not, and comes back signed. An `f32` is a float, and a `v128` is two ints, with
    /// the low half first.
    pub fn call(
        &mut self,
        name: &str,
        args: &[Value],
        host: &mut dyn Host,
    ) -> Result<Vec<Value>, CallError> {
        let module = self.store.module().clone();
        let (function, signature) = exported_function(&module, name)?;
        let held = (signature.params.iter().zip(args)).map(|(&param, &arg)| hold(param, arg));
        let held: Option<Vec<_>> = held.collect();
        let held = held.filter(|_| args.len() == signature.params.len());
        let held = held.ok_or_else(|| CallError::WrongArguments(signature.clone()))?;
        let results = self.call_held(function, signature, &held, host)?;
        let results = signature.results.iter().zip(results);
        Ok(results
            .map(|(&result, value)| show(result, value))
            .collect())
    }

    /// As [`call`](Self::call), with the payloads that the [`Scalar`](vmlab_bytecode::Scalar)s describe, so that every bit
    /// of a NaN is kept. A parameter of any type is given an int.
    pub fn call_raw(
        &mut self,
        name: &str,
        args: &[u64],
        host: &mut dyn Host,
    ) -> Result<Vec<u64>, CallError> {
        let module = self.store.module().clone();
        let (function, signature) = exported_function(&module, name)?;
        if args.len() != signature.params.len() {
            return Err(CallError::WrongArguments(signature.clone()));
        }
        let held = signature.params.iter().zip(args);
        let held: Vec<_> = held
            .map(|(&param, &bits)| from_payload(param, bits))
            .collect();
        let results = self.call_held(function, signature, &held, host)?;
        Ok(results.into_iter().map(Tagged::bits).collect())
    }

    fn call_held(
        &mut self,
        function: u32,
        signature: &Signature,
        args: &[Tagged],
        host: &mut dyn Host,
    ) -> Result<Vec<Tagged>, CallError> {
        if !self.is_started {
            return Err(CallError::NotStarted);
        }
        let first = self.execute(function, args, host)?;
        let Some(scalar) = signature.results.first() else {
            return Ok(Vec::new());
        };
        let first = first.filter(|value| scalar.ty().is_none_or(|ty| ty == value.ty()));
        let further = signature
            .result_globals
            .iter()
            .map(|&it| self.store.global(it));
        let first = Tagged::from(first.ok_or(CallError::Halted)?);
        Ok(std::iter::once(first).chain(further).collect())
    }

    /// The value of an exported global. Of a `v128` this is the low half, and the [store](Self::store)
    /// has the other in the next global.
    pub fn global(&self, name: &str) -> Option<Value> {
        match self.store.module().export(name)? {
            Exported::Global(global, scalar) => Some(show(scalar, self.store.global(global))),
            _ => None,
        }
    }

    /// The executor, if it is a `T` and shows itself.
    #[doc(hidden)]
    pub fn executor_as<T: Any>(&mut self) -> Option<&mut T> {
        self.executor.as_any()?.downcast_mut()
    }

    /// The executor's [walker](Executor::walker), for the runs that begin from now on. It ends each walk
    /// with [`Level::Entry`], and reports nothing between runs.
    pub fn walker(&mut self) -> Option<Walker> {
        let walker = self.executor.walker()?;
        self.is_fresh = false;
        let entered = self.entered.get_or_insert_default().clone();
        Some(Box::new(move |snapshot, report| {
            if let Some(function) = entered.get().checked_sub(1) {
                walker(snapshot, report);
                report(Level::Entry(function));
            }
        }))
    }

    /// See [`Executor::locate`].
    pub fn locate(&self, token: usize) -> Option<Located> {
        self.executor.locate(self.store.module(), token)
    }

    /// The state as it is now.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The linear memory, which is empty if the module has none.
    pub fn memory(&self) -> &[u8] {
        self.store.memory()
    }

    /// The same, to write to.
    pub fn memory_mut(&mut self) -> &mut [u8] {
        self.is_fresh = false;
        self.store.memory_mut()
    }
}

/// A run has no imports: calling one is the trap `host_stopped`.
impl Prepared for Instance {
    fn run(&mut self, output: &mut dyn Write) -> Outcome {
        self.start(&mut Printer(output))
    }

    fn reset(&mut self) {
        self.is_started = false;
        if !std::mem::replace(&mut self.is_fresh, true) {
            self.store.reset();
            self.executor.reset();
        }
    }

    fn symbols(&self) -> Vec<Symbol> {
        self.executor.symbols()
    }
}

fn exported_function<'m>(
    module: &'m Module,
    name: &str,
) -> Result<(u32, &'m Signature), CallError> {
    let Some(Exported::Function(function)) = module.export(name) else {
        return Err(CallError::UnknownExport(name.into()));
    };
    let signature = module.function_signature(function as usize);
    Ok((function, signature.expect("the verifier checks exports")))
}
