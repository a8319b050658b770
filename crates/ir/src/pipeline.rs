//! Takes each function from stack code through the passes, in their order.

use std::sync::Arc;

use vmlab_bytecode::VerifiedModule;

use crate::code::Function;
use crate::passes::liveness::{Liveness, clear_live_locals_only, drop_dead_results};
use crate::passes::{Pass, Passes, cache, fuse, hoist, loops, select, types};
use crate::translate;
use crate::validate::{Conventions, Fault, validate};

/// A pass from outside vmlab.
pub type OwnPass = Arc<dyn Fn(&mut Function, &VerifiedModule) + Send + Sync>;

/// Tests, debug builds and fuzzing check the work of vmlab's own passes too.
const VALIDATES: bool = cfg!(any(debug_assertions, feature = "validate"));

/// In a larger function, the few marks that were lost are not worth a second analysis.
const MAX_BLOCKS_ANALYSED_AGAIN: usize = 100;

/// What is done to each function.
#[derive(Clone)]
pub struct Pipeline {
    /// The built-in passes.
    pub passes: Passes,
    /// A pass that goes before all but `+types`.
    pub own: Option<OwnPass>,
}

impl Pipeline {
    /// Whether functions may wait for their first call. A user's pass may fail, which `prepare` must
    /// be able to report.
    pub fn is_lazy(&self) -> bool {
        self.passes.contains(Pass::Lazy) && self.own.is_none()
    }
}

impl From<Passes> for Pipeline {
    fn from(passes: Passes) -> Self {
        Pipeline { passes, own: None }
    }
}

/// The functions in order. Unless types must be inferred, each is translated only when it is asked
/// for, so a large module is never held whole.
pub struct Functions<'p> {
    pipeline: &'p Pipeline,
    module: &'p VerifiedModule,
    inferred: std::vec::IntoIter<Function>,
    next: usize,
    /// How the functions pass values to each other.
    pub conventions: Conventions,
}

impl Pipeline {
    /// The module's depths must be fixed.
    pub fn run<'p>(&'p self, module: &'p VerifiedModule) -> Functions<'p> {
        let mut inferred = Vec::new();
        let conventions = if module.is_typed() {
            Conventions::Declared
        } else if self.passes.contains(Pass::Types) {
            let all = 0..module.functions().len();
            inferred
                .extend(all.map(|index| translate::function(module, &module.body(index), index)));
            types::infer(&mut inferred, module);
            Conventions::inferred(&inferred)
        } else {
            Conventions::Tagged
        };
        Functions {
            pipeline: self,
            module,
            inferred: inferred.into_iter(),
            next: 0,
            conventions,
        }
    }
}

impl Iterator for Functions<'_> {
    type Item = Result<Function, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        let index = self.next;
        self.next += 1;
        (index < self.module.functions().len()).then(|| self.function(index))
    }
}

impl Functions<'_> {
    /// Where types were inferred, the functions must be asked for in order. One that an outline
    /// defers is lowered and verified first.
    pub fn function(&mut self, index: usize) -> Result<Function, Fault> {
        let (module, body) = (self.module, self.module.body(index));
        let mut function =
            (self.inferred.next()).unwrap_or_else(|| translate::function(module, &body, index));
        let check = |function: &Function| validate(function, index, module, &self.conventions);
        let after = |step: &str, function: &Function| {
            if VALIDATES && let Err(fault) = check(function) {
                assert!(fault.is_too_large(), "after {step}: {fault}");
            }
        };
        if let Conventions::Declared = self.conventions {
            types::declare(&mut function, module, &body, index);
            if let Some(liveness) = Liveness::analyse(&mut function) {
                clear_live_locals_only(&mut function, &liveness);
                drop_dead_results(&mut function);
            }
        }
        after("translation and types", &function);
        if let Some(own) = &self.pipeline.own {
            own(&mut function, module);
            for block in &mut function.blocks {
                block.visit_slots(|slot| (slot.is_last, slot.pin) = (false, None));
            }
            check(&function)?;
            if Liveness::analyse(&mut function).is_some()
                && !matches!(self.conventions, Conventions::Tagged)
            {
                drop_dead_results(&mut function);
            }
        }
        optimise(&mut function, self.pipeline.passes, after);
        Ok(function)
    }
}

fn optimise(function: &mut Function, passes: Passes, after: impl Fn(&str, &Function)) {
    let mut has_moved_reads = false;
    let run = |function: &mut Function, pass: Pass, apply: &mut dyn FnMut(&mut Function)| {
        if passes.contains(pass) {
            apply(function);
            after(pass.name(), function);
        }
    };
    run(function, Pass::Branches, &mut fuse::fuse_branches);
    run(function, Pass::Tables, &mut fuse::fuse_ladders);
    run(function, Pass::Select, &mut |it| {
        has_moved_reads |= select::convert(it)
    });
    // After `select`, which looks for the joins that this removes.
    run(function, Pass::Jumps, &mut fuse::fuse_jumps);
    let loops = match passes.contains(Pass::Hoist) || passes.contains(Pass::Cache) {
        true => loops::innermost_loops(function),
        false => Vec::new(),
    };
    run(function, Pass::Hoist, &mut |it| {
        has_moved_reads |= hoist::hoist_invariants(it, &loops)
    });
    // Those passes forget that a read is the last where they cannot be sure.
    if has_moved_reads && function.blocks.len() <= MAX_BLOCKS_ANALYSED_AGAIN {
        Liveness::analyse(function);
    }
    run(function, Pass::Cache, &mut |it| {
        cache::pin_locals(it, &loops)
    });
}
