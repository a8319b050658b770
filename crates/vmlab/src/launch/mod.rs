//! What to run: a program, its entry, and all that its host gives it.
//!
//! Every command runs programs this way, so each takes every format and the same flags.

mod entry;
mod fuel;
mod heap_use;
mod last_words;
mod meter;
mod rehearsal;
mod runner;

use std::cell::RefCell;
use std::io::Write;
use std::rc::Rc;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use vmlab_engines::Counts;
use vmlab_engines::reference::{self, Observer, Step};
use vmlab_source::Place;
use vmlab_wasi::{Config, Function, Mark};

use crate::{Engine, Instance, LoadError, PrepareError, Program, imports};
pub(crate) use heap_use::HeapUse;
pub(crate) use last_words::with_last_words;
pub(crate) use meter::Meter;
pub(crate) use rehearsal::Rehearsal;
pub(crate) use runner::{Listener, Ran, Runner};

/// A program that is known to have an entry, and a host for each of its imports.
#[derive(Clone, Debug)]
pub(crate) struct Launch {
    program: Arc<Program>,
    calls: Vec<entry::Call>,
    imports: Vec<Function>,
    config: Config,
}

/// Which part of a run is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Extent {
    Whole,
    /// What lies between `bench.start` and `bench.end`, or the whole if the guest marks nothing.
    Marked,
}

impl Launch {
    /// Each of its runs does the same.
    pub fn new(program: Program) -> Result<Launch, LoadError> {
        if program.invocation().has_no_host {
            return Ok(Launch {
                program: Arc::new(program),
                calls: Vec::new(),
                imports: Vec::new(),
                config: Config::new(),
            });
        }
        let name = program.name();
        let imports = imports::link(program.outline(), imports::find_in_wasi);
        let mut imports = imports.map_err(|refusal| LoadError::in_file(name, &[refusal.into()]))?;
        imports.extend(imports::of_library(program.outline()));
        let calls = entry::calls(&program);
        let calls = calls.map_err(|report| LoadError::other(report.in_file(name, Place::File)))?;
        let config = program.invocation().config().map_err(LoadError::other)?;
        Ok(Launch {
            program: Arc::new(program),
            calls,
            imports,
            config,
        })
    }

    /// With real clocks and random bytes, and this process's standard input.
    pub fn live(mut self) -> Launch {
        self.config = self.config.live();
        self
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Which mark each import is, if any.
    pub fn marks(&self) -> impl Iterator<Item = Option<Mark>> {
        self.imports.iter().map(|function| function.mark())
    }

    pub fn prepare(&self, engine: &dyn Engine) -> Result<Runner, PrepareError> {
        Ok(self.on(engine.instantiate(self.program.module_for(engine))?))
    }

    /// For an instance of this module that was made in some special way.
    pub fn on(&self, instance: Instance) -> Runner {
        Runner::new(self.clone(), instance)
    }

    /// Runs once on `reference`, showing each step to `observer`, which it then gives back.
    pub fn observe<O: Observer + 'static>(
        &self,
        observer: O,
        stdout: &mut dyn Write,
        stderr: &mut dyn Write,
    ) -> Result<(Ran, O), PrepareError> {
        self.observe_with(observer, stdout, stderr, &mut ())
    }

    pub fn observe_with<O: Observer + 'static>(
        &self,
        observer: O,
        stdout: &mut dyn Write,
        stderr: &mut dyn Write,
        listener: &mut impl Listener,
    ) -> Result<(Ran, O), PrepareError> {
        let observer = Rc::new(RefCell::new(observer));
        let shared = Rc::clone(&observer);
        let watch = move |step: &Step<'_>| shared.borrow_mut().before(step);
        let instance = reference::observed(self.program.module(), watch)?;
        let ran = self.on(instance).run(stdout, stderr, listener);
        let observer = Rc::into_inner(observer).expect("the instance is gone");
        Ok((ran, observer.into_inner()))
    }

    /// Runs once on the engine's own code with counters in, if it has any.
    pub fn count(&self, engine: &dyn Engine, extent: Extent) -> Option<Counts> {
        let module = self.program.module();
        let Some(traced) = engine.traced(module) else {
            return engine.count(module);
        };
        let traced = traced.ok()?;
        let mut dispatches = 0_u64;
        (self.on(traced.instance)).run_metered(extent, &mut dispatches);
        Some(Counts::new(
            dispatches,
            traced.instructions,
            traced.code_bytes,
        ))
    }
}
