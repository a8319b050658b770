//! The register code that is compiled, and how its functions pass their arguments.

use vmlab_bytecode::{Type, VerifiedModule};
use vmlab_cells::draft::{Callee, Draft, Immediates};
use vmlab_ir::{Conventions, Function, Pass, Passes, Pipeline, Target};

use crate::convention::{self, ARGUMENT_REGISTERS, Reg};

/// Those of `fast`, but for the two that only an interpreter has a use for.
pub const PASSES: Passes = Passes::NONE
    .with(Pass::Types)
    .with(Pass::Branches)
    .with(Pass::Tables)
    .with(Pass::Jumps)
    .with(Pass::Select)
    .with(Pass::Hoist);

pub struct Source {
    pub module: VerifiedModule,
    pub conventions: Conventions,
    /// Types are inferred for a whole module at once, so its functions wait here.
    inferred: Vec<Function>,
    /// No frame has more slots.
    pub most_slots: usize,
}

impl Source {
    /// The module's depths must be fixed.
    pub fn new(module: VerifiedModule) -> Source {
        let pipeline = Pipeline::from(PASSES);
        let mut functions = pipeline.run(&module);
        let (mut inferred, mut most_slots) = (Vec::new(), vmlab_cells::most_slots(&module));
        if !module.is_typed() {
            inferred.extend(
                functions
                    .by_ref()
                    .map(|it| it.expect("only a user's pass can fail")),
            );
            let slots = inferred
                .iter()
                .map(|it| it.slots + vmlab_cells::SCRATCH_SLOTS);
            most_slots = slots.max().unwrap_or(0) as usize;
        }
        let conventions = std::mem::replace(&mut functions.conventions, Conventions::Tagged);
        Source {
            conventions,
            inferred,
            most_slots,
            module,
        }
    }

    pub fn function(&self, index: usize) -> Function {
        self.inferred.get(index).cloned().unwrap_or_else(|| {
            let function = Pipeline::from(PASSES).run(&self.module).function(index);
            function.expect("only a user's pass can fail")
        })
    }

    pub fn calls(&self) -> Calls<'_> {
        Calls(self)
    }

    pub fn slot_bytes(&self) -> u32 {
        vmlab_cells::slot_bytes(&self.module) as u32
    }
}

/// The arguments of a call.
pub struct Passing {
    /// The slot of the first, and their number.
    pub frame: u32,
    pub count: u32,
    pub registers: [Option<Reg>; ARGUMENT_REGISTERS],
}

#[derive(Clone, Copy)]
pub struct Calls<'s>(&'s Source);

impl Calls<'_> {
    #[inline]
    pub fn passing(self, draft: &Draft) -> Option<Passing> {
        match draft.immediates {
            Immediates::Call { callee, frame, .. } => Some(self.to(callee, frame)),
            Immediates::TailCall(callee) => Some(self.to(callee, 0)),
            _ => None,
        }
    }

    pub fn to(self, callee: Callee, frame: u32) -> Passing {
        let Source {
            module,
            conventions,
            ..
        } = self.0;
        let (target, count) = match callee {
            Callee::Function(index) => (
                Target::Function(index),
                module.functions()[usize::from(index)].params.into(),
            ),
            Callee::Table { table, signature } => {
                let index = vmlab_ir::Operand::Const(vmlab_bytecode::Tagged::ZERO);
                (
                    Target::Table {
                        table,
                        signature,
                        index,
                    },
                    module.signatures()[usize::from(signature)].params.len(),
                )
            }
        };
        let register = |position| {
            let ty =
                (position < count).then(|| conventions.argument(module, target, position))??;
            convention::argument(position, ty == Type::Float)
        };
        Passing {
            frame,
            count: count as u32,
            registers: std::array::from_fn(register),
        }
    }
}
