//! The verifier: the only way to a [`VerifiedModule`].

mod declarations;
mod depths;
mod dynamic;
mod instructions;
mod outline;
mod types;
mod vectors;

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

pub(crate) use self::depths::MOST_ASSURED;
use self::instructions::Checker;
pub(crate) use self::outline::Outline;
pub use self::outline::{Body, Deferred};
use crate::{Flow, Function, Module, Refusal, Rewrite};

/// A module that passed the verifier. It cannot change, and cloning it is cheap.
///
/// Engines may rely on these facts, in reachable code and unreachable code alike:
///
/// - Each function is whole instructions, and its last does not fall through.
/// - Each jump goes to the start of an instruction in its own function.
/// - Whatever an instruction or a declaration names exists, and nothing calls the top-level code.
///   The entries of a table are any numbers.
/// - Only top-level code holds `gosub` and `retsub`, and it holds no tail call.
/// - The module is within the [`limits`](crate::limits).
/// - Each function's [`Flow`] is true of every run.
/// - In a [typed](Module::is_typed) module every depth is fixed, and no instruction that can be
///   reached finds an operand, a local or a result of the wrong type.
/// - Only a typed module has [vector](crate::vector) instructions. Their registers are int locals that
///   are no parameters, that do not overlap, and that nothing else names.
/// - Only a [dynamic](Module::is_dynamic) module has dynamic instructions, and it has only those that
///   [suit](crate::Opcode::suits_dynamic) it. In code that can be reached, and only there:
///   - every depth is fixed, and each local that is named lies below the instruction's operands;
///   - what [takes](crate::Opcode::takes_open) open results directly follows what gives them, in the
///     same block, and `return_open 0` follows a tail call likewise;
///   - slots are marked `to_close` from the lowest up, and are closed in reverse. Until then none is
///     popped or stored to, and the function neither returns nor makes a tail call.
///
///   Nothing is known of the types of its values: a box, a tuple or a loop's state may be any value.
#[derive(Clone, Debug)]
pub struct VerifiedModule(Arc<Verified>);

#[derive(Debug)]
struct Verified {
    module: Module,
    flows: Vec<Flow>,
    version: u32,
    rewrite: Option<Rewrite>,
    /// What an outline stands for, once that is needed.
    whole: OnceLock<VerifiedModule>,
}

impl VerifiedModule {
    /// The blocks and stack depths of the function with this index.
    ///
    /// # Panics
    ///
    /// If the module has no such function.
    #[inline]
    pub fn flow(&self, function: usize) -> &Flow {
        &self.0.flows[function]
    }

    /// The most locals and operands that any one call holds.
    ///
    /// # Panics
    ///
    /// Unless every depth is [fixed](Self::with_fixed_depths).
    pub fn largest_frame(&self) -> usize {
        let frames = (self.functions.iter().zip(&self.0.flows)).map(|(it, flow)| frame(it, flow));
        let deferred = self.outline.as_ref().map(|it| it.largest_frame);
        frames.chain(deferred).max().unwrap_or(0)
    }

    /// The oldest version of the container format that can hold the module.
    #[inline]
    pub fn version(&self) -> u32 {
        self.0.version
    }

    /// How it stands for its [original](Self::original), if that is another module.
    #[doc(hidden)]
    #[inline]
    pub fn rewrite(&self) -> Option<&Rewrite> {
        self.0.rewrite.as_ref()
    }

    /// A copy that can be changed, and then needs verifying again.
    pub fn to_module(&self) -> Module {
        self.0.module.clone()
    }
}

fn frame(function: &Function, flow: &Flow) -> usize {
    usize::from(function.locals) + flow.max_depth().expect("the depth is fixed") as usize
}

impl Deref for VerifiedModule {
    type Target = Module;

    #[inline]
    fn deref(&self) -> &Module {
        &self.0.module
    }
}

impl Module {
    /// Checks the module's structure, in time proportional to its size.
    pub fn verify(self) -> Result<VerifiedModule, Refusal> {
        declarations::check(&self)?;
        self.verify_code(None)
    }

    /// A rewritten module has its original's declarations, and may pass the limits by what it adds.
    pub(crate) fn verify_code(self, rewrite: Option<Rewrite>) -> Result<VerifiedModule, Refusal> {
        let mut checker = Checker::new(&self, &self);
        let mut flows = Vec::with_capacity(self.functions.len());
        for (index, function) in self.functions.iter().enumerate() {
            let cuts = checker.function(function)?;
            flows.push(match self.is_typed() {
                true => types::check(&self, &self, function, &cuts)?,
                false if self.is_dynamic() => dynamic::check(&self, index, &cuts)?,
                false => depths::analyse(&self, &cuts),
            });
        }
        checker.finish()?;
        let version = self.version_of_declarations().max(checker.newest.version());
        Ok(VerifiedModule(Arc::new(Verified {
            module: self,
            flows,
            version,
            rewrite,
            whole: OnceLock::new(),
        })))
    }
}
