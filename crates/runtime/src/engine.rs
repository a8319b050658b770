//! An engine turns a verified module into an [`Instance`]: its own form of the code, joined to the
//! state that all engines share. All else here is optional, and feeds listings, counts and tables.

use vmlab_bytecode::VerifiedModule;

use crate::tracing::Traced;
use crate::{Counts, Instance, Listing, PrepareError, Prepared};

/// One way to run bytecode.
pub trait Engine: Send + Sync {
    /// The name that selects the engine.
    fn name(&self) -> &str;

    /// Its technique, in one line.
    fn description(&self) -> &str;

    /// Decodes, translates or compiles a module. This runs no guest code.
    fn instantiate(&self, module: &VerifiedModule) -> Result<Instance, PrepareError>;

    /// The same, for a caller that only runs the top-level code.
    fn prepare(&self, module: &VerifiedModule) -> Result<Box<dyn Prepared>, PrepareError> {
        Ok(Box::new(self.instantiate(module)?))
    }

    /// Whether it takes a function of a typed module only at the first call, and only through
    /// [`VerifiedModule::body`]. It may then be asked to instantiate an outline.
    #[doc(hidden)]
    fn is_lazy(&self) -> bool {
        false
    }

    /// The engine that this one differs from in one technique.
    fn differs_from(&self) -> Option<&str> {
        None
    }

    /// What tables call it beside that engine, if its name is long.
    fn label(&self) -> Option<&str> {
        None
    }

    /// Whether `name` selects this engine.
    fn answers_to(&self, name: &str) -> bool {
        name == self.name()
    }

    /// What the engine turns a module into, unless it runs the bytecode as it is.
    fn listing(&self, _module: &VerifiedModule) -> Option<Listing> {
        None
    }

    /// An instance that reports each dispatch, if the engine dispatches and can say so.
    fn traced(&self, _module: &VerifiedModule) -> Option<Result<Traced, PrepareError>> {
        None
    }

    /// The dispatches in one run of the top-level code, and the size of the engine's own code.
    fn count(&self, module: &VerifiedModule) -> Option<Counts> {
        Some(self.traced(module)?.ok()?.count())
    }
}
