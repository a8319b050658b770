//! `register`, and `register-tail` with any passes: each is a pipeline, a list of superinstructions
//! and a way to dispatch. [`family`](crate::family) names them.

use std::sync::Arc;

use vmlab_bytecode::VerifiedModule;
use vmlab_dynamic_cells::Cells;
use vmlab_ir::{Function, Pass, Passes, Pipeline};
use vmlab_runtime::tracing::Traced;
use vmlab_runtime::{Engine, Instance, Listing, PrepareError};
use vmlab_steps::catalogue::List;

use crate::family;
use crate::plan::Plan;
use crate::program::{self, Threading};

/// An engine that runs register code as cells.
pub struct RegisterEngine {
    pub(crate) name: String,
    pub(crate) label: Option<String>,
    pub(crate) description: String,
    pub(crate) neighbour: String,
    pub(crate) pipeline: Pipeline,
    pub(crate) threading: Threading,
    pub(crate) list: List,
}

/// An engine that is `register-tail` with `passes`, and with a pass of your own before them.
///
/// Your pass gets each function once it has its types, if the module is typed or `passes` include
/// [`Pass::Types`](vmlab_ir::Pass::Types). It need not keep [`Slot::is_last`](vmlab_ir::Slot::is_last)
/// true. What it leaves is validated in every build, and a module for which it leaves invalid code is
/// refused.
pub fn with_pass(
    name: impl Into<String>,
    passes: Passes,
    pass: impl Fn(&mut Function, &VerifiedModule) + Send + Sync + 'static,
) -> impl Engine {
    let plain = family::threaded(passes);
    RegisterEngine {
        name: name.into(),
        label: None,
        description: format!("{}, after a pass of its own", plain.name),
        neighbour: plain.name,
        pipeline: Pipeline {
            passes,
            own: Some(Arc::new(pass)),
        },
        ..plain
    }
}

impl RegisterEngine {
    /// The same engine for a dynamic module, if this is one.
    fn dynamic(&self, module: &VerifiedModule) -> Option<Result<Cells, PrepareError>> {
        let cells = Cells {
            passes: self.pipeline.passes,
            threading: self.threading,
            superinstructions: match self.list {
                List::Ranked(length) if self.list != List::WHOLE => length,
                _ => usize::MAX,
            },
        };
        let refusal =
            || PrepareError::Unsupported("a pass of your own cannot take a dynamic module".into());
        (module.is_dynamic()).then(|| {
            self.pipeline
                .own
                .is_none()
                .then_some(cells)
                .ok_or_else(refusal)
        })
    }

    fn is_compiled(&self) -> bool {
        matches!(self.threading, Threading::Compiled(_))
    }

    fn plan(&self, module: &VerifiedModule) -> Result<Plan, PrepareError> {
        Ok(Plan {
            list: self.list,
            ..Plan::new(module, &self.pipeline)?
        })
    }
}

impl Engine for RegisterEngine {
    fn name(&self) -> &str {
        &self.name
    }

    fn description(&self) -> &str {
        &self.description
    }

    fn differs_from(&self) -> Option<&str> {
        Some(&self.neighbour)
    }

    fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    fn answers_to(&self, name: &str) -> bool {
        let is_threaded = self.threading == Threading::Threaded && self.pipeline.own.is_none();
        name == self.name
            || is_threaded && family::parse(name) == Some((self.pipeline.passes, self.list))
    }

    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError> {
        match self.dynamic(module) {
            Some(cells) => cells?.instantiate(module),
            None => program::instantiate(self.plan(module)?, self.threading),
        }
    }

    fn is_lazy(&self) -> bool {
        self.pipeline.is_lazy()
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        match self.dynamic(module) {
            Some(cells) => cells.ok()?.listing(module),
            None if self.is_compiled() => {
                let eager = self.pipeline.passes.without(Pass::Lazy).into();
                program::machine_code(Plan::new(module, &eager).ok()?, self.threading)
            }
            None => crate::listing::listing(&self.plan(module).ok()?),
        }
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        if self.is_compiled() {
            return None;
        }
        Some(match self.dynamic(module) {
            Some(cells) => cells.and_then(|it| it.traced(module)),
            None => (self.plan(module)).and_then(|plan| program::trace(plan, self.threading)),
        })
    }
}
