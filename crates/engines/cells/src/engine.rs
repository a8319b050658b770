//! `register`, and `register-tail` with any passes: each is a pipeline, a list of superinstructions
//! and a way to dispatch. [`family`](crate::family) names them.

use std::sync::Arc;

use vmlab_bytecode::VerifiedModule;
use vmlab_ir::{Function, Passes, Pipeline};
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
        program::instantiate(self.plan(module)?, self.threading)
    }

    fn listing(&self, module: &VerifiedModule) -> Option<Listing> {
        crate::listing::listing(&self.plan(module).ok()?)
    }

    fn traced(&self, module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        Some((self.plan(module)).and_then(|plan| program::trace(plan, self.threading)))
    }
}
