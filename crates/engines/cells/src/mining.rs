//! What the program that mines superinstructions needs to see.

use vmlab_bytecode::VerifiedModule;
use vmlab_runtime::{Instance, PrepareError};

pub use super::tiling::{Choices, DISPATCH_COST, Tiling};
use crate::plan::Plan;
use crate::program::{self, Threading};
use vmlab_ir::Passes;
use vmlab_ir::Pipeline;

/// The choices for each cell of a module, and an instance that dispatches to each cell on its own
/// and reports its position among them.
pub fn survey(
    module: &VerifiedModule,
    passes: Passes,
) -> Result<(Vec<Choices>, Instance), PrepareError> {
    let plan = Plan {
        has_superinstructions: false,
        ..Plan::new(module, &Pipeline::from(passes))?
    };
    let mut choices = Vec::new();
    let surveyed = plan.each_function(|planned| choices.extend(&planned.tiling.choices));
    surveyed.expect("only a user's pass can fail");
    Ok((choices, program::trace(plan, Threading::Threaded)?.instance))
}
