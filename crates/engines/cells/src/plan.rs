//! Takes each function of a module as far as its tiles.

use vmlab_bytecode::{Refusal, Tagged, VerifiedModule};
use vmlab_steps::catalogue::{List, TREE};
use vmlab_steps::form::{FLOAT_PINS, INT_PINS};

use crate::draft::Drafts;
use crate::tiling::Tiling;
use crate::{accumulators, lower};
use vmlab_ir::Fault;
use vmlab_ir::MAX_LOOP;
use vmlab_ir::Pass;
use vmlab_ir::{Functions, Pipeline};

const _: () = assert!(vmlab_ir::INT_PINS == INT_PINS && vmlab_ir::FLOAT_PINS == FLOAT_PINS);

/// How to turn one module into cells.
pub struct Plan {
    pub module: VerifiedModule,
    pub pipeline: Pipeline,
    /// Whether cells may share handlers.
    pub has_superinstructions: bool,
    pub list: List,
}

/// One function, ready to be assembled.
#[derive(Default)]
pub struct Planned {
    pub index: usize,
    pub slots: usize,
    pub drafts: Drafts,
    pub tiling: Tiling,
}

pub fn slot_bytes(module: &VerifiedModule) -> usize {
    match module.is_typed() {
        true => size_of::<u64>(),
        false => size_of::<Tagged>(),
    }
}

/// No frame of a typed module can have more slots than this.
pub fn most_slots(module: &VerifiedModule) -> usize {
    /// Beyond the bytecode's, for the translator, lowering and `+select`, and for two values that
    /// `+hoist` may take from each instruction of a loop.
    const SPARE: usize = 16 + 2 * MAX_LOOP;
    module.largest_frame() + SPARE
}

impl Plan {
    pub fn new(module: &VerifiedModule, pipeline: &Pipeline) -> Result<Self, Refusal> {
        Ok(Plan {
            module: module.with_fixed_depths()?,
            pipeline: pipeline.clone(),
            has_superinstructions: pipeline.passes.contains(Pass::Runs),
            list: List::WHOLE,
        })
    }

    pub fn slot_bytes(&self) -> usize {
        slot_bytes(&self.module)
    }

    pub fn is_lazy(&self) -> bool {
        self.module.is_typed() && self.pipeline.is_lazy()
    }

    /// Shows each function to `take` in turn. Their buffers are shared.
    pub fn each_function(&self, mut take: impl FnMut(&Planned)) -> Result<(), Fault> {
        let (mut functions, mut planned) = (self.pipeline.run(&self.module), Planned::default());
        for index in 0..self.module.functions().len() {
            self.lay_out(&mut functions, index, &mut planned)?;
            take(&planned);
        }
        Ok(())
    }

    /// One function of a module that [is lazy](Self::is_lazy).
    pub fn function(&self, index: usize, planned: &mut Planned) {
        let laid_out = self.lay_out(&mut self.pipeline.run(&self.module), index, planned);
        laid_out.expect("only a user's pass can fail");
    }

    fn lay_out(
        &self,
        functions: &mut Functions<'_>,
        index: usize,
        planned: &mut Planned,
    ) -> Result<(), Fault> {
        let (function, passes) = (functions.function(index)?, self.pipeline.passes);
        let drafts = &mut planned.drafts;
        lower::lower(
            &function,
            &self.module,
            &functions.conventions,
            passes,
            drafts,
        );
        if passes.contains(Pass::Cache) {
            accumulators::assign(&mut drafts.cells);
            if !drafts.vectors.is_empty() {
                accumulators::assign_vectors(&mut drafts.cells);
            }
        }
        (planned.index, planned.slots) = (index, (function.slots + lower::SCRATCH_SLOTS) as usize);
        planned.tiling.survey(drafts);
        match self.has_superinstructions {
            true => planned.tiling.choose(&TREE, self.list),
            false => planned.tiling.keep_apart(),
        }
        Ok(())
    }
}
